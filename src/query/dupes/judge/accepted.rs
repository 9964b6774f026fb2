//! The copies that a `strdb:accept` comment accepts.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::detect::indexes::{FileIndex, Span, TokenIndex};
use crate::query::dupes::detect::sequence::Sequence;
use crate::text::markers::Accept;

type Place = Range<TokenIndex>;

#[derive(Default)]
pub(crate) struct AcceptedCopies {
    /// For each source, the copies that have a comment, each with its reason.
    marked: HashMap<FileIndex, Vec<(Place, String)>>,
    /// The source and the line of each comment that would accept a copy if it gave a reason.
    pub lack_reasons: HashSet<(FileIndex, u32)>,
    /// Those of each comment that stands at a copy, with a reason or without.
    pub placed: HashSet<(FileIndex, u32)>,
}

impl AcceptedCopies {
    pub fn among(groups: &[Group], sequence: &Sequence) -> Self {
        let mut found = Self::default();
        for group in groups {
            for (at, copy) in group.copies.iter().enumerate() {
                let source = sequence.source_of(copy.start);
                let accepts = &sequence.in_file(copy.clone()).0.accepts;
                // A comment on the last line of one copy is not meant for the next as well.
                let is_of_another = |accept: &Accept| {
                    let before = at.checked_sub(1).map(|before| &group.copies[before]);
                    before.is_some_and(|other| {
                        sequence.source_of(other.start) == source
                            && accept.line <= sequence.line_numbers(other.clone())[1]
                    })
                };
                let is_own = |accept: &&Accept| {
                    accept.covers(sequence.line_numbers(copy.clone())) && !is_of_another(accept)
                };
                for Accept { line, reason, .. } in accepts.iter().filter(is_own) {
                    found.placed.insert((source, *line));
                    match reason.clone() {
                        Some(why) => {
                            found.marked.entry(source).or_default().push((copy.clone(), why))
                        }
                        None => drop(found.lack_reasons.insert((source, *line))),
                    }
                }
            }
        }
        found
    }

    /// The reasons in the copy's own comments.
    pub fn own_reasons(&self, copy: &Place, sequence: &Sequence) -> impl Iterator<Item = &str> {
        let marked = self.marked.get(&sequence.source_of(copy.start)).into_iter().flatten();
        marked.filter(move |(own, _)| own == copy).map(|(_, reason)| &reason[..])
    }

    pub fn revoke(&mut self, copy: &Place) {
        self.marked.values_mut().for_each(|marked| marked.retain(|(own, _)| own != copy));
    }

    /// Why the copy is accepted, if it is. One that lies mostly in an accepted copy belongs to the same
    /// finding, and needs no comment of its own.
    pub fn reason(&self, copy: &Place, sequence: &Sequence) -> Option<&str> {
        let marked = self.marked.get(&sequence.source_of(copy.start))?;
        let holds_most = |own: &Place| {
            2 * own.end.min(copy.end).get().saturating_sub(own.start.max(copy.start).get())
                > copy.len()
        };
        let own = marked.iter().find(|(own, _)| own == copy);
        own.or_else(|| marked.iter().find(|(own, _)| holds_most(own)))
            .map(|(_, reason)| &reason[..])
    }
}
