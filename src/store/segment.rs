//! Segments: what is stored across the files of one commit, or of several merged.

use std::ops::{AddAssign, Deref, Range};
use std::sync::Arc;

use fixedbitset::FixedBitSet;
use serde::{Deserialize, Serialize};

use super::database::{Table, Transaction};
use super::merge::Size;
use super::run::{Run, RunBuilder};
use super::{FileId, Record};
use crate::strings::varint;
use crate::{Result, codec};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum RunKind {
    /// From a gram to the pages that hold it. The weight is the length of the list.
    Grams,
    /// From an identifier to its [`Tally`]. The weight is the count.
    Dictionary,
    /// From a fingerprint to the files that hold it.
    Marks,
}

impl RunKind {
    pub const ALL: [Self; 3] = [Self::Grams, Self::Dictionary, Self::Marks];

    pub(super) fn run_id(self, segment: u64) -> u64 {
        segment * 4 + self as u64
    }
}

/// How much one segment changes the counts of an identifier. A segment takes back what the files
/// that it replaces had added, so the truth is the sum over all segments.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) struct Tally {
    pub count: i64,
    pub files: i64,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.files += other.files;
    }
}

impl Tally {
    /// What a file with `count` occurrences adds (`sign` 1) or takes back (`sign` -1).
    pub fn of_file(count: u32, sign: i64) -> Self {
        Self { count: sign * i64::from(count), files: sign }
    }

    pub fn decode(mut value: &[u8]) -> Option<Self> {
        let count = varint::read_signed(&mut value)?;
        Some(Self { count, files: varint::read_signed(&mut value)? })
    }

    /// Adds the entry to a dictionary, unless it changes nothing.
    pub(super) fn push(self, identifier: &[u8], run: &mut RunBuilder, buffer: &mut Vec<u8>) {
        if self != Self::default() {
            buffer.clear();
            varint::write_signed(buffer, self.count);
            varint::write_signed(buffer, self.files);
            run.push(identifier, buffer, self.count.clamp(0, u32::MAX.into()) as u32);
        }
    }
}

/// Postings number files by their place in `files`, and pages through the files in that order.
#[derive(Debug, Default, Deserialize, Serialize)]
pub(crate) struct Segment {
    pub id: u64,
    /// Ascending, and above those of every older segment.
    files: Vec<FileId>,
    page_ends: Vec<u32>,
    runs: Vec<Run>,
    /// `None` for a file that was already replaced when the segment was loaded.
    #[serde(skip)]
    records: Vec<Option<Arc<Record>>>,
}

impl Segment {
    pub(super) fn new<'a>(id: u64, records: impl Iterator<Item = &'a Arc<Record>>) -> Self {
        let mut segment = Self { id, ..Self::default() };
        for record in records {
            segment.page_ends.push(segment.page_count() as u32 + record.pages());
            segment.files.push(record.id);
            segment.records.push(Some(record.clone()));
        }
        segment
    }

    /// Finds the files' records among all the live ones, which are sorted by id.
    pub(super) fn attach(&mut self, live: &[Arc<Record>]) {
        let first = self.files.first().map_or(0, |&id| live.partition_point(|r| r.id < id));
        let mut live = live[first..].iter().peekable();
        let find = |&id: &FileId| {
            while live.next_if(|record| record.id < id).is_some() {}
            live.next_if(|record| record.id == id).cloned()
        };
        self.records = self.files.iter().map(find).collect();
    }

    /// Stores the segment, with a run of each kind.
    pub(super) fn write(
        mut self,
        transaction: &mut Transaction,
        runs: impl IntoIterator<Item = RunBuilder>,
    ) -> Result<Self> {
        for (kind, run) in RunKind::ALL.into_iter().zip(runs) {
            self.runs.push(run.finish(kind.run_id(self.id), transaction)?);
        }
        transaction.put(Table::Segments, self.id, &codec::encode(&self))?;
        Ok(self)
    }

    pub(super) fn remove(&self, transaction: &mut Transaction) -> Result<()> {
        self.runs.iter().try_for_each(|run| run.remove(transaction))?;
        transaction.remove(Table::Segments, self.id)
    }

    pub fn run(&self, kind: RunKind) -> &Run {
        &self.runs[kind as usize]
    }

    pub fn file_count(&self) -> usize {
        self.files.len()
    }

    pub fn page_count(&self) -> usize {
        self.page_ends.last().map_or(0, |&end| end as usize)
    }

    pub fn pages_of(&self, file: usize) -> Range<usize> {
        let start = file.checked_sub(1).map_or(0, |before| self.page_ends[before]);
        start as usize..self.page_ends[file] as usize
    }

    pub fn file_of(&self, page: usize) -> usize {
        self.page_ends.partition_point(|&end| end as usize <= page)
    }
}

/// A segment, with a mask over the files that later commits replaced.
#[derive(Clone)]
pub(crate) struct LiveSegment {
    segment: Arc<Segment>,
    dead: Arc<FixedBitSet>,
    dead_pages: usize,
}

impl Deref for LiveSegment {
    type Target = Segment;

    fn deref(&self) -> &Segment {
        &self.segment
    }
}

impl LiveSegment {
    pub(super) fn new(segment: Segment) -> Self {
        let mut dead = FixedBitSet::with_capacity(segment.file_count());
        dead.extend((0..segment.file_count()).filter(|&file| segment.records[file].is_none()));
        let dead_pages = dead.ones().map(|file| segment.pages_of(file).len()).sum();
        Self { segment: Arc::new(segment), dead: Arc::new(dead), dead_pages }
    }

    /// The record of a file that is still live.
    pub fn record(&self, file: usize) -> Option<&Arc<Record>> {
        self.records[file].as_ref().filter(|_| !self.dead.contains(file))
    }

    /// The number of the file with this id, if it is here and live.
    pub fn position(&self, id: FileId) -> Option<usize> {
        self.files.binary_search(&id).ok().filter(|&file| !self.dead.contains(file))
    }

    pub(super) fn mask(&mut self, id: FileId) {
        if let Some(file) = self.position(id) {
            Arc::make_mut(&mut self.dead).insert(file);
            self.dead_pages += self.pages_of(file).len();
        }
    }

    pub(super) fn size(&self) -> Size {
        let blocks = self.runs.iter().map(Run::block_count).sum();
        Size { blocks, pages: self.page_count(), dead_pages: self.dead_pages }
    }
}
