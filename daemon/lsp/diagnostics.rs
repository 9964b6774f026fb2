//! Duplicates as you type: diagnostics in the open documents, and the actions that go with them.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use strdb::Result;
use tower_lsp::lsp_types::*;

use super::copies::{Copy, copies, groups_of, jump};
use super::diverging::hints;
use super::documents::Document;
use super::session::{Context, Session};

/// How long after a change the diagnostics are worked out again.
const LULL: Duration = Duration::from_millis(100);
/// How often the tree is looked at, where no events tell of its changes.
const POLL: Duration = Duration::from_secs(2);
/// The rest after a round of work is this many times its length.
const REST_PER_WORK: u32 = 3;

/// For each document, its version and its diagnostics.
type Published = HashMap<Url, (i32, Vec<Diagnostic>)>;

fn findings(context: &Context, uri: &Url) -> Result<Vec<(Copy, DiagnosticSeverity)>> {
    let groups = groups_of(context, uri)?;
    let copies =
        copies(context, uri, &groups).into_iter().map(|own| (own, DiagnosticSeverity::INFORMATION));
    Ok(copies
        .chain(hints(context, uri)?.into_iter().map(|own| (own, DiagnosticSeverity::HINT)))
        .collect())
}

/// An editor that has not said that it `takes_literals` gets bare commands.
pub fn actions(
    context: &Context,
    uri: &Url,
    asked: Range,
    takes_literals: bool,
) -> Result<CodeActionResponse> {
    let is_there = |copy: &Copy| {
        copy.range.start.line <= asked.end.line && asked.start.line <= copy.range.end.line
    };
    let there = findings(context, uri)?.into_iter().map(|own| own.0).filter(is_there);
    let action = |(name, location): (String, Location)| {
        let title = format!("Go to the copy at {name}");
        let command = jump(title.clone(), &location);
        match takes_literals {
            true => CodeAction {
                command: Some(command),
                title,
                kind: Some(CodeActionKind::QUICKFIX),
                ..Default::default()
            }
            .into(),
            false => CodeActionOrCommand::Command(command),
        }
    };
    Ok(there.flat_map(|copy| copy.others).map(action).collect())
}

fn of_open_documents(context: &Context, has_related: bool) -> Result<Published> {
    let related =
        |(_, location)| DiagnosticRelatedInformation { location, message: "Another copy".into() };
    let diagnostic = |(copy, severity): (Copy, DiagnosticSeverity)| Diagnostic {
        range: copy.range,
        severity: Some(severity),
        source: Some("strdb".into()),
        message: copy.message,
        related_information: has_related.then(|| copy.others.into_iter().map(related).collect()),
        ..Default::default()
    };
    let of = |document: &Document| {
        let all = findings(context, &document.uri)?.into_iter().map(diagnostic).collect();
        Ok((document.uri.clone(), (document.version, all)))
    };
    context.documents.open.values().map(of).collect()
}

/// Keeps the diagnostics of the open files up to date, for as long as the session lasts.
pub async fn follow(session: &Session) {
    let publishes = session.offers("diagnostics");
    let refreshes =
        session.offers("codeLens") && session.editor_can("/workspace/codeLens/refreshSupport");
    let has_related = session.editor_can("/textDocument/publishDiagnostics/relatedInformation");
    let mut changes = session.service.as_ref().map(|service| service.generation.subscribe());
    let (mut published, mut rest) = (Published::new(), LULL);
    if !publishes && !refreshes {
        return;
    }
    loop {
        let is_polling =
            session.service.as_ref().is_some_and(|own| own.watcher.polling().is_some());
        tokio::select! {
            () = session.edited.notified() => {}
            Some(Ok(())) = async { Some(changes.as_mut()?.changed().await) } => {}
            () = tokio::time::sleep(POLL + 5 * rest), if is_polling && !published.is_empty() => {
                // That lists the tree, and any change comes round as news.
                let _ = session.run(|_| Ok(())).await;
                continue;
            }
        }
        tokio::time::sleep(rest).await;
        while session.is_indexing() {
            tokio::time::sleep(LULL).await;
        }
        let started = Instant::now();
        // After a failure, as at a mistake in strdb.toml, the open documents keep what they have.
        let current = session
            .run(move |context| of_open_documents(context, has_related))
            .await
            .unwrap_or_else(|_| {
                let (mut kept, documents) = (published.clone(), session.documents.lock());
                kept.retain(|uri, _| documents.open.contains_key(uri));
                kept
            });
        rest = LULL.max(REST_PER_WORK * started.elapsed());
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
