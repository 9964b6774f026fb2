//! Files and folders: what the system knows of one, listing, locks, and privacy.

#[cfg(any(target_os = "macos", all(test, unix)))]
mod bulk;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(not(target_os = "linux"))]
mod not_linux;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;
#[cfg(windows)]
mod windows_folder;

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;

#[cfg(target_os = "linux")]
pub use linux::*;
#[cfg(not(target_os = "linux"))]
pub use not_linux::*;
#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;
#[cfg(windows)]
pub(crate) use windows_folder::*;

/// A file's volume, and its number there.
pub type Identity = (u64, u64);

/// What a name leads to.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Kind {
    /// A regular file.
    File,
    /// A directory.
    Folder,
    /// A symbolic link, or on Windows a junction too.
    Link,
    /// Such as a pipe or a device.
    Other,
}

/// What strdb needs to know of a file.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Facts {
    /// What it is.
    pub kind: Kind,
    /// Whether it has the attribute with which Windows hides a file.
    pub is_hidden: bool,
    /// In bytes.
    pub size: u64,
    /// The same under each of its names.
    pub identity: Identity,
    /// How many hard links it has.
    pub names: u64,
    /// When it was last written, in seconds and nanoseconds since 1970. A program can set this.
    pub modified: [i64; 2],
    /// When anything about it last changed.
    pub changed: [i64; 2],
}

/// A name in a folder.
pub(crate) struct Listed {
    pub name: Box<[u8]>,
    pub kind: Kind,
    /// As in [`Facts`].
    pub is_hidden: bool,
}

/// The size of a disk, in bytes.
pub(crate) struct Space {
    pub total: u64,
    /// What this user may still take.
    pub free: u64,
}

/// That of what `path` leads to; zeros if nothing.
pub fn identity(path: &Path) -> Identity {
    facts_at(path).map_or((0, 0), |facts| facts.identity)
}

/// Whether `error` says that nothing is at a path, and not that what is there could not be read.
pub(crate) fn is_absence(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// Opens a regular file. Whatever else has taken its name, such as a FIFO, fails and does not block.
/// Its access time stays as it is, where the system allows.
pub(crate) fn open_regular(path: &Path) -> io::Result<(File, Facts)> {
    #[cfg(test)]
    super::faults::check(path)?;
    let file = open_to_read(path)?;
    match facts_of(&file)? {
        facts @ Facts { kind: Kind::File, .. } => Ok((file, facts)),
        _ => Err(io::Error::new(ErrorKind::InvalidInput, "not a regular file")),
    }
}

/// Opens and lists the folder. A listing is whole or an error.
pub(crate) fn list(path: &Path) -> io::Result<(OpenFolder, Vec<Listed>)> {
    #[cfg(test)]
    super::faults::check(path)?;
    OpenFolder::list(path)
}

/// Writes all of `bytes` at `offset`.
pub fn write_at(mut file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    use io::{Seek, SeekFrom, Write};
    file.seek(SeekFrom::Start(offset))?;
    file.write_all(bytes)
}

#[test]
fn a_listing_and_an_open_file_give_the_same_facts() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("inner")).unwrap();
    // More than one call's worth.
    let names = Vec::from_iter((0..900).map(|number| format!("é{number:0>40}")));
    names.iter().for_each(|name| std::fs::write(folder.path().join(name), name).unwrap());
    let (open, listing) = list(folder.path()).unwrap();
    assert_eq!(listing.len(), names.len() + 1);
    for Listed { name, kind, .. } in listing {
        let path = folder.path().join(super::path::as_path(&name));
        assert_eq!(kind, if &*name == b"inner" { Kind::Folder } else { Kind::File });
        if kind == Kind::File {
            assert_eq!(open.facts(&name).unwrap(), open_regular(&path).unwrap().1);
        }
    }
}
