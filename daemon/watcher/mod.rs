//! Collects file events, and provides the barrier behind freshness.
//!
//! The barrier opens and closes a marker in a private folder that the same inotify instance watches,
//! and waits for that event. The queue keeps order, so by then the event of every earlier write has
//! arrived. Nothing is written, so it never waits for a busy file system's journal.
//!
//! Where events cannot be trusted, the whole tree is suspected before each query instead.

mod changes;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use foldhash::HashSet;
use notify::event::{AccessKind, AccessMode};
use notify::{Event, EventKind, EventKindMask, PathOp, RecommendedWatcher, Watcher as _};
use parking_lot::{Condvar, Mutex};
use strdb::internal::index::{LiveIndex, Suspects, Watch};
use strdb::internal::system::{HAS_ORDERED_EVENTS, is_remote};

use changes::Changes;

const MARKER_PATIENCE: Duration = Duration::from_secs(2);

/// What the watcher has to tell.
pub enum Notice {
    /// The first change since the suspects were last taken.
    TreeChanged,
    /// Something was removed from the daemon's own folder.
    OwnFolderChanged,
}

pub struct Watcher {
    inbox: Arc<Inbox>,
    folders: Mutex<Folders>,
    /// Held for the length of a barrier.
    turn: Mutex<()>,
    barriers_begun: AtomicU64,
}

struct Folders {
    /// `None` where there are no events to be had.
    notify: Option<RecommendedWatcher>,
    watched: HashSet<PathBuf>,
    most: Option<usize>,
}

struct Inbox {
    run: PathBuf,
    pending: Mutex<Pending>,
    changed: Condvar,
}

#[derive(Default)]
struct Pending {
    changes: Changes,
    /// Why events cannot be trusted, if they cannot.
    polling: Option<String>,
    /// The marker's name, and whether it has been closed since the last barrier began.
    marker: u64,
    has_marker_come: bool,
    overflows: u64,
    /// How many threads are waiting for the event thread.
    waiting: usize,
    /// The path of the last event, and how many in a row it has had.
    repeats: (PathBuf, u32),
}

impl Watcher {
    /// `run` is the private folder for the marker.
    pub fn new(run: &Path, tell: impl Fn(Notice) + Send + 'static) -> Self {
        let inbox = Arc::new(Inbox {
            run: run.to_owned(),
            pending: Mutex::default(),
            changed: Condvar::new(),
        });
        let start = || -> notify::Result<RecommendedWatcher> {
            if !HAS_ORDERED_EVENTS {
                return Err(notify::Error::generic("only Linux's events keep their order"));
            }
            let markers = fs::read_dir(run)?.flatten().map(|entry| entry.path());
            markers.filter(|path| marker_number(path).is_some()).try_for_each(fs::remove_file)?;
            let inbox = inbox.clone();
            // Closing a file is the only event of a write through `mmap`, and of some to unnamed files.
            let kinds = EventKindMask::CORE | EventKindMask::ACCESS_CLOSE;
            let config = notify::Config::default().with_event_kinds(kinds);
            let mut notify =
                RecommendedWatcher::new(move |event| inbox.receive(event, &tell), config)?;
            notify.watch(run, notify::RecursiveMode::NonRecursive).map(|()| notify)
        };
        let notify = start()
            .inspect_err(|error| inbox.start_polling(format!("there are no file events: {error}")));
        let folders = Folders { notify: notify.ok(), watched: HashSet::default(), most: None };
        Self {
            inbox,
            folders: Mutex::new(folders),
            turn: Mutex::new(()),
            barriers_begun: AtomicU64::new(0),
        }
    }

    /// Returns once every write that finished before the call is among the suspects.
    pub fn barrier(&self) {
        let begun = self.barriers_begun.load(SeqCst);
        let _turn = self.turn.lock();
        // One that began after this call, and has ended, serves as well.
        if self.barriers_begun.compare_exchange(begun, begun + 1, SeqCst, SeqCst).is_err() {
            return;
        }
        let (marker, overflows) = match &mut *self.inbox.pending.lock() {
            Pending { polling: Some(_), .. } => return,
            pending => {
                pending.has_marker_come = false;
                (self.inbox.run.join(pending.marker.to_string()), pending.overflows)
            }
        };
        let opened = fs::File::options().write(true).open(&marker);
        let is_sent = opened.or_else(|_| fs::File::create(&marker)).is_ok();
        self.inbox.hurrying(|| {
            let mut pending = self.inbox.pending.lock();
            // An overflow may have swallowed the marker.
            let is_due = |pending: &mut Pending| {
                is_sent && !pending.has_marker_come && pending.overflows == overflows
            };
            self.inbox.changed.wait_while_for(&mut pending, is_due, MARKER_PATIENCE);
            if !pending.has_marker_come {
                pending.changes.suspects.everything = true;
                // Under the same name, an event that comes late would be taken for the next one.
                pending.marker += 1;
                drop(pending);
                let _ = fs::remove_file(&marker);
            }
        });
    }

    /// Brings `index` up to date with what has changed since the last call. One thread at a time.
    pub fn refresh(&self, index: &LiveIndex) {
        index.refresh(self, || {
            let mut pending = self.inbox.pending.lock();
            let suspects = pending.changes.take();
            Suspects { any_entry: pending.polling.is_some(), ..suspects }
        });
        if self.inbox.pending.lock().changes.is_listing_written_files() {
            self.barrier();
            if self.inbox.pending.lock().changes.finish() {
                index.refresh(self, || Suspects { any_file: true, ..Suspects::default() });
            }
        }
        // Watches are scarce, and those of a tree that is polled anyway serve nothing.
        if self.polling().is_some() {
            let watched = Vec::from_iter(self.folders.lock().watched.iter().cloned());
            self.unwatch(watched);
        }
    }

