//! Which files are compared, in what language, and what is said of the others.

use serde_json::json;

use crate::changes::body;
use crate::support::*;

fn groups(files: &[(&str, &str)], flags: &str) -> Vec<String> {
    Project::with(files).groups(&format!("--no-daemon {flags}"))
}

#[test]
fn code_is_found_after_text_that_looks_like_the_start_of_something() {
    for (extension, before, after) in [
        ("php", "<p>Here's the bill</p><?php", "?><p>That's all</p>"),
        ("jsx", "const Help = () => <p>Takes image/* files</p>;", "/** The end. */"),
        ("cs", "#region Routes for api/*", "/* The end. */"),
        ("cs", r#"var accept = $"{Header("*/*")}";"#, "/* The end. */"),
        ("scss", ".icon { background: url(img/*.png) }", "/* The end. */"),
        ("cpp", "#include <a/*.h>", "/* The end. */"),
        ("tsx", "const Key = () => <kbd>`</kbd>;", "const last = `end`;"),
        ("sql", r"INSERT INTO notes VALUES ('it\'s');", "SELECT 'end';"),
        ("sql", "# don't run twice", "SELECT 'end';"),
        ("sql", "CREATE FUNCTION total() RETURNS void AS $$ BEGIN", "END $$;"),
        ("sh", r#"text="${1:-"it's"}""#, "echo 'end'"),
        ("rb", r#"assert_match /"/, page"#, r#"last = "end""#),
        ("rb", "puts %(it's)", "last = 'end'"),
        ("vue", "<template><p>It's here</p></template><script lang='ts'>", "</script>"),
        ("svelte", "<script>", "</script>"),
        ("erb", "<p>It's <%", "%></p>"),
        ("dart", "", ""),
        ("TF", "", ""),
        ("scss", "", ""),
    ] {
        let (path, text) = (format!("b.{extension}"), format!("{before}\n{}{after}\n", body("")));
        assert_eq!(
            groups(&[("a.ts", &body("")), (&path, &text)], ""),
            [format!("a.ts:1-7 {path}:2-8")]
        );
    }
}

#[test]
fn a_script_is_one_copy_with_its_name_whatever_lies_around_it() {
    let code = format!("function total() {{\n{}}}\n", body(""));
    let page = |before| format!("{before}<script>\n{code}</script>\n");
    let project = Project::with(&[
        ("a.js", &code),
        ("b.vue", &page("")),
        ("c.vue", &page("")),
        ("d.erb", &page("<%= x %>")),
    ]);
    assert_eq!(project.groups("--no-daemon"), ["a.js:1-9 b.vue:2-10 c.vue:2-10 d.erb:2-10"]);
    assert_eq!(project.ok("dupes --no-daemon").matches(" in total").count(), 4);
}

#[test]
fn a_first_line_or_a_whole_name_can_give_the_language() {
    let (script, code) = (format!("#!/usr/bin/env python3\n{}", body("")), body(""));
    let project = Project::with(&[
        ("deploy", &script),
        ("notes", &code),
        ("Build.cfg", &code),
        ("b.own", &code),
    ]);
    let own = "[languages]\n'build.cfg' = 'javascript'\n[languages.own]\nextensions = 'own'\nline_comments = ['!']";
    project.write("strdb.toml", own);
    let expected = ["Build.cfg:1-7 b.own:1-7 deploy:2-8"];
    assert_eq!(project.groups("--no-daemon"), expected);
    assert!(project.ok("dupes --list-languages").lines().any(|name| name == "own"));
    assert_eq!(project.indexed().groups(""), expected);
}

#[test]
fn what_is_not_compared_is_counted_or_named() {
    let code = body("");
    let files = [
        ("a.c", "int a;"),
        ("a.md", &code),
        ("b.MD", &code),
        ("docs/a.html", &code),
        ("logo.png", "\0"),
    ];
    let project = Project::with(&files);
    let expected = json!([{"extension": "md", "files": 2}, {"extension": "html", "files": 1}]);
    assert_eq!(project.run("dupes --no-daemon --format json").json()["not_compared"], expected);
    for format in ["text", "sarif", "gitlab", "cpd-xml", "markdown", "html", "github"] {
        let ran = project.run(&format!("dupes --no-daemon --format {format}"));
        assert!(
            (ran.out + &ran.err).contains("3 text files not compared: 2 .md, 1 .html"),
            "{format}"
        );
    }
    assert!(
        project
            .run("dupes --no-daemon a.c a.md")
            .err
            .contains("a.md was skipped: not in a compared language")
    );
    assert_eq!(project.groups("--no-daemon --languages Markdown,c"), ["a.md:1-7 b.MD:1-7"]);
    project.run("dupes --no-daemon --languages klingon").fails_naming("klingon");
    assert_eq!(project.indexed().run("dupes --format json").json()["not_compared"], expected);
}

#[test]
fn a_notebook_gives_its_own_lines_and_the_cell() {
    let source: Vec<_> = body("").split_inclusive('\n').map(String::from).collect();
    let cells = json!({"cells": [{"cell_type": "markdown", "source": source}, {"cell_type": "code", "source": source}]});
    let project = Project::with(&[("a.ipynb", &format!("{cells:#}")), ("b.py", &body(""))]);
    let found =
        project.run("dupes --no-daemon --format json").json()["groups"][0]["occurrences"].take();
    assert_eq!(
        found[0],
        json!({"path": "a.ipynb", "start_line": 18, "end_line": 24, "within": null, "cell": 2})
    );
    assert_eq!(found[1]["path"], "b.py");
}

#[test]
fn a_notebook_is_read_in_each_layout() {
    let cell = |key: &str| json!({"cell_type": "code", key: body("")});
    for (notebook, lines) in [
        (format!("{:#}", json!({"cells": [cell("source")]})), "5-5"),
        (json!({"cells": [cell("source")]}).to_string(), "1-1"),
        (format!("{:#}", json!({"worksheets": [{"cells": [cell("input")]}]})), "7-7"),
    ] {
        let project = Project::with(&[("a.ipynb", &notebook), ("b.ipynb", &notebook)]);
        assert_eq!(project.groups("--no-daemon"), [format!("a.ipynb:{lines} b.ipynb:{lines}")]);
        assert!(project.ok("dupes --no-daemon").contains("↵v2 = "));
    }
}

#[test]
fn a_docstring_is_a_comment_and_a_long_string_has_weight() {
    let total = |words| {
        let lines: String = body("").lines().take(4).map(|line| format!("    {line}\n")).collect();
        format!("def total(items, rate):\n    \"\"\"{words}\"\"\"\n{lines}")
    };
    assert_eq!(
        groups(&[("a.py", &total("The bill.")), ("b.py", &total("The order."))], ""),
        ["a.py:1-6 b.py:1-6"]
    );
    let query = format!("query = '''\n{}'''\n", body(""));
    assert_eq!(groups(&[("a.py", &query), ("b.py", &query)], ""), ["a.py:1-9 b.py:1-9"]);
}

#[test]
fn loose_flags_lose_no_exact_copy() {
    for (word, a, b) in [("this->n", "a.h", "b.cpp"), ("number", "a.js", "b.ts")] {
        let code = body("").replace("a4", word);
        let project = Project::with(&[(a, &code), (b, &code)]);
        let expected = [format!("{a}:1-7 {b}:1-7")];
        assert_eq!(project.groups("--no-daemon --ignore-identifiers"), expected);
        assert_eq!(project.indexed().groups("--ignore-identifiers"), expected);
    }
}

#[test]
fn a_gapped_group_shares_at_least_the_minimum() {
    let five: String = body("").split_inclusive('\n').take(5).collect();
    let other = five.replace("v3 = calc3(a3, b3) + w3 * z3;", "del p, q, r, s, t, u, k");
    let files = [("a.py", &five[..]), ("b.py", &other)];
    assert_eq!(groups(&files, "--max-gap-lines 2 --min-tokens 52"), ["a.py:1-5 b.py:1-5"]);
    assert_eq!(groups(&files, "--max-gap-lines 2 --min-tokens 55"), [""; 0]);
}
