//! Where a file's definitions begin and end, and what they are called.
//!
//! This is no parser, and knows no language. One pass over the tokens tries, at the start of each statement,
//! the heads that the language's row describes, and then finds the statement's [extent]. It fails open:
//! whatever it does not recognise is code, so a missing head costs a name and hides no copy.

mod code;
mod extent;
mod matcher;
mod symbols;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use symbols::symbols;
pub use symbols::{Symbol, SymbolKind};

use super::languages::{Blocks, Capture, Grammar, Head, HeadKind, Language, Program, Role, Scope};
use super::lexer::Token;
use code::Code;
use extent::{Extent, Start, extent};
use matcher::{Captures, matches};

/// Definitions that lie deeper in others are not told apart, which keeps the pass linear.
const DEEPEST: usize = 32;
/// A head comes within this many tokens of the start of its statement, annotations apart.
const MOST_MODIFIERS: usize = 32;

/// A definition, or a piece of code among definitions. All places are indexes of tokens.
#[derive(Clone, Debug)]
pub(crate) struct Unit {
    /// What is not recognised is a block with no name.
    pub kind: HeadKind,
    /// With its annotations.
    pub tokens: Range<usize>,
    /// Where its body begins, if it has one.
    pub body: Option<usize>,
    /// Whether a signature comes first and then any body, which is not so for a test that takes a callback.
    pub is_like_function: bool,
    /// What kind of place its body is.
    pub holds: Scope,
    /// The number of the unit around it.
    pub parent: Option<usize>,
    captures: Captures,
}

/// A unit or a pair of brackets that the pass is inside.
#[derive(Clone, Copy)]
struct Frame {
    end: usize,
    /// `None` in a list, where no statement begins.
    scope: Option<Scope>,
    unit: Option<usize>,
    /// How many units are open.
    depth: usize,
}

struct Reader<'a> {
    code: &'a Code<'a>,
    grammar: &'a Grammar,
    units: Vec<Unit>,
    frames: Vec<Frame>,
    /// The end of the last statement that was not recognised. Its later lines need not be measured again.
    measured: usize,
}

/// The units of one file, by where they begin.
pub(crate) fn units(tokens: &[Token], text: &[u8], language: &Language) -> Vec<Unit> {
    read(&Code::new(tokens, text, language))
}

fn read(code: &Code) -> Vec<Unit> {
    let whole = Frame { end: code.len(), scope: Some(Scope::FILE), unit: None, depth: 0 };
    let grammar = code.language.grammar();
    let mut reader = Reader { code, grammar, units: Vec::new(), frames: Vec::new(), measured: 0 };
    let (mut at, mut may_start) = (0, true);
    while at < code.len() {
        while reader.frames.pop_if(|frame| frame.end <= at).is_some() {}
        let frame = reader.frames.last().copied().unwrap_or(whole);
        if let Some(scope) = frame.scope.filter(|_| may_start || code.starts_line(at)) {
            match reader.statement(at, scope, frame) {
                Ok(next) => {
                    (at, may_start) = (next, true);
                    continue;
                }
                Err(past_annotations) if past_annotations == code.len() => break,
                Err(past_annotations) => at = past_annotations,
            }
        }
        (at, may_start) = reader.pass(at, reader.frames.last().copied().unwrap_or(whole));
    }
    reader.units
}

