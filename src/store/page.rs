//! Pages: a file's text cut at line ends, each piece with its part of the file's suffix array.
//!
//! The array holds every fourth suffix of the text in ASCII lower case. It is sorted and stored page
//! by page, so one read brings both the array and all the text that a binary search in it touches.
//! A line is never split, so no match within a line crosses a seam.
//!
//! Layout: first line, offset and text length (`u32`, little-endian), a flag byte, the text, and the
//! suffixes' offsets divided by four, packed into as few bits as the length allows.

use crate::strings::SuffixArray;
use crate::strings::suffix_array::{SPARSE, ranks_of};
use crate::text::{count_newlines, grams, line_end};

const HEADER: usize = 13;
/// Lets the last entry be read as a whole word.
const PADDING: usize = 7;

/// The text that fills 16 KiB together with its 12-bit entries.
pub(crate) const TEXT_BYTES: usize =
    (super::database::capacity(16 << 10) - HEADER - PADDING - 3) * 8 / 11;

/// Cuts `text` into pages. Only a line longer than a page makes a longer one.
pub(crate) fn split(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let length = match text.get(..TEXT_BYTES).filter(|_| text.len() > TEXT_BYTES) {
            Some(head) => 1 + memchr::memrchr(b'\n', head).unwrap_or_else(|| line_end(text, 0)),
            None => text.len(),
        };
        text.split_off(..length.min(text.len())).filter(|page| !page.is_empty())
    })
}

/// The stored form of each page of `text`.
pub(crate) fn encode(text: &[u8]) -> Vec<Vec<u8>> {
    let (mut line, mut offset) = (1, 0);
    let encode_page = |text: &[u8]| {
        let lower_case = text.to_ascii_lowercase();
        let array = SuffixArray::sparse(&lower_case);
        let bits = entry_bits(text.len());
        let mut page = Vec::with_capacity(stored_length(text.len()) + 8);
        for field in [line, offset, text.len()] {
            page.extend_from_slice(&(field as u32).to_le_bytes());
        }
        page.push(grams::folds_to_ascii(text).into());
        page.extend_from_slice(text);
        let (mut pending, mut filled) = (0u64, 0);
        for &suffix in array.suffixes() {
            pending |= u64::from(suffix / SPARSE as u32) << filled;
            filled += bits;
            if filled >= 32 {
                page.extend_from_slice(&(pending as u32).to_le_bytes());
                (pending, filled) = (pending >> 32, filled - 32);
            }
        }
        page.extend_from_slice(&pending.to_le_bytes());
        page.resize(stored_length(text.len()), 0);
        (line, offset) = (line + count_newlines(text), offset + text.len());
        page
    };
    split(text).map(encode_page).collect()
}

fn entry_bits(text_length: usize) -> usize {
    (text_length.saturating_sub(1) / SPARSE).max(1).ilog2() as usize + 1
}

fn stored_length(text_length: usize) -> usize {
    let entries = text_length.div_ceil(SPARSE) * entry_bits(text_length);
    HEADER + text_length + entries.div_ceil(8) + PADDING
}

pub(crate) struct Page<'a> {
    /// From 1.
    pub first_line: usize,
    /// Of the page's text in the file's.
    pub offset: usize,
    pub text: &'a [u8],
    /// Whether a character here matches an ASCII letter when case is ignored.
    pub folds_to_ascii: bool,
    entries: &'a [u8],
}

impl<'a> Page<'a> {
    pub fn decode(bytes: &'a [u8]) -> Option<Self> {
        let (header, rest) = bytes.split_first_chunk::<HEADER>()?;
        let field = |at: usize| u32::from_le_bytes(header.as_chunks().0[at]) as usize;
        let (text, entries) = rest.split_at_checked(field(2))?;
        let (first_line, offset, folds_to_ascii) = (field(0), field(1), header[12] != 0);
        (bytes.len() == stored_length(text.len())).then_some(Self {
            first_line,
            offset,
            text,
            folds_to_ascii,
            entries,
        })
    }

    /// Puts in `hits`, ascending, the offsets where `needle` (in lower case, four bytes or more)
    /// occurs in any ASCII case. Returns `false` instead if that means checking over `most` places.
    pub fn locate(&self, needle: &[u8], most: usize, hits: &mut Vec<usize>) -> bool {
        let (count, bits) = (self.text.len().div_ceil(SPARSE), entry_bits(self.text.len()));
        let suffix = |rank: usize| {
            let word = self.entries[rank * bits / 8..].first_chunk().copied().unwrap_or_default();
            (u64::from_le_bytes(word) >> (rank * bits % 8) & ((1 << bits) - 1)) as usize * SPARSE
        };
        hits.clear();
        let mut checked = 0;
        for skip in 0..SPARSE {
            let ranks = ranks_of::<true>(self.text, count, suffix, &needle[skip..]);
            checked += ranks.len();
            if checked > most {
                return false;
            }
            hits.extend(ranks.filter_map(|rank| suffix(rank).checked_sub(skip)).filter(|&at| {
                let head = self.text.get(at..at + skip);
                head.is_some_and(|head| head.eq_ignore_ascii_case(&needle[..skip]))
            }));
        }
        hits.sort_unstable();
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::strings::{naive_find, seeded};
    use proptest::prelude::*;

    #[test]
    fn a_full_page_fits_its_run() {
        assert!(stored_length(TEXT_BYTES) <= super::super::database::capacity(16 << 10));
    }

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn pages_find_what_a_scan_of_the_file_finds(
            seed: u64, length in 0usize..40_000, line in prop::sample::select(&[9, 500, 20_000][..]),
        ) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let byte = |_| if rng.usize(..line) == 0 { b'\n' } else { b"aAb"[rng.usize(..3)] };
            let text: Vec<u8> = (0..length).map(byte).collect();
            let stored = encode(&text);
            let pages: Vec<_> = stored.iter().map(|page| Page::decode(page).unwrap()).collect();
            prop_assert_eq!(&pages.iter().flat_map(|p| p.text).copied().collect::<Vec<_>>(), &text);

            for needle in [&b"abab"[..], b"aabaa", b"baaaaaaaaab"] {
                let (mut found, mut hits) = (Vec::new(), Vec::new());
                for page in &pages {
                    prop_assert_eq!(page.first_line, 1 + count_newlines(&text[..page.offset]));
                    prop_assert!(page.locate(needle, usize::MAX, &mut hits));
                    found.extend(hits.iter().map(|at| page.offset + at));
                }
                prop_assert_eq!(found, naive_find(&text.to_ascii_lowercase(), needle));
            }
        }
    }
}
