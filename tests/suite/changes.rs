//! A gate fails when the change wrote a copy, and only then.

use serde_json::Value;

use crate::support::*;

/// Seven lines and 91 tokens, with names that end in `mark`.
pub fn body(mark: &str) -> String {
    (1..=7).map(|at| format!("v{at}{mark} = calc{at}{mark}(a{at}{mark}, b{at}{mark}) + w{at}{mark} * z{at}{mark};\n")).collect()
}

/// `a.c` and `b.c` are copies. `../x` and `../y` hold other blocks, and `c.c` a third.
pub fn project() -> Project {
    let (copy, [x, y, z]) = (body(""), ["x", "y", "z"].map(body));
    let near = z.replace("calc4z", "other");
    let files = [
        ("a.c", &copy),
        ("b.c", &copy),
        ("c.c", &z),
        ("near.c", &near),
        ("../x", &x),
        ("../y", &y),
    ];
    Project::with(&files.map(|(path, text)| (path, &text[..]))).committed()
}

/// The new occurrences, as `a.c:1`.
pub fn new_places(report: &Value) -> Vec<String> {
    let places = report["groups"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|group| group["occurrences"].as_array().unwrap());
    let mut new: Vec<_> = places
        .filter(|place| place["new"] == true)
        .map(|place| format!("{}:{}", place["path"].as_str().unwrap(), place["start_line"]))
        .collect();
    new.sort();
    new.dedup();
    new
}

pub fn gate(project: &Project, flags: &str) -> (i32, String) {
    let ran = project.run(&format!("dupes --no-daemon --format json {flags}"));
    assert_eq!(
        project.run(&format!("dupes --no-daemon {flags}")).code,
        ran.code,
        "the text report differs"
    );
    (ran.code, new_places(&ran.json()).join(" "))
}

pub fn fails_at(places: &str) -> (i32, String) {
    (i32::from(!places.is_empty()), places.into())
}

/// Each gate must fail at just the `new` places after `script`. The baseline is `../known.json`.
pub fn assert_every_gate(project: &Project, new: &str, script: &str) {
    assert_eq!(gate(project, "--since HEAD"), fails_at(new), "{script}");
    assert_eq!(gate(project, "--baseline ../known.json"), fails_at(new), "{script}");
    project.shell("git add -A");
    assert_eq!(gate(project, "--staged"), fails_at(new), "{script}");
}

#[test]
fn every_gate_judges_a_change_alike() {
    let project = project();
    project.ok("dupes --no-daemon --baseline ../known.json --update-baseline");
    for (script, new) in [
        ("sed -i s/calc4/compute/ a.c b.c", ""),
        ("sed -i s/calc/compute/ a.c b.c", ""),
        ("sed -i -E 's/([a-z])([0-9])/\\1_\\2/g' a.c b.c", ""),
        ("sed -i 's/) +/,) +/' a.c b.c", ""),
        ("sed -i -E 's/\\b([bz][0-9])/self.\\1/g' a.c b.c", ""),
        ("sed -i '4a log(1, 2);' a.c b.c", ""),
        ("sed -i 4d a.c b.c", ""),
        ("sed -i 's/ + /\\n  + /' a.c", ""),
        ("mv a.c moved.c", ""),
        ("cat a.c >> c.c; : > a.c", ""),
        ("cat ../x a.c > d.c; rm a.c; sed -i s/w5/u5/ d.c b.c", ""),
        ("sed -i s/other/calc4z/ near.c", ""),
        ("sed -i 4d near.c c.c", ""),
        ("cp c.c d.c", "d.c:1"),
        ("cp a.c d.c", "d.c:1"),
        ("(cat ../x; head -5 a.c) > d.c", "d.c:8"),
        ("tee d.c e.c < ../x", "d.c:1 e.c:1"),
        ("cp a.c near.c", "near.c:1"),
        ("sed -i '3r ../x' a.c b.c", "a.c:1 b.c:1"),
    ] {
        project.shell(&format!("git reset -q --hard; git clean -qf; {script}"));
        assert_every_gate(&project, new, script);
    }
    project.shell("git reset -q --hard; mv c.c d.c; cp d.c e.c");
    assert_eq!(gate(&project, "--since HEAD"), fails_at("e.c:1"));
    assert_eq!(gate(&project, "--baseline ../known.json").0, 1);
}

#[test]
fn a_copy_that_is_added_last_in_a_class_is_the_new_one() {
    let steps = body("").replace('v', "    v");
    let method = |name: &str| format!("  public void {name}() {{\n    {name}.go();\n{steps}  }}\n");
    let class = |methods: &str| format!("class A {{\n{methods}}}\n");
    let project = Project::with(&[("A.java", &class(&method("first")))]).committed();
    project.write("A.java", class(&(method("first") + &method("second"))));
    assert_eq!(gate(&project, "--since HEAD"), fails_at("A.java:14"));
    project.write("A.java", class(&(method("second") + &method("first"))));
    assert_eq!(gate(&project, "--since HEAD"), fails_at("A.java:4"));
}

#[test]
fn copies_that_a_formatter_spreads_over_enough_lines_are_old() {
    let line = body("").replace('\n', " ");
    let project = Project::with(&[("a.js", &line), ("b.js", &line)]).committed();
    project.ok("dupes --no-daemon --baseline ../known.json --update-baseline");
    ["a.js", "b.js"].iter().for_each(|path| project.write(path, body("")));
    assert_eq!(project.groups("--no-daemon").len(), 1);
    assert_eq!(
        [gate(&project, "--since HEAD"), gate(&project, "--baseline ../known.json")],
        [fails_at(""), fails_at("")]
    );
}

