//! While one copy of a block is edited: which of the others lack the edit. The documents as they were
//! opened stand to them as a commit does to the work tree under a gate.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use strdb::internal::base::as_bytes;
use strdb::internal::query::{Diverged, carry_over, diverged_since};
use strdb::internal::text::lines;
use strdb::{Occurrence, Result};
use tower_lsp::lsp_types::{self as lsp, Position, TextEdit, Url, WorkspaceEdit};

use super::copies::{Copy, MOST_OTHERS, named, or_nothing};
use super::documents::{Document, opened_texts};
use super::session::Context;

/// An edit to the document that some copies lack.
pub struct Hint {
    pub copy: Copy,
    edit: Rc<Diverged>,
    /// The document's own copy.
    edited: Occurrence,
}

/// The same edit, to those of the copies that can take it as it is.
pub struct Remedy {
    pub title: String,
    pub edits: WorkspaceEdit,
}

/// The files that had a copy of some part of the document when it was opened, or have one now.
pub type Partners = HashSet<Vec<u8>>;

/// Without `partners`, the edits to every open document are weighed.
pub fn hints(context: &Context, uri: &Url, partners: Option<&Partners>) -> Result<Vec<Hint>> {
    let Some(document) = context.documents.get(uri).filter(|own| own.is_edited()) else {
        return Ok(Vec::new());
    };
    let bears_on_it = |own: &&Document| {
        own.key == document.key || partners.is_none_or(|all| all.contains(&own.key))
    };
    let opened = opened_texts(context.documents.open.values().filter(bears_on_it));
    let mut hints = Vec::new();
    for edit in or_nothing(context, diverged_since(&opened, context.sources(), &context.cancel))? {
        let edit = Rc::new(edit);
        let spots = edit.spots.iter().zip(&edit.changed);
        for (spot, copy) in spots.filter(|(spot, _)| as_bytes(spot.path()) == document.key) {
            let others = named(context, edit.unchanged.iter().take(MOST_OTHERS));
            let message = message(&others, edit.unchanged.len());
            hints.push(Hint {
                copy: Copy { range: range_of(context, document, spot), message, others },
                edit: edit.clone(),
                edited: copy.clone(),
            });
        }
    }
    Ok(hints)
}

/// It reads the file of each copy, so it is worked out only when an action is asked for.
pub fn remedy(context: &Context, uri: &Url, hint: &Hint) -> Result<Option<Remedy>> {
    let Some(document) = context.documents.get(uri) else { return Ok(None) };
    let edit = &*hint.edit;
    fn split(text: &str) -> Vec<&str> {
        lines(text).map(|line| &text[line]).collect()
    }
    let (old, new) = (split(&document.opened), split(&document.text));
    let (mut changes, mut mended) = (HashMap::<Url, Vec<TextEdit>>::new(), Vec::new());
    for lacking in edit.unchanged.iter().take(MOST_OTHERS) {
        let uri = context.documents.uri(lacking.path());
        let text = context.documents.text(&uri).unwrap_or_default();
        let ending = if text.contains("\r\n") { "\r\n" } else { "\n" };
        let edits = carry_over(
            (edit, &hint.edited),
            [&old, &new],
            (lacking, &split(&text)),
            &context.cancel,
        )?;
        mended.extend(edits.as_ref().map(|_| lacking));
        for (replaced, lines) in edits.into_iter().flatten() {
            let [start, end] =
                [replaced.start, replaced.end].map(|line| Position::new(line as u32, 0));
            let text = lines.into_iter().map(|line| line + ending).collect();
            changes
                .entry(uri.clone())
                .or_default()
                .push(TextEdit::new(lsp::Range::new(start, end), text));
        }
    }
    let title = match (&named(context, mended.into_iter())[..], edit.unchanged.len()) {
        ([], _) => return Ok(None),
        ([(name, _)], _) => format!("Make this edit in the copy at {name}"),
        (some, all) if some.len() == all => format!("Make this edit in the {all} other copies"),
        (some, all) => format!("Make this edit in {} of the {all} other copies", some.len()),
    };
    Ok(Some(Remedy { title, edits: WorkspaceEdit::new(changes) }))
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
