//! Measures a copy. What the measures mean for it is decided in [`noise`](super::noise).

use std::ops::Range;

use foldhash::HashSet;

use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use crate::query::dupes::detect::sequence::Sequence;
use crate::query::dupes::options::Rules;
use crate::settings::Noise;
use crate::strings::kmp::period_by;
use crate::text::lexer::Kind;
use crate::text::tokens::Abstraction;

type Copy = Range<TokenIndex>;

/// What one copy is made of. Counts stop once they can make no difference.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Features {
    pub tokens: usize,
    /// Names and keywords.
    pub words: usize,
    pub literals: usize,
    /// The tokens that are in no signature, decorator or list of fields.
    pub code: usize,
    /// The keywords and operators outside signatures that decide, compute or leave.
    pub actions: usize,
    /// The most tokens that could be moved out together: whole lines, with no unpaired bracket and no
    /// arm of a `switch` or an `if` that begins outside them.
    pub longest_piece: usize,
    /// Whether it is one short pattern, token for token.
    pub is_periodic: bool,
    /// How it differs from another copy, unless they are exact.
    pub difference: Option<Difference>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Difference {
    /// Of its names and literals outside signatures, the percentage that the other copy lacks.
    pub own_words: usize,
    pub has_own_literals: bool,
    /// Whether it is one short pattern, but for the words in which copies may differ.
    pub has_periodic_shape: bool,
    /// Whether anything in it decides or computes.
    pub has_logic: bool,
    pub is_in_function: bool,
    pub is_in_test: bool,
}

pub(crate) struct Measurer<'a> {
    pub sequence: &'a Sequence,
    pub rules: &'a Rules,
}

impl Measurer<'_> {
    /// `other` is a copy that differs from it, if one does, and the kinds of word in which it may.
    pub fn features(&self, copy: &Copy, other: Option<(&Copy, Abstraction)>) -> Features {
        let Self { sequence, rules } = *self;
        let (mut words, mut literals) = (0, 0);
        for kind in copy.each().map(|at| sequence.kind(at)) {
            words += usize::from(matches!(kind, Kind::Name | Kind::Keyword | Kind::Text));
            literals += usize::from(kind == Kind::Literal);
        }
        let (structure, tokens) = sequence.in_file(copy.clone());
        let places = || copy.each().zip(tokens.clone());
        let mut field_end = copy.start;
        let code = places().filter(|&(at, own)| {
            field_end = sequence.end_of_field_setting(at).unwrap_or(field_end);
            at >= field_end && !sequence.is_closer(at) && !structure.only_declares(own)
        });
        let actions =
            places().filter(|&(at, own)| sequence.is_action(at) && !structure.is_in_signature(own));
        Features {
            tokens: copy.len(),
            words,
            literals,
            code: code.take(rules.min_tokens.div_ceil(2)).count(),
            actions: actions.take(2).count(),
            longest_piece: self.longest_piece(copy),
            is_periodic: self.is_periodic_by(copy, |at| sequence.number(at)),
            difference: other.map(|other| self.difference(copy, other)),
        }
    }

    /// A piece ends with a line, so the head of a loop or a call that goes on past the copy is no part of
    /// it. Nor is the signature of such a function a piece, since it cannot be taken out.
    fn longest_piece(&self, copy: &Copy) -> usize {
        let Self { sequence, rules } = *self;
        let (structure, tokens) = sequence.in_file(copy.clone());
        let (mut start, mut outer_starts, mut longest) = (copy.start, Vec::new(), 0);
        for (at, own) in copy.each().zip(tokens.clone()) {
            match sequence.opens_bracket(at) {
                Some(true) => outer_starts.push(std::mem::replace(&mut start, at + 1)),
                Some(false) => start = outer_starts.pop().unwrap_or(at + 1),
                None if sequence.is_label(at) => start = at,
                None if sequence.is_else(at) && sequence.is_else(start) => start = at,
                None => {}
            }
            let is_longer = at + 1 - start > longest
                && (at + 1 == copy.end || sequence.ends_line(at))
                && (rules.includes(Noise::Declarations)
                    || !structure.heads_more_than(own, tokens.end));
            longest = if is_longer { at + 1 - start } else { longest };
            if longest >= rules.min_tokens {
                break;
            }
        }
        longest
    }

    fn difference(&self, copy: &Copy, (other, free): (&Copy, Abstraction)) -> Difference {
        let sequence = self.sequence;
        let known: HashSet<_> = other.each().map(|at| sequence.number(at)).collect();
        let (structure, tokens) = sequence.in_file(copy.clone());
        let body = copy.each().zip(tokens.clone());
        let body = body.filter(|&(_, own)| !structure.is_in_outer_signature(own)).map(|(at, _)| at);
        let (mut words, mut own_words, mut found) = (0, 0, Difference::default());
        for at in body {
            let is_own = sequence.is_word(at) && !known.contains(&sequence.number(at));
            words += usize::from(sequence.is_word(at));
            own_words += usize::from(is_own);
            found.has_own_literals |= is_own && sequence.kind(at) == Kind::Literal;
            found.has_logic |= sequence.is_logic(at);
        }
        let shape = |at| if free.hides(sequence.kind(at)) { u32::MAX } else { sequence.number(at) };
        Difference {
            own_words: 100 * own_words / words.max(1),
            has_periodic_shape: self.is_periodic_by(copy, shape),
            is_in_function: structure.is_in_function(tokens.start),
            is_in_test: structure.is_test(tokens.start),
            ..found
        }
    }

    fn is_periodic_by(&self, copy: &Copy, key: impl Fn(TokenIndex) -> u32) -> bool {
        self.is_periodic(copy, |part| {
            period_by(part.len(), |matched, at| key(part.start + matched) == key(part.start + at))
        })
    }

    /// Whether the copy is a pattern that is shorter than a block, twice or more; or three times, between
    /// a line that opens it and a line that closes it.
    pub fn is_periodic(&self, copy: &Copy, period: impl Fn(&Copy) -> usize) -> bool {
        let Self { sequence, rules } = *self;
        let line = |at| sequence.tokens_of(sequence.line_of(at));
        let inner = line(copy.start).end..line(copy.end - 1).start;
        let repeats = |part: &Copy, times: usize| {
            // A short period shows in the head, so a long block that has none costs little.
            let head = part.start..part.end.min(part.start + 3 * rules.min_tokens);
            let is_short = |part: &Copy| {
                let period = period(part);
                period < rules.min_tokens && period * times <= part.len()
            };
            is_short(&head) && is_short(part)
        };
        repeats(copy, 2) || (2 * inner.len() > copy.len() && repeats(&inner, 3))
    }
}
