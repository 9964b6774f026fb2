//! A file's tokens as the outline sees them: with their brackets paired and their indentation known.
//!
//! Half-written code, and the branches of a preprocessor, leave brackets without partners. Indentation then
//! decides where those end, so that one missing brace does not swallow the rest of the file.

use crate::text::languages::{Feature, Language, Role, RoleTable, Roles};
use crate::text::lexer::{Kind, Token};
use crate::text::line_end;

const TAB_WIDTH: usize = 8;
/// How many tokens back the start of a line is looked for. Only minified code has longer lines.
const LONGEST_LOOK_BACK: usize = 64;

pub(super) struct Code<'a> {
    pub tokens: &'a [Token],
    pub text: &'a [u8],
    pub language: &'a Language,
    roles: &'a RoleTable,
    /// For an opening bracket or the `#` of a directive, the index after its last token. Otherwise 0.
    ends: Vec<u32>,
}

/// A bracket whose partner has not come.
struct Open {
    at: usize,
    closer: u8,
    /// That of the line on which its statement began.
    indent: usize,
}

impl<'a> Code<'a> {
    pub fn new(tokens: &'a [Token], text: &'a [u8], language: &'a Language) -> Self {
        let ends = vec![0; tokens.len()];
        let mut code = Self { tokens, text, language, roles: language.roles(), ends };
        if !code.pair_brackets() {
            code.pair_brackets_by_indentation();
        }
        code
    }

    pub fn len(&self) -> usize {
        self.tokens.len()
    }

