//! The tokens of the changed files, on one side of a change, in one array.

use std::ops::{Range, RangeInclusive};
use std::sync::OnceLock;

use bstr::ByteSlice;
use rayon::prelude::*;

use crate::Result;
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::paths;
use crate::query::dupes::Occurrence;
use crate::query::dupes::corpus::{Corpus, Source};
use crate::query::dupes::detect::structure::{LexedFile, Structure};
use crate::text::languages::{self, RoleTable};
use crate::text::lexer::{self, Kind};
use crate::text::tokens::{spelling, stable_hash};

/// What is kept of a token.
#[derive(Clone, Copy)]
pub(super) struct Token {
    /// A hash of its spelling. Quotes around a literal do not count, since formatters change them.
    pub symbol: u32,
    pub line: u32,
    pub is_of_many_lines: bool,
    pub kind: Kind,
    /// How far it is indented, if it begins a line.
    pub indent: Option<u8>,
    pub role: Role,
}

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub(super) enum Role {
    /// A comma or a semicolon, which a formatter may add or drop.
    Separator,
    /// It ends what came before, so nothing begins with it.
    Closer,
    /// One that computes or compares.
    Operator,
    /// `*` or `&`: an operator, or the mark of a pointer.
    Sigil,
    Number,
    /// A word such as `public` or `final`.
    Modifier,
    Other,
}

impl Role {
    pub fn is_of_formula(self) -> bool {
        matches!(self, Self::Operator | Self::Sigil | Self::Number)
    }
}

pub(super) struct File {
    pub source: Source,
    /// Its part of the array.
    pub tokens: Range<usize>,
    pub structure: Structure,
    text: Vec<u8>,
    /// Where each line of the text begins. Few files need it.
    line_starts: OnceLock<Vec<usize>>,
}

pub(super) struct Side {
    pub tokens: Vec<Token>,
    /// In path order.
    pub files: Vec<File>,
}

impl File {
    /// Its tokens are returned apart, and are counted from 0.
    fn read(corpus: &Corpus, source: Source) -> Result<(Self, Vec<Token>)> {
        let (path, text) = (&source.path, corpus.text_to_judge(&source)?);
        let lexed = corpus.tokens(&source, &text);
        let lines_before =
            std::iter::once(0).chain(lexed.tokens.iter().map(|token| token.end_line));
        let roles = corpus.code_language(path, &text, &lexed).roles();
        let (tokens, compared) = (lexed.tokens.iter().zip(lines_before), lexed.compared(&text));
        let tokens: Vec<_> =
            tokens.map(|(token, before)| Token::new(token, before, &compared, roles)).collect();
        let structure =
            Structure::new(&LexedFile { corpus, path, text: &text, lexed: &lexed, stretches: &[] });
        let line_starts = OnceLock::new();
        Ok((Self { source, tokens: 0..tokens.len(), structure, text, line_starts }, tokens))
    }

    /// The lines with these numbers, without their ends.
    pub fn lines(&self, numbers: RangeInclusive<u32>) -> impl Iterator<Item = (u32, &[u8])> {
        let starts = self.line_starts.get_or_init(|| {
            std::iter::once(0)
                .chain(memchr::memchr_iter(b'\n', &self.text).map(|at| at + 1))
                .collect()
        });
        let rest = &self.text[starts[*numbers.start() as usize - 1]..];
        numbers.zip(rest.lines())
    }

    /// These tokens of the side, as its `structure` numbers them.
    pub fn own(&self, tokens: Range<usize>) -> Range<usize> {
        tokens.start - self.tokens.start..tokens.end - self.tokens.start
    }
}

impl Side {
    /// `sources` are in path order. One that is not text has no tokens.
    pub fn read(corpus: &Corpus, sources: Vec<Source>, cancel: &Cancel) -> Result<Self> {
        let lex = |source| cancel.check().and_then(|()| File::read(corpus, source));
        let parts: Vec<_> = sources.into_par_iter().map(lex).collect::<Result<_>>()?;
        let mut side = Self { tokens: Vec::new(), files: Vec::new() };
        for (file, tokens) in parts {
            let start = side.tokens.len();
            side.tokens.extend(tokens);
            side.files.push(File { tokens: start..side.tokens.len(), ..file });
        }
        if side.tokens.len() >= i32::MAX as usize {
            return Err(invalid(
                "the change has over two billion tokens; compare fewer files at a time",
            ));
        }
        Ok(side)
    }