    /// Makes the whole tree suspect, and gives events another chance if they had failed.
    pub fn suspect_everything(&self, contents: bool) {
        let has_events = self.folders.lock().notify.is_some();
        let mut pending = self.inbox.pending.lock();
        pending.changes.suspects.everything = true;
        pending.changes.suspects.contents |= contents;
        pending.polling.take_if(|_| has_events);
    }

    pub fn has_suspects(&self) -> bool {
        !self.inbox.pending.lock().changes.is_empty()
    }

    pub fn polling(&self) -> Option<String> {
        self.inbox.pending.lock().polling.clone()
    }

    /// Sets the most folders to watch. Returns whether that is a change.
    pub fn set_limit(&self, most: Option<usize>) -> bool {
        std::mem::replace(&mut self.folders.lock().most, most) != most
    }
}

impl Watch for Watcher {
    fn watch(&self, folders: Vec<PathBuf>) {
        if self.polling().is_some() {
            return;
        } else if let Some(folder) = folders.iter().find(|folder| is_remote(folder)) {
            return self.inbox.start_polling(format!(
                "{} is on a file system that does not report every change",
                folder.display()
            ));
        }
        let mut own = self.folders.lock();
        if own.most.is_some_and(|most| own.watched.len() + folders.len() > most) {
            return self
                .inbox
                .start_polling("the tree has more folders than max_watches in strdb.toml".into());
        }
        own.watched.extend(folders.iter().cloned());
        let errors = self
            .inbox
            .hurrying(|| own.apply(folders.into_iter().map(PathOp::watch_non_recursive).collect()));
        for error in errors {
            use notify::ErrorKind::{Io, MaxFilesWatch, PathNotFound};
            use std::io::ErrorKind::{NotADirectory, NotFound, PermissionDenied};
            match &error.kind {
                // Its listing fails too, and the folder above reports when that changes.
                PathNotFound => {}
                Io(error)
                    if matches!(error.kind(), NotFound | NotADirectory | PermissionDenied) => {}
                MaxFilesWatch => self.inbox.start_polling(
                    "the watch limit is reached; raise fs.inotify.max_user_watches".into(),
                ),
                _ => self.inbox.start_polling(format!("a folder cannot be watched: {error}")),
            }
        }
    }

    fn unwatch(&self, mut folders: Vec<PathBuf>) {
        let mut own = self.folders.lock();
        folders.retain(|folder| own.watched.remove(folder));
        self.inbox.hurrying(|| own.apply(folders.into_iter().rev().map(PathOp::unwatch).collect()));
    }
}

impl Folders {
    /// Tries every operation, and returns the errors.
    fn apply(&mut self, mut operations: Vec<PathOp>) -> Vec<notify::Error> {
        let mut errors = Vec::new();
        while let Some(notify) = self.notify.as_mut().filter(|_| !operations.is_empty()) {
            let Err(failure) = notify.update_paths(operations) else { break };
            errors.push(failure.source);
            operations = failure.remaining;
        }
        errors
    }
}

impl Inbox {
    fn start_polling(&self, reason: String) {
        self.pending.lock().polling.get_or_insert_with(|| {
            tracing::warn!("{reason}; checking the tree before each query");
            reason
        });
    }

    /// Runs `wait`, during which the event thread takes no rest.
    fn hurrying<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.pending.lock().waiting += 1;
        self.changed.notify_all();
        let outcome = wait();
        self.pending.lock().waiting -= 1;
        outcome
    }

    fn receive(&self, event: notify::Result<Event>, tell: &dyn Fn(Notice)) {
        let mut pending = self.pending.lock();
        let was_empty = pending.changes.is_empty();
        match event {
            Ok(mut event) if !event.need_rescan() => {
                for path in std::mem::take(&mut event.paths) {
                    if !path.starts_with(&self.run) {
                        pending.repeats = if pending.repeats.0 == path {
                            (path.clone(), pending.repeats.1.saturating_add(1))
                        } else {
                            (path.clone(), 0)
                        };
                        pending.changes.record(&event, path);
                    } else if event.kind == EventKind::Access(AccessKind::Close(AccessMode::Write))
                        && marker_number(&path) == Some(pending.marker)
                    {
                        pending.has_marker_come = true;
                        pending.repeats.1 = 0;
                        self.changed.notify_all();
                    } else if matches!(event.kind, EventKind::Remove(_))
                        || marker_number(&path).is_none()
                    {
                        tell(Notice::OwnFolderChanged);
                    }
                }
            }
            _ => {
                tracing::info!("file events were lost; checking the whole tree");
                pending.changes.suspects.everything = true;
                pending.overflows += 1;
                self.changed.notify_all();
            }
        }
        if was_empty && !pending.changes.is_empty() {
            tell(Notice::TreeChanged);
        }
        // While this thread rests, the kernel merges the events of a file that is written without pause.
        if pending.repeats.1 >= 32 {
            self.changed.wait_while_for(
                &mut pending,
                |pending| pending.waiting == 0,
                Duration::from_millis(20),
            );
        }
    }
}

fn marker_number(path: &Path) -> Option<u64> {
    path.file_name()?.to_str()?.parse().ok()
}
