//! Winnowed Karp-Rabin fingerprints of a file's tokens. They only nominate: two files that share
//! [`Sampling::guarantee`] tokens in a row share a fingerprint, and nothing more is promised.

use std::ops::Range;

use super::lexer::Token;
use super::tokens::{Abstraction, spelling, stable_hash};
use super::{PACKED_BYTES, packed};
use crate::strings::{KarpRabin, varint, winnow::winnow};

/// Fingerprints are cut to this size. One in 100,000 then nominates by chance on a tree of Linux's
/// size, which costs only time.
pub(crate) const HASH_BYTES: usize = 5;

/// Each token takes 16 bytes while its marks are made.
const TOKENS_AT_A_TIME: usize = 1 << 16;

/// The fingerprint of the window of tokens that starts at index `token`.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Mark {
    pub hash: u64,
    pub token: u32,
}

/// How many tokens a window has, and among how many windows in a row one is kept.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Sampling {
    window: usize,
    span: usize,
}

impl Sampling {
    /// What the index holds.
    pub const STORED: Self = Self::new(30, 50);

    /// For marks that are not stored. Longer windows give more of them, which nominate less in vain.
    pub const fn guaranteeing(tokens: usize) -> Self {
        Self::new((tokens * 7).div_ceil(10), tokens)
    }

    pub const fn new(window: usize, tokens: usize) -> Self {
        Self { window, span: tokens - window + 1 }
    }

    pub const fn guarantee(self) -> usize {
        self.window + self.span - 1
    }

    /// The tokens of every guaranteed-length stretch that holds the window at `token`. A copy is
    /// made of such stretches, each with a shared mark, so the reaches of shared marks cover it.
    pub fn reach(self, token: u32) -> Range<usize> {
        (token as usize).saturating_sub(self.span - 1)..token as usize + self.guarantee()
    }

    pub fn marks(self, hasher: KarpRabin, symbols: &[u64]) -> Vec<Mark> {
        let mut marks = self.whole_marks(hasher, symbols);
        // The low bits, because the high ones of a minimum are mostly zero.
        marks.iter_mut().for_each(|mark| mark.hash &= (1 << (8 * HASH_BYTES)) - 1);
        marks
    }

    /// Marks whose hashes are not cut to [`HASH_BYTES`].
    pub fn whole_marks(self, hasher: KarpRabin, symbols: &[u64]) -> Vec<Mark> {
        let hashes = hasher.window_values(symbols, self.window);
        let kept = winnow(&hashes, self.span).into_iter();
        kept.map(|at| Mark { hash: hashes[at], token: at as u32 }).collect()
    }

    /// Marks that agree only with others of their kind, in a third of the time. They are taken modulo
    /// 2^64, for which a text can be made to collide; that costs time and no answer.
    pub fn quick_marks(self, symbols: impl Iterator<Item = u64>) -> Vec<Mark> {
        const BASE: u64 = 0x9e37_79b9_7f4a_7c15;
        let mut prefix = 0u64;
        let prefixes = symbols.map(|symbol| {
            prefix = prefix.wrapping_add(symbol).wrapping_mul(BASE);
            prefix
        });
        let mut hashes: Vec<_> = std::iter::once(0).chain(prefixes).collect();
        let count = hashes.len().saturating_sub(self.window);
        let power = BASE.wrapping_pow(self.window as u32);
        for at in 0..count {
            hashes[at] = hashes[at + self.window].wrapping_sub(hashes[at].wrapping_mul(power));
        }
        // The low bits depend on few of the symbols' bits, so the middle ones go there.
        let mark = |at: usize| Mark { hash: hashes[at].rotate_right(24), token: at as u32 };
        winnow(&hashes[..count], self.span).into_iter().map(mark).collect()
    }
}

/// What is hashed for each token. Baselines hold hashes of these, so they never change.
pub(crate) fn symbols(tokens: &[Token], text: &[u8], abstraction: Abstraction) -> Vec<u64> {
    let symbol = |token: &Token| {
        let length = (token.end - token.start) as usize;
        let own = match token.end_line == token.line && length <= 2 * PACKED_BYTES {
            true => short_hash(&text[token.start as usize..], length),
            false => stable_hash(&spelling(token, text)),
        };
        hide(own, token, abstraction)
    };
    tokens.iter().map(symbol).collect()
}

/// Like [`symbols`], for [`Sampling::quick_marks`]. A long token is known by its two ends.
pub(crate) fn rough_symbols(
    tokens: &[Token],
    text: &[u8],
    abstraction: Abstraction,
) -> impl Iterator<Item = u64> {
    tokens.iter().map(move |token| {
        let own = match token.end_line == token.line {
            true => ends(&text[token.start as usize..], (token.end - token.start) as usize),
            false => hash_of_lines(token, text),
        };
        hide(own, token, abstraction)
    })
}

/// Folds the first 16 and the last 8 of `length` bytes into a number.
#[inline(always)]
fn ends(bytes: &[u8], length: usize) -> u64 {
    let (head, tail) = (packed(bytes, length.min(PACKED_BYTES)), length.min(8));
    let tail = packed(&bytes[length - tail..], tail) as u64;
    (head as u64).wrapping_add((head >> 64) as u64 ^ tail.rotate_left(23)) ^ (length as u64) << 56
}

#[cold]
fn hash_of_lines(token: &Token, text: &[u8]) -> u64 {
    stable_hash(&spelling(token, text))
}

#[inline]
fn hide(symbol: u64, token: &Token, abstraction: Abstraction) -> u64 {
    std::hint::select_unpredictable(abstraction.hides(token.kind), 1 + token.kind as u64, symbol)
}

