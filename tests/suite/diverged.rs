//! The warning for an edit that reached only some copies of a block.

use serde_json::{Value, json};

use crate::changes::{body, project};
use crate::support::*;

/// Runs `script` on the last commit. The `code` is 1 if that must give a warning.
fn assert_warns(project: &Project, script: &str, code: i32) {
    project.shell(&format!("git reset -q --hard; git clean -qf; {script}"));
    let ran = project.run("dupes --no-daemon --since HEAD --fail-on-diverged");
    assert_eq!(ran.code, code, "{script}: {}", ran.out);
}

/// A method of nine lines, in Java.
fn method(name: &str) -> String {
    format!("  void {name}() {{\n{}  }}\n", body(name).replace('v', "    v"))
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
        ("OWN", 4, "5s/a4/a4 * 2/", "a.c", 1),
        ("OWN", 4, "5s/ \\* / \\& /", "a.c", 1),
        ("OWN", 4, "5s/a4/\\&a4/", "a.c", 0),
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
    let class = |name| format!("class {name} {{\n{}{}}}\n", method("x"), method("y"));
    let project = Project::with(&[("A.java", &class("A")), ("B.java", &class("B"))]).committed();
    let new_method = "\\  int size() {\\n    return count;\\n  }";
    for (edit, code) in [
        ("4a count++;", 1),
        ("1s/$/ int count;/; 4a count++;", 0),
        (&format!("10a {new_method}"), 0),
        (&format!("19a {new_method}"), 0),
    ] {
        assert_warns(&project, &format!("sed -i '{edit}' A.java"), code);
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
    assert_warns(&project, "sed -i '$s/$/ + 1/' a.py b.py", 0);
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
        assert_warns(&project, &format!("sed -i '{edit}' A.java"), code);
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
        assert_warns(&project, &format!("sed -i '{edit}' a.c"), code);
    }
}

#[test]
fn a_fix_warns_however_much_else_is_changed() {
    let (copy, other) = (body(""), body("o") + &body("p"));
    let project = Project::with(&[("a.c", &copy), ("b.c", &copy), ("c.c", &other)]).committed();
    assert_warns(&project, "sed -i s/calc4/mended/ a.c; sed -i 1~2s/calc/work/ c.c", 1);
}

/// Two files with a copy of `run` on their first nine lines, and then a long function of their own.
fn with_other_code([a, b]: [&str; 2]) -> Project {
    let file = |mark: &str| {
        let rest = body(mark) + &body(&mark.repeat(2));
        format!("int run(void) {{\n{}}}\nint {mark}(void) {{\n{rest}}}\n", body(""))
    };
    Project::with(&[(a, &file("o")), (b, &file("p")), ("c.c", &body("q"))]).committed()
}

#[test]
fn a_copy_that_the_author_worked_beside_was_left_on_purpose() {
    let project = with_other_code(["a.c", "b.c"]);
    for (edit, beside, code) in [
        ("s/calc4(/mended(/", "s/calc4p(/other(/", 0),
        ("s/calc4(/mended(/", "13d", 0),
        ("s/calc4(/mended(/", "s/calc6(/other(/", 0),
        ("s/calc4(/mended(/", "12a // Why.", 1),
        ("s/calc4(/mended(/", "13s/, /,\\n/", 1),
        ("s/calc4(/mended(/; s/calc6(/other(/", "s/calc6(/other(/", 1),
        ("5s/+/-/", "s/calc4p(/other(/", 1),
    ] {
        assert_warns(&project, &format!("sed -i '{edit}' a.c; sed -i '{beside}' b.c"), code);
    }
}

#[test]
fn different_edits_at_one_spot_are_not_taken_for_the_same() {
    let project = project();
    for ([a, b], listed, all) in [
        (["4s/+ w4/- limit/", "s/w4/limit/"], &["a.c"][..], &["a.c"][..]),
        (["s/w4/limit/", "s/w4/limit - 1/"], &["b.c"], &["b.c"]),
        (["s/w4/limit/", "s/w4/\\&limit/"], &[], &["b.c"]),
        (["4a log(); free(v4);", "4a log();"], &[], &["a.c"]),
        (["4s/+/-/", "4s/+/%/"], &[], &["a.c", "b.c"]),
        (["s/w4/limit/", "s/w4/limit/; s/w6/w6 + 1/"], &["b.c"], &["b.c"]),
        (["4a log(v4);", "4a log(v4,);"], &[], &[]),
    ] {
        project.shell(&format!("git reset -q --hard; sed -i '{a}' a.c; sed -i '{b}' b.c"));
        for (flag, paths) in [("", listed), (" --all-diverged", all)] {
            let report =
                project.run(&format!("dupes --no-daemon --since HEAD --format json{flag}")).json();
            let blocks = report["diverged"].as_array().unwrap().iter();
            assert_eq!(
                Vec::from_iter(blocks.map(|block| &block["changed"][0]["path"])),
                paths,
                "{a}, {b}"
            );
            assert_eq!(report["diverged_not_listed"], all.len() - paths.len(), "{a}, {b}");
        }
    }
}

