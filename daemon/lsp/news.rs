//! Tells the editor that the tree has changed, and of any mistake in strdb.toml.

use std::time::Duration;

use serde_json::{Value, json};
use strdb::internal::index::LiveIndex;
use strdb::internal::query::check_references;
use tower_lsp::lsp_types::MessageType;
use tower_lsp::lsp_types::notification::Notification;

use super::session::Session;

/// Changes that come this close together are told once.
const LULL: Duration = Duration::from_millis(100);
/// How often the tree is looked at, where no events tell of its changes.
pub const POLL: Duration = Duration::from_secs(2);

enum Changed {}

impl Notification for Changed {
    type Params = Value;
    const METHOD: &str = "strdb/changed";
}

/// Goes on for as long as the session lasts.
pub async fn follow(session: &Session) {
    let Some(service) = &session.service else { return };
    let is_asked_for =
        session.params.get().is_some_and(|own| own["initializationOptions"]["changed"] == true);
    // The bridge passes the news on to the roots of the other folders.
    let is_wanted = || is_asked_for || session.documents.lock().other_folders.generation > 0;
    let check = |index: &LiveIndex| index.check_settings().and_then(|()| check_references(index));
    let (mut changes, mut told) = (service.generation.subscribe(), None);
    loop {
        let checked = session.run(move |context| Ok(context.index.map(check))).await;
        changes.mark_unchanged();
        let mistake =
            checked.ok().flatten().and_then(Result::err).map(|own| in_one_line(&own.to_string()));
        if let Some(mistake) = mistake.as_ref().filter(|&own| told.as_ref() != Some(own)) {
            session.editor.show_message(MessageType::ERROR, mistake).await;
        }
        told = mistake;
        if is_wanted() {
            let root = session.documents.lock().uri("".as_ref());
            session
                .editor
                .send_notification::<Changed>(json!({"root": root, "mistake": told}))
                .await;
        }
        while !changes.has_changed().unwrap_or(true) {
            let waited = tokio::time::timeout(POLL, changes.changed()).await;
            match waited {
                Ok(Ok(())) => break,
                Ok(Err(_)) => return,
                // That lists the tree, and any change comes round as news.
                Err(_) if is_wanted() && service.watcher.polling().is_some() => {
                    drop(session.run(|_| Ok(())).await)
                }
                Err(_) => {}
            }
        }
        tokio::time::sleep(LULL).await;
    }
}

/// An editor shows a message on one line, where a drawing that points at the mistake makes no sense.
fn in_one_line(message: &str) -> String {
    let words = message.lines().map(|line| match line.split_once(" |") {
        Some((gutter, quoted)) if gutter.trim().bytes().all(|byte| byte.is_ascii_digit()) => {
            quoted.trim_matches([' ', '^'])
        }
        _ => line,
    });
    Vec::from_iter(words.filter(|part| !part.is_empty())).join(": ")
}
