//! What to merge, and which of the texts that no file has any more are worth their space.

use std::cmp::Reverse;

use foldhash::HashMap;

/// About what the smallest file takes.
const OVERHEAD: u64 = 16 << 10;
/// Each segment costs every query a little, so only this many are left alone for being shared.
const MOST_SHARED: usize = 8;

const PARKED_SECONDS: u64 = 7 * 24 * 60 * 60;
/// Parked texts may weigh as much as the current ones, or this much.
const LEAST_PARKING: u64 = 32 << 20;
/// Of one path's earlier texts, the oldest is kept, and this many of the latest.
const LATEST_OF_PATH: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub bytes: u64,
    /// From 0 to 1.
    pub unused_share: f64,
    pub is_shared: bool,
    pub is_provisional: bool,
}

/// The first that is not over four times the size of all after it. Merging from there on leaves
/// O(log n) of them.
pub(super) fn first_outgrown(sizes: &[u64]) -> Option<usize> {
    let mut later: u64 = sizes.iter().map(|size| size + OVERHEAD).sum();
    sizes.iter().position(|size| {
        later -= size + OVERHEAD;
        *size < 4 * later
    })
}

/// The segments to merge into one, if any. A root's own are kept at most an eighth unused. To merge a
/// shared one is to copy it, so that waits until half of it is unused.
pub(super) fn to_merge(shapes: &[Shape]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..shapes.len());
    order.sort_by_key(|&at| Reverse(shapes[at].bytes));
    let mut spared = 0;
    order.retain(|&at| {
        let is_spared =
            shapes[at].is_shared && shapes[at].unused_share < 0.5 && spared < MOST_SHARED;
        spared += usize::from(is_spared);
        !is_spared
    });
    let sizes: Vec<_> = order.iter().map(|&at| shapes[at].bytes).collect();
    let wasteful =
        order.iter().position(|&at| shapes[at].is_provisional || shapes[at].unused_share > 0.125);
    let first = first_outgrown(&sizes).into_iter().chain(wasteful).min();
    let mut chosen = order.split_off(first.unwrap_or(order.len()));
    chosen.sort_unstable();
    chosen
}

pub(super) struct Parked<'a> {
    pub path: &'a [u8],
    pub since: u64,
    pub weight: u64,
}

/// The parked texts to give up, beside current ones of this weight.
pub(super) fn to_unpark(parked: &[Parked], current_weight: u64, now: u64) -> Vec<usize> {
    let mut order = Vec::from_iter(0..parked.len());
    order.sort_by_key(|&at| Reverse((parked[at].since, at)));
    let mut by_path = HashMap::<&[u8], (usize, usize)>::default();
    parked.iter().for_each(|text| by_path.entry(text.path).or_default().1 += 1);
    let mut room = current_weight.max(LEAST_PARKING);
    order.retain(|&at| {
        let Parked { path, since, weight } = parked[at];
        let (seen, all) = by_path.entry(path).or_default();
        *seen += 1;
        let stays = (*seen <= LATEST_OF_PATH || seen == all)
            && now.abs_diff(since) < PARKED_SECONDS
            && weight <= room;
        room -= if stays { weight } else { 0 };
        !stays
    });
    order
}

#[test]
fn segments_stay_few_and_mostly_in_use() {
    let own = |megabytes: u64, unused_share| Shape {
        bytes: megabytes << 20,
        unused_share,
        is_shared: false,
        is_provisional: false,
    };
    let shared =
        |megabytes, unused_share| Shape { is_shared: true, ..own(megabytes, unused_share) };
    for (shapes, expected) in [
        (&[][..], &[][..]),
        (&[own(900, 0.1), own(50, 0.0), own(3, 0.0)], &[]),
        (&[own(3, 0.0), own(900, 0.1), own(3, 0.0)], &[0, 2]),
        (&[own(90, 0.0), own(90, 0.0), own(3, 0.0)], &[0, 1, 2]),
        (&[own(900, 0.13)], &[0]),
        (&[shared(90, 0.4), own(90, 0.0), own(3, 0.0)], &[]),
        (&[shared(900, 0.5), own(3, 0.0)], &[0, 1]),
        (&[shared(9, 0.0); 10], &[8, 9]),
    ] {
        assert_eq!(to_merge(shapes), expected);
    }
}

#[test]
fn parked_texts_go_by_age_number_and_weight() {
    let now = 2 * PARKED_SECONDS;
    let text = |path: &'static str, age, weight| Parked {
        path: path.as_bytes(),
        since: now - age,
        weight,
    };
    assert_eq!(to_unpark(&[text("a", PARKED_SECONDS, 1), text("b", 9, 1)], 0, now), [0]);
    assert_eq!(to_unpark(&[6, 5, 4, 3, 2, 1].map(|age| text("a", age, 1)), 0, now), [2, 1]);
    let heavy = [text("a", 2, LEAST_PARKING), text("b", 1, 1)];
    assert_eq!(
        [to_unpark(&heavy, 0, now), to_unpark(&heavy, 2 * LEAST_PARKING, now)],
        [vec![0], vec![]]
    );
}
