//! 100,000 edits in three checkouts that share an index, by 9 clients that check every answer, while
//! the daemons are killed 50 times.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed, Ordering::SeqCst};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use strdb::{Client, PrefixQuery, Query};

use crate::harness::Lab;

const CHECKOUTS: usize = 3;
const CLIENTS: usize = 9;
const EDITS: usize = 100_000;
const FILES_PER_CLIENT: usize = 250;
const KILLS: usize = 50;

#[derive(Default)]
struct Counts {
    edits: AtomicUsize,
    requests: AtomicUsize,
    /// The requests that ended in an error.
    cut: AtomicUsize,
    /// For each checkout. Goes up before a kill and again once the daemon has gone, so it is odd in between.
    kill_edges: [AtomicUsize; CHECKOUTS],
}

fn filler(rng: &mut fastrand::Rng) -> String {
    (0..rng.usize(..600)).map(|_| format!("int v{} = f({});\n", rng.u16(..), rng.u8(..))).collect()
}

/// The checkouts start alike, with files that stay as well as those that the clients replace.
fn checkouts() -> [Lab; CHECKOUTS] {
    let first = Lab::generated();
    std::array::from_fn(|at| {
        let (lab, mut rng) = (first.neighbour(&at.to_string()), fastrand::Rng::with_seed(0));
        for folder in 0..CLIENTS / CHECKOUTS + 2 {
            (0..FILES_PER_CLIENT)
                .for_each(|at| lab.write(format!("{folder}/{at:03}.c"), filler(&mut rng)));
        }
        lab.order("index");
        assert!(at == 0 || lab.status("shared_bytes") > lab.status("index_bytes") * 9 / 10);
        lab
    })
}

pub fn run() {
    let (labs, counts) = (checkouts(), Counts::default());
    std::thread::scope(|scope| {
        let (labs, counts) = (&labs, &counts);
        let clients: Vec<_> = (0..CLIENTS)
            .map(|own| scope.spawn(move || edit_and_check(&labs[own % CHECKOUTS], own, counts)))
            .collect();
        let mut kills = 0;
        while kills < KILLS && !clients.iter().all(|client| client.is_finished()) {
            std::thread::sleep(Duration::from_millis(20));
            if counts.edits.load(Relaxed) > (kills + 1) * EDITS / (KILLS + 5) {
                let victim = kills % CHECKOUTS;
                kills += usize::from(kill(
                    labs[victim].status("pid") as i32,
                    &counts.kill_edges[victim],
                ));
            }
        }
        assert_eq!(kills, KILLS);
    });
    let measure = || {
        labs.iter().for_each(|lab| _ = lab.order("index"));
        // Freed memory goes back to the system shortly after the work ends.
        std::thread::sleep(Duration::from_secs(3));
        (labs[0].disk_bytes(), labs.iter().map(|lab| lab.memory("Pss")).sum::<f64>())
    };
    let worn = measure();
    labs.iter().for_each(|lab| _ = (lab.order("check"), lab.order("clean")));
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
fn kill(pid: i32, edges: &AtomicUsize) -> bool {
    let Some(process) = Pid::from_raw(pid) else { return false };
    edges.fetch_add(1, SeqCst);
    let was_killed = kill_process(process, Signal::KILL).is_ok();
    let is_running = || {
        std::fs::read_to_string(format!("/proc/{pid}/stat"))
            .is_ok_and(|stat| !stat.contains(") Z "))
    };
    while is_running() {
        std::thread::sleep(Duration::from_millis(1));
    }
    edges.fetch_add(1, SeqCst);
    was_killed
}

/// Each client owns a folder and a word in its checkout, so it knows every right answer. The other
/// checkouts use the same ones.
fn edit_and_check(lab: &Lab, own: usize, counts: &Counts) {
    let client = Client::with_home(&lab.root, lab.scratch.path().join("home")).unwrap();
    let client = client.daemon_program(env!("CARGO_BIN_EXE_strdbd"));
    let edges = &counts.kill_edges[own % CHECKOUTS];
    let (mut rng, mut versions) =
        (fastrand::Rng::with_seed(own as u64), std::collections::BTreeMap::new());
    let folder = own / CHECKOUTS;
    let word = format!("client{folder}_");
    for edit in 0..EDITS.div_ceil(CLIENTS) {
        let path = format!("{folder}/{:03}.c", rng.usize(..FILES_PER_CLIENT));
        if rng.u8(..20) == 0 && versions.remove(&path).is_some() {
            std::fs::remove_file(lab.root.join(path)).unwrap();
        } else {
            lab.write(&path, format!("{}{word}{edit}\n", filler(&mut rng)));
            versions.insert(path, format!("{word}{edit}"));
        }
        counts.edits.fetch_add(1, Relaxed);
        let edges_before = edges.load(SeqCst);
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
        let met_a_kill = edges_before % 2 == 1 || edges.load(SeqCst) != edges_before;
        match is_right {
            Ok(is_right) => assert!(is_right, "client {own} got a wrong answer at edit {edit}"),
            Err(_) if met_a_kill => _ = counts.cut.fetch_add(1, Relaxed),
            Err(error) => panic!("client {own} got an error at edit {edit}, with no kill: {error}"),
        }
    }
}
