//! What is particular to one operating system. Each function has a Linux form and a plain one, which
//! gives up a little speed or knowledge and never a right answer.

#[cfg(test)]
pub(crate) mod faults;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(not(target_os = "linux"))]
mod other;

use std::io;
use std::os::fd::OwnedFd;
use std::path::Path;

use rustix::fs::OFlags;

#[cfg(target_os = "linux")]
pub use linux::*;
#[cfg(not(target_os = "linux"))]
pub use other::*;

/// Opens `path` and leaves its access time alone, where the system allows.
pub(crate) fn open_unnoticed(path: &Path, flags: OFlags) -> io::Result<OwnedFd> {
    #[cfg(test)]
    faults::check(path)?;
    open_unnoticed_in(rustix::fs::CWD, path, flags)
}
