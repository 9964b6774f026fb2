//! Which folder is the root, and whether an index of it would pay.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use super::places::{self, Places};
use crate::index::rules::{Chain, IgnoreFlags, Level, Probes, VERSION_CONTROL, Verdict};
use crate::paths::as_bytes;
use crate::settings;
use crate::system::path::{Canonical, home_directory, is_made_up, is_temporary};

/// A folder that is no project gets an index from this many files, or this many bytes. Up to there a
/// scan takes about 20 ms.
const LARGE_FILES: u64 = 2000;
const LARGE_BYTES: u64 = 64 << 20;
/// No file counts for more, since a few huge files are seldom source and seldom text.
const MOST_BYTES_PER_FILE: u64 = 1 << 20;

static HOME: LazyLock<Option<PathBuf>> = LazyLock::new(|| home_directory()?.canonical().ok());

/// Whether `folder` is `/` or the home directory. A project there is not taken for the root.
pub fn is_too_wide(folder: &Path) -> bool {
    folder.parent().is_none() || HOME.as_deref() == Some(folder)
}

/// Whether `folder` is or holds the home directory, which is indexed only when `--root` names it.
pub fn holds_home(folder: &Path) -> bool {
    folder.parent().is_none() || HOME.as_ref().is_some_and(|home| home.starts_with(folder))
}

/// Whether no query may start a daemon for `folder`: it holds the home directory, or is the system's
/// temporary folder or one that the kernel makes up.
pub fn is_off_limits(folder: &Path) -> bool {
    holds_home(folder) || is_made_up(folder) || is_temporary(folder)
}

/// Whether `folder` has a strdb.toml or is a git work tree.
pub fn is_project(folder: &Path) -> bool {
    has_settings(folder) || folder.join(".git").exists()
}

pub(super) fn has_settings(folder: &Path) -> bool {
    folder.join(settings::FILE_NAME).is_file()
}

/// Whether the canonical folder `root` has an index, or the beginnings of one.
pub fn is_indexed(root: &Path) -> bool {
    places::has_state(&places::home(), root)
}

/// The root for the canonical folder `start`.
pub fn find_root(start: &Path) -> PathBuf {
    let nearest =
        |is_root: &dyn Fn(&Path) -> bool| start.ancestors().find(|f| is_root(f) && !is_too_wide(f));
    nearest(&has_settings)
        .or_else(|| nearest(&|folder| folder.join(".git").exists()))
        .or_else(|| nearest(&|folder| is_indexed(folder) && !is_off_limits(folder)))
        .unwrap_or(start)
        .to_owned()
}

/// Like [`find_root`], but the folder itself if the index of that root would leave it out.
pub fn root_holding(folder: &Path) -> PathBuf {
    let root = find_root(folder);
    if enclosing(folder, |outer| outer == root).is_some() { root } else { folder.to_owned() }
}

/// The indexed root that holds all of `inner`, such as a submodule, under the same settings. A search
/// gets the same answer from that one, so `inner` needs no index of its own.
pub fn enclosing_root(inner: &Path) -> Option<&Path> {
    let home = places::home();
    let outer = enclosing(inner, |folder| places::has_state(&home, folder))?;
    (!has_settings(inner) && !has_settings(outer)).then_some(outer)
}

/// The nearest folder above `inner` that `is_root`, if its index holds `inner`.
pub(super) fn enclosing(inner: &Path, is_root: impl Fn(&Path) -> bool) -> Option<&Path> {
    let outer =
        inner.ancestors().skip(1).find(|folder| is_root(folder) && !is_off_limits(folder))?;
    let mut chain = Chain::above(outer, false, &mut Probes::default());
    let steps: Vec<_> = inner.ancestors().take_while(|&folder| folder != outer).collect();
    let belongs = |folder: &&Path| {
        let parent = folder.parent().unwrap_or(outer);
        chain.push(&as_bytes(parent), Level::load(parent, false));
        let verdict =
            chain.verdict((&as_bytes(folder), true), IgnoreFlags::default(), 0, || Verdict::Silent);
        verdict != Verdict::Ignore && !VERSION_CONTROL.iter().any(|name| folder.ends_with(name))
    };
    steps.iter().rev().all(belongs).then_some(outer)
}

/// Whether `folder` holds enough for an index to pay. The projects in it do not
/// count, having indexes of their own; and if one of those exists, this one would only repeat it.
pub fn proves_large(folder: &Path) -> bool {
    let (mut count, mut bytes) = (0, 0);
    let chain = Chain::above(folder, false, &mut Probes::default());
    let is_large = any_file(folder, chain, &mut |size| {
        count += 1;
        bytes += size.min(MOST_BYTES_PER_FILE);
        count >= LARGE_FILES || bytes >= LARGE_BYTES
    });
    let is_repeated = |inner: &Places| inner.root.starts_with(folder) && is_project(&inner.root);
    is_large && !Places::all().is_ok_and(|all| all.iter().any(is_repeated))
}

/// Gives `is_enough` the size of each file that a search would read outside the projects, until it says yes.
/// What cannot be listed counts for nothing here, and the search itself reports it.
fn any_file(folder: &Path, mut chain: Chain, is_enough: &mut impl FnMut(u64) -> bool) -> bool {
    chain.push(&as_bytes(folder), Level::load(folder, false));
    folder.read_dir().into_iter().flatten().flatten().any(|entry| {
        let (path, Ok(facts)) = (entry.path(), entry.metadata()) else { return false };
        let (asked, flags) = ((&*as_bytes(&path), facts.is_dir()), IgnoreFlags::default());
        match chain.verdict(asked, flags, 0, || Verdict::Silent) {
            Verdict::Ignore => false,
            Verdict::Silent if entry.file_name().as_encoded_bytes().starts_with(b".") => false,
            _ if facts.is_dir() => !is_project(&path) && any_file(&path, chain.clone(), is_enough),
            _ => facts.is_file() && is_enough(facts.len()),
        }
    })
}
