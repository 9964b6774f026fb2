//! What is left running after a day's searches in many places.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use serde_json::Value;

use crate::harness::{Lab, resident, timed};

const PLACES: usize = 100;
/// How long the daemons are left alone before they are measured.
const REST: Duration = Duration::from_secs(8);

/// The repositories and folders are filled with files of `source`.
pub fn run(source: &Lab) {
    let (lab, files) = (Lab::generated(), source.files(&["--max-filesize", "64K"]));
    let strdb = |folder: &Path, arguments: &[&str]| {
        let mut command = lab.program(&crate::harness::STRDB, arguments);
        command.current_dir(folder).env("STRDB_HOME", lab.scratch.path().join("home"));
        let output = timed(command.env("XDG_CONFIG_HOME", lab.scratch.path())).1;
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
        String::from_utf8(output.stdout).unwrap()
    };
    let mut supply = files.iter().cycle();
    let mut make = |name: &str, count: usize, is_repository: bool| {
        for (at, file) in supply.by_ref().take(count).enumerate() {
            let own_name = file.file_name().unwrap().to_string_lossy();
            lab.write(format!("{name}/{}/{at}_{own_name}", at / 20), std::fs::read(file).unwrap());
        }
        lab.write(format!("{name}/marker"), "the_needle\n");
        let folder = lab.root.join(name);
        assert!(
            !is_repository
                || Command::new("git")
                    .args(["init", "-q"])
                    .arg(&folder)
                    .status()
                    .unwrap()
                    .success()
        );
        folder
    };
    let measure = || {
        std::thread::sleep(REST);
        let roots = strdb(&lab.root, &["status", "--all", "--json"]);
        let pids = roots
            .lines()
            .filter_map(|line| serde_json::from_str::<Value>(line).unwrap()["pid"].as_u64());
        (
            roots.lines().count(),
            pids.map(|pid| ["Pss", "Pss_Anon"].map(|field| resident(pid, field)))
                .collect::<Vec<_>>(),
        )
    };

    let folder = make("thousand", 1000, true);
    let held = strdb(&folder, &["index"]);
    for arguments in [&["query", "return"][..], &["prefix", "s"], &["dupes"]] {
        strdb(&folder, arguments);
    }
    let [with_code, idle] = measure().1[0];
    println!(
        "{}: {with_code:.1} MiB when idle, and {idle:.1} without its code",
        held.trim().rsplit(": ").next().unwrap()
    );
    strdb(&folder, &["clean"]);

    for at in 0..2 * PLACES {
        let folder = make(&format!("place{at}"), 200, at % 2 == 0);
        assert_eq!(strdb(&folder, &["query", "the_needle"]), "marker:the_needle\n");
    }
    let (indexes, daemons) = measure();
    strdb(&lab.root, &["clean", "--all"]);
    let total: f64 = daemons.iter().map(|[with_code, _]| with_code).sum();
    println!(
        "{PLACES} repositories and {PLACES} plain folders: {indexes} indexes, {} daemons in {total:.0} MiB",
        daemons.len()
    );
    assert!(idle <= 15.0 && indexes == PLACES && daemons.len() <= 8 && total <= 150.0);
}
