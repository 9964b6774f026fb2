//! The index on disk, and the only code that knows redb. docs/format.md gives the bytes.
//!
//! A file's own structures are stored under a [`FileId`] that is never used again, and are never
//! rewritten. What spans files lives in immutable [`Segment`]s: a commit adds one and masks the
//! files it replaces, and merges keep their number small. One [`Store`] writes; any number of
//! [`Snapshot`]s read.

mod batch;
mod database;
#[cfg(test)]
mod faults;
mod merge;
pub(crate) mod page;
pub(crate) mod postings;
mod record;
pub(crate) mod run;
mod segment;
mod snapshot;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub(crate) use batch::{Batch, NewFile, Structures};
pub(crate) use database::Location;
#[cfg(test)]
pub(crate) use faults::Faults;
pub(crate) use record::{Content, FileId, Record};
pub(crate) use segment::{LiveSegment, RunKind, Tally};
pub(crate) use snapshot::Snapshot;

use crate::cancel::Cancel;
use crate::strings::KarpRabin;
use crate::{Error, Result, codec};
use database::{Database, Table, Transaction};
use segment::Segment;

/// The layout of the stored values. Every released version must keep opening.
const FORMAT_VERSION: u32 = 1;
const VERSION_KEY: u64 = 0;
const MANIFEST_KEY: u64 = 1;

/// The root of everything stored: whatever it names must exist.
#[derive(Clone, Deserialize, Serialize)]
struct Manifest {
    /// Determines the Karp-Rabin base.
    seed: u64,
    /// Identifies the rules by which files were analysed.
    analysis: u64,
    next_id: u64,
    segments: Vec<u64>,
    /// The sum of the records' digests, so that a lost record is noticed.
    records: u64,
    /// Estimates of the space that values take, and of what was freed since the last compaction.
    used_bytes: u64,
    freed_bytes: u64,
}

/// The rules by which files are analysed.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) struct Analysis {
    /// A hash of the settings that bear on it.
    pub settings: u64,
    pub version: u64,
}

impl Analysis {
    fn key(self) -> u64 {
        self.settings ^ self.version
    }
}

pub(crate) struct Store {
    database: Database,
    manifest: Manifest,
    segments: Vec<LiveSegment>,
}

impl Store {
    /// Opens the index at `location`, or makes an empty one, and lists its files. An index whose
    /// files were analysed under other settings is replaced. `text_bytes` is the size of
    /// the tree, as far as that is known.
    pub fn open(
        location: &Location,
        analysis: Analysis,
        text_bytes: u64,
    ) -> Result<(Self, Vec<Arc<Record>>)> {
        let is_new = !location.path.exists();
        let database = Database::open(location, text_bytes.max(location.allocated_bytes() / 2));
        if is_new {
            let store = database.and_then(|database| Self::create(database, analysis.key()));
            return Ok((store.inspect_err(|_| drop(location.delete()))?, Vec::new()));
        }
        let database = database?;
        let reader = database.read()?;
        let version: u32 = reader.decode(Table::Meta, VERSION_KEY)?;
        if version != FORMAT_VERSION {
            return Err(Error::Damaged(format!("its format version, {version}, is unknown")));
        }
        let manifest: Manifest = reader.decode(Table::Meta, MANIFEST_KEY)?;
        if manifest.analysis ^ analysis.settings > analysis.version {
            tracing::info!("the settings that shape the index changed; rebuilding it");
            drop((reader, database));
            location.delete()?;
            return Self::open(location, analysis, text_bytes);
        }

        let (mut by_id, mut digest) = (Vec::new(), 0u64);
        reader.for_each(Table::Records, |bytes| {
            digest = digest.wrapping_add(record::digest(bytes));
            by_id.push(Arc::new(codec::decode::<Record>(bytes).map_err(Error::Damaged)?));
            Ok(())
        })?;
        if digest != manifest.records {
            return Err(Error::Damaged("its list of files is incomplete".into()));
        }
        let load = |&id: &u64| {
            let mut segment: Segment = reader.decode(Table::Segments, id)?;
            segment.attach(&by_id);
            Ok(LiveSegment::new(segment))
        };
        let segments = manifest.segments.iter().map(load).collect::<Result<_>>()?;
        let mut store = Self { database, manifest, segments };
        if store.is_outdated(analysis) {
            // From here on it is neither the old version's nor, until all is checked, this one's.
            store.set_analysis(Analysis { version: 0, ..analysis })?;
        }
        Ok((store, by_id))
    }

