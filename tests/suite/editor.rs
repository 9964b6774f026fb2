//! An editor's end of `strdb lsp`.

use std::io::{BufReader, Write};
use std::path::Path;
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};
use strdb::internal::protocol::lsp_frame;
use tower_lsp::lsp_types::Url;

use crate::support::Project;

pub struct Editor {
    pub bridge: Child,
    pub capabilities: Value,
    messages: Receiver<Value>,
    /// Those that came while another was awaited.
    unread: Vec<Value>,
    last_id: u64,
}

pub fn uri(path: impl AsRef<Path>) -> String {
    Url::from_file_path(path).unwrap().as_str().replace('[', "%5B").replace(']', "%5D")
}

pub fn range([line, start, end_line, end]: [u32; 4]) -> Value {
    json!({"start": {"line": line, "character": start}, "end": {"line": end_line, "character": end}})
}

pub fn at(uri: &str, line: u32, character: u32) -> Value {
    json!({"textDocument": {"uri": uri}, "position": {"line": line, "character": character}, "context": {"includeDeclaration": true, "triggerKind": 1}})
}

pub fn each(list: &Value, key: &str) -> Vec<Value> {
    list.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}

impl Editor {
    pub fn start(project: &Project) -> Self {
        Self::with(project, json!({"rootUri": uri(&project.root), "capabilities": {}}))
    }

    pub fn with(project: &Project, params: Value) -> Self {
        let mut bridge = project
            .command("lsp")
            .current_dir("/")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let ((sender, messages), mut output) =
            (mpsc::channel(), BufReader::new(bridge.stdout.take().unwrap()));
        std::thread::spawn(move || {
            while let Ok(Some(body)) = lsp_frame::read(&mut output) {
                let _ = sender.send(serde_json::from_slice(&body).unwrap());
            }
        });
        let mut editor =
            Self { bridge, capabilities: Value::Null, messages, unread: Vec::new(), last_id: 0 };
        editor.capabilities = editor.ask("initialize", params)["capabilities"].take();
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.bridge.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        self.send_bytes(&lsp_frame::encode(message.to_string().as_bytes()));
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({"method": method, "params": params}));
    }

    pub fn begin(&mut self, method: &str, params: Value) -> u64 {
        self.last_id += 1;
        self.send(json!({"id": self.last_id, "method": method, "params": params}));
        self.last_id
    }

    pub fn response(&mut self, id: u64) -> Value {
        self.wait_for(|message| message["id"] == id && message["method"].is_null())
    }

    #[track_caller]
    pub fn ask(&mut self, method: &str, params: Value) -> Value {
        let id = self.begin(method, params);
        let mut response = self.response(id);
        assert!(response["error"].is_null(), "{response}");
        response["result"].take()
    }

    /// The first unread message that `is_wanted`. The server's own requests succeed meanwhile.
    pub fn wait_for(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(at) = self.unread.iter().position(&is_wanted) {
                return self.unread.remove(at);
            }
            let message: Value = self
                .messages
                .recv_timeout(Duration::from_secs(60))
                .unwrap_or_else(|_| panic!("{:?}", self.unread));
            if !message["method"].is_null() && !message["id"].is_null() {
                self.send(json!({"id": message["id"], "result": null}));
            }
            self.unread.push(message);
        }
    }

    pub fn open(&mut self, uri: &str, text: &str) {
        self.open_as("c", uri, text);
    }

    pub fn close(&mut self, uri: &str) {
        self.notify("textDocument/didClose", json!({"textDocument": {"uri": uri}}));
    }

    /// The URI of each match.
    pub fn search(&mut self, pattern: &str) -> Vec<Value> {
        each(&self.ask("strdb/search", json!({"pattern": pattern}))["matches"], "uri")
    }

    pub fn completions(&mut self, uri: &str, line: u32, character: u32) -> Vec<Value> {
        each(&self.ask("textDocument/completion", at(uri, line, character))["items"], "label")
    }

    pub fn open_as(&mut self, language: &str, uri: &str, text: &str) {
        self.notify(
            "textDocument/didOpen",
            json!({"textDocument": {"uri": uri, "languageId": language, "version": 1, "text": text}}),
        );
    }

    pub fn replace(&mut self, uri: &str, range: Value, text: &str) {
        let changes = json!([{"range": range, "text": text}]);
        self.notify(
            "textDocument/didChange",
            json!({"textDocument": {"uri": uri, "version": 2}, "contentChanges": changes}),
        );
    }

    pub fn symbols(&mut self, query: &str) -> Vec<Value> {
        self.ask("workspace/symbol", json!({"query": query})).as_array().unwrap().clone()
    }

    /// Waits until the document has this many diagnostics.
    pub fn diagnostics(&mut self, uri: &str, count: usize) -> Value {
        let is_due = |m: &Value| {
            m["params"]["uri"] == uri
                && m["params"]["diagnostics"].as_array().is_some_and(|all| all.len() == count)
        };
        self.wait_for(is_due)["params"]["diagnostics"].take()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        self.bridge.stdin.take();
        let _ = self.bridge.wait();
    }
}
