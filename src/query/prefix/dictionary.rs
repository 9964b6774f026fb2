//! Best-first search in the merged dictionary. The keys under a prefix are cut into spans of one
//! block each; the greatest count in each block bounds a span, and most are never read.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Bound;

use super::{Corrections, Identifier, Spellings};
use crate::Result;
use crate::cancel::Cancel;
use crate::store::run::Run;
use crate::store::{RunKind, Snapshot, Tally};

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
    let mut spans: Vec<_> =
        dictionary.prefixes(spellings)?.iter().flat_map(|p| dictionary.spans(p)).collect();
    spans.sort_by(|a, b| (b.bound, &a.start).cmp(&(a.bound, &b.start)));

    // The worst of the best is on top.
    let mut best = BinaryHeap::<(Reverse<i64>, Vec<u8>, i64)>::new();
    for span in spans {
        cancel.check()?;
        let worst = best.peek().filter(|_| best.len() == limit);
        if worst.is_some_and(|(count, name, _)| (*count, name) < (Reverse(span.bound), &span.start))
        {
            break;
        }
        for (name, Tally { count, files }) in dictionary.tallies(&span.start, &span.end)? {
            best.extend((count > 0).then_some((Reverse(count), name, files)));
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

/// Just past every key with this prefix, since no UTF-8 holds 0xff.
fn end_of(prefix: &[u8]) -> Vec<u8> {
    [prefix, &[0xff]].concat()
}

impl Dictionary<'_> {
    fn runs(&self) -> impl Iterator<Item = &Run> {
        self.snapshot
            .iter()
            .flat_map(|s| &s.segments)
            .map(|segment| segment.run(RunKind::Dictionary))
    }

    fn corrections(&self, start: &[u8], end: &[u8]) -> impl Iterator<Item = (&Vec<u8>, &Tally)> {
        self.corrections.range::<[u8], _>((Bound::Included(start), Bound::Excluded(end)))
    }

    /// The spellings of the prefix, less some that no identifier has, so that they stay few.
    fn prefixes(&self, spellings: &Spellings) -> Result<Vec<Vec<u8>>> {
        let mut prefixes = vec![Vec::new()];
        for ways in &spellings.0 {
            let mut longer = Vec::new();
            for (head, way) in
                prefixes.iter().flat_map(|head| ways.iter().map(move |way| (head, way)))
            {
                let prefix = [head, way.as_bytes()].concat();
                if ways.len() == 1 || self.has(&prefix)? {
                    longer.push(prefix);
                }
            }
            prefixes = longer;
        }
        Ok(prefixes)
    }

    fn has(&self, prefix: &[u8]) -> Result<bool> {
        let end = end_of(prefix);
        Ok(self.runs().any(|run| run.blocks(prefix, &end).len() > 1)
            || !self.tallies(prefix, &end)?.is_empty())
    }

    fn spans(&self, prefix: &[u8]) -> Vec<Span> {
        let end = end_of(prefix);
        let largest = self.runs().max_by_key(|run| run.blocks(prefix, &end).len());
        let inner = largest
            .iter()
            .flat_map(|run| run.blocks(prefix, &end).skip(1).map(|at| run.first_key(at)));
        let cuts: Vec<_> = [prefix].into_iter().chain(inner).chain([&end[..]]).collect();
        let span = |&[start, end]: &[&[u8]; 2]| {
            let stored = self.runs().flat_map(|run| run.weights(run.blocks(start, end)).max());
            let added =
                self.corrections(start, end).map(|(_, tally)| tally.count).fold(0, i64::max);
            Span {
                start: start.to_vec(),
                end: end.to_vec(),
                bound: stored.map(i64::from).sum::<i64>() + added,
            }
        };
        cuts.array_windows().map(span).collect()
    }

    fn tallies(&self, start: &[u8], end: &[u8]) -> Result<Vec<(Vec<u8>, Tally)>> {
        let mut all: Vec<_> =
            self.corrections(start, end).map(|(name, &t)| (name.clone(), t)).collect();
        for (snapshot, run) in self.runs().filter_map(|run| self.snapshot.zip(Some(run))) {
            run.scan(&snapshot.reader, (start, end), |name, value| {
                Tally::decode(value).map(|tally| all.push((name.to_vec(), tally)))
            })?;
        }
        all.sort_by(|a, b| a.0.cmp(&b.0));
        all.dedup_by(|next, first| {
            let is_same = next.0 == first.0;
            if is_same {
                first.1 += next.1;
            }
            is_same
        });
        Ok(all)
    }
}
