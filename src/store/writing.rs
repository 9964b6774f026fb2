//! Writes a segment's file, which gets its proper name only when it is whole and durable.

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use super::database::{Database, Table, Transaction};
use super::holding::{Holding, Slot};
use super::location::{Location, UNFINISHED, unavailable};
use super::segment::{Head, LABEL_KEY, Label, Segment, Text};
use super::stream::{Stream, StreamWriter};
use super::{FORMAT_VERSION, VERSION_KEY};
use crate::system::fs;
use crate::{Result, codec};

const SAMPLE: usize = 64;

/// The name of a file that is being written among the segments. It is deleted unless it was finished, and so
/// renamed.
pub(super) struct Unfinished {
    name: u128,
    pub path: PathBuf,
}

impl Unfinished {
    pub fn new(location: &Location) -> Result<Self> {
        let random =
            || u128::from(RandomState::new().hash_one((std::process::id(), SystemTime::now())));
        let name = random() << 64 | random();
        location.create_segments_folder()?;
        Ok(Self { name, path: location.segment(name).with_extension(UNFINISHED) })
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        // What cannot be deleted now goes with the next sweep.
        let _ = std::fs::remove_file(&self.path);
    }
}

/// `fill` writes all the streams but those of the head and the texts. It returns the head, with its `page_ends`
/// empty, and the slots.
pub(super) fn write_segment(
    location: &Location,
    settings: u64,
    fill: impl FnOnce(&Transaction) -> Result<(Head, Vec<Slot>)>,
) -> Result<Holding> {
    let unfinished = Unfinished::new(location)?;
    let (name, database) = (unfinished.name, Database::create(&unfinished.path, location)?);
    let (label, head, slots) = database.fill(Table::OF_SEGMENT, |transaction| {
        let (mut head, slots) = fill(transaction)?;
        head.page_ends = page_ends(&slots);
        head.pages.shrink_to_fit();
        head.ends.iter_mut().for_each(Vec::shrink_to_fit);
        Ok((describe((name, settings), &head, &slots, transaction)?, head, slots))
    })?;
    database.close()?;
    let path = location.segment(name);
    fs::rename(&unfinished.path, &path)
        .and_then(|()| fs::sync_folder_of(&path))
        .map_err(unavailable)?;
    let (_, reader) = Label::read(&path, location)?;
    Ok(Holding::new(Segment { label, head, reader }, slots))
}

fn page_ends(slots: &[Slot]) -> Arc<[u32]> {
    let add = |end: &mut u32, slot: &Slot| {
        *end += slot.record.pages();
        Some(*end)
    };
    slots.iter().scan(0, add).collect()
}

fn describe(
    (name, settings): (u128, u64),
    head: &Head,
    slots: &[Slot],
    transaction: &Transaction,
) -> Result<Label> {
    let records = || slots.iter().map(|slot| &slot.record);
    let texts =
        records().map(|own| Text { key: own.key, size: own.size, content: own.content.clone() });
    let write = |stream: Stream, bytes: Vec<u8>| {
        let mut writer = StreamWriter::new(transaction, stream as u64);
        writer.write(&bytes)?;
        writer.finish().map(|()| bytes.len() as u64)
    };
    let mut sample = Vec::from_iter(records().map(|record| record.key));
    sample.sort_unstable();
    let runs =
        [&head.grams, &head.marks, &head.dictionary.run, &head.definitions].map(|run| run.bytes());
    let label = Label {
        name,
        settings,
        is_provisional: false,
        sample: sample[..sample.len().min(SAMPLE)].to_vec(),
        head_bytes: write(Stream::Head, codec::encode(&(head, &head.definitions)))?,
        texts_bytes: write(Stream::Texts, codec::encode(&Vec::from_iter(texts)))?,
        bytes: head.ends.iter().flat_map(|ends| ends.last()).chain(&runs).sum(),
    };
    transaction.put(Table::Meta, VERSION_KEY, &codec::encode(&FORMAT_VERSION))?;
    transaction.put(Table::Meta, LABEL_KEY, &codec::encode(&label)).map(|()| label)
}
