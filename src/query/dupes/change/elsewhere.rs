//! What a change does besides editing the copies of one block.

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use super::Change;
use super::fates::{Edited, counts};
use super::tokens::Side;
use crate::query::dupes::roles;
use crate::text::lexer::Kind;

/// Edits with up to this many tokens between them, about a line, are in one place.
pub(super) const SAME_PLACE: usize = 12;

/// All the edits of a change, by the tokens of its new side.
pub(super) struct Work<'a> {
    new: &'a Side,
    /// The tokens that are fresh, or that follow a deletion or either end of a move.
    edited: FixedBitSet,
    /// Where each name is written afresh. The tests that come with a fix do not count.
    fresh_names: HashMap<u32, Vec<usize>>,
}

/// The part of that work which lies outside some copies.
#[derive(Clone, Copy)]
pub(super) struct Elsewhere<'a> {
    work: &'a Work<'a>,
    copies: &'a [Edited],
}

impl<'a> Work<'a> {
    pub fn of(Change { old, new, origin, .. }: &'a Change) -> Self {
        let edited = FixedBitSet::with_capacity(new.tokens.len());
        let mut work = Self { new, edited, fresh_names: HashMap::default() };
        for file in &new.files {
            let (is_test, mut last) = (roles::is_test(&file.source.path), None);
            for at in file.tokens.clone().filter(|&at| counts(new, at..at + 1)) {
                let (token, was) = (&new.tokens[at], origin.get(at));
                let is_a_jump = |(last, was)| was <= last || counts(old, last + 1..was);
                work.edited.set(at, was.is_none() || last.zip(was).is_some_and(is_a_jump));
                if was.is_none() && token.kind == Kind::Name && !is_test {
                    work.fresh_names.entry(token.symbol).or_default().push(at);
                }
                last = was;
            }
        }
        work
    }

    pub fn outside(&'a self, copies: &'a [Edited]) -> Elsewhere<'a> {
        Elsewhere { work: self, copies }
    }
}

impl Elsewhere<'_> {
    /// At how many places the file is edited. A new function is one.
    pub fn places_in(&self, path: &[u8]) -> usize {
        let Some(file) = self.work.new.file(path) else { return 0 };
        let edited = file.tokens.clone().filter(|&at| self.work.edited[at] && self.holds(at));
        Vec::from_iter(edited).chunk_by(|a, b| b - a <= SAME_PLACE + 1).count()
    }

    pub fn writes_name(&self, symbol: u32) -> bool {
        self.work.fresh_names.get(&symbol).is_some_and(|all| all.iter().any(|&at| self.holds(at)))
    }

    /// Whether this new token lies outside the copies.
    pub fn holds(&self, at: usize) -> bool {
        // What is deleted at the end of a copy is marked on the token after it.
        !self.copies.iter().any(|copy| (copy.now.start..=copy.now.end).contains(&at))
    }
}
