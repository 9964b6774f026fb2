//! The index on disk, and the only code that knows redb. docs/format.md gives the bytes.
//!
//! Texts lie in immutable [segments](segment), which roots share by hard link. A root's own small
//! file, its [ledger], says which segments it [holds](holding) and which file has each text. One
//! [`Store`] writes; any number of [`Snapshot`]s read.

mod batch;
mod building;
pub(crate) mod compression;
mod database;
pub(crate) mod definitions;
pub(crate) mod dictionary;
#[cfg(test)]
mod faults;
mod first_format;
mod holding;
mod ledger;
mod location;
mod lookup;
mod merge;
pub(crate) mod page;
mod policy;
pub(crate) mod postings;
mod record;
pub(crate) mod run;
mod run_merger;
pub(crate) mod segment;
mod sharing;
mod snapshot;
mod spill;
mod stream;
mod union;
mod usage;
mod writing;

use std::fs::File;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::SystemTime;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

pub(crate) use batch::{Batch, NewFile, Structures};
pub(crate) use building::Built;
pub(crate) use dictionary::Tally;
#[cfg(test)]
pub(crate) use faults::Faults;
pub(crate) use first_format::FirstFormat;
pub(crate) use holding::{Holding, Numbering};
pub(crate) use location::Location;
pub(crate) use record::{Content, FileId, Record};
pub(crate) use sharing::Offer;
pub(crate) use snapshot::{Snapshot, StoredText};
pub use usage::DiskUsage;

use crate::cancel::Cancel;
use crate::system::fs::{disk_bytes, facts_at, rename};
use crate::{Error, Result};
use database::{Database, Table};
use holding::Role;
use ledger::Ledger;

/// The layout of the stored values. Every released version must keep opening.
const FORMAT_VERSION: u32 = 4;
/// It lacks the definitions.
const SECOND_FORMAT: u32 = 2;
/// These are read as they are. An array or a trie says by its first byte how it is stored.
const READABLE_FORMATS: RangeInclusive<u32> = SECOND_FORMAT..=FORMAT_VERSION;
const VERSION_KEY: u64 = 0;

/// The rules by which files are analysed.
#[derive(Clone, Copy, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) struct Analysis {
    /// A hash of the settings that bear on it.
    pub settings: u64,
    pub version: u64,
}

/// The changes of one commit.
#[derive(Default)]
pub(crate) struct Commit {
    /// Segments from [`Store::adopt`] or [`Store::build`].
    pub adopted: Vec<Holding>,
    /// The records of files that have changed or gone, and whether their texts are to be parked.
    pub released: Vec<Arc<Record>>,
    pub parks: bool,
    /// Records that need no new text: each has the id of a stored one, or is not of text.
    pub placed: Vec<Arc<Record>>,
}

pub(crate) struct Store {
    database: Database,
    location: Location,
    ledger: Ledger,
    /// The index that this one is taking the place of, until that is done.
    pub predecessor: Option<Arc<FirstFormat>>,
}

impl Store {
    /// Opens the index at `location`, or makes an empty one. One that was made under other settings is
    /// replaced, and one of format 1 becomes the [`predecessor`](Self::predecessor) of an empty one.
    pub fn open(location: &Location, analysis: Analysis) -> Result<Self> {
        if !location.path.exists() {
            return Self::create(location, analysis).inspect_err(|_| drop(location.forget()));
        }
        let database = Database::of_root(location)?;
        let version: u32 = database.read(&[Table::Meta])?.decode(Table::Meta, VERSION_KEY)?;
        if version == 1 {
            tracing::info!("migrating the index from format 1");
            database.close()?;
            rename(&location.path, &location.first_format()).map_err(location::unavailable)?;
            return Self::open(location, analysis);
        } else if !READABLE_FORMATS.contains(&version) {
            location.delete_segments(|_| true)?;
            return Err(Error::Damaged(format!("its format version, {version}, is unknown")));
        }
        let Some(ledger) =
            Ledger::load(&database.read(Table::OF_ROOT)?, location, analysis.settings)?
        else {
            tracing::info!("the settings that shape the index changed; rebuilding it");
            drop(database);
            location.forget()?;
            return Self::open(location, analysis);
        };
        let mut store = Self::of(database, location, ledger);
        if store.is_outdated(analysis) {
            // From here on it is neither the old version's nor, until all is checked, this one's.
            store.set_analysis(Analysis { version: 0, ..analysis })?;
        }
        Ok(store)
    }

