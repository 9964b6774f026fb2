//! How much a change does besides editing copies. A fix is most of its change, while a feature or a
//! rework touches one copy of a block in passing, for reasons that the others do not have.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::Change;
use super::fates::{Edited, counts};
use crate::query::dupes::roles;

/// Edits with up to this many tokens between them, about a line, are in one place.
pub(super) const SAME_PLACE: usize = 12;

/// The number of places that were edited outside any copy. A new function is one, and a new file none.
#[derive(Clone, Copy, Default)]
pub(super) struct Elsewhere {
    pub in_code: usize,
    pub in_tests: usize,
}

impl Change {
    pub(super) fn edits_outside<'a>(&self, copies: impl Iterator<Item = &'a Edited>) -> Elsewhere {
        let mut edited = self.edited_tokens();
        // What is deleted at the start of a copy is marked on the token before.
        copies.for_each(|copy| edited.remove_range(copy.now.start.saturating_sub(1)..copy.now.end));
        let (mut elsewhere, mut last) = (Elsewhere::default(), None::<(usize, Range<usize>)>);
        for at in edited.ones() {
            let file = self.new.file_of(at);
            if last.is_none_or(|(last, own)| own != file.tokens || at - last > SAME_PLACE + 1) {
                match roles::is_test(&file.source.path) {
                    true => elsewhere.in_tests += 1,
                    false => elsewhere.in_code += 1,
                }
            }
            last = Some((at, file.tokens.clone()));
        }
        elsewhere
    }

    /// The new tokens that are fresh, or after which something was deleted.
    fn edited_tokens(&self) -> FixedBitSet {
        let mut edited = FixedBitSet::with_capacity(self.new.tokens.len());
        let old_files =
            self.new.files.iter().filter(|own| self.old.file(&own.source.path).is_some());
        let fresh = old_files.flat_map(|file| self.origin.unlinked(file.tokens.clone()));
        fresh.filter(|run| counts(&self.new, run.clone())).for_each(|run| edited.insert_range(run));
        for file in &self.old.files {
            let deleted = self.fate.unlinked(file.tokens.clone());
            let deleted = deleted
                .filter(|run| run.start > file.tokens.start && counts(&self.old, run.clone()));
            edited.extend(deleted.filter_map(|run| self.fate.get(run.start - 1)));
        }
        edited
    }
}
