//! Keeps a catalogue of the tree and a store of its files in step.
//!
//! [`LiveIndex::refresh`] is quick, and makes the catalogue say what is on disk; files that changed
//! become dirty. [`LiveIndex::update`] is slow, and stores the dirty files. A query needs only the
//! first: it takes a [`View`], and reads from disk whatever the store does not hold.

pub(crate) mod analysis;
pub(crate) mod candidates;
pub(crate) mod catalogue;
mod differences;
pub(crate) mod global;
mod links;
pub(crate) mod listing;
mod pipeline;
mod refresh;
mod resting;
mod reuse;
mod room;
pub(crate) mod rules;
mod state;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use parking_lot::Mutex;
use rayon::prelude::*;

pub use listing::{MARKER_NAME, Watch};
pub use refresh::Suspects;
pub(crate) use refresh::{absolute, chain_above};
pub(crate) use state::Change;
pub use writer::Urgency;

use crate::advice::Advice;
use crate::error::{invalid, mistake};
use crate::paths::{self, as_bytes, as_path};
use crate::settings::Settings;
use crate::store::{Content, Location, Record, Snapshot};
use crate::{Error, Result};
use analysis::Reading;
use catalogue::{Entry, Node};
use global::Global;
use rules::{Chain, Verdict};
use state::State;

/// The index of one root, shared between one writer and any number of queries.
pub struct LiveIndex {
    root: PathBuf,
    /// `None` for a run that stores nothing.
    location: Option<Location>,
    state_folder: PathBuf,
    /// Held for the length of a refresh.
    inputs: Mutex<refresh::Inputs>,
    /// Held for the length of an update.
    writer: Mutex<Option<writer::Writer>>,
    /// Held briefly, and taken after either of the above.
    state: Mutex<State>,
    progress: Progress,
    ask_other: Option<candidates::AskIndex>,
}

#[derive(Default)]
struct Progress {
    done: AtomicU64,
    total: AtomicU64,
    files_indexed: AtomicU64,
    folders_listed: AtomicU64,
}

/// The tree and the store at one moment.
#[derive(Clone)]
pub(crate) struct View {
    pub tree: Entry,
    /// The rules of the folders above the root.
    pub outer: Chain,
    pub global: Arc<Global>,
    pub settings: Arc<Settings>,
    /// Holds every record in `tree`.
    pub snapshot: Option<Arc<Snapshot>>,
}

/// How far the store is behind the tree.
#[derive(Clone, Debug)]
pub struct Backlog {
    /// The number of dirty paths.
    pub files: usize,
    /// Whether the store is open, and no read from it has failed.
    pub is_sound: bool,
    /// Why the last update failed.
    pub trouble: Option<String>,
    /// The bytes that the current or last update has read, and has to read in all.
    pub progress: (u64, u64),
}

/// What the index holds.
#[derive(Debug, Default)]
pub struct Census {
    /// The files whose current text is stored.
    pub files: u64,
    /// Their size on disk.
    pub bytes: u64,
    /// The sizes of the files whose earlier text is stored, and stays until they have rested.
    pub resting: Vec<u64>,
    /// The paths of the files that belong but whose text is not stored, each with the reason.
    pub skipped: Vec<(Vec<u8>, String)>,
}

impl View {
    /// Whether the rules would leave out a file at `path`, which need not exist.
    pub fn ignores(&self, root: &Path, path: &[u8]) -> bool {
        let (mut chain, mut full, mut entry) =
            (self.outer.clone(), as_bytes(root).to_vec(), Some(&self.tree));
        let mut names = paths::names(path).peekable();
        while let Some(name) = names.next() {
            let folder = entry.and_then(Entry::folder);
            if let Some(level) = folder.and_then(|folder| folder.level.as_ref()) {
                chain.push(&full, level.clone());
            }
            paths::push(&mut full, name);
            let is_folder = names.peek().is_some();
            let global = || self.global.rules.matched(as_path(&full), is_folder).into();
            if chain.verdict((&full, is_folder), Default::default(), 0, global) == Verdict::Ignore {
                return true;
            }
            entry = folder.and_then(|folder| folder.get(name));
        }
        false
    }

