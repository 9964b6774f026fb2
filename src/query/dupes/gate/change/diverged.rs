//! Diverged copies: blocks that were copies before the change, which edited some and not the others.

use foldhash::HashMap;

use super::Change;
use super::counterparts::Counterparts;
use super::fates::{Edit, Edited, Fates};
use super::shown::EditedLine;
use super::spots::{Others, Shared};
use super::tokens::Role;
use crate::Result;
use crate::cancel::Cancel;
use crate::paths;
use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::judge::edits::{self, Evidence, Reason};
use crate::query::dupes::{CloneKind, Detection, Hidden, Occurrence};
use crate::text::tokens::Abstraction;

/// Edits with up to this many tokens between them, about a line, are parts of one.
const SAME_PLACE: usize = 12;

/// One edit that some copies of a block lack. Lines are those after the change.
pub struct Diverged {
    /// The copies that got it.
    pub changed: Vec<Occurrence>,
    /// For each copy that got the edit, the lines at which it first differs.
    pub spots: Vec<Occurrence>,
    /// The copies that lack it.
    pub unchanged: Vec<Occurrence>,
    /// What was done to the first changed copy.
    pub(crate) edit: Vec<EditedLine>,
    pub(crate) reason: Reason,
}

impl Diverged {
    /// Just the line at which the first changed copy first differs, which is one that a diff shows.
    pub(crate) fn place_of_edit(&self) -> Occurrence {
        Occurrence { end_line: self.spots[0].start_line, ..self.spots[0].clone() }
    }

    /// Takes in the same edit as another block shows it, but for the places that overlap its own.
    fn absorb(&mut self, other: Self) {
        let mut known = HashMap::<_, Vec<_>>::default();
        for place in self.changed.iter().chain(&self.unchanged) {
            known.entry(place.path.clone()).or_default().push([place.start_line, place.end_line]);
        }
        let is_new = |place: &Occurrence| {
            let mut in_file = known.get(&place.path).into_iter().flatten();
            !in_file.any(|&[start, end]| start <= place.end_line && place.start_line <= end)
        };
        for (place, spot) in other.changed.into_iter().zip(other.spots).filter(|own| is_new(&own.0))
        {
            self.changed.push(place);
            self.spots.push(spot);
        }
        self.unchanged.extend(other.unchanged.into_iter().filter(is_new));
        self.reason = self.reason.min(other.reason);
    }
}

impl Change {
    /// The likely edits come first. `then` holds the old groups, largest first. One edit is told once, with
    /// the largest block that it breaks and every place that lacks it.
    pub(in crate::query::dupes) fn diverged(
        &self,
        then: &Detection,
        cancel: &Cancel,
    ) -> Result<Vec<Diverged>> {
        // Code that is not worth moving into a function needs its fixes all the same.
        let is_code = |kind| matches!(kind, Hidden::Fragments | Hidden::Declarations);
        let hidden = then.hidden.iter().filter(|&&(kind, _)| is_code(kind)).map(|(_, group)| group);
        let (mut found, mut numbers) = (Vec::<Diverged>::new(), Numbers::default());
        for group in then.groups.iter().chain(hidden) {
            cancel.check()?;
            let fates = self.fates(group, then);
            let to_first = |own: &Edited| {
                Counterparts::between([&own.copy, &fates.edited[0].copy], &then.sequence, cancel)
            };
            let uneven = fates.edited.iter().filter(|_| is_uneven(group));
            let counterparts: Vec<_> = uneven.map(to_first).collect::<Result<_>>()?;
            let (has_more, abstraction) =
                (!fates.unchanged.is_empty(), then.corpus.rules.abstraction);
            let abstraction =
                if group.kind == CloneKind::Similar { Abstraction::ALL } else { abstraction };
            for set in
                self.by_copies_that_share_them(&fates.edited, &counterparts, has_more, abstraction)
            {
                let Some(block) = self.one_edit(&set, (group, &fates), then, cancel)? else {
                    continue;
                };
                match found.get_mut(numbers.of(&set.0)) {
                    Some(known) => known.absorb(block),
                    None => found.push(block),
                }
            }
        }
        found.sort_by(|a, b| {
            let likely_first = b.reason.is_likely().cmp(&a.reason.is_likely());
            likely_first.then_with(|| by_place(&a.spots[0], &b.spots[0]))
        });
        Ok(found)
    }

