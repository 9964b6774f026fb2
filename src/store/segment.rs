//! Segments: redb files that are written once, and then only read, by any number of roots.
//!
//! A segment holds some texts' arrays, tries and fingerprints, and the postings and the dictionary
//! across them. It knows no paths: each text has a numbered slot, and a root says which file is in it.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize, de::DeserializeOwned};

use super::database::{Reader, Table};
use super::dictionary::{Dictionary, DictionaryBuilder};
use super::location::Location;
use super::page::Page;
use super::run::Run;
use super::stream::{Stream, StreamReader};
use super::{Content, READABLE_FORMATS, SECOND_FORMAT, VERSION_KEY, compression};
use crate::{Error, Result, codec};

pub(super) const LABEL_KEY: u64 = 1;
/// The tries that are sorted at a time.
const TRIE_BYTES: usize = 4 << 20;

/// What another root reads, to tell whether the segment is of any use to it.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(super) struct Label {
    pub name: u128,
    /// A hash of the settings that shaped it.
    pub settings: u64,
    /// Before format 4: whether it is one batch of many, written in haste and about to be merged.
    pub is_provisional: bool,
    /// The least of its texts' keys.
    pub sample: Vec<u128>,
    /// The lengths of [`Stream::Head`] and [`Stream::Texts`], and of all the others together.
    pub head_bytes: u64,
    pub texts_bytes: u64,
    pub bytes: u64,
}

/// What stays in memory.
#[derive(Debug, Default, Deserialize, Serialize)]
pub(crate) struct Head {
    /// Postings number texts by their slots, and pages through the texts in that order.
    pub(super) page_ends: Arc<[u32]>,
    pub(super) pages: Vec<Page>,
    /// For each of [`Stream::PER_TEXT`], where each text's part ends.
    pub(super) ends: [Vec<u64>; 3],
    /// From a gram to the pages that hold it. The weight is the length of the list.
    pub(super) grams: Run,
    /// From a fingerprint to the texts that hold it.
    pub(super) marks: Run,
    pub(super) dictionary: Dictionary,
    /// From a name to its [definitions](super::definitions). It is stored after the rest, from format 3 on.
    #[serde(skip)]
    pub(super) definitions: Run,
}

/// What a segment says of the text in a slot: the fields of a record that do not depend on its path.
#[derive(Deserialize, Serialize)]
pub(super) struct Text {
    pub key: u128,
    pub size: u64,
    pub content: Content,
}

pub(super) struct Segment {
    pub label: Label,
    pub head: Head,
    pub reader: Reader,
}

impl Label {
    pub fn read(path: &Path, location: &Location) -> Result<(Self, Reader)> {
        let reader = Reader::open(path, location, Table::OF_SEGMENT)?;
        match reader.decode(Table::Meta, VERSION_KEY)? {
            known if READABLE_FORMATS.contains(&known) => {
                Ok((reader.decode(Table::Meta, LABEL_KEY)?, reader))
            }
            other => {
                Err(Error::Damaged(format!("a segment's format version, {other}, is unknown")))
            }
        }
    }
}

impl Segment {
    pub fn open(path: &Path, name: u128, location: &Location) -> Result<Self> {
        let (label, reader) = Label::read(path, location)?;
        if label.name != name {
            return Err(reader.malformed("a segment's name"));
        }
        let head = match reader.decode(Table::Meta, VERSION_KEY)? {
            SECOND_FORMAT => decode(&reader, Stream::Head, label.head_bytes)?,
            _ => {
                let (head, definitions) = decode(&reader, Stream::Head, label.head_bytes)?;
                Head { definitions, ..head }
            }
        };
        Ok(Self { head, label, reader })
    }

    pub fn texts(&self) -> Result<Vec<Text>> {
        decode(&self.reader, Stream::Texts, self.label.texts_bytes)
    }

    pub fn stream(&self, stream: Stream) -> StreamReader<'_> {
        StreamReader::new(&self.reader, stream as u64)
    }

    /// Where a text's part of a stream is.
    pub fn part(&self, stream: Stream, slot: usize) -> Range<u64> {
        let ends = &self.head.ends[stream as usize];
        slot.checked_sub(1).map_or(0, |before| ends[before])..ends[slot]
    }

    pub fn read(&self, stream: Stream, slot: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.stream(stream).read(self.part(stream, slot), &mut bytes).map(|()| bytes)
    }

    /// How much a text counts for, when shares of a segment are compared.
    pub fn weight(&self, slot: usize) -> u64 {
        let parts = Stream::PER_TEXT.map(|stream| self.part(stream, slot));
        64 + parts.iter().map(|part| part.end - part.start).sum::<u64>()
    }

    pub fn total_weight(&self) -> u64 {
        let ends = &self.head.ends;
        64 * ends[0].len() as u64 + ends.iter().flat_map(|ends| ends.last()).sum::<u64>()
    }

    /// Dictionaries in memory, whose sum adds or takes back the identifiers of each slot by its sign.
    pub fn count(
        &self,
        slots: impl Iterator<Item = (usize, i64)>,
    ) -> Result<Vec<DictionaryBuilder>> {
        let (mut stream, mut slots) = (self.stream(Stream::Tries), slots.peekable());
        let mut terms = Vec::new();
        while slots.peek().is_some() {
            let (mut bytes, mut tries) = (0, Vec::new());
            while let Some((slot, sign)) = slots.next_if(|_| bytes < TRIE_BYTES) {
                let mut stored = Vec::new();
                stream.read(self.part(Stream::Tries, slot), &mut stored)?;
                let trie =
                    compression::expand(stored).ok_or_else(|| self.reader.malformed("a trie"))?;
                bytes += trie.len();
                tries.push((trie, sign));
            }
            let tries = Vec::from_iter(tries.iter().map(|(trie, sign)| (&trie[..], *sign)));
            terms.push(DictionaryBuilder::of_tries(&tries)?);
        }
        Ok(terms)
    }

    /// Reads every value that it should hold, which verifies the checksums.
    pub fn verify(&self) -> Result<()> {
        let Self { label, head, .. } = self;
        let last =
            |stream: Stream| (stream, head.ends[stream as usize].last().copied().unwrap_or(0));
        let others = [
            (Stream::GramPostings, head.grams.bytes()),
            (Stream::MarkPostings, head.marks.bytes()),
            (Stream::Dictionary, head.dictionary.run.bytes()),
            (Stream::Definitions, head.definitions.bytes()),
            (Stream::Head, label.head_bytes),
            (Stream::Texts, label.texts_bytes),
        ];
        let mut streams = Stream::PER_TEXT.map(last).into_iter().chain(others);
        streams.try_for_each(|(stream, length)| self.stream(stream).visit(0..length, |_| Ok(())))
    }
}

fn decode<T: DeserializeOwned>(reader: &Reader, stream: Stream, length: u64) -> Result<T> {
    let mut bytes = Vec::new();
    StreamReader::new(reader, stream as u64).read(0..length, &mut bytes)?;
    codec::decode(&bytes).map_err(|_| reader.malformed("a segment's head"))
}
