//! The order in which a person should read the groups.

use std::cmp::Reverse;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use crate::query::dupes::{CloneGroup, Occurrence};

/// The numbers of the groups, by how many lines each would save once those above it were dealt with.
/// So the many groups that overlap in one place take one of the first ranks, and not all of them.
/// Groups in tests come last.
pub(super) fn order(groups: &[CloneGroup]) -> Vec<usize> {
    let mut order: Vec<_> = (0..groups.len()).collect();
    order.sort_by_cached_key(|&at| {
        (groups[at].is_test, Reverse(saving(&groups[at], Occurrence::line_count)))
    });
    let (mut told, mut savings) = (HashMap::<&[u8], FixedBitSet>::default(), vec![0; groups.len()]);
    let lines = |copy: &Occurrence| copy.start_line as usize..copy.end_line as usize + 1;
    for &at in &order {
        let copies = &groups[at].occurrences;
        copies.iter().for_each(|copy| told.entry(&copy.path).or_default().grow(lines(copy).end));
        savings[at] =
            saving(&groups[at], |copy| told[&copy.path[..]].count_zeroes(lines(copy)) as u32);
        copies
            .iter()
            .for_each(|copy| told.entry(&copy.path).or_default().insert_range(lines(copy)));
    }
    order.sort_by_key(|&at| (groups[at].is_test, Reverse(savings[at])));
    order
}

/// The lines that would go if only the longest copy were kept.
fn saving(group: &CloneGroup, lines: impl Fn(&Occurrence) -> u32) -> u32 {
    let all = || group.occurrences.iter().map(&lines);
    all().sum::<u32>() - all().max().unwrap_or(0)
}
