//! Recognises the blocks that repeat for reasons that nobody would act on.

use std::ops::Range;

use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use crate::query::dupes::detect::sequence::Sequence;
use crate::query::dupes::options::Rules;
use crate::settings::Noise;
use crate::strings::kmp::period_by;
use crate::text::lexer::Kind;

/// Whether these copies of one block are noise that the rules leave out. What is a list of fields or a
/// fragment depends on what stands around it, so that must hold of every copy.
pub(crate) fn is_noise(copies: &[Range<TokenIndex>], sequence: &Sequence, rules: &Rules) -> bool {
    let is_noise_there = |copy: &Range<TokenIndex>| {
        (!rules.includes(Noise::Declarations) && is_declarations(copy.clone(), sequence, rules))
            || (!rules.includes(Noise::Fragments) && is_fragments(copy.clone(), sequence, rules))
    };
    (!rules.includes(Noise::Tables) && is_table(copies[0].clone(), sequence, rules))
        || copies.iter().all(is_noise_there)
        || (!rules.includes(Noise::Repetition) && is_repetition(copies[0].clone(), sequence, rules))
}

/// Whether two stretches that agree only loosely are rows of data, or a list of calls or constants:
/// nothing in them acts, and a quarter of their words outside signatures differ, so they share a layout
/// and no more. In a function that takes other values too: other names alone make a renamed copy.
///
/// Unrelated tests are alike in their layout and their few operators. There a fifth is enough,
/// whatever acts, and the stubs that a test defines count with their signatures.
///
/// `pairs` are the tokens that agree, the first of each within `block`.
pub(crate) fn is_other_data(
    block: Range<TokenIndex>,
    pairs: impl Iterator<Item = [TokenIndex; 2]>,
    sequence: &Sequence,
    rules: &Rules,
) -> bool {
    if rules.is_frozen || rules.includes(Noise::Tables) {
        return false;
    }
    let (structure, tokens) = sequence.in_file(block.clone());
    let is_test = structure.is_test(tokens.start);
    let (mut words, mut different, mut acts, mut has_other_values) = (0, 0, false, false);
    let is_in_signature = |at: TokenIndex| match tokens.start + (at - block.start) {
        own if is_test => structure.is_in_outer_signature(own),
        own => structure.is_in_signature(own),
    };
    for [a, b] in pairs.filter(|&[a, _]| !is_in_signature(a)) {
        acts |= sequence.is_logic(a);
        if acts && !is_test {
            return false;
        }
        let differs = !sequence.is_identical([a, b], 1);
        words += usize::from(matches!(sequence.kind(a), Kind::Name | Kind::Literal));
        different += usize::from(differs);
        has_other_values |= differs && sequence.kind(a) == Kind::Literal;
    }
    let may_be_data = has_other_values || !(acts || structure.is_in_function(tokens.start));
    (may_be_data && different * if is_test { 5 } else { 4 } > words)
        || (has_other_values && !acts && is_list(block, sequence))
}

/// Whether the block is all items of a list, which call little, as the rows of a table of cases are.
/// Their keys are the same in every row, so few of their words differ.
fn is_list(block: Range<TokenIndex>, sequence: &Sequence) -> bool {
    const WORDS_PER_CALL: usize = 8;
    let mut line_ends = (block.start..block.end - 1).each().filter(|&at| sequence.ends_line(at));
    let words = block.each().filter(|&at| matches!(sequence.kind(at), Kind::Name | Kind::Literal));
    let calls = block.each().filter(|&at| sequence.is_called(at));
    line_ends.all(|at| sequence.continues_a_list(at))
        && WORDS_PER_CALL * calls.count() < words.count()
}

/// Whether two tests call other functions at most of the spots where they agree in shape. Assertions
/// look so alike that, with gaps allowed, short runs of them line up by chance.
pub(crate) fn tests_other_things(
    pairs: impl Iterator<Item = [TokenIndex; 2]>,
    sequence: &Sequence,
    rules: &Rules,
) -> bool {
    if rules.is_frozen || rules.includes(Noise::Tables) {
        return false;
    }
    let (mut calls, mut different) = (0, 0);
    for pair in pairs.filter(|&[a, _]| sequence.is_called(a)) {
        calls += 1;
        different += usize::from(!sequence.is_identical(pair, 1));
    }
    2 * different > calls
}

