//! The two sides of a change, from git.
//!
//! Both sides are the same corpus, under today's ignore rules and settings, and differ only in the
//! files that the change touches. So whatever is left out of one is left out of the other.

mod contents;
mod git;
mod objects;
mod revisions;

use bstr::ByteSlice;
use foldhash::{HashMap, HashSet};

use crate::Result;
use crate::error::invalid;
use crate::given::Environment;
use crate::index::View;
use crate::note::{Note, SkipReason};
use crate::paths::{self, as_path, printable};
use crate::query::dupes::Skipped;
use crate::query::dupes::corpus::{Corpus, Origin, Source};
use crate::text::decode::decode;
use git::Git;
use objects::{Object, Staged};
use revisions::Start;

/// How the corpus differs from one commit.
pub(crate) struct Base {
    /// The sources that the commit lacks or has otherwise, in path order.
    pub changed: Vec<Vec<u8>>,
    /// The commit's version of each source that has changed or gone, in path order.
    pub old_versions: Vec<Source>,
}

pub(crate) struct History {
    /// One for each commit that the change [starts from](Start).
    pub bases: Vec<Base>,
    /// What the change touches and cannot be compared.
    pub left_out: Vec<Skipped>,
    pub notes: Vec<Note>,
    pub is_merging: bool,
    /// Whether there is no commit yet.
    pub is_first: bool,
}

/// Compares `corpus` with `revision`. If `is_staged`, it first becomes what git's index holds.
pub(crate) fn read(
    corpus: &mut Corpus,
    view: &View,
    (revision, is_staged): (&str, bool),
    environment: &Environment,
) -> Result<History> {
    let (git, mut notes) = (Git::new(corpus.root, environment)?, Vec::new());
    let Start { commits, is_merging, is_first } = revisions::start(&git, revision, &mut notes)?;
    // On a large tree, each of the three takes a good part of the whole run.
    let (listing, unstaged, comparisons) = std::thread::scope(|scope| {
        let unstaged = scope.spawn(|| objects::compare(&git, None));
        let listing = git.run(&objects::LIST_INDEX);
        let comparisons: Result<Vec<_>> =
            commits.iter().map(|commit| objects::compare(&git, Some(commit))).collect();
        (listing, crate::error::join(unstaged), comparisons)
    });
    let (listing, unstaged, comparisons) = (listing?, unstaged?, comparisons?);
    let index: HashMap<_, _> =
        objects::index(&listing).map(|entry| (entry.object.path, entry)).collect();
    let tree = Tree { git: &git, view, index };
    tree.drop_what_git_ignores(corpus)?;
    let edited = tree.edited_on_disk(corpus, &unstaged)?;
    let mut history =
        History { bases: Vec::new(), left_out: Vec::new(), notes, is_merging, is_first };
    if is_staged {
        tree.stage(corpus, &edited, &comparisons, &mut history.left_out)?;
    }
    for comparison in &comparisons {
        // The version in the commit wins over that in the index, which is the commit's otherwise.
        let mut earlier: HashMap<_, _> =
            edited.iter().filter(|_| !is_staged).map(|object| (object.path, *object)).collect();
        earlier.extend(objects::earlier(comparison).map(|object| (object.path, object)));
        history.bases.push(tree.base(corpus, &earlier, &mut history.left_out)?);
    }
    history.left_out.sort_by(|a, b| paths::compare(&a.path, &b.path));
    history.left_out.dedup();
    Ok(history)
}

/// The commit that is checked out, abbreviated, if the root is in a repository that has one.
pub(crate) fn head(root: &std::path::Path, environment: &Environment) -> Option<String> {
    let commit =
        Git::new(root, environment).ok()?.line(&["rev-parse", "--short=12", "HEAD"]).ok()?;
    String::from_utf8(commit).ok()
}