#[test]
fn a_formula_may_have_words_and_brackets() {
    let run = format!("def run():\n{}    return low and high\n", body("").replace('v', "    v"));
    let project = Project::with(&[("a.py", &run), ("b.py", &run)]).committed();
    for (edit, code) in [
        ("s/ and / or /", 1),
        ("s/ and / and not /", 1),
        ("s/z4/(z4 + 1)/", 1),
        ("s/z4/z4()/", 0),
        ("s/z4/(*z4)/", 0),
        ("s/z4/(z4 + other)/", 0),
    ] {
        assert_warns(
            &project,
            &format!("sed -i '{edit}' a.py; printf '\\nstart(0)\\n' >> b.py"),
            code,
        );
    }
}

#[test]
fn a_test_beside_the_code_is_no_other_work() {
    let run = |name| format!("fn {name}() {{\n{}}}\n", body(""));
    let project = Project::with(&[("a.rs", &(run("one") + &run("two")))]).committed();
    for (attribute, code) in [("#[test]", 1), ("#[inline]", 0)] {
        let more =
            format!("printf '\\n{attribute}\\nfn more() {{\\n    check(0);\\n}}\\n' >> a.rs");
        assert_warns(&project, &format!("sed -i '4a check(v3);' a.rs; {more}"), code);
    }
}

#[test]
fn an_edit_is_no_fix_if_its_file_is_being_reworked() {
    let project = with_other_code(["a.c", "b.c"]);
    for (edit, code) in [
        ("s/calc4(/mended(/; 11~5s/calc/work/", 1),
        ("s/calc4(/mended(/; 11~4s/calc/work/", 0),
        ("5s/+/-/; 11~4s/calc/work/", 1),
        ("s/calc4(/mended(/; 11,24s/$/ \\/\\/ Why./", 1),
    ] {
        assert_warns(&project, &format!("sed -i '{edit}' a.c"), code);
    }
}

#[test]
fn an_edit_with_new_names_warns_only_if_it_stands_alone() {
    let project = with_other_code(["a.c", "b.c"]);
    for (script, code) in [
        ("sed -i '4a check(v3);' a.c", 1),
        ("sed -i '4a check(one, two);' a.c", 1),
        ("sed -i '4a check(one, two, three);' a.c", 0),
        ("sed -i '4a calc1o(v3);' a.c", 0),
        ("sed -i '4a calc1p(v3);' a.c", 1),
        ("sed -i '4a check(v3);' a.c; echo 'int check(int at) {}' >> c.c", 0),
        ("sed -i '4a check(v3);' a.c; echo 'check(0);' > a_test.c", 1),
        ("sed -i '4a calc1p(v3);' a.c; echo 'calc1p(0);' >> c.c", 0),
        ("sed -i 's/calc4(/mended(/' a.c; echo 'mended(0);' >> c.c", 1),
        ("sed -i 's/calc4(/mended(/' a.c; echo 'int mended(int at) {}' >> c.c", 0),
    ] {
        assert_warns(&project, script, code);
    }
}

#[test]
fn an_edit_is_not_missed_by_a_copy_that_has_its_code_just_outside() {
    let run = |last: &str| format!("int run(void) {{\n{}{last}}}\n", body(""));
    for ([a, b], code) in [
        (["stop();\n", "free(v7);\n"], 0),
        (["stop();\n", "free(v6);\n"], 1),
        (["stop();\nfree(v7);\n", "free(v7);\n"], 1),
    ] {
        let project = Project::with(&[("a.c", &run(a)), ("b.c", &run(b))]).committed();
        assert_warns(&project, "sed -i '7a free(v7);' a.c", code);
    }
}

#[test]
fn an_edit_that_names_its_own_place_is_not_missed_elsewhere() {
    let project = with_other_code(["net/poll_windows.c", "net/poll_unix.c"]);
    for (edit, code) in [
        ("s/w4 /WINDOWS_LIMIT /", 0),
        ("s/w4 /\"on Windows\" /", 0),
        ("s/w4 /POLL_LIMIT /", 1),
        ("s/w4 /UNIX_LIMIT /", 1),
    ] {
        assert_warns(&project, &format!("sed -i '{edit}' net/poll_windows.c"), code);
    }
}

