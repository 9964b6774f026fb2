//! The source files that one run compares, and how to read each.

use std::borrow::Cow;
use std::io;
use std::path::Path;
use std::sync::Arc;

use super::found::{Skipped, is_denial};
use super::options::{DuplicatesQuery, Rules};
use crate::Result;
use crate::error::{AtPath, invalid};
use crate::index::analysis::Reading;
use crate::index::catalogue::Entry;
use crate::index::folder::is_absence;
use crate::index::{LiveIndex, View, absolute};
use crate::paths::{self, as_path};
use crate::query::Buffers;
use crate::settings::{Noise, Settings};
use crate::store::{Content, Record, Snapshot};
use crate::text::languages::{GENERIC, Language};
use crate::text::tokens::{SourceTokens, with_newlines};

#[derive(Clone)]
pub(super) struct Source {
    /// Within the root.
    pub path: Arc<[u8]>,
    pub origin: Origin,
}

#[derive(Clone)]
pub(super) enum Origin {
    Stored(Arc<Record>),
    Disk,
    Given(Arc<[u8]>),
}

pub(super) struct Corpus<'a> {
    pub root: &'a Path,
    pub rules: &'a Rules,
    pub settings: Arc<Settings>,
    pub snapshot: Option<Arc<Snapshot>>,
    /// In path order.
    pub sources: Vec<Source>,
    /// The folders that could not be listed.
    pub unlisted: Vec<Skipped>,
    /// The paths to look under.
    scope: Vec<Vec<u8>>,
}

