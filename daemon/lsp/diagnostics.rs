//! Duplicates as you type: diagnostics in the open documents, and the actions that go with them.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use strdb::internal::base::as_bytes;
use strdb::internal::query::Buffer;
use strdb::{CloneGroup, Result};
use tower_lsp::lsp_types::*;

use super::copies::{Copy, copies, groups_as_opened, groups_of, jump};
use super::diverging::{Partners, hints, remedy};
use super::documents::Document;
use super::news::POLL;
use super::session::{Context, Session};

/// How long after a change the diagnostics are worked out again.
const LULL: Duration = Duration::from_millis(100);
/// The rest after a round of work is this many times its length.
const REST_PER_WORK: u32 = 3;

/// For each document, its version and its diagnostics.
type Published = HashMap<Url, (i32, Arc<[Diagnostic]>)>;

/// What is known of the open documents. After an edit, only that document and those that share code with it
/// are compared again.
#[derive(Default)]
struct Findings {
    /// Those of the tree and of the other folders when they were made.
    generation: Option<(u64, u64)>,
    documents: HashMap<Url, Found>,
}

struct Found {
    key: Vec<u8>,
    buffer: Arc<Buffer>,
    diagnostics: Arc<[Diagnostic]>,
    partners: Partners,
}

/// An editor that has not said that it `takes_literals` gets bare commands, and no edits.
pub fn actions(
    context: &Context,
    uri: &Url,
    asked: Range,
    takes_literals: bool,
) -> Result<CodeActionResponse> {
    if !context.can_compare() {
        return Ok(Vec::new());
    }
    let is_there = |copy: &Copy| {
        copy.range.start.line <= asked.end.line && asked.start.line <= copy.range.end.line
    };
    let fix = |title: String| CodeAction {
        title,
        kind: Some(CodeActionKind::QUICKFIX),
        ..Default::default()
    };
    let (mut actions, mut there) = (Vec::new(), copies(context, uri, &groups_of(context, uri)?));
    for hint in hints(context, uri, None)?.into_iter().filter(|hint| is_there(&hint.copy)) {
        if takes_literals && let Some(edit) = remedy(context, uri, &hint)? {
            actions.push(CodeAction { edit: Some(edit.edits), ..fix(edit.title) }.into());
        }
        there.push(hint.copy);
    }
    for (name, location) in there.into_iter().filter(is_there).flat_map(|copy| copy.others) {
        let command = jump(format!("Go to the copy at {name}"), &location);
        actions.push(match takes_literals {
            true => CodeAction { command: Some(command.clone()), ..fix(command.title) }.into(),
            false => CodeActionOrCommand::Command(command),
        });
    }
    Ok(actions)
}

impl Findings {
    fn update(&mut self, context: &Context, has_related: bool) -> Result<Published> {
        let (documents, open) = (&context.documents, &context.documents.open);
        let generation =
            context.index.map(|index| (index.generation(), documents.other_folders.generation));
        let is_stale = |own: &Document, known: &Self| {
            known
                .documents
                .get(&own.uri)
                .is_none_or(|found| !Arc::ptr_eq(&found.buffer, &own.buffer))
        };
        let (changed, rest): (Vec<_>, Vec<_>) =
            open.values().partition(|own| generation != self.generation || is_stale(own, self));
        // A document that is closed unsaved goes back to what the disk has, which may be a copy of anything.
        let closed = Vec::from_iter(self.documents.extract_if(|uri, _| !open.contains_key(uri)));
        // Only its own root knows what a document in another folder shares code with.
        let affects_all =
            !closed.is_empty() || changed.iter().any(|own| documents.is_in_other_folder(own));
        let mut touched = Partners::new();
        // Should this fail half way, all is done again.
        self.generation = None;
        for document in changed {
            touched.extend(self.compare(context, document, has_related)?.iter().cloned());
        }
        for document in rest.into_iter().filter(|own| affects_all || touched.contains(&own.key)) {
            self.compare(context, document, has_related)?;
        }
        self.generation = generation;
        let of = |own: &Document| {
            (own.uri.clone(), (own.version, self.documents[&own.uri].diagnostics.clone()))
        };
        Ok(open.values().map(of).collect())
    }

