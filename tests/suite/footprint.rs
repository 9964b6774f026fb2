//! Daemons and indexes exist only where they pay, and go by themselves.

use std::process::Stdio;

use serde_json::{Value, json};

use crate::editor::{Editor, uri};
use crate::support::*;

/// The names of the roots that have state, with `*` after each whose daemon runs.
fn roots(project: &Project) -> String {
    let describe = |line: &str| {
        let root: Value = serde_json::from_str(line).unwrap();
        let name = root["root"].as_str().unwrap().rsplit('/').next().unwrap().to_owned();
        assert_eq!(root["pid"].is_u64(), root["running"] == true, "{root}");
        name + if root["running"] == true { "*" } else { "" }
    };
    project.ok("status --all --json").lines().map(describe).collect::<Vec<_>>().join(" ")
}

/// A folder that holds the projects `a` to `e`, under these limits.
fn projects(limits: &str) -> Project {
    let project = Project::empty();
    for name in ["a", "b", "c", "d", "e"] {
        project.write(format!("{name}/strdb.toml"), format!("# needle {name}\n"));
    }
    project.write("../user/.config/strdb/config.toml", limits);
    project
}

fn fill(project: &Project, folder: &str) {
    (0..2000).for_each(|at| project.write(format!("{folder}/{at}"), "needle\n"));
}

#[test]
fn a_small_plain_folder_gets_no_daemon() {
    let project = Project::with(&[("a.c", FUNCTION), ("b.c", FUNCTION)]);
    for command in ["query report", "prefix rep", "dupes", "repeats a.c", "lce a.c:0 b.c:0"] {
        let ran = project.run(command);
        assert!(ran.code == 0 && !ran.out.is_empty() && ran.err.is_empty(), "{ran:?}");
    }
    assert!(!project.home.exists());
    project.ok("query --root . report");
    assert_eq!(roots(&project), "root*");
}

#[test]
fn a_query_of_named_files_starts_none() {
    let project = Project::with(&[("a.c", FUNCTION), ("b.c", FUNCTION)]).committed();
    project.shell("strdb query report a.c b.c; strdb dupes a.c b.c");
    assert!(!project.home.exists());
}

#[test]
fn a_large_folder_gets_one_unless_it_is_temporary_or_holds_home() {
    let project = Project::empty();
    fill(&project, "many");
    project
        .shell("mkdir me; TMPDIR=$PWD strdb query -q needle; HOME=$PWD/me strdb query -q needle");
    project.shell("HOME=$PWD/me strdb prefix nee; strdb query -q needle many");
    project.script("HOME=$PWD/me strdb index").fails_naming("--root");
    assert!(!project.home.exists());
    project.ok("query -q needle");
    assert_eq!(roots(&project), "root*");
}

#[test]
fn ignored_and_hidden_files_make_no_folder_large() {
    let project = Project::with(&[("a", "needle\n"), ("inner/.ignore", "many")]);
    fill(&project, "inner/many");
    fill(&project, ".hidden");
    project.ok("query -q needle");
    assert!(!project.home.exists());
    project.write(".ignore", "!.hidden");
    project.ok("query -q needle");
    assert_eq!(roots(&project), "root*");
}

#[test]
fn overlapping_indexes_do_not_accumulate() {
    let project = Project::with(&[
        (".ignore", "ignored"),
        ("inner/a", ""),
        ("named/a", ""),
        ("ignored/a", ""),
    ]);
    project.shell(
        "git init -q early; (cd early; strdb prefix x || true)
        (cd inner; strdb index); (cd ignored; strdb index); strdb index --root named; strdb index",
    );
    assert_eq!(roots(&project), "root* ignored* named*");
    project.write("module/a", "needle\n");
    let ran = project.script("cd module; git init -q; strdb query needle; strdb prefix nee");
    assert_eq!(ran.out, "a:needle\nneedle\t1\n");
    assert_eq!(roots(&project), "root* ignored* named*");
    project.shell("(cd module; strdb index); strdb index");
    assert_eq!(roots(&project), "root* ignored* module* named*");
}