impl Base {
    /// The corpus as the commit had it.
    pub fn corpus<'a>(&self, now: &Corpus<'a>) -> Corpus<'a> {
        let changed: HashSet<_> = self.changed.iter().map(Vec::as_slice).collect();
        let unchanged = now.sources.iter().filter(|source| !changed.contains(&source.path[..]));
        let mut then = now.with_sources(unchanged.chain(&self.old_versions).cloned().collect());
        then.sort();
        then
    }
}

/// Files as git holds them.
#[derive(Default)]
struct Versions<'a> {
    /// In path order.
    sources: Vec<Source>,
    /// Those that Git LFS would have to download.
    not_at_hand: HashSet<&'a [u8]>,
}

/// The work tree beside git's index.
struct Tree<'a> {
    git: &'a Git<'a>,
    view: &'a View,
    index: HashMap<&'a [u8], Staged<'a>>,
}

impl<'a> Tree<'a> {
    /// The catalogue follows ripgrep, which does not know all of git's configuration. What git would never
    /// commit is no part of a change.
    fn drop_what_git_ignores(&self, corpus: &mut Corpus) -> Result<()> {
        let is_untracked = |path: &&[u8]| {
            !self.index.contains_key(path)
                && self.submodule_of(path).is_none()
                && self.view.repository_of(path).is_none()
        };
        let untracked = corpus.sources.iter().map(|source| &source.path[..]).filter(is_untracked);
        // After `./`, no name is taken for the magic of a pathspec.
        let paths = Vec::from_iter(untracked.flat_map(|path| [b"./", path, b"\0"].concat()));
        if !paths.is_empty() {
            let listed = self.git.look_up(&["check-ignore", "--stdin", "-z"], &paths)?;
            let ignored: HashSet<_> =
                listed.split_str("\0").filter_map(|path| path.strip_prefix(b"./")).collect();
            corpus.sources.retain(|source| !ignored.contains(&source.path[..]));
        }
        Ok(())
    }

