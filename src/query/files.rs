//! The files of a root, by what somebody remembers of their paths. It reads only the catalogue.

use std::cmp::Reverse;
use std::path::Path;

use bstr::ByteSlice;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::best::{Best, merge};
use super::fuzzy::{Word, squeeze};
use super::roles::Purpose;
use crate::Result;
use crate::cancel::Cancel;
use crate::index::LiveIndex;
use crate::index::catalogue::Entry;
use crate::note::Note;
use crate::paths::{self, as_path};

/// Which files to list.
#[derive(Clone, Debug, Default)]
pub struct FilesQuery {
    pub(crate) words: String,
    pub(crate) limit: usize,
}

impl FilesQuery {
    /// Asks for every file that is not ignored, in path order.
    pub fn all() -> Self {
        Self::default()
    }

    /// Asks for the 20 files whose paths best fit these words. The words may come in any order, their letters
    /// need not stand together, and case, `-` and `_` do not count.
    pub fn fuzzy(words: impl Into<String>) -> Self {
        Self { words: words.into(), limit: 20 }
    }

    /// Sets how many to list; 0 lists all.
    pub fn limit(self, limit: usize) -> Self {
        Self { limit, ..self }
    }

    /// The rank that a file at `path` would have, whether or not there is one.
    #[doc(hidden)]
    pub fn rank_of(&self, path: &Path) -> Option<FileRank> {
        Ranker::new(self).rank(&paths::as_bytes(path), None)
    }
}

/// What a [`FilesQuery`] found.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Files {
    /// The best first.
    pub found: Vec<FoundFile>,
    /// Whether the query's limit left files out.
    pub truncated: bool,
    /// Says so if a folder could not be listed.
    pub notes: Vec<String>,
}

impl Files {
    /// Makes one answer of those that several roots gave to `query`. Each comes with its root, and the paths
    /// of the answer start with those.
    pub fn merge<P: AsRef<Path>>(
        query: &FilesQuery,
        parts: impl IntoIterator<Item = (P, Self)>,
    ) -> Self {
        let (mut all, mut lists) = (Self::default(), Vec::new());
        for (root, mut part) in parts {
            part.found.iter_mut().for_each(|file| paths::start_at(root.as_ref(), &mut file.path));
            all.truncated |= part.truncated;
            all.notes.extend(part.notes);
            lists.push(part.found);
        }
        let (found, is_cut) = merge(lists, query.limit, |file| file.rank, |file| file.path.clone());
        Self { found, truncated: all.truncated || is_cut, ..all }
    }
}

/// One file of an answer.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct FoundFile {
    pub(crate) rank: FileRank,
    pub(crate) path: Vec<u8>,
}

impl FoundFile {
    /// The file, relative to the root.
    pub fn path(&self) -> &Path {
        as_path(&self.path)
    }

    /// Orders files from any roots.
    #[doc(hidden)]
    pub fn rank(&self) -> FileRank {
        self.rank
    }
}

/// Less is better, and earlier fields decide.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(default)]
pub struct FileRank {
    /// The sum of each word's [`Fit`].
    fit: u32,
    purpose: Purpose,
    is_hidden: bool,
    /// The matcher's score for the words whose letters are scattered.
    score: Reverse<u32>,
    name_length: usize,
    path_length: usize,
}

/// Where a word was found, the best first.
#[derive(Clone, Copy)]
enum Fit {
    /// It is the file's name, with or without its extension.
    Name,
    InName,
    InPath,
    ScatteredInName,
    ScatteredInPath,
}

/// The files, the best first; whether there are more; and a note on any folder that could not be listed.
pub fn files(
    query: &FilesQuery,
    index: &LiveIndex,
    cancel: &Cancel,
) -> Result<(Vec<FoundFile>, bool, Vec<Note>)> {
    let tree = index.view_in_any_encoding().tree;
    let notes = Vec::from_iter(
        tree.first_unlisted().map(|path| Note::FilesLeftOut { example: as_path(&path).into() }),
    );
    if Ranker::new(query).words.is_empty() {
        let mut all = Vec::new();
        tree.members(b"", |path, _| {
            all.push(FoundFile { rank: FileRank::default(), path: path.to_vec() })
        });
        let is_cut = query.limit > 0 && all.len() > query.limit;
        all.truncate(if is_cut { query.limit } else { all.len() });
        return Ok((all, is_cut, notes));
    }
    let search = |(mut ranker, mut best): (Ranker, Best<FoundFile>),
                  (path, entry): (Vec<u8>, &Entry)| {
        cancel.check()?;
        entry.members(&path, |path, _| {
            let rank = ranker.rank(path, best.bar().map(|bar| bar.rank));
            rank.into_iter().for_each(|rank| best.offer(FoundFile { rank, path: path.to_vec() }));
        });
        Ok((ranker, best))
    };
    let parts = parts(&tree)
        .into_par_iter()
        .try_fold(|| (Ranker::new(query), Best::new(query.limit)), search);
    let best = parts
        .map(|part: Result<_>| Ok(part?.1))
        .try_reduce(|| Best::new(query.limit), |a, b| Ok(a.join(b)));
    best.map(Best::finish).map(|(found, is_cut)| (found, is_cut, notes))
}

