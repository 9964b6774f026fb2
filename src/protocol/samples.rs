//! Released messages, byte for byte.
//!
//! fixtures/formats/1/requests.jsonl holds requests as the first release encoded them, each beside
//! the same request in version 2. Across the searches no two switches are set alike, so a field that
//! moved or changed its name would show.

use std::io::ErrorKind;

use serde_json::{Value, json};

use super::{Reply, Request, Status, Version, v2};
use crate::query::Progress;
use crate::query::dupes::{CloneGroup, CloneKind, Occurrence, Skipped, Summary};
use crate::query::find::MatchedLine;
use crate::query::prefix::Identifier;

fn samples() -> impl Iterator<Item = (Vec<u8>, Value)> {
    include_str!("../../fixtures/formats/1/requests.jsonl").lines().map(|line| {
        let mut sample: Value = serde_json::from_str(line).unwrap();
        let hex = sample["version_1"].as_str().unwrap();
        let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
        ((0..hex.len()).step_by(2).map(byte).collect(), sample["version_2"].take())
    })
}

/// Every sample, in both versions.
pub(crate) fn requests() -> impl Iterator<Item = Vec<u8>> {
    samples().flat_map(|(bytes, json)| [bytes, json.to_string().into()])
}

fn decode(json: &Value) -> std::io::Result<Request> {
    Version::Two.decode_request(json.to_string().as_bytes()).map(|(request, _)| request)
}

fn as_json(request: Request) -> Value {
    let mut body = Vec::new();
    v2::encode_request(request, None, &mut body);
    serde_json::from_slice(&body).unwrap()
}

#[test]
fn every_released_request_keeps_its_meaning() {
    let mut kinds = std::collections::BTreeSet::new();
    for (bytes, json) in samples() {
        assert_eq!(as_json(Version::One.decode_request(&bytes).unwrap().0), json);
        assert_eq!(as_json(decode(&json).unwrap()), json);
        kinds.insert(bytes[0]);
    }
    assert!(kinds.into_iter().eq(0..12));
}

#[test]
fn what_a_daemon_does_not_know_is_refused_by_name() {
    for (request, named) in [
        (json!({"request": "search", "patterns": ["a"], "fuzzy": true}), "`fuzzy`"),
        (json!({"request": "search", "sort": "size"}), "`sort`"),
        (json!({"request": "duplicates", "include": ["imports", "all"]}), "`include`"),
        (json!({"request": "rename"}), "`rename`"),
    ] {
        let error = decode(&request).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Unsupported && error.to_string().contains(named),
            "{error}"
        );
    }
}

#[test]
fn a_reply_may_gain_fields() {
    let newer = json!({"progress": {"task": "t", "done": 1, "total": 2, "speed": 3}});
    let reply = Version::Two.decode_reply(newer.to_string().into()).unwrap();
    assert!(matches!(reply, Reply::Progress(Progress { done: 1, total: 2, .. })));
}

#[test]
fn every_released_reply_keeps_its_bytes() {
    let path = b"a\xff".to_vec();
    let status = Status {
        is_ready: true,
        files: 2,
        bytes: 300,
        index_bytes: 4,
        files_indexed_since_start: 5,
        polling: Some("p".into()),
        skipped: vec![(path.clone(), "r".into())],
        ..Status::default()
    };
    let place = Occurrence::at(path.clone(), 3, 9);
    let group = CloneGroup {
        id: "f".into(),
        family: "e".into(),
        kind: CloneKind::Gapped,
        similarity: 90,
        tokens: 60,
        is_test: false,
        occurrences: vec![place],
    };
    let line = MatchedLine {
        path: path.clone(),
        number: 7,
        text: b"xyz".into(),
        ranges: vec![0..1, 2..3],
    };
    let summary = Summary { files: 1, lines: 2, duplicated_lines: 3 };
    let replies: [(Reply, &[u8]); 13] = [
        (Reply::Done { code: 1 }, b"\0\x01"),
        (Reply::Refused("r".into()), b"\x01\x01r"),
        (Reply::Failed("f".into()), b"\x02\x01f"),
        (Reply::Output(b"\0\xff".into()), b"\x03\x02\0\xff"),
        (Reply::Note("n".into()), b"\x04\x01n"),
        (Reply::Explanation("{}".into()), b"\x05\x02{}"),
        (Reply::Progress(Progress { task: "t".into(), done: 1, total: 2 }), b"\x06\x01t\x01\x02"),
        (Reply::Status(status), b"\x07\x01\x02\xfb\x2c\x01\x04\x05\x01\x01p\0\x01\x02a\xff\x01r"),
        (Reply::Line(line), b"\x08\x02a\xff\x07\x03xyz\x02\0\x01\x02\x03"),
        (Reply::Truncated, b"\x09"),
        (
            Reply::Identifiers(vec![Identifier { identifier: "i".into(), count: 4, files: 2 }]),
            b"\x0a\x01\x01i\x04\x02",
        ),
        (Reply::Groups(vec![group]), b"\x0b\x01\x01f\x02\x3c\x01\x02a\xff\x03\x09"),
        (
            Reply::Totals(
                summary,
                vec![Skipped { path, reason: "r".into(), kind: Default::default() }],
                [(crate::Hidden::Tables, 2)].into(),
            ),
            b"\x0c\x01\x02\x03\x01\x02a\xff\x01r",
        ),
    ];
    for (reply, bytes) in replies {
        // By way of version 2, which must lose nothing.
        let reply =
            Version::Two.decode_reply(Version::Two.encode_reply(reply).split_off(4)).unwrap();
        assert_eq!(&Version::One.encode_reply(reply)[4..], bytes);
    }
}
