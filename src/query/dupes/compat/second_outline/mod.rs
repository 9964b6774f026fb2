//! The outline of strdb 0.2, which decided what groups that release saw. Baselines that it wrote are judged
//! with it, so it must never change.
//!
//! A definition begins at a line that looks like the [head](heads) of one. It ends with its brace; or
//! if it has none, where the indentation comes back, taking in an `end`.

mod heads;

use std::ops::Range;

use crate::query::dupes::detect::piece::{Piece, Shape};
use crate::text::languages::{Feature, Language};
use crate::text::lexer::{Kind, Token};
use heads::Head;

/// Units that lie deeper in others are not told apart, which keeps the pass linear.
const DEEPEST: usize = 32;
const DIRECTIVES: &str = "define if ifdef ifndef endif else elif elseif elifdef elifndef end undef include \
    import pragma error warning line region endregion nullable";

/// A unit whose end has not come.
struct Open {
    unit: usize,
    indent: usize,
    /// The number of brackets that were open where it began, or before the brace of its body.
    depth: usize,
    is_braced: bool,
    /// Whether it is one only if a brace follows.
    needs_brace: bool,
}

struct Reader<'a> {
    tokens: &'a [Token],
    text: &'a [u8],
    language: &'a Language,
    functions: Vec<&'a str>,
    types: Vec<&'a str>,
    units: Vec<Piece>,
    open: Vec<Open>,
    brackets: Vec<u8>,
    /// The start of the decorators and return type that would belong to a definition on this line.
    lead: Option<usize>,
}

/// The units of one file, by where they begin.
pub(crate) fn units(tokens: &[Token], text: &[u8], language: &Language) -> Vec<Piece> {
    let mut reader = Reader {
        tokens,
        text,
        language,
        functions: language.row.functions.iter().flat_map(|own| own.split_whitespace()).collect(),
        types: language.row.types.iter().flat_map(|own| own.split_whitespace()).collect(),
        units: Vec::new(),
        open: Vec::new(),
        brackets: Vec::new(),
        lead: None,
    };
    let mut start = 0;
    while let Some(line) = tokens[start..].chunk_by(|a, b| a.end_line == b.line).next() {
        reader.line(start..start + line.len());
        start += line.len();
        start = reader.end_of_plain_body(start).unwrap_or(start);
    }
    while !reader.open.is_empty() {
        reader.close(tokens.len());
    }
    reader.units.retain(|unit| !unit.tokens.is_empty());
    reader.units
}

/// How far a token that begins a line is indented.
fn indent(token: &Token, text: &[u8]) -> usize {
    text[..token.start as usize]
        .iter()
        .rev()
        .take_while(|&&byte| byte == b' ' || byte == b'\t')
        .count()
}