/// Signatures, decorators and fields, with little of anything else: under a quarter of the block, and
/// under half of `min_tokens`. What acts is code wherever it stands, so a function that the outline
/// missed is not lost.
fn is_declarations(block: Range<TokenIndex>, sequence: &Sequence, rules: &Rules) -> bool {
    let (structure, tokens) = sequence.in_file(block.clone());
    let places = || block.each().zip(tokens.clone());
    let mut field_end = block.start;
    let code = places().filter(|&(at, own)| {
        field_end = sequence.end_of_field_setting(at).unwrap_or(field_end);
        at >= field_end && !sequence.is_closer(at) && !structure.only_declares(own)
    });
    let enough = block.len().div_ceil(4).min(rules.min_tokens.div_ceil(2));
    let mut actions =
        places().filter(|&(at, own)| sequence.is_action(at) && !structure.is_in_signature(own));
    !rules.is_frozen && code.take(enough).count() < enough && actions.nth(1).is_none()
}

/// A short block that is cut up by brackets that it does not pair, and by the arms of a switch or an `if`
/// that it does not hold whole, so that no piece has three quarters of `min_tokens`. A piece ends with a
/// line, so the head of a loop or a call that goes on past the block is no part of it. Nor is the signature
/// of such a function a piece, since it cannot be taken out.
fn is_fragments(block: Range<TokenIndex>, sequence: &Sequence, rules: &Rules) -> bool {
    if rules.is_frozen || block.len() >= 2 * rules.min_tokens {
        return false;
    }
    let (structure, tokens) = sequence.in_file(block.clone());
    let (mut start, mut outer_starts) = (block.start, Vec::new());
    block.each().zip(tokens.clone()).all(|(at, own)| {
        match sequence.opens_bracket(at) {
            Some(true) => outer_starts.push(std::mem::replace(&mut start, at + 1)),
            Some(false) => start = outer_starts.pop().unwrap_or(at + 1),
            None if sequence.is_label(at) => start = at,
            None if sequence.is_else(at) && sequence.is_else(start) => start = at,
            None => {}
        }
        4 * (at + 1 - start) < 3 * rules.min_tokens
            || (at + 1 < block.end && !sequence.ends_line(at))
            || (!rules.includes(Noise::Declarations) && structure.heads_more_than(own, tokens.end))
    })
}

/// Whether the block is two or more whole units of a run, which is reported by its unit.
pub(crate) fn is_whole_units(block: Range<TokenIndex>, sequence: &Sequence, rules: &Rules) -> bool {
    if block.len() < 2 * rules.min_tokens {
        return false;
    }
    let unit = period(block.clone(), sequence);
    (rules.min_tokens..block.len()).contains(&unit)
        && block.len().is_multiple_of(unit)
        && sequence.line_count(block.start..block.start + unit) >= rules.min_lines
}

/// Literals, with hardly more words than it takes to declare them. Where any literal matches any
/// other, all tables of one shape would match, so there a named constant in each row changes nothing.
fn is_table(block: Range<TokenIndex>, sequence: &Sequence, rules: &Rules) -> bool {
    let (mut words, mut literals) = (0, 0);
    for at in block.each() {
        match sequence.kind(at) {
            Kind::Name if sequence.abstraction.literals => words += 1,
            Kind::Name | Kind::Keyword | Kind::Text if 3 * (words + 1) >= rules.min_tokens => {
                return false;
            }
            Kind::Name | Kind::Keyword | Kind::Text => words += 1,
            Kind::Literal => literals += 1,
            Kind::Punctuation => {}
        }
    }
    literals >= 4 * words
}

/// One short pattern, twice or more; perhaps between a line that opens and a line that closes it.
fn is_repetition(block: Range<TokenIndex>, sequence: &Sequence, rules: &Rules) -> bool {
    let line = |at| sequence.tokens_of(sequence.line_of(at));
    let inner = line(block.start).end..line(block.end - 1).start;
    let repeats = |part: Range<TokenIndex>, times: usize| {
        // A short period shows in the head, so a long block that has none costs little.
        let head = part.start..part.end.min(part.start + 3 * rules.min_tokens);
        let is_short = |part: Range<TokenIndex>| {
            let period = period(part.clone(), sequence);
            period < rules.min_tokens && period * times <= part.len()
        };
        is_short(head) && is_short(part)
    };
    repeats(block.clone(), 2) || (2 * inner.len() > block.len() && repeats(inner, 3))
}

fn period(block: Range<TokenIndex>, sequence: &Sequence) -> usize {
    let start = block.start;
    period_by(block.len(), |matched, at| {
        sequence.key(start, matched) == sequence.key(start + at - matched, matched)
    })
}
