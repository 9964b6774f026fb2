//! Carries messages between a socket and tower-lsp's service. tower-lsp's own loop is not used,
//! because it outlives `exit`, ends at a malformed message, and may run handlers out of order.

use std::io::{self, BufReader, ErrorKind, Write};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use futures::{FutureExt, SinkExt, StreamExt};
use serde::Serialize;
use strdb::internal::index::GlobalSource;
use strdb::internal::protocol::lsp_frame;
use strdb::internal::system::ipc::Stream;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tower_lsp::jsonrpc::{Error, Id, Request, Response};
use tower_service::Service as _;

use super::handlers;
use crate::service::Service;

/// With this many requests under way, no more are read.
const MOST_REQUESTS: usize = 64;

enum Incoming {
    Request(Request),
    Response(Response),
    Malformed(Response),
}

fn parse(body: &[u8]) -> Incoming {
    let Ok(mut message) = lsp_frame::parse(body) else {
        return Incoming::Malformed(Response::from_error(Id::Null, Error::parse_error()));
    };
    let id = serde_json::from_value(message["id"].clone()).unwrap_or(Id::Null);
    // Editors send null or nothing alike for a method without parameters; tower-lsp takes only nothing.
    if message["params"].is_null() || message["method"] == "shutdown" || message["method"] == "exit"
    {
        message.as_object_mut().map(|fields| fields.remove("params"));
    }
    if message["method"] == "strdb/duplicates" && message["params"].is_null() {
        message["params"] = serde_json::json!({});
    }
    // lsp-types refuses the enum values that it does not know, so the parameters go past it unread.
    if message["method"] == "initialize" {
        message["params"] = serde_json::json!({"capabilities": {}, "initializationOptions": message["params"].take()});
    }
    let parsed = match message.get("method") {
        Some(_) => serde_json::from_value(message).map(Incoming::Request),
        None => serde_json::from_value(message).map(Incoming::Response),
    };
    parsed
        .unwrap_or_else(|_| Incoming::Malformed(Response::from_error(id, Error::invalid_request())))
}

async fn send(outgoing: &mpsc::Sender<Vec<u8>>, message: &impl Serialize) {
    let _ = outgoing.send(serde_json::to_vec(message).unwrap_or_default()).await;
}

/// Runs one session. Its last frame is the code with which the bridge exits.
pub async fn serve(
    stream: Stream,
    service: Option<Arc<Service>>,
    global_source: GlobalSource,
) -> io::Result<()> {
    let stream = Arc::new(stream);
    let (sender, mut incoming) = mpsc::channel(16);
    let mut reader = BufReader::new(stream.try_clone()?);
    std::thread::spawn(move || {
        let mut next = || match lsp_frame::read(&mut reader) {
            Err(error) if error.kind() == ErrorKind::InvalidData => Some(parse(b"")),
            other => other.ok().flatten().map(|body| parse(&body)),
        };
        while next().is_some_and(|message| sender.blocking_send(message).is_ok()) {}
    });
    let (outgoing, mut bodies) = mpsc::channel::<Vec<u8>>(16);
    let writer = tokio::task::spawn_blocking(move || {
        while bodies
            .blocking_recv()
            .is_some_and(|body| (&*stream).write_all(&lsp_frame::encode(&body)).is_ok())
        {}
        stream.shut_down();
    });

    let (mut server, socket) = handlers::build(service, global_source);
    let (mut to_editor, mut from_editor) = socket.split();
    let (mut tasks, mut code) = (JoinSet::new(), b'1');
    tasks.spawn({
        let outgoing = outgoing.clone();
        async move {
            while let Some(request) = to_editor.next().await {
                let mut request = serde_json::json!(request);
                // JSON-RPC has no null parameters, and tower-lsp gives them to a request that has none.
                if request["params"].is_null() {
                    request.as_object_mut().map(|fields| fields.remove("params"));
                }
                send(&outgoing, &request).await;
            }
        }
    });
    while let Some(message) = incoming.recv().await {
        let request = match message {
            Incoming::Request(request) if request.method() == "exit" => break,
            Incoming::Request(request) => request,
            Incoming::Response(response) => {
                let _ = AssertUnwindSafe(from_editor.send(response)).catch_unwind().await;
                continue;
            }
            Incoming::Malformed(response) => {
                send(&outgoing, &response).await;
                continue;
            }
        };
        if request.method() == "shutdown" {
            code = b'0';
        }
        let id = request.id().cloned();
        let is_ordered = id.is_none() || matches!(request.method(), "initialize" | "shutdown");
        let (call, outgoing) =
            (AssertUnwindSafe(server.call(request)).catch_unwind(), outgoing.clone());
        let mut answer = Box::pin(async move {
            let response = match call.await {
                Ok(Ok(Some(response))) => Some(response),
                Ok(_) => id.map(|id| Response::from_error(id, Error::method_not_found())),
                Err(_) => id.map(|id| Response::from_error(id, Error::internal_error())),
            };
            if let Some(response) = response {
                send(&outgoing, &response).await;
            }
        });
        // The first poll takes the documents as they are now, before any later change is read.
        if is_ordered {
            answer.await;
        } else if (&mut answer).now_or_never().is_none() {
            tasks.spawn(answer);
        }
        while tasks.try_join_next().is_some()
            || (tasks.len() > MOST_REQUESTS && tasks.join_next().await.is_some())
        {}
    }
    tasks.shutdown().await;
    let _ = outgoing.send(vec![code]).await;
    drop((outgoing, server));
    writer.await.map_err(io::Error::other)
}
