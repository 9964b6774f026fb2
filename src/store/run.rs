//! Runs: immutable sorted maps from bytes to bytes, which hold the postings and the dictionary.
//!
//! Entries are packed into blocks, each key stored as how much it shares with the one before and the
//! rest, and the blocks lie end to end in a stream. Only each block's first key and weight stay in
//! memory, so a lookup reads one block, and a search can pass over blocks by weight.

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::database::{Reader, Transaction};
use super::stream::{self, StreamReader, StreamWriter};
use crate::strings::{common_prefix, varint};
use crate::{Error, Result};

/// A lookup goes through half a block, and each block costs about 20 bytes of memory.
const BLOCK_BYTES: usize = 2 << 10;

/// The part of a run that stays in memory.
#[derive(Debug, Default, Deserialize, Serialize)]
pub(crate) struct Run {
    stream: u64,
    block_ends: Vec<u64>,
    #[serde(with = "serde_bytes")]
    first_keys: Vec<u8>,
    key_ends: Vec<u32>,
    /// For each block, the greatest weight given with an entry.
    weights: Vec<u32>,
}

impl Run {
    pub fn block_count(&self) -> usize {
        self.weights.len()
    }

    pub(super) fn bytes(&self) -> u64 {
        self.block_ends.last().copied().unwrap_or(0)
    }

    pub fn first_key(&self, block: usize) -> &[u8] {
        let start = block.checked_sub(1).map_or(0, |before| self.key_ends[before]);
        &self.first_keys[start as usize..self.key_ends[block] as usize]
    }

    /// The blocks that may hold keys from `start` up to but not including `end`.
    pub fn blocks(&self, start: &[u8], end: &[u8]) -> Range<usize> {
        let count_where = |is_before: &dyn Fn(&[u8]) -> bool| {
            let position = |end: &u32| self.key_ends.element_offset(end).unwrap_or(0);
            self.key_ends.partition_point(|end| is_before(self.first_key(position(end))))
        };
        let last = count_where(&|key| key < end);
        count_where(&|key| key <= start).saturating_sub(1).min(last)..last
    }

    pub fn weights(&self, blocks: Range<usize>) -> impl Iterator<Item = u32> {
        self.weights[blocks].iter().copied()
    }

    /// Visits the entries from `start` up to but not including `end`. `visit` returns `None` for a
    /// value that is malformed.
    pub(super) fn scan(
        &self,
        reader: &Reader,
        (start, end): (&[u8], &[u8]),
        visit: impl FnMut(&[u8], &[u8]) -> Option<()>,
    ) -> Result<()> {
        self.scan_blocks(reader, self.blocks(start, end), (start, end), visit)
    }

    /// Like [`scan`](Self::scan), in only these blocks, which ascend.
    pub(super) fn scan_blocks(
        &self,
        reader: &Reader,
        blocks: impl Iterator<Item = usize> + Send,
        (start, end): (&[u8], &[u8]),
        mut visit: impl FnMut(&[u8], &[u8]) -> Option<()>,
    ) -> Result<()> {
        let mut cursor = Cursor::new(self.block_reader(reader, blocks));
        let mut is_inside = false;
        while cursor.advance()? {
            // Keys are short, and comparing them here beats a call to memcmp.
            is_inside = is_inside || cursor.key().iter().ge(start);
            if !is_inside {
                continue;
            } else if cursor.key() >= end {
                break;
            }
            visit(cursor.key(), cursor.value()).ok_or_else(|| reader.malformed("an entry"))?;
        }
        Ok(())
    }

    pub(super) fn stream_reader<'a>(&self, reader: &'a Reader) -> StreamReader<'a> {
        StreamReader::new(reader, self.stream)
    }

    /// Where a block lies in the stream.
    pub(super) fn place_of(&self, block: usize) -> Range<u64> {
        block.checked_sub(1).map_or(0, |before| self.block_ends[before])..self.block_ends[block]
    }

    pub(super) fn cursor<'a>(&'a self, reader: &'a Reader, blocks: Range<usize>) -> Cursor<'a> {
        Cursor::new(self.block_reader(reader, blocks))
    }

    /// Each call appends the next of the `blocks`, and returns whether there was one.
    pub(super) fn block_reader<'a>(
        &'a self,
        reader: &'a Reader,
        mut blocks: impl Iterator<Item = usize> + Send,
    ) -> impl FnMut(&mut Vec<u8>) -> Result<bool> + Send {
        let mut stream = self.stream_reader(reader);
        move |out| {
            let Some(block) = blocks.next() else { return Ok(false) };
            stream.read(self.place_of(block), out).map(|()| true)
        }
    }

    pub(super) fn remove(&self, transaction: &Transaction) -> Result<()> {
        stream::remove(transaction, self.stream, self.bytes())
    }
}

type BlockReader<'a> = Box<dyn FnMut(&mut Vec<u8>) -> Result<bool> + Send + 'a>;

pub(super) struct Cursor<'a> {
    next_block: BlockReader<'a>,
    block: Vec<u8>,
    key: Vec<u8>,
    /// Within the block. The next entry starts where this ends.
    value: Range<usize>,
}