    /// The text of a token, which is empty past the end.
    #[inline]
    pub fn word(&self, at: usize) -> &'a [u8] {
        self.tokens.get(at).map_or(&[], |token| token.text(self.text))
    }

    #[inline]
    pub fn first_byte(&self, at: usize) -> u8 {
        self.text[self.tokens[at].start as usize]
    }

    /// The first byte of a token that is punctuation, or else 0.
    #[inline]
    pub fn mark(&self, at: usize) -> u8 {
        let mark = self.tokens.get(at).filter(|token| token.kind == Kind::Punctuation);
        mark.map_or(0, |token| self.text[token.start as usize])
    }

    pub fn roles(&self, at: usize) -> Roles {
        if self.is_text(at) { Roles::default() } else { self.roles.of(self.word(at)) }
    }

    /// Whether a token is part of a long string, or of the page around the code.
    #[inline]
    pub fn is_text(&self, at: usize) -> bool {
        self.tokens.get(at).is_some_and(|token| token.kind == Kind::Text)
            && !self.language.has(Feature::FixedNames)
    }

    #[inline]
    pub fn starts_line(&self, at: usize) -> bool {
        at == 0 || self.tokens.get(at).is_none_or(|own| self.tokens[at - 1].end_line < own.line)
    }

    /// Where the group ends that a bracket or a directive begins here.
    #[inline]
    pub fn group_end(&self, at: usize) -> Option<usize> {
        self.ends.get(at).filter(|&&end| end > 0).map(|&end| end as usize)
    }

    /// The index after this token, or after the group that it begins.
    #[inline]
    pub fn skip(&self, at: usize) -> usize {
        self.group_end(at).unwrap_or(at + 1)
    }

    #[inline]
    pub fn is_directive(&self, at: usize) -> bool {
        self.mark(at) == b'#' && self.group_end(at).is_some()
    }

    /// How far the line of a token is indented.
    pub fn indent(&self, at: usize) -> usize {
        let first = (0..=at).rev().take(LONGEST_LOOK_BACK).find(|&at| self.starts_line(at));
        let before = first.map_or(&[][..], |first| &self.text[..self.tokens[first].start as usize]);
        // A comment may stand between the indentation and the token.
        let line = &before[crate::text::line_start(before, before.len())..];
        indent_of(line)
    }

    /// The index after the `>` that closes the `<` here, if that comes within `reach` tokens.
    pub fn angles_end(&self, mut at: usize, reach: usize) -> Option<usize> {
        let mut depth = (self.word(at) == b"<").then_some(0)?;
        for _ in 0..reach {
            depth += match self.word(at) {
                b"<" => 1,
                b"<<" => 2,
                b">" => -1,
                b">>" => -2,
                b";" | b")" | b"]" | b"}" | b"" => return None,
                _ => 0,
            };
            at = self.skip(at);
            if depth <= 0 {
                return Some(at);
            }
        }
        None
    }

    /// Returns whether every bracket has its partner.
    fn pair_brackets(&mut self) -> bool {
        let (mut open, mut at, mut is_balanced) = (Vec::<usize>::new(), 0, true);
        while at < self.len() {
            match self.mark(at) {
                b'(' | b'[' | b'{' => open.push(at),
                closer @ (b')' | b']' | b'}') => match open.pop() {
                    Some(opener) if closer_of(self.mark(opener)) == closer => {
                        self.ends[opener] = at as u32 + 1
                    }
                    _ => is_balanced = false,
                },
                b'#' if let Some(end) = self.directive_end(at) => {
                    self.ends[at] = end as u32;
                    self.pair_in_directive(at + 1, end);
                    at = end - 1;
                }
                _ => {}
            }
            at += 1;
        }
        is_balanced && open.is_empty()
    }

    /// A directive's brackets belong to a macro, and pair only among themselves.
    fn pair_in_directive(&mut self, start: usize, end: usize) {
        let mut open = Vec::new();
        for at in start..end {
            match self.mark(at) {
                b'(' | b'[' | b'{' => open.push(at),
                b')' | b']' | b'}' if let Some(opener) = open.pop() => {
                    self.ends[opener] = at as u32 + 1
                }
                _ => {}
            }
        }
    }

    fn directive_end(&self, hash: usize) -> Option<usize> {
        if !self.starts_line(hash)
            || self.starts_line(hash + 1)
            || !self.roles(hash + 1).has(Role::Directive)
        {
            return None;
        }
        let is_escaped = |at: usize| {
            let from = self.tokens[at - 1].end as usize;
            self.text[from..line_end(self.text, from)].trim_ascii_end().ends_with(b"\\")
        };
        (hash + 2..=self.len())
            .find(|&at| at == self.len() || (self.starts_line(at) && !is_escaped(at)))
    }

    /// A closing brace that begins a line pairs only with a bracket whose statement is as far indented.
    fn pair_brackets_by_indentation(&mut self) {
        let (mut open, mut unclosed) = (Vec::<Open>::new(), Vec::new());
        let (mut at, mut indent) = (0, 0);
        while at < self.len() {
            if self.is_directive(at) {
                at = self.skip(at);
                continue;
            } else if self.starts_line(at) {
                indent = self.indent(at);
            }
            match self.mark(at) {
                opener @ (b'(' | b'[' | b'{') => {
                    open.push(Open { at, closer: closer_of(opener), indent })
                }
                closer @ (b')' | b']' | b'}') => {
                    let ends_block = closer == b'}' && self.starts_line(at);
                    let is_passed = |own: &mut Open| {
                        closer == b'}'
                            && (own.closer != closer || (ends_block && own.indent > indent))
                    };
                    unclosed.extend(std::iter::from_fn(|| open.pop_if(is_passed)));
                    let is_partner = |own: &mut Open| {
                        own.closer == closer && !(ends_block && own.indent < indent)
                    };
                    if let Some(partner) = open.pop_if(is_partner) {
                        (self.ends[partner.at], indent) = (at as u32 + 1, partner.indent);
                    }
                }
                _ => {}
            }
            at += 1;
        }
        unclosed.extend(open);
        self.end_by_indentation(unclosed);
    }

    /// Ends each bracket before the first later line that is no further indented than its statement.
    fn end_by_indentation(&mut self, mut unclosed: Vec<Open>) {
        unclosed.sort_unstable_by_key(|own| own.at);
        let (mut waiting, mut open) = (unclosed.into_iter().peekable(), Vec::<Open>::new());
        for at in 0..self.len() {
            if !open.is_empty()
                && self.starts_line(at)
                && !self.is_directive(at)
                && !self.is_text(at)
            {
                // A label may stand in the first column, and a closer of that indentation is the bracket's own.
                let (indent, is_label) = (self.indent(at), self.word(at + 1) == b":");
                while let Some(ended) = open.pop_if(|own| !is_label && own.indent >= indent) {
                    let is_closer = ended.indent == indent && self.mark(at) == ended.closer;
                    self.ends[ended.at] = at as u32 + u32::from(is_closer);
                }
            }
            open.extend(waiting.next_if(|own| own.at == at));
        }
        open.into_iter().for_each(|own| self.ends[own.at] = self.tokens.len() as u32);
    }
}

/// The width of the white space with which `line` begins.
pub(super) fn indent_of(line: &[u8]) -> usize {
    let blanks = line.iter().take_while(|byte| matches!(byte, b' ' | b'\t'));
    blanks.fold(
        0,
        |width, &byte| {
            if byte == b'\t' { (width + 1).next_multiple_of(TAB_WIDTH) } else { width + 1 }
        },
    )
}

fn closer_of(opener: u8) -> u8 {
    if opener == b'(' { b')' } else { opener + 2 }
}
