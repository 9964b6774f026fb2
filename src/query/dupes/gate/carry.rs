//! Makes an edit that one copy got in another copy too, line by line.

use std::ops::Range;

use foldhash::HashMap;

use super::change::diverged::Diverged;
use crate::Result;
use crate::cancel::Cancel;
use crate::query::diff::{Hunk, hunks};
use crate::query::dupes::Occurrence;

/// Lines of a text, from 0, and those to put in their place.
pub type LineEdit = (Range<usize>, Vec<String>);

/// `old` and `new` are the lines of the file that holds the `edited` copy, and `other` those of the file
/// that holds the `lacking` one. `None` unless that has each changed line as it was, at just one place.
pub fn carry_over(
    (edit, edited): (&Diverged, &Occurrence),
    [old, new]: [&[&str]; 2],
    (lacking, other): (&Occurrence, &[&str]),
    cancel: &Cancel,
) -> Result<Option<Vec<LineEdit>>> {
    let mut numbers = HashMap::<String, u32>::default();
    let [old_keys, new_keys, other_keys] = [old, new, other].map(|lines| {
        Vec::from_iter(lines.iter().map(|line| {
            let next = numbers.len() as u32;
            *numbers.entry(line.split_whitespace().collect()).or_insert(next)
        }))
    });
    let is_shown = |line: &&str| edit.edit.iter().any(|shown| shown.text.trim() == line.trim());
    let is_own = |hunk: &Hunk| {
        edited.start_line as usize <= hunk.new.end + 1
            && hunk.new.start <= edited.end_line as usize
            && old[hunk.old.clone()].iter().chain(&new[hunk.new.clone()]).any(is_shown)
    };
    let copy = lacking.start_line as usize - 1..other.len().min(lacking.end_line as usize);
    let carried = |hunk: Hunk| {
        // Each line above that is taken in tells more of the places apart.
        let (context, start) =
            (usize::from(hunk.old.is_empty())..=hunk.old.start).find_map(|context| {
                let wanted = &old_keys[hunk.old.start - context..hunk.old.end];
                let mut places =
                    copy.clone().filter(|&at| other_keys[at..copy.end].starts_with(wanted));
                let first = places.next();
                places.next().is_none().then(|| first.map(|at| (context, at)))
            })??;
        let [from, to] = [old[hunk.old.start - context], other[start]].map(indentation);
        let moved = |line: &&str| {
            line.strip_prefix(from).map_or_else(|| line.to_string(), |rest| [to, rest].concat())
        };
        Some((
            start + context..start + context + hunk.old.len(),
            new[hunk.new].iter().map(moved).collect(),
        ))
    };
    let edits: Option<Vec<LineEdit>> =
        hunks(&old_keys, &new_keys, cancel)?.into_iter().filter(is_own).map(carried).collect();
    Ok(edits.filter(|all| !all.is_empty() && all.is_sorted_by(|a, b| a.0.end <= b.0.start)))
}

fn indentation(line: &str) -> &str {
    &line[..line.len() - line.trim_start().len()]
}
