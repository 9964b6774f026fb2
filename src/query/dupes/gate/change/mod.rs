//! Where each token of a change came from.
//!
//! Asking whether a *group* existed before is no use, since any edit changes its hash. So each
//! occurrence is asked whether this change wrote it:
//!
//! 1. Each changed file is [paired](pairs) with its old version, and their tokens are [aligned](diff).
//! 2. What is left on both sides is searched for [moves].
//! 3. A token that still has no origin is *fresh*, and an occurrence is new if it is mostly fresh.
//!
//! Read the other way, the same links say what became of each old copy: see [`diverged`].

mod diff;
pub(crate) mod diverged;
mod edges;
mod elsewhere;
mod ends;
mod fates;
mod intent;
mod moves;
mod pairs;
mod reach;
mod shown;
mod spots;
mod tokens;
mod words;

use std::ops::Range;

use rayon::prelude::*;

use super::freshness::Freshness;
use super::history::Base;
use crate::Result;
use crate::cancel::Cancel;
use crate::query::dupes::Detection;
use crate::query::dupes::corpus::Corpus;
use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use diff::Run;
use tokens::Side;

pub(crate) struct Change {
    old: Side,
    new: Side,
    /// For each new token, the old one that it is.
    origin: Links,
    /// For each old token, the new one that it is.
    fate: Links,
}

/// From the tokens of one side to those of the other.
struct Links(Vec<u32>);

impl Links {
    const NONE: u32 = u32::MAX;

    fn get(&self, at: usize) -> Option<usize> {
        (self.0[at] != Self::NONE).then_some(self.0[at] as usize)
    }

    /// The longest stretches of `range` that have no links.
    fn unlinked(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let mut end = range.start;
        self.0[range].chunk_by(|a, b| (*a == Self::NONE) == (*b == Self::NONE)).filter_map(
            move |same| {
                end += same.len();
                (same[0] == Self::NONE).then(|| end - same.len()..end)
            },
        )
    }
}

impl Change {
    pub fn new(now: &Corpus, base: &Base, cancel: &Cancel) -> Result<Self> {
        let changed = base.changed.iter().filter_map(|path| now.position(path));
        let new = Side::read(now, changed.map(|at| now.source(at).clone()).collect(), cancel)?;
        let old = Side::read(now, base.old_versions.clone(), cancel)?;
        let align = |(from, to): (&tokens::File, &tokens::File)| {
            let kept = diff::kept(&old.tokens[from.tokens.clone()], &new.tokens[to.tokens.clone()]);
            let (old, new) = (from.tokens.start, to.tokens.start);
            kept.into_iter().map(move |run| Run { old: old + run.old, new: new + run.new, ..run })
        };
        let kept: Vec<_> = pairs::pair(&old, &new).into_par_iter().flat_map_iter(align).collect();
        cancel.check()?;
        let unlinked = |side: &Side| Links(vec![Links::NONE; side.tokens.len()]);
        let mut change = Self { origin: unlinked(&new), fate: unlinked(&old), old, new };

        // A block that is moved to where another stood shares scraps with that one. So short runs
        // count only where no move explains the tokens better.
        let (short, long): (Vec<_>, Vec<_>) =
            kept.into_iter().partition(|run| run.length <= diff::MOST_BY_CHANCE);
        long.into_iter().for_each(|run| change.link(run));
        change.pair_moves(now.rules.min_tokens);
        short.into_iter().for_each(|run| change.link(run));
        Ok(change)
    }

    /// Links those of the tokens that are not linked yet.
    fn link(&mut self, Run { old, new, length }: Run) {
        for (old, new) in (old..old + length).zip(new..) {
            if self.fate.get(old).or(self.origin.get(new)).is_none() {
                (self.fate.0[old], self.origin.0[new]) = (new as u32, old as u32);
            }
        }
    }

    /// For each copy in `group`, whether this change wrote it.
    pub fn wrote(&self, group: &Group, detection: &Detection) -> Vec<bool> {
        let rules = detection.corpus.rules;
        let places: Vec<_> =
            group.copies.iter().map(|copy| locate(&self.new, copy, detection)).collect();
        let is_new = |(at, place): (usize, &Option<Range<usize>>)| {
            let Some(place) = place.clone() else { return false };
            let tokens =
                place.clone().map(|at| (self.new.tokens[at].kind, self.origin.get(at).is_none()));
            let freshness = Freshness::of(tokens, group, rules);
            let others = places.iter().enumerate().filter(|&(other, _)| other != at);
            let mut others = others.filter_map(|(_, other)| other.clone());
            freshness.holds_a_block
                || (freshness.is_mostly_fresh
                    && !others
                        .any(|other| self.were_copies([place.clone(), other], rules.min_tokens)))
        };
        places.iter().enumerate().map(is_new).collect()
    }

    /// Whether two stretches of new tokens were edited from old ones that were equal, and long enough
    /// for that to mean something. However large the edit, it then added no copy.
    fn were_copies(&self, places: [Range<usize>; 2], min_tokens: usize) -> bool {
        let before = |place: Range<usize>| {
            let origins: Vec<_> = place.filter_map(|at| self.origin.get(at)).collect();
            let (&first, &last) = origins.first().zip(origins.last())?;
            let is_in_one_piece =
                origins.is_sorted() && self.old.file_of(first).tokens.contains(&last);
            (is_in_one_piece && 3 * origins.len() >= min_tokens).then_some(first..last + 1)
        };
        let [Some(a), Some(b)] = places.map(before) else { return false };
        a.len() == b.len() && self.old.symbols(a).eq(self.old.symbols(b))
    }
}

/// The tokens of `side` that are this copy, if it lies in a changed file.
fn locate(side: &Side, copy: &Range<TokenIndex>, detection: &Detection) -> Option<Range<usize>> {
    let file = &side.file(&detection.source_of(copy).path)?.tokens;
    let start = file.start + detection.sequence.index_in_file(copy.start);
    // A file that is written during the run may have become shorter.
    Some(start.min(file.end)..file.end.min(start + copy.len())).filter(|place| !place.is_empty())
}
