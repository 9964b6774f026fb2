//! Identifiers: maximal runs of letters, digits, combining marks and `_` that do not start with a
//! digit and are at most [`MAX_LENGTH`] bytes long. They are the same in every language.

use std::ops::Range;

use foldhash::{HashMap, HashMapExt};
use unicode_properties::{GeneralCategory, GeneralCategoryGroup, UnicodeGeneralCategory};

use super::block::{BLOCK, Block};
use crate::strings::Trie;
use crate::strings::suffix_array::leading_word;

pub(crate) const MAX_LENGTH: usize = 256;

/// Whether `c` can be part of an identifier.
pub fn is_identifier_char(c: char) -> bool {
    if c.is_ascii() {
        return is_ascii_word(c as u8);
    }
    let group = c.general_category_group();
    matches!(group, GeneralCategoryGroup::Letter | GeneralCategoryGroup::Mark) || is_digit(c)
}

#[inline]
pub(crate) fn is_ascii_word(byte: u8) -> bool {
    const WORD: [bool; 256] = {
        let mut table = [false; 256];
        let mut byte = 0u8;
        while byte < 128 {
            table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_';
            byte += 1;
        }
        table
    };
    WORD[usize::from(byte)]
}

fn is_digit(c: char) -> bool {
    c.is_ascii_digit() || (!c.is_ascii() && c.general_category() == GeneralCategory::DecimalNumber)
}

/// The identifiers of `text`, in order. Bytes that are not UTF-8 separate them.
pub(crate) fn identifiers(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        loop {
            at += text[at..].iter().position(|&byte| is_ascii_word(byte) || byte >= 0x80)?;
            let start = at;
            loop {
                at += text[at..].iter().take_while(|&&byte| is_ascii_word(byte)).count();
                if text.get(at).is_none_or(u8::is_ascii) {
                    break;
                }
                match bstr::decode_utf8(&text[at..]) {
                    (Some(c), length) if is_identifier_char(c) => at += length,
                    _ => break,
                }
            }
            if at == start {
                at += 1;
            } else if at - start <= MAX_LENGTH
                && !bstr::decode_utf8(&text[start..at]).0.is_some_and(is_digit)
            {
                return Some(start..at);
            }
        }
    })
}

/// Visits what [`identifiers`] gives, by masks wherever the text is ASCII.
#[inline]
fn for_each<'t>(text: &'t [u8], mut visit: impl FnMut(&'t [u8])) {
    let mut at = 0;
    while at < text.len() {
        let block = Block::at(&text[at..]);
        let words = block.words();
        // A word that reaches the end of the block begins the next.
        let whole = BLOCK - words.leading_ones() as usize;
        if whole == 0 || block.between(0x80, 0xff) != 0 {
            let is_seam = |&byte: &u8| byte.is_ascii() && !is_ascii_word(byte);
            let least = text.len().min(at + BLOCK);
            let end = text[least..].iter().position(is_seam).map_or(text.len(), |n| least + n);
            identifiers(&text[at..end]).for_each(|range| visit(&text[at..][range]));
            at = end;
            continue;
        }
        let firsts = words & !(words << 1) & !block.between(b'0', b'9');
        let mut starts = firsts & u64::MAX >> (BLOCK - whole);
        while starts != 0 {
            let start = starts.trailing_zeros() as usize;
            visit(&text[at + start..][..(words >> start).trailing_ones() as usize]);
            starts &= starts - 1;
        }
        at += whole;
    }
}

/// How often each identifier occurs.
pub(crate) fn counts(text: &[u8]) -> HashMap<&[u8], u32> {
    let mut counts = HashMap::with_capacity((text.len() / 48).min(1 << 14));
    for_each(text, |name| *counts.entry(name).or_insert(0) += 1);
    counts
}

/// The trie of a text's identifiers and how often each occurs, in its stored form.
pub(crate) fn trie(text: &[u8]) -> Vec<u8> {
    let with_head = |(name, count)| (leading_word(name), name, count);
    let mut counts = Vec::from_iter(counts(text).into_iter().map(with_head));
    counts.sort_unstable();
    Trie::encode(counts.into_iter().map(|(_, name, count)| (name, count)))
}

#[test]
fn identifiers_follow_the_definition() {
    let (longest, too_long) = ("x".repeat(MAX_LENGTH), "y".repeat(MAX_LENGTH + 1));
    let text = format!("a_1 0x1f _b→имя e\u{301}t ٣x x² {too_long} {longest} caf");
    let text = [text.as_bytes(), b"\xe9s"].concat();
    let found: Vec<_> = identifiers(&text).map(|r| str::from_utf8(&text[r]).unwrap()).collect();
    assert_eq!(found, ["a_1", "_b", "имя", "e\u{301}t", "x", &longest, "caf", "s"]);
}

#[test]
fn masks_find_the_same_identifiers() {
    let mut rng = fastrand::Rng::with_seed(1);
    let pieces = ["a", "_", "7", " ", " ", "(", "é", "→", &"w".repeat(61)];
    for round in 0..600 {
        let piece = |_| pieces[rng.usize(..if round % 2 == 0 { 6 } else { pieces.len() })];
        let (text, mut found) = ((0..round).map(piece).collect::<String>(), Vec::new());
        let text = text.as_bytes();
        for_each(text, |name| found.push(name));
        assert_eq!(found, Vec::from_iter(identifiers(text).map(|range| &text[range])));
    }
}
