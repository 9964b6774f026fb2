//! How much of a copy is fresh: written by the change, or unknown to the baseline.

use crate::query::dupes::CloneKind;
use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::options::Rules;
use crate::text::lexer::Kind;

pub(crate) struct Freshness {
    /// Whether it has `--min-tokens` fresh tokens in a row, which are a copy by themselves.
    pub holds_a_block: bool,
    /// Whether most of its tokens are fresh, or most of its names and literals. The second counts
    /// where a block has replaced another of the same shape.
    pub is_mostly_fresh: bool,
    /// How many tokens come before the most fresh ones in a row.
    pub fresh_from: usize,
}

impl Freshness {
    /// From the kind of each token, and whether it is fresh.
    pub fn of(tokens: impl Iterator<Item = (Kind, bool)>, group: &Group, rules: &Rules) -> Self {
        // Each balance is the fresh tokens less the others.
        let (mut balance, mut word_balance) = (0isize, 0isize);
        let (mut in_a_row, mut most_in_a_row, mut fresh_from) = (0, 0, 0);
        for (at, (kind, is_fresh)) in tokens.enumerate() {
            let step = if is_fresh { 1 } else { -1 };
            balance += step;
            if matches!(kind, Kind::Name | Kind::Literal | Kind::Text)
                && !rules.abstraction.hides(kind)
            {
                word_balance += step;
            }
            in_a_row = if is_fresh { in_a_row + 1 } else { 0 };
            if in_a_row > most_in_a_row {
                (most_in_a_row, fresh_from) = (in_a_row, at + 1 - in_a_row);
            }
        }
        // Where names may differ, only literals are left to count, and they are too few to judge by.
        let by_words =
            word_balance > 0 && !rules.abstraction.names && group.kind != CloneKind::Similar;
        Self {
            holds_a_block: most_in_a_row >= rules.min_tokens,
            is_mostly_fresh: balance > 0 || by_words,
            fresh_from,
        }
    }
}
