//! Tells which fingerprints occur more than once. Most do not, and tables of bits rule them out quickly.

use fixedbitset::FixedBitSet;
use rayon::prelude::*;

use crate::text::fingerprints::Mark;

/// One table has this many bits for each mark, so about one mark in so many is let through in vain.
const BITS_PER_MARK: usize = 8;
/// Each thread needs tables of its own.
const MOST_THREADS: usize = 4;

pub(crate) struct Repeated {
    may_be: FixedBitSet,
    hashes: foldhash::HashSet<u64>,
}

/// The bits that some marks have set, and those that they have set twice.
struct Seen {
    once: FixedBitSet,
    twice: FixedBitSet,
}

impl Repeated {
    pub fn among(files: &[&[Mark]]) -> Self {
        let count: usize = files.iter().map(|marks| marks.len()).sum();
        let bits = (BITS_PER_MARK * count).next_power_of_two();
        let parts = rayon::current_num_threads().min(MOST_THREADS);
        let seen =
            files.par_chunks(1 + files.len() / parts).map(|files| Seen::in_files(files, bits));
        let may_be =
            seen.reduce_with(Seen::join).map_or(FixedBitSet::with_capacity(bits), |all| all.twice);

        let hashes = files.par_iter().flat_map_iter(|marks| marks.iter().map(|mark| mark.hash));
        let mut hashes: Vec<_> = hashes.filter(|&hash| may_be.contains(bit(hash, bits))).collect();
        hashes.par_sort_unstable();
        let repeated = hashes.chunk_by(u64::eq).filter(|same| same.len() > 1);
        Self { hashes: repeated.map(|same| same[0]).collect(), may_be }
    }

    pub fn contains(&self, hash: u64) -> bool {
        self.may_be.contains(bit(hash, self.may_be.len())) && self.hashes.contains(&hash)
    }
}

impl Seen {
    fn in_files(files: &[&[Mark]], bits: usize) -> Self {
        let [mut once, mut twice] = [(); 2].map(|()| FixedBitSet::with_capacity(bits));
        let all = files.iter().copied().flatten().map(|mark| bit(mark.hash, bits));
        all.filter(|&bit| once.put(bit)).for_each(|bit| twice.insert(bit));
        Self { once, twice }
    }

    fn join(mut self, other: Self) -> Self {
        self.twice.union_with(&other.twice);
        self.twice.union_with(&(&self.once & &other.once));
        self.once.union_with(&other.once);
        self
    }
}

/// `bits` is a power of two.
fn bit(hash: u64, bits: usize) -> usize {
    hash as usize & (bits - 1)
}

#[test]
fn a_hash_is_repeated_within_a_file_or_across_any_two() {
    let marks = |hashes: &[u64]| Vec::from_iter(hashes.iter().map(|&hash| Mark { hash, token: 0 }));
    let files = [&[1, 2, 1][..], &[3], &[4], &[5], &[6], &[3 + (1 << 40)], &[7], &[2]].map(marks);
    let repeated = Repeated::among(&files.each_ref().map(Vec::as_slice));
    assert_eq!(Vec::from_iter((0..9).filter(|&hash| repeated.contains(hash))), [1, 2]);
    assert!(!Repeated::among(&[]).contains(0));
}
