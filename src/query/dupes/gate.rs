//! A run for a person or for CI: the duplicates, the verdict of each gate, and the code to show.

use std::sync::Arc;

use super::baseline::Baseline;
use super::corpus::Corpus;
use super::excerpts::{self, Excerpt, Excerpts};
use super::git::Git;
use super::options::Rules;
use super::{Detection, Duplicates, DuplicatesQuery, history};
use crate::Result;
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::given::{Environment, GivenFile};
use crate::index::LiveIndex;
use crate::query::Buffers;

/// What the duplicates are held against, besides the threshold.
#[derive(Clone, Debug, Default)]
pub struct Gates {
    /// A baseline.
    pub baseline: Option<GivenFile>,
    /// Whether to write the baseline, and not read it.
    pub update_baseline: bool,
    /// A git revision.
    pub since: Option<String>,
    /// For git.
    pub environment: Environment,
}

pub(crate) struct Findings {
    pub duplicates: Duplicates,
    /// For each group, whether it is new; `None` without a baseline or a revision.
    pub novelty: Option<Vec<bool>>,
    /// Why the run fails, for each gate that it does.
    pub failures: Vec<String>,
    /// For each group, an excerpt of each copy that the report needs.
    pub code: Vec<Vec<Excerpt>>,
    pub files: Vec<FileShare>,
    /// The text of the baseline, if one is to be written.
    pub new_baseline: Option<String>,
}

/// How much of one compared file is duplicated.
pub(crate) struct FileShare {
    pub path: Arc<[u8]>,
    pub lines: u32,
    pub duplicated_lines: u32,
}

pub(crate) fn run(
    query: &DuplicatesQuery,
    gates: &Gates,
    excerpts: Excerpts,
    index: &LiveIndex,
    cancel: &Cancel,
) -> Result<Findings> {
    let view = index.view()?;
    let rules = Rules::new(&query.settings, &view.settings.dupes)?;
    let corpus = Corpus::new(query, &rules, (Some((index, view)), &Buffers::new()))?;
    let mut baselines = Vec::from_iter(
        gates
            .baseline
            .as_ref()
            .filter(|_| !gates.update_baseline)
            .map(Baseline::read)
            .transpose()?
            .zip(Some("the baseline")),
    );
    if let Some(revision) = &gates.since {
        let git = Git::new(index.root(), &gates.environment)?;
        let then = history::corpus_at(&corpus, &git, &history::resolve(&git, revision)?)?;
        let whole = DuplicatesQuery { involving: None, ..query.clone() };
        baselines.push((Baseline::of(&Detection::run(&then, &whole, cancel)?), revision));
    }
    let detection = Detection::run(&corpus, query, cancel)?;
    let duplicated = detection.duplicated_lines();
    let duplicates = detection.duplicates(&duplicated);
    if duplicates.summary.files == 0 {
        let example = duplicates
            .skipped
            .first()
            .map(|s| format!(" ({} is skipped: {})", s.path().display(), s.reason));
        return Err(invalid(format!(
            "found no source files to compare{}; check the paths and ignore rules, or use --generic",
            example.unwrap_or_default()
        )));
    }
    let is_gated = rules.threshold.is_some() || gates.baseline.is_some() || gates.since.is_some();
    if let Some(file) = duplicates.skipped.iter().find(|file| is_gated && file.is_a_fault()) {
        return Err(invalid(format!(
            "{} is {}, so the gate cannot judge; try again, or leave it out with --ignore",
            file.path().display(),
            file.reason
        )));
    }

    let (mut failures, mut novelty) = (Vec::new(), None);
    let percent = duplicates.summary.percent();
    if let Some(threshold) = rules.threshold.filter(|&threshold| percent > threshold) {
        failures.push(format!(
            "{percent:.2}% of lines are duplicated, above the threshold of {threshold}%"
        ));
    }
    for (baseline, name) in baselines {
        let new = baseline.novelty(&detection)?;
        match new.iter().filter(|&&is_new| is_new).count() {
            0 => {}
            1 => failures.push(format!("1 group has copies that are not in {name}")),
            count => failures.push(format!("{count} groups have copies that are not in {name}")),
        }
        let all = novelty.get_or_insert_with(|| vec![false; new.len()]);
        all.iter_mut().zip(new).for_each(|(any, is_new)| *any |= is_new);
    }
    let files = corpus.sources.iter().zip(&detection.lines).zip(duplicated);
    let files = files.filter_map(|((source, &lines), duplicated_lines)| {
        Some(FileShare { path: source.path.clone(), lines: lines?, duplicated_lines })
    });
    Ok(Findings {
        code: excerpts::read(&detection, &duplicates, excerpts)?,
        files: files.collect(),
        new_baseline: gates.update_baseline.then(|| Baseline::of(&detection).text()),
        duplicates,
        novelty,
        failures,
    })
}
