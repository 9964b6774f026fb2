//! What is reported at one line, what is hidden there, or why nothing is.

use std::ops::Range;

use bstr::ByteSlice;

use super::corpus::Corpus;
use super::detect::indexes::FileIndex;
use super::options::{Rules, USUAL_SIMILARITY};
use super::{
    CloneGroup, Detection, DuplicatesQuery, Hidden, References, Skipped, Today, with_corpus,
};
use crate::Result;
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::index::LiveIndex;
use crate::note::SkipReason;
use crate::paths::{self, as_path, printable};
use crate::query::Buffers;
use crate::settings::Noise;

/// A copy of fewer tokens, about two lines, is chance, and no near miss.
const SHORTEST_NEAR_MISS: usize = 20;

/// One thing to say of a line.
pub(crate) enum Remark {
    Reported(CloneGroup),
    Hidden(Hidden, CloneGroup),
    /// The file, or a folder that it is in.
    Skipped(Skipped),
    /// An ignore file leaves the file out, or it is outside the paths that were named.
    NotInCorpus,
    /// The line is in a reference, and the project has no copy of it.
    OnlyInReferences,
    /// Only the copies under other paths are looked for, and it has none.
    NotAcross,
    NoCode,
    Import,
    SwitchedOff,
    /// The longest copy there, and the fewest tokens and lines in a block.
    TooSmall(CloneGroup, [usize; 2]),
    /// What is found there once similar copies are looked for.
    OnlySimilar(CloneGroup),
    Unique,
}

/// The place changes nothing of how `query` is run, so the answer is about the report that it gives.
pub(crate) fn explain(
    query: &DuplicatesQuery,
    (path, line): (&[u8], u32),
    index: &LiveIndex,
    cancel: &Cancel,
) -> Result<Vec<Remark>> {
    if line == 0 {
        return Err(invalid("lines are counted from 1"));
    }
    // A near miss need share no fingerprint.
    with_corpus(query, (Some(index), &Buffers::new()), (References::All, cancel), |corpus| {
        let Some(source) = corpus.position(path) else {
            return Ok(vec![why_not_read(corpus, path)]);
        };
        let (mut remarks, skipped) = groups_at(corpus, (source, line), cancel)?;
        remarks.extend(skipped.into_iter().find(|file| file.path == path).map(Remark::Skipped));
        if remarks.is_empty() && corpus.parts.is_reference(path) {
            remarks.push(Remark::OnlyInReferences);
        } else if remarks.is_empty() && corpus.parts.must_cross {
            remarks.push(Remark::NotAcross);
        } else if remarks.is_empty() {
            remarks.extend(why_no_tokens(corpus, source, line)?);
        }
        if remarks.is_empty() {
            remarks = near_misses(corpus, (source, line), cancel)?;
        }
        Ok(remarks)
    })
}

/// Also returns the files that the run skips.
fn groups_at(
    corpus: &Corpus,
    (source, line): (FileIndex, u32),
    cancel: &Cancel,
) -> Result<(Vec<Remark>, Vec<Skipped>)> {
    let mut found = Detection::around(corpus, Some(&[source]), &Today, cancel)?;
    found.keep_groups_at(source, Some(line));
    let shown = found.duplicates(&[], None).groups.into_iter().map(Remark::Reported);
    let hidden =
        found.hidden.iter().map(|(kind, own)| Remark::Hidden(*kind, found.described(own, own)));
    Ok((shown.chain(hidden).collect(), found.skipped))
}

fn why_not_read(corpus: &Corpus, path: &[u8]) -> Remark {
    let because = |reason| Remark::Skipped(Skipped::because(path, reason));
    match corpus.skipped.iter().find(|part| paths::is_under(path, &part.path)) {
        Some(part) => Remark::Skipped(part.clone()),
        None if corpus.rules.ignores(path, false) => because(SkipReason::Excluded),
        None if corpus.in_other_languages.iter().any(|source| *source.path == *path) => {
            because(SkipReason::OtherLanguage)
        }
        None => Remark::NotInCorpus,
    }
}

/// `None` if the line has a token that is compared.
fn why_no_tokens(corpus: &Corpus, source: FileIndex, line: u32) -> Result<Option<Remark>> {
    let source = corpus.source(source);
    let text = corpus.text_again(source)?;
    let Some(own) = text.lines().nth(line as usize - 1) else {
        let (path, count) = (printable(as_path(&source.path)), text.lines().count());
        return Err(invalid(format!("{path} has no line {line}: it ends at line {count}")));
    };
    let has_tokens = |corpus: &Corpus| {
        let tokens = corpus.tokens(source, &text).tokens;
        tokens.iter().any(|token| (token.line..=token.end_line).contains(&line))
    };
    let with_imports = Rules { include: vec![Noise::Imports], ..corpus.rules.clone() };
    let (comments, start) =
        (corpus.tokens(source, &text).comments, own.as_ptr().addr() - text.as_ptr().addr());
    let is_code = |(at, byte): (usize, &u8)| {
        let next: Option<&Range<usize>> =
            comments.get(comments.partition_point(|comment| comment.end <= at));
        !byte.is_ascii_whitespace() && !next.is_some_and(|comment| comment.contains(&at))
    };
    Ok(match () {
        () if has_tokens(corpus) => None,
        () if has_tokens(&corpus.under(&with_imports)) => Some(Remark::Import),
        () if (start..).zip(own).any(is_code) => Some(Remark::SwitchedOff),
        () => Some(Remark::NoCode),
    })
}

/// What looser rules find at a line that is in no group.
fn near_misses(corpus: &Corpus, place: (FileIndex, u32), cancel: &Cancel) -> Result<Vec<Remark>> {
    let largest = |rules: &Rules| {
        let first = groups_at(&corpus.under(rules), place, cancel)?.0.into_iter().next();
        Result::Ok(match first {
            Some(Remark::Reported(group) | Remark::Hidden(_, group)) => Some(group),
            _ => None,
        })
    };
    let (rules, mut remarks) = (corpus.rules, Vec::new());
    let min_tokens = rules.min_tokens.min(SHORTEST_NEAR_MISS);
    let include = [&rules.include[..], &[Noise::Declarations, Noise::Fragments]].concat();
    let smaller = largest(&Rules { min_tokens, min_lines: 1, include, ..rules.clone() })?;
    remarks
        .extend(smaller.map(|group| Remark::TooSmall(group, [rules.min_tokens, rules.min_lines])));
    if rules.min_similarity.is_none() {
        let similar = largest(&Rules { min_similarity: Some(USUAL_SIMILARITY), ..rules.clone() })?;
        remarks.extend(similar.map(Remark::OnlySimilar));
    }
    remarks.extend(remarks.is_empty().then_some(Remark::Unique));
    Ok(remarks)
}
