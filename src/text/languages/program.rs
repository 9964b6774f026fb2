//! A compiled pattern, with what lets the matcher pass over the ways that cannot match.

use super::patterns::{Step, Test};

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
struct ByteSet([u64; 4]);

impl ByteSet {
    const ALL: Self = Self([u64::MAX; _]);

    fn of(bytes: impl IntoIterator<Item = u8>) -> Self {
        let mut set = Self::default();
        bytes.into_iter().for_each(|byte| set.0[usize::from(byte / 64)] |= 1 << (byte % 64));
        set
    }

    fn combine(self, other: Self, how: fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|at| how(self.0[at], other.0[at])))
    }
}

/// The default has no steps, and matches nothing.
#[derive(Debug, Default)]
pub(crate) struct Program {
    pub steps: Vec<Step>,
    /// For each step, the bytes with which the next token may start if a match is to go on from there.
    first_bytes: Vec<ByteSet>,
}

impl Program {
    pub(super) fn new(steps: Vec<Step>) -> Self {
        let is_in_word = |byte: &u8| !byte.is_ascii_punctuation() || b"_$".contains(byte);
        let words = ByteSet::of((0..=u8::MAX).filter(is_in_word));
        let mut sets = vec![ByteSet::default(); steps.len()];
        // Loops lead back to earlier steps, so the sets grow until none changes.
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (at, step) in steps.iter().enumerate().rev() {
                let after = |distance: isize| sets[at.wrapping_add_signed(distance)];
                let set = match *step {
                    Step::Try(first, second) => after(first).combine(after(second), |a, b| a | b),
                    Step::Peek(true, past) => after(1).combine(after(past), |a, b| a & b),
                    Step::Jump(distance) | Step::Peek(false, distance) => after(distance),
                    Step::Begin(_) | Step::End(_) => after(1),
                    Step::Test(Test::Newline | Test::Joined) => after(1),
                    Step::Test(Test::Spelled(ref word) | Test::StartsWith(ref word)) => {
                        ByteSet::of([word[0].to_ascii_lowercase(), word[0].to_ascii_uppercase()])
                    }
                    Step::Test(Test::Name | Test::Word | Test::Capitals) => words,
                    Step::Test(Test::String | Test::Path) => ByteSet::of(*b"\"'`"),
                    Step::Test(Test::Group(bracket)) => ByteSet::of([bracket]),
                    Step::Test(Test::Angles) => ByteSet::of([b'<']),
                    Step::Test(_) | Step::Accept => ByteSet::ALL,
                };
                has_grown |= std::mem::replace(&mut sets[at], set) != set;
            }
        }
        Self { steps, first_bytes: sets }
    }

    /// Whether a match may go on from `step`, when the next token starts with `byte`.
    #[inline]
    pub fn may_take(&self, step: usize, byte: u8) -> bool {
        let set = self.first_bytes.get(step);
        set.is_some_and(|set| set.0[usize::from(byte / 64)] >> (byte % 64) & 1 == 1)
    }
}
