//! The most frequent identifiers with a prefix: the stored dictionary, corrected by whatever has
//! changed since.

mod dictionary;
mod omissions;
pub(crate) mod typos;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;

use bstr::ByteSlice;
use rayon::prelude::*;
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};
use serde::{Deserialize, Serialize};

use super::Buffers;
use super::best::merge;
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::index::analysis::Reading;
use crate::index::{Change, LiveIndex, View, absolute};
use crate::note::Note;
use crate::store::dictionary::accepts;
use crate::store::{Content, Record, Snapshot, Tally};
use crate::system::fs::is_absence;
use crate::text::identifiers;
use crate::{Error, Result};
use omissions::Omissions;
use typos::{MOST_TYPOS, Near};

/// Which identifiers to list.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct PrefixQuery {
    pub(crate) prefix: String,
    pub(crate) ignore_case: bool,
    pub(crate) limit: usize,
    #[serde(default)]
    pub(crate) typos: usize,
}

impl PrefixQuery {
    /// Asks for the 20 most frequent identifiers that start with `prefix`.
    pub fn new(prefix: impl Into<String>) -> Self {
        Self { prefix: prefix.into(), ignore_case: false, limit: 20, typos: 0 }
    }

    /// Lets each letter of the prefix match in either case.
    pub fn ignore_case(self, ignore_case: bool) -> Self {
        Self { ignore_case, ..self }
    }

    /// Also lists the identifiers that start within this many edits of the prefix, at most 2, those
    /// with the fewest first. An edit adds, drops or replaces a character, or swaps two neighbours.
    pub fn typos(self, typos: usize) -> Self {
        Self { typos, ..self }
    }

    /// Sets how many to list; 0 lists all.
    pub fn limit(self, limit: usize) -> Self {
        Self { limit, ..self }
    }
}

/// An identifier, and how often the indexed files hold it.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Identifier {
    /// Its text.
    pub identifier: String,
    /// Its occurrences in all files.
    pub count: u64,
    /// The files that hold it.
    pub files: u64,
}

/// What a [`PrefixQuery`] found.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Identifiers {
    /// Those with the fewest typos first, then the most frequent, and ties in byte order.
    pub found: Vec<Identifier>,
    /// Says so if some files are not counted, being too big or unreadable, or are not UTF-8.
    pub notes: Vec<String>,
}

impl Identifiers {
    /// Makes one answer of those that several roots gave to `query`, each of which comes with its root. The
    /// counts are added up, but a root within another adds only what the outer one lacks.
    pub fn merge<P: AsRef<Path>>(
        query: &PrefixQuery,
        parts: impl IntoIterator<Item = (P, Self)>,
    ) -> Self {
        let (roots, parts): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        let outermost = |root: &P| {
            let holders =
                roots.iter().map(P::as_ref).filter(|outer| root.as_ref().starts_with(outer));
            holders.min_by_key(|outer| outer.as_os_str().len())
        };
        let (mut counts, mut notes) =
            (BTreeMap::<String, BTreeMap<_, [u64; 2]>>::new(), Vec::new());
        for (root, part) in roots.iter().zip(parts) {
            notes.extend(part.notes);
            for Identifier { identifier, count, files } in part.found {
                let greatest =
                    counts.entry(identifier).or_default().entry(outermost(root)).or_default();
                *greatest = [count, files].max(*greatest);
            }
        }
        let add_up = |(identifier, by_root): (String, BTreeMap<_, [u64; 2]>)| {
            let [count, files] = [0, 1].map(|at| by_root.values().map(|own| own[at]).sum());
            Identifier { identifier, count, files }
        };
        let spellings = Spellings::of(query);
        let rank =
            |own: &Identifier| (spellings.typos_in(own.identifier.as_bytes()), Reverse(own.count));
        let all = [Vec::from_iter(counts.into_iter().map(add_up))];
        Self { found: merge(all, query.limit, rank, |own| own.identifier.clone()).0, notes }
    }
}

impl FromIterator<Identifier> for Identifiers {
    fn from_iter<I: IntoIterator<Item = Identifier>>(found: I) -> Self {
        Self { found: found.into_iter().collect(), notes: Vec::new() }
    }
}

/// How an identifier may start.
struct Spellings {
    /// For each character of the prefix, the ways in which it may be written.
    ways: Vec<Vec<char>>,
    typos: u8,
}

impl Spellings {
    fn of(query: &PrefixQuery) -> Self {
        let ways = |c| {
            let mut class = ClassUnicode::new([ClassUnicodeRange::new(c, c)]);
            if query.ignore_case {
                class.case_fold_simple();
            }
            class.iter().flat_map(|range| range.start()..=range.end()).collect()
        };
        let too_long = identifiers::MAX_LENGTH + 1 + usize::from(MOST_TYPOS);
        Self {
            ways: query.prefix.chars().take(too_long).map(ways).collect(),
            typos: query.typos as u8,
        }
    }

    /// What every identifier that is wanted starts with.
    fn sure_start(&self) -> Vec<u8> {
        let sure = self.ways.iter().take_while(|ways| self.typos == 0 && ways.len() == 1);
        sure.map(|ways| ways[0]).collect::<String>().into()
    }

    fn is_ascii(&self) -> bool {
        self.ways.iter().all(|ways| ways.iter().any(char::is_ascii))
    }

    fn typos_in(&self, identifier: &[u8]) -> u8 {
        let is_within =
            |&most: &u8| accepts(&Near { spellings: self, edits: 0..=most }, identifier);
        (0..self.typos.min(MOST_TYPOS)).find(is_within).unwrap_or(self.typos)
    }

