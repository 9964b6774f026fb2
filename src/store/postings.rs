//! Posting lists: ascending numbers of pages or files. A sparse list is stored as the gaps between
//! them, which are never zero; a dense one as a zero and then a bitmap.

use fixedbitset::FixedBitSet;

use super::run::RunBuilder;
use crate::strings::varint;

/// Builds a run of posting lists.
pub(super) struct PostingsBuilder {
    pub run: RunBuilder,
    /// The list being gathered.
    pub members: Vec<u32>,
    universe: usize,
    encoded: Vec<u8>,
}

impl PostingsBuilder {
    pub fn new(universe: usize) -> Self {
        Self { run: RunBuilder::default(), members: Vec::new(), universe, encoded: Vec::new() }
    }

    /// Files the members gathered so far, if any, under `key`.
    pub fn end_list(&mut self, key: &[u8]) {
        if !self.members.is_empty() {
            encode(&self.members, self.universe, &mut self.encoded);
            self.run.push(key, &self.encoded, self.encoded.len() as u32);
            self.members.clear();
        }
    }
}

/// Replaces `out` with the encoding of `members`, which are all below `universe`.
fn encode(members: &[u32], universe: usize, out: &mut Vec<u8>) {
    out.clear();
    if members.len() > 8 + universe / 10 {
        out.resize(1 + universe.div_ceil(8), 0);
        members.iter().for_each(|&member| out[1 + member as usize / 8] |= 1 << (member % 8));
    } else {
        let mut next = 0;
        for &member in members {
            varint::write(out, u64::from(member + 1 - next));
            next = member + 1;
        }
    }
}

/// Visits the members in order; `None` if the list is malformed or leaves the universe.
#[inline]
pub(crate) fn for_each(
    mut list: &[u8],
    universe: usize,
    mut visit: impl FnMut(usize),
) -> Option<()> {
    let mut visit = |member: usize| (member < universe).then(|| visit(member));
    if let [0, bitmap @ ..] = list {
        for (at, mut word) in words(bitmap).enumerate() {
            while word != 0 {
                visit(at * usize::BITS as usize + word.trailing_zeros() as usize)?;
                word &= word - 1;
            }
        }
        return Some(());
    }
    let mut next = 0usize;
    while !list.is_empty() {
        next = next.checked_add(varint::read(&mut list)? as usize)?;
        visit(next.checked_sub(1)?)?;
    }
    Some(())
}

/// Adds the members to `set`, whose length is the universe.
pub(crate) fn add_to(list: &[u8], set: &mut FixedBitSet) -> Option<()> {
    let [0, bitmap @ ..] = list else { return for_each(list, set.len(), |at| set.insert(at)) };
    let spare_bits = (8 * bitmap.len()).checked_sub(set.len()).filter(|&spare| spare < 8)?;
    if bitmap.last().is_some_and(|last| (last.leading_zeros() as usize) < spare_bits) {
        return None;
    }
    set.as_mut_slice().iter_mut().zip(words(bitmap)).for_each(|(block, word)| *block |= word);
    Some(())
}

fn words(bitmap: &[u8]) -> impl Iterator<Item = usize> {
    let (whole, rest) = bitmap.as_chunks();
    let last = rest.iter().rev().fold(0, |word, &byte| word << 8 | usize::from(byte));
    whole.iter().map(|&bytes| usize::from_le_bytes(bytes)).chain([last])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::strings::seeded;
    use proptest::{collection::btree_set, prelude::*};

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn lists_come_back(members in btree_set(0u32..300, 0..90), extra in 0usize..70) {
            let (members, universe) = (Vec::from_iter(members), 300 + extra);
            let (mut list, mut visited) = (Vec::new(), Vec::new());
            encode(&members, universe, &mut list);
            for_each(&list, universe, |member| visited.push(member as u32)).unwrap();
            prop_assert_eq!(&visited, &members);
            let mut set = FixedBitSet::with_capacity(universe);
            add_to(&list, &mut set).unwrap();
            prop_assert!(set.ones().eq(members.iter().map(|&member| member as usize)));
        }
    }
}
