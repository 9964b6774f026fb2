//! Whether an edit that some copies lack may have been meant for them too. In real history most are
//! not, and a warning that is mostly unwanted goes unread.
//!
//! Other work counts only where it touches the copies' own files, or shares a name with the edit. The
//! size of the whole change is a poor guide, since fixes are often made beside other work.

use super::Change;
use super::elsewhere::{Elsewhere, SAME_PLACE};
use super::fates::{Edit, Edited};
use super::spots::{Others, Shared};
use super::tokens::{Role, Token};
use crate::Result;
use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::{Detection, Occurrence};
use crate::query::roles;
use crate::text::lexer::Kind;

/// A scrap has under this many times `min_tokens`, and under this share of its function. Functions of
/// one name do one job, so there less will do.
const LONGEST_SCRAP: usize = 6;
const LONGEST_SCRAP_OF_NAMESAKE: usize = 3;
const SCRAP_PERCENT: usize = 66;
const SCRAP_PERCENT_OF_NAMESAKE: usize = 25;
/// A test that is edited at more spots than this is being rewritten, as for another framework.
const MOST_EDITS_TO_TEST: usize = 4;
/// A file that is edited at more places than this, besides a copy, is being reworked.
const MOST_PLACES_BESIDE_FIX: usize = 3;

/// Edits that some copies of a block got.
pub(super) struct PartialEdit<'a> {
    pub group: &'a Group,
    /// All the copies that were edited, of which `shared` names some.
    pub edited: &'a [Edited],
    /// All their edits, of which `shared` is one set.
    pub sets: &'a [(Shared<'a>, Others)],
    pub shared: &'a Shared<'a>,
    pub lacking: &'a [Occurrence],
    /// What the change does outside the `edited` copies.
    pub elsewhere: Elsewhere<'a>,
}

