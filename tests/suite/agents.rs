//! The tools of the Model Context Protocol.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::support::*;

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

fn cursor_of(reply: &str) -> Option<&str> {
    reply.split_once("call again with cursor \"")?.1.split('"').next()
}

#[test]
fn an_agent_searches_a_page_at_a_time() {
    let project = Project::with(&[
        ("a.c", "one\nword 1\ntwo\nthree\nfour\nword 2\n"),
        ("src/B.rs", "Word 3\n"),
    ])
    .committed();
    let mut agent = Agent::start(&project);
    for (tool, arguments, expected) in [
        ("search", json!({"pattern": "word"}), "a.c\n2:word 1\n6:word 2\nsrc/B.rs\n1:Word 3\n"),
        (
            "search",
            json!({"pattern": "ord(?= 3)", "regex": true, "globs": ["*.rs"]}),
            "src/B.rs\n1:Word 3\n",
        ),
        ("search", json!({"pattern": "word", "path": "./src/"}), "src/B.rs\n1:Word 3\n"),
        ("search", json!({"pattern": "word", "output": "files"}), "a.c:2\nsrc/B.rs:1\n"),
        ("search", json!({"pattern": "word", "output": "count"}), "3 lines in 2 files\n"),
        ("search", json!({"pattern": "two\nthree"}), "a.c\n3:two\\nthree\n"),
        ("search", json!({"pattern": "refs/heads", "include_ignored": true}), "No matches.\n"),
        ("find_files", json!({"pattern": "./src/B.rs"}), "src/B.rs\n"),
        ("find_files", json!({"pattern": "c/b"}), "src/B.rs\n"),
        ("find_files", json!({"pattern": "rs src"}), "src/B.rs\n"),
        ("find_files", json!({"pattern": "sbrs"}), "src/B.rs\n"),
        ("complete_identifier", json!({"prefix": "wo"}), "word\t2\n"),
    ] {
        assert_eq!(agent.call(tool, arguments), expected);
    }
    let first = agent.call("search", json!({"pattern": "word", "context": 1, "limit": 1}));
    assert!(
        first.starts_with("a.c\n1-one\n2:word 1\n3-two\n[3 lines in 2 files]\n[cut; "),
        "{first}"
    );
    let second = agent.call(
        "search",
        json!({"pattern": "word", "context": 1, "limit": 1, "cursor": cursor_of(&first)}),
    );
    assert!(second.starts_with("a.c\n5-four\n6:word 2\n[3 lines in 2 files]\n[cut; "), "{second}");
    let first = agent.call("find_files", json!({"pattern": "*", "limit": 1}));
    assert!(first.starts_with("a.c\n[2 files]\n[cut; "), "{first}");
    project.shell("rm a.c");
    assert_eq!(
        agent.call("find_files", json!({"pattern": "*", "cursor": cursor_of(&first)})),
        "src/B.rs\n"
    );

    let error = agent.call("search", json!({"pattern": "(", "regex": true}));
    assert!(error.starts_with("error: regex") && error.contains("leave `regex` out"), "{error}");
    project.write("long", format!("{} needle\n", "x".repeat(5000)).repeat(500));
    let long = agent.call("search", json!({"pattern": "needle", "limit": 0}));
    assert!(long.contains("x needle\n2:[…]x") && cursor_of(&long).is_some());
    assert!(agent.call("read", json!({"path": "long"})).contains("`read` from `start_line`"));
    assert!(
        agent
            .call("read", json!({"path": "long", "start_line": 2, "end_line": 2}))
            .ends_with("needle\n")
    );
}

#[test]
fn renaming_each_page_of_matches_misses_none() {
    let mut random = fastrand::Rng::with_seed(28);
    let project = Project::with(&[("strdb.toml", "")]);
    let mut agent = Agent::start(&project);
    for round in 0..6 {
        let mut files = BTreeMap::new();
        for name in ["README.md", "a.c", "a/b.c", "tests/c.c", "z.c"] {
            let line = |_| ["old();", "old(1);", "other();"][random.usize(..3)].to_owned();
            files.insert(name, Vec::from_iter((0..12).map(line)));
        }
        let mut cursor = None;
        loop {
            files.iter().for_each(|(name, lines)| project.write(name, lines.join("\n")));
            let page = agent
                .call("search", json!({"pattern": "old", "limit": 2 + round, "cursor": cursor}));
            let mut name = "";
            for line in page.lines().filter(|line| !line.starts_with('[')) {
                match line.split_once(':') {
                    // Some edits keep the match, some rename it, and some remove its line.
                    Some((number, _)) => {
                        files.get_mut(name).unwrap()[number.parse::<usize>().unwrap() - 1] =
                            ["old_seen();", "new();", ""][random.usize(..3)].into()
                    }
                    None => name = line,
                }
            }
            files.values_mut().for_each(|lines| lines.retain(|line| !line.is_empty()));
            cursor = cursor_of(&page).map(String::from);
            if cursor.is_none() {
                break;
            }
        }
        assert!(!files.values().flatten().any(|line| line.starts_with("old(")), "{files:?}");
    }
}