#[test]
fn a_crate_s_lints_are_its_own_business() {
    let lints = (1..=7).map(|at| format!("#![warn(lint{at}, rule{at})]\n")).collect::<String>();
    let file = format!("{lints}fn run() {{\n{}}}\n", body(""));
    let project = Project::with(&[("a.rs", &file), ("b.rs", &file), ("c.rs", &file)]).committed();
    for (script, code) in [
        ("sed -i 4s/warn/deny/ a.rs", 0),
        ("sed -i 4d a.rs", 0),
        ("sed -i '4a #![allow(unused)]' a.rs", 0),
        ("sed -i 4s/warn/deny/ a.rs b.rs", 1),
        ("sed -i s/calc4/mended/ a.rs", 1),
    ] {
        assert_warns(&project, script, code);
    }
}

#[test]
fn a_test_s_copy_of_the_code_warns_only_of_a_formula() {
    let project = Project::with(&[("a.c", &body("")), ("a_test.c", &body(""))]).committed();
    assert_warns(&project, "sed -i s/calc4/mended/ a.c", 0);
    assert_warns(&project, "sed -i s/calc4/mended/ a_test.c", 0);
    assert_warns(&project, "sed -i 4s/+/-/ a.c", 1);
}

#[test]
fn edits_that_give_no_warning_are_counted_and_can_be_listed() {
    let (x, y) = (body("x"), body("y"));
    let files = [("a.c", &x[..]), ("a_test.c", &x), ("b.c", &y), ("c.c", &y)];
    let project = Project::with(&files).committed().indexed();
    project.shell("sed -i s/calc4/mended/ a.c b.c; sed -i '3a // Why.' a_test.c");
    for (flags, paths, not_listed) in [
        ("", &["b.c"][..], 1),
        ("--all-diverged", &["a.c", "b.c"], 0),
        ("--involving a_test.c", &[], 1),
        ("--involving a_test.c --all-diverged", &["a.c"], 0),
        ("--involving c.c", &["b.c"], 0),
    ] {
        let run = |more| project.run(format!("dupes --since HEAD {more} {flags}").trim());
        let report = run("--format json").json();
        let blocks = report["diverged"].as_array().unwrap().iter();
        assert_eq!(Vec::from_iter(blocks.map(|block| &block["changed"][0]["path"])), paths);
        assert_eq!(report["diverged_not_listed"], not_listed, "{flags}");
        let ran = run("--fail-on-diverged");
        assert_eq!(ran.code, i32::from(!paths.is_empty()), "{flags}");
        assert_eq!(
            ran.out.contains("1 other edit to copies (see --all-diverged)"),
            not_listed == 1
        );
    }
    for format in ["sarif", "gitlab", "cpd-xml", "github", "markdown", "html"] {
        let ran = project.run(&format!("dupes --since HEAD --format {format}"));
        assert!((ran.out + &ran.err).contains("1 other edit to copies"), "{format}");
    }
    project.run("dupes --all-diverged").fails_naming("--since");
}

#[test]
fn a_fix_near_an_end_is_seen_beside_new_code_and_after_a_move() {
    let steps = body("").replace('v', "    v");
    let c = format!("int run(int a) {{\n{steps}    close(a);\n    return total;\n}}\n");
    let python = format!("def run(a):\n{steps}    close(a)\n    return total, a\n");
    let more_c = "int more(int b) {\n    check(b, limit, other);\n    return count(b);\n}\n";
    let more_python = "def more(b):\n    check(b, limit, other)\n    return count(b)\n";
    for (extension, text, more) in [("c", &c, more_c), ("py", &python, more_python)] {
        let [a, b, moved] = ["a", "b", "moved"].map(|name| format!("{name}.{extension}"));
        let project = Project::with(&[(&a, text), (&b, text), (&moved, "")]).committed();
        let line_of = |word| text.lines().find(|line| line.contains(word)).unwrap();
        let [head, close, last] = ["run", "close", "total"].map(line_of);
        let (new_head, new_last) =
            (head.replace("a)", "a, c)"), last.replace("total", "total - 1"));
        for (old, new, shown) in [
            (format!("{close}\n"), "", json!([format!("-{close}")])),
            (last.into(), &new_last, json!([format!("-{last}"), format!("+{new_last}")])),
            (head.into(), &new_head, json!([format!("-{head}"), format!("+{new_head}")])),
        ] {
            let fixed = text.replace(&old, new);
            for [here, there] in [
                [format!("{fixed}\n{more}"), String::new()],
                [format!("{more}\n{fixed}"), String::new()],
                [String::new(), fixed.clone()],
            ] {
                project.write(&a, &here);
                project.write(&moved, &there);
                let report = project.run("dupes --no-daemon --since HEAD --format json").json();
                assert_eq!(report["diverged"][0]["edit"], shown, "{here}{there}");
            }
        }
    }
}

