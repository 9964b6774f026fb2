//! Types queries into `workspace/symbol` one key at a time, and asks whether a function exists already.

use std::io::{BufReader, Write};
use std::process::Stdio;
use std::time::Instant;

use serde_json::{Value, json};
use strdb::internal::protocol::lsp_frame;

use crate::harness::{Lab, median, timed};

pub fn run(lab: &Lab) {
    lab.order("index");
    let scan = lab.scan_time();
    let mut bridge =
        lab.strdb::<&str>("lsp", &[]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, mut output) =
        (bridge.stdin.take().unwrap(), BufReader::new(bridge.stdout.take().unwrap()));
    let mut ask = move |method: &str, params: Value| {
        let (started, request) = (
            Instant::now(),
            json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}),
        );
        input.write_all(&lsp_frame::encode(request.to_string().as_bytes())).unwrap();
        let reply: Value =
            serde_json::from_slice(&lsp_frame::read(&mut output).unwrap().unwrap()).unwrap();
        assert!(reply["error"].is_null(), "{reply}");
        started.elapsed().as_secs_f64()
    };
    ask("initialize", json!({"capabilities": {}}));
    for query in ["tcp_v4_conn_request(", "static int ext4_fill", "spin_lock_irqsave(&d"] {
        // The first pass brings the index's pages into the cache, as the scans did for ripgrep.
        let mut pass = || {
            (1..=query.len())
                .map(|keys| (ask("workspace/symbol", json!({"query": query[..keys]})), keys))
                .max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let (slowest, keys) = pass().and_then(|_| pass()).unwrap();
        println!(
            "{query}: slowest {:.1} ms, at `{}`: {:.3} of an rg scan",
            slowest * 1e3,
            &query[..keys],
            slowest / scan
        );
    }
    ask("shutdown", Value::Null);
    drop(ask);
    assert!(bridge.wait().unwrap().success());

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
