//! Cuts a block down to the lines that a person would mark, and holds it to the thresholds.

use std::ops::Range;

use super::blocks::Block;
use super::options::Rules;
use super::sequence::Sequence;
use crate::text::lexer::Kind;

/// The block without the scraps at its ends, if it is then large enough. Layout does not count, so
/// one copy with enough lines will do.
pub(super) fn trim(block: Block, sequence: &Sequence, rules: &Rules) -> Option<Block> {
    let edges = Edges { block: &block, sequence };
    let whole = edges.past_closers(0)..block.length;
    let lines = edges.past_partial_line(whole.start)..edges.before_partial_line();
    let long_enough = |part: &Range<usize>| {
        let mut starts = block.starts.iter().map(|&start| start as usize);
        let has_lines = |start: usize| {
            sequence.line_count(start + part.start..start + part.end) >= rules.min_lines
        };
        !part.is_empty() && starts.any(has_lines)
    };
    // Part of a line may bring a copy up to the tokens that it needs, but not to the lines.
    let body =
        Some(lines.start..edges.before_openers(lines.end)).filter(long_enough).unwrap_or_default();
    let fallbacks =
        [body, lines.clone(), lines.start..whole.end, whole.start..lines.end, whole.clone()];
    let part = fallbacks.into_iter().find(|part| part.len() >= rules.min_tokens)?;
    let counted = if lines.is_empty() && rules.min_lines <= 1 { &part } else { &lines };
    let starts = block.starts.iter().map(|start| start + part.start as u32);
    long_enough(counted).then(|| Block { length: part.len(), starts: starts.collect(), ..block })
}

/// Offsets here are within the block. A line begins at one if it does so in any copy.
struct Edges<'a> {
    block: &'a Block,
    sequence: &'a Sequence,
}

impl Edges<'_> {
    /// In each copy, the offsets at which the line around `offset` begins and ends.
    fn lines(&self, offset: usize) -> impl Iterator<Item = Range<isize>> {
        self.block.starts.iter().map(move |&start| {
            let line = self.sequence.tokens_of(self.sequence.line_of(start as usize + offset));
            line.start as isize - start as isize..line.end as isize - start as isize
        })
    }

    fn begins_line(&self, offset: usize) -> bool {
        self.lines(offset).any(|line| line.start == offset as isize)
    }

    fn line_end(&self, offset: usize) -> usize {
        self.lines(offset).map(|line| line.end as usize).fold(self.block.length, usize::min)
    }

    fn token(&self, offset: usize) -> usize {
        self.block.starts[0] as usize + offset
    }

    /// Passes over lines that only close what came before, and line ends that are only punctuation.
    fn past_closers(&self, mut offset: usize) -> usize {
        let begins_file = |&start: &u32| self.sequence.begins_file(start as usize);
        if offset == 0 && self.block.starts.iter().all(begins_file) {
            return 0;
        }
        while offset < self.block.length {
            let (end, is_partial) = (self.line_end(offset), !self.begins_line(offset));
            let is_scrap = |at| {
                self.sequence.is_closer(at)
                    || (is_partial && self.sequence.kind(at) == Kind::Punctuation)
            };
            if !(self.token(offset)..self.token(end)).all(is_scrap) {
                break;
            }
            offset = end;
        }
        offset
    }

    /// Most of a line that opens the body below it stays, as a function's head does.
    fn past_partial_line(&self, offset: usize) -> usize {
        if offset == self.block.length || self.begins_line(offset) {
            return offset;
        }
        let end = self.line_end(offset);
        let opens = (end - 1..self.block.length.min(end + 1))
            .any(|at| self.sequence.is_opener(self.token(at)));
        let is_most = self.lines(offset).any(|line| 2 * (end - offset) >= line.len());
        if opens && is_most { offset } else { self.past_closers(end) }
    }

    /// Sheds last lines that only open something, such as the head of the next function.
    fn before_openers(&self, mut end: usize) -> usize {
        while end > 0 && self.sequence.is_opener(self.token(end - 1)) {
            end = self.lines(end - 1).map(|line| line.start).fold(0, isize::max) as usize;
        }
        end
    }

    fn before_partial_line(&self) -> usize {
        self.lines(self.block.length).map(|line| line.start).fold(0, isize::max) as usize
    }
}
