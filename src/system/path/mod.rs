//! Paths as bytes, canonical paths, and the user's folders.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::borrow::Cow;
use std::io;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};

use bstr::ByteSlice;

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

/// What the system writes between the names in a path.
pub const SEPARATOR: u8 = MAIN_SEPARATOR as u8;

/// The bytes of `path`, with slashes between its names on every system.
pub fn as_bytes(path: &Path) -> Cow<'_, [u8]> {
    replaced(path.as_os_str().as_encoded_bytes(), SEPARATOR, b'/')
}

/// A path with slashes, as the system writes it.
pub fn native(path: &[u8]) -> Cow<'_, [u8]> {
    replaced(path, b'/', SEPARATOR)
}

fn replaced(bytes: &[u8], old: u8, new: u8) -> Cow<'_, [u8]> {
    if old != new && bytes.contains(&old) {
        bytes.replace([old], [new]).into()
    } else {
        bytes.into()
    }
}

/// Gives a path the one form that all its spellings have.
pub trait Canonical {
    /// Absolute, without links, and with each name as the disk has it. On Windows it is the form that people
    /// write, such as `C:\src`, and not `\\?\C:\src`.
    fn canonical(&self) -> io::Result<PathBuf>;
}

impl Canonical for Path {
    #[allow(clippy::disallowed_methods, reason = "this is what the rest calls in its place")]
    fn canonical(&self) -> io::Result<PathBuf> {
        self.canonicalize().map(plain)
    }
}

/// A variable that names a path, unless it is empty.
pub fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}