const SHELF: &str = "\
import os

class Shelf:
    # Counts the boxes.
    def count_boxes(self):
        raise ValueError(f\"shelf {self.name} holds no boxes at all, not {n}\")
";

#[test]
fn an_agent_reads_code_by_its_definitions() {
    let project = Project::with(&[
        ("shop/shelf.py", SHELF),
        ("LICENSE", "boxes\n"),
        ("a_test.py", "boxes\n"),
        ("strdb.toml", ""),
    ]);
    project.write("wide.txt", b"\xff\xfea\0\r\0\n\0b\0");
    project.write("latin.txt", b"caf\xe9\n");
    project.write("returns.py", "x = 1\rdef f():\r  pass\r");
    project.write("a.png", b"\0\0");
    let mut agent = Agent::start(&project);
    let method = "4:    # Counts the boxes.\n5:    def count_boxes(self):\n6:        raise";
    let path = "shop/shelf.py";
    for (tool, arguments, start) in [
        ("outline", json!({"path": path}), "3-6 type Shelf\n5-6   function count_boxes\n"),
        ("read", json!({"path": path, "symbol": "Shelf.count_boxes"}), method),
        ("read", json!({"path": project.path(path), "start_line": 4, "end_line": 99}), method),
        ("read", json!({"path": path, "symbol": "count_boxes, Shelf"}), "3:class Shelf:\n4:"),
        ("read", json!({"path": path, "symbol": "absent,Shelf"}), "No definition of absent.\n"),
        (
            "find_definition",
            json!({"name": "Shelf,absent"}),
            "shop/shelf.py:3 [type Shelf 3-6]\n3:",
        ),
        (
            "read",
            json!({"path": "shop/shelfs.py"}),
            "error: `path` shop/shelfs.py does not exist; did you mean shop/shelf.py?",
        ),
        ("read", json!({"path": "returns.py", "symbol": "f"}), "2:def f():\n3:  pass\n"),
        ("read", json!({"path": "wide.txt"}), "1:a\n2:b\n"),
        ("read", json!({"path": "latin.txt"}), "1:caf\u{fffd}\n[note: latin.txt is not UTF-8"),
        ("read", json!({"path": "a.png"}), "error: "),
        ("read", json!({"path": "shop"}), "error: `path` is a folder"),
        (
            "read",
            json!({"path": "shelf.py"}),
            "error: `path` shelf.py does not exist; did you mean shop/shelf.py?",
        ),
        (
            "read",
            json!({"path": path, "start_line": 7}),
            "error: `start_line` is past the end of the file, which has 6",
        ),
        (
            "read",
            json!({"path": path, "symbol": "absent"}),
            "error: that file defines no such `symbol`",
        ),
        (
            "find_definition",
            json!({"name": "count_boxes"}),
            &format!("shop/shelf.py:5 [function Shelf.count_boxes 5-6]\n{method}"),
        ),
        (
            "find_definition",
            json!({"name": "Rack.countBoxes"}),
            "No definition of Rack.countBoxes.\n[hint: these have names like it]\nshop/shelf.py:5 [function Shelf.count_boxes 5-6] def",
        ),
        ("search", json!({"pattern": "raise"}), "shop/shelf.py\n[in Shelf.count_boxes 5-6]\n6:"),
        (
            "search",
            json!({"pattern": "boxes", "output": "files"}),
            "shop/shelf.py:3\na_test.py:1\nLICENSE:1\n",
        ),
        (
            "search",
            json!({"pattern": "boxes", "output": "count"}),
            "5 lines in 3 files: 3 in source, 1 in tests, 1 in docs\n",
        ),
    ] {
        let reply = agent.call(tool, arguments);
        assert!(reply.starts_with(start), "{reply}");
    }
}

#[test]
fn a_search_that_finds_nothing_says_what_would_match() {
    let project = Project::with(&[
        ("shelf.py", SHELF),
        ("README", "import"),
        (".gitignore", ".env"),
        (".env", "KEY=1"),
    ])
    .committed();
    project.ok("index");
    let mut agent = Agent::start(&project);
    for (arguments, hint) in [
        (json!({"pattern": "count_\\w+"}), "with `regex` true it matches, as at shelf.py:5"),
        (
            json!({"pattern": "boxes(self)", "regex": true}),
            "with `regex` false it matches, as at shelf.py:5",
        ),
        (json!({"pattern": "IMPORT"}), "with `case_sensitive` false it matches, as at shelf.py:1"),
        (
            json!({"pattern": "impo", "whole_word": true}),
            "with `whole_word` false it matches, as at shelf.py:1",
        ),
        (
            json!({"pattern": "import", "globs": ["*.c"]}),
            "without `path` and `globs` it matches, as at shelf.py:1",
        ),
        (json!({"pattern": "KEY"}), "an ignored file has it, which `include_ignored` would search"),
        (json!({"pattern": "count_boxs"}), "the nearest identifiers are count_boxes"),
        (
            json!({"pattern": "ValueError: shelf top holds no boxes at all, not 3"}),
            "the longest piece that matches is at shelf.py:6: holds no boxes at all, not",
        ),
    ] {
        assert_eq!(agent.call("search", arguments), format!("No matches.\n[hint: {hint}]\n"));
    }
}

#[test]
fn an_ignored_file_comes_back_only_when_it_is_asked_for() {
    let files = [("app/main.py", "KEY\n"), (".gitignore", ".env"), ("app/.env", "KEY=1\n")];
    let project = Project::with(&files).committed();
    let mut agent = Agent::start(&project);
    for (mut arguments, is_given) in [
        (json!({"globs": ["app/**"]}), false),
        (json!({"globs": ["*"]}), false),
        (json!({"globs": ["app"]}), false),
        (json!({"globs": ["**/.e*"]}), false),
        (json!({"path": "app"}), false),
        (json!({"path": "app/.env"}), true),
        (json!({"globs": ["app/.env"]}), true),
        (json!({"include_ignored": true}), true),
    ] {
        arguments["pattern"] = "KEY".into();
        assert_eq!(
            agent.call("search", arguments.clone()).contains("KEY=1"),
            is_given,
            "{arguments}"
        );
    }
    assert_eq!(agent.call("find_files", json!({"pattern": "app/*"})), "app/main.py\n");
    assert_eq!(agent.call("find_files", json!({"pattern": "app/.env"})), "app/.env\n");
}

#[test]
#[cfg_attr(windows, ignore = "Windows allows no such names")]
fn a_name_or_a_line_cannot_pass_for_another_line() {
    let project =
        Project::with(&[("a\n7:b.c", "word\r9:word\n"), ("8:c.c", "word\n"), ("strdb.toml", "")]);
    project.write("z.log", format!("word\n{}\0", "filler\n".repeat(20_000)));
    let mut agent = Agent::start(&project);
    let lines = ["./8:c.c", "1:word", "\"a\\x0a7:b.c\"", "1:word\\r9:word", "z.log", "1:word"];
    let note = "[note: z.log is binary, so its search stopped short of the first NUL]";
    assert_eq!(
        agent.call("search", json!({"pattern": "word"})),
        format!("{}\n{note}\n", lines.join("\n"))
    );
    assert_eq!(agent.call("read", json!({"path": lines[2]})), "1:word\\r9:word\n");
}

#[test]
fn an_agent_finds_copies_and_stays_in_the_root() {
    let project = Project::with(&[("a.c", FUNCTION), ("../secret/s.c", FUNCTION)]).committed();
    project.shell("ln -s ../secret link");
    let mut agent = Agent::start(&project);
    let similar =
        agent.call("find_similar_code", json!({"code": FUNCTION.replace("report", "tell")}));
    assert!(
        similar.starts_with("The project has code like this at 1 place.\na.c:1-9 in "),
        "{similar}"
    );
    assert!(similar.contains("report") && !similar.contains("tell"), "{similar}");
    let short =
        "int low(int a, int b, int c) { return a < b ? (a < c ? a : c) : (b < c ? b : c); }\n";
    project.write("short.c", short);
    assert!(agent.call("find_similar_code", json!({"code": short})).contains("short.c:1-1"));
    project.write("b.c", FUNCTION);
    assert!(agent.call("find_duplicates", json!({})).contains("b.c:1-9"));
    assert!(agent.call("find_duplicates", json!({"since": "HEAD", "path": "b.c"})).contains("new"));
    let outside = project.path("../secret/s.c");
    for path in ["../secret", "link", "link/s.c", "link/none", outside.to_str().unwrap()] {
        for (tool, mut arguments) in [
            ("find_duplicates", json!({})),
            ("search", json!({"pattern": "report"})),
            ("find_definition", json!({"name": "report"})),
            ("outline", json!({})),
            ("read", json!({})),
        ] {
            arguments["path"] = path.into();
            let reply = agent.call(tool, arguments);
            assert!(reply.starts_with("error: ") && reply.contains("outside the root"), "{reply}");
        }
        assert!(
            agent.call("find_files", json!({"pattern": path})).starts_with("No files."),
            "{path}"
        );
    }
    assert_eq!(
        agent
            .call(
                "search",
                json!({"pattern": "report", "globs": ["../**", "link/**", "link", "link/s.c"]})
            )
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
    assert!(none.contains("without `path` and `globs` it matches"), "{none}");
    assert_eq!(agent.call("search", json!({"pattern": "e$", "regex": true})), "a.txt\n1:one\n");
    assert_eq!(agent.call("find_files", json!({"pattern": "t"})), "a.txt\nstrdb.toml\n");
}

#[test]
fn in_a_large_project_similar_code_is_only_what_the_index_can_find() {
    let project = Project::with(&[("a.c", FUNCTION), ("strdb.toml", "")]);
    (0..10_000).for_each(|at| project.write(format!("empty/{at}"), ""));
    let code = FUNCTION.replace("report", "tell");
    let reply = Agent::start(&project).call("find_similar_code", json!({"code": code}));
    assert!(
        reply.contains("a.c:1-9") && reply.contains("only exact and renamed copies"),
        "{reply}"
    );
}
