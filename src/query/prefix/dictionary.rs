//! Best-first search in the merged dictionary. The keys under a prefix are cut into spans of one
//! block each; the greatest count in each block bounds a span, and most are never read.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Bound, Range};

use fst::Automaton;
use fst::automaton::AlwaysMatch;
use rayon::prelude::*;

use super::typos::Near;
use super::{Corrections, Identifier, Spellings};
use crate::Result;
use crate::cancel::Cancel;
use crate::store::dictionary::accepts;
use crate::store::run::Run;
use crate::store::{Snapshot, Tally};
use crate::strings::common_prefix;

/// The spans that are read side by side. More would be read in vain, once the best are known.
const SPANS_AT_ONCE: usize = 32;

/// The keys from `start` up to but not including `end`.
struct Span {
    start: Vec<u8>,
    end: Vec<u8>,
    /// No identifier in the span is more frequent.
    bound: i64,
}

struct Dictionary<'a> {
    snapshot: Option<&'a Snapshot>,
    corrections: &'a Corrections,
}

pub(super) fn best(
    snapshot: Option<&Snapshot>,
    corrections: &Corrections,
    spellings: &Spellings,
    limit: usize,
    cancel: &Cancel,
) -> Result<Vec<Identifier>> {
    let dictionary = Dictionary { snapshot, corrections };
    let prefixes = dictionary.prefixes(spellings)?;
    let spans = prefixes.iter().flat_map(|prefix| dictionary.spans(prefix, &AlwaysMatch));
    let mut found = dictionary.best(spans.collect(), &AlwaysMatch, limit, cancel)?;
    for edits in 1..=spellings.typos {
        if let room @ 1.. = limit - found.len() {
            let near = Near { spellings, edits: edits..=edits };
            found.extend(dictionary.best(dictionary.spans(b"", &near), &near, room, cancel)?);
        }
    }
    Ok(found)
}

/// Whether anything that starts with `head` may be `wanted`.
fn may_lead_to<A: Automaton>(wanted: &A, head: &[u8]) -> bool {
    let step = |state: A::State, &byte| {
        Some(wanted.accept(&state, byte)).filter(|next| wanted.can_match(next))
    };
    head.iter().try_fold(wanted.start(), step).is_some()
}

fn greatest_count(run: &Run, start: &[u8], end: &[u8]) -> i64 {
    run.weights(run.blocks(start, end)).max().unwrap_or(0).into()
}

/// Just past every key with this prefix, since no UTF-8 holds 0xff.
fn end_of(prefix: &[u8]) -> Vec<u8> {
    [prefix, &[0xff]].concat()
}

