//! The state of one editor's session, and how a request gets a thread and a fresh index.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use parking_lot::Mutex;
use serde_json::Value;
use strdb::internal::base::Cancel;
use strdb::internal::index::{GlobalSource, LiveIndex};
use strdb::internal::query::{self, Buffers};
use strdb::internal::text::is_identifier_char;
use strdb::{Matches, Query};
use tokio::sync::Notify;
use tower_lsp::Client;
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::*;

use super::documents::{Documents, is_inside};
use crate::global_rules::Lease;
use crate::indexer;
use crate::service::Service;

/// An editor cannot scan for itself, so it waits long for clients with other ignore rules.
const LEASE_PATIENCE: Duration = Duration::from_secs(30);

pub struct Session {
    pub editor: Client,
    /// `None` with no workspace folder.
    pub service: Option<Arc<Service>>,
    /// Where the editor's global ignore file is.
    pub global_source: GlobalSource,
    pub documents: Mutex<Documents>,
    /// Those of `initialize`, as they were sent.
    pub params: OnceLock<Value>,
    /// Signalled at each change to a document.
    pub edited: Notify,
}

/// What one piece of work sees.
pub struct Context<'a> {
    pub index: Option<&'a LiveIndex>,
    pub documents: Documents,
    pub buffers: Buffers,
    pub cancel: Cancel,
}

impl Context<'_> {
    pub fn sources(&self) -> (Option<&LiveIndex>, &Buffers) {
        (self.index, &self.buffers)
    }

    pub fn find(&self, query: &Query) -> strdb::Result<Matches> {
        self.find_within(query, usize::MAX)
    }

    /// Goes through about `most_bytes` of text at most.
    pub fn find_within(&self, query: &Query, most_bytes: usize) -> strdb::Result<Matches> {
        query::find(query, self.sources(), most_bytes, &self.cancel)
    }

    /// With a mistake in strdb.toml no copies are shown. The editor is [told of that](super::news) once.
    pub fn can_compare(&self) -> bool {
        self.index.is_none_or(|index| index.check_settings().is_ok())
    }

    /// The punctuation that the names of a document may hold.
    pub fn marks_in_names(&self, uri: &Url) -> &'static str {
        let settings = self.index.map(LiveIndex::settings).unwrap_or_default();
        let language = self.documents.get(uri).map_or("", |own| &own.language);
        query::marks_in_names(&self.documents.key(uri), language, &settings)
    }

    /// Tells whether a character can be part of a name in a document.
    pub fn part_of_name(&self, uri: &Url) -> impl Fn(char) -> bool + Copy + use<> {
        let marks = self.marks_in_names(uri);
        move |c| is_identifier_char(c) || marks.contains(c)
    }

    /// The one document, if it is open and none of the root's. What is asked there counts its own text too.
    pub fn outsider(&self, uri: &Url) -> Buffers {
        let outside = self.documents.get(uri).filter(|own| !is_inside(&own.key));
        outside.map(|own| (own.key.clone(), own.buffer.clone())).into_iter().collect()
    }
}

/// Brings the catalogue up to date under the editor's ignore rules.
fn enter<'a>(service: &'a Service, global_source: &GlobalSource) -> strdb::Result<Lease<'a>> {
    let rules = global_source.read(&service.places.root);
    let lease = service.global_rules.lease(&service.index, &rules, LEASE_PATIENCE);
    let lease = lease.ok_or_else(|| {
        strdb::Error::Daemon(
            "the daemon is busy with a client that has another global ignore file".into(),
        )
    })?;
    service.sync().map(|()| lease)
}

impl Session {
    /// Every feature is on unless `initializationOptions` has `false` under its name.
    pub fn offers(&self, feature: &str) -> bool {
        self.params.get().is_none_or(|params| params["initializationOptions"][feature] != false)
    }

    /// Whether the editor declared `true` at this JSON pointer of its capabilities.
    pub fn editor_can(&self, pointer: &str) -> bool {
        self.capability(pointer).is_some_and(|declared| *declared == true)
    }

    pub fn capability(&self, pointer: &str) -> Option<&Value> {
        self.params.get()?["capabilities"].pointer(pointer)
    }

    /// Runs `work` on another thread, after the freshness barrier. Dropping the future cancels it.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Context) -> strdb::Result<T> + Send + 'static,
    ) -> Result<T> {
        let (documents, service, cancel) =
            (self.documents.lock().clone(), self.service.clone(), Cancel::default());
        let _guard = cancel.on_drop();
        let global_source = self.global_source.clone();
        let outcome = tokio::task::spawn_blocking(move || {
            let _lease =
                service.as_ref().map(|service| enter(service, &global_source)).transpose()?;
            let index = service.as_ref().map(|service| &service.index);
            work(&Context { index, buffers: documents.buffers(), documents, cancel })
        });
        outcome.await.map_err(|_| Error::internal_error())?.map_err(|error| Error {
            code: if matches!(error, strdb::Error::Invalid(_) | strdb::Error::Mistake(..)) {
                ErrorCode::InvalidParams
            } else {
                ErrorCode::InternalError
            },
            message: error.to_string().into(),
            data: None,
        })
    }

    /// Runs `work` unless the feature is off.
    pub async fn feature<T: Send + 'static>(
        &self,
        name: &str,
        work: impl FnOnce(&Context) -> strdb::Result<Option<T>> + Send + 'static,
    ) -> Result<Option<T>> {
        if self.offers(name) { self.run(work).await } else { Ok(None) }
    }

    /// Whether much of the tree is still to be stored, and is going to be.
    pub fn is_indexing(&self) -> bool {
        self.service
            .as_ref()
            .is_some_and(|service| indexer::is_catching_up(&service.index.backlog()))
    }

    /// Shows each long update through `$/progress`, for as long as the session lasts.
    pub async fn report_progress(&self) {
        let Some(service) =
            self.service.as_ref().filter(|_| self.editor_can("/window/workDoneProgress"))
        else {
            return;
        };
        let mut changes = service.generation.subscribe();
        for round in 0.. {
            if round > 0 && changes.changed().await.is_err() {
                return;
            } else if !self.is_indexing() {
                continue;
            }
            let token =
                NumberOrString::String(format!("strdb/indexing/{}/{round}", std::process::id()));
            let create = WorkDoneProgressCreateParams { token: token.clone() };
            if self.editor.send_request::<request::WorkDoneProgressCreate>(create).await.is_err() {
                return;
            }
            let send = |progress| {
                let value = ProgressParamsValue::WorkDone(progress);
                self.editor.send_notification::<notification::Progress>(ProgressParams {
                    token: token.clone(),
                    value,
                })
            };
            let begin = WorkDoneProgressBegin {
                title: "Indexing".into(),
                percentage: Some(0),
                ..Default::default()
            };
            send(WorkDoneProgress::Begin(begin)).await;
            let mut percentage = Some(0);
            while self.is_indexing() {
                let progress = indexer::progress(&service.index);
                percentage = percentage
                    .max(Some((100 * progress.done / progress.total.max(1)).min(100) as u32));
                send(WorkDoneProgress::Report(WorkDoneProgressReport {
                    percentage,
                    ..Default::default()
                }))
                .await;
                tokio::time::sleep(Duration::from_millis(250)).await;
            }
            send(WorkDoneProgress::End(WorkDoneProgressEnd::default())).await;
        }
    }
}
