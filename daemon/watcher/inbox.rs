//! Holds the events between two refreshes, and lets a barrier wait for that of its marker.

use std::path::PathBuf;
use std::time::Duration;

use notify::Event;
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::changes::Changes;

const MARKER_PATIENCE: Duration = Duration::from_secs(2);

/// What the watcher has to tell.
pub enum Notice {
    /// The first change since the suspects were last taken.
    TreeChanged,
    /// Something was removed from the daemon's own folder.
    OwnFolderChanged,
}

pub struct Inbox {
    pending: Mutex<Pending>,
    changed: Condvar,
    pub(super) tell: Box<dyn Fn(Notice) + Send + Sync>,
}

#[derive(Default)]
pub(super) struct Pending {
    pub changes: Changes,
    /// The marker that a barrier waits for, until its event comes.
    awaited: Option<PathBuf>,
    overflows: u64,
    /// How many threads are waiting for the event thread.
    waiting: usize,
    /// The path of the last event, and how many in a row it has had.
    repeats: (PathBuf, u32),
}

impl Inbox {
    pub(super) fn new(tell: impl Fn(Notice) + Send + Sync + 'static) -> Self {
        Self { pending: Mutex::default(), changed: Condvar::new(), tell: Box::new(tell) }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Pending> {
        self.pending.lock()
    }

    /// Takes an event that says just what happened to `path`, in its turn.
    pub(super) fn take_event(&self, event: &Event, path: PathBuf) {
        let mut pending = self.lock();
        let count = if pending.repeats.0 == path { pending.repeats.1.saturating_add(1) } else { 0 };
        pending.repeats = (path.clone(), count);
        self.change(&mut pending, |changes| changes.record(event, path));
        // While this thread rests, the kernel merges the events of a file that is written without pause.
        if count >= 32 {
            let rest = Duration::from_millis(20);
            self.changed.wait_while_for(&mut pending, |pending| pending.waiting == 0, rest);
        }
    }

    /// Takes word that something has happened at or below `path`.
    pub(super) fn take_hint(&self, path: PathBuf) {
        self.change(&mut self.lock(), |changes| changes.record_hint(path));
    }

    /// Takes word that events were dropped.
    pub(super) fn take_overflow(&self) {
        tracing::info!("file events were lost; checking the whole tree");
        let mut pending = self.lock();
        pending.overflows += 1;
        self.change(&mut pending, |changes| changes.suspects.everything = true);
        self.changed.notify_all();
    }

    pub(super) fn take_marker(&self, path: &PathBuf) {
        let mut pending = self.lock();
        if pending.awaited.take_if(|awaited| awaited == path).is_some() {
            pending.repeats.1 = 0;
            self.changed.notify_all();
        }
    }

    fn change(&self, pending: &mut Pending, change: impl FnOnce(&mut Changes)) {
        let was_empty = pending.changes.is_empty();
        change(&mut pending.changes);
        if was_empty && !pending.changes.is_empty() {
            (self.tell)(Notice::TreeChanged);
        }
    }

    /// Has `touch` raise an event on `marker`, and returns whether that has come.
    pub(super) fn pass_marker(&self, marker: PathBuf, touch: impl FnOnce() -> bool) -> bool {
        let overflows = {
            let mut pending = self.lock();
            pending.awaited = Some(marker);
            pending.overflows
        };
        touch()
            && self.hurrying(|| {
                let mut pending = self.lock();
                // An overflow may have swallowed the marker.
                let is_due =
                    |own: &mut Pending| own.awaited.is_some() && own.overflows == overflows;
                self.changed.wait_while_for(&mut pending, is_due, MARKER_PATIENCE);
                pending.awaited.is_none()
            })
    }

    /// Runs `wait`, during which the event thread takes no rest.
    pub(super) fn hurrying<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.lock().waiting += 1;
        self.changed.notify_all();
        let outcome = wait();
        self.lock().waiting -= 1;
        outcome
    }
}
