//! Suffix arrays, full or sparse. A sparse array holds every fourth suffix, so a pattern takes one
//! binary search for each of its four alignments.

use std::cmp::Ordering;
use std::ops::Range;

use libsais::{IsValidOutputFor, SmallAlphabet, SuffixArrayConstruction};

use super::common_prefix;

/// The distance between the suffixes of a sparse array.
const SPARSE: usize = 4;

/// The suffixes of a text in sorted order, at 4 bytes an entry.
///
/// ```
/// use strdb::strings::SuffixArray;
///
/// let array = SuffixArray::new(b"banana");
/// assert_eq!(array.suffixes(), [5, 3, 1, 0, 4, 2]);
/// assert_eq!(array.lcp(), [0, 1, 3, 0, 0, 2]);
/// assert!(array.contains(b"nan"));
/// assert_eq!(array.count(b"a"), 3);
/// assert_eq!(array.first(b"na"), Some(2));
/// assert_eq!(array.find_all(b"ana"), [1, 3]);
/// ```
#[derive(Clone, Debug)]
pub struct SuffixArray<'t> {
    text: &'t [u8],
    stride: usize,
    suffixes: Vec<u32>,
}

impl<'t> SuffixArray<'t> {
    /// The longest text, in bytes. The constructors panic on a longer one.
    pub const MAX_LENGTH: usize = i32::MAX as usize;

    /// Sorts every suffix of `text`. O(n).
    pub fn new(text: &'t [u8]) -> Self {
        Self { text, stride: 1, suffixes: sort_symbols(text) }
    }

    /// Sorts every fourth suffix: a quarter of the space, and the same answers. Queries also pay
    /// for each place where all but the pattern's first three bytes match, and patterns under four
    /// bytes are found by scanning. At worst this takes O(n log² n).
    pub fn sparse(text: &'t [u8]) -> Self {
        Self::with_stride::<SPARSE>(text)
    }

    /// Sorts the suffixes that start at a multiple of `STRIDE`, which is at most 8.
    pub(crate) fn with_stride<const STRIDE: usize>(text: &'t [u8]) -> Self {
        assert!(text.len() <= Self::MAX_LENGTH, "the text is too long for a suffix array");
        let mut suffixes = sort_words(text.chunks(STRIDE).map(leading_word));
        suffixes.iter_mut().for_each(|suffix| *suffix *= STRIDE as u32);
        Self { text, stride: STRIDE, suffixes }
    }

    /// The offsets of the sorted suffixes.
    pub fn suffixes(&self) -> &[u32] {
        &self.suffixes
    }

    /// Whether `pattern` occurs. O(m log n).
    pub fn contains(&self, pattern: &[u8]) -> bool {
        self.occurrences(pattern).next().is_some()
    }

    /// How often `pattern` occurs, overlaps included. O(m log n) in a full array.
    pub fn count(&self, pattern: &[u8]) -> usize {
        if self.stride == 1 && !pattern.is_empty() {
            return self.ranks(pattern).len();
        }
        self.occurrences(pattern).count()
    }

    /// The smallest offset of `pattern`. O(m log n + hits).
    pub fn first(&self, pattern: &[u8]) -> Option<usize> {
        self.occurrences(pattern).min()
    }

    /// Every offset of `pattern`, ascending. O(m log n + hits log hits).
    pub fn find_all(&self, pattern: &[u8]) -> Vec<usize> {
        let mut found: Vec<_> = self.occurrences(pattern).collect();
        found.sort_unstable();
        found
    }

    /// For each suffix, how many bytes it shares with the one before it. O(n).
    pub fn lcp(&self) -> Vec<u32> {
        longest_common_prefixes(self.text, &self.suffixes, self.stride)
    }

    fn ranks(&self, pattern: &[u8]) -> Range<usize> {
        let suffix = |rank: usize| self.suffixes[rank] as usize;
        ranks_of::<false>(self.text, self.suffixes.len(), suffix, pattern)
    }