impl Dictionary<'_> {
    fn best(
        &self,
        mut spans: Vec<Span>,
        wanted: &(impl Automaton + Sync),
        limit: usize,
        cancel: &Cancel,
    ) -> Result<Vec<Identifier>> {
        spans.sort_by(|a, b| (b.bound, &a.start).cmp(&(a.bound, &b.start)));
        // The worst of the best is on top.
        let mut best = BinaryHeap::<(Reverse<i64>, Vec<u8>, i64)>::new();
        let mut rest = &spans[..];
        // The first rounds are small, since each tells the next how much it may pass over.
        for at_once in (1..).map(|round| SPANS_AT_ONCE.min(round)) {
            cancel.check()?;
            let worst = best.peek().filter(|_| best.len() == limit);
            let may_beat = |span: &&Span| {
                worst.is_none_or(|(count, name, _)| {
                    (*count, name) >= (Reverse(span.bound), &span.start)
                })
            };
            let count = rest.iter().take(at_once).take_while(may_beat).count();
            let Some(round) = rest.split_off(..count).filter(|round| !round.is_empty()) else {
                break;
            };
            let least = worst.map_or(1, |(Reverse(count), ..)| *count);
            let read = |span: &Span| self.tallies(span, wanted, least);
            let found: Vec<_> =
                round.par_iter().with_min_len(4).map(read).collect::<Result<_>>()?;
            for (name, Tally { count, files }) in found.into_iter().flatten() {
                best.push((Reverse(count), name, files));
                if best.len() > limit {
                    best.pop();
                }
            }
        }
        let identifier = |(Reverse(count), name, files): (Reverse<i64>, Vec<u8>, i64)| Identifier {
            identifier: String::from_utf8_lossy(&name).into_owned(),
            count: count as u64,
            files: files as u64,
        };
        Ok(best.into_sorted_vec().into_iter().map(identifier).collect())
    }

    fn runs(&self) -> impl Iterator<Item = &Run> {
        self.snapshot.into_iter().flat_map(Snapshot::dictionaries).map(|(own, _)| &own.run)
    }

    fn corrections(&self, start: &[u8], end: &[u8]) -> impl Iterator<Item = (&Vec<u8>, &Tally)> {
        self.corrections.range::<[u8], _>((Bound::Included(start), Bound::Excluded(end)))
    }

    /// The spellings of the prefix, less some that no identifier has, so that they stay few.
    fn prefixes(&self, spellings: &Spellings) -> Result<Vec<Vec<u8>>> {
        let mut prefixes = vec![Vec::new()];
        for ways in &spellings.ways {
            let mut longer = Vec::new();
            for (head, way) in
                prefixes.iter().flat_map(|head| ways.iter().map(move |way| (head, way)))
            {
                let prefix = [head, way.encode_utf8(&mut [0; 4]).as_bytes()].concat();
                if ways.len() == 1 || self.has(&prefix)? {
                    longer.push(prefix);
                }
            }
            prefixes = longer;
        }
        Ok(prefixes)
    }

    fn has(&self, prefix: &[u8]) -> Result<bool> {
        let span = self.span(prefix, &end_of(prefix));
        Ok(self.runs().any(|run| run.blocks(prefix, &span.end).len() > 1)
            || !self.tallies(&span, &AlwaysMatch, 1)?.is_empty())
    }

    fn spans(&self, prefix: &[u8], wanted: &impl Automaton) -> Vec<Span> {
        let end = end_of(prefix);
        let largest = self.runs().max_by_key(|run| run.blocks(prefix, &end).len());
        let inner = largest
            .iter()
            .flat_map(|run| run.blocks(prefix, &end).skip(1).map(|at| run.first_key(at)));
        let cuts: Vec<_> = [prefix].into_iter().chain(inner).chain([&end[..]]).collect();
        let is_of_use =
            |[start, end]: &&[&[u8]; 2]| may_lead_to(wanted, &start[..common_prefix(start, end)]);
        cuts.array_windows().filter(is_of_use).map(|[start, end]| self.span(start, end)).collect()
    }

    fn span(&self, start: &[u8], end: &[u8]) -> Span {
        let stored: i64 = self.runs().map(|run| greatest_count(run, start, end)).sum();
        let added = self.corrections(start, end).map(|(_, tally)| tally.count).fold(0, i64::max);
        Span { start: start.to_vec(), end: end.to_vec(), bound: stored + added }
    }

    /// The identifiers in a span that occur at `least` so often.
    fn tallies(
        &self,
        Span { start, end, bound }: &Span,
        wanted: &impl Automaton,
        least: i64,
    ) -> Result<Vec<(Vec<u8>, Tally)>> {
        let (mut names, mut all) = (Vec::new(), Vec::new());
        let mut add = |name: &[u8], tally| {
            all.push((names.len()..names.len() + name.len(), tally));
            names.extend_from_slice(name);
        };
        let corrections = self.corrections(start, end).filter(|(name, _)| accepts(wanted, name));
        corrections.for_each(|(name, &tally)| add(name, tally));
        for (stored, reader) in self.snapshot.into_iter().flat_map(Snapshot::dictionaries) {
            // What the others can add to a name. One that is passed over here falls short with that too.
            let others = bound - greatest_count(&stored.run, start, end);
            stored.search(reader, (start, end), (wanted, least - others), &mut add)?;
        }
        let name = |entry: &(Range<usize>, Tally)| &names[entry.0.clone()];
        all.sort_by_key(name);
        let sums = all.chunk_by(|a, b| name(a) == name(b)).filter_map(|same| {
            let mut sum = Tally::default();
            same.iter().for_each(|&(_, tally)| sum += tally);
            (sum.count >= least).then(|| (name(&same[0]).to_vec(), sum))
        });
        Ok(sums.collect())
    }
}
