//! References, highlights, and the search and prefix requests for plug-ins.

use std::ops::Range;

use serde::Deserialize;
use serde_json::{Value, json};
use strdb::internal::query::{self, Buffers};
use strdb::internal::text::{characters, is_identifier_char};
use strdb::{Case, Matches, PrefixQuery, Query, Result};
use tower_lsp::lsp_types::{
    DocumentHighlight, DocumentHighlightKind, Location, TextDocumentPositionParams,
};

use super::documents::buffer;
use super::session::Context;

const MOST_REFERENCES: usize = 20_000;
const DEFAULT_MATCHES: usize = 1000;
/// A longer line is given as the part around its match.
const LONGEST_LINE: usize = 4096;
/// How much of such a line is shown on each side of the match.
const MARGIN: usize = 80;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SearchParams {
    pattern: String,
    regex: Option<bool>,
    case_sensitive: Option<bool>,
    whole_word: Option<bool>,
    globs: Option<Vec<String>>,
    limit: Option<usize>,
}

#[derive(Deserialize)]
pub struct PrefixParams {
    prefix: String,
    limit: Option<usize>,
    #[serde(default)]
    typos: usize,
}

pub fn search(context: &Context, params: SearchParams) -> Result<Value> {
    let query = if params.regex == Some(true) {
        Query::regex(params.pattern).pcre2_if_needed(true)
    } else {
        Query::literal(params.pattern)
    };
    let case = params
        .case_sensitive
        .map_or(Case::Smart, |is| if is { Case::Sensitive } else { Case::Insensitive });
    let query = params
        .globs
        .into_iter()
        .flatten()
        .fold(query, Query::glob)
        .case(case)
        .whole_word(params.whole_word == Some(true));
    let found = match params.limit.unwrap_or(DEFAULT_MATCHES) {
        0 => context.find(&query)?,
        limit => context.find(&query.limit(limit))?,
    };
    let mut matches = Vec::new();
    for line in &found.lines {
        for (location, range) in
            context.documents.locations(line, &line.ranges).into_iter().zip(&line.ranges)
        {
            let text = match line.text.len() {
                ..=LONGEST_LINE => characters(&line.text).collect(),
                _ => around(&line.text, range),
            };
            matches.push(json!({"uri": location.uri, "range": location.range, "text": text}));
        }
    }
    Ok(json!({"matches": matches, "truncated": found.truncated, "errors": found.errors}))
}

pub fn prefix(context: &Context, params: PrefixParams) -> Result<Value> {
    let query = params
        .limit
        .into_iter()
        .fold(PrefixQuery::new(params.prefix).typos(params.typos), PrefixQuery::limit);
    Ok(json!(query::prefix(&query, context.sources(), &context.cancel)?.0))
}

/// Searches these buffers and nothing else.
pub fn find_in(context: &Context, query: &Query, buffers: &Buffers) -> Result<Matches> {
    query::find(query, (None, buffers), usize::MAX, &context.cancel)
}

fn locations(context: &Context, found: &Matches) -> Vec<Location> {
    found.lines.iter().flat_map(|line| context.documents.locations(line, &line.ranges)).collect()
}

/// The places, and whether there are more.
pub fn references(
    context: &Context,
    place: &TextDocumentPositionParams,
) -> Result<Option<(Vec<Location>, bool)>> {
    let Some(word) = context.documents.word_at(place, is_identifier_char) else { return Ok(None) };
    let query = Query::literal(word.text).whole_word(true).limit(MOST_REFERENCES);
    let mut found = find_in(context, &query, &context.outsider(&place.text_document.uri))?;
    let others = context.find(&query)?;
    found.lines.extend(others.lines);
    found.truncated |= others.truncated;
    Ok(Some((locations(context, &found), found.truncated)))
}

pub fn highlights(
    context: &Context,
    place: &TextDocumentPositionParams,
) -> Result<Option<Vec<DocumentHighlight>>> {
    let key = context.documents.key(&place.text_document.uri);
    let word = context.documents.word_at(place, is_identifier_char);
    let Some((word, text)) = word.zip(context.documents.text(&place.text_document.uri)) else {
        return Ok(None);
    };
    let only = Buffers::from([(key, buffer(&text, ""))]);
    let found = find_in(context, &Query::literal(word.text).whole_word(true), &only)?;
    let highlight = |location: Location| DocumentHighlight {
        range: location.range,
        kind: Some(DocumentHighlightKind::TEXT),
    };
    Ok(Some(locations(context, &found).into_iter().map(highlight).collect()))
}

/// The line around a match, trimmed, but never into the match.
pub fn around(line: &[u8], range: &Range<usize>) -> String {
    let is_inside_character = |at: &usize| line.get(*at).is_some_and(|byte| byte & 0xc0 == 0x80);
    let start = (range.start.saturating_sub(MARGIN)..range.start)
        .find(|at| !is_inside_character(at))
        .unwrap_or(range.start);
    let end = (range.end..=line.len().min(range.end + MARGIN))
        .rfind(|at| !is_inside_character(at))
        .unwrap_or(range.end);
    let parts = [
        line[start..range.start].trim_ascii_start(),
        &line[range.clone()],
        line[range.end..end].trim_ascii_end(),
    ];
    characters(&parts.concat()).collect()
}
