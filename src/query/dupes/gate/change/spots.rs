//! Which copies of a block got the same edit, going by where each was edited and by what it gained and lost.

use std::collections::BTreeMap;

use super::Change;
use super::counterparts::Counterparts;
use super::fates::{Edit, Edited};
use super::tokens::{Role, Token};
use crate::text::tokens::Abstraction;

/// Edits to two copies are at the same spot if no more tokens than this lie between them.
const SAME_SPOT: usize = 2;

/// Edits that the same copies have: for each of those copies, by its number, its own.
pub(super) type Shared<'a> = BTreeMap<usize, Vec<&'a Edit>>;

/// What became of the other copies, at the spots where some share edits.
pub(super) enum Others {
    /// They were not edited there.
    LackIt,
    /// They got all of the edit but some operators or numbers.
    LackItsFormula,
    /// They were edited in words of their own.
    GoTheirOwnWay,
}

/// How many more of each token a copy has after some edits, by its symbol and its role.
#[derive(Eq, Ord, PartialEq, PartialOrd)]
struct Balance(BTreeMap<(u32, Role), i32>);

impl Change {
    /// Sorts the edits to the `copies` of one block by which of them have each. `has_more` says whether
    /// there are also copies that were left alone, and `abstraction` in what copies may differ. If their
    /// tokens do not stand one for one, each comes with its `counterparts` in the first.
    pub(super) fn by_copies_that_share_them<'a>(
        &self,
        copies: &'a [Edited],
        counterparts: &[Counterparts],
        has_more: bool,
        abstraction: Abstraction,
    ) -> Vec<(Shared<'a>, Others)> {
        let now = |copy: &Edited| self.new.symbols(copy.now.clone());
        let still_agree = copies.array_windows().all(|[a, b]| now(a).eq(now(b)));
        // Spots do not matter in copies that still agree.
        let place = |number: usize, offset| match counterparts.get(number) {
            _ if still_agree => 0,
            Some(own) => own.place(offset),
            None => offset,
        };

        let (mut merged, mut variants) = (BTreeMap::<Vec<usize>, Shared>::new(), Vec::new());
        for spot in spots(copies, place) {
            if !still_agree && !has_more && spot.len() == copies.len() {
                variants.extend(self.variants(&spot, abstraction));
            }
            let shared = merged.entry(spot.keys().copied().collect()).or_default();
            spot.into_iter()
                .for_each(|(copy, edits)| shared.entry(copy).or_default().extend(edits));
        }
        merged.into_values().map(|shared| (shared, Others::LackIt)).chain(variants).collect()
    }

    /// The different edits at a spot where every copy has one, but for those that are only part of another.
    fn variants<'a>(
        &self,
        spot: &Shared<'a>,
        abstraction: Abstraction,
    ) -> Vec<(Shared<'a>, Others)> {
        let mut kinds = BTreeMap::<Balance, Shared>::new();
        for (&copy, edits) in spot {
            kinds.entry(self.balance(edits, abstraction)).or_default().insert(copy, edits.clone());
        }
        let variant = |(own, shared): (&Balance, &Shared<'a>)| {
            let others = || kinds.keys().filter(move |&other| other != own);
            let fate = match others().all(|other| other.is_all_but_a_formula_of(own)) {
                true => Others::LackItsFormula,
                false => Others::GoTheirOwnWay,
            };
            (kinds.len() > 1 && !others().any(|other| own.is_part_of(other)))
                .then(|| (shared.clone(), fate))
        };
        kinds.iter().filter_map(variant).collect()
    }

    fn balance(&self, edits: &[&Edit], abstraction: Abstraction) -> Balance {
        let mut counts = BTreeMap::new();
        let mut count = |token: &Token, step| {
            if token.counts() {
                let symbol =
                    if abstraction.hides(token.kind) { token.kind as u32 } else { token.symbol };
                *counts.entry((symbol, token.role)).or_default() += step;
            }
        };
        for Edit { deleted, inserted } in edits {
            deleted
                .clone()
                .filter(|&at| self.fate.get(at).is_none())
                .for_each(|at| count(&self.old.tokens[at], -1));
            inserted
                .clone()
                .filter(|&at| self.origin.get(at).is_none())
                .for_each(|at| count(&self.new.tokens[at], 1));
        }
        counts.retain(|_, count| *count != 0);
        Balance(counts)
    }
}

impl Balance {
    fn is_part_of(&self, whole: &Self) -> bool {
        self.0.iter().all(|(token, own)| {
            whole
                .0
                .get(token)
                .is_some_and(|all| all.signum() == own.signum() && all.abs() >= own.abs())
        })
    }

    fn is_all_but_a_formula_of(&self, whole: &Self) -> bool {
        let rest = whole.0.iter().filter(|&(token, all)| self.0.get(token) != Some(all));
        let mut roles = rest.map(|(&(_, role), _)| role);
        self.is_part_of(whole)
            && roles.clone().all(Role::is_of_formula)
            && roles.any(|role| role != Role::Sigil)
    }
}

/// The edits at each spot, in order. `place` is given a copy's number and an offset within it.
fn spots(copies: &[Edited], place: impl Fn(usize, usize) -> usize) -> Vec<Shared<'_>> {
    let mut edits = Vec::new();
    for (number, Edited { old, edits: own, .. }) in copies.iter().enumerate() {
        let spot = |edit: &Edit| {
            [edit.deleted.start, edit.deleted.end].map(|at| place(number, at - old.start))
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
    spots
}
