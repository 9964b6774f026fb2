//! The source files that one run compares, and how to read each. [`selection`](super::corpus::selection) says
//! which they are.

pub(super) mod attributes;
pub(super) mod like;
pub(crate) mod parts;
pub(crate) mod references;
pub(crate) mod selection;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use super::detect::indexes::FileIndex;
use super::found::Skipped;
use super::options::{DuplicatesQuery, Rules};
use crate::Result;
use crate::advice::Advice;
use crate::error::{AtPath, invalid, mistake};
use crate::index::analysis::Reading;
use crate::index::catalogue::Entry;
use crate::index::{LiveIndex, View, absolute};
use crate::paths::{self, as_path, printable};
use crate::query::Buffers;
use crate::settings::{Noise, Settings};
use crate::store::{Content, Record, Snapshot};
use crate::system::fs::is_absence;
use crate::text::tokens::{SourceTokens, prepare};
use attributes::Attributes;
use parts::Parts;

const MOST_PARTS: usize = 64;

#[derive(Clone)]
pub(crate) struct Source {
    /// From the root. Only that of a reference may lead out of it.
    pub path: Arc<[u8]>,
    pub origin: Origin,
}

#[derive(Clone)]
pub(crate) enum Origin {
    Stored(Arc<Record>),
    Disk,
    Given(Arc<[u8]>),
}

