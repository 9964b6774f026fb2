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
        let mut blocks = ran.json()["diverged"].take();
        for block in blocks.as_array_mut().unwrap().iter_mut().flat_map(Value::as_object_mut) {
            block.retain(|key, _| key != "likely" && key != "reason");
        }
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
fn what_one_class_gains_for_itself_is_no_missed_edit() {
    let class = |name| format!("class {name} {{\n{}{}}}\n", method("x"), method("y"));
    let project = Project::with(&[("A.java", &class("A")), ("B.java", &class("B"))]).committed();
    let new_method = "\\  int size() {\\n    return count;\\n  }";
    for (edit, code) in
        [("4a count++;", 1), (&format!("10a {new_method}"), 0), (&format!("19a {new_method}"), 0)]
    {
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
fn a_fix_warns_however_much_else_is_changed() {
    let (copy, other) = (body(""), body("o") + &body("p"));
    let project = Project::with(&[("a.c", &copy), ("b.c", &copy), ("c.c", &other)]).committed();
    assert_warns(&project, "sed -i s/calc4/mended/ a.c; sed -i 1~2s/calc/work/ c.c", 1);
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
        let report = project.run("dupes --no-daemon --since HEAD --format json").json();
        let blocks = || report["diverged"].as_array().unwrap().iter();
        let path = |block: &Value| block["changed"][0]["path"].clone();
        let likely = blocks().filter(|block| block["likely"] == true);
        assert_eq!(Vec::from_iter(likely.map(path)), listed, "{a}, {b}");
        assert_eq!(Vec::from_iter(blocks().map(path)), all, "{a}, {b}");
    }
}

#[test]
fn every_edit_is_listed_with_its_reason_and_the_likely_ones_come_first() {
    let (x, y) = (body("x"), body("y"));
    let files = [("a.c", &x[..]), ("a_test.c", &x), ("b.c", &y), ("c.c", &y)];
    let project = Project::with(&files).committed().indexed();
    project.shell("sed -i s/calc4/mended/ a.c b.c; sed -i '3a // Why.' a_test.c");
    let edits = project.run("dupes --since HEAD --format json").json()["diverged"].take();
    let told = |at: usize| {
        json!([edits[at]["changed"][0]["path"], edits[at]["likely"], edits[at]["reason"]])
    };
    assert_eq!(told(0), json!(["b.c", true, "a small edit to shared code"]));
    assert_eq!(told(1), json!(["a.c", false, "tests are copied in order to differ"]));
    for (flags, code) in [
        ("", 1),
        ("--involving c.c", 1),
        ("--involving a_test.c", 0),
        ("--involving a_test.c --all-diverged", 1),
    ] {
        let ran = project.run(format!("dupes --since HEAD --fail-on-diverged {flags}").trim());
        assert_eq!(ran.code, code, "{flags}");
    }
    for format in ["text", "sarif", "gitlab", "cpd-xml", "github", "markdown", "html"] {
        let report = project.ok(&format!("dupes --since HEAD --format {format}"));
        let places =
            ["likely missed: a small", "on purpose: tests"].map(|words| report.find(words));
        assert!(places[0].is_some() && places.is_sorted(), "{format}");
    }
    project.run("dupes --all-diverged").fails_naming("--since");
}

#[test]
fn a_formula_may_have_words_and_brackets() {
    let run = format!("def run():\n{}    return low and high\n", body("").replace('v', "    v"));
    let project = Project::with(&[("a.py", &run), ("b.py", &run)]).committed();
    for (edit, is_formula) in [
        ("s/ and / or /", true),
        ("s/ and / and not /", true),
        ("s/z4/(z4 + 1)/", true),
        ("s/z4/z4()/", false),
        ("s/z4/(*z4)/", false),
        ("s/z4/(z4 + other)/", false),
    ] {
        project.shell(&format!("git reset -q --hard; sed -i '{edit}' a.py"));
        let report = project.run("dupes --no-daemon --since HEAD --format json").json();
        let reason = report["diverged"][0]["reason"].as_str().unwrap();
        assert_eq!(reason == "an operator or a number changed", is_formula, "{edit}");
    }
}

#[test]
fn a_similar_copy_lacks_only_an_edit_to_code_that_it_has() {
    use crate::similar::{ORIGINAL, changed};
    let project = Project::with(&[("a.c", ORIGINAL), ("b.c", &changed())]).committed();
    for (script, edits) in [
        ("sed -i 's/at < box/at <= box/' a.c", 1),
        ("sed -i 's/at < box/at <= box/' a.c b.c", 0),
        ("sed -i '4a count_failure();' b.c", 1),
        ("sed -i s/LOADED/STOWED/ a.c", 0),
        ("sed -i '6a lock(&shelf->mutex);' a.c", 0),
    ] {
        project.shell(&format!("git reset -q --hard; {script}"));
        let report = project.run("dupes --no-daemon --similar --since HEAD --format json").json();
        assert_eq!(report["diverged"].as_array().unwrap().len(), edits, "{script}");
    }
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
            let likely = report["diverged"].as_array().unwrap().iter().map(|edit| &edit["likely"]);
            assert_eq!(Vec::from_iter(likely), vec![false; edits], "{flag}: {a}, {b}");
        }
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
