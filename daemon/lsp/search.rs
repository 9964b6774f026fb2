//! References, highlights, completion, and the search and prefix requests for plug-ins.

use serde::Deserialize;
use serde_json::{Value, json};
use strdb::internal::{self, Buffers};
use strdb::{Case, Matches, PrefixQuery, Query, Result};
use tower_lsp::lsp_types::*;

use super::documents::buffer;
use super::position::characters;
use super::session::Context;

const MOST_REFERENCES: usize = 20_000;
const MOST_COMPLETIONS: usize = 50;
const DEFAULT_MATCHES: usize = 1000;
/// A longer line is given as the part around its match.
const LONGEST_LINE: usize = 4096;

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

pub fn find(context: &Context, query: &Query) -> Result<Matches> {
    internal::find(query, context.sources(), usize::MAX, &context.cancel)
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
        0 => find(context, &query)?,
        limit => find(context, &query.limit(limit))?,
    };
    let mut matches = Vec::new();
    for line in &found.lines {
        for (location, range) in
            context.documents.locations(line, &line.ranges).into_iter().zip(&line.ranges)
        {
            let text = match line.text.len() {
                ..=LONGEST_LINE => characters(&line.text).collect(),
                _ => super::symbols::around(&line.text, range),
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
    Ok(json!(internal::prefix(&query, context.sources(), &context.cancel)?.found))
}

fn locations(context: &Context, found: &Matches) -> Vec<Location> {
    found.lines.iter().flat_map(|line| context.documents.locations(line, &line.ranges)).collect()
}

/// The places, and whether there are more.
pub fn references(
    context: &Context,
    place: &TextDocumentPositionParams,
) -> Result<Option<(Vec<Location>, bool)>> {
    let Some(word) = context.documents.word_at(place) else { return Ok(None) };
    let found = find(context, &Query::literal(word.text).whole_word(true).limit(MOST_REFERENCES))?;
    Ok(Some((locations(context, &found), found.truncated)))
}

pub fn highlights(
    context: &Context,
    place: &TextDocumentPositionParams,
) -> Result<Option<Vec<DocumentHighlight>>> {
    let key = context.documents.key(&place.text_document.uri);
    let Some((word, text)) = context.documents.word_at(place).zip(context.documents.text(&key))
    else {
        return Ok(None);
    };
    let only = Buffers::from([(key, buffer(&text))]);
    let found = internal::find(
        &Query::literal(word.text).whole_word(true),
        (None, &only),
        usize::MAX,
        &context.cancel,
    )?;
    let highlight = |location: Location| DocumentHighlight {
        range: location.range,
        kind: Some(DocumentHighlightKind::TEXT),
    };
    Ok(Some(locations(context, &found).into_iter().map(highlight).collect()))
}

pub fn complete(
    context: &Context,
    place: &TextDocumentPositionParams,
) -> Result<CompletionResponse> {
    let Some(word) = context.documents.word_at(place).filter(|word| !word.typed.0.is_empty())
    else {
        // Incomplete, so that the editor asks again at the first letter.
        return Ok(CompletionList { is_incomplete: true, items: Vec::new() }.into());
    };
    let (typed, range) = word.typed;
    let mut found = internal::prefix(
        &PrefixQuery::new(typed).limit(MOST_COMPLETIONS + 2),
        context.sources(),
        &context.cancel,
    )?
    .found;
    // The word that is being typed is no suggestion, unless it also occurs elsewhere.
    found.retain(|other| other.count > 1 || other.identifier != word.text);
    let items =
        found.iter().take(MOST_COMPLETIONS).enumerate().map(|(rank, found)| CompletionItem {
            label: found.identifier.clone(),
            kind: Some(CompletionItemKind::TEXT),
            detail: Some(format!("{}×", found.count)),
            sort_text: Some(format!("{rank:03}")),
            text_edit: Some(TextEdit::new(range, found.identifier.clone()).into()),
            ..Default::default()
        });
    Ok(CompletionList { is_incomplete: found.len() > MOST_COMPLETIONS, items: items.collect() }
        .into())
}
