//! Diverged copies: blocks that were copies before the change, which edited some and not the others.

use std::collections::BTreeMap;
use std::ops::Range;

use bstr::ByteSlice;
use foldhash::HashMap;
use imara_diff::{Algorithm, Diff, InternedInput};

use super::Change;
use super::elsewhere::Work;
use super::fates::{Edit, Edited, Fates};
use super::intent::PartialEdit;
use super::tokens::{Side, Token};
use crate::Result;
use crate::paths;
use crate::query::dupes::corpus::Corpus;
use crate::query::dupes::structure::Structure;
use crate::query::dupes::{Detection, Occurrence};

/// Edits to two copies are at the same spot if no more tokens than this lie between them.
const SAME_SPOT: usize = 2;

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
}

pub(crate) struct EditedLine {
    pub is_added: bool,
    pub text: String,
}

/// Edits that the same copies have: for each of those copies, by its number, its own.
pub(super) type Shared<'a> = BTreeMap<usize, Vec<&'a Edit>>;

impl Change {
    /// `then` holds the old groups, largest first. One edit is told once, with the largest block that
    /// it breaks and every place that lacks it.
    pub(in crate::query::dupes) fn diverged(
        &self,
        then: &Detection,
        listing: Listing,
    ) -> Result<Divergence> {
        let (mut found, mut told, mut all) = (Vec::new(), Numbers::default(), Numbers::default());
        let work = Work::of(self);
        for group in &then.groups {
            let Fates { edited, unchanged } = &self.fates(group, then);
            let sets = self.by_copies_that_share_them(edited);
            for shared in &sets {
                let now = |copy: usize| self.place_of(&edited[copy]);
                let changed: Vec<_> = shared.keys().copied().map(now).collect();
                let others = (0..edited.len()).filter(|copy| !shared.contains_key(copy));
                let mut lacking: Vec<_> = others.map(now).chain(unchanged.clone()).collect();
                let is_elsewhere =
                    |path| changed.iter().chain(&lacking).all(|place| place.path != path);
                if lacking.is_empty() || listing.involving.is_some_and(is_elsewhere) {
                    continue;
                }
                all.of(shared);
                let apart =
                    sets.iter().filter(|set| set.keys().all(|copy| !shared.contains_key(copy)));
                let with_own_edits =
                    &Vec::from_iter(apart.flat_map(Shared::keys).copied().map(now));
                let elsewhere = work.outside(edited);
                let partial = PartialEdit {
                    group,
                    edited,
                    shared,
                    lacking: &lacking,
                    with_own_edits,
                    elsewhere,
                };
                if !listing.is_of_all && !self.may_be_meant_for_all(&partial, then)? {
                    continue;
                }
                lacking.sort_by(|a, b| {
                    paths::compare(&a.path, &b.path).then(a.start_line.cmp(&b.start_line))
                });
                let at = told.of(shared);
                if let Some((&copy, edits)) = shared.first_key_value().filter(|_| at == found.len())
                {
                    let edit = self.edited_lines(then.corpus, &edited[copy], edits)?;
                    let line = self.new.tokens[edits[0].inserted.start].line;
                    found.push(Diverged { changed: Vec::new(), unchanged: Vec::new(), line, edit });
                }
                add_apart(&mut found[at].changed, changed);
                add_apart(&mut found[at].unchanged, lacking);
            }
        }
        found.sort_by(|a, b| {
            paths::compare(&a.changed[0].path, &b.changed[0].path).then(a.line.cmp(&b.line))
        });
        self.name_places(then.corpus, &mut found)?;
        Ok(Divergence { unlisted: all.count.saturating_sub(found.len()), listed: found })
    }

    /// Says in which function each place in a changed file now lies.
    fn name_places(&self, corpus: &Corpus, found: &mut [Diverged]) -> Result<()> {
        let mut by_file = BTreeMap::<Vec<u8>, Vec<&mut Occurrence>>::new();
        for place in
            found.iter_mut().flat_map(|own| own.changed.iter_mut().chain(&mut own.unchanged))
        {
            by_file.entry(place.path.clone()).or_default().push(place);
        }
        for (path, places) in by_file {
            let Some(file) = self.new.file(&path) else { continue };
            let text = corpus.text_to_judge(&file.source)?;
            let lexed = corpus.tokens(&file.source, &text);
            let structure = Structure::new(corpus, (&path, &text), &lexed, &[]);
            let first_on = |line| lexed.tokens.partition_point(|token| token.line < line);
            for place in places {
                let tokens = first_on(place.start_line)..first_on(place.end_line + 1);
                place.cell = structure.cell(tokens.start);
                place.within = structure.name(tokens).map(String::from);
            }
        }
        Ok(())
    }

