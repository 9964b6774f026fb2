//! What every connection shares: the index, and the means to bring it up to date.

use std::os::unix::fs::MetadataExt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, Weak};

use parking_lot::Mutex;
use strdb::internal::{Cancel, LiveIndex, Places, Status};
use strdb::{Error, Result};
use tokio::sync::{Notify, watch};

use crate::indexer::Indexer;
use crate::watcher::{Notice, Watcher};

pub struct Service {
    pub places: Places,
    pub index: LiveIndex,
    pub watcher: Watcher,
    pub indexer: Indexer,
    /// Asks the daemon to exit.
    pub stop: Notify,
    /// Asks the server to see whether its socket is still there.
    pub check_socket: Notify,
    /// Ends the update that is under way.
    pub stopping: Cancel,
    /// The generation of the tree, for those who follow its changes.
    pub generation: watch::Sender<u64>,
    is_listed: OnceLock<()>,
    refreshing: Mutex<()>,
    root_inode: AtomicU64,
}

impl Service {
    pub fn new(places: Places) -> Arc<Self> {
        Arc::new_cyclic(|service: &Weak<Self>| {
            let service = service.clone();
            let tell = move |notice| match (service.upgrade(), notice) {
                (Some(service), Notice::TreeChanged) => service.indexer.wake(),
                (Some(service), Notice::OwnFolderChanged) => service.check_socket.notify_one(),
                (None, _) => {}
            };
            // A home that is the root, or above it, leaves only this root's own state to skip.
            let own =
                if places.root.starts_with(&places.home) { &places.state } else { &places.home };
            Self {
                index: LiveIndex::new(places.root.clone(), Some(places.index()), own.clone()),
                watcher: Watcher::new(&places.run, tell),
                indexer: Indexer::default(),
                stop: Notify::new(),
                check_socket: Notify::new(),
                stopping: Cancel::default(),
                generation: watch::Sender::new(0),
                is_listed: OnceLock::new(),
                refreshing: Mutex::new(()),
                root_inode: AtomicU64::new(places.root.metadata().map_or(0, |root| root.ino())),
                places,
            }
        })
    }

    /// Returns once the catalogue shows every write that finished before the call.
    pub fn sync(&self) -> Result<()> {
        self.is_listed.get_or_init(|| {
            self.watcher.set_limit(
                strdb::internal::Settings::load(&self.places.root).ok().and_then(|s| s.max_watches),
            );
            self.index.start(&self.watcher);
        });
        self.check_root()?;
        self.watcher.barrier();
        let _turn = self.refreshing.lock();
        self.watcher.refresh(&self.index);
        if self.watcher.set_limit(self.index.settings().max_watches) {
            self.watcher.suspect_everything(false);
            self.watcher.refresh(&self.index);
        }
        let generation = self.index.generation();
        if self
            .generation
            .send_if_modified(|known| std::mem::replace(known, generation.max(*known)) < generation)
        {
            self.indexer.wake();
        }
        Ok(())
    }

    /// A folder above the root can be renamed, or mounted over, without an event.
    pub fn check_root(&self) -> Result<()> {
        let Some(root) = self.places.root.metadata().ok().filter(std::fs::Metadata::is_dir) else {
            self.stop.notify_one();
            return Err(Error::Daemon(format!(
                "the root, {}, is gone",
                self.places.root.display()
            )));
        };
        if self.root_inode.load(Relaxed) != root.ino() {
            self.watcher.suspect_everything(false);
            self.root_inode.store(root.ino(), Relaxed);
        }
        Ok(())
    }

    pub fn status(&self, lists_skipped: bool) -> Status {
        let (backlog, census) = (self.index.backlog(), self.index.census());
        Status {
            is_ready: backlog.is_sound && backlog.files == 0 && !self.indexer.is_working(),
            files: census.files,
            bytes: census.bytes,
            index_bytes: self.index.index_bytes(),
            files_indexed_since_start: self.index.files_indexed(),
            polling: self.watcher.polling(),
            trouble: self
                .index
                .check_settings()
                .err()
                .map(|error| error.to_string())
                .or(backlog.trouble),
            skipped: if lists_skipped { census.skipped } else { Vec::new() },
        }
    }
}
