//! Files that a change moved in from a part of the repository that is not compared, as when the compared
//! folder itself gets another name.

use foldhash::HashSet;

use super::tree::Tree;
use super::{Base, objects};
use crate::Result;
use crate::paths::{self, as_path};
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
    let from_root = |path| paths::way(as_path(prefix), as_path(path));
    let deleted = Vec::from_iter(deleted.map(|[old, _]| (from_root(old.path), old)));

    let mut everywhere = corpus.with_sources(Vec::new());
    everywhere.scope.push(Vec::new());
    everywhere.parts = Default::default();
    let objects = deleted.iter().map(|(path, object)| object.at(path));
    base.old_versions.extend(tree.sources(&everywhere, objects, &mut Vec::new())?);
    base.old_versions.sort_by(|a, b| paths::compare(&a.path, &b.path));
    Ok(())
}
