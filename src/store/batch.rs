//! Batches: the changes of one commit. Building one is the heavy part and needs no transaction, so
//! it overlaps with the commit before.

use std::sync::Arc;

use rayon::prelude::*;

use super::database::{Table, Transaction};
use super::postings::PostingsBuilder;
use super::run::RunBuilder;
use super::segment::{LiveSegment, Segment, Tally};
use super::{FileId, Manifest, Record, Snapshot, part_key, record};
use crate::strings::Trie;
use crate::strings::suffix_array::counts_to_starts;
use crate::text::fingerprints::{HASH_BYTES, StoredMarks};
use crate::text::grams::KEY_BITS;
use crate::{Result, codec};

/// A file to store. Its record gets its id at the commit.
pub(crate) struct NewFile {
    pub record: Record,
    /// Empty unless the file is text.
    pub structures: Structures,
}

#[derive(Default)]
pub(crate) struct Structures {
    pub pages: Vec<Vec<u8>>,
    /// The distinct grams of each page.
    pub grams: Vec<Vec<u32>>,
    pub trie: Vec<u8>,
    pub marks: StoredMarks,
}

pub(crate) struct Batch {
    added: Vec<NewFile>,
    removed: Vec<Arc<Record>>,
    /// Files whose content is as it was, each with its record before and after.
    restamped: Vec<(Arc<Record>, Record)>,
    runs: [RunBuilder; 3],
}

impl Batch {
    /// `snapshot` must hold the `removed` files: their tries say what to take out of the dictionary.
    pub fn new(
        mut added: Vec<NewFile>,
        removed: Vec<Arc<Record>>,
        restamped: Vec<(Arc<Record>, Record)>,
        snapshot: &Snapshot,
    ) -> Result<Self> {
        let texts = added.iter_mut().filter(|file| file.record.is_text());
        let mut texts: Vec<_> = texts.map(|file| &mut file.structures).collect();
        let grams = texts.iter_mut().flat_map(|text| std::mem::take(&mut text.grams)).collect();
        let (dictionary, (grams, marks)) = rayon::join(
            || dictionary(&texts, &removed, snapshot),
            || rayon::join(|| invert_grams(grams), || invert_marks(&texts)),
        );
        Ok(Self { runs: [grams, dictionary?, marks], added, removed, restamped })
    }

    pub(super) fn write(
        self,
        transaction: &mut Transaction,
        manifest: &mut Manifest,
        segments: &mut Vec<LiveSegment>,
    ) -> Result<Vec<Arc<Record>>> {
        for old in self.removed.iter().chain(self.restamped.iter().map(|(old, _)| old)) {
            manifest.records = manifest.records.wrapping_sub(record::digest(&codec::encode(old)));
        }
        for old in &self.removed {
            transaction.remove(Table::Records, old.id.0)?;
            keys_of(old).try_for_each(|(table, key)| transaction.remove(table, key))?;
            segments.iter_mut().for_each(|segment| segment.mask(old.id));
        }
        let mut written = Vec::new();
        for NewFile { mut record, structures } in self.added {
            record.id = FileId(manifest.new_id());
            let rest = [structures.trie, structures.marks.encode()];
            for ((table, key), value) in keys_of(&record).zip(structures.pages.iter().chain(&rest))
            {
                transaction.put(table, key, value)?;
            }
            written.push(Arc::new(record));
        }
        if written.iter().chain(&self.removed).any(|record| record.is_text()) {
            let texts = written.iter().filter(|record| record.is_text());

            let segment = Segment::new(manifest.new_id(), texts).write(transaction, self.runs)?;
            segments.push(LiveSegment::new(segment));
        }
        written.extend(self.restamped.into_iter().map(|(_, new)| Arc::new(new)));
        for record in &written {
            let encoded = codec::encode(record);
            manifest.records = manifest.records.wrapping_add(record::digest(&encoded));
            transaction.put(Table::Records, record.id.0, &encoded)?;
        }
        Ok(written)
    }
}

/// Where a file's pages, trie and fingerprints are, in that order.
pub(super) fn keys_of(record: &Record) -> impl Iterator<Item = (Table, u64)> + use<> {
    let id = record.id.0;
    let pages = (0..record.pages() as usize).map(move |page| (Table::Pages, part_key(id, page)));
    pages
        .chain(record.is_text().then_some((Table::Tries, id)))
        .chain(record.source().map(|_| (Table::Marks, id)))
}

