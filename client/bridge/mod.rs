//! `strdb lsp`: stands between the editor and the daemons of its workspace folders. Each daemon serves a
//! session of its own root. The [router] sends each message where it belongs and [merges](merge) the
//! answers, and keeps what it takes to begin a session again.

mod documents;
mod link;
mod merge;
mod router;

use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use serde_json::{Value, json};
use strdb::internal::protocol::lsp_frame;
use strdb::{Error, Result};

use router::Router;

/// After this long with no answer, the bridge looks whether a daemon is suspended.
const PATIENCE: Duration = Duration::from_millis(100);
const PARSE_ERROR: i32 = -32700;
const INTERNAL_ERROR: i32 = -32603;
const NOT_INITIALIZED: i32 = -32002;

enum Event {
    FromEditor(Value),
    /// Why something that the editor sent is no message.
    Malformed(String),
    EditorLeft,
    /// From the session with this number.
    FromDaemon(u64, Value),
    SessionEnded(u64),
    /// Nothing has come for a while, though some roots owe an answer.
    Silence,
}

pub fn run(root: Option<&Path>) -> Result<u8> {
    let (sender, events) = mpsc::channel();
    std::thread::spawn({
        let sender = sender.clone();
        move || {
            let mut messages = std::iter::from_fn(next_from_editor);
            messages
                .try_for_each(|event| sender.send(event))
                .and_then(|()| sender.send(Event::EditorLeft))
        }
    });
    let (mut router, mut is_shut_down) = (None::<Router>, false);
    let mut has_left = false;
    loop {
        let event = match router.as_ref().is_some_and(Router::awaits_several) {
            true => events.recv_timeout(PATIENCE).unwrap_or(Event::Silence),
            false => events.recv().unwrap_or(Event::EditorLeft),
        };
        match (event, &mut router) {
            (Event::Silence, Some(router)) => router.pass_over_suspended()?,
            (Event::EditorLeft, _) => has_left = true,
            (Event::Malformed(cause), _) => refuse(&Value::Null, PARSE_ERROR, &cause)?,
            (Event::FromEditor(message), _) if message["method"] == "exit" => has_left = true,
            (Event::FromEditor(message), Some(router)) => {
                is_shut_down |= message["method"] == "shutdown";
                router.take_from_editor(message)?;
            }
            (Event::FromEditor(message), None) if message["method"] == "initialize" => {
                let id = message["id"].clone();
                let begun = Router::begin(message, root, sender.clone());
                router =
                    Some(begun.inspect_err(|error| {
                        drop(refuse(&id, INTERNAL_ERROR, &error.to_string()))
                    })?);
            }
            (Event::FromEditor(message), None) if !message["id"].is_null() => {
                refuse(&message["id"], NOT_INITIALIZED, "the server is not initialized")?;
            }
            (Event::FromDaemon(session, message), Some(router)) => {
                router.take_from_daemon(session, message)?
            }
            (Event::SessionEnded(session), Some(router)) => router.recover(session)?,
            (_, None) => {}
        }
        // A script may send all its messages before it reads one.
        if has_left && !router.as_ref().is_some_and(Router::owes_quick_answer) {
            break;
        }
    }
    Ok((!is_shut_down).into())
}

fn next_from_editor() -> Option<Event> {
    Some(match lsp_frame::read(&mut io::stdin().lock()) {
        Ok(Some(body)) => lsp_frame::parse(&body)
            .map_or_else(|error| Event::Malformed(error.to_string()), Event::FromEditor),
        Err(error) if error.kind() == ErrorKind::InvalidData => Event::Malformed(error.to_string()),
        _ => return None,
    })
}

fn error(id: &Value, code: i32, message: &str) -> Value {
    json!({"jsonrpc": "2.0", "id": id, "error": {"code": code, "message": message}})
}

fn notification(method: &str, params: Value) -> Value {
    json!({"jsonrpc": "2.0", "method": method, "params": params})
}

fn refuse(id: &Value, code: i32, message: &str) -> Result<()> {
    tell_editor(&error(id, code, message))
}

fn tell_editor(message: &Value) -> Result<()> {
    let mut stdout = io::stdout().lock();
    let frame = lsp_frame::encode(message.to_string().as_bytes());
    stdout.write_all(&frame).and_then(|()| stdout.flush()).map_err(Error::Output)
}