    fn occurrences<'a>(&'a self, pattern: &'a [u8]) -> Box<dyn Iterator<Item = usize> + 'a> {
        if pattern.len() < self.stride {
            let matches = |&at: &usize| self.text[at..].starts_with(pattern);
            return Box::new((0..=self.text.len()).filter(matches));
        }
        Box::new((0..self.stride).flat_map(move |skip| {
            let suffixes = self.suffixes[self.ranks(&pattern[skip..])].iter();
            suffixes
                .filter(move |&&at| self.text[..at as usize].ends_with(&pattern[..skip]))
                .map(move |&at| at as usize - skip)
        }))
    }
}

/// The ranks of the suffixes that start with `pattern`, among `count` sorted ones. With `FOLD`, the
/// text is read in ASCII lower case, which is how it must have been sorted.
#[inline]
pub(crate) fn ranks_of<const FOLD: bool>(
    text: &[u8],
    count: usize,
    suffix: impl Fn(usize) -> usize,
    pattern: &[u8],
) -> Range<usize> {
    let head = leading_word(pattern);
    let mask = !u64::MAX.checked_shr(8 * pattern.len().min(8) as u32).unwrap_or(0);
    let compare = |rank| {
        let rest = text.get(suffix(rank)..).unwrap_or_default();
        let word = if FOLD { lower_case(leading_word(rest)) } else { leading_word(rest) };
        // Most probes are settled by the first eight bytes, read as one big-endian number.
        if word & mask != head {
            return (word & mask).cmp(&head);
        }
        let fold = |&byte: &u8| if FOLD { byte.to_ascii_lowercase() } else { byte };
        rest.iter().take(pattern.len()).map(fold).cmp(pattern.iter().copied())
    };
    let start = partition(0..count, |rank| compare(rank) == Ordering::Less);
    // Matches are few as a rule, so gallop to their end rather than bisect the whole array again.
    let mut reach = 1;
    while start + reach <= count && compare(start + reach - 1) == Ordering::Equal {
        reach *= 2;
    }
    let unsure = start + reach / 2..count.min(start + reach - 1);
    start..partition(unsure, |rank| compare(rank) == Ordering::Equal)
}

/// The first index of `range` that is not `before`.
#[inline]
fn partition(range: Range<usize>, before: impl Fn(usize) -> bool) -> usize {
    let (mut start, mut length) = (range.start, range.len());
    if length == 0 {
        return start;
    }
    while length > 1 {
        let half = length / 2;
        start = std::hint::select_unpredictable(before(start + half), start + half, start);
        length -= half;
    }
    start + usize::from(before(start))
}

/// The first eight bytes, as a number that sorts as they do.
#[inline]
pub(crate) fn leading_word(bytes: &[u8]) -> u64 {
    u64::from_be_bytes(bytes.first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; 8];
        padded[..bytes.len()].copy_from_slice(bytes);
        padded
    }))
}

/// ASCII lower case for eight bytes at once: the two sums carry into a byte's top bit from `A` on
/// and from past `Z` on, so they differ there exactly for capitals.
#[inline]
fn lower_case(word: u64) -> u64 {
    const ONES: u64 = u64::MAX / 255;
    let low = word & (0x7f * ONES);
    let capitals = ((low + 0x3f * ONES) ^ (low + 0x25 * ONES)) & !word & (0x80 * ONES);
    word | capitals >> 2
}

/// The suffix array of a text of words, by prefix doubling. Each round sorts only the suffixes that are still
/// tied, and with words this long few are. That takes half the time of ranking the words for libsais.
fn sort_words(words: impl Iterator<Item = u64>) -> Vec<u32> {
    let mut keyed = Vec::from_iter(words.zip(0u32..));
    // The place in `keyed` at which each suffix's tie begins, counted from 1. The empty suffix has 0.
    let mut ranks = vec![0; keyed.len() + 1];
    let (mut ties, mut sorted_words) = (Vec::from_iter(Some(0..keyed.len())), 1);
    while !ties.is_empty() {
        for tie in std::mem::take(&mut ties) {
            let mut start = tie.start;
            keyed[tie.clone()].sort_unstable_by_key(|&(key, _)| key);
            for same in keyed[tie].chunk_by(|a, b| a.0 == b.0) {
                same.iter().for_each(|&(_, at)| ranks[at as usize] = start as u32 + 1);
                ties.extend((same.len() > 1).then_some(start..start + same.len()));
                start += same.len();
            }
        }
        for tie in &ties {
            for (key, at) in &mut keyed[tie.clone()] {
                *key = ranks[*at as usize + sorted_words].into();
            }
        }
        sorted_words *= 2;
    }
    keyed.into_iter().map(|(_, at)| at).collect()
}

