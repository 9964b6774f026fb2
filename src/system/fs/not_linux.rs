//! What other systems do not tell, or need not.

use std::fs::File;
use std::path::Path;

/// Here events are merged, and may come late or out of order, so they cannot show that none is pending.
pub const HAS_ORDERED_EVENTS: bool = false;

/// No file system is known to.
pub fn reports_every_change(_: &Path) -> bool {
    false
}

/// Mounts are not followed here. A listing sees them.
pub fn mounts_below(_: &Path) -> Vec<Vec<u8>> {
    Vec::new()
}

/// Never tells of a change.
#[derive(Default)]
pub struct MountWatch(());

impl MountWatch {
    /// It has not.
    pub fn has_changed(&mut self) -> bool {
        false
    }
}

/// Here it is all left to the next sync.
pub(crate) fn begin_writing_back(_: &File) {}
