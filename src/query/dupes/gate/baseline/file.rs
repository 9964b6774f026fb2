//! Reads and writes a baseline's file, in the process that names it.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use super::Baseline;
use crate::Result;
use crate::error::{AtPath, invalid};
use crate::given::GivenFile;
use crate::text::decode::read_regular;

/// Reads the baseline at `path`, for a request that another process answers.
pub fn load(path: &Path) -> Result<GivenFile> {
    GivenFile::read(path).map_err(|error| super::unreadable(path, &error))
}

/// Writes a baseline. A file that is there is replaced whole or not at all, and only if it could be
/// read and is a baseline or empty.
pub fn save(path: &Path, text: &str) -> Result<()> {
    let old = match path.metadata() {
        // Such as /dev/stdout.
        Ok(old) if !old.is_file() => return fs::write(path, text).at(path),
        Ok(old) => Some(old),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error).at(path),
    };
    if old.is_some() {
        let bytes = read_regular(path).at(path)?;
        if let (false, Err(cause)) = (bytes.trim_ascii().is_empty(), Baseline::parse(bytes)) {
            return Err(invalid(format!(
                "{} was left alone, since it cannot be read as a baseline: {cause}. Name another file, or delete it",
                path.display()
            )));
        }
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let draft = target.with_added_extension(format!("{}.tmp", std::process::id()));
    let write = || {
        fs::write(&draft, text)?;
        old.map_or(Ok(()), |old| fs::set_permissions(&draft, old.permissions()))?;
        fs::rename(&draft, target)
    };
    write().inspect_err(|_| drop(fs::remove_file(&draft))).at(path)
}