/// The middle step of a counting sort: turns each bucket's size into the index of its first slot.
pub(crate) fn counts_to_starts(counts: &mut [u32]) {
    let mut total = 0;
    for count in counts {
        total += std::mem::replace(count, total);
    }
}

/// The suffix array of a text of bytes or of 16-bit symbols.
pub(crate) fn sort_symbols<T: SmallAlphabet>(text: &[T]) -> Vec<u32>
where
    i32: IsValidOutputFor<T>,
{
    assert!(text.len() <= SuffixArray::MAX_LENGTH, "the text is too long for a suffix array");
    let sorter = SuffixArrayConstruction::for_text(text).in_owned_buffer32().single_threaded();
    let suffixes = sorter.run().expect("libsais fails only when memory runs out").into_vec();
    suffixes.into_iter().map(i32::cast_unsigned).collect()
}

/// Kasai's argument, in text order: a suffix shares with its predecessor at most `stride` symbols
/// fewer than the suffix before it in the text did.
pub(crate) fn longest_common_prefixes<T: PartialEq>(
    text: &[T],
    suffixes: &[u32],
    stride: usize,
) -> Vec<u32> {
    let mut by_offset = vec![text.len() as u32; suffixes.len()];
    for pair in suffixes.windows(2) {
        by_offset[pair[1] as usize / stride] = pair[0];
    }
    let mut shared = 0usize;
    for (at, slot) in by_offset.iter_mut().enumerate() {
        let (own, before) = (&text[at * stride..], &text[*slot as usize..]);
        shared = shared.saturating_sub(stride).min(before.len());
        shared += common_prefix(&own[shared..], &before[shared..]);
        *slot = shared as u32;
    }
    suffixes.iter().map(|&suffix| by_offset[suffix as usize / stride]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::strings::{naive_find, seeded};
    use proptest::{collection::vec, prelude::*};

    fn check(text: &[u8], pattern: &[u8]) {
        for array in
            [SuffixArray::new(text), SuffixArray::sparse(text), SuffixArray::with_stride::<8>(text)]
        {
            let mut sorted: Vec<u32> = (0..text.len() as u32).step_by(array.stride).collect();
            sorted.sort_by_key(|&at| &text[at as usize..]);
            assert_eq!(array.suffixes(), sorted);

            let suffix = |rank: usize| &text[sorted[rank] as usize..];
            let shared = |rank: usize| match rank {
                0 => 0,
                _ => common_prefix(suffix(rank - 1), suffix(rank)) as u32,
            };
            assert_eq!(array.lcp(), (0..sorted.len()).map(shared).collect::<Vec<_>>());

            let expected = naive_find(text, pattern);
            assert_eq!(array.find_all(pattern), expected);
            assert_eq!(array.count(pattern), expected.len());
            assert_eq!(array.first(pattern), expected.first().copied());
            assert_eq!(array.contains(pattern), !expected.is_empty());
        }
    }

    #[test]
    fn degenerate_texts() {
        for text in [&b""[..], b"a", &[b'a'; 99], &[0; 17], &b"abc".repeat(30)] {
            for pattern in [&b""[..], b"a", b"aaaaaaaaaaa", b"cabcabcabc", &[0; 5]] {
                check(text, pattern);
            }
        }
    }

    #[test]
    fn words_fold_as_bytes_do() {
        for byte in 0..=255u8 {
            let word = lower_case(u64::from_be_bytes([byte; 8]));
            assert_eq!(word.to_be_bytes(), [byte.to_ascii_lowercase(); 8]);
        }
    }

    proptest! {
        #![proptest_config(seeded(400))]

        #[test]
        fn agrees_with_sorting_and_scanning(
            unit in vec(0u8..3, 1..60), times in 1usize..5, start: usize, length in 0usize..14,
            other in vec(0u8..3, 0..7),
        ) {
            let text = unit.repeat(times);
            let start = start % text.len();
            check(&text, &text[start..text.len().min(start + length)]);
            check(&text, &other);
        }
    }
}
