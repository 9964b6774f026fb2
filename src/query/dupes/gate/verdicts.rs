//! What the gates say of the groups of a run, taken together.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::change::Change;
use super::change::diverged::Diverged;
use super::history::{Base, History};
use crate::Result;
use crate::cancel::Cancel;
use crate::note::Note;
use crate::query::dupes::corpus::Corpus;
use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use crate::query::dupes::options::Rules;
use crate::query::dupes::{Detection, Duplicates, Hidden, Occurrence, Today};

/// For each copy in each group, whether it is new.
pub(super) type Novelty = Vec<Vec<bool>>;

/// What one gate says.
#[derive(Default)]
pub(crate) struct Verdict {
    pub novelty: Novelty,
    /// The same for the hidden groups. It may be empty.
    pub hidden_novelty: Novelty,
    /// For each group, how many tokens of a new copy come before its longest fresh stretch. It may be empty.
    pub fresh_from: Vec<usize>,
    /// For each group, whether the release that wrote the baseline could not have seen it.
    pub unjudged: Vec<bool>,
    /// New copies for that release, of what is noise today. The baseline still fails on them.
    pub new_noise: Vec<Occurrence>,
    /// New copies whose `strdb:accept` comments are all older than they are, and so were not meant for them.
    pub outgrown: Vec<Range<TokenIndex>>,
}

/// A verdict, and what the gate compared with.
pub(super) type Named<'a> = (&'a str, Verdict);

/// A copy is new, and an edit is the change's, if it is so against every base. A merge's edits were made
/// on its branches, and have had their warnings there, so it gets none for diverged copies.
pub(super) fn of_change(
    detection: &Detection,
    history: &History,
    cancel: &Cancel,
) -> Result<(Verdict, Vec<Diverged>)> {
    let all = || detection.all_groups();
    let mut novelty: Novelty = all().map(|group| vec![true; group.copies.len()]).collect();
    let (mut diverged, mut fresh_from) = (None::<Vec<Diverged>>, Vec::new());
    let reasons = |copy| detection.accepted.own_reasons(copy, &detection.sequence);
    let copies = detection.groups.iter().flat_map(|group| &group.copies);
    let mut with_old_comments =
        Vec::from_iter(copies.filter(|copy| reasons(copy).next().is_some()));
    for base in &history.bases {
        let change = Change::new(detection.corpus, base, cancel)?;
        with_old_comments.retain(|copy| !reasons(copy).any(|reason| change.wrote_accept(reason)));
        for (group, is_new) in all().zip(&mut novelty) {
            cancel.check()?;
            let here = change.wrote(group, detection);
            is_new.iter_mut().zip(here).for_each(|(all, here)| *all &= here);
        }
        let offset = |(group, is_new): (&Group, &Vec<bool>)| {
            let first = is_new.iter().position(|&is_new| is_new);
            first.map_or(0, |first| change.fresh_from(group, first, detection))
        };
        fresh_from = detection.groups.iter().zip(&novelty).map(offset).collect();
        if !history.is_merging {
            let mut edits = edits_of(&change, detection.corpus, base, cancel)?;
            if let Some(others) = &diverged {
                edits.retain(|edit| others.iter().any(|other| other.spots[0] == edit.spots[0]));
            }
            diverged = Some(edits);
        }
    }
    let hidden_novelty = novelty.split_off(detection.groups.len());
    let judged =
        detection.groups.iter().zip(&novelty).flat_map(|(group, own)| group.copies.iter().zip(own));
    let outgrown = judged.filter(|&(copy, &is_new)| is_new && with_old_comments.contains(&copy));
    let outgrown = outgrown.map(|(copy, _)| copy.clone()).collect();
    let verdict = Verdict { novelty, hidden_novelty, fresh_from, outgrown, ..Verdict::default() };
    Ok((verdict, diverged.unwrap_or_default()))
}