    fn create(location: &Location, analysis: Analysis) -> Result<Self> {
        let (database, empty) = (Database::of_root(location)?, Ledger::new(analysis));
        database.write(Table::OF_ROOT, |transaction| {
            empty.clone().store((&empty, None), transaction)
        })?;
        Ok(Self::of(database, location, empty))
    }

    fn of(database: Database, location: &Location, ledger: Ledger) -> Self {
        let predecessor = location.first_format().exists().then(|| FirstFormat::open(location));
        let predecessor = predecessor.and_then(|opened| {
            opened
                .inspect_err(|error| tracing::warn!("cannot migrate, so rebuilding: {error}"))
                .ok()
        });
        Self {
            database,
            location: location.clone(),
            ledger,
            predecessor: predecessor.map(Arc::new),
        }
    }

    pub fn records(&self) -> Vec<Arc<Record>> {
        self.ledger.records()
    }

    pub fn segment_count(&self) -> usize {
        self.ledger.holdings.len()
    }

    /// Whether some of its files may have been analysed by another version.
    pub fn is_outdated(&self, analysis: Analysis) -> bool {
        self.ledger.analysis != analysis
    }

    pub fn set_analysis(&mut self, analysis: Analysis) -> Result<()> {
        self.write(|ledger| ledger.analysis = analysis)
    }

    pub fn snapshot(&self) -> Result<Arc<Snapshot>> {
        Ok(Arc::new(Snapshot {
            reader: self.database.read(Table::OF_ROOT)?,
            inode: self.database.inode,
            holdings: self.ledger.holdings.clone(),
            corrections: self.ledger.corrections.clone(),
        }))
    }

    /// The records of the texts that no file has now.
    pub fn spare(&self) -> impl Iterator<Item = &Arc<Record>> {
        self.ledger.holdings.iter().flat_map(Holding::spare_records)
    }

    pub fn offers(&self) -> Vec<Offer> {
        sharing::offers(
            &self.location,
            self.ledger.analysis.settings,
            self.ledger.holdings.iter().map(Holding::name),
        )
    }

    /// See [`sharing::adopt`].
    pub fn adopt(&self, offers: Vec<Offer>, wanted: HashMap<u128, usize>) -> Vec<Holding> {
        sharing::adopt(offers, wanted, &self.location)
    }

    /// See [`sharing::take_turn`].
    pub fn take_turn(&self, likeness: u64, cancel: &Cancel) -> Result<Option<File>> {
        sharing::take_turn(&self.location, likeness, cancel)
    }

    /// Writes a segment of these batches, which counts for nothing until it is committed.
    pub fn build(
        &self,
        batches: impl Iterator<Item = Result<Batch>>,
        cancel: &Cancel,
    ) -> Result<Built> {
        building::build(batches, (&self.location, self.ledger.analysis.settings), cancel)
    }

    /// Applies the changes durably, and returns the records that it wrote.
    pub fn commit(&mut self, commit: Commit) -> Result<Vec<Arc<Record>>> {
        let Commit { adopted, released, parks, placed } = commit;
        let role = if parks { Role::Parked(now()) } else { Role::Unused };
        self.write(|ledger| {
            ledger.holdings.extend(adopted);
            released.iter().for_each(|record| ledger.put(record, role));
            placed.iter().for_each(|record| ledger.put(record, Role::Current));
        })?;
        Ok(placed)
    }

