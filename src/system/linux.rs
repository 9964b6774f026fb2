//! Linux.

use std::ffi::CStr;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::path::Path;

use rustix::fs::{FileType, Mode, OFlags, RawDir};
use rustix::io::{Errno, retry_on_intr};

/// Opens `path` so that reading leaves its access time alone. Only a file's owner may ask for that,
/// so another's file is opened in the usual way.
pub(crate) fn open_unnoticed(path: &Path, flags: OFlags) -> io::Result<OwnedFd> {
    #[cfg(test)]
    super::faults::check(path)?;
    let open = |flags| retry_on_intr(|| rustix::fs::open(path, flags, Mode::empty()));
    match open(flags | OFlags::CLOEXEC | OFlags::NOATIME) {
        Err(Errno::PERM) => Ok(open(flags | OFlags::CLOEXEC)?),
        other => Ok(other?),
    }
}

/// Visits each name in an open folder, `.` and `..` too.
pub(crate) fn for_each_name(
    folder: &OwnedFd,
    mut visit: impl FnMut(&CStr, FileType),
) -> io::Result<()> {
    let mut buffer = [MaybeUninit::uninit(); 32 << 10];
    let mut entries = RawDir::new(folder, &mut buffer);
    while let Some(entry) = entries.next() {
        match entry {
            Ok(entry) => visit(entry.file_name(), entry.file_type()),
            Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}
