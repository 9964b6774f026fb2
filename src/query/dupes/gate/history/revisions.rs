//! Which commits a change is held against.

use bstr::ByteSlice;

use super::git::Git;
use crate::Result;
use crate::error::invalid;
use crate::note::Note;
use crate::paths::{as_path, repository_top};

/// What a change starts from.
pub(super) struct Start {
    /// One for each parent of a merge that is under way, and for each merge base. Before the first commit
    /// it is the empty tree.
    pub commits: Vec<String>,
    pub is_merging: bool,
    /// Whether there is no commit yet.
    pub is_first: bool,
}

/// `notes` gets anything that the user should know.
pub(super) fn start(git: &Git, revision: &str, notes: &mut Vec<Note>) -> Result<Start> {
    let mut merging = merge_heads(git)?;
    let head = commit(git, "HEAD");
    if head.is_none() {
        git.check_version()?;
    }
    merging.extend(head.iter().flat_map(|head| other_parents_in_jj(git, head, notes)));
    let (is_first, is_merging) = (head.is_none(), !merging.is_empty());
    let parents = Vec::from_iter(head.into_iter().chain(merging));
    let commits = match revision {
        "HEAD" | "@" if is_first => {
            vec![text(&git.line(&["hash-object", "-t", "tree", "--stdin"])?)]
        }
        "HEAD" | "@" => parents,
        _ => merge_bases(git, revision, &parents, notes)?,
    };
    Ok(Start { commits, is_merging, is_first })
}

fn merge_bases(
    git: &Git,
    revision: &str,
    parents: &[String],
    notes: &mut Vec<Note>,
) -> Result<Vec<String>> {
    let Some(named) = commit(git, revision) else {
        return Err(invalid(format!(
            "git does not know the revision `{revision}`. In a shallow clone, fetch it first: \
             `git fetch --unshallow`, or `fetch-depth: 0` on GitHub and `GIT_DEPTH: 0` on GitLab"
        )));
    };
    let mut bases = Vec::new();
    for parent in parents {
        let listed = git.run(&["merge-base", "--all", &named, parent]).unwrap_or_default();
        bases.extend(listed.lines().map(text));
    }
    bases.sort();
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

/// Where jj shares a folder with git, the working copy may be a merge, and HEAD is only its first parent.
fn other_parents_in_jj(git: &Git, head: &str, notes: &mut Vec<Note>) -> Vec<String> {
    if !repository_top(git.root).is_some_and(|top| top.join(".jj").is_dir()) {
        return Vec::new();
    }
    // The first two flags keep jj from recording anything.
    let flags = ["--ignore-working-copy", "--at-operation=@", "--color=never", "--no-pager"];
    let log = ["log", "--no-graph", "-r", "parents(@)", "-T", r#"commit_id ++ "\n""#];
    let listed = match git.program("jj").args(flags).args(log).output() {
        Ok(output) if output.status.success() => Ok(output.stdout),
        Ok(output) => Err(text(output.stderr.lines().next().unwrap_or_default())),
        Err(error) => Err(error.to_string()),
    };
    let listed = listed.map_err(|cause| notes.push(Note::NoAnswerFromJj { cause }));
    let (own, others): (Vec<_>, _) =
        listed.unwrap_or_default().lines().map(text).partition(|parent| parent == head);
    // If git has moved HEAD since jj last ran, that working copy is not this one.
    if own.is_empty() { Vec::new() } else { others }
}

fn text(bytes: &[u8]) -> String {
    bytes.to_str_lossy().into_owned()
}
