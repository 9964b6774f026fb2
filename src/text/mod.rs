//! From a file's bytes to what is indexed: text, grams, identifiers, tokens and fingerprints.
//! Nothing here knows where those are kept.

pub(crate) mod decode;
pub(crate) mod fingerprints;
mod generated;
pub(crate) mod grams;
pub(crate) mod identifiers;
mod imports;
pub(crate) mod languages;
pub(crate) mod lexer;
pub(crate) mod notebook;
pub(crate) mod outline;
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
