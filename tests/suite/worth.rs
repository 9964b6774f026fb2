//! A group is something that a person could factor out, and the best come first.

use serde_json::json;

use crate::changes::body;
use crate::support::*;

const NONE: [&str; 0] = [];

fn function(name: &str, body: &str) -> String {
    let lines: String = body.lines().map(|line| format!("  {line}\n")).collect();
    format!("int {name}(void) {{\n{lines}}}\n")
}

#[test]
fn a_block_does_not_run_from_one_function_into_the_next() {
    let file = |own: &str| {
        function("first", &format!("{own}();\n{}", body("x")))
            + &function("second", &format!("{}{own}();", body("y")))
    };
    let project = Project::with(&[("a.c", &file("a")), ("b.c", &file("b"))]);
    assert_eq!(project.groups("--no-daemon"), ["a.c:11-18 b.c:11-18", "a.c:3-10 b.c:3-10"]);
    let report = project.run("dupes --no-daemon --format json").json();
    assert_eq!(
        [0, 1].map(|at| &report["groups"][at]["occurrences"][1]["within"]),
        ["second", "first"]
    );
}

#[test]
fn a_function_that_a_macro_defines_has_the_name_that_it_is_given() {
    let test = |head: &str| format!("{head} {{\n{}}}\n", body("x"));
    let heads = ["TEST(parses)", "SYSCALL_DEFINE1(shut, int, fd)", "int GET(x)", "URL(String s)"];
    let project = Project::with(&[("a.c", &heads.map(test).join("\nint own;\n"))]);
    let report = project.run("dupes --no-daemon --format json").json();
    let copies = report["groups"][0]["occurrences"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(copies.iter().map(|copy| &copy["within"])),
        ["parses", "shut", "GET", "URL"]
    );
}

#[test]
fn declarations_alone_are_noise() {
    let kinds = [
        "int a",
        "char *b",
        "long c[2]",
        "short d, e",
        "void (*f)(int g)",
        "unsigned h : 3",
        "float i[4][5]",
        "size_t j",
        "const char **k",
    ];
    let (fields, parameters) = (kinds.join(";\n  "), kinds.join(",\n  "));
    for pattern in [
        format!("struct OWN {{\n  {fields};\n}};\n"),
        format!("int f(\n  {parameters})\n{{\n  OWN();\n}}\n"),
    ] {
        let project = Project::with(&[
            ("a.c", &pattern.replace("OWN", "a")),
            ("b.c", &pattern.replace("OWN", "b")),
        ]);
        assert_eq!(project.groups("--no-daemon"), NONE);
        assert_eq!(project.groups("--no-daemon --include declarations").len(), 1);
    }
}

#[test]
fn bounds_and_setting_fields_are_declarations() {
    let bounds: String =
        (1..7).map(|at| format!("    T{at}: Into<U{at}> + Send + 'static,\n")).collect();
    let fields: String =
        (1..12).map(|at| format!("        self.field{at} = field{at}\n")).collect();
    let cloned: String = (1..7).map(|at| format!("        f{at}: self.f{at}.clone(),\n")).collect();
    let types: String =
        (1..7).map(|at| format!("T{at} = TypeVar(\"T{at}\", bound=B{at})\n")).collect();
    let method =
        |at| format!("fn m{at}<V>(self, v: V) -> Result<V::Value, E> {{\n    v.m{at}()\n}}\n");
    for (extension, pattern) in [
        ("rs", format!("fn OWN(&self) -> Self {{\n    Self {{\n{cloned}    }}\n}}\n")),
        ("rs", (1..4).map(method).collect()),
        ("py", types),
        ("rs", format!("fn OWN<T>(OWN: T)\nwhere\n{bounds}{{\n    OWN();\n}}\n")),
        ("py", format!("class A:\n    def __init__(self, OWN):\n{fields}        OWN()\n")),
    ] {
        let project = Project::empty();
        for own in ["a", "b"] {
            project.write(format!("{own}.{extension}"), pattern.replace("OWN", own));
        }
        assert_eq!(project.groups("--no-daemon"), NONE);
        assert_eq!(project.groups("--no-daemon --include declarations").len(), 1);
    }
}

