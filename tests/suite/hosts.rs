//! `strdb mcp` as a host meets it, through the protocol's official client.

#![expect(deprecated, reason = "the protocol means to drop roots, and hosts still offer them")]

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Mutex;

use rmcp::model::{
    CallToolRequestParams, ClientCapabilities, ClientConfig, ListRootsResult, ProtocolVersion, Root,
};
use rmcp::service::{ClientLifecycleMode, ClientServiceExt, RequestContext, RunningService};
use rmcp::{ClientHandler, ErrorData, RoleClient};
use serde_json::{Value, json};

use crate::support::*;
use strdb::internal::system::path::Canonical;
use tokio::process::{ChildStdin, ChildStdout};

struct Host(Mutex<Vec<PathBuf>>);

impl ClientHandler for Host {
    fn get_info(&self) -> ClientConfig {
        let mut info = ClientConfig::default();
        info.capabilities = ClientCapabilities::builder().enable_roots().build();
        info
    }

    async fn list_roots(
        &self,
        _: RequestContext<RoleClient>,
    ) -> Result<ListRootsResult, ErrorData> {
        let root =
            |path: &PathBuf| Root::new(tower_lsp::lsp_types::Url::from_file_path(path).unwrap());
        Ok(ListRootsResult::new(self.0.lock().unwrap().iter().map(root).collect()))
    }
}

type Session = RunningService<RoleClient, Host>;

/// Runs `work` with a handshake, and again in the form of the protocol that has none.
fn in_each_lifecycle(
    command: impl Fn() -> Command,
    roots: &[PathBuf],
    work: impl AsyncFn(&Session),
) {
    let newest =
        ClientLifecycleMode::Discover { preferred_versions: vec![ProtocolVersion::LATEST] };
    for lifecycle in [ClientLifecycleMode::Initialize, newest] {
        let mut server = command().stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(
            async {
                let stream = (
                    ChildStdout::from_std(server.stdout.take().unwrap()).unwrap(),
                    ChildStdin::from_std(server.stdin.take().unwrap()).unwrap(),
                );
                let session = Host(roots.to_vec().into())
                    .serve_with_lifecycle(stream, lifecycle)
                    .await
                    .unwrap();
                work(&session).await;
                session.cancel().await.unwrap();
            },
        );
        assert!(server.wait().unwrap().success());
    }
}

/// The text of the reply, after `error: ` if it is one.
async fn call(session: &Session, tool: &str, arguments: Value) -> String {
    let arguments = arguments.as_object().unwrap().clone();
    let request = CallToolRequestParams::new(tool.to_owned()).with_arguments(arguments);
    let result = session.call_tool(request).await.unwrap();
    let mark = if result.is_error == Some(true) { "error: " } else { "" };
    format!("{mark}{}", result.content[0].as_text().unwrap().text)
}

#[test]
fn the_official_client_drives_every_tool() {
    let project = Project::with(&[("a.c", FUNCTION), ("b.c", FUNCTION)]).committed();
    let name = project.ok("outline a.c").split_whitespace().last().unwrap().to_owned();
    let calls = [
        (
            "search",
            json!({"pattern": "report", "limit": "1", "regex": "false", "globs": "*.c", "path": ""}),
            "a.c\n[in ",
        ),
        ("find_definition", json!({"name": name, "limit": 2.0}), "a.c:1 [function "),
        (
            "read",
            json!({"path": "a.c", "start_line": "9", "end_line": null, "symbol": ""}),
            "9:}\n",
        ),
        ("outline", json!({"path": "a.c"}), "1-9 function "),
        ("find_files", json!({"pattern": "b"}), "b.c\n"),
        ("complete_identifier", json!({"prefix": "repo"}), "report\t"),
        (
            "find_similar_code",
            json!({"code": FUNCTION, "language": ""}),
            "The project has code like this at 2 places.",
        ),
        ("find_duplicates", json!({"since": ""}), "2 exact copies"),
    ];
    in_each_lifecycle(
        || project.command("mcp"),
        &[],
        async |session| {
            let tools = session.list_all_tools().await.unwrap();
            assert!(tools.iter().map(|tool| &tool.name).eq(calls.iter().map(|call| call.0)));
            for tool in tools {
                assert_eq!(tool.annotations.unwrap().read_only_hint, Some(true));
                for argument in tool.input_schema["properties"].as_object().unwrap().values() {
                    assert!(
                        argument["type"].is_string() && argument["description"].is_string(),
                        "{argument}"
                    );
                    assert!(argument["format"].is_null());
                }
            }
            for (tool, arguments, start) in &calls {
                let reply = call(session, tool, arguments.clone()).await;
                assert!(reply.starts_with(start), "{reply}");
            }
            for (arguments, error) in [
                (json!({}), "`pattern` is needed"),
                (json!({"pattern": "a", "limit": "some"}), "`limit` must be a whole number"),
                (
                    json!({"pattern": "a", "output": "all"}),
                    r#"`output` must be one of ["lines","files","count"]"#,
                ),
                (json!({"query": "a"}), "there is no argument `query`; this tool has `pattern`, "),
            ] {
                let reply = call(session, "search", arguments).await;
                assert!(reply.starts_with(&format!("error: {error}")), "{reply}");
            }
        },
    );
}

#[test]
fn started_at_home_it_serves_the_roots_that_the_host_offers() {
    let files = [("a.c", "word\n"), ("../other one/b.c", "word\n"), ("../dwelling/c.c", "word\n")];
    let project = Project::with(&files);
    let [first, second, home] =
        ["", "../other one", "../dwelling"].map(|own| project.path(own).canonical().unwrap());
    let at_home = |arguments: &str| {
        let mut command = project.command(arguments);
        command.current_dir(&home).env("HOME", &home);
        command
    };
    let search = async |session: &Session| {
        call(session, "search", json!({"pattern": "word", "output": "files"})).await
    };
    in_each_lifecycle(
        || at_home("mcp"),
        &[first.clone(), second.clone()],
        async |session| {
            assert_eq!(search(session).await, format!("{}/b.c:1\na.c:1\n", shown(&second)));
            assert_eq!(
                call(session, "read", json!({"path": second.join("b.c")})).await,
                "1:word\n"
            );
            assert!(
                call(session, "read", json!({"path": home.join("c.c")}))
                    .await
                    .contains("outside the root")
            );

            *session.service().0.lock().unwrap() = vec![home.clone()];
            session.notify_roots_list_changed().await.unwrap();
            assert!(search(session).await.starts_with("error: there is no project to read"));
        },
    );
    let named = format!("mcp --root {}", first.display());
    in_each_lifecycle(
        || at_home(&named),
        std::slice::from_ref(&second),
        async |session| {
            assert_eq!(search(session).await, "a.c:1\n");
        },
    );
}
