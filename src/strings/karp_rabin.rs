//! Karp-Rabin fingerprints: a sequence read as a polynomial, evaluated at a base, modulo a prime.

use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

const MERSENNE: u64 = (1 << 61) - 1;

/// The parameters of a fingerprint function.
///
/// With a random base and the default modulus, two different sequences of at most `n` symbols get
/// the same fingerprint with probability at most `n / (2^61 - 3)`, since their difference is a
/// polynomial with at most `n` roots. Symbols are taken modulo the modulus.
///
/// ```
/// use strdb::strings::KarpRabin;
///
/// let hasher = KarpRabin::random();
/// let (ab, c) = (hasher.hash(b"ab"), hasher.hash(b"c"));
/// assert_eq!(hasher.concat(ab, c), hasher.hash(b"abc"));
/// assert_eq!(hasher.repeat(ab, 3), hasher.hash(b"ababab"));
/// assert_eq!(hasher.find_all(b"banana", b"ana"), [1, 3]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KarpRabin {
    base: u64,
    modulus: u64,
}

/// The fingerprint of a sequence. It carries the base raised to the sequence's length, so that
/// fingerprints can be joined without the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fingerprint {
    value: u64,
    power: u64,
}

impl Fingerprint {
    /// The fingerprint of the empty sequence, under any parameters.
    pub const EMPTY: Self = Self { value: 0, power: 1 };

    /// The polynomial's value, below the modulus.
    pub fn value(self) -> u64 {
        self.value
    }
}

impl KarpRabin {
    /// A base drawn at random, modulo 2^61 - 1.
    pub fn random() -> Self {
        Self::seeded(RandomState::new().hash_one(0))
    }

    /// A base determined by `seed`, modulo 2^61 - 1, for fingerprints that must be repeatable.
    pub fn seeded(seed: u64) -> Self {
        let mixed = xxhash_rust::xxh3::xxh3_64(&seed.to_le_bytes());
        Self { base: 2 + mixed % (MERSENNE - 2), modulus: MERSENNE }
    }

    /// Explicit parameters; `None` unless `1 < base < modulus < 2^61`. The modulus should be prime.
    pub fn with_parameters(base: u64, modulus: u64) -> Option<Self> {
        (1 < base && base < modulus && modulus <= MERSENNE).then_some(Self { base, modulus })
    }

    /// The fingerprint of `symbols`. O(n).
    pub fn hash<T: Copy + Into<u64>>(&self, symbols: &[T]) -> Fingerprint {
        let value = symbols.iter().fold(0, |value, &symbol| self.push(value, symbol.into()));
        Fingerprint { value, power: self.power(symbols.len() as u64) }
    }

    /// The fingerprint of one sequence followed by another. O(1).
    pub fn concat(&self, left: Fingerprint, right: Fingerprint) -> Fingerprint {
        Fingerprint {
            value: self.add(self.multiply(left.value, right.power), right.value),
            power: self.multiply(left.power, right.power),
        }
    }

    /// The fingerprint of `block` written `times` times. O(log times).
    pub fn repeat(&self, mut block: Fingerprint, mut times: u64) -> Fingerprint {
        let mut whole = Fingerprint::EMPTY;
        while times > 0 {
            if times & 1 == 1 {
                whole = self.concat(whole, block);
            }
            block = self.concat(block, block);
            times >>= 1;
        }
        whole
    }

    /// The fingerprint of every window of `width` symbols, left to right. O(1) each.
    pub fn windows<T: Copy + Into<u64>>(
        &self,
        symbols: &[T],
        width: usize,
    ) -> impl Iterator<Item = Fingerprint> {
        let mut window = self.hash(&symbols[..width.min(symbols.len())]);
        (width..symbols.len() + 1).map(move |end| {
            if end > width {
                let grown = self.push(window.value, symbols[end - 1].into());
                window.value = self.erase(grown, symbols[end - 1 - width].into(), window.power);
            }
            window
        })
    }

