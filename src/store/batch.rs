//! Batches: newly analysed files, on their way into a segment. Building one is the heavy part and
//! writes nothing, so it overlaps with the writing of the one before.

use std::sync::Arc;

use super::definitions::{self, EncodedSymbols};
use super::dictionary::DictionaryBuilder;
use super::page::Pages;
use super::postings::PostingsBuilder;
use super::run::RunBuilder;
use super::{FileId, Record};
use crate::Result;
use crate::strings::suffix_array::counts_to_starts;
use crate::text::fingerprints::{HASH_BYTES, StoredMarks};
use crate::text::grams::KEY_BITS;

pub(crate) struct NewFile {
    pub record: Record,
    /// Empty unless the file is text.
    pub structures: Structures,
}

#[derive(Default)]
pub(crate) struct Structures {
    pub pages: Pages,
    /// The grams of each page, perhaps with repeats.
    pub grams: Vec<Vec<u32>>,
    pub trie: Vec<u8>,
    pub marks: StoredMarks,
    pub symbols: EncodedSymbols,
}

pub(crate) struct Batch {
    /// Of all the files, text or not.
    pub(super) records: Vec<Arc<Record>>,
    pub(super) texts: Vec<(Arc<Record>, Structures)>,
    /// Those of [`Stream::RUNS`](super::stream::Stream::RUNS), over these texts alone.
    pub(super) runs: [RunBuilder; 4],
}

impl Batch {
    pub fn new(files: Vec<NewFile>) -> Result<Self> {
        let (mut records, mut texts) = (Vec::<Arc<Record>>::new(), Vec::new());
        let mut ids = FileId::take(files.iter().filter(|file| file.record.is_text()).count());
        for NewFile { mut record, structures } in files {
            if record.is_text() {
                record.id = ids.next().expect("each text was counted");
                texts.push(structures);
            }
            records.push(Arc::new(record));
        }
        let grams = texts.iter_mut().flat_map(|text| std::mem::take(&mut text.grams)).collect();
        let tries: Vec<_> = texts.iter().map(|text| (&text.trie[..], 1)).collect();
        let invert_symbols = || definitions::invert(texts.iter().map(|text| &text.symbols));
        let ((dictionary, definitions), (grams, marks)) = rayon::join(
            || rayon::join(|| DictionaryBuilder::of_tries(&tries), invert_symbols),
            || rayon::join(|| invert_grams(grams), || invert_marks(&texts)),
        );
        let runs = [grams, marks, dictionary?.run, definitions];
        let texts = records.iter().filter(|record| record.is_text()).cloned().zip(texts).collect();
        Ok(Self { records, texts, runs })
    }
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
        sorted.dedup();
        for same in sorted.chunk_by(|a, b| a >> PAGE_BITS == b >> PAGE_BITS) {
            let key = (high as u32) << LOW_BITS | same[0] >> PAGE_BITS;
            run.members.extend(same.iter().map(|entry| entry % (1 << PAGE_BITS)));
            run.end_list(&key.to_be_bytes());
        }
    }
    run.run
}

fn invert_marks(texts: &[Structures]) -> RunBuilder {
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
