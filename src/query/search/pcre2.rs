//! PCRE2 patterns: ripgrep's matcher for one, and a looser regex that the planner can read.
//!
//! Whatever text the pattern matches in, the looser regex matches in too. Assertions that need no text
//! are dropped, and what is hard to know, such as a backreference, becomes "anything". At syntax that
//! could change how the rest is read, the translation gives up and the search is a scan.

use grep_pcre2::{RegexMatcher, RegexMatcherBuilder};

use super::options::{Boundary, Case, LineEnd, Pattern};

/// As ripgrep gives the JIT compiler.
const STACK_BYTES: usize = 10 << 20;
/// The translation recurses, and regex-syntax takes no more.
const DEEPEST: usize = 100;

const NOTHING: &str = "(?:)";
const ANY_CHARACTER: &str = "(?s:.)";
const ANYTHING: &str = "(?s:.*)";

/// What `--pcre2-version` prints.
pub fn pcre2_version() -> String {
    let (major, minor) = grep_pcre2::version();
    let jit = if grep_pcre2::is_jit_available() { "available" } else { "unavailable" };
    format!("PCRE2 {major}.{minor} is available (JIT is {jit})\n")
}

pub(super) fn matcher(pattern: &Pattern) -> Result<RegexMatcher, grep_pcre2::Error> {
    RegexMatcherBuilder::new()
        .multi_line(true)
        .fixed_strings(pattern.fixed_strings)
        .caseless(pattern.case == Case::Insensitive)
        .case_smart(pattern.case == Case::Smart)
        .word(pattern.boundary == Boundary::Word)
        .whole_line(pattern.boundary == Boundary::Line)
        .dotall(pattern.multiline && pattern.multiline_dotall)
        .crlf(pattern.line_end == LineEnd::Crlf)
        .utf(!pattern.no_unicode)
        .ucp(!pattern.no_unicode)
        .jit_if_available(true)
        .max_jit_stack_size(Some(STACK_BYTES))
        .build_many(&pattern.alternatives)
}

#[derive(Debug, Default)]
pub(super) struct Loosened {
    /// In ripgrep's own syntax, with Unicode.
    pub regex: String,
    /// Whether any part of the pattern may ignore case, which all of the regex then must.
    pub ignores_case: bool,
    /// Whether text that a look-around demands is in it, out of its place and perhaps a second time.
    pub has_overlaps: bool,
    pub looks_behind: bool,
}

/// `source` must be a pattern that PCRE2 accepts.
pub(super) fn loosen(source: &str, pattern: &Pattern) -> Option<Loosened> {
    let sets_flag = |(at, _): (usize, &str)| {
        source[at + 2..]
            .chars()
            .take_while(|c| c.is_ascii_alphabetic() || *c == '^')
            .any(|c| c == 'i')
    };
    let ignores_case = pattern.case != Case::Sensitive || source.match_indices("(?").any(sets_flag);
    let found = Loosened { ignores_case, ..Loosened::default() };
    let mut reader = Reader { rest: source, is_bytewise: pattern.no_unicode, found };
    let regex = reader.alternatives(0)?;
    reader.rest.is_empty().then_some(Loosened { regex, ..reader.found })
}

/// Each method gives `None` at what it does not understand.
struct Reader<'a> {
    rest: &'a str,
    is_bytewise: bool,
    found: Loosened,
}

impl<'a> Reader<'a> {
    fn eat(&mut self, head: &str) -> bool {
        self.rest.strip_prefix(head).map(|rest| self.rest = rest).is_some()
    }

