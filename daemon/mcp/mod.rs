//! `strdb mcp`: a Model Context Protocol server on standard input and output. It is a client of the root's
//! daemon, and is part of this program only so that `strdb` stays small.

mod page;
mod tools;

use std::sync::Arc;

use rmcp::handler::server::wrapper::Parameters;
use rmcp::model::{Implementation, ServerCapabilities, ServerConfig};
use rmcp::{ServerHandler, ServiceExt, tool, tool_handler, tool_router};
use strdb::internal::base::{AtPath, Audience};
use strdb::internal::daemons::{Places, Remote};
use strdb::{Error, Result};

use tools::{CompleteIdentifier, FindDuplicates, FindFiles, FindSimilarCode, Search};

/// The text of a reply, or of an error that the model can act on.
type Answer = std::result::Result<String, String>;

#[derive(Clone)]
struct Server(Arc<Remote>);

#[tool_router]
impl Server {
    #[tool(
        description = "Search the project's text, as it is on disk this moment. Gives matching lines by file, as `number:text`, and context as `number-text`.",
        annotations(read_only_hint = true, open_world_hint = false)
    )]
    async fn search(&self, Parameters(asked): Parameters<Search>) -> Answer {
        self.answer(|remote| asked.run(remote)).await
    }

    #[tool(
        description = "List the project's files by a glob, or by part of their paths.",
        annotations(read_only_hint = true, open_world_hint = false)
    )]
    async fn find_files(&self, Parameters(asked): Parameters<FindFiles>) -> Answer {
        self.answer(|remote| asked.run(remote)).await
    }

    #[tool(
        description = "List the identifiers that start with a prefix, the most frequent first, each with its count.",
        annotations(read_only_hint = true, open_world_hint = false)
    )]
    async fn complete_identifier(
        &self,
        Parameters(asked): Parameters<CompleteIdentifier>,
    ) -> Answer {
        self.answer(|remote| asked.run(remote)).await
    }

    #[tool(
        description = "Before adding code, find the places that hold it already, with the same names or others.",
        annotations(read_only_hint = true, open_world_hint = false)
    )]
    async fn find_similar_code(&self, Parameters(asked): Parameters<FindSimilarCode>) -> Answer {
        self.answer(|remote| asked.run(remote)).await
    }

    #[tool(
        description = "List repeated blocks of code, the most worth factoring out first. With `since`, the copies written since that git revision, and the copies that missed an edit.",
        annotations(read_only_hint = true, open_world_hint = false)
    )]
    async fn find_duplicates(&self, Parameters(asked): Parameters<FindDuplicates>) -> Answer {
        self.answer(|remote| asked.run(remote)).await
    }
}

impl Server {
    async fn answer(
        &self,
        work: impl FnOnce(&Remote) -> Result<String> + Send + 'static,
    ) -> Answer {
        let remote = self.0.clone();
        let outcome = tokio::task::spawn_blocking(move || work(&remote)).await;
        outcome
            .map_err(|panic| panic.to_string())?
            .map_err(|error| page::bounded(&error.to_string()))
    }
}

#[tool_handler]
impl ServerHandler for Server {
    fn get_info(&self) -> ServerConfig {
        let root = self.0.places.root.display();
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new("strdb", env!("CARGO_PKG_VERSION")))
            .with_instructions(format!(
                "Searches {root}. Paths are relative to it, and every answer sees all edits so far."
            ))
    }
}

pub fn serve(places: Places) -> Result<()> {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().build().at(&places.root)?;
    let failed =
        |cause: &dyn std::fmt::Display| Error::Invalid(format!("the MCP session failed: {cause}"));
    let outcome = runtime.block_on(async {
        let session = Server(Remote { audience: Audience::Agent, ..Remote::new(places) }.into())
            .serve(rmcp::transport::stdio())
            .await;
        session
            .map_err(|cause| failed(&cause))?
            .waiting()
            .await
            .map(drop)
            .map_err(|cause| failed(&cause))
    });
    // A read of standard input cannot be cancelled.
    runtime.shutdown_background();
    outcome
}
