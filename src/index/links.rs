//! Finds the files that were written under another name than their own.
//!
//! An event names the path that a write went through, and says nothing of the file's other hard
//! links. While that path still leads to the file, its inode gives them away. Once it does not,
//! nothing is left to ask, and every file's stamp has to be compared.

use std::collections::VecDeque;
use std::path::Path;

use foldhash::HashSet;
use rayon::prelude::*;

use super::absolute;
use super::catalogue::{Entry, File, Node};
use super::listing::is_rule_name;
use crate::paths;
use crate::stamp::Stamp;
use crate::system::fs::own_facts_at;

/// How many former names are remembered. They matter only while a program keeps the file open.
const MOST_FORMER_NAMES: usize = 256;
/// How many files are checked without an event. Each costs every query a `stat`.
const MOST_UNWATCHED: usize = 64;

/// Paths that once were one of a file's several names. A program that opened the file by such a name
/// raises events under it for as long as it writes, even after another file has taken the name.
#[derive(Default)]
pub(super) struct FormerNames(VecDeque<(Vec<u8>, u64)>);

impl FormerNames {
    /// Takes note of the names that linked files lose when `new` replaces `old` at `path`.
    /// Returns their inodes.
    pub fn note(&mut self, path: &[u8], old: Option<&Entry>, new: Option<&Entry>) -> Vec<u64> {
        let mut inodes = Vec::new();
        let Some(old) = old else { return inodes };
        old.walk(&mut path.to_vec(), &mut |name, entry| {
            let Some(old) = file(entry).filter(|old| old.has_other_names) else { return };
            let now = new.and_then(|new| new.find(&name[path.len()..])).and_then(file);
            if now.is_none_or(|now| now.inode != old.inode) {
                self.0.truncate(MOST_FORMER_NAMES - 1);
                self.0.push_front((name.to_vec(), old.inode));
                inodes.push(old.inode);
            }
        });
        inodes
    }

    /// The inodes that a write to `path` may have gone to, besides the one that is there now.
    pub fn inodes<'a>(&'a self, path: &'a [u8]) -> impl Iterator<Item = u64> + 'a {
        self.0.iter().filter(move |(name, _)| name == path).map(|&(_, inode)| inode)
    }
}

/// Files that lost a name together with its folder. A program that has one open by that name raises no
/// event at all, so they are compared by their stamps before each query.
#[derive(Default)]
pub(super) struct Unwatched(VecDeque<Vec<u8>>);

impl Unwatched {
    pub fn add(&mut self, paths: Vec<Vec<u8>>) {
        for path in paths.into_iter().take(MOST_UNWATCHED) {
            self.0.retain(|known| *known != path);
            self.0.truncate(MOST_UNWATCHED - 1);
            self.0.push_front(path);
        }
    }

    pub fn changed(&self, root: &Path, tree: &Entry) -> Vec<Vec<u8>> {
        let has_changed = |path: &&Vec<u8>| {
            tree.find(path)
                .and_then(file)
                .is_some_and(|file| !is_vouched_for(root, path, file.stamp))
        };
        self.0.iter().filter(has_changed).cloned().collect()
    }
}

/// A file made with `O_TMPFILE` keeps the name `#INODE` in events, even once it is linked.
pub(super) fn inode_of_unnamed(path: &[u8]) -> Option<u64> {
    str::from_utf8(paths::split(path).1.strip_prefix(b"#")?).ok()?.parse().ok()
}

/// The paths of the files that are one of these inodes.
pub(super) fn names_of(tree: &Entry, inodes: &HashSet<u64>) -> Vec<Vec<u8>> {
    let mut names = Vec::new();
    for_each_file(tree, |path, file| {
        if inodes.contains(&file.inode) {
            names.push(path.to_vec());
        }
    });
    names
}

/// The paths of the files whose stamps no longer vouch for them.
pub(super) fn restamped(root: &Path, tree: &Entry) -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for_each_file(tree, |path, file| files.push((path.to_vec(), file.stamp)));
    let has_changed = |(path, stamp): &(Vec<u8>, Stamp)| !is_vouched_for(root, path, *stamp);
    files.into_par_iter().filter(has_changed).map(|(path, _)| path).collect()
}

fn is_vouched_for(root: &Path, path: &[u8], stamp: Stamp) -> bool {
    own_facts_at(&absolute(root, path)).is_ok_and(|now| stamp.vouches_for(Stamp::of(now)))
}

/// Visits the files whose content matters: the members, and ignore files even if they are ignored.
fn for_each_file(tree: &Entry, mut visit: impl FnMut(&[u8], &File)) {
    tree.walk(&mut Vec::new(), &mut |path, entry| {
        let matters = entry.member().is_some() || is_rule_name(&entry.name);
        if let Some(file) = file(entry).filter(|_| matters) {
            visit(path, file);
        }
    });
}

fn file(entry: &Entry) -> Option<&File> {
    if let Node::File(file) = &entry.node { Some(file) } else { None }
}
