//! Which folders are served: the one where the server was started, and those that its host offers.

#![expect(
    deprecated,
    reason = "the protocol means to drop roots, but hosts have no other way to offer them"
)]

use std::path::{Path, PathBuf};
use std::time::Duration;

use rmcp::RoleServer;
use rmcp::model::{
    CallToolRequestParams, InputRequest, InputRequiredResult, ListRootsRequest, ListRootsResult,
};
use rmcp::service::RequestContext;
use strdb::internal::daemons::roots::{holds_home, is_project};
use strdb::internal::system::path::Canonical;
use tokio::sync::Mutex;
use tower_lsp::lsp_types::Url;

/// Some hosts say that they have roots, and never answer when asked for them.
const PATIENCE: Duration = Duration::from_secs(3);
/// The name of the question for roots, where it goes back in place of a result.
const QUESTION: &str = "roots";

pub struct Host {
    start: PathBuf,
    follows_host: bool,
    /// Until the host says that they have changed.
    offered: Mutex<Option<Vec<PathBuf>>>,
}

pub enum Roots {
    /// Canonical, and none lies in another.
    Known(Vec<PathBuf>),
    /// The host is to repeat its call, with the answer to this.
    Ask(InputRequiredResult),
}

impl Host {
    pub fn new(start: PathBuf, follows_host: bool) -> Self {
        Self { start, follows_host, offered: Mutex::default() }
    }

    /// The first root, if nothing that the host offers can change it.
    pub fn known_root(&self) -> Option<&Path> {
        let is_settled =
            !self.follows_host || (is_project(&self.start) && !holds_home(&self.start));
        is_settled.then_some(&self.start)
    }

    pub async fn forget_roots(&self) {
        self.offered.lock().await.take();
    }

    pub async fn roots(
        &self,
        call: &CallToolRequestParams,
        context: &RequestContext<RoleServer>,
    ) -> Roots {
        if !self.follows_host {
            return Roots::Known(vec![self.start.clone()]);
        }
        let offered = if context.client_capabilities().is_none_or(|own| own.roots.is_none()) {
            Vec::new()
        } else if context.protocol_version().is_none_or(|version| version.has_initialize()) {
            self.ask(context).await
        } else if let Some(answers) = &call.input_responses {
            folders(answers.get(QUESTION).and_then(|own| serde_json::from_value(own.clone()).ok()))
        } else {
            let question = (QUESTION.into(), InputRequest::ListRoots(ListRootsRequest::default()));
            return Roots::Ask(InputRequiredResult::from_input_requests([question].into()));
        };
        Roots::Known(self.choose(offered))
    }

    async fn ask(&self, context: &RequestContext<RoleServer>) -> Vec<PathBuf> {
        let mut offered = self.offered.lock().await;
        if offered.is_none() {
            let answer = tokio::time::timeout(PATIENCE, context.peer.list_roots()).await;
            *offered = Some(folders(answer.ok().and_then(Result::ok)));
        }
        offered.clone().unwrap_or_default()
    }

    /// A start that is no project is served only for want of anything else. The home directory never is.
    fn choose(&self, mut offered: Vec<PathBuf>) -> Vec<PathBuf> {
        offered.retain(|root| !holds_home(root));
        if self.known_root().is_some() {
            offered.retain(|root| !self.start.starts_with(root));
            offered.insert(0, self.start.clone());
        } else if offered.is_empty() && !holds_home(&self.start) {
            offered.push(self.start.clone());
        }
        let is_covered = |at: usize, root: &PathBuf| {
            offered[..at].contains(root)
                || offered.iter().any(|outer| outer != root && root.starts_with(outer))
        };
        offered
            .iter()
            .enumerate()
            .filter(|(at, root)| !is_covered(*at, root))
            .map(|(_, root)| root.clone())
            .collect()
    }
}

/// Those of the roots that are folders on this machine. Some hosts give a path in place of a URI.
fn folders(answer: Option<ListRootsResult>) -> Vec<PathBuf> {
    let folder = |uri: &str| {
        let path: PathBuf = match Path::new(uri).is_absolute() {
            true => uri.into(),
            false => {
                Url::parse(uri).ok().filter(|own| own.scheme() == "file")?.to_file_path().ok()?
            }
        };
        path.canonical().ok().filter(|own| own.is_dir())
    };
    answer.iter().flat_map(|own| &own.roots).filter_map(|root| folder(&root.uri)).collect()
}
