//! The patterns with which a row describes the head of a definition. They are regular expressions over
//! tokens, and docs/languages.md gives their syntax. This compiles one into steps for a backtracking matcher.

use std::collections::BTreeMap;

use super::roles::Role;

/// Rules are copied into the patterns that use them, so one that uses itself would never end.
const DEEPEST: usize = 24;
const MOST_STEPS: usize = 4000;

/// What a pattern can capture.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Capture {
    Name,
    /// The type that a function belongs to, where it is written outside that type.
    Owner,
    /// A second name for the same code, such as that of a `typedef`.
    Alias,
    /// What is shown before the name, such as a route's method.
    Verb,
    /// Where the body begins, if the pattern goes on past it.
    Body,
}

impl Capture {
    pub const COUNT: usize = 5;
}

/// A test of the next token.
#[derive(Clone, Debug, Eq, PartialEq)]
pub(crate) enum Test {
    Spelled(Box<[u8]>),
    StartsWith(Box<[u8]>),
    /// A word that is no keyword.
    Name,
    /// Any word.
    Word,
    /// A word with no small letter.
    Capitals,
    String,
    /// A string that starts with a slash.
    Path,
    Literal,
    Mark,
    Has(Role),
    /// This bracket, through its partner.
    Group(u8),
    /// `<`, through its partner.
    Angles,
    /// A token or a pair of brackets, but not `;`, `{` or a closing bracket.
    Any,
    /// Takes no token, and holds where the next begins a line.
    Newline,
    /// Takes no token, and holds where no space comes before the next.
    Joined,
}

/// Distances are counted from the step that has them.
#[derive(Clone, Debug, Eq, PartialEq)]
pub(crate) enum Step {
    Test(Test),
    /// Goes the first distance, and if no match lies that way, the second.
    Try(isize, isize),
    Jump(isize),
    Begin(Capture),
    End(Capture),
    /// Goes this distance if the steps that follow give this result, and takes no token.
    Peek(bool, isize),
    Accept,
}

pub(super) fn compile(pattern: &str, rules: &BTreeMap<String, String>) -> Parsed {
    let mut steps = Parser { rest: pattern, rules, depth: 0 }
        .whole()
        .map_err(|cause| format!("the pattern `{pattern}`: {cause}"))?;
    steps.push(Step::Accept);
    Ok(steps)
}

struct Parser<'a> {
    rest: &'a str,
    rules: &'a BTreeMap<String, String>,
    depth: usize,
}

type Parsed = Result<Vec<Step>, String>;

fn length(steps: &[Step]) -> isize {
    steps.len() as isize
}

impl<'a> Parser<'a> {
    fn whole(mut self) -> Parsed {
        let steps = self.choice()?;
        if self.rest.is_empty() { Ok(steps) } else { Err("a `)` closes nothing".into()) }
    }

