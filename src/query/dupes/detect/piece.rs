//! What the detector takes from a unit of the outline.

use std::ops::Range;

use crate::text::languages::{HeadKind, Role, RoleTable, Scope};
use crate::text::lexer::{Kind, Token};
use crate::text::outline::Unit;

/// The body of a stub has room for the name of an error and a message.
const LONGEST_STUB: usize = 12;

/// What a unit of the outline is to the detector.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Shape {
    Function,
    /// A class or the like, which holds fields and functions.
    Members,
    /// Any other piece of code: a table, a CSS rule, a test's callback, a namespace.
    Other,
}

/// A unit of the outline, as far as the detector needs it.
pub(crate) struct Piece {
    pub shape: Shape,
    /// Where its name is.
    pub name: Option<usize>,
    /// With its decorators and its last line.
    pub tokens: Range<usize>,
    /// Where its body begins. One that is only declared has none.
    pub body: Option<usize>,
    /// Whether it counts as a statement of any function that it lies in.
    pub may_be_statement: bool,
}

impl Piece {
    /// A constant or a macro of one line is no more than a statement.
    pub fn of(unit: &Unit, tokens: &[Token]) -> Option<Self> {
        let is_one_line = tokens[unit.tokens.start].line == tokens[unit.tokens.end - 1].line;
        let shape = match (unit.kind, unit.holds) {
            (HeadKind::Function, _) => Shape::Function,
            (_, Scope::FILE) => Shape::Other,
            (HeadKind::Constant | HeadKind::Macro, Scope::CODE) if is_one_line => return None,
            (HeadKind::Macro, Scope::CODE) => Shape::Function,
            (HeadKind::Block, Scope::CODE) if unit.is_like_function => Shape::Function,
            (_, Scope::CODE) => Shape::Other,
            _ => Shape::Members,
        };
        Some(Self {
            shape,
            name: unit.name_place(),
            tokens: unit.tokens.clone(),
            body: unit.body,
            may_be_statement: true,
        })
    }

    /// If it is a function that only says that it is not implemented, all of it becomes its signature.
    pub fn fold_stub(&mut self, tokens: &[Token], text: &[u8], roles: &RoleTable) {
        let Some(body) = self.body.filter(|_| self.shape == Shape::Function) else { return };
        let body = tokens.get(body..self.tokens.end).unwrap_or_default();
        let mut words = body.iter().filter(|token| token.kind != Kind::Punctuation);
        let refuses = |word: &Token| roles.of(word.text(text)).has(Role::Refusal);
        if body.len() <= LONGEST_STUB && words.next().is_some_and(refuses) {
            self.body = Some(self.tokens.end);
        }
    }
}