    /// The outermost repository below the root that holds `path`.
    pub fn repository_of<'p>(&self, path: &'p [u8]) -> Option<&'p [u8]> {
        let mut folders = memchr::memchr_iter(b'/', path).map(|slash| &path[..slash]);
        folders.find(|folder| {
            self.tree.find(folder).and_then(Entry::level).is_some_and(|level| level.is_repository)
        })
    }
}

impl LiveIndex {
    /// An index of the canonical path `root` that is kept in the file `index_path`, or nowhere.
    /// Nothing is read until [`start`](Self::start). `state_folder` is never indexed.
    pub fn new(root: PathBuf, index_path: Option<PathBuf>, state_folder: PathBuf) -> Self {
        let state = State {
            tree: Entry {
                name: Box::default(),
                verdict: Verdict::Silent,
                is_hidden: false,
                node: Node::Unlisted,
            },
            outer: Chain::default(),
            global: Global::new(&root, b"", false),
            settings: Arc::default(),
            settings_error: None,
            knows_encoding: true,
            snapshot: None,
            trouble: None,
            dirty: Default::default(),
            unread: Default::default(),
            generation: 0,
        };
        Self {
            root,
            location: index_path.map(Location::new),
            state_folder,
            inputs: Mutex::default(),
            writer: Mutex::default(),
            state: Mutex::new(state),
            progress: Progress::default(),
            ask_other: None,
        }
    }

    /// Lets this share segments with the indexes in the folders beside its own.
    pub fn with_neighbours(mut self) -> Self {
        self.location.iter_mut().for_each(|location| location.has_neighbours = true);
        self
    }

    /// Lists the tree, and opens the store meanwhile. If that is going to take long, it is left to the
    /// first update.
    pub fn start(&self, watcher: &dyn Watch) {
        self.load_settings(&mut self.inputs.lock());
        let list = || self.refresh(watcher, Suspects::everything);
        if !self.location.as_ref().is_some_and(Location::opens_quickly) {
            return list();
        }
        // The first update meets the same failure, and deals with it.
        let _ = self.open_store_during(&mut self.writer.lock(), list);
    }

    /// The folder that is indexed.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The last settings that were valid.
    pub fn settings(&self) -> Arc<Settings> {
        self.state.lock().settings.clone()
    }

    /// Fails if strdb.toml is not valid now.
    pub fn check_settings(&self) -> Result<()> {
        self.state.lock().settings_error.as_ref().map_or(Ok(()), |error| Err(invalid(error)))
    }

    /// Changes whenever a file that belongs does.
    pub fn generation(&self) -> u64 {
        self.state.lock().generation
    }

    /// How far the store is behind the tree.
    pub fn backlog(&self) -> Backlog {
        let state = self.state.lock();
        Backlog {
            files: state.dirty.len(),
            is_sound: state.snapshot.as_ref().is_some_and(|s| s.failure().is_none()),
            trouble: state.trouble.clone(),
            progress: (self.progress.done.load(Relaxed), self.progress.total.load(Relaxed)),
        }
    }

    /// When an update that is not urgent will have something to store: no later than now if it has already,
    /// and `None` if no file is dirty.
    pub fn next_due(&self) -> Option<Instant> {
        let (now, state) = (Instant::now(), self.state.lock());
        if state.dirty.len() > resting::MOST_RESTING {
            return Some(now);
        }
        state.changes().iter().map(|change| resting::until(change, now).unwrap_or(now)).min()
    }

    /// Whether the store's file was deleted or replaced while it was open. The next update mends that.
    pub fn has_lost_its_file(&self) -> bool {
        let open = self.snapshot().zip(self.location.as_ref());
        open.is_some_and(|(snapshot, location)| !location.is_file(snapshot.inode))
    }

    /// How many text files this process has built structures for.
    pub fn files_indexed(&self) -> u64 {
        self.progress.files_indexed.load(Relaxed)
    }

    /// Grows for as long as a listing of the tree gets anywhere.
    pub fn folders_listed(&self) -> u64 {
        self.progress.folders_listed.load(Relaxed)
    }

