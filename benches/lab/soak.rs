//! 100,000 edits by 8 clients that check every answer, while the daemon is killed 50 times.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed, Ordering::SeqCst};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use strdb::{Client, PrefixQuery, Query};

use crate::harness::Lab;

const CLIENTS: usize = 8;
const EDITS: usize = 100_000;
const FILES_PER_CLIENT: usize = 250;
const KILLS: usize = 50;

#[derive(Default)]
struct Counts {
    edits: AtomicUsize,
    requests: AtomicUsize,
    /// The requests that ended in an error.
    cut: AtomicUsize,
    /// Goes up before each kill and again once the daemon has gone, so it is odd in between.
    kill_edges: AtomicUsize,
}

pub fn run() {
    let lab = Lab::generated();
    let client = Client::with_home(&lab.root, lab.scratch.path().join("home"))
        .unwrap()
        .daemon_program(env!("CARGO_BIN_EXE_strdbd"));
    let counts = Counts::default();
    std::thread::scope(|scope| {
        let (lab, client, counts) = (&lab, &client, &counts);
        let clients: Vec<_> = (0..CLIENTS)
            .map(|own| scope.spawn(move || edit_and_check(lab, client, own, counts)))
            .collect();
        let mut kills = 0;
        while kills < KILLS && !clients.iter().all(|client| client.is_finished()) {
            std::thread::sleep(Duration::from_millis(20));
            if counts.edits.load(Relaxed) > (kills + 1) * EDITS / (KILLS + 5) {
                kills += usize::from(kill(lab.status("pid") as i32, counts));
            }
        }
        assert_eq!(kills, KILLS);
    });
    let measure = || {
        lab.order("index");
        // Freed memory goes back to the system shortly after the work ends.
        std::thread::sleep(Duration::from_secs(3));
        (lab.status("index_bytes") as f64, lab.memory("VmRSS"))
    };
    let worn = measure();
    lab.order("check");
    lab.order("clean");
    let fresh = measure();
    println!(
        "{EDITS} edits, {KILLS} kills: no wrong answer; {} of {} requests were cut by a kill and ended in an error",
        counts.cut.into_inner(),
        counts.requests.into_inner(),
    );
    println!(
        "against a fresh index: size {:.2}x, memory {:.2}x ({:.0} MiB)",
        worn.0 / fresh.0,
        worn.1 / fresh.1,
        worn.1
    );
    assert!(worn.0 <= 1.5 * fresh.0 && worn.1 <= 1.5 * fresh.1);
}

/// Returns whether there was a daemon to kill.
fn kill(pid: i32, counts: &Counts) -> bool {
    let Some(process) = Pid::from_raw(pid) else { return false };
    counts.kill_edges.fetch_add(1, SeqCst);
    let was_killed = kill_process(process, Signal::KILL).is_ok();
    let is_running = || {
        std::fs::read_to_string(format!("/proc/{pid}/stat"))
            .is_ok_and(|stat| !stat.contains(") Z "))
    };
    while is_running() {
        std::thread::sleep(Duration::from_millis(1));
    }
    counts.kill_edges.fetch_add(1, SeqCst);
    was_killed
}

/// Each client owns a folder and a word, so it knows every right answer.
fn edit_and_check(lab: &Lab, client: &Client, own: usize, counts: &Counts) {
    let (mut rng, mut versions) =
        (fastrand::Rng::with_seed(own as u64), std::collections::BTreeMap::new());
    let word = format!("client{own}_");
    for edit in 0..EDITS / CLIENTS {
        let path = format!("{own}/{:03}.c", rng.usize(..FILES_PER_CLIENT));
        if rng.u8(..20) == 0 && versions.remove(&path).is_some() {
            std::fs::remove_file(lab.root.join(path)).unwrap();
        } else {
            let filler: String = (0..rng.usize(..600))
                .map(|_| format!("int v{} = f({});\n", rng.u16(..), rng.u8(..)))
                .collect();
            lab.write(&path, format!("{filler}{word}{edit}\n"));
            versions.insert(path, format!("{word}{edit}"));
        }
        counts.edits.fetch_add(1, Relaxed);
        let edges_before = counts.kill_edges.load(SeqCst);
        let is_right = match rng.u8(..40) {
            0 => client.update().map(|()| true),
            1 | 2 => client.prefix(&PrefixQuery::new(&word).limit(0)).map(|found| {
                found.len() == versions.len()
                    && found
                        .iter()
                        .all(|f| f.count == 1 && versions.values().any(|v| *v == f.identifier))
            }),
            3..12 => client.search(&Query::literal(&word)).map(|found| {
                let lines =
                    found.lines.iter().map(|line| (line.path().to_str().unwrap(), &line.text[..]));
                lines.eq(versions.iter().map(|(path, version)| (&path[..], version.as_bytes())))
            }),
            _ => continue,
        };
        counts.requests.fetch_add(1, Relaxed);
        let met_a_kill = edges_before % 2 == 1 || counts.kill_edges.load(SeqCst) != edges_before;
        match is_right {
            Ok(is_right) => assert!(is_right, "client {own} got a wrong answer at edit {edit}"),
            Err(_) if met_a_kill => _ = counts.cut.fetch_add(1, Relaxed),
            Err(error) => panic!("client {own} got an error at edit {edit}, with no kill: {error}"),
        }
    }
}
