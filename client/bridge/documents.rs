//! The open documents, kept so that a new session can be told of them.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use strdb::internal::text::Encoding;

use super::notification;

pub struct Documents {
    encoding: Encoding,
    /// By URI.
    open: BTreeMap<String, Document>,
}

struct Document {
    /// As `didOpen` gave it. A session judges edits against that text.
    opened: Value,
    /// The version and the text, once it has changed.
    now: Option<(Value, String)>,
}

impl Documents {
    /// For the editor that sent these parameters of `initialize`.
    pub fn new(params: &Value) -> Self {
        let offered = params["capabilities"]["general"]["positionEncodings"].as_array();
        let encoding = Encoding::negotiate(offered.into_iter().flatten().filter_map(Value::as_str));
        Self { encoding, open: BTreeMap::new() }
    }

    /// Takes note of any notification that bears on a document.
    pub fn follow(&mut self, message: &Value) -> Option<()> {
        let document = &message["params"]["textDocument"];
        let uri = document["uri"].as_str()?;
        match message["method"].as_str()? {
            "textDocument/didOpen" => {
                drop(self.open.insert(uri.into(), Document { opened: document.clone(), now: None }))
            }
            "textDocument/didClose" => drop(self.open.remove(uri)),
            "textDocument/didChange" => {
                let Document { opened, now } = self.open.get_mut(uri)?;
                let first = opened["text"].as_str()?;
                let (version, text) = now.get_or_insert_with(|| (Value::Null, first.into()));
                *version = document["version"].clone();
                for change in message["params"]["contentChanges"].as_array()? {
                    let number = |edge: &str, name: &str| {
                        change["range"][edge][name].as_u64().map(|own| own as u32)
                    };
                    let place = |edge| Some([number(edge, "line")?, number(edge, "character")?]);
                    let places = place("start").zip(place("end")).map(<[_; 2]>::from);
                    self.encoding.replace(text, places, change["text"].as_str()?);
                }
            }
            _ => {}
        }
        Some(())
    }

    pub fn uris(&self) -> impl Iterator<Item = &str> {
        self.open.keys().map(String::as_str)
    }

    /// The notifications that bring a new session up to date.
    pub fn retold(&self) -> impl Iterator<Item = Value> {
        self.open.iter().flat_map(|(uri, Document { opened, now })| {
            let change = now.as_ref().map(|(version, text)| {
                let params = json!({"textDocument": {"uri": uri, "version": version}, "contentChanges": [{"text": text}]});
                notification("textDocument/didChange", params)
            });
            [notification("textDocument/didOpen", json!({"textDocument": opened}))].into_iter().chain(change)
        })
    }
}
