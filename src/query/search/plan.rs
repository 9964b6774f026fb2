//! Derives from a regex what a text must contain in order to match it. The promise is one-sided:
//! every text that matches meets the plan, and many that meet the plan do not match.

use regex_syntax::hir::{Class, Hir, HirKind, Look};

use super::condition::{Condition, WORD_END};
use super::silhouette;
use crate::store::page::SHORTEST_NEEDLE;
use crate::text::grams::Symbol;

/// The most strings that are tracked for one stretch of a pattern.
const MOST_STRINGS: usize = 16;
const LARGEST_CLASS: usize = 10;
/// A string of this length rules out more than the classes around it could.
const TELLING_LENGTH: usize = 5;

pub(super) struct Plan {
    pub condition: Condition,
    /// Whether `k` or `s` may match a character outside ASCII. The condition says nothing of a text
    /// that holds one.
    pub folds_to_ascii: bool,
    /// Whether the pattern has a class that is more than a letter's cases, a repetition, or the end of a line.
    has_unspelled: bool,
}

type Strings = Vec<Vec<Symbol>>;

/// What is known of the matches of part of a pattern.
enum Known {
    OneOf(Strings),
    Meets(Condition),
}

impl Plan {
    pub fn everything() -> Self {
        Self { condition: Condition::TRUE, folds_to_ascii: false, has_unspelled: false }
    }

    /// Classes count only if the pattern `is_one_piece`: its parts match one after another, within a line.
    pub fn of(hir: &Hir, ends_word: bool, is_one_piece: bool) -> Self {
        let mut plan = Self::everything();
        let parts = [plan.analyse(hir), Known::OneOf(vec![vec![WORD_END; ends_word.into()]])];
        plan.condition = concatenate(parts).condition();
        if is_one_piece && plan.has_unspelled && plan.condition.shortest_text() < TELLING_LENGTH {
            plan.condition = Condition::all([plan.condition, silhouette::condition(hir)]);
        }
        plan
    }

    /// Whether every match holds a byte that is neither a newline nor NUL.
    pub fn demands_text(&self) -> bool {
        self.condition.shortest_text() > 0
    }

    pub fn rules_out_nothing(&self) -> bool {
        self.condition == Condition::TRUE
    }

    /// The longest string that every match holds, in lower case, if a suffix array can find it.
    pub fn needle(&self) -> Option<Vec<u8>> {
        let required = match &self.condition {
            Condition::All(parts) => parts,
            single => std::slice::from_ref(single),
        };
        let texts = required.iter().filter_map(|part| match part {
            Condition::Text { symbols, .. } if symbols.len() >= SHORTEST_NEEDLE => Some(symbols),
            _ => None,
        });
        let longest = texts.max_by_key(|symbols| symbols.len())?;
        Some(longest.iter().map(|symbol| symbol.byte.to_ascii_lowercase()).collect())
    }

    fn analyse(&mut self, hir: &Hir) -> Known {
        match hir.kind() {
            HirKind::Empty => Known::OneOf(vec![vec![]]),
            HirKind::Look(look) => {
                self.has_unspelled |= matches!(look, Look::End | Look::EndLF | Look::EndCRLF);
                Known::OneOf(vec![vec![WORD_END; ends_word(*look).into()]])
            }
            HirKind::Literal(literal) => Known::OneOf(vec![exactly(&literal.0)]),
            HirKind::Class(class) => self.class(class),
            HirKind::Capture(capture) => self.analyse(&capture.sub),
            HirKind::Concat(parts) => concatenate(parts.iter().map(|part| self.analyse(part))),
            HirKind::Alternation(parts) => {
                alternate(parts.iter().map(|p| self.analyse(p)).collect())
            }
            HirKind::Repetition(repetition) => {
                self.has_unspelled |= repetition.max != Some(repetition.min);
                match (repetition.min, repetition.max, self.analyse(&repetition.sub)) {
                    (0, Some(1), once @ Known::OneOf(_)) => {
                        alternate(vec![once, Known::OneOf(vec![vec![]])])
                    }
                    (0, ..) => Known::Meets(Condition::TRUE),
                    (_, _, Known::Meets(condition)) => Known::Meets(condition),
                    (min, max, Known::OneOf(strings)) => {
                        let longest = strings.iter().map(Vec::len).max().unwrap_or(0);
                        let times = min.min((32 / longest.max(1)).max(1) as u32);
                        let known = concatenate((0..times).map(|_| Known::OneOf(strings.clone())));
                        if max == Some(times) { known } else { Known::Meets(known.condition()) }
                    }
                }
            }
        }
    }

