//! Whether an update fits on the disk, and within `max_index_size`.

use std::io::Read;
use std::path::Path;

use super::absolute;
use super::state::Change;
use crate::Result;
use crate::error::{AtPath, invalid};
use crate::settings::Settings;
use crate::store::Store;
use crate::system::fs::{open_regular, space};

pub(super) struct Room<'a> {
    settings: &'a Settings,
    /// What the index takes now.
    taken: u64,
    free: u64,
    /// What it may take. A merge needs as much again for a while.
    limit: u64,
}

impl<'a> Room<'a> {
    /// `with_predecessor` is what the index takes with the one that it is about to replace.
    pub fn new(
        store: &Store,
        with_predecessor: u64,
        folder: &Path,
        settings: &'a Settings,
    ) -> Result<Self> {
        let free = space(folder).at(folder)?.free;
        let limit = settings.max_index_size.unwrap_or(free.saturating_add(with_predecessor) / 2);
        Ok(Self { settings, taken: store.bytes(), free, limit })
    }

    /// Whether there is room to keep texts that no file has.
    pub fn is_ample(&self) -> bool {
        self.taken < self.limit / 4
    }

    /// Whether these changes can be stored and merged before anything is deleted.
    pub fn is_free_for(&self, changes: &[Change]) -> bool {
        2 * self.growth(changes, |_| true) < self.free
    }

    pub fn check(&self, changes: &[Change], root: &Path) -> Result<()> {
        let looks_like_text = |change: &Change| {
            let mut head = [0; 512];
            let file = open_regular(&absolute(root, &change.path));
            file.and_then(|(mut file, _)| file.read(&mut head))
                .is_ok_and(|n| !head[..n].contains(&0))
        };
        let fits = |growth| growth == 0 || self.taken + growth <= self.limit;
        if fits(self.growth(changes, |_| true)) {
            return Ok(());
        }
        let growth = self.growth(changes, looks_like_text);
        if fits(growth) {
            return Ok(());
        }
        let (needed, limit) = (self.taken + growth, self.limit);
        let bound = self.settings.max_index_size.map_or("half the free disk", |_| "max_index_size");
        Err(invalid(format!(
            "the index would take about {needed} bytes, more than {bound} ({limit}); \
             ignore more files, make room, or set max_index_size in strdb.toml"
        )))
    }

    fn growth(&self, changes: &[Change], counts: impl Fn(&Change) -> bool) -> u64 {
        let old =
            changes.iter().flat_map(|change| &change.stored).filter(|record| record.is_text());
        let new = changes.iter().filter(|change| counts(change)).flat_map(|change| change.size);
        let new: u64 = new.filter(|&size| size <= self.settings.max_file_size).sum();
        new.saturating_sub(old.map(|record| record.size).sum()) * 5 / 4
    }
}
