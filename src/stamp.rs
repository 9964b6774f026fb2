//! Stamps: what `stat` says of a file, condensed, to tell without reading it that it has not changed.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use rustix::fs::Stat;
use serde::{Deserialize, Serialize};

/// A hash of size, mtime, ctime and inode. A program can set the mtime back, but not the ctime.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) struct Stamp(u64);

/// The longest tick of a file system's clock that records parts of a second, and of one that does not.
const FINE_TICK: Duration = Duration::from_millis(25);
const COARSE_TICK: Duration = Duration::from_secs(2);

/// The part of `stat` that strdb uses.
#[derive(Clone, Copy)]
pub(crate) struct Facts {
    pub size: u64,
    pub inode: u64,
    pub has_other_names: bool,
    /// Seconds and nanoseconds.
    modified: [i64; 2],
    changed: [i64; 2],
}

impl From<&Metadata> for Facts {
    fn from(metadata: &Metadata) -> Self {
        Self {
            size: metadata.size(),
            inode: metadata.ino(),
            has_other_names: metadata.nlink() > 1,
            modified: [metadata.mtime(), metadata.mtime_nsec()],
            changed: [metadata.ctime(), metadata.ctime_nsec()],
        }
    }
}

impl From<&Stat> for Facts {
    fn from(stat: &Stat) -> Self {
        Self {
            size: stat.st_size as _,
            inode: stat.st_ino as _,
            has_other_names: stat.st_nlink > 1,
            modified: [stat.st_mtime as _, stat.st_mtime_nsec as _],
            changed: [stat.st_ctime as _, stat.st_ctime_nsec as _],
        }
    }
}

impl Stamp {
    /// Vouches for nothing.
    pub const UNKNOWN: Self = Self(0);
    const ABSENT: Self = Self(2);

    /// The stamp of a file as it is now. A file changed within the last tick of the file system's
    /// clock can change again and keep its times, so its stamp is unknown.
    pub fn of(facts: impl Into<Facts>) -> Self {
        let facts: Facts = facts.into();
        let [seconds, nanoseconds] = facts.changed;
        let has_fine_times = nanoseconds != 0;
        let tick = if has_fine_times { FINE_TICK } else { COARSE_TICK };
        let changed = Duration::new(seconds.max(0) as u64, nanoseconds as u32);
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        if now.abs_diff(changed) < tick { Self::UNKNOWN } else { Self::exact(facts) }
    }

    /// The stamp however recent the change, for a file that nobody else is writing.
    pub fn exact(facts: impl Into<Facts>) -> Self {
        let Facts { size, inode, modified, changed, .. } = facts.into();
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
        match path.metadata() {
            Ok(metadata) if metadata.is_dir() => Self(4),
            Ok(metadata) => Self::of(&metadata),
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
