//! Completion: the most frequent names that start with what is typed.

use std::collections::BTreeMap;

use strdb::internal::query::{self};
use strdb::internal::text::{characters, is_identifier_char};
use strdb::{PrefixQuery, Query, Result};
use tower_lsp::lsp_types::*;

use super::search::find_in;
use super::session::Context;

const MOST_COMPLETIONS: usize = 50;
/// The dictionary has no dashed names, so a search counts them, in this many matches and this much text.
const DASHED_MATCHES: usize = 5000;
const DASHED_BYTES: usize = 16 << 20;

fn is_dashed_char(c: char) -> bool {
    c == '-' || is_identifier_char(c)
}

pub fn complete(
    context: &Context,
    place: &TextDocumentPositionParams,
) -> Result<CompletionResponse> {
    let uri = &place.text_document.uri;
    let settings = context.index.map(|index| index.settings()).unwrap_or_default();
    let is_dashed = context
        .documents
        .get(uri)
        .is_some_and(|own| query::has_dashed_names(&own.key, &own.language, &settings));
    let word = context
        .documents
        .word_at(place, if is_dashed { is_dashed_char } else { is_identifier_char });
    let Some(word) = word.filter(|word| !word.typed.0.is_empty()) else {
        // Incomplete, so that the editor asks again at the first letter.
        return Ok(CompletionList { is_incomplete: true, items: Vec::new() }.into());
    };
    let (typed, range) = word.typed;
    let (mut found, is_cut) = if is_dashed {
        dashed_names(context, uri, &typed)?
    } else {
        (identifiers(context, uri, typed)?, false)
    };
    // The word that is being typed is no suggestion, unless it also occurs elsewhere.
    found.retain(|(name, count)| *count > 1 || *name != word.text);
    let is_incomplete = is_cut || found.len() > MOST_COMPLETIONS;
    let item = |(rank, (name, count)): (usize, (String, u64))| CompletionItem {
        label: name.clone(),
        kind: Some(CompletionItemKind::TEXT),
        detail: Some(format!("{count}×")),
        sort_text: Some(format!("{rank:03}")),
        text_edit: Some(TextEdit::new(range, name).into()),
        ..Default::default()
    };
    let items = found.into_iter().take(MOST_COMPLETIONS).enumerate().map(item).collect();
    Ok(CompletionList { is_incomplete, items }.into())
}

/// In a document outside the root, its own come first.
fn identifiers(context: &Context, uri: &Url, typed: String) -> Result<Vec<(String, u64)>> {
    let query = PrefixQuery::new(typed).limit(MOST_COMPLETIONS + 2);
    let mut all = Vec::<(String, u64)>::new();
    for sources in [(None, &context.outsider(uri)), context.sources()] {
        for found in query::prefix(&query, sources, &context.cancel)?.0 {
            match all.iter_mut().find(|(name, _)| *name == found.identifier) {
                Some((_, count)) => *count += found.count,
                None => all.push((found.identifier, found.count)),
            }
        }
    }
    Ok(all)
}

/// Also returns whether there may be more.
fn dashed_names(context: &Context, uri: &Url, typed: &str) -> Result<(Vec<(String, u64)>, bool)> {
    let query = Query::literal(typed).limit(DASHED_MATCHES);
    let both = [
        find_in(context, &query, &context.outsider(uri))?,
        context.find_within(&query, DASHED_BYTES)?,
    ];
    let mut counts = BTreeMap::<String, u64>::new();
    for line in both.iter().flat_map(|found| &found.lines) {
        for range in &line.ranges {
            if !bstr::decode_last_utf8(&line.text[..range.start]).0.is_some_and(is_dashed_char) {
                // A minified line is long, and no name is.
                let rest = &line.text[range.start..line.text.len().min(range.end + 256)];
                *counts
                    .entry(characters(rest).take_while(|&c| is_dashed_char(c)).collect())
                    .or_default() += 1;
            }
        }
    }
    let mut all = Vec::from_iter(counts);
    all.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    Ok((all, both.iter().any(|found| found.truncated)))
}
