//! What a page must hold for a pattern to match in it.

use std::fmt;
use std::ops::Range;

use crate::text::grams::{ClassSets, Symbol};
use crate::text::identifiers::is_ascii_word;
use crate::text::shape;

/// Stands in a string for an assertion which, after a word character, means that none follows.
pub(super) const WORD_END: Symbol = Symbol { byte: 0, any_case: true };

#[derive(Debug, PartialEq)]
pub(super) enum Condition {
    All(Vec<Self>),
    Any(Vec<Self>),
    /// These symbols, with no newline or NUL among them, occur in a row.
    Text {
        symbols: Vec<Symbol>,
        ends_word: bool,
    },
    /// The page is filed under one of these keys of [shapes](shape).
    Shape(Range<u32>),
    /// One of these grams occurs.
    Grams(ClassSets),
}

impl Condition {
    pub const TRUE: Self = Self::All(Vec::new());

    /// Grams do not span lines, and a NUL may stand for text that was skipped, so both cut a string.
    pub fn holding(string: &[Symbol]) -> Self {
        let (mut parts, mut symbols) = (Vec::new(), Vec::<Symbol>::new());
        for &symbol in string {
            let after_word = symbols.last().is_some_and(|last| is_ascii_word(last.byte));
            match symbol.byte {
                0 if symbol == WORD_END && !after_word => {}
                0 | b'\n' if symbols.is_empty() => {}
                0 | b'\n' => parts.push(Self::Text {
                    symbols: std::mem::take(&mut symbols),
                    ends_word: after_word,
                }),
                _ => symbols.push(symbol),
            }
        }
        parts.extend((!symbols.is_empty()).then_some(Self::Text { symbols, ends_word: false }));
        Self::all(parts)
    }

    /// How long a string it demands at least.
    pub fn shortest_text(&self) -> usize {
        match self {
            Self::All(parts) => parts.iter().map(Self::shortest_text).max().unwrap_or(0),
            Self::Any(parts) => parts.iter().map(Self::shortest_text).min().unwrap_or(usize::MAX),
            Self::Text { symbols, .. } => symbols.len(),
            Self::Shape(_) | Self::Grams(_) => 0,
        }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let flatten = |part| if let Self::All(inner) = part { inner } else { vec![part] };
        let parts: Vec<_> = parts.into_iter().flat_map(flatten).collect();
        <[_; 1]>::try_from(parts).map_or_else(Self::All, |[only]| only)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        let flatten = |part| if let Self::Any(inner) = part { inner } else { vec![part] };
        let parts: Vec<_> = parts.into_iter().flat_map(flatten).collect();
        if parts.contains(&Self::TRUE) {
            return Self::TRUE;
        }
        <[_; 1]>::try_from(parts).map_or_else(Self::Any, |[only]| only)
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let list = |parts: &[Self]| parts.iter().map(Self::to_string).collect::<Vec<_>>().join(" ");
        match self {
            Self::All(parts) => write!(out, "all({})", list(parts)),
            Self::Any(parts) if parts.len() > 64 => write!(out, "any({} parts)", parts.len()),
            Self::Any(parts) => write!(out, "any({})", list(parts)),
            Self::Shape(keys) => out.write_str(match keys.start {
                shape::NON_ASCII => "non-ascii",
                shape::CONTROL => "control",
                _ => "run",
            }),
            Self::Grams(_) => out.write_str("grams"),
            Self::Text { symbols, ends_word } => {
                let bytes: Vec<_> = symbols.iter().map(|symbol| symbol.byte).collect();
                let case = if symbols.iter().any(|symbol| symbol.any_case) { "i" } else { "" };
                write!(out, "'{}'{case}{}", bytes.escape_ascii(), if *ends_word { "w" } else { "" })
            }
        }
    }
}
