//! How the cost of an index grows, and what edits do to it.

use crate::harness::{Lab, median};

fn build(lab: &Lab, name: &str) {
    lab.order("clean");
    let seconds = lab.order("index");
    let (text, index) = (lab.status("bytes") as f64, lab.status("index_bytes") as f64);
    let rare = median(21, &mut lab.strdb("query", &["tcp_v4_conn_request"]));
    println!(
        "{name}: {} files, {:.0} MB in {seconds:.1} s; index {:.2}x the text; peak {:.0} MiB, then {:.0} MiB; rare query {:.1} ms",
        lab.status("files"),
        text / 1e6,
        index / text,
        lab.memory("VmHWM"),
        lab.memory("Pss"),
        rare * 1e3,
    );
}

pub fn scale() {
    let mut rng = fastrand::Rng::with_seed(1);
    for count in [80_000, 800_000] {
        let lab = Lab::generated();
        for at in 0..count {
            let lines = (0..6).map(|_| {
                format!("int name_{} = call_{}({at});\n", rng.u32(..1 << 20), rng.u32(..999))
            });
            lab.write(format!("{}/{}/{at}.c", at / 10_000, at / 100), lines.collect::<String>());
        }
        build(&lab, "small files");
    }
    for megabytes in [5, 50] {
        let random = (0..megabytes * 1_000_000)
            .map(|_| if rng.u8(..80) == 0 { b'\n' } else { rng.u8(b' '..=b'~') });
        let random = random.collect();
        let digits = (0..megabytes * 1_000_000).map(|at| match at % 64 {
            63 => b'\n',
            odd if odd % 2 == 1 => b',',
            _ => rng.u8(b'0'..=b'9'),
        });
        for (name, bytes) in [
            ("one byte", vec![b'a'; megabytes * 1_000_000]),
            ("random text", random),
            ("digits.c", digits.collect()),
        ] {
            let lab = Lab::generated();
            lab.write(name, bytes);
            build(&lab, name);
        }
    }
}

/// Works on a copy of the tree. Each edit is committed on its own, which is the worst case.
pub fn after_edits(original: &Lab) {
    let (lab, mut rng) = (Lab::generated(), fastrand::Rng::with_seed(1));
    assert!(original.program("cp", &["-R", "."]).arg(&lab.root).status().unwrap().success());
    build(&lab, "fresh");
    let queries = [
        ("query", "tcp_v4_conn_request"),
        ("query", "kmalloc_array"),
        ("query", "spin_lock_irqsave"),
        ("prefix", "k"),
    ];
    let measure = || {
        let scan = lab.scan_time();
        queries.map(|(command, argument)| median(31, &mut lab.strdb(command, &[argument])) / scan)
    };
    let (before, size, files) = (measure(), lab.status("index_bytes"), lab.files(&["-tc"]));
    for edit in 0..10_000 {
        let path = &files[rng.usize(..files.len())];
        lab.write(
            path,
            [std::fs::read(path).unwrap(), format!("int edit_{edit};\n").into()].concat(),
        );
        lab.order("index");
    }
    for ((query, before), after) in queries.iter().zip(before).zip(measure()) {
        println!("{query:?}: {:.2} of its fresh time, each against rg", after / before);
    }
    println!("index: {:.2} of its fresh size", lab.status("index_bytes") as f64 / size as f64);
}
