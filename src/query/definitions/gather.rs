//! Collects definitions from the store, and from each file or buffer that the store cannot speak for.

use std::cmp::Ordering;
use std::path::Path;
use std::sync::Arc;

use bstr::ByteSlice;
use foldhash::HashSet;
use rayon::prelude::*;

use super::rank::{Fit, Wanted};
use super::{Definition, DefinitionsQuery};
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::index::analysis::Reading;
use crate::index::catalogue::Traits;
use crate::index::{Change, LiveIndex, View, absolute};
use crate::note::Note;
use crate::paths::{self, as_path};
use crate::query::Buffers;
use crate::query::best::Best;
use crate::query::outline::{may_be_source, outline_of_text};
use crate::query::search::{files_on_disk, stored_line};
use crate::settings::Settings;
use crate::store::definitions::{self as stored, Names, characters};
use crate::store::{Content, Record, Snapshot};
use crate::system::fs::is_absence;
use crate::text::decode::Binary;
use crate::text::languages::Feature;
use crate::text::outline::Symbol;
use crate::text::tokens::{defined, prepare};
use crate::{Error, Result};

/// No name is longer, and the matcher's work grows with the query.
pub const LONGEST_NAME: usize = 1024;

/// A definition, ordered by its rank and then its place. One from the store has no text until it has won.
struct Candidate(Definition, Option<Arc<Record>>);

impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> Ordering {
        let (a, b) = (&self.0, &other.0);
        let place = |own: &Definition| (own.symbol.line, own.symbol.column);
        a.rank
            .cmp(&b.rank)
            .then_with(|| paths::compare(&a.path, &b.path))
            .then(place(a).cmp(&place(b)))
    }
}

impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate {}

/// The definitions in `index`, with `buffers` in place of their files; or with no index, those in the
/// buffers alone. Also returns whether there are more, and a note on any source file that was not read.
///
/// Of the files that are not stored yet, only those that `may_read` allows are looked at.
pub fn definitions(
    query: &DefinitionsQuery,
    (index, buffers): (Option<&LiveIndex>, &Buffers),
    may_read: &(dyn Fn(&[u8]) -> bool + Sync),
    cancel: &Cancel,
) -> Result<(Vec<Definition>, bool, Vec<Note>)> {
    if !(1..=LONGEST_NAME).contains(&query.name.trim().len()) {
        return Err(invalid(format!("a name must have from 1 to {LONGEST_NAME} bytes")));
    }
    let (view, changes) = index.map(LiveIndex::view_with_changes).transpose()?.unzip();
    let settings = view.as_ref().map(|view| view.settings.clone()).unwrap_or_default();
    let root = index.map_or(Path::new("/"), LiveIndex::root);
    let gatherer = Gatherer { query, root, settings: &settings, buffers, cancel };
    let attempt = |snapshot: Option<&Snapshot>| {
        let changes = changes.as_deref().filter(|_| snapshot.is_some());
        let (mut unstored, mut left_out) = match &view {
            Some(view) => gatherer.unstored(view, changes)?,
            None => Default::default(),
        };
        unstored.retain(|path| may_read(path));
        let mut best = gatherer.in_files(&unstored, &mut left_out)?;
        for (path, buffer) in buffers.iter().filter(|(path, _)| gatherer.is_in_scope(path)) {
            let is_ignored = view.as_ref().is_some_and(|view| view.tree.ignores(path));
            if !is_ignored || query.near.as_ref().is_some_and(|(file, _)| file == path) {
                gatherer.offer(path, &buffer.text, &buffer.symbols(path, &settings), &mut best);
            }
        }
        if let Some((snapshot, changes)) = snapshot.zip(changes) {
            best = gatherer.in_store(snapshot, changes, best)?;
        }
        let (mut found, mut is_cut) = best.finish();
        // A file's name stands in for the container only where nothing else does.
        if found.first().is_some_and(|first| first.0.rank.fit == Fit::Exact) && !query.is_fuzzy {
            let members = found.partition_point(|own| own.0.rank.fit == Fit::Exact);
            is_cut &= members == found.len();
            found.truncate(members);
        }
        let found =
            found.into_par_iter().with_min_len(16).map(|own| gatherer.with_text(own, snapshot));
        let notes = left_out.map(|path| Note::FilesLeftOut { example: as_path(&path).into() });
        Ok((found.collect::<Result<_>>()?, is_cut, Vec::from_iter(notes)))
    };
    match attempt(view.as_ref().and_then(|view| view.snapshot.as_deref())) {
        Err(Error::Damaged(_) | Error::Storage(_)) => attempt(None),
        other => other,
    }
}

struct Gatherer<'a> {
    query: &'a DefinitionsQuery,
    root: &'a Path,
    settings: &'a Settings,
    buffers: &'a Buffers,
    cancel: &'a Cancel,
}

