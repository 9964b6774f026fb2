//! A gate that is given files, as a hook runner gives it the staged ones. Those alone can fail it, but they
//! are compared with the whole root, since what they copy is seldom among them.

use std::borrow::Cow;
use std::path::Path;

use super::baseline::Baseline;
use super::change::diverged::Diverged;
use super::verdicts::Verdict;
use crate::index::View;
use crate::note::SkipReason;
use crate::paths::{self, as_path};
use crate::query::dupes::{Detection, DuplicatesQuery, Skipped};

/// The paths whose copies are judged. With none, all are.
#[derive(Default)]
pub(super) struct Judged<'a>(&'a [Vec<u8>]);

/// What to compare, and what of that to judge.
pub(super) fn widen<'a>(
    query: &'a DuplicatesQuery,
    (root, view): (&Path, &View),
    is_of_change: bool,
    baseline: Option<&Baseline>,
) -> (Cow<'a, DuplicatesQuery>, Judged<'a>) {
    let is_file = |path: &Vec<u8>| root.join(as_path(path)).is_file();
    let named = Judged(&query.paths);
    // A baseline that was made from these paths alone would take all other files for new.
    let is_of_more = |baseline: &Baseline| {
        let (knows, mut knows_another) = (baseline.knows_files(), false);
        view.tree.members(b"", |path, _| knows_another |= !named.covers(path) && knows(path));
        knows_another
    };
    if query.across
        || !query.paths.iter().any(is_file)
        || !(is_of_change || baseline.is_some_and(is_of_more))
    {
        return (Cow::Borrowed(query), Judged::default());
    }
    let mut whole = query.clone();
    // A hook runner names the staged files of a reference too.
    let references = query.settings.against.iter().chain(&view.settings.dupes.against);
    let references = Vec::from_iter(references.map(|path| paths::settled(&root.join(path))));
    let is_reference = |path: &[u8]| {
        let full = root.join(as_path(path));
        references.iter().any(|folder| full.starts_with(folder) && !root.starts_with(folder))
    };
    whole.paths.retain(|path| !view.tree.ignores(path) && !is_reference(path));
    whole.paths.insert(0, Vec::new());
    (Cow::Owned(whole), named)
}

impl Judged<'_> {
    fn covers(&self, path: &[u8]) -> bool {
        self.0.is_empty() || self.0.iter().any(|named| paths::is_under(path, named))
    }

    /// Those of the paths that an ignore file leaves out. A hook runner names them all the same.
    pub fn ignored(&self, view: &View) -> impl Iterator<Item = Skipped> {
        let ignored = self.0.iter().filter(|path| view.tree.ignores(path));
        ignored.map(|path| Skipped::because(path, SkipReason::Ignored))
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
