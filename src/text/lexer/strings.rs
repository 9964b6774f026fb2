//! Strings, where a wrong guess costs the most: one stray quote could pair with another far below and
//! hide all the code between. Two defences make that harmless. A string of several lines must look
//! like one at both ends. And a long string is cut into words, so code that is taken for one still
//! matches its copies.

use super::literals::{self, Ending};
use super::{Kind, Lexer, Token};
use crate::text::identifiers::is_ascii_word;
use crate::text::languages::{Feature, Language, LexerVersion, Quote};
use crate::text::{count_newlines, line_end};

/// A string with this many line breaks counts as its words, and not as one token.
const BREAKS_IN_LONG_STRING: usize = 2;
/// How far to look along a line for the other quotes on it.
const REACH: usize = 1024;

impl<'t> Lexer<'t> {
    pub(super) fn may_open(&self, quote: &Quote) -> bool {
        let before = &self.text[..self.at];
        let follows_value =
            || before.last().is_some_and(|&last| is_ascii_word(last) || b")]}.'".contains(&last));
        let is_operator =
            self.language.has(Feature::Transposes) && quote.open == "'" && follows_value();
        !is_operator
            && (!self.language.has(Feature::AttributeStrings)
                || before.trim_ascii_end().ends_with(b"="))
    }

    /// Lexes a string, or its part up to the next piece of code, from `skip` bytes on.
    pub(super) fn string(&mut self, quote: &'t Quote, skip: usize) -> Option<()> {
        let (rest, language) = (self.rest(), self.language);
        let (mut length, mut ending) =
            self.attempt(|rest| literals::quoted(rest, skip, quote, quote.escape))?;
        let runs_into_word =
            |length: usize| rest.get(length).is_some_and(|&next| is_ascii_word(next));
        if language.has(Feature::EitherEscapes) && rest[..length - 1].ends_with(b"\\") {
            // `'C:\'` ends there, and `'it\'s'` goes on, which leaves an odd quote on the line.
            let after = &rest[length..rest.len().min(length + REACH)];
            let quotes =
                after[..line_end(after, 0)].iter().filter(|&&byte| byte == rest[0]).count();
            if runs_into_word(length) || quotes % 2 == 1 {
                (length, ending) =
                    self.attempt(|rest| literals::quoted(rest, skip, quote, Some(b'\\')))?;
            }
        }
        let opens = literals::opens(rest, &quote.open);
        if quote.multi_line
            && language.version > LexerVersion::First
            && quote.open.len() == 1
            && opens
            && rest[..length].contains(&b'\n')
        {
            // An apostrophe follows a letter, and what a stray quote pairs with opens another string.
            let follows_word =
                quote.open == "'" && self.at > 0 && is_ascii_word(self.text[self.at - 1]);
            if follows_word || (ending == Ending::Closed && runs_into_word(length)) {
                self.budget = self.budget.saturating_sub(length);
                return None;
            }
        }
        match ending {
            Ending::Closed if opens => self.emit_string(length),
            Ending::Closed => self.emit_literal(length),
            Ending::Code(bracket) => {
                self.interpolations.push((quote, bracket, 0));
                self.emit_literal(length);
            }
        }
        Some(())
    }

    /// A whole string, which may be documentation.
    pub(super) fn emit_string(&mut self, length: usize) {
        if self.language.has(Feature::Docstrings) && self.stands_alone(length) {
            self.comment(length);
        } else {
            self.emit_literal(length);
        }
    }

    fn stands_alone(&self, length: usize) -> bool {
        let (string, after) = self.rest().split_at(length);
        let last = self.out.tokens.last();
        let is_triple = string.ends_with(b"\"\"\"") || string.ends_with(b"'''");
        let begins_statement = match last.map(|last| last.text(self.text)) {
            None | Some(b":") => true,
            Some(b")" | b"]" | b"}") => is_triple,
            Some(_) => is_triple && last.is_some_and(|last| last.kind != Kind::Punctuation),
        };
        let next = after.trim_ascii_start();
        let ends_line = next.is_empty()
            || next[0] == b'#'
            || after[..after.len() - next.len()].contains(&b'\n');
        let is_continued = next.first().is_some_and(|next| b",)]}.%+".contains(next));
        begins_statement
            && ends_line
            && !is_continued
            && self.is_first_on_line(|byte| b" \t\x0c".contains(&byte))
    }

    pub(super) fn emit_literal(&mut self, length: usize) {
        let breaks = count_newlines(&self.rest()[..length]);
        if breaks >= BREAKS_IN_LONG_STRING && self.language.version > LexerVersion::First {
            return self.emit_text(length);
        }
        let (start, line) = (self.at as u32, self.line);
        self.at += length;
        self.line += breaks as u32;
        self.out.tokens.push(Token {
            start,
            end: self.at as u32,
            line,
            end_line: self.line,
            kind: Kind::Literal,
        });
    }

    /// Words and marks in which nothing opens a comment or a string, and no bracket has a partner.
    pub(super) fn emit_text(&mut self, length: usize) {
        let first = self.out.tokens.len();
        self.within(self.at + length, Language::plain(), Self::run);
        self.out.tokens[first..].iter_mut().for_each(|token| token.kind = Kind::Text);
    }
}
