//! The lexer's quick way through names, numbers and punctuation, which are nine tokens in ten.
//!
//! Byte by byte, most of the time goes on mispredicted branches. So 64 bytes are classified at once,
//! into masks that give each token's start, length and line. Whatever a token's first byte and the
//! byte after it cannot settle is left to [`Lexer::step`], whose results these must equal.

use super::tables::Class;
use super::{Kind, Lexer, Token, operator_length};
use crate::text::block::{BLOCK, Block};
use crate::text::languages::{Feature, Language};
use crate::text::{PACKED_BYTES, packed};

const KEYWORD_BITS: u32 = 10;

/// The doubts that the first byte of a token may raise, and the byte after the token confirm.
const WORD_GOES_ON: u8 = 1;
const NUMBER_GOES_ON: u8 = 2;
const OPERATOR_GOES_ON: u8 = 4;
const ALWAYS: u8 = 8;

#[derive(Debug)]
pub(super) struct PlainTables {
    firsts: [(Kind, u8); 256],
    followers: [u8; 256],
    /// Packed. There are fewer than fit, and the rest are 0.
    keywords: Box<[u128; 256]>,
    /// The number of each keyword, at the place that `multiplier` gives it and no other.
    numbers: [u8; 1 << KEYWORD_BITS],
    multiplier: u64,
}

impl PlainTables {
    /// `None` for a language whose words or spaces need more thought.
    pub fn new(language: &Language, classes: &[Class; 256], in_word: &[bool; 256]) -> Option<Self> {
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
    fn place(&self, word: u128) -> usize {
        let folded = word as u64 ^ ((word >> 64) as u64).rotate_left(3);
        (folded.wrapping_mul(self.multiplier) >> (u64::BITS - KEYWORD_BITS)) as usize
    }
}

impl Lexer<'_> {
    /// Lexes the rest of the text, with the processor's own instructions for masks if it has them.
    pub(super) fn blocks(&mut self, tables: &PlainTables) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("popcnt")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
        {
            #[target_feature(enable = "popcnt,bmi1,bmi2")]
            fn with_bit_instructions(lexer: &mut Lexer, tables: &PlainTables) {
                lexer.each_block(tables);
            }
            // SAFETY: the processor has just been found to have them.
            return unsafe { with_bit_instructions(self, tables) };
        }
        self.each_block(tables);
    }

    #[inline(always)]
    fn each_block(&mut self, tables: &PlainTables) {
        while self.at < self.text.len() {
            self.block(tables);
        }
    }

    /// Lexes the tokens that begin in the next block. It leaves the end of the text alone, and lines
    /// that a heredoc is to follow.
    #[inline(always)]
    fn block(&mut self, tables: &PlainTables) {
        let (start, first_line) = (self.at, self.line);
        let bytes = self.rest().first_chunk::<{ BLOCK + PACKED_BYTES }>();
        let Some(bytes) = bytes.filter(|_| self.heredocs.is_empty()) else {
            return self.step(self.tables.classes[usize::from(self.text[start])]);
        };
        let block = Block::at(bytes);
        let (words, blanks, newlines) = (block.words(), block.between(0, b' '), block.equal(b'\n'));
        let mut starts = !blanks & !(words & words << 1);
        while starts != 0 {
            let at = starts.trailing_zeros() as usize;
            let length = ((words >> at).trailing_ones() as usize).max(1);
            let line = first_line + (newlines & ((1 << at) - 1)).count_ones();
            let (kind, doubts) = tables.firsts[usize::from(bytes[at])];
            let doubts = doubts & tables.followers[usize::from(bytes[at + length])];
            if doubts == 0 {
                let word = packed(&bytes[at..at + PACKED_BYTES], length.min(PACKED_BYTES));
                let is_keyword = (tables.keywords[usize::from(tables.numbers[tables.place(word)])]
                    == word)
                    & (length <= PACKED_BYTES)
                    & (tables.firsts[usize::from(bytes[at])].1 == WORD_GOES_ON);
                let kind = std::hint::select_unpredictable(is_keyword, Kind::Keyword, kind);
                let (start, end) = ((start + at) as u32, (start + at + length) as u32);
                self.out.tokens.push(Token { start, end, line, end_line: line, kind });
                starts &= starts - 1;
                continue;
            }
            (self.at, self.line) = (start + at, line);
            if doubts == OPERATOR_GOES_ON {
                self.emit(operator_length(&bytes[at..]), Kind::Punctuation);
            } else if at > 0 && at + length == BLOCK {
                // It is cut by the end of the block, and begins the next.
                return;
            } else {
                self.step(self.tables.classes[usize::from(bytes[at])]);
            }
            let done = self.at - start;
            if done >= BLOCK || !self.heredocs.is_empty() {
                return;
            }
            starts = (starts | (!blanks & 1 << done)) >> done << done;
        }
        (self.at, self.line) = (start + BLOCK, first_line + newlines.count_ones());
    }
}
