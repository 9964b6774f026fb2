//! A group of copies, still in terms of the sequence.

use std::ops::Range;

use xxhash_rust::xxh3::Xxh3;

use super::blocks::{Block, Form};
use super::indexes::{Span, TokenIndex};
use super::sequence::Sequence;
use super::similar::similarity_of_renamed;
use crate::query::dupes::found::CloneKind;
use crate::query::dupes::options::Rules;
use crate::strings::kmp::period_by;

pub(crate) struct Group {
    pub id: u64,
    pub kind: CloneKind,
    /// A percentage.
    pub similarity: u8,
    pub form: Form,
    pub tokens: usize,
    /// Ranges of the sequence, ascending until those in references are put last, and a gate puts the new ones first.
    pub copies: Vec<Range<TokenIndex>>,
}

impl Group {
    /// `None` if the block is two or more whole units of a run, which is reported by its unit.
    pub fn of(block: &Block, sequence: &Sequence, rules: &Rules) -> Option<Self> {
        let copies: Vec<_> = block.starts.iter().map(|&at| at..at + block.length).collect();
        let first = &copies[0];
        if block.form == Form::Plain && is_whole_units(first, sequence, rules) {
            return None;
        }
        let is_exact = copies[1..]
            .iter()
            .all(|copy| sequence.is_identical([first.start, copy.start], block.length));
        let (kind, similarity) = match is_exact {
            true => (CloneKind::Exact, 100),
            false => (CloneKind::Renamed, similarity_of_renamed(&copies, sequence)),
        };
        let id = stable_id(first, sequence, 0);
        Some(Self { id, kind, similarity, form: block.form, tokens: block.length, copies })
    }

    /// A group of copies that need not be of one length, and have this many `tokens` in common.
    pub fn of_unequal(
        (kind, similarity): (CloneKind, u8),
        copies: Vec<Range<TokenIndex>>,
        tokens: usize,
        sequence: &Sequence,
    ) -> Self {
        let seed = if kind == CloneKind::Gapped { 1 } else { 2 };
        let id =
            copies.iter().map(|copy| stable_id(copy, sequence, seed)).fold(0, u64::wrapping_add);
        Self { id, kind, similarity, form: Form::Plain, tokens, copies }
    }

    /// Its id, as reports and baselines spell it.
    pub fn name(&self) -> String {
        format!("{:016x}", self.id)
    }

    /// Whether every copy lies in a test, but for those in references, and in examples that were not asked for.
    pub fn is_test(&self, sequence: &Sequence) -> bool {
        self.copies.iter().all(|copy| {
            let (structure, tokens) = sequence.in_file(copy.clone());
            structure.is_test(tokens.start) || structure.is_example || structure.is_reference
        })
    }
}

fn stable_id(copy: &Range<TokenIndex>, sequence: &Sequence, seed: u64) -> u64 {
    let mut hasher = Xxh3::with_seed(seed);
    sequence.stable_keys(copy.start, copy.len()).for_each(|key| hasher.update(&key.to_le_bytes()));
    hasher.digest()
}

fn is_whole_units(block: &Range<TokenIndex>, sequence: &Sequence, rules: &Rules) -> bool {
    if block.len() < 2 * rules.min_tokens {
        return false;
    }
    let unit = period(block, sequence);
    (rules.min_tokens..block.len()).contains(&unit)
        && block.len().is_multiple_of(unit)
        && sequence.line_count(block.start..block.start + unit) >= rules.min_lines
}

/// The length of the shortest pattern that the block repeats, as the sequence compares tokens.
pub(crate) fn period(block: &Range<TokenIndex>, sequence: &Sequence) -> usize {
    let start = block.start;
    period_by(block.len(), |matched, at| {
        sequence.key(start, matched) == sequence.key(start + at - matched, matched)
    })
}
