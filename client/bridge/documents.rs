//! The open documents, kept so that a new session can be told of them.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use strdb::internal::text::Encoding;

use super::notification;

pub struct Documents {
    encoding: Encoding,
    /// By URI, each as `didOpen` would give it now.
    open: BTreeMap<String, Value>,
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
            "textDocument/didOpen" => drop(self.open.insert(uri.into(), document.clone())),
            "textDocument/didClose" => drop(self.open.remove(uri)),
            "textDocument/didChange" => {
                let own = self.open.get_mut(uri)?;
                own["version"] = document["version"].clone();
                let Value::String(text) = &mut own["text"] else { return None };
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

    pub fn openings(&self) -> impl Iterator<Item = Value> {
        self.open
            .values()
            .map(|own| notification("textDocument/didOpen", json!({"textDocument": own})))
    }
}