#[test]
fn a_function_that_leaves_a_copy_is_no_edit_to_it() {
    let small = "  int size() {\n    return count;\n  }\n";
    let class = |name| format!("class {name} {{\n{}{small}{}}}\n", method("x"), method("y"));
    let project = Project::with(&[("A.java", &class("A")), ("B.java", &class("B"))]).committed();
    assert_warns(&project, "sed -i 11,13d A.java", 0);
    assert_warns(&project, "sed -i 12d A.java", 1);
}

#[test]
fn a_line_that_only_begins_like_the_other_copy_s_is_no_part_of_a_copy() {
    let file = |last: &str| format!("{}#![{last}]\n#[cfg(test)]\nmod tests;\n", body(""));
    let (a, b) = (file("allow(unused)"), file("no_std"));
    let project = Project::with(&[("a.rs", &a), ("b.rs", &b)]).committed();
    assert_warns(&project, "sed -i 8d a.rs", 0);
    assert_warns(&project, "sed -i '8i #![deny(warnings)]' a.rs", 0);
    assert_warns(&project, "sed -i s/z7/y7/ a.rs", 1);
}

/// The lines that the first warning shows after `script`, or none.
fn shown_edit(project: &Project, script: &str) -> Value {
    project.shell(&format!("git reset -q --hard; {script}"));
    project.run("dupes --no-daemon --since HEAD --format json").json()["diverged"][0]["edit"].take()
}

#[test]
fn statements_that_change_places_are_both_shown() {
    let long = "if (is_open(a, b, c) && is_idle(d, e, f) && is_last(g, h)) stop(a, b, c, d);";
    for [old, new] in [
        [["one();", "two();", long], [long, "one();", "two();"]],
        [[long, "a();", "b();"], ["a();", "b();", long]],
    ] {
        let file = |lines: [&str; 3]| format!("{}{}\n{}", body("x"), lines.join("\n"), body("y"));
        let project = Project::with(&[("a.c", &file(old)), ("b.c", &file(old))]).committed();
        let (old_lines, new_lines) =
            (old.map(|line| format!("-{line}")), new.map(|line| format!("+{line}")));
        assert_eq!(
            shown_edit(&project, &format!("echo '{}' > a.c", file(new))),
            json!([old_lines, new_lines].concat())
        );
    }
}

#[test]
fn a_branch_that_is_added_at_a_copy_s_end_is_one_edit() {
    let run = |rest: &str| format!("if (ready) {{\n{}}}\n{rest}\n", body(""));
    let add_else = "sed -i '9s/$/ else {\\nreport(v1);\\n}/' a.c";
    for rest in ["stop();", ""] {
        let project = Project::with(&[("a.c", &run(rest)), ("b.c", &run("go();"))]).committed();
        assert_eq!(shown_edit(&project, add_else), json!(["+} else {", "+report(v1);"]));
    }
}

#[test]
fn different_edits_to_renamed_or_gapped_copies_are_not_taken_for_the_same() {
    // Rows that differ only in their names would be a table, and no copy.
    let varied = |mark| {
        let text = body(mark);
        let row = |(at, line): (usize, &str)| line.replace('(', &format!("({at}, ")) + "\n";
        String::from_iter(text.lines().enumerate().map(row))
    };
    let (x, y) = (varied("x"), varied("y"));
    let (gapped, other) = (format!("{x}{y}"), format!("{x}pause();\n{y}"));
    for (flag, [a, b]) in
        [("--ignore-identifiers", [&x, &y]), ("--max-gap-lines 1", [&gapped, &other])]
    {
        let project = Project::with(&[("a.c", a), ("b.c", b)]).committed();
        for ([a, b], edits) in [
            (["4s/+/-/", "4s/+/-/"], 0),
            (["4s/+/-/", "4s/+/%/"], 2),
            (["4a log(); flush(2);", "4a log();"], 1),
        ] {
            project.shell(&format!("git reset -q --hard; sed -i '{a}' a.c; sed -i '{b}' b.c"));
            let command = format!("dupes --no-daemon --since HEAD --format json {flag}");
            let report = project.run(&command).json();
            assert_eq!(report["diverged_not_listed"], edits, "{flag}: {a}, {b}");
            assert_eq!(report["diverged"], json!([]), "{flag}: {a}, {b}");
        }
    }
}

