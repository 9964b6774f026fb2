//! References, highlights, and the prefix request for plug-ins.

use std::ops::Range;

use serde::Deserialize;
use serde_json::{Value, json};
use strdb::internal::query::{self, Buffers};
use strdb::internal::text::characters;
use strdb::{Matches, PrefixQuery, Query, Result};
use tower_lsp::lsp_types::{
    DocumentHighlight, DocumentHighlightKind, Location, TextDocumentPositionParams,
};

use super::documents::buffer;
use super::session::Context;
use super::symbols::declarations;

const MOST_REFERENCES: usize = 20_000;
/// How much of a line is shown on each side of a match.
const MARGIN: usize = 80;

#[derive(Deserialize)]
pub struct PrefixParams {
    prefix: String,
    limit: Option<usize>,
    #[serde(default)]
    typos: usize,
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

/// The places of a name that none of the characters which `belong` in one touches.
fn locations(context: &Context, found: &Matches, belong: impl Fn(char) -> bool) -> Vec<Location> {
    let of_line = |line: &strdb::MatchedLine| {
        let is_whole = |range: &&Range<usize>| {
            let sides = [
                bstr::decode_last_utf8(&line.text[..range.start]),
                bstr::decode_utf8(&line.text[range.end..]),
            ];
            !sides.iter().any(|(side, _)| side.is_some_and(&belong))
        };
        context
            .documents
            .locations(line, &Vec::from_iter(line.ranges.iter().filter(is_whole).cloned()))
    };
    found.lines.iter().flat_map(of_line).collect()
}

/// The places, and whether there are more.
pub fn references(
    context: &Context,
    place: &TextDocumentPositionParams,
    wants_declarations: bool,
) -> Result<Option<(Vec<Location>, bool)>> {
    let (uri, belong) = (&place.text_document.uri, context.part_of_name(&place.text_document.uri));
    let Some(word) = context.documents.word_at(place, belong) else { return Ok(None) };
    let query = Query::literal(&word.text).whole_word(true).limit(MOST_REFERENCES);
    let mut found = find_in(context, &query, &context.outsider(uri))?;
    let others = context.find(&query)?;
    found.lines.extend(others.lines);
    found.truncated |= others.truncated;
    let mut places = locations(context, &found, belong);
    if !wants_declarations {
        let declared = declarations(context, uri, word.text)?;
        places.retain(|own| !declared.contains(own));
    }
    Ok(Some((places, found.truncated)))
}

pub fn highlights(
    context: &Context,
    place: &TextDocumentPositionParams,
) -> Result<Option<Vec<DocumentHighlight>>> {
    let key = context.documents.key(&place.text_document.uri);
    let belong = context.part_of_name(&place.text_document.uri);
    let word = context.documents.word_at(place, belong);
    let Some((word, text)) = word.zip(context.documents.text(&place.text_document.uri)) else {
        return Ok(None);
    };
    let only = Buffers::from([(key, buffer(&text, ""))]);
    let found = find_in(context, &Query::literal(word.text).whole_word(true), &only)?;
    let highlight = |location: Location| DocumentHighlight {
        range: location.range,
        kind: Some(DocumentHighlightKind::TEXT),
    };
    Ok(Some(locations(context, &found, belong).into_iter().map(highlight).collect()))
}

/// The line around a match, trimmed, but never into the match.
pub fn around(line: &[u8], range: &Range<usize>) -> String {
    characters(&margins(line, range).concat()).collect()
}

/// The same in three parts, of which the match is the second.
pub fn margins<'l>(line: &'l [u8], range: &Range<usize>) -> [&'l [u8]; 3] {
    let is_inside_character = |at: &usize| line.get(*at).is_some_and(|byte| byte & 0xc0 == 0x80);
    let start = (range.start.saturating_sub(MARGIN)..range.start)
        .find(|at| !is_inside_character(at))
        .unwrap_or(range.start);
    let end = (range.end..=line.len().min(range.end + MARGIN))
        .rfind(|at| !is_inside_character(at))
        .unwrap_or(range.end);
    [
        line[start..range.start].trim_ascii_start(),
        &line[range.clone()],
        line[range.end..end].trim_ascii_end(),
    ]
}