/// The path of a source file or a folder that could not be read.
type LeftOut = Option<Vec<u8>>;

impl Gatherer<'_> {
    fn wanted(&self) -> Vec<Wanted<'_>> {
        Wanted::all(self.query, self.root)
    }

    fn is_in_scope(&self, path: &[u8]) -> bool {
        self.query.paths.is_empty()
            || self.query.paths.iter().any(|folder| paths::is_under(path, folder))
    }

    /// The source files to read from the disk. With no `changes` there is no store, and that is all of them.
    fn unstored(&self, view: &View, changes: Option<&[Change]>) -> Result<(Vec<Vec<u8>>, LeftOut)> {
        let (mut files, mut left_out) = (Vec::new(), None);
        match changes {
            None => view.tree.members(b"", |path, _| files.push(path.to_vec())),
            Some(changes) => files.extend(
                changes.iter().filter(|own| own.size.is_some()).map(|own| own.path.to_vec()),
            ),
        }
        let is_wanted = |path: &[u8]| {
            self.is_in_scope(path)
                && may_be_source(path, self.settings)
                && !self.buffers.contains_key(path)
        };
        view.tree.walk_where(
            |entry| entry.traits().intersects(Traits::UNINDEXED),
            &mut Vec::new(),
            &mut |path, entry| {
                let record = entry.member().and_then(|file| file.record.as_ref());
                let is_unread =
                    record.is_some_and(|record| is_unread(&record.content) && is_wanted(path));
                if is_unread || (entry.reason_unlisted().is_some() && self.is_in_scope(path)) {
                    left_out = Some(path.to_vec());
                }
            },
        );
        for path in &self.query.paths {
            let entry = view.tree.find(path).filter(|_| !path.starts_with(b"/"));
            if entry.is_none_or(|entry| entry.member().is_none() && entry.folder().is_none()) {
                absolute(self.root, path)
                    .metadata()
                    .map_err(|source| Error::Io { path: as_path(path).into(), source })?;
                let (found, errors) =
                    files_on_disk(self.root, std::slice::from_ref(path), self.cancel)?;
                files.extend(found);
                left_out = left_out.or((!errors.is_empty()).then(|| path.clone()));
            }
        }
        files.retain(|path| is_wanted(path));
        // A file that is named is read even if its language is unknown.
        let is_unknown = |path: &&Vec<u8>| {
            !may_be_source(path, self.settings)
                && !self.buffers.contains_key(*path)
                && absolute(self.root, path).is_file()
        };
        files.extend(self.query.paths.iter().filter(is_unknown).cloned());
        files.sort_unstable();
        files.dedup();
        Ok((files, left_out))
    }

    fn in_files(&self, files: &[Vec<u8>], left_out: &mut LeftOut) -> Result<Best<Candidate>> {
        let start = || (Best::new(self.query.limit), None);
        let wanted = self.wanted();
        let read = |(mut best, mut left_out): (_, LeftOut), path: &Vec<u8>| {
            self.cancel.check()?;
            match Reading::text_of(&self.root.join(as_path(path)), self.settings) {
                Ok(Ok(text)) if wanted.iter().any(|own| own.may_be_in(&text)) => {
                    let symbols = match may_be_source(path, self.settings) {
                        true => defined(path, &text, self.settings.languages()),
                        false => outline_of_text(path, &text, self.settings),
                    };
                    self.offer(path, &text, &symbols, &mut best);
                }
                Ok(Err(content)) if is_unread(&content) => left_out = Some(path.clone()),
                Err(error) if !is_absence(&error) => left_out = Some(path.clone()),
                _ => {}
            }
            Ok((best, left_out))
        };
        let parts: Vec<_> =
            files.par_iter().with_min_len(8).try_fold(start, read).collect::<Result<_>>()?;
        let mut all = Best::new(self.query.limit);
        for (best, unread) in parts {
            (all, *left_out) = (all.join(best), left_out.take().or(unread));
        }
        Ok(all)
    }

    fn offer(&self, path: &[u8], text: &[u8], symbols: &[Symbol], best: &mut Best<Candidate>) {
        let (mut all_wanted, mut lines) = (self.wanted(), None);
        for symbol in symbols {
            let key = symbol.name.to_ascii_lowercase();
            let rank_by = |wanted: &mut Wanted| wanted.judge(key.as_bytes(), symbol, path);
            let Some(rank) = all_wanted.iter_mut().find_map(rank_by) else { continue };
            if best.bar().is_none_or(|bar| rank <= bar.0.rank) {
                let lines = lines.get_or_insert_with(|| self.lines(path, text));
                let text = lines.get(symbol.line as usize - 1).cloned().unwrap_or_default();
                best.offer(Candidate(
                    Definition { path: path.to_vec(), symbol: symbol.clone(), text, rank },
                    None,
                ));
            }
        }
    }

    /// The lines of a text as its outline counts them, which for a notebook are those of its code.
    fn lines(&self, path: &[u8], text: &[u8]) -> Vec<Vec<u8>> {
        let languages = self.settings.languages();
        let text =
            prepare(text, languages.of_file(path, text).unwrap_or_else(|| languages.generic()));
        text.lines().map(|line| line.trim_ascii_end().to_vec()).collect()
    }

    /// Names that start with the wanted one rank above all others, so where they are enough, the rest of the
    /// run is not read.
    fn in_store(
        &self,
        snapshot: &Snapshot,
        changes: &[Change],
        mut best: Best<Candidate>,
    ) -> Result<Best<Candidate>> {
        let outdated: HashSet<_> =
            changes.iter().filter_map(|change| Some(change.stored.as_ref()?.id)).collect();
        let is_current = |record: &Record| {
            !outdated.contains(&record.id)
                && self.is_in_scope(&record.path)
                && !self.buffers.contains_key(&*record.path)
        };
        for (number, wanted) in self.wanted().iter().enumerate() {
            let mut passes = vec![(Names::Equal(&wanted.key), Fit::Exact..=Fit::Exact)];
            if self.query.is_fuzzy {
                passes.push((Names::StartingWith(&wanted.key), Fit::Prefix..=Fit::Prefix));
            }
            let parts =
                wanted.word.as_ref().map(|word| Names::Having(characters(word.text.as_bytes())));
            passes.extend(parts.map(|names| (names, Fit::Inside..=Fit::Scattered)));
            for (names, fits) in passes {
                if best.trim() && best.bar().is_some_and(|bar| bar.0.rank.fit < *fits.start()) {
                    break;
                }
                let start = || (self.wanted(), Best::<Candidate>::new(self.query.limit));
                let parts = snapshot.definitions(
                    names,
                    self.cancel,
                    start,
                    |(readings, best), holding, key, value| {
                        let (earlier, later) = readings.split_at_mut(number);
                        let wanted = &mut later[0];
                        let may_win = |&fit: &Fit| {
                            best.bar().is_none_or(|bar| {
                                bar.0.rank.may_yield_to(fit, key.len(), self.query)
                            })
                        };
                        let Some(fit) =
                            wanted.fit(key).filter(|fit| fits.contains(fit)).filter(may_win)
                        else {
                            return Some(());
                        };
                        stored::for_each(value, |slot, entry| {
                            let Some(record) =
                                holding.record_in(slot)?.filter(|record| is_current(record))
                            else {
                                return Some(());
                            };
                            let symbol = stored::decode(key, entry)?;
                            let is_new = earlier
                                .iter_mut()
                                .all(|own| own.judge(key, &symbol, &record.path).is_none());
                            let rank = wanted.rank(fit, &symbol, &record.path).filter(|_| is_new);
                            if let Some(rank) =
                                rank.filter(|&rank| best.bar().is_none_or(|bar| rank <= bar.0.rank))
                            {
                                let found = Definition {
                                    path: record.path.to_vec(),
                                    symbol,
                                    text: Vec::new(),
                                    rank,
                                };
                                best.offer(Candidate(found, Some(record.clone())));
                            }
                            Some(())
                        })
                    },
                )?;
                best = parts.into_iter().map(|(_, best)| best).fold(best, Best::join);
            }
        }
        Ok(best)
    }

    fn with_text(
        &self,
        Candidate(mut found, record): Candidate,
        snapshot: Option<&Snapshot>,
    ) -> Result<Definition> {
        let Some((record, snapshot)) = record.zip(snapshot) else { return Ok(found) };
        self.cancel.check()?;
        let Symbol { name, line, column, .. } = &found.symbol;
        // The store's lines are not the outline's in a notebook, nor where they end in a lone CR.
        let language = self.settings.languages().of_file(&record.path, b"");
        let is_notebook = language.is_some_and(|own| own.has(Feature::Notebook));
        let has_name = |line: &Vec<u8>| {
            let first = name.split(' ').next_back().unwrap_or(name);
            !line.contains(&b'\r')
                && !is_notebook
                && line.get(*column as usize..).is_some_and(|rest| rest.contains_str(first))
        };
        let stored = stored_line(self.root, &record, snapshot, *line)
            .map(|line| line.trim_ascii_end().to_vec());
        found.text = stored.filter(has_name).unwrap_or_else(|| {
            let text = Reading::text_of(&absolute(self.root, &record.path), self.settings)
                .ok()
                .and_then(Result::ok);
            self.lines(&record.path, &text.unwrap_or_default())
                .into_iter()
                .nth(*line as usize - 1)
                .unwrap_or_default()
        });
        Ok(found)
    }
}

/// Whether a file may be text, though none was read from it.
fn is_unread(content: &Content) -> bool {
    !matches!(content, Content::Text { .. })
        && !matches!(content, Content::Binary(kind) if *kind != Binary::Wide)
}
