//! Numbers the spellings of tokens, so that equal numbers mean equal bytes. Threads share it.

use hashbrown::HashTable;
use parking_lot::Mutex;

use crate::text::tokens::stable_hash;

const SHARDS: usize = 64;

#[derive(Default)]
struct Shard {
    table: HashTable<u32>,
    bytes: Vec<u8>,
    /// For each spelling, where it ends in `bytes`, and its stable hash.
    entries: Vec<(usize, u64)>,
}

pub(super) struct Interner([Mutex<Shard>; SHARDS]);

/// What is left once all is numbered.
pub(super) struct StableHashes([Vec<u64>; SHARDS]);

impl Interner {
    pub fn new() -> Self {
        Self(std::array::from_fn(|_| Mutex::default()))
    }

    /// The numbers depend on timing, so nothing may depend on their order.
    pub fn number(&self, spelling: &[u8]) -> u32 {
        let hash = stable_hash(spelling);
        let shard = (hash >> 32) as usize % SHARDS;
        let Shard { table, bytes, entries } = &mut *self.0[shard].lock();
        let is_same = |&at: &u32| {
            let start = at.checked_sub(1).map_or(0, |before| entries[before as usize].0);
            bytes[start..entries[at as usize].0] == *spelling
        };
        // The table takes its tags from the top bits, which a stable hash leaves clear.
        let spread = |hash: u64| hash ^ hash << 40;
        let at = table.find(spread(hash), is_same).copied().unwrap_or_else(|| {
            bytes.extend_from_slice(spelling);
            entries.push((bytes.len(), hash));
            let at = entries.len() as u32 - 1;
            *table.insert_unique(spread(hash), at, |&at| spread(entries[at as usize].1)).get()
        });
        at * SHARDS as u32 + shard as u32
    }

    pub fn finish(self) -> StableHashes {
        StableHashes(
            self.0.map(|shard| shard.into_inner().entries.iter().map(|entry| entry.1).collect()),
        )
    }
}

impl StableHashes {
    pub fn of(&self, number: u32) -> u64 {
        self.0[number as usize % SHARDS][number as usize / SHARDS]
    }
}
