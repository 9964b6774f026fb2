//! Knuth-Morris-Pratt: borders, periods and search in a stream.
//!
//! ```
//! use strdb::strings::kmp::{self, StreamSearch};
//!
//! assert_eq!(kmp::failure(b"abab"), [0, 0, 1, 2]);
//! assert_eq!(kmp::period(b"abcabca"), 3);
//!
//! let mut search = StreamSearch::new(b"ana");
//! assert!(search.feed(b"ban").is_empty());
//! assert_eq!(search.feed(b"ana"), [1, 3]);
//! ```

/// For each prefix of `pattern`, the length of its longest proper prefix that is also its suffix.
/// O(n).
pub fn failure<T: PartialEq>(pattern: &[T]) -> Vec<usize> {
    failure_by(pattern.len(), |prefix, at| pattern[prefix] == pattern[at])
}

/// The smallest `p` with `text[i] == text[i + p]` wherever both exist; 0 for an empty text. O(n).
pub fn period<T: PartialEq>(text: &[T]) -> usize {
    period_by(text.len(), |prefix, at| text[prefix] == text[at])
}

/// [`period`] under any matching rule that holds for substrings of a match. `extends(prefix, at)`
/// says whether a match of the first `prefix` elements that ends before `at` goes on through it.
pub(crate) fn period_by(length: usize, extends: impl Fn(usize, usize) -> bool) -> usize {
    length - failure_by(length, extends).last().unwrap_or(&0)
}

fn failure_by(length: usize, extends: impl Fn(usize, usize) -> bool) -> Vec<usize> {
    let mut borders = vec![0; length];
    for at in 1..length {
        borders[at] = advance(&borders, borders[at - 1], |prefix| extends(prefix, at));
    }
    borders
}

fn advance(borders: &[usize], mut matched: usize, extends: impl Fn(usize) -> bool) -> usize {
    while !extends(matched) {
        if matched == 0 {
            return 0;
        }
        matched = borders[matched - 1];
    }
    matched + 1
}

/// Finds a pattern in bytes that arrive in pieces, in O(m) memory and amortised O(1) time a byte.
#[derive(Clone, Debug)]
pub struct StreamSearch {
    pattern: Vec<u8>,
    borders: Vec<usize>,
    matched: usize,
    consumed: u64,
}

impl StreamSearch {
    /// Starts a search at offset 0. An empty pattern matches after every byte.
    pub fn new(pattern: &[u8]) -> Self {
        Self { pattern: pattern.to_vec(), borders: failure(pattern), matched: 0, consumed: 0 }
    }

    /// Takes the next piece, and returns the stream offsets of the matches that end in it.
    pub fn feed(&mut self, piece: &[u8]) -> Vec<u64> {
        let mut found = Vec::new();
        for byte in piece {
            let extends = |prefix| self.pattern.get(prefix) == Some(byte);
            self.matched = advance(&self.borders, self.matched, extends);
            self.consumed += 1;
            if self.matched == self.pattern.len() {
                found.push(self.consumed - self.matched as u64);
            }
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::strings::{naive_find, seeded};
    use proptest::{collection::vec, prelude::*};

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn borders_and_period_are_the_obvious_ones(text in vec(0u8..2, 1..40)) {
            for (at, &border) in failure(&text).iter().enumerate() {
                let longest = (0..=at).rev().find(|&n| text[..=at].ends_with(&text[..n]));
                prop_assert_eq!(Some(border), longest);
            }
            let smallest = (1..=text.len()).find(|&p| text.starts_with(&text[p..]));
            prop_assert_eq!(Some(period(&text)), smallest);
        }

        #[test]
        fn pieces_do_not_change_the_matches(
            text in vec(0u8..2, 0..80), pattern in vec(0u8..2, 1..5), piece in 1usize..9,
        ) {
            let mut search = StreamSearch::new(&pattern);
            let found = text.chunks(piece).flat_map(|piece| search.feed(piece));
            let found: Vec<_> = found.map(|at| at as usize).collect();
            prop_assert_eq!(found, naive_find(&text, &pattern));
        }
    }
}