    /// Gives up the parked texts that are no longer worth their space. Returns whether there were any.
    pub fn unpark(&mut self) -> Result<bool> {
        let (mut parked, mut records, mut current) = (Vec::new(), Vec::new(), 0);
        for holding in self.ledger.holdings.iter() {
            current += holding.segment.total_weight() - holding.parked - holding.unused;
            for (at, slot) in holding.spare() {
                if let Role::Parked(since) = slot.role {
                    parked.push(policy::Parked {
                        path: &slot.record.path,
                        since,
                        weight: holding.segment.weight(at),
                    });
                    records.push(&slot.record);
                }
            }
        }
        let unwanted = policy::to_unpark(&parked, current, now()).into_iter();
        let unwanted: Vec<_> = unwanted.map(|at| records[at].clone()).collect();
        if unwanted.is_empty() {
            return Ok(false);
        }
        self.write(|ledger| unwanted.iter().for_each(|record| ledger.put(record, Role::Unused)))
            .map(|()| true)
    }

    /// Does the merge that the policy asks for, if any; returns whether there was one.
    pub fn merge(&mut self, cancel: &Cancel) -> Result<bool> {
        let shape = |holding: &Holding| {
            let file = facts_at(&self.location.segment(holding.name()));
            let file =
                file.map_err(|error| Error::Damaged(format!("a segment is gone: {error}")))?;
            Ok(policy::Shape {
                bytes: holding.segment.label.bytes,
                unused_share: holding.unused as f64 / holding.segment.total_weight() as f64,
                is_shared: file.names > 1,
                is_provisional: holding.segment.label.is_provisional,
            })
        };
        let shapes: Vec<_> = self.ledger.holdings.iter().map(shape).collect::<Result<_>>()?;
        let inputs: Vec<_> =
            policy::to_merge(&shapes).into_iter().map(|at| &self.ledger.holdings[at]).collect();
        if inputs.is_empty() {
            return Ok(false);
        }
        let merged =
            merge::merge(&inputs, (&self.location, self.ledger.analysis.settings), cancel)?;
        let names: Vec<_> = inputs.iter().map(|input| input.name()).collect();
        self.write(|ledger| {
            ledger.holdings.retain(|holding| !names.contains(&holding.name()));
            ledger.holdings.push(merged);
        })?;
        Ok(true)
    }

    /// Lets go of the segments that are no longer held. The space comes back with the last root's link.
    pub fn sweep(&self) -> Result<()> {
        self.location.delete_segments(|name| self.ledger.holding(name).is_none())
    }

    /// The space that the index takes, less its predecessor's.
    pub fn bytes(&self) -> u64 {
        let old = self.location.first_format().metadata().map_or(0, |old| disk_bytes(&old));
        self.location.usage().bytes().saturating_sub(old)
    }

    /// Deletes the predecessor, if there is one.
    pub fn end_migration(&mut self) -> Result<()> {
        self.predecessor = None;
        self.location.remove(&self.location.first_format())
    }

    /// Closes the root's file and notes that it was left in good order.
    pub fn close(self) -> Result<()> {
        let inode = self.database.inode;
        self.database.close()?;
        if self.location.is_file(inode) { self.location.seal() } else { Ok(()) }
    }

    /// Runs one transaction. The state in memory changes only if it commits.
    fn write(&mut self, change: impl FnOnce(&mut Ledger)) -> Result<()> {
        let mut ledger = self.ledger.clone();
        change(&mut ledger);
        ledger.holdings.retain(|holding| holding.unused < holding.segment.total_weight());
        let reader = self.database.read(Table::OF_ROOT)?;
        self.database.write(Table::OF_ROOT, |transaction| {
            ledger.store((&self.ledger, Some(&reader)), transaction)
        })?;
        self.ledger = ledger;
        Ok(())
    }
}

fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}