    /// Every offset of `pattern` in `text`. Each hit is compared with the text, so the answer is
    /// exact whatever the parameters. Expected O(n + m × hits).
    pub fn find_all(&self, text: &[u8], pattern: &[u8]) -> Vec<usize> {
        let wanted = self.hash(pattern);
        let windows = self.windows(text, pattern.len()).enumerate();
        windows
            .filter(|&(at, window)| window == wanted && text[at..].starts_with(pattern))
            .map(|(at, _)| at)
            .collect()
    }

    /// Appends a symbol to a polynomial's value.
    #[inline]
    pub(crate) fn push(&self, value: u64, symbol: u64) -> u64 {
        self.add(self.multiply(value, self.base), self.reduce(symbol))
    }

    /// Takes `symbol × power` out of a polynomial's value.
    #[inline]
    pub(crate) fn erase(&self, value: u64, symbol: u64, power: u64) -> u64 {
        self.add(value, self.modulus - self.multiply(self.reduce(symbol), power))
    }

    /// The base raised to `exponent`.
    pub(crate) fn power(&self, exponent: u64) -> u64 {
        self.repeat(Fingerprint { value: 0, power: self.base }, exponent).power
    }

    /// The values of all the [`windows`](Self::windows). Each step waits for the one before, so two
    /// halves are rolled side by side.
    pub(crate) fn window_values(self, symbols: &[u64], width: usize) -> Vec<u64> {
        let mut values = vec![0; (symbols.len() + 1).saturating_sub(width)];
        let Some(last) = values.len().checked_sub(1) else { return values };
        let (half, power) = (last / 2, self.power(width as u64));
        let [mut front, mut back] = [0, half].map(|at| self.hash(&symbols[at..at + width]).value);
        for at in 0..last - half {
            (values[at], values[half + at]) = (front, back);
            front = self.roll(front, [symbols[at], symbols[at + width]], power);
            back = self.roll(back, [symbols[half + at], symbols[half + at + width]], power);
        }
        values[last] = back;
        values
    }

    #[inline(always)]
    fn roll(&self, value: u64, [old, new]: [u64; 2], power: u64) -> u64 {
        self.add(self.multiply(value, self.base), self.erase(self.reduce(new), old, power))
    }

    #[inline]
    fn reduce(&self, symbol: u64) -> u64 {
        if symbol < self.modulus { symbol } else { symbol % self.modulus }
    }

    #[inline]
    fn add(&self, a: u64, b: u64) -> u64 {
        let sum = a + b;
        sum.min(sum.wrapping_sub(self.modulus))
    }

    #[inline]
    fn multiply(&self, a: u64, b: u64) -> u64 {
        let product = u128::from(a) * u128::from(b);
        if self.modulus == MERSENNE {
            // 2^61 is 1 modulo 2^61 - 1, so the high bits fold onto the low ones.
            self.add(product as u64 & MERSENNE, (product >> 61) as u64)
        } else {
            (product % u128::from(self.modulus)) as u64
        }
    }
}

/// The fingerprints of all prefixes of a text: 8 bytes a symbol, built in O(n).
///
/// Answers are right up to the collision bound of [`KarpRabin`]. Offsets past the end panic, as
/// they do for a slice.
///
/// ```
/// use strdb::strings::{KarpRabin, PrefixHashes};
///
/// let hashes = PrefixHashes::new(KarpRabin::random(), b"abracadabra");
/// assert!(hashes.equal(0..4, 7..11));
/// assert_eq!([hashes.lce(1, 2), hashes.lce(0, 3), hashes.lce(0, 7)], [0, 1, 4]);
/// ```
#[derive(Clone, Debug)]
pub struct PrefixHashes {
    hasher: KarpRabin,
    prefixes: Vec<u64>,
    /// `base^n` is `small[n % STEP] × large[n / STEP]`, which spares a table as long as the text.
    small: Vec<u64>,
    large: Vec<u64>,
}

impl PrefixHashes {
    const STEP: usize = 256;