#[test]
fn a_branch_is_held_against_where_it_began() {
    let project = project();
    project
        .shell("git branch feature; git rm -q b.c; git commit -qm less; git checkout -q feature");
    assert_eq!(gate(&project, "--since main"), fails_at(""));
}

#[test]
fn a_merge_is_not_blamed_for_either_parent() {
    let project = project();
    project.shell(
        "git branch feature; cp c.c d.c; git add .; git commit -qm theirs; git checkout -q feature
        tee x.c y.c < ../x; git add .; git commit -qm ours; git merge -q --no-commit main",
    );
    assert_eq!(
        [gate(&project, "--since HEAD"), gate(&project, "--staged")],
        [fails_at(""), fails_at("")]
    );
    project.shell("cp a.c e.c; git add e.c");
    assert_eq!(gate(&project, "--staged"), fails_at("e.c:1"));
}

#[test]
fn staged_is_what_would_be_committed() {
    let project = project();
    project.shell("cp a.c untracked.c; cat a.c >> c.c");
    assert_eq!(project.run("dupes --staged").code, 0);
    project.shell("git add c.c; git show HEAD:c.c > c.c; rm a.c b.c");
    assert_eq!(gate(&project, "--staged"), fails_at("c.c:8"));
    assert!(!project.home.exists());
}

#[test]
fn a_hook_stops_a_copy_from_the_first_commit_on() {
    let project = Project::with(&[("README", "words\n"), ("a.c", FUNCTION)]);
    project.write(".git/hooks/pre-commit", format!("#!/bin/sh\n'{STRDB}' dupes --staged\n"));
    project
        .shell("git init -q; chmod +x .git/hooks/pre-commit; strdb dupes --no-daemon --since HEAD");
    project.shell("git add README; git commit -qm one; git add a.c; git commit -qm two; touch b.c; git add b.c; git commit -qm three");
    // With -a, git stages into an index of its own, which it names to the hook.
    let ran = project.script("cp a.c b.c; git commit -qam four");
    assert!(ran.code == 1 && ran.err.contains("new     b.c:1-9"), "{ran:?}");
}

#[test]
fn both_sides_see_the_same_files() {
    for (before, change, new) in [
        (
            "echo ignored > .ignore; mkdir ignored; cp c.c ignored",
            "touch ignored/c.c; cp c.c d.c",
            "d.c:1",
        ),
        (
            "echo ignored > .ignore; mkdir ignored; cp c.c ignored",
            "rm -r ignored; cp c.c d.c",
            "d.c:1",
        ),
        ("", "git update-index --assume-unchanged c.c; cat a.c >> c.c", "c.c:8"),
        ("", "git update-index --skip-worktree c.c; cat a.c >> c.c", "c.c:8"),
        ("", "git update-index --skip-worktree a.c; mv a.c d.c", "d.c:1"),
        ("", "git worktree add -q trees/fix", ""),
        ("", "touch *.c", ""),
        (
            "git config filter.coded.clean base64; git config filter.coded.smudge 'base64 -d'
            echo '*.c filter=coded' > .gitattributes; git add --renormalize .",
            "echo '// more' >> a.c; touch b.c",
            "",
        ),
    ] {
        let project = project();
        project
            .shell(&format!("{before}\ngit add -A; git commit -q --allow-empty -m more; {change}"));
        assert_eq!(gate(&project, "--since HEAD"), fails_at(new), "{change}");
    }
}

#[test]
fn what_cannot_be_compared_is_named() {
    let project = project();
    project.shell(
        "git init -q ../library; git -C ../library commit -q --allow-empty -m one; echo lib/ > .gitignore
        git -c protocol.file.allow=always submodule -q add ../library library; git add -A; git commit -qm more
        cp a.c library; git -C library add .; git -C library commit -qm two; mkdir lib; cp a.c lib; git add -f lib library",
    );
    project.write("open.c", "int x;\n// strdb:ignore-start\n");
    project.shell("git add open.c; strdb index");
    for flags in ["--since HEAD", "--staged", "--since HEAD --no-daemon"] {
        let ran = project.run(&format!("dupes {flags}"));
        let names = ["skipped lib/a.c: ignored", "skipped library: a submodule"]
            .map(|name| ran.out.contains(name));
        assert!(
            names == [true; 2] && ran.err.contains("open.c:2: this marker is never closed"),
            "{ran:?}"
        );
    }
}

#[test]
fn a_file_that_is_not_a_whole_baseline_is_never_replaced() {
    let project = project();
    for text in [
        r#"{"format": "strdb baseline", "version": 9}"#,
        "{\"format\": \"strdb baseline\",\n<<<<<<< ours",
        "We keep our \"strdb baseline\" elsewhere.",
    ] {
        project.write("known.json", text);
        project.run("dupes --baseline known.json --update-baseline").fails_naming("left alone");
        assert_eq!(std::fs::read_to_string(project.path("known.json")).unwrap(), text);
    }
}

#[test]
fn the_excerpt_of_a_new_copy_shows_what_the_change_wrote() {
    let old = body("o") + &body("p") + &body("q");
    let project = Project::with(&[("a.c", &old), ("b.c", &old), ("../x", &body("x"))]).committed();
    project.ok("dupes --no-daemon --baseline ../known.json --update-baseline");
    project.shell("tee -a a.c b.c < ../x");
    for gate in ["--since HEAD", "--baseline ../known.json"] {
        let text = project.run(&format!("dupes --no-daemon {gate}")).out;
        assert!(text.contains("23 │ v2x = ") && !text.contains("v1o"), "{gate}: {text}");
    }
}
