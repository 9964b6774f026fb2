//! What is known of the tree and of the store, changed together under one lock.
//!
//! The invariant behind freshness: a file that belongs either holds the record of its current
//! version, or holds none and is in the dirty set. So is every stored path that no longer belongs.

use std::sync::Arc;
use std::time::Instant;

use foldhash::{HashMap, HashSet};

use super::catalogue::{Entry, File, Node};
use super::global::Global;
use super::rules::Chain;
use crate::settings::Settings;
use crate::store::{Content, Record, Snapshot};
use crate::{Error, Result};

pub(super) struct State {
    pub tree: Entry,
    pub outer: Chain,
    pub global: Arc<Global>,
    /// The last settings that were valid, and what is wrong with the file now.
    pub settings: Arc<Settings>,
    pub settings_error: Option<String>,
    /// Whether text can be read rightly in spite of that.
    pub knows_encoding: bool,
    /// `None` while the store is being verified, or has failed.
    pub snapshot: Option<Arc<Snapshot>>,
    /// Why the index is not being kept up.
    pub trouble: Option<String>,
    pub dirty: HashMap<Arc<[u8]>, Dirty>,
    /// The files that are stored as unreadable. Every refresh tries them again.
    pub unread: HashSet<Arc<[u8]>>,
    pub generation: u64,
}

#[derive(Clone)]
pub(super) struct Dirty {
    /// Changes with each change to the file, so the writer can tell if what it read is still current.
    pub generation: u64,
    /// When the last change was noticed.
    pub noticed: Instant,
    /// The outdated version in the store.
    pub stored: Option<Arc<Record>>,
}

/// A path at which the store and the tree differ.
#[derive(Clone)]
pub(crate) struct Change {
    pub path: Arc<[u8]>,
    /// The outdated version in the store.
    pub stored: Option<Arc<Record>>,
    /// The size of the file now, unless it is gone or no longer belongs.
    pub size: Option<u64>,
    pub(super) generation: u64,
    pub(super) noticed: Instant,
}

impl State {
    /// Puts a fresh listing at `path`. Its files keep their records where their stamps vouch for
    /// them and `trust_stamps` allows.
    pub fn replace(&mut self, path: &[u8], mut new: Option<Entry>, trust_stamps: bool) {
        let old = self.tree.find(path).cloned();
        let member = |entry: &Option<Entry>, full: &[u8]| -> Option<File> {
            entry.as_ref()?.find(&full[path.len()..])?.member().cloned()
        };
        if let Some(new) = &mut new {
            new.change_members(&mut path.to_vec(), &mut |path, file| match member(&old, path) {
                Some(old) if trust_stamps && old.stamp.vouches_for(file.stamp) => {
                    file.record = old.record
                }
                old => self.mark(path, old.and_then(|old| old.record)),
            });
        }
        if let Some(old) = &old {
            old.members(path, |path, file| {
                if member(&new, path).is_none() {
                    self.mark(path, file.record.clone());
                }
            });
        }
        match new {
            Some(root) if path.is_empty() => self.tree = root,
            None if path.is_empty() => self.tree.node = Node::Unlisted,
            new => self.tree.put(path, new),
        }
    }

    fn mark(&mut self, path: &[u8], stored: Option<Arc<Record>>) {
        self.unread.remove(path);
        self.generation += 1;
        let (generation, noticed) = (self.generation, Instant::now());
        match self.dirty.get_mut(path) {
            Some(dirty) => (dirty.generation, dirty.noticed) = (generation, noticed),
            None => drop(self.dirty.insert(path.into(), Dirty { generation, noticed, stored })),
        }
    }

    /// Starts afresh from the files of a store that was just opened, or of none. If it `is_outdated`,
    /// all of them are dirty.
    pub fn adopt(
        &mut self,
        snapshot: Option<Arc<Snapshot>>,
        records: &[Arc<Record>],
        is_outdated: bool,
    ) {
        let mut stored: HashMap<_, _> = records.iter().map(|r| (&r.path[..], r)).collect();
        self.snapshot = snapshot;
        self.dirty = HashMap::default();
        let mut tree = self.tree.clone();
        self.tree.node = Node::Unlisted;
        tree.change_members(&mut Vec::new(), &mut |path, file| {
            let record = stored.remove(path).cloned();
            file.record = record
                .clone()
                .filter(|record| !is_outdated && record.stamp.vouches_for(file.stamp));
            if file.record.is_none() {
                self.mark(path, record);
            }
        });
        self.tree = tree;
        stored.into_iter().for_each(|(path, record)| self.mark(path, Some(record.clone())));
    }

    /// Moves on to a later snapshot of the same store. Fails if a query found the last one damaged,
    /// or if a change of settings has made the store obsolete. Returns the last one.
    pub fn publish(&mut self, snapshot: Arc<Snapshot>) -> Result<Arc<Snapshot>> {
        let current = self.snapshot.as_mut().ok_or(Error::Cancelled)?;
        current.failure().map_or(Ok(()), Err)?;
        Ok(std::mem::replace(current, snapshot))
    }

    pub fn changes(&self) -> Vec<Change> {
        let change = |(path, dirty): (&Arc<[u8]>, &Dirty)| Change {
            path: path.clone(),
            stored: dirty.stored.clone(),
            size: self.tree.find(path).and_then(Entry::member).map(|file| file.size),
            generation: dirty.generation,
            noticed: dirty.noticed,
        };
        self.dirty.iter().map(change).collect()
    }

    /// Notes that the store no longer holds the outdated version, and returns what is left to do.
    pub fn release(&mut self, change: &Change) -> Change {
        self.dirty.entry(change.path.clone()).and_modify(|dirty| dirty.stored = None);
        Change { stored: None, ..change.clone() }
    }

    /// Notes that the store now holds `record` for a change. If the file changed again meanwhile,
    /// it stays dirty.
    pub fn settle(&mut self, change: &Change, record: Option<Arc<Record>>) {
        let Some(dirty) = self.dirty.get_mut(&change.path) else { return };
        if dirty.generation != change.generation {
            dirty.stored = record;
            return;
        }
        self.dirty.remove(&change.path);
        if let (Some(mut entry), Some(record)) = (self.tree.find(&change.path).cloned(), record)
            && let Node::File(file) = &mut entry.node
        {
            if matches!(record.content, Content::Unreadable(_) | Content::Denied(_)) {
                self.unread.insert(change.path.clone());
            }
            (file.stamp, file.size) = (record.stamp, record.size);
            file.record = Some(record);
            self.tree.put(&change.path, Some(entry));
        }
        if self.dirty.is_empty() {
            self.dirty.shrink_to_fit();
        }
    }
}