    fn class(&mut self, class: &Class) -> Known {
        let members: Vec<Vec<u8>> = match class {
            Class::Unicode(class) => {
                let characters = class.iter().flat_map(|range| range.start()..=range.end());
                characters.take(LARGEST_CLASS + 1).map(|c| c.to_string().into()).collect()
            }
            Class::Bytes(class) => {
                let bytes = class.iter().flat_map(|range| range.start()..=range.end());
                bytes.take(LARGEST_CLASS + 1).map(|byte| vec![byte]).collect()
            }
        };
        self.has_unspelled |= members.len() > 3;
        let either_case = |byte| Known::OneOf(vec![vec![Symbol { byte, any_case: true }]]);
        match members.iter().map(Vec::as_slice).collect::<Vec<_>>()[..] {
            [&[upper @ b'A'..=b'Z'], &[lower]] if lower == upper | 0x20 => either_case(lower),
            [b"K", lower @ b"k", b"\xe2\x84\xaa"] | [b"S", lower @ b"s", b"\xc5\xbf"] => {
                self.folds_to_ascii = true;
                either_case(lower[0])
            }
            _ if members.len() > LARGEST_CLASS => Known::Meets(Condition::TRUE),
            _ => Known::OneOf(members.iter().map(|member| exactly(member)).collect()),
        }
    }
}

fn ends_word(look: Look) -> bool {
    use Look::*;
    matches!(look, WordAscii | WordUnicode | WordEndAscii | WordEndUnicode)
}

fn exactly(bytes: &[u8]) -> Vec<Symbol> {
    bytes.iter().map(|&byte| Symbol { byte, any_case: false }).collect()
}

fn concatenate(parts: impl IntoIterator<Item = Known>) -> Known {
    let (mut current, mut conditions): (Strings, _) = (vec![vec![]], Vec::new());
    for part in parts {
        let next = match part {
            Known::OneOf(tails) if tails.len() == 1 => {
                current.iter_mut().for_each(|head| head.extend(&tails[0]));
                continue;
            }
            Known::OneOf(tails) if current.len() * tails.len() <= MOST_STRINGS => {
                let join = |head: &Vec<_>| tails.iter().map(|t| [&head[..], t].concat()).collect();
                current = current.iter().flat_map::<Strings, _>(join).collect();
                continue;
            }
            Known::OneOf(strings) => strings,
            Known::Meets(condition) => {
                conditions.push(condition);
                vec![vec![]]
            }
        };
        conditions.push(Known::OneOf(std::mem::replace(&mut current, next)).condition());
    }
    if conditions.is_empty() {
        return Known::OneOf(current);
    }
    conditions.push(Known::OneOf(current).condition());
    Known::Meets(Condition::all(conditions))
}

fn alternate(parts: Vec<Known>) -> Known {
    let (mut strings, mut conditions) = (Vec::new(), Vec::new());
    for part in parts {
        match part {
            Known::OneOf(more) => strings.extend(more),
            Known::Meets(condition) => conditions.push(condition),
        }
    }
    if conditions.is_empty() && strings.len() <= MOST_STRINGS {
        return Known::OneOf(strings);
    }
    conditions.push(Known::OneOf(strings).condition());
    Known::Meets(Condition::any(conditions))
}

impl Known {
    fn condition(self) -> Condition {
        match self {
            Self::OneOf(strings) => Condition::any(strings.iter().map(|s| Condition::holding(s))),
            Self::Meets(condition) => condition,
        }
    }
}

#[test]
fn plans_follow_the_pattern() {
    for (pattern, expected) in [
        (r"ext4_\w+_inode\(", "all('ext4_' '_inode(')"),
        ("(?i)Task", "'task'i"),
        ("colou?r", "any('colour' 'color')"),
        (r"\bfoo\b", "'foo'w"),
        (r"a{3}b+c*", "all('b' 'aaa')"),
        (r"one\ntwo", "all('one'w 'two')"),
        (r"[ab]x|y.z", "any(all('y' 'z') 'ax' 'bx')"),
        (r"foo|\w", "all()"),
        ("", "all()"),
    ] {
        let plan = Plan::of(&regex_syntax::parse(pattern).unwrap(), false, false);
        assert_eq!(plan.condition.to_string(), expected, "{pattern}");
    }
}

#[test]
fn what_follows_a_repetition_is_joined_to_it() {
    let plan = Plan::of(&regex_syntax::parse(r"^ +\t").unwrap(), false, true);
    assert!(plan.condition.to_string().contains("grams"), "{}", plan.condition);
}
