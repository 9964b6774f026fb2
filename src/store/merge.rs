//! Merging the newest segments into one, which drops the files they mask.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use parking_lot::Mutex;
use rayon::prelude::*;

use super::database::{Reader, Transaction};
use super::postings::{self, PostingsBuilder};
use super::run::Cursor;
use super::segment::{LiveSegment, RunKind, Segment, Tally};
use crate::Result;
use crate::cancel::Cancel;

#[derive(Clone, Copy)]
pub(super) struct Size {
    pub blocks: usize,
    pub pages: usize,
    pub dead_pages: usize,
}

/// The policy: which segment to merge with all newer ones. Each is kept over four times the size
/// of the newer ones together, so there are O(log n) of them, and at most an eighth dead.
pub(super) fn first_to_merge(sizes: &[Size]) -> Option<usize> {
    let mut newer: usize = sizes.iter().map(|size| size.blocks + 1).sum();
    sizes.iter().position(|size| {
        newer -= size.blocks + 1;
        size.blocks < 4 * newer || size.dead_pages * 8 > size.pages
    })
}

pub(super) fn merge(
    reader: &Reader,
    transaction: &mut Transaction,
    inputs: &[LiveSegment],
    id: u64,
    cancel: &Cancel,
) -> Result<Segment> {
    let live =
        inputs.iter().flat_map(|input| (0..input.file_count()).flat_map(|f| input.record(f)));
    let shared = Mutex::new(&mut *transaction);
    let merge_run = |kind| {
        let (numbers, universe) = renumber(inputs, kind);
        let (mut output, mut buffer) = (PostingsBuilder::new(universe), Vec::new());
        for_each_key(reader, inputs, kind, |key, entries| {
            let mut sum = Tally::default();
            for entry in entries {
                let (value, numbers) = (entry.cursor.value(), &numbers[entry.input]);
                let keep = |old: usize| output.members.extend(numbers[old]);
                let read = match kind {
                    RunKind::Dictionary => Tally::decode(value).map(|tally| sum += tally),
                    _ => postings::for_each(value, numbers.len(), keep),
                };
                read.ok_or_else(|| reader.malformed("an entry"))?;
            }
            match kind {
                RunKind::Dictionary => sum.push(key, &mut output.run, &mut buffer),
                _ => output.end_list(key),
            }
            cancel.check()?;
            if output.run.wants_spill() {
                output.run.spill(kind.run_id(id), &mut shared.lock())
            } else {
                Ok(())
            }
        })?;
        Ok(output.run)
    };
    let runs: Vec<_> = RunKind::ALL.into_par_iter().map(merge_run).collect::<Result<_>>()?;
    let merged = Segment::new(id, live).write(transaction, runs)?;
    inputs.iter().try_for_each(|input| input.remove(transaction))?;
    Ok(merged)
}

/// For each input, the new number of each of its pages or files; and how many are left in all.
fn renumber(inputs: &[LiveSegment], kind: RunKind) -> (Vec<Vec<Option<u32>>>, usize) {
    let mut next = 0..;
    let mut numbers = vec![Vec::new(); inputs.len()];
    for (input, numbers) in inputs.iter().zip(&mut numbers) {
        for file in 0..input.file_count() {
            let count = if kind == RunKind::Grams { input.pages_of(file).len() } else { 1 };
            numbers.extend((0..count).map(|_| input.record(file).and_then(|_| next.next())));
        }
    }
    (numbers, next.start as usize)
}

struct Entry<'a> {
    cursor: Cursor<'a>,
    input: usize,
}

impl Entry<'_> {
    fn order(&self) -> Reverse<(&[u8], usize)> {
        Reverse((self.cursor.key(), self.input))
    }
}

impl Ord for Entry<'_> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.order().cmp(&other.order())
    }
}

impl PartialOrd for Entry<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Entry<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.order() == other.order()
    }
}

impl Eq for Entry<'_> {}

/// Visits each key of any input in order, with its entries from the oldest input on.
fn for_each_key(
    reader: &Reader,
    inputs: &[LiveSegment],
    kind: RunKind,
    mut visit: impl FnMut(&[u8], &[Box<Entry>]) -> Result<()>,
) -> Result<()> {
    let open = |(input, segment): (usize, &LiveSegment)| {
        let run = segment.run(kind);
        Box::new(Entry { cursor: run.cursor(reader, 0..run.block_count()), input })
    };
    let mut current: Vec<_> = inputs.iter().enumerate().map(open).collect();
    let mut waiting = BinaryHeap::new();
    loop {
        for mut entry in current.drain(..) {
            if entry.cursor.advance()? {
                waiting.push(entry);
            }
        }
        let Some(first) = waiting.pop() else { return Ok(()) };
        current.push(first);
        while let Some(next) =
            waiting.peek_mut().filter(|e| e.cursor.key() == current[0].cursor.key())
        {
            current.push(PeekMut::pop(next));
        }
        visit(current[0].cursor.key(), &current)?;
    }
}

#[test]
fn segments_stay_few_and_mostly_alive() {
    let size = |blocks, dead_pages| Size { blocks, pages: 80, dead_pages };
    assert_eq!(first_to_merge(&[]), None);
    assert_eq!(first_to_merge(&[size(900, 10), size(50, 0), size(3, 0)]), None);
    assert_eq!(first_to_merge(&[size(900, 10), size(3, 0), size(3, 0)]), Some(1));
    assert_eq!(first_to_merge(&[size(90, 0), size(90, 0), size(3, 0)]), Some(0));
    assert_eq!(first_to_merge(&[size(900, 11)]), Some(0));
}
