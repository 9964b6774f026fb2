//! Compiles a pattern twice from the same text: into a matcher, which decides what matches,
//! and into a [`Plan`], which only rules text out.

use std::borrow::Cow;

use grep_regex::{RegexMatcher, RegexMatcherBuilder};
use regex_syntax::ast::{self, Ast, ClassSetItem};
use regex_syntax::hir::Look;
use regex_syntax::hir::translate::TranslatorBuilder;

use super::engine::Engine;
use super::literal::AnyCase;
use super::options::{BinaryMode, Boundary, Case, EngineChoice, LineEnd, Pattern};
use super::pcre2;
use super::plan::Plan;
use crate::Result;
use crate::advice::Advice;
use crate::cancel::Cancel;
use crate::error::{invalid, mistake};

/// The most bytes that the patterns of one search may have together.
pub const MOST_PATTERN_BYTES: usize = 8 << 20;

pub(crate) struct Compiled {
    pub matcher: Engine,
    pub(super) plan: Plan,
    /// Whether the pattern spells out a character that a legacy encoding writes differently.
    pub is_non_ascii: bool,
    /// Whether what is printed of a line may depend on the lines before it.
    pub looks_behind: bool,
}

pub(crate) fn compile(pattern: &Pattern, binary: BinaryMode, cancel: &Cancel) -> Result<Compiled> {
    let bytes: usize = pattern.alternatives.iter().map(String::len).sum();
    if bytes > MOST_PATTERN_BYTES {
        return Err(invalid(format!(
            "the patterns have {bytes} bytes, and the limit is {MOST_PATTERN_BYTES}; split the search"
        )));
    }
    let group = |text: &String| {
        let escaped = pattern.fixed_strings.then(|| regex_syntax::escape(text));
        format!("(?:{})", escaped.map_or(Cow::from(text), Cow::from))
    };
    let source = pattern.alternatives.iter().map(group).collect::<Vec<_>>().join("|");
    // Whatever of the pattern cannot be read below, nothing is ruled out.
    let mut compiled = Compiled {
        matcher: engine(pattern, binary, cancel)?,
        plan: Plan::everything(),
        is_non_ascii: !source.is_ascii(),
        looks_behind: false,
    };
    let stays_in_line = !pattern.multiline && pattern.line_end != LineEnd::Nul;
    let ends_word = pattern.boundary == Boundary::Word;
    if let Engine::Pcre2(..) = compiled.matcher {
        let Some(loose) = pcre2::loosen(&source, pattern) else { return Ok(compiled) };
        let mut parser = regex_syntax::ParserBuilder::new();
        if let Ok(hir) = parser.case_insensitive(loose.ignores_case).build().parse(&loose.regex) {
            // With --crlf a bare newline is left on its line, and PCRE2 may match it.
            let is_one_piece =
                stays_in_line && !loose.has_overlaps && pattern.line_end != LineEnd::Crlf;
            compiled.plan = Plan::of(&hir, ends_word, is_one_piece);
        }
        compiled.looks_behind =
            loose.looks_behind || [r"\A", r"\G"].iter().any(|anchor| source.contains(anchor));
    } else if let Ok(tree) = ast::parse::Parser::new().parse(&source) {
        let Ok(spelled) = ast::visit(&tree, Spelled::default());
        let ignore_case = match pattern.case {
            Case::Sensitive => false,
            Case::Insensitive => true,
            Case::Smart => spelled.any && !spelled.capital,
        };
        let mut translator = TranslatorBuilder::new();
        translator
            .multi_line(true)
            .utf8(false)
            .unicode(!pattern.no_unicode)
            .case_insensitive(ignore_case);
        if let Ok(hir) = translator.build().translate(&source, &tree) {
            compiled.plan = Plan::of(&hir, ends_word, stays_in_line);
            compiled.looks_behind = hir.properties().look_set().contains(Look::Start);
        }
        compiled.is_non_ascii = spelled.non_ascii;
    }
    Ok(compiled)
}

fn engine(pattern: &Pattern, binary: BinaryMode, cancel: &Cancel) -> Result<Engine> {
    let own = || match AnyCase::of(pattern) {
        Some(literal) => Ok(Engine::Literal(literal)),
        None => matcher(pattern, binary).map(Engine::Default),
    };
    let other = || pcre2::matcher(pattern).map(|matcher| Engine::Pcre2(matcher, cancel.clone()));
    match pattern.engine {
        EngineChoice::Default => {
            own().map_err(|error| with_advice(error.to_string(), &error, pattern))
        }
        EngineChoice::Pcre2 => other().map_err(invalid),
        // VS Code looks for a line that starts as the first error does.
        EngineChoice::Auto => own().or_else(|first| {
            other().map_err(|second| {
                let cause =
                    format!("regex could not be compiled by either engine.\n\n{first}\n\n{second}");
                with_advice(cause, &first, pattern)
            })
        }),
    }
}