    fn next(&mut self) -> Option<char> {
        self.rest.chars().next().inspect(|c| self.rest = &self.rest[c.len_utf8()..])
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.rest) =
            self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        taken
    }

    /// Passes over a group's or a property's name, and the `end` that follows it.
    fn name(&mut self, end: &str) -> Option<()> {
        self.take_while(|c| c.is_alphanumeric() || "_-^".contains(c));
        self.eat(end).then_some(())
    }

    /// Up to a closing parenthesis, or the end.
    fn alternatives(&mut self, depth: usize) -> Option<String> {
        let mut regex = String::new();
        while !self.rest.is_empty() && !self.rest.starts_with(')') {
            regex += &match self.next()? {
                '|' => {
                    regex.push('|');
                    continue;
                }
                '(' if depth < DEEPEST => self.group(depth + 1)?,
                '[' => self.class()?,
                '\\' => self.escape()?,
                '.' => ANY_CHARACTER.into(),
                '^' => NOTHING.into(),
                '$' => "(?:$)".into(),
                '(' | '*' | '+' | '?' => return None,
                other => self.literal(other),
            };
            regex += self.quantifier()?;
        }
        Some(regex)
    }

    fn literal(&self, character: char) -> String {
        match character.is_ascii() || !(self.is_bytewise || self.found.ignores_case) {
            true => format!(r"\x{{{:x}}}", u32::from(character)),
            false => ANYTHING.into(),
        }
    }

    /// Without the mark that makes it lazy or possessive.
    fn quantifier(&mut self) -> Option<&'a str> {
        let before = self.rest;
        if self.eat("{") {
            // Versions of PCRE2 differ on whether other braces repeat.
            let is_number =
                |reader: &mut Self| !reader.take_while(|c| c.is_ascii_digit()).is_empty();
            is_number(self).then_some(())?;
            _ = self.eat(",") && is_number(self);
            self.eat("}").then_some(())?;
        } else if !(self.eat("*") || self.eat("+") || self.eat("?")) {
            return Some("");
        }
        let quantifier = &before[..before.len() - self.rest.len()];
        _ = self.eat("?") || self.eat("+");
        Some(quantifier)
    }

    fn group(&mut self, depth: usize) -> Option<String> {
        let assertion = ["?=", "?<=", "?!", "?<!"].into_iter().find(|head| self.eat(head));
        if self.eat("?P=") {
            return self.name(")").map(|()| ANYTHING.into());
        } else if assertion.is_some() || self.eat("?>") || self.eat("?|") {
        } else if self.eat("?<") || self.eat("?P<") {
            self.name(">")?;
        } else if self.eat("?") {
            // Not `x`, which changes how the rest is read.
            self.take_while(|c| "imnsJU-^".contains(c));
            if !self.eat(":") {
                return self.eat(")").then(|| NOTHING.into());
            }
        }
        let inner = self.alternatives(depth)?;
        self.eat(")").then_some(())?;
        self.found.looks_behind |= assertion.is_some_and(|head| head.contains('<'));
        Some(match assertion {
            None => format!("(?:{inner})"),
            Some("?!" | "?<!") => NOTHING.into(),
            Some(_) => {
                self.found.has_overlaps = true;
                format!("(?:{ANYTHING}(?:{inner}){ANYTHING})")
            }
        })
    }

    fn escape(&mut self) -> Option<String> {
        if let Some(members) = self.members_of_escape() {
            return Some(format!("[{members}]"));
        } else if let Some(character) = self.escaped_character() {
            return Some(self.literal(character));
        }
        let regex = match self.next()? {
            'b' => r"(?-u:\b)",
            'A' | 'B' | 'G' | 'K' | 'Z' | 'z' => NOTHING,
            'N' if self.rest.starts_with('{') => return None,
            'D' | 'H' | 'N' | 'S' | 'V' | 'W' | 'v' => ANY_CHARACTER,
            'R' | 'X' => ANYTHING,
            'p' | 'P' if self.eat("{") => self.name("}").map(|()| ANY_CHARACTER)?,
            'p' | 'P' => self.next().map(|_| ANY_CHARACTER)?,
            'k' if self.eat("<") => self.name(">").map(|()| ANYTHING)?,
            'g' | 'k' if self.eat("{") => self.name("}").map(|()| ANYTHING)?,
            '0'..='9' => {
                self.take_while(|c| c.is_ascii_digit());
                ANYTHING
            }
            _ => return None,
        };
        Some(regex.into())
    }

    /// After a backslash: at least the members of the class that it names, if it is a narrow one.
    fn members_of_escape(&mut self) -> Option<String> {
        let classes = [("d", "0-9"), ("w", "0-9A-Za-z_"), ("s", r"\x00-\x20"), ("h", r"\t\x20")];
        let (_, ascii) = classes.into_iter().find(|(letter, _)| self.eat(letter))?;
        Some(format!(r"{ascii}\x80-\x{{10ffff}}"))
    }

    /// After a backslash: the ASCII character that it stands for, if it is one.
    fn escaped_character(&mut self) -> Option<char> {
        let (character, length) = match self.rest.as_bytes() {
            [b't', ..] => (b'\t', 1),
            [b'n', ..] => (b'\n', 1),
            [b'r', ..] => (b'\r', 1),
            [b'x', b'0'..=b'7', ..] => (u8::from_str_radix(self.rest.get(1..3)?, 16).ok()?, 3),
            [mark, ..] if mark.is_ascii_punctuation() || *mark == b' ' => (*mark, 1),
            _ => return None,
        };
        self.rest = &self.rest[length..];
        Some(character.into())
    }

    /// One with members that are not plainly known stands for any character.
    fn class(&mut self) -> Option<String> {
        let (is_negated, mut members, mut is_known) = (self.eat("^"), String::new(), true);
        let mut is_first = true;
        while std::mem::take(&mut is_first) || !self.eat("]") {
            match self.class_member()? {
                Member::One(first) => {
                    let is_range = !self.rest.starts_with("-]") && self.eat("-");
                    match if is_range { self.class_member()? } else { Member::One(first) } {
                        Member::One(last) => members += &format!(r"\x{first:02x}-\x{last:02x}"),
                        _ => is_known = false,
                    }
                }
                Member::AtMost(all) if !is_negated && !self.rest.starts_with('-') => {
                    members += &all
                }
                _ => is_known = false,
            }
        }
        Some(match (is_known, is_negated) {
            (false, _) => ANY_CHARACTER.into(),
            (true, false) => format!("[{members}]"),
            (true, true) => format!("(?-i:[^{members}])"),
        })
    }

    fn class_member(&mut self) -> Option<Member> {
        Some(match self.next()? {
            '[' if self.rest.starts_with([':', '.', '=']) => return None,
            '\\' => match self.escaped_character() {
                Some(character) => Member::One(character as u8),
                _ if self.rest.starts_with(['Q', 'E', 'c']) => return None,
                _ => self.members_of_escape().map_or(Member::Unknown, Member::AtMost),
            },
            ascii if ascii.is_ascii() => Member::One(ascii as u8),
            // The rest of the class is read only for its end.
            _ => Member::Unknown,
        })
    }
}

enum Member {
    One(u8),
    /// The members of a class that holds it.
    AtMost(String),
    Unknown,
}