impl Reader<'_> {
    /// Goes past a token that begins no definition. Also returns whether a statement may start next.
    #[inline]
    fn pass(&mut self, at: usize, frame: Frame) -> (usize, bool) {
        let (code, has_braces) = (self.code, self.grammar.blocks == Blocks::Braces);
        match code.mark(at) {
            b'#' => (code.skip(at), false),
            opener @ (b'(' | b'[' | b'{') => {
                let scope = (opener == b'{' || !has_braces).then_some(Scope::CODE);
                self.frames.push(Frame { end: code.skip(at).min(frame.end), scope, ..frame });
                (at + 1, opener == b'{')
            }
            b';' | b'}' => (at + 1, true),
            // A comma parts the methods of an object, and the constants of an enum.
            b',' => (at + 1, has_braces && matches!(frame.scope, Some(Scope::CODE | Scope::ENUM))),
            _ => (self.end_of(&self.grammar.quoted, at).unwrap_or(at + 1), code.is_text(at)),
        }
    }

    /// Returns where to go on after a head; or if there is none, where the statement's annotations end.
    #[inline]
    fn statement(&mut self, start: usize, scope: Scope, frame: Frame) -> Result<usize, usize> {
        let code = self.code;
        if frame.depth >= DEEPEST || code.is_text(start) {
            return Err(start);
        }
        let (mut at, mut first) = (start, start);
        while at < frame.end {
            for head in self.grammar.heads(scope, code.first_byte(at)) {
                if let Some((head_end, captures)) = matches(&head.program, code, at) {
                    let ends_at_comma = scope == Scope::ENUM && head.kind == HeadKind::Constant;
                    let found = Start { at: first, head_end, limit: frame.end, ends_at_comma };
                    return Ok(self.open(head, captures, start, found, frame));
                }
            }
            if let Some(end) = self.end_of(&self.grammar.annotation, at) {
                first = if first == at { end } else { first };
                at = end;
            } else if self.is_modifier(at) && at < first + MOST_MODIFIERS {
                at += 1;
            } else {
                break;
            }
        }
        if scope != Scope::CODE && first >= self.measured && first < frame.end {
            self.open_unknown(start, first, scope, frame);
        }
        Err(first)
    }

    /// Where lines end statements, a modifier by itself is one, as Ruby's `private` is.
    fn is_modifier(&self, at: usize) -> bool {
        self.code.roles(at).has(Role::Modifier)
            && (self.grammar.blocks == Blocks::Braces || !self.code.starts_line(at + 1))
    }

    #[inline]
    fn end_of(&self, rule: &Program, at: usize) -> Option<usize> {
        let may_be = rule.may_take(0, self.code.first_byte(at));
        may_be.then(|| matches(rule, self.code, at)).flatten().map(|(end, _)| end)
    }

    /// Adds the unit that begins at `start`, and returns where to go on.
    fn open(
        &mut self,
        head: &Head,
        captures: Captures,
        start: usize,
        found: Start,
        frame: Frame,
    ) -> usize {
        if head.kind == HeadKind::Label {
            return found.head_end;
        }
        let Extent { body, end } = extent(self.code, self.grammar.blocks, found);
        if head.kind == HeadKind::Field {
            return end;
        }
        let body = captures.get(Capture::Body).map(|braces| braces.start + 1).or(body);
        let body = body.map(|body| body.min(end));
        let (kind, holds) = (head.kind, head.opens);
        let is_like_function =
            body.is_none_or(|body| body > found.head_end && self.code.mark(body - 1) != 0);
        self.push(
            Unit {
                kind,
                tokens: start..end,
                body,
                is_like_function,
                holds,
                parent: frame.unit,
                captures,
            },
            frame,
        );
        // What a macro's text defines is not defined here.
        let is_read =
            kind != HeadKind::Macro && (holds == Scope::CODE || self.grammar.has_heads_in(holds));
        // Members may be indented under a head that has no braces, as in Scala 3.
        let second_line = || {
            let mut outermost =
                std::iter::successors(Some(found.at), |&at| Some(self.code.skip(at)));
            outermost.find(|&at| at >= end || (at >= found.head_end && self.code.starts_line(at)))
        };
        let is_braced = body.is_some_and(|body| self.code.mark(body - 1) == b'{');
        let inside = if kind == HeadKind::Type && !is_braced { second_line() } else { body };
        let Some(body) = inside.filter(|&inside| is_read && inside < end) else { return end };
        if let Some(frame) = self.frames.last_mut().filter(|_| is_braced) {
            frame.end = frame.end.min(self.code.skip(body - 1));
        }
        body.max(start + 1)
    }

    /// Among members, a statement of several lines is code. At the top of a file everything is, and only a
    /// statement that opens a block is worth setting apart.
    fn open_unknown(&mut self, start: usize, first: usize, scope: Scope, frame: Frame) {
        let code = self.code;
        if code.is_directive(first) || b")]};,".contains(&code.mark(first)) {
            return;
        }
        let found = Start {
            at: first,
            head_end: first + 1,
            limit: frame.end,
            ends_at_comma: scope == Scope::ENUM,
        };
        let end = extent(code, self.grammar.blocks, found).end;
        self.measured = end;
        let Some(second_line) = (first + 1..end).find(|&at| code.starts_line(at)) else { return };
        let opens_block = || {
            let has_closer = code.roles(end - 1).has(Role::Closer) && code.mark(end - 1) == 0;
            has_closer || code.mark(second_line - 1) == b'{' || code.mark(second_line) == b'{'
        };
        if scope != Scope::FILE || opens_block() {
            let (kind, holds, captures) = (HeadKind::Block, Scope::CODE, Captures::default());
            self.push(
                Unit {
                    kind,
                    tokens: start..end,
                    body: None,
                    is_like_function: false,
                    holds,
                    parent: frame.unit,
                    captures,
                },
                frame,
            );
        }
    }

    fn push(&mut self, unit: Unit, frame: Frame) {
        let (number, depth) = (Some(self.units.len()), frame.depth + 1);
        self.frames.push(Frame {
            end: unit.tokens.end,
            scope: Some(unit.holds),
            unit: number,
            depth,
        });
        self.units.push(unit);
    }
}
