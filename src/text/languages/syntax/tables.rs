//! What the lexer derives once from a language, to be quick.

use super::{Feature, Language, Place};
use crate::text::identifiers::is_ascii_word;
use crate::text::kind::Kind;
use crate::text::{PACKED_BYTES, packed};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Class {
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
pub(crate) struct Tables {
    pub classes: [Class; 256],
    pub in_word: [bool; 256],
    pub plain: Option<PlainTables>,
    keywords: foldhash::HashSet<Box<[u8]>>,
    /// By first byte, a bit for each length that a keyword has: this rules out most names.
    keyword_lengths: [u32; 256],
    caseless: bool,
}

impl Tables {
    pub fn of(language: &Language) -> &Self {
        language.tables.get_or_init(|| Self::new(language))
    }

    pub fn new(language: &Language) -> Self {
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
        openers.extend(feature_openers(language));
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
    pub fn is_keyword(&self, word: &[u8]) -> bool {
        self.keyword_lengths[usize::from(word[0])] >> word.len().min(31) & 1 == 1
            && (self.keywords.contains(word)
                || self.caseless && self.keywords.contains(&word.to_ascii_lowercase()[..]))
    }
}

/// The bytes with which the constructs of a language's features start.
fn feature_openers(language: &Language) -> impl Iterator<Item = u8> {
    const OPENERS: [(Feature, &[u8]); 11] = [
        (Feature::ShortCharacters, b"'"),
        (Feature::SwiftRawStrings, b"#"),
        (Feature::LongBrackets, b"["),
        (Feature::DollarQuotes, b"$"),
        (Feature::DollarCharacters, b"$"),
        (Feature::PerlLiterals, b"$"),
        (Feature::LispCharacters, b"?"),
        (Feature::RubyLiterals, b"%=$"),
        (Feature::Heredocs, b"<"),
        (Feature::Jsx, b"<"),
        (Feature::RegexLiterals, b"/"),
    ];
    OPENERS
        .iter()
        .filter(|(feature, _)| language.has(*feature))
        .flat_map(|(_, bytes)| bytes.iter().copied())
}

const KEYWORD_BITS: u32 = 10;

/// The doubts that the first byte of a token may raise, and the byte after the token confirm.
pub(crate) const WORD_GOES_ON: u8 = 1;
const NUMBER_GOES_ON: u8 = 2;
pub(crate) const OPERATOR_GOES_ON: u8 = 4;
const ALWAYS: u8 = 8;

/// What the lexer needs to classify a block of bytes at once.
#[derive(Debug)]
pub(crate) struct PlainTables {
    pub firsts: [(Kind, u8); 256],
    pub followers: [u8; 256],
    /// Packed. There are fewer than fit, and the rest are 0.
    keywords: Box<[u128; 256]>,
    /// The number of each keyword, at the place that `multiplier` gives it and no other.
    numbers: [u8; 1 << KEYWORD_BITS],
    multiplier: u64,
}

impl PlainTables {
    /// `None` for a language whose words or spaces need more thought.
    pub(super) fn new(
        language: &Language,
        classes: &[Class; 256],
        in_word: &[bool; 256],
    ) -> Option<Self> {
        if language.has(Feature::PerlLiterals)
            || language.has(Feature::CaselessKeywords)
            || classes[..=usize::from(b' ')].contains(&Class::Special)
        {
            return None;
        }
        let name = if language.has(Feature::FixedNames) { Kind::Text } else { Kind::Name };
        let firsts = std::array::from_fn(|byte| match classes[byte] {
            Class::Word if (byte as u8).is_ascii_alphabetic() || byte as u8 == b'_' => {
                (name, WORD_GOES_ON)
            }
            Class::Digit => (Kind::Literal, NUMBER_GOES_ON),
            Class::Single => (Kind::Punctuation, 0),
            Class::Operator => (Kind::Punctuation, OPERATOR_GOES_ON),
            _ => (Kind::Punctuation, ALWAYS),
        });
        let followers = std::array::from_fn(|byte| {
            let is_among = |bytes: &[u8]| bytes.contains(&(byte as u8));
            ALWAYS
                | (u8::from(in_word[byte] || is_among(b"\"#'")) * WORD_GOES_ON)
                | (u8::from(in_word[byte] || is_among(b".'+-")) * NUMBER_GOES_ON)
                | (u8::from(is_among(b"=+-&|<>:.")) * OPERATOR_GOES_ON)
        });
        let pack =
            |word: &str| (word.len() <= PACKED_BYTES).then(|| packed(word.as_bytes(), word.len()));
        let mut words: Vec<_> =
            language.keywords.split_whitespace().map(pack).collect::<Option<_>>()?;
        words.sort_unstable();
        words.dedup();
        let mut keywords = Box::new([0; _]);
        keywords.get_mut(1..=words.len())?.copy_from_slice(&words);
        let mut tables = Self { firsts, followers, keywords, numbers: [0; _], multiplier: 0 };
        let has_place_for_each = |attempt: u64| {
            tables.multiplier = xxhash_rust::xxh3::xxh3_64(&attempt.to_le_bytes());
            tables.numbers.fill(0);
            words.iter().zip(1..=u8::MAX).all(|(&word, number)| {
                std::mem::replace(&mut tables.numbers[tables.place(word)], number) == 0
            })
        };
        (0..2000).any(has_place_for_each).then_some(tables)
    }

    #[inline]
    pub fn is_keyword(&self, packed_word: u128) -> bool {
        self.keywords[usize::from(self.numbers[self.place(packed_word)])] == packed_word
    }

    #[inline]
    fn place(&self, word: u128) -> usize {
        let folded = word as u64 ^ ((word >> 64) as u64).rotate_left(3);
        (folded.wrapping_mul(self.multiplier) >> (u64::BITS - KEYWORD_BITS)) as usize
    }
}
