//! A run for a person or for CI: the duplicates, the verdict of each gate, and the code to show.

pub(crate) mod baseline;
pub(crate) mod carry;
pub(crate) mod change;
pub(crate) mod exemptions;
mod freshness;
mod history;
mod named;
pub(crate) mod unsaved;
pub(super) mod verdicts;

use std::mem::take;
use std::sync::Arc;

use super::corpus::Corpus;
use super::corpus::like;
use super::corpus::selection::NotCompared;
use super::crossing::{self, Pair};
use super::excerpts::{self, Excerpt, Excerpts};
use super::judge::edits::Reason;
use super::judge::families::families;
use super::listings::{self, Listings};
use super::options::{Rules, for_short_text};
use super::{Detection, Duplicates, DuplicatesQuery, Occurrence, Today, on_own_threads};
use crate::Result;
use crate::advice::{Advice, Audience};
use crate::cancel::Cancel;
use crate::error::mistake;
use crate::given::{Environment, GivenFile};
use crate::index::LiveIndex;
use crate::note::{Note, SkipReason};
use crate::paths::{self, printable};
use crate::query::Buffers;
use crate::query::discard::discard;
use baseline::Baseline;
use change::diverged::Diverged;
use exemptions::Exemptions;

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
    /// Whether the edits that copies are likely to be missing fail the run.
    pub fail_on_diverged: bool,
    /// Whether the unlikely ones do too.
    pub all_diverged: bool,
    /// For git.
    pub environment: Environment,
}

