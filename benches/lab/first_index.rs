//! What a first index costs, beside those of cindex and ugrep-indexer, and what a search costs with a cold cache.

use std::fs;
use std::process::Command;

use crate::harness::{Lab, middle, of_process, timed, usage};

const ROUNDS: usize = 3;
const RARE: &str = "tcp_v4_conn_request";

/// Seconds on the clock and on the processors, and the bytes that were written and that are left.
type Cost = [f64; 4];

fn strdb(lab: &Lab) -> Cost {
    lab.order("clean");
    let (seconds, pid) = (lab.order("index"), lab.status("pid"));
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap();
    let ticks = stat.rsplit(')').next().unwrap().split_whitespace().skip(11).take(2);
    let busy = ticks.map(|own| own.parse::<f64>().unwrap()).sum::<f64>() / 100.0;
    [seconds, busy, of_process(pid, "io", "write_bytes"), lab.status("index_bytes") as f64]
}

/// `find` are the arguments by which that program finds the rival's index, which is then deleted.
fn rival(lab: &Lab, command: &mut Command, find: &[&str]) -> Cost {
    let (seconds, used) = usage(command.stderr(std::process::Stdio::null()));
    let busy =
        [used.ru_utime, used.ru_stime].map(|own| own.tv_sec as f64 + own.tv_usec as f64 / 1e6);
    let blocks = timed(lab.program("find", find).args(["-printf", "%b\\n", "-delete"])).1.stdout;
    let blocks = str::from_utf8(&blocks).unwrap().lines().map(|own| own.parse::<f64>().unwrap());
    [seconds, busy[0] + busy[1], 512.0 * used.ru_oublock as f64, 512.0 * blocks.sum::<f64>()]
}

/// Works on a copy of the tree, because ugrep-indexer writes into it.
pub fn run(original: &Lab) {
    let lab = Lab::generated();
    assert!(original.program("cp", &["-R", "."]).arg(&lab.root).status().unwrap().success());
    let cindex = lab.scratch.path().join("cindex");
    let settled = |cost: &dyn Fn() -> Cost| {
        rustix::fs::sync();
        cost()
    };
    let rounds = [(); ROUNDS].map(|()| {
        let by_cindex = || {
            rival(
                &lab,
                lab.program("cindex", &["."]).env("CSEARCHINDEX", &cindex),
                &[cindex.to_str().unwrap()],
            )
        };
        let by_ugrep = || {
            rival(&lab, &mut lab.program("ugrep-indexer", &["-q", "-I"]), &["-name", "._UG#_Store"])
        };
        lab.order("stop");
        [settled(&by_cindex), settled(&by_ugrep), settled(&|| strdb(&lab))]
    });
    let text = lab.status("bytes") as f64;
    println!(
        "{} files, {:.0} MB; strdb's peak is {:.0} MiB",
        lab.status("files"),
        text / 1e6,
        lab.memory("VmHWM")
    );
    for (at, name) in ["cindex", "ugrep-indexer", "strdb"].into_iter().enumerate() {
        let of = |figure: &dyn Fn(Cost, Cost) -> f64| {
            middle(rounds.map(|own| figure(own[at], own[0])).into())
        };
        let [wall, busy] = [0, 1].map(|field| of(&|own, cindex| own[field] / cindex[field]));
        let [seconds, cpu, written, size] = [0, 1, 2, 3].map(|field| of(&|own, _| own[field]));
        println!(
            "{name}: {seconds:.1} s, {wall:.2} of cindex's; {cpu:.1} s of CPU, {busy:.2} of cindex's; \
             wrote {:.2} of the text, and takes {:.2}",
            written / text,
            size / text
        );
    }
    lab.order("clean");
    let (scan, first) = (lab.scan_time(), timed(&mut lab.strdb("query", &[RARE])).0);
    println!("the first query: {:.1} of an rg scan's time", first / scan);
}

/// The size of the index of each tree.
pub fn sizes(trees: impl Iterator<Item = Lab>) {
    for lab in trees {
        let ([.., size], text) = (strdb(&lab), lab.status("bytes") as f64);
        println!(
            "{}: {:.1} MB of text, and {:.2} of that in the index",
            lab.root.display(),
            text / 1e6,
            size / text
        );
    }
}

/// Needs root, and empties the whole machine's page cache before each command.
pub fn cold(lab: &Lab) {
    lab.order("index");
    let cold = |command: &mut Command| {
        rustix::fs::sync();
        fs::write("/proc/sys/vm/drop_caches", "3").expect("only root can empty the page cache");
        let (seconds, output) = timed(command);
        assert!(output.status.success(), "{output:?}");
        seconds
    };
    let scan = middle([(); ROUNDS].map(|()| cold(&mut lab.program("rg", &[RARE]))).into());
    for (pattern, restarts) in
        [(RARE, false), ("kmalloc_array", false), ("spin_lock_irqsave", false), (RARE, true)]
    {
        let once = |()| {
            restarts.then(|| lab.order("stop"));
            cold(&mut lab.strdb("query", &[pattern]))
        };
        let (own, how) =
            (middle([(); ROUNDS].map(once).into()), if restarts { ", with no daemon" } else { "" });
        println!(
            "{pattern}{how}: {own:.3} s, {:.1} times faster than an rg scan of {scan:.1} s",
            scan / own
        );
    }
}
