//! Each command's ordinary use, and its errors.

use serde_json::{Value, json};
use strdb::{Client, DuplicatesQuery, PrefixQuery, Query};

use crate::support::*;

#[test]
fn the_first_query_starts_a_daemon_and_the_index_takes_over() {
    let project = Project::fixture().committed();
    assert_eq!(project.status()["running"], false);
    assert!(!project.home.exists());
    let expected =
        "src/inventory.c:4:static int restock_count;\nsrc/inventory.c:22:\trestock_count++;\n";
    assert_eq!(project.ok("query -n restock_count"), expected);
    assert_eq!(project.status()["running"], true);
    project.write("big.txt", format!("{}needle_in_it\n", "some filler text\n".repeat(5000)));
    project.ok("index");
    let explained: Value =
        serde_json::from_str(&project.run("query --explain needle_in_it").err).unwrap();
    assert_eq!(
        ["candidates", "by_suffix_array", "by_scan", "from_disk"].map(|key| explained[key].clone()),
        [1, 1, 0, 0]
    );
    let status = project.status();
    assert_eq!(
        [&status["state"], &status["watcher"], &status["files"]],
        [&json!("ready"), &json!(USUAL_WATCHER), &json!(6)]
    );
    for path in [project.status_path("socket"), project.status_path("index_path")] {
        assert_eq!(mode(path.parent().unwrap()), cfg!(unix).then_some(0o700));
    }
}

#[test]
fn what_was_written_just_before_an_index_stays_indexed() {
    for settings in ["", "max_watches = 0"] {
        let project = Project::with(&[("strdb.toml", settings)]).committed().indexed();
        for round in 0..5 {
            // New rules have the whole tree listed again, and so does every query without events.
            project.write(".git/info/exclude", format!("unused{round}\n"));
            project.write("new.c", format!("int round{round};\n"));
            project.ok("index");
            let explained = project.run(&format!("query --explain round{round}")).err;
            assert_eq!(serde_json::from_str::<Value>(&explained).unwrap()["from_disk"], 0);
        }
    }
}

#[test]
fn only_what_changed_is_indexed_again() {
    let project = Project::fixture().indexed();
    project.write("src/new.c", "int added;\n");
    project.ok("index");
    assert_eq!(project.status()["files_indexed_since_start"], 6);
    let pid = project.pid();
    project.ok("stop");
    assert!(has_exited(pid));
    project.write("src/new.c", "int other;\n");
    project.ok("index");
    assert_eq!(project.status()["files_indexed_since_start"], 1);
}

#[test]
fn prefix_and_dupes_answer() {
    let project = Project::fixture().committed();
    assert_eq!(project.ok("prefix stock"), "stock_total\t4\nstock\t2\nstock_refill\t1\n");
    assert_eq!(project.ok("prefix -i --limit 2 STOCK_"), "stock_total\t4\nSTOCK_FULL\t2\n");
    assert_eq!(
        project.run("prefix --json caf").json(),
        json!({"identifier": "café", "count": 1, "files": 1})
    );
    assert_eq!(project.run("prefix nothing").code, 1);
    assert_eq!(project.groups(""), ["lib/audit.c:6-14 src/inventory.c:6-17"]);
    assert!(project.groups("src").is_empty());
    assert_eq!(project.groups("--involving src/inventory.c:8").len(), 1);
    assert!(project.groups("--ignore lib").is_empty());
    assert_eq!(
        project.run("dupes --format json --ignore lib/* lib/audit.c src").json()["skipped"][0]["reason"],
        "left out by --ignore, or by `ignore` in strdb.toml"
    );
}

#[test]
fn mistakes_are_named() {
    let project = Project::fixture();
    for (arguments, cause) in [
        ("query (", "use -F"),
        ("query x no/such", "no/such"),
        ("query (?=x)", "use -P"),
        ("query -P (", "PCRE2: error compiling pattern"),
        ("query --pre no-such-program x", "preprocessor command could not start"),
        ("query --hyperlink-format {nope} x", "nope"),
        ("query -t nope x", "nope"),
        ("query -g [ x", "glob"),
        ("query -E klingon x", "klingon"),
        ("query -A many x", "many"),
        ("query --nope x", "--nope"),
        ("query -n", "pattern"),
        ("query --root no/such x", "no/such"),
        ("dupes no/such", "no/such"),
        ("dupes build", "ignored"),
        ("dupes docs", "no source files"),
        ("dupes --min-tokens 0", "min-tokens"),
        ("dupes --threshold 101", "threshold"),
    ] {
        project.run(arguments).fails_naming(cause);
    }
    project.write("../long", "x".repeat(9 << 20));
    project.run("query -f ../long").fails_naming("limit");
    project.write("strdb.toml", "colour = 1");
    ["dupes", "index"].iter().for_each(|command| project.run(command).fails_naming("colour"));
    project.write("strdb.toml", "encoding = 'klingon'");
    ["query x", "prefix x", "dupes", "index"]
        .iter()
        .for_each(|command| project.run(command).fails_naming("klingon"));
    project.write("strdb.toml", "");
    assert_eq!(project.ok("query -l STOCK_FULL"), "src/inventory.c\nsrc/stock.h\n");
}

