//! The tokens of a source file that duplicate detection compares: the lexer's, less imports,
//! [layout] and the regions that comments switch off.

use std::borrow::Cow;
use std::ops::Range;

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use super::languages::{Feature, Language, Languages, LexerVersion};
use super::layout::{self, Caseless};
use super::lexer::{self, Kind, Lexed, Token};
use super::markers::{self, Accept, Ignored};
use super::outline::{self, Symbol};
use super::{generated, imports, notebook};

#[derive(Clone)]
pub(crate) struct SourceTokens {
    pub tokens: Vec<Token>,
    pub comments: Vec<Range<usize>>,
    /// The name of the language whose definitions it has.
    pub code_language: String,
    /// The indexes at which a switched-off region was taken out. No block spans one.
    pub breaks: Vec<usize>,
    pub ignored: Ignored,
    pub accepts: Vec<Accept>,
    pub summary: SourceSummary,
    pub caseless: Caseless,
}

/// What a report needs to know of a file in which nothing is duplicated.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) struct SourceSummary {
    /// The lines that hold a compared token.
    pub lines: u32,
    pub generated: bool,
    pub minified: bool,
}

impl SourceTokens {
    /// `text` is as [`prepare`] leaves it.
    pub fn new(
        path: &[u8],
        text: &[u8],
        (languages, language): (&Languages, &Language),
        keeps_imports: bool,
    ) -> Self {
        let code = code_of(text, language);
        Self::of_lexed(
            path,
            text,
            language,
            lexer::lex(&code, (languages, language)),
            keeps_imports,
        )
    }

    /// The tokens without imports, and the file's symbols, from one run of the lexer. A minified file has no
    /// symbols, since its names mean nothing.
    pub fn with_symbols(
        path: &[u8],
        text: &[u8],
        languages: &Languages,
        language: &Language,
    ) -> (Self, Vec<Symbol>) {
        let code = code_of(text, language);
        let lexed = lexer::lex(&code, (languages, language));
        let is_minified = is_minified(path, language, &lexed.tokens);
        let symbols =
            if is_minified { Vec::new() } else { symbols_of(&lexed, &code, text, language) };
        (Self::of_lexed(path, text, language, lexed, false), symbols)
    }

    fn of_lexed(
        path: &[u8],
        text: &[u8],
        language: &Language,
        lexed: Lexed,
        keeps_imports: bool,
    ) -> Self {
        let is_notebook = language.has(Feature::Notebook);
        let Lexed { mut tokens, comments, regions } = lexed;
        let minified = is_minified(path, language, &tokens);
        let generated = generated::is_generated(text, &tokens, &comments, language.version);
        if !keeps_imports {
            imports::remove(&mut tokens, text, &regions);
        }
        if language.version == LexerVersion::Current {
            layout::remove_trailing_commas(&mut tokens, text);
        }
        if is_notebook {
            notebook::restore_lines(&mut tokens, text);
        }
        let code_language = code_language(language, &regions).name.clone();
        let has_comments = !language.comments.is_empty() || !language.regions.is_empty();
        let for_markers = has_comments.then_some(&comments[..]);
        let (breaks, ignored) = markers::remove_ignored(&mut tokens, text, for_markers);
        let accepts = markers::accepts(text, for_markers);

        let lines = count_lines(tokens.iter());
        Self {
            tokens,
            comments,
            code_language,
            breaks,
            ignored,
            accepts,
            summary: SourceSummary { lines, generated, minified },
            caseless: Caseless::of(language),
        }
    }

    /// The `text` that these came from, as they are compared in it: in lower case where case does not count.
    pub fn compared<'t>(&self, text: &'t [u8]) -> Cow<'t, [u8]> {
        self.caseless.fold(&self.tokens, text)
    }
}

/// How many lines hold one of these tokens, which are in order.
pub(crate) fn count_lines<'t>(tokens: impl Iterator<Item = &'t Token>) -> u32 {
    let (mut lines, mut counted) = (0, 0);
    for token in tokens {
        lines += token.end_line - counted.max(token.line - 1);
        counted = token.end_line;
    }
    lines
}

/// All that a file defines. `text` is as [`prepare`] leaves it.
pub(crate) fn symbols(text: &[u8], languages: &Languages, language: &Language) -> Vec<Symbol> {
    let code = code_of(text, language);
    symbols_of(&lexer::lex(&code, (languages, language)), &code, text, language)
}

/// The symbols that the index holds for a decoded file: none unless it is source, and is not minified.
pub(crate) fn defined(path: &[u8], text: &[u8], languages: &Languages) -> Vec<Symbol> {
    let language = languages.of_file(path, text).filter(|language| !language.is_data);
    let symbols = |language| {
        SourceTokens::with_symbols(path, &prepare(text, language), languages, language).1
    };
    language.map(symbols).unwrap_or_default()
}

