//! Where the command was run, the root that it is about, and whether that gets a daemon.

use std::path::{Path, PathBuf};

use strdb::internal::base::AtPath;
use strdb::internal::daemons::{Places, Remote, roots};
use strdb::internal::system::path::{Canonical, working_directory};
use strdb::{Error, Result};

/// The working directory, canonical.
pub fn here() -> Result<PathBuf> {
    working_directory().map_err(|error| {
        Error::Invalid(format!(
            "the working directory is gone ({error}); change to another, or name a path"
        ))
    })
}

#[derive(Clone)]
pub struct Workplace {
    /// Canonical.
    pub root: PathBuf,
    /// Whether `--root` named it.
    pub is_named: bool,
}

/// How much of the root a query reads.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub enum Reach {
    /// Only files that it names.
    Files,
    Part,
    Whole,
}

impl Workplace {
    pub fn find(named: Option<&Path>) -> Result<Self> {
        let root = match named {
            Some(root) => root.canonical().at(root)?,
            None => roots::find_root(&here()?),
        };
        Ok(Self { root, is_named: named.is_some() })
    }

    /// Whether a daemon of this root may be used at all.
    pub fn may_index(&self) -> bool {
        self.is_named || !roots::holds_home(&self.root)
    }

    /// Fails unless [`may_index`](Self::may_index).
    pub fn check_may_index(&self) -> Result<()> {
        if self.may_index() {
            return Ok(());
        }
        let root = self.root.display();
        Err(Error::Invalid(format!(
            "{root} is indexed only when you name it with --root; run this in a project"
        )))
    }

    /// Starts a daemon if there is none.
    pub fn remote(&self) -> Result<Remote> {
        Ok(Remote { is_named: self.is_named, ..Remote::new(Places::new(&self.root)?) })
    }

    /// Starts a daemon only if its index is going to pay.
    pub fn remote_for_query(&self, reach: Reach) -> Result<Remote> {
        let root = &self.root;
        let is_worthy = || {
            roots::is_indexed(root)
                || (roots::is_project(root) && roots::enclosing_root(root).is_none())
                || (reach == Reach::Whole && roots::proves_large(root))
        };
        let starts_daemon =
            self.is_named || (reach != Reach::Files && !roots::is_off_limits(root) && is_worthy());
        Ok(Remote { starts_daemon, ..self.remote()? })
    }
}
