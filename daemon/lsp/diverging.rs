//! While one copy of a block is edited: which of the others lack the edit. The documents as they were
//! opened stand to them as a commit does to the work tree under a gate.

use strdb::internal::base::as_bytes;
use strdb::internal::query::{Buffers, diverged_since};
use strdb::internal::text::lines;
use strdb::{Occurrence, Result};
use tower_lsp::lsp_types::{self as lsp, Position, Url};

use super::copies::{Copy, named, or_nothing};
use super::documents::{Document, buffer, is_inside};
use super::session::Context;

pub fn hints(context: &Context, uri: &Url) -> Result<Vec<Copy>> {
    let is_edited = |own: &&Document| is_inside(&own.key) && own.text != own.opened;
    let Some(document) = context.documents.get(uri).filter(is_edited) else {
        return Ok(Vec::new());
    };
    let edited = context.documents.open.values().filter(is_edited);
    let opened: Buffers =
        edited.map(|own| (own.key.clone(), buffer(&own.opened, &own.language))).collect();
    let mut hints = Vec::new();
    for edit in or_nothing(context, diverged_since(&opened, context.sources(), &context.cancel))? {
        for spot in edit.spots.iter().filter(|spot| as_bytes(spot.path()) == document.key) {
            let others = named(context, edit.unchanged.iter());
            let message = message(&others, edit.unchanged.len());
            hints.push(Copy { range: range_of(context, document, spot), message, others });
        }
    }
    Ok(hints)
}

fn range_of(context: &Context, document: &Document, spot: &Occurrence) -> lsp::Range {
    let last = spot.end_line - 1;
    let text = lines(&document.text).nth(last as usize).map_or("", |line| &document.text[line]);
    let end = Position::new(last, context.documents.encoding.width(text.as_bytes()));
    lsp::Range::new(Position::new(spot.start_line - 1, 0), end)
}

fn message(others: &[(String, lsp::Location)], count: usize) -> String {
    let names = Vec::from_iter(others.iter().take(3).map(|(name, _)| &name[..])).join(", ");
    match count {
        1 => format!("The copy at {names} lacks this edit"),
        2..=3 => format!("The copies at {names} lack this edit"),
        _ => format!("The copies at {names} and {} more lack this edit", count - 3),
    }
}
