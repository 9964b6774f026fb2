//! The first pass: finds by fingerprints the stretches of tokens that may be copies. Whatever it
//! leaves out is certainly in no copy, and need not be kept in memory.

use std::ops::Range;
use std::sync::Arc;

use bstr::ByteSlice;
use foldhash::HashSet;
use rayon::prelude::*;

use super::indexes::FileIndex;
use super::kept::{Budget, Kept};
use super::repeated::Repeated;
use super::structure::{LexedFile, Structure, TEST_ATTRIBUTES};
use crate::Result;
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::note::SkipReason;
use crate::paths::{as_path, printable};
use crate::query::dupes::corpus::like::shown;
use crate::query::dupes::corpus::{Corpus, Origin, Source};
use crate::query::dupes::found::Skipped;
use crate::query::dupes::options::Rules;
use crate::query::search::may_hold;
use crate::query::{Buffer, roles};
use crate::settings::{Noise, Settings};
use crate::store::{Content, FileId};
use crate::text::fingerprints::{Mark, Sampling, StoredMarks, rough_symbols, symbols};
use crate::text::markers::{Ignored, OFF_MARKERS};
use crate::text::tokens::{Abstraction, SourceSummary, SourceTokens, count_lines};

pub(crate) struct Nomination {
    /// For each source, the number of its lines that count, or `None` if it is not compared or is a reference.
    pub lines: Vec<Option<u32>>,
    pub nominees: Vec<Nominee>,
    pub skipped: Vec<Skipped>,
    /// The sources in which detection is switched off somewhere.
    pub ignored: Vec<(FileIndex, Ignored)>,
}

/// A source in which something may be a copy.
pub(crate) struct Nominee {
    pub source: FileIndex,
    /// In order. With none, it is the whole file.
    pub stretches: Vec<Range<usize>>,
    pub kept: Option<Box<Kept>>,
}

struct Surveyor<'a> {
    corpus: &'a Corpus<'a>,
    sampling: Sampling,
    abstraction: Abstraction,
    uses_store: bool,
    /// The stored files that must be read, since the store does not say which lines are ignored, or which
    /// are tests.
    marked: HashSet<FileId>,
    /// `None` if few of the files are going to be needed again.
    budget: Option<Budget>,
}

/// The survey of an editor's document, which then costs little while others are edited.
pub(crate) struct Remembered {
    settings: Arc<Settings>,
    lines: u32,
    marks: Vec<Mark>,
    ignored: Ignored,
    /// Of the rules, which a query may set, all that bears on it.
    rules: (Abstraction, [bool; 4]),
}

/// What one file adds to the nomination.
struct Survey {
    lines: u32,
    marks: Vec<Mark>,
    ignored: Ignored,
    kept: Option<Box<Kept>>,
}

/// Why a file is not compared, unless that goes without saying.
struct LeftOut(Option<(SkipReason, String)>);

impl LeftOut {
    fn because(reason: SkipReason) -> Self {
        Self(Some((reason, reason.words(""))))
    }
}