fn matcher(pattern: &Pattern, binary: BinaryMode) -> Result<RegexMatcher, grep_regex::Error> {
    let mut builder = RegexMatcherBuilder::new();
    builder
        .multi_line(true)
        .unicode(!pattern.no_unicode)
        .fixed_strings(pattern.fixed_strings)
        .case_insensitive(pattern.case == Case::Insensitive)
        .case_smart(pattern.case == Case::Smart)
        .word(pattern.boundary == Boundary::Word)
        .whole_line(pattern.boundary == Boundary::Line)
        .dot_matches_new_line(pattern.multiline && pattern.multiline_dotall);
    match pattern.line_end {
        LineEnd::Crlf => builder.crlf(true),
        LineEnd::Newline => builder.line_terminator(Some(b'\n')),
        LineEnd::Nul => builder.line_terminator(Some(0)),
    };
    if pattern.multiline {
        builder.line_terminator(None);
    }
    if binary != BinaryMode::Text && pattern.line_end != LineEnd::Nul {
        builder.ban_byte(Some(0));
    }
    if let Some(limit) = pattern.regex_size_limit {
        builder.size_limit(limit as usize);
    }
    if let Some(limit) = pattern.dfa_size_limit {
        builder.dfa_size_limit(limit as usize);
    }
    builder.build_many(&pattern.alternatives)
}

/// What is wrong with a regex that neither engine takes, in one line.
pub fn fault_in_regex(regex: &str) -> Option<String> {
    use ast::ErrorKind::{UnsupportedBackreference, UnsupportedLookAround};
    let other = grep_pcre2::RegexMatcherBuilder::new().utf(true).build(regex).err()?.to_string();
    let own = ast::parse::Parser::new().parse(regex).err();
    let own =
        own.filter(|own| !matches!(own.kind(), UnsupportedLookAround | UnsupportedBackreference));
    Some(match own {
        Some(own) => {
            format!("Invalid regex: {}, at character {}", own.kind(), own.span().start.column)
        }
        None => format!("Invalid regex: {}", other.splitn(3, ": ").last().unwrap_or_default()),
    })
}

fn with_advice(cause: String, error: &grep_regex::Error, pattern: &Pattern) -> crate::Error {
    use ast::ErrorKind::{UnsupportedBackreference, UnsupportedLookAround};
    // The matcher keeps only the text of a syntax error, so the patterns are parsed once more.
    let mut parser = regex_syntax::ParserBuilder::new();
    parser.utf8(false).unicode(!pattern.no_unicode);
    let mut regexes = pattern.alternatives.iter().filter(|_| !pattern.fixed_strings);
    let advice = match (error.kind(), regexes.find_map(|regex| parser.build().parse(regex).err())) {
        (grep_regex::ErrorKind::NotAllowed(_), _) => Advice::AllowMultiline,
        (grep_regex::ErrorKind::Banned(_), _) => Advice::SearchBinary,
        (_, None) => Advice::RaiseRegexLimit,
        (_, Some(regex_syntax::Error::Parse(error)))
            if pattern.engine == EngineChoice::Default
                && matches!(error.kind(), UnsupportedLookAround | UnsupportedBackreference) =>
        {
            Advice::UsePcre2
        }
        _ => Advice::SearchLiterally,
    };
    mistake(cause, advice)
}

/// What the characters that a pattern spells out are like.
#[derive(Default)]
struct Spelled {
    any: bool,
    capital: bool,
    non_ascii: bool,
}

impl Spelled {
    fn add(&mut self, literal: &ast::Literal) {
        self.any = true;
        self.capital |= literal.c.is_uppercase();
        self.non_ascii |= !literal.c.is_ascii() && literal.byte().is_none();
    }
}

impl ast::Visitor for Spelled {
    type Output = Self;
    type Err = std::convert::Infallible;

    fn finish(self) -> Result<Self, Self::Err> {
        Ok(self)
    }

    fn visit_pre(&mut self, node: &Ast) -> Result<(), Self::Err> {
        if let Ast::Literal(literal) = node {
            self.add(literal);
        }
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), Self::Err> {
        match item {
            ClassSetItem::Literal(literal) => self.add(literal),
            ClassSetItem::Range(range) => {
                [&range.start, &range.end].iter().for_each(|l| self.add(l))
            }
            _ => {}
        }
        Ok(())
    }
}