    pub fn file(&self, path: &[u8]) -> Option<&File> {
        let at = self.files.binary_search_by(|file| paths::compare(&file.source.path, path));
        at.ok().map(|at| &self.files[at])
    }

    /// The file that holds the token `at`.
    pub fn file_of(&self, at: usize) -> &File {
        &self.files[self.files.partition_point(|file| file.tokens.end <= at)]
    }

    /// Where these tokens lie.
    pub fn occurrence(&self, tokens: Range<usize>) -> Occurrence {
        let file = self.file_of(tokens.start);
        let (first, last) = (self.tokens[tokens.start].line, self.tokens[tokens.end - 1].line);
        let own = file.own(tokens);
        Occurrence {
            cell: file.structure.cell(own.start),
            within: file.structure.name(own).map(String::from),
            ..Occurrence::at(file.source.path.to_vec(), first, last)
        }
    }

    pub fn is_in_function(&self, at: usize) -> bool {
        let file = self.file_of(at);
        file.structure.is_in_function(at - file.tokens.start)
    }

    pub fn symbols(&self, range: Range<usize>) -> impl Iterator<Item = u32> + Clone {
        self.tokens[range].iter().map(|token| token.symbol)
    }
}

impl Token {
    /// Whether it is spelled so, without quotes.
    pub fn is(&self, word: &str) -> bool {
        self.symbol == stable_hash(word.as_bytes()) as u32
    }

    /// Whether it is more than layout.
    pub fn counts(&self) -> bool {
        self.role != Role::Separator
    }

    /// 1 for an opening bracket, -1 for a closing one, and otherwise 0.
    pub fn step_in_depth(&self) -> i32 {
        let is_among = |marks: [&str; 3]| i32::from(marks.iter().any(|mark| self.is(mark)));
        is_among(["(", "[", "{"]) - is_among([")", "]", "}"])
    }

    /// Whether it only ends what came before, as a semicolon and a closing bracket do.
    pub fn only_ends(&self) -> bool {
        matches!(self.role, Role::Separator | Role::Closer)
    }

    /// `line_before` is the line on which the token before this one ends.
    fn new(token: &lexer::Token, line_before: u32, text: &[u8], roles: &RoleTable) -> Self {
        let has = |role| roles.of(token.text(text)).has(role);
        let spelled = spelling(token, text);
        let (bare, is_quoted) = match &spelled[..] {
            [b'\'', inner @ .., b'\''] | [b'"', inner @ .., b'"'] => (inner, true),
            other => (other, false),
        };
        let indent = || {
            let before = text[..token.start as usize].iter().rev();
            before.take_while(|byte| b" \t".contains(byte)).take(u8::MAX.into()).count() as u8
        };
        Self {
            symbol: stable_hash(bare) as u32 ^ u32::from(is_quoted),
            line: token.line,
            is_of_many_lines: token.end_line > token.line,
            kind: token.kind,
            indent: (token.line > line_before).then(indent),
            role: match &spelled[..] {
                _ if has(languages::Role::Separator) => Role::Separator,
                _ if has(languages::Role::Closer) => Role::Closer,
                b"*" | b"&" => Role::Sigil,
                _ if has(languages::Role::Operator) && token.kind == Kind::Keyword => {
                    Role::Operator
                }
                [b'=', b'=', ..]
                | [
                    b'+' | b'-' | b'*' | b'/' | b'%' | b'<' | b'>' | b'!' | b'&' | b'|' | b'^',
                    ..,
                ] if token.kind == Kind::Punctuation => Role::Operator,
                [b'0'..=b'9', ..] => Role::Number,
                _ if has(languages::Role::Visibility) => Role::Modifier,
                _ => Role::Other,
            },
        }
    }
}
