//! Reads the names in one folder, leaving its access time alone.

use std::io::{self, ErrorKind};
use std::os::fd::OwnedFd;
use std::path::Path;

use rustix::fs::{AtFlags, FileType, OFlags, Stat};

use crate::system;

/// A folder that stays open, so that its entries can be examined without another walk of its path.
pub(crate) struct OpenFolder(OwnedFd);

pub(crate) struct Listed {
    pub name: Box<[u8]>,
    pub kind: FileType,
}

impl OpenFolder {
    /// Opens and lists the folder. A listing is whole or an error.
    pub fn list(path: &Path) -> io::Result<(Self, Vec<Listed>)> {
        let folder = Self(system::open_unnoticed(path, OFlags::DIRECTORY)?);
        let mut listing = Vec::new();
        system::for_each_name(&folder.0, |name, kind| {
            if name != c"." && name != c".." {
                listing.push(Listed { name: name.to_bytes().into(), kind });
            }
        })?;
        // Some file systems leave the kind out of a listing.
        for item in listing.iter_mut().filter(|item| item.kind == FileType::Unknown) {
            match folder.stat(&item.name) {
                Ok(stat) => item.kind = FileType::from_raw_mode(stat.st_mode),
                Err(error) if is_absence(&error) => {}
                Err(error) => return Err(error),
            }
        }
        Ok((folder, listing))
    }

    /// Does not follow a symlink.
    pub fn stat(&self, name: &[u8]) -> io::Result<Stat> {
        Ok(rustix::fs::statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW)?)
    }
}

/// Whether `error` says that nothing is at a path, and not that what is there could not be read.
pub(crate) fn is_absence(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}
