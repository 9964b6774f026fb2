//! Duplicates as you type: diagnostics in the open files, and ways to jump to the other copies.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::{Value, json};
use strdb::internal::{self, as_bytes, as_path, describe_copy, duplicates_as_json};
use strdb::{CloneGroup, DuplicatesQuery, Error, Occurrence, Result};
use tower_lsp::lsp_types::*;

use super::position::lines;
use super::session::{Context, Session};

pub const SHOW_COPY: &str = "strdb.showCopy";
/// How long after a change the diagnostics are worked out again.
const LULL: Duration = Duration::from_millis(100);
const MOST_LENSES: usize = 3;
const MOST_OTHERS: usize = 50;

#[derive(Deserialize)]
pub struct DuplicatesParams {
    uri: Option<Url>,
}

/// A copy in the file that was asked about.
struct Copy {
    range: Range,
    message: String,
    /// The other copies, each with its `path:line`.
    others: Vec<(String, Location)>,
}

fn location(context: &Context, occurrence: &Occurrence) -> Location {
    let range = Range::new(
        Position::new(occurrence.start_line - 1, 0),
        Position::new(occurrence.end_line - 1, 0),
    );
    Location::new(context.documents.uri(occurrence.path()), range)
}

fn groups_involving(context: &Context, key: &[u8]) -> Result<strdb::Duplicates> {
    match internal::duplicates(
        &DuplicatesQuery::new().involving(as_path(key), None),
        context.sources(),
        &context.cancel,
    ) {
        // It is not source, or is ignored, or lies outside the root.
        Err(Error::Invalid(_) | Error::Io { .. }) => context
            .index
            .map_or(Ok(()), |index| index.check_settings())
            .map(|()| Default::default()),
        other => other,
    }
}

fn copies(context: &Context, uri: &Url) -> Result<Vec<Copy>> {
    let key = context.documents.key(uri);
    let Some(text) = context.documents.text(&key).filter(|_| !key.starts_with(b"/")) else {
        return Ok(Vec::new());
    };
    let lines: Vec<_> = lines(&text).collect();
    let copy = |group: &CloneGroup, at: usize| {
        let mut range = location(context, &group.occurrences[at]).range;
        let last = lines.get(range.end.line as usize).map_or("", |line| &text[line.clone()]);
        range.end.character = context.documents.encoding.width(last.as_bytes());
        let others = group
            .occurrences
            .iter()
            .enumerate()
            .filter(|&(other, _)| other != at)
            .take(MOST_OTHERS);
        let others = others.map(|(_, other)| {
            (format!("{}:{}", other.path().display(), other.start_line), location(context, other))
        });
        Copy { range, message: describe_copy(group, at), others: others.collect() }
    };
    let mut copies = Vec::new();
    for group in groups_involving(context, &key)?.groups {
        let own = (0..group.occurrences.len())
            .filter(|&at| as_bytes(group.occurrences[at].path()) == key);
        copies.extend(own.map(|at| copy(&group, at)));
    }
    Ok(copies)
}

fn jump(title: String, location: &Location) -> Command {
    Command::new(title, SHOW_COPY.into(), Some(vec![json!(location)]))
}

pub fn lenses(context: &Context, uri: &Url) -> Result<Vec<CodeLens>> {
    let mut lenses = Vec::new();
    for Copy { range, others, .. } in copies(context, uri)? {
        lenses.extend(others.iter().take(MOST_LENSES).map(|(name, location)| CodeLens {
            range: Range::new(range.start, range.start),
            command: Some(jump(format!("Copy at {name}"), location)),
            data: None,
        }));
    }
    Ok(lenses)
}

pub fn actions(context: &Context, uri: &Url, asked: Range) -> Result<CodeActionResponse> {
    let is_there = |copy: &Copy| {
        copy.range.start.line <= asked.end.line && asked.start.line <= copy.range.end.line
    };
    let others = copies(context, uri)?.into_iter().filter(is_there).flat_map(|copy| copy.others);
    let action = |(name, location): (String, Location)| {
        let title = format!("Go to the copy at {name}");
        CodeAction {
            command: Some(jump(title.clone(), &location)),
            title,
            kind: Some(CodeActionKind::QUICKFIX),
            ..Default::default()
        }
        .into()
    };
    Ok(others.map(action).collect())
}

/// The shape of `strdb dupes --format json`, with a `uri` beside each path.
pub fn as_json(context: &Context, params: DuplicatesParams) -> Result<Value> {
    let found = match params.uri {
        Some(uri) => groups_involving(context, &context.documents.key(&uri))?,
        None => internal::duplicates(&DuplicatesQuery::new(), context.sources(), &context.cancel)?,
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

fn diagnostic(copy: Copy) -> Diagnostic {
    let related =
        |(_, location)| DiagnosticRelatedInformation { location, message: "Another copy".into() };
    Diagnostic {
        range: copy.range,
        severity: Some(DiagnosticSeverity::INFORMATION),
        source: Some("strdb".into()),
        message: copy.message,
        related_information: Some(copy.others.into_iter().map(related).collect()),
        ..Default::default()
    }
}

/// Keeps the diagnostics of the open files up to date, for as long as the session lasts.
pub async fn follow(session: &Session) {
    let (publishes, refreshes) = (
        session.offers("diagnostics"),
        session.offers("codeLens") && session.editor_can("/workspace/codeLens/refreshSupport"),
    );
    let mut changes = session.service.as_ref().map(|service| service.generation.subscribe());
    let mut published = HashMap::<Url, (i32, Vec<Diagnostic>)>::new();
    let mut rest = LULL;
    if !publishes && !refreshes {
        return;
    }
    loop {
        tokio::select! {
            () = session.edited.notified() => {}
            Some(Ok(())) = async { Some(changes.as_mut()?.changed().await) } => {}
        }
        tokio::time::sleep(rest).await;
        while session.is_indexing() {
            tokio::time::sleep(LULL).await;
        }
        let started = Instant::now();
        let current = session.run(|context| {
            let of = |document: &super::documents::Document| {
                let diagnostics =
                    copies(context, &document.uri)?.into_iter().map(diagnostic).collect();
                Ok((document.uri.clone(), (document.version, diagnostics)))
            };
            context.documents.open.values().map(of).collect::<Result<HashMap<_, (_, Vec<_>)>>>()
        });
        let Ok(current) = current.await else { continue };
        rest = LULL.max(3 * started.elapsed());
        let closed = published
            .keys()
            .filter(|uri| !current.contains_key(uri))
            .map(|uri| (uri.clone(), Vec::new(), None));
        let changed = current.iter().filter(|&(uri, now)| published.get(uri) != Some(now));
        let news: Vec<_> = closed
            .chain(changed.map(|(uri, (version, all))| (uri.clone(), all.clone(), Some(*version))))
            .collect();
        published = current;
        let has_news = !news.is_empty();
        for (uri, diagnostics, version) in news.into_iter().filter(|_| publishes) {
            session.editor.publish_diagnostics(uri, diagnostics, version).await;
        }
        if refreshes && has_news {
            // Not awaited here, so that an editor that never answers holds nothing up.
            let editor = session.editor.clone();
            tokio::spawn(async move {
                tokio::time::timeout(Duration::from_secs(60), editor.code_lens_refresh()).await
            });
        }
    }
}