fn symbols_of(lexed: &Lexed, code: &[u8], text: &[u8], language: &Language) -> Vec<Symbol> {
    let mut symbols = outline::symbols(
        &lexed.tokens,
        &lexed.comments,
        code,
        code_language(language, &lexed.regions),
    );
    if language.has(Feature::Notebook) {
        let lines = notebook::file_lines(text);
        for Symbol { line, column, start_line, end_line, .. } in &mut symbols {
            [*line, *start_line, *end_line] =
                [*line, *start_line, *end_line].map(|own| lines[own as usize - 1]);
            *column = 0;
        }
    }
    symbols
}

fn code_of<'t>(text: &'t [u8], language: &Language) -> Cow<'t, [u8]> {
    if language.has(Feature::Notebook) {
        notebook::with_code_lines(text).into()
    } else if language.has(Feature::FixedColumns) && language.version == LexerVersion::Current {
        layout::without_margins(text).into()
    } else {
        text.into()
    }
}

/// In a file of several languages, the longest stretch of one that has definitions is the code.
fn code_language<'l>(
    language: &'l Language,
    regions: &[(Range<usize>, &'l Language)],
) -> &'l Language {
    let stretches = regions.iter().filter(|(_, own)| own.has_definitions());
    stretches.max_by_key(|(bytes, _)| bytes.len()).map_or(language, |(_, own)| own)
}

/// A file's text as it is lexed and shown: a notebook's code, and newlines where all lines end in a
/// lone CR.
pub(crate) fn prepare<'t>(text: &'t [u8], language: &Language) -> Cow<'t, [u8]> {
    if language.has(Feature::Notebook) { notebook::code(text).into() } else { with_newlines(text) }
}

/// The text with newlines, if all of its lines end in a lone CR. Those are the lines that an outline counts.
pub fn with_newlines(text: &[u8]) -> Cow<'_, [u8]> {
    if text.contains(&b'\n') { text.into() } else { text.replace("\r", "\n").into() }
}

/// A token's text as it is compared: line endings inside a literal do not count.
#[inline]
pub(crate) fn spelling<'t>(token: &Token, text: &'t [u8]) -> Cow<'t, [u8]> {
    match token.text(text) {
        bytes if token.end_line > token.line => bytes.replace("\r\n", "\n").into(),
        bytes => bytes.into(),
    }
}

/// Which kinds of token match any other of their kind.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Abstraction {
    pub names: bool,
    pub literals: bool,
}

impl Abstraction {
    pub const NONE: Self = Self { names: false, literals: false };
    pub const ALL: Self = Self { names: true, literals: true };

    #[inline]
    pub fn hides(self, kind: Kind) -> bool {
        (self.names & (kind == Kind::Name)) | (self.literals & (kind == Kind::Literal))
    }
}

/// A hash of a token's spelling that is the same in every run and release.
#[inline]
pub(crate) fn stable_hash(spelling: &[u8]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(spelling) >> 4
}

fn is_minified(path: &[u8], language: &Language, tokens: &[Token]) -> bool {
    let has_long_lines = || {
        let lines = tokens.chunk_by(|a, b| a.line == b.line).map(<[Token]>::len);
        lines.filter(|&length| length > 300).sum::<usize>() > tokens.len() / 2
    };
    language.has(Feature::Minifiable) && (is_named_minified(path) || has_long_lines())
}

/// The only bearing that a file's path has on its tokens, once its language is known.
pub(crate) fn is_named_minified(path: &[u8]) -> bool {
    path.contains_str(".min.")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn source(path: &str, text: &str) -> SourceTokens {
        let languages = Languages::built_in();
        let language = languages.of_file(path.as_bytes(), b"").unwrap();
        SourceTokens::new(path.as_bytes(), text.as_bytes(), (languages, language), false)
    }

    #[test]
    fn markers_count_only_in_comments() {
        for (off, on) in [
            ("strdb:ignore-start", "strdb:ignore-end"),
            ("jscpd:ignore-start", "jscpd:ignore-end"),
            ("CPD-OFF", "CPD-ON"),
        ] {
            let marked = source("a.c", &format!("a\n// {off}\nb\n/* {on} */ c \"{off}\"\nd"));
            assert_eq!((marked.tokens.len(), marked.breaks, marked.summary.lines), (4, vec![1], 3));
        }
    }

    #[test]
    fn generated_and_minified_files_are_recognised() {
        let generated = |text| source("a.go", text).summary.generated;
        assert!(generated("// Code generated by stringer. DO NOT EDIT.\npackage a"));
        assert!(generated("/* This file was automatically generated */"));
        assert!(!generated("// Handles generated keys; do not modify the caller's copy.\nx"));
        assert!(!generated("var a = \"@generated\""));
        let java = |text| source("A.java", text).summary.generated;
        assert!(java("import a.Generated;\n@javax.annotation.Generated(\"tool\")\nclass A {}"));
        assert!(!java("import a.Generated;\nclass A {\n  @Generated(INSERT)\n  int id;\n}"));
        assert!(source("A.cs", "[GeneratedCode(\"tool\", \"1\")]\nclass A {}").summary.generated);
        assert!(source("a.js", &"a=b;".repeat(200)).summary.minified);
        assert!(!source("a.js", &"a=b;\n".repeat(200)).summary.minified);
    }
}
