//! Where a statement or a definition ends, once its head is known.
//!
//! One rule serves languages with semicolons and without: a statement goes on over the lines that are
//! further indented than its first. Within that, a definition ends with its braces or its `end`.

use super::code::Code;
use super::matcher::LONGEST_ANGLES;
use crate::text::languages::{Blocks, Role};
use crate::text::lexer::Kind;

/// What is known of a statement before its end is.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub at: usize,
    /// Where the part that a pattern matched ends.
    pub head_end: usize,
    /// The end of whatever holds the statement.
    pub limit: usize,
    pub ends_at_comma: bool,
}

pub(super) struct Extent {
    pub body: Option<usize>,
    pub end: usize,
}

pub(super) fn extent(code: &Code, blocks: Blocks, start: Start) -> Extent {
    if code.is_directive(start.at) {
        return Extent { body: Some(start.head_end), end: code.skip(start.at) };
    }
    let mut at = start.at;
    while at < start.head_end {
        at = code.skip(at);
    }
    // A head may stop inside a bracket, as that of a test does before its callback.
    let body = (at > start.head_end).then_some(start.head_end);
    let rest = Rest { code, start, indent: code.indent(start.at) };
    let Extent { body, end } = match blocks {
        Blocks::Brackets if body.is_some() => Extent { body, end: at },
        Blocks::Braces => rest.by_braces(at, body),
        _ => rest.by_indentation(at, body, blocks == Blocks::End),
    };
    Extent { body, end: end.min(start.limit).max(start.at + 1) }
}

/// The part of a statement that follows its head.
struct Rest<'a> {
    code: &'a Code<'a>,
    start: Start,
    indent: usize,
}

impl Rest<'_> {
    fn by_braces(&self, mut at: usize, mut body: Option<usize>) -> Extent {
        let (code, mut end) = (self.code, at);
        // In an expression, braces are only a part of it.
        let mut is_expression = body.is_some();
        while at < self.start.limit {
            if code.is_directive(at) {
                at = code.skip(at);
                continue;
            } else if code.starts_line(at) && code.mark(at) != b'{' && !self.continues(at) {
                break;
            }
            let is_in_head = !is_expression && body.is_none();
            match (code.mark(at), code.word(at)) {
                (b')' | b']' | b'}', _) => break,
                (b';', _) => return Extent { body, end: at + 1 },
                (b',', _) if self.start.ends_at_comma => return Extent { body, end: at + 1 },
                (b'{', _) if !is_expression => {
                    (body, end) = (Some(at + 1), code.skip(at));
                    // In `func f() interface{} {`, the body is still to come.
                    if code.starts_line(end) || code.mark(end) != b'{' {
                        let has_separator =
                            !code.starts_line(end) && code.roles(end).has(Role::Separator);
                        return Extent { body, end: end + usize::from(has_separator) };
                    }
                }
                (b'=', b"=>") if is_in_head && code.mark(at + 1) == b'{' => {}
                (b'=', b"=" | b"=>") if is_in_head => (is_expression, body) = (true, Some(at + 1)),
                (b'<', _) if is_in_head => {
                    at = code.angles_end(at, LONGEST_ANGLES).map_or(at, |end| end - 1)
                }
                _ => {}
            }
            at = code.skip(at);
            end = at;
        }
        Extent { body, end }
    }

    fn by_indentation(&self, mut at: usize, mut body: Option<usize>, has_closer: bool) -> Extent {
        let code = self.code;
        let mut is_on_last_line = false;
        while at < self.start.limit && !b")]}".contains(&code.mark(at)) {
            if code.starts_line(at) {
                if !is_on_last_line && self.continues(at) {
                    body.get_or_insert(at);
                } else if !is_on_last_line && has_closer && self.is_aligned(at, Role::Closer) {
                    is_on_last_line = true;
                } else {
                    break;
                }
            }
            at = code.skip(at);
        }
        Extent { body, end: at }
    }

    /// Whether the line that starts here is more of the statement.
    fn continues(&self, at: usize) -> bool {
        let (code, token) = (self.code, self.code.tokens[at]);
        // A heredoc's lines may begin in any column.
        let is_in_string = code.is_text(at)
            || (token.kind == Kind::Literal
                && (token.end_line > token.line || code.first_byte(at) == b'}'));
        is_in_string
            || code.indent(at) > self.indent
            || self.is_aligned(at, Role::Continuer)
            || matches!(code.word(at - 1), b"=" | b"=>") && code.mark(at - 1) == b'='
    }

    fn is_aligned(&self, at: usize, role: Role) -> bool {
        self.code.roles(at).has(role) && self.code.indent(at) == self.indent
    }
}
