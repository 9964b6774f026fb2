//! Which files of a folder may share code with another project, going by that project's fingerprints.

use std::path::Path;

use foldhash::HashSet;

use super::catalogue::Entry;
use super::{LiveIndex, View, analysis};
use crate::Result;
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::note::SkipReason;
use crate::paths::{self, as_path, printable};
use crate::settings::Settings;
use crate::store::FileId;

/// Puts a query to the index that holds its folder. `None` if there is no such index, or it cannot answer.
pub type AskIndex = fn(&CandidatesQuery, &Cancel) -> Option<Candidates>;

/// Asks which files of a folder are worth comparing with a project.
#[derive(Clone, Debug, Default)]
pub struct CandidatesQuery {
    /// Absolute and canonical.
    pub(crate) folder: Vec<u8>,
    /// Those of the project, as an index holds them. Without them, every file is a candidate.
    pub(crate) fingerprints: Option<Vec<u64>>,
    /// How the project reads its files. An index that reads them otherwise can rule none out.
    pub(crate) analysis: String,
    /// Whether prose and data are compared, of which an index holds no fingerprints.
    pub(crate) wants_data: bool,
    /// The text of the asker's global ignore file.
    pub(crate) global_ignore: Vec<u8>,
}

/// Paths here are within the folder that was asked about.
#[derive(Clone, Debug, Default)]
pub struct Candidates {
    /// The files that the index could not rule out.
    pub(crate) paths: Vec<Vec<u8>>,
    /// The folders that could not be listed, each with the reason.
    pub(crate) unlisted: Vec<(Vec<u8>, (SkipReason, String))>,
    /// How many source files it did rule out.
    pub(crate) ruled_out: u64,
}

impl CandidatesQuery {
    /// The word for how files are read under these `settings`.
    pub(crate) fn analysis_of(settings: &Settings) -> String {
        let key = analysis::key(settings);
        format!("{}-{:016x}", key.version, key.settings)
    }
}

impl LiveIndex {
    /// Lets a comparison with other folders use their indexes.
    pub fn with_other_indexes(self, ask: AskIndex) -> Self {
        Self { ask_other: Some(ask), ..self }
    }

    /// Answers for any folder: from this index's `view` if that holds it, else from the index that does, else
    /// by listing it.
    pub(crate) fn candidates_anywhere(
        &self,
        view: &View,
        query: &CandidatesQuery,
        cancel: &Cancel,
    ) -> Result<Candidates> {
        let ask_other = || self.ask_other.and_then(|ask| ask(query, cancel));
        if let Some(found) = view.candidates(&self.root, query).or_else(ask_other) {
            return Ok(found);
        }
        cancel.check()?;
        let listing = Self::new(as_path(&query.folder).into(), None, self.state_folder.clone());
        listing.set_global_rules(&query.global_ignore);
        listing.start(&());
        listing.candidates(query)
    }

    /// Fails unless this index holds the folder.
    pub(crate) fn candidates(&self, query: &CandidatesQuery) -> Result<Candidates> {
        self.view_in_any_encoding().candidates(&self.root, query).ok_or_else(|| {
            let folder = printable(as_path(&query.folder));
            invalid(format!("{folder} is not a folder that this index holds"))
        })
    }
}

impl View {
    fn candidates(&self, root: &Path, query: &CandidatesQuery) -> Option<Candidates> {
        let top = self.tree.find(&paths::within(root, as_path(&query.folder))?)?;
        if top.folder().is_none() && top.reason_unlisted().is_none() {
            return None;
        }
        let holders = self.holders(query);
        let mut found = Candidates::default();
        let is_own = |entry: &Entry| !entry.is_linked_work_tree();
        top.walk_where(is_own, &mut Vec::new(), &mut |path, entry| {
            found.unlisted.extend(entry.reason_unlisted().map(|reason| (path.to_vec(), reason)));
            let Some(file) = entry.member() else { return };
            let is_candidate = match file.record.as_ref().zip(holders.as_ref()) {
                Some((record, holders)) if record.source().is_some() => {
                    let holds_some = holders.contains(&record.id);
                    found.ruled_out += u64::from(!holds_some);
                    holds_some
                }
                Some((record, _)) if record.is_text() => query.wants_data,
                _ => true,
            };
            found.paths.extend(is_candidate.then(|| path.to_vec()));
        });
        Some(found)
    }

    /// The stored files that have any of the fingerprints, if the store can tell.
    fn holders(&self, query: &CandidatesQuery) -> Option<HashSet<FileId>> {
        let agrees = query.analysis == CandidatesQuery::analysis_of(&self.settings);
        let snapshot = self.snapshot.as_ref().filter(|_| agrees)?;
        let records = snapshot.files_with_marks(query.fingerprints.clone()?).ok()?;
        Some(records.iter().map(|record| record.id).collect())
    }
}
