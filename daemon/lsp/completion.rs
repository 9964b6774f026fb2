//! Completion: the most frequent names that start with what is typed.

use std::collections::BTreeMap;

use strdb::internal::query::{self};
use strdb::internal::text::characters;
use strdb::{PrefixQuery, Query, Result};
use tower_lsp::lsp_types::*;

use super::search::find_in;
use super::session::Context;

const MOST_COMPLETIONS: usize = 50;
/// The dictionary has no dashed names, so a search counts them, in this many matches and this much text.
const DASHED_MATCHES: usize = 5000;
const DASHED_BYTES: usize = 16 << 20;

/// Scripts without letter case, such as Chinese and Thai, are often written without spaces too.
fn may_run_on(c: char) -> bool {
    c.is_alphabetic() && !c.is_lowercase() && !c.is_uppercase()
}

pub fn complete(
    context: &Context,
    place: &TextDocumentPositionParams,
) -> Result<CompletionResponse> {
    let belong = context.part_of_name(&place.text_document.uri);
    let whole = complete_word(context, place, belong)?;
    let follows_text = context
        .documents
        .word_at(place, belong)
        .is_some_and(|word| word.typed.0.contains(may_run_on));
    match whole.items.is_empty() && follows_text {
        true => complete_word(context, place, |c| belong(c) && !may_run_on(c)),
        false => Ok(whole),
    }
    .map(Into::into)
}

fn complete_word(
    context: &Context,
    place: &TextDocumentPositionParams,
    belong: impl Fn(char) -> bool + Copy,
) -> Result<CompletionList> {
    let (uri, word) = (&place.text_document.uri, context.documents.word_at(place, belong));
    let Some(word) = word.filter(|word| !word.typed.0.is_empty()) else {
        // Incomplete, so that the editor asks again at the first letter.
        return Ok(CompletionList { is_incomplete: true, items: Vec::new() });
    };
    let (typed, range) = word.typed;
    let (mut found, is_cut) = if !context.marks_in_names(uri).is_empty() {
        dashed_names(context, uri, &typed, belong)?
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
    Ok(CompletionList { is_incomplete, items })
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
fn dashed_names(
    context: &Context,
    uri: &Url,
    typed: &str,
    belong: impl Fn(char) -> bool + Copy,
) -> Result<(Vec<(String, u64)>, bool)> {
    let query = Query::literal(typed).limit(DASHED_MATCHES);
    let both = [
        find_in(context, &query, &context.outsider(uri))?,
        context.find_within(&query, DASHED_BYTES)?,
    ];
    let mut counts = BTreeMap::<String, u64>::new();
    for line in both.iter().flat_map(|found| &found.lines) {
        for range in &line.ranges {
            if !bstr::decode_last_utf8(&line.text[..range.start]).0.is_some_and(belong) {
                // A minified line is long, and no name is.
                let rest = &line.text[range.start..line.text.len().min(range.end + 256)];
                *counts
                    .entry(characters(rest).take_while(|&c| belong(c)).collect())
                    .or_default() += 1;
            }
        }
    }
    let mut all = Vec::from_iter(counts);
    all.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    Ok((all, both.iter().any(|found| found.truncated)))
}
