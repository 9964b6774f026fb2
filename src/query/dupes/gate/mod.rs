//! A run for a person or for CI: the duplicates, the verdict of each gate, and the code to show.

pub(crate) mod baseline;
pub(crate) mod change;
mod freshness;
mod history;

use std::sync::Arc;

use fixedbitset::FixedBitSet;

use super::corpus::Corpus;
use super::corpus::like;
use super::corpus::selection::NotCompared;
use super::detect::indexes::{FileIndex, Span};
use super::excerpts::{self, Excerpt, Excerpts};
use super::options::{Rules, for_short_text};
use super::{Detection, Duplicates, DuplicatesQuery, Hidden, Occurrence, Today};
use crate::Result;
use crate::advice::{Advice, Audience};
use crate::cancel::Cancel;
use crate::error::mistake;
use crate::given::{Environment, GivenFile};
use crate::index::LiveIndex;
use crate::note::{Note, SkipReason};
use crate::paths::{self, as_path};
use crate::query::Buffers;
use crate::query::discard::discard;
use baseline::Baseline;
use change::Change;
use change::diverged::{Divergence, Listing};
use history::History;

/// What the duplicates are held against, besides the threshold.
#[derive(Clone, Debug, Default)]
pub struct Gates {
    /// A baseline.
    pub baseline: Option<GivenFile>,
    /// Whether to write the baseline, and not read it.
    pub update_baseline: bool,
    /// A git revision.
    pub since: Option<String>,
    /// Whether to look at git's index and not at the work tree. Without `since`, HEAD is the revision.
    pub staged: bool,
    /// Whether diverged copies fail the run.
    pub fail_on_diverged: bool,
    /// Whether to list as diverged even the edits that seem meant for their own copies alone.
    pub all_diverged: bool,
    /// For git.
    pub environment: Environment,
}

/// What a report is going to show.
#[derive(Clone, Copy, Default)]
pub(crate) struct Needs {
    pub excerpts: Excerpts,
    /// Whether it lists the groups that are not new. If not, a change needs only its own files' groups.
    pub old_groups: bool,
    pub commit: bool,
    /// Whether it shows the files that have no duplicates too.
    pub all_files: bool,
    pub audience: Audience,
}

pub(crate) struct Findings {
    /// In each group the new occurrences come first.
    pub duplicates: Duplicates,
    /// For each group, how many of its occurrences are new; `None` without a baseline or a revision.
    pub novelty: Option<Vec<usize>>,
    /// With an old baseline: for each group, whether only a newer strdb can see it.
    pub unjudged: Vec<bool>,
    pub not_compared: Vec<NotCompared>,
    pub commit: Option<String>,
    /// `None` without a revision.
    pub diverged: Option<Divergence>,
    /// The number of changed files, if only the groups with a copy in one were looked for.
    pub only_around: Option<usize>,
    /// Who reads the report.
    pub audience: Audience,
    /// Why the run fails, for each gate that it does.
    pub failures: Vec<Note>,
    pub warnings: Vec<Note>,
    /// For each group, an excerpt of each copy that the report needs.
    pub code: Vec<Vec<Excerpt>>,
    pub files: Vec<FileShare>,
    /// The text of the baseline, if one is to be written.
    pub new_baseline: Option<String>,
}

impl Findings {
    pub fn words(&self, notes: &[Note]) -> Vec<String> {
        notes.iter().map(|note| note.words(self.audience)).collect()
    }
}

/// How much of one compared file is duplicated.
pub(crate) struct FileShare {
    pub path: Arc<[u8]>,
    pub lines: u32,
    pub duplicated_lines: u32,
    /// Only for a file that has some.
    pub language: Option<String>,
}

/// For each copy in each group, whether it is new.
type Novelty = Vec<Vec<bool>>;

