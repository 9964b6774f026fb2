//! What a project has told detection to let pass. Reports list it, so that a reviewer can see it grow.

use std::collections::BTreeSet;

use crate::note::Note;
use crate::paths::as_path;
use crate::query::dupes::corpus::like;
use crate::query::dupes::detect::indexes::FileIndex;
use crate::query::dupes::{Detection, Duplicates, Occurrence};

pub(crate) struct Exemptions {
    pub accepted: Vec<Occurrence>,
    /// The regions in which comments switch detection off.
    pub ignored: Vec<Occurrence>,
    /// Each `ignore` glob that leaves out any files, with their number.
    pub globs: Vec<(String, u64)>,
}

impl Exemptions {
    /// With a `focus`, which ascends, only the places in those sources.
    pub(super) fn of(
        detection: &Detection,
        duplicates: &Duplicates,
        focus: Option<&[FileIndex]>,
    ) -> Self {
        let is_wanted =
            |source: &FileIndex| focus.is_none_or(|focus| focus.binary_search(source).is_ok());
        let mut accepted = Vec::from_iter(duplicates.accepted().into_iter().cloned());
        accepted
            .retain(|copy| detection.corpus.position(&copy.path).as_ref().is_none_or(is_wanted));
        let mut ignored = Vec::new();
        for (source, own) in detection.ignored.iter().filter(|(source, _)| is_wanted(source)) {
            let path = like::shown(&detection.corpus.source(*source).path);
            let lines = own.regions.iter().map(|lines| (*lines.start(), *lines.end()));
            ignored.extend(lines.map(|(start, end)| Occurrence::at(path.to_vec(), start, end)));
        }
        let globs = detection.corpus.ignored_files.iter();
        Self {
            accepted,
            ignored,
            globs: globs.map(|(&glob, &files)| (glob.into(), files)).collect(),
        }
    }
}

/// A warning for each marker that cannot be what its author meant.
pub(super) fn faulty_markers(detection: &Detection) -> Vec<Note> {
    let path = |source| as_path(like::shown(&detection.corpus.source(source).path)).into();
    let unclosed = detection.ignored.iter().filter_map(|(source, own)| {
        let line = *own.regions.last().filter(|_| own.is_unclosed)?.start();
        Some(Note::UnclosedMarker { path: path(*source), line })
    });
    let mut bare = Vec::from_iter(&detection.accepted.lack_reasons);
    bare.sort();
    let bare =
        bare.iter().map(|&&(source, line)| Note::AcceptWithoutReason { path: path(source), line });
    unclosed.chain(bare).collect()
}

/// A warning for each comment that stands at no copy, in a file with a new one that it may have been meant for.
/// `new_copies` says how many of each group's first copies are new.
pub(super) fn stray_accepts(detection: &Detection, new_copies: &[usize]) -> Vec<Note> {
    let Detection { groups, sequence, accepted, corpus, .. } = detection;
    let mut stray = BTreeSet::new();
    for copy in groups.iter().zip(new_copies).flat_map(|(group, &count)| &group.copies[..count]) {
        let (source, accepts) =
            (sequence.source_of(copy.start), &sequence.in_file(copy.clone()).0.accepts);
        let places = accepts.iter().map(|accept| (source, accept.line));
        stray.extend(places.filter(|place| !accepted.placed.contains(place)));
    }
    let note = |(source, line)| Note::StrayAccept {
        path: as_path(&corpus.source(source).path).into(),
        line,
    };
    stray.into_iter().map(note).collect()
}