#[test]
fn some_arms_of_a_switch_are_noise_and_all_of_it_is_not() {
    let arms: String = (1..5)
        .map(|at| format!("case {at}:\n  go{at}(to{at}, by{at}, at{at});\n  break;\n"))
        .collect();
    let arms = arms + "default:\n  stop(a, b);\n";
    let file = |own: &str, first: &str| {
        function(own, &format!("{own}();\nswitch (c) {{\n{first}{arms}}}\n{own}();"))
    };
    let project = Project::with(&[("a.c", &file("a", "")), ("b.c", &file("b", "case 0: b();\n"))]);
    assert_eq!(project.groups("--no-daemon"), NONE);
    assert_eq!(project.groups("--no-daemon --include fragments").len(), 1);
    project.write("b.c", file("b", ""));
    assert_eq!(project.groups("--no-daemon").len(), 1);
}

#[test]
fn a_signature_and_a_first_statement_are_a_fragment() {
    let parameters: String = (1..14).map(|at| format!("  int p{at},\n")).collect();
    let file = |rest: &str| {
        format!(
            "int f(\n{parameters}  int last)\n{{\n  if (p1 == p2 && p3 != p4)\n    start(p5 + p6, p7);\n{rest}}}\n"
        )
    };
    let project = Project::with(&[("a.c", &file("  a();\n")), ("b.c", &file("  return b;\n"))]);
    assert_eq!(project.groups("--no-daemon"), NONE);
    assert_eq!(project.groups("--no-daemon --include fragments").len(), 1);
    project.write("b.c", file("  a();\n"));
    assert_eq!(project.groups("--no-daemon").len(), 1);
}

#[test]
fn tests_that_share_only_their_layout_are_not_copies() {
    let steps = |own: &str| {
        let step = |at| format!("  check(find_{own}{at}(page, \"{own}\" + key{at}));\n");
        function(own, &(1..7).map(step).collect::<String>())
    };
    let loose = "--no-daemon --ignore-identifiers --ignore-literals";
    for (folder, groups) in [("tests", 0), ("src", 1)] {
        let project = Project::empty();
        for own in ["a", "b"] {
            project
                .write(format!("{folder}/{own}.c"), steps(own) + &function("last", "x = y + z;"));
        }
        assert_eq!(
            project.groups(&format!("{loose} --include repetition --min-lines 7")).len(),
            groups,
            "{folder}"
        );
    }
}

#[test]
fn the_middle_of_a_chain_of_ifs_is_a_fragment() {
    let arms: String =
        (1..4).map(|at| format!("}} else if (is{at}(t, u)) {{\n  go{at}(t, u, v);\n")).collect();
    let file =
        |own: &str| function(own, &format!("if ({own}) {{\n  {own};\n{arms}}} else {own}();"));
    let project = Project::with(&[("a.c", &file("a")), ("b.c", &file("b"))]);
    assert_eq!(project.groups("--no-daemon"), NONE);
    assert_eq!(project.groups("--no-daemon --include fragments").len(), 1);
}

#[test]
fn a_statement_and_the_head_of_the_next_are_a_fragment() {
    let file = |own: &str| {
        let first =
            "if (failed(result)) {\n  error = wrap(reason(result, 1), code(result, 2));\n}\n";
        let head = "self->monitor.events->notify(self,\n  request, response,\n  data, queue,\n";
        function(own, &format!("{own}();\n{first}{head}  {own});"))
    };
    let project = Project::with(&[("a.c", &file("a")), ("b.c", &file("b"))]);
    assert_eq!(project.groups("--no-daemon --min-tokens 45"), NONE);
    assert_eq!(project.groups("--no-daemon --min-tokens 45 --include fragments").len(), 1);
}

#[test]
fn tables_of_other_cases_and_lists_with_directives_are_not_copies() {
    let cases = |own: &str| {
        let arm = |at| format!("        Self::{own}{at} => f.write_str(\"{own}{at}\"),\n");
        let arms: String = (1..4).map(arm).collect();
        format!(
            "fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {{\n    match self {{\n{arms}    }}\n}}\n"
        )
    };
    let list = |own: &str| {
        let rows: String = (1..12).map(|at| format!("ENTRY({own}{at})\n")).collect();
        format!("#if defined({own}) && !defined(SHARED)\n{rows}#endif\n")
    };
    let loose = "--no-daemon --ignore-identifiers --ignore-literals --include repetition";
    for files in
        [[("a.rs", cases("a")), ("b.rs", cases("b"))], [("a.h", list("a")), ("b.h", list("b"))]]
    {
        let project = Project::with(&files.each_ref().map(|(path, text)| (*path, &text[..])));
        assert_eq!(project.groups(loose), NONE);
        assert_eq!(project.groups(&format!("{loose} --include tables")).len(), 1);
    }
}

