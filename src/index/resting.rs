//! Leaves a large file dirty while it keeps changing, as a log does. To store it costs its whole size each time,
//! and meanwhile a query only has to read it.

use std::time::{Duration, Instant};

use super::state::{Change, State};

/// A smaller file is stored at once.
const LEAST_BYTES: u64 = 64 << 10;
/// A file rests a second for this many bytes, so it costs the disk about this much a second at worst.
const BYTES_PER_SECOND: u64 = 16 << 10;
/// Of a file that is not text only a record is stored, and it counts as no larger than this.
const MOST_BYTES_IF_NOT_TEXT: u64 = 256 << 10;
/// With more changes than this, queries would slow down, and all are stored.
pub(super) const MOST_RESTING: usize = 200;

/// When `change` is worth storing unasked, if that is after `now`.
pub(super) fn until(change: &Change, now: Instant) -> Option<Instant> {
    let most = if change.stored.as_ref()?.is_text() { u64::MAX } else { MOST_BYTES_IF_NOT_TEXT };
    change.noticed.checked_add(rest_for(change.size?.min(most))).filter(|&due| due > now)
}

/// The sizes of the text files that are resting now.
pub(super) fn sizes(state: &State) -> Vec<u64> {
    if state.dirty.len() > MOST_RESTING {
        return Vec::new();
    }
    let now = Instant::now();
    let is_resting_text = |change: &Change| {
        until(change, now).is_some() && change.stored.as_ref().is_some_and(|old| old.is_text())
    };
    state.changes().into_iter().filter(is_resting_text).filter_map(|change| change.size).collect()
}

/// It goes in steps of four, so that the files of one checkout are stored in a few updates.
fn rest_for(bytes: u64) -> Duration {
    if bytes < LEAST_BYTES {
        return Duration::ZERO;
    }
    let doublings = bytes.div_ceil(BYTES_PER_SECOND).next_power_of_two().ilog2();
    Duration::from_secs(1 << doublings.next_multiple_of(2))
}

#[test]
fn a_larger_file_rests_longer() {
    let seconds =
        [63, 64, 65, 256, 3000, 5000].map(|kibibytes| rest_for(kibibytes << 10).as_secs());
    assert_eq!(seconds, [0, 4, 16, 16, 256, 1024]);
}
