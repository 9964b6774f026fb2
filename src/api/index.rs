//! An index in the caller's process.

use std::path::Path;

use crate::advice::Audience;
use crate::cancel::Cancel;
use crate::error::{AtPath, invalid};
use crate::index::global::GlobalSource;
use crate::index::{LiveIndex, Suspects};
use crate::query::{Buffers, dupes, find, prefix};
use crate::{
    Duplicates, DuplicatesQuery, Error, Identifier, Identifiers, Matches, PrefixQuery, Query,
    Result,
};

/// The index of one folder, in this process and with no daemon.
///
/// Nothing watches the folder: queries see it as it was at [`open`](Self::open) or the last
/// [`update`](Self::update), or later. Any number of threads may query, also during an update.
pub struct Index(pub(super) LiveIndex);

impl Index {
    /// Opens the index of `root` that is kept in the folder `state`, which is made if need be. One
    /// process at a time may use a state folder.
    ///
    /// Queries are right at once, and read from disk whatever is not stored yet. Call
    /// [`update`](Self::update) to make them fast.
    ///
    /// # Errors
    ///
    /// If either folder cannot be used, or the root's strdb.toml is not valid.
    pub fn open(root: impl AsRef<Path>, state: impl AsRef<Path>) -> Result<Self> {
        use std::os::unix::fs::DirBuilderExt;
        let (root, state) = (root.as_ref(), state.as_ref());
        root.read_dir().at(root)?;
        std::fs::DirBuilder::new().recursive(true).mode(0o700).create(state).at(state)?;
        let (root, state) = (root.canonicalize().at(root)?, state.canonicalize().at(state)?);
        if root == state {
            return Err(invalid(
                "the index cannot be kept in the root itself; name a folder of its own",
            ));
        }
        let index = LiveIndex::new(root, Some(state.join("index.redb")), state);
        index.set_global_rules(&GlobalSource::of_this_process().read(index.root()));
        index.start(&());
        index.check_settings().map(|()| Self(index))
    }

    /// Finds what has changed, and stores it durably. Returns how many files were indexed. An index
    /// that is damaged is rebuilt.
    ///
    /// # Errors
    ///
    /// If the index cannot be written. Queries stay right, and a later call may succeed.
    pub fn update(&self) -> Result<u64> {
        let before = self.0.files_indexed();
        self.0.set_global_rules(&GlobalSource::of_this_process().read(self.0.root()));
        loop {
            self.0.refresh(&(), Suspects::everything);
            self.0.check_settings()?;
            match self.0.update(&Cancel::default()) {
                // Another thread's update met new settings.
                Err(Error::Cancelled) => {}
                other => return other.map(|()| self.0.files_indexed() - before),
            }
        }
    }

    /// The lines that match.
    ///
    /// # Errors
    ///
    /// If the pattern or a glob is not valid.
    pub fn search(&self, query: &Query) -> Result<Matches> {
        find::find(query, (Some(&self.0), &Buffers::new()), usize::MAX, &Cancel::default())
            .map_err(for_program)
    }

    /// The identifiers with a prefix: the most frequent first, and ties in byte order.
    /// With them come notes on any files that are not counted.
    ///
    /// # Errors
    ///
    /// If strdb.toml was not valid at the last update.
    pub fn identifiers(&self, query: &PrefixQuery) -> Result<Identifiers> {
        let (found, notes) =
            prefix::prefix(query, (Some(&self.0), &Buffers::new()), &Cancel::default())?;
        Ok(Identifiers {
            found,
            notes: notes.iter().map(|note| note.words(Audience::Program)).collect(),
        })
    }

    /// Like [`identifiers`](Self::identifiers), but each note is logged as a `tracing` warning.
    ///
    /// # Errors
    ///
    /// If strdb.toml was not valid at the last update.
    pub fn prefix(&self, query: &PrefixQuery) -> Result<Vec<Identifier>> {
        self.identifiers(query).map(Identifiers::logging_notes)
    }

    /// The repeated blocks among the source files.
    ///
    /// # Errors
    ///
    /// If a path is missing or a setting is out of range.
    pub fn duplicates(&self, query: &DuplicatesQuery) -> Result<Duplicates> {
        dupes::duplicates(query, (Some(&self.0), &Buffers::new()), &Cancel::default())
            .map_err(for_program)
    }
}

fn for_program(error: Error) -> Error {
    error.addressed_to(Audience::Program)
}

impl Drop for Index {
    fn drop(&mut self) {
        // Every update was durable. If this fails, the next open only has more to verify.
        let _ = self.0.close();
    }
}

impl std::fmt::Debug for Index {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.debug_struct("Index").field("root", &self.0.root()).finish_non_exhaustive()
    }
}
