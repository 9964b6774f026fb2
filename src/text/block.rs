//! Classifies 64 bytes at once, into masks with a bit for each.

use wide::u8x16;

pub(super) const BLOCK: usize = u64::BITS as usize;

#[derive(Clone, Copy)]
pub(super) struct Block([u8x16; BLOCK / 16]);

impl Block {
    /// The first bytes of `text`, with newlines in place of any that it lacks.
    #[inline]
    pub fn at(text: &[u8]) -> Self {
        let bytes = text.first_chunk().copied().unwrap_or_else(|| {
            let mut padded = [b'\n'; BLOCK];
            padded[..text.len()].copy_from_slice(text);
            padded
        });
        Self(std::array::from_fn(|part| u8x16::from_array(bytes.as_chunks().0[part])))
    }

    #[inline]
    fn mask(self, test: impl Fn(u8x16) -> u8x16) -> u64 {
        let bits = |(part, &bytes)| u64::from(test(bytes).to_bitmask()) << (16 * part);
        self.0.iter().enumerate().map(bits).fold(0, |mask, bits| mask | bits)
    }

    #[inline]
    pub fn equal(self, byte: u8) -> u64 {
        self.mask(|bytes| bytes.simd_eq(u8x16::splat(byte)))
    }

    #[inline]
    pub fn between(self, first: u8, last: u8) -> u64 {
        self.mask(|bytes| between(bytes, first, last))
    }

    /// ASCII letters, digits and `_`.
    #[inline]
    pub fn words(self) -> u64 {
        self.mask(|bytes| {
            between(bytes | u8x16::splat(0x20), b'a', b'z')
                | between(bytes, b'0', b'9')
                | bytes.simd_eq(u8x16::splat(b'_'))
        })
    }
}

#[inline]
fn between(bytes: u8x16, first: u8, last: u8) -> u8x16 {
    (bytes - u8x16::splat(first)).simd_le(u8x16::splat(last - first))
}