fn dictionary(
    added: &[&mut Structures],
    removed: &[Arc<Record>],
    snapshot: &Snapshot,
) -> Result<RunBuilder> {
    let mut names = Vec::new();
    let mut entries = Vec::new();
    let mut push = |name: &[u8], tally| {
        entries.push((names.len()..names.len() + name.len(), tally));
        names.extend_from_slice(name);
    };
    for text in added {
        Trie::walk_encoded(&text.trie, |name, count| push(name, Tally::of_file(count, 1)));
    }
    for record in removed.iter().filter(|record| record.is_text()) {
        snapshot.identifiers(record, |name, count| push(name, Tally::of_file(count, -1)))?;
    }
    // Each file's names are in order already, which a merge sort turns to account.
    entries.par_sort_by(|a, b| names[a.0.clone()].cmp(&names[b.0.clone()]));
    let (mut run, mut buffer) = (RunBuilder::default(), Vec::new());
    for same in entries.chunk_by(|a, b| names[a.0.clone()] == names[b.0.clone()]) {
        let mut sum = Tally::default();
        same.iter().for_each(|&(_, tally)| sum += tally);
        sum.push(&names[same[0].0.clone()], &mut run, &mut buffer);
    }
    Ok(run)
}

/// Turns each page's grams into each gram's pages, by two rounds of counting sort: the first on a
/// key's high bits, and the second, within the cache, on its low ones.
fn invert_grams(pages: Vec<Vec<u32>>) -> RunBuilder {
    const LOW_BITS: u32 = 12;
    const PAGE_BITS: u32 = 32 - LOW_BITS;
    let universe = pages.len();
    assert!(universe < 1 << PAGE_BITS, "a batch holds too many pages");
    let mut ends = vec![0; 1 << (KEY_BITS - LOW_BITS)];
    pages.iter().flatten().for_each(|key| ends[(key >> LOW_BITS) as usize] += 1);
    counts_to_starts(&mut ends);
    let mut entries = vec![0; pages.iter().map(Vec::len).sum()];
    for (page, keys) in pages.into_iter().enumerate() {
        for key in keys {
            let end = &mut ends[(key >> LOW_BITS) as usize];
            entries[*end as usize] = key << PAGE_BITS | page as u32;
            *end += 1;
        }
    }

    let mut run = PostingsBuilder::new(universe);
    let (mut start, mut sorted) = (0, Vec::new());
    for (high, end) in ends.into_iter().enumerate() {
        let part = &entries[std::mem::replace(&mut start, end as usize)..end as usize];
        sorted.clear();
        sorted.extend_from_slice(part);
        if part.len() < 512 {
            sorted.sort_unstable();
        } else {
            let mut next = [0; 1 << LOW_BITS];
            part.iter().for_each(|entry| next[(entry >> PAGE_BITS) as usize] += 1);
            counts_to_starts(&mut next);
            for &entry in part {
                let next = &mut next[(entry >> PAGE_BITS) as usize];
                sorted[*next as usize] = entry;
                *next += 1;
            }
        }
        for same in sorted.chunk_by(|a, b| a >> PAGE_BITS == b >> PAGE_BITS) {
            let key = (high as u32) << LOW_BITS | same[0] >> PAGE_BITS;
            run.members.extend(same.iter().map(|entry| entry % (1 << PAGE_BITS)));
            run.end_list(&key.to_be_bytes());
        }
    }
    run.run
}

fn invert_marks(texts: &[&mut Structures]) -> RunBuilder {
    const FILE_BITS: usize = 64 - 8 * HASH_BYTES;
    let mut entries = Vec::new();
    for (file, text) in texts.iter().enumerate() {
        let marks = text.marks.exact.iter().chain(&text.marks.shape);
        entries.extend(marks.map(|mark| mark.hash << FILE_BITS | file as u64));
    }
    entries.sort_unstable();
    entries.dedup();
    let mut run = PostingsBuilder::new(texts.len());
    for same in entries.chunk_by(|a, b| a >> FILE_BITS == b >> FILE_BITS) {
        run.members.extend(same.iter().map(|entry| (entry % (1 << FILE_BITS)) as u32));
        run.end_list(&same[0].to_be_bytes()[..HASH_BYTES]);
    }
    run.run
}