pub(crate) struct Corpus<'a> {
    pub root: &'a Path,
    pub rules: &'a Rules,
    pub settings: Arc<Settings>,
    pub snapshot: Option<Arc<Snapshot>>,
    /// In path order.
    pub sources: Vec<Source>,
    /// What is left out before any is read, such as a folder that could not be listed.
    pub skipped: Vec<Skipped>,
    /// The files that would be sources if they were not vendored or marked as generated.
    pub not_own: Vec<Source>,
    pub in_other_languages: Vec<Source>,
    /// For each `ignore` glob that leaves out any files, how many.
    pub ignored_files: BTreeMap<&'a str, u64>,
    /// The paths to look under.
    pub scope: Vec<Vec<u8>>,
    pub parts: Arc<Parts>,
    /// The proper names of those that were asked for, if any were.
    pub only_languages: Vec<String>,
    pub attributes: Arc<Attributes>,
    /// That of the [guest](super::corpus::like).
    pub guest_language: Option<String>,
    pub buffers: Arc<Buffers>,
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
        let root = index.map_or(Path::new("/"), LiveIndex::root);
        let settings = view.map(|view| view.settings.clone()).unwrap_or_default();
        let proper_name =
            |name: &String| settings.languages().named(name).map(|own| own.name.clone());
        let mut corpus = Self {
            root,
            rules,
            only_languages: rules
                .languages
                .iter()
                .map(proper_name)
                .collect::<Result<_, _>>()
                .map_err(|cause| mistake(cause, Advice::ListLanguages))?,
            parts: Parts::new((query, &settings.dupes), root, &scope)?.into(),
            settings,
            snapshot: view.and_then(|view| view.snapshot.clone()),
            sources: Vec::new(),
            skipped: Vec::new(),
            not_own: Vec::new(),
            in_other_languages: Vec::new(),
            ignored_files: BTreeMap::new(),
            scope,
            guest_language: None,
            buffers: buffers.clone().into(),
            attributes: view
                .map(|view| Attributes::read(root, view))
                .transpose()?
                .unwrap_or_default()
                .into(),
        };
        // A document in another folder of the workspace is none of this root's.
        let is_elsewhere = |path: &[u8]| index.is_some() && as_path(path).is_absolute();
        let is_ignored =
            |path: &[u8]| is_elsewhere(path) || view.is_some_and(|view| view.tree.ignores(path));
        for (path, buffer) in buffers.iter().filter(|(path, _)| !is_ignored(path)) {
            corpus.offer(path, Origin::Given(buffer.text.clone()));
        }
        let (scope, mut walks) = (corpus.scope.clone(), 0);
        for (at, path) in scope.iter().enumerate().filter(|(_, path)| !buffers.contains_key(*path))
        {
            let Some(view) = view else { break };
            let entry = corpus.entry(view, path)?;
            let is_had = |outer: &Vec<u8>| {
                paths::is_under(path, outer) && view.repository_of(path).is_none()
            };
            if !scope[..at].iter().any(is_had) {
                corpus.add_tree(entry, path);
                walks += 1;
            }
        }
        // One walk gives them in order.
        if walks > 1 || !buffers.is_empty() {
            corpus.sort();
        }
        query.like.iter().try_for_each(|like| corpus.add_guest(like))?;
        Ok(corpus)
    }

    fn entry<'v>(&self, view: &'v View, path: &[u8]) -> Result<&'v Entry> {
        let entry = view.tree.find(path);
        if let Some((_, reason)) = entry.and_then(Entry::reason_unlisted) {
            return Err(invalid(format!("{}: {reason}", printable(&absolute(self.root, path)))));
        }
        let entry = entry.filter(|e| e.member().is_some() || e.folder().is_some());
        let Some(entry) = entry else {
            absolute(self.root, path).metadata().at(as_path(path))?;
            let cause =
                format!("{} is ignored, a symlink or outside the root", printable(as_path(path)));
            return Err(mistake(cause, Advice::NameRoot));
        };
        Ok(entry)
    }

    /// Takes the entries at the top side by side, since most of the time goes on waiting for memory.
    fn add_tree(&mut self, entry: &Entry, path: &[u8]) {
        let Some(folder) = entry.folder() else { return self.walk(entry, path) };
        let part = |entries: &[Entry]| {
            let mut part = self.with_sources(Vec::new());
            part.walk_entries(entries, path);
            part
        };
        let size = 1 + folder.entries().len() / MOST_PARTS;
        let parts: Vec<_> = folder.entries().par_chunks(size).with_max_len(1).map(part).collect();
        self.sources.reserve(parts.iter().map(|part| part.sources.len()).sum());
        for part in parts {
            self.sources.extend(part.sources);
            self.not_own.extend(part.not_own);
            self.in_other_languages.extend(part.in_other_languages);
            self.skipped.extend(part.skipped);
            for (glob, files) in part.ignored_files {
                *self.ignored_files.entry(glob).or_default() += files;
            }
        }
    }

    fn walk(&mut self, entry: &Entry, path: &[u8]) {
        if let Some(folder) = entry.folder() {
            return self.walk_entries(folder.entries(), path);
        } else if entry.member().is_some() {
            let record = self.record_of(entry).cloned();
            return self.offer(path, record.map_or(Origin::Disk, Origin::Stored));
        }
        let reason = entry
            .reason_unlisted()
            .filter(|_| !self.rules.ignores(path, true) && self.is_in_scope(path));
        self.skipped.extend(reason.map(|reason| Skipped::new(path, reason)));
    }

    /// `entries` are some of those of the `folder`.
    fn walk_entries(&mut self, entries: &[Entry], folder: &[u8]) {
        for entries in entries.chunks(Record::FETCHED_TOGETHER) {
            Record::fetch(entries.iter().filter_map(|entry| self.record_of(entry)));
            for entry in entries.iter().filter(|entry| !entry.is_linked_work_tree()) {
                match self.record_of(entry) {
                    Some(record) => self.offer(&record.path, Origin::Stored(record.clone())),
                    None => self.walk(entry, &paths::join(folder, &entry.name)),
                }
            }
        }
    }

    fn record_of<'e>(&self, entry: &'e Entry) -> Option<&'e Arc<Record>> {
        entry.member()?.record.as_ref().filter(|_| self.snapshot.is_some())
    }

    /// Of several sources with one path, the first that was offered stays.
    pub fn sort(&mut self) {
        for list in [&mut self.sources, &mut self.in_other_languages] {
            list.sort_by(|a, b| paths::compare(&a.path, &b.path));
            list.dedup_by(|a, b| a.path == b.path);
        }
    }

    pub fn source(&self, at: FileIndex) -> &Source {
        &self.sources[at.get()]
    }

    pub fn position(&self, path: &[u8]) -> Option<FileIndex> {
        let found = self.sources.binary_search_by(|source| paths::compare(&source.path, path));
        found.ok().map(FileIndex::new)
    }

    /// Of those of the `paths` that are sources.
    pub fn positions(&self, paths: impl Iterator<Item = impl AsRef<[u8]>>) -> Vec<FileIndex> {
        paths.filter_map(|path| self.position(path.as_ref())).collect()
    }

    /// The same files under other rules for what a copy is.
    pub fn under(&self, rules: &'a Rules) -> Self {
        Self { rules, ..self.with_sources(self.sources.clone()) }
    }

    /// The same run over other files.
    pub fn with_sources(&self, sources: Vec<Source>) -> Self {
        Self {
            root: self.root,
            rules: self.rules,
            settings: self.settings.clone(),
            snapshot: self.snapshot.clone(),
            sources,
            skipped: Vec::new(),
            not_own: Vec::new(),
            in_other_languages: Vec::new(),
            ignored_files: BTreeMap::new(),
            scope: self.scope.clone(),
            parts: self.parts.clone(),
            only_languages: self.only_languages.clone(),
            attributes: self.attributes.clone(),
            buffers: self.buffers.clone(),
            guest_language: None,
        }
    }

    /// The text as it is lexed and shown.
    pub fn text(&self, source: &Source) -> Result<Vec<u8>, Content> {
        self.read(source).map(|text| match prepare(&text, self.language(&source.path, &text)) {
            Cow::Owned(changed) => changed,
            Cow::Borrowed(_) => text,
        })
    }

    /// The text of a file that this run has read before. One that has gone since is empty, and any
    /// other failure ends the run, which would otherwise miss copies that it has begun to find.
    pub fn text_again(&self, source: &Source) -> Result<Vec<u8>> {
        match self.text(source) {
            Err(Content::Unreadable(cause) | Content::Denied(cause)) => {
                Err(io::Error::other(&*cause)).at(as_path(&source.path))
            }
            other => Ok(other.unwrap_or_default()),
        }
    }

    /// Like [`text_again`](Self::text_again), for a file that may not have been read before. One that
    /// may not be read is empty, since the run names it as skipped.
    pub fn text_to_judge(&self, source: &Source) -> Result<Vec<u8>> {
        match self.text(source) {
            Err(Content::Unreadable(cause)) => {
                Err(io::Error::other(&*cause)).at(as_path(&source.path))
            }
            other => Ok(other.unwrap_or_default()),
        }
    }

    fn read(&self, source: &Source) -> Result<Vec<u8>, Content> {
        match &source.origin {
            Origin::Given(text) => Ok(text.to_vec()),
            Origin::Stored(record) if !record.is_text() => Err(record.content.clone()),
            _ => match Reading::text_of(&absolute(self.root, &source.path), &self.settings) {
                Ok(text) => text,
                Err(error) if is_absence(&error) => Ok(Vec::new()),
                Err(error) => Err(Content::unreadable(&error)),
            },
        }
    }

    pub fn tokens(&self, source: &Source, text: &[u8]) -> SourceTokens {
        let language = (self.settings.languages(), self.language(&source.path, text));
        SourceTokens::new(&source.path, text, language, self.rules.includes(Noise::Imports))
    }
}
