//! Duplicate detection, as a pipeline.
//!
//! | Step | Question |
//! |---|---|
//! | [corpus] | Which files are compared? |
//! | [detect] | Which stretches of their tokens are copies? |
//! | [judge] | Which of those are worth reading, and in what order? |
//! | [gate] | Which did a change write, and which did it edit unevenly? |
//!
//! [explain] and [show] answer questions about one place and one family.
//! [compat] has all that only a baseline of an earlier release needs.

mod compat;
pub(crate) mod corpus;
pub(crate) mod crossing;
mod detect;
pub(crate) mod excerpts;
pub(crate) mod explain;
pub(crate) mod export;
mod found;
pub(crate) mod gate;
pub(crate) mod judge;
pub(crate) mod listings;
mod options;
pub(crate) mod show;
#[cfg(test)]
mod tests;
pub(crate) mod variations;

use std::collections::BTreeMap;
use std::ops::Range;

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

pub use found::{CloneGroup, CloneKind, Duplicates, Hidden, Occurrence, Skipped, Summary};
pub use options::{DuplicatesQuery, Like, query_of_editor, query_with};

use super::Buffers;
use crate::Result;
use crate::advice::Advice;
use crate::cancel::Cancel;
use crate::error::mistake;
use crate::index::LiveIndex;
use crate::paths::{self, as_path, printable};
use crate::text::markers::Ignored;
use corpus::{Corpus, Source, like};
use detect::groups::Group;
use detect::indexes::{FileIndex, Span, TokenIndex};
use detect::nominate;
pub(super) use detect::nominate::Remembered;
use detect::sequence::Sequence;
use detect::structure::{LexedFile, Structure};
use judge::Judged;
use judge::accepted::AcceptedCopies;
use options::Rules;

/// The duplicates in `index`, with `buffers` in place of their files; or with no index, those among
/// the buffers alone. Files that the store does not hold yet are read from disk.
pub fn duplicates(
    query: &DuplicatesQuery,
    sources: (Option<&LiveIndex>, &Buffers),
    cancel: &Cancel,
) -> Result<Duplicates> {
    with_corpus(query, sources, (References::ThatShare, cancel), |corpus| {
        if let Some(query) = corpus.doubt_about_guest().and_then(|_| options::for_short_text(query))
        {
            return duplicates(&query, sources, cancel);
        }
        let detection = Detection::run(corpus, query, &Today, cancel)?;
        Ok(detection.duplicates(&detection.duplicated_lines(), None))
    })
}

/// Which files of its references a run needs.
#[derive(Clone, Copy, PartialEq)]
enum References {
    None,
    /// Those that may share a block with what the query asks about.
    ThatShare,
    All,
}

fn with_corpus<T: Send>(
    query: &DuplicatesQuery,
    (index, buffers): (Option<&LiveIndex>, &Buffers),
    (references, cancel): (References, &Cancel),
    work: impl FnOnce(&Corpus) -> Result<T> + Send,
) -> Result<T> {
    index.map_or(Ok(()), LiveIndex::check_settings)?;
    let index = index.map(|index| index.view().map(|view| (index, view))).transpose()?;
    let settings = index.as_ref().map(|(_, view)| view.settings.clone()).unwrap_or_default();
    let rules = Rules::new(&query.settings, &settings.dupes)?;
    on_own_threads(|| {
        let mut corpus = Corpus::new(query, &rules, (index.clone(), buffers))?;
        if let Some((index, view)) = index.filter(|_| references != References::None) {
            let focus = (references == References::ThatShare).then(|| corpus.asked_about(query));
            corpus.add_references((index, &view), focus.as_deref(), cancel)?;
        }
        work(&corpus)
    })
}

/// A run can keep every thread of a pool busy for seconds, and other queries need the global one to list
/// the tree. Where no more threads can be had, it shares that one after all.
fn on_own_threads<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    match rayon::ThreadPoolBuilder::new().build() {
        Ok(pool) => pool.install(work),
        Err(_) => work(),
    }
}

/// The steps that have changed from one release to another.
pub(crate) trait Method: Sync {
    fn structure(&self, file: &LexedFile) -> Structure;
    fn groups(&self, sequence: &mut Sequence, rules: &Rules, cancel: &Cancel) -> Result<Judged>;
}

