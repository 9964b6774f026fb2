//! Gathers the groups that overlap into families, each of which is one finding.
//!
//! A group joins a larger one's family if over half of each of two of its copies lies there: it tells of
//! the same pair again, and perhaps of more places. Under a gate the new copies are the findings, so a
//! group that has any joins only if all of those lie in the family's new copies.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use super::rank::best_first;
use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use crate::query::dupes::{CloneGroup, Occurrence};

/// For each of the `groups`, which come largest first, the number of the one that leads its family.
/// `new_copies` says how many of each one's first copies are new, if there is a gate.
pub(crate) fn leaders(groups: &[Group], new_copies: Option<&[usize]>) -> Vec<usize> {
    let ends = groups.iter().flat_map(|group| &group.copies).map(|copy| copy.end.get());
    let tokens = ends.max().unwrap_or(0);
    let (mut old, mut new) = (Claims(vec![0; tokens]), Claims(vec![0; tokens]));
    let leader = |(at, group): (usize, &Group)| match new_copies.map_or(0, |all| all[at]) {
        0 => old.join(&group.copies, 2, at),
        count => new.join(&group.copies[..count], count, at),
    };
    groups.iter().enumerate().map(leader).collect()
}

/// For each token, 1 more than the leader of the first family that had it, or 0.
struct Claims(Vec<u32>);

impl Claims {
    /// Returns the first family that holds `enough` of the `copies`, or else their `own`.
    fn join(&mut self, copies: &[Range<TokenIndex>], enough: usize, own: usize) -> usize {
        let mut holders = Vec::from_iter(copies.iter().filter_map(|copy| self.holder(copy)));
        holders.sort_unstable();
        let joined = holders.chunk_by(u32::eq).find(|same| same.len() >= enough);
        let claim = joined.map_or(own as u32 + 1, |same| same[0]);
        for copy in copies {
            self.0[copy.get()].iter_mut().filter(|old| **old == 0).for_each(|old| *old = claim);
        }
        claim as usize - 1
    }

    fn holder(&self, copy: &Range<TokenIndex>) -> Option<u32> {
        let mut counts = HashMap::<u32, usize>::default();
        let mut runs = self.0[copy.get()].chunk_by(u32::eq).filter(|run| run[0] != 0);
        runs.find_map(|run| {
            let count = counts.entry(run[0]).or_default();
            *count += run.len();
            (2 * *count > copy.len()).then_some(run[0])
        })
    }
}

/// One finding.
pub struct Family {
    /// The number of its largest group.
    pub leader: usize,
    /// That group, with the places that only the others have after its own.
    pub whole: CloneGroup,
    /// The numbers of its groups, the leader first.
    pub members: Vec<usize>,
}

/// The families, in the order of their best groups.
pub fn families(groups: &[CloneGroup]) -> Vec<Family> {
    let mut members = HashMap::<&str, Vec<usize>>::default();
    for (at, group) in groups.iter().enumerate() {
        members.entry(&group.family).or_default().push(at);
    }
    let family = |members: Vec<usize>| {
        let (leader, mut told) = (members[0], HashMap::<&[u8], FixedBitSet>::default());
        let mut whole = groups[leader].clone();
        for &member in members.iter().filter(|_| members.len() > 1) {
            for place @ Occurrence { path, start_line, end_line, .. } in &groups[member].occurrences
            {
                let lines = *start_line as usize..*end_line as usize + 1;
                let told = told.entry(path).or_default();
                told.grow(lines.end);
                if member != leader && 2 * told.count_ones(lines.clone()) <= lines.len() {
                    whole.occurrences.push(place.clone());
                }
                told.insert_range(lines);
            }
        }
        Family { leader, whole, members }
    };
    let order = best_first(groups).into_iter();
    order.filter_map(|at| members.remove(&groups[at].family[..])).map(family).collect()
}

#[test]
fn a_group_joins_the_family_that_holds_two_of_its_copies_or_all_the_new_ones() {
    use crate::query::dupes::detect::blocks::Form;
    let group = |copies: &[(usize, usize)]| Group {
        id: 0,
        kind: crate::CloneKind::Exact,
        form: Form::Plain,
        similarity: 100,
        tokens: 0,
        copies: copies
            .iter()
            .map(|&(from, to)| TokenIndex::new(from)..TokenIndex::new(to))
            .collect(),
    };
    let large = || group(&[(0, 100), (200, 300)]);
    for (small, new_copies, leader) in [
        (&[(10, 30), (210, 230), (400, 420)][..], None, 0),
        (&[(89, 109), (289, 309)], None, 0),
        (&[(90, 110), (290, 310)], None, 1),
        (&[(10, 30), (400, 420)], None, 1),
        (&[(10, 30), (400, 420)], Some([1, 1]), 0),
        (&[(400, 420), (10, 30), (210, 230)], Some([1, 1]), 1),
        (&[(10, 30), (210, 230)], Some([0, 1]), 1),
    ] {
        let found = leaders(&[large(), group(small)], new_copies.as_ref().map(|all| &all[..]));
        assert_eq!(found, [0, leader], "{small:?} {new_copies:?}");
    }
}
