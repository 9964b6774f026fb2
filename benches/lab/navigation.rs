//! Definitions and file names, against the ripgrep commands that people use for them.

use std::process::Command;

use crate::harness::{Lab, middle, timed};

/// Functions, a struct, a macro, a constant, and names that many files define.
const NAMES: [&str; 8] = [
    "tcp_v4_conn_request",
    "kmalloc_array",
    "ext4_fill_super",
    "sk_buff",
    "GFP_KERNEL",
    "ext4_file_operations",
    "main",
    "probe",
];
const PARTS: [&str; 3] = ["tcpconnreq", "ext4_fill", "SpinLockIrq"];
const WORDS: [&str; 5] = ["tcp input", "ext4 super", "slab", "schdcore", "c"];

pub fn run(lab: &Lab) {
    lab.order("index");
    compare("def", &NAMES, |name| (lab.strdb("def", &[name]), lab.program("rg", &["-w", name])));
    compare("def --fuzzy", &PARTS, |part| {
        (lab.strdb("def", &["--fuzzy", part]), lab.program("rg", &["-i", part]))
    });
    compare("files", &WORDS, |words| {
        (lab.strdb("files", &[words]), lab.program("rg", &["--files"]))
    });
}

/// Runs the two commands in turn, so that a change in the machine's load falls on both.
fn compare(title: &str, inputs: &[&str], commands: impl Fn(&str) -> (Command, Command)) {
    let mut ratios = Vec::new();
    for input in inputs {
        let ((mut ours, mut rival), mut times) = (commands(input), [Vec::new(), Vec::new()]);
        assert!(timed(&mut ours).1.status.success(), "{title} {input} found nothing");
        for _ in 0..7 {
            times[0].extend((0..9).map(|_| timed(&mut ours).0));
            times[1].push(timed(&mut rival).0);
        }
        let [ours, rival] = times.map(middle);
        println!(
            "{title} {input}: {:.1} ms against {:.0} ms, {:.0} times faster",
            ours * 1e3,
            rival * 1e3,
            rival / ours
        );
        ratios.push(rival / ours);
    }
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    println!(
        "{title}: geometric mean {mean:.1}, worst {:.1}\n",
        ratios.into_iter().fold(f64::MAX, f64::min)
    );
}
