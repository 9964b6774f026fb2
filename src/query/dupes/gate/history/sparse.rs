//! The files that a sparse checkout lacks, which are read from git so that it is judged as a full one is.

use foldhash::HashSet;

use super::tree::Tree;
use super::{contents, objects};
use crate::Result;
use crate::note::SkipReason;
use crate::paths::as_path;
use crate::query::dupes::Skipped;
use crate::query::dupes::corpus::Corpus;

/// They are all held in memory, and a checkout is often sparse because its repository is huge.
const MOST_BYTES: u64 = 256 << 20;

/// Adds the absent files to the corpus. If there are too many, or git would have to download them, only those
/// that the `comparisons` name are added, and the folders of the others are `left_out`.
pub(super) fn fill_in(
    tree: &Tree,
    corpus: &mut Corpus,
    comparisons: &[Vec<u8>],
    left_out: &mut Vec<Skipped>,
) -> Result<()> {
    let root = corpus.root;
    let is_missing = |path: &[u8]| root.join(as_path(path)).symlink_metadata().is_err();
    let absent =
        tree.index.values().filter(|entry| entry.skips_work_tree).map(|entry| entry.object);
    let mut absent = Vec::from_iter(
        absent.filter(|object| tree.belongs(corpus, object) && is_missing(object.path)),
    );
    if absent.is_empty() {
        return Ok(());
    }
    if tree.git.is_partial_clone()? || contents::size(tree.git, &absent)? > MOST_BYTES {
        let changed = comparisons.iter().flat_map(|comparison| objects::earlier(comparison));
        let changed: HashSet<_> = changed.map(|object| object.path).collect();
        let unread = absent.extract_if(.., |object| !changed.contains(object.path));
        let names: HashSet<_> = unread.map(|object| outermost(object.path, is_missing)).collect();
        left_out.extend(names.iter().map(|name| Skipped::because(name, SkipReason::NotCheckedOut)));
    }
    let sources = tree.sources(corpus, absent.into_iter(), left_out)?;
    corpus.sources.extend(sources);
    corpus.sort();
    Ok(())
}

/// The outermost folder of `path` that `is_missing`, or else the path itself.
fn outermost(path: &[u8], is_missing: impl Fn(&[u8]) -> bool) -> &[u8] {
    let mut folders = memchr::memchr_iter(b'/', path).map(|slash| &path[..slash]);
    folders.find(|folder| is_missing(folder)).unwrap_or(path)
}