pub(crate) fn run(
    query: &DuplicatesQuery,
    gates: &Gates,
    needs: Needs,
    index: &LiveIndex,
    cancel: &Cancel,
) -> Result<Findings> {
    index.check_settings()?;
    let view = index.view()?;
    let rules = Rules::new(&query.settings, &view.settings.dupes)?;
    let mut corpus = Corpus::new(query, &rules, (Some((index, view.clone())), &Buffers::new()))?;
    let doubt = corpus.doubt_about_guest();
    if let Some(query) = doubt.as_ref().and_then(|_| for_short_text(query)) {
        return run(&query, gates, needs, index, cancel);
    }
    let baseline = gates
        .baseline
        .as_ref()
        .filter(|_| !gates.update_baseline)
        .map(Baseline::read)
        .transpose()?;
    let revision = gates.since.as_deref().or(gates.staged.then_some("HEAD"));
    let history = revision.map(|revision| {
        history::read(&mut corpus, &view, (revision, gates.staged), &gates.environment)
    });
    let history = history.transpose()?;

    let needs_all = needs.old_groups
        || rules.threshold.is_some()
        || gates.baseline.is_some()
        || query.involving.is_some();
    let focus = history
        .as_ref()
        .filter(|_| !needs_all)
        .map(|history| positions(&corpus, history.bases[0].changed.iter()));
    let mut detection = match &focus {
        Some(focus) => Detection::around(&corpus, Some(focus), &Today, cancel)?,
        None => Detection::run(&corpus, query, &Today, cancel)?,
    };
    let is_gated = rules.threshold.is_some() || gates.baseline.is_some() || history.is_some();
    let may_be_empty = gates.staged || history.as_ref().is_some_and(|history| history.is_first);
    check_coverage(&detection, is_gated, may_be_empty)?;
    let new_baseline =
        gates.update_baseline.then(|| Baseline::write(&detection, cancel)).transpose()?;

    let (mut verdicts, mut diverged, mut warnings) = (Vec::new(), None, Vec::new());
    let (mut unjudged, mut new_noise) = (Vec::new(), Vec::new());
    let mut hidden_verdicts = Vec::new();
    if let Some(baseline) = baseline {
        let verdict = baseline.verdict(&detection, query, cancel)?;
        verdicts.push(("the baseline", verdict.novelty));
        hidden_verdicts.push(verdict.hidden_novelty);
        (unjudged, new_noise) = (verdict.unjudged, verdict.new_noise);
    }
    if let Some((revision, history)) = revision.zip(history) {
        let involving = query.involving.as_ref().map(|(path, _)| &path[..]);
        let listing = Listing { is_of_all: gates.all_diverged, involving };
        let (mut novelty, found) = judge_change(&detection, &history, listing, cancel)?;
        hidden_verdicts.push(novelty.split_off(detection.groups.len()));
        verdicts.push((revision, novelty));
        diverged = Some(found);
        warnings = history.notes;
        detection.skipped.extend(history.left_out);
        detection.skipped.sort_by(|a, b| paths::compare(&a.path, &b.path));
    }
    warnings.extend(doubt);
    let unjudged_count = unjudged.iter().filter(|&&is_unjudged| is_unjudged).count();
    warnings.extend((unjudged_count > 0).then_some(Note::UnjudgedGroups(unjudged_count)));
    warnings.extend(detection.unclosed_markers.iter().map(|&(source, line)| {
        Note::UnclosedMarker {
            path: as_path(like::shown(&corpus.source(source).path)).into(),
            line,
        }
    }));

    let novelty = (!verdicts.is_empty()).then(|| put_new_copies_first(&mut detection, &verdicts));
    warnings.extend(new_hidden_copies(&detection, novelty.as_deref(), &hidden_verdicts));
    let duplicated = detection.duplicated_lines();
    let mut duplicates = detection.duplicates(&duplicated, novelty.as_deref());
    duplicates.skipped.iter_mut().for_each(|file| file.address_to(needs.audience));
    let failing_blocks =
        diverged.as_ref().filter(|_| gates.fail_on_diverged).map_or(0, |found| found.listed.len());
    let files = corpus.sources.iter().zip(&detection.lines).zip(duplicated);
    let files = files.filter(|&(_, duplicated_lines)| needs.all_files || duplicated_lines > 0);
    let files = files.filter_map(|((source, &lines), duplicated_lines)| {
        let language = (duplicated_lines > 0).then(|| corpus.language_of(source).ok()).flatten();
        let language = language.map(|language| language.name.clone());
        let path = if like::is_guest(&source.path) {
            like::shown(&source.path).into()
        } else {
            source.path.clone()
        };
        Some(FileShare { path, lines: lines?, duplicated_lines, language })
    });
    let mut failures = failures(&duplicates, &rules, &verdicts, failing_blocks);
    failures.extend(new_noise.iter().map(|copy @ &Occurrence { start_line, end_line, .. }| {
        Note::NewCopyOfNoise { path: copy.path().into(), start_line, end_line }
    }));
    let (files, (not_compared, code)) = rayon::join(
        || files.collect(),
        || (corpus.not_compared(), excerpts::read(&detection, &duplicates, needs.excerpts)),
    );
    drop(detection);
    discard(std::mem::take(&mut corpus.sources));
    discard(std::mem::take(&mut corpus.in_other_languages));
    Ok(Findings {
        audience: needs.audience,
        failures,
        unjudged,
        not_compared,
        commit: needs.commit.then(|| history::head(corpus.root, &gates.environment)).flatten(),
        code: code?,
        files,
        only_around: focus.map(|focus| focus.len()),
        duplicates,
        novelty,
        diverged,
        warnings,
        new_baseline,
    })
}

