//! Chooses the files to search, in path order.
//!
//! Within the catalogue the walk enters only the folders that hold a candidate, or something that
//! the postings cannot speak for. Beyond it, in an ignored folder or outside the root, it lists
//! the disk.

use std::borrow::Cow;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Flow;
use super::candidates::{Candidate, Candidates};
use super::filter::Filter;
use super::options::{IgnoreFlags, Selection};
use crate::cancel::Cancel;
use crate::index::catalogue::{Entry, Folder, Node, Traits};
use crate::index::global::Global;
use crate::index::rules::{Chain, Level, Probes};
use crate::index::{View, chain_above, listing};
use crate::paths::{self, as_bytes, as_path};
use crate::store::Record;
use crate::strings::gallop;
use crate::system::fs::{self, Kind, Listed, facts_at, identity};
use crate::system::path::{Canonical, SEPARATOR};

#[derive(Clone)]
pub(crate) enum Found<'a> {
    File(Target<'a>),
    /// Something could not be read, which the exit code must tell.
    Error(String),
    /// A line of an ignore file makes no sense.
    BadRule(String),
}

#[derive(Clone)]
pub(crate) struct Target<'a> {
    /// As it is shown: absolute, or from the working directory.
    pub path: Cow<'a, [u8]>,
    /// Whether the user named this very file.
    pub is_named: bool,
    /// The current version, if the store has it.
    pub(super) record: Option<&'a Arc<Record>>,
    /// The pages that the postings let through.
    pub(super) pages: Cow<'a, [u32]>,
}

impl Target<'_> {
    pub(super) fn is_stdin(&self) -> bool {
        self.is_named && *self.path == *b"-"
    }
}

/// The part of the catalogue, and of the candidates, that lies at some path.
#[derive(Clone, Copy)]
struct Place<'a> {
    entry: &'a Entry,
    candidates: &'a [Candidate],
    /// The length of the path within the root.
    path_length: usize,
    /// Whether the catalogue's verdicts below here are this query's too.
    has_verdicts: bool,
}

pub(super) struct Walk<'a> {
    pub selection: &'a Selection,
    pub filter: &'a Filter,
    pub index: Option<(&'a Path, &'a View)>,
    pub candidates: &'a Candidates,
    /// The entries to visit besides the candidates.
    pub wanted: Traits,
    pub cancel: &'a Cancel,
}

/// Takes the paths of files, as they are shown, for a caller that needs no more of them.
pub(super) type TakePath<'e> = &'e dyn Fn(&[u8]) -> Flow;

struct Walker<'a, 'e> {
    walk: &'e Walk<'a>,
    emit: &'e mut dyn FnMut(Found<'a>) -> Flow,
    take_path: Option<TakePath<'e>>,
    global: Arc<Global>,
    /// The current path as it is shown, and as the ignore rules see it.
    shown: Vec<u8>,
    absolute: Vec<u8>,
    /// What goes between the names that are shown.
    separator: u8,
    /// Whether the system hides the entry that was reached last.
    is_hidden: bool,
    chain: Chain,
    /// How many levels of the chain lie above where the walk began.
    parents: usize,
    /// The length of `absolute` at each folder that is being walked.
    ancestors: Vec<usize>,
    device: u64,
}

impl<'a> Walk<'a> {
    /// With `take_path`, the files that the catalogue alone settles go there, which is far quicker.
    pub fn run(
        &self,
        emit: &mut dyn FnMut(Found<'a>) -> Flow,
        take_path: Option<TakePath>,
    ) -> Flow {
        let base = as_path(&self.selection.working_directory);
        let any_case = self.selection.ignore.ignore_file_case_insensitive;
        let indexed = self.index.map(|(_, view)| &view.global.text[..]);
        let global = self.selection.global_ignore.as_deref().or(indexed).unwrap_or_default();
        let known = self.index.filter(|&(root, view)| {
            !any_case && indexed == Some(global) && (root == base || !view.global.is_anchored)
        });
        let has_verdicts = known.is_some() && self.selection.ignore == IgnoreFlags::default();
        let load = || Global::new(base, global, any_case);
        let mut walker = Walker {
            walk: self,
            emit,
            take_path: take_path
                .filter(|_| self.filter.is_bare() && self.selection.max_filesize.is_none()),
            global: known.map_or_else(load, |(_, view)| view.global.clone()),
            shown: Vec::new(),
            absolute: Vec::new(),
            separator: if self.selection.keeps_slashes { b'/' } else { SEPARATOR },
            chain: Chain::default(),
            parents: 0,
            ancestors: Vec::new(),
            device: 0,
            is_hidden: false,
        };
        if self.selection.paths.is_empty() {
            return walker.start(b"", has_verdicts);
        }
        self.selection.paths.iter().try_for_each(|path| walker.start(path, has_verdicts))
    }

    fn place(&self, canonical: &Path, has_verdicts: bool) -> Option<Place<'a>> {
        let (root, view) = self.index?;
        let path = &*paths::within(root, canonical)?;
        let first = self
            .candidates
            .listed
            .partition_point(|c| paths::compare(&c.record.path, path).is_lt());
        let count = self.candidates.listed[first..]
            .partition_point(|c| paths::is_under(&c.record.path, path));
        let candidates = &self.candidates.listed[first..first + count];
        Some(Place {
            entry: view.tree.find(path)?,
            candidates,
            path_length: path.len(),
            has_verdicts,
        })
    }
}