/// The method of this release.
struct Today;

impl Method for Today {
    fn structure(&self, file: &LexedFile) -> Structure {
        Structure::new(file)
    }

    fn groups(&self, sequence: &mut Sequence, rules: &Rules, cancel: &Cancel) -> Result<Judged> {
        Ok(judge::judge(detect::candidates(sequence, rules, cancel)?, sequence, rules))
    }
}

/// The groups of one corpus, still in terms of its tokens.
pub(crate) struct Detection<'a> {
    corpus: &'a Corpus<'a>,
    sequence: Sequence,
    groups: Vec<Group>,
    hidden: Vec<(Hidden, Group)>,
    /// For each source, the lines that count, if it was compared.
    lines: Vec<Option<u32>>,
    skipped: Vec<Skipped>,
    /// The sources in which detection is switched off somewhere.
    ignored: Vec<(FileIndex, Ignored)>,
    accepted: AcceptedCopies,
}

impl<'a> Detection<'a> {
    fn run(
        corpus: &'a Corpus,
        query: &DuplicatesQuery,
        method: &dyn Method,
        cancel: &Cancel,
    ) -> Result<Self> {
        if let Some(guest) = corpus.guest() {
            let mut detection = Self::around(corpus, Some(&[guest]), method, cancel)?;
            detection.keep_groups_with(|sequence, copy| sequence.source_of(copy.start) != guest);
            return Ok(detection);
        }
        let Some((path, line)) = &query.involving else {
            return Self::around(corpus, None, method, cancel);
        };
        let focus = corpus.position(path).ok_or_else(|| {
            let path = printable(as_path(path));
            mistake(format!("{path} is not among the compared source files"), Advice::CheckIgnores)
        })?;
        let mut detection = Self::around(corpus, Some(&[focus]), method, cancel)?;
        detection.keep_groups_at(focus, *line);
        Ok(detection)
    }

    /// With a `focus`, which ascends, only the groups that have a copy in one of those sources.
    fn around(
        corpus: &'a Corpus,
        focus: Option<&[FileIndex]>,
        method: &dyn Method,
        cancel: &Cancel,
    ) -> Result<Self> {
        let nominate::Nomination { lines, nominees, mut skipped, ignored } =
            nominate::nominate(corpus, focus, cancel)?;
        let mut sequence = Sequence::new(corpus, nominees, method, cancel)?;
        let Judged { shown: mut groups, mut hidden } =
            method.groups(&mut sequence, corpus.rules, cancel)?;
        groups.retain_mut(|group| crossing::concerns(group, &sequence, corpus));
        hidden.retain_mut(|(_, group)| crossing::concerns(group, &sequence, corpus));
        skipped.extend(corpus.skipped.iter().cloned());
        skipped.sort_by(|a, b| paths::compare(&a.path, &b.path));
        skipped.dedup();
        let accepted = AcceptedCopies::among(&groups, &sequence);
        let mut found =
            Self { corpus, sequence, groups, hidden, lines, skipped, ignored, accepted };
        if let Some(focus) = focus {
            found.keep_groups_with(|sequence, copy| {
                focus.binary_search(&sequence.source_of(copy.start)).is_ok()
            });
        }
        Ok(found)
    }

    /// Keeps the groups that have a copy in this source, and at this line if one is given.
    fn keep_groups_at(&mut self, source: FileIndex, line: Option<u32>) {
        self.keep_groups_with(|sequence, copy| {
            let [start, end] = sequence.line_numbers(copy.clone());
            sequence.source_of(copy.start) == source
                && line.is_none_or(|line| (start..=end).contains(&line))
        });
    }

    /// Keeps the groups, shown or hidden, that have such a copy.
    fn keep_groups_with(&mut self, is_wanted: impl Fn(&Sequence, &Range<TokenIndex>) -> bool) {
        let has_one = |group: &Group| group.copies.iter().any(|own| is_wanted(&self.sequence, own));
        self.groups.retain(has_one);
        self.hidden.retain(|(_, group)| has_one(group));
    }

    /// The shown groups, and then the hidden ones.
    fn all_groups(&self) -> impl Iterator<Item = &Group> {
        self.groups.iter().chain(self.hidden.iter().map(|(_, group)| group))
    }

