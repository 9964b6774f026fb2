//! Pairs inserted tokens with tokens that were deleted anywhere in the change. A deletion pays for
//! one insertion, so a block that is moved is old, and a second copy of it is new.

use std::collections::VecDeque;
use std::ops::Range;

use foldhash::HashMap;

use super::Change;
use super::diff::Run;
use crate::Result;
use crate::cancel::Cancel;
use crate::strings::KarpRabin;

/// The fewest tokens that show a move. Fewer would let a large deletion pay for any pasted block,
/// one idiom at a time.
const SHORTEST_MOVE: usize = 20;
/// A move is followed across an edit of up to this many tokens,
const LARGEST_EDIT: usize = 30;
/// if this many agree after it.
const RESUMING_TOKENS: usize = 5;
/// Of the deleted places that begin alike, this many are tried.
const MOST_TRIED: usize = 32;

impl Change {
    /// Long moves come first, so that none is robbed of its head by a short one.
    pub(super) fn pair_moves(&mut self, min_tokens: usize, cancel: &Cancel) -> Result<()> {
        let shortest = SHORTEST_MOVE.min(min_tokens);
        let mut moves = Vec::new();
        for window in [4 * shortest, 2 * shortest, shortest] {
            cancel.check()?;
            moves.extend(self.pair_runs(window));
        }
        for run in moves {
            self.follow(run.old + run.length, run.new + run.length, 1);
            self.follow(run.old.wrapping_sub(1), run.new.wrapping_sub(1), -1);
        }
        Ok(())
    }

    fn pair_runs(&mut self, window: usize) -> Vec<Run> {
        let hashes = |symbols: Vec<u32>| -> Vec<u64> {
            KarpRabin::seeded(1).windows(&symbols, window).map(|hash| hash.value()).collect()
        };
        let mut deleted = HashMap::<u64, VecDeque<usize>>::default();
        for stretch in
            self.old.files.iter().flat_map(|file| self.fate.unlinked(file.tokens.clone()))
        {
            for (at, hash) in stretch.clone().zip(hashes(self.old.symbols(stretch).collect())) {
                deleted.entry(hash).or_default().push_back(at);
            }
        }
        let mut runs = Vec::new();
        if deleted.is_empty() {
            return runs;
        }
        let inserted: Vec<_> = self
            .new
            .files
            .iter()
            .flat_map(|file| self.origin.unlinked(file.tokens.clone()))
            .collect();
        for stretch in inserted {
            for (new, hash) in stretch.clone().zip(hashes(self.new.symbols(stretch).collect())) {
                let Some(places) =
                    deleted.get_mut(&hash).filter(|_| self.origin.get(new).is_none())
                else {
                    continue;
                };
                while places.pop_front_if(|old| self.fate.get(*old).is_some()).is_some() {}
                let run = |&old: &usize| Run {
                    old,
                    new,
                    length: self.agreement([old, new], &self.bounds(old, new), 1),
                };
                let longest = places
                    .iter()
                    .take(MOST_TRIED)
                    .map(run)
                    .min_by_key(|run| std::cmp::Reverse(run.length));
                if let Some(run) = longest.filter(|run| run.length >= window) {
                    self.link(run);
                    runs.push(run);
                }
            }
        }
        runs
    }

    /// The files of these two tokens.
    fn bounds(&self, old: usize, new: usize) -> [Range<usize>; 2] {
        [self.old.file_of(old).tokens.clone(), self.new.file_of(new).tokens.clone()]
    }

    /// How many unpaired tokens agree from these two on, in the direction of `step`.
    fn agreement(&self, [old, new]: [usize; 2], bounds: &[Range<usize>; 2], step: isize) -> usize {
        let agrees = |offset: &isize| {
            let [old, new] = [old, new].map(|at| at.wrapping_add_signed(offset * step));
            bounds[0].contains(&old)
                && bounds[1].contains(&new)
                && self.fate.get(old).or(self.origin.get(new)).is_none()
                && self.old.tokens[old].symbol == self.new.tokens[new].symbol
        };
        (0..).take_while(agrees).count()
    }

    /// Goes on from just beyond a move, in the direction of `step`, across small edits.
    fn follow(&mut self, old: usize, new: usize, step: isize) {
        let bounds = self.bounds(old.wrapping_add_signed(-step), new.wrapping_add_signed(-step));
        let on = |at: usize, count: usize| at.wrapping_add_signed(count as isize * step);
        let mut from = [old, new];
        loop {
            let skips = (0..=2 * LARGEST_EDIT).flat_map(|sum| {
                (sum.saturating_sub(LARGEST_EDIT)..=sum.min(LARGEST_EDIT))
                    .map(move |old| [old, sum - old])
            });
            let mut resumed = skips
                .map(|[old, new]| [on(from[0], old), on(from[1], new)])
                .map(|at| (at, self.agreement(at, &bounds, step)));
            let Some((at, length)) = resumed.find(|&(_, length)| length >= RESUMING_TOKENS) else {
                return;
            };
            let [old, new] = at.map(|at| at.min(on(at, length - 1)));
            self.link(Run { old, new, length });
            from = at.map(|at| on(at, length));
        }
    }
}