#[test]
fn a_copy_that_looks_like_fields_does_not_hide_one_that_is_code() {
    let steps: String = (1..8).map(|at| format!("    v{at} = calc{at}(a{at}, b{at})\n")).collect();
    let [class, function] = ["class A:", "def f():"].map(|head| format!("{head}\n{steps}"));
    for (a, b, groups) in [(&class, &function, 1), (&function, &class, 1), (&class, &class, 0)] {
        let project = Project::with(&[("a.py", a), ("b.py", b)]);
        assert_eq!(project.groups("--no-daemon").len(), groups, "{a}{b}");
    }
}

#[test]
fn a_copy_that_leaves_its_function_does_not_hide_one_that_is_whole() {
    let steps = |indent: &str, from: usize| -> String {
        (from..from + 4).map(|at| format!("{indent}v{at} = calc{at}(a{at}, b{at})\n")).collect()
    };
    let whole = format!("def f():\n{}", steps("    ", 0) + &steps("    ", 4));
    let [cut, also_cut] = ["g", "h"]
        .map(|own| format!("def {own}():\n    yield {own}\n{}", steps("    ", 0) + &steps("", 4)));
    for (a, b, groups) in [(&cut, &whole, 1), (&whole, &cut, 1), (&cut, &also_cut, 0)] {
        let project = Project::with(&[("a.py", a), ("b.py", b)]);
        assert_eq!(project.groups("--no-daemon").len(), groups, "{a}{b}");
    }
}

#[test]
fn tests_that_define_other_stubs_are_not_copies() {
    let test = |own: &str| {
        let stub = |at: usize| {
            let arguments = vec!["code"; at].join(", ");
            format!(
                "    @{own}{at}.route(\"{own}\")\n    def {own}_view{at}():\n        web.abort({arguments})\n"
            )
        };
        format!("def test_{own}():\n{}", (1..5).map(stub).collect::<String>())
    };
    let project = Project::with(&[("tests/a.py", &test("a")), ("tests/b.py", &test("b"))]);
    let loose = "--no-daemon --ignore-identifiers --ignore-literals --include declarations";
    assert_eq!(project.groups(loose), NONE);
    assert_eq!(project.groups(&format!("{loose} --include tables")).len(), 1);
}

#[test]
fn the_inputs_of_tests_may_repeat_each_other() {
    let code = body("");
    let project = Project::with(&[("src/test/resources/a.c", &code), ("x/testdata/b.c", &code)]);
    assert_eq!(project.groups("--no-daemon"), NONE);
    assert_eq!(project.groups("--no-daemon --include examples").len(), 1);
}

#[test]
fn listings_and_swift_manifests_may_repeat_each_other() {
    for paths in
        [["docs/code/a/main.c", "doc/snippets/b.c"], ["Package.swift", "Package@swift-6.swift"]]
    {
        let code = body("");
        let project = Project::with(&paths.map(|path| (path, &code[..])));
        assert_eq!(project.groups("--no-daemon"), NONE);
        for flags in ["--include examples", &paths.join(" ")] {
            assert_eq!(project.groups(&format!("--no-daemon {flags}")).len(), 1, "{flags}");
        }
    }
}

#[test]
fn examples_may_repeat_each_other_but_not_the_project() {
    let code = body("");
    let project = Project::with(&[("examples/a/main.c", &code), ("lib/_example/main.c", &code)]);
    assert_eq!(project.groups("--no-daemon"), NONE);
    for flags in ["--include examples", "examples lib"] {
        assert_eq!(project.groups(&format!("--no-daemon {flags}")).len(), 1, "{flags}");
    }
    project.write("tests/a.c", &code);
    assert_eq!(project.groups("--no-daemon").len(), 1);
    assert_eq!(project.groups("--no-daemon --ignore-tests"), NONE);
    project.write("com/example/a.c", &code);
    assert_eq!(project.groups("--no-daemon").len(), 1);
}

