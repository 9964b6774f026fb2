//! Any Unix but Linux.

use std::ffi::CStr;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;

use rustix::fs::{Dir, FileType, Mode, OFlags};
use rustix::io::retry_on_intr;

/// FSEvents and kqueue merge events and promise no order, so they cannot show that none is pending.
pub const HAS_ORDERED_EVENTS: bool = false;

/// The user's home directory.
pub(crate) fn home_directory() -> Option<std::path::PathBuf> {
    std::env::home_dir()
}

/// Any folder may be, for all that is known here.
pub fn is_remote(_: &Path) -> bool {
    true
}

/// Opens `path`, from an open folder. There is no way here to keep its access time.
pub(crate) fn open_unnoticed_in(
    folder: impl AsFd,
    path: &Path,
    flags: OFlags,
) -> io::Result<OwnedFd> {
    Ok(retry_on_intr(|| rustix::fs::openat(&folder, path, flags | OFlags::CLOEXEC, Mode::empty()))?)
}

/// Visits each name in an open folder, `.` and `..` too.
pub(crate) fn for_each_name(
    folder: &OwnedFd,
    mut visit: impl FnMut(&CStr, FileType),
) -> io::Result<()> {
    for entry in Dir::read_from(folder)? {
        let entry = entry?;
        visit(entry.file_name(), entry.file_type());
    }
    Ok(())
}

/// There are no capabilities here.
pub(crate) fn reading_capabilities() -> u64 {
    0
}

/// All processes have the same mounts here.
pub(crate) fn mount_namespace() -> u64 {
    0
}

/// Mounts need no following here, since the tree is listed before each query.
pub fn mounts_below(_: &Path) -> Vec<Vec<u8>> {
    Vec::new()
}

/// Never tells of a change.
#[derive(Default)]
pub struct MountWatch(());

impl MountWatch {
    /// It has not.
    pub fn has_changed(&mut self) -> bool {
        false
    }
}

/// The process that noted its number in the lock file, which the caller has found to be locked.
pub(crate) fn lock_holder(_: &Path, noted: Option<u32>) -> Option<u32> {
    noted
}

pub(crate) fn is_alive(pid: u32) -> bool {
    let pid = rustix::process::Pid::from_raw(pid as i32);
    pid.is_some_and(|pid| rustix::process::test_kill_process(pid).is_ok())
}

/// The C heap is hardly used here.
pub fn prepare_heap() {}

/// Nor has it anything to return.
pub fn trim_heap() {}

/// The system drops unused code by itself.
pub fn release_code() {}

/// A priority here is that of the whole process, queries too, so it stays.
pub fn lower_priority() {}

/// Here that shows only in its silence.
pub fn is_suspended(_: u32) -> bool {
    false
}

/// Here it is all left to the next sync.
pub(crate) fn begin_writing_back(_: &std::fs::File) {}

/// A pipe's size is the system's business here.
pub fn widen_pipe(_: impl AsFd) {}