impl Change {
    pub(super) fn may_be_meant_for_all(
        &self,
        partial: &PartialEdit,
        others: &Others,
        then: &Detection,
    ) -> Result<bool> {
        match others {
            Others::LackIt => {}
            Others::LackItsFormula => return Ok(!partial.group.is_test(&then.sequence)),
            Others::GoTheirOwnWay => return Ok(false),
        }
        if !self.is_of_a_kind_to_share(partial, then) {
            return Ok(false);
        } else if partial.shared.values().any(|edits| self.has_a_lone_formula(edits)) {
            return Ok(true);
        } else if self.spares_a_stand_in(partial) || self.passes_over_the_rest(partial) {
            return Ok(false);
        }
        for (&copy, edits) in partial.shared {
            let copy = &partial.edited[copy];
            let path = &self.new.file_of(copy.now.start).source.path;
            if partial.elsewhere.places_in(path) <= MOST_PLACES_BESIDE_FIX
                && self.could_be_carried_over((copy, edits), partial, then.corpus)?
                && !self.drops_what_others_need((copy, edits), partial.lacking, then.corpus)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the change has other work in each copy that lacks the edit, or in its file. Its author has
    /// then most likely seen them.
    fn passes_over_the_rest(&self, partial: &PartialEdit) -> bool {
        let is_apart = |set: &&Shared| set.keys().all(|copy| !partial.shared.contains_key(copy));
        let sets = partial.sets.iter().map(|(set, _)| set).filter(is_apart);
        let with_own_edits: Vec<_> = (sets.flat_map(Shared::keys))
            .map(|&copy| self.new.occurrence(partial.edited[copy].now.clone()))
            .collect();
        partial.lacking.iter().all(|place| {
            with_own_edits.contains(place) || partial.elsewhere.places_in(&place.path) > 0
        })
    }

    /// Whether the edit stays on its side of the line between code and tests. A test's copy of the code
    /// is a stand-in, which has needs of its own.
    fn spares_a_stand_in(&self, partial: &PartialEdit) -> bool {
        partial.shared.keys().all(|&copy| {
            let is_test =
                roles::is_test(&self.new.file_of(partial.edited[copy].now.start).source.path);
            partial.lacking.iter().all(|place| roles::is_test(&place.path) != is_test)
        })
    }

    fn is_of_a_kind_to_share(&self, partial: &PartialEdit, then: &Detection) -> bool {
        let PartialEdit { group, shared, lacking, .. } = *partial;
        let edits = || shared.values().flatten();
        let reached_most = shared.len() > lacking.len();
        if shared.values().all(|own| self.only_close_what_began_before(own)) {
            return false;
        }
        let is_own_business = |edit| self.is_of_modifiers(edit) || self.is_to_crate_attribute(edit);
        if !reached_most && edits().copied().all(is_own_business) {
            return false;
        }
        if group.is_test(&then.sequence) {
            // Tests are copied in order to differ, unless they are whole functions, as a helper is.
            let (structure, tokens) = then.sequence.in_file(group.copies[0].clone());
            return (structure.holds_a_function(tokens)
                || (reached_most && !is_idiom(group, then)))
                && edits().any(|edit| self.replaces_code(edit))
                && shared.values().any(|own| own.len() <= MOST_EDITS_TO_TEST);
        }
        reached_most || edits().any(|edit| self.mend_a_formula(&[edit])) || !is_idiom(group, then)
    }

    /// Whether an edit took away a name, a keyword or an operator.
    fn replaces_code(&self, edit: &Edit) -> bool {
        let is_code = |at: usize| {
            let token = &self.old.tokens[at];
            matches!(token.kind, Kind::Name | Kind::Keyword)
                || matches!(token.role, Role::Operator | Role::Sigil)
        };
        edit.deleted.clone().any(|at| self.fate.get(at).is_none() && is_code(at))
    }

    /// Whether edits only add, or only remove, the ends of blocks. Those were opened by an edit outside the
    /// copy, where the others differ anyway.
    fn only_close_what_began_before(&self, edits: &[&Edit]) -> bool {
        edits.iter().flat_map(|edit| self.tokens_of(edit)).all(Token::only_ends)
            && (edits.iter().all(|edit| edit.deleted.is_empty())
                || edits.iter().all(|edit| edit.inserted.is_empty()))
    }

    /// Whether an edit only says who may use or override something, which each copy decides for itself.
    fn is_of_modifiers(&self, edit: &Edit) -> bool {
        self.tokens_of(edit).all(|token| token.role == Role::Modifier)
    }

    /// Whether an edit is to a line such as Rust's `#![allow(unused)]`. A project's crates begin alike, and
    /// each has lints and features of its own.
    fn is_to_crate_attribute(&self, edit: &Edit) -> bool {
        match edit.inserted.is_empty() {
            true => self.old.line_begins_with(edit.deleted.start, ["#", "!", "["]),
            false => self.new.line_begins_with(edit.inserted.start, ["#", "!", "["]),
        }
    }

    /// Whether edits are of operators, numbers and the brackets that group them, as `<` to `<=` and `n` to
    /// `(n - 1)` are. What was wrong with those is wrong wherever they stand. A `*` or `&` that comes or
    /// goes by itself only follows a type.
    fn mend_a_formula(&self, edits: &[&Edit]) -> bool {
        let tokens = edits.iter().flat_map(|edit| self.tokens_of(edit));
        let mut tokens = tokens.filter(|token| !token.is("(") && !token.is(")"));
        let swaps = edits.iter().any(|edit| !edit.deleted.is_empty() && !edit.inserted.is_empty());
        tokens.clone().all(|token| token.role.is_of_formula())
            && tokens.any(|token| swaps || token.role != Role::Sigil)
    }

    /// Whether the edits at some place are all to a formula, and so are no part of a larger one.
    fn has_a_lone_formula(&self, edits: &[&Edit]) -> bool {
        let mut places = edits.chunk_by(|a, b| b.deleted.start <= a.deleted.end + SAME_PLACE);
        places.any(|place| self.mend_a_formula(place))
    }

    fn tokens_of(&self, edit: &Edit) -> impl Iterator<Item = &Token> + Clone {
        self.old.tokens[edit.deleted.clone()].iter().chain(&self.new.tokens[edit.inserted.clone()])
    }
}

/// Whether every copy, or all but one, is a scrap: a few lines that change with the function around them.
fn is_idiom(group: &Group, then: &Detection) -> bool {
    let places = group.copies.iter().map(|copy| then.sequence.in_file(copy.clone()));
    let mut functions: Vec<_> = (places.clone().zip(&group.copies))
        .map(|((structure, tokens), copy)| {
            let start = structure.holder(tokens.clone()).map(|whole| whole.start);
            (structure.name(tokens), then.sequence.source_of(copy.start), start)
        })
        .collect();
    functions.sort_unstable();
    functions.dedup();
    let has_namesakes = functions.array_windows().any(|[a, b]| a.0 == b.0);
    let (longest, percent) = match has_namesakes {
        true => (LONGEST_SCRAP_OF_NAMESAKE, SCRAP_PERCENT_OF_NAMESAKE),
        false => (LONGEST_SCRAP, SCRAP_PERCENT),
    };
    let mut others = places.filter(|(structure, tokens)| {
        let whole = structure.holder(tokens.clone()).unwrap_or(tokens.clone());
        tokens.len() >= longest * then.corpus.rules.min_tokens
            || structure.holds_a_function(tokens.clone())
            || 100 * tokens.len() >= percent * whole.len()
    });
    others.nth(1).is_none()
}
