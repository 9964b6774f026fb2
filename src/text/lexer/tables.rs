//! What the lexer derives once from a language, to be quick.

use super::literals;
use super::plain::PlainTables;
use crate::text::identifiers::is_ascii_word;
use crate::text::languages::{Feature, Language, Place};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Class {
    Space,
    Newline,
    Word,
    Digit,
    /// Punctuation that is always a token by itself.
    Single,
    /// Punctuation that may be the start of a longer operator.
    Operator,
    /// Punctuation that may open a comment or a literal in this language.
    Special,
}

#[derive(Debug)]
pub(in crate::text) struct Tables {
    pub(super) classes: [Class; 256],
    pub(super) in_word: [bool; 256],
    pub(super) plain: Option<PlainTables>,
    keywords: foldhash::HashSet<Box<[u8]>>,
    /// By first byte, a bit for each length that a keyword has: this rules out most names.
    keyword_lengths: [u32; 256],
    caseless: bool,
}

impl Tables {
    pub(super) fn of(language: &Language) -> &Self {
        language.tables.get_or_init(|| Self::new(language))
    }

    pub(super) fn new(language: &Language) -> Self {
        let mut classes = std::array::from_fn(|byte| match byte as u8 {
            b'\n' => Class::Newline,
            ..=b' ' => Class::Space,
            b'0'..=b'9' => Class::Digit,
            b'$' if language.has(Feature::DollarNames) => Class::Word,
            byte if is_ascii_word(byte) || byte >= 0x80 => Class::Word,
            b'(' | b')' | b'[' | b']' | b'{' | b'}' | b',' | b';' => Class::Single,
            _ => Class::Operator,
        });
        let mut in_word = classes.map(|class| matches!(class, Class::Word | Class::Digit));
        in_word[usize::from(b'-')] = language.has(Feature::DashedNames);

        let mut openers = vec![b'\\'];
        for comment in &language.comments {
            let first = comment.open.as_bytes()[0];
            openers.push(first);
            openers
                .extend((comment.place != Place::Anywhere).then_some(first.to_ascii_uppercase()));
        }
        openers.extend(language.quotes.iter().map(|quote| quote.open.as_bytes()[0]));
        openers.extend(literals::openers(language));
        if language.quotes.iter().any(|quote| !quote.interpolations.is_empty()) {
            openers.extend(b"(){}");
        }
        for byte in openers.into_iter().filter(|&byte| byte != b'\n') {
            classes[usize::from(byte)] = Class::Special;
        }

        let words =
            language.keywords.split_whitespace().filter(|word| word.len() < u32::BITS as usize);
        let keywords: foldhash::HashSet<Box<[u8]>> =
            words.map(|word| word.as_bytes().into()).collect();
        let caseless = language.has(Feature::CaselessKeywords);
        let mut keyword_lengths = [0; 256];
        for keyword in &keywords {
            let other = if caseless { keyword[0].to_ascii_uppercase() } else { keyword[0] };
            keyword_lengths[usize::from(keyword[0])] |= 1 << keyword.len();
            keyword_lengths[usize::from(other)] |= 1 << keyword.len();
        }
        let plain = PlainTables::new(language, &classes, &in_word);
        Self { classes, in_word, plain, keywords, keyword_lengths, caseless }
    }

    #[inline]
    pub(super) fn is_keyword(&self, word: &[u8]) -> bool {
        self.keyword_lengths[usize::from(word[0])] >> word.len().min(31) & 1 == 1
            && (self.keywords.contains(word)
                || self.caseless && self.keywords.contains(&word.to_ascii_lowercase()[..]))
    }
}
