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

mod counterparts;
mod diff;
pub(crate) mod diverged;
mod edges;
mod ends;
mod fates;
mod moves;
mod pairs;
mod shown;
mod spots;
mod tokens;

use std::ops::Range;

use foldhash::HashMap;
use rayon::prelude::*;

use super::freshness::Freshness;
use super::history::Base;
use crate::Result;
use crate::cancel::Cancel;
use crate::query::dupes::Detection;
use crate::query::dupes::corpus::Corpus;
use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use crate::query::dupes::options::Rules;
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
            let kept = diff::kept(
                &old.tokens[from.tokens.clone()],
                &new.tokens[to.tokens.clone()],
                cancel,
            )?;
            let (old, new) = (from.tokens.start, to.tokens.start);
            Ok(kept
                .into_iter()
                .map(|run| Run { old: old + run.old, new: new + run.new, ..run })
                .collect())
        };
        let kept: Vec<Vec<Run>> =
            pairs::pair(&old, &new).into_par_iter().map(align).collect::<Result<_>>()?;
        let unlinked = |side: &Side| Links(vec![Links::NONE; side.tokens.len()]);
        let mut change = Self { origin: unlinked(&new), fate: unlinked(&old), old, new };

        // A block that is moved to where another stood shares scraps with that one. So short runs
        // count only where no move explains the tokens better.
        let (short, long): (Vec<_>, Vec<_>) =
            kept.into_iter().flatten().partition(|run| run.length <= diff::MOST_BY_CHANCE);
        long.into_iter().for_each(|run| change.link(run));
        change.pair_moves(now.rules.min_tokens, cancel)?;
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
        // However large an edit is, it adds no copy if it is made to two stretches that were equal.
        let past = |place: &Option<Range<usize>>| self.past_of(place.clone()?, rules.min_tokens);
        let (pasts, mut counts) = (Vec::from_iter(places.iter().map(past)), HashMap::default());
        pasts.iter().flatten().for_each(|past| *counts.entry(past).or_insert(0) += 1);
        let is_new = |(place, past): (&Option<Range<usize>>, &Option<Vec<u32>>)| {
            let Some(place) = place.clone() else { return false };
            let freshness = self.freshness(place, group, rules);
            let was_a_copy = past.as_ref().is_some_and(|past| counts[past] > 1);
            freshness.holds_a_block || (freshness.is_mostly_fresh && !was_a_copy)
        };
        let mut wrote = Vec::from_iter(places.iter().zip(&pasts).map(is_new));
        // A diff can take either of two copies in a file for the old one. A new comment says which is not.
        let file = |at: usize| detection.sequence.source_of(group.copies[at].start);
        for (at, copy) in group.copies.iter().enumerate() {
            let reason = detection.accepted.reason(copy, &detection.sequence);
            let is_twin = |&other: &usize| {
                wrote[other]
                    && file(other) == file(at)
                    && !detection.is_accepted(&group.copies[other])
            };
            if !wrote[at]
                && reason.is_some_and(|reason| self.wrote_accept(reason))
                && let Some(twin) = (0..wrote.len()).find(is_twin)
            {
                wrote.swap(at, twin);
            }
        }
        wrote
    }

    /// Whether more `strdb:accept` comments give this reason than did before.
    pub fn wrote_accept(&self, reason: &str) -> bool {
        let count = |side: &Side| {
            let all = side.files.iter().flat_map(|file| &file.structure.accepts);
            all.filter(|accept| accept.reason.as_deref() == Some(reason)).count()
        };
        count(&self.new) > count(&self.old)
    }

    /// How many tokens of this `copy` of a group come before the most that the change wrote in a row.
    pub fn fresh_from(&self, group: &Group, copy: usize, detection: &Detection) -> usize {
        let place = locate(&self.new, &group.copies[copy], detection);
        place.map_or(0, |place| self.freshness(place, group, detection.corpus.rules).fresh_from)
    }

    fn freshness(&self, place: Range<usize>, group: &Group, rules: &Rules) -> Freshness {
        let tokens = place.map(|at| (self.new.tokens[at].kind, self.origin.get(at).is_none()));
        Freshness::of(tokens, group, rules)
    }

    /// The old tokens that these new ones were edited from, if enough are left for that to mean something.
    fn past_of(&self, place: Range<usize>, min_tokens: usize) -> Option<Vec<u32>> {
        let origins: Vec<_> = place.filter_map(|at| self.origin.get(at)).collect();
        let (&first, &last) = origins.first().zip(origins.last())?;
        let is_in_one_piece = origins.is_sorted() && self.old.file_of(first).tokens.contains(&last);
        (is_in_one_piece && 3 * origins.len() >= min_tokens)
            .then(|| self.old.symbols(first..last + 1).collect())
    }
}

/// The tokens of `side` that are this copy, if it lies in a changed file.
fn locate(side: &Side, copy: &Range<TokenIndex>, detection: &Detection) -> Option<Range<usize>> {
    let file = &side.file(&detection.source_of(copy).path)?.tokens;
    let start = file.start + detection.sequence.index_in_file(copy.start);
    // A file that is written during the run may have become shorter.
    Some(start.min(file.end)..file.end.min(start + copy.len())).filter(|place| !place.is_empty())
}
