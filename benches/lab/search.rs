//! Each class of query, against ripgrep. The queries suit the Linux tree, and run on any.

use crate::harness::{Lab, median, middle, timed};

const CLASSES: [(&str, &[&str]); 7] = [
    ("rare", &["tcp_v4_conn_request", "PM_RESUME", "no_such_text_anywhere", "ext4_mb_new_blocks"]),
    ("medium", &["kmalloc_array", "schedule_timeout", "copy_from_sockptr|skb_clone"]),
    ("regex", &[r"ext4_\w+_inode\(", r"^static void \w+_shutdown\(", r"alloc_(skb|pages)_node"]),
    ("heavy", &["spin_lock_irqsave", "static int", "EXPORT_SYMBOL", "#include"]),
    ("classes", &["[0-9a-f]{40}", r"\d+\.\d+\.\d+\.\d+", r"[^\x00-\x7F]", r"\s+$", r"^ +\t"]),
    ("look-around", &[r"kvzalloc(?=\()", r"(?<=struct )tcp_sock\b"]),
    ("unfiltered", &["zq", r"\w{30}"]),
];

pub fn run(lab: &Lab) {
    lab.order("index");
    let mut ratios = Vec::new();
    for (class, patterns) in CLASSES {
        let cases = if class == "look-around" { ["-Ps", "-Pi"] } else { ["-s", "-i"] };
        for arguments in patterns.iter().flat_map(|&pattern| cases.map(|case| [case, pattern])) {
            let (ours, sorted) = (
                &mut lab.strdb("query", &arguments),
                timed(lab.program("rg", &arguments).args(["--sort", "path"])).1,
            );
            assert!(timed(ours).1.stdout == sorted.stdout, "the output differs for {arguments:?}");
            let theirs = median(3, &mut lab.program("rg", &arguments));
            let ours = median(if sorted.stdout.len() < 1 << 20 { 21 } else { 3 }, ours);
            let lines = memchr::memchr_iter(b'\n', &sorted.stdout).count();
            println!(
                "  {:34}{lines:>8} lines {:>8.1} ms  rg {:>6.0} ms {:>7.1}x",
                arguments.join(" "),
                ours * 1e3,
                theirs * 1e3,
                theirs / ours
            );
            // Ignoring case can make a rare string a common one.
            ratios.push((
                if class == "rare" && lines > 100 { "medium" } else { class },
                theirs / ours,
            ));
        }
        let ratios: Vec<_> =
            ratios.iter().filter(|(own, _)| *own == class).map(|&(_, ratio)| ratio).collect();
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        println!(
            "{class}: geometric mean {mean:.1}x, worst {:.1}x",
            ratios.into_iter().fold(f64::MAX, f64::min)
        );
    }

    for literal in ["tcp_v4_conn_request", "kmalloc_array", "DP_DPHY_SYM32_ENC0"] {
        // The same string twice leaves no single one for the suffix arrays to find.
        let time =
            |case, pattern: &str| 1e3 * median(21, &mut lab.strdb("query", &[case, pattern]));
        let [array, scan] = [literal, &format!("{literal}|({literal})")]
            .map(|pattern| ["-s", "-i"].map(|case| time(case, pattern)));
        println!("{literal}, -s and -i: {array:.1?} ms by suffix array, {scan:.1?} ms by scan");
    }

    let ours = median(21, &mut lab.strdb("query", &["--files"]));
    let theirs = median(11, &mut lab.program("rg", &["--files"]));
    println!("--files: {:.1} ms, rg {:.0} ms, {:.1}x", ours * 1e3, theirs * 1e3, theirs / ours);

    let scan = lab.scan_time();
    let row = |name: &str, seconds: f64| {
        println!(
            "{name}: {:.1} ms, {:.1}x an rg scan of {:.0} ms",
            seconds * 1e3,
            scan / seconds,
            scan * 1e3
        )
    };
    let probe = lab.root.join("strdb_benchmark_probe.c");
    assert!(!probe.exists());
    let save = |round: usize| {
        std::fs::write(
            &probe,
            format!("{}int just_saved_{round}_x;\n", "static int filler_line = 0;\n".repeat(1800)),
        )
        .unwrap();
        let (seconds, output) = timed(&mut lab.strdb("query", &[format!("just_saved_{round}_x")]));
        (seconds, output.status.success())
    };
    let saves: Vec<_> = (0..101).map(save).collect();
    std::fs::remove_file(&probe).unwrap();
    assert!(saves.iter().all(|&(_, is_found)| is_found), "a saved line was missed");
    row("save, then query", middle(saves.iter().map(|save| save.0).collect()));
    lab.order("index");
    check_prefix(lab, "kmal");
    for prefix in ["k", "s", "kmal"] {
        row(&format!("prefix {prefix}"), median(21, &mut lab.strdb("prefix", &[prefix])));
    }
    for [typos, prefix] in [["1", "kmlaloc"], ["2", "kmlaloc"], ["1", "spin_lokc_irq"]] {
        let command = &mut lab.strdb("prefix", &["--typos", typos, prefix]);
        row(&format!("prefix --typos {typos} {prefix}"), median(21, command));
    }
    let files = ["fs/ext4/inode.c", "drivers/net/ethernet/intel/igb/igb_main.c"];
    for file in files.into_iter().filter(|file| lab.root.join(file).exists()) {
        let seconds = median(11, &mut lab.strdb("dupes", &["--involving", file]));
        row(&format!("dupes --involving {file}"), seconds);
    }
    println!("serving: {:.0} MiB", lab.memory("Pss"));
    std::thread::sleep(std::time::Duration::from_secs(8));
    println!("idle: {:.0} MiB", lab.memory("Pss"));
    let restart = |_| {
        lab.order("stop");
        timed(&mut lab.strdb("query", &["tcp_v4_conn_request"])).0
    };
    println!("restart: {:.2} of an rg scan's time", middle((0..5).map(restart).collect()) / scan);
}

