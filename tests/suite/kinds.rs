//! Kinds of file, and ways of writing, that once hid a copy or made a false one.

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
