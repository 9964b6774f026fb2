//! Pages: a file's text cut at line ends, each piece with its part of the file's suffix array.
//!
//! The array holds every eighth suffix of the text in ASCII lower case. It is sorted and stored page
//! by page, so one read of the file brings all the text that a binary search in it touches. A line is
//! never split, so no match within a line crosses a seam.
//!
//! The text itself is stored only if it was decoded. Otherwise it is read from the file, and the
//! page's hash says whether it is still the same.

use serde::{Deserialize, Serialize};
// The same hash as xxhash-rust gives, but with the widest instructions that this processor has.
use twox_hash::XxHash3_64;

use crate::strings::SuffixArray;
use crate::strings::suffix_array::ranks_of;
use crate::text::{count_newlines, grams, line_end};

/// That of format 1, whose arrays therefore carry over.
pub(crate) const TEXT_BYTES: usize = 11_875;

/// The distance between the suffixes in an array, and that in the arrays from before format 4.
pub(crate) const STRIDE: usize = 8;
pub(super) const OLD_STRIDE: usize = 4;
/// A needle is looked for at each alignment. Of a shorter one, too little is left at the last.
pub(crate) const SHORTEST_NEEDLE: usize = STRIDE + 2;

/// The bits of the byte before an array.
const FOLDS_TO_ASCII: u8 = 1;
const HAS_NEW_STRIDE: u8 = 2;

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

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub(crate) struct Page {
    /// From 1.
    pub first_line: u32,
    /// Of the page's text in the file's.
    pub offset: u32,
    pub length: u32,
    /// Where its array is among those of its file. Any text that is stored follows the array.
    pub(super) array_start: u32,
    hash: u64,
}

impl Page {
    pub fn holds(&self, text: &[u8]) -> bool {
        XxHash3_64::oneshot(text) == self.hash
    }
}

/// The pages of one file.
#[derive(Default)]
pub(crate) struct Pages {
    pub pages: Vec<Page>,
    /// For each a flag byte, the array's entries, and perhaps the text.
    pub arrays: Vec<u8>,
}

impl Pages {
    pub fn new(text: &[u8], stores_text: bool) -> Self {
        Self::with_arrays(text, stores_text, STRIDE, sort)
    }

    /// `append_entries` gives the array of each page in turn.
    pub(super) fn with_arrays(
        text: &[u8],
        stores_text: bool,
        stride: usize,
        mut append_entries: impl FnMut(&[u8], &mut Vec<u8>),
    ) -> Self {
        let mut all = Self { pages: Vec::new(), arrays: Vec::with_capacity(text.len() / 5 + 8) };
        let (mut first_line, mut offset) = (1, 0);
        for text in split(text) {
            let (length, array_start) = (text.len() as u32, all.arrays.len() as u32);
            all.pages.push(Page {
                first_line,
                offset,
                length,
                array_start,
                hash: XxHash3_64::oneshot(text),
            });
            let folds = FOLDS_TO_ASCII * u8::from(grams::folds_to_ascii(text));
            all.arrays.push(folds | (HAS_NEW_STRIDE * u8::from(stride == STRIDE)));
            append_entries(text, &mut all.arrays);
            all.arrays.extend_from_slice(if stores_text { text } else { &[] });
            (first_line, offset) = (first_line + count_newlines(text) as u32, offset + length);
        }
        all
    }
}

/// Appends the offsets of a page's suffixes, in order, divided by the stride and packed into as few bits as
/// its length allows.
fn sort(text: &[u8], out: &mut Vec<u8>) {
    let lower_case = text.to_ascii_lowercase();
    let (bits, end) =
        (entry_bits(text.len(), STRIDE), out.len() + entries_length(text.len(), STRIDE));
    let (mut pending, mut filled) = (0u64, 0);
    for &suffix in SuffixArray::with_stride::<STRIDE>(&lower_case).suffixes() {
        pending |= u64::from(suffix / STRIDE as u32) << filled;
        filled += bits;
        if filled >= 32 {
            out.extend_from_slice(&(pending as u32).to_le_bytes());
            (pending, filled) = (pending >> 32, filled - 32);
        }
    }
    out.extend_from_slice(&pending.to_le_bytes());
    out.truncate(end);
}

