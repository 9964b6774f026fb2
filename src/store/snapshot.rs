//! Snapshots: the index as one commit left it. Holding one keeps the files of merged segments on the
//! disk, so a query holds one only while it computes, never while it waits for its reader.

use std::ops::Range;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use super::database::{Reader, Table};
use super::definitions::Names;
use super::dictionary::Dictionary;
use super::page::Page;
use super::segment::{Head, Segment};
use super::stream::Stream;
use super::{Content, Holding, Record, compression, postings};
use crate::cancel::Cancel;
use crate::strings::Trie;
use crate::text::decode::Form;
use crate::text::fingerprints::{HASH_BYTES, StoredMarks};
use crate::{Error, Result};

/// Enough to be worth handing to another thread.
const LOOKUPS_TOGETHER: usize = 128;
const BLOCKS_TOGETHER: usize = 128;

pub(crate) struct Snapshot {
    /// Reads the root's own file, which has this inode.
    pub(super) reader: Reader,
    pub inode: u64,
    pub holdings: Vec<Holding>,
    pub(super) corrections: Vec<Arc<Dictionary>>,
}

/// What is stored for one version of one file.
pub(crate) struct StoredText<'a> {
    segment: &'a Segment,
    slot: usize,
    is_decoded: bool,
    pub pages: &'a [Page],
}

impl StoredText<'_> {
    /// Appends a page's array to `out`.
    pub fn read_array(&self, page: &Page, out: &mut Vec<u8>) -> Result<()> {
        let [array, _] = self.places(page);
        self.segment.stream(Stream::Arrays).read(array, out)
    }

    /// Appends a page's text to `out`. Only that of a decoded file is stored.
    pub fn read_decoded(&self, page: &Page, out: &mut Vec<u8>) -> Result<()> {
        let [_, text] = self.places(page);
        self.segment.stream(Stream::Arrays).read(text, out)
    }

    /// Where a page's array is in the stream, and where its text, which ends where the next array begins.
    fn places(&self, page: &Page) -> [Range<u64>; 2] {
        let part = self.segment.part(Stream::Arrays, self.slot);
        let start_of = |page: &Page| part.start + u64::from(page.array_start);
        let next = self.pages.partition_point(|own| own.offset <= page.offset);
        let end = self.pages.get(next).map_or(part.end, start_of);
        let middle = end.saturating_sub(if self.is_decoded { page.length.into() } else { 0 });
        [start_of(page)..middle, middle..end]
    }
}

impl Snapshot {
    /// The first read that failed, in any of its files.
    pub fn failure(&self) -> Option<Error> {
        let segments = self.holdings.iter().map(|holding| &holding.segment.reader);
        segments.chain([&self.reader]).find_map(Reader::failure)
    }

