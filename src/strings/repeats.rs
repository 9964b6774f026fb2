//! The longest repeats of one text, or the longest substrings common to two, from a full suffix
//! array and its LCP array.
//!
//! An interval of the array whose suffixes share more than their neighbours outside it is a repeat
//! that cannot grow to the right. It is maximal if its suffixes are not all preceded by one symbol.
//! Repeats are taken longest first, and one that lies wholly within text that longer ones already
//! cover is only another view of those.

use std::collections::BTreeMap;

use super::suffix_array::{longest_common_prefixes, sort_symbols};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Repeat {
    pub length: usize,
    /// Ascending. A second text's offsets start one past the end of the first.
    pub offsets: Vec<usize>,
}

/// The three steps of [`longest`], reported as each one ends.
pub(crate) const STEPS: u64 = 3;

/// Up to `limit` repeats of at least `min_length` bytes. Stops early if `step_done` fails.
pub(crate) fn longest<E>(
    first: &[u8],
    second: Option<&[u8]>,
    min_length: usize,
    limit: usize,
    step_done: impl FnMut(u64) -> Result<(), E>,
) -> Result<Vec<Repeat>, E> {
    let Some(second) = second else {
        return search(first, sort_symbols(first), None, min_length, limit, step_done);
    };
    // Wider symbols leave room for a separator that neither text holds.
    let widen = |&byte: &u8| u16::from(byte);
    let joined: Vec<u16> =
        first.iter().map(widen).chain([256]).chain(second.iter().map(widen)).collect();
    search(&joined, sort_symbols(&joined), Some(first.len()), min_length, limit, step_done)
}

fn search<T: PartialEq, E>(
    text: &[T],
    suffixes: Vec<u32>,
    seam: Option<usize>,
    min_length: usize,
    limit: usize,
    mut step_done: impl FnMut(u64) -> Result<(), E>,
) -> Result<Vec<Repeat>, E> {
    step_done(1)?;
    let lcp = longest_common_prefixes(text, &suffixes, 1);
    step_done(2)?;
    let mut intervals = maximal_intervals(text, &suffixes, &lcp, seam, min_length.max(1));
    drop(lcp);
    intervals.sort_unstable_by_key(|interval| (!interval.length, interval.leftmost));
    step_done(3)?;

    let mut covered = Coverage::default();
    let mut repeats = Vec::new();
    // The ranks already found covered, with the answer kept for shorter repeats: these are nested
    // intervals, and looking at each suffix again would be quadratic on periodic text.
    let mut settled = Coverage::default();
    for Interval { length, start, end, .. } in intervals {
        let (length, ranks) = (length as usize, start as usize..end as usize);
        let is_new = |rank: usize| {
            let at = suffixes[rank] as usize;
            covered.end_of(at) < at + length
        };
        if settled.gaps(ranks.clone()).any(is_new) {
            let mut offsets: Vec<_> = ranks.clone().map(|rank| suffixes[rank] as usize).collect();
            offsets.sort_unstable();
            offsets.iter().for_each(|&at| covered.add(at, at + length));
            repeats.push(Repeat { length, offsets });
            if repeats.len() == limit {
                break;
            }
        }
        settled.add(ranks.start, ranks.end);
    }
    Ok(repeats)
}

#[derive(Clone, Copy)]
struct Interval {
    length: u32,
    start: u32,
    end: u32,
    leftmost: u32,
}