    fn all_groups_mut(&mut self) -> impl Iterator<Item = &mut Group> {
        self.groups.iter_mut().chain(self.hidden.iter_mut().map(|(_, group)| group))
    }

    fn occurrence(&self, copy: &Range<TokenIndex>) -> Occurrence {
        let [start_line, end_line] = self.sequence.line_numbers(copy.clone());
        let (structure, tokens) = self.sequence.in_file(copy.clone());
        Occurrence {
            accepted: self.accepted.reason(copy, &self.sequence).map(String::from),
            cell: structure.cell(tokens.start),
            is_reference: structure.is_reference,
            within: structure.name(tokens).map(String::from),
            ..Occurrence::at(like::shown(&self.source_of(copy).path).to_vec(), start_line, end_line)
        }
    }

    fn described(&self, group: &Group, leader: &Group) -> CloneGroup {
        CloneGroup {
            id: group.name(),
            family: leader.name(),
            kind: group.kind,
            similarity: group.similarity,
            tokens: group.tokens,
            is_test: group.is_test(&self.sequence),
            occurrences: group.copies.iter().map(|copy| self.occurrence(copy)).collect(),
        }
    }

    fn source_of(&self, copy: &Range<TokenIndex>) -> &Source {
        self.corpus.source(self.sequence.source_of(copy.start))
    }

    fn is_accepted(&self, copy: &Range<TokenIndex>) -> bool {
        self.accepted.reason(copy, &self.sequence).is_some()
    }

    fn is_reference(&self, copy: &Range<TokenIndex>) -> bool {
        self.sequence.in_file(copy.clone()).0.is_reference
    }

    /// The project's copies that no comment accepts. One that is left by itself is the original, and no copy.
    fn unaccepted<'g>(&self, group: &'g Group) -> Vec<&'g Range<TokenIndex>> {
        let copies = Vec::from_iter(group.copies.iter().filter(|copy| !self.is_accepted(copy)));
        let is_copied = copies.len() > 1;
        copies.into_iter().filter(|copy| is_copied && !self.is_reference(copy)).collect()
    }

    /// For each source, how many of the lines that count lie in a copy that is not accepted.
    fn duplicated_lines(&self) -> Vec<u32> {
        let lines = self.sequence.lines();
        let mut covered = FixedBitSet::with_capacity(lines.len());
        let counts = |copy: &&Range<TokenIndex>| {
            let (structure, tokens) = self.sequence.in_file((*copy).clone());
            !(self.corpus.rules.ignore_tests && structure.is_test(tokens.start))
        };
        for copy in self.groups.iter().flat_map(|group| self.unaccepted(group)).filter(counts) {
            let own = self.sequence.line_of(copy.start)..self.sequence.line_of(copy.end - 1) + 1;
            covered.insert_range(own.get());
        }
        let (mut counts, mut counted) = (vec![0; self.corpus.sources.len()], (0, 0));
        let (mut files, mut source) = (self.sequence.files().iter().peekable(), 0);
        for line in covered.ones().map(|at| lines[at]) {
            while let Some((_, next)) = files.next_if(|(start, _)| *start <= line.first_token) {
                source = next.get();
            }
            // One line of a file may be several here: in a notebook, or around a marker that switches detection off.
            counts[source] += line.end - line.start + u32::from(counted != (source, line.start));
            counted = (source, line.end);
        }
        counts
    }

    /// Under a gate, `new_copies` says how many of each group's first copies are new.
    fn duplicates(&self, duplicated_lines: &[u32], new_copies: Option<&[usize]>) -> Duplicates {
        let leaders = judge::families::leaders(&self.groups, new_copies);
        let group = |(group, leader): (&Group, usize)| self.described(group, &self.groups[leader]);
        let summary = Summary {
            files: self.lines.iter().flatten().count() as u64,
            lines: self.lines.iter().flatten().copied().map(u64::from).sum(),
            duplicated_lines: duplicated_lines.iter().copied().map(u64::from).sum(),
        };
        let mut hidden = BTreeMap::new();
        self.hidden.iter().for_each(|&(kind, _)| *hidden.entry(kind).or_default() += 1);
        Duplicates {
            hidden,
            groups: self.groups.par_iter().zip(leaders).with_min_len(64).map(group).collect(),
            summary,
            skipped: self.skipped.clone(),
        }
    }
}
