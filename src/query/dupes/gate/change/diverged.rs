//! Diverged copies: blocks that were copies before the change, which edited some and not the others.

use std::cell::LazyCell;

use foldhash::HashMap;

use super::Change;
use super::elsewhere::Work;
use super::fates::Fates;
use super::intent::PartialEdit;
use super::shown::EditedLine;
use super::spots::Shared;
use crate::Result;
use crate::paths;
use crate::query::dupes::{Detection, Occurrence};

/// The edits that reached only some copies of a block.
#[derive(Default)]
pub(crate) struct Divergence {
    pub listed: Vec<Diverged>,
    /// How many more there are, which seem meant for their own copies alone.
    pub unlisted: usize,
}

/// Which of those edits to list.
#[derive(Clone, Copy)]
pub(in crate::query::dupes) struct Listing<'a> {
    pub is_of_all: bool,
    /// Only those with a copy in this file.
    pub involving: Option<&'a [u8]>,
}

/// One edit that some copies of a block lack. Lines are those after the change.
pub(crate) struct Diverged {
    pub changed: Vec<Occurrence>,
    pub unchanged: Vec<Occurrence>,
    /// The line at which the first changed copy first differs.
    pub line: u32,
    /// What was done to that copy.
    pub edit: Vec<EditedLine>,
}

impl Diverged {
    /// Just the [`line`](Self::line), which is one that a diff shows.
    pub fn place_of_edit(&self) -> Occurrence {
        Occurrence { start_line: self.line, end_line: self.line, ..self.changed[0].clone() }
    }

    /// Adds the places that overlap none that it has.
    fn add(&mut self, mut changed: Vec<Occurrence>, mut unchanged: Vec<Occurrence>) {
        let is_new = |place: &Occurrence| {
            !self.changed.iter().chain(&self.unchanged).any(|known| {
                known.path == place.path
                    && known.start_line <= place.end_line
                    && place.start_line <= known.end_line
            })
        };
        changed.retain(is_new);
        unchanged.retain(is_new);
        self.changed.extend(changed);
        self.unchanged.extend(unchanged);
    }
}

impl Change {
    /// `then` holds the old groups, largest first. One edit is told once, with the largest block that
    /// it breaks and every place that lacks it.
    pub(in crate::query::dupes) fn diverged(
        &self,
        then: &Detection,
        listing: Listing,
    ) -> Result<Divergence> {
        let (mut found, mut told, mut all) = (Vec::new(), Numbers::default(), Numbers::default());
        let work = LazyCell::new(|| Work::of(self));
        for group in &then.groups {
            let Fates { edited, unchanged } = &self.fates(group, then);
            let sets = self.by_copies_that_share_them(
                edited,
                !unchanged.is_empty(),
                then.corpus.rules.abstraction,
            );
            for (shared, others) in &sets {
                let now = |copy: usize| self.new.occurrence(edited[copy].now.clone());
                let changed: Vec<_> = shared.keys().copied().map(now).collect();
                let rest = (0..edited.len()).filter(|copy| !shared.contains_key(copy));
                let mut lacking: Vec<_> = rest.map(now).chain(unchanged.clone()).collect();
                let is_elsewhere =
                    |path| changed.iter().chain(&lacking).all(|place| place.path != path);
                if lacking.is_empty() || listing.involving.is_some_and(is_elsewhere) {
                    continue;
                }
                all.of(shared);
                let partial = || PartialEdit {
                    group,
                    edited,
                    sets: &sets,
                    shared,
                    lacking: &lacking,
                    elsewhere: work.outside(edited),
                };
                if !listing.is_of_all && !self.may_be_meant_for_all(&partial(), others, then)? {
                    continue;
                }
                lacking.sort_by(|a, b| {
                    paths::compare(&a.path, &b.path).then(a.start_line.cmp(&b.start_line))
                });
                let at = told.of(shared);
                if let Some((&copy, edits)) = shared.first_key_value().filter(|_| at == found.len())
                {
                    let edit = self.edited_lines(then.corpus, &edited[copy], edits)?;
                    let first = edits[0].inserted.start.min(edited[copy].now.end - 1);
                    let line = self.new.tokens[first].line;
                    found.push(Diverged { changed: Vec::new(), unchanged: Vec::new(), line, edit });
                }
                found[at].add(changed, lacking);
            }
        }
        found.sort_by(|a, b| {
            paths::compare(&a.changed[0].path, &b.changed[0].path).then(a.line.cmp(&b.line))
        });
        Ok(Divergence { unlisted: all.count.saturating_sub(found.len()), listed: found })
    }
}

/// Numbers edits from 0, so that one which breaks several blocks is known again.
#[derive(Default)]
struct Numbers {
    by_place: HashMap<usize, usize>,
    count: usize,
}

impl Numbers {
    fn of(&mut self, shared: &Shared) -> usize {
        let places = || shared.values().flatten().map(|edit| edit.inserted.start);
        let known = places().find_map(|place| self.by_place.get(&place).copied());
        let number = known.unwrap_or(self.count);
        self.by_place.extend(places().map(|place| (place, number)));
        self.count = self.count.max(number + 1);
        number
    }
}