fn maximal_intervals<T: PartialEq>(
    text: &[T],
    suffixes: &[u32],
    lcp: &[u32],
    seam: Option<usize>,
    min_length: usize,
) -> Vec<Interval> {
    let before = |rank: usize| (suffixes[rank] as usize).checked_sub(1).map(|at| &text[at]);
    let side = |rank: usize| seam.map(|seam| suffixes[rank] as usize > seam);
    // The last ranks that differ from their predecessor in what precedes them, and in their text.
    let (mut context_changed, mut side_changed) = (0, 0);
    let mut open: Vec<Interval> = Vec::new();
    let mut found = Vec::new();
    for rank in 1..=suffixes.len() {
        let length = lcp.get(rank).copied().unwrap_or(0);
        let (mut start, mut leftmost) = (rank as u32 - 1, suffixes[rank - 1]);
        while let Some(interval) = open.pop_if(|interval| interval.length > length) {
            (start, leftmost) = (interval.start, leftmost.min(interval.leftmost));
            if context_changed > start && (seam.is_none() || side_changed > start) {
                found.push(Interval { end: rank as u32, leftmost, ..interval });
            }
        }
        match open.last_mut() {
            Some(top) if top.length == length => top.leftmost = top.leftmost.min(leftmost),
            _ if length as usize >= min_length => {
                open.push(Interval { length, start, end: 0, leftmost });
            }
            _ => {}
        }
        if !open.is_empty() && before(rank) != before(rank - 1) {
            context_changed = rank as u32;
        }
        if !open.is_empty() && side(rank) != side(rank - 1) {
            side_changed = rank as u32;
        }
    }
    found
}

/// A union of ranges, kept as disjoint ones from start to end.
#[derive(Default)]
struct Coverage(BTreeMap<usize, usize>);

impl Coverage {
    /// Where the covered stretch at `at` ends; `at` itself if it is not covered.
    fn end_of(&self, at: usize) -> usize {
        self.0.range(..=at).next_back().map_or(at, |(_, &end)| end.max(at))
    }

    fn gaps(&self, range: std::ops::Range<usize>) -> impl Iterator<Item = usize> {
        let next = |&at: &usize| Some(self.end_of(at + 1));
        std::iter::successors(Some(self.end_of(range.start)), next)
            .take_while(move |&at| at < range.end)
    }

    fn add(&mut self, mut start: usize, mut end: usize) {
        while let Some((&from, &to)) = self.0.range(..=end).next_back().filter(|r| *r.1 >= start) {
            (start, end) = (start.min(from), end.max(to));
            self.0.remove(&from);
        }
        self.0.insert(start, end);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::strings::{naive_find, seeded};
    use proptest::{collection::vec, prelude::*};

    fn all(first: &[u8], second: Option<&[u8]>) -> Vec<Repeat> {
        longest(first, second, 1, usize::MAX, |_| Ok::<_, ()>(())).unwrap()
    }

    fn naive(first: &[u8], second: Option<&[u8]>) -> Vec<Repeat> {
        let text = second.map_or(first.to_vec(), |second| [first, b"|", second].concat());
        let mut covered = vec![false; text.len()];
        let mut repeats = Vec::new();
        for length in (1..text.len()).rev() {
            for window in text.windows(length) {
                let offsets = naive_find(&text, window);
                let spans = offsets[0] < first.len() && offsets[offsets.len() - 1] > first.len();
                let is_new = offsets.iter().any(|&at| covered[at..at + length].contains(&false));
                if offsets.len() > 1 && (second.is_none() || spans) && is_new {
                    offsets.iter().for_each(|&at| covered[at..at + length].fill(true));
                    repeats.push(Repeat { length, offsets });
                }
            }
        }
        repeats
    }

    #[test]
    fn nested_and_shifted_views_are_not_listed() {
        assert_eq!(all(b"banana", None), [Repeat { length: 3, offsets: vec![1, 3] }]);
        assert_eq!(all(&[7; 50_000], None), [Repeat { length: 49_999, offsets: vec![0, 1] }]);
        assert_eq!(all(b"", Some(b"")), []);
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn agrees_with_trying_every_substring(a in vec(0u8..3, 0..30), b in vec(0u8..3, 0..30)) {
            prop_assert_eq!(all(&a, None), naive(&a, None));
            prop_assert_eq!(all(&a, Some(&b)), naive(&a, Some(&b)));
        }
    }
}
