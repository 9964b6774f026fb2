//! Grams: the keys under which pages of text are filed.
//!
//! Each byte falls in one of 64 classes, with the two cases of a letter in one class. A gram is the
//! classes of four bytes in a row, padded with zeros at the end of a line, followed by one bit that
//! says whether they hold a capital. The grams that start with a shorter string, and both cases of a
//! gram, are therefore each one range of keys.

use std::ops::Range;

use super::identifiers::is_ascii_word;
use super::shape;

pub(crate) const LENGTH: usize = 4;
pub(crate) const KEY_BITS: u32 = 25;

/// The key of the pages that hold U+212A or U+017F, which match `k` and `s` when case is ignored.
/// No gram has it, because none starts at a newline.
pub(crate) const FOLDS_TO_ASCII: u32 = 0;

/// Classes from here on, and the padding, hold every byte that is not an ASCII word character.
const FIRST_NON_WORD: u32 = 38;

const CLASSES: [u8; 256] = {
    const OWN_CLASS: &[u8] = b" \t(),;.->=*\"/#:&[{}<+'!|";
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        table[byte] = match byte as u8 {
            b'\n' => 0,
            letter @ (b'a'..=b'z' | b'A'..=b'Z') => 1 + letter.to_ascii_lowercase() - b'a',
            digit @ b'0'..=b'9' => 27 + digit - b'0',
            b'_' => 37,
            other @ 0..0x80 => 62 + other % 2,
            other => 42 + other % 22,
        };
        byte += 1;
    }
    let mut at = 0;
    while at < OWN_CLASS.len() {
        table[OWN_CLASS[at] as usize] = FIRST_NON_WORD as u8 + at as u8;
        at += 1;
    }
    table
};

/// One byte of a pattern.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) struct Symbol {
    pub byte: u8,
    /// Whether this is an ASCII letter that matches in either case.
    pub any_case: bool,
}

/// The keys of the grams that start with `symbols`: one to four of them, with no newline.
pub(crate) fn keys_starting_with(symbols: &[Symbol]) -> Range<u32> {
    let classes = symbols.iter().map(|symbol| u32::from(CLASSES[usize::from(symbol.byte)]));
    let free_bits = 6 * (LENGTH - symbols.len()) + 1;
    let first = classes.fold(0, |key, class| key << 6 | class) << free_bits;
    if symbols.len() < LENGTH {
        first..first + (1 << free_bits)
    } else if symbols.iter().any(|symbol| !symbol.any_case && symbol.byte.is_ascii_uppercase()) {
        first + 1..first + 2
    } else {
        first..first + 1 + u32::from(symbols.iter().any(|symbol| symbol.any_case))
    }
}

/// The keys of the grams in which a word ends after `symbols`, one to three of them.
pub(crate) fn keys_ending_word(symbols: &[Symbol]) -> [Range<u32>; 2] {
    debug_assert!(symbols.last().is_some_and(|symbol| is_ascii_word(symbol.byte)));
    let keys = keys_starting_with(symbols);
    let class = keys.len() as u32 / 64;
    [keys.start..keys.start + class, keys.start + FIRST_NON_WORD * class..keys.end]
}

/// A set of grams: for each of the four places, the classes that it may have, with a bit for each.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) struct ClassSets([u64; LENGTH]);

impl ClassSets {
    /// From sets of ASCII bytes. The set of all of them stands for any byte at all.
    pub fn of(bytes: [u128; LENGTH]) -> Self {
        Self(bytes.map(|set| {
            let members = (0..128).filter(|byte| set & 1 << byte != 0);
            members.fold(0, |classes, byte| classes | 1 << CLASSES[byte])
        }))
    }

    pub fn gram_count(&self) -> u32 {
        self.0.iter().map(|set| set.count_ones()).product()
    }

    /// Whether there are few enough grams that some pages may have none.
    pub fn is_narrow(&self) -> bool {
        self.gram_count() <= 1 << 15
    }

    pub fn contains(&self, key: u32) -> bool {
        let classes = (0..LENGTH).rev().map(|place| key >> (1 + 6 * place) & 63);
        self.0.iter().zip(classes).all(|(set, class)| set & 1 << class != 0)
    }

    /// Ranges that hold all its keys, and others: one for each pair of the first two classes.
    pub fn ranges(&self) -> impl Iterator<Item = Range<u32>> {
        let members = |set: u64| (0..64u32).filter(move |class| set & 1 << class != 0);
        let [first, second, third, _] = self.0;
        let thirds = third.trailing_zeros()..u64::BITS - third.leading_zeros();
        let pairs = members(first).flat_map(move |a| members(second).map(move |b| a << 6 | b));
        pairs.map(move |pair| ((pair << 6) + thirds.start) << 7..((pair << 6) + thirds.end) << 7)
    }
}

