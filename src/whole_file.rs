//! Writes a file that the user has asked for, such as a report, whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use crate::Result;
use crate::error::AtPath;
use crate::paths::is_descriptor;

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
    // To rename over a file takes no right to write it, so that is asked for first.
    let old = match File::options().write(true).open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        other => Some(other?.metadata()?),
    };
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let draft = target.with_file_name(format!(".strdb-draft-{}", std::process::id()));
    let mut file = File::create_new(&draft)?;
    let mut fill = || {
        old.iter().try_for_each(|old| file.set_permissions(old.permissions()))?;
        file.write_all(bytes)?;
        file.sync_data()?;
        fs::rename(&draft, &target)
    };
    fill().inspect_err(|_| drop(fs::remove_file(&draft)))
}
