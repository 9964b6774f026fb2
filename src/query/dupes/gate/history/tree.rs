//! The work tree beside git's index, from which come the sources on either side of a change.

use bstr::ByteSlice;
use foldhash::{HashMap, HashSet};

use super::git::Git;
use super::objects::{self, Object, Staged};
use super::{Base, contents};
use crate::Result;
use crate::error::invalid;
use crate::index::View;
use crate::note::SkipReason;
use crate::paths::{self, as_path, printable};
use crate::query::dupes::Skipped;
use crate::query::dupes::corpus::{Corpus, Origin, Source};
use crate::text::decode::decode;

/// Files as git holds them.
#[derive(Default)]
struct Versions<'a> {
    /// In path order.
    sources: Vec<Source>,
    /// Those that Git LFS would have to download.
    not_at_hand: HashSet<&'a [u8]>,
}

pub(super) struct Tree<'a> {
    pub git: &'a Git<'a>,
    pub view: &'a View,
    pub index: HashMap<&'a [u8], Staged<'a>>,
}

impl<'a> Tree<'a> {
    /// The catalogue follows ripgrep, which does not know all of git's configuration. What git would never
    /// commit is no part of a change.
    pub fn drop_what_git_ignores(&self, corpus: &mut Corpus) -> Result<()> {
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
    pub fn edited_on_disk(&self, corpus: &Corpus, unstaged: &'a [u8]) -> Result<Vec<Object<'a>>> {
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
    pub fn stage(
        &self,
        corpus: &mut Corpus,
        edited: &[Object],
        left_out: &mut Vec<Skipped>,
    ) -> Result<()> {
        if let Some(entry) = self.index.values().find(|entry| entry.has_conflict) {
            let path = printable(as_path(entry.object.path));
            return Err(invalid(format!(
                "{path} has a conflict, so it is not clear what is staged; resolve it, and `git add` it"
            )));
        }
        let paths: HashSet<_> = edited.iter().map(|object| object.path).collect();
        let staged = paths.iter().filter_map(|path| Some(self.index.get(path)?.object));
        let staged = self.sources(corpus, staged, left_out)?;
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
    pub fn base(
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
        let old = earlier.values().copied();
        let Versions { sources: old_versions, not_at_hand } = self.versions(corpus, old)?;
        // Without its old version, all of a file would seem new.
        let unknown = changed.extract_if(.., |path| not_at_hand.contains(&path[..]));
        unknown.for_each(|path| leave_out(&path, SkipReason::LargeFile));
        Ok(Base { changed, old_versions })
    }

    /// Whether the object may be in the corpus, if it were on disk.
    pub fn belongs(&self, corpus: &Corpus, object: &Object) -> bool {
        object.is_file()
            && corpus.may_take(object.path)
            && !self.view.ignores(corpus.root, object.path)
    }

    /// Like [`versions`](Self::versions), for the new side of the change.
    pub fn sources<'o>(
        &self,
        corpus: &Corpus,
        objects: impl Iterator<Item = Object<'o>>,
        left_out: &mut Vec<Skipped>,
    ) -> Result<Vec<Source>> {
        let Versions { sources, not_at_hand } = self.versions(corpus, objects)?;
        left_out
            .extend(not_at_hand.iter().map(|path| Skipped::because(path, SkipReason::LargeFile)));
        Ok(sources)
    }

    /// Those of the objects that would be in the corpus if they were on disk.
    fn versions<'o>(
        &self,
        corpus: &Corpus,
        objects: impl Iterator<Item = Object<'o>>,
    ) -> Result<Versions<'o>> {
        let mut objects = Vec::from_iter(objects.filter(|object| self.belongs(corpus, object)));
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
