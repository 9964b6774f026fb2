//! Finds where the disk differs from the catalogue, for a tree that raises no events. That happens before
//! each query, and mostly finds nothing. So nothing is built, and no ignore rule is asked again.

use std::path::Path;

use rayon::prelude::*;
use rustix::fs::FileType;

use super::absolute;
use super::catalogue::{Entry, Folder, Node};
use super::folder::{Listed, OpenFolder};
use crate::paths;
use crate::stamp::Stamp;

/// The paths, at or below the folder `path`, that have to be listed again.
pub(super) fn below(
    root: &Path,
    path: &[u8],
    entry: &Entry,
    listed: &(dyn Fn() + Sync),
) -> Vec<Vec<u8>> {
    // The stamp of an ignore file's entry may be later than the rules, if the writer has read it since.
    let has_its_rules = entry.level().is_none_or(|level| !level.sources.changed());
    let Some(folder) = entry.folder().filter(|_| has_its_rules) else { return vec![path.to_vec()] };
    let Ok((open, listing)) = OpenFolder::list(&absolute(root, path)) else {
        return vec![path.to_vec()];
    };
    listed();
    let mut is_same = vec![false; folder.entries().len()];
    let mut new = Vec::new();
    for Listed { name, kind } in listing {
        match folder.position(&name) {
            Ok(at) => is_same[at] = is_unchanged(&folder.entries()[at], kind, &open),
            Err(_) if kind.is_dir() || kind.is_file() || kind.is_symlink() => {
                new.push(paths::join(path, &name))
            }
            Err(_) => {}
        }
    }
    drop(open);
    let inner = |(entry, is_same): (&Entry, bool)| match is_same {
        true => below(root, &paths::join(path, &entry.name), entry, listed),
        false => vec![paths::join(path, &entry.name)],
    };
    new.extend(unsettled(folder, is_same).into_par_iter().map(inner).collect::<Vec<_>>().concat());
    new
}

/// The entries that have changed or are folders, each with whether it is the same.
fn unsettled(folder: &Folder, is_same: Vec<bool>) -> Vec<(&Entry, bool)> {
    let entries = folder.entries().iter().zip(is_same);
    entries.filter(|(entry, is_same)| !is_same || entry.folder().is_some()).collect()
}

fn is_unchanged(entry: &Entry, kind: FileType, folder: &OpenFolder) -> bool {
    match &entry.node {
        Node::File(file) => {
            folder.stat(&entry.name).is_ok_and(|now| file.stamp.vouches_for(Stamp::of(&now)))
        }
        // Unless it is left out on purpose, it had just gone when it was to be listed.
        Node::Unlisted => kind.is_dir() && entry.is_left_out(),
        Node::Folder(_) | Node::Unreadable(_) => kind.is_dir(),
        Node::Symlink => kind.is_symlink(),
    }
}