/// The edits that a `change` from `base` to `now` made to only some copies of a block.
pub(super) fn edits_of(
    change: &Change,
    now: &Corpus,
    base: &Base,
    cancel: &Cancel,
) -> Result<Vec<Diverged>> {
    if base.old_versions.is_empty() {
        return Ok(Vec::new());
    }
    let then = base.corpus(now);
    let focus = then.positions(base.old_versions.iter().map(|source| &source.path));
    change.diverged(&Detection::around(&then, Some(&focus), &Today, cancel)?, cancel)
}

/// Makes every accepted copy old. Where the whole group is new, so is the one copy that is left.
pub(super) fn pass_accepted(verdict: &mut Verdict, detection: &Detection) {
    let novelty = verdict.novelty.iter_mut().chain(&mut verdict.hidden_novelty);
    for (group, novelty) in detection.all_groups().zip(novelty).filter(|own| own.1.contains(&true))
    {
        let has_only_its_original =
            !novelty.contains(&false) && detection.unaccepted(group).is_empty();
        for (copy, is_new) in group.copies.iter().zip(novelty) {
            *is_new &= !has_only_its_original && !detection.is_accepted(copy);
        }
    }
}

/// Returns how many copies of each group are new to any gate.
pub(super) fn put_new_copies_first(detection: &mut Detection, verdicts: &[Named]) -> Vec<usize> {
    let reorder = |(at, group): (usize, &mut Group)| {
        let is_new =
            |(copy, _): &(usize, _)| verdicts.iter().any(|(_, verdict)| verdict.novelty[at][*copy]);
        let (new, old): (Vec<_>, Vec<_>) = group.copies.drain(..).enumerate().partition(is_new);
        let count = new.len();
        group.copies.extend(new.into_iter().chain(old).map(|(_, copy)| copy));
        count
    };
    detection.groups.iter_mut().enumerate().map(reorder).collect()
}

/// A note on each hidden group that has a new copy, unless that overlaps one that is told of already.
/// Whoever has tests ignored has said that their copies do not matter.
pub(super) fn new_hidden_copies(
    detection: &Detection,
    shown: Option<&[usize]>,
    verdicts: &[Named],
) -> Vec<Note> {
    const MOST_NOTES: usize = 10;
    let Some(shown) = shown else { return Vec::new() };
    let (mut told, mut notes) = (FixedBitSet::with_capacity(detection.sequence.len()), Vec::new());
    for (group, &new_copies) in detection.groups.iter().zip(shown) {
        group.copies[..new_copies].iter().for_each(|copy| told.insert_range(copy.get()));
    }
    for (at, &(kind, ref group)) in detection.hidden.iter().enumerate() {
        let is_new = |copy: usize| {
            verdicts
                .iter()
                .any(|(_, verdict)| verdict.hidden_novelty.get(at).is_some_and(|own| own[copy]))
        };
        let mut new = group.copies.iter().enumerate().filter(|&(copy, _)| is_new(copy));
        let untold = new.find(|(_, copy)| !told.contains_any_in_range(copy.get()));
        if let Some((_, copy)) = untold.filter(|_| kind != Hidden::Tests) {
            told.insert_range(copy.get());
            let place = detection.occurrence(copy);
            let (path, Occurrence { start_line, end_line, .. }) = (place.path().into(), place);
            notes.push(Note::NewHiddenCopy { path, start_line, end_line, kind });
        }
    }
    let rest = notes.split_off(MOST_NOTES.min(notes.len())).len();
    notes.extend((rest > 0).then_some(Note::MoreHiddenCopies(rest)));
    notes
}

pub(super) fn failures(
    duplicates: &Duplicates,
    rules: &Rules,
    verdicts: &[Named],
    diverged: usize,
) -> Vec<Note> {
    let (mut failures, percent) = (Vec::new(), duplicates.summary.percent());
    if let Some(threshold) = rules.threshold.filter(|&threshold| percent > threshold) {
        failures.push(Note::AboveThreshold { percent, threshold });
    }
    for &(name, ref verdict) in verdicts {
        let count = verdict.novelty.iter().filter(|copies| copies.contains(&true)).count();
        failures.extend((count > 0).then(|| Note::NewGroups { count, known_in: name.into() }));
    }
    failures.extend((diverged > 0).then_some(Note::DivergedEdits(diverged)));
    failures
}
