//! Which commits a change is held against.

use bstr::ByteSlice;

use super::git::Git;
use crate::Result;
use crate::error::invalid;
use crate::note::Note;
use crate::paths::as_path;

/// The commits that the change starts from: one, or while a merge is under way, one for each parent.
/// Before the first commit it is the empty tree. `notes` gets anything that the user should know.
pub(super) fn bases(git: &Git, revision: &str, notes: &mut Vec<Note>) -> Result<Vec<String>> {
    let merging = merge_heads(git)?;
    let mut parents = Vec::from_iter(commit(git, "HEAD"));
    let is_head = matches!(revision, "HEAD" | "@");
    if is_head && parents.is_empty() {
        return Ok(vec![text(&git.line(&["hash-object", "-t", "tree", "--stdin"])?)]);
    }
    parents.extend(merging);
    if is_head {
        return Ok(parents);
    }
    let Some(named) = commit(git, revision) else {
        return Err(invalid(format!(
            "git does not know the revision `{revision}`. In a shallow clone, fetch it first: \
             `git fetch --unshallow`, or `fetch-depth: 0` on GitHub and `GIT_DEPTH: 0` on GitLab"
        )));
    };
    let merge_base =
        |parent: &String| git.line(&["merge-base", &named, parent]).ok().map(|base| text(&base));
    let mut bases: Vec<_> = parents.iter().filter_map(merge_base).collect();
    bases.dedup();
    if bases.is_empty() {
        notes.push(Note::NoMergeBase { revision: revision.into() });
        bases.push(named);
    }
    Ok(bases)
}

fn commit(git: &Git, revision: &str) -> Option<String> {
    let name = format!("{revision}^{{commit}}");
    git.line(&["rev-parse", "--verify", "--end-of-options", &name]).ok().map(|commit| text(&commit))
}

/// The commits that are being merged into HEAD. Fails outside a repository.
fn merge_heads(git: &Git) -> Result<Vec<String>> {
    let path = git.line(&["rev-parse", "--git-path", "MERGE_HEAD"])?;
    let listed = std::fs::read(git.root.join(as_path(&path))).unwrap_or_default();
    // When git runs the hook of a merge without conflicts, it has named them only in variables.
    let mut heads: Vec<_> =
        listed.lines().chain(git.variables_named("GITHEAD_")).map(text).collect();
    heads.sort();
    heads.dedup();
    Ok(heads.iter().filter_map(|head| commit(git, head)).collect())
}

fn text(bytes: &[u8]) -> String {
    bytes.to_str_lossy().into_owned()
}
