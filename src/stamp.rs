//! Stamps: what `stat` says of a file, condensed, to tell without reading it that it has not changed.

use std::path::Path;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use crate::system::fs::{Facts, Kind, facts_at};

/// A hash of size, mtime, ctime and inode. A program can set the mtime back, but not the ctime.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) struct Stamp(u64);

/// The longest tick of a file system's clock that records parts of a second, and of one that does not.
const FINE_TICK: Duration = Duration::from_millis(25);
const COARSE_TICK: Duration = Duration::from_secs(2);

impl Stamp {
    /// Vouches for nothing.
    pub const UNKNOWN: Self = Self(0);
    const ABSENT: Self = Self(2);

    /// The stamp of a file as it is now. A file changed within the last tick of the file system's
    /// clock can change again and keep its times, so its stamp is unknown.
    pub fn of(facts: Facts) -> Self {
        let [seconds, nanoseconds] = facts.changed;
        let has_fine_times = nanoseconds != 0;
        let tick = if has_fine_times { FINE_TICK } else { COARSE_TICK };
        let changed = Duration::new(seconds.max(0) as u64, nanoseconds as u32);
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        if now.abs_diff(changed) < tick { Self::UNKNOWN } else { Self::exact(facts) }
    }

    /// The stamp however recent the change, for a file that nobody else is writing.
    pub fn exact(facts: Facts) -> Self {
        let Facts { size, identity: (_, inode), modified, changed, .. } = facts;
        let fields = [
            size,
            inode,
            modified[0] as u64,
            modified[1] as u64,
            changed[0] as u64,
            changed[1] as u64,
        ];
        Self(xxhash_rust::xxh3::xxh3_64(fields.map(u64::to_le_bytes).as_flattened()) | 1)
    }

    /// The stamp of what `path` leads to. Of a folder it says only that one is there.
    pub fn at(path: &Path) -> Self {
        match facts_at(path) {
            Ok(Facts { kind: Kind::Folder, .. }) => Self(4),
            Ok(facts) => Self::of(facts),
            Err(_) => Self::ABSENT,
        }
    }

    /// Whether a file that had this stamp, and now has `current`, is certainly unchanged.
    pub fn vouches_for(self, current: Self) -> bool {
        self == current && self != Self::UNKNOWN
    }
}

/// Waits until what has been written so far has a stamp that is known. A coarse clock is not waited for.
pub fn wait_for_known_stamps() {
    std::thread::sleep(FINE_TICK);
}