    /// Sorts the edits to the copies of one block by which copies have them. A copy has an edit if it
    /// was edited at that spot, even in words of its own.
    fn by_copies_that_share_them<'a>(&self, copies: &'a [Edited]) -> Vec<Shared<'a>> {
        // Spots do not correspond in copies with gaps, and do not matter in copies that still agree.
        let symbols = |copy: &Edited| self.new.symbols(copy.now.clone());
        let has_spots = copies.iter().all(|copy| copy.old.len() == copies[0].old.len())
            && !copies.iter().all(|copy| symbols(copy).eq(symbols(&copies[0])));
        let mut edits = Vec::new();
        for (number, Edited { old, edits: own, .. }) in copies.iter().enumerate() {
            let spot = |edit: &Edit| match has_spots {
                true => [edit.deleted.start, edit.deleted.end].map(|at| at - old.start),
                false => [0, 0],
            };
            edits.extend(own.iter().map(|edit| (spot(edit), number, edit)));
        }
        edits.sort_by_key(|&(spot, ..)| spot);

        let (mut spots, mut reach) = (Vec::<Shared>::new(), None);
        for ([start, end], number, edit) in edits {
            if reach < Some(start) {
                spots.push(Shared::new());
            }
            reach = reach.max(Some(end + SAME_SPOT));
            let last = spots.len() - 1;
            spots[last].entry(number).or_default().push(edit);
        }
        let mut merged = BTreeMap::<Vec<usize>, Shared>::new();
        for spot in spots {
            let shared = merged.entry(spot.keys().copied().collect()).or_default();
            spot.into_iter()
                .for_each(|(copy, edits)| shared.entry(copy).or_default().extend(edits));
        }
        merged.into_values().collect()
    }

    /// The part of the diff of `copy` that shows these of its edits.
    fn edited_lines(
        &self,
        corpus: &Corpus,
        copy: &Edited,
        edits: &[&Edit],
    ) -> Result<Vec<EditedLine>> {
        let before = Lines::of(corpus, &self.old, copy.old.clone())?;
        let after = Lines::of(corpus, &self.new, copy.now.clone())?;
        let mut input = InternedInput::default();
        input.update_before(before.0.iter().map(|(_, line)| line.trim()));
        input.update_after(after.0.iter().map(|(_, line)| line.trim()));
        let mut shown = Vec::new();
        for hunk in Diff::compute(Algorithm::Histogram, &input).hunks() {
            let (deleted, added) = (before.part(hunk.before), after.part(hunk.after));
            let is_in_hunk = |edit: &&Edit| {
                holds_any(deleted, &self.old.tokens[edit.deleted.clone()])
                    || holds_any(added, &self.new.tokens[edit.inserted.clone()])
            };
            if edits.iter().any(is_in_hunk) {
                for (is_added, lines) in [(false, deleted), (true, added)] {
                    shown.extend(
                        lines.iter().map(|(_, text)| EditedLine { is_added, text: text.clone() }),
                    );
                }
            }
        }
        Ok(shown)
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

/// The lines of a copy that are not empty, each with its number.
struct Lines(Vec<(u32, String)>);

impl Lines {
    fn of(corpus: &Corpus, side: &Side, copy: Range<usize>) -> Result<Self> {
        let text = corpus.text_to_judge(&side.file_of(copy.start).source)?;
        let (first, last) = (side.tokens[copy.start].line, side.tokens[copy.end - 1].line);
        let own = (1..=last).zip(text.lines()).skip(first as usize - 1);
        let own = own.filter(|(_, line)| !line.trim_ascii().is_empty());
        Ok(Self(own.map(|(number, line)| (number, line.to_str_lossy().into_owned())).collect()))
    }

    fn part(&self, range: Range<u32>) -> &[(u32, String)] {
        &self.0[range.start as usize..range.end as usize]
    }
}

/// Whether one of these lines belongs to one of the tokens. A literal can go on for many lines.
fn holds_any(lines: &[(u32, String)], tokens: &[Token]) -> bool {
    let Some((first, last)) = tokens.first().zip(tokens.last()) else { return false };
    let end = if last.is_of_many_lines { u32::MAX } else { last.line };
    lines.iter().any(|(number, _)| (first.line..=end).contains(number))
}

/// Adds the places that overlap none in the list.
fn add_apart(list: &mut Vec<Occurrence>, places: Vec<Occurrence>) {
    let known = list.len();
    for place in places {
        let overlaps = |other: &Occurrence| {
            other.path == place.path
                && other.start_line <= place.end_line
                && place.start_line <= other.end_line
        };
        if !list[..known].iter().any(overlaps) {
            list.push(place);
        }
    }
}
