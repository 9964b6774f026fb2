//! Finds the lines that lie deep in a table: among many others that come in only a few forms.
//!
//! Where names and literals may change, each part of such a table aligns with every other, to the
//! table's end. That takes quadratic time, and what it finds is noise. So no [gapped](super::gaps) copy
//! takes in such a row.

use fixedbitset::FixedBitSet;
use foldhash::HashMap;
use rayon::prelude::*;

use super::indexes::{LineIndex, Span};
use super::sequence::Sequence;

/// A line is judged with this many on either side. Code has more forms than `MOST_FORMS` in so many lines.
const REACH: usize = 24;
const MOST_FORMS: usize = 10;
/// The line must have one of the usual forms, so that a short function between two tables is no row.
const FEWEST_ALIKE: usize = 4;

/// Has a bit for each line of the sequence.
pub(crate) fn deep_rows(sequence: &Sequence) -> FixedBitSet {
    let form = |line: usize| {
        let tokens = sequence.tokens_of(LineIndex::new(line));
        let keys = (0..tokens.len()).map(|offset| sequence.key(tokens.start, offset));
        keys.fold(1u64, |form, key| {
            (form.rotate_left(29) ^ key).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        })
    };
    let forms: Vec<_> = (0..sequence.lines().len()).into_par_iter().map(form).collect();
    let (mut rows, mut counts) = (FixedBitSet::with_capacity(forms.len()), HashMap::default());
    for (last, &form) in forms.iter().enumerate() {
        *counts.entry(form).or_insert(0) += 1;
        let Some(first) = last.checked_sub(2 * REACH) else { continue };
        let line = first + REACH;
        rows.set(line, counts.len() <= MOST_FORMS && counts[&forms[line]] >= FEWEST_ALIKE);
        match counts.get_mut(&forms[first]).filter(|count| **count > 1) {
            Some(count) => *count -= 1,
            None => _ = counts.remove(&forms[first]),
        }
    }
    rows
}
