//! A gate fails when the change wrote a copy, and only then.

use serde_json::{Value, json};

use crate::support::*;

/// Seven lines and 91 tokens, with names that end in `mark`.
pub fn body(mark: &str) -> String {
    (1..=7).map(|at| format!("v{at}{mark} = calc{at}{mark}(a{at}{mark}, b{at}{mark}) + w{at}{mark} * z{at}{mark};\n")).collect()
}

/// `a.c` and `b.c` are copies. `../x` and `../y` hold other blocks, and `c.c` a third.
fn project() -> Project {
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

fn gate(project: &Project, flags: &str) -> (i32, String) {
    let ran = project.run(&format!("dupes --no-daemon --format json {flags}"));
    assert_eq!(
        project.run(&format!("dupes --no-daemon {flags}")).code,
        ran.code,
        "the text report differs"
    );
    (ran.code, new_places(&ran.json()).join(" "))
}

fn fails_at(places: &str) -> (i32, String) {
    (i32::from(!places.is_empty()), places.into())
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
        assert_eq!(gate(&project, "--since HEAD"), fails_at(new), "{script}");
        assert_eq!(gate(&project, "--baseline ../known.json"), fails_at(new), "{script}");
        project.shell("git add -A");
        assert_eq!(gate(&project, "--staged"), fails_at(new), "{script}");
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
fn an_edit_to_some_copies_is_a_warning() {
    let project = project();
    project.shell("cp a.c d.c; git add .; git commit -qm third");
    let place =
        |path, start: u32, end: u32| json!({"path": path, "start_line": start, "end_line": end});
    let diverged = |script: &str| {
        project.shell(&format!("git reset -q --hard; git clean -qf; {script}"));
        let ran = project.run("dupes --no-daemon --since HEAD --format json");
        let failing = project.run("dupes --no-daemon --since HEAD --fail-on-diverged").code;
        let blocks = ran.json()["diverged"].take();
        assert_eq!((ran.code, failing), (0, i32::from(blocks != json!([]))), "{script}");
        blocks
    };
    let edit = ["-v4 = calc4(a4, b4) + w4 * z4;", "+v4 = calc4(a4, b4) - w4 * z4;"];
    assert_eq!(
        diverged("sed -i '4s/+/-/' a.c b.c; sed -i '1i int top;' d.c"),
        json!([{"changed": [place("a.c", 1, 7), place("b.c", 1, 7)], "unchanged": [place("d.c", 2, 8)], "line": 4, "edit": edit}])
    );
    for script in [
        "sed -i '3a check();' a.c",
        "sed -i 5d a.c",
        "sed -i s/z7/y7/ a.c",
        "sed s/w2/u2/ a.c > moved.c; rm a.c",
    ] {
        assert_eq!(
            diverged(script)[0]["unchanged"],
            json!([place("b.c", 1, 7), place("d.c", 1, 7)]),
            "{script}"
        );
    }
    // Another edit, which every copy gets, hides nothing and is not shown.
    assert_eq!(
        diverged("sed -i '4s/+/-/' a.c b.c; sed -i s/calc2/two/ a.c b.c d.c"),
        json!([{"changed": [place("a.c", 1, 7), place("b.c", 1, 7)], "unchanged": [place("d.c", 1, 7)], "line": 4, "edit": edit}])
    );
    let [a, b, d] = ["a.c", "b.c", "d.c"].map(|path| place(path, 1, 7));
    let other = ["-v2 = calc2(a2, b2) + w2 * z2;", "+v2 = calc2(a2, b2) - w2 * z2;"];
    assert_eq!(
        diverged("sed -i '4s/+/-/' a.c; sed -i '2s/+/-/' b.c"),
        json!([
            {"changed": [a], "unchanged": [b, d], "line": 4, "edit": edit},
            {"changed": [b], "unchanged": [a, d], "line": 2, "edit": other},
        ])
    );
    for script in [
        "for name in a b d; do sed -i s/calc4/of_$name/ $name.c; done",
        "sed -i '4s/+/-/' a.c b.c d.c",
        "sed -i '3a // Why.' a.c",
        "sed -i 's/) +/,\\n) +/' a.c",
        "rm a.c",
        "echo 'shared();' > a.c",
        "cat ../x >> a.c",
    ] {
        assert_eq!(diverged(script), json!([]), "{script}");
    }
    project.run("dupes --fail-on-diverged").fails_naming("--since");
}

#[test]
fn an_edit_to_tests_is_missed_only_if_it_was_meant_for_all() {
    let steps = body("").replace("a4", "4");
    for (name, edit, files, code) in [
        ("helper", "s/(4/(5/", "a_test.go", 0),
        ("helper", "3a check()", "a_test.go", 0),
        ("helper", "s/calc4/other/", "a_test.go", 1),
        ("helper", "5s/+/-/", "a_test.go", 1),
        ("helper", "s/calc/other/", "a_test.go", 0),
        ("TestOWN", "s/calc4/other/", "a_test.go", 0),
        ("TestOWN", "s/calc4/other/", "a_test.go b_test.go", 1),
    ] {
        let project = Project::empty();
        for own in ["a", "b", "c"] {
            let name = name.replace("OWN", own);
            project.write(format!("{own}_test.go"), format!("func {name}() {{\n{steps}}}\n"));
        }
        let project = project.committed();
        project.shell(&format!("sed -i '{edit}' {files}"));
        assert_eq!(project.run("dupes --staged --fail-on-diverged").code, 0);
        let ran = project.run("dupes --no-daemon --since HEAD --fail-on-diverged");
        assert_eq!(ran.code, code, "{name}: {edit} in {files}");
    }
}

#[test]
fn a_scrap_of_a_function_warns_only_of_a_formula_or_of_what_most_copies_got() {
    for (name, others, edit, files, code) in [
        ("OWN", 0, "s/calc4(/other(/", "a.c", 1),
        ("OWN", 1, "s/calc4(/other(/", "a.c", 0),
        ("same", 2, "s/calc4(/other(/", "a.c", 1),
        ("same", 4, "s/calc4(/other(/", "a.c", 0),
        ("OWN", 4, "4a check();", "a.c", 0),
        ("OWN", 4, "s/calc4(/other(/", "a.c b.c", 1),
        ("OWN", 4, "5s/+/-/", "a.c", 1),
        ("OWN", 4, "5s/a4/a4 - 1/", "a.c", 1),
    ] {
        let project = Project::empty();
        for own in ["a", "b", "c"] {
            let rest: String = (0..others).map(|at| body(&format!("_{own}{at}"))).collect();
            let name = name.replace("OWN", own);
            project.write(
                format!("{own}.c"),
                format!("void {name}({own}) {{\n{}{rest}}}\n", body("")),
            );
        }
        let project = project.committed();
        project.shell(&format!("sed -i '{edit}' {files}"));
        let ran = project.run("dupes --no-daemon --since HEAD --fail-on-diverged");
        assert_eq!(ran.code, code, "{edit} in {files}, beside {others} other blocks in {name}");
    }
}

#[test]
fn what_one_class_gains_for_itself_is_no_missed_edit() {
    let method =
        |name: &str| format!("  void {name}() {{\n{}  }}\n", body(name).replace('v', "    v"));
    let class = |name| format!("class {name} {{\n{}{}}}\n", method("x"), method("y"));
    let project = Project::with(&[("A.java", &class("A")), ("B.java", &class("B"))]).committed();
    let new_method = "\\  int size() {\\n    return count;\\n  }";
    for (edit, code) in [
        ("4a count++;", 1),
        ("1s/$/ int count;/; 4a count++;", 0),
        (&format!("10a {new_method}"), 0),
        (&format!("19a {new_method}"), 0),
    ] {
        project.shell(&format!("git reset -q --hard; sed -i '{edit}' A.java"));
        let ran = project.run("dupes --no-daemon --since HEAD --fail-on-diverged");
        assert_eq!(ran.code, code, "{edit}: {}", ran.out);
    }
}

#[test]
fn what_a_copy_gains_at_its_ends_is_an_edit_and_a_new_neighbour_is_not() {
    let function = |name: &str| {
        let steps = body(name).replace(';', "").replace('v', "    v");
        format!("def {name}():\n{steps}    return total\n")
    };
    let both = function("x") + &function("y");
    let project = Project::with(&[("a.py", &both), ("b.py", &both)]).committed();
    for (edit, shown) in [
        ("$s/$/ + 1/", "+    return total + 1"),
        ("$s/$/.rounded(2)/", "+    return total.rounded(2)"),
        ("$a\\    close(total)", "+    close(total)"),
        ("9a\\    close(total)", "+    close(total)"),
        ("9a\\    if total:\\n        close()", "+        close()"),
        ("9a @cached", "+@cached"),
        ("1s/^/async /", "+async def x():"),
        ("$s/$/;/", ""),
        ("$s/$/ \\\\/", ""),
        ("$a close(total)", ""),
        ("$a def z(): return 4", ""),
        ("9a def z(): return 4", ""),
        ("9a def z():\\n    return 4", ""),
        ("9a @cached\\ndef z(): return 4", ""),
        ("1i import os", ""),
    ] {
        project.shell(&format!("git reset -q --hard; sed -i '{edit}' a.py"));
        let ran = project.run("dupes --no-daemon --since HEAD --format json --fail-on-diverged");
        let last = ran.json()["diverged"][0]["edit"].as_array().and_then(|all| all.last().cloned());
        assert_eq!(last.unwrap_or("".into()), shown, "{edit}");
        assert_eq!(ran.code, i32::from(!shown.is_empty()), "{edit}");
    }
    project.shell("git reset -q --hard; sed -i '$s/$/ + 1/' a.py b.py");
    assert_eq!(project.run("dupes --no-daemon --since HEAD --fail-on-diverged").code, 0);
}

#[test]
fn who_may_use_a_copy_is_its_own_business() {
    let class = |name| format!("class {name} {{\n  int run(int a) {{\n{}  }}\n}}\n", body(""));
    let project = Project::with(&[("A.java", &class("A")), ("B.java", &class("B"))]).committed();
    for (edit, code) in [
        ("s/int run/private static int run/", 0),
        ("s/int run/internal inline int run/", 0),
        ("s/int a/final int a/", 0),
        ("s/int run/synchronized int run/", 1),
        ("s/int a/final long a/", 1),
    ] {
        project.shell(&format!("git reset -q --hard; sed -i '{edit}' A.java"));
        let ran = project.run("dupes --no-daemon --since HEAD --fail-on-diverged");
        assert_eq!(ran.code, code, "{edit}: {}", ran.out);
    }
}

#[test]
fn an_edit_that_needs_its_own_file_is_not_missed_elsewhere() {
    let function = |name: &str, steps: &str| format!("int {name}(void) {{\n{steps}}}\n");
    let file = |own: &str| {
        function(&format!("helper_{own}"), "return from_library();\n")
            + "int limit;\n"
            + &function("run", &body(""))
    };
    let project =
        Project::with(&[("a.c", &(file("a") + "int quota;\n")), ("b.c", &file("b"))]).committed();
    for (edit, code) in [
        ("s/calc4/helper_a/", 0),
        ("s/w4/quota/", 0),
        ("s/int run/int start/", 0),
        ("s/w4/limit/", 1),
        ("s/calc4/strlcpy/; s/from_library/strlcpy/", 1),
        ("s/calc4/helper_a/; s/+ w6/- w6/", 1),
    ] {
        project.shell(&format!("git reset -q --hard; sed -i '{edit}' a.c"));
        let ran = project.run("dupes --no-daemon --since HEAD --fail-on-diverged");
        assert_eq!(ran.code, code, "{edit}: {}", ran.out);
    }
}
