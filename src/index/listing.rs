//! Reads folders from disk into catalogue entries. A folder is watched before it is listed, so
//! whatever the listing misses raises an event.

use std::fs::{self, FileType, Metadata};
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;

use super::catalogue::{Entry, File, Folder, Node};
use super::rules::{Chain, Global, IgnoreFlags, Level, RULE_NAMES, Verdict};
use crate::paths::{self, as_bytes, as_path};
use crate::stamp::Stamp;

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
}

impl Lister<'_> {
    /// What is now at the absolute `path`, given the rules of the folders above it.
    pub fn entry(&self, path: &Path, chain: &Chain) -> Option<Entry> {
        let metadata = path.symlink_metadata().ok()?;
        let name = paths::split(as_bytes(path)).1.into();
        let mut entry =
            self.unexpanded(name, as_bytes(path), metadata.file_type(), chain, || {
                Ok(metadata.clone())
            })?;
        if path == self.root {
            entry.verdict = Verdict::Silent;
        }
        if path == self.root || self.is_entered(&entry, path) {
            self.watcher.watch(vec![path.to_owned()]);
            entry.node = self.folder(path, chain);
        }
        Some(entry)
    }

    fn is_entered(&self, entry: &Entry, path: &Path) -> bool {
        matches!(entry.node, Node::Unlisted)
            && entry.verdict != Verdict::Ignore
            && &*entry.name != b".git"
            && path != self.state
    }

    fn unexpanded(
        &self,
        name: Box<[u8]>,
        path: &[u8],
        kind: FileType,
        chain: &Chain,
        stat: impl FnOnce() -> io::Result<Metadata>,
    ) -> Option<Entry> {
        let global = || self.global.rules.matched(as_path(path), kind.is_dir()).into();
        let verdict = chain.verdict((path, kind.is_dir()), IgnoreFlags::default(), 0, global);
        let node = if kind.is_dir() {
            Node::Unlisted
        } else if kind.is_symlink() {
            Node::Symlink
        } else if kind.is_file() {
            // A file that cannot be examined still belongs, and reading it will say what is wrong.
            let metadata = stat().ok();
            Node::File(File {
                stamp: metadata.as_ref().map_or(Stamp::UNKNOWN, Stamp::of),
                size: metadata.as_ref().map_or(0, Metadata::len),
                inode: metadata.as_ref().map_or(0, Metadata::ino),
                has_other_names: metadata.is_some_and(|metadata| metadata.nlink() > 1),
                record: None,
            })
        } else {
            return None;
        };
        Some(Entry { name, verdict, node })
    }

    fn folder(&self, path: &Path, chain: &Chain) -> Node {
        let Ok(listing) = read_folder(path) else { return Node::Unlisted };
        let level = level_of(path, &listing, false);
        let mut chain = std::borrow::Cow::Borrowed(chain);
        if let Some(level) = &level {
            chain.to_mut().push(as_bytes(path), level.clone());
        }
        let examine = |item: Listed| {
            let path = paths::join(as_bytes(path), &item.name);
            self.unexpanded(item.name, &path, item.kind, &chain, || item.entry.metadata())
        };
        let mut entries: Vec<_> =
            listing.into_par_iter().with_min_len(256).filter_map(examine).collect();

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

pub(crate) struct Listed {
    pub name: Box<[u8]>,
    pub kind: FileType,
    entry: fs::DirEntry,
}

pub(crate) fn read_folder(path: &Path) -> io::Result<Vec<Listed>> {
    let mut listing = Vec::new();
    for entry in fs::read_dir(path)? {
        let entry = entry?;
        match entry.file_type() {
            Ok(kind) => {
                listing.push(Listed { name: entry.file_name().into_vec().into(), kind, entry })
            }
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
    }
    Ok(listing)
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