#[test]
fn a_renamed_function_of_nothing_but_calls_is_a_copy() {
    let file = |own: &str| {
        function(
            own,
            &(1..9).map(|at| format!("{own}_set{at}({own}_at{at}, {at});\n")).collect::<String>(),
        )
    };
    let project = Project::with(&[("a.c", &file("a")), ("b.c", &file("b"))]);
    assert_eq!(
        project.groups("--no-daemon --ignore-identifiers --include repetition"),
        ["a.c:1-10 b.c:1-10"]
    );
}

#[test]
fn other_peoples_code_is_noise_until_it_is_asked_for() {
    let code = body("");
    let files = ["a.c", "vendor/x/b.c", "vendor/c.c", "vendor/ours.c", "lib/theirs/d.c", "made.c"]
        .map(|path| (path, &code[..]));
    let project = Project::with(&files);
    project.write(
        ".gitattributes",
        "made.c text linguist-generated=true\r\nours.c -linguist-vendored\r\n",
    );
    project.write("lib/.gitattributes", "\u{feff}theirs/** linguist-vendored");
    let skipped = [("lib/theirs/d.c", "vendored"), ("made.c", "generated"), ("vendor", "vendored")];
    assert_eq!(
        project.run("dupes --no-daemon --format json").json()["skipped"],
        json!(skipped.map(|(path, reason)| json!({"path": path, "reason": reason})))
    );
    for (flags, copies) in [
        ("", "a.c vendor/ours.c"),
        ("--include generated", "a.c made.c vendor/ours.c"),
        ("--include vendored", "a.c lib/theirs/d.c vendor/c.c vendor/ours.c vendor/x/b.c"),
        ("a.c vendor/x lib/theirs", "a.c lib/theirs/d.c vendor/x/b.c"),
    ] {
        assert_eq!(project.groups(&format!("--no-daemon {flags}"))[0].replace(":1-7", ""), copies);
    }
}

#[test]
fn attributes_count_as_they_come_and_go_even_if_their_file_is_ignored() {
    let files =
        [("a.c", &body("")[..]), ("lib/deep/b.c", &body("")), (".ignore", ".gitattributes")];
    let project = Project::with(&files).indexed();
    project.write("lib/deep/.gitattributes", "b.c linguist-vendored");
    assert!(project.groups("").is_empty());
    project.shell("rm lib/deep/.gitattributes");
    assert_eq!(project.groups(""), ["a.c:1-7 lib/deep/b.c:1-7"]);
}

#[test]
fn a_mention_of_generating_does_not_switch_a_file_off() {
    let text = format!("# Parses the CSV file generated by the bank.\n{}", body(""));
    assert_eq!(
        Project::with(&[("a.py", &body("")), ("b.py", &text)]).groups("--no-daemon"),
        ["a.py:1-7 b.py:2-8"]
    );
}

#[test]
fn rows_of_data_and_unrelated_rules_are_not_loose_copies() {
    let rows = |own: &str| {
        let row = |at: usize| {
            format!(
                "  {{ {own}{at}, {} }},\n",
                vec![format!("&{own}_{at}"); 1 + at % 5].join(" | ")
            )
        };
        format!("struct row all[] = {{\n{}}};\n", (0..7).map(row).collect::<String>())
    };
    let rule = |names: &str| {
        let lines = names
            .split(' ')
            .enumerate()
            .map(|(at, name)| format!("  {name}: {};\n", "1px ".repeat(1 + at)));
        format!(".box {{\n{}}}\n", lines.collect::<String>())
    };
    let (a, b) = (
        rule("top left width margin padding inset gap flex"),
        rule("color order height border outline font grid mask"),
    );
    let project =
        Project::with(&[("a.c", &rows("a")), ("b.c", &rows("b")), ("a.css", &a), ("b.css", &b)]);
    let loose = "--no-daemon --ignore-identifiers --ignore-literals";
    assert_eq!(project.groups(loose), NONE);
    assert_eq!(project.groups(&format!("{loose} --include tables")), ["a.c:1-9 b.c:1-9"]);
}

