//! Runs a plan against the postings, to find the pages that may hold a match.

use std::ops::Range;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use super::condition::Condition;
use super::plan::Plan;
use crate::query::discard::discard;
use crate::store::{Holding, Numbering, Record, Snapshot};
use crate::text::grams::{self, Symbol};
use crate::{Result, paths};

/// What ruling out a page is worth, in bytes of postings read.
const WORTH_OF_PAGE: usize = 1024;
/// A lookup of this cost takes less time than the daemon's answer takes to arrive, so it is always made.
const CHEAP_LOOKUP: usize = 1 << 16;
/// A lookup by shape may well rule out nothing, so it may cost only this fraction of what it could save.
const LONG_SHOT: usize = 16;
/// The grams that are looked up for one string: after so many, the rest rule out next to nothing.
const MOST_GRAMS: usize = 24;
/// Among this many alternatives the lookups outweigh the search, and each gets fewer.
const MANY_ALTERNATIVES: usize = 64;
const FEW_GRAMS: usize = 5;
/// The rarest grams of a string, which are looked up even when few pages are left.
const SURE_GRAMS: usize = 3;
/// The grams of a very long string that are weighed.
const MOST_WEIGHED: usize = 256;

pub(super) struct Candidate {
    pub record: Arc<Record>,
    /// Its part of [`Candidates::numbers`].
    pages: Range<usize>,
}

/// What the postings let through: a list if that is short, and otherwise a set of pages for each
/// segment, to be asked file by file. Listing most of a tree costs more than a quick search does.
#[derive(Default)]
pub(super) struct Candidates {
    /// In path order.
    pub listed: Vec<Candidate>,
    /// The pages of each of those, ascending.
    numbers: Vec<u32>,
    sets: Vec<(Arc<Numbering>, FixedBitSet)>,
    pub page_count: usize,
}

impl Candidates {
    pub fn are_listed(&self) -> bool {
        self.sets.is_empty()
    }

    pub fn listed_pages(&self, candidate: &Candidate) -> &[u32] {
        &self.numbers[candidate.pages.clone()]
    }

    /// Now and then, [fetches](Record::fetch) the records that a walk comes to after this listed one.
    pub fn fetch_after(&self, candidate: &Candidate) {
        let at = self.listed.element_offset(candidate).unwrap_or(0);
        if at.is_multiple_of(Record::FETCHED_TOGETHER) {
            let next = self.listed[at..].iter().skip(1).take(Record::FETCHED_TOGETHER);
            Record::fetch(next.map(|own| &own.record));
        }
    }

    /// The pages of a file, when they are not listed.
    pub fn pages_of(&self, record: &Record) -> Vec<u32> {
        let find = |(numbering, pages): &(Arc<Numbering>, FixedBitSet)| {
            let own = numbering.pages_of(numbering.slot_of(record.id)?);
            Some(
                (0..)
                    .zip(own)
                    .filter(|&(_, page)| pages.contains(page))
                    .map(|(at, _)| at)
                    .collect(),
            )
        };
        self.sets.iter().find_map(find).unwrap_or_default()
    }
}

impl Drop for Candidates {
    fn drop(&mut self) {
        discard(std::mem::take(&mut self.listed));
    }
}

/// If `spans_lines`, a match may span pages too, and a file's pages stand or fall together. Up to
/// `most_percent` of the pages are listed.
pub(super) fn find(
    snapshot: &Snapshot,
    plan: &Plan,
    spans_lines: bool,
    most_percent: usize,
) -> Result<Candidates> {
    let mut sets = Vec::new();
    for holding in snapshot.holdings.iter().filter(|own| own.numbering.page_count() > 0) {
        let sieve = Sieve { holding, spans_lines };
        let mut pages = sieve.no_pages();
        pages.insert_range(..);
        sieve.narrow(&plan.condition, &mut pages, MOST_GRAMS)?;
        if plan.folds_to_ascii {
            let keys = grams::FOLDS_TO_ASCII..grams::FOLDS_TO_ASCII + 1;
            holding.add_pages_with(&keys, |_| true, &mut pages)?;
            sieve.widen(&mut pages);
        }
        sets.push((holding, pages));
    }
    let total: usize = sets.iter().map(|(_, pages)| pages.len()).sum();
    let page_count: usize = sets.iter().map(|(_, pages)| pages.count_ones(..)).sum();
    if 100 * page_count > most_percent * total {
        let sets = sets.into_iter().map(|(own, pages)| (own.numbering.clone(), pages)).collect();
        return Ok(Candidates { listed: Vec::new(), numbers: Vec::new(), sets, page_count });
    }
    let (mut listed, mut numbers) = (Vec::new(), Vec::with_capacity(page_count));
    sets.iter().for_each(|(holding, pages)| list(holding, pages, &mut listed, &mut numbers));
    listed.sort_by(|a, b| paths::compare(&a.record.path, &b.record.path));
    Ok(Candidates { listed, numbers, sets: Vec::new(), page_count })
}

