//! The copies in one document, and ways to jump to the others.

use serde::Deserialize;
use serde_json::{Value, json};
use strdb::internal::base::{as_bytes, as_path};
use strdb::internal::query::{self, Buffers};
use strdb::internal::report::{describe_copy, duplicates_as_json};
use strdb::internal::text::lines;
use strdb::{CloneGroup, DuplicatesQuery, Error, Occurrence, Result};
use tower_lsp::lsp_types::*;

use super::documents::{is_inside, opened_texts};
use super::finding::Reach;
use super::session::Context;

pub const SHOW_COPY: &str = "strdb.showCopy";
const MOST_LENSES: usize = 3;
pub const MOST_OTHERS: usize = 50;
/// In a file of many copies each names fewer others, so that together they name about this many.
const MOST_NAMED: usize = 2000;

#[derive(Deserialize)]
pub struct DuplicatesParams {
    uri: Option<Url>,
    #[serde(flatten)]
    reach: Reach,
}

/// A copy in the file that was asked about.
pub struct Copy {
    pub range: Range,
    pub message: String,
    /// The other copies, each with its `path:line`.
    pub others: Vec<(String, Location)>,
}

fn location(context: &Context, occurrence: &Occurrence) -> Location {
    let range = Range::new(
        Position::new(occurrence.start_line - 1, 0),
        Position::new(occurrence.end_line - 1, 0),
    );
    Location::new(context.documents.uri(occurrence.path()), range)
}

/// The places, each with its `path:line`.
pub fn named<'a>(
    context: &Context,
    places: impl Iterator<Item = &'a Occurrence>,
) -> Vec<(String, Location)> {
    let name = |own: &Occurrence| format!("{}:{}", own.path().display(), own.start_line);
    places.map(|own| (name(own), location(context, own))).collect()
}

fn groups_involving(context: &Context, key: &[u8], buffers: &Buffers) -> Result<strdb::Duplicates> {
    or_nothing(context, compare(context, |all| all.involving(as_path(key), None), buffers))
}

/// Finds the copies within the root, and those that it shares with the other folders of the workspace.
fn compare(
    context: &Context,
    narrow: impl FnOnce(DuplicatesQuery) -> DuplicatesQuery,
    buffers: &Buffers,
) -> Result<strdb::Duplicates> {
    let documents = &context.documents;
    let query = narrow(query::query_of_editor(documents.other_folders.paths()));
    let mut buffers = buffers.clone();
    buffers.extend(documents.buffers_elsewhere());
    query::duplicates(&query, (context.index, &buffers), &context.cancel)
}

/// An empty answer in place of the error for a document that cannot be compared.
pub fn or_nothing<T: Default>(context: &Context, answer: Result<T>) -> Result<T> {
    match answer {
        // It is not source, or is ignored, or lies outside the root.
        Err(Error::Invalid(_) | Error::Mistake(..) | Error::Io { .. }) => context
            .index
            .map_or(Ok(()), |index| index.check_settings())
            .map(|()| Default::default()),
        other => other,
    }
}

/// The groups with a copy in the document as it is now.
pub fn groups_of(context: &Context, uri: &Url) -> Result<Vec<CloneGroup>> {
    groups_among(context, &context.documents.key(uri), &context.buffers)
}

/// The groups that it would have a copy in if no open document had been edited.
pub fn groups_as_opened(context: &Context, key: &[u8]) -> Result<Vec<CloneGroup>> {
    let mut buffers = context.buffers.clone();
    buffers.extend(opened_texts(context.documents.open.values()));
    groups_among(context, key, &buffers)
}

fn groups_among(context: &Context, key: &[u8], buffers: &Buffers) -> Result<Vec<CloneGroup>> {
    Ok(if is_inside(key) { groups_involving(context, key, buffers)?.groups } else { Vec::new() })
}

/// One for each place of each family, unless a comment accepts it.
pub fn copies(context: &Context, uri: &Url, groups: &[CloneGroup]) -> Vec<Copy> {
    let (key, text) = (context.documents.key(uri), context.documents.text(uri).unwrap_or_default());
    let lines: Vec<_> = lines(&text).collect();
    let own = groups
        .iter()
        .flat_map(|group| &group.occurrences)
        .filter(|own| as_bytes(own.path()) == key);
    let most_others = (MOST_NAMED / own.count().max(1)).clamp(MOST_LENSES, MOST_OTHERS);
    let copy = |group: &CloneGroup, at: usize| {
        let mut range = location(context, &group.occurrences[at]).range;
        let last = lines.get(range.end.line as usize).map_or("", |line| &text[line.clone()]);
        range.end.character = context.documents.encoding.width(last.as_bytes());
        let others = group.occurrences.iter().enumerate().filter(|&(other, _)| other != at);
        Copy {
            range,
            message: describe_copy(group, at),
            others: named(context, others.map(|own| own.1).take(most_others)),
        }
    };
    let mut copies = Vec::new();
    let is_marked = |copy: &Occurrence| as_bytes(copy.path()) == key && copy.accepted.is_none();
    let families = query::families(groups);
    for group in families.iter().map(|family| &family.whole).filter(|own| !own.is_accepted()) {
        let own = (0..group.occurrences.len()).filter(|&at| is_marked(&group.occurrences[at]));
        copies.extend(own.map(|at| copy(group, at)));
    }
    copies
}

pub fn jump(title: String, location: &Location) -> Command {
    Command::new(title, SHOW_COPY.into(), Some(vec![json!(location)]))
}

pub fn lenses(context: &Context, uri: &Url) -> Result<Vec<CodeLens>> {
    let mut lenses = Vec::new();
    if !context.can_compare() {
        return Ok(lenses);
    }
    for Copy { range, others, .. } in copies(context, uri, &groups_of(context, uri)?) {
        lenses.extend(others.iter().take(MOST_LENSES).map(|(name, location)| CodeLens {
            range: Range::new(range.start, range.start),
            command: Some(jump(format!("Copy at {name}"), location)),
            data: None,
        }));
    }
    Ok(lenses)
}

/// The shape of `strdb dupes --format json`, with a `uri` beside each path.
pub fn as_json(context: &Context, params: DuplicatesParams) -> Result<Value> {
    let found = match (params.uri, params.reach.folders(context)) {
        (Some(uri), _) => {
            groups_involving(context, &context.documents.key(&uri), &context.buffers)?
        }
        (None, Some(folders)) if folders.is_empty() => Default::default(),
        (None, folders) => {
            let folders = folders.iter().flatten().map(|folder| as_path(folder));
            compare(context, |all| folders.fold(all, DuplicatesQuery::path), &context.buffers)?
        }
    };
    let mut value = duplicates_as_json(&found);
    for (at, group) in found.groups.iter().enumerate() {
        for (place, occurrence) in group.occurrences.iter().enumerate() {
            value["groups"][at]["occurrences"][place]["uri"] =
                json!(context.documents.uri(occurrence.path()));
        }
    }
    Ok(value)
}
