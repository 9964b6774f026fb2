//! The ways in which `dupes` fails a build.

use crate::support::*;

fn longer() -> String {
    format!(
        "{FUNCTION}{}",
        FUNCTION.replace("sum", "mean").replace("total", "all").replace("odd", "even")
    )
}

#[test]
fn the_threshold() {
    let project = Project::with(&[("a.c", &longer()), ("b.c", FUNCTION)]);
    assert_eq!(project.run("dupes --format json").json()["summary"]["percent"], 66.67);
    assert_eq!(
        ["", " --threshold 67", " --threshold 66"]
            .map(|gate| project.run(&format!("dupes{gate}")).code),
        [0, 0, 1]
    );
    project.write("strdb.toml", "[dupes]\nthreshold = 0\nignore = ['z.c']");
    assert_eq!(
        ["", " --threshold 67", " --ignore b.c"]
            .map(|gate| project.run(&format!("dupes{gate}")).code),
        [1, 0, 0]
    );
}

#[test]
fn only_new_copies_fail_a_baseline_or_a_revision() {
    let project = Project::with(&[("a.c", &longer()), ("b.c", &longer())]);
    project.run("dupes --baseline known.json").fails_naming("--update-baseline");
    project.run("dupes --since main").fails_naming("git");
    project.ok("dupes --baseline known.json --update-baseline");
    project.shell("git init -q && git add . && git commit -qm one");
    for (script, code) in [
        ("true", 0),
        ("(echo 'int shift;'; cat a.c) > moved.c && rm a.c", 0),
        ("sed 's/$/\\r/' b.c > crlf && mv crlf b.c", 0),
        ("cp b.c third.c", 1),
        ("head -9 b.c > third.c", 1),
        ("rm third.c && sed 's/int mean/long mean/' b.c > edited && mv edited b.c", 0),
        ("head -9 b.c | tr 3 4 | tee x.c > y.c", 1),
    ] {
        project.shell(script);
        for gate in ["--baseline known.json", "--since main", "--since main --no-daemon"] {
            let ran = project.run(&format!("dupes {gate}"));
            assert!(
                ran.code == code && ran.out.starts_with("new: ") == (code == 1),
                "{script}, {gate}: {ran:?}"
            );
        }
    }
    project.run("dupes --since nowhere").fails_naming("shallow");
    project.run("dupes --baseline known.json --min-tokens 20").fails_naming("other settings");
    project.run("dupes --baseline b.c --update-baseline").fails_naming("left alone");
    project.write("known.json", r#"{"version": 9}"#);
    project.run("dupes --baseline known.json").fails_naming("version");
}

#[test]
fn without_a_daemon_nothing_is_left_and_the_result_is_the_same() {
    let project = Project::fixture().committed();
    project.write("more.c", longer());
    let flags = [
        "",
        " --min-tokens 12 --min-lines 2",
        " --ignore-identifiers --ignore-literals",
        " --max-gap-lines 2",
    ];
    let commands = flags.map(|flags| format!("dupes --format json{flags}"));
    let alone = commands.each_ref().map(|command| {
        Ran::of(project.command(command).env("CI", "true").env("RAYON_NUM_THREADS", "1")).json()
    });
    assert!(!project.home.exists());
    assert_eq!(commands.map(|command| project.run(&command).json()), alone);
}

#[test]
fn other_text_is_compared_on_request() {
    let project = Project::with(&[("a.inc", FUNCTION), ("b.inc", FUNCTION)]);
    project.run("dupes").fails_naming("--generic");
    assert_eq!(project.groups("--generic"), ["a.inc:1-9 b.inc:1-9"]);
    project.write("strdb.toml", "[languages]\ninc = 'c'");
    assert_eq!(project.groups(""), ["a.inc:1-9 b.inc:1-9"]);
}
