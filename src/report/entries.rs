//! The groups and families that a report lists, in its order.

use std::borrow::Cow;

use super::escape;
use super::wording::{counted, describe_copy, headline, likeness, name_others, name_some};
use crate::query::dupes::excerpts::Excerpt;
use crate::query::dupes::gate::Findings;
use crate::query::dupes::gate::change::diverged::Diverged;
use crate::query::dupes::judge::families::{Family, families};
use crate::query::dupes::{CloneGroup, Occurrence};

/// A group or a whole family, with what the reports know of it.
pub(super) struct Entry<'a> {
    pub group: Cow<'a, CloneGroup>,
    /// How many of its first occurrences are whole copies. The rest have only a part of the block.
    pub whole_copies: usize,
    pub is_new: Option<bool>,
    /// Whether the baseline is from a strdb that could not see it.
    is_unjudged: bool,
    /// How many of its first occurrences are new.
    pub new_copies: usize,
    pub excerpts: &'a [Excerpt],
    /// For a family, the numbers of its groups, the leader first.
    pub members: Vec<usize>,
}

pub(super) fn entries(findings: &Findings) -> impl Iterator<Item = Entry<'_>> {
    (0..findings.duplicates.groups.len()).map(|at| entry(findings, at))
}

pub(super) fn entry(findings: &Findings, at: usize) -> Entry<'_> {
    let new_copies = findings.novelty.as_ref().map(|novelty| novelty[at]);
    Entry {
        group: Cow::Borrowed(&findings.duplicates.groups[at]),
        whole_copies: findings.duplicates.groups[at].occurrences.len(),
        is_new: new_copies.map(|count| count > 0),
        is_unjudged: findings.unjudged.get(at) == Some(&true) && new_copies == Some(0),
        new_copies: new_copies.unwrap_or(0),
        excerpts: &findings.code[at],
        members: Vec::new(),
    }
}

/// The families, the best first, but after all others those that a baseline cannot judge.
pub(super) fn ranked(findings: &Findings) -> impl Iterator<Item = Entry<'_>> {
    let of_family = |Family { leader, whole, members }| Entry {
        group: Cow::Owned(whole),
        members,
        ..entry(findings, leader)
    };
    let mut all: Vec<_> =
        families(&findings.duplicates.groups).into_iter().map(of_family).collect();
    all.sort_by_key(|entry| entry.is_unjudged);
    all.into_iter()
}

/// Those to read first.
pub(super) fn new_first<'a>(entries: impl Iterator<Item = Entry<'a>>) -> Vec<Entry<'a>> {
    let mut all = Vec::from_iter(entries);
    all.sort_by_key(|entry| !entry.is_to_read());
    all
}

pub(super) fn diverged(findings: &Findings) -> &[Diverged] {
    findings.diverged.as_deref().unwrap_or_default()
}

/// The families that a person needs to see, best first.
pub(super) fn entries_to_read(findings: &Findings) -> impl Iterator<Item = Entry<'_>> {
    ranked(findings).filter(Entry::is_to_read)
}

impl Entry<'_> {
    /// Under a gate, only what is new is, and what an old baseline cannot judge.
    pub fn is_to_read(&self) -> bool {
        !self.is_accepted() && (self.is_new != Some(false) || self.is_unjudged)
    }

    /// Whether comments accept it, so that it is no finding.
    pub fn is_accepted(&self) -> bool {
        self.new_copies == 0 && self.group.is_accepted()
    }

    /// What stands before the headline, if anything.
    pub fn label(&self) -> &'static str {
        match self.is_new {
            Some(true) => "new: ",
            _ if self.is_accepted() => "accepted: ",
            _ if self.is_unjudged => "unknown to the baseline: ",
            _ => "",
        }
    }

    pub fn headline(&self) -> String {
        headline(&self.group, self.whole_copies)
    }

    /// The new copies, the other whole ones, and the places that have a part.
    pub fn places(&self) -> [&[Occurrence]; 3] {
        let (whole, parts) = self.group.occurrences.split_at(self.whole_copies);
        let (new, old) = whole.split_at(self.new_copies);
        [new, old, parts]
    }

    /// The occurrences that a hosted service should mark: the new ones, or without a gate all of the project's that are not accepted.
    pub fn marked(&self) -> impl Iterator<Item = usize> {
        let all = &self.group.occurrences;
        let count = if self.is_new == Some(true) { self.new_copies } else { all.len() };
        (0..count).filter(|&at| all[at].accepted.is_none() && !all[at].is_reference)
    }

    /// One sentence on an occurrence. For a new one it says what that is a copy of.
    pub fn describe(&self, copy: usize) -> String {
        let (group, old) = (&*self.group, &self.group.occurrences[self.new_copies..]);
        if copy >= self.new_copies {
            return describe_copy(group, copy);
        }
        let size = format!(
            "{}, {}",
            counted(group.occurrences[copy].line_count().into(), "line"),
            likeness(group)
        );
        match old {
            [] => format!("New duplicate code ({size}): also new at {}", name_others(group, copy)),
            _ => format!(
                "New duplicate code ({size}): a copy of {}",
                name_some(old.iter(), old.len())
            ),
        }
    }

    /// Some lines of the first copy, and how many more come after them.
    pub fn snippet(&self) -> (Vec<String>, usize) {
        let lines: Vec<_> =
            self.excerpts[0].code.split('\n').map(|line| escape::for_terminal(line, 200)).collect();
        let left_out = (self.group.occurrences[0].line_count() as usize)
            .saturating_sub(self.excerpts[0].lines_before + lines.len());
        (lines, left_out)
    }
}
