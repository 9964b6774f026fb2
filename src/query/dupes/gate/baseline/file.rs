//! Reads and writes a baseline's file, in the process that names it.

use std::path::Path;

use super::Baseline;
use crate::Result;
use crate::error::{AtPath, invalid};
use crate::given::GivenFile;
use crate::text::decode::read_regular;
use crate::whole_file::write_whole;

/// Reads the baseline at `path`, for a request that another process answers.
pub fn load(path: &Path) -> Result<GivenFile> {
    GivenFile::read(path).map_err(|error| super::unreadable(path, &error))
}

/// Writes a baseline. A file that is there is replaced whole or not at all, and only if it could be
/// read and is a baseline or empty.
pub fn save(path: &Path, text: &str) -> Result<()> {
    if path.is_file() {
        let bytes = read_regular(path).at(path)?;
        if let (false, Err(cause)) = (bytes.trim_ascii().is_empty(), Baseline::parse(bytes)) {
            return Err(invalid(format!(
                "{} was left alone, since it cannot be read as a baseline: {cause}. Name another file, or delete it",
                path.display()
            )));
        }
    }
    write_whole(path, text.as_bytes())
}
