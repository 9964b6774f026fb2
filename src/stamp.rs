//! Stamps: what `stat` says of a file, condensed, to tell without reading it that it has not changed.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

/// A hash of size, mtime, ctime and inode. A program can set the mtime back, but not the ctime.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) struct Stamp(u64);

impl Stamp {
    /// Vouches for nothing.
    pub const UNKNOWN: Self = Self(0);
    const ABSENT: Self = Self(2);

    /// The stamp of a file as it is now. A file changed within the last tick of the file system's
    /// clock can change again and keep its times, so its stamp is unknown.
    pub fn of(metadata: &Metadata) -> Self {
        let has_fine_times = metadata.ctime_nsec() != 0;
        let tick = Duration::from_millis(if has_fine_times { 25 } else { 2000 });
        let changed = Duration::new(metadata.ctime().max(0) as u64, metadata.ctime_nsec() as u32);
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        if now.abs_diff(changed) < tick { Self::UNKNOWN } else { Self::exact(metadata) }
    }

    /// The stamp however recent the change, for a file that nobody else is writing.
    pub fn exact(metadata: &Metadata) -> Self {
        let fields = [
            metadata.size(),
            metadata.ino(),
            metadata.mtime() as u64,
            metadata.mtime_nsec() as u64,
            metadata.ctime() as u64,
            metadata.ctime_nsec() as u64,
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