impl<'a> Reader<'a> {
    fn word(&self, at: usize) -> &'a [u8] {
        self.tokens.get(at).map_or(&[], |token| token.text(self.text))
    }

    fn line(&mut self, line: Range<usize>) {
        let (first, is_prose) = (self.tokens[line.start], self.language.has(Feature::FixedNames));
        if !is_prose && self.is_directive(line.start) {
            // The brackets of a directive belong to a macro.
            self.lead = None;
            return;
        }
        let is_in_string = first.kind == Kind::Text && !is_prose;
        // Most lines are in the body of a function, where only its brackets can matter.
        let is_in_braces = self
            .open
            .last()
            .is_some_and(|open| open.is_braced && self.units[open.unit].shape == Shape::Function);
        let may_nest = !self.functions.is_empty() || self.is_test_case(line.clone());
        if !is_in_string && (!is_in_braces || may_nest || self.word(line.start) == b"}") {
            let indent = indent(&first, self.text);
            self.close_by_indentation(&line, indent);
            self.open_at(&line, indent);
        }
        if self.open.last().is_some_and(|open| open.is_braced) && self.is_balanced(line.clone()) {
            return;
        }
        for (at, token) in line.clone().zip(&self.tokens[line.clone()]) {
            match self.text[token.start as usize] {
                _ if token.kind != Kind::Punctuation => {}
                bracket @ (b'(' | b'[' | b'{') => self.open_bracket(bracket, at, line.end),
                b')' | b']' | b'}' => self.close_bracket(at, line.end),
                b';' => self.end_statement(line.end),
                _ => {}
            }
        }
    }

    /// If a body that can hold no definition begins at `start`, the closing brace that begins its last
    /// line. Most code of the C family lies in such functions, and need not be read by lines.
    fn end_of_plain_body(&self, start: usize) -> Option<usize> {
        let unit = &self.units[self.open.last().filter(|open| open.is_braced)?.unit];
        if unit.body != Some(start)
            || !self.functions.is_empty()
            || !self.language.has(Feature::BareFunctions)
            || unit.shape != Shape::Function
        {
            return None;
        }
        let begins_line = |at: usize| self.tokens[at - 1].end_line < self.tokens[at].line;
        let mut depth = 0;
        for (at, token) in (start..).zip(&self.tokens[start..]) {
            let byte = self.text[token.start as usize];
            if !((byte == b'{') | (byte == b'}') | (byte == b'#'))
                || token.kind != Kind::Punctuation
            {
                continue;
            }
            match byte {
                b'}' if depth == 0 => return begins_line(at).then_some(at),
                b'}' if begins_line(at) && indent(token, self.text) == 0 => return None,
                b'}' => depth -= 1,
                b'{' if at + 1 < self.tokens.len() && begins_line(at + 1) => {
                    let first = (start..=at).rfind(|&at| begins_line(at))?;
                    if self.is_test_case(first..at + 1) {
                        return None;
                    }
                    depth += 1;
                }
                b'{' => depth += 1,
                // The branches of a directive may each open a brace.
                _ => return None,
            }
        }
        None
    }

    /// A line can also begin with `#` in an attribute, a private method or a Rust macro's template.
    fn is_directive(&self, start: usize) -> bool {
        let is_next = |name: &str| self.word(start + 1).eq_ignore_ascii_case(name.as_bytes());
        self.word(start) == b"#" && DIRECTIVES.split(' ').any(is_next)
    }

    /// Whether the line closes the brackets that it opens, and no others.
    fn is_balanced(&self, line: Range<usize>) -> bool {
        const STEPS: [i8; 256] = {
            let mut steps = [0; 256];
            (steps[b'(' as usize], steps[b'[' as usize], steps[b'{' as usize]) = (1, 1, 1);
            (steps[b')' as usize], steps[b']' as usize], steps[b'}' as usize]) = (-1, -1, -1);
            steps
        };
        let (mut depth, mut least) = (0, 0);
        for token in &self.tokens[line] {
            let step = STEPS[usize::from(self.text[token.start as usize])];
            depth += i32::from(step) * i32::from(token.kind == Kind::Punctuation);
            least = depth.min(least);
        }
        depth == 0 && least == 0
    }

    fn close_by_indentation(&mut self, line: &Range<usize>, indent: usize) {
        let first = self.word(line.start);
        let is_word = |word: &str| first.eq_ignore_ascii_case(word.as_bytes());
        while let Some(open) = self.open.last() {
            let unit = &mut self.units[open.unit];
            if open.is_braced {
                // Branches of the preprocessor can leave a brace open. One in the first column ends it.
                let is_last = first == b"}" && indent == 0 && open.indent == 0;
                let body = unit.body.and_then(|body| self.tokens.get(body));
                if is_last
                    && body.is_some_and(|body| {
                        body.text(self.text) == b"#" || self::indent(body, self.text) > 0
                    })
                {
                    self.brackets.truncate(open.depth + 1);
                }
                return;
            }
            let is_in_brackets = self.brackets.len() > open.depth;
            if indent > open.indent {
                // In Lisp the body is inside the brackets of the head.
                let is_lisp = self.language.has(Feature::LispCharacters);
                let continues_head = open.needs_brace
                    || (is_in_brackets && !is_lisp)
                    || [":", "->", "throws", "extends", "implements", "where"]
                        .into_iter()
                        .any(is_word);
                unit.body = unit.body.or((!continues_head).then_some(line.start));
                return;
            } else if is_in_brackets {
                return;
            }
            let is_keyword = first.len() == 3 || self.tokens[line.start].kind == Kind::Keyword;
            let ends = is_keyword
                && first.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(b"end"));
            let continues = ["{", ">", "where", "begin", "is", "rescue", "ensure", "else"]
                .into_iter()
                .any(is_word)
                || (is_word("var")
                    && unit.body.is_none()
                    && self.language.has(Feature::CaselessKeywords));
            if indent == open.indent && continues {
                unit.body = unit.body.filter(|_| first != b"{" && first != b">");
                return;
            } else if indent == open.indent && ends {
                return self.close(line.end);
            }
            self.close(line.start);
        }
    }

    fn close(&mut self, end: usize) {
        let Some(open) = self.open.pop() else { return };
        let unit = &mut self.units[open.unit];
        // A call at the top of a script looks like the head of a function, until no brace follows.
        let is_mistaken = open.needs_brace && !open.is_braced;
        unit.tokens.end = if is_mistaken { unit.tokens.start } else { end.max(unit.tokens.start) };
    }

    fn open_bracket(&mut self, bracket: u8, at: usize, line_end: usize) {
        let depth = self.brackets.len();
        self.brackets.push(bracket);
        let Some(open) = self.open.last_mut().filter(|open| bracket == b'{' && !open.is_braced)
        else {
            return;
        };
        let unit = &mut self.units[open.unit];
        let is_callback = unit.shape == Shape::Other && at + 1 == line_end;
        if unit.body.is_none() && (open.depth == depth || is_callback) {
            (open.is_braced, open.depth, unit.body) = (true, depth, Some(at + 1));
        }
    }

    fn close_bracket(&mut self, at: usize, line_end: usize) {
        self.brackets.pop();
        let (depth, opens_another) =
            (self.brackets.len(), at + 1 < line_end && self.word(line_end - 1) == b"{");
        while let Some(open) = self.open.last_mut() {
            if depth >= open.depth + usize::from(open.is_braced) {
                return;
            } else if open.is_braced && opens_another {
                // `func f() interface{} {` has its body still to come.
                (open.is_braced, self.units[open.unit].body) = (false, None);
                return;
            }
            let end = if open.is_braced { line_end } else { at };
            self.close(end);
        }
    }

    fn end_statement(&mut self, line_end: usize) {
        let Some(open) = self.open.last_mut() else { return };
        let unit = &self.units[open.unit];
        // In Pascal and its like, every head ends in a semicolon.
        let has_braces = !self.language.has(Feature::CaselessKeywords)
            || self.language.has(Feature::DollarNames);
        if has_braces && !open.is_braced && open.depth == self.brackets.len() && unit.body.is_none()
        {
            // `int f(void);` is a declaration, and `f(x);` is not.
            let is_declaration = unit.name.is_some_and(|name| {
                name > unit.tokens.start && self.tokens[name - 1].line == self.tokens[name].line
            });
            open.needs_brace &= !is_declaration;
            self.close(line_end);
        }
    }

    fn open_at(&mut self, line: &Range<usize>, indent: usize) {
        let is_between_statements = self.brackets.last().is_none_or(|&bracket| bracket == b'{');
        let is_in_head = self.open.last().is_some_and(|open| self.units[open.unit].body.is_none());
        if !is_between_statements || is_in_head || self.open.len() >= DEEPEST {
            return;
        }
        let lead = self.lead.take();
        let Some(Head { kind, name, needs_brace }) = self.head(line.clone()) else {
            self.lead = self.may_lead(line.clone()).then_some(lead.unwrap_or(line.start));
            return;
        };
        let start = lead.unwrap_or(line.start);
        self.open.push(Open {
            unit: self.units.len(),
            indent,
            depth: self.brackets.len(),
            is_braced: false,
            needs_brace,
        });
        self.units.push(Piece {
            shape: kind,
            name,
            tokens: start..start,
            body: None,
            may_be_statement: kind != Shape::Other,
        });
    }
}