#[test]
fn the_root_is_found_from_below() {
    let project = Project::with(&[("a/b/c/file", "x")]).indexed();
    let root = || {
        Ran::of(project.command("status --json").current_dir(project.path("a/b/c"))).json()["root"]
            .clone()
    };
    assert_eq!(root(), shown(&project.root));
    project.shell("git init -q a/b");
    assert_eq!(root(), shown(project.path("a/b")));
    project.write("a/strdb.toml", "");
    assert_eq!(root(), shown(project.path("a")));
}

#[test]
fn the_home_directory_is_only_scanned() {
    let project = Project::with(&[("file", "text\n")]);
    let run = |arguments| Ran::of(project.command(arguments).env("HOME", &project.root));
    assert_eq!(run("query text").out, "file:text\n");
    run("prefix t").fails_naming("--root");
    assert!(!project.home.exists());
}

#[test]
fn a_long_home_works_and_is_not_shared() {
    let mut project = Project::with(&[("file", "text\n")]).committed().indexed();
    let (short, pid) = (project.home.clone(), project.pid());
    project.home = project.base.join("long".repeat(50));
    assert_eq!(project.ok("query text"), "file:text\n");
    assert_ne!(project.pid(), pid);
    project.ok("stop");
    project.home = short;
}

#[test]
fn clean_reclaims_space() {
    let project = Project::with(&[("gone/file", "text\n")]).indexed();
    project.ok("index --root gone");
    project.ok("stop --root gone");
    project.shell("rm -r gone");
    assert!(project.ok("clean --stale").contains("gone"));
    assert_eq!(project.home.read_dir().unwrap().count(), 1);
    let pid = project.pid();
    project.ok("clean");
    assert!(has_exited(pid) && project.home.read_dir().unwrap().next().is_none());
}

#[test]
fn every_command_has_examples_completions_and_a_manual_page() {
    let project = Project::empty();
    let completions = project.ok("completions bash");
    assert!(completions.contains("--vimgrep"));
    project.ok("manual pages/man1");
    let page = |name: &str| std::fs::read_to_string(project.root.join("pages/man1").join(name));
    assert!(page("strdb-query.1").unwrap().contains("vimgrep"));
    for command in
        "query prefix dupes repeats lce index status stop check clean lsp mcp completions manual"
            .split(' ')
    {
        assert!(
            project.ok(&format!("{command} --help")).contains("Example")
                && completions.contains(command)
                && page("strdb.1").unwrap().contains(command)
                && page(&format!("strdb-{command}.1")).unwrap().contains("Example"),
            "{command}"
        );
    }
}

#[test]
fn the_library_talks_to_the_daemon() {
    let project = Project::fixture();
    let client = Client::with_home(&project.root, &project.home).unwrap().daemon_program(STRDBD);
    client.update().unwrap();
    let found = client.search(&Query::regex(r"stock_t\w+").glob("*.c").limit(1)).unwrap();
    assert_eq!(
        (found.lines[0].path().to_str(), found.lines[0].number, found.truncated),
        (Some("lib/audit.c"), 6, true)
    );
    assert_eq!(client.prefix(&PrefixQuery::new("stock_t")).unwrap()[0].files, 4);
    project.write("wide", b"w\0i\0d\0e\0");
    assert!(client.identifiers(&PrefixQuery::new("wi")).unwrap().notes[0].contains("wide"));
    assert_eq!(client.duplicates(&DuplicatesQuery::new()).unwrap().groups.len(), 1);
    assert!(matches!(client.search(&Query::regex("(")), Err(strdb::Error::Invalid(_))));
    assert!(client.stop().unwrap() && !client.stop().unwrap());
}

#[test]
fn prefix_forgives_typos() {
    let project = Project::with(&[(
        "a",
        "kmlaloc_x kmalloc kmalloc kmalloc_array kzalloc kzalloc kzalloc vfree",
    )]);
    assert_eq!(
        project.ok("prefix --typos 1 kmlaloc"),
        "kmlaloc_x\t1\nkmalloc\t2\nkmalloc_array\t1\n"
    );
    assert_eq!(
        project.ok("prefix --typos 2 --limit 4 -i KMLALOC").lines().last(),
        Some("kzalloc\t3")
    );
    project.run("prefix --typos 3 k").fails_naming("--typos");
}
