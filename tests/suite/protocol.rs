//! The socket, spoken byte by byte as docs/protocol.md gives it. These bytes must work for ever.

use std::io::{Read, Write};
use std::time::Duration;

use strdb::internal::protocol::Version;
use strdb::internal::system::ipc::{self, Stream};

use crate::support::*;

fn framed(body: &[u8]) -> Vec<u8> {
    [&(body.len() as u32).to_le_bytes(), body].concat()
}

fn read_frame(stream: &mut impl Read) -> Option<Vec<u8>> {
    let mut length = [0; 4];
    stream.read_exact(&mut length).ok()?;
    let mut body = vec![0; u32::from_le_bytes(length) as usize];
    stream.read_exact(&mut body).ok().map(|()| body)
}

fn connect(socket: &std::path::Path) -> Stream {
    ipc::connect(socket, Duration::from_secs(60)).unwrap().unwrap()
}

/// The replies to `bytes`, after a greeting in this version.
fn exchange(socket: &std::path::Path, version: u8, bytes: &[u8]) -> Vec<Vec<u8>> {
    #[cfg(unix)]
    let mut stream = std::os::unix::net::UnixStream::connect(socket).unwrap();
    #[cfg(windows)]
    let mut stream = connect(socket);
    stream.write_all(&[&framed(&[b"strdb", &[version, 0][..]].concat()), bytes].concat()).unwrap();
    #[cfg(unix)]
    let _ = stream.shutdown(std::net::Shutdown::Write);
    assert!(read_frame(&mut stream).unwrap().starts_with(b"strdb"));
    std::iter::from_fn(|| read_frame(&mut stream)).collect()
}

fn is_refusal(replies: &[Vec<u8>], cause: &str) -> bool {
    matches!(replies, [only] if only[0] == 1 && String::from_utf8_lossy(only).contains(cause))
}

#[test]
fn version_1_is_served() {
    let project = Project::with(&[("a", "one word\n")]).indexed();
    let socket = project.status_path("socket");
    let ask = |request: &[u8]| exchange(&socket, 1, &framed(request));
    assert_eq!(ask(b"\x05\x02wo\x00\x14"), [&b"\x0a\x01\x04word\x01\x01"[..], b"\0\0"]);
    assert_eq!(
        ask(b"\x04\x04word\0\0\0\0\0\0"),
        [&b"\x08\x01a\x01\x08one word\x01\x04\x08"[..], b"\0\0"]
    );
    assert_eq!(ask(b"\x06\0\0\0\0\0\0\0\0\0\0\0"), [&b"\x0c\0\0\0\0"[..], b"\0\0"]);
    let folder = project.root.to_str().unwrap().as_bytes();
    let pattern = b"\x07\x01\x04word\0\0\0\0\0\0\0\0\0";
    let search =
        [&pattern[..], &[folder.len() as u8], folder, &[0; 21], &[0; 10], &[0; 25], &[0; 2]]
            .concat();
    assert_eq!(ask(&search), [&b"\x03\x09one word\n"[..], b"\0\0"]);
}

#[test]
fn version_1_writes_and_reads_a_baseline_in_the_daemon() {
    let project = Project::fixture().indexed();
    let path = project.base.join("known.json");
    let ask = |update: u8| {
        let path = path.to_str().unwrap().as_bytes();
        let request =
            [&[8][..], &[0; 11], &[1, path.len() as u8], path, &[update, 0, 0, 0]].concat();
        exchange(&project.status_path("socket"), 1, &framed(&request)).pop().unwrap()
    };
    assert_eq!([ask(1), ask(0)], [b"\0\0"; 2]);
    project.shell("cp lib/audit.c more.c");
    assert_eq!(ask(0), b"\0\x01");
}

