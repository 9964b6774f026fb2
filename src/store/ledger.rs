//! A root's own file: the segments that it holds, the file in each slot, the files that are not text,
//! and the corrections to the dictionaries.
//!
//! A segment's dictionary counts all of its texts. The corrections take back those that are no file of
//! this root, so the true counts are the sum of both.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::database::{Reader, Table, Transaction};
use super::dictionary::{Dictionary, DictionaryBuilder};
use super::holding::{Holding, Role, SHEET, Slot};
use super::location::Location;
use super::segment::Segment;
use super::stream::StreamWriter;
use super::{Analysis, FORMAT_VERSION, Record, VERSION_KEY, policy};
use crate::cancel::Cancel;
use crate::stamp::Stamp;
use crate::strings::common_prefix;
use crate::{Result, codec};

const MANIFEST_KEY: u64 = 1;
/// Stands for a segment's number in the keys of the sheets of files that are not text.
const NO_SEGMENT: u32 = 0;

/// The root of everything stored: whatever it names must exist.
#[derive(Deserialize, Serialize)]
struct Manifest {
    analysis: Analysis,
    /// Each by its name, with the number of its sheets' keys.
    segments: Vec<(u128, u32)>,
    other_sheets: Vec<u8>,
    corrections: Vec<Arc<Dictionary>>,
}

/// A slot's role; its path, as how much it shares with the one before and the rest; and its stamp.
type StoredSlot = (Role, usize, ByteBuf, Stamp);

/// What the file holds. It is cheap to copy, and a commit stores how a copy has come to differ.
#[derive(Clone)]
pub(super) struct Ledger {
    pub analysis: Analysis,
    pub holdings: Vec<Holding>,
    /// The records of the files that are not text, by a hash of their paths.
    others: BTreeMap<u8, Arc<Vec<Arc<Record>>>>,
    /// Largest first.
    pub corrections: Vec<Arc<Dictionary>>,
    numbers: BTreeMap<u128, u32>,
}

fn sheet_key(segment: u32, sheet: usize) -> u64 {
    u64::from(segment) << 32 | sheet as u64
}

impl Ledger {
    pub fn new(analysis: Analysis) -> Self {
        Self {
            analysis,
            holdings: Vec::new(),
            others: BTreeMap::new(),
            corrections: Vec::new(),
            numbers: BTreeMap::new(),
        }
    }

    /// `None` if it was made under other `settings`.
    pub fn load(reader: &Reader, location: &Location, settings: u64) -> Result<Option<Self>> {
        let Manifest { analysis, segments, other_sheets, corrections } =
            reader.decode(Table::Meta, MANIFEST_KEY)?;
        if analysis.settings != settings {
            return Ok(None);
        }
        let holding = |&(name, number): &(u128, u32)| {
            let segment = Segment::open(&location.segment(name), name, location)?;
            let mut files = Vec::new();
            for sheet in 0..segment.head.page_ends.len().div_ceil(SHEET) {
                let (slots, mut path) = (
                    reader.decode::<Vec<StoredSlot>>(Table::Sheets, sheet_key(number, sheet))?,
                    Vec::new(),
                );
                for (role, shared, rest, stamp) in slots {
                    path.truncate(shared);
                    path.extend_from_slice(&rest);
                    files.push((role, Arc::from(&path[..]), stamp));
                }
            }
            Holding::of_stored(segment, files.into_iter())
        };
        let others = |sheet: u8| {
            Ok((sheet, reader.decode(Table::Sheets, sheet_key(NO_SEGMENT, sheet.into()))?))
        };
        Ok(Some(Self {
            analysis,
            holdings: segments.par_iter().map(holding).collect::<Result<_>>()?,
            others: other_sheets.into_iter().map(others).collect::<Result<_>>()?,
            corrections,
            numbers: segments.into_iter().collect(),
        }))
    }

    /// The records of all the root's files.
    pub fn records(&self) -> Vec<Arc<Record>> {
        let texts = self
            .holdings
            .iter()
            .flat_map(|own| (0..own.slot_count()).filter_map(|at| own.record(at)));
        texts.chain(self.others.values().flat_map(|sheet| sheet.iter())).cloned().collect()
    }

    /// Gives a record's text this role, or for a file that is not text, adds or removes the record.
    pub fn put(&mut self, record: &Arc<Record>, role: Role) {
        if record.is_text() {
            for holding in &mut self.holdings {
                if let Some(at) = holding.numbering.slot_of(record.id) {
                    return holding.put(at, Slot { record: record.clone(), role });
                }
            }
            return;
        }
        let sheet = Arc::make_mut(
            self.others.entry(xxhash_rust::xxh3::xxh3_64(&record.path) as u8).or_default(),
        );
        sheet.retain(|other| other.path != record.path);
        sheet.extend((role == Role::Current).then(|| record.clone()));
    }

