//! Numbers the spellings of tokens, so that equal numbers mean equal bytes. Threads share it.

use hashbrown::HashTable;
use parking_lot::Mutex;

use crate::text::tokens::stable_hash;
use crate::text::{PACKED_BYTES, packed};

const SHARDS: usize = 64;
/// A thread remembers two to the power of this many spellings.
const RECENT_BITS: u32 = 11;

#[derive(Default)]
struct Shard {
    table: HashTable<u32>,
    bytes: Vec<u8>,
    /// For each spelling, where it ends in `bytes`, and its stable hash.
    entries: Vec<(usize, u64)>,
}

pub(crate) struct Interner([Mutex<Shard>; SHARDS]);

/// What is left once all is numbered.
pub(crate) struct StableHashes([Vec<u64>; SHARDS]);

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

/// The short spellings that one thread has met lately. They are most tokens, and need no lock.
pub(crate) struct Recent(Vec<(Short, u32)>);

/// Bytes, with their count in the place of the last. No spelling is empty, so none is all zeros.
type Short = [u128; 2];

impl Default for Recent {
    fn default() -> Self {
        Self(vec![([0; 2], 0); 1 << RECENT_BITS])
    }
}

impl Recent {
    /// The number of the first `length` of `bytes`. `look_up` gives it, if it is not remembered.
    #[inline]
    pub fn number(&mut self, bytes: &[u8], length: usize, look_up: impl FnOnce() -> u32) -> u32 {
        if !(1..2 * PACKED_BYTES).contains(&length) {
            return look_up();
        }
        let head = length.min(PACKED_BYTES);
        let short =
            [packed(bytes, head), packed(&bytes[head..], length - head) | (length as u128) << 120];
        let folded = short[0] ^ short[1].rotate_left(13);
        let hash = (folded as u64 ^ ((folded >> 64) as u64).rotate_left(7))
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let place = &mut self.0[(hash >> (u64::BITS - RECENT_BITS)) as usize];
        if place.0 != short {
            *place = (short, look_up());
        }
        place.1
    }
}

#[test]
fn what_is_remembered_is_what_would_be_looked_up() {
    let (interner, mut recent) = (Interner::new(), Recent::default());
    let mut rng = fastrand::Rng::with_seed(1);
    let text: Vec<u8> = (0..2000).map(|_| b"aaaaab\0"[rng.usize(..7)]).collect();
    for _ in 0..50_000 {
        let (bytes, length) = (&text[rng.usize(..1960)..], rng.usize(..=40));
        let number = interner.number(&bytes[..length]);
        assert_eq!(recent.number(bytes, length, || number), number);
    }
}
