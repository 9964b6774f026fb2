//! Streams: bytes of any length, kept as values that each just fill their pages. redb rounds a value up to
//! a power of two, so anything that was stored as a value of its own would waste a quarter of its space.

use std::ops::Range;

use super::database::{self, Reader, Table, Transaction, Value};
use crate::Result;

/// A segment's streams. The first three have a part for each text.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Stream {
    Arrays,
    Tries,
    Marks,
    GramPostings,
    MarkPostings,
    Dictionary,
    Head,
    Texts,
    Definitions,
}

impl Stream {
    pub const PER_TEXT: [Self; 3] = [Self::Arrays, Self::Tries, Self::Marks];
    pub const RUNS: [Self; 4] =
        [Self::GramPostings, Self::MarkPostings, Self::Dictionary, Self::Definitions];
}

/// A chunk is read whole, so they are small in the streams of which a query reads many small parts.
fn chunk_bytes(stream: u64) -> u64 {
    let is_picked_at =
        [Stream::Marks, Stream::MarkPostings].map(|own| own as u64).contains(&stream);
    database::capacity(if is_picked_at { 4 << 10 } else { 16 << 10 }) as u64
}

fn key(stream: u64, chunk: u64) -> u64 {
    stream << 32 | chunk
}

pub(super) struct StreamReader<'a> {
    reader: &'a Reader,
    stream: u64,
    /// The chunk that was read last, and its number.
    last: Option<(u64, Value)>,
}

impl<'a> StreamReader<'a> {
    pub fn new(reader: &'a Reader, stream: u64) -> Self {
        Self { reader, stream, last: None }
    }

    /// How far a read that begins `at` this byte gets with one chunk.
    pub fn end_of_chunk(&self, at: u64) -> u64 {
        (at + 1).next_multiple_of(chunk_bytes(self.stream))
    }

    /// Appends these bytes of the stream to `out`.
    pub fn read(&mut self, range: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        self.visit(range, |bytes| {
            out.extend_from_slice(bytes);
            Ok(())
        })
    }

    /// Visits these bytes of the stream, a piece at a time.
    pub fn visit(
        &mut self,
        mut range: Range<u64>,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let size = chunk_bytes(self.stream);
        while !range.is_empty() {
            let (number, at) = (range.start / size, range.start % size);
            let chunk = match self.last.take().filter(|(last, _)| *last == number) {
                Some((_, chunk)) => chunk,
                None => self.reader.get(Table::Chunks, key(self.stream, number))?,
            };
            let end = (at + range.end - range.start).min(size);
            let piece = chunk.get(at as usize..end as usize);
            visit(piece.ok_or_else(|| self.reader.malformed("a stream"))?)?;
            range.start += end - at;
            self.last = Some((number, chunk));
        }
        Ok(())
    }
}

pub(super) struct StreamWriter<'a, 't> {
    transaction: &'a Transaction<'t>,
    stream: u64,
    full_chunks: u64,
    rest: Vec<u8>,
}

impl<'a, 't> StreamWriter<'a, 't> {
    pub fn new(transaction: &'a Transaction<'t>, stream: u64) -> Self {
        Self { transaction, stream, full_chunks: 0, rest: Vec::new() }
    }

    pub fn stream(&self) -> u64 {
        self.stream
    }

    pub fn length(&self) -> u64 {
        self.full_chunks * chunk_bytes(self.stream) + self.rest.len() as u64
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some(head) =
            bytes.split_off(..chunk_bytes(self.stream) as usize - self.rest.len())
        {
            self.rest.extend_from_slice(head);
            self.put()?;
            self.rest.clear();
            self.full_chunks += 1;
        }
        self.rest.extend_from_slice(bytes);
        Ok(())
    }

    pub fn finish(self) -> Result<()> {
        if self.rest.is_empty() { Ok(()) } else { self.put() }
    }

    fn put(&self) -> Result<()> {
        self.transaction.put(Table::Chunks, key(self.stream, self.full_chunks), &self.rest)
    }
}

pub(super) fn remove(transaction: &Transaction, stream: u64, length: u64) -> Result<()> {
    let mut chunks = 0..length.div_ceil(chunk_bytes(stream));
    chunks.try_for_each(|chunk| transaction.remove(Table::Chunks, key(stream, chunk)))
}