    fn start(&self, identifier: &[u8]) -> bool {
        if self.typos > 0 {
            return accepts(&Near { spellings: self, edits: 0..=self.typos }, identifier);
        }
        let mut chars = identifier.chars();
        self.ways.iter().all(|ways| chars.next().is_some_and(|c| ways.contains(&c)))
    }
}

/// What to add to the stored counts.
type Corrections = BTreeMap<Vec<u8>, Tally>;

/// The identifiers of `index`, with `buffers` in place of their files; or with no index, those of
/// the buffers alone. Files that the store does not hold yet are read from disk.
pub fn prefix(
    query: &PrefixQuery,
    (index, buffers): (Option<&LiveIndex>, &Buffers),
    cancel: &Cancel,
) -> Result<(Vec<Identifier>, Vec<Note>)> {
    if query.typos > MOST_TYPOS.into() {
        return Err(invalid(format!(
            "at most {MOST_TYPOS} typos can be allowed, not {}",
            query.typos
        )));
    }
    let spellings = Spellings::of(query);
    let limit = if query.limit == 0 { usize::MAX } else { query.limit };
    let Some(index) = index else {
        let edited = of_buffers(buffers, None, &spellings)?;
        let found = dictionary::best(None, &edited, &spellings, limit, cancel)?;
        return Ok((found, Vec::new()));
    };

    let (view, changes) = index.view_with_changes()?;
    let attempt = |snapshot: Option<&Snapshot>| {
        let (fresh, outdated) = differences(&view, snapshot.map(|_| &changes[..]), buffers);
        let read = |(mut sum, mut omissions): (Corrections, Omissions), path: &Vec<u8>| {
            cancel.check()?;
            let text = match Reading::attempt(&absolute(index.root(), path), &view.settings) {
                Ok(reading) => reading.text,
                Err(error) if is_absence(&error) => return Ok((sum, omissions)),
                Err(error) => Err(Content::unreadable(&error)),
            };
            omissions.note(path, &text, &spellings);
            if let Ok((text, _)) = text {
                add_text(&mut sum, &text, &spellings);
            }
            Ok((sum, omissions))
        };
        let parts = fresh.par_iter().with_min_len(8).try_fold(Default::default, read);
        let mut corrections = of_buffers(buffers, snapshot.zip(Some(&view)), &spellings)?;
        let mut omissions = Omissions::default();
        for (sum, more) in parts.collect::<Result<Vec<_>>>()? {
            omissions = omissions.or(more);
            for (name, tally) in sum {
                *corrections.entry(name).or_default() += tally;
            }
        }
        for (snapshot, record) in outdated.iter().filter_map(|&record| snapshot.zip(Some(record))) {
            snapshot.identifiers(record, |name, count| {
                if spellings.start(name) {
                    *corrections.entry(name.to_vec()).or_default() += Tally::of_file(count, -1);
                }
            })?;
        }
        let found = dictionary::best(snapshot, &corrections, &spellings, limit, cancel)?;
        omissions.add_unread(index.root(), &view, snapshot.is_some(), &spellings);
        Ok((found, omissions.notes()))
    };
    match attempt(view.snapshot.as_deref()) {
        Err(Error::Damaged(_) | Error::Storage(_)) => attempt(None),
        other => other,
    }
}

/// The files to read from disk, and the stored versions to take back. With no `changes` there is no
/// store, and every file is read.
fn differences<'a>(
    view: &'a View,
    changes: Option<&'a [Change]>,
    buffers: &Buffers,
) -> (Vec<Vec<u8>>, Vec<&'a Record>) {
    let (mut fresh, mut outdated) = (Vec::new(), Vec::new());
    match changes {
        None => view.tree.members(b"", |path, _| fresh.push(path.to_vec())),
        Some(changes) => {
            fresh.extend(changes.iter().filter(|c| c.size.is_some()).map(|c| c.path.to_vec()));
            let replaced = changes.iter().filter_map(|change| change.stored.as_deref());
            outdated.extend(replaced.filter(|record| record.is_text()));
        }
    }
    fresh.retain(|path| !buffers.contains_key(path));
    (fresh, outdated)
}

/// What the buffers change, each against its file's current text in the `store`.
fn of_buffers(
    buffers: &Buffers,
    store: Option<(&Snapshot, &View)>,
    spellings: &Spellings,
) -> Result<Corrections> {
    let (mut sum, sure) = (Corrections::new(), spellings.sure_start());
    for (path, buffer) in buffers {
        let stored = store.and_then(|(snapshot, view)| {
            let record = view.tree.find(path)?.member()?.record.as_deref()?;
            record.is_text().then_some((snapshot, record))
        });
        let difference = buffer.difference(stored)?;
        let later = &difference[difference.partition_point(|(name, _)| name[..] < sure[..])..];
        let near = later.iter().take_while(|(name, _)| name.starts_with(&sure));
        for (name, tally) in near.filter(|(name, _)| spellings.start(name)) {
            *sum.entry(name.to_vec()).or_default() += *tally;
        }
    }
    Ok(sum)
}

fn add_text(sum: &mut Corrections, text: &[u8], spellings: &Spellings) {
    let mut counts = foldhash::HashMap::<&[u8], u32>::default();
    let names = identifiers::identifiers(text).map(|range| &text[range]);
    names
        .filter(|name| spellings.start(name))
        .for_each(|name| *counts.entry(name).or_default() += 1);
    for (name, count) in counts {
        *sum.entry(name.to_vec()).or_default() += Tally::of_file(count, 1);
    }
}
