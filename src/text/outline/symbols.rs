//! The named units of a file, by lines.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::code::{Code, indent_of};
use super::{Unit, read};
use crate::text::languages::{Blocks, Capture, HeadKind, Language};
use crate::text::lexer::{Kind, Token};
use crate::text::{count_newlines, line_start};

/// A longer name, which can only be a test's title, is cut.
const LONGEST_NAME: usize = 200;
/// How far back the start of a line is looked for. Past that, in minified code, a column is not known.
const LONGEST_LINE: usize = 4096;

/// What sort of thing a [`Symbol`] names.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SymbolKind {
    /// A class, struct, interface, enum or alias, or a module in Ruby.
    Type,
    /// A function, method or constructor.
    Function,
    /// A macro.
    Macro,
    /// A constant, a member of an enum, or a variable at the top of a file.
    Constant,
    /// Any other named thing, such as a test case, a route, a namespace or an `impl`.
    Block,
}

impl SymbolKind {
    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Type => "type",
            Self::Function => "function",
            Self::Macro => "macro",
            Self::Constant => "constant",
            Self::Block => "block",
        }
    }
}

/// Something that a file defines. Lines are counted from 1.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Symbol {
    /// Without the names of what holds it.
    pub name: String,
    /// What it is.
    pub kind: SymbolKind,
    /// The name of what holds it, or of the type that it is a method of.
    pub container: Option<String>,
    /// The line that has its name.
    pub line: u32,
    /// The offset of the name in that line, in bytes.
    pub column: u32,
    /// Its first line, with any decorators.
    pub start_line: u32,
    /// Its last line.
    pub end_line: u32,
    /// How many symbols it lies in.
    pub depth: u32,
    /// Whether it is a function with no body, such as a prototype.
    pub is_declaration: bool,
}

impl Symbol {
    /// Whether a line within it is said to lie in it, as is not worth saying of a constant on one line.
    #[doc(hidden)]
    pub fn holds_code(&self) -> bool {
        self.kind == SymbolKind::Function || self.start_line < self.end_line
    }
}

impl Unit {
    /// Where its name is, if it has one.
    pub fn name_place(&self) -> Option<usize> {
        self.captures.get(Capture::Name).map(|name| name.start)
    }

    /// The name that a person knows it by.
    pub fn title(&self, tokens: &[Token], text: &[u8]) -> Option<String> {
        let spelled = |capture| self.captures.get(capture).map(|range| spell(&tokens[range], text));
        let name = match self.kind {
            HeadKind::Function => spelled(Capture::Alias).or_else(|| spelled(Capture::Name)),
            _ => spelled(Capture::Name).or_else(|| spelled(Capture::Alias)),
        }?;
        Some(spelled(Capture::Verb).map_or(name.clone(), |verb| format!("{verb} {name}")))
    }
}

/// The symbols of a file, by where they begin, each before those that lie in it.
pub(crate) fn symbols(
    tokens: &[Token],
    comments: &[Range<usize>],
    text: &[u8],
    language: &Language,
) -> Vec<Symbol> {
    let code = Code::new(tokens, text, language);
    let blocks = language.grammar().blocks;
    let mut symbols = Vec::<Symbol>::new();
    // For each unit, the symbol that it is, or else the one that it lies in.
    let mut holders = Vec::<Option<usize>>::new();
    for unit in read(&code) {
        let mut holder = unit.parent.and_then(|parent| holders[parent]);
        let spelled = |capture| unit.captures.get(capture).map(|range| spell(&tokens[range], text));
        let end_line = match blocks {
            Blocks::Indentation => end_with_comments(&code, &unit, comments),
            _ => tokens[unit.tokens.end - 1].end_line,
        };
        let outer = holder;
        for capture in [Capture::Name, Capture::Alias] {
            let Some((place, name)) = unit.captures.get(capture).zip(spelled(capture)) else {
                continue;
            };
            // A function that a macro writes, as `TEST(Shelf, Counts)` does, holds the block that it is for.
            let is_inner = capture == Capture::Alias && unit.kind == HeadKind::Function;
            let kind = match unit.kind {
                HeadKind::Function if !is_inner => SymbolKind::Function,
                HeadKind::Type => SymbolKind::Type,
                HeadKind::Constant => SymbolKind::Constant,
                HeadKind::Macro => SymbolKind::Macro,
                _ => SymbolKind::Block,
            };
            let around = if is_inner { holder } else { outer }.map(|at| &symbols[at]);
            let has_owner = is_inner || unit.captures.get(Capture::Alias).is_none();
            let owner = spelled(Capture::Owner).filter(|_| has_owner);
            let first = tokens[place.start];
            let symbol = Symbol {
                name: match spelled(Capture::Verb) {
                    Some(verb) => format!("{verb} {name}"),
                    None => name,
                },
                kind,
                container: owner.or_else(|| around.map(|own| own.name.clone())),
                line: first.line,
                column: column(&first, text),
                start_line: tokens[unit.tokens.start].line,
                end_line: end_line.max(first.line),
                depth: around.map_or(0, |own| own.depth + 1),
                is_declaration: matches!(kind, SymbolKind::Function | SymbolKind::Block)
                    && blocks == Blocks::Braces
                    && unit.body.is_none(),
            };
            if !symbol.name.is_empty() {
                holder = Some(symbols.len());
                symbols.push(symbol);
            }
        }
        holders.push(holder);
    }
    symbols
}

/// The text of some tokens, on one line, and without quotes if they are one string.
fn spell(tokens: &[Token], text: &[u8]) -> String {
    let whole = &text[tokens[0].start as usize..tokens[tokens.len() - 1].end as usize];
    let bare = match (tokens, whole) {
        ([token], [quote @ (b'"' | b'\'' | b'`'), inner @ ..]) if token.kind == Kind::Literal => {
            let before_code = || inner.strip_suffix(b"${").or_else(|| inner.strip_suffix(b"#{"));
            inner.strip_suffix(&[*quote]).or_else(before_code).unwrap_or(inner)
        }
        _ => whole,
    };
    let name = String::from_utf8_lossy(&bare[..bare.len().min(LONGEST_NAME)]);
    match bare.iter().any(|&byte| byte <= b' ') {
        true => Vec::from_iter(name.split_whitespace()).join(" "),
        false => name.into_owned(),
    }
}

fn column(token: &Token, text: &[u8]) -> u32 {
    let before = &text[(token.start as usize).saturating_sub(LONGEST_LINE)..token.start as usize];
    let is_quoted = token.kind == Kind::Literal && b"\"'`".contains(&text[token.start as usize]);
    (before.len() - line_start(before, before.len()) + usize::from(is_quoted)) as u32
}

/// An indented block also has the comments and docstrings that follow its last token and are indented too.
fn end_with_comments(code: &Code, unit: &Unit, comments: &[Range<usize>]) -> u32 {
    let (last, text) = (code.tokens[unit.tokens.end - 1], code.text);
    let next = code.tokens.get(unit.tokens.end).map_or(text.len(), |next| next.start as usize);
    let later = &comments[comments.partition_point(|comment| comment.start < last.end as usize)..];
    let indent = code.indent(unit.tokens.start);
    let belongs = |comment: &&Range<usize>| {
        let line = line_start(text, comment.start);
        comment.start < next && (line < last.end as usize || indent_of(&text[line..]) > indent)
    };
    let end = later.iter().take_while(belongs).last().map_or(last.end as usize, |own| own.end);
    last.end_line + count_newlines(&text[last.end as usize..end]) as u32
}
