//! While one copy of a block is edited: which of the others lack the edit.
//!
//! The blocks are those of the documents as they were opened. Another copy of such a block lacks an edit
//! in it if that copy was not edited too, and no group joins the two places any more.

use std::ops::Range;

use imara_diff::{Algorithm, Diff, Hunk, InternedInput};
use strdb::internal::base::as_bytes;
use strdb::internal::text::lines;
use strdb::{CloneGroup, Occurrence, Result};
use tower_lsp::lsp_types::{self as lsp, Position, Url};

use super::copies::{Copy, groups_involving, named};
use super::documents::{Document, buffer, is_inside};
use super::session::Context;

/// From 0.
fn lines_of(place: &Occurrence) -> Range<u32> {
    place.start_line - 1..place.end_line
}

fn edits(document: &Document) -> Vec<Hunk> {
    let input = InternedInput::new(&*document.opened, &*document.text);
    let mut diff = Diff::compute(Algorithm::Histogram, &input);
    diff.postprocess_lines(&input);
    diff.hunks().collect()
}

/// Whether an edit changes a small part of the block. One that takes over a third does away with the copy.
fn is_within(edit: &Hunk, block: &Range<u32>) -> bool {
    let Range { start, end } = edit.before;
    let changed = end.min(block.end).saturating_sub(start.max(block.start));
    start < block.end && block.start < end && 3 * changed <= block.end - block.start
}

/// Whether one of `groups` holds both `other` and a block around an edit of the document `key`.
fn still_joins(groups: &[CloneGroup], key: &[u8], edit: &Hunk, other: &Occurrence) -> bool {
    let has_edit = |own: &Occurrence| {
        as_bytes(own.path()) == key
            && lines_of(own).start < edit.after.start.max(1)
            && edit.after.end < lines_of(own).end
    };
    let meets = |own: &Occurrence| {
        own.path() == other.path()
            && own.start_line <= other.end_line
            && other.start_line <= own.end_line
    };
    let mut places = groups.iter().map(|group| &group.occurrences);
    places.any(|places| places.iter().any(has_edit) && places.iter().any(meets))
}

/// `now` are the document's groups as it is.
pub fn hints(context: &Context, uri: &Url, now: &[CloneGroup]) -> Result<Vec<Copy>> {
    let is_edited = |own: &&Document| is_inside(&own.key) && own.text != own.opened;
    let Some(document) = context.documents.get(uri).filter(is_edited) else {
        return Ok(Vec::new());
    };
    let mut opened = context.buffers.clone();
    opened.insert(document.key.clone(), buffer(&document.opened, &document.language));
    let (edits, mut hints) = (edits(document), Vec::<Copy>::new());
    let is_own = |place: &&Occurrence| as_bytes(place.path()) == document.key;
    // Where a place of the text as it was opened is now, and whether it was edited too.
    let moved = |place: &Occurrence| {
        let own = edits.iter().filter(|_| is_own(&place));
        let above = own.clone().filter(|edit| edit.before.end < place.start_line);
        let shift = above.map(|edit| edit.after.len() as i32 - edit.before.len() as i32).sum();
        let mut now = place.clone();
        now.start_line = place.start_line.saturating_add_signed(shift).max(1);
        now.end_line = place.end_line.saturating_add_signed(shift).max(now.start_line);
        let block = lines_of(place);
        (
            now,
            own.clone().any(|edit| edit.before.start < block.end && block.start < edit.before.end),
        )
    };
    for group in groups_involving(context, &document.key, &opened)?.groups {
        for block in group.occurrences.iter().filter(is_own) {
            let Some(edit) = edits.iter().find(|edit| is_within(edit, &lines_of(block))) else {
                continue;
            };
            let others = group.occurrences.iter().filter(|&other| other != block).map(moved);
            let lacking: Vec<_> = others
                .filter(|(other, is_edited)| {
                    !is_edited && !still_joins(now, &document.key, edit, other)
                })
                .map(|own| own.0)
                .collect();
            let range = range_of(context, document, edit);
            if !lacking.is_empty() && hints.iter().all(|hint| hint.range != range) {
                let others = named(context, lacking.iter());
                hints.push(Copy { range, message: message(&others, lacking.len()), others });
            }
        }
    }
    Ok(hints)
}

fn range_of(context: &Context, document: &Document, edit: &Hunk) -> lsp::Range {
    let last = edit.after.start.max(edit.after.end.saturating_sub(1));
    let text = lines(&document.text).nth(last as usize).map_or("", |line| &document.text[line]);
    let end = Position::new(last, context.documents.encoding.width(text.as_bytes()));
    lsp::Range::new(Position::new(edit.after.start, 0), end)
}

fn message(others: &[(String, lsp::Location)], count: usize) -> String {
    let names = Vec::from_iter(others.iter().take(3).map(|(name, _)| &name[..])).join(", ");
    match count {
        1 => format!("The copy at {names} lacks this edit"),
        2..=3 => format!("The copies at {names} lack this edit"),
        _ => format!("The copies at {names} and {} more lack this edit", count - 3),
    }
}