#[test]
fn tests_that_share_only_their_first_steps_are_not_gapped_copies() {
    let test = |gap: &str, own: &str| {
        let step = |at: usize| {
            let arguments = vec![format!("\"{own}\""); 1 + at].join(", ");
            format!("  assertEquals({own}{at}, doc.{own}Part{at}({arguments}));\n")
        };
        let steps: String = (0..4).map(step).collect();
        let start = "  Document doc = Parser.parse(page, base, options);\n  doc.normalise(true);\n";
        format!("class T {{\n void run() {{\n{start}  {gap}\n{steps} }}\n}}\n")
    };
    let project = Project::with(&[
        ("test/ATest.java", &test("if (doc == null) fail();", "a")),
        ("test/BTest.java", &test("int size = 1 + doc.size;", "b")),
    ]);
    let loose = "--no-daemon --ignore-identifiers --ignore-literals --max-gap-lines 1";
    assert_eq!(project.groups(loose), NONE);
    assert_eq!(project.groups(&format!("{loose} --include tables")).len(), 1);
    project.write("test/BTest.java", test("int size = 1 + doc.size;", "a"));
    assert_eq!(project.groups(loose).len(), 1);
}

/// `small` and `large` are copies in the code, and `unit` the largest, in tests.
fn project_with_tests() -> Project {
    let (small, large) = (body("s"), body("l") + &body("m"));
    let unit = function("check", &["t", "u", "v"].map(body).concat())
        .replace("int check(void)", "#[test]\nfn check()");
    Project::with(&[
        ("a/small.c", &small),
        ("b/small.c", &small),
        ("a/large.py", &large),
        ("b/large.py", &large),
        ("a/unit.rs", &unit),
        ("tests/unit.rs", &unit),
    ])
}

/// The files of the first copies, in the order of a text report.
fn order(report: &str) -> Vec<&str> {
    report.lines().filter_map(|line| line.strip_prefix("  a/")?.split('.').next()).collect()
}

#[test]
fn groups_in_tests_are_marked_and_come_last() {
    let project = project_with_tests();
    let text = project.ok("dupes --no-daemon");
    assert_eq!(
        (order(&text), text.matches(", in tests").count()),
        (vec!["large", "small", "unit"], 1)
    );
    assert_eq!(order(&project.ok("dupes --no-daemon --ignore-tests")), ["large", "small"]);
    let json = project.run("dupes --no-daemon --format json").json();
    assert_eq!([0, 1, 2].map(|at| &json["groups"][at]["test"]), [true, false, false]);
    let limited = project.ok("dupes --no-daemon --limit 1");
    assert!(order(&limited) == ["large"] && limited.contains("2 more groups not shown"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_terminal_gets_the_best_twenty_with_the_very_best_last() {
    let project = project_with_tests();
    for at in 0..30 {
        ["b", "c"]
            .iter()
            .for_each(|folder| project.write(format!("{folder}/{at}.c"), body(&format!("n{at}"))));
    }
    let (mut reader, terminal) = pseudo_terminal();
    let mut child =
        project.command("dupes --no-daemon").env("NO_COLOR", "1").stdout(terminal).spawn().unwrap();
    let mut bytes = Vec::new();
    // A terminal ends with an error, and not with an end of file.
    std::io::Read::read_to_end(&mut reader, &mut bytes).unwrap_err();
    assert!(child.wait().unwrap().success());
    let text = String::from_utf8(bytes).unwrap();
    assert_eq!((text.matches(" exact copies").count(), order(&text)), (20, vec!["small", "large"]));
    assert!(
        text.contains("13 more groups not shown")
            && text.contains("by folder: 231 in b/, 210 in c/")
    );
    assert!(text.contains("by language: 434 in c, 48 in rust, 28 in python"), "{text}");
    assert_eq!(project.ok("dupes --no-daemon").matches(" exact copies").count(), 33);
}

#[test]
fn a_page_names_its_commit_and_knows_the_comments() {
    let project =
        Project::with(&[("a.c", &body("")), ("b.c", &body("").replace("v2", "/* é😀 */ v2"))])
            .committed();
    let page = project.ok("dupes --no-daemon --format html");
    let commit = project.script("git rev-parse --short=12 HEAD").out;
    assert!(
        page.contains(&format!("\"commit\":\"{}\"", commit.trim())) && page.contains("_1c9_1t2")
    );
}
