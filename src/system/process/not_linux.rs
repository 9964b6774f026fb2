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

/// Whether a signal such as SIGSTOP has stopped the process.
#[cfg(target_os = "macos")]
pub fn is_suspended(pid: u32) -> bool {
    let size = size_of::<libc::proc_bsdinfo>() as i32;
    // SAFETY: all zeros is a valid value of that structure, which has the size that is given.
    unsafe {
        let mut process = std::mem::zeroed::<libc::proc_bsdinfo>();
        libc::proc_pidinfo(pid as i32, libc::PROC_PIDTBSDINFO, 0, (&raw mut process).cast(), size)
            == size
            && process.pbi_status == libc::SSTOP
    }
}

/// Here that shows only in its silence.
#[cfg(not(target_os = "macos"))]
pub fn is_suspended(_: u32) -> bool {
    false
}

/// A pipe's size is the system's business here.
pub fn widen_output() {}
