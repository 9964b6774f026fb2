//! Whatever is left out of a report is counted, and can be asked about.

use serde_json::json;

use crate::changes::body;
use crate::support::*;

fn table() -> String {
    let rows: String = (0..20).map(|at| format!("{at}, {}, 7,\n", at * at)).collect();
    format!("int t[] = {{\n{rows}}};\n")
}

#[test]
fn every_report_counts_the_hidden_groups_by_kind() {
    let (table, code, steps) = (table(), body(""), "step(a);\n".repeat(25));
    let project = Project::with(&[
        ("a.c", &table),
        ("b.c", &table),
        ("examples/a.c", &code),
        ("examples/b.c", &code),
        ("steps.c", &steps),
        ("tests/a.c", &body("t")),
        ("tests/b.c", &body("t")),
    ]);
    let run = |flags: &str| project.run(&format!("dupes --no-daemon --ignore-tests {flags}"));
    let report = run("--format json").json();
    assert_eq!(report["groups"], json!([]));
    assert_eq!(report["hidden"], json!({"tables": 1, "repetition": 1, "examples": 1, "tests": 1}));
    for format in ["text", "sarif", "gitlab", "github", "cpd-xml", "markdown", "html"] {
        let ran = run(&format!("--format {format}"));
        assert!((ran.out + &ran.err).contains("4 groups hidden: 1 as tables, 1 as"), "{format}");
    }
    let report = run("--format json --include tables,repetition,examples").json();
    assert_eq!(report["groups"].as_array().unwrap().len(), 3);
    assert_eq!(report["hidden"], json!({"tests": 1}));
}

#[test]
fn a_block_with_too_little_of_either_function_is_a_fragment() {
    let lines = Vec::from_iter(body("").lines().map(|line| format!("  {line}\n")));
    let (tail, head) = (lines[..3].concat(), lines[4..].concat());
    let file = |own| format!("int {own}() {{\n  {own}\n{tail}}}\nint f() {{\n{head}  {own};\n}}\n");
    let project = Project::with(&[("a.c", &file("a")), ("b.c", &file("b"))]);
    let report = project.run("dupes --no-daemon --format json").json();
    assert_eq!((&report["groups"], &report["hidden"]), (&json!([]), &json!({"fragments": 1})));
    assert_eq!(project.groups("--no-daemon --include fragments"), ["a.c:3-10 b.c:3-10"]);
}

#[test]
fn a_gate_passes_a_new_copy_that_is_hidden_and_says_so() {
    let project = Project::with(&[("a.c", &table()), ("b.c", &table())]).committed();
    project.ok("dupes --no-daemon --baseline ../known.json --update-baseline");
    for gate in ["--since HEAD", "--baseline ../known.json"] {
        let run = || project.run(&format!("dupes --no-daemon {gate}"));
        project.shell("rm -f c.c; echo 'int more;' >> b.c");
        assert_eq!(run().err, "", "{gate}");
        project.shell("cp a.c c.c");
        let ran = run();
        let note = "c.c:1-22 is a new copy, which passes because it is hidden as tables";
        assert!(ran.code == 0 && ran.err.contains(note), "{gate}: {ran:?}");
    }
}
