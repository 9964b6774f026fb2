//! Looks up many single keys in a [run](super::run), reading no more of each block than it must.

use std::cmp::Ordering;
use std::ops::Range;

use super::database::Reader;
use super::run::Run;
use crate::Result;
use crate::strings::{common_prefix, gallop, varint};

impl Run {
    /// Visits the value of each of the `keys` that has one. They ascend.
    pub(super) fn look_up(
        &self,
        reader: &Reader,
        keys: impl Iterator<Item = impl AsRef<[u8]>>,
        mut visit: impl FnMut(&[u8]) -> Option<()>,
    ) -> Result<()> {
        let (mut stream, mut bytes) = (self.stream_reader(reader), Vec::new());
        let mut passed = 0;
        for key in keys {
            let key = key.as_ref();
            passed += gallop(self.block_count() - passed, |at| {
                self.first_key(passed + at).iter().le(key)
            });
            let Some(block) = passed.checked_sub(1) else { continue };
            let Range { start, end } = self.place_of(block);
            // Half of the blocks lie in two chunks, and half of their keys in the first.
            let middle = end.min(stream.end_of_chunk(start));
            bytes.clear();
            stream.read(start..middle, &mut bytes)?;
            let mut found = find(&bytes, key, middle == end);
            if found.is_none() {
                stream.read(middle..end, &mut bytes)?;
                found = find(&bytes, key, true);
            }
            let visited = found.and_then(|value| value.map_or(Some(()), |at| visit(&bytes[at])));
            visited.ok_or_else(|| reader.malformed("an entry"))?;
        }
        Ok(())
    }
}

/// Where the value of `key` is in a block, if it has one. `None` if the block is malformed, or is not
/// `whole` and ends too soon to tell.
fn find(block: &[u8], key: &[u8], is_whole: bool) -> Option<Option<Range<usize>>> {
    // How much the key before shares with the wanted one, which it is less than.
    let (mut rest, mut matched) = (block, 0);
    while !rest.is_empty() {
        let shared = varint::read(&mut rest)? as usize;
        let (tail, value) = (varint::read_bytes(&mut rest)?, varint::read_bytes(&mut rest)?);
        if shared < matched {
            return Some(None);
        } else if shared == matched {
            let end = block.len() - rest.len();
            match tail.iter().cmp(&key[matched..]) {
                Ordering::Less => matched += common_prefix(tail, &key[matched..]),
                Ordering::Equal => return Some(Some(end - value.len()..end)),
                Ordering::Greater => return Some(None),
            }
        }
    }
    is_whole.then_some(None)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::collection::{btree_map, btree_set};
    use proptest::prelude::*;

    use crate::store::Location;
    use crate::store::database::{Database, Table};
    use crate::store::run::RunBuilder;
    use crate::store::stream::Stream;
    use crate::store::stream::StreamWriter;
    use crate::strings::seeded;

    const KEY: &str = "[abc]{1,7}";

    proptest! {
        #![proptest_config(seeded(20))]

        #[test]
        fn it_finds_what_a_map_does(
            lengths in btree_map(KEY, prop_oneof![50 => 0usize..200, 1 => 0usize..10_000], 0..900),
            keys in btree_set(KEY, 0..400),
        ) {
            let value = |(key, &length): (&String, _)| (key.clone(), "-".repeat(length) + key);
            let map: BTreeMap<_, _> = lengths.iter().map(value).collect();
            let mut builder = RunBuilder::default();
            map.iter().for_each(|(key, value)| builder.push(key.as_bytes(), value.as_bytes(), 0));
            let folder = tempfile::tempdir().unwrap();
            let location = Location::new(folder.path().join("run.redb"));
            let database = Database::create(&location.path, &location).unwrap();
            let run = database.write(Table::OF_SEGMENT, |transaction| {
                builder.finish(StreamWriter::new(transaction, Stream::MarkPostings as u64))
            });

            let (reader, mut found) = (database.read(Table::OF_SEGMENT).unwrap(), Vec::new());
            let keep = |value: &[u8]| str::from_utf8(value).ok().map(|own| found.push(own.to_owned()));
            run.unwrap().look_up(&reader, keys.iter(), keep).unwrap();
            prop_assert_eq!(found, Vec::from_iter(keys.iter().filter_map(|key| map.get(key).cloned())));
        }
    }
}
