//! Which tokens of one old copy stand for which of another. In gapped and similar copies, the same spot is
//! not at the same offset, and one copy may not have it at all.

use std::ops::Range;

use super::fates::{Edit, Edited};
use crate::Result;
use crate::cancel::Cancel;
use crate::query::diff::{Hunk, hunks};
use crate::query::dupes::detect::indexes::TokenIndex;
use crate::query::dupes::detect::sequence::Sequence;

/// What differs between a copy and another, by offsets within each.
pub(super) struct Counterparts(Vec<Hunk>);

impl Counterparts {
    pub fn between(
        copies: [&Range<TokenIndex>; 2],
        sequence: &Sequence,
        cancel: &Cancel,
    ) -> Result<Self> {
        let [own, other] = copies.map(|copy| sequence.numbers(copy));
        hunks(&own, &other, cancel).map(Self)
    }

    /// Where this offset of the first copy lies in the other.
    pub fn place(&self, offset: usize) -> usize {
        match self.0[..self.0.partition_point(|hunk| hunk.old.start <= offset)].last() {
            Some(hunk) if offset < hunk.old.end => {
                hunk.new.end.min(hunk.new.start + offset - hunk.old.start)
            }
            Some(hunk) => hunk.new.end + offset - hunk.old.end,
            None => offset,
        }
    }

    /// Whether the other copy has the code that an edit to the first `copy` changed: most of what it
    /// deleted, or else the spot at which it inserted, with nothing there yet.
    pub fn has_the_code_of(&self, copy: &Edited, edit: &Edit) -> bool {
        let Range { start, end } = edit.deleted;
        let (start, end) = (start - copy.old.start, end - copy.old.start);
        let later = &self.0[self.0.partition_point(|hunk| hunk.old.end < start)..];
        let mut near = later.iter().take_while(|hunk| hunk.old.start <= end);
        if start == end {
            return near.all(|hunk| hunk.old.len() == hunk.new.len());
        }
        let differing = near.map(|hunk| hunk.old.end.min(end) - hunk.old.start.max(start));
        2 * differing.sum::<usize>() <= end - start
    }
}
