//! What strdb 0.2 took for data among renamed and gapped copies.

use std::ops::Range;

use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use crate::query::dupes::detect::sequence::Sequence;
use crate::query::dupes::options::Rules;
use crate::settings::Noise;
use crate::text::lexer::Kind;

/// Whether two stretches that agree only loosely are rows of data, or a list of calls or constants:
/// nothing in them acts, and a quarter of their words outside signatures differ, so they share a layout
/// and no more. In a function that takes other values too: other names alone make a renamed copy.
///
/// Unrelated tests are alike in their layout and their few operators. There a fifth is enough,
/// whatever acts, and the stubs that a test defines count with their signatures.
///
/// `pairs` are the tokens that agree, the first of each within `block`.
pub(super) fn is_other_data(
    block: Range<TokenIndex>,
    pairs: impl Iterator<Item = [TokenIndex; 2]>,
    sequence: &Sequence,
    rules: &Rules,
) -> bool {
    if rules.includes(Noise::Tables) {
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
        words += usize::from(sequence.is_word(a));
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
    let words = block.each().filter(|&at| sequence.is_word(at));
    let calls = block.each().filter(|&at| sequence.is_called(at));
    let continues_a_list = |at| {
        sequence.is_comma(at)
            || sequence.opens_bracket(at) == Some(true)
            || sequence.opens_bracket(at + 1) == Some(false)
    };
    line_ends.all(continues_a_list) && WORDS_PER_CALL * calls.count() < words.count()
}

/// Whether two tests call other functions at most of the spots where they agree in shape. Assertions
/// look so alike that, with gaps allowed, short runs of them line up by chance.
pub(super) fn tests_other_things(
    pairs: impl Iterator<Item = [TokenIndex; 2]>,
    sequence: &Sequence,
    rules: &Rules,
) -> bool {
    if rules.includes(Noise::Tables) {
        return false;
    }
    let (mut calls, mut different) = (0, 0);
    for pair in pairs.filter(|&[a, _]| sequence.is_called(a)) {
        calls += 1;
        different += usize::from(!sequence.is_identical(pair, 1));
    }
    2 * different > calls
}
