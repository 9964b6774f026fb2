//! Notices changes, and provides the barrier behind freshness.
//!
//! Events come from a [source], and gather in an [inbox]. Where they cannot be trusted, or are not wanted, the
//! whole tree is suspected before each query instead.

mod changes;
mod inbox;
#[cfg(test)]
mod model;
mod ordered;
mod recursive;
#[cfg(test)]
mod simulator;
pub mod source;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use foldhash::HashSet;
use parking_lot::Mutex;
use strdb::internal::base::Freshness;
use strdb::internal::index::{LiveIndex, Suspects, Watch};

use inbox::Inbox;
pub use inbox::Notice;
use source::{Delivery, EventSource};

/// What the settings ask of the watcher.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Wishes {
    /// Without one, events are used where they are known to be complete.
    pub freshness: Option<Freshness>,
    pub most_watches: Option<usize>,
}

pub struct Watcher {
    source: Box<dyn EventSource>,
    inbox: Arc<Inbox>,
    watched: Mutex<HashSet<PathBuf>>,
    wishes: Mutex<Wishes>,
    /// Why events are not used, if they are not.
    polling: Mutex<Option<String>>,
    /// Held for the length of a barrier.
    turn: Mutex<()>,
    barriers_begun: AtomicU64,
}

impl Watcher {
    pub fn new(
        source: impl FnOnce(Arc<Inbox>) -> Box<dyn EventSource>,
        tell: impl Fn(Notice) + Send + Sync + 'static,
    ) -> Self {
        let inbox = Arc::new(Inbox::new(tell));
        Self {
            source: source(inbox.clone()),
            inbox,
            watched: Mutex::default(),
            wishes: Mutex::default(),
            polling: Mutex::default(),
            turn: Mutex::new(()),
            barriers_begun: AtomicU64::new(0),
        }
    }

    /// Returns once every write that finished before the call is among the suspects.
    pub fn barrier(&self) {
        let begun = self.barriers_begun.load(SeqCst);
        let _turn = self.turn.lock();
        // One that began after this call, and has ended, serves as well.
        let is_due = self.barriers_begun.compare_exchange(begun, begun + 1, SeqCst, SeqCst).is_ok();
        if is_due && self.polling().is_none() && self.source.barrier() == Delivery::Lost {
            self.inbox.lock().changes.suspects.everything = true;
        }
    }

    /// Brings `index` up to date with what has changed since the last call. One thread at a time.
    pub fn refresh(&self, index: &LiveIndex) {
        index.refresh(self, || {
            let suspects = self.inbox.lock().changes.take();
            Suspects { any_entry: self.polling().is_some(), ..suspects }
        });
        if self.inbox.lock().changes.is_listing_written_files() {
            self.barrier();
            if self.inbox.lock().changes.finish() {
                index.refresh(self, || Suspects { any_file: true, ..Suspects::default() });
            }
        }
        // Watches are scarce, and those of a tree that is polled anyway serve nothing.
        if self.polling().is_some() {
            let watched = Vec::from_iter(self.watched.lock().iter().cloned());
            self.unwatch(watched);
        }
    }

    /// Makes the whole tree suspect, and gives events another chance if they had failed.
    pub fn suspect_everything(&self, contents: bool) {
        let suspects = &mut self.inbox.lock().changes.suspects;
        suspects.everything = true;
        suspects.contents |= contents;
        *self.polling.lock() = None;
    }

    pub fn has_suspects(&self) -> bool {
        !self.inbox.lock().changes.is_empty()
    }

    pub fn polling(&self) -> Option<String> {
        self.polling.lock().clone()
    }

    /// Applies `wishes` to the folders that are watched from now on. Returns whether they are new.
    pub fn follow(&self, wishes: Wishes) -> bool {
        std::mem::replace(&mut *self.wishes.lock(), wishes) != wishes
    }

    fn try_watch(&self, folders: Vec<PathBuf>) -> Result<(), String> {
        let (Wishes { freshness, most_watches }, mut watched) =
            (*self.wishes.lock(), self.watched.lock());
        if freshness == Some(Freshness::Listing) {
            return Err("the settings have freshness = \"listing\"".into());
        } else if most_watches.is_some_and(|most| watched.len() + folders.len() > most) {
            return Err("the tree has more folders than max_watches in strdb.toml".into());
        }
        watched.extend(folders.iter().cloned());
        drop(watched);
        self.source.watch(folders, freshness == Some(Freshness::Events))
    }
}

impl Watch for Watcher {
    fn watch(&self, folders: Vec<PathBuf>) {
        if self.polling().is_none()
            && let Err(reason) = self.try_watch(folders)
        {
            tracing::info!("{reason}; checking the tree before each query");
            self.polling.lock().get_or_insert(reason);
        }
    }

    fn unwatch(&self, mut folders: Vec<PathBuf>) {
        folders.retain(|folder| self.watched.lock().remove(folder));
        self.source.unwatch(folders);
    }
}
