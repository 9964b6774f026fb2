//! An index in the caller's process.

use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

use super::queries::queries;
use crate::advice::Audience;
use crate::answer::answer;
use crate::error::{AtPath, invalid};
use crate::index::global::GlobalSource;
use crate::index::{LiveIndex, Suspects};
use crate::protocol::Request;
use crate::protocol::connection::Receive;
use crate::system::path::Canonical;
use crate::{Cancel, Error, Result};

/// The index of one folder, in this process and with no daemon.
///
/// Nothing watches the folder: queries see it as it was at [`open`](Self::open) or the last
/// [`update`](Self::update), or later. Any number of threads may query, also during an update.
pub struct Index(pub(super) Arc<Open>, Cancel);

/// Closes the index when its last user has gone.
pub(super) struct Open(LiveIndex);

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
        let (root, state) = (root.as_ref(), state.as_ref());
        root.read_dir().at(root)?;
        crate::system::fs::create_private_folders(state).at(state)?;
        let (root, state) = (root.canonical().at(root)?, state.canonical().at(state)?);
        if root == state {
            return Err(invalid(
                "the index cannot be kept in the root itself; name a folder of its own",
            ));
        }
        let index = LiveIndex::new(root, Some(state.join("index.redb")), state);
        index.set_global_rules(&GlobalSource::of_this_process().read(index.root()));
        index.start(&());
        index.check_settings().map(|()| Self::of(index))
    }

    pub(super) fn of(index: LiveIndex) -> Self {
        Self(Open(index).into(), Cancel::default())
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
            self.1.check()?;
            match self.0.update(crate::index::Urgency::Asked, &self.1) {
                // Another thread's update met new settings.
                Err(Error::Cancelled) => {}
                other => return other.map(|()| self.0.files_indexed() - before),
            }
        }
    }

    /// Another handle to the same index, whose queries and updates fail with [`Cancelled`](Error::Cancelled)
    /// once `cancel` says so.
    pub fn with_cancel(&self, cancel: &Cancel) -> Self {
        Self(self.0.clone(), cancel.clone())
    }

    fn ask(&self, request: Request, receive: Receive) -> Result<()> {
        self.1.check()?;
        let outcome = answer(request, &self.0, Audience::Program, &self.1, receive);
        outcome.map(drop).map_err(|error| error.addressed_to(Audience::Program))
    }
}

queries!(Index);

impl Deref for Open {
    type Target = LiveIndex;

    fn deref(&self) -> &LiveIndex {
        &self.0
    }
}

impl Drop for Open {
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