    /// Hashes every prefix of `text`.
    pub fn new<T: Copy + Into<u64>>(hasher: KarpRabin, text: &[T]) -> Self {
        let mut prefixes = Vec::with_capacity(text.len() + 1);
        prefixes.push(0);
        for (at, &symbol) in text.iter().enumerate() {
            prefixes.push(hasher.push(prefixes[at], symbol.into()));
        }
        let powers = |factor, count| {
            let next = |&power: &u64| Some(hasher.multiply(power, factor));
            std::iter::successors(Some(1), next).take(count).collect()
        };
        let small = powers(hasher.base, Self::STEP);
        let large = powers(hasher.power(Self::STEP as u64), text.len() / Self::STEP + 1);
        Self { hasher, prefixes, small, large }
    }

    /// The fingerprint of a substring. O(1).
    pub fn substring(&self, range: Range<usize>) -> Fingerprint {
        let prefixes = &self.prefixes[range.start..=range.end];
        let length = prefixes.len() - 1;
        let (small, large) = (self.small[length % Self::STEP], self.large[length / Self::STEP]);
        let power = self.hasher.multiply(small, large);
        Fingerprint { value: self.hasher.erase(prefixes[length], prefixes[0], power), power }
    }

    /// Whether two substrings are equal. O(1).
    pub fn equal(&self, a: Range<usize>, b: Range<usize>) -> bool {
        a.len() == b.len() && self.substring(a) == self.substring(b)
    }

    /// The longest common extension: how many symbols agree from offsets `a` and `b`. O(log n).
    pub fn lce(&self, a: usize, b: usize) -> usize {
        self.lce_with(a, self, b)
    }

    /// [`lce`](Self::lce) between this text at `a` and `other` at `b`. Panics unless both were
    /// hashed with the same parameters.
    pub fn lce_with(&self, a: usize, other: &Self, b: usize) -> usize {
        assert_eq!(self.hasher, other.hasher, "the texts were hashed with different parameters");
        let most = self.prefixes[a + 1..].len().min(other.prefixes[b + 1..].len());
        let agree = |n| n <= most && self.substring(a..a + n) == other.substring(b..b + n);
        let mut step = 1;
        while agree(step) {
            step *= 2;
        }
        let mut length = step / 2;
        step /= 4;
        while step > 0 {
            if agree(length + step) {
                length += step;
            }
            step /= 2;
        }
        length
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::strings::{common_prefix, naive_find, seeded};
    use proptest::{collection::vec, prelude::*};

    fn tiny() -> KarpRabin {
        KarpRabin::with_parameters(2, 5).unwrap()
    }

    #[test]
    fn a_collision_is_not_a_match() {
        assert_eq!(tiny().hash(&[1u8, 0]), tiny().hash(&[0u8, 2]));
        assert_eq!(tiny().find_all(&[1, 0, 2], &[0, 2]), [1]);
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn search_is_exact(text in vec(0u8..3, 0..90), pattern in vec(0u8..3, 0..5), seed: u64) {
            for hasher in [tiny(), KarpRabin::seeded(seed)] {
                prop_assert_eq!(hasher.find_all(&text, &pattern), naive_find(&text, &pattern));
            }
        }

        #[test]
        fn joining_fingerprints_joins_texts(a: Vec<u64>, b: Vec<u64>, times in 0usize..20, seed: u64) {
            for hasher in [tiny(), KarpRabin::seeded(seed)] {
                let joined = hasher.concat(hasher.hash(&a), hasher.hash(&b));
                prop_assert_eq!(joined, hasher.hash(&[&a[..], &b[..]].concat()));
                let repeated = hasher.repeat(hasher.hash(&a), times as u64);
                prop_assert_eq!(repeated, hasher.hash(&a.repeat(times)));
            }
        }

        #[test]
        fn extensions_are_the_obvious_ones(unit in vec(0u8..2, 1..200), a: usize, b: usize, seed: u64) {
            let text = unit.repeat(4);
            let (a, b) = (a % (text.len() + 1), b % (text.len() + 1));
            let hasher = KarpRabin::seeded(seed);
            let hashes = PrefixHashes::new(hasher, &text);
            prop_assert_eq!(hashes.substring(a..text.len()), hasher.hash(&text[a..]));
            for b in [b, a % unit.len()] {
                let length = common_prefix(&text[a..], &text[b..]);
                prop_assert_eq!(hashes.lce(a, b), length);
                prop_assert!(hashes.equal(a..a + length, b..b + length));
            }
        }
    }
}
