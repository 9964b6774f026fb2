//! `strdb mcp`: a Model Context Protocol server on standard input and output. It is a client of each root's
//! daemon, and is part of this program only so that `strdb` stays small.

mod arguments;
mod cursor;
mod host;
mod names;
mod reply;
mod tools;
mod workspace;

use std::path::PathBuf;

use rmcp::model::{
    CallToolRequestParams, CallToolResponse, CallToolResult, ContentBlock, Implementation,
    ListToolsResult, PaginatedRequestParams, ServerCapabilities, ServerConfig,
};
use rmcp::service::{NotificationContext, RequestContext};
use rmcp::{ErrorData, RoleServer, ServerHandler, ServiceExt};
use strdb::internal::base::{AtPath, Cancel};
use strdb::{Error, Result};

use host::{Host, Roots};
use tools::Entry;
use workspace::Workspace;

const INSTRUCTIONS: &str = "Reads a project's code, as it is on disk this moment. Paths are relative to its root. \
    Start from `find_definition` or `search`, and `read` symbols rather than whole files.";

struct Server {
    host: Host,
    tools: Vec<Entry>,
}

impl ServerHandler for Server {
    fn get_info(&self) -> ServerConfig {
        let root =
            self.host.known_root().map(|root| format!(" The root is {}.", names::shown(root)));
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new("strdb", env!("CARGO_PKG_VERSION")))
            .with_instructions(format!("{INSTRUCTIONS}{}", root.unwrap_or_default()))
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        Ok(ListToolsResult::with_all_items(self.tools.iter().map(|own| own.tool.clone()).collect()))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let Some(entry) = self.tools.iter().find(|own| own.tool.name == request.name) else {
            let cause = reply::bounded(&format!("there is no tool `{}`", request.name));
            return Err(ErrorData::invalid_params(cause, None));
        };
        let roots = match self.host.roots(&request, &context).await {
            Roots::Known(roots) => roots,
            Roots::Ask(question) => return Ok(question.into()),
        };
        let (cancel, run) = (Cancel::default(), entry.run);
        let _ends_with_the_call = cancel.on_drop();
        let given =
            arguments::as_meant(request.arguments.unwrap_or_default(), &entry.tool.input_schema);
        let work =
            tokio::task::spawn_blocking(move || run(given?, &Workspace::new(roots, cancel)?));
        let outcome = tokio::select! {
            done = work => done.map_err(|panic| ErrorData::internal_error(panic.to_string(), None))?,
            () = context.ct.cancelled() => Err(Error::Cancelled),
        };
        Ok(match outcome {
            Ok(text) => CallToolResult::success(vec![ContentBlock::text(text)]),
            Err(error) => {
                CallToolResult::error(vec![ContentBlock::text(reply::bounded(&error.to_string()))])
            }
        }
        .into())
    }

    async fn on_roots_list_changed(&self, _: NotificationContext<RoleServer>) {
        self.host.forget_roots().await;
    }
}

/// Serves the canonical folder `root`; and if `follows_host`, the roots that the host offers.
pub fn serve(root: PathBuf, follows_host: bool) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().at(&root)?;
    let failed =
        |cause: &dyn std::fmt::Display| Error::Invalid(format!("the MCP session failed: {cause}"));
    let server = Server { host: Host::new(root, follows_host), tools: tools::all() };
    let outcome = runtime.block_on(async {
        let session =
            server.serve(rmcp::transport::stdio()).await.map_err(|cause| failed(&cause))?;
        session.waiting().await.map(drop).map_err(|cause| failed(&cause))
    });
    // A read of standard input cannot be cancelled.
    runtime.shutdown_background();
    outcome
}
