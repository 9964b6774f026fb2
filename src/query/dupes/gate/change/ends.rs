//! Finds the ends of an edited copy. When an edit lies near one, and new code is put beside that end or
//! the copy is moved, a diff takes the last few tokens for chance or pairs them with the new code's.

use std::ops::Range;

use super::Change;
use super::diff::MOST_BY_CHANCE;
use super::tokens::Token;

/// An end is looked for across up to this many tokens that were deleted, and as many that were added.
const REACH: usize = 30;

/// A token's old place and its new one.
type Link = (usize, usize);

impl Change {
    /// A block can reach into a line that only begins alike, as any two attributes do. What is done to
    /// that line is not done to the block.
    pub(super) fn without_partial_line(&self, copy: Range<usize>) -> Range<usize> {
        let tokens = &self.old.tokens;
        let begins_line = |&at: &usize| tokens.get(at).is_none_or(|token| token.indent.is_some());
        copy.start..(copy.start + 1..=copy.end).rfind(begins_line).unwrap_or(copy.end)
    }

    /// `left` are the links of the `old` copy, in order.
    pub(super) fn mend_ends(&self, old: &Range<usize>, left: &mut Vec<Link>) {
        for step in [-1, 1] {
            left.reverse();
            self.mend_end(old, left, step);
        }
    }

    /// `left` runs towards the end that lies in the direction of `step`.
    fn mend_end(&self, old: &Range<usize>, left: &mut Vec<Link>, step: isize) {
        let mut runs = left.chunk_by(|a, b| a.0.abs_diff(b.0) == 1 && a.1.abs_diff(b.1) == 1);
        let last = runs.next_back().map_or(0, <[Link]>::len);
        let sure = left.len() - if last <= MOST_BY_CHANCE { last } else { 0 };
        let Some(&(was, is)) = left[..sure].last() else { return };
        let beyond = |from: usize| (1..).map(move |count| from.wrapping_add_signed(count * step));
        let lost: Vec<_> = beyond(was).take_while(|at| old.contains(at)).collect();
        if lost.is_empty() || lost.len() > REACH {
            return;
        }
        let file = &self.new.file_of(is).tokens;
        let is_free = |at: &usize| {
            file.contains(at) && self.origin.get(*at).is_none_or(|was| lost.contains(&was))
        };
        let free: Vec<_> = beyond(is).take(lost.len() + REACH).take_while(is_free).collect();
        let agreeing = |count: usize| -> Vec<Link> {
            let pairs = lost.iter().copied().rev().zip(free[..count].iter().copied().rev());
            let look = |token: &Token| (token.symbol, token.indent);
            pairs
                .take_while(|&(was, is)| look(&self.old.tokens[was]) == look(&self.new.tokens[is]))
                .collect()
        };
        let has_word =
            |links: &[Link]| links.iter().any(|&(was, _)| !self.old.tokens[was].only_ends());
        let ends = (1..=free.len()).map(agreeing);
        let nearest_longest = ends.min_by_key(|links| std::cmp::Reverse(links.len()));
        let is_an_end = |links: &Vec<Link>| {
            links.len() >= left.len() - sure
                && (links.len() == lost.len() || (links.len() > 1 && has_word(links)))
        };
        if let Some(end) = nearest_longest.filter(is_an_end) {
            left.truncate(sure);
            left.extend(end.into_iter().rev());
        }
    }
}
