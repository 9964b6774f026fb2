//! What a project has told detection to let pass. Reports list it, so that a reviewer can see it grow.

use crate::note::Note;
use crate::paths::as_path;
use crate::query::dupes::corpus::like;
use crate::query::dupes::detect::indexes::FileIndex;
use crate::query::dupes::{Detection, Occurrence};

pub(crate) struct Exemptions {
    /// The regions in which comments switch detection off.
    pub ignored: Vec<Occurrence>,
    /// Each `ignore` glob that leaves out any files, with their number.
    pub globs: Vec<(String, u64)>,
}

impl Exemptions {
    /// With a `focus`, which ascends, only the places in those sources.
    pub(super) fn of(detection: &Detection, focus: Option<&[FileIndex]>) -> Self {
        let is_wanted = |source| focus.is_none_or(|focus| focus.binary_search(source).is_ok());
        let mut ignored = Vec::new();
        for (source, own) in detection.ignored.iter().filter(|(source, _)| is_wanted(source)) {
            let path = like::shown(&detection.corpus.source(*source).path);
            let lines = own.regions.iter().map(|lines| (*lines.start(), *lines.end()));
            ignored.extend(lines.map(|(start, end)| Occurrence::at(path.to_vec(), start, end)));
        }
        let globs = detection.corpus.ignored_files.iter();
        Self { ignored, globs: globs.map(|(&glob, &files)| (glob.into(), files)).collect() }
    }
}

/// A warning for each marker that cannot be what its author meant.
pub(super) fn faulty_markers(detection: &Detection) -> Vec<Note> {
    let path = |source| as_path(like::shown(&detection.corpus.source(source).path)).into();
    let unclosed = detection.ignored.iter().filter_map(|(source, own)| {
        let line = *own.regions.last().filter(|_| own.is_unclosed)?.start();
        Some(Note::UnclosedMarker { path: path(*source), line })
    });
    unclosed.collect()
}