    /// Whether this change wrote a comment that accepts what it did at the `spot`. An older comment accepts
    /// only the copy, which is still watched.
    fn accepts(&self, spot: &Occurrence) -> bool {
        let in_file = self.new.file(&spot.path).into_iter().flat_map(|own| &own.structure.accepts);
        let mut there = in_file.filter(|own| own.covers([spot.start_line, spot.end_line]));
        there.any(|own| own.reason.as_ref().is_some_and(|reason| self.wrote_accept(reason)))
    }

    /// `None` if no copy lacks the edits that some have `shared`.
    fn one_edit(
        &self,
        (shared, others): &(Shared, Others),
        (group, Fates { edited, unchanged }): (&Group, &Fates),
        then: &Detection,
        cancel: &Cancel,
    ) -> Result<Option<Diverged>> {
        let Some((&first, first_edits)) = shared.first_key_value() else { return Ok(None) };
        let now = |copy: &Edited| self.new.occurrence(copy.now.clone());
        let rest = edited.iter().enumerate().filter(|(at, _)| !shared.contains_key(at));
        let rest = rest.map(|(_, own)| (own.copy.clone(), now(own)));
        let (first, mut lacking, mut spares_only_tests) = (&edited[first], Vec::new(), true);
        let is_test = |copy| {
            let (structure, tokens) = then.sequence.in_file(copy);
            structure.is_test(tokens.start)
        };
        for (copy, place) in rest.chain(unchanged.iter().cloned()) {
            if is_uneven(group) {
                let other = Counterparts::between([&first.copy, &copy], &then.sequence, cancel)?;
                if !first_edits.iter().any(|edit| other.has_the_code_of(first, edit)) {
                    continue;
                }
            }
            spares_only_tests &= is_test(copy);
            lacking.push(place);
        }
        if lacking.is_empty() {
            return Ok(None);
        }
        lacking.sort_by(by_place);
        let mut parts = parts_of(first_edits);
        let reason = edits::judge(Evidence {
            edited: shared.len(),
            lacking: lacking.len(),
            others_went_their_own_way: matches!(others, Others::GoTheirOwnWay),
            is_of_tests: spares_only_tests
                || shared.keys().all(|&at| is_test(edited[at].copy.clone())),
            mends_a_formula: matches!(others, Others::LackItsFormula)
                || parts.any(|part| self.mend_a_formula(part)),
            tokens: first_edits.iter().map(|edit| edit.deleted.len() + edit.inserted.len()).sum(),
        });
        let spot = |at: usize, edits: &[&Edit]| {
            let start = edits[0].inserted.start.min(edited[at].now.end - 1);
            self.new.occurrence(start..edits[0].inserted.end.max(start + 1))
        };
        let is_accepted = shared
            .iter()
            .any(|(&at, edits)| parts_of(edits).all(|part| self.accepts(&spot(at, part))));
        Ok(Some(Diverged {
            changed: shared.keys().map(|&at| now(&edited[at])).collect(),
            spots: shared.iter().map(|(&at, edits)| spot(at, edits)).collect(),
            unchanged: lacking,
            edit: self.edited_lines(first, first_edits),
            reason: if is_accepted { Reason::Accepted } else { reason },
        }))
    }

    /// Whether edits are of operators, numbers and the brackets that group them. A `*` or `&` that comes or
    /// goes by itself only follows a type.
    fn mend_a_formula(&self, edits: &[&Edit]) -> bool {
        let tokens = edits.iter().flat_map(|Edit { deleted, inserted }| {
            self.old.tokens[deleted.clone()].iter().chain(&self.new.tokens[inserted.clone()])
        });
        let mut tokens = tokens.filter(|token| !token.is("(") && !token.is(")"));
        let swaps = edits.iter().any(|edit| !edit.deleted.is_empty() && !edit.inserted.is_empty());
        tokens.clone().all(|token| token.role.is_of_formula())
            && tokens.any(|token| swaps || token.role != Role::Sigil)
    }
}

/// The edits to one copy, place by place.
fn parts_of<'a>(edits: &'a [&'a Edit]) -> impl Iterator<Item = &'a [&'a Edit]> {
    edits.chunk_by(|a, b| b.deleted.start <= a.deleted.end + SAME_PLACE)
}

/// Whether the tokens of its copies do not stand one for one.
fn is_uneven(group: &Group) -> bool {
    matches!(group.kind, CloneKind::Gapped | CloneKind::Similar)
}

fn by_place(a: &Occurrence, b: &Occurrence) -> std::cmp::Ordering {
    paths::compare(&a.path, &b.path).then(a.start_line.cmp(&b.start_line))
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
