//! Paths as bytes, since a file name need not be Unicode. On every system they have slashes between their
//! names. A path *within* a root has no leading or trailing slash, and the root itself is the empty path.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::path::{Component, Path, PathBuf};

use crate::strings::common_prefix;
use crate::system::path::{Canonical, SEPARATOR};
pub use crate::system::path::{as_bytes, as_path, is_descriptor};

/// `path` for a message. Its control characters are escaped, so that it can neither drive a terminal nor
/// begin a line of a log.
pub fn printable(path: &Path) -> String {
    let shown = |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.into() };
    path.to_string_lossy().chars().map(shown).collect()
}

/// `path` relative to `root`, if it lies there.
pub fn within<'a>(root: &Path, path: &'a Path) -> Option<Cow<'a, [u8]>> {
    path.strip_prefix(root).ok().map(as_bytes)
}

/// The canonical form of a path whose last parts may not exist yet.
pub fn settled(path: &Path) -> PathBuf {
    match (path.canonical(), path.parent().zip(path.file_name())) {
        (Ok(canonical), _) => canonical,
        (Err(_), Some((parent, name))) => settled(parent).join(name),
        (Err(_), None) => path.to_owned(),
    }
}

/// The relative path that leads from the folder `start` to `path`. Neither has a `..` or a link in it.
pub(crate) fn way(start: &Path, path: &Path) -> Vec<u8> {
    let mut folders = start.ancestors().enumerate();
    let shared = folders.find_map(|(up, folder)| Some((up, path.strip_prefix(folder).ok()?)));
    let (up, rest) = shared.unwrap_or((0, path));
    let steps = std::iter::repeat_n(Component::ParentDir, up).chain(rest.components());
    as_bytes(&steps.collect::<PathBuf>()).to_vec()
}

/// Where `path` leads from `start`, which has no link in it, with each leading `..` taken as a step up.
pub fn follow(start: &Path, path: &[u8]) -> PathBuf {
    let mut full = start.to_owned();
    for step in as_path(path).components() {
        if step != Component::ParentDir || full.ends_with("..") || !full.pop() {
            full.push(step);
        }
    }
    full
}

/// The top of the git work tree that `path` lies in.
pub fn repository_top(path: &Path) -> Option<&Path> {
    path.ancestors().find(|folder| folder.join(".git").exists())
}

/// `path` without its `.` parts, and without a slash at its end.
pub(crate) fn normal(path: &Path) -> Vec<u8> {
    let parts = path.components().filter(|part| *part != Component::CurDir);
    as_bytes(&parts.collect::<PathBuf>()).to_vec()
}

/// Makes a path within `root` lead from wherever `root` does.
pub(crate) fn start_at(root: &Path, path: &mut Vec<u8>) {
    *path = as_bytes(&follow(root, path)).to_vec();
}

pub(crate) fn push(path: &mut Vec<u8>, name: &[u8]) {
    push_after(path, b'/', name);
}

/// For a path that is shown as the user wrote it, and may have the system's own separator.
pub(crate) fn push_after(path: &mut Vec<u8>, separator: u8, name: &[u8]) {
    if path.last().is_some_and(|&last| last != b'/' && last != SEPARATOR) {
        path.push(separator);
    }
    path.extend_from_slice(name);
}

pub(crate) fn join(folder: &[u8], name: &[u8]) -> Vec<u8> {
    let mut path = Vec::with_capacity(folder.len() + 1 + name.len());
    path.extend_from_slice(folder);
    push(&mut path, name);
    path
}

pub(crate) fn names(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|name| !name.is_empty())
}

/// The folder and the last name.
pub(crate) fn split(path: &[u8]) -> (&[u8], &[u8]) {
    memchr::memrchr2(b'/', SEPARATOR, path)
        .map_or((&[], path), |slash| (&path[..slash], &path[slash + 1..]))
}

/// Whether `path` is `folder` or lies below it.
pub(crate) fn is_under(path: &[u8], folder: &[u8]) -> bool {
    let is_boundary = |rest: &[u8]| rest.first().is_none_or(|&next| next == b'/');
    folder.is_empty() || path.strip_prefix(folder).is_some_and(is_boundary)
}

/// The order of a depth-first walk over sorted names, which is that of `rg --sort path`.
pub(crate) fn compare(a: &[u8], b: &[u8]) -> Ordering {
    let shared = common_prefix(a, b);
    let next = |path: &[u8]| path.get(shared).map(|&byte| (byte != b'/', byte));
    next(a).cmp(&next(b))
}

#[test]
fn a_folder_sorts_before_longer_names() {
    let mut paths = [&b"a.c"[..], b"a/z", b"a-b", b"a"];
    paths.sort_by(|a, b| compare(a, b));
    assert_eq!(paths, [&b"a"[..], b"a/z", b"a-b", b"a.c"]);
    assert!(is_under(b"a/z", b"a") && !is_under(b"a.c", b"a"));
}
