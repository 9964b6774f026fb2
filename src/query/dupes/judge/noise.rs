//! Recognises the copies that nobody would act on. Every threshold that hides a group is here, and
//! docs/accuracy.md says what each rule costs and saves.

use super::features::{Difference, Features};
use crate::query::dupes::found::Hidden;

/// A table's rows have at least this many literals for each name or keyword.
const LITERALS_PER_WORD: usize = 4;
/// With this share of a block in words, the declarations around its rows are worth sharing anyway.
const MOST_WORDS_OF_TABLE: Share = Share(1, 3);
/// Declarations have less code than this share of themselves, and than the next share of a block.
const MOST_CODE_OF_COPY: Share = Share(1, 4);
const MOST_CODE_OF_BLOCK: Share = Share(1, 2);
/// One action may be a default value or a bound. More are code, even where the outline missed a function.
const MOST_ACTIONS_OF_DECLARATIONS: usize = 1;
/// A piece that has this share of a block could be moved into a function.
const LEAST_PIECE: Share = Share(3, 4);
/// A copy of this many blocks is worth reading however it is cut up.
const LONGEST_FRAGMENT: usize = 2;
/// Lists and tests that are unrelated have the same layout. With over this percentage of words of
/// their own, that is all that they share.
const MOST_OWN_WORDS: usize = 25;

/// A numerator and a denominator.
#[derive(Clone, Copy)]
struct Share(usize, usize);

impl Share {
    fn of(self, whole: usize) -> usize {
        (whole * self.0).div_ceil(self.1)
    }
}

/// Each kind of noise that a copy is, the most telling first. A block has at least `min_tokens`.
pub(crate) fn classify(copy: &Features, min_tokens: usize) -> impl Iterator<Item = Hidden> + use<> {
    let unrelated = copy.difference.filter(|difference| difference.own_words > MOST_OWN_WORDS);
    let is_table = is_table(copy, copy.difference.is_some(), min_tokens)
        || unrelated.is_some_and(is_other_data);
    let is_repetition = copy.is_periodic || unrelated.is_some_and(|own| own.has_periodic_shape);
    let kinds = [
        (Hidden::Tables, is_table),
        (Hidden::Declarations, is_declarations(copy, min_tokens)),
        (Hidden::Repetition, is_repetition),
        (Hidden::Fragments, is_fragment(copy, min_tokens)),
    ];
    kinds.into_iter().filter_map(|(kind, applies)| applies.then_some(kind))
}

/// Where literals `may_differ`, all tables of one shape match, so a long one is no more of a copy.
pub(crate) fn is_table(copy: &Features, may_differ: bool, min_tokens: usize) -> bool {
    copy.literals >= LITERALS_PER_WORD * copy.words
        && (may_differ || copy.words < MOST_WORDS_OF_TABLE.of(min_tokens))
}

/// In a function, other names alone make a renamed copy, so there it takes other values too.
fn is_other_data(copy: Difference) -> bool {
    match copy.has_logic {
        true => copy.is_in_test && copy.has_own_literals,
        false => copy.has_own_literals || !copy.is_in_function,
    }
}

pub(crate) fn is_declarations(copy: &Features, min_tokens: usize) -> bool {
    copy.code < MOST_CODE_OF_COPY.of(copy.tokens).min(MOST_CODE_OF_BLOCK.of(min_tokens))
        && copy.actions <= MOST_ACTIONS_OF_DECLARATIONS
}

pub(crate) fn is_fragment(copy: &Features, min_tokens: usize) -> bool {
    copy.tokens < LONGEST_FRAGMENT * min_tokens && copy.longest_piece < LEAST_PIECE.of(min_tokens)
}

#[test]
fn each_kind_is_told_from_code_at_its_threshold() {
    use Hidden::{Declarations, Fragments, Repetition, Tables};
    let code = Features {
        tokens: 60,
        words: 25,
        literals: 3,
        code: 25,
        actions: 2,
        longest_piece: 50,
        ..Features::default()
    };
    let differing = |difference| Features { difference: Some(difference), ..code };
    let list = Difference { own_words: 26, ..Difference::default() };
    let calls = Difference { is_in_function: true, ..list };
    let logic = Difference { has_logic: true, has_own_literals: true, ..calls };
    for (copy, expected) in [
        (code, None),
        (Features { words: 16, literals: 64, ..code }, Some(Tables)),
        (Features { words: 16, literals: 63, ..code }, None),
        (Features { words: 17, literals: 68, ..code }, None),
        (Features { words: 17, literals: 68, ..differing(Difference::default()) }, Some(Tables)),
        (Features { code: 14, actions: 1, ..code }, Some(Declarations)),
        (Features { code: 15, actions: 1, ..code }, None),
        (Features { code: 14, actions: 2, ..code }, None),
        (Features { tokens: 400, code: 24, actions: 0, ..code }, Some(Declarations)),
        (Features { tokens: 400, code: 25, actions: 0, ..code }, None),
        (Features { longest_piece: 37, ..code }, Some(Fragments)),
        (Features { longest_piece: 38, ..code }, None),
        (Features { longest_piece: 37, tokens: 100, ..code }, None),
        (Features { is_periodic: true, ..code }, Some(Repetition)),
        (differing(list), Some(Tables)),
        (differing(Difference { own_words: 25, ..list }), None),
        (differing(calls), None),
        (differing(Difference { has_own_literals: true, ..calls }), Some(Tables)),
        (differing(logic), None),
        (differing(Difference { is_in_test: true, ..logic }), Some(Tables)),
        (differing(Difference { has_periodic_shape: true, ..logic }), Some(Repetition)),
        (differing(Difference { has_periodic_shape: true, own_words: 25, ..logic }), None),
    ] {
        assert_eq!(classify(&copy, 50).next(), expected, "{copy:?}");
    }
}