    /// Fails if this version of the file is no longer stored.
    pub fn text(&self, record: &Record) -> Result<StoredText<'_>> {
        let mut holdings = self.holdings.iter();
        let found =
            holdings.find_map(|holding| Some((holding, holding.numbering.slot_of(record.id)?)));
        let (holding, slot) =
            found.ok_or_else(|| Error::Storage("a file is no longer in it".into()))?;
        let pages = &holding.segment.head.pages[holding.numbering.pages_of(slot)];
        let is_decoded = matches!(record.content, Content::Text { form: Form::Decoded, .. });
        Ok(StoredText { segment: &holding.segment, slot, is_decoded, pages })
    }

    /// Visits a file's identifiers and their counts, in byte order.
    pub fn identifiers(&self, record: &Record, visit: impl FnMut(&[u8], u32)) -> Result<()> {
        let StoredText { segment, slot, .. } = self.text(record)?;
        let trie = compression::expand(segment.read(Stream::Tries, slot)?);
        trie.and_then(|trie| Trie::walk_encoded(&trie, visit))
            .ok_or_else(|| segment.reader.malformed("a trie"))
    }

    pub fn marks(&self, record: &Record) -> Result<StoredMarks> {
        let StoredText { segment, slot, .. } = self.text(record)?;
        let marks = StoredMarks::decode(&segment.read(Stream::Marks, slot)?);
        marks.ok_or_else(|| segment.reader.malformed("a list of fingerprints"))
    }

    /// The true counts are the sum of these, each of which its reader reads.
    pub fn dictionaries(&self) -> impl Iterator<Item = (&Dictionary, &Reader)> {
        let segments =
            self.holdings.iter().map(|own| (&own.segment.head.dictionary, &own.segment.reader));
        segments.chain(self.corrections.iter().map(|own| (&**own, &self.reader)))
    }

    /// The files that hold any of these fingerprints.
    pub fn files_with_marks(&self, mut hashes: Vec<u64>) -> Result<Vec<&Arc<Record>>> {
        // In order, each lookup goes most of the way that the last one went.
        hashes.sort_unstable();
        let mut found = Vec::new();
        for holding in &self.holdings {
            let Segment { head, reader, .. } = &*holding.segment;
            let none = || FixedBitSet::with_capacity(holding.slot_count());
            let add_holders = |mut slots, hashes: &[u64]| {
                let keys = hashes.iter().map(|hash| -> [u8; HASH_BYTES] {
                    *hash.to_be_bytes().last_chunk().expect("a fingerprint is cut from a u64")
                });
                let add = |list: &[u8]| postings::add_to(list, &mut slots);
                head.marks.look_up(reader, keys, add).map(|()| slots)
            };
            let parts = hashes.par_chunks(LOOKUPS_TOGETHER).try_fold(none, add_holders);
            let slots = parts.try_reduce(none, |a, b| Ok(&a | &b))?;
            found.extend(slots.ones().filter_map(|slot| holding.record(slot)));
        }
        Ok(found)
    }

    /// Visits the key and the value of some defined names. Each thread has a state of its own, which `start`
    /// makes, and all of those are returned. `visit` returns `None` for a value that is malformed.
    pub fn definitions<State: Send>(
        &self,
        names: Names,
        cancel: &Cancel,
        start: impl Fn() -> State + Sync + Send,
        visit: impl Fn(&mut State, &Holding, &[u8], &[u8]) -> Option<()> + Sync,
    ) -> Result<Vec<State>> {
        let (keys, mut states) = (names.keys(), Vec::new());
        let needed = if let Names::Having(characters) = names { characters } else { 0 };
        for holding in &self.holdings {
            let Segment { head: Head { definitions: run, .. }, reader, .. } = &*holding.segment;
            let all = run.blocks(&keys.start, &keys.end);
            let blocks =
                all.clone().zip(run.weights(all)).filter(|(_, has)| has & needed == needed);
            let blocks = Vec::from_iter(blocks.map(|(block, _)| block));
            let scan = |mut state: State, blocks: &[usize]| {
                cancel.check()?;
                let visit = |key: &[u8], value: &[u8]| visit(&mut state, holding, key, value);
                run.scan_blocks(reader, blocks.iter().copied(), (&keys.start, &keys.end), visit)?;
                Ok(state)
            };
            match blocks.len() {
                0 => {}
                1..=BLOCKS_TOGETHER => states.push(scan(start(), &blocks)?),
                _ => states.extend(
                    blocks
                        .par_chunks(BLOCKS_TOGETHER)
                        .try_fold(&start, scan)
                        .collect::<Result<Vec<_>>>()?,
                ),
            }
        }
        Ok(states)
    }

    /// Reads every value that the index should hold, which verifies its checksum. It goes on past a
    /// damaged segment, so that each is found.
    pub fn verify(&self) -> Result<()> {
        let outcomes: Vec<_> =
            self.holdings.par_iter().map(|holding| holding.segment.verify()).collect();
        outcomes.into_iter().collect::<Result<()>>()?;
        Table::OF_ROOT.iter().try_for_each(|&table| self.reader.for_each(table, |_| Ok(())))
    }
}

impl Holding {
    /// About how many bytes [`add_pages_with`](Self::add_pages_with) would go through.
    pub fn cost_of_grams(&self, keys: &Range<u32>) -> usize {
        let run = &self.segment.head.grams;
        let blocks = run.blocks(&keys.start.to_be_bytes(), &keys.end.to_be_bytes());
        run.weights(blocks).map(|longest| 1024 + longest as usize).sum()
    }

    /// Adds to `pages` those that are filed under a key in the range that `is_wanted`.
    pub fn add_pages_with(
        &self,
        keys: &Range<u32>,
        is_wanted: impl Fn(u32) -> bool,
        pages: &mut FixedBitSet,
    ) -> Result<()> {
        let keys = (&keys.start.to_be_bytes()[..], &keys.end.to_be_bytes()[..]);
        self.segment.head.grams.scan(&self.segment.reader, keys, |key, list| {
            let is_wanted = is_wanted(u32::from_be_bytes(key.try_into().ok()?));
            if is_wanted { postings::add_to(list, pages) } else { Some(()) }
        })
    }
}
