//! What it takes to stand in for ripgrep: its second engine, its programs, its messages and its name.

use std::process::Stdio;

use crate::query::check;
use crate::support::*;

fn explained(ran: &Ran) -> Vec<serde_json::Value> {
    ran.err.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Runs the program through a link named `rg`.
fn as_ripgrep(project: &Project, arguments: &str) -> Ran {
    if !project.base.join("bin").exists() {
        let bin = project.install("bin");
        std::fs::rename(bin.join(executable("strdb")), bin.join(executable("rg"))).unwrap();
    }
    project.script(&arguments.replace("rg ", "../bin/rg "))
}

#[test]
fn pcre2() {
    let project = Project::with(&[("a", "foobar\nfoobaz\nabab Été\n"), ("b", "other\n")]);
    check(
        &project,
        &[
            ("--engine auto foo(?=bar)", "a:foobar\n", 0),
            ("--engine auto -on (?<=foo)baz", "a:2:baz\n", 0),
            ("--engine pcre2 foo(?!bar)", "a:foobaz\n", 0),
            (r"-Pw -r $1 (ab)\1", "a:ab Été\n", 0),
            ("-Pio éTÉ", "a:Été\n", 0),
            (r"-PUo bar\n(?=foo)", "a:bar\n", 0),
            (r"-Po (?x)f␣o␣o\Kbar", "a:bar\n", 0),
            (r"-P --crlf -c r\s b", "1\r\n", 0),
            ("-P --no-pcre2 foo(?=bar)", "", 2),
            ("-P --files", "a\nb\n", 0),
        ],
    );
    assert_eq!(explained(&project.run("query --explain -P foo(?=bar)"))[0]["candidates"], 1);
    assert!(project.ok("query --pcre2-version").starts_with("PCRE2 10."));
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for /proc")]
fn a_runaway_pattern_ends_in_an_error_or_when_its_client_goes() {
    let project = Project::with(&[("a", &format!("{}ba\n", "a".repeat(60)))]).indexed();
    project.run("query -P ^(a+)+$").fails_naming("match limit");
    // Each line stays under the limit, and all of them would take an hour.
    project.write("a", format!("{}ba\n", "a".repeat(20)).repeat(1 << 19));
    project.ok("index");
    let (pid, mut client) = (project.pid(), project.command("query -P ^(a+)+$"));
    let is_busy = || {
        let threads = std::fs::read_dir(format!("/proc/{pid}/task")).unwrap().flatten();
        let mut states =
            threads.flat_map(|thread| std::fs::read_to_string(thread.path().join("stat")));
        states.any(|stat| stat.contains(") R "))
    };
    eventually(|| !is_busy());
    let mut client = client.stderr(Stdio::null()).spawn().unwrap();
    eventually(|| (0..200).all(|_| is_busy()));
    client.kill().and_then(|()| client.wait()).unwrap();
    eventually(|| !is_busy());
}

#[test]
fn classes_use_the_index() {
    let files = [
        ("hash", "0123456789abcdef0123\n"),
        ("host", "at 10.0.0.1\n"),
        ("odd", "é\n"),
        ("tail", "v2.0 \n"),
    ];
    let project = Project::with(&files);
    let cases = [
        ("-l [0-9a-f]{20}", "hash\n"),
        (r"-l [0-9]+\.[0-9]+\.[0-9]", "host\n"),
        (r"-l [^\x00-\x7F]", "odd\n"),
        (r"-Pl [␣\t]+$", "tail\n"),
    ];
    check(&project, &cases.map(|(arguments, out)| (arguments, out, 0)));
    for (arguments, _) in cases {
        assert_eq!(
            explained(&project.run(&format!("query --explain {arguments}")))[0]["candidates"],
            1
        );
    }
    // What stands in for a page that is passed over must not match.
    project.write("long", format!("{}{}\n", "ab\n".repeat(9000), "z".repeat(30)));
    check(&project, &[("-bo [^a]{25} long", &format!("27000:{}\n", "z".repeat(25)), 0)]);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for umask and scripts")]
fn a_preprocessor_runs_as_the_client() {
    let project = Project::with(&[("a.pdf", "hidden\n"), ("b.txt", "plain word\n")]).indexed();
    project.write(
        "../show",
        "#!/bin/sh\necho word $1 $(cat) $MOOD $(umask) ${PWD##*/}\ntest -z \"$FAIL\"\n",
    );
    let run = |flags: &str| {
        project.bash_script(&format!("chmod +x ../show; umask 027; MOOD=calm {flags} word"))
    };
    let shown = "a.pdf:word a.pdf hidden calm 0027 root\n";
    let ran = run("strdb query --explain --pre ../show --pre-glob '*.pdf'");
    assert_eq!(ran.out, format!("{shown}b.txt:plain word\n"));
    assert_eq!(explained(&ran)[0]["from_disk"], 1);
    assert!(run("strdb query --pre ../show").out.starts_with(&format!("{shown}b.txt:word b.txt")));
    assert_eq!(run("strdb query --pre ../show -z").out, "b.txt:plain word\n");
    run("FAIL=1 strdb query --pre ../show --pre-glob '*.pdf'")
        .fails_naming("a.pdf: preprocessor command failed");
}

#[test]
#[cfg_attr(windows, ignore = "its stand-in is a script, which Windows cannot run")]
fn hyperlinks() {
    let project = Project::with(&[("d/a b", "word\n")]);
    project.write("../host", "#!/bin/sh\necho ' there '\n");
    project.shell("chmod +x ../host");
    let flags = "--color always --colors path:none --colors match:none --hostname-bin ../host --hyperlink-format x://{host}{path}";
    let link = |shown: &str| {
        format!(
            "\x1b]8;;x://there{}/d/a%20b\x1b\\\x1b[0m{shown}\x1b[0m\x1b]8;;\x1b\\",
            project.root.display()
        )
    };
    check(
        &project,
        &[
            (&format!("{flags} word"), &format!("{}:word\n", link("d/a b")), 0),
            (&format!("{flags} -l word"), &format!("{}\n", link("d/a b")), 0),
            (&format!("{flags} --files ./d"), &format!("{}\n", link("./d/a b")), 0),
            (&format!("{flags} --color never word"), "d/a b:word\n", 0),
        ],
    );
}

#[test]
fn messages_begin_as_ripgreps_do() {
    let project = Project::with(&[("strdb.toml", ""), ("a", "")]);
    project.write("latin", b"caf\xe9\n");
    for (arguments, start) in [
        ("rg 'a('", "rg: regex parse error:"),
        ("rg -P 'a('", "rg: PCRE2: error compiling pattern"),
        ("rg --engine auto 'a('", "regex parse error:"),
        ("rg --nope a", "rg: unrecognized flag --nope"),
        ("rg -g '[' a", "rg: error parsing glob"),
        (r"rg 'a\nb'", "rg: the literal"),
    ] {
        let ran = as_ripgrep(&project, arguments);
        assert!(ran.code == 2 && ran.err.lines().any(|line| line.starts_with(start)), "{ran:?}");
    }
    assert!(project.run("query café").err.contains("not UTF-8"));
    assert_eq!(as_ripgrep(&project, "rg café").err, "");
    assert_eq!(as_ripgrep(&project, "STRDB_HOME=a/none rg caf -l").err, "");
    for mistake in [
        "--nope",
        "--max-count=many",
        "--colors=x",
        "--type-add=x",
        "-tnone",
        "-g[",
        "-Ex",
        "--pre-glob=[",
    ] {
        project.write("../flags", mistake);
        as_ripgrep(&project, "RIPGREP_CONFIG_PATH=../flags rg a").fails_naming("../flags");
    }
    project.write("../flags", "--smart-case");
    let ran = as_ripgrep(&project, "RIPGREP_CONFIG_PATH=../flags rg -tnone a");
    assert!(ran.code == 2 && !ran.err.contains("../flags"), "{ran:?}");
}

#[test]
fn it_generates_its_manual_and_completions() {
    let project = Project::empty();
    assert!(as_ripgrep(&project, "rg --generate man").out.contains(".TH rg 1"));
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = as_ripgrep(&project, &format!("rg --generate complete-{shell}")).out;
        assert!(script.contains("hyperlink-format") && !script.contains("min-tokens"), "{shell}");
    }
}

#[test]
fn types_and_empty_pattern_files() {
    let files = ["a.scm", "b.el", "pnpm-lock.yaml"].map(|name| (name, "one\n"));
    check(
        &Project::with(&files),
        &[
            ("-l -t lisp one", "a.scm\nb.el\n", 0),
            ("-l -T lock one", "a.scm\nb.el\npnpm-lock.yaml\n", 0),
            ("-v -f /dev/null b.el", "one\n", 0),
            ("-Pv -f /dev/null b.el", "one\n", 0),
            ("-f /dev/null b.el", "", 1),
        ],
    );
}

#[test]
fn a_mistake_in_the_settings_stops_only_what_it_bears_on() {
    let project = Project::with(&[("../outside", "café\n")]);
    project.write("a", b"caf\xe9\n");
    for is_running in [false, true] {
        project.write("strdb.toml", "");
        project.ok(if is_running { "index" } else { "stop" });
        project.write("strdb.toml", "encoding = 'latin1'\n[dupes]\nmin_token = 70");
        for (command, out) in [("query café", "a:café\n"), ("query café ../outside", "café\n")]
        {
            let ran = project.run(command);
            assert!(ran.out == out && ran.err.contains("min_token"), "{ran:?}");
        }
        assert_eq!(project.ok("prefix caf"), "café\t1\n");
        project.run("dupes").fails_naming("min_token");
        for mistake in ["encoding = latin1", "encodng = 'latin1'"] {
            project.write("strdb.toml", mistake);
            project.run("query café").fails_naming("strdb.toml");
            assert_eq!(project.ok("query -E latin1 café"), "a:café\n");
            assert_eq!(project.ok("query --files"), "a\nstrdb.toml\n");
        }
        project.write("strdb.toml", "# no encoding\n[dupes");
        assert_eq!(project.ok("query -l caf"), "a\n");
    }
}

#[test]
fn each_project_that_has_an_index_uses_it() {
    let project = Project::empty();
    for name in ["a", "b", "c"] {
        project.write(format!("../{name}/strdb.toml"), "");
        project.write(format!("../{name}/x"), format!("word {name}\n"));
    }
    project.shell("cd ../a; strdb index; cd ../b; strdb index");
    let ran = project.run("query --explain --heading --stats word ../b ../c ../a");
    let lines = "../b/x\nword b\n\n../c/x\nword c\n\n../a/x\nword a\n";
    let totals = format!(
        "\n3 matches\n3 matched lines\n3 files contained matches\n4 files searched\n{} bytes printed",
        lines.len()
    );
    assert!(ran.code == 0 && ran.out.starts_with(&format!("{lines}{totals}")), "{ran:?}");
    assert!(explained(&ran).iter().map(|part| &part["from_disk"]).eq([0, 2, 0].iter()));
    assert_eq!(project.ok("status --all --json").lines().count(), 2);
    assert_eq!(project.ok("query --json word ../a ../b").matches(r#""type":"summary""#).count(), 1);
    assert_eq!(project.ok("query -l --sortr path word ../a ../b"), "../b/x\n../a/x\n");
    assert_eq!(
        ["d␣a ../a ../b", "none ../a ../b", "word ../a ../gone"]
            .map(|rest| project.run(&format!("query {rest}")).code),
        [0, 1, 2]
    );
}

#[test]
fn each_project_is_searched_under_its_own_settings() {
    let project = Project::empty();
    for (name, encoding) in [("a", "none such"), ("b", "latin1")] {
        project.write(format!("../{name}/strdb.toml"), format!("encoding = '{encoding}'"));
        project.write(format!("../{name}/x"), b"caf\xe9\n");
    }
    assert_eq!(project.ok("query café ../b/x"), "café\n");
    let ran = project.run("query café ../a ../b");
    assert!(
        ran.code == 2 && ran.out == "../b/x:café\n" && ran.err.contains("none such"),
        "{ran:?}"
    );
}
