//! LZ4 for the parts of an index that are names, and are read whole.

use std::borrow::Cow;

/// Comes before what is compressed. No trie and no block of a run starts with it.
const COMPRESSED: u8 = 1;
/// LZ4 gives no more than this many bytes for each of its own.
const GREATEST_RATIO: usize = 255;

/// `bytes` are empty or start with a zero. They stay as they are unless that is longer.
pub(super) fn compress(bytes: &[u8]) -> Cow<'_, [u8]> {
    let packed = [&[COMPRESSED][..], &lz4_flex::block::compress_prepend_size(bytes)].concat();
    if packed.len() < bytes.len() { packed.into() } else { bytes.into() }
}

/// `None` if it is malformed.
pub(crate) fn expand(stored: Vec<u8>) -> Option<Vec<u8>> {
    let [COMPRESSED, packed @ ..] = &stored[..] else { return Some(stored) };
    let (length, packed) = lz4_flex::block::uncompressed_size(packed).ok()?;
    (length / GREATEST_RATIO <= packed.len())
        .then(|| lz4_flex::block::decompress(packed, length).ok())?
}

#[test]
fn bytes_come_back_and_take_no_more_room() {
    let names = crate::text::identifiers::trie(include_bytes!("../../fixtures/function.c"));
    for (bytes, shrinks) in
        [(vec![], false), (vec![0, 1, 2], false), (names.repeat(9), true), (vec![0; 1 << 20], true)]
    {
        let stored = compress(&bytes).into_owned();
        assert_eq!(stored.len() < bytes.len(), shrinks);
        assert_eq!(expand(stored), Some(bytes));
    }
    assert_eq!(expand(vec![COMPRESSED, 255, 255, 255, 255, 0]), None);
}
