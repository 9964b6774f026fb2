//! What a change does besides editing the copies of one block.

use foldhash::HashMap;

use super::Change;
use super::fates::{Edited, counts};
use super::tokens::Side;
use crate::text::lexer::Kind;

/// Edits with up to this many tokens between them, about a line, are in one place.
pub(super) const SAME_PLACE: usize = 12;

/// All the edits of a change, by the tokens of its new side.
pub(super) struct Work<'a> {
    new: &'a Side,
    /// The tokens that are fresh, or that follow a deletion or either end of a move, ascending.
    edited: Vec<usize>,
    /// Where each name is written afresh.
    fresh_names: HashMap<u32, Vec<usize>>,
}

/// The part of that work which lies outside some copies. The tests that come with a fix are no part of
/// it, unless the copies are tests too.
#[derive(Clone, Copy)]
pub(super) struct Elsewhere<'a> {
    work: &'a Work<'a>,
    copies: &'a [Edited],
    has_tests: bool,
}

impl<'a> Work<'a> {
    pub fn of(Change { old, new, origin, .. }: &'a Change) -> Self {
        let mut work = Self { new, edited: Vec::new(), fresh_names: HashMap::default() };
        for file in &new.files {
            let mut last = None;
            for at in file.tokens.clone().filter(|&at| new.tokens[at].counts()) {
                let (token, was) = (&new.tokens[at], origin.get(at));
                let is_a_jump = |(last, was)| was <= last || counts(old, last + 1..was);
                if was.is_none() || last.zip(was).is_some_and(is_a_jump) {
                    work.edited.push(at);
                }
                if was.is_none() && token.kind == Kind::Name {
                    work.fresh_names.entry(token.symbol).or_default().push(at);
                }
                last = was;
            }
        }
        work
    }

    pub fn outside(&'a self, copies: &'a [Edited]) -> Elsewhere<'a> {
        let has_tests = copies.iter().all(|copy| self.new.is_in_test(copy.now.start));
        Elsewhere { work: self, copies, has_tests }
    }
}

impl Elsewhere<'_> {
    /// At how many places the file is edited. A new function is one.
    pub fn places_in(&self, path: &[u8]) -> usize {
        let Some(file) = self.work.new.file(path) else { return 0 };
        let first_from = |token| self.work.edited.partition_point(|&at| at < token);
        let in_file = &self.work.edited[first_from(file.tokens.start)..first_from(file.tokens.end)];
        let edited = in_file.iter().copied().filter(|&at| self.holds(at));
        Vec::from_iter(edited).chunk_by(|a, b| b - a <= SAME_PLACE + 1).count()
    }

    /// The tokens in which it writes this name.
    pub fn uses_of(&self, symbol: u32) -> impl Iterator<Item = usize> {
        let all = self.work.fresh_names.get(&symbol).into_iter().flatten();
        all.copied().filter(|&at| self.holds(at))
    }

    /// Whether this new token belongs to it.
    pub fn holds(&self, at: usize) -> bool {
        // What is deleted at the end of a copy is marked on the token after it.
        let is_in_copy = |copy: &Edited| (copy.now.start..=copy.now.end).contains(&at);
        (self.has_tests || !self.work.new.is_in_test(at)) && !self.copies.iter().any(is_in_copy)
    }
}
