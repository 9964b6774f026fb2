//! Compiles a pattern twice from the same text: into ripgrep's matcher, which decides what matches,
//! and into a [`Plan`], which only rules text out.

use std::borrow::Cow;

use grep_regex::{RegexMatcher, RegexMatcherBuilder};
use regex_syntax::ast::{self, Ast, ClassSetItem};
use regex_syntax::hir::translate::TranslatorBuilder;

use super::options::{BinaryMode, Boundary, Case, LineEnd, Pattern};
use super::plan::Plan;
use crate::Result;
use crate::error::invalid;

/// The most bytes that the patterns of one search may have together.
const MOST_BYTES: usize = 8 << 20;

pub(super) struct Compiled {
    pub matcher: RegexMatcher,
    pub plan: Plan,
    /// Whether the pattern spells out a character that a legacy encoding writes differently.
    pub is_non_ascii: bool,
}

pub(super) fn compile(pattern: &Pattern, binary: BinaryMode) -> Result<Compiled> {
    let bytes: usize = pattern.alternatives.iter().map(String::len).sum();
    if bytes > MOST_BYTES {
        return Err(invalid(format!(
            "the patterns have {bytes} bytes, and the limit is {MOST_BYTES}; split the search"
        )));
    }
    let matcher =
        matcher(pattern, binary).map_err(|error| invalid(with_remedy(&error, pattern)))?;

    let group = |text: &String| {
        let escaped = pattern.fixed_strings.then(|| regex_syntax::escape(text));
        format!("(?:{})", escaped.map_or(Cow::from(text), Cow::from))
    };
    let source = pattern.alternatives.iter().map(group).collect::<Vec<_>>().join("|");
    // The matcher was built, so these succeed; should they not, nothing is ruled out.
    let Ok(tree) = ast::parse::Parser::new().parse(&source) else {
        return Ok(Compiled {
            matcher,
            plan: Plan::everything(),
            is_non_ascii: !source.is_ascii(),
        });
    };
    let Ok(spelled) = ast::visit(&tree, Spelled::default());
    let ignore_case = match pattern.case {
        Case::Sensitive => false,
        Case::Insensitive => true,
        Case::Smart => spelled.any && !spelled.capital,
    };
    let mut translator = TranslatorBuilder::new();
    translator.utf8(false).unicode(!pattern.no_unicode).case_insensitive(ignore_case);
    let plan = match translator.build().translate(&source, &tree) {
        Ok(hir) => {
            let mut plan = Plan::of(&hir, pattern.boundary == Boundary::Word);
            if !pattern.multiline && pattern.line_end != LineEnd::Nul {
                plan.add_silhouette(&hir);
            }
            plan
        }
        Err(_) => Plan::everything(),
    };
    Ok(Compiled { matcher, plan, is_non_ascii: spelled.non_ascii })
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

fn with_remedy(error: &grep_regex::Error, pattern: &Pattern) -> String {
    let remedy = match error.kind() {
        grep_regex::ErrorKind::NotAllowed(_) => "To match across lines, use -U.",
        grep_regex::ErrorKind::Banned(_) => "To search binary files as text, use -a.",
        _ if error.to_string().contains("size limit") => "To allow it, raise --regex-size-limit.",
        _ if pattern.fixed_strings => return error.to_string(),
        _ => "To search for the text as it is written, use -F.",
    };
    format!("{error}\n\n{remedy}")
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
