//! Streams: bytes of any length, kept as values that each just fill 16 KiB. redb rounds a value up to
//! a power of two, so anything that was stored as a value of its own would waste a quarter of its space.

use std::ops::Range;

use super::database::{self, Reader, Table, Transaction, Value};
use crate::Result;

const CHUNK_BYTES: usize = database::capacity(16 << 10);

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
        while !range.is_empty() {
            let (number, at) = (range.start / CHUNK_BYTES as u64, range.start % CHUNK_BYTES as u64);
            let chunk = match self.last.take().filter(|(last, _)| *last == number) {
                Some((_, chunk)) => chunk,
                None => self.reader.get(Table::Chunks, key(self.stream, number))?,
            };
            let end = (at + range.end - range.start).min(CHUNK_BYTES as u64);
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
        self.full_chunks * CHUNK_BYTES as u64 + self.rest.len() as u64
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some(head) = bytes.split_off(..CHUNK_BYTES - self.rest.len()) {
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
    let mut chunks = 0..length.div_ceil(CHUNK_BYTES as u64);
    chunks.try_for_each(|chunk| transaction.remove(Table::Chunks, key(stream, chunk)))
}
