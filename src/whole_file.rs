//! Writes a file that the user has asked for, such as a report, whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::Result;
use crate::error::AtPath;
use crate::paths::is_descriptor;
use crate::system::path::Canonical;

/// A file that is there keeps its mode, and after a failure its bytes. Only what cannot be replaced is
/// written in place: a pipe, a device, a link to nothing yet, a mount point, or a file in a folder that may not be written.
pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    if is_descriptor(path) {
        // Whoever opened it has emptied it already, if they wanted that.
        return File::options()
            .append(true)
            .open(path)
            .and_then(|mut own| own.write_all(bytes))
            .at(path);
    }
    let is_special = path.symlink_metadata().is_ok() && !path.is_file();
    let cannot_be_replaced = |error: &io::Error| {
        use ErrorKind::{PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
        matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem | ResourceBusy)
    };
    match (!is_special).then(|| replace(path, bytes)) {
        Some(Ok(())) => Ok(()),
        Some(Err(error)) if !cannot_be_replaced(&error) => Err(error).at(path),
        _ => fs::write(path, bytes).at(path),
    }
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let draft = Draft::of(path)?;
    draft.file().write_all(bytes)?;
    draft.finish()
}

/// A file that takes the place of another once it is finished, and is removed if it never is.
pub struct Draft {
    file: File,
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    /// Begins one beside `target`, with the mode of any file that is there.
    pub fn of(target: &Path) -> io::Result<Self> {
        // To rename over a file takes no right to write it, so that is asked for first.
        let old = match File::options().write(true).open(target) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            other => Some(other?.metadata()?),
        };
        let target = target.canonical().unwrap_or_else(|_| target.to_owned());
        let path = target.with_file_name(format!(".strdb-draft-{}", std::process::id()));
        let draft = Self { file: File::create_new(&path)?, path, target };
        old.iter().try_for_each(|old| draft.file.set_permissions(old.permissions()))?;
        Ok(draft)
    }

    /// To write to.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Puts it in its place.
    pub fn finish(self) -> io::Result<()> {
        self.file.sync_data()?;
        crate::system::fs::rename(&self.path, &self.target)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