    fn take(&mut self, mark: &str) -> bool {
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn choice(&mut self) -> Parsed {
        let mut options = vec![self.sequence()?];
        while self.take("|") {
            options.push(self.sequence()?);
        }
        let either = |later: Vec<Step>, first: Vec<Step>| {
            let (fork, past) = (Step::Try(1, length(&first) + 2), Step::Jump(length(&later) + 1));
            [vec![fork], first, vec![past], later].concat()
        };
        limited(options.into_iter().rev().reduce(either).unwrap_or_default())
    }

    fn sequence(&mut self) -> Parsed {
        let mut steps = Vec::new();
        loop {
            self.rest = self.rest.trim_start();
            if self.rest.is_empty() || self.rest.starts_with(['|', ')']) {
                return Ok(steps);
            }
            steps = limited([steps, self.term()?].concat())?;
        }
    }

    fn term(&mut self) -> Parsed {
        let captures = [
            ("name:", Capture::Name),
            ("owner:", Capture::Owner),
            ("alias:", Capture::Alias),
            ("verb:", Capture::Verb),
            ("body:", Capture::Body),
        ];
        if let Some((_, capture)) = captures.into_iter().find(|(label, _)| self.take(label)) {
            let inner = self.repeated()?;
            return Ok([vec![Step::Begin(capture)], inner, vec![Step::End(capture)]].concat());
        } else if let Some(mark) = ["&", "!"].into_iter().find(|mark| self.take(mark)) {
            let inner = self.repeated()?;
            let peek = Step::Peek(mark == "&", length(&inner) + 2);
            return Ok([vec![peek], inner, vec![Step::Accept]].concat());
        }
        self.repeated()
    }

    fn repeated(&mut self) -> Parsed {
        let inner = self.atom()?;
        let Some(count) = ["?", "*", "+"].into_iter().find(|mark| self.take(mark)) else {
            return Ok(inner);
        };
        let (is_lazy, size) = (self.take("?"), length(&inner));
        let fork =
            |more, done| vec![if is_lazy { Step::Try(done, more) } else { Step::Try(more, done) }];
        Ok(match count {
            "?" => [fork(1, size + 1), inner].concat(),
            "*" => [fork(1, size + 2), inner, vec![Step::Jump(-size - 1)]].concat(),
            _ => [inner, fork(-size, 1)].concat(),
        })
    }

    fn atom(&mut self) -> Parsed {
        if self.depth >= DEEPEST {
            return Err("it nests too deeply, as when a rule uses itself".into());
        } else if self.take("(") {
            self.depth += 1;
            let inner = self.choice()?;
            self.depth -= 1;
            return if self.take(")") { Ok(inner) } else { Err("a `(` is never closed".into()) };
        } else if self.take("'") {
            let quoted = self.rest.split_once('\'').filter(|(mark, _)| !mark.is_empty());
            let (mark, rest) = quoted.ok_or("a quote is empty, or is never closed")?;
            self.rest = rest;
            return Ok(vec![Step::Test(Test::Spelled(mark.as_bytes().into()))]);
        }
        let is_in_word = |c: char| c.is_alphanumeric() || "_-$".contains(c);
        let (word, rest) =
            self.rest.split_at(self.rest.len() - self.rest.trim_start_matches(is_in_word).len());
        self.rest = rest;
        if let Some(rule) = self.rules.get(word) {
            return Parser { rest: rule, depth: self.depth + 1, ..*self }.whole();
        }
        Ok(vec![Step::Test(self.test(word)?)])
    }

    fn test(&mut self, word: &str) -> Result<Test, String> {
        Ok(match word {
            "" => return Err(format!("a word, a quote or `(` should come at `{}`", self.rest)),
            _ if self.take("...") => Test::StartsWith(word.as_bytes().into()),
            "NAME" => Test::Name,
            "WORD" => Test::Word,
            "CAPITALS" => Test::Capitals,
            "STRING" => Test::String,
            "PATH" => Test::Path,
            "LITERAL" => Test::Literal,
            "MARK" => Test::Mark,
            "MODIFIER" => Test::Has(Role::Modifier),
            "STATEMENT" => Test::Has(Role::Statement),
            "CLOSER" => Test::Has(Role::Closer),
            "PARENS" => Test::Group(b'('),
            "BRACKETS" => Test::Group(b'['),
            "BRACES" => Test::Group(b'{'),
            "ANGLES" => Test::Angles,
            "ANY" => Test::Any,
            "NEWLINE" => Test::Newline,
            "JOINED" => Test::Joined,
            _ if word.starts_with(char::is_uppercase) && !word.contains(char::is_lowercase) => {
                return Err(format!("there is no rule `{word}`; put it in quotes if it is a word"));
            }
            _ => Test::Spelled(word.as_bytes().into()),
        })
    }
}

fn limited(steps: Vec<Step>) -> Parsed {
    match steps.len() {
        ..=MOST_STEPS => Ok(steps),
        _ => Err(format!("with its rules it has over {MOST_STEPS} parts")),
    }
}

#[test]
fn a_mistake_in_a_pattern_is_named() {
    let rules = BTreeMap::from([("LOOP".into(), "a LOOP".into())]);
    for (pattern, cause) in [
        ("(a", "never closed"),
        ("a)", "closes nothing"),
        ("a '", "never closed"),
        ("a {", "should come at `{`"),
        ("KIND name:WORD", "no rule `KIND`"),
        ("LOOP", "uses itself"),
    ] {
        assert!(compile(pattern, &rules).unwrap_err().contains(cause), "{pattern}");
    }
}
