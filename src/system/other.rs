//! Any Unix but Linux.

use std::ffi::CStr;
use std::io;
use std::os::fd::OwnedFd;
use std::path::Path;

use rustix::fs::{Dir, FileType, Mode, OFlags};
use rustix::io::retry_on_intr;

/// Opens `path`. There is no way here to keep its access time.
pub(crate) fn open_unnoticed(path: &Path, flags: OFlags) -> io::Result<OwnedFd> {
    #[cfg(test)]
    super::faults::check(path)?;
    Ok(retry_on_intr(|| rustix::fs::open(path, flags | OFlags::CLOEXEC, Mode::empty()))?)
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