    /// Returns the document's partners.
    fn compare(
        &mut self,
        context: &Context,
        document: &Document,
        has_related: bool,
    ) -> Result<&Partners> {
        let Document { uri, key, buffer, .. } = document;
        let diagnostic = |copy: Copy, severity, code: &str| {
            let related = |(_, location)| DiagnosticRelatedInformation {
                location,
                message: "Another copy".into(),
            };
            Diagnostic {
                range: copy.range,
                severity: Some(severity),
                code: Some(NumberOrString::String(code.into())),
                source: Some("strdb".into()),
                message: copy.message,
                related_information: has_related
                    .then(|| copy.others.into_iter().map(related).collect()),
                ..Default::default()
            }
        };
        let mut partners =
            self.documents.get(uri).map(|found| found.partners.clone()).unwrap_or_default();
        // A document is its own partner from its first comparison on.
        if context.can_compare() && partners.insert(key.clone()) && document.is_edited() {
            partners.extend(files_in(&groups_as_opened(context, key)?));
        }
        partners.extend(
            self.documents
                .values()
                .filter(|own| own.key != *key && own.partners.contains(key))
                .map(|own| own.key.clone()),
        );
        let mut diagnostics = Vec::new();
        if context.can_compare() {
            let groups = groups_of(context, uri)?;
            partners.extend(files_in(&groups));
            let copies = copies(context, uri, &groups).into_iter();
            diagnostics.extend(
                copies.map(|copy| diagnostic(copy, DiagnosticSeverity::INFORMATION, "copy")),
            );
            let hints = hints(context, uri, Some(&partners))?.into_iter();
            diagnostics.extend(
                hints.map(|hint| diagnostic(hint.copy, DiagnosticSeverity::HINT, "diverged")),
            );
        }
        let found = Found {
            key: key.clone(),
            buffer: buffer.clone(),
            diagnostics: diagnostics.into(),
            partners,
        };
        Ok(&self.documents.entry(uri.clone()).insert_entry(found).into_mut().partners)
    }
}

fn files_in(groups: &[CloneGroup]) -> impl Iterator<Item = Vec<u8>> {
    groups.iter().flat_map(|group| &group.occurrences).map(|own| as_bytes(own.path()).to_vec())
}

/// Keeps the diagnostics of the open files up to date, for as long as the session lasts.
pub async fn follow(session: &Session) {
    let publishes = session.offers("diagnostics");
    let refreshes =
        session.offers("codeLens") && session.editor_can("/workspace/codeLens/refreshSupport");
    let has_related = session.editor_can("/textDocument/publishDiagnostics/relatedInformation");
    let mut changes = session.service.as_ref().map(|service| service.generation.subscribe());
    let (mut published, mut rest) = (Published::new(), LULL);
    let findings = Arc::new(Mutex::new(Findings::default()));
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
        let findings = findings.clone();
        // After a failure, the open documents keep what they have.
        let current = session
            .run(move |context| findings.lock().update(context, has_related))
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
            .chain(changed.map(|(uri, (version, all))| (uri.clone(), all.to_vec(), Some(*version))))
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

#[test]
fn an_edit_before_the_first_comparison_finds_the_old_partners_and_no_others() {
    let uri = |name: &str| Url::parse(&format!("untitled:{name}.c")).unwrap();
    let mut documents = super::documents::Documents::of_root("/".into());
    let function = include_str!("../../fixtures/function.c");
    for (name, text) in [("edited", function), ("twin", function), ("other", "int other;\n")] {
        documents.add(TextDocumentItem::new(uri(name), "c".into(), 1, text.into()));
    }
    let text = function.replace("* 3", "* 4");
    let change = TextDocumentContentChangeEvent { range: None, range_length: None, text };
    documents.change(&uri("edited"), 2, vec![change]);
    let (buffers, cancel) = (documents.buffers(), Default::default());
    let context = Context { index: None, documents, buffers, cancel };

    let mut findings = Findings::default();
    findings.update(&context, false).unwrap();
    let keys = ["edited", "twin"].map(|name| context.documents.key(&uri(name)));
    assert_eq!(findings.documents[&uri("edited")].partners, Partners::from(keys));
}