/// Hashes up to 32 bytes in the same steps whatever their length, which no processor can predict.
#[inline]
fn short_hash(bytes: &[u8], length: usize) -> u64 {
    let mix = |word: u128, [low, high]: [u64; 2]| {
        let product = u128::from(word as u64 ^ low) * u128::from((word >> 64) as u64 ^ high);
        product as u64 ^ (product >> 64) as u64
    };
    let head = length.min(PACKED_BYTES);
    let first = mix(packed(bytes, head), [0x243f_6a88_85a3_08d3, 0x1319_8a2e_0370_7344]);
    mix(packed(&bytes[head..], length - head), [first, 0xa409_3822_299f_31d0]) >> 4
}

/// The two sets of marks that the index holds for a source file. Exact marks nominate far less;
/// only the abstract ones can nominate a renamed copy.
#[derive(Debug, Default, Eq, PartialEq)]
pub(crate) struct StoredMarks {
    pub exact: Vec<Mark>,
    pub shape: Vec<Mark>,
}

impl StoredMarks {
    /// The same in every index, so that one's segments serve another. A text made to collide under it
    /// costs time and no answer, since fingerprints only nominate.
    pub fn hasher() -> KarpRabin {
        KarpRabin::seeded(2)
    }

    pub fn new(tokens: &[Token], text: &[u8]) -> Self {
        Self::in_pieces(tokens, text, TOKENS_AT_A_TIME)
    }

    /// The pieces overlap, so that each stretch of the guaranteed length lies whole in one.
    fn in_pieces(tokens: &[Token], text: &[u8], step: usize) -> Self {
        let (hasher, mut all) = (Self::hasher(), Self::default());
        for start in (0..tokens.len()).step_by(step) {
            let piece =
                &tokens[start..tokens.len().min(start + step + Sampling::STORED.guarantee() - 1)];
            let marks = |symbols: &[u64]| {
                let marks = Sampling::STORED.marks(hasher, symbols).into_iter();
                marks.map(move |mark| Mark { token: mark.token + start as u32, ..mark })
            };
            let mut symbols = symbols(piece, text, Abstraction::NONE);
            all.exact.extend(marks(&symbols));
            symbols
                .iter_mut()
                .zip(piece)
                .for_each(|(own, token)| *own = hide(*own, token, Abstraction::ALL));
            all.shape.extend(marks(&symbols));
        }
        for marks in [&mut all.exact, &mut all.shape] {
            marks.sort_by_key(|mark| mark.token);
            marks.dedup();
        }
        all
    }

    /// For each set its size, then each mark's hash and its distance from the one before.
    pub fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        for marks in [&self.exact, &self.shape] {
            varint::write(&mut out, marks.len() as u64);
            let mut token = 0;
            for mark in marks {
                out.extend_from_slice(&mark.hash.to_le_bytes()[..HASH_BYTES]);
                varint::write(&mut out, (mark.token - token).into());
                token = mark.token;
            }
        }
        out
    }

    pub fn decode(mut input: &[u8]) -> Option<Self> {
        let mut read_set = || {
            let count = usize::try_from(varint::read(&mut input)?).ok()?;
            let mut marks = Vec::with_capacity(count.min(input.len()));
            let mut token = 0u32;
            for _ in 0..count {
                let mut hash = [0; 8];
                hash[..HASH_BYTES].copy_from_slice(input.split_off(..HASH_BYTES)?);
                token = token.checked_add(varint::read(&mut input)?.try_into().ok()?)?;
                marks.push(Mark { hash: u64::from_le_bytes(hash), token });
            }
            Some(marks)
        };
        Some(Self { exact: read_set()?, shape: read_set()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::strings::seeded;
    use proptest::{collection::vec, prelude::*};

    #[test]
    fn pieces_give_the_marks_of_the_whole() {
        let text = String::from_iter((0..700).map(|number| format!("name{number} ")));
        let languages = crate::text::languages::Languages::built_in();
        let language = languages.named("c").unwrap();
        let tokens = crate::text::lexer::lex(text.as_bytes(), (languages, language)).tokens;
        let whole = StoredMarks::new(&tokens, text.as_bytes());
        assert!(whole.exact.len() > 30);
        for step in [1, 49, 50, 333] {
            assert_eq!(StoredMarks::in_pieces(&tokens, text.as_bytes(), step).exact, whole.exact);
        }
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn shared_marks_reach_over_every_copy(
            before in vec(0u64..4, 0..30), copy in vec(0u64..4, 12..60), after in vec(0u64..4, 0..30),
            guarantee in 1usize..=12, seed: u64,
        ) {
            let sampling = Sampling::guaranteeing(guarantee);
            let texts = [[&before[..], &copy, &after].concat(), copy.clone()];
            let reach_over_copy = |[whole, part]: &[Vec<Mark>; 2]| {
                let shared = whole.iter().filter(|a| part.iter().any(|b| a.hash == b.hash));
                (before.len()..before.len() + copy.len())
                    .all(|token| shared.clone().any(|m| sampling.reach(m.token).contains(&token)))
            };
            prop_assert!(reach_over_copy(&texts.clone().map(|text| sampling.quick_marks(text.into_iter()))));
            for hasher in [KarpRabin::seeded(seed), KarpRabin::with_parameters(2, 7).unwrap()] {
                let windows = hasher.windows(&before, guarantee).map(|window| window.value());
                prop_assert!(windows.eq(hasher.window_values(&before, guarantee)));
                let both = texts.each_ref().map(|text| sampling.marks(hasher, text));
                prop_assert!(reach_over_copy(&both));
                let [exact, shape] = both;
                let marks = StoredMarks { exact, shape };
                prop_assert_eq!(StoredMarks::decode(&marks.encode()), Some(marks));
            }
        }
    }
}
