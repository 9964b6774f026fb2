//! Writes a segment's file, which gets its proper name only when it is whole and durable.

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::sync::Arc;

use super::database::{Database, Table, Transaction};
use super::holding::{Holding, Slot};
use super::location::{Location, UNFINISHED, unavailable};
use super::segment::{Head, LABEL_KEY, Label, Segment, Text};
use super::stream::{Stream, StreamWriter};
use super::{FORMAT_VERSION, VERSION_KEY};
use crate::system::fs;
use crate::{Result, codec};

const SAMPLE: usize = 64;

/// What is known of a segment before it is written.
pub(super) struct Plan<'a> {
    pub location: &'a Location,
    pub settings: u64,
    pub is_provisional: bool,
    pub slots: Vec<Slot>,
}

/// Deletes a file unless it was finished, and so renamed.
struct Unfinished(PathBuf);

impl Drop for Unfinished {
    fn drop(&mut self) {
        // What cannot be deleted now goes with the next sweep.
        let _ = std::fs::remove_file(&self.0);
    }
}

impl Plan<'_> {
    /// `fill` writes all the streams but those of the head and the texts, and leaves the head's `page_ends` empty.
    pub fn write(self, fill: impl FnOnce(&Transaction) -> Result<Head>) -> Result<Holding> {
        let random = || {
            u128::from(
                RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now())),
            )
        };
        let name = random() << 64 | random();
        let path = self.location.segment(name);
        self.location.create_segments_folder()?;
        let unfinished = Unfinished(path.with_extension(UNFINISHED));
        let database = Database::create(&unfinished.0, self.location)?;
        let (label, head) = database.fill(Table::OF_SEGMENT, |transaction| {
            let head = Head { page_ends: self.page_ends(), ..fill(transaction)? };
            Ok((self.describe(name, &head, transaction)?, head))
        })?;
        database.close()?;
        fs::rename(&unfinished.0, &path)
            .and_then(|()| fs::sync_folder_of(&path))
            .map_err(unavailable)?;
        let (_, reader) = Label::read(&path, self.location)?;
        Ok(Holding::new(Segment { label, head, reader }, self.slots))
    }

    fn page_ends(&self) -> Arc<[u32]> {
        let add = |end: &mut u32, slot: &Slot| {
            *end += slot.record.pages();
            Some(*end)
        };
        self.slots.iter().scan(0, add).collect()
    }

    fn describe(&self, name: u128, head: &Head, transaction: &Transaction) -> Result<Label> {
        let records = || self.slots.iter().map(|slot| &slot.record);
        let texts = records().map(|own| Text {
            key: own.key,
            size: own.size,
            content: own.content.clone(),
        });
        let write = |stream: Stream, bytes: Vec<u8>| {
            let mut writer = StreamWriter::new(transaction, stream as u64);
            writer.write(&bytes)?;
            writer.finish().map(|()| bytes.len() as u64)
        };
        let mut sample = Vec::from_iter(records().map(|record| record.key));
        sample.sort_unstable();
        let runs = [&head.grams, &head.marks, &head.dictionary.run, &head.definitions]
            .map(|run| run.bytes());
        let label = Label {
            name,
            settings: self.settings,
            is_provisional: self.is_provisional,
            sample: sample[..sample.len().min(SAMPLE)].to_vec(),
            head_bytes: write(Stream::Head, codec::encode(&(head, &head.definitions)))?,
            texts_bytes: write(Stream::Texts, codec::encode(&Vec::from_iter(texts)))?,
            bytes: head.ends.iter().flat_map(|ends| ends.last()).chain(&runs).sum(),
        };
        transaction.put(Table::Meta, VERSION_KEY, &codec::encode(&FORMAT_VERSION))?;
        transaction.put(Table::Meta, LABEL_KEY, &codec::encode(&label)).map(|()| label)
    }
}
