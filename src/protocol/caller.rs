//! What a daemon must know of the process that asks, if its answer is to be that process's own.

use std::path::Path;

use crate::advice::Audience;
use crate::codec;
use crate::index::global::GlobalSource;
use crate::index::rules::{Chain, Level, Probes};
use crate::system::fs::{identity, mounts_below};
use crate::system::process;

/// Sent with a request.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Caller {
    /// How the root looks to the caller.
    pub sight: Sight,
    /// What [`surroundings`] gives the caller. It is sent only when the daemon has asked for it.
    pub surroundings: Option<u64>,
    /// The text of the caller's global ignore file.
    pub global_ignore: Vec<u8>,
    /// Where that is found, for an editor's session, during which it may change.
    pub global_source: Option<GlobalSource>,
    /// Who reads the notes and errors.
    pub audience: Audience,
}

/// What decides which files a process finds under a root, and which of them it may read.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Sight {
    /// The device and inode of the root.
    pub root: (u64, u64),
    /// Ascending.
    pub groups: Vec<u32>,
    /// Those that bear on reading.
    pub capabilities: u64,
    /// Identifies the process's table of mounts.
    pub mount_namespace: u64,
    /// Its limits on processor time, the size of a file, address space and open files.
    pub limits: Vec<u64>,
}

impl Sight {
    /// That of this process.
    pub fn of(root: &Path) -> Self {
        Self {
            root: identity(root),
            groups: process::groups(),
            capabilities: process::reading_capabilities(),
            mount_namespace: process::mount_namespace(),
            limits: process::limits(),
        }
    }

    /// Whether a daemon started by this process would be less limited than `daemon`, and in no way more.
    pub fn is_freer_than(&self, daemon: &Self) -> bool {
        let pairs = || self.limits.iter().zip(&daemon.limits);
        pairs().all(|(own, other)| own >= other) && pairs().any(|(own, other)| own > other)
    }
}

/// A digest of the rest that shapes a tree: what is mounted in it, and the ignore rules around it.
/// Two containers that agree on the root and on this find the same files there.
pub fn surroundings(root: &Path) -> u64 {
    let mut probes = Probes::default();
    Chain::above(root, false, &mut probes);
    probes.extend(&Level::load(root, false).probes);
    xxhash_rust::xxh3::xxh3_64(&codec::encode(&(probes.digest(), mounts_below(root))))
}
