//! The space that indexes take, where a file that several share counts once.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;

use foldhash::HashMap;

/// One file of an index, as the disk counts it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IndexFile {
    /// Its device and inode, which are the same in every root that shares it.
    identity: (u64, u64),
    /// It may have holes, so its length says little.
    pub bytes: u64,
    /// Whether another root has it too.
    pub is_shared: bool,
}

impl From<Metadata> for IndexFile {
    fn from(file: Metadata) -> Self {
        Self {
            identity: (file.dev(), file.ino()),
            bytes: file.blocks() * 512,
            is_shared: file.nlink() > 1,
        }
    }
}

/// The files of one index or of several.
#[derive(Debug, Default)]
pub struct DiskUsage(HashMap<(u64, u64), IndexFile>);

impl DiskUsage {
    pub(super) fn of(files: impl Iterator<Item = Metadata>) -> Self {
        Self(files.map(IndexFile::from).map(|file| (file.identity, file)).collect())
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
