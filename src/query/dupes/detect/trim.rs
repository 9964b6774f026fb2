//! Cuts a block down to the lines that a person would mark, and holds it to the thresholds.

use std::ops::Range;

use super::blocks::{Block, Form};
use super::indexes::{Span, TokenIndex};
use super::sequence::Sequence;
use crate::query::dupes::options::Rules;
use crate::text::lexer::Kind;

/// No more of a block than this leaves is given up to balance its brackets.
const LEAST_PERCENT_KEPT: usize = 75;

/// Cuts a block where it leaves the tail of one function or enters the head of another, unless some
/// copy of it does neither.
pub(crate) fn pieces(block: &Block, sequence: &Sequence, rules: &Rules) -> Vec<Block> {
    let start = block.starts[0];
    let (structure, tokens) = sequence.in_file(start..start + block.length);
    let cuts = structure.cuts(tokens.clone());
    let is_whole = |&start: &TokenIndex| {
        let (structure, tokens) = sequence.in_file(start..start + block.length);
        structure.cuts(tokens).is_empty()
    };
    if cuts.is_empty() || block.starts[1..].iter().any(is_whole) {
        return vec![block.clone()];
    }
    let edges: Vec<_> = [tokens.start].into_iter().chain(cuts).chain([tokens.end]).collect();
    let piece = |&[from, to]: &[usize; 2]| Block {
        length: to - from,
        starts: block.starts.iter().map(|&start| start + (from - tokens.start)).collect(),
        form: block.form,
    };
    edges.array_windows().filter(|[from, to]| to - from >= rules.min_tokens).map(piece).collect()
}

/// The block without the scraps at its ends, if it is then large enough. Layout does not count, so
/// one copy with enough lines will do.
pub(crate) fn to_lines(block: Block, sequence: &Sequence, rules: &Rules) -> Option<Block> {
    let edges = Edges { block: &block, sequence };
    let whole = edges.past_closers(0)..block.length;
    let lines = edges.past_partial_line(whole.start)..edges.before_partial_line();
    let long_enough = |part: &Range<usize>| edges.has_lines(part, rules);
    // Part of a line may bring a copy up to the tokens that it needs, but not to the lines.
    let body =
        Some(lines.start..edges.before_openers(lines.end)).filter(long_enough).unwrap_or_default();
    let fallbacks =
        [body, lines.clone(), lines.start..whole.end, whole.start..lines.end, whole.clone()];
    let part = fallbacks.into_iter().find(|part| part.len() >= rules.min_tokens)?;
    let counted = if lines.is_empty() && rules.min_lines <= 1 { &part } else { &lines };
    long_enough(counted).then(|| edges.narrowed(part))
}

/// The block without the lines at its ends that leave brackets unpaired, as far as it can spare them.
pub(crate) fn balanced(block: Block, sequence: &Sequence, rules: &Rules) -> Block {
    if matches!(block.form, Form::Unit | Form::ShortUnits) {
        return block;
    }
    let edges = Edges { block: &block, sequence };
    let least = rules.min_tokens.max(block.length * LEAST_PERCENT_KEPT / 100);
    let is_enough = |part: &Range<usize>| part.len() >= least && edges.has_lines(part, rules);
    edges.narrowed(edges.balanced(0..block.length, is_enough))
}

/// Offsets here are within the block. A line begins at one if it does so in any copy.
struct Edges<'a> {
    block: &'a Block,
    sequence: &'a Sequence,
}

impl Edges<'_> {
    fn narrowed(&self, part: Range<usize>) -> Block {
        let starts = self.block.starts.iter().map(|&start| start + part.start);
        Block { length: part.len(), starts: starts.collect(), form: self.block.form }
    }

    fn has_lines(&self, part: &Range<usize>, rules: &Rules) -> bool {
        let has_them = |&start: &TokenIndex| {
            self.sequence.line_count(start + part.start..start + part.end) >= rules.min_lines
        };
        !part.is_empty() && self.block.starts.iter().any(has_them)
    }

    /// In each copy, the offsets at which the line around `offset` begins and ends.
    fn lines(&self, offset: usize) -> impl Iterator<Item = Range<isize>> {
        self.block.starts.iter().map(move |&start| {
            let line = self.sequence.tokens_of(self.sequence.line_of(start + offset));
            let within = |at: TokenIndex| at.get() as isize - start.get() as isize;
            within(line.start)..within(line.end)
        })
    }

    fn begins_line(&self, offset: usize) -> bool {
        self.lines(offset).any(|line| line.start == offset as isize)
    }

    fn line_end(&self, offset: usize) -> usize {
        self.lines(offset).map(|line| line.end as usize).fold(self.block.length, usize::min)
    }

    fn token(&self, offset: usize) -> TokenIndex {
        self.block.starts[0] + offset
    }

    /// Passes over lines that only close what came before, and line ends that are only punctuation.
    fn past_closers(&self, mut offset: usize) -> usize {
        let begins_file = |&start: &TokenIndex| self.sequence.begins_file(start);
        if offset == 0 && self.block.starts.iter().all(begins_file) {
            return 0;
        }
        while offset < self.block.length {
            let (end, is_partial) = (self.line_end(offset), !self.begins_line(offset));
            let is_scrap = |at| {
                self.sequence.is_closer(at)
                    || (is_partial && self.sequence.kind(at) == Kind::Punctuation)
            };
            if !(self.token(offset)..self.token(end)).each().all(is_scrap) {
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

    /// Sheds first lines that finish a bracket from before the block, and last lines that begin one
    /// which it does not finish, as far as what is left `is_enough`.
    fn balanced(
        &self,
        mut part: Range<usize>,
        is_enough: impl Fn(&Range<usize>) -> bool,
    ) -> Range<usize> {
        let (mut unopened, mut unclosed) = (Vec::new(), Vec::new());
        for offset in part.clone() {
            match self.sequence.opens_bracket(self.token(offset)) {
                Some(true) => unclosed.push(offset),
                Some(false) if unclosed.pop().is_none() => unopened.push(offset),
                _ => {}
            }
        }
        // A line that closes one thing and opens another, as a signature's last does, leads what follows.
        let ends = unopened.into_iter().map(|offset| self.line_end(offset));
        let starts = ends
            .filter(|&end| !self.sequence.is_opener(self.token(end - 1)))
            .map(|end| self.past_closers(end));
        part.start =
            starts.take_while(|&start| is_enough(&(start..part.end))).last().unwrap_or(part.start);
        let line_start =
            |offset| self.lines(offset).map(|line| line.start).fold(0, isize::max) as usize;
        let ends = unclosed.into_iter().rev().map(line_start);
        part.end = ends.take_while(|&end| is_enough(&(part.start..end))).last().unwrap_or(part.end);
        part
    }

    fn before_partial_line(&self) -> usize {
        self.lines(self.block.length).map(|line| line.start).fold(0, isize::max) as usize
    }
}
