//! Turns the events between two refreshes into suspects.
//!
//! Most of that is a set of paths. The rest follows each written file from name to name, because a
//! write through a name that is gone by the refresh may have changed a file that has another.

use std::path::PathBuf;

use foldhash::HashSet;
use notify::event::{AccessKind, CreateKind, ModifyKind, RenameMode};
use notify::{Event, EventKind};
use strdb::internal::index::Suspects;

/// With more changed paths than this, listing the tree is cheaper than remembering them.
const MOST_SUSPECTS: usize = 100_000;

#[derive(Default)]
pub struct Changes {
    pub suspects: Suspects,
    /// The renames of written files whose second half has not come.
    moving: HashSet<Option<usize>>,
    /// The written paths that the refresh under way is going to look at.
    being_listed: HashSet<PathBuf>,
}

impl Changes {
    pub fn is_empty(&self) -> bool {
        let Suspects { everything, any_file, paths, hints, .. } = &self.suspects;
        !everything && !any_file && paths.is_empty() && hints.is_empty()
    }

    pub fn record(&mut self, event: &Event, path: PathBuf) {
        match event.kind {
            EventKind::Modify(ModifyKind::Data(_)) | EventKind::Access(AccessKind::Close(_)) => {
                self.suspects.written.insert(path.clone());
            }
            EventKind::Create(CreateKind::Folder) => {
                self.suspects.new_folders.insert(path.clone());
            }
            EventKind::Remove(_) => self.suspects.any_file |= self.vacate(&path),
            EventKind::Modify(ModifyKind::Name(RenameMode::From)) => {
                let was_written = self.vacate(&path);
                self.moving.extend(was_written.then(|| event.tracker()));
            }
            EventKind::Modify(ModifyKind::Name(RenameMode::To)) => {
                self.suspects.any_file |= self.vacate(&path);
                if self.moving.remove(&event.tracker()) {
                    self.suspects.written.insert(path.clone());
                }
            }
            _ => {}
        }
        self.suspects.paths.insert(path);
        self.keep_within_bounds();
    }

    pub fn record_hint(&mut self, path: PathBuf) {
        self.suspects.hints.insert(path);
        self.keep_within_bounds();
    }

    fn keep_within_bounds(&mut self) {
        if self.suspects.paths.len() + self.suspects.hints.len() > MOST_SUSPECTS {
            self.suspects = Suspects { contents: self.suspects.contents, ..Suspects::everything() };
        }
    }

    /// Notes that `path` no longer leads to the same file. Returns whether that one was written.
    fn vacate(&mut self, path: &PathBuf) -> bool {
        self.suspects.written.remove(path) | self.being_listed.remove(path)
    }

    /// The suspects for a refresh. Call [`finish`](Self::finish) after it.
    pub fn take(&mut self) -> Suspects {
        let mut suspects = std::mem::take(&mut self.suspects);
        suspects.any_file |= !std::mem::take(&mut self.moving).is_empty();
        self.being_listed.clone_from(&suspects.written);
        suspects
    }

    pub fn is_listing_written_files(&self) -> bool {
        !self.being_listed.is_empty() || self.has_lost_a_write()
    }

    /// Ends a refresh. Returns whether a written file may have left its name before the refresh
    /// looked there, which is certain only after a barrier.
    pub fn finish(&mut self) -> bool {
        self.being_listed = HashSet::default();
        self.has_lost_a_write()
    }

    fn has_lost_a_write(&self) -> bool {
        self.suspects.any_file || !self.moving.is_empty()
    }
}
