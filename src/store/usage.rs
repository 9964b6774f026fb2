//! The space that indexes take, where a file that several share counts once.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use crate::system::fs::{disk_bytes, facts_at};

/// One file of an index, as the disk counts it.
#[derive(Clone, Copy, Debug)]
struct IndexFile {
    /// Its device and inode, which are the same in every root that shares it.
    identity: (u64, u64),
    /// It may have holes, so its length says little.
    bytes: u64,
    /// Whether another root has it too.
    is_shared: bool,
}

impl IndexFile {
    fn at(path: &Path) -> Option<Self> {
        let (facts, bytes) = (facts_at(path).ok()?, disk_bytes(&path.metadata().ok()?));
        Some(Self { identity: facts.identity, bytes, is_shared: facts.names > 1 })
    }
}

/// The files of one index or of several.
#[derive(Debug, Default)]
pub struct DiskUsage(HashMap<(u64, u64), IndexFile>);

impl DiskUsage {
    pub(super) fn of(files: impl Iterator<Item = PathBuf>) -> Self {
        Self(
            files
                .filter_map(|path| IndexFile::at(&path))
                .map(|file| (file.identity, file))
                .collect(),
        )
    }

    /// What several indexes take together.
    pub fn of_all<'a>(usages: impl IntoIterator<Item = &'a Self>) -> Self {
        Self(usages.into_iter().flat_map(|usage| usage.0.clone()).collect())
    }

    /// All of it.
    pub fn bytes(&self) -> u64 {
        self.0.values().map(|file| file.bytes).sum()
    }

    /// The part that more than one root has.
    pub fn shared_bytes(&self) -> u64 {
        self.0.values().filter(|file| file.is_shared).map(|file| file.bytes).sum()
    }
}
