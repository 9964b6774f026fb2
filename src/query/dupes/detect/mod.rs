//! Finds the copies, and knows no noise. Fingerprints [nominate] stretches of the corpus; those are
//! lexed into one [sequence]; and comparing its tokens gives [blocks], which become [groups].
//! Copies with [gaps], and [similar] ones, are found by aligning from shorter runs.

pub(super) mod blocks;
pub(super) mod gaps;
pub(super) mod groups;
pub(super) mod indexes;
mod interner;
mod kept;
pub(super) mod nominate;
pub(super) mod piece;
mod repeated;
pub(super) mod rows;
pub(super) mod sequence;
mod similar;
pub(super) mod structure;
pub(super) mod trim;

use super::options::Rules;
use crate::Result;
use crate::cancel::Cancel;
use crate::strings::KarpRabin;
use crate::text::tokens::Abstraction;
use blocks::{Block, Finder, Form};
use gaps::{Aligned, Aligner};
use groups::Group;
use sequence::Sequence;

/// Every group that is large enough, in no order. Some lie within others.
pub(super) fn candidates(
    sequence: &mut Sequence,
    rules: &Rules,
    cancel: &Cancel,
) -> Result<Vec<Group>> {
    let mut groups = without_gaps(sequence, rules, cancel)?;
    if rules.needs_exact_pass() {
        sequence.abstraction = Abstraction::NONE;
        groups.extend(without_gaps(sequence, rules, cancel)?);
        sequence.abstraction = rules.abstraction;
    }
    if rules.max_gap_lines > 0 {
        let is_enough = |pair: &Aligned| pair.shared_tokens >= rules.min_tokens;
        let rows = rows::deep_rows(sequence);
        groups.extend(Aligner { sequence, rules, rows, accepts: &is_enough }.groups(cancel)?);
    }
    if let Some(least) = rules.min_similarity {
        groups.extend(similar::groups(sequence, rules, least, cancel)?);
    }
    Ok(groups)
}

fn without_gaps(sequence: &Sequence, rules: &Rules, cancel: &Cancel) -> Result<Vec<Group>> {
    let finder = Finder { sequence, rules, hasher: KarpRabin::random(), window: rules.min_tokens };
    finder.find(cancel, |block, groups| {
        let trimmed = |block| trim::to_lines(block, sequence, rules);
        let pieces = trim::pieces(&block, sequence, rules);
        let mut blocks: Vec<_> = pieces.into_iter().filter_map(trimmed).collect();
        if blocks.is_empty() {
            blocks.extend(trimmed(Block { form: Form::Straddling, ..block }));
        }
        let blocks = blocks.into_iter().map(|block| trim::balanced(block, sequence, rules));
        groups.extend(blocks.filter_map(|block| Group::of(&block, sequence, rules)));
    })
}
