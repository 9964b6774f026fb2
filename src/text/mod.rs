//! From a file's bytes to what is indexed: text, grams, identifiers, tokens and fingerprints.
//! Nothing here knows where those are kept.

mod block;
pub(crate) mod columns;
pub(crate) mod decode;
pub(crate) mod fingerprints;
mod generated;
pub(crate) mod grams;
pub(crate) mod identifiers;
mod imports;
mod kind;
pub(crate) mod languages;
mod layout;
pub(crate) mod lexer;
pub(crate) mod markers;
pub(crate) mod notebook;
pub(crate) mod outline;
pub(crate) mod shape;
pub(crate) mod tokens;

pub(crate) fn count_newlines(text: &[u8]) -> usize {
    memchr::memchr_iter(b'\n', text).count()
}

/// The start of the line that holds `at`.
pub(crate) fn line_start(text: &[u8], at: usize) -> usize {
    memchr::memrchr(b'\n', &text[..at]).map_or(0, |newline| newline + 1)
}

/// The offset of the newline that ends the line at `at`, or the end of the text.
pub(crate) fn line_end(text: &[u8], at: usize) -> usize {
    memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |newline| at + newline)
}

/// How many bytes [`packed`] can hold.
pub(crate) const PACKED_BYTES: usize = 16;

/// The first `length` of `bytes`, as a number. Where more follow, it takes one load and no branch.
#[inline]
pub(crate) fn packed(bytes: &[u8], length: usize) -> u128 {
    const MASKS: [u128; PACKED_BYTES + 1] = {
        let (mut masks, mut length) = ([0; PACKED_BYTES + 1], 0);
        while length < PACKED_BYTES {
            masks[length + 1] = masks[length] << 8 | 0xff;
            length += 1;
        }
        masks
    };
    match bytes.first_chunk() {
        Some(&head) => u128::from_le_bytes(head) & MASKS[length],
        None => bytes[..length].iter().rev().fold(0, |word, &byte| word << 8 | u128::from(byte)),
    }
}
