//! What duplicate detection finds.

use std::cmp::Reverse;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::advice::{Advice, Audience};
use crate::note::SkipReason;
use crate::paths::{self, as_path};
use crate::query::best::merge;

/// The repeated blocks among some source files.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Duplicates {
    /// Largest first.
    pub groups: Vec<CloneGroup>,
    /// How much is duplicated.
    pub summary: Summary,
    /// The source files that were not compared, by path.
    pub skipped: Vec<Skipped>,
}

/// One block, and every place that has it.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CloneGroup {
    /// Depends only on the tokens as they were compared, so it stays when the block moves.
    pub id: String,
    /// How the copies differ.
    pub kind: CloneKind,
    /// The length of the block; for gapped copies, of what they share.
    pub tokens: usize,
    /// Whether every copy lies in a test.
    #[serde(default)]
    pub is_test: bool,
    /// Two or more, by path and then by line. They never overlap.
    pub occurrences: Vec<Occurrence>,
}

/// How the copies in a group differ.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CloneKind {
    /// In layout and comments at most.
    Exact,
    /// In names or literals.
    Renamed,
    /// By whole lines.
    Gapped,
}

/// One copy of a block.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Occurrence {
    #[serde(with = "serde_bytes")]
    pub(crate) path: Vec<u8>,
    /// From 1.
    pub start_line: u32,
    /// Inclusive.
    pub end_line: u32,
    /// The function or class that it lies in.
    #[serde(default)]
    pub within: Option<String>,
    /// In a notebook, the cell that it begins in, from 1.
    #[serde(default)]
    pub cell: Option<u32>,
}

/// Totals over the files that were compared.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// How many there were.
    pub files: u64,
    /// Their lines that hold a compared token.
    pub lines: u64,
    /// Those of the lines that lie in any occurrence.
    pub duplicated_lines: u64,
}

/// A source file that was not compared.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    #[serde(with = "serde_bytes")]
    pub(crate) path: Vec<u8>,
    /// Why, in words such as `generated` or `minified`.
    pub reason: String,
    /// Why, for a program to act on.
    #[serde(default)]
    pub kind: SkipReason,
}

impl Duplicates {
    /// Makes one answer of those that several roots gave. Each comes with its root, and the paths of the
    /// answer start with those. Copies are found within each root, and not across them.
    pub fn merge<P: AsRef<Path>>(parts: impl IntoIterator<Item = (P, Self)>) -> Self {
        let (mut groups, mut summaries, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
        for (root, mut part) in parts {
            let copies = part.groups.iter_mut().flat_map(|group| &mut group.occurrences);
            let all = copies
                .map(|copy| &mut copy.path)
                .chain(part.skipped.iter_mut().map(|file| &mut file.path));
            all.for_each(|path| paths::start_at(root.as_ref(), path));
            groups.push(part.groups);
            summaries.push(part.summary);
            skipped.push(part.skipped);
        }
        let places = |group: &CloneGroup| {
            Vec::from_iter(
                group
                    .occurrences
                    .iter()
                    .map(|own| (own.path.clone(), own.start_line, own.end_line)),
            )
        };
        Self {
            groups: merge(groups, 0, |group| Reverse(group.tokens), places).0,
            summary: summaries.into_iter().sum(),
            skipped: merge(skipped, 0, |_| (), |file| file.path.clone()).0,
        }
    }
}

impl std::iter::Sum for Summary {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, own| Self {
            files: sum.files + own.files,
            lines: sum.lines + own.lines,
            duplicated_lines: sum.duplicated_lines + own.duplicated_lines,
        })
    }
}

impl CloneKind {
    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Renamed => "renamed",
            Self::Gapped => "gapped",
        }
    }
}

impl Occurrence {
    pub(crate) fn at(path: Vec<u8>, start_line: u32, end_line: u32) -> Self {
        Self { path, start_line, end_line, within: None, cell: None }
    }

    /// The file, relative to the root.
    pub fn path(&self) -> &Path {
        as_path(&self.path)
    }

    pub(crate) fn line_count(&self) -> u32 {
        self.end_line - self.start_line + 1
    }
}

impl Summary {
    /// The share of the lines that is duplicated, from 0 to 100.
    pub fn percent(&self) -> f64 {
        100.0 * self.duplicated_lines as f64 / self.lines.max(1) as f64
    }
}

impl Skipped {
    pub(crate) fn new(path: &[u8], (kind, reason): (SkipReason, String)) -> Self {
        Self { path: path.to_vec(), reason, kind }
    }

    pub(crate) fn because(path: &[u8], kind: SkipReason) -> Self {
        Self::new(path, (kind, kind.words("")))
    }

    /// Adds to the words what this audience could do about it.
    pub(crate) fn address_to(&mut self, audience: Audience) {
        match self.kind {
            SkipReason::OtherLanguage => {
                self.reason = audience.advise(&self.reason, Advice::CompareOtherLanguages)
            }
            SkipReason::Excluded => {
                self.reason = format!("left out by {}", audience.ignore_setting())
            }
            _ => {}
        }
    }

    /// The file, relative to the root.
    pub fn path(&self) -> &Path {
        as_path(&self.path)
    }
}
