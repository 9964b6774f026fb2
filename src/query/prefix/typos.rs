//! An automaton for the identifiers that start within a few edits of a prefix. An edit adds, drops or
//! replaces a character, or swaps two neighbours.
//!
//! Its state is the band around the diagonal in a row of the usual table, where cell (i, j) is the
//! distance between the identifier's first i characters and the prefix's first j.

use std::ops::RangeInclusive;

use fst::Automaton;

use super::Spellings;

pub(super) const MOST_TYPOS: u8 = 2;
const REACH: usize = MOST_TYPOS as usize;
const BAND: usize = 2 * REACH + 1;
/// Stands for every distance that is too great.
const FAR: u8 = MOST_TYPOS + 1;

/// Accepts an identifier if the fewest edits that make it start with the prefix are among `edits`.
pub(super) struct Near<'a> {
    pub spellings: &'a Spellings,
    pub edits: RangeInclusive<u8>,
}

#[derive(Clone, Copy)]
pub(super) struct State {
    /// The characters read, and the last of them.
    length: usize,
    last: char,
    row: [u8; BAND],
    row_before: [u8; BAND],
    /// The least distance so far to the whole prefix.
    fewest: u8,
    /// The bits of a character that is partly read, and how many bytes it lacks.
    partial: (u32, u8),
}

impl Near<'_> {
    fn step(&self, state: &State, next: char) -> State {
        let ways = &self.spellings.ways;
        let (length, mut row, mut fewest) = (state.length + 1, [FAR; BAND], state.fewest);
        for cell in 0..BAND {
            let Some(column) = (length + cell).checked_sub(REACH).filter(|&own| own <= ways.len())
            else {
                continue;
            };
            let is = |back: usize, c: char| column >= back && ways[column - back].contains(&c);
            let replaced = state.row[cell] + u8::from(!is(1, next));
            let added = state.row.get(cell + 1).map_or(FAR, |edits| edits + 1);
            let dropped = cell.checked_sub(1).map_or(FAR, |left| row[left] + 1);
            let swapped =
                if is(2, next) && is(1, state.last) { state.row_before[cell] + 1 } else { FAR };
            row[cell] = replaced.min(added).min(dropped).min(swapped).min(FAR);
            if column == ways.len() {
                fewest = fewest.min(row[cell]);
            }
        }
        State { length, last: next, row, row_before: state.row, fewest, partial: (0, 0) }
    }
}

impl Automaton for Near<'_> {
    type State = State;

    fn start(&self) -> State {
        let whole = self.spellings.ways.len();
        let column = |cell: usize| cell.checked_sub(REACH).filter(|&own| own <= whole);
        State {
            length: 0,
            last: '\0',
            row: std::array::from_fn(|cell| column(cell).map_or(FAR, |own| own as u8)),
            row_before: [FAR; BAND],
            fewest: whole.min(FAR.into()) as u8,
            partial: (0, 0),
        }
    }

    fn is_match(&self, state: &State) -> bool {
        self.edits.contains(&state.fewest)
    }

    fn can_match(&self, state: &State) -> bool {
        let least = state.row.into_iter().fold(state.fewest, u8::min);
        state.fewest >= *self.edits.start() && least <= *self.edits.end()
    }

    fn accept(&self, state: &State, byte: u8) -> State {
        let partial = match (state.partial, byte.leading_ones()) {
            ((bits, lacking @ 1..), _) => (bits << 6 | u32::from(byte & 0x3f), lacking - 1),
            (_, 0) => (byte.into(), 0),
            (_, ones) => (u32::from(byte) & 0x7f >> ones, ones as u8 - 1),
        };
        match partial {
            (bits, 0) => self.step(state, char::from_u32(bits).unwrap_or_default()),
            partial => State { partial, ..*state },
        }
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;
    use crate::PrefixQuery;
    use crate::store::dictionary::accepts;
    use crate::strings::seeded;
    use proptest::prelude::*;

    /// The fewest edits after which `name` starts with `prefix`, by the definition.
    pub fn fewest_edits(prefix: &[char], name: &[char]) -> u8 {
        let ([p, prefix_rest @ ..], [n, name_rest @ ..]) = (prefix, name) else {
            return prefix.len() as u8;
        };
        let mut ways = vec![
            fewest_edits(prefix_rest, name_rest) + u8::from(p != n),
            fewest_edits(prefix_rest, name) + 1,
            fewest_edits(prefix, name_rest) + 1,
        ];
        if prefix_rest.first() == Some(n) && name_rest.first() == Some(p) {
            ways.push(fewest_edits(&prefix[2..], &name[2..]) + 1);
        }
        ways.into_iter().min().unwrap()
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn edits_are_counted_as_defined(prefix in "[abé語]{0,5}", name in "[abé語]{0,7}") {
            let chars = |text: &str| Vec::from_iter(text.chars());
            let (spellings, fewest) = (Spellings::of(&PrefixQuery::new(&prefix)), fewest_edits(&chars(&prefix), &chars(&name)));
            for edits in [0..=0, 1..=1, 2..=2, 0..=1, 0..=2] {
                let is_wanted = edits.contains(&fewest);
                prop_assert_eq!(accepts(&Near { spellings: &spellings, edits }, name.as_bytes()), is_wanted);
            }
        }
    }
}
