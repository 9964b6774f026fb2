//! One family in full, with what varies among the copies of each group. Those are the parameters of the
//! function that would replace them.

use std::ops::Range;

use bstr::ByteSlice;
use foldhash::HashMap;

use super::detect::groups::Group;
use super::detect::indexes::{FileIndex, Span};
use super::judge::families::leaders;
use super::{CloneGroup, CloneKind, Detection, DuplicatesQuery, Today, with_corpus};
use crate::Result;
use crate::advice::Advice;
use crate::cancel::Cancel;
use crate::error::{invalid, mistake};
use crate::index::LiveIndex;
use crate::query::Buffers;
use crate::query::diff::{Hunk, hunks};
use crate::text::lexer::Token;

/// One group of a family.
pub(crate) struct Member {
    pub group: CloneGroup,
    /// The lines of its first copy.
    pub code: Vec<String>,
    pub varies: Vec<Variation>,
}

/// Something that the copies have differently.
pub(crate) struct Variation {
    /// What each copy has, which may be nothing.
    pub values: Vec<String>,
    /// The lines of the first copy at which they do so.
    pub lines: Vec<u32>,
}

/// The text and the tokens of each file that has been read.
type Files = HashMap<FileIndex, (Vec<u8>, Vec<Token>)>;

/// The family of the group whose id begins with `id`, its leader first. A hidden group stands alone.
pub(crate) fn show(
    query: &DuplicatesQuery,
    id: &str,
    index: &LiveIndex,
    cancel: &Cancel,
) -> Result<Vec<Member>> {
    with_corpus(query, (Some(index), &Buffers::new()), |corpus| {
        let found = Detection::run(corpus, query, &Today, cancel)?;
        let mut leaders = leaders(&found.groups, None);
        let all = Vec::from_iter(found.all_groups());
        leaders.extend(leaders.len()..all.len());
        let named = Vec::from_iter((0..all.len()).filter(|&at| all[at].name().starts_with(id)));
        let Some(&first) = named.first() else {
            return Err(mistake(format!("no group has the id `{id}`"), Advice::ShowWithSameFlags));
        };
        if named.iter().any(|&other| all[other].id != all[first].id) {
            return Err(invalid(format!(
                "the ids of {} groups begin with `{id}`; give more of it",
                named.len()
            )));
        }
        let (leader, mut files) = (leaders[first], Files::default());
        let members = (0..all.len()).filter(|&at| leaders[at] == leader);
        members.map(|at| member([all[at], all[leader]], &found, &mut files, cancel)).collect()
    })
}

fn member(
    [group, leader]: [&Group; 2],
    found: &Detection,
    files: &mut Files,
    cancel: &Cancel,
) -> Result<Member> {
    let (sequence, corpus) = (&found.sequence, found.corpus);
    let different =
        &group.copies[..if group.kind == CloneKind::Exact { 1 } else { group.copies.len() }];
    for source in different.iter().map(|copy| sequence.source_of(copy.start)) {
        if let std::collections::hash_map::Entry::Vacant(place) = files.entry(source) {
            let text = corpus.text_again(corpus.source(source))?;
            let tokens = corpus.tokens(corpus.source(source), &text).tokens;
            place.insert((text, tokens));
        }
    }
    let numbers = |at: usize| Vec::from_iter(different[at].each().map(|at| sequence.number(at)));
    let differences = |at: usize| match group.kind {
        CloneKind::Renamed => Ok(substitutions(&numbers(0), &numbers(at))),
        _ => hunks(&numbers(0), &numbers(at), cancel),
    };
    let differences: Vec<_> = (0..different.len()).map(differences).collect::<Result<_>>()?;

    let spelled = |(copy, part): (usize, &Range<usize>)| {
        let (text, tokens) = &files[&sequence.source_of(different[copy].start)];
        let start = sequence.index_in_file(different[copy].start);
        // A file that is written during the run may have become shorter.
        spelling(tokens.get(start + part.start..start + part.end).unwrap_or_default(), text)
    };
    let (mut varies, mut known) = (Vec::<Variation>::new(), HashMap::default());
    for parts in spots(&differences) {
        let values = Vec::from_iter(parts.iter().enumerate().map(spelled));
        let at = *known.entry(values.clone()).or_insert(varies.len());
        varies.extend((at == varies.len()).then(|| Variation { values, lines: Vec::new() }));
        let token = (different[0].start + parts[0].start).min(different[0].end - 1);
        varies[at].lines.push(sequence.line_numbers(token..token + 1)[0]);
        varies[at].lines.dedup();
    }
    let described = found.described(group, leader);
    let (first, text) =
        (&described.occurrences[0], &files[&sequence.source_of(different[0].start)].0);
    let lines = text.lines().take(first.end_line as usize).skip(first.start_line as usize - 1);
    Ok(Member {
        code: lines.map(|line| line.to_str_lossy().into()).collect(),
        group: described,
        varies,
    })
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
