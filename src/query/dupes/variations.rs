//! What varies among the copies of a group. Those are the parameters of the function that would replace them.

use std::ops::Range;

use bstr::ByteSlice;
use foldhash::HashMap;

use super::detect::groups::Group;
use super::detect::indexes::{FileIndex, Span, TokenIndex};
use super::{CloneKind, Detection};
use crate::Result;
use crate::cancel::Cancel;
use crate::query::diff::{Hunk, smallest_hunks};
use crate::text::lexer::Token;
use crate::text::tokens::SourceTokens;

/// Something that the copies have differently.
pub(crate) struct Variation {
    /// What each copy has, which may be nothing.
    pub values: Vec<String>,
    /// The lines of the first copy at which they do so.
    pub lines: Vec<u32>,
}

/// Reads the files of a run again, and keeps them while they are few.
pub(super) struct Texts<'a> {
    found: &'a Detection<'a>,
    files: HashMap<FileIndex, (Vec<u8>, SourceTokens)>,
    bytes: usize,
}

/// One copy, in its file.
pub(super) struct InFile<'a> {
    pub text: &'a [u8],
    pub comments: &'a [Range<usize>],
    /// Fewer than the copy has, if the file was cut short during the run.
    pub tokens: &'a [Token],
}

impl<'a> Texts<'a> {
    const MOST_BYTES: usize = 16 << 20;

    pub fn of(found: &'a Detection<'a>) -> Self {
        Self { found, files: HashMap::default(), bytes: 0 }
    }

    pub fn read(&mut self, copy: &Range<TokenIndex>) -> Result<InFile<'_>> {
        let Detection { sequence, corpus, .. } = self.found;
        let source = sequence.source_of(copy.start);
        if !self.files.contains_key(&source) {
            if self.bytes > Self::MOST_BYTES {
                *self = Self::of(self.found);
            }
            let text = corpus.text_again(corpus.source(source))?;
            let lexed = corpus.tokens(corpus.source(source), &text);
            self.bytes += text.len();
            self.files.insert(source, (text, lexed));
        }
        let (text, SourceTokens { tokens, comments, .. }) = &self.files[&source];
        let tokens = tokens.get(sequence.index_in_file(copy.start)..).unwrap_or_default();
        Ok(InFile { text, comments, tokens: &tokens[..copy.len().min(tokens.len())] })
    }
}

/// For each copy, how its tokens differ from those of the first.
pub(super) fn differences(
    group: &Group,
    found: &Detection,
    cancel: &Cancel,
) -> Result<Vec<Vec<Hunk>>> {
    let numbers = |copy| found.sequence.numbers(copy);
    let first = numbers(&group.copies[0]);
    let of_copy = |copy| match group.kind {
        CloneKind::Exact => Ok(Vec::new()),
        CloneKind::Renamed => Ok(substitutions(&first, &numbers(copy))),
        _ => smallest_hunks(&first, &numbers(copy), cancel),
    };
    group.copies.iter().map(of_copy).collect()
}

/// The group's [`differences`], each told once.
pub(super) fn variations(
    group: &Group,
    differences: &[Vec<Hunk>],
    texts: &mut Texts,
) -> Result<Vec<Variation>> {
    let spots = spots(differences);
    let mut rows = vec![Vec::new(); spots.len()];
    for (at, copy) in group.copies.iter().enumerate().filter(|_| !spots.is_empty()) {
        let InFile { text, tokens, .. } = texts.read(copy)?;
        for (row, parts) in rows.iter_mut().zip(&spots) {
            row.push(spelling(tokens.get(parts[at].clone()).unwrap_or_default(), text));
        }
    }
    let (mut varies, mut known, first) = (Vec::new(), HashMap::default(), &group.copies[0]);
    for (values, parts) in rows.into_iter().zip(spots) {
        let at = *known.entry(values.clone()).or_insert(varies.len());
        varies.extend((at == varies.len()).then(|| Variation { values, lines: Vec::new() }));
        let token = (first.start + parts[0].start).min(first.end - 1);
        varies[at].lines.push(texts.found.sequence.line_numbers(token..token + 1)[0]);
        varies[at].lines.dedup();
    }
    Ok(varies)
}

fn substitutions(first: &[u32], other: &[u32]) -> Vec<Hunk> {
    let places = (0..first.len()).filter(|&at| first[at] != other[at]);
    places.map(|at| Hunk { old: at..at + 1, new: at..at + 1 }).collect()
}

/// Given how each copy differs from the first: for each spot where any does, the tokens of each copy there.
fn spots(differences: &[Vec<Hunk>]) -> Vec<Vec<Range<usize>>> {
    let mut in_first = Vec::from_iter(differences.iter().flatten().map(|hunk| hunk.old.clone()));
    in_first.sort_by_key(|spot| spot.start);
    in_first.dedup_by(|next, spot| {
        let touches = next.start <= spot.end;
        spot.end = if touches { spot.end.max(next.end) } else { spot.end };
        touches
    });
    let in_copy = |hunks: &[Hunk], spot: &Range<usize>| {
        let past = |count: usize, at: usize| {
            hunks[..count].last().map_or(at, |last| last.new.end + at - last.old.end)
        };
        let before = hunks.partition_point(|hunk| hunk.old.start < spot.start);
        past(before, spot.start)
            ..past(hunks.partition_point(|hunk| hunk.old.start <= spot.end), spot.end)
    };
    in_first
        .iter()
        .map(|spot| differences.iter().map(|hunks| in_copy(hunks, spot)).collect())
        .collect()
}

/// On one line, with a space wherever the text has anything between two tokens.
fn spelling(tokens: &[Token], text: &[u8]) -> String {
    let words = tokens.chunk_by(|a, b| a.end == b.start);
    let words = words
        .map(|word| text[word[0].start as usize..word[word.len() - 1].end as usize].to_str_lossy());
    Vec::from_iter(words).join(" ")
}