/// With a `focus`, only what those sources may share with others is nominated.
pub(crate) fn nominate(
    corpus: &Corpus,
    focus: Option<&[FileIndex]>,
    cancel: &Cancel,
) -> Result<Nomination> {
    // Similar copies need share no fingerprint, so every file is wanted.
    let wants_all = corpus.rules.min_similarity.is_some();
    let focus = focus.filter(|_| !wants_all);
    let mut surveyor = Surveyor::new(corpus, focus.is_none().then(Budget::default));
    let wanted = focus.map(|focus| surveyor.marks_of(focus)).transpose()?;
    let holders = wanted.as_ref().zip(corpus.snapshot.as_ref()).filter(|_| surveyor.uses_store);
    let holders: Option<HashSet<_>> = holders.and_then(|(wanted, snapshot)| {
        let records = snapshot.files_with_marks(wanted.iter().copied().collect()).ok()?;
        Some(records.iter().map(|record| record.id).collect())
    });
    let survey = |surveyor: &Surveyor, source: &Source, wanted: Option<&HashSet<u64>>| {
        cancel.check()?;
        let may_share = match (&source.origin, &holders) {
            (Origin::Stored(record), Some(holders)) => holders.contains(&record.id),
            _ => !wants_all,
        };
        let mut survey = surveyor.survey(source, may_share);
        if let (Ok(Survey { marks, .. }), Some(wanted)) = (&mut survey, wanted) {
            marks.retain(|mark| wanted.contains(&mark.hash));
            marks.shrink_to_fit();
        }
        Ok(survey)
    };
    let is_reference = |source: &Source| corpus.parts.is_reference(&source.path);
    let survey_own = |source| match is_reference(source) {
        true => Ok(Err(LeftOut(None))),
        false => survey(&surveyor, source, wanted.as_ref()),
    };
    let most_in_a_row = if holders.is_some() { 1024 } else { 8 };
    let sources = corpus.sources.par_iter().with_max_len(most_in_a_row);
    let mut surveys: Vec<Result<Survey, LeftOut>> =
        sources.map(survey_own).collect::<Result<_>>()?;
    if corpus.parts.has_references() {
        // What references share only with each other is of no interest.
        let own_marks = surveys.iter().flatten().flat_map(|survey| &survey.marks);
        let wanted = own_marks.map(|mark| mark.hash).collect();
        surveyor.budget = None;
        let all = surveys.par_iter_mut().zip(&corpus.sources).with_max_len(8);
        all.filter(|(_, source)| is_reference(source)).try_for_each(|(slot, source)| {
            survey(&surveyor, source, Some(&wanted)).map(|survey| *slot = survey)
        })?;
    }

    let all_marks = surveys.iter().flatten().map(|survey| &survey.marks[..]);
    let shared = Repeated::among(&Vec::from_iter(all_marks.filter(|marks| !marks.is_empty())));
    let nominee = |(source, survey): (usize, &mut Result<Survey, LeftOut>)| {
        let (survey, mut stretches) = (survey.as_mut().ok()?, Vec::<Range<usize>>::new());
        for mark in survey.marks.iter().filter(|mark| shared.contains(mark.hash)) {
            let reach = surveyor.sampling.reach(mark.token);
            match stretches.last_mut().filter(|last| last.end >= reach.start) {
                Some(last) => last.end = reach.end,
                None => stretches.push(reach),
            }
        }
        let (source, kept) = (FileIndex::new(source), survey.kept.take());
        (wants_all || !stretches.is_empty()).then_some(Nominee { source, stretches, kept })
    };
    let nominees = surveys.par_iter_mut().enumerate().filter_map(nominee).collect();
    let skipped = surveys.iter().zip(&corpus.sources).filter_map(|(survey, source)| {
        Some(Skipped::new(shown(&source.path), survey.as_ref().err()?.0.clone()?))
    });
    let of_own = surveys.iter().zip(&corpus.sources);
    let of_own =
        of_own.map(|(survey, source)| survey.as_ref().ok().filter(|_| !is_reference(source)));
    let ignored = of_own.clone().enumerate().filter_map(|(source, survey)| {
        let own = &survey?.ignored;
        (!own.regions.is_empty()).then(|| (FileIndex::new(source), own.clone()))
    });
    Ok(Nomination {
        lines: of_own.map(|survey| Some(survey?.lines)).collect(),
        nominees,
        skipped: skipped.collect(),
        ignored: ignored.collect(),
    })
}

/// The fingerprints of these sources as an index holds them, if every copy that the run looks for shares one.
pub(crate) fn stored_fingerprints(
    corpus: &Corpus,
    sources: &[FileIndex],
) -> Result<Option<Vec<u64>>> {
    if !stored_marks_suffice(corpus.rules) || corpus.rules.min_similarity.is_some() {
        return Ok(None);
    }
    let hashes = Surveyor::new(corpus, None).with_stored_marks().marks_of(sources)?;
    Ok(Some(hashes.into_iter().collect()))
}

fn stored_marks_suffice(rules: &Rules) -> bool {
    rules.seed_tokens() >= Sampling::STORED.guarantee() && !rules.includes(Noise::Imports)
}

/// Both sets, in the order of their tokens.
fn merged(mut marks: Vec<Mark>, others: Vec<Mark>) -> Vec<Mark> {
    marks.extend(others);
    marks.sort_by_key(|mark| mark.token);
    marks
}

impl<'a> Surveyor<'a> {
    fn new(corpus: &'a Corpus, budget: Option<Budget>) -> Self {
        let rules = corpus.rules;
        let store = corpus.snapshot.as_ref().filter(|_| stored_marks_suffice(rules));
        let test_marks = TEST_ATTRIBUTES.into_iter().filter(|_| rules.ignore_tests);
        let marks = Vec::from_iter(OFF_MARKERS.into_iter().chain(test_marks));
        let plain = Self {
            corpus,
            sampling: Sampling::guaranteeing(rules.seed_tokens()),
            abstraction: rules.abstraction,
            uses_store: false,
            marked: HashSet::default(),
            budget,
        };
        match store.and_then(|store| may_hold(store, &marks).ok()) {
            Some(marked) => Self { marked, ..plain.with_stored_marks() },
            None => plain,
        }
    }

    /// Makes the same marks as an index does.
    fn with_stored_marks(self) -> Self {
        let abstraction = match self.abstraction {
            exact @ Abstraction::NONE => exact,
            _ => Abstraction::ALL,
        };
        Self { sampling: Sampling::STORED, abstraction, uses_store: true, ..self }
    }

    /// The hashes of all the marks in these sources.
    fn marks_of(&self, sources: &[FileIndex]) -> Result<HashSet<u64>> {
        let marks = |source: &Source| match self.survey(source, true) {
            Ok(survey) => Ok(survey.marks),
            Err(LeftOut(Some((SkipReason::Unreadable, reason)))) => {
                Err(invalid(format!("{}: {reason}", printable(as_path(&source.path)))))
            }
            Err(_) => Ok(Vec::new()),
        };
        let all: Vec<_> =
            sources.par_iter().map(|&at| marks(self.corpus.source(at))).collect::<Result<_>>()?;
        Ok(all.iter().flatten().map(|mark| mark.hash).collect())
    }

