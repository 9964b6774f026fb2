//! The groups that join the [parts](super::corpus::parts) of a run, and how much each two parts share.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::corpus::Corpus;
use super::corpus::parts::Parts;
use super::detect::groups::Group;
use super::detect::sequence::Sequence;
use super::{Duplicates, Occurrence};

/// What two parts have in common.
pub(crate) struct Pair {
    /// From the root, in the order in which they were given.
    pub paths: [Vec<u8>; 2],
    pub groups: u64,
    /// For each, how many lines its copies in those groups span.
    pub lines: [u64; 2],
}

/// Whether the run reports the group: it has a copy of the project's own, and crosses parts if it must. Puts
/// the project's copies first.
pub(super) fn concerns(group: &mut Group, sequence: &Sequence, corpus: &Corpus) -> bool {
    let parts = &corpus.parts;
    if !parts.has_references() && !parts.must_cross {
        return true;
    }
    let path = |start| &corpus.source(sequence.source_of(start)).path;
    group.copies.sort_by_cached_key(|copy| parts.is_reference(path(copy.start)));
    let mut numbers = group.copies.iter().map(|copy| parts.number_of(path(copy.start)));
    let first = numbers.next().flatten();
    !parts.is_reference(path(group.copies[0].start))
        && (!parts.must_cross || numbers.any(|other| other != first))
}

/// Those that share the most lines first. Accepted groups do not count, nor do two references make a pair.
pub(super) fn pairs(duplicates: &Duplicates, parts: &Parts) -> Vec<Pair> {
    let mut shared = BTreeMap::<[usize; 2], (u64, [Vec<&Occurrence>; 2])>::new();
    for group in duplicates.groups.iter().filter(|group| !group.is_accepted()) {
        let mut by_part = BTreeMap::<usize, Vec<&Occurrence>>::new();
        for copy in &group.occurrences {
            if let Some(number) = parts.number_of(&copy.path) {
                by_part.entry(number).or_default().push(copy);
            }
        }
        for (&a, in_a) in by_part.iter().filter(|(_, copies)| !copies[0].is_reference) {
            for (&b, in_b) in by_part.range(a + 1..) {
                let (groups, [all_in_a, all_in_b]) = shared.entry([a, b]).or_default();
                *groups += 1;
                all_in_a.extend(in_a);
                all_in_b.extend(in_b);
            }
        }
    }
    let mut pairs = Vec::from_iter(shared.into_iter().map(|(numbers, (groups, copies))| Pair {
        paths: numbers.map(|number| parts.get(number).path.clone()),
        groups,
        lines: copies.map(lines_spanned),
    }));
    pairs.sort_by_key(|pair| Reverse(pair.lines[0].min(pair.lines[1])));
    pairs
}

/// A line that lies in several of the copies counts once.
fn lines_spanned(mut copies: Vec<&Occurrence>) -> u64 {
    copies.sort_by_key(|copy| (&copy.path, copy.start_line));
    let mut count = 0;
    for of_one_file in copies.chunk_by(|a, b| a.path == b.path) {
        let mut counted_to = 0;
        for copy in of_one_file {
            count += u64::from(copy.end_line.saturating_sub(counted_to.max(copy.start_line - 1)));
            counted_to = counted_to.max(copy.end_line);
        }
    }
    count
}
