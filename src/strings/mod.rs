//! Algorithms on slices. The index and its queries run on exactly these.
//!
//! | Structure | Answers | Build | Query |
//! |---|---|---|---|
//! | [`SuffixArray`] | where a substring occurs | O(n) | O(m log n) |
//! | [`KarpRabin`], [`PrefixHashes`] | whether substrings are equal | O(n) | O(1) |
//! | [`Trie`] | which keys start with a prefix | O(total length) | O(m) plus the output |
//! | [`kmp`] | periods, and matches in a stream | O(m) | O(1) a byte, amortised |

mod karp_rabin;
pub mod kmp;
pub(crate) mod repeats;
pub(crate) mod suffix_array;
mod trie;
pub(crate) mod varint;
pub(crate) mod winnow;

pub use karp_rabin::{Fingerprint, KarpRabin, PrefixHashes};
pub use suffix_array::SuffixArray;
pub use trie::{Trie, TrieNode};

/// The settings of every property test: the same cases on each run, and no files left behind.
#[cfg(test)]
pub(crate) fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(0x5eed),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Every offset of `pattern` in `text`, the slow and obvious way.
#[cfg(test)]
pub(crate) fn naive_find(text: &[u8], pattern: &[u8]) -> Vec<usize> {
    (0..=text.len()).filter(|&at| text[at..].starts_with(pattern)).collect()
}

/// How many leading elements of `a` and `b` agree.
pub(crate) fn common_prefix<T: PartialEq>(a: &[T], b: &[T]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// How many of the first `length` indexes pass a test that all the later ones fail. Unlike a binary
/// search, it is quickest if they are few.
#[inline]
pub(crate) fn gallop(length: usize, passes: impl Fn(usize) -> bool) -> usize {
    let (mut count, mut step) = (0, 1);
    let reaches = |count: usize| count <= length && passes(count - 1);
    while reaches(count + step) {
        (count, step) = (count + step, 2 * step);
    }
    while step > 1 {
        step /= 2;
        count += if reaches(count + step) { step } else { 0 };
    }
    count
}

#[test]
fn a_gallop_ends_at_the_first_index_that_fails() {
    for (length, first) in (0..40).flat_map(|length| (0..45).map(move |first| (length, first))) {
        assert_eq!(gallop(length, |at| at < first), first.min(length));
    }
}
