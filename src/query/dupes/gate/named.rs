//! A gate that is given files, as a hook runner gives it the staged ones. Those alone can fail it, but they
//! are compared with the whole root, since what they copy is seldom among them.

use std::borrow::Cow;

use super::baseline::Baseline;
use super::change::diverged::Diverged;
use super::verdicts::Verdict;
use crate::index::View;
use crate::paths;
use crate::query::dupes::{Detection, DuplicatesQuery};

/// The paths whose copies are judged. With none, all are.
#[derive(Default)]
pub(super) struct Judged<'a>(&'a [Vec<u8>]);

/// What to compare, and what of that to judge.
pub(super) fn widen<'a>(
    query: &'a DuplicatesQuery,
    view: &View,
    is_of_change: bool,
    baseline: Option<&Baseline>,
) -> (Cow<'a, DuplicatesQuery>, Judged<'a>) {
    let is_file = |path: &Vec<u8>| view.tree.find(path).is_some_and(|own| own.member().is_some());
    // A baseline that was made from these files alone would take all others for new.
    let is_of_more = |baseline: &Baseline| {
        query.paths.iter().all(is_file) && baseline.knows_other_files(&query.paths)
    };
    if !query.paths.iter().any(is_file) || !(is_of_change || baseline.is_some_and(is_of_more)) {
        return (Cow::Borrowed(query), Judged::default());
    }
    let mut whole = query.clone();
    whole.paths.insert(0, Vec::new());
    (Cow::Owned(whole), Judged(&query.paths))
}

impl Judged<'_> {
    fn covers(&self, path: &[u8]) -> bool {
        self.0.is_empty() || self.0.iter().any(|named| paths::is_under(path, named))
    }

    pub fn covers_edit(&self, edit: &Diverged) -> bool {
        edit.changed.iter().any(|copy| self.covers(&copy.path))
    }

    /// Lets every copy elsewhere pass.
    pub fn narrow(&self, verdict: &mut Verdict, detection: &Detection) {
        let novelty = verdict.novelty.iter_mut().chain(&mut verdict.hidden_novelty);
        for (group, novelty) in detection.all_groups().zip(novelty) {
            for (copy, is_new) in group.copies.iter().zip(novelty).filter(|(_, is_new)| **is_new) {
                *is_new = self.covers(&detection.source_of(copy).path);
            }
        }
        verdict.new_noise.retain(|copy| self.covers(&copy.path));
    }
}
