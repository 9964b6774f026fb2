//! Where the command was run, and the root that it is about.

use std::path::{Path, PathBuf};

use strdb::internal::{AtPath, Places, Remote, find_root, is_too_wide};
use strdb::{Error, Result};

/// The working directory, canonical.
pub fn here() -> Result<PathBuf> {
    std::env::current_dir().map_err(|error| {
        Error::Invalid(format!(
            "the working directory is gone ({error}); change to another, or name a path"
        ))
    })
}

pub struct Workplace {
    /// Canonical.
    pub root: PathBuf,
    /// Whether `--root` named it.
    pub is_named: bool,
}

impl Workplace {
    pub fn find(named: Option<&Path>) -> Result<Self> {
        let root = match named {
            Some(root) => root.canonicalize().at(root)?,
            None => find_root(&here()?),
        };
        Ok(Self { root, is_named: named.is_some() })
    }

    pub fn may_index(&self) -> bool {
        self.is_named || !is_too_wide(&self.root)
    }

    pub fn remote(&self) -> Result<Remote> {
        Ok(Remote::new(Places::new(&self.root)?))
    }

    /// For a command that cannot do without an index.
    pub fn indexed_remote(&self) -> Result<Remote> {
        if self.may_index() {
            return self.remote();
        }
        let root = self.root.display();
        Err(Error::Invalid(format!(
            "{root} is indexed only when you name it with --root; run this in a project"
        )))
    }
}
