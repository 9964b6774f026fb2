//! Adds the files of the references, which a project is compared with and not judged on.
//!
//! They are read under the project's settings, so that the same code gives the same tokens. Nothing in them is
//! left out as vendored or generated, since that is what a reference often is.

use std::io;
use std::mem::take;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::parts::Role;
use super::{Corpus, Origin, Source};
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::index::candidates::{Candidates, CandidatesQuery};
use crate::index::{LiveIndex, View};
use crate::paths::{self, as_bytes, as_path, printable};
use crate::query::dupes::DuplicatesQuery;
use crate::query::dupes::detect::indexes::FileIndex;
use crate::query::dupes::detect::nominate::stored_fingerprints;
use crate::query::dupes::found::Skipped;
use crate::{Error, Result};

/// With more fingerprints than this, of about ten million lines, to look them all up is no quicker than to
/// read a reference.
const MOST_FINGERPRINTS: usize = 4_000_000;

/// Whether `query` or strdb.toml names a reference that is not within the root of `index`.
pub fn refers_outside(query: &DuplicatesQuery, index: &LiveIndex) -> bool {
    let is_outside =
        |path: &PathBuf| !paths::settled(&index.root().join(path)).starts_with(index.root());
    query.settings.against.iter().chain(&index.settings().dupes.against).any(is_outside)
}

/// Fails if a reference that strdb.toml names is not there.
pub fn check_references(index: &LiveIndex) -> Result<()> {
    index.settings().dupes.against.iter().try_for_each(|path| {
        let full = paths::settled(&index.root().join(path));
        full.metadata().map(drop).map_err(|error| unreadable(&full, &error))
    })
}

fn unreadable(reference: &Path, error: &io::Error) -> Error {
    fault_in(reference, &format!("cannot be read: {error}"))
}

fn fault_in(reference: &Path, fault: &str) -> Error {
    invalid(format!("the reference {} {fault}", printable(reference)))
}

impl Corpus<'_> {
    /// The sources whose copies `query` asks for: its text, its file, or else all.
    pub fn asked_about(&self, query: &DuplicatesQuery) -> Vec<FileIndex> {
        match (self.guest(), &query.involving) {
            (Some(guest), _) => vec![guest],
            (None, Some((path, _))) => Vec::from_iter(self.position(path)),
            (None, None) => (0..self.sources.len()).map(FileIndex::new).collect(),
        }
    }

    /// With a `focus`, an index may rule out the files that share no block with those sources. Every source
    /// may have another position afterwards.
    pub fn add_references(
        &mut self,
        (index, view): (&LiveIndex, &View),
        focus: Option<&[FileIndex]>,
        cancel: &Cancel,
    ) -> Result<()> {
        if !self.parts.has_references() {
            return Ok(());
        }
        let fingerprints = focus.map(|focus| stored_fingerprints(self, focus)).transpose()?;
        let mut query = CandidatesQuery {
            folder: Vec::new(),
            fingerprints: fingerprints.flatten().filter(|all| all.len() <= MOST_FINGERPRINTS),
            analysis: CandidatesQuery::analysis_of(&self.settings),
            wants_data: self.rules.generic || !self.only_languages.is_empty(),
            global_ignore: view.global.text.to_vec(),
        };
        self.add_unsaved_references(view);
        let parts = self.parts.clone();
        for (number, part) in parts.references() {
            let full = paths::follow(self.root, &part.path);
            let found = match full.metadata() {
                Ok(metadata) if metadata.is_dir() => {
                    query.folder = as_bytes(&full).to_vec();
                    index.candidates_anywhere(view, &query, cancel)?
                }
                Ok(_) => Candidates { paths: vec![Vec::new()], ..Candidates::default() },
                Err(_) if part.role == Role::OptionalReference => continue,
                Err(error) => return Err(unreadable(&full, &error)),
            };
            self.add_candidates(number, found)?;
        }
        self.sort();
        Ok(())
    }

    /// An editor's documents come first, and so take the place of their files.
    fn add_unsaved_references(&mut self, view: &View) {
        for (key, buffer) in self.buffers.clone().iter() {
            let path = paths::way(self.root, &self.root.join(as_path(key)));
            let source = Source { path: path.into(), origin: Origin::Given(buffer.text.clone()) };
            if self.parts.is_reference(&source.path)
                && !view.tree.ignores(key)
                && self.wants(&source)
            {
                self.sources.push(source);
            }
        }
    }

    /// Adds those that are in a language of this run, and belong to the part with this `number`.
    fn add_candidates(&mut self, number: usize, mut found: Candidates) -> Result<()> {
        let (parts, root) = (self.parts.clone(), self.root);
        let part = parts.get(number);
        let folder = paths::follow(root, &part.path);
        let from_root = |path: &[u8]| paths::way(root, &paths::follow(&folder, path));
        for (path, reason) in take(&mut found.unlisted) {
            if path.is_empty() && part.role == Role::Reference {
                return Err(fault_in(&folder, &format!("is {}", reason.1)));
            }
            self.skipped.push(Skipped::new(&from_root(&path), reason));
        }
        let source = |path: &Vec<u8>| Source { path: from_root(path).into(), origin: Origin::Disk };
        let mut sources: Vec<_> =
            found.paths.par_iter().map(source).filter(|source| self.wants(source)).collect();
        if sources.is_empty() && found.ruled_out == 0 && part.role == Role::Reference {
            return Err(fault_in(&folder, "has no source files to compare with"));
        }
        sources.retain(|source| parts.number_of(&source.path) == Some(number));
        self.sources.extend(sources);
        Ok(())
    }
}