fn entry_bits(text_length: usize, stride: usize) -> usize {
    (text_length.saturating_sub(1) / stride).max(1).ilog2() as usize + 1
}

pub(super) fn entries_length(text_length: usize, stride: usize) -> usize {
    (text_length.div_ceil(stride) * entry_bits(text_length, stride)).div_ceil(8)
}

/// A page's text with its array.
pub(crate) struct Sorted<'a> {
    pub text: &'a [u8],
    /// Whether a character here matches an ASCII letter when case is ignored.
    pub folds_to_ascii: bool,
    stride: usize,
    entries: &'a [u8],
}

impl<'a> Sorted<'a> {
    pub fn new(text: &'a [u8], array: &'a [u8]) -> Option<Self> {
        let (&flags, entries) = array.split_first()?;
        let stride = if flags & HAS_NEW_STRIDE != 0 { STRIDE } else { OLD_STRIDE };
        let folds_to_ascii = flags & FOLDS_TO_ASCII != 0;
        let is_whole = entries.len() == entries_length(text.len(), stride);
        is_whole.then_some(Self { text, folds_to_ascii, stride, entries })
    }

    /// Puts in `hits`, ascending, the offsets where `needle` (in lower case, [`STRIDE`] bytes or more)
    /// occurs in any ASCII case. Returns `false` instead if that means checking over `most` places.
    pub fn locate(&self, needle: &[u8], most: usize, hits: &mut Vec<usize>) -> bool {
        let stride = self.stride;
        let (count, bits) = (self.text.len().div_ceil(stride), entry_bits(self.text.len(), stride));
        let suffix = |rank: usize| {
            let bytes = &self.entries[rank * bits / 8..];
            let word = crate::text::packed(bytes, bytes.len().min(8)) as u64;
            (word >> (rank * bits % 8) & ((1 << bits) - 1)) as usize * stride
        };
        hits.clear();
        let mut checked = 0;
        for skip in 0..stride {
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

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn pages_find_what_a_scan_of_the_file_finds(
            seed: u64, length in 0usize..40_000, line in prop::sample::select(&[9, 500, 20_000][..]),
        ) {
            let mut rng = fastrand::Rng::with_seed(seed);
            let byte = |_| if rng.usize(..line) == 0 { b'\n' } else { b"aAb"[rng.usize(..3)] };
            let text: Vec<u8> = (0..length).map(byte).collect();
            let Pages { pages, arrays } = Pages::new(&text, true);
            let array_and_text = |page: &Page| {
                let length = page.length as usize;
                let (array, rest) = arrays[page.array_start as usize..].split_at(1 + entries_length(length, STRIDE));
                (array, &rest[..length])
            };
            prop_assert_eq!(&pages.iter().flat_map(|page| array_and_text(page).1).copied().collect::<Vec<_>>(), &text);

            for needle in [&b"abaaabaa"[..], b"aabaaaaaa", b"baaaaaaaaab"] {
                let (mut found, mut hits) = (Vec::new(), Vec::new());
                for page in &pages {
                    let (offset, (array, own)) = (page.offset as usize, array_and_text(page));
                    prop_assert_eq!(page.first_line as usize, 1 + count_newlines(&text[..offset]));
                    prop_assert!(page.holds(own) && !page.holds(&own[1..]));
                    let sorted = Sorted::new(own, array).unwrap();
                    prop_assert!(sorted.locate(needle, usize::MAX, &mut hits));
                    found.extend(hits.iter().map(|at| offset + at));
                }
                prop_assert_eq!(found, naive_find(&text.to_ascii_lowercase(), needle));
            }
        }
    }
}
