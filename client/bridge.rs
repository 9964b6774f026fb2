//! `strdb lsp`: reads the editor's first message to learn its workspace, and from then on copies
//! bytes between the editor and that workspace's daemon.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use strdb::internal::{Request, lsp_frame, roots};
use strdb::{Error, Result};
use tower_lsp::lsp_types::Url;

use crate::workplace::Workplace;

pub fn run(root: Option<&Path>) -> Result<u8> {
    let Some((first, message)) = read_initialize().map_err(Error::Output)? else { return Ok(1) };
    let connect = || {
        let folder = workspace(&message["params"])
            .and_then(|folder| folder.canonicalize().ok())
            .filter(|f| f.is_dir());
        let found = folder
            .map(|folder| roots::find_root(&folder))
            .filter(|root| !roots::is_off_limits(root));
        let workplace = match root {
            Some(root) => Some(Workplace::find(Some(root))?),
            None => found.map(|root| Workplace { root, is_named: false }),
        };
        let ignore = &mut |_| Ok(());
        let (connection, child) = match workplace {
            Some(workplace) => (workplace.remote()?.request(&Request::Lsp, ignore)?.1, None),
            None => {
                let remote = Workplace::find(Some("/".as_ref()))?.remote()?;
                let (_, connection, child) = remote.begin_once(&Request::Lsp, ignore)?;
                (connection, Some(child))
            }
        };
        // A session is silent for as long as the editor is.
        let socket = connection.stream.get_ref();
        socket
            .set_read_timeout(None)
            .and_then(|()| socket.set_write_timeout(None))
            .map_err(Error::Output)?;
        Result::Ok((connection.stream, child))
    };
    let (mut replies, child) = connect()
        .inspect_err(|error: &Error| drop(refuse(&message["id"], -32603, &error.to_string())))?;

    let mut requests = replies.get_ref().try_clone().map_err(Error::Output)?;
    std::thread::spawn(move || {
        let _ = requests
            .write_all(&lsp_frame::encode(&first))
            .and_then(|()| copy(io::stdin().lock(), &mut requests));
        let _ = requests.shutdown(Shutdown::Write);
    });
    let mut code = None;
    while let Ok(Some(body)) = lsp_frame::read(&mut replies) {
        // The session's last frame is its exit code, and is not for the editor.
        match body[..] {
            [digit @ (b'0' | b'1')] => code = Some(digit - b'0'),
            _ => send(&body).map_err(Error::Output)?,
        }
    }
    child.map(|mut child| child.wait());
    code.ok_or_else(|| Error::Daemon("the daemon stopped; restart the language server".into()))
}

/// Not `io::copy`, whose splice would hold a lock on the pipe while it waits.
fn copy(mut from: impl Read, to: &mut impl Write) -> io::Result<()> {
    let mut buffer = [0; 1 << 16];
    loop {
        match from.read(&mut buffer)? {
            0 => return Ok(()),
            count => to.write_all(&buffer[..count])?,
        }
    }
}

/// Answers whatever comes before `initialize` as the protocol asks. `None` if the editor leaves.
fn read_initialize() -> io::Result<Option<(Vec<u8>, Value)>> {
    loop {
        let body = match lsp_frame::read(&mut io::stdin().lock()) {
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                refuse(&Value::Null, -32700, &error.to_string())?;
                continue;
            }
            Ok(Some(body)) => body,
            _ => return Ok(None),
        };
        match serde_json::from_slice::<Value>(&body) {
            Err(error) => refuse(&Value::Null, -32700, &error.to_string())?,
            Ok(message) if message["method"] == "initialize" => return Ok(Some((body, message))),
            Ok(message) if message["method"] == "exit" => return Ok(None),
            Ok(message) if message["id"].is_null() => {}
            Ok(message) => refuse(&message["id"], -32002, "the server is not initialized")?,
        }
    }
}

fn workspace(params: &Value) -> Option<PathBuf> {
    let path = |uri: &Value| Url::parse(uri.as_str()?).ok()?.to_file_path().ok();
    let deprecated = || params["rootPath"].as_str().map(PathBuf::from);
    path(&params["workspaceFolders"][0]["uri"])
        .or_else(|| path(&params["rootUri"]))
        .or_else(deprecated)
}

fn refuse(id: &Value, code: i32, message: &str) -> io::Result<()> {
    send(
        json!({"jsonrpc": "2.0", "id": id, "error": {"code": code, "message": message}})
            .to_string()
            .as_bytes(),
    )
}

fn send(body: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(&lsp_frame::encode(body)).and_then(|()| stdout.flush())
}
