//! Reads folders from disk into catalogue entries. A folder is watched before it is listed, so
//! whatever the listing misses raises an event.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::catalogue::{Entry, File, Folder, Node};
use super::global::Global;
use super::rules::{Chain, IgnoreFlags, Level, RULE_NAMES, Verdict};
use crate::paths::{self, as_bytes, as_path};
use crate::stamp::Stamp;
use crate::system::fs::{self, Facts, Kind, Listed, is_absence};

/// How the name of a file begins that a daemon makes for a moment, to see when its event comes.
pub const MARKER_NAME: &str = ".strdb-marker-";

pub(super) fn is_marker(name: &[u8]) -> bool {
    name.starts_with(MARKER_NAME.as_bytes())
}

/// Told which folders belong, so that it can report changes in them.
pub trait Watch: Sync {
    /// Starts watching these folders, without their subfolders.
    fn watch(&self, folders: Vec<PathBuf>);
    /// Stops watching these folders, which may be gone.
    fn unwatch(&self, folders: Vec<PathBuf>);
}

/// Watches nothing, for a caller that lists the whole tree before each query.
impl Watch for () {
    fn watch(&self, _: Vec<PathBuf>) {}
    fn unwatch(&self, _: Vec<PathBuf>) {}
}

pub(super) struct Lister<'a> {
    pub root: &'a Path,
    /// strdb's own folder. If it lies in the tree, indexing it would never end.
    pub state: &'a Path,
    pub global: &'a Global,
    pub watcher: &'a dyn Watch,
    /// Counts the folders that have been listed.
    pub listed: &'a AtomicU64,
}

impl Lister<'_> {
    /// What is now at the absolute `path`, given the rules of the folders above it.
    pub fn entry(&self, path: &Path, chain: &Chain) -> io::Result<Option<Entry>> {
        let facts = match fs::own_facts_at(path) {
            Err(error) if is_absence(&error) => return Ok(None),
            other => other?,
        };
        let name = paths::split(&as_bytes(path)).1.into();
        let item = Listed { name, kind: facts.kind, is_hidden: facts.is_hidden };
        let Some(mut entry) = self.unexpanded(item, &as_bytes(path), chain, |_| Ok(facts)) else {
            return Ok(None);
        };
        if path == self.root {
            entry.verdict = Verdict::Silent;
        }
        if path == self.root || self.is_entered(&entry, path) {
            self.watcher.watch(vec![path.to_owned()]);
            entry.node = self.folder(path, chain);
        }
        Ok(Some(entry))
    }

    fn is_entered(&self, entry: &Entry, path: &Path) -> bool {
        matches!(entry.node, Node::Unlisted) && !entry.is_left_out() && path != self.state
    }

    fn unexpanded(
        &self,
        Listed { name, kind, is_hidden }: Listed,
        path: &[u8],
        chain: &Chain,
        facts: impl FnOnce(&[u8]) -> io::Result<Facts>,
    ) -> Option<Entry> {
        let is_folder = kind == Kind::Folder;
        let global = || self.global.rules.matched(as_path(path), is_folder).into();
        let verdict = chain.verdict((path, is_folder), IgnoreFlags::default(), 0, global);
        let node = match kind {
            Kind::Folder => Node::Unlisted,
            Kind::Link => Node::Symlink,
            Kind::File if !is_marker(&name) => {
                // A file that cannot be examined still belongs, and reading it will say what is wrong.
                let facts = facts(&name).ok();
                Node::File(File {
                    stamp: facts.map_or(Stamp::UNKNOWN, Stamp::of),
                    size: facts.map_or(0, |facts| facts.size),
                    inode: facts.map_or(0, |facts| facts.identity.1),
                    has_other_names: facts.is_some_and(|facts| facts.names > 1),
                    record: None,
                })
            }
            Kind::File | Kind::Other => return None,
        };
        Some(Entry { name, verdict, is_hidden, node })
    }

    fn folder(&self, path: &Path, chain: &Chain) -> Node {
        let (folder, listing) = match fs::list(path) {
            Ok(listed) => listed,
            // It has just gone, and an event says so.
            Err(error) if is_absence(&error) => return Node::Unlisted,
            Err(error) => return Node::Unreadable(Arc::new(error)),
        };
        self.listed.fetch_add(1, Relaxed);
        let level = level_of(path, &listing, false);
        let mut chain = std::borrow::Cow::Borrowed(chain);
        if let Some(level) = &level {
            chain.to_mut().push(&as_bytes(path), level.clone());
        }
        let examine = |item: Listed| {
            let path = paths::join(&as_bytes(path), &item.name);
            self.unexpanded(item, &path, &chain, |name| folder.facts(name))
        };
        let mut entries: Vec<_> =
            listing.into_par_iter().with_min_len(256).filter_map(examine).collect();
        drop(folder);

        let folders = entries.iter_mut().filter(|entry| matches!(entry.node, Node::Unlisted));
        let folders = folders.map(|entry| (path.join(as_path(&entry.name)), entry));
        let folders: Vec<_> =
            folders.filter(|(path, entry)| self.is_entered(entry, path)).collect();
        if !folders.is_empty() {
            self.watcher.watch(folders.iter().map(|(path, _)| path.clone()).collect());
        }
        folders.into_par_iter().for_each(|(path, entry)| entry.node = self.folder(&path, &chain));
        Node::Folder(Arc::new(Folder::new(entries, level)))
    }
}

/// The rules of a folder, if its listing shows that it has any.
pub(crate) fn level_of(
    path: &Path,
    listing: &[Listed],
    case_insensitive: bool,
) -> Option<Arc<Level>> {
    let has_rules = listing.iter().any(|item| is_rule_name(&item.name));
    has_rules.then(|| Level::load(path, case_insensitive))
}

pub(super) fn is_rule_name(name: &[u8]) -> bool {
    RULE_NAMES.iter().any(|rule| rule.as_bytes() == name)
}