    /// The index's version of each source and submodule that is different on disk, or missing.
    fn edited_on_disk(&self, corpus: &Corpus, unstaged: &'a [u8]) -> Result<Vec<Object<'a>>> {
        let is_hidden_from_git = |entry: &&Staged| match entry.skips_work_tree {
            true => corpus.position(entry.object.path).is_some(),
            false => entry.is_assumed_unchanged,
        };
        let hidden = self.index.values().filter(is_hidden_from_git).map(|entry| entry.object);
        let mut suspects: Vec<_> = objects::earlier(unstaged).chain(hidden).collect();
        suspects.retain(|object| object.is_submodule() || corpus.may_take(object.path));
        let same = objects::same_on_disk(self.git, &suspects)?;
        suspects.retain(|object| !same.contains(object.path));
        Ok(suspects)
    }

    /// Makes the corpus what would be committed.
    fn stage(
        &self,
        corpus: &mut Corpus,
        edited: &[Object],
        comparisons: &[Vec<u8>],
        left_out: &mut Vec<Skipped>,
    ) -> Result<()> {
        if let Some(entry) = self.index.values().find(|entry| entry.has_conflict) {
            let path = printable(as_path(entry.object.path));
            return Err(invalid(format!(
                "{path} has a conflict, so it is not clear what is staged; resolve it, and `git add` it"
            )));
        }
        // A sparse checkout lacks even files that a merge has changed.
        let changed = comparisons.iter().flat_map(|comparison| objects::earlier(comparison));
        let missing =
            changed.map(|object| object.path).filter(|path| corpus.position(path).is_none());
        let paths: HashSet<_> = edited.iter().map(|object| object.path).chain(missing).collect();
        let staged = paths.iter().filter_map(|path| Some(self.index.get(path)?.object));
        let Versions { sources: staged, not_at_hand } = self.versions(corpus, staged)?;
        left_out
            .extend(not_at_hand.iter().map(|path| Skipped::because(path, SkipReason::LargeFile)));
        corpus.sources.retain(|source| match self.index.get(&source.path[..]) {
            Some(_) => !paths.contains(&source.path[..]),
            None => self.submodule_of(&source.path).is_some(),
        });
        for list in [&mut corpus.not_own, &mut corpus.in_other_languages] {
            list.retain(|source| self.index.contains_key(&source.path[..]));
        }
        corpus.sources.extend(staged);
        corpus.sort();
        Ok(())
    }

    /// `earlier` has the commit's version of each path that may differ from the corpus.
    fn base(
        &self,
        corpus: &Corpus,
        earlier: &HashMap<&[u8], Object>,
        left_out: &mut Vec<Skipped>,
    ) -> Result<Base> {
        let mut leave_out = |path: &[u8], reason| left_out.push(Skipped::because(path, reason));
        for (&path, now) in
            earlier.keys().filter_map(|path| Some((path, self.index.get(path)?.object)))
        {
            if now.is_submodule() && corpus.reaches(path) {
                leave_out(path, SkipReason::Submodule);
            } else if now.is_file() && corpus.may_take(path) && self.view.ignores(corpus.root, path)
            {
                leave_out(path, SkipReason::IgnoredButTracked);
            }
        }
        let mut changed = Vec::new();
        for path in corpus.sources.iter().map(|source| &source.path[..]) {
            let is_tracked = self.index.contains_key(path);
            if earlier.contains_key(path) {
                changed.push(path.to_vec());
            } else if is_tracked || self.submodule_of(path).is_some() {
                // It is the same on both sides.
            } else if let Some(folder) = self.view.repository_of(path) {
                leave_out(folder, SkipReason::OtherRepository);
            } else {
                changed.push(path.to_vec());
            }
        }
        // A file that a sparse checkout lacks has not been deleted, and must not pay for a copy.
        let is_sparse = |path| {
            self.index.get(path).is_some_and(|entry| entry.skips_work_tree)
                && corpus.position(path).is_none()
        };
        let old = earlier.values().copied().filter(|object| !is_sparse(object.path));
        let Versions { sources: old_versions, not_at_hand } = self.versions(corpus, old)?;
        // Without its old version, all of a file would seem new.
        let unknown = changed.extract_if(.., |path| not_at_hand.contains(&path[..]));
        unknown.for_each(|path| leave_out(&path, SkipReason::LargeFile));
        Ok(Base { changed, old_versions })
    }

    /// Those of the objects that would be in the corpus if they were on disk.
    fn versions<'o>(
        &self,
        corpus: &Corpus,
        objects: impl Iterator<Item = Object<'o>>,
    ) -> Result<Versions<'o>> {
        let belongs = |object: &Object| {
            object.is_file()
                && corpus.may_take(object.path)
                && !self.view.ignores(corpus.root, object.path)
        };
        let mut objects: Vec<_> = objects.filter(belongs).collect();
        objects.sort_by(|a, b| paths::compare(a.path, b.path));
        let (most_bytes, mut versions) = (corpus.settings.max_file_size, Versions::default());
        let source = |path: &[u8], bytes: Vec<u8>| {
            let fits = bytes.len() as u64 <= most_bytes;
            let (text, _) = decode(bytes, corpus.settings.encoding()).ok().filter(|_| fits)?;
            Some(Source { path: path.into(), origin: Origin::Given(text.into()) })
                .filter(|source| corpus.wants(source))
        };
        for (object, bytes) in objects.iter().zip(contents::read(self.git, &objects, most_bytes)?) {
            match bytes {
                Some(bytes) => versions.sources.extend(source(object.path, bytes)),
                None => drop(versions.not_at_hand.insert(object.path)),
            }
        }
        Ok(versions)
    }

    fn submodule_of<'p>(&self, path: &'p [u8]) -> Option<&'p [u8]> {
        let mut folders = memchr::memchr_iter(b'/', path).map(|slash| &path[..slash]);
        folders
            .find(|folder| self.index.get(folder).is_some_and(|entry| entry.object.is_submodule()))
    }
}
