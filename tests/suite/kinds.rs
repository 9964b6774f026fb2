//! Kinds of file, and ways of writing, that once hid a copy or made a false one.

use crate::changes::body;
use crate::support::*;

/// The groups, which a daemon's index and a scan must agree on.
fn groups(project: &Project, flags: &str) -> Vec<String> {
    project.ok("index");
    let report = |flags: &str| project.run(&format!("dupes --format json {flags}")).out;
    assert_eq!(report(flags), report(&format!("--no-daemon {flags}")));
    project.groups(flags)
}

#[test]
fn layout_and_letter_case_hide_no_copy() {
    let lines = |line: &dyn Fn(u32) -> String| (1..9).map(line).collect::<String>();
    let cobol =
        |first: u32| lines(&|n| format!("{:06} COMPUTE A{n} = B{n} - C{n} * D\n", first + n));
    let sql = lines(&|n| format!("UPDATE t{n} SET a{n} = b{n} + 1;\n"));
    let project = Project::with(&[
        ("a.cbl", &cobol(100)),
        ("b.cbl", &cobol(500)),
        ("a.sql", &sql),
        ("b.sql", &sql.to_lowercase()),
        ("a.js", &lines(&|n| format!("v{n} = f{n}(a{n}, b{n}) + 1;\n"))),
        ("b.js", &lines(&|n| format!("v{n} = f{n}(\n  a{n},\n  b{n},\n) + 1;\n"))),
    ]);
    let mut found = groups(&project, "");
    found.sort();
    assert_eq!(found, ["a.cbl:1-8 b.cbl:1-8", "a.js:1-8 b.js:1-32", "a.sql:1-8 b.sql:1-8"]);
}

#[test]
fn what_a_tool_wrote_is_left_out_unless_it_is_asked_for() {
    let code = body("");
    for paths in [["a.ts", "a.js"], ["A.cs", "B.Designer.cs"], ["a.py", "migrations/0001_a.py"]] {
        let project = Project::with(&paths.map(|path| (path, &code[..])));
        assert!(groups(&project, "").is_empty(), "{paths:?}");
        assert_eq!(groups(&project, "--include generated").len(), 1, "{paths:?}");
        assert_eq!(groups(&project, &paths.join(" ")).len(), 1, "{paths:?}");
        project.write(".gitattributes", "* -linguist-generated\n");
        assert_eq!(groups(&project, "").len(), 1, "{paths:?}");
    }
}

#[test]
fn a_script_that_becomes_typescript_has_moved() {
    let project = Project::with(&[("a.js", &body("")), ("b.js", &body(""))]).committed();
    project.shell("mv a.js a.ts");
    project.ok("dupes --no-daemon --since HEAD");
}

#[test]
fn attributes_are_read_as_git_reads_them() {
    let project = Project::with(&[("a.c", &body("")), ("b.c", &body(""))]);
    for (attributes, count) in [
        ("[attr]made -diff linguist-generated\n[attr]both made text\nb.c both\n", 0),
        ("[attr]made linguist-generated\nb.c made -linguist-generated\n", 1),
        ("[attr]round round\nb.c round\n", 1),
        ("*.{c,h} linguist-generated\n", 1),
    ] {
        project.write(".gitattributes", attributes);
        assert_eq!(project.groups("--no-daemon").len(), count, "{attributes}");
    }
}

#[test]
fn a_report_that_is_left_in_the_tree_changes_no_total() {
    let project = Project::with(&[("a.js", &body("")), ("b.js", &body(""))]);
    let summary = || project.run("dupes --no-daemon --format json").json()["summary"].take();
    let before = summary();
    project.ok("dupes --no-daemon --format html --output dupes.html");
    assert_eq!(summary(), before);
}

#[test]
fn xml_is_data_whatever_its_extension() {
    let messages: String =
        (0..9).map(|n| format!("<m{n}><source>Box {n}</source></m{n}>\n")).collect();
    let xml = format!("<?xml version=\"1.0\"?>\n{messages}");
    let project = Project::with(&[("de.ts", &xml), ("fr.ts", &xml), ("main.ts", &body(""))]);
    assert!(groups(&project, "").is_empty());
    assert!(project.run("dupes").err.contains("de.ts was skipped: not in a compared language"));
    assert_eq!(groups(&project, "--generic"), ["de.ts:1-10 fr.ts:1-10"]);
}

#[test]
fn functions_that_only_refuse_are_declarations() {
    for (extension, class, stub, end) in [
        ("py", "class A:\n", "  def NAME(self, box):\n    raise NotImplementedError('NAME')\n", ""),
        (
            "java",
            "class A {\n",
            "  int NAME(Box box) {\n    throw new Unsupported();\n  }\n",
            "}\n",
        ),
        ("rs", "impl A {\n", "  fn NAME(&self) -> u32 {\n    todo!()\n  }\n", "}\n"),
    ] {
        let names = ["count", "load", "unload", "weigh", "label", "seal"];
        let code = [class, &names.map(|name| stub.replace("NAME", name)).concat(), end].concat();
        let project = Project::with(&[
            (&format!("a.{extension}"), &code),
            (&format!("b.{extension}"), &code),
        ]);
        assert!(project.groups("--no-daemon").is_empty(), "{extension}");
        assert_eq!(project.groups("--no-daemon --include declarations").len(), 1, "{extension}");
    }
}

#[test]
fn a_name_that_only_ends_in_examples_or_spec_is_the_product() {
    let code = body("");
    for paths in
        [["training_examples/a.c", "training_examples/b.c"], ["JobSpec.java", "PodSpec.java"]]
    {
        let project = Project::with(&paths.map(|path| (path, &code[..])));
        assert_eq!(project.groups("--no-daemon --ignore-tests").len(), 1, "{paths:?}");
    }
}

#[test]
fn ignored_tests_are_in_neither_total() {
    let code = format!("fn f() {{\n{}}}\n", body(""));
    let project = Project::with(&[("a.rs", &code), ("b.rs", &code)]);
    let totals = || {
        groups(&project, "--ignore-tests");
        let summary = &project.run("dupes --ignore-tests --format json").json()["summary"];
        [summary["lines"].clone(), summary["duplicated_lines"].clone()]
    };
    let before = totals();
    project.write("tests/a.rs", &code);
    project.write("c.rs", format!("#[cfg(test)]\nmod tests {{\n{code}}}\n"));
    assert_eq!(totals(), before);
}

#[test]
#[cfg_attr(windows, ignore = "Windows allows no such names")]
fn a_file_name_in_a_note_begins_no_line_and_drives_no_terminal() {
    let project = Project::with(&[("a.c", &body(""))]);
    let wide = Vec::from_iter(body("").encode_utf16().flat_map(u16::to_le_bytes));
    project.write("b\x1b[2J\n::error::forged\n.c", wide);
    project.ok("index");
    for command in ["dupes", "dupes --format github", "prefix v", "status --skipped"] {
        let ran = project.run(command);
        let said = ran.out + &ran.err;
        assert!(said.contains(r"b\u{1b}[2J\n::error::forged"), "{command}: {said}");
        assert!(!said.contains('\x1b') && !said.contains("\n::error"), "{command}: {said}");
    }
}