#[test]
fn the_end_of_a_block_that_begins_before_a_copy_is_no_fix_to_it() {
    let (a, b) = (format!("start();\n{}", body("")), format!("other(1)\n{}", body("")));
    let project = Project::with(&[("a.c", &a), ("b.c", &b)]).committed();
    assert_warns(&project, "sed -i -e '1i if (ready) {' -e '4a }' a.c", 0);
    assert_warns(&project, "sed -i -e '3i if (ready) {' -e '4a }' a.c", 1);
}

#[test]
fn a_name_that_was_left_over_from_the_other_copy_is_right_there() {
    let run = body("").replace("w4", "UNIX_LIMIT").replace("w5", "POLL_LIMIT");
    let project = Project::with(&[("poll_nt.c", &run), ("poll_unix.c", &run)]).committed();
    assert_warns(&project, "sed -i s/UNIX_LIMIT/NT_LIMIT/ poll_nt.c", 0);
    assert_warns(&project, "sed -i s/POLL_LIMIT/MAX_LIMIT/ poll_nt.c", 1);
    assert_warns(&project, "sed -i s/UNIX_LIMIT/MAX_LIMIT/ poll_unix.c", 1);
}

#[test]
fn a_variable_that_the_other_copy_still_uses_cannot_go_from_it() {
    for ([a, b], code) in
        [(["stop();", "use(v4);"], 0), (["stop();", "go();"], 1), (["log(v4);", "use(v4);"], 1)]
    {
        let (a, b) = (format!("{}{a}\n", body("")), format!("{}{b}\n", body("")));
        let project = Project::with(&[("a.c", &a), ("b.c", &b)]).committed();
        assert_warns(&project, "sed -i 4d a.c", code);
    }
}

#[test]
fn a_copy_does_not_have_the_code_that_its_neighbour_gains() {
    let run = |name| format!("int {name}(void) {{\n{}}}\n", body(""));
    let project = Project::with(&[("a.c", &(run("one") + &run("two")))]).committed();
    assert_warns(&project, "sed -i '8a flush(v7);' a.c", 1);
    assert_warns(&project, "sed -i '10a flush(v7);' a.c", 1);
}

#[test]
fn a_copy_that_loses_its_last_statements_is_edited_within_its_own_lines() {
    let steps = body("").replace(';', "").replace('v', "    v");
    let last = "    if v7 > limit:\n        warn(path, v7, limit)\n";
    let file = |next: &str| format!("def run():\n{steps}{last}\n\ndef {next}\n");
    let (a, b) = (file("other(x): return x"), file("more(): pass"));
    let project = Project::with(&[("a.py", &a), ("b.py", &b)]).committed();
    let removed = ["-    if v7 > limit:", "-        warn(path, v7, limit)"];
    for (edit, line, added) in
        [("9,10d", 8, None), ("9d; 10c\\    raise Full", 9, Some("+    raise Full"))]
    {
        project.shell(&format!("git reset -q --hard; sed -i '{edit}' a.py"));
        let warning =
            project.run("dupes --no-daemon --since HEAD --format json").json()["diverged"][0]
                .take();
        assert_eq!(warning["edit"], Value::from_iter(removed.into_iter().chain(added)), "{edit}");
        assert_eq!([&warning["line"], &warning["changed"][0]["end_line"]], [line, line], "{edit}");
    }
}

#[test]
fn a_line_that_is_moved_to_a_copy_s_top_is_not_shown_as_deleted() {
    let run = |head| format!("{head} {{\n{}}}\n", body(""));
    let project =
        Project::with(&[("a.c", &run("int one(void)")), ("b.c", &run("void two(int a) const"))])
            .committed();
    let lines = Vec::from_iter(body("").lines().map(String::from));
    let shown = |signs: &[(char, usize)]| {
        Value::from_iter(signs.iter().map(|&(sign, at)| format!("{sign}{}", lines[at])))
    };
    let move_up = |at: usize| format!("sed -i -e {}d -e '1a {}' a.c", at + 2, lines[at]);
    assert_eq!(shown_edit(&project, &move_up(1)), shown(&[('-', 0), ('-', 1), ('+', 1), ('+', 0)]));
    assert_eq!(shown_edit(&project, &move_up(5)), shown(&[('+', 5), ('-', 5)]));
}
