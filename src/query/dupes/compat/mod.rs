//! Holds today's groups against a baseline of an earlier release. Nothing else needs this module.
//!
//! Its ids and samples are of that release's tokens and ranges, and it lacks the copies that only today's
//! can see. So the files are compared once more, just as that [release] did, and the verdict is carried over
//! to today's groups by their lines.

mod first_version;
mod loose_noise;
mod release;
mod second_outline;

use foldhash::HashMap;

use super::detect::groups::Group;
use super::gate::baseline::Baseline;
use super::gate::verdicts::Verdict;
use super::{Detection, DuplicatesQuery, Occurrence};
use crate::Result;
use crate::cancel::Cancel;
use crate::note::SkipReason;
use release::Release;

/// The copies that the earlier release finds, by path, each with whether it is new.
type Places = HashMap<Vec<u8>, Vec<(Occurrence, bool)>>;

pub(super) fn verdict(
    baseline: &Baseline,
    now: &Detection,
    query: &DuplicatesQuery,
    cancel: &Cancel,
) -> Result<Verdict> {
    if baseline.version == 1 {
        return verdict_of(Release::First, baseline, (now, query), cancel);
    }
    let today = baseline.verdict_on(now, Baseline::accepted_copies, cancel)?;
    // The baseline may have counted a file that is left out today, which would make room for a paste.
    let may_lack_files = now.skipped.iter().any(|file| file.kind == SkipReason::Generated);
    if !may_lack_files && !today.novelty.iter().flatten().any(|&is_new| is_new) {
        return Ok(today);
    }
    // Something looks new today, and fails only if the release that wrote the baseline agrees.
    let then = verdict_of(Release::Second, baseline, (now, query), cancel)?;
    let is_spared =
        |(now, then): (&Vec<bool>, &Vec<bool>)| now.contains(&true) && !then.contains(&true);
    let unjudged = today.novelty.iter().zip(&then.novelty).map(is_spared).collect();
    Ok(Verdict { novelty: then.novelty, unjudged, new_noise: then.new_noise, ..today })
}

fn verdict_of(
    release: Release,
    baseline: &Baseline,
    (now, query): (&Detection, &DuplicatesQuery),
    cancel: &Cancel,
) -> Result<Verdict> {
    let (corpus, mut places) = (release.corpus(now.corpus)?, Places::default());
    let was_unknown = |(path, _): &(Vec<u8>, _)| corpus.position(path).is_none();
    let then = match query.involving.as_ref().is_some_and(was_unknown) {
        true => Detection::around(&corpus, Some(&[]), &release, cancel)?,
        false => Detection::run(&corpus, query, &release, cancel)?,
    };
    let judged = match release {
        Release::First => baseline.verdict_on(&then, first_version::accepted_copies, cancel)?,
        Release::Second => baseline.verdict_on(&then, Baseline::accepted_copies, cancel)?,
    };
    for (group, novelty) in then.groups.iter().zip(judged.novelty) {
        for (copy, is_new) in group.copies.iter().map(|copy| then.occurrence(copy)).zip(novelty) {
            places.entry(copy.path.clone()).or_default().push((copy, is_new));
        }
    }

    let mut verdict = Verdict::default();
    let mut told = HashMap::<Vec<u8>, Vec<Occurrence>>::default();
    let copies =
        |group: &Group| Vec::from_iter(group.copies.iter().map(|copy| now.occurrence(copy)));
    for copies in now.groups.iter().map(copies) {
        let earlier = |copy| counterparts(&places, copy);
        let novelty: Vec<_> =
            copies.iter().map(|copy| earlier(copy).any(|is_new| is_new)).collect();
        let was_unseen = copies.iter().any(|copy| earlier(copy).next().is_none());
        verdict.unjudged.push(was_unseen && !novelty.contains(&true));
        for (copy, _) in copies.iter().zip(&novelty).filter(|(_, is_new)| **is_new) {
            told.entry(copy.path.clone()).or_default().push(copy.clone());
        }
        verdict.novelty.push(novelty);
    }
    // The first release could not narrow a run in these ways, so they are what the user wants now.
    let is_narrowed = !now.corpus.only_languages.is_empty() || now.corpus.rules.ignore_tests;
    if release == Release::Second || !is_narrowed {
        let is_told = |copy: &Occurrence| {
            told.get(&copy.path).into_iter().flatten().any(|other| shared_lines(copy, other) > 0)
        };
        let new = places.into_values().flatten().filter(|(copy, is_new)| *is_new && !is_told(copy));
        verdict.new_noise = new.map(|(copy, _)| copy).collect();
        verdict.new_noise.sort_by(|a, b| (&a.path, a.start_line).cmp(&(&b.path, b.start_line)));
    }
    Ok(verdict)
}

/// For each place that holds half of `copy` or more, whether it is new.
fn counterparts<'a>(places: &'a Places, copy: &'a Occurrence) -> impl Iterator<Item = bool> + 'a {
    let in_file = places.get(&copy.path).into_iter().flatten();
    in_file
        .filter(|(other, _)| 2 * shared_lines(copy, other) >= copy.line_count())
        .map(|&(_, is_new)| is_new)
}

fn shared_lines(a: &Occurrence, b: &Occurrence) -> u32 {
    (a.end_line.min(b.end_line) + 1).saturating_sub(a.start_line.max(b.start_line))
}
