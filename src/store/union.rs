//! Reads several runs as one, by a tournament: each node of a binary tree keeps the input that lost
//! there, so the next entry costs one comparison for each level.

use super::run::Cursor;
use crate::Result;

/// How much of a key goes into its [`Entrant`].
const HEAD: usize = 7;

/// Gathers the entries that have one key.
pub(super) trait Gather {
    /// The inputs come in ascending order.
    fn add(&mut self, input: usize, value: &[u8]) -> Result<()>;
    fn end(&mut self, key: &[u8]) -> Result<()>;
}

/// The head of an input's key, the length of that head, and the input's number. That orders all the
/// keys of postings, and most others.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
struct Entrant(u128);

impl Entrant {
    const EXHAUSTED: Self = Self(u128::MAX);

    #[inline]
    fn next_of(inputs: &mut [Cursor], input: usize) -> Result<Self> {
        if !inputs[input].advance()? {
            return Ok(Self::EXHAUSTED);
        }
        let head = &inputs[input].key()[..inputs[input].key().len().min(HEAD)];
        let bytes = head.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        let head = bytes << (8 * (HEAD - head.len())) << 8 | head.len() as u64;
        Ok(Self(u128::from(head) << 64 | input as u128))
    }

    fn head(self) -> u64 {
        (self.0 >> 64) as u64
    }

    fn input(self) -> usize {
        self.0 as u64 as usize
    }

    fn may_have_more(self) -> bool {
        usize::from(self.head() as u8) == HEAD
    }

    /// The winner and the loser.
    #[inline]
    fn against(self, other: Self, inputs: &[Cursor]) -> (Self, Self) {
        let wins = match self.may_have_more() && self.head() == other.head() {
            true => (inputs[self.input()].key(), self) < (inputs[other.input()].key(), other),
            false => self < other,
        };
        std::hint::select_unpredictable(wins, (self, other), (other, self))
    }
}

/// Gives `gather` the entries of all the inputs, in the order of their keys.
pub(super) fn unite(mut inputs: Vec<Cursor>, gather: &mut impl Gather) -> Result<()> {
    // Node n has the children 2n and 2n + 1, and the inputs are the leaves.
    let leaves = inputs.len().next_power_of_two();
    let (mut winners, mut losers) =
        (vec![Entrant::EXHAUSTED; 2 * leaves], vec![Entrant::EXHAUSTED; leaves]);
    for input in 0..inputs.len() {
        winners[leaves + input] = Entrant::next_of(&mut inputs, input)?;
    }
    for node in (1..leaves).rev() {
        (winners[node], losers[node]) = winners[2 * node].against(winners[2 * node + 1], &inputs);
    }
    let (mut winner, mut key) = (winners[1], Vec::new());
    while winner != Entrant::EXHAUSTED {
        let first = winner;
        inputs[first.input()].key().clone_into(&mut key);
        while winner.head() == first.head()
            && (!first.may_have_more() || inputs[winner.input()].key() == key)
        {
            let input = winner.input();
            gather.add(input, inputs[input].value())?;
            winner = Entrant::next_of(&mut inputs, input)?;
            let mut node = (leaves + input) / 2;
            while node > 0 {
                (winner, losers[node]) = winner.against(losers[node], &inputs);
                node /= 2;
            }
        }
        gather.end(&key)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::run::RunBuilder;
    use crate::strings::seeded;
    use proptest::collection::{btree_set, vec};
    use proptest::prelude::*;
    use std::collections::BTreeMap;

    #[derive(Default)]
    struct Holders(Vec<usize>, Vec<(String, Vec<usize>)>);

    impl Gather for Holders {
        fn add(&mut self, input: usize, value: &[u8]) -> Result<()> {
            assert_eq!(value, [input as u8]);
            self.0.push(input);
            Ok(())
        }

        fn end(&mut self, key: &[u8]) -> Result<()> {
            self.1.push((str::from_utf8(key).unwrap().into(), std::mem::take(&mut self.0)));
            Ok(())
        }
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn each_key_comes_once_with_its_holders(sets in vec(btree_set("(aaaaa)?[\0a]{0,4}", 0..20), 0..7)) {
            let (mut runs, mut expected) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
            for (input, keys) in sets.iter().enumerate() {
                runs.push(RunBuilder::default());
                for key in keys {
                    runs[input].push(key.as_bytes(), &[input as u8], 0);
                    expected.entry(key.clone()).or_default().push(input);
                }
            }
            let mut found = Holders::default();
            unite(runs.iter().map(RunBuilder::cursor).collect(), &mut found).unwrap();
            prop_assert_eq!(found.1, Vec::from_iter(expected));
        }
    }
}
