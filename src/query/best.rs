//! Keeps the best few of many results, and makes one list of those that several roots give.

use std::hash::Hash;

use foldhash::HashSet;
use serde::{Deserialize, Serialize};

/// The least items of all that it was offered, in little more memory than those take.
pub(super) struct Best<T> {
    items: Vec<T>,
    limit: usize,
    is_cut: bool,
}

impl<T: Ord> Best<T> {
    /// A `limit` of 0 keeps all.
    pub fn new(limit: usize) -> Self {
        Self {
            items: Vec::new(),
            limit: if limit == 0 { usize::MAX } else { limit },
            is_cut: false,
        }
    }

    pub fn offer(&mut self, item: T) {
        self.items.push(item);
        if self.items.len() / 2 > self.limit {
            self.trim();
        }
    }

    /// An item that no worse one can displace, once something has been left out.
    pub fn bar(&self) -> Option<&T> {
        self.is_cut.then(|| &self.items[self.limit - 1])
    }

    /// Leaves out what is past the limit, and returns whether anything has been.
    pub fn trim(&mut self) -> bool {
        if self.items.len() > self.limit {
            self.items.select_nth_unstable(self.limit - 1);
            self.items.truncate(self.limit);
            self.is_cut = true;
        }
        self.is_cut
    }

    pub fn join(mut self, other: Self) -> Self {
        self.is_cut |= other.is_cut;
        self.items.extend(other.items);
        if self.is_cut {
            self.items.select_nth_unstable(self.limit - 1);
        }
        self.trim();
        self
    }

    /// The best first, and whether any were left out.
    pub fn finish(mut self) -> (Vec<T>, bool) {
        self.trim();
        self.items.sort_unstable();
        (self.items, self.is_cut)
    }
}

/// An item of one root's answer, with what places it among those of the others.
#[derive(Deserialize, Serialize)]
pub struct Ranked<R, T> {
    /// Less is better.
    pub rank: R,
    /// The item, as the front end shows it.
    pub item: T,
}

/// Makes one list of the lists that several roots give: in the order of `rank`, and otherwise of the roots.
/// Roots may overlap, so items with one `identity` count once. Also returns whether `limit`, unless it is 0,
/// left any out.
pub fn merge<T, R: Ord, I: Eq + Hash>(
    lists: impl IntoIterator<Item = Vec<T>>,
    limit: usize,
    rank: impl Fn(&T) -> R,
    identity: impl Fn(&T) -> I,
) -> (Vec<T>, bool) {
    let (mut all, mut seen) = (Vec::from_iter(lists.into_iter().flatten()), HashSet::default());
    all.sort_by_cached_key(rank);
    all.retain(|item| seen.insert(identity(item)));
    let is_cut = limit > 0 && all.len() > limit;
    all.truncate(if is_cut { limit } else { all.len() });
    (all, is_cut)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::strings::seeded;
    use proptest::{collection::vec, prelude::*};

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn it_keeps_what_a_sort_does(parts in vec(vec(0u8..40, 0..30), 1..4), limit in 0usize..8) {
            let keep = |part: &Vec<u8>| {
                let mut best = Best::new(limit);
                for &item in part {
                    if best.bar().is_none_or(|&bar| item < bar) {
                        best.offer(item);
                    }
                }
                best
            };
            let (mut all, most) = (parts.concat(), if limit == 0 { usize::MAX } else { limit });
            all.sort_unstable();
            let expected = (all[..all.len().min(most)].to_vec(), all.len() > most);
            prop_assert_eq!(parts.iter().map(keep).reduce(Best::join).unwrap().finish(), expected);
        }
    }
}
