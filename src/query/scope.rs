//! The folders that an editor has open, with the globs of its boxes for files to include and exclude.

use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::Result;
use crate::error::invalid;
use crate::paths::{self, as_path};

/// Its globs are read from each folder. Unlike those of a search, they take in all that is in a folder that
/// they match, and they bring back no ignored file.
#[derive(Clone, Debug)]
pub struct Scope {
    pub(super) folders: Vec<Vec<u8>>,
    included: Gitignore,
    excluded: Gitignore,
}

impl Scope {
    /// The `folders` are within the root. A glob with a leading `!` excludes.
    pub fn new(folders: Vec<Vec<u8>>, globs: &[String]) -> Result<Self> {
        let [mut included, mut excluded] = [(); 2].map(|()| GitignoreBuilder::new("."));
        for glob in globs {
            match glob.strip_prefix('!') {
                Some(glob) => excluded.add_line(None, glob),
                None => included.add_line(None, glob),
            }
            .map_err(invalid)?;
        }
        let [included, excluded] = [included, excluded].map(|own| own.build().map_err(invalid));
        Ok(Self { folders, included: included?, excluded: excluded? })
    }

    pub(super) fn admits(&self, path: &[u8]) -> bool {
        self.folders.iter().filter(|folder| paths::is_under(path, folder)).any(|folder| {
            let own = as_path(path).strip_prefix(as_path(folder)).unwrap_or(as_path(path));
            let is_in =
                |globs: &Gitignore| globs.matched_path_or_any_parents(own, false).is_ignore();
            (self.included.is_empty() || is_in(&self.included)) && !is_in(&self.excluded)
        })
    }
}
