//! Whether an edit that some copies lack may have been meant for them too. In real history most are
//! not, and a warning that is mostly unwanted goes unread.
//!
//! The size of the rest of the change is no guide. Edits that come with other work are wanted less
//! often, but they hold about half of the fixes that missed a copy.

use super::Change;
use super::diverged::Shared;
use super::fates::{Edit, Edited};
use super::tokens::Role;
use crate::Result;
use crate::query::dupes::groups::Group;
use crate::query::dupes::{Detection, Occurrence, roles};
use crate::text::lexer::Kind;

/// A scrap has under this many times `min_tokens`, and under this share of its function. Functions of
/// one name do one job, so there less will do.
const LONGEST_SCRAP: usize = 6;
const LONGEST_SCRAP_OF_NAMESAKE: usize = 3;
const SCRAP_PERCENT: usize = 66;
const SCRAP_PERCENT_OF_NAMESAKE: usize = 25;
/// A test that is edited at more spots than this is being rewritten, as for another framework.
const MOST_EDITS_TO_TEST: usize = 4;

/// Edits that some copies of a block got.
pub(super) struct PartialEdit<'a> {
    pub group: &'a Group,
    /// All the copies that were edited, of which `shared` names some.
    pub edited: &'a [Edited],
    pub shared: &'a Shared<'a>,
    pub lacking: &'a [Occurrence],
}

impl Change {
    pub(super) fn may_be_meant_for_all(
        &self,
        partial: &PartialEdit,
        then: &Detection,
    ) -> Result<bool> {
        let PartialEdit { edited, shared, lacking, .. } = *partial;
        if !self.is_of_a_kind_to_share(partial, then) {
            return Ok(false);
        } else if shared.values().flatten().any(|edit| self.mends_a_formula(edit)) {
            return Ok(true);
        } else if self.spares_a_stand_in(partial) {
            return Ok(false);
        }
        for (&copy, edits) in shared {
            if !self.needs_its_file((&edited[copy], edits), lacking, then.corpus)? {
                return Ok(true);
            }
        }
        Ok(false)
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
        let PartialEdit { group, edited, shared, lacking } = *partial;
        let edits = || shared.values().flatten();
        let reached_most = shared.len() > lacking.len();
        if !reached_most && edits().all(|edit| self.is_of_modifiers(edit)) {
            return false;
        }
        let replaces_code = edits().any(|edit| self.replaces_code(edit));
        if group.is_test(&then.sequence) {
            // Tests are copied in order to differ, unless they are whole functions, as a helper is.
            let (structure, tokens) = then.sequence.in_file(group.copies[0].clone());
            return (structure.holds_a_function(tokens)
                || (reached_most && !is_idiom(group, then)))
                && replaces_code
                && shared.values().any(|own| own.len() <= MOST_EDITS_TO_TEST);
        }
        let adds_a_feature = || {
            let serves_its_file = |(&copy, edits): (&usize, &Vec<_>)| {
                self.serves_its_file(&edited[copy], edits, lacking)
            };
            !replaces_code && shared.iter().all(serves_its_file)
        };
        reached_most
            || edits().any(|edit| self.mends_a_formula(edit))
            || !(is_idiom(group, then) || adds_a_feature())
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

    /// Whether an edit only says who may use or override something, which each copy decides for itself.
    fn is_of_modifiers(&self, edit: &Edit) -> bool {
        self.is_made_of(edit, &[Role::Modifier])
    }

    /// Whether an edit is of operators and numbers alone, as `<` to `<=` and `n` to `n - 1` are. What
    /// was wrong with those is wrong wherever they stand. A `*` or `&` that comes or goes by itself
    /// only follows a type.
    fn mends_a_formula(&self, edit: &Edit) -> bool {
        let follows_a_type = (edit.deleted.is_empty() || edit.inserted.is_empty())
            && self.is_made_of(edit, &[Role::Sigil]);
        self.is_made_of(edit, &[Role::Operator, Role::Sigil, Role::Number]) && !follows_a_type
    }

    fn is_made_of(&self, edit: &Edit, roles: &[Role]) -> bool {
        let deleted = &self.old.tokens[edit.deleted.clone()];
        let mut tokens = deleted.iter().chain(&self.new.tokens[edit.inserted.clone()]);
        tokens.all(|token| roles.contains(&token.role))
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
