//! Recognises the line with which a definition begins: by one of the language's defining words, by
//! `name(…)` in the C family, or by a function value such as `name = (…) => {`.

use std::ops::Range;

use super::{Reader, Shape};
use crate::text::languages::Feature;
use crate::text::lexer::Kind;

/// A defining word comes within this many tokens of the start of its line.
const MOST_MODIFIERS: usize = 8;
/// A line that begins with one of these defines nothing without a defining word.
const STATEMENTS: [&str; 19] = [
    "if",
    "else",
    "for",
    "foreach",
    "while",
    "do",
    "switch",
    "case",
    "try",
    "catch",
    "return",
    "using",
    "namespace",
    "new",
    "await",
    "}",
    "@",
    "#",
    "[",
];

pub(super) struct Head {
    pub kind: Shape,
    pub name: Option<usize>,
    /// Whether it is one only if a brace follows.
    pub needs_brace: bool,
}

impl Reader<'_> {
    pub(super) fn head(&self, line: Range<usize>) -> Option<Head> {
        let is_in_function =
            self.open.iter().any(|open| self.units[open.unit].shape == Shape::Function);
        let rest = self.past_annotations(line.clone());
        let is_statement = || match self.word(rest.start) {
            // It may also lead a function's definition.
            b"extern" => {
                self.find(rest.clone(), &["(", ";"]).is_none() || self.word(rest.end - 1) == b";"
            }
            first => STATEMENTS.iter().any(|word| word.as_bytes() == first),
        };
        match self.head_with_word(line.clone(), is_in_function) {
            None if self.is_test_case(line.clone()) => {
                Some(Head { kind: Shape::Other, name: None, needs_brace: false })
            }
            None if !is_in_function && !is_statement() => self.head_without_word(rest),
            found => found,
        }
    }

    /// What follows the annotations in a line such as `@Test void runs() {`, or the `#` of a private method.
    fn past_annotations(&self, mut line: Range<usize>) -> Range<usize> {
        if line.len() > 3 && self.word(line.start) == b"#" && self.word(line.start + 2) == b"(" {
            line.start += 1;
        }
        while self.language.has(Feature::BareFunctions) && self.word(line.start) == b"@" {
            let mut next = line.start + 2;
            if self.word(next) == b"(" {
                next = self.find(next..line.end, &[")"]).map_or(line.end, |close| close + 1);
            }
            if next + 1 >= line.end {
                break;
            }
            line.start = next;
        }
        line
    }

    /// Whether the line begins a test that is given as a callback, as in `test('…', () {`.
    pub(super) fn is_test_case(&self, line: Range<usize>) -> bool {
        let is_run = self.word(line.start) == b"t" && self.word(line.start + 2) == b"Run";
        (is_run
            || matches!(
                self.word(line.start),
                b"test" | b"testWidgets" | b"it" | b"group" | b"describe" | b"context"
            ))
            && matches!(self.word(line.end - 1), b"{" | b"do")
            && self.tokens[line].iter().take(5).any(|token| token.kind == Kind::Literal)
    }

    /// Whether the line is a decorator or a return type, and so belongs to any definition that follows.
    pub(super) fn may_lead(&self, mut line: Range<usize>) -> bool {
        let is_type = |at: usize| {
            matches!(self.tokens[at].kind, Kind::Name | Kind::Keyword) || self.word(at) == b"*"
        };
        matches!(self.word(line.start), b"@" | b"#" | b"[")
            || (self.language.has(Feature::BareFunctions) && line.all(is_type))
    }

    fn find(&self, mut line: Range<usize>, marks: &[&str]) -> Option<usize> {
        line.find(|&at| marks.iter().any(|mark| mark.as_bytes() == self.word(at)))
    }

    fn is_among(&self, at: usize, words: &[&str]) -> bool {
        let (word, ignores_case) = (self.word(at), self.language.has(Feature::CaselessKeywords));
        words.iter().any(|own| {
            own.as_bytes() == word || (ignores_case && own.as_bytes().eq_ignore_ascii_case(word))
        })
    }

    fn head_with_word(&self, line: Range<usize>, is_in_function: bool) -> Option<Head> {
        for at in line.clone().take(MOST_MODIFIERS) {
            let word = self.word(at);
            // A bracket may come first, as in Lisp, or after `pub`.
            let is_call = word == b"(" && at > line.start && self.word(at - 1) != b"pub";
            if is_call || matches!(word, b"=" | b"," | b"." | b"{" | b":" | b"return") {
                break;
            }
            // `struct point *make(…)` is a function, and `struct point origin = {` a table.
            let may_be_used = self.language.has(Feature::BareFunctions)
                && matches!(word, b"struct" | b"union" | b"enum");
            let is_used = || {
                may_be_used
                    && (is_in_function
                        || self.word(line.start) == b"static" && self.word(line.end - 1) != b"{"
                        || self.find(line.clone(), &["(", "=", ";", "*"]).is_some())
            };
            let kind = match self.is_among(at, &self.functions) {
                true => Shape::Function,
                false if self.is_among(at, &self.types) && !is_used() => Shape::Members,
                false => continue,
            };
            if let Some(name) = self.name_after(at, line.end) {
                return Some(Head { kind, name: Some(name), needs_brace: false });
            }
        }
        None
    }

    fn head_without_word(&self, line: Range<usize>) -> Option<Head> {
        let head = |kind, name, needs_brace| Some(Head { kind, name, needs_brace });
        let name_before = |at: usize| {
            Some(at.checked_sub(1)?)
                .filter(|&name| name >= line.start && self.tokens[name].kind == Kind::Name)
        };
        let (last, call) = (self.word(line.end - 1), self.find(line.clone(), &["("]));
        let before_call = line.start..call.unwrap_or(line.end);
        let opens_body = matches!(last, b"{" | b"do" | b"|");
        if opens_body && self.find(line.clone(), &["=>", "function", "func", "do"]).is_some() {
            let name = self.find(before_call, &["=", ":", "<-"]).and_then(name_before);
            return head(if name.is_some() { Shape::Function } else { Shape::Other }, name, false);
        }
        // `T = TypeVar("T")`, and so for named tuples and enums: a call that is told its own name.
        let is_told_its_name = |call: usize| {
            let quoted = self.word(call + 1);
            self.word(line.start + 1) == b"="
                && quoted.get(1..quoted.len().saturating_sub(1)) == Some(self.word(line.start))
                && self.tokens[call + 1].kind == Kind::Literal
        };
        if self.open.is_empty() && call.is_some_and(is_told_its_name) {
            return head(Shape::Members, Some(line.start), false);
        }
        let is_bare = self.language.has(Feature::BareFunctions)
            && self.find(before_call, &["=", "."]).is_none();
        match call.filter(|_| is_bare).and_then(name_before) {
            Some(name) => head(Shape::Function, Some(name), true),
            None if last == b"{" && self.open.is_empty() && line.len() > 1 => {
                head(Shape::Other, None, false)
            }
            None => None,
        }
    }

    /// The name that the defining word at `definer` introduces: the last part of a path, after any
    /// receiver or type parameters.
    fn name_after(&self, definer: usize, end: usize) -> Option<usize> {
        // In Swift one may be generic, or may fail.
        if matches!(self.word(definer), b"init" | b"constructor")
            && matches!(self.word(definer + 1), b"(" | b"<" | b"?" | b"!")
        {
            return Some(definer);
        }
        let (mut at, mut depth) = (definer + 1, 0);
        while at < end && (depth > 0 || matches!(self.word(at), b"(" | b"<" | b"*" | b"&" | b"!")) {
            depth += match self.word(at) {
                b"(" | b"<" => 1,
                b")" | b">" => -1,
                b">>" => -2,
                _ => 0,
            };
            at += 1;
        }
        if self.word(definer) == b"impl" {
            at = self.find(at..end, &["for"]).map_or(at, |word| word + 1);
        }
        while at + 2 < end
            && matches!(self.word(at + 1), b"." | b"::" | b":")
            && self.tokens[at + 1].end == self.tokens[at + 2].start
        {
            at += 2;
        }
        // In `func(x int) error {`, that is the result of a function with no name.
        let is_result = self.word(definer + 1) == b"(" && self.word(at + 1) != b"(";
        (at < end && self.tokens[at].kind != Kind::Punctuation && !is_result).then_some(at)
    }
}
