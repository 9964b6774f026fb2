//! Finds where the disk differs from the catalogue, for a tree that raises no events. That happens before
//! each query, and mostly finds nothing. So nothing is built, and no ignore rule is asked again.

use std::path::Path;

use foldhash::HashSet;
use rayon::prelude::*;

use super::absolute;
use super::catalogue::{Entry, Folder, Node};
use super::listing::is_marker;
use crate::paths;
use crate::stamp::Stamp;
use crate::system::fs::{self, Kind, Listed, OpenFolder};

/// The paths at which the disk may differ from `tree`. `listed` is called for each folder that is read.
pub(super) fn everywhere(root: &Path, tree: &Entry, listed: &(dyn Fn() + Sync)) -> Vec<Vec<u8>> {
    below(root, b"", tree, true, listed)
}

/// The same, of the folders that hold the `hints`. A folder that is itself hinted at may be another one now.
pub(super) fn around(
    root: &Path,
    tree: &Entry,
    hints: impl Iterator<Item = Vec<u8>>,
) -> Vec<Vec<u8>> {
    let hints = Vec::from_iter(hints);
    let folder_at = |path: &[u8]| tree.find(path).filter(|own| own.folder().is_some());
    let outer = HashSet::from_iter(hints.iter().map(|hint| paths::split(hint).0));
    let compare = |path| Some(below(root, path, folder_at(path)?, false, &|| {}));
    let hinted = hints.iter().filter(|hint| folder_at(hint).is_some()).cloned();
    outer.into_iter().filter_map(compare).flatten().chain(hinted).collect()
}

fn below(
    root: &Path,
    path: &[u8],
    entry: &Entry,
    is_recursive: bool,
    listed: &(dyn Fn() + Sync),
) -> Vec<Vec<u8>> {
    // The stamp of an ignore file's entry may be later than the rules, if the writer has read it since.
    let has_its_rules = entry.level().is_none_or(|level| !level.sources.changed());
    let Some(folder) = entry.folder().filter(|_| has_its_rules) else { return vec![path.to_vec()] };
    let Ok((open, listing)) = fs::list(&absolute(root, path)) else {
        return vec![path.to_vec()];
    };
    listed();
    let mut is_same = vec![None; folder.entries().len()];
    let mut new = Vec::new();
    for Listed { name, kind, is_hidden } in listing {
        match folder.position(&name) {
            Ok(at) => {
                let entry = &folder.entries()[at];
                is_same[at] =
                    Some(entry.is_hidden == is_hidden && is_unchanged(entry, kind, &open));
            }
            Err(_) if kind != Kind::Other && !is_marker(&name) => {
                new.push(paths::join(path, &name))
            }
            Err(_) => {}
        }
    }
    // A disk that ignores case or normalises names still answers to a name that it now spells otherwise.
    let is_respelled = |(entry, is_same): (&Entry, &Option<bool>)| {
        is_same.is_none() && open.facts(&entry.name).is_ok()
    };
    if folder.entries().iter().zip(&is_same).any(is_respelled) {
        return vec![path.to_vec()];
    }
    drop(open);
    let inner = |(entry, is_same): (&Entry, bool)| match (is_same, paths::join(path, &entry.name)) {
        (true, path) if is_recursive => below(root, &path, entry, true, listed),
        (true, _) => Vec::new(),
        (false, path) => vec![path],
    };
    new.extend(unsettled(folder, is_same).into_par_iter().map(inner).collect::<Vec<_>>().concat());
    new
}

/// The entries that have changed or are folders, each with whether it is the same.
fn unsettled(folder: &Folder, is_same: Vec<Option<bool>>) -> Vec<(&Entry, bool)> {
    let entries = folder.entries().iter().zip(is_same.into_iter().map(|own| own == Some(true)));
    entries.filter(|(entry, is_same)| !is_same || entry.folder().is_some()).collect()
}

fn is_unchanged(entry: &Entry, kind: Kind, folder: &OpenFolder) -> bool {
    match &entry.node {
        Node::File(file) => {
            folder.facts(&entry.name).is_ok_and(|now| file.stamp.vouches_for(Stamp::of(now)))
        }
        // Unless it is left out on purpose, it had just gone when it was to be listed.
        Node::Unlisted => kind == Kind::Folder && entry.is_left_out(),
        Node::Folder(_) | Node::Unreadable(_) => kind == Kind::Folder,
        Node::Symlink => kind == Kind::Link,
    }
}