impl Gates {
    pub(crate) fn fails_on(&self, edit: &Diverged) -> bool {
        self.fail_on_diverged
            && edit.reason != Reason::Accepted
            && (self.all_diverged || edit.reason.is_likely())
    }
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
    pub listings: bool,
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
    /// `None` unless only the groups across paths were asked for.
    pub pairs: Option<Vec<Pair>>,
    pub exemptions: Exemptions,
    pub commit: Option<String>,
    /// `None` without a revision.
    pub diverged: Option<Vec<Diverged>>,
    /// The number of changed files, if only the groups with a copy in one were looked for.
    pub only_around: Option<usize>,
    /// Who reads the report.
    pub audience: Audience,
    /// Why the run fails, for each gate that it does.
    pub failures: Vec<Note>,
    pub warnings: Vec<Note>,
    /// For each group, an excerpt of each copy that the report needs.
    pub code: Vec<Vec<Excerpt>>,
    /// For each group, if the report needs them and has room.
    pub listings: Vec<Option<Listings>>,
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

pub(crate) fn run(
    query: &DuplicatesQuery,
    gates: &Gates,
    needs: Needs,
    index: &LiveIndex,
    cancel: &Cancel,
) -> Result<Findings> {
    on_own_threads(|| run_here(query, gates, needs, index, cancel))
}

fn run_here(
    query: &DuplicatesQuery,
    gates: &Gates,
    needs: Needs,
    index: &LiveIndex,
    cancel: &Cancel,
) -> Result<Findings> {
    index.check_settings()?;
    let view = index.view()?;
    let rules = Rules::new(&query.settings, &view.settings.dupes)?;
    let baseline = gates
        .baseline
        .as_ref()
        .filter(|_| !gates.update_baseline)
        .map(Baseline::read)
        .transpose()?;
    let revision = gates.since.as_deref().or(gates.staged.then_some("HEAD"));
    let (query, judged) =
        named::widen(query, (index.root(), &view), revision.is_some(), baseline.as_ref());
    let query = &*query;
    let mut corpus = Corpus::new(query, &rules, (Some((index, view.clone())), &Buffers::new()))?;
    let doubt = corpus.doubt_about_guest();
    if let Some(query) = doubt.as_ref().and_then(|_| for_short_text(query)) {
        return run_here(&query, gates, needs, index, cancel);
    }
    let history = revision.map(|revision| {
        history::read(&mut corpus, &view, (revision, gates.staged), &gates.environment)
    });
    let history = history.transpose()?;

    let needs_all = needs.old_groups
        || rules.threshold.is_some()
        || gates.baseline.is_some()
        || query.involving.is_some();
    let changed = history.as_ref().filter(|_| !needs_all).map(|history| &history.bases[0].changed);
    let focus_in = |corpus: &Corpus| changed.map(|paths| corpus.positions(paths.iter()));
    let asked_about = focus_in(&corpus).unwrap_or_else(|| corpus.asked_about(query));
    corpus.add_references((index, &view), Some(&asked_about), cancel)?;
    let focus = focus_in(&corpus);
    let mut detection = match &focus {
        Some(focus) => Detection::around(&corpus, Some(focus), &Today, cancel)?,
        None => Detection::run(&corpus, query, &Today, cancel)?,
    };
    let is_gated = rules.threshold.is_some() || gates.baseline.is_some() || history.is_some();
    let may_be_empty = gates.staged || history.as_ref().is_some_and(|history| history.is_first);
    check_coverage(&detection, is_gated, may_be_empty)?;
    let write_baseline = |detection: &Detection| Baseline::write(detection, cancel);
    let new_baseline = gates
        .update_baseline
        .then(|| baseline::with_one_reference(&mut detection, write_baseline))
        .transpose()?;

    let (mut verdicts, mut diverged, mut warnings) = (Vec::new(), None, Vec::new());
    let (mut unjudged, mut new_noise) = (Vec::new(), Vec::new());
    if let Some(baseline) = baseline {
        let mut verdict = baseline.verdict(&mut detection, query, cancel)?;
        verdicts::pass_accepted(&mut verdict, &detection);
        judged.narrow(&mut verdict, &detection);
        (unjudged, new_noise) = (take(&mut verdict.unjudged), take(&mut verdict.new_noise));
        verdicts.push(("the baseline", verdict));
    }
    if let Some((revision, history)) = revision.zip(history) {
        let (mut verdict, mut edits) = verdicts::of_change(&detection, &history, cancel)?;
        warnings = history.notes;
        for copy in &verdict.outgrown {
            detection.accepted.revoke(copy);
            let place = detection.occurrence(copy);
            warnings
                .push(Note::OutgrownAccept { path: place.path().into(), line: place.start_line });
        }
        verdicts::pass_accepted(&mut verdict, &detection);
        judged.narrow(&mut verdict, &detection);
        edits.retain(|edit| judged.covers_edit(edit));
        if let Some((path, _)) = &query.involving {
            edits.retain(|edit| {
                edit.changed.iter().chain(&edit.unchanged).any(|own| own.path == *path)
            });
        }
        verdicts.push((revision, verdict));
        diverged = Some(edits);
        detection.skipped.extend(history.left_out);
    }
    detection.skipped.extend(judged.ignored(&view));
    detection.skipped.sort_by(|a, b| paths::compare(&a.path, &b.path));
    detection.skipped.dedup_by(|a, b| a.path == b.path);
    warnings.extend(doubt);
    let unjudged_count = unjudged.iter().filter(|&&is_unjudged| is_unjudged).count();
    warnings.extend((unjudged_count > 0).then_some(Note::UnjudgedGroups(unjudged_count)));
    warnings.extend(exemptions::faulty_markers(&detection));

    let novelty =
        (!verdicts.is_empty()).then(|| verdicts::put_new_copies_first(&mut detection, &verdicts));
    warnings.extend(verdicts::new_hidden_copies(&detection, novelty.as_deref(), &verdicts));
    warnings.extend(novelty.iter().flat_map(|own| exemptions::stray_accepts(&detection, own)));
    let duplicated = detection.duplicated_lines();
    let mut duplicates = detection.duplicates(&duplicated, novelty.as_deref());
    duplicates.skipped.iter_mut().for_each(|file| file.address_to(needs.audience));
    let exemptions = Exemptions::of(&detection, &duplicates, focus.as_deref());
    let failing_blocks = diverged.iter().flatten().filter(|edit| gates.fails_on(edit)).count();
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
    let mut failures = verdicts::failures(&duplicates, &rules, &verdicts, failing_blocks);
    failures.extend(new_noise.iter().map(|copy @ &Occurrence { start_line, end_line, .. }| {
        Note::NewCopyOfNoise { path: copy.path().into(), start_line, end_line }
    }));
    let fresh_from = |at: usize| {
        let offsets = verdicts.iter().filter_map(|(_, verdict)| verdict.fresh_from.get(at));
        offsets.copied().max().unwrap_or(0)
    };
    let fresh_from = Vec::from_iter((0..detection.groups.len()).map(fresh_from));
    let (files, (not_compared, code)) = rayon::join(
        || files.collect(),
        || {
            (
                corpus.not_compared(),
                excerpts::read(&detection, &duplicates, &fresh_from, needs.excerpts),
            )
        },
    );
    let listings = match needs.listings {
        true => {
            listings::read(&detection, &reading_order(&duplicates, novelty.as_deref()), cancel)?
        }
        false => Vec::new(),
    };
    drop(detection);
    discard(take(&mut corpus.sources));
    discard(take(&mut corpus.in_other_languages));
    Ok(Findings {
        audience: needs.audience,
        failures,
        unjudged,
        not_compared,
        pairs: query.across.then(|| crossing::pairs(&duplicates, &corpus.parts)),
        exemptions,
        commit: needs.commit.then(|| history::head(corpus.root, &gates.environment)).flatten(),
        code: code?,
        listings,
        files,
        only_around: focus.map(|focus| focus.len()),
        duplicates,
        novelty,
        diverged,
        warnings,
        new_baseline,
    })
}

/// The groups of each family, with the new families first and otherwise the best.
fn reading_order(duplicates: &Duplicates, novelty: Option<&[usize]>) -> Vec<Vec<usize>> {
    let mut all = families(&duplicates.groups);
    all.sort_by_key(|family| novelty.is_some_and(|novelty| novelty[family.leader] == 0));
    all.into_iter().map(|family| family.members).collect()
}

/// Fails if a pass would mean nothing: no file was compared, or one was lost to a fault.
fn check_coverage(detection: &Detection, is_gated: bool, may_be_empty: bool) -> Result<()> {
    if let Some(file) =
        detection.skipped.iter().find(|file| is_gated && file.kind == SkipReason::Unreadable)
    {
        let cause =
            format!("{} is {}, so the gate cannot judge", printable(file.path()), file.reason);
        return Err(mistake(cause, Advice::IgnoreFile));
    } else if detection.lines.iter().all(Option::is_none) && !may_be_empty {
        let example = detection
            .skipped
            .first()
            .map(|s| format!(" ({} is skipped: {})", printable(s.path()), s.reason));
        let cause = format!("found no source files to compare{}", example.unwrap_or_default());
        return Err(mistake(cause, Advice::CheckSelection));
    }
    Ok(())
}
