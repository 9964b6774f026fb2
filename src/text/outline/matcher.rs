//! Runs a compiled [pattern](crate::text::languages::Step) over tokens.

use std::ops::Range;

use super::code::Code;
use crate::text::languages::{Capture, Feature, Program, Step, Test};
use crate::text::lexer::Kind;

/// A match is given up after this many steps, which keeps the outline linear and its stack shallow.
const MOST_STEPS: usize = 1500;
/// The most tokens in a list of type parameters.
pub(super) const LONGEST_ANGLES: usize = 160;

/// The tokens that each capture took.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Captures([[u32; 2]; Capture::COUNT]);

impl Captures {
    pub fn get(&self, capture: Capture) -> Option<Range<usize>> {
        let [start, end] = self.0[capture as usize];
        (start < end).then_some(start as usize..end as usize)
    }
}

/// Where a match that begins `at` ends, if there is one that takes a token.
pub(super) fn matches(program: &Program, code: &Code, at: usize) -> Option<(usize, Captures)> {
    let mut matcher =
        Matcher { program, code, captures: Captures::default(), steps_left: MOST_STEPS };
    matcher.run(0, at).filter(|&end| end > at).map(|end| (end, matcher.captures))
}

struct Matcher<'a> {
    program: &'a Program,
    code: &'a Code<'a>,
    captures: Captures,
    steps_left: usize,
}

impl Matcher<'_> {
    fn run(&mut self, mut step: usize, mut at: usize) -> Option<usize> {
        loop {
            self.steps_left = self.steps_left.checked_sub(1)?;
            let distance = match &self.program.steps[step] {
                Step::Accept => return Some(at),
                Step::Test(test) => {
                    at = self.take(test, at)?;
                    1
                }
                &Step::Try(first, second) if !self.may_go(step, first, at) => second,
                &Step::Try(first, second) if !self.may_go(step, second, at) => first,
                &Step::Try(first, second) => {
                    let before = self.captures;
                    if let Some(end) = self.run(step.wrapping_add_signed(first), at) {
                        return Some(end);
                    }
                    self.captures = before;
                    second
                }
                &Step::Peek(wanted, past) => {
                    let is_there = self.may_go(step, 1, at) && self.run(step + 1, at).is_some();
                    (is_there == wanted).then_some(past)?
                }
                &Step::Jump(distance) => distance,
                &Step::Begin(capture) => {
                    self.captures.0[capture as usize] = [at as u32; 2];
                    1
                }
                &Step::End(capture) => {
                    self.captures.0[capture as usize][1] = at as u32;
                    1
                }
            };
            step = step.wrapping_add_signed(distance);
        }
    }

    /// Whether the step at this distance may lead to a match, to judge by the next token's first byte.
    #[inline]
    fn may_go(&self, step: usize, distance: isize, at: usize) -> bool {
        at >= self.code.len()
            || self.program.may_take(step.wrapping_add_signed(distance), self.code.first_byte(at))
    }

    /// The index after what passes the test.
    #[inline]
    fn take(&self, test: &Test, at: usize) -> Option<usize> {
        let code = self.code;
        if matches!(test, Test::Newline) {
            return code.starts_line(at).then_some(at);
        }
        let token = code.tokens.get(at)?;
        let (kind, word) = (token.kind, token.text(code.text));
        let is_name = || kind == Kind::Name || (kind == Kind::Text && !code.is_text(at));
        let is_word = || kind == Kind::Keyword || is_name();
        let passes = match test {
            Test::Spelled(own) if code.language.has(Feature::CaselessKeywords) => {
                word.eq_ignore_ascii_case(own) && !code.is_text(at)
            }
            Test::Spelled(own) => word[0] == own[0] && word == &own[..] && !code.is_text(at),
            Test::StartsWith(own) => word.starts_with(own) && is_word(),
            Test::Name => is_name(),
            Test::Word => is_word(),
            Test::Capitals => {
                is_name() && word.len() > 1 && !word.iter().any(u8::is_ascii_lowercase)
            }
            Test::String => kind == Kind::Literal && matches!(word, [b'"' | b'\'' | b'`', ..]),
            Test::Path => kind == Kind::Literal && matches!(word, [b'"' | b'\'' | b'`', b'/', ..]),
            Test::Literal => kind == Kind::Literal,
            Test::Mark => kind == Kind::Punctuation && !b"()[]{};".contains(&word[0]),
            Test::Has(role) => code.roles(at).has(*role),
            Test::Group(bracket) => return code.group_end(at).filter(|_| word[0] == *bracket),
            Test::Angles => return code.angles_end(at, LONGEST_ANGLES),
            Test::Any => return (!b";{)]}".contains(&code.mark(at))).then(|| code.skip(at)),
            Test::Joined => {
                return (at > 0 && code.tokens[at - 1].end == token.start).then_some(at);
            }
            Test::Newline => false,
        };
        passes.then_some(at + 1)
    }
}