/// A rare query with no events, as on any system but Linux. It leaves a strdb.toml there for the time.
pub fn polling(lab: &Lab) {
    let settings = lab.root.join("strdb.toml");
    assert!(!settings.exists());
    std::fs::write(&settings, "max_watches = 0\n").unwrap();
    lab.order("index");
    let arguments = ["tcp_v4_conn_request"];
    let round = |_| {
        [lab.strdb("query", &arguments), lab.program("rg", &arguments)]
            .map(|mut own| timed(&mut own).0)
    };
    let rounds: Vec<_> = (0..11).map(round).collect();
    let status = timed(&mut lab.strdb::<&str>("status", &[])).1.stdout;
    std::fs::remove_file(settings).unwrap();
    assert!(String::from_utf8_lossy(&status).contains("polling"));
    let [ours, theirs] =
        [0, 1].map(|tool| middle(rounds.iter().map(|round| round[tool]).collect()));
    println!(
        "with no events: {:.0} ms, rg {:.0} ms, {:.1}x",
        ours * 1e3,
        theirs * 1e3,
        theirs / ours
    );
}

fn check_prefix(lab: &Lab, prefix: &str) {
    let words =
        timed(&mut lab.program("rg", &["-oIw", "--hidden", "-g!.git", &format!(r"{prefix}\w*")]))
            .1
            .stdout;
    let mut counts = std::collections::BTreeMap::<_, usize>::new();
    str::from_utf8(&words).unwrap().lines().for_each(|word| *counts.entry(word).or_default() += 1);
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let expected: String =
        counts.iter().map(|(word, count)| format!("{word}\t{count}\n")).collect();
    assert!(
        timed(&mut lab.strdb("prefix", &["--limit", "0", prefix])).1.stdout == expected.as_bytes(),
        "prefix differs from a scan"
    );
}
