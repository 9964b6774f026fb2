//! Reads the code that a report shows, each file once.

use bstr::ByteSlice;
use foldhash::HashMap;
use rayon::prelude::*;

use super::detect::indexes::FileIndex;
use super::{Detection, Duplicates, Occurrence};
use crate::Result;
use crate::text::count_newlines;

/// How much a report needs.
#[derive(Clone, Copy, Default)]
pub(crate) struct Excerpts {
    /// The copies of each group whose code is shown, and the lines of each.
    pub copies: usize,
    pub lines: usize,
    /// Whether every copy needs its columns and token numbers.
    pub positions: bool,
    /// Whether the code of a new copy begins at what is fresh in it, where it would otherwise hardly show.
    pub shows_fresh: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Excerpt {
    pub code: String,
    /// How many lines of the copy come before that.
    pub lines_before: usize,
    /// From 1: where the first line's code starts and the last line's ends.
    pub columns: [usize; 2],
    /// From 0, in the file: the first token of the first line and the last of the last.
    pub tokens: [usize; 2],
}

/// `fresh_from` says for each group how many tokens of its first copy come before what is fresh.
pub(super) fn read(
    detection: &Detection,
    duplicates: &Duplicates,
    fresh_from: &[usize],
    wanted: Excerpts,
) -> Result<Vec<Vec<Excerpt>>> {
    let mut by_source: HashMap<FileIndex, Vec<(usize, usize)>> = HashMap::default();
    let mut all = Vec::new();
    for (at, group) in detection.groups.iter().enumerate() {
        let copies =
            group.copies.iter().take(if wanted.positions { usize::MAX } else { wanted.copies });
        all.push(vec![Excerpt::default(); copies.len()]);
        for (place, copy) in copies.enumerate() {
            by_source
                .entry(detection.sequence.source_of(copy.start))
                .or_default()
                .push((at, place));
        }
    }
    let read = |(source, mut places): (FileIndex, Vec<(usize, usize)>)| {
        let source = detection.corpus.source(source);
        let text = detection.corpus.text_again(source)?;
        let lexed = wanted.positions.then(|| detection.corpus.tokens(source, &text));
        let tokens = lexed.map(|lexed| lexed.tokens).unwrap_or_default();
        let occurrence =
            |(group, place): (usize, usize)| &duplicates.groups[group].occurrences[place];
        places.sort_unstable_by_key(|&place| occurrence(place).start_line);
        let (mut rest, mut line) = (&text[..], 1);
        let excerpt = |(group, place): (usize, usize)| {
            let &Occurrence { start_line: start, end_line: end, .. } = occurrence((group, place));
            rest = past_lines(rest, (start - std::mem::replace(&mut line, start)) as usize);
            let own: Vec<_> = rest.lines().take((end + 1 - start) as usize).collect();
            let copy = &detection.groups[group].copies[place];
            let fresh = (copy.start + fresh_from[group]).min(copy.end - 1);
            let before = (detection.sequence.line_numbers(fresh..copy.end)[0] - start) as usize;
            let lines_before = if wanted.shows_fresh && 2 * before > wanted.lines {
                before.min(own.len())
            } else {
                0
            };
            let shown = if place < wanted.copies { &own[lines_before..] } else { &[] };
            let shown = &shown[..shown.len().min(wanted.lines)];
            let indent = own.first().map_or(0, |line| line.len() - line.trim_ascii_start().len());
            let width = own.last().map_or(0, |line| line.trim_ascii_end().chars().count());
            let first = tokens.partition_point(|token| token.end_line < start);
            let last = tokens.partition_point(|token| token.line <= end).saturating_sub(1);
            // In a notebook, several lines of code may be on one of the file.
            let code = String::from_utf8_lossy(&shown.join(&b'\n')).replace('\r', "↵");
            (
                group,
                place,
                Excerpt {
                    code,
                    lines_before,
                    columns: [indent + 1, width.max(1)],
                    tokens: [first, last],
                },
            )
        };
        Ok(places.into_iter().map(excerpt).collect())
    };
    let by_file: Vec<Vec<_>> =
        Vec::from_iter(by_source).into_par_iter().map(read).collect::<Result<_>>()?;
    for (group, place, excerpt) in by_file.into_iter().flatten() {
        all[group][place] = excerpt;
    }
    Ok(all)
}

/// What follows the first `count` lines. To count newlines is far quicker than to find each.
fn past_lines(mut text: &[u8], mut count: usize) -> &[u8] {
    const STEP: usize = 512;
    while let Some((head, rest)) = text.split_at_checked(STEP) {
        let Some(left) = count.checked_sub(count_newlines(head)).filter(|&left| left > 0) else {
            break;
        };
        (text, count) = (rest, left);
    }
    let Some(last) = count.checked_sub(1) else { return text };
    memchr::memchr_iter(b'\n', text).nth(last).map_or(&[], |newline| &text[newline + 1..])
}

#[test]
fn lines_are_passed_over_whatever_their_length() {
    let lines = Vec::from_iter((0..60).map(|at| "x".repeat(at * at % 700) + "\n"));
    for count in 0..62 {
        let rest = lines.get(count..).unwrap_or_default().concat();
        assert_eq!(past_lines(lines.concat().as_bytes(), count), rest.as_bytes());
    }
}
