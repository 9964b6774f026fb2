//! How alike two stretches of tokens are.
//!
//! Two tokens that are the same count in full. A name or a literal that stands for another counts half the
//! first time, since it is one more parameter of a shared function, and in full after that. A token with no
//! partner counts nothing. The similarity is the mean over the tokens of both stretches.

use std::ops::{Add, Range};

use foldhash::HashSet;

use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use crate::query::dupes::detect::sequence::{Packed, Sequence};

#[derive(Clone, Copy, Default)]
pub(super) struct Score {
    /// How many tokens each stretch has.
    pub lengths: [usize; 2],
    /// How many of all those count.
    pub alike: usize,
}

/// The words of one stretch, each with one that stands for it in the other.
pub(super) type Renamings = HashSet<[Packed; 2]>;

impl Score {
    /// Adds two tokens of the same shape.
    #[inline]
    pub fn pair(&mut self, tokens: [Packed; 2], renamings: &mut Renamings) {
        let is_news = tokens[0] != tokens[1] && renamings.insert(tokens);
        self.lengths = self.lengths.map(|length| length + 1);
        self.alike += if is_news { 1 } else { 2 };
    }

    fn tokens(self) -> usize {
        self.lengths[0] + self.lengths[1]
    }

    /// How many tokens of one stretch count.
    pub fn shared_tokens(self) -> usize {
        self.alike / 2
    }

    /// From 0 to 100.
    pub fn percent(self) -> f64 {
        100.0 * self.alike as f64 / self.tokens().max(1) as f64
    }

    /// How far it lies above the given percentage, in hundredths of a token.
    #[inline]
    pub fn surplus(self, percent: usize) -> isize {
        (100 * self.alike) as isize - (percent * self.tokens()) as isize
    }

    pub fn is_exact(self) -> bool {
        self.alike == self.tokens()
    }
}

impl Add for Score {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            lengths: [0, 1].map(|side| self.lengths[side] + other.lengths[side]),
            alike: self.alike + other.alike,
        }
    }
}

/// For copies that differ only in their names and literals: how like the first the least like is.
pub(crate) fn similarity_of_renamed(copies: &[Range<TokenIndex>], sequence: &Sequence) -> u8 {
    let (tokens, mut renamings) = (sequence.tokens(), Renamings::default());
    let percent = |copy: &Range<TokenIndex>| {
        let mut score = Score::default();
        renamings.clear();
        for (&a, &b) in tokens[copies[0].get()].iter().zip(&tokens[copy.get()]) {
            score.pair([a, b], &mut renamings);
        }
        score.percent() as u8
    };
    copies[1..].iter().map(percent).min().unwrap_or(100)
}