/// The entries two levels down, which share the work more evenly than those at the top.
fn parts(tree: &Entry) -> Vec<(Vec<u8>, &Entry)> {
    fn children((path, entry): (Vec<u8>, &Entry)) -> Vec<(Vec<u8>, &Entry)> {
        let Some(folder) = entry.folder() else { return vec![(path, entry)] };
        folder.entries().iter().map(|child| (paths::join(&path, &child.name), child)).collect()
    }
    children((Vec::new(), tree)).into_iter().flat_map(children).collect()
}

struct Ranker {
    words: Vec<Word>,
    lower_case: Vec<u8>,
    squeezed: String,
}

impl Ranker {
    fn new(query: &FilesQuery) -> Self {
        let words =
            query.words.split_whitespace().map(|word| Word::new(word.trim_start_matches("./")));
        Self {
            words: words.filter(|word| !word.text.is_empty()).collect(),
            lower_case: Vec::new(),
            squeezed: String::new(),
        }
    }

    /// `None` unless the path has every word, and may rank above `bar`.
    fn rank(&mut self, path: &[u8], bar: Option<FileRank>) -> Option<FileRank> {
        path.clone_into(&mut self.lower_case);
        self.lower_case.make_ascii_lowercase();
        if !self.words.iter().all(|word| word.is_scattered_in(&self.lower_case)) {
            return None;
        }
        let text = path.to_str_lossy();
        squeeze(&text, &mut self.squeezed);
        let (squeezed, name) = (&self.squeezed[..], text.rsplit('/').next()?);
        let squeezed_name = squeezed.rsplit('/').next()?;
        let stems = [Some(squeezed_name), squeezed_name.split('.').find(|part| !part.is_empty())];
        let (mut fit, mut score) = (0, 0);
        for word in &mut self.words {
            let is_name = |stem: Option<&str>| stem == Some(&word.text);
            fit += if stems.into_iter().any(is_name) || squeezed == word.text {
                Fit::Name
            } else if squeezed_name.contains(&word.text) {
                Fit::InName
            } else if squeezed.contains(&word.text) {
                Fit::InPath
            } else if bar.is_some_and(|bar| bar.fit < fit + Fit::ScatteredInName as u32) {
                return None;
            } else if let Some(own) = word.score(name) {
                score += u32::from(own);
                Fit::ScatteredInName
            } else {
                score += u32::from(word.score(&text)?);
                Fit::ScatteredInPath
            } as u32;
        }
        bar.is_none_or(|bar| fit <= bar.fit).then(|| FileRank {
            fit,
            purpose: Purpose::of(path),
            is_hidden: paths::names(path).any(|name| name.starts_with(b".")),
            score: Reverse(score),
            name_length: squeezed_name.len(),
            path_length: path.len(),
        })
    }
}

#[test]
fn the_likeliest_path_ranks_first() {
    for (words, best_first) in [
        (
            "shelf",
            &[
                "src/shelf.ts",
                "tests/shelf.ts",
                "src/shelf_view.ts",
                "shelf/index.ts",
                "src/show_elf.ts",
                "src/helpers/file.ts",
            ][..],
        ),
        (
            "view shelf",
            &["src/ShelfView.tsx", "src/shelf-view-model.ts", "shelf/model/overview.ts"],
        ),
        ("shelf_view", &["src/ShelfView.tsx", "docs/shelf-view.md"]),
        ("net/tcp.c", &["net/tcp.c", "tools/net/tcp.c", "net/ipv4/tcp.c"]),
        ("ÉTAGÈRE", &["étagère.c"]),
    ] {
        let mut ranker = Ranker::new(&FilesQuery::fuzzy(words));
        let ranks = Vec::from_iter(
            best_first.iter().map(|path| ranker.rank(path.as_bytes(), None).expect(path)),
        );
        assert!(ranks.is_sorted_by(|a, b| a < b), "{words}: {ranks:?}");
        assert_eq!(ranker.rank(b"src/main.c", None), None);
    }
}
