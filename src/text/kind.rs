//! The kinds of token.

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Kind {
    Name,
    Keyword,
    Literal,
    Punctuation,
    /// A word of markup or prose, or any piece of a long string. It matches only itself.
    Text,
}

impl Kind {
    /// The kind whose number is in the lowest three bits. What is no kind's counts as punctuation.
    #[inline]
    pub fn of_bits(bits: u32) -> Self {
        use Kind::{Keyword, Literal, Name, Punctuation, Text};
        const KINDS: [Kind; 8] =
            [Name, Keyword, Literal, Punctuation, Text, Punctuation, Punctuation, Punctuation];
        KINDS[bits as usize % KINDS.len()]
    }
}
