//! Files that a change moved in from a part of the repository that is not compared, as when the compared
//! folder itself gets another name.

use bstr::ByteSlice;
use foldhash::HashSet;

use super::tree::Tree;
use super::{Base, objects};
use crate::Result;
use crate::paths::{self, as_bytes, as_path};
use crate::query::dupes::corpus::Corpus;

/// Adds to the old side the files that were deleted elsewhere since `commit`, if the new side has any added
/// ones that they may have become. A file outside the root gets a path that starts with `..`.
pub(super) fn add_origins(
    tree: &Tree,
    corpus: &Corpus,
    (commit, is_staged): (&str, bool),
    base: &mut Base,
) -> Result<()> {
    let old: HashSet<_> = base.old_versions.iter().map(|source| &source.path[..]).collect();
    if base.changed.iter().all(|path| old.contains(&path[..])) {
        return Ok(());
    }
    let prefix = tree.git.prefix()?;
    if prefix.is_empty() && corpus.scope.iter().any(Vec::is_empty) {
        return Ok(());
    }
    let is_compared =
        |path: &[u8]| path.strip_prefix(prefix).is_some_and(|own| corpus.is_in_scope(own));
    let comparison = objects::compare_everywhere(tree.git, commit, is_staged)?;
    let changes = Vec::from_iter(objects::changes(&comparison));
    let elsewhere = changes.iter().filter(|[old, _]| !is_compared(old.path));
    // What only moved from one place to another out there explains nothing here.
    let kept: HashSet<_> =
        elsewhere.clone().filter(|[old, _]| !old.is_file()).map(|[_, new]| new.id).collect();
    let deleted = elsewhere.filter(|[old, new]| !new.is_file() && !kept.contains(old.id));
    let deleted = Vec::from_iter(deleted.map(|[old, _]| (from_root(prefix, old.path), old)));

    let mut everywhere = corpus.with_sources(Vec::new());
    everywhere.scope.push(Vec::new());
    let objects = deleted.iter().map(|(path, object)| object.at(path));
    base.old_versions.extend(tree.sources(&everywhere, objects, &mut Vec::new())?);
    base.old_versions.sort_by(|a, b| paths::compare(&a.path, &b.path));
    Ok(())
}

/// The way from the root to `path`. Both that and the root's `prefix` start at the top of the repository.
fn from_root(prefix: &[u8], path: &[u8]) -> Vec<u8> {
    let mut folders = as_path(prefix).ancestors().enumerate();
    let shared =
        folders.find_map(|(up, folder)| Some((up, as_path(path).strip_prefix(folder).ok()?)));
    shared.map_or(path.to_vec(), |(up, rest)| [&b"../".repeatn(up), as_bytes(rest)].concat())
}
