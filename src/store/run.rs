//! Runs: immutable sorted maps from bytes to bytes, which hold the postings and the dictionary.
//!
//! Entries are packed into blocks of one redb page, each key stored as how much it shares with the
//! one before and the rest. Only each block's first key and weight stay in memory, so a lookup is
//! one read, and a search can pass over blocks by weight without reading them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::database::{self, Reader, Table, Transaction, Value};
use super::part_key;
use crate::Result;
use crate::strings::{common_prefix, varint};

const BLOCK_BYTES: usize = database::capacity(4 << 10);

/// The part of a run that stays in memory.
#[derive(Debug, Default, Deserialize, Serialize)]
pub(crate) struct Run {
    id: u64,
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
    pub fn scan(
        &self,
        reader: &Reader,
        (start, end): (&[u8], &[u8]),
        mut visit: impl FnMut(&[u8], &[u8]) -> Option<()>,
    ) -> Result<()> {
        let mut cursor = self.cursor(reader, self.blocks(start, end));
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

    pub(super) fn cursor<'a>(&self, reader: &'a Reader, blocks: Range<usize>) -> Cursor<'a> {
        Cursor { reader, run: self.id, blocks, block: None, key: Vec::new(), value: 0..0 }
    }

    pub(super) fn remove(&self, transaction: &mut Transaction) -> Result<()> {
        let mut blocks = 0..self.block_count();
        blocks.try_for_each(|block| transaction.remove(Table::Blocks, part_key(self.id, block)))
    }
}

pub(super) struct Cursor<'a> {
    reader: &'a Reader,
    run: u64,
    blocks: Range<usize>,
    block: Option<Value>,
    key: Vec<u8>,
    /// Within the block. The next entry starts where this ends.
    value: Range<usize>,
}

impl Cursor<'_> {
    /// Moves to the next entry, if there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        if self.block.as_ref().is_none_or(|block| self.value.end == block.len()) {
            let Some(next) = self.blocks.next() else { return Ok(false) };
            self.block = Some(self.reader.get(Table::Blocks, part_key(self.run, next))?);
            self.value = 0..0;
        }
        let block = self.block.as_deref().unwrap_or_default();
        let entry = read_entry(block, self.value.end, &mut self.key);
        self.value = entry.ok_or_else(|| self.reader.malformed("a block"))?;
        Ok(true)
    }

    pub fn key(&self) -> &[u8] {
        &self.key
    }

    pub fn value(&self) -> &[u8] {
        &self.block.as_deref().unwrap_or_default()[self.value.clone()]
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

/// Takes entries in key order.
#[derive(Default)]
pub(super) struct RunBuilder {
    run: Run,
    /// Not yet written. The last one is still being filled.
    blocks: Vec<Vec<u8>>,
    last_key: Vec<u8>,
}

impl RunBuilder {
    pub fn push(&mut self, key: &[u8], value: &[u8], weight: u32) {
        let mut shared = common_prefix(&self.last_key, key);
        let most = key.len() - shared + value.len() + 7;
        if self.blocks.last().is_none_or(|block| block.len() + most > BLOCK_BYTES) {
            self.blocks.push(Vec::with_capacity(BLOCK_BYTES));
            self.run.first_keys.extend_from_slice(key);
            self.run.key_ends.push(self.run.first_keys.len() as u32);
            self.run.weights.push(0);
            shared = 0;
        }
        if let (Some(block), Some(greatest)) = (self.blocks.last_mut(), self.run.weights.last_mut())
        {
            varint::write(block, shared as u64);
            varint::write_bytes(block, &key[shared..]);
            varint::write_bytes(block, value);
            *greatest = weight.max(*greatest);
        }
        self.last_key.truncate(shared);
        self.last_key.extend_from_slice(&key[shared..]);
    }

    pub fn wants_spill(&self) -> bool {
        self.blocks.len() > 64
    }

    /// Writes the blocks that are full, so that a run of any size is built in little memory.
    pub fn spill(&mut self, id: u64, transaction: &mut Transaction) -> Result<()> {
        self.write(id, self.blocks.len().saturating_sub(1), transaction)
    }

    pub fn finish(mut self, id: u64, transaction: &mut Transaction) -> Result<Run> {
        self.write(id, self.blocks.len(), transaction)?;
        Ok(Run { id, ..self.run })
    }

    fn write(&mut self, id: u64, count: usize, transaction: &mut Transaction) -> Result<()> {
        let numbers = self.run.block_count() - self.blocks.len()..;
        let mut blocks = numbers.zip(self.blocks.drain(..count));
        blocks.try_for_each(|(at, block)| transaction.put(Table::Blocks, part_key(id, at), &block))
    }
}
