//! Diffs two lists of tokens, in time that grows with their length and no faster.
//!
//! A diff of two long lists that have little in common is quadratic. So those are first cut at runs that
//! occur once in each, and what lies between two such cuts is diffed through a window that slides.

use std::ops::Range;

use foldhash::HashMap;
use imara_diff::{Algorithm, Diff, InternedInput};

use crate::Result;
use crate::cancel::Cancel;
use crate::strings::KarpRabin;

/// Lists of up to this many tokens, which most source files are, are diffed whole.
const LONGEST_WHOLE: usize = 8192;
/// Of a window, the first half is taken, since its far end knows nothing of what follows.
const WINDOW: usize = 1024;
/// The tokens in a run that a cut is made in.
const ANCHOR: usize = 32;

/// Tokens that differ. Either side may be empty.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Hunk {
    pub old: Range<usize>,
    pub new: Range<usize>,
}

/// In order. Each lies as far down as it can.
pub(super) fn hunks(old: &[u32], new: &[u32], cancel: &Cancel) -> Result<Vec<Hunk>> {
    hunks_by(Algorithm::Histogram, old, new, cancel)
}

/// Like [`hunks`], but with about the fewest tokens in them. That suits two copies, whose lines are often alike,
/// so that the longest run in common may not be where they correspond.
pub(super) fn smallest_hunks(old: &[u32], new: &[u32], cancel: &Cancel) -> Result<Vec<Hunk>> {
    hunks_by(Algorithm::Myers, old, new, cancel)
}

fn hunks_by(usual: Algorithm, old: &[u32], new: &[u32], cancel: &Cancel) -> Result<Vec<Hunk>> {
    let (mut found, mut from) = (Vec::<Hunk>::new(), [0, 0]);
    let cuts =
        if old.len().max(new.len()) > LONGEST_WHOLE { anchors(old, new) } else { Vec::new() };
    for to in cuts.into_iter().chain([[old.len(), new.len()]]) {
        let is_whole = (to[0] - from[0]).max(to[1] - from[1]) <= LONGEST_WHOLE;
        loop {
            cancel.check()?;
            let pairs = old[from[0]..to[0]].iter().zip(&new[from[1]..to[1]]);
            let same = pairs.take_while(|(a, b)| a == b).count();
            from = from.map(|at| at + same);
            let is_last = is_whole || from[0] == to[0] || from[1] == to[1];
            let end = [0, 1]
                .map(|side| if is_last { to[side] } else { to[side].min(from[side] + WINDOW) });
            // The histogram pairs the longest runs, which in a window of repetitive text may not correspond.
            let algorithm = if is_whole { usual } else { Algorithm::Myers };
            let mut part = plain(algorithm, &old[from[0]..end[0]], &new[from[1]..end[1]], from);
            if end != to {
                let is_early = |hunk: &&Hunk| {
                    (hunk.old.end - from[0]).max(hunk.new.end - from[1]) <= WINDOW / 2
                };
                part.truncate(part.iter().take_while(is_early).count().max(1));
            }
            from =
                part.last().filter(|_| end != to).map_or(end, |last| [last.old.end, last.new.end]);
            for hunk in part {
                match found.last_mut().filter(|last| last.old.end == hunk.old.start) {
                    Some(last) => (last.old.end, last.new.end) = (hunk.old.end, hunk.new.end),
                    None => found.push(hunk),
                }
            }
            if from == to {
                break;
            }
        }
    }
    Ok(found)
}

/// The lists begin at these `offsets` of the whole ones.
fn plain(algorithm: Algorithm, old: &[u32], new: &[u32], offsets: [usize; 2]) -> Vec<Hunk> {
    let mut input = InternedInput::default();
    input.update_before(old.iter().copied());
    input.update_after(new.iter().copied());
    let mut diff = Diff::compute(algorithm, &input);
    diff.postprocess_no_heuristic(&input);
    let moved = |own: Range<u32>, by: usize| own.start as usize + by..own.end as usize + by;
    diff.hunks()
        .map(|own| Hunk { old: moved(own.before, offsets[0]), new: moved(own.after, offsets[1]) })
        .collect()
}

/// Places in both lists that correspond, ascending: the middles of the most runs that occur once in each
/// and come in the same order.
fn anchors(old: &[u32], new: &[u32]) -> Vec<[usize; 2]> {
    const NEVER: usize = usize::MAX;
    const OFTEN: usize = usize::MAX - 1;
    let hasher = KarpRabin::seeded(1);
    let mut places = HashMap::<u64, [usize; 2]>::default();
    for (side, tokens) in [old, new].into_iter().enumerate() {
        let hashes = hasher.windows(tokens, ANCHOR).map(|hash| hash.value());
        // A sample is enough, as long as both lists take the same one.
        for (at, hash) in hashes.enumerate().filter(|(_, hash)| hash % ANCHOR as u64 == 0) {
            let place = &mut places.entry(hash).or_insert([NEVER; 2])[side];
            *place = if *place == NEVER { at + ANCHOR / 2 } else { OFTEN };
        }
    }
    let mut unique =
        Vec::from_iter(places.into_values().filter(|both| both.iter().all(|&at| at < OFTEN)));
    unique.sort_unstable();

    // The longest increasing subsequence, by patience sorting.
    let (mut ends, mut before) = (Vec::<usize>::new(), Vec::new());
    for (at, place) in unique.iter().enumerate() {
        let length = ends.partition_point(|&end| unique[end][1] < place[1]);
        before.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        match ends.get_mut(length) {
            Some(end) => *end = at,
            None => ends.push(at),
        }
    }
    let chain = std::iter::successors(ends.last().copied(), |&at| before[at]);
    let mut chain = Vec::from_iter(chain.map(|at| unique[at]));
    chain.reverse();
    chain
}

#[test]
fn long_lists_get_a_true_diff_that_is_no_larger_than_their_edits() {
    let mut rng = fastrand::Rng::with_seed(1);
    // With few kinds of token and a short period there are no anchors, and the window does all the work.
    for (period, edits, longest) in [(30_000, 20, 3000), (30_000, 3000, 3), (90, 20, 40)] {
        let pattern = Vec::from_iter((0..period).map(|_| rng.u32(..300)));
        let old = Vec::from_iter(pattern.into_iter().cycle().take(30_000));
        let (mut new, mut inserted) = (old.clone(), 0);
        for _ in 0..edits {
            let (at, length) = (rng.usize(..new.len() - 3), rng.usize(..=longest));
            new.splice(at..at + rng.usize(..3), (0..length).map(|_| rng.u32(300..400)));
            inserted += length;
        }
        let found = hunks(&old, &new, &Cancel::default()).unwrap();
        let mut patched = old.clone();
        for hunk in found.iter().rev() {
            patched.splice(hunk.old.clone(), new[hunk.new.clone()].iter().copied());
        }
        assert!(patched == new);
        assert!(found.iter().map(|hunk| hunk.new.len()).sum::<usize>() <= 2 * inserted, "{period}");
    }
}
