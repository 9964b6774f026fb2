//! The shape of a page's text: which odd bytes it holds, and how long its runs of each kind are. That
//! rules pages out for patterns that spell nothing. Pages are filed by shape beside their
//! [grams](super::grams), under keys that no gram has.

use std::ops::Range;

use super::block::{BLOCK, Block};

/// The keys of the pages with a byte over 127, and with a control character but tab and newline.
/// All other bytes are *plain*.
pub(crate) const NON_ASCII: u32 = 1;
pub(crate) const CONTROL: u32 = 2;

/// Shorter runs are not filed, since grams speak for them; longer ones count as this long.
pub(crate) const RUN_LENGTHS: Range<usize> = 5..255;

/// How many kinds of run there are.
const KINDS: usize = 10;

/// For each kind of run, the bytes of `block` that are of it. The order is part of the format.
#[inline]
fn kinds(block: Block) -> [u64; KINDS] {
    let digits = block.between(b'0', b'9');
    let (lower, upper) = (block.between(b'a', b'z'), block.between(b'A', b'Z'));
    let (blanks, graphic) = (block.equal(b' ') | block.equal(b'\t'), block.between(b'!', b'~'));
    let alphanumeric = digits | lower | upper;
    [
        digits,
        digits | block.between(b'a', b'f') | block.between(b'A', b'F'),
        lower,
        upper,
        lower | upper,
        alphanumeric | block.equal(b'+') | block.equal(b'/'),
        alphanumeric | block.equal(b'_'),
        blanks,
        graphic,
        blanks | graphic,
    ]
}

fn run_key(kind: usize, length: usize) -> u32 {
    (256 * (1 + kind) + length.min(RUN_LENGTHS.end)) as u32
}

/// For each kind that takes in all these plain `bytes` (a bit for each), the keys of the pages in which
/// its longest run has at least `length`.
pub(crate) fn keys_with_run(bytes: u128, length: usize) -> impl Iterator<Item = Range<u32>> {
    let ascii: [u8; 128] = std::array::from_fn(|byte| byte as u8);
    let [low, high] = [0, BLOCK].map(|start| kinds(Block::at(&ascii[start..])));
    let members = move |kind: usize| u128::from(high[kind]) << BLOCK | u128::from(low[kind]);
    let suits = move |&kind: &usize| bytes & !members(kind) == 0 && length >= RUN_LENGTHS.start;
    (0..KINDS).filter(suits).map(move |kind| run_key(kind, length)..run_key(kind + 1, 0))
}

pub(crate) fn keys_of(text: &[u8]) -> impl Iterator<Item = u32> {
    let (mut runs, mut controls) = ([Runs::default(); KINDS], 0);
    for block in text.chunks(BLOCK).map(Block::at) {
        runs.iter_mut().zip(kinds(block)).for_each(|(runs, mask)| runs.add(mask));
        controls |= block.between(0, 8) | block.between(11, 31) | block.equal(127);
    }
    let long = runs.into_iter().enumerate().filter(|(_, runs)| runs.longest >= RUN_LENGTHS.start);
    long.map(|(kind, runs)| run_key(kind, runs.longest))
        .chain((!text.is_ascii()).then_some(NON_ASCII))
        .chain((controls != 0).then_some(CONTROL))
}

/// The runs of ones in the masks so far.
#[derive(Clone, Copy, Default)]
struct Runs {
    longest: usize,
    /// The one that the last mask ended with.
    open: usize,
}

impl Runs {
    #[inline]
    fn add(&mut self, mask: u64) {
        let first = self.open + mask.trailing_ones() as usize;
        self.longest = self.longest.max(first);
        self.open = if mask == u64::MAX { first } else { mask.leading_ones() as usize };
        while self.longest < BLOCK && has_run(mask, self.longest + 1) {
            self.longest += 1;
        }
    }
}

/// Each step leaves the ones that start a run of `known`, which doubles.
#[inline]
fn has_run(mut mask: u64, length: usize) -> bool {
    let mut known = 1;
    while 2 * known < length {
        mask &= mask >> known;
        known *= 2;
    }
    mask & mask >> (length - known) != 0
}

#[test]
fn a_page_is_filed_under_its_longest_runs() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let run = |_| vec![b"7fz_ \n"[rng.usize(..6)]; 1 << rng.usize(..8) >> rng.usize(..2) | 1];
        let text: Vec<u8> = (0..12).flat_map(run).collect();
        let runs = text.split(|byte| !byte.is_ascii_hexdigit());
        let longest = runs.map(<[u8]>::len).max().unwrap();
        for length in RUN_LENGTHS {
            let keys = keys_with_run(1 << b'7' | 1 << b'f', length).next().unwrap();
            assert_eq!(keys_of(&text).any(|key| keys.contains(&key)), longest >= length);
        }
    }
    let keys = ["a\t\n", "é", "\r", "\x7f"].map(|text| Vec::from_iter(keys_of(text.as_bytes())));
    assert_eq!(keys, [vec![], vec![NON_ASCII], vec![CONTROL], vec![CONTROL]]);
}
