//! What other systems do not tell of a process, or need not.

use std::path::Path;

/// All processes have the same mounts here.
pub(crate) fn mount_namespace() -> u64 {
    0
}

/// The process that `noted` its number in the lock file `path`, if that is still locked.
pub(crate) fn lock_holder(path: &Path, noted: Option<u32>) -> Option<u32> {
    noted.filter(|_| crate::system::fs::is_locked(path).unwrap_or(false))
}

/// Here that shows only in its silence.
pub fn is_suspended(_: u32) -> bool {
    false
}

/// A pipe's size is the system's business here.
pub fn widen_output() {}