    /// The disk space that the store takes.
    pub fn index_bytes(&self) -> u64 {
        self.location.as_ref().map_or(0, |location| location.usage().bytes())
    }

    /// Counts what the index holds.
    pub fn census(&self) -> Census {
        let (tree, resting) = {
            let state = self.state.lock();
            (state.tree.clone(), resting::sizes(&state))
        };
        let mut census = Census { resting, ..Census::default() };
        tree.walk(&mut Vec::new(), &mut |path, entry| {
            if let Some((_, reason)) = entry.reason_unlisted() {
                census.skipped.push((path.to_vec(), reason));
            }
            let Some(record) = entry.member().and_then(|file| file.record.as_ref()) else { return };
            match record.content.reason_skipped() {
                Some((_, reason)) => census.skipped.push((path.to_vec(), reason)),
                None => {
                    (census.files, census.bytes) = (census.files + 1, census.bytes + record.size)
                }
            }
        });
        census
    }

    /// Fails if a file or a folder is missing from the store because reading it went wrong.
    pub fn check_reads(&self) -> Result<()> {
        let (tree, mut faults) = (self.state.lock().tree.clone(), Vec::new());
        tree.walk(&mut Vec::new(), &mut |path, entry| {
            let cause = match (&entry.node, entry.member().and_then(|file| file.record.as_ref())) {
                (Node::Unreadable(error), _) => {
                    Content::unreadable(error).fault().map(str::to_owned)
                }
                (_, record) => record.and_then(|record| record.content.fault()).map(str::to_owned),
            };
            faults.extend(
                cause.map(|cause| format!("{}: {cause}", absolute(&self.root, path).display())),
            );
        });
        match &faults[..] {
            [] => Ok(()),
            [only] => Err(invalid(format!("the index lacks {only}"))),
            [first, others @ ..] => {
                let cause = format!("the index lacks {first}, and {} more", others.len());
                Err(mistake(cause, Advice::ListSkipped))
            }
        }
    }

    /// The files whose stored text is taken to be current and is not. All are read.
    pub fn mismatches(&self) -> Vec<Vec<u8>> {
        let settings = self.settings();
        let tree = self.state.lock().tree.clone();
        let mut records = Vec::new();
        tree.members(b"", |_, file| records.extend(file.record.as_ref().filter(|r| r.is_text())));
        let differs = |r: &&Arc<Record>| {
            Reading::of(&absolute(&self.root, &r.path), &settings).key(&r.path, &settings) != r.key
        };
        records.into_par_iter().filter(differs).map(|record| record.path.to_vec()).collect()
    }

    pub(crate) fn view(&self) -> Result<View> {
        self.check_encoding().map(|()| self.view_in_any_encoding())
    }

    /// For a query on which the `encoding` in strdb.toml has no bearing.
    pub(crate) fn view_in_any_encoding(&self) -> View {
        self.view_and(|_| ()).0
    }

    /// A view, with the paths at which its snapshot and its tree differ.
    pub(crate) fn view_with_changes(&self) -> Result<(View, Vec<Change>)> {
        self.check_encoding().map(|()| self.view_and(State::changes))
    }

    fn check_encoding(&self) -> Result<()> {
        let knows_encoding = self.state.lock().knows_encoding;
        if knows_encoding { Ok(()) } else { self.check_settings() }
    }

    fn view_and<T>(&self, also: impl FnOnce(&State) -> T) -> (View, T) {
        let state = self.state.lock();
        let view = View {
            tree: state.tree.clone(),
            outer: state.outer.clone(),
            global: state.global.clone(),
            settings: state.settings.clone(),
            snapshot: state.snapshot.clone().filter(|snapshot| snapshot.failure().is_none()),
        };
        (view, also(&state))
    }

    /// The latest snapshot.
    pub(crate) fn snapshot(&self) -> Option<Arc<Snapshot>> {
        self.state.lock().snapshot.clone()
    }

    pub(crate) fn location(&self) -> Result<&Location> {
        self.location.as_ref().ok_or_else(|| Error::Storage("this run keeps none".into()))
    }
}
