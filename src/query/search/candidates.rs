//! Runs a plan against the postings, to find the pages that may hold a match.

use std::ops::Range;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use super::plan::{Condition, Plan};
use crate::store::{LiveSegment, Record, Snapshot};
use crate::text::grams::{self, Symbol};
use crate::{Result, paths};

/// What ruling out a page is worth, in bytes of postings read.
const WORTH_OF_PAGE: usize = 1024;

pub(super) struct Candidate {
    pub record: Arc<Record>,
    /// Ascending.
    pub pages: Vec<u32>,
}

/// What the postings let through: a list if that is short, and otherwise a set of pages for each
/// segment, to be asked file by file. Listing most of a tree costs more than a quick search does.
#[derive(Default)]
pub(super) struct Candidates {
    /// In path order.
    pub listed: Vec<Candidate>,
    sets: Vec<(LiveSegment, FixedBitSet)>,
    pub page_count: usize,
}

impl Candidates {
    pub fn are_listed(&self) -> bool {
        self.sets.is_empty()
    }

    /// The pages of a file, when they are not listed.
    pub fn pages_of(&self, record: &Record) -> Vec<u32> {
        let find = |(segment, pages): &(LiveSegment, FixedBitSet)| {
            let own = segment.pages_of(segment.position(record.id)?);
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

/// If `spans_lines`, a match may span pages too, and a file's pages stand or fall together. Up to
/// `most_percent` of the pages are listed.
pub(super) fn find(
    snapshot: &Snapshot,
    plan: &Plan,
    spans_lines: bool,
    most_percent: usize,
) -> Result<Candidates> {
    let mut sets = Vec::new();
    for segment in snapshot.segments.iter().filter(|segment| segment.page_count() > 0) {
        let sieve = Sieve { snapshot, segment, spans_lines };
        let mut pages = sieve.no_pages();
        pages.insert_range(..);
        sieve.narrow(&plan.condition, &mut pages, 24)?;
        if plan.folds_to_ascii {
            let keys = grams::FOLDS_TO_ASCII..grams::FOLDS_TO_ASCII + 1;
            snapshot.add_pages_with(segment, &keys, &mut pages)?;
            sieve.widen(&mut pages);
        }
        sets.push((segment.clone(), pages));
    }
    let total: usize = sets.iter().map(|(_, pages)| pages.len()).sum();
    let page_count: usize = sets.iter().map(|(_, pages)| pages.count_ones(..)).sum();
    if 100 * page_count > most_percent * total {
        return Ok(Candidates { listed: Vec::new(), sets, page_count });
    }
    let mut candidates = Vec::new();
    for (segment, pages) in sets {
        let mut pages = pages.ones().peekable();
        while let Some(&first) = pages.peek() {
            let file = segment.file_of(first);
            let own = segment.pages_of(file);
            let numbers = std::iter::from_fn(|| pages.next_if(|page| own.contains(page)));
            let pages = numbers.map(|page| (page - own.start) as u32).collect();
            candidates
                .extend(segment.record(file).cloned().map(|record| Candidate { record, pages }));
        }
    }
    candidates.sort_by(|a, b| paths::compare(&a.record.path, &b.record.path));
    Ok(Candidates { listed: candidates, sets: Vec::new(), page_count })
}

struct Sieve<'a> {
    snapshot: &'a Snapshot,
    segment: &'a LiveSegment,
    spans_lines: bool,
}

impl Sieve<'_> {
    fn no_pages(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.segment.page_count())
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
            Condition::All(parts) => {
                let length = |part: &Condition| match part {
                    Condition::Text { symbols, .. } => symbols.len(),
                    _ => grams::LENGTH,
                };
                let mut parts: Vec<_> = parts.iter().collect();
                parts.sort_by_key(|part| std::cmp::Reverse(length(part)));
                parts.iter().try_for_each(|part| self.narrow(part, pages, most_grams))?;
            }
            Condition::Any(parts) => {
                let most_grams = if parts.len() > 64 { 5 } else { most_grams };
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
        let windows = symbols.windows(grams::LENGTH.min(symbols.len())).take(256);
        let mut lookups: Vec<Vec<Range<u32>>> =
            windows.map(|gram| vec![grams::keys_starting_with(gram)]).collect();
        if ends_word {
            let tail = &symbols[symbols.len().saturating_sub(grams::LENGTH - 1)..];
            if tail.len() == symbols.len() {
                lookups.clear();
            }
            lookups.push(grams::keys_ending_word(tail).into());
        }
        let cost = |keys: &Range<u32>| Snapshot::cost_of_grams(self.segment, keys);
        let mut lookups: Vec<_> =
            lookups.iter().map(|ranges| (ranges.iter().map(cost).sum::<usize>(), ranges)).collect();
        lookups.sort_by_key(|&(cost, ranges)| (cost, ranges[0].start));
        lookups.dedup();
        let mut holding = self.no_pages();
        for (done, (cost, ranges)) in lookups.into_iter().take(most_grams).enumerate() {
            let left = pages.count_ones(..);
            // Lists that name each page several times over leave hardly any out.
            let is_dear = cost > 1 << 16 && cost > 3 * pages.len();
            if left == 0
                || is_dear
                || (cost > left * WORTH_OF_PAGE && (done >= 3 || cost > 1 << 16))
            {
                break;
            }
            holding.clear();
            for keys in ranges {
                self.snapshot.add_pages_with(self.segment, keys, &mut holding)?;
            }
            pages.intersect_with(&holding);
        }
        Ok(())
    }

    fn widen(&self, pages: &mut FixedBitSet) {
        if self.spans_lines {
            let mut whole = self.no_pages();
            for page in pages.ones() {
                if !whole.contains(page) {
                    whole.insert_range(self.segment.pages_of(self.segment.file_of(page)));
                }
            }
            *pages = whole;
        }
    }
}
