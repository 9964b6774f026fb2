//! What every connection shares: the index, and the means to bring it up to date.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use strdb::internal::base::{Cancel, Freshness, Limits, Settings};
use strdb::internal::daemons::{Places, ask_index};
use strdb::internal::index::{GlobalSource, LiveIndex};
use strdb::internal::protocol::{Build, Sight, Status, Welcome};
use strdb::internal::system::fs::{Kind, MountWatch, facts_at, identity, mounts_below};
use strdb::{Error, Result};
use tokio::sync::{Notify, watch};

use crate::global_rules::GlobalRules;
use crate::indexer::Indexer;
use crate::upkeep::Schedule;
use crate::usage::Usage;
use crate::watcher::{Notice, Watcher, Wishes, source};

pub struct Service {
    pub places: Places,
    pub index: LiveIndex,
    pub watcher: Watcher,
    pub indexer: Indexer,
    pub usage: Usage,
    pub upkeep: Schedule,
    pub global_rules: GlobalRules,
    /// This process's own, for a caller that says nothing of itself.
    pub global_source: GlobalSource,
    pub sight: Sight,
    /// Asks the daemon to exit.
    pub stop: Notify,
    /// Asks it to exit and make room for others.
    pub retire: Notify,
    /// Tells the server that there may be memory to give back.
    pub has_worked: Notify,
    /// Asks the server to see whether its socket is still there.
    pub check_socket: Notify,
    /// Ends the update that is under way.
    pub stopping: Cancel,
    /// The generation of the tree, for those who follow its changes.
    pub generation: watch::Sender<u64>,
    is_listed: OnceLock<()>,
    refreshing: Mutex<()>,
    ground: Mutex<Ground>,
    /// That of config.toml, when the daemon started.
    freshness: Option<Freshness>,
    program: PathBuf,
    build: Option<Build>,
}

/// What can change under the tree without an event.
struct Ground {
    root: (u64, u64),
    mounts: Vec<Vec<u8>>,
    watch: MountWatch,
}

impl Service {
    /// `program` is where this daemon was installed.
    pub fn new(places: Places, program: PathBuf, is_by_hand: bool) -> Arc<Self> {
        let service = Arc::new_cyclic(|service: &Weak<Self>| {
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
                index: LiveIndex::new(places.root.clone(), Some(places.index()), own.clone())
                    .with_neighbours()
                    .with_other_indexes(ask_index),
                watcher: Watcher::new(source::of_this_system(&places), tell),
                indexer: Indexer::default(),
                stop: Notify::new(),
                retire: Notify::new(),
                has_worked: Notify::new(),
                check_socket: Notify::new(),
                stopping: Cancel::default(),
                generation: watch::Sender::new(0),
                is_listed: OnceLock::new(),
                refreshing: Mutex::new(()),
                usage: Usage::new(is_by_hand),
                upkeep: Schedule::default(),
                global_rules: GlobalRules::default(),
                global_source: GlobalSource::of_this_process(),
                sight: Sight::of(&places.root),
                ground: Mutex::new(Ground {
                    watch: MountWatch::default(),
                    root: identity(&places.root),
                    mounts: mounts_below(&places.root),
                }),
                freshness: Limits::load().ok().and_then(|limits| limits.freshness),
                build: Build::at(&program),
                program,
                places,
            }
        });
        // The first caller is most likely the starter, which has the same.
        let text = service.global_source.read(&service.places.root);
        service.global_rules.lease(&service.index, &text, Duration::ZERO);
        service
    }

    pub fn welcome(&self) -> Welcome {
        let is_superseded = Build::at(&self.program) != self.build;
        Welcome { build: self.build.clone().unwrap_or_default(), is_superseded }
    }

    /// Returns once the catalogue shows every write that finished before the call.
    pub fn sync(&self) -> Result<()> {
        self.is_listed.get_or_init(|| {
            self.watcher
                .follow(self.wishes(&Settings::load(&self.places.root).unwrap_or_default()));
            self.index.start(&self.watcher);
        });
        self.check_root()?;
        self.watcher.barrier();
        let _turn = self.refreshing.lock();
        self.watcher.refresh(&self.index);
        if self.watcher.follow(self.wishes(&self.index.settings())) {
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
        self.check_store();
        Ok(())
    }

    fn wishes(&self, settings: &Settings) -> Wishes {
        Wishes {
            freshness: settings.freshness.or(self.freshness),
            most_watches: settings.max_watches,
        }
    }

    /// Queries go on from an index file that was deleted, but it has to be written again.
    pub fn check_store(&self) {
        if self.index.has_lost_its_file() {
            self.indexer.wake();
        }
    }

    /// A folder above the root can be renamed without an event, and anything can be mounted.
    pub fn check_root(&self) -> Result<()> {
        let Some(root) = facts_at(&self.places.root).ok().filter(|own| own.kind == Kind::Folder)
        else {
            self.stop.notify_one();
            return Err(Error::Daemon(format!(
                "the root, {}, is gone",
                self.places.root.display()
            )));
        };
        let mut ground = self.ground.lock();
        let root = root.identity;
        let mut has_moved = std::mem::replace(&mut ground.root, root) != root;
        if ground.watch.has_changed() {
            let mounts = mounts_below(&self.places.root);
            has_moved |= ground.mounts != mounts;
            ground.mounts = mounts;
        }
        if has_moved {
            self.watcher.suspect_everything(false);
        }
        Ok(())
    }

    pub fn status(&self, lists_skipped: bool) -> Status {
        let (backlog, census) = (self.index.backlog(), self.index.census());
        Status {
            is_ready: backlog.is_sound
                && self.index.next_due().is_none_or(|due| due > std::time::Instant::now())
                && !self.indexer.is_working()
                && !self.index.has_lost_its_file(),
            files: census.files + census.resting.len() as u64,
            bytes: census.bytes + census.resting.iter().sum::<u64>(),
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
