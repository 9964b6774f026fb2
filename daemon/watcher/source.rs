//! Where changes come from.

use std::path::PathBuf;
use std::sync::Arc;

use strdb::internal::daemons::Places;
use strdb::internal::system::fs::HAS_ORDERED_EVENTS;

use super::inbox::Inbox;
use super::ordered::Ordered;
use super::recursive::Recursive;

/// What a source says, at a barrier, of the events of the changes that were made before it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Delivery {
    /// All that the system has sent are in the inbox.
    Complete,
    /// Some are missing.
    Lost,
}

/// Puts the events of a tree into an inbox. Each error is a reason to list the tree instead.
pub trait EventSource: Send + Sync {
    /// Reports from now on what happens directly in these folders. Unless the user `insists`, it refuses one whose
    /// events may be incomplete.
    fn watch(&self, folders: Vec<PathBuf>, insists: bool) -> Result<(), String>;
    /// The folders may be gone.
    fn unwatch(&self, folders: Vec<PathBuf>);
    /// Waits for the events of earlier changes. One thread at a time.
    fn barrier(&self) -> Delivery;
}

/// Makes the source that suits the system, for an inbox.
pub fn of_this_system(places: &Places) -> impl FnOnce(Arc<Inbox>) -> Box<dyn EventSource> {
    |inbox| match HAS_ORDERED_EVENTS {
        true => Box::new(Ordered::new(&places.run, inbox)),
        false => Box::new(Recursive::new(&places.root, inbox)),
    }
}
