//! What more checkouts of one tree cost, and what a merge does to queries.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::harness::{Lab, timed};

const CHECKOUTS: usize = 10;
const RARE: &str = "tcp_v4_conn_request";

/// Appends a line to each of `count` random C files.
fn edit(lab: &Lab, count: usize, rng: &mut fastrand::Rng) -> Vec<String> {
    let mut files = lab.files(&["-tc"]);
    rng.shuffle(&mut files);
    let append = |path: &std::path::PathBuf| {
        let word = format!("edit_{:016x}", rng.u64(..));
        let text = [std::fs::read(path).unwrap(), format!("\nint {word};\n").into()].concat();
        lab.write(path, text);
        word
    };
    files.iter().take(count).map(append).collect()
}

pub fn run(original: &Lab) {
    let (first, mut rng) = (Lab::generated(), fastrand::Rng::with_seed(1));
    let fill = |lab: &Lab| {
        assert!(original.program("cp", &["-R", "."]).arg(&lab.root).status().unwrap().success());
        // The copy's own writes are not what is measured.
        rustix::fs::sync();
    };
    fill(&first);
    let (build, one) = (first.order("index"), first.disk_bytes());
    println!("the first checkout: {build:.1} s, {:.0} MB", one / 1e6);

    let second = first.neighbour("1");
    fill(&second);
    edit(&second, 100, &mut rng);
    let seconds = second.order("index");
    println!(
        "a second, with 100 files changed: {:.3} of that time, and {:.1}% more disk",
        seconds / build,
        100.0 * (first.disk_bytes() / one - 1.0)
    );

    let mut all = vec![first, second];
    for at in 2..CHECKOUTS {
        all.push(all[0].neighbour(&at.to_string()));
        fill(&all[at]);
    }
    let mut words = Vec::new();
    for lab in &all {
        lab.order("index");
        for _ in 0..10 {
            words.extend(edit(lab, 100, &mut rng));
            lab.order("index");
        }
    }
    for (at, lab) in all.iter().enumerate() {
        let found = timed(&mut lab.strdb("query", &["-oI", "edit_[0-9a-f]{16}"])).1.stdout;
        let is_own = |word: &&str| words[1000 * at..][..1000].iter().any(|own| own == word);
        let found: Vec<_> = str::from_utf8(&found).unwrap().lines().collect();
        assert_eq!(
            (found.iter().copied().filter(is_own).count(), found.len()),
            (1000, if at == 1 { 1100 } else { 1000 })
        );
    }
    println!(
        "{CHECKOUTS} checkouts after 1,000 edits each: {:.2} indexes",
        all[0].disk_bytes() / one
    );
    all.drain(1..).for_each(|lab| _ = lab.order("clean"));
    during_a_merge(&all[0]);
}

/// Deletes files until over an eighth of the index is unused, which has all of it merged.
fn during_a_merge(lab: &Lab) {
    let (scan, before) = (lab.scan_time(), lab.disk_bytes());
    let expected = timed(&mut lab.strdb("query", &[RARE])).1.stdout;
    let kept = lab.files(&[]).into_iter().filter(|path| {
        !path.starts_with(lab.root.join("net")) && !path.starts_with(lab.root.join("include"))
    });
    kept.step_by(4).for_each(|path| std::fs::remove_file(path).unwrap());
    // The first query waits for these events.
    timed(&mut lab.strdb("query", &[RARE]));
    let (is_done, mut times) = (AtomicBool::new(false), Vec::new());
    let seconds = std::thread::scope(|scope| {
        let merging = scope.spawn(|| (lab.order("index"), is_done.store(true, Relaxed)).0);
        while !is_done.load(Relaxed) {
            let (seconds, output) = timed(&mut lab.strdb("query", &[RARE]));
            assert_eq!(output.stdout, expected);
            times.push(seconds);
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        merging.join().unwrap()
    });
    assert!(lab.disk_bytes() < 0.9 * before, "nothing was merged");
    let slowest = times.iter().copied().fold(0.0, f64::max);
    println!(
        "the slowest of {} rare queries during a merge of {seconds:.1} s: {:.3} of an rg scan",
        times.len(),
        slowest / scan
    );
}
