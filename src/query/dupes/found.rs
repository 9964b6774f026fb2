//! What duplicate detection finds.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::advice::{Advice, Audience};
use crate::note::SkipReason;
use crate::paths::{self, as_path};
use crate::query::best::merge;
use crate::settings::Noise;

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
    /// How many more groups there are, which are left out for each reason.
    #[serde(default)]
    pub hidden: BTreeMap<Hidden, u64>,
}

/// Why a group is left out of a report.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Hidden {
    /// It is signatures, decorators or fields.
    Declarations,
    /// It is rows of data, or a list that shares only its layout.
    Tables,
    /// It is short, and no part of it could be moved into a function.
    Fragments,
    /// It is one short pattern, repeated.
    Repetition,
    /// It lies wholly in examples.
    Examples,
    /// It lies wholly in tests, and those are ignored.
    Tests,
    /// The daemon gave a reason that this version does not know.
    #[serde(other)]
    Other,
}

impl Hidden {
    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Declarations => "declarations",
            Self::Tables => "tables",
            Self::Fragments => "fragments",
            Self::Repetition => "repetition",
            Self::Examples => "examples",
            Self::Tests => "tests",
            Self::Other => "other",
        }
    }

    /// What a run includes in order to show such a group.
    pub(crate) fn noise(self) -> Option<Noise> {
        match self {
            Self::Declarations => Some(Noise::Declarations),
            Self::Tables => Some(Noise::Tables),
            Self::Fragments => Some(Noise::Fragments),
            Self::Repetition => Some(Noise::Repetition),
            Self::Examples => Some(Noise::Examples),
            Self::Tests | Self::Other => None,
        }
    }
}

/// One block, and every place that has it.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CloneGroup {
    /// Depends only on the tokens as they were compared, so it stays when the block moves.
    pub id: String,
    /// The id of the largest of the groups that overlap with it, which may be its own. The groups of one
    /// family are one finding.
    #[serde(default)]
    pub family: String,
    /// How the copies differ.
    pub kind: CloneKind,
    /// How alike they are, as a percentage. Only exact copies have 100. It is 0 if the daemon is too old to say.
    #[serde(default)]
    pub similarity: u8,
    /// The length of the block; for gapped and similar copies, of what they share.
    pub tokens: usize,
    /// Whether every copy lies in a test.
    #[serde(default)]
    pub is_test: bool,
    /// Two or more, by path and then by line, but with those in references last. They never overlap.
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
    /// In any way.
    Similar,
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
    /// The reason that a `strdb:accept` comment gives for it.
    #[serde(default)]
    pub accepted: Option<String>,
    /// Whether it lies in code that the project is only compared [against](super::DuplicatesQuery::against).
    #[serde(default)]
    pub is_reference: bool,
}

/// Totals over the files that were compared.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// How many there were.
    pub files: u64,
    /// Their lines that hold a compared token.
    pub lines: u64,
    /// Those of the lines that lie in any occurrence, unless that or its group is accepted.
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
        let mut hidden = BTreeMap::new();
        for (root, mut part) in parts {
            part.hidden.iter().for_each(|(&kind, count)| *hidden.entry(kind).or_default() += count);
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
            hidden,
            summary: summaries.into_iter().sum(),
            skipped: merge(skipped, 0, |_| (), |file| file.path.clone()).0,
        }
    }

    /// The accepted copies, by path and line, without those that lie within another.
    pub(crate) fn accepted(&self) -> Vec<&Occurrence> {
        let copies = self.groups.iter().flat_map(|group| &group.occurrences);
        let mut all = Vec::from_iter(copies.filter(|copy| copy.accepted.is_some()));
        let lines = |copy: &Occurrence| (copy.start_line, Reverse(copy.end_line));
        all.sort_by(|a, b| paths::compare(&a.path, &b.path).then(lines(a).cmp(&lines(b))));
        all.dedup_by(|inner, outer| {
            (&inner.path, &inner.accepted) == (&outer.path, &outer.accepted)
                && inner.end_line <= outer.end_line
        });
        all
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

impl CloneGroup {
    /// Whether comments accept all of its copies, or all but one, which is then the original, or all but those
    /// in references.
    pub fn is_accepted(&self) -> bool {
        let mut others = self.occurrences.iter().filter(|copy| copy.accepted.is_none());
        others.clone().count() < 2 || others.all(|copy| copy.is_reference)
    }
}

impl CloneKind {
    /// Its name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Renamed => "renamed",
            Self::Gapped => "gapped",
            Self::Similar => "similar",
        }
    }
}

impl Occurrence {
    pub(crate) fn at(path: Vec<u8>, start_line: u32, end_line: u32) -> Self {
        Self {
            path,
            start_line,
            end_line,
            within: None,
            cell: None,
            accepted: None,
            is_reference: false,
        }
    }

    /// The file, relative to the root. That of a reference may begin with `..`.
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

    /// What a run includes in order to compare the file, if that is all it takes.
    pub(crate) fn noise(&self) -> Option<Noise> {
        match self.kind {
            SkipReason::Generated => Some(Noise::Generated),
            SkipReason::Minified => Some(Noise::Minified),
            SkipReason::Vendored => Some(Noise::Vendored),
            _ => None,
        }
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
