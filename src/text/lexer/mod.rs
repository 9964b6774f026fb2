//! One lexer for every language in the table. It never fails and takes linear time: whatever is
//! opened and not closed is lexed as plain punctuation, and the search for closers has a budget.

mod jsx;
mod literals;
mod plain;
mod regions;
mod special;
mod strings;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use super::kind::Kind;

use super::languages::{Class, Feature, Language, Languages, LexerVersion, Quote, Tables};
use super::{count_newlines, line_end};
use literals::{Closed, HeredocEnds};

/// How far along its line a closer is still looked for, once the budget is spent.
const LAST_REACH: usize = 256;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Token {
    pub start: u32,
    pub end: u32,
    /// The first and last line, from 1.
    pub line: u32,
    pub end_line: u32,
    pub kind: Kind,
}

impl Token {
    pub fn text<'t>(&self, source: &'t [u8]) -> &'t [u8] {
        &source[self.start as usize..self.end as usize]
    }
}

pub(crate) struct Lexed<'l> {
    pub tokens: Vec<Token>,
    pub comments: Vec<Range<usize>>,
    /// The bytes that are in each language, in order.
    pub regions: Vec<(Range<usize>, &'l Language)>,
}

pub(crate) fn lex<'l>(
    text: &'l [u8],
    (languages, language): (&'l Languages, &'l Language),
) -> Lexed<'l> {
    let mut lexer = Lexer {
        text,
        language,
        tables: Tables::of(language),
        at: 0,
        line: 1,
        budget: 8 * text.len() + 4096,
        interpolations: Vec::new(),
        heredocs: Vec::new(),
        heredoc_ends: HeredocEnds::of(text),
        nesting: 0,
        ends_comment: b"",
        out: Lexed {
            tokens: Vec::with_capacity(likely_tokens(text)),
            comments: Vec::new(),
            regions: Vec::new(),
        },
    };
    lexer.file(text.len(), languages, language, 0);
    lexer.out
}

/// How many tokens to make room for. A list that outgrows its room is copied, which doubles its memory for a
/// moment, so a large text is counted first.
fn likely_tokens(text: &[u8]) -> usize {
    if text.len() < 1 << 20 {
        return text.len() / 6;
    }
    let is_word = |byte: u8| byte.is_ascii_alphanumeric() | (byte == b'_') | !byte.is_ascii();
    let starts = |(&before, &byte)| (byte > b' ') & !(is_word(before) & is_word(byte));
    1 + text.iter().zip(&text[1..]).map(|pair| usize::from(starts(pair))).sum::<usize>()
}

struct Lexer<'t> {
    /// The file, up to the end of the current region.
    text: &'t [u8],
    language: &'t Language,
    tables: &'t Tables,
    at: usize,
    line: u32,
    /// How many more bytes may be searched in vain for a closer.
    budget: usize,
    /// The strings that the current code is inside, each with the bracket that opened the code and
    /// how many more have been opened since.
    interpolations: Vec<(&'t Quote, u8, u32)>,
    /// The tags of the heredocs whose bodies start on the next line.
    heredocs: Vec<&'t [u8]>,
    heredoc_ends: HeredocEnds<'t>,
    /// How many JSX elements are open.
    nesting: usize,
    /// A line comment that starts right here need not be followed past this, if it is not empty.
    ends_comment: &'t [u8],
    out: Lexed<'t>,
}

impl<'t> Lexer<'t> {
    /// Lexes up to `end` in `language`, or as far as `run` cares to.
    fn within(&mut self, end: usize, language: &'t Language, run: impl FnOnce(&mut Self)) {
        let outer = (self.text, self.language, self.tables);
        let open = (std::mem::take(&mut self.interpolations), std::mem::take(&mut self.heredocs));
        (self.text, self.language, self.tables) =
            (&self.text[..end], language, Tables::of(language));
        run(self);
        (self.text, self.language, self.tables) = outer;
        (self.interpolations, self.heredocs) = open;
    }

    fn run(&mut self) {
        let (text, classes) = (self.text, &self.tables.classes);
        if let Some(tables) = &self.tables.plain {
            self.blocks(tables);
        }
        while let Some(&byte) = text.get(self.at) {
            self.step(classes[usize::from(byte)]);
        }
    }

    /// Lexes code until `close` stands outside any string, comment or brace, or the text ends.
    fn run_until(&mut self, close: &'t [u8]) {
        let mut braces = 0usize;
        while let Some(&byte) = self.text.get(self.at) {
            let (is_outside, count) = (self.interpolations.is_empty(), self.out.tokens.len());
            if is_outside && (close != b"}" || braces == 0) && self.rest().starts_with(close) {
                return;
            }
            let start = self.at;
            self.ends_comment = if is_outside && close.len() > 1 { close } else { b"" };
            self.step(self.tables.classes[usize::from(byte)]);
            self.ends_comment = b"";
            let (skipped, has_token) = (&self.text[start..self.at], self.out.tokens.len() > count);
            if is_outside && has_token {
                braces =
                    (braces + usize::from(byte == b'{')).saturating_sub(usize::from(byte == b'}'));
            }
            // `?>` ends PHP even in a comment that would run to the end of its line.
            let is_line_comment = !has_token
                && close.len() > 1
                && !skipped.starts_with(b"/*")
                && !skipped.contains(&b'\n');
            if is_outside
                && let Some(length) =
                    is_line_comment.then(|| memchr::memmem::find(skipped, close)).flatten()
            {
                self.at = start + length;
                self.out
                    .comments
                    .last_mut()
                    .into_iter()
                    .for_each(|comment| comment.end = comment.end.min(self.at));
            }
        }
    }

