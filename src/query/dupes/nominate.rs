//! The first pass: finds by fingerprints the stretches of tokens that may be copies. Whatever it
//! leaves out is certainly in no copy, and need not be kept in memory.

use std::ops::Range;

use foldhash::HashSet;
use rayon::prelude::*;

use super::corpus::{Corpus, Origin, Source};
use super::found::Skipped;
use crate::Result;
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::paths::as_path;
use crate::settings::Noise;
use crate::store::Content;
use crate::strings::KarpRabin;
use crate::text::fingerprints::{Mark, Sampling, symbols};
use crate::text::tokens::{Abstraction, SourceSummary};

pub(super) struct Nomination {
    /// For each source, the number of its lines that count, or `None` if it is not compared.
    pub lines: Vec<Option<u32>>,
    /// The sources with something nominated, each with its stretches in order.
    pub stretches: Vec<(usize, Vec<Range<usize>>)>,
    pub skipped: Vec<Skipped>,
}

struct Surveyor<'a> {
    corpus: &'a Corpus<'a>,
    sampling: Sampling,
    abstraction: Abstraction,
    hasher: KarpRabin,
    uses_store: bool,
}

/// A file's lines and marks; or why it is skipped, unless that goes without saying.
type Survey = Result<(u32, Vec<Mark>), Option<String>>;

/// With a `focus`, only what that source may share with others is nominated.
pub(super) fn nominate(
    corpus: &Corpus,
    focus: Option<usize>,
    cancel: &Cancel,
) -> Result<Nomination> {
    let surveyor = Surveyor::new(corpus);
    let marks_of = |focus: usize| match surveyor.survey(&corpus.sources[focus], true) {
        Ok((_, marks)) => Ok(marks.iter().map(|mark| mark.hash).collect()),
        Err(Some(reason)) if reason.starts_with(Content::UNREADABLE) => {
            Err(invalid(format!("{}: {reason}", as_path(&corpus.sources[focus].path).display())))
        }
        Err(_) => Ok(HashSet::default()),
    };
    let wanted: Option<HashSet<u64>> = focus.map(marks_of).transpose()?;
    let holders = wanted.as_ref().zip(corpus.snapshot.as_ref()).filter(|_| surveyor.uses_store);
    let holders: Option<HashSet<_>> = holders.and_then(|(wanted, snapshot)| {
        let records =
            snapshot.files_with_marks(&wanted.iter().copied().collect::<Vec<_>>()).ok()?;
        Some(records.iter().map(|record| record.id).collect())
    });
    let survey = |source: &Source| {
        cancel.check()?;
        let may_share = match (&source.origin, &holders) {
            (Origin::Stored(record), Some(holders)) => holders.contains(&record.id),
            _ => true,
        };
        let mut survey = surveyor.survey(source, may_share);
        if let (Ok((_, marks)), Some(wanted)) = (&mut survey, &wanted) {
            marks.retain(|mark| wanted.contains(&mark.hash));
            marks.shrink_to_fit();
        }
        Ok(survey)
    };
    let most_in_a_row = if holders.is_some() { 1024 } else { 8 };
    let surveys: Vec<Survey> =
        corpus.sources.par_iter().with_max_len(most_in_a_row).map(survey).collect::<Result<_>>()?;

    let mut hashes =
        Vec::with_capacity(surveys.iter().flatten().map(|(_, marks)| marks.len()).sum());
    hashes.extend(surveys.iter().flatten().flat_map(|(_, marks)| marks).map(|mark| mark.hash));
    hashes.par_sort_unstable();
    let shared: HashSet<u64> =
        hashes.chunk_by(u64::eq).filter(|same| same.len() > 1).map(|same| same[0]).collect();
    drop(hashes);
    let stretches = |(source, survey): (usize, &Survey)| {
        let mut stretches: Vec<Range<usize>> = Vec::new();
        for mark in survey.as_ref().ok()?.1.iter().filter(|mark| shared.contains(&mark.hash)) {
            let reach = surveyor.sampling.reach(mark.token);
            match stretches.last_mut().filter(|last| last.end >= reach.start) {
                Some(last) => last.end = reach.end,
                None => stretches.push(reach),
            }
        }
        (!stretches.is_empty()).then_some((source, stretches))
    };
    let skipped = surveys.iter().zip(&corpus.sources).filter_map(|(survey, source)| {
        Some(Skipped { reason: survey.as_ref().err()?.clone()?, path: source.path.to_vec() })
    });
    Ok(Nomination {
        lines: surveys.iter().map(|survey| survey.as_ref().ok().map(|&(lines, _)| lines)).collect(),
        stretches: surveys.par_iter().enumerate().filter_map(stretches).collect(),
        skipped: skipped.collect(),
    })
}

impl<'a> Surveyor<'a> {
    fn new(corpus: &'a Corpus) -> Self {
        let rules = corpus.rules;
        let is_enough =
            rules.seed_tokens() >= Sampling::STORED.guarantee() && !rules.includes(Noise::Imports);
        let store = corpus.snapshot.as_ref().filter(|_| is_enough);
        Self {
            corpus,
            sampling: store
                .map_or(Sampling::guaranteeing(rules.seed_tokens()), |_| Sampling::STORED),
            abstraction: match rules.abstraction {
                exact @ Abstraction::NONE => exact,
                partial => store.map_or(partial, |_| Abstraction::ALL),
            },
            hasher: store.map_or_else(KarpRabin::random, |store| store.hasher),
            uses_store: store.is_some(),
        }
    }

    fn survey(&self, source: &Source, wants_marks: bool) -> Survey {
        let corpus = self.corpus;
        if let (Origin::Stored(record), Some(snapshot), true) =
            (&source.origin, &corpus.snapshot, self.uses_store)
            && let Some(summary) = record.source()
        {
            let lines = self.lines(summary)?;
            match wants_marks.then(|| snapshot.marks(record)) {
                None => return Ok((lines, Vec::new())),
                Some(Ok(marks)) if self.abstraction == Abstraction::NONE => {
                    return Ok((lines, marks.exact));
                }
                Some(Ok(marks)) => return Ok((lines, marks.shape)),
                Some(Err(_)) => {}
            }
        }
        let text = corpus.text(source).map_err(|content| match content {
            Content::Binary(_) if corpus.language(source).is_none() => None,
            content => content.reason_skipped(),
        })?;
        let tokens = corpus.tokens(source, &text);
        let lines = self.lines(tokens.summary)?;
        Ok((
            lines,
            self.sampling.marks(self.hasher, &symbols(&tokens.tokens, &text, self.abstraction)),
        ))
    }

    fn lines(&self, summary: SourceSummary) -> Result<u32, Option<String>> {
        if summary.generated && !self.corpus.rules.includes(Noise::Generated) {
            Err(Some("generated".into()))
        } else if summary.minified && !self.corpus.rules.includes(Noise::Minified) {
            Err(Some("minified".into()))
        } else {
            Ok(summary.lines)
        }
    }
}