impl<'a> Cursor<'a> {
    pub fn new(next_block: impl FnMut(&mut Vec<u8>) -> Result<bool> + Send + 'a) -> Self {
        Self { next_block: Box::new(next_block), block: Vec::new(), key: Vec::new(), value: 0..0 }
    }

    /// Moves to the next entry, if there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        if self.value.end == self.block.len() {
            self.block.clear();
            self.value = 0..0;
            if !(self.next_block)(&mut self.block)? {
                return Ok(false);
            }
        }
        let entry = read_entry(&self.block, self.value.end, &mut self.key);
        self.value = entry.ok_or_else(|| Error::Damaged("a block is malformed".into()))?;
        Ok(true)
    }

    pub fn key(&self) -> &[u8] {
        &self.key
    }

    pub fn value(&self) -> &[u8] {
        &self.block[self.value.clone()]
    }
}

/// Turns `key` into that of the entry at `at`, and returns where the entry's value is.
#[inline]
pub(crate) fn read_entry(block: &[u8], at: usize, key: &mut Vec<u8>) -> Option<Range<usize>> {
    let mut rest = block.get(at..)?;
    key.truncate(varint::read(&mut rest)? as usize);
    key.extend_from_slice(varint::read_bytes(&mut rest)?);
    let length = varint::read_bytes(&mut rest)?.len();
    let end = block.len() - rest.len();
    Some(end - length..end)
}

/// `shared` bytes of `key` are those of the entry before.
#[inline]
pub(super) fn write_entry(block: &mut Vec<u8>, shared: usize, key: &[u8], value: &[u8]) {
    varint::write(block, shared as u64);
    varint::write_bytes(block, &key[shared..]);
    varint::write_bytes(block, value);
}

/// Turns a block of entries into what is stored for it.
type Recode = fn(&[u8]) -> Vec<u8>;

/// Takes entries in key order.
pub(super) struct RunBuilder {
    run: Run,
    /// Not yet written. The last one is still being filled.
    blocks: Vec<Vec<u8>>,
    last_key: Vec<u8>,
    block_bytes: usize,
    recode: Option<Recode>,
}

impl Default for RunBuilder {
    fn default() -> Self {
        Self {
            run: Run::default(),
            blocks: Vec::new(),
            last_key: Vec::new(),
            block_bytes: BLOCK_BYTES,
            recode: None,
        }
    }
}

impl RunBuilder {
    pub fn recoding(block_bytes: usize, recode: Recode) -> Self {
        Self { block_bytes, recode: Some(recode), ..Self::default() }
    }

    pub fn push(&mut self, key: &[u8], value: &[u8], weight: u32) {
        let greatest = self.add(key, value);
        *greatest = weight.max(*greatest);
    }

    /// For a run in which a block's weight has every flag of its entries.
    pub fn push_with_flags(&mut self, key: &[u8], value: &[u8], flags: u32) {
        *self.add(key, value) |= flags;
    }

    /// Returns the weight of the block that the entry went to.
    fn add(&mut self, key: &[u8], value: &[u8]) -> &mut u32 {
        let mut shared = common_prefix(&self.last_key, key);
        let most = key.len() - shared + value.len() + 7;
        if self.blocks.last().is_none_or(|block| block.len() + most > self.block_bytes) {
            self.blocks.push(Vec::with_capacity(self.block_bytes));
            self.run.first_keys.extend_from_slice(key);
            self.run.key_ends.push(self.run.first_keys.len() as u32);
            self.run.weights.push(0);
            shared = 0;
        }
        let last = self.blocks.len() - 1;
        write_entry(&mut self.blocks[last], shared, key, value);
        self.last_key.truncate(shared);
        self.last_key.extend_from_slice(&key[shared..]);
        self.run.weights.last_mut().expect("each block has one")
    }

    /// How much has not been written.
    pub fn bytes(&self) -> u64 {
        self.blocks.iter().map(|block| block.len() as u64).sum()
    }

    /// The blocks of a run that is kept in memory. Several, end to end, read as one.
    pub fn blocks(&self) -> &[Vec<u8>] {
        &self.blocks
    }

    /// Reads a run that is kept in memory.
    pub fn cursor(&self) -> Cursor<'_> {
        let mut blocks = self.blocks.iter();
        Cursor::new(move |out| {
            Ok(blocks.next().map(|block| out.extend_from_slice(block)).is_some())
        })
    }

    /// Writes the blocks that are full, if there are many, so that a run is built in little memory.
    #[inline]
    pub fn spill(&mut self, stream: &mut StreamWriter) -> Result<()> {
        if self.blocks.len() > 64 { self.write(self.blocks.len() - 1, stream) } else { Ok(()) }
    }

    pub fn finish(mut self, mut stream: StreamWriter) -> Result<Run> {
        self.write(self.blocks.len(), &mut stream)?;
        self.run.stream = stream.stream();
        stream.finish().map(|()| self.run)
    }

    fn write(&mut self, count: usize, stream: &mut StreamWriter) -> Result<()> {
        if let Some(recode) = self.recode {
            self.blocks[..count]
                .par_iter_mut()
                .with_min_len(4)
                .for_each(|block| *block = recode(block));
        }
        for block in self.blocks.drain(..count) {
            stream.write(&block)?;
            self.run.block_ends.push(stream.length());
        }
        Ok(())
    }
}
