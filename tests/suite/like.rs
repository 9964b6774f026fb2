//! `dupes --like`.

use crate::support::*;

#[test]
fn like_says_where_a_text_is_already() {
    let project = Project::with(&[
        ("a.c", FUNCTION),
        ("strdb.toml", ""),
        ("../draft.txt", FUNCTION),
        ("../a.c", FUNCTION),
    ]);
    project.write("../renamed.c", FUNCTION.replace("report", "tell"));
    project.write("../twice.c", FUNCTION.replace('+', "-").replace('(', "((").repeat(2));
    project.write("../short.c", "int x;\n");
    for _ in ["read", "stored"] {
        assert_eq!(project.groups("--like ../a.c"), ["../a.c:1-9 a.c:1-9"]);
        assert_eq!(
            project.groups("--like ../draft.txt --language c"),
            ["../draft.txt:1-9 a.c:1-9"]
        );
        assert_eq!(
            project.groups("--like ../renamed.c --ignore-identifiers"),
            ["../renamed.c:1-9 a.c:1-9"]
        );
        assert_eq!(
            [project.groups("--like a.c").len(), project.groups("--like ../twice.c").len()],
            [0, 0]
        );
        let piped = project.script("strdb dupes --format json --like - < a.c").json();
        assert_eq!(piped["groups"][0]["occurrences"][0]["path"], "-");
        project.ok("index");
    }
    assert!(project.run("dupes --like ../short.c").err.contains("has 3 tokens"));
    project.run("dupes --like ../none").fails_naming("none");
    project.run("dupes --like a.c --language klingon").fails_naming("klingon");
}
