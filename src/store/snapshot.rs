//! Snapshots: the index as one commit left it. Holding one keeps redb from reusing pages, so a query
//! holds one only while it computes, never while it waits for its reader.

use std::ops::Range;
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use super::database::{Reader, Table};
use super::page::Page;
use super::{LiveSegment, Record, RunKind, batch, part_key, postings};
use crate::Result;
use crate::strings::{KarpRabin, Trie};
use crate::text::fingerprints::{HASH_BYTES, StoredMarks};

pub(crate) struct Snapshot {
    pub reader: Reader,
    /// Oldest first.
    pub segments: Vec<LiveSegment>,
    pub hasher: KarpRabin,
}

impl Snapshot {
    /// Whether this version of a text file is stored here. A rebuilt index uses its ids afresh, so
    /// the id alone does not say.
    pub fn holds(&self, record: &Record) -> bool {
        let find = |segment: &'_ LiveSegment| {
            let found = segment.record(segment.position(record.id)?)?;
            Some(found.hash == record.hash && found.content == record.content)
        };
        self.segments.iter().find_map(find) == Some(true)
    }

    pub fn with_page<T>(
        &self,
        record: &Record,
        page: u32,
        read: impl FnOnce(Page) -> T,
    ) -> Result<T> {
        let value = self.reader.get(Table::Pages, part_key(record.id.0, page as usize))?;
        Page::decode(&value).map(read).ok_or_else(|| self.reader.malformed("a page"))
    }

    /// Appends a file's whole text to `text`.
    pub fn read_text(&self, record: &Record, text: &mut Vec<u8>) -> Result<()> {
        text.reserve(record.size as usize);
        (0..record.pages())
            .try_for_each(|at| self.with_page(record, at, |page| text.extend_from_slice(page.text)))
    }

    /// Visits a file's identifiers and their counts, in byte order.
    pub fn identifiers(&self, record: &Record, visit: impl FnMut(&[u8], u32)) -> Result<()> {
        let value = self.reader.get(Table::Tries, record.id.0)?;
        Trie::walk_encoded(&value, visit).ok_or_else(|| self.reader.malformed("a trie"))
    }

    pub fn marks(&self, record: &Record) -> Result<StoredMarks> {
        let value = self.reader.get(Table::Marks, record.id.0)?;
        StoredMarks::decode(&value).ok_or_else(|| self.reader.malformed("a list of fingerprints"))
    }

    /// About how many bytes [`add_pages_with`](Self::add_pages_with) would go through.
    pub fn cost_of_grams(segment: &LiveSegment, keys: &Range<u32>) -> usize {
        let run = segment.run(RunKind::Grams);
        let blocks = run.blocks(&keys.start.to_be_bytes(), &keys.end.to_be_bytes());
        run.weights(blocks).map(|longest| 2048 + longest as usize).sum()
    }

    /// Adds to `pages` those of `segment` that hold a gram in the range.
    pub fn add_pages_with(
        &self,
        segment: &LiveSegment,
        keys: &Range<u32>,
        pages: &mut FixedBitSet,
    ) -> Result<()> {
        let keys = (&keys.start.to_be_bytes()[..], &keys.end.to_be_bytes()[..]);
        segment
            .run(RunKind::Grams)
            .scan(&self.reader, keys, |_, list| postings::add_to(list, pages))
    }

    /// The live files that hold any of these fingerprints.
    pub fn files_with_marks(&self, hashes: &[u64]) -> Result<Vec<&Arc<Record>>> {
        let mut found = Vec::new();
        for segment in &self.segments {
            let none = || FixedBitSet::with_capacity(segment.file_count());
            let add_holders = |mut files, hash: &u64| {
                let key = &hash.to_be_bytes()[8 - HASH_BYTES..];
                let keys = (key, &[key, &[0]].concat()[..]);
                let add = |_: &[u8], list: &[u8]| postings::add_to(list, &mut files);
                segment.run(RunKind::Marks).scan(&self.reader, keys, add).map(|()| files)
            };
            let parts = hashes.par_iter().with_min_len(128).try_fold(none, add_holders);
            let files = parts.try_reduce(none, |a, b| Ok(&a | &b))?;
            found.extend(files.ones().filter_map(|file| segment.record(file)));
        }
        Ok(found)
    }

    /// Reads every value that the index should hold, which verifies its checksum.
    pub fn verify(&self) -> Result<()> {
        self.reader.for_each(Table::Meta, |_| Ok(()))?;
        self.reader.for_each(Table::Records, |_| Ok(()))?;
        for segment in &self.segments {
            self.reader.get(Table::Segments, segment.id)?;
            RunKind::ALL.into_par_iter().try_for_each(|kind| {
                let run = segment.run(kind);
                let mut cursor = run.cursor(&self.reader, 0..run.block_count());
                while cursor.advance()? {}
                Ok::<_, crate::Error>(())
            })?;
            let records = (0..segment.file_count()).into_par_iter().flat_map(|f| segment.record(f));
            let keys = records.flat_map_iter(|record| batch::keys_of(record));
            keys.try_for_each(|(table, key)| self.reader.get(table, key).map(drop))?;
        }
        Ok(())
    }
}