    /// Whether some of its files may have been analysed by an earlier version.
    pub fn is_outdated(&self, analysis: Analysis) -> bool {
        self.manifest.analysis != analysis.key()
    }

    pub fn set_analysis(&mut self, analysis: Analysis) -> Result<()> {
        self.write(|_, manifest, _| {
            manifest.analysis = analysis.key();
            Ok(())
        })
    }

    fn create(database: Database, analysis: u64) -> Result<Self> {
        let manifest = Manifest {
            seed: std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0),
            analysis,
            next_id: 0,
            segments: Vec::new(),
            records: 0,
            used_bytes: 0,
            freed_bytes: 0,
        };
        let mut store = Self { database, manifest, segments: Vec::new() };
        store.write(|transaction, _, _| {
            transaction.put(Table::Meta, VERSION_KEY, &codec::encode(&FORMAT_VERSION))
        })?;
        Ok(store)
    }

    pub fn snapshot(&self) -> Result<Arc<Snapshot>> {
        let (reader, segments) = (self.database.read()?, self.segments.clone());
        Ok(Arc::new(Snapshot { reader, segments, hasher: KarpRabin::seeded(self.manifest.seed) }))
    }

    /// Applies a batch durably, and returns the records it wrote.
    pub fn commit(&mut self, batch: Batch) -> Result<Vec<Arc<Record>>> {
        self.write(|transaction, manifest, segments| batch.write(transaction, manifest, segments))
    }

    /// Does the merge that the policy asks for, if any; returns whether there was one.
    pub fn merge(&mut self, cancel: &Cancel) -> Result<bool> {
        let sizes: Vec<_> = self.segments.iter().map(LiveSegment::size).collect();
        let Some(first) = merge::first_to_merge(&sizes) else { return Ok(false) };
        let reader = self.database.read()?;
        self.write(|transaction, manifest, segments| {
            let inputs = segments.split_off(first);
            let merged = merge::merge(&reader, transaction, &inputs, manifest.new_id(), cancel)?;
            segments.push(LiveSegment::new(merged));
            Ok(true)
        })
    }

    /// Whether enough of the file is free space to be worth giving back.
    pub fn wants_compaction(&self) -> bool {
        let Manifest { used_bytes, freed_bytes, .. } = self.manifest;
        freed_bytes > used_bytes / 8
            && self.database.location().allocated_bytes() > used_bytes + used_bytes / 8 + (1 << 17)
    }

    /// Gives free space back. Returns `false`, having done nothing, while a snapshot is in use.
    pub fn compact(&mut self) -> Result<bool> {
        let compacted = self.database.compact()?;
        if compacted {
            self.manifest.freed_bytes = 0;
        }
        Ok(compacted)
    }

    /// Closes the file and notes that it was left in good order.
    pub fn close(self) -> Result<()> {
        self.database.close()
    }

    /// Runs one transaction. The state in memory changes only if it commits.
    fn write<T>(
        &mut self,
        work: impl FnOnce(&mut Transaction, &mut Manifest, &mut Vec<LiveSegment>) -> Result<T>,
    ) -> Result<T> {
        let (mut manifest, mut segments) = (self.manifest.clone(), self.segments.clone());
        let outcome = self.database.write(|transaction| {
            let outcome = work(transaction, &mut manifest, &mut segments)?;
            manifest.segments = segments.iter().map(|segment| segment.id).collect();
            manifest.used_bytes += transaction.added_bytes;
            manifest.used_bytes = manifest.used_bytes.saturating_sub(transaction.removed_bytes);
            manifest.freed_bytes += transaction.removed_bytes;
            transaction.put(Table::Meta, MANIFEST_KEY, &codec::encode(&manifest))?;
            Ok(outcome)
        })?;
        (self.manifest, self.segments) = (manifest, segments);
        Ok(outcome)
    }
}

impl Manifest {
    fn new_id(&mut self) -> u64 {
        self.next_id += 1;
        self.next_id
    }
}

/// The key of the `part`th value of a file or a run.
fn part_key(id: u64, part: usize) -> u64 {
    id << 24 | part as u64
}
