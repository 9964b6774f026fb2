//! Types queries and code into the language server one key at a time, and asks whether a function exists already.

use std::io::{BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};
use std::time::Instant;

use serde_json::{Value, json};
use strdb::internal::protocol::lsp_frame;

use crate::harness::{Lab, median, timed};

const QUERIES: [&str; 3] = ["tcp_v4_conn_request(", "static int ext4_fill", "spin_lock_irqsave(&d"];

struct Editor {
    bridge: Child,
    output: BufReader<ChildStdout>,
}

impl Editor {
    fn start(lab: &Lab) -> Self {
        let mut command = lab.strdb::<&str>("lsp", &[]);
        let mut bridge = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut editor = Self { output: BufReader::new(bridge.stdout.take().unwrap()), bridge };
        let root = format!("file://{}", lab.root.display());
        editor.time("initialize", json!({"rootUri": root, "capabilities": {}}));
        editor.send(json!({"method": "initialized", "params": {}}));
        editor
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        let frame = lsp_frame::encode(message.to_string().as_bytes());
        self.bridge.stdin.as_mut().unwrap().write_all(&frame).unwrap();
    }

    fn wait_for(&mut self, is_wanted: impl Fn(&Value) -> bool) {
        loop {
            let body = lsp_frame::read(&mut self.output).unwrap().unwrap();
            let message: Value = serde_json::from_slice(&body).unwrap();
            assert!(message["error"].is_null(), "{message}");
            if is_wanted(&message) {
                return;
            }
        }
    }

    /// The seconds until the reply.
    fn time(&mut self, method: &str, params: Value) -> f64 {
        let started = Instant::now();
        self.send(json!({"id": 1, "method": method, "params": params}));
        self.wait_for(|message| message["id"] == 1);
        started.elapsed().as_secs_f64()
    }

    fn leave(mut self) {
        self.time("shutdown", Value::Null);
        self.bridge.stdin.take();
        assert!(self.bridge.wait().unwrap().success());
    }
}

fn type_queries(lab: &Lab, scan: f64, method: &str, params: impl Fn(&str) -> Value) {
    let mut editor = Editor::start(lab);
    for query in QUERIES {
        // The first pass brings the index's pages into the cache, as the scans did for ripgrep.
        let mut pass = || {
            (1..=query.len())
                .map(|keys| (editor.time(method, params(&query[..keys])), &query[..keys]))
                .max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let (slowest, typed) = pass().and_then(|_| pass()).unwrap();
        let (milliseconds, share) = (slowest * 1e3, slowest / scan);
        println!("{method}: slowest {milliseconds:.1} ms, at `{typed}`: {share:.3} of an rg scan");
    }
    editor.leave();
}

/// The daemon's CPU seconds for each key that is typed into the first of `count` open files.
fn cost_of_an_edit(lab: &Lab, count: usize) -> f64 {
    const KEYS: u32 = 20;
    let files = lab.root.join("fs/ext4").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut files = Vec::from_iter(
        files.filter(|path| path.extension().is_some_and(|own| own == "c" || own == "h")),
    );
    files.sort_by_key(|path| (!path.ends_with("namei.c"), path.clone()));
    let uris =
        Vec::from_iter(files[..count].iter().map(|path| format!("file://{}", path.display())));
    let mut editor = Editor::start(lab);
    for (uri, path) in uris.iter().zip(&files) {
        let text = std::fs::read_to_string(path).unwrap();
        let document = json!({"uri": uri, "languageId": "c", "version": 0, "text": text});
        editor
            .send(json!({"method": "textDocument/didOpen", "params": {"textDocument": document}}));
    }
    let mut press = |version: u32| {
        let start = json!({"line": 0, "character": 0});
        let changes = json!([{"range": {"start": start, "end": start}, "text": "x"}]);
        let params = json!({"textDocument": {"uri": uris[0], "version": version}, "contentChanges": changes});
        editor.send(json!({"method": "textDocument/didChange", "params": params}));
        editor.wait_for(|message| message["params"]["version"] == version);
    };
    // The first key's answer waits for every file to be compared once.
    press(1);
    let before = daemon_seconds(lab);
    (2..2 + KEYS).for_each(press);
    let spent = daemon_seconds(lab) - before;
    editor.leave();
    spent / f64::from(KEYS)
}

fn daemon_seconds(lab: &Lab) -> f64 {
    let status: Value =
        serde_json::from_slice(&timed(&mut lab.strdb("status", &["--json"])).1.stdout).unwrap();
    let facts = std::fs::read_to_string(format!("/proc/{}/stat", status["pid"])).unwrap();
    let ticks = facts.rsplit(") ").next().unwrap().split(' ').skip(11).take(2);
    ticks.map(|own| own.parse::<f64>().unwrap()).sum::<f64>() / 100.0
}

pub fn run(lab: &Lab) {
    lab.order("index");
    let scan = lab.scan_time();
    type_queries(lab, scan, "workspace/symbol", |typed| json!({"query": typed}));
    // This is what the search view of the VS Code extension asks first.
    type_queries(
        lab,
        scan,
        "strdb/search",
        |typed| json!({"pattern": typed, "caseSensitive": false, "scope": "folders", "hidden": true, "globs": ["!**/node_modules"], "limit": 200}),
    );
    if lab.root.join("fs/ext4").is_dir() {
        let [one, forty] = [1, 40].map(|count| cost_of_an_edit(lab, count));
        println!(
            "an edit: {:.0} ms of CPU with one file open, and {:.2} times that with 40",
            one * 1e3,
            forty / one
        );
    }

    let Ok(text) = std::fs::read_to_string(lab.root.join("lib/string.c")) else { return };
    let is_long_enough = |function: &&str| (28..36).contains(&function.lines().count());
    let function = text.split_inclusive("\n}\n").find(is_long_enough).unwrap();
    let draft = lab.scratch.path().join("draft.c");
    std::fs::write(&draft, function).unwrap();
    for flags in [&[][..], &["--ignore-identifiers"]] {
        let mut command = lab.strdb("dupes", flags);
        command.arg("--like").arg(&draft);
        assert!(String::from_utf8_lossy(&timed(&mut command).1.stdout).contains("lib/string.c:"));
        println!("dupes --like {flags:?}: {:.3} of an rg scan", median(21, &mut command) / scan);
    }
}