impl<'a> Walker<'a, '_> {
    fn start(&mut self, path: &[u8], has_verdicts: bool) -> Flow {
        let selection = self.walk.selection;
        self.shown = path.to_vec();
        if path == b"-" {
            return self.file(None, true);
        } else if path.is_empty() && !selection.paths.is_empty() {
            return self.error(&fs::not_found());
        }
        let given = as_path(&selection.working_directory).join(as_path(path));
        let facts = match facts_at(&given) {
            Ok(facts) => facts,
            Err(error) => return self.error(&error),
        };
        // A pipe reached through /dev/fd has no canonical path.
        let canonical = given.canonical().unwrap_or(given);
        let place = self.walk.place(&canonical, has_verdicts);
        if facts.kind != Kind::Folder {
            return self.file(place, true);
        }
        let any_case = selection.ignore.ignore_file_case_insensitive;
        let known = self.walk.index.filter(|_| !any_case).and_then(|(root, view)| {
            chain_above(root, &view.tree, &view.outer, &paths::within(root, &canonical)?)
        });
        self.chain =
            known.unwrap_or_else(|| Chain::above(&canonical, any_case, &mut Probes::default()));
        (self.parents, self.device) = (self.chain.len(), facts.identity.0);
        self.absolute = as_bytes(&canonical).to_vec();
        self.folder(place)
    }

    fn folder(&mut self, place: Option<Place<'a>>) -> Flow {
        self.walk.cancel.check()?;
        let selection = self.walk.selection;
        let is_elsewhere =
            || facts_at(self.here()).is_ok_and(|here| here.identity.0 != self.device);
        if selection.max_depth == Some(self.ancestors.len())
            || (selection.one_file_system && is_elsewhere())
        {
            return Ok(());
        }
        let levels = self.chain.len();
        self.ancestors.push(self.absolute.len());
        let outcome = match place.and_then(|place| Some((place, place.entry.folder()?))) {
            Some((place, folder)) => self.listed_folder(place, folder),
            None => self.folder_on_disk(),
        };
        self.ancestors.pop();
        self.chain.truncate(levels);
        outcome
    }

    fn listed_folder(&mut self, place: Place<'a>, folder: &'a Folder) -> Flow {
        if let Some(level) = &folder.level {
            let any_case = self.walk.selection.ignore.ignore_file_case_insensitive;
            self.enter(if any_case { Level::load(self.here(), true) } else { level.clone() })?;
        }
        if let Some(take_path) = self.take_path.filter(|_| place.has_verdicts) {
            return self.paths_in(place, folder, take_path);
        }
        let wanted = self.walk.wanted | Traits::IGNORED.when(!place.has_verdicts);
        let others = if wanted == Traits::ALL || folder.traits().intersects(wanted) {
            folder.entries()
        } else {
            &[]
        };
        let mut others = others
            .iter()
            .filter(|entry| wanted == Traits::ALL || entry.traits().intersects(wanted))
            .peekable();
        let start = place.path_length + usize::from(place.path_length > 0);
        let name_of = |c: &'a Candidate| paths::names(c.record.path.get(start..)?).next();
        let mut rest = place.candidates;
        loop {
            let next = rest.first().map(name_of);
            let comes_first = |other: &&Entry| next.is_none_or(|name| Some(&*other.name) <= name);
            let other = others.next_if(comes_first);
            let Some(name) = other.map(|other| Some(&*other.name)).or(next) else { return Ok(()) };
            let count = gallop(rest.len(), |at| name_of(&rest[at]) == name);
            let candidates = rest.split_off(..count).unwrap_or_default();
            // A candidate may have been deleted since it was stored.
            let Some(entry) = other.or_else(|| folder.get(name?)) else { continue };
            self.listed(Place {
                entry,
                candidates,
                path_length: start + entry.name.len(),
                ..place
            })?;
        }
    }

    fn paths_in(&mut self, place: Place<'a>, folder: &'a Folder, take_path: TakePath) -> Flow {
        let length = self.shown.len();
        for entry in folder.entries() {
            if !matches!(entry.node, Node::File(_)) {
                self.listed(Place { entry, candidates: &[], ..place })?;
            } else if self.walk.filter.admits_name(&entry.name, entry.is_hidden, entry.verdict) {
                paths::push_after(&mut self.shown, self.separator, &entry.name);
                take_path(&self.shown)?;
                self.shown.truncate(length);
            }
        }
        Ok(())
    }

    /// Visits an entry of the current folder.
    fn listed(&mut self, place: Place<'a>) -> Flow {
        self.below(&place.entry.name, place.entry.is_hidden, |walker| match &place.entry.node {
            Node::Symlink => walker.symlink(),
            Node::File(file) => walker.entry(Some(place), false, |_| Some(file.size)),
            Node::Folder(_) | Node::Unlisted | Node::Unreadable(_) => {
                walker.entry(Some(place), true, |_| None)
            }
        })
    }

    fn folder_on_disk(&mut self) -> Flow {
        let mut listing = match fs::list(self.here()) {
            Ok((_, listing)) => listing,
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            Err(error) => return self.error(&error),
        };
        let any_case = self.walk.selection.ignore.ignore_file_case_insensitive;
        if let Some(level) = listing::level_of(self.here(), &listing, any_case) {
            self.enter(level)?;
        }
        listing.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        for Listed { name, kind, is_hidden } in listing {
            self.below(&name, is_hidden, |walker| match kind {
                Kind::Link => walker.symlink(),
                Kind::Folder | Kind::File => {
                    let is_root = walker.walk.index.is_some_and(|(root, _)| root == walker.here());
                    let place = is_root.then(|| walker.walk.place(walker.here(), false)).flatten();
                    walker.entry(place, kind == Kind::Folder, |path| {
                        Some(path.metadata().ok()?.len())
                    })
                }
                Kind::Other => Ok(()),
            })?;
        }
        Ok(())
    }

    fn symlink(&mut self) -> Flow {
        if !self.walk.selection.follow {
            return Ok(());
        }
        let target = match facts_at(self.here()) {
            Ok(target) if target.kind != Kind::Other => target,
            Ok(_) => return Ok(()),
            Err(error) => return self.error(&error),
        };
        let is_folder = target.kind == Kind::Folder;
        let is_target = |path: &&Path| identity(path) == target.identity;
        let mut ancestors = self.ancestors.iter().map(|&length| as_path(&self.absolute[..length]));
        if let Some(ancestor) = is_folder.then(|| ancestors.find(is_target)).flatten() {
            let cause = format!("a symlink loop: it points to {}, above it", ancestor.display());
            return self.error(&io::Error::other(cause));
        }
        let canonical = self.here().canonical().unwrap_or_else(|_| PathBuf::new());
        self.entry(self.walk.place(&canonical, false), is_folder, |_| Some(target.size))
    }

    fn entry(
        &mut self,
        place: Option<Place<'a>>,
        is_folder: bool,
        size: impl FnOnce(&Path) -> Option<u64>,
    ) -> Flow {
        let selection = self.walk.selection;
        let rules = |shown: &Path| match place.filter(|place| place.has_verdicts) {
            Some(place) => place.entry.verdict,
            None => {
                let global = || self.global.rules.matched(shown, is_folder).into();
                self.chain.verdict(
                    (&self.absolute, is_folder),
                    selection.ignore,
                    self.parents,
                    global,
                )
            }
        };
        if !self.walk.filter.admits(&self.shown, (is_folder, self.is_hidden), rules) {
            Ok(())
        } else if is_folder {
            self.folder(place)
        } else if selection.max_filesize.is_some_and(|most| size(self.here()) > Some(most)) {
            Ok(())
        } else {
            self.file(place, false)
        }
    }

    fn file(&mut self, place: Option<Place<'a>>, is_named: bool) -> Flow {
        let output = self.walk.selection.output_file.map(|(_, inode)| inode);
        let file = place.and_then(|place| place.entry.member());
        let record = file.filter(|file| Some(file.inode) != output).and_then(|f| f.record.as_ref());
        let mut candidates = place.iter().flat_map(|place| place.candidates);
        let candidate = candidates.find(|c| record.is_some_and(|record| record.id == c.record.id));
        let all = self.walk.candidates;
        let unlisted = || record.map(|record| all.pages_of(record)).unwrap_or_default().into();
        let pages = candidate.map_or_else(unlisted, |own| Cow::from(all.listed_pages(own)));
        candidate.into_iter().for_each(|own| all.fetch_after(own));
        let same_path = record.map(|record| &*record.path).filter(|&path| path == self.shown);
        let path = same_path.map_or_else(|| self.shown.clone().into(), Cow::from);
        (self.emit)(Found::File(Target { path, is_named, record, pages }))
    }

    fn enter(&mut self, level: Arc<Level>) -> Flow {
        level
            .problems
            .iter()
            .try_for_each(|problem| (self.emit)(Found::BadRule(problem.clone())))?;
        self.chain.push(&self.absolute, level);
        Ok(())
    }

    fn below(
        &mut self,
        name: &[u8],
        is_hidden: bool,
        visit: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        self.is_hidden = is_hidden;
        let lengths = (self.shown.len(), self.absolute.len());
        paths::push_after(&mut self.shown, self.separator, name);
        paths::push(&mut self.absolute, name);
        let outcome = visit(self);
        self.shown.truncate(lengths.0);
        self.absolute.truncate(lengths.1);
        outcome
    }

    fn here(&self) -> &Path {
        as_path(&self.absolute)
    }

    fn error(&mut self, error: &io::Error) -> Flow {
        (self.emit)(Found::Error(format!("{}: {error}", as_path(&self.shown).display())))
    }
}