    fn survey(&self, source: &Source, wants_marks: bool) -> Result<Survey, LeftOut> {
        let Corpus { buffers, settings, rules, .. } = self.corpus;
        let is_its_text = |buffer: &&Arc<Buffer>| matches!(&source.origin, Origin::Given(text) if Arc::ptr_eq(text, &buffer.text));
        let Some(buffer) =
            buffers.get(&source.path[..]).filter(is_its_text).filter(|_| self.uses_store)
        else {
            return self.survey_afresh(source, wants_marks);
        };
        let [generated, minified] =
            [Noise::Generated, Noise::Minified].map(|kind| rules.includes(kind));
        let rules =
            (self.abstraction, [rules.needs_exact_pass(), rules.ignore_tests, generated, minified]);
        let known = buffer.survey.lock().take();
        let known =
            match known.filter(|own| Arc::ptr_eq(&own.settings, settings) && own.rules == rules) {
                Some(known) => known,
                None => {
                    let Survey { lines, marks, ignored, .. } = self.survey_afresh(source, true)?;
                    Remembered { settings: settings.clone(), lines, marks, ignored, rules }
                }
            };
        let marks = if wants_marks { known.marks.clone() } else { Vec::new() };
        let survey =
            Survey { lines: known.lines, marks, ignored: known.ignored.clone(), kept: None };
        *buffer.survey.lock() = Some(known);
        Ok(survey)
    }

    fn survey_afresh(&self, source: &Source, wants_marks: bool) -> Result<Survey, LeftOut> {
        let corpus = self.corpus;
        if let (Origin::Stored(record), Some(snapshot), true) =
            (&source.origin, &corpus.snapshot, self.uses_store)
            && let Some(summary) = record.source()
            && !self.marked.contains(&record.id)
        {
            let lines = self.lines(source, summary)?;
            let marks = match wants_marks.then(|| snapshot.marks(record)) {
                None => Some(Vec::new()),
                Some(Ok(marks)) if self.abstraction == Abstraction::NONE => Some(marks.exact),
                Some(Ok(marks)) => Some(merged(marks.shape, marks.exact)),
                Some(Err(_)) => None,
            };
            if let Some(marks) = marks {
                return Ok(Survey { lines, marks, ignored: Ignored::default(), kept: None });
            }
        }
        let text = corpus.text(source).map_err(|content| match content {
            Content::Binary(_) if corpus.language(&source.path, b"").is_data => LeftOut(None),
            content => LeftOut(content.reason_skipped()),
        })?;
        if corpus.is_misnamed(&source.path, &text) {
            return Err(LeftOut::because(SkipReason::OtherLanguage));
        }
        let tokens = corpus.tokens(source, &text);
        let compared = tokens.compared(&text);
        let marks = |abstraction| {
            if !self.uses_store {
                let symbols = rough_symbols(&tokens.tokens, &compared, abstraction);
                return self.sampling.quick_marks(symbols);
            }
            let symbols = symbols(&tokens.tokens, &compared, abstraction);
            self.sampling.marks(StoredMarks::hasher(), &symbols)
        };
        Ok(Survey {
            lines: self
                .lines(source, tokens.summary)?
                .saturating_sub(self.ignored_lines(source, &text, &tokens)),
            marks: match corpus.rules.needs_exact_pass() {
                _ if !wants_marks => Vec::new(),
                true => merged(marks(self.abstraction), marks(Abstraction::NONE)),
                false => marks(self.abstraction),
            },
            ignored: tokens.ignored.clone(),
            kept: self.budget.as_ref().and_then(|budget| Kept::new(tokens, &text, budget)),
        })
    }

    fn lines(&self, source: &Source, summary: SourceSummary) -> Result<u32, LeftOut> {
        if let Some(reason) = self.corpus.reason_to_skip(source, summary) {
            Err(LeftOut::because(reason))
        } else if self.corpus.rules.ignore_tests && roles::is_test(&source.path) {
            Ok(0)
        } else {
            Ok(summary.lines)
        }
    }

    /// How many lines are in tests that stand beside the code, if tests are ignored.
    fn ignored_lines(&self, source: &Source, text: &[u8], lexed: &SourceTokens) -> u32 {
        let (corpus, path) = (self.corpus, &source.path[..]);
        if !corpus.rules.ignore_tests || !TEST_ATTRIBUTES.iter().any(|mark| text.contains_str(mark))
        {
            return 0;
        }
        let structure = Structure::new(&LexedFile { corpus, path, text, lexed, stretches: &[] });
        let tokens = lexed.tokens.iter().enumerate();
        count_lines(tokens.filter(|&(at, _)| structure.is_test(at)).map(|(_, token)| token))
    }
}