#[test]
fn a_folder_of_projects_is_not_indexed_on_top_of_them() {
    let project = projects("");
    fill(&project, "a");
    project.ok("query -q needle");
    assert_eq!(roots(&project), "");
}

#[test]
fn the_least_recently_used_daemon_retires() {
    let project = projects("max_daemons = 2");
    project.shell("for name in a b a c; do (cd $name; strdb index); done");
    eventually(|| roots(&project) == "a* b c*");
    project.shell("cd d; strdb query needle");
    eventually(|| roots(&project) == "a b c* d*");
}

#[test]
fn an_editors_daemon_and_one_started_by_hand_stay() {
    let project = projects("max_daemons = 3");
    let mut by_hand = project.program(STRDBD).arg("a").stderr(Stdio::null()).spawn().unwrap();
    eventually(|| project.run("status --json --root a").json()["state"] == "ready");
    let _editor =
        Editor::with(&project, json!({"rootUri": uri(project.path("b")), "capabilities": {}}));
    project.shell("for name in c d e; do strdb index --root $name; done");
    eventually(|| roots(&project) == "a* b* c d e*");
    project.ok("stop --all");
    assert!(by_hand.wait().unwrap().success());
    assert_eq!(roots(&project), "a b c d e");
    project.ok("clean --all");
    assert!(project.home.read_dir().unwrap().next().is_none());
}

#[test]
fn indexes_go_when_their_root_has_or_they_are_not_used() {
    let project = projects("keep_days = 10");
    project.shell(
        "mkdir -p disk/away; for name in a b c disk/away; do strdb index --root $name; done; strdb stop --all
        rm -r a disk; mkdir ../state/mine",
    );
    leave_unused(&project, "b", 11);
    leave_unused(&project, "c", 9);
    project.shell("cd e; strdb query needle");
    eventually(|| roots(&project) == "c away e*");
    assert!(project.home.join("mine").exists());
}

#[test]
fn the_oldest_indexes_go_past_the_cache_size() {
    let project = projects("");
    project.shell("for name in a b c a; do strdb index --root $name; done");
    let bytes = project.run("status --json --root a").json()["index_bytes"].as_u64().unwrap();
    project
        .write("../user/.config/strdb/config.toml", format!("max_cache_size = {}", bytes * 5 / 2));
    project.ok("index --root d");
    assert_eq!(roots(&project), "a* d*");
}

#[test]
fn limits_with_a_mistake_are_named_and_delete_nothing() {
    let project = projects("keep_days = 1000\nmax_deamons = 3");
    project.shell("strdb index --root a; strdb stop --all");
    leave_unused(&project, "a", 99);
    let ran = project.run("index --root b");
    assert!(
        ran.code == 0 && ran.err.contains("max_deamons") && ran.err.contains("config.toml"),
        "{ran:?}"
    );
    assert_eq!(roots(&project), "a b*");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for /proc")]
fn a_polling_daemon_gives_its_watches_back() {
    let project = Project::with(&[("strdb.toml", "max_watches = 20")]);
    project.bash("mkdir -p {a..j}/{1..3}");
    for command in ["index", "index --rescan"] {
        project.ok(command);
        assert!(project.status()["watcher"] == "polling" && watches(project.pid()) == 1);
    }
}

fn leave_unused(project: &Project, root: &str, days: u64) {
    let status = project.run(&format!("status --json --root {root}")).json();
    let state = std::path::Path::new(status["index_path"].as_str().unwrap()).parent().unwrap();
    let files = state.read_dir().unwrap().map(|entry| entry.unwrap().path());
    files.filter(|path| path.is_file()).for_each(|path| make_older(&path, days));
}

#[test]
fn an_index_is_tagged_as_a_cache_and_the_folder_above_is_not() {
    let project = Project::fixture().indexed();
    let tag =
        std::fs::read_to_string(project.status_path("index_path").with_file_name("CACHEDIR.TAG"));
    assert!(tag.unwrap().starts_with("Signature: 8a477f597d28d172789f06886806bc55"));
    assert!(!project.home.join("CACHEDIR.TAG").exists());
}
