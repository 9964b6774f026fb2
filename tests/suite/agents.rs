//! `dupes --like`, and the Model Context Protocol.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::support::*;

#[test]
fn like_says_where_a_text_is_already() {
    let project = Project::with(&[
        ("a.c", FUNCTION),
        ("strdb.toml", ""),
        ("../draft.txt", FUNCTION),
        ("../a.c", FUNCTION),
    ]);
    project.write("../renamed.c", FUNCTION.replace("report", "tell"));
    project.write("../twice.c", FUNCTION.replace('+', "-").replace('(', "((").repeat(2));
    project.write("../short.c", "int x;\n");
    for _ in ["read", "stored"] {
        assert_eq!(project.groups("--like ../a.c"), ["../a.c:1-9 a.c:1-9"]);
        assert_eq!(
            project.groups("--like ../draft.txt --language c"),
            ["../draft.txt:1-9 a.c:1-9"]
        );
        assert_eq!(
            project.groups("--like ../renamed.c --ignore-identifiers"),
            ["../renamed.c:1-9 a.c:1-9"]
        );
        assert_eq!(
            [project.groups("--like a.c").len(), project.groups("--like ../twice.c").len()],
            [0, 0]
        );
        let piped = project.script("strdb dupes --format json --like - < a.c").json();
        assert_eq!(piped["groups"][0]["occurrences"][0]["path"], "-");
        project.ok("index");
    }
    assert!(project.run("dupes --like ../short.c").err.contains("has 3 tokens"));
    project.run("dupes --like ../none").fails_naming("none");
    project.run("dupes --like a.c --language klingon").fails_naming("klingon");
}

struct Agent(Child, BufReader<ChildStdout>);

impl Agent {
    fn start(project: &Project) -> Self {
        let mut server =
            project.command("mcp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        let mut agent = Self(server, output);
        let client = json!({"name": "test", "version": "1"});
        agent.ask(
            "initialize",
            json!({"protocolVersion": "2025-06-18", "capabilities": {}, "clientInfo": client}),
        );
        agent.send(json!({"jsonrpc": "2.0", "method": "notifications/initialized"}));
        agent
    }

    fn send(&mut self, message: Value) {
        writeln!(self.0.stdin.as_mut().unwrap(), "{message}").unwrap();
    }

    fn ask(&mut self, method: &str, params: Value) -> Value {
        self.send(json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}));
        let mut line = String::new();
        self.1.read_line(&mut line).unwrap();
        serde_json::from_str::<Value>(&line).unwrap()["result"].take()
    }

    /// The text of the reply, after `error: ` if it is one.
    fn call(&mut self, tool: &str, arguments: Value) -> String {
        let result = self.ask("tools/call", json!({"name": tool, "arguments": arguments}));
        let text = result["content"][0]["text"].as_str().unwrap();
        assert!(text.len() <= 40_000);
        format!("{}{text}", if result["isError"] == true { "error: " } else { "" })
    }
}

impl Drop for Agent {
    fn drop(&mut self) {
        self.0.stdin.take();
        let _ = self.0.wait();
    }
}

#[test]
fn an_agent_searches_a_page_at_a_time() {
    let project = Project::with(&[
        ("a.c", "one\nword 1\ntwo\nthree\nfour\nword 2\n"),
        ("src/B.rs", "Word 3\n"),
    ])
    .committed();
    let mut agent = Agent::start(&project);
    let tools = agent.ask("tools/list", json!({}))["tools"].take();
    let tools = tools.as_array().unwrap();
    assert!(
        tools.len() == 5 && tools.iter().all(|tool| tool["annotations"]["readOnlyHint"] == true)
    );
    let cut = |cursor| format!("[cut; for more, call again with cursor \"{cursor}\"]\n");
    for (tool, arguments, expected) in [
        (
            "search",
            json!({"pattern": "word"}),
            "a.c\n2:word 1\n6:word 2\nsrc/B.rs\n1:Word 3\n".into(),
        ),
        (
            "search",
            json!({"pattern": "word", "context": 1, "limit": 1}),
            format!("a.c\n1-one\n2:word 1\n3-two\n{}", cut(1)),
        ),
        (
            "search",
            json!({"pattern": "word", "context": 1, "limit": 1, "cursor": "1"}),
            format!("a.c\n5-four\n6:word 2\n{}", cut(2)),
        ),
        (
            "search",
            json!({"pattern": "ord(?= 3)", "regex": true, "globs": ["*.rs"]}),
            "src/B.rs\n1:Word 3\n".into(),
        ),
        ("search", json!({"pattern": "refs/heads"}), "No matches.\n".into()),
        ("find_files", json!({"pattern": "./src/B.rs"}), "src/B.rs\n".into()),
        ("find_files", json!({"pattern": "c/b"}), "src/B.rs\n".into()),
        ("find_files", json!({"pattern": "*", "limit": 1}), format!("a.c\n{}", cut(1))),
        ("complete_identifier", json!({"prefix": "wo"}), "word\t2\n".into()),
    ] {
        assert_eq!(agent.call(tool, arguments), expected);
    }
    assert!(
        agent.call("search", json!({"pattern": "(", "regex": true})).starts_with("error: regex")
    );
    project.write("long", format!("{} needle\n", "x".repeat(5000)).repeat(500));
    let long = agent.call("search", json!({"pattern": "needle", "limit": 0}));
    assert!(long.contains("x needle\n2:[…]x") && long.contains("call again with cursor"));
}

#[test]
fn an_agent_finds_copies_and_stays_in_the_root() {
    let project = Project::with(&[("a.c", FUNCTION), ("../secret/s.c", FUNCTION)]).committed();
    project.shell("ln -s ../secret link");
    let mut agent = Agent::start(&project);
    assert!(
        agent
            .call("find_similar_code", json!({"code": FUNCTION.replace("report", "tell")}))
            .contains("a.c:1-9")
    );
    project.write("b.c", FUNCTION);
    assert!(agent.call("find_duplicates", json!({})).contains("b.c:1-9"));
    assert!(agent.call("find_duplicates", json!({"since": "HEAD", "path": "b.c"})).contains("new"));
    for path in ["../secret", "/etc", "link", "link/s.c"] {
        assert!(
            agent.call("find_duplicates", json!({"path": path})).starts_with("error: "),
            "{path}"
        );
    }
    assert_eq!(
        agent
            .call("search", json!({"pattern": "report", "globs": ["../**", "link/**"]}))
            .lines()
            .next(),
        Some("No matches.")
    );
}

#[test]
fn an_agent_is_not_misled_by_returns_globs_or_submodules() {
    let project =
        Project::with(&[("a.txt", "one\r\n"), ("sub/.git", "gitdir: x\n"), ("strdb.toml", "")]);
    let mut agent = Agent::start(&project);
    assert_eq!(agent.call("search", json!({"pattern": "e\\r$", "regex": true})), "a.txt\n1:one\n");
    let none = agent.call("search", json!({"pattern": "one", "globs": ["*.zzz"]}));
    assert!(none.contains("No files were searched"), "{none}");
    assert_eq!(agent.call("find_files", json!({"pattern": "t"})), "a.txt\nstrdb.toml\n");
}
