//! Duplicate detection, as a pipeline.
//!
//! | Step | Question |
//! |---|---|
//! | [corpus] | Which files are compared? |
//! | [detect] | Which stretches of their tokens are copies? |
//! | [judge] | Which of those are worth reading, and in what order? |
//! | [gate] | Which did a change write, and which did it edit unevenly? |
//!
//! [compat] has all that only a baseline of an earlier release needs.

mod compat;
pub(crate) mod corpus;
mod detect;
pub(crate) mod excerpts;
mod found;
pub(crate) mod gate;
mod judge;
mod options;
#[cfg(test)]
mod tests;

use std::ops::Range;

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

pub use found::{CloneGroup, CloneKind, Duplicates, Occurrence, Skipped, Summary};
pub use options::{DuplicatesQuery, Like, query_with};

use super::Buffers;
use crate::Result;
use crate::advice::Advice;
use crate::cancel::Cancel;
use crate::error::mistake;
use crate::index::LiveIndex;
use crate::paths::{self, as_path};
use crate::strings::KarpRabin;
use corpus::{Corpus, Source, like};
use detect::groups::{self, Group};
use detect::indexes::{FileIndex, Span, TokenIndex};
use detect::nominate;
use detect::sequence::Sequence;
use options::Rules;

/// The duplicates in `index`, with `buffers` in place of their files; or with no index, those among
/// the buffers alone. Files that the store does not hold yet are read from disk.
pub fn duplicates(
    query: &DuplicatesQuery,
    (index, buffers): (Option<&LiveIndex>, &Buffers),
    cancel: &Cancel,
) -> Result<Duplicates> {
    index.map_or(Ok(()), LiveIndex::check_settings)?;
    let index = index.map(|index| index.view().map(|view| (index, view))).transpose()?;
    let settings = index.as_ref().map(|(_, view)| view.settings.clone()).unwrap_or_default();
    let rules = Rules::new(&query.settings, &settings.dupes)?;
    let corpus = Corpus::new(query, &rules, (index, buffers))?;
    let detection = Detection::run(&corpus, query, cancel)?;
    Ok(detection.duplicates(&detection.duplicated_lines()))
}

/// The groups of one corpus, still in terms of its tokens.
pub(crate) struct Detection<'a> {
    corpus: &'a Corpus<'a>,
    sequence: Sequence,
    groups: Vec<Group>,
    /// For each source, the lines that count, if it was compared.
    lines: Vec<Option<u32>>,
    skipped: Vec<Skipped>,
    /// The sources in which detection is switched off and never on again, each with the line.
    unclosed_markers: Vec<(FileIndex, u32)>,
}

impl<'a> Detection<'a> {
    fn run(corpus: &'a Corpus, query: &DuplicatesQuery, cancel: &Cancel) -> Result<Self> {
        if let Some(guest) = corpus.guest() {
            let mut detection = Self::around(corpus, Some(&[guest]), cancel)?;
            let is_in_project =
                |copy: &Range<TokenIndex>| detection.sequence.source_of(copy.start) != guest;
            detection.groups.retain(|group| group.copies.iter().any(is_in_project));
            return Ok(detection);
        }
        let Some((path, line)) = &query.involving else {
            return Self::around(corpus, None, cancel);
        };
        let focus = corpus.position(path).ok_or_else(|| {
            let path = as_path(path).display();
            mistake(format!("{path} is not among the compared source files"), Advice::CheckIgnores)
        })?;
        let mut detection = Self::around(corpus, Some(&[focus]), cancel)?;
        let sequence = &detection.sequence;
        let is_there = |copy: &Range<TokenIndex>| {
            let [start, end] = sequence.line_numbers(copy.clone());
            sequence.source_of(copy.start) == focus
                && line.is_none_or(|line| (start..=end).contains(&line))
        };
        detection.groups.retain(|group| group.copies.iter().any(is_there));
        Ok(detection)
    }

    /// With a `focus`, which ascends, only the groups that have a copy in one of those sources.
    fn around(corpus: &'a Corpus, focus: Option<&[FileIndex]>, cancel: &Cancel) -> Result<Self> {
        let nominate::Nomination { lines, nominees, mut skipped, unclosed_markers } =
            nominate::nominate(corpus, focus, cancel)?;
        let mut sequence = Sequence::new(corpus, nominees, cancel)?;
        let mut groups = groups::groups(&mut sequence, corpus.rules, KarpRabin::random(), cancel)?;
        if let Some(focus) = focus {
            let is_there = |copy: &Range<TokenIndex>| {
                focus.binary_search(&sequence.source_of(copy.start)).is_ok()
            };
            groups.retain(|group| group.copies.iter().any(is_there));
        }
        skipped.extend(corpus.skipped.iter().cloned());
        skipped.sort_by(|a, b| paths::compare(&a.path, &b.path));
        skipped.dedup();
        Ok(Self { corpus, sequence, groups, lines, skipped, unclosed_markers })
    }

    fn occurrence(&self, copy: &Range<TokenIndex>) -> Occurrence {
        let [start_line, end_line] = self.sequence.line_numbers(copy.clone());
        let (structure, tokens) = self.sequence.in_file(copy.clone());
        Occurrence {
            cell: structure.cell(tokens.start),
            within: structure.name(tokens).map(String::from),
            ..Occurrence::at(like::shown(&self.source_of(copy).path).to_vec(), start_line, end_line)
        }
    }

    fn source_of(&self, copy: &Range<TokenIndex>) -> &Source {
        self.corpus.source(self.sequence.source_of(copy.start))
    }

    /// For each source, how many of the lines that count lie in a copy.
    fn duplicated_lines(&self) -> Vec<u32> {
        let lines = self.sequence.lines();
        let mut covered = FixedBitSet::with_capacity(lines.len());
        for copy in self.groups.iter().flat_map(|group| &group.copies) {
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

    fn duplicates(&self, duplicated_lines: &[u32]) -> Duplicates {
        let group = |group: &Group| CloneGroup {
            id: format!("{:016x}", group.id),
            kind: group.kind,
            tokens: group.tokens,
            is_test: group.is_test(&self.sequence),
            occurrences: group.copies.iter().map(|copy| self.occurrence(copy)).collect(),
        };
        let summary = Summary {
            files: self.lines.iter().flatten().count() as u64,
            lines: self.lines.iter().flatten().copied().map(u64::from).sum(),
            duplicated_lines: duplicated_lines.iter().copied().map(u64::from).sum(),
        };
        Duplicates {
            groups: self.groups.par_iter().with_min_len(64).map(group).collect(),
            summary,
            skipped: self.skipped.clone(),
        }
    }
}
