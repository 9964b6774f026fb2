//! Drops each group whose copies lie, one to one, within copies of another. It says nothing that the
//! other does not. Trimming makes such groups, and so does joining across gaps.

use std::cmp::Reverse;
use std::ops::Range;

use foldhash::HashMap;

use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use crate::query::dupes::found::CloneKind;

/// Groups are filed under each stretch of this many tokens that they touch.
const CELL: usize = 256;

/// Each group comes with a label. One may stand for another only if `may_cover` allows it.
pub(crate) fn outermost<L>(
    mut groups: Vec<(L, Group)>,
    may_cover: impl Fn(&(L, Group), &(L, Group)) -> bool,
) -> Vec<(L, Group)> {
    groups.sort_by_cached_key(|(_, group)| {
        let longest = group.copies.iter().map(Span::len).max();
        let places: Vec<_> = group.copies.iter().map(|copy| (copy.start, copy.end)).collect();
        (
            Reverse(longest),
            Reverse(group.copies.len()),
            matches!(group.kind, CloneKind::Gapped | CloneKind::Similar),
            places,
        )
    });
    let (mut kept, mut near) = (Vec::<(L, Group)>::new(), HashMap::<usize, Vec<usize>>::default());
    for own in groups {
        let copies = &own.1.copies;
        let others = |copy: &Range<TokenIndex>| {
            near.get(&(copy.start.get() / CELL)).map_or(&[][..], Vec::as_slice)
        };
        let fewest = copies.iter().map(others).min_by_key(|others| others.len());
        let mut others = fewest.unwrap_or_default().iter().map(|&other| &kept[other]);
        if !others.any(|other| may_cover(other, &own) && covers(&other.1, copies)) {
            for cell in
                copies.iter().flat_map(|copy| copy.start.get() / CELL..=copy.end.get() / CELL)
            {
                let groups = near.entry(cell).or_default();
                groups.extend((groups.last() != Some(&kept.len())).then_some(kept.len()));
            }
            kept.push(own);
        }
    }
    kept
}

fn covers(outer: &Group, copies: &[Range<TokenIndex>]) -> bool {
    let holder = |copy: &Range<TokenIndex>| {
        let at = outer.copies.partition_point(|own| own.start <= copy.start).checked_sub(1)?;
        (copy.end <= outer.copies[at].end).then_some(at)
    };
    let mut last = None;
    outer.copies.len() >= copies.len()
        && copies.iter().map(holder).all(|holder| holder > std::mem::replace(&mut last, holder))
}
