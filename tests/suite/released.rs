//! What a release stored must open whole in every later one. Never change the files under
//! fixtures/formats: add a folder for each new version.

use std::fs::File;

use flate2::read::GzDecoder;

use crate::support::*;

/// The fixture, with the sample index of a format where its own would be.
fn with_stored_index(name: &str) -> Project {
    let project = Project::fixture().indexed();
    let state = project.status_path("index_path").with_file_name("");
    project.ok("stop");
    project.shell(&format!("cd '{}'; rm -r index.* segments", state.display()));
    let mut sample = GzDecoder::new(File::open(fixture("formats").join(name)).unwrap());
    match name.ends_with(".tar.gz") {
        true => tar::Archive::new(sample).unpack(state).unwrap(),
        false => {
            _ = std::io::copy(&mut sample, &mut File::create(state.join("index.redb")).unwrap())
                .unwrap()
        }
    }
    project
}

const FORMAT_1: &str = "1/index.redb.gz";
const FORMAT_2: [&str; 2] = ["2/index.tar.gz", "2/analysis-3.tar.gz"];
const FORMAT_3: &str = "3/analysis-4.tar.gz";
const FORMAT_4: &str = "4/analysis-4.tar.gz";

#[test]
fn an_index_of_each_format_is_reused() {
    for format in [FORMAT_1, FORMAT_3, FORMAT_4] {
        check_reuse(&with_stored_index(format), 0);
    }
}

#[test]
fn after_a_change_to_the_lexer_only_source_files_are_analysed_again() {
    for earlier in FORMAT_2 {
        check_reuse(&with_stored_index(earlier), 3);
    }
}

#[test]
fn a_kill_during_a_migration_loses_nothing() {
    for moment in 0..12 {
        let project = with_stored_index(FORMAT_1);
        let mut daemon =
            project.program(STRDBD).arg(".").stderr(std::process::Stdio::null()).spawn().unwrap();
        let old = project.status_path("index_path").with_extension("1.redb");
        while !old.exists() && !old.with_file_name("segments").exists() {}
        // Not for freshness: this chooses the moment.
        std::thread::sleep(std::time::Duration::from_millis(5 * moment));
        daemon.kill().and_then(|()| daemon.wait()).unwrap();
        assert_eq!(project.ok("query -c restock_count"), "src/inventory.c:2\n");
        check_reuse(&project, 0);
    }
}

fn check_reuse(project: &Project, analysed: u64) {
    project.ok("index");
    assert!(!project.status_path("index_path").with_extension("1.redb").exists());
    assert_eq!(
        [&project.status()["files"], &project.status()["files_indexed_since_start"]],
        [5, analysed]
    );
    assert_eq!(project.run("check").code, 0);
    assert_eq!(project.ok("query -c restock_count"), "src/inventory.c:2\n");
    assert_eq!(project.ok("prefix stock_t"), "stock_total\t4\n");
    assert_eq!(project.ok("def STOCK_FULL"), "src/stock.h:1:#define STOCK_FULL 12\n");
    // A new file's fingerprints must meet the stored ones.
    project.shell("cp lib/audit.c new.c");
    assert_eq!(project.groups("--involving new.c").len(), 2);
}

#[test]
fn a_baseline_and_settings_of_format_1_are_understood() {
    let project = Project::fixture();
    project.shell(&format!("cp '{}'/*.json '{0}'/strdb.toml .", fixture("formats/1").display()));
    assert!(project.ok("dupes --baseline baseline.json").contains("1 group, 0 new"));
    project.shell("sed 's/return total/return 0/' lib/audit.c > edited && mv edited lib/audit.c");
    assert!(project.ok("dupes --baseline baseline.json").contains("1 group, 0 new"));
    project.shell("cp src/inventory.c third.c");
    assert_eq!(project.run("dupes --baseline baseline.json").code, 1);
}

#[test]
fn a_baseline_of_version_1_judges_what_its_release_could_see() {
    let project = Project::empty();
    project.shell(&format!("cp -r '{}'/* .", fixture("formats/1/languages").display()));
    let gate = || project.run("dupes --no-daemon --baseline baseline.json");
    let ran = gate();
    assert_eq!((ran.code, ran.out.matches("unknown to the baseline: ").count()), (0, 2));
    assert!(ran.err.contains("could not see 2 groups") && ran.err.contains("--update-baseline"));
    for (copy, original, code) in
        [("c.py", "a.py", 1), ("vendor/c.c", "vendor/a.c", 1), ("c.vue", "a.vue", 0)]
    {
        project.shell(&format!("cp {original} {copy}"));
        let ran = gate();
        assert!(ran.code == code && (ran.out + &ran.err).contains(copy), "{copy}");
        project.shell(&format!("rm {copy}"));
    }
}

#[test]
fn a_baseline_records_its_lexer_and_a_later_one_is_refused() {
    let project = Project::fixture();
    project.ok("dupes --no-daemon --baseline known.json --update-baseline");
    project.shell(r#"sed -i 's/"lexer": 3,/"lexer": 99,/' known.json"#);
    project
        .run("dupes --no-daemon --baseline known.json")
        .fails_naming("its lexer, 99, is unknown");
}

#[test]
fn a_baseline_that_names_no_lexer_fails_only_what_its_release_would() {
    let project = Project::empty();
    project.shell(&format!("cp '{}'/* .", fixture("formats/2/outline").display()));
    let gate = || project.run("dupes --no-daemon --baseline baseline.json");
    project.shell("echo 'val later = 1' >> First.kt; echo 'later=1' >> flags.sh");
    assert_eq!(gate().code, 0);
    // That release did not look inside `init`, and so passed this paste.
    project.shell("sed s/Second/Third/ Second.kt > Third.kt");
    let ran = gate();
    assert!(
        ran.code == 0 && ran.out.contains("Third.kt") && ran.err.contains("--update-baseline"),
        "{ran:?}"
    );
    project.shell("cp a.c c.c");
    assert_eq!(gate().code, 1);
    project.shell("strdb dupes --no-daemon --baseline baseline.json --update-baseline; sed s/Second/Fourth/ Second.kt > Fourth.kt");
    assert_eq!(gate().code, 1);
}
