//! A source of events for tests, which delays, merges and drops them as each system may, by a seed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashSet;
use notify::{Event, EventKind};
use parking_lot::Mutex;

use super::inbox::Inbox;
use super::source::{Delivery, EventSource};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Manner {
    /// As inotify: in order, with repeats merged, and with word of any that are dropped.
    Ordered,
    /// As ReadDirectoryChangesW: hints in any order, with word of any that are dropped.
    Hints,
    /// As FSEvents at its worst: some hints come after the barrier.
    Late,
    /// As a shared folder: some never come.
    Lossy,
}

#[derive(Clone)]
pub struct Simulator(Arc<Mutex<State>>);

struct State {
    manner: Manner,
    rng: fastrand::Rng,
    inbox: Option<Arc<Inbox>>,
    watched: HashSet<PathBuf>,
    queue: Vec<(Event, PathBuf)>,
}

impl Simulator {
    pub fn new(manner: Manner, seed: u64) -> Self {
        let (rng, watched) = (fastrand::Rng::with_seed(seed), HashSet::default());
        Self(Arc::new(Mutex::new(State { manner, rng, inbox: None, watched, queue: Vec::new() })))
    }

    pub fn connect(&self, inbox: Arc<Inbox>) -> Box<dyn EventSource> {
        self.0.lock().inbox = Some(inbox);
        Box::new(self.clone())
    }

    /// Queues an event if its folder is watched. Some of the queue may then arrive.
    pub fn raise(&self, kind: EventKind, path: &Path, tracker: usize) {
        let mut state = self.0.lock();
        let event = (Event::new(kind).set_tracker(tracker), path.to_owned());
        let is_repeat = |(earlier, own): &(Event, PathBuf)| earlier.kind == kind && own == path;
        let is_merged = match state.manner {
            Manner::Ordered => kind.is_modify() && state.queue.last() == Some(&event),
            _ => state.queue.iter().any(is_repeat),
        };
        if !is_merged && path.parent().is_some_and(|folder| state.watched.contains(folder)) {
            state.queue.push(event);
        }
        if state.rng.usize(..4) == 0 {
            state.deliver_some();
        }
    }

    /// Lets every event come that is ever going to.
    pub fn flush(&self) {
        self.0.lock().deliver(usize::MAX);
    }
}

impl State {
    fn deliver_some(&mut self) {
        let count = self.rng.usize(..=self.queue.len());
        self.deliver(count);
    }

    fn deliver(&mut self, count: usize) {
        let inbox = self.inbox.clone().expect("a watcher has connected");
        if self.manner != Manner::Ordered {
            self.rng.shuffle(&mut self.queue);
        }
        for (event, path) in self.queue.drain(..count.min(self.queue.len())) {
            match (self.manner, self.rng.usize(..40)) {
                (_, 0) => inbox.take_overflow(),
                (Manner::Lossy, 1..20) => {}
                (Manner::Ordered, _) => inbox.take_event(&event, path),
                _ => inbox.take_hint(path),
            }
        }
    }
}

impl EventSource for Simulator {
    fn watch(&self, folders: Vec<PathBuf>, insists: bool) -> Result<(), String> {
        let mut state = self.0.lock();
        if state.manner != Manner::Ordered && !insists {
            return Err("these events may miss a change".into());
        }
        state.watched.extend(folders);
        Ok(())
    }

    fn unwatch(&self, folders: Vec<PathBuf>) {
        folders.iter().for_each(|folder| _ = self.0.lock().watched.remove(folder));
    }

    fn barrier(&self) -> Delivery {
        let mut state = self.0.lock();
        if state.rng.usize(..40) == 0 {
            return Delivery::Lost;
        }
        match state.manner {
            Manner::Late => state.deliver_some(),
            _ => state.deliver(usize::MAX),
        }
        Delivery::Complete
    }
}