fn positions(corpus: &Corpus, paths: impl Iterator<Item = impl AsRef<[u8]>>) -> Vec<FileIndex> {
    paths.filter_map(|path| corpus.position(path.as_ref())).collect()
}

/// Fails if a pass would mean nothing: no file was compared, or one was lost to a fault.
fn check_coverage(detection: &Detection, is_gated: bool, may_be_empty: bool) -> Result<()> {
    if let Some(file) =
        detection.skipped.iter().find(|file| is_gated && file.kind == SkipReason::Unreadable)
    {
        let cause =
            format!("{} is {}, so the gate cannot judge", file.path().display(), file.reason);
        return Err(mistake(cause, Advice::IgnoreFile));
    } else if detection.lines.iter().all(Option::is_none) && !may_be_empty {
        let example = detection
            .skipped
            .first()
            .map(|s| format!(" ({} is skipped: {})", s.path().display(), s.reason));
        let cause = format!("found no source files to compare{}", example.unwrap_or_default());
        return Err(mistake(cause, Advice::CheckSelection));
    }
    Ok(())
}

/// The novelty is that of the groups that are shown, and then of those that are hidden.
///
/// A copy is new if it is so against every parent. A merge's edits were made on its branches, and have
/// had their warnings there, so it gets none for diverged copies.
fn judge_change(
    detection: &Detection,
    history: &History,
    listing: Listing,
    cancel: &Cancel,
) -> Result<(Novelty, Divergence)> {
    let all = || detection.groups.iter().chain(detection.hidden.iter().map(|(_, group)| group));
    let mut novelty: Novelty = all().map(|group| vec![true; group.copies.len()]).collect();
    let mut diverged = Divergence::default();
    for base in &history.bases {
        let change = Change::new(detection.corpus, base, cancel)?;
        for (group, is_new) in all().zip(&mut novelty) {
            is_new
                .iter_mut()
                .zip(change.wrote(group, detection))
                .for_each(|(all, here)| *all &= here);
        }
        if history.bases.len() == 1 && !base.old_versions.is_empty() {
            let then = base.corpus(detection.corpus);
            let focus = positions(&then, base.old_versions.iter().map(|source| &source.path));
            diverged = change
                .diverged(&Detection::around(&then, Some(&focus), &Today, cancel)?, listing)?;
        }
    }
    Ok((novelty, diverged))
}

/// Returns how many copies of each group are new to any gate.
fn put_new_copies_first(detection: &mut Detection, verdicts: &[(&str, Novelty)]) -> Vec<usize> {
    let reorder = |(at, group): (usize, &mut super::Group)| {
        let is_new =
            |(copy, _): &(usize, _)| verdicts.iter().any(|(_, novelty)| novelty[at][*copy]);
        let (new, old): (Vec<_>, Vec<_>) = group.copies.drain(..).enumerate().partition(is_new);
        let count = new.len();
        group.copies.extend(new.into_iter().chain(old).map(|(_, copy)| copy));
        count
    };
    detection.groups.iter_mut().enumerate().map(reorder).collect()
}

/// A note on each hidden group that has a new copy, unless that overlaps one that is told of already.
/// Whoever has tests ignored has said that their copies do not matter.
fn new_hidden_copies(
    detection: &Detection,
    shown: Option<&[usize]>,
    verdicts: &[Novelty],
) -> Vec<Note> {
    const MOST_NOTES: usize = 10;
    let Some(shown) = shown else { return Vec::new() };
    let (mut told, mut notes) = (FixedBitSet::with_capacity(detection.sequence.len()), Vec::new());
    for (group, &new_copies) in detection.groups.iter().zip(shown) {
        group.copies[..new_copies].iter().for_each(|copy| told.insert_range(copy.get()));
    }
    for (at, &(kind, ref group)) in detection.hidden.iter().enumerate() {
        let is_new =
            |copy: usize| verdicts.iter().any(|all| all.get(at).is_some_and(|own| own[copy]));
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

fn failures(
    duplicates: &Duplicates,
    rules: &Rules,
    verdicts: &[(&str, Novelty)],
    diverged: usize,
) -> Vec<Note> {
    let (mut failures, percent) = (Vec::new(), duplicates.summary.percent());
    if let Some(threshold) = rules.threshold.filter(|&threshold| percent > threshold) {
        failures.push(Note::AboveThreshold { percent, threshold });
    }
    for &(name, ref novelty) in verdicts {
        let count = novelty.iter().filter(|copies| copies.contains(&true)).count();
        failures.extend((count > 0).then(|| Note::NewGroups { count, known_in: name.into() }));
    }
    failures.extend((diverged > 0).then_some(Note::DivergedEdits(diverged)));
    failures
}