#[test]
fn version_2_is_served_and_declines_what_it_does_not_know() {
    let project = Project::with(&[("a", "one word\n")]).indexed();
    let ask = |request: &str| {
        let replies = exchange(&project.status_path("socket"), 2, &framed(request.as_bytes()));
        let replies = replies.into_iter().map(|reply| String::from_utf8(reply).unwrap());
        replies.skip(1).filter(|reply| reply != r#"{"alive":{}}"#).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(
        ask(r#"{"request":"prefix","prefix":"wo","limit":20}"#),
        r#"{"identifiers":[{"identifier":"word","count":1,"files":1}]} {"done":0}"#
    );
    let declined = ask(r#"{"request":"prefix","prefix":"wo","rhymes":true}"#);
    assert!(declined.starts_with(r#"{"declined":"#) && declined.contains("`rhymes`"), "{declined}");
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let project = Project::fixture().indexed();
    let socket = project.status_path("socket");
    assert!(is_refusal(&exchange(&socket, 1, &[0xff; 4]), "limit"));
    assert!(is_refusal(&exchange(&socket, 1, &framed(b"\x63")), "not valid"));
    assert!(is_refusal(
        &exchange(&socket, 1, &framed(b"\x05\xfd\xff\xff\xff\xff\xff\xff\xff\x0f")),
        "not valid"
    ));
    assert!(is_refusal(&exchange(&socket, 200, &[]), "version"));
    let idle: Vec<_> = (0..256).map(|_| connect(&socket)).collect();
    project.run("query -c restock_count").scanned("src/inventory.c:2\n", "256 connections");
    drop(idle);
    eventually(|| project.run("query stock").err.is_empty());
}

#[test]
fn a_newer_daemon_is_used_and_not_replaced() {
    let project = Project::fixture().indexed();
    let listener = project.take_socket();
    let newer = std::thread::spawn(move || {
        let mut stream = listener.accept().unwrap().unwrap();
        let request = read_frame(&mut stream).and_then(|_| read_frame(&mut stream)).unwrap();
        let welcome =
            br#"{"welcome":{"version":"99.0.0","file":[0,0],"modified":[0,0],"superseded":false}}"#;
        let replies = [&b"strdb\x63\x01"[..], welcome, b"\0hi", br#"{"done":0}"#];
        stream.write_all(&replies.map(framed).concat()).unwrap();
        serde_json::from_slice::<serde_json::Value>(&request).unwrap()["request"].take()
    });
    assert_eq!((&project.ok("query x")[..], newer.join().unwrap()), ("hi", "search".into()));
    assert!(project.ok("query STOCK_FULL").contains("12"), "its stale socket is in the way");
}

#[test]
fn a_client_asks_again_when_an_older_daemon_knows_no_audience() {
    let project = Project::fixture().indexed();
    let listener = project.take_socket();
    let older = std::thread::spawn(move || {
        let welcome =
            br#"{"welcome":{"version":"99.0.0","file":[0,0],"modified":[0,0],"superseded":false}}"#;
        [&br#"{"declined":{"reason":"unknown","remedy":"none"}}"#[..], br#"{"done":1}"#].map(
            |reply| {
                let mut stream = listener.accept().unwrap().unwrap();
                let request =
                    read_frame(&mut stream).and_then(|_| read_frame(&mut stream)).unwrap();
                stream
                    .write_all(&[&b"strdb\x02\x01"[..], welcome, reply].map(framed).concat())
                    .unwrap();
                String::from_utf8_lossy(&request).contains("audience")
            },
        )
    });
    let client = strdb::Client::with_home(&project.root, &project.home).unwrap();
    client.daemon_program(STRDBD).update().unwrap();
    assert_eq!(older.join().unwrap(), [true, false]);
}

#[test]
fn random_frames_never_panic() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut decoded = 0;
    for _ in 0..50_000 {
        let body: Vec<_> = (0..rng.usize(..24))
            .map(|_| if rng.bool() { rng.u8(..3) } else { rng.u8(..) % [14, 255][rng.usize(..2)] })
            .collect();
        decoded += usize::from(Version::One.decode_request(&body).is_ok())
            + usize::from(Version::One.decode_reply(body).is_ok());
    }
    assert!(decoded > 100, "the frames are too wild to reach the decoders");
}