/// Adds the files that have these `pages` to `listed`, and the pages' numbers within them to `numbers`.
fn list(
    holding: &Holding,
    pages: &FixedBitSet,
    listed: &mut Vec<Candidate>,
    numbers: &mut Vec<u32>,
) {
    let (mut pages, mut slots, mut slot) = (pages.ones().peekable(), Vec::new(), 0);
    while let Some(&first) = pages.peek() {
        slot = holding.numbering.slot_from(slot, first);
        let (own, start) = (holding.numbering.pages_of(slot), numbers.len());
        let own_pages = std::iter::from_fn(|| pages.next_if(|page| own.contains(page)));
        numbers.extend(own_pages.map(|page| (page - own.start) as u32));
        slots.push((slot, start..numbers.len()));
    }
    for slots in slots.chunks(Record::FETCHED_TOGETHER) {
        Record::fetch(slots.iter().filter_map(|(slot, _)| holding.record(*slot)));
        listed.extend(slots.iter().filter_map(|(slot, pages)| {
            Some(Candidate { record: holding.record(*slot)?.clone(), pages: pages.clone() })
        }));
    }
}

struct Sieve<'a> {
    holding: &'a Holding,
    spans_lines: bool,
}

impl Sieve<'_> {
    fn no_pages(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.holding.numbering.page_count())
    }

    /// Takes out of `pages` some of those that fail `condition`. Stopping early only leaves more.
    fn narrow(
        &self,
        condition: &Condition,
        pages: &mut FixedBitSet,
        most_grams: usize,
    ) -> Result<()> {
        match condition {
            _ if pages.is_clear() => {}
            Condition::Text { symbols, ends_word } => {
                self.keep_holding(symbols, *ends_word, pages, most_grams)?;
                self.widen(pages);
            }
            Condition::Shape(keys) => {
                self.keep_filed(std::slice::from_ref(keys), |_| true, pages)?
            }
            Condition::Grams(sets) => {
                self.keep_filed(&Vec::from_iter(sets.ranges()), |key| sets.contains(key), pages)?;
            }
            Condition::All(parts) => {
                let length = |part: &Condition| match part {
                    Condition::Text { symbols, .. } => symbols.len(),
                    Condition::Grams(_) => 0,
                    _ => grams::LENGTH,
                };
                let mut parts: Vec<_> = parts.iter().collect();
                parts.sort_by_key(|part| std::cmp::Reverse(length(part)));
                parts.iter().try_for_each(|part| self.narrow(part, pages, most_grams))?;
            }
            Condition::Any(parts) => {
                let most_grams =
                    if parts.len() > MANY_ALTERNATIVES { FEW_GRAMS } else { most_grams };
                let add = |mut union: FixedBitSet, part| {
                    let mut own = pages.clone();
                    own.difference_with(&union);
                    self.narrow(part, &mut own, most_grams)?;
                    union.union_with(&own);
                    Ok(union)
                };
                let unions = parts.par_iter().with_min_len(32).try_fold(|| self.no_pages(), add);
                *pages = unions.try_reduce(|| self.no_pages(), |a, b| Result::Ok(&a | &b))?;
            }
        }
        Ok(())
    }

    fn keep_holding(
        &self,
        symbols: &[Symbol],
        ends_word: bool,
        pages: &mut FixedBitSet,
        most_grams: usize,
    ) -> Result<()> {
        let windows = symbols.windows(grams::LENGTH.min(symbols.len())).take(MOST_WEIGHED);
        let mut lookups: Vec<Vec<Range<u32>>> =
            windows.map(|gram| vec![grams::keys_starting_with(gram)]).collect();
        if ends_word {
            let tail = &symbols[symbols.len().saturating_sub(grams::LENGTH - 1)..];
            if tail.len() == symbols.len() {
                lookups.clear();
            }
            lookups.push(grams::keys_ending_word(tail).into());
        }
        let cost = |keys: &Range<u32>| self.holding.cost_of_grams(keys);
        let mut lookups: Vec<_> =
            lookups.iter().map(|ranges| (ranges.iter().map(cost).sum::<usize>(), ranges)).collect();
        lookups.sort_by_key(|&(cost, ranges)| (cost, ranges[0].start));
        lookups.dedup();
        let mut found = self.no_pages();
        for (done, (cost, ranges)) in lookups.into_iter().take(most_grams).enumerate() {
            let left = pages.count_ones(..);
            // Lists that name each page several times over leave hardly any out.
            let is_dear = cost > CHEAP_LOOKUP && cost > 3 * pages.len();
            if left == 0
                || is_dear
                || (cost > left * WORTH_OF_PAGE && (done >= SURE_GRAMS || cost > CHEAP_LOOKUP))
            {
                break;
            }
            found.clear();
            for keys in ranges {
                self.holding.add_pages_with(keys, |_| true, &mut found)?;
            }
            pages.intersect_with(&found);
        }
        Ok(())
    }

    /// Keeps the pages that are filed under a key in these ranges that `is_wanted`, if that pays.
    fn keep_filed(
        &self,
        ranges: &[Range<u32>],
        is_wanted: impl Fn(u32) -> bool,
        pages: &mut FixedBitSet,
    ) -> Result<()> {
        let cost: usize = ranges.iter().map(|keys| self.holding.cost_of_grams(keys)).sum();
        if cost > CHEAP_LOOKUP.max(pages.count_ones(..) * WORTH_OF_PAGE / LONG_SHOT) {
            return Ok(());
        }
        let mut found = self.no_pages();
        for keys in ranges {
            self.holding.add_pages_with(keys, &is_wanted, &mut found)?;
        }
        pages.intersect_with(&found);
        Ok(())
    }

    fn widen(&self, pages: &mut FixedBitSet) {
        if self.spans_lines {
            let (mut whole, numbering) = (self.no_pages(), &self.holding.numbering);
            for page in pages.ones() {
                if !whole.contains(page) {
                    whole.insert_range(numbering.pages_of(numbering.slot_from(0, page)));
                }
            }
            *pages = whole;
        }
    }
}