    #[inline(always)]
    fn step(&mut self, class: Class) {
        match class {
            Class::Space => self.at += 1 + leading_spaces(&self.text[self.at + 1..]),
            Class::Newline => self.newline(),
            Class::Word => self.word(),
            Class::Digit => self.number(),
            Class::Single => self.emit(1, Kind::Punctuation),
            Class::Special if self.special().is_some() => {}
            Class::Special
                if self.text[self.at] != b'-' && self.word_length(&self.rest()[..1]) == 1 =>
            {
                self.word()
            }
            Class::Operator | Class::Special => {
                self.emit(operator_length(self.rest()), Kind::Punctuation)
            }
        }
    }

    #[inline]
    fn rest(&self) -> &'t [u8] {
        &self.text[self.at..]
    }

    #[inline]
    fn emit(&mut self, length: usize, kind: Kind) {
        let (start, line) = (self.at as u32, self.line);
        self.at += length;
        self.out.tokens.push(Token { start, end: self.at as u32, line, end_line: line, kind });
    }

    fn advance(&mut self, length: usize) {
        self.line += count_newlines(&self.rest()[..length]) as u32;
        self.at += length;
    }

    fn comment(&mut self, length: usize) {
        self.out.comments.push(self.at..self.at + length);
        self.advance(length);
    }

    /// Runs a search for a closer, and charges for it if it fails. Openers that nothing closes may use up
    /// the budget, and ordinary strings and comments must be read alike after them.
    fn attempt<T>(&mut self, search: impl FnOnce(&'t [u8]) -> Closed<T>) -> Option<T> {
        if self.budget == 0 {
            let near = &self.rest()[..self.rest().len().min(LAST_REACH)];
            let line = &near[..near.len().min(line_end(near, 0) + 1)];
            let may_search = self.language.version > LexerVersion::Second && !line.is_empty();
            return may_search.then(|| search(line).ok()).flatten();
        }
        search(self.rest()).map_err(|spent| self.budget = self.budget.saturating_sub(spent)).ok()
    }

    #[inline]
    fn newline(&mut self) {
        self.at += 1;
        self.line += 1;
        if let Some(&tag) = self.heredocs.last() {
            self.heredocs.clear();
            if let Some(length) = self.attempt(|rest| literals::heredoc_body(rest, tag)) {
                self.emit_literal(length);
            }
        }
    }

    #[inline]
    fn word_length(&self, bytes: &[u8]) -> usize {
        bytes.iter().take_while(|&&byte| self.tables.in_word[usize::from(byte)]).count()
    }

    #[inline]
    fn word(&mut self) {
        let rest = self.rest();
        // Bounded, so that a long run of words joined by such space is not measured for each.
        let mut length = self.word_length(&rest[..rest.len().min(1024)]);
        if !rest[..length].is_ascii() {
            // White space outside ASCII, such as a no-break space, parts words too.
            let mut characters = bstr::ByteSlice::char_indices(&rest[..length]);
            match characters.find(|&(_, _, c)| c.is_whitespace() || c == '\u{feff}') {
                Some((0, end, _)) => return self.at += end,
                Some((start, ..)) => length = start,
                None => {}
            }
        }
        if length <= 3 && matches!(rest.get(length), Some(b'"' | b'#' | b'\'')) {
            let language = self.language;
            if let Some(length) = self.attempt(|rest| literals::prefixed(rest, length, language)) {
                return self.emit_string(length);
            }
        }
        if length <= 2
            && self.language.has(Feature::PerlLiterals)
            && !self.text[..self.at].ends_with(b"$")
            && let Some(length) = self.attempt(|rest| literals::perl_quoted(rest, length))
        {
            return self.emit_literal(length);
        }
        let kind = match self.tables.is_keyword(&rest[..length]) {
            true => Kind::Keyword,
            false if self.language.has(Feature::FixedNames) => Kind::Text,
            false => Kind::Name,
        };
        self.emit(length, kind);
    }

    fn number(&mut self) {
        let rest = self.rest();
        let mut length = self.word_length(rest);
        while let [joint, next, ..] = rest[length..] {
            let joins = match joint {
                b'.' => next.is_ascii_digit(),
                b'\'' => next.is_ascii_hexdigit() && self.language.has(Feature::DigitQuotes),
                b'+' | b'-' => {
                    let is_hex = matches!(rest, [b'0', b'x' | b'X', ..]);
                    let exponent = if is_hex { b'p' } else { b'e' };
                    next.is_ascii_digit() && rest[length - 1].to_ascii_lowercase() == exponent
                }
                _ => false,
            };
            if !joins {
                break;
            }
            length += 1 + self.word_length(&rest[length + 1..]);
        }
        self.emit(length, Kind::Literal);
    }
}

/// Counts up to eight spaces at once, since aligned tables hold long runs of them.
#[inline]
fn leading_spaces(bytes: &[u8]) -> usize {
    let differences = |&word| u64::from_le_bytes(word) ^ u64::from_le_bytes([b' '; 8]);
    bytes.first_chunk().map_or(0, |word| differences(word).trailing_zeros() as usize / 8)
}

#[inline]
fn operator_length(rest: &[u8]) -> usize {
    match rest {
        [b'=' | b'!', b'=', b'=', ..]
        | [b'<', b'<', b'=', ..]
        | [b'>', b'>', b'=', ..]
        | [b'.', b'.', b'.', ..] => 3,
        [b'-' | b'=', b'>', ..] => 2,
        [first, b'=', ..] if b"=!<>+-*/%&|^:".contains(first) => 2,
        [first, second, ..] if first == second && b"+-&|<>:.".contains(first) => 2,
        _ => 1,
    }
}
