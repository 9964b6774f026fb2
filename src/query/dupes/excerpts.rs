//! Reads the code that a report shows, each file once.

use std::ops::Range;

use bstr::ByteSlice;
use foldhash::HashMap;
use rayon::prelude::*;

use super::indexes::FileIndex;
use super::{Detection, Duplicates};
use crate::Result;

/// How much a report needs.
#[derive(Clone, Copy, Default)]
pub(crate) struct Excerpts {
    /// The copies of each group whose code is shown, and the lines of each.
    pub copies: usize,
    pub lines: usize,
    /// Whether every copy needs its columns and token numbers.
    pub positions: bool,
    pub comments: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Excerpt {
    pub code: String,
    /// Where its comments are, as ranges of the UTF-16 units of `code`, by which a web page counts.
    pub comments: Vec<[usize; 2]>,
    /// From 1: where the first line's code starts and the last line's ends.
    pub columns: [usize; 2],
    /// From 0, in the file: the first token of the first line and the last of the last.
    pub tokens: [usize; 2],
}

pub(super) fn read(
    detection: &Detection,
    duplicates: &Duplicates,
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
    let read = |(source, places): (FileIndex, Vec<(usize, usize)>)| {
        let source = detection.corpus.source(source);
        let text = detection.corpus.text_again(source)?;
        let lexed =
            (wanted.positions || wanted.comments).then(|| detection.corpus.tokens(source, &text));
        let (tokens, comments) =
            lexed.map(|lexed| (lexed.tokens, lexed.comments)).unwrap_or_default();
        let lines: Vec<_> = text.lines().collect();
        let excerpt = |(group, place): (usize, usize)| {
            let occurrence = &duplicates.groups[group].occurrences[place];
            let (start, end) = (occurrence.start_line, occurrence.end_line);
            let own = lines.get(start as usize - 1..end as usize).unwrap_or_default();
            let shown =
                if place < wanted.copies { &own[..own.len().min(wanted.lines)] } else { &[] };
            let indent = own.first().map_or(0, |line| line.len() - line.trim_ascii_start().len());
            let width = own.last().map_or(0, |line| line.trim_ascii_end().chars().count());
            let first = tokens.partition_point(|token| token.end_line < start);
            let last = tokens.partition_point(|token| token.line <= end).saturating_sub(1);
            // In a notebook, several lines of code may be on one of the file.
            let code = String::from_utf8_lossy(&shown.join(&b'\n')).replace('\r', "↵");
            let comments =
                if wanted.comments { comments_in(shown, &text, &comments) } else { Vec::new() };
            (
                group,
                place,
                Excerpt {
                    code,
                    comments,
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

/// Where `comments`, which are ranges of `text`, lie in these of its lines once they are joined.
fn comments_in(lines: &[&[u8]], text: &[u8], comments: &[Range<usize>]) -> Vec<[usize; 2]> {
    let units = |bytes: &[u8]| bytes.chars().map(char::len_utf16).sum::<usize>();
    let (mut found, mut done) = (Vec::new(), 0);
    for line in lines {
        let start = line.as_ptr().addr() - text.as_ptr().addr();
        let later = &comments[comments.partition_point(|comment| comment.end <= start)..];
        let mut from = 0;
        for comment in later.iter().take_while(|comment| comment.start < start + line.len()) {
            found.push([comment.start, comment.end].map(|at| {
                let to = at.saturating_sub(start).clamp(from, line.len());
                done += units(&line[std::mem::replace(&mut from, to)..to]);
                done
            }));
        }
        done += units(&line[from..]) + 1;
    }
    found
}