    /// Stores how this differs from `old`, which `reader` reads.
    pub fn store(
        &mut self,
        (old, reader): (&Self, Option<&Reader>),
        transaction: &Transaction,
    ) -> Result<()> {
        let mut terms = Vec::new();
        let gone: Vec<_> =
            old.holdings.iter().filter(|own| self.holding(own.name()).is_none()).collect();
        for gone in gone {
            let number = self.numbers.remove(&gone.name()).unwrap_or_default();
            (0..gone.sheets.len())
                .try_for_each(|at| transaction.remove(Table::Sheets, sheet_key(number, at)))?;
            terms.extend(gone.segment.count(gone.spare().map(|(at, _)| (at, 1)))?);
        }
        for holding in &self.holdings {
            let free = (NO_SEGMENT + 1..)
                .find(|number| !self.numbers.values().any(|taken| taken == number));
            let number = *self.numbers.entry(holding.name()).or_insert(free.unwrap_or_default());
            let before = old.holding(holding.name());
            let mut changes = Vec::new();
            for (sheet, slots) in holding.sheets_since(before) {
                transaction.put(Table::Sheets, sheet_key(number, sheet), &encode_sheet(slots))?;
                for (at, slot) in (sheet * SHEET..).zip(slots) {
                    let was_counted = before.is_none_or(|before| before.record(at).is_some());
                    let sign = i64::from(slot.role == Role::Current) - i64::from(was_counted);
                    changes.extend((sign != 0).then_some((at, sign)));
                }
            }
            terms.extend(holding.segment.count(changes.into_iter())?);
        }
        if let Some(reader) = reader.filter(|_| !terms.is_empty()) {
            self.correct(&terms, reader, transaction)?;
        }
        for (&sheet, records) in &self.others {
            if old.others.get(&sheet).is_none_or(|before| !Arc::ptr_eq(before, records)) {
                transaction.put(
                    Table::Sheets,
                    sheet_key(NO_SEGMENT, sheet.into()),
                    &codec::encode(records),
                )?;
            }
        }
        let manifest = Manifest {
            analysis: self.analysis,
            segments: self
                .holdings
                .iter()
                .map(|own| (own.name(), self.numbers[&own.name()]))
                .collect(),
            other_sheets: self.others.keys().copied().collect(),
            corrections: self.corrections.clone(),
        };
        transaction.put(Table::Meta, VERSION_KEY, &codec::encode(&FORMAT_VERSION))?;
        transaction.put(Table::Meta, MANIFEST_KEY, &codec::encode(&manifest))
    }

    pub fn holding(&self, name: u128) -> Option<&Holding> {
        self.holdings.iter().find(|own| own.name() == name)
    }

    /// Adds the terms to the corrections. A correction's stream is its place in the list.
    fn correct(
        &mut self,
        terms: &[DictionaryBuilder],
        reader: &Reader,
        transaction: &Transaction,
    ) -> Result<()> {
        let sizes = self.corrections.iter().map(|own| own.run.bytes());
        let sizes: Vec<_> =
            sizes.chain([terms.iter().map(DictionaryBuilder::bytes).sum()]).collect();
        let absorbed =
            self.corrections.split_off(policy::first_outgrown(&sizes).unwrap_or(sizes.len() - 1));
        absorbed.iter().try_for_each(|old| old.run.remove(transaction))?;
        let cursors = absorbed
            .iter()
            .map(|old| old.cursor(reader))
            .chain(terms.iter().map(DictionaryBuilder::cursor));
        let stream = StreamWriter::new(transaction, self.corrections.len() as u64);
        let sum =
            DictionaryBuilder::new(false).sum(cursors.collect(), stream, &Cancel::default())?;
        self.corrections.extend((sum.run.block_count() > 0).then(|| Arc::new(sum)));
        Ok(())
    }
}

fn encode_sheet(slots: &[Slot]) -> Vec<u8> {
    let mut last = &[][..];
    let mut stored: Vec<StoredSlot> = Vec::new();
    for Slot { record, role } in slots {
        let shared = common_prefix(std::mem::replace(&mut last, &record.path), &record.path);
        stored.push((*role, shared, ByteBuf::from(&record.path[shared..]), record.stamp));
    }
    codec::encode(&stored)
}
