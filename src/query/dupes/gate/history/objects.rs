//! What git's index and trees hold under the root. Paths are relative to the root.

use bstr::ByteSlice;
use foldhash::HashSet;

use super::git::Git;
use crate::Result;
use crate::paths::as_path;

/// The flags that make a comparison one that [`changes`] can read.
const RAW: [&str; 4] = ["--raw", "-z", "--no-renames", "--no-abbrev"];
const SUBMODULE_MODE: &[u8] = b"160000";

/// One version of a path.
#[derive(Clone, Copy)]
pub(super) struct Object<'a> {
    pub path: &'a [u8],
    mode: &'a [u8],
    pub id: &'a [u8],
}

impl<'a> Object<'a> {
    /// The same version, under another name.
    pub fn at(self, path: &'a [u8]) -> Self {
        Self { path, ..self }
    }

    /// Not a symlink, not a submodule, and not absent.
    pub fn is_file(&self) -> bool {
        self.mode.starts_with(b"100")
    }

    pub fn is_submodule(&self) -> bool {
        self.mode == SUBMODULE_MODE
    }
}

/// An entry of git's index.
pub(super) struct Staged<'a> {
    pub object: Object<'a>,
    /// Whether git was told not to look at the file.
    pub is_assumed_unchanged: bool,
    /// Whether the file is meant to be missing, as in a sparse checkout.
    pub skips_work_tree: bool,
    pub has_conflict: bool,
}

pub(super) const LIST_INDEX: [&str; 4] = ["ls-files", "--stage", "-v", "-z"];

/// The entries in what [`LIST_INDEX`] prints.
pub(super) fn index(listing: &[u8]) -> impl Iterator<Item = Staged<'_>> {
    listing.split_str("\0").filter_map(|entry| {
        let (facts, path) = entry.split_once_str("\t")?;
        let mut facts = facts.split(|&byte| byte == b' ');
        let (tag, mode, id, stage) = (facts.next()?, facts.next()?, facts.next()?, facts.next()?);
        Some(Staged {
            object: Object { path, mode, id },
            is_assumed_unchanged: tag.first()?.is_ascii_lowercase(),
            skips_work_tree: tag.eq_ignore_ascii_case(b"S"),
            has_conflict: stage != b"0",
        })
    })
}

/// What git has to tell of the files that differ between `commit` and the index, or without one,
/// between the index and the work tree.
pub(super) fn compare(git: &Git, commit: Option<&str>) -> Result<Vec<u8>> {
    let command: &[&str] = match commit {
        Some(commit) => &["diff-index", "--cached", commit],
        None => &["diff-files"],
    };
    git.run(&[command, &RAW, &["--relative", "--ignore-submodules=none", "--"]].concat())
}

/// The same between `commit` and the work tree, or if `is_staged` the index, in the whole repository. Its
/// paths start at the top.
pub(super) fn compare_everywhere(git: &Git, commit: &str, is_staged: bool) -> Result<Vec<u8>> {
    let side = if is_staged { &["--cached"][..] } else { &[] };
    git.run(&[&["diff-index", commit], side, &RAW, &["--ignore-submodules", "--"]].concat())
}

/// The earlier and the later version of each path in what [`compare`] gives.
pub(super) fn changes(comparison: &[u8]) -> impl Iterator<Item = [Object<'_>; 2]> {
    let mut fields = comparison.split_str("\0");
    std::iter::from_fn(move || {
        let (facts, path) = (fields.next()?.strip_prefix(b":")?, fields.next()?);
        let mut facts = facts.split(|&byte| byte == b' ');
        let [old, new] = [facts.next()?, facts.next()?];
        Some([
            Object { path, mode: old, id: facts.next()? },
            Object { path, mode: new, id: facts.next()? },
        ])
    })
}

pub(super) fn earlier(comparison: &[u8]) -> impl Iterator<Item = Object<'_>> {
    changes(comparison).map(|[earlier, _]| earlier)
}

/// The paths at which the work tree holds just these objects, whatever the files' times say.
pub(super) fn same_on_disk<'a>(git: &Git, objects: &[Object<'a>]) -> Result<HashSet<&'a [u8]>> {
    let is_plain = |object: &&Object| {
        !object.path.contains(&b'\n')
            && !object.path.starts_with(b"\"")
            && git.root.join(as_path(object.path)).is_file()
    };
    let objects: Vec<_> = objects.iter().filter(is_plain).collect();
    if objects.is_empty() {
        return Ok(HashSet::default());
    }
    let prefix = git.prefix()?;
    let paths: Vec<u8> =
        objects.iter().flat_map(|object| [prefix, object.path, b"\n"].concat()).collect();
    // If git cannot read one, all count as changed, and are compared by their tokens.
    let ids = git.run_with_input(&["hash-object", "--stdin-paths"], &paths).unwrap_or_default();
    Ok(objects
        .iter()
        .zip(ids.lines())
        .filter(|(object, id)| object.id == *id)
        .map(|(object, _)| object.path)
        .collect())
}