/// Whether `text` belongs under [`FOLDS_TO_ASCII`].
pub(crate) fn folds_to_ascii(text: &[u8]) -> bool {
    let holds = |c: &str| memchr::memmem::find(text, c.as_bytes()).is_some();
    !text.is_ascii() && (holds("\u{212a}") || holds("\u{17f}"))
}

/// How many grams are made at a time.
const PIECE: usize = 1024;

/// Puts in `keys` those of the first grams of `text`, and returns how many. No gram depends on the one before, so
/// the compiler makes many at once.
#[inline]
fn grams_at_start(text: &[u8], keys: &mut [u32; PIECE]) -> usize {
    /// A byte's class, and then whether it is a capital.
    const SYMBOLS: [u8; 256] = {
        let (mut table, mut byte) = ([0; 256], 0);
        while byte < 256 {
            table[byte] = CLASSES[byte] << 1 | (byte as u8).is_ascii_uppercase() as u8;
            byte += 1;
        }
        table
    };
    let (mut symbols, length) = ([0; PIECE + LENGTH - 1], text.len().min(PIECE));
    symbols.iter_mut().zip(text).for_each(|(symbol, &byte)| *symbol = SYMBOLS[usize::from(byte)]);
    for at in 0..length {
        let after = |before: u8, offset: usize| {
            std::hint::select_unpredictable(before == 0, 0, symbols[at + offset])
        };
        let a = symbols[at];
        let b = after(a, 1);
        let c = after(b, 2);
        let last = after(c, 3) | (a | b | c) & 1;
        keys[at] = u32::from(a & !1) << 18
            | u32::from(b & !1) << 12
            | u32::from(c & !1) << 6
            | u32::from(last);
    }
    length
}

/// The keys of `text` and of its [shape], in no order. A few come more than once: a table that fits in the cache drops
/// the other repeats, in two thirds of the time that an exact set takes.
pub(crate) fn keys_of(text: &[u8]) -> Vec<u32> {
    const RECENT_BITS: u32 = 14;
    /// What a newline gives.
    const NO_GRAM: u32 = 0;
    let mut recent = [NO_GRAM; 1 << RECENT_BITS];
    let (mut keys, mut piece) = (Vec::with_capacity(text.len().min(4096)), [NO_GRAM; PIECE]);
    for start in (0..text.len()).step_by(PIECE) {
        let length = grams_at_start(&text[start..], &mut piece);
        // In one loop, each byte would wait to learn where the one before it is stored.
        for key in &mut piece[..length] {
            let place = &mut recent[(key.wrapping_mul(0x9e37_79b1) >> (32 - RECENT_BITS)) as usize];
            let is_repeat = std::mem::replace(place, *key) == *key;
            *key = std::hint::select_unpredictable(is_repeat, NO_GRAM, *key);
        }
        let mut count = 0;
        for at in 0..length {
            let key = piece[at];
            piece[count % PIECE] = key;
            count += usize::from(key != NO_GRAM);
        }
        keys.extend_from_slice(&piece[..count]);
    }
    keys.extend(folds_to_ascii(text).then_some(FOLDS_TO_ASCII));
    keys.extend(shape::keys_of(text));
    // A very long line overflows the table.
    if keys.len() > recent.len() {
        keys.sort_unstable();
        keys.dedup();
    }
    keys.shrink_to_fit();
    keys
}

#[test]
fn a_text_has_the_key_of_each_of_its_grams_and_no_other() {
    let mut rng = fastrand::Rng::with_seed(1);
    let text =
        Vec::from_iter((0..3 * PIECE + 1).map(|_| *rng.choice(b"abcdefXYZ_ (\n\xe9").unwrap()));
    let key_at = |rest: &[u8]| {
        let symbols = rest.iter().take(LENGTH).map(|&byte| Symbol { byte, any_case: false });
        let capital = rest.iter().take(LENGTH).any(u8::is_ascii_uppercase);
        keys_starting_with(&Vec::from_iter(symbols)).start | u32::from(capital)
    };
    let lines = text.split(|&byte| byte == b'\n');
    let grams = lines.flat_map(|line| (0..line.len()).map(|at| key_at(&line[at..])));
    let expected = std::collections::BTreeSet::from_iter(grams.chain(shape::keys_of(&text)));
    assert_eq!(std::collections::BTreeSet::from_iter(keys_of(&text)), expected);
}