impl<'a> Corpus<'a> {
    pub fn new(
        query: &DuplicatesQuery,
        rules: &'a Rules,
        (index, buffers): (Option<(&'a LiveIndex, View)>, &Buffers),
    ) -> Result<Self> {
        let mut scope = query.paths.clone();
        if scope.is_empty() {
            scope.push(Vec::new());
        }
        scope.extend(query.involving.iter().map(|(path, _)| path.clone()));
        let (view, index) = (index.as_ref().map(|(_, view)| view), index.as_ref().map(|(i, _)| *i));
        let mut corpus = Self {
            root: index.map_or(Path::new("/"), LiveIndex::root),
            rules,
            settings: view.map(|view| view.settings.clone()).unwrap_or_default(),
            snapshot: view.and_then(|view| view.snapshot.clone()),
            sources: Vec::new(),
            unlisted: Vec::new(),
            scope,
        };
        let is_ignored = |path: &[u8]| view.is_some_and(|view| view.tree.ignores(path));
        for (path, text) in buffers.iter().filter(|(path, _)| !is_ignored(path)) {
            corpus.offer(path, Origin::Given(text.clone()));
        }
        if let Some(view) = view {
            for path in corpus.scope.clone().iter().filter(|path| !buffers.contains_key(*path)) {
                corpus.add_tree(view, path)?;
            }
        }
        corpus.sort();
        Ok(corpus)
    }

    fn add_tree(&mut self, view: &View, path: &[u8]) -> Result<()> {
        let entry = view.tree.find(path);
        if let Some(reason) = entry.and_then(Entry::reason_unlisted) {
            return Err(invalid(format!("{}: {reason}", absolute(self.root, path).display())));
        }
        let entry = entry.filter(|e| e.member().is_some() || e.folder().is_some());
        let Some(entry) = entry else {
            absolute(self.root, path).metadata().at(as_path(path))?;
            return Err(invalid(format!(
                "{} is ignored, a symlink or outside the root; use --root to compare its files",
                as_path(path).display()
            )));
        };
        // A linked work tree is another checkout of the project, and not more of its code.
        let is_own = |entry: &Entry| !entry.level().is_some_and(|level| level.is_linked_work_tree);
        entry.walk_where(is_own, &mut path.to_vec(), &mut |path, entry| match entry.member() {
            Some(file) => {
                let record = file.record.clone().filter(|_| self.snapshot.is_some());
                self.offer(path, record.map_or(Origin::Disk, Origin::Stored));
            }
            None => {
                let reason = entry.reason_unlisted().filter(|_| !self.is_left_out(path, true));
                self.unlisted.extend(reason.map(|reason| Skipped { path: path.to_vec(), reason }));
            }
        });
        Ok(())
    }

    /// Adds the file if it is a source file that this run looks at. Call [`sort`](Self::sort) after.
    pub fn offer(&mut self, path: &[u8], origin: Origin) {
        let stored = if let Origin::Stored(record) = &origin { Some(record) } else { None };
        let is_source =
            stored.filter(|record| record.is_text()).map(|record| record.source().is_some());
        if self.takes(path, is_source) {
            let path = stored.map_or_else(|| path.into(), |record| record.path.clone());
            self.sources.push(Source { path, origin });
        }
    }

    pub fn takes(&self, path: &[u8], is_source: Option<bool>) -> bool {
        (self.rules.generic || is_source.unwrap_or_else(|| self.settings.language(path).is_some()))
            && self.scope.iter().any(|folder| paths::is_under(path, folder))
            && !self.is_left_out(path, false)
    }

    /// Whether this run looks at anything in `folder`.
    pub fn reaches(&self, folder: &[u8]) -> bool {
        let meets = |own: &Vec<u8>| paths::is_under(folder, own) || paths::is_under(own, folder);
        self.scope.iter().any(meets) && !self.is_left_out(folder, true)
    }

    fn is_left_out(&self, path: &[u8], is_folder: bool) -> bool {
        let globs = &self.rules.ignore;
        !globs.is_empty() && globs.matched_path_or_any_parents(as_path(path), is_folder).is_ignore()
    }

    /// Of several sources with one path, the first that was offered stays.
    pub fn sort(&mut self) {
        self.sources.sort_by(|a, b| paths::compare(&a.path, &b.path));
        self.sources.dedup_by(|a, b| a.path == b.path);
    }

    pub fn position(&self, path: &[u8]) -> Option<usize> {
        self.sources.binary_search_by(|source| paths::compare(&source.path, path)).ok()
    }

    /// The same run over other files.
    pub fn with_sources(&self, sources: Vec<Source>) -> Self {
        let (settings, snapshot, scope) =
            (self.settings.clone(), self.snapshot.clone(), self.scope.clone());
        Self {
            root: self.root,
            rules: self.rules,
            settings,
            snapshot,
            sources,
            unlisted: Vec::new(),
            scope,
        }
    }

    pub fn text(&self, source: &Source) -> Result<Vec<u8>, Content> {
        self.read(source).map(|text| match with_newlines(&text) {
            Cow::Owned(changed) => changed,
            Cow::Borrowed(_) => text,
        })
    }

    /// The text of a file that this run has read before. One that has gone since is empty, and any
    /// other failure ends the run, which would otherwise miss copies that it has begun to find.
    pub fn text_again(&self, source: &Source) -> Result<Vec<u8>> {
        match self.text(source) {
            Err(Content::Unreadable(cause)) => {
                Err(io::Error::other(&*cause)).at(as_path(&source.path))
            }
            other => Ok(other.unwrap_or_default()),
        }
    }

    /// Like [`text_again`](Self::text_again), for a file that may not have been read before. One that
    /// may not be read is empty, since the run names it as skipped.
    pub fn text_to_judge(&self, source: &Source) -> Result<Vec<u8>> {
        self.text_again(source).or_else(|error| match is_denial(&error.to_string()) {
            true => Ok(Vec::new()),
            false => Err(error),
        })
    }

    fn read(&self, source: &Source) -> Result<Vec<u8>, Content> {
        let mut text = Vec::new();
        match (&source.origin, &self.snapshot) {
            (Origin::Given(text), _) => Ok(text.to_vec()),
            (Origin::Stored(record), _) if !record.is_text() => Err(record.content.clone()),
            (Origin::Stored(record), Some(store)) if store.read_text(record, &mut text).is_ok() => {
                Ok(text)
            }
            _ => match Reading::attempt(&absolute(self.root, &source.path), &self.settings) {
                Ok(reading) => reading.text.map(|(text, _)| text),
                Err(error) if is_absence(&error) => Ok(Vec::new()),
                Err(error) => Err(Content::unreadable(&error)),
            },
        }
    }

    pub fn language(&self, source: &Source) -> Option<&'static Language> {
        self.settings.language(&source.path)
    }

    pub fn tokens(&self, source: &Source, text: &[u8]) -> SourceTokens {
        let language = self.language(source).unwrap_or(&GENERIC);
        SourceTokens::new(&source.path, text, language, self.rules.includes(Noise::Imports))
    }
}
