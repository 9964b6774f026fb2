//! `def`, `outline`, `files` and `--show-function`, at a shell and in an editor.

use serde_json::{Value, json};

use crate::editor::*;
use crate::support::*;

const SHELF: &str = "export class Shelf {\n  @cached\n  count(): number {\n    return this.boxes;\n  }\n}\n\
    export function count(shelf: Shelf) {\n  return shelf.boxes;\n}\n";

fn shop() -> Project {
    Project::with(&[
        ("strdb.toml", ""),
        ("src/shelf.ts", SHELF),
        ("src/ui/alert-dialog.ts", "export const showAlertDialog = () => {};\n"),
        ("a/tests/shelf.ts", "function count() {}\n"),
        ("docs/count.js", "function count() {}\n"),
        ("include/count.h", "int count(void);\n"),
        ("README.md", "function count() {}\n"),
    ])
}

#[test]
fn the_likeliest_definition_comes_first_with_or_without_an_index() {
    let project = shop();
    let expected = "src/shelf.ts:7:export function count(shelf: Shelf) {\nsrc/shelf.ts:3:  count(): number {\n\
        include/count.h:1:int count(void);\na/tests/shelf.ts:1:function count() {}\ndocs/count.js:1:function count() {}\n";
    assert_eq!(project.ok("def count"), expected);
    let project = project.indexed();
    assert_eq!(project.ok("def count"), expected);
    let cut = project.run("def count --limit 1");
    assert!(cut.out.lines().count() == 1 && cut.err.contains("--limit 0"), "{cut:?}");
    for member in ["Shelf.count", "Shelf::count"] {
        assert_eq!(
            project.run(&format!("def --json {member}")).json(),
            json!({"path": "src/shelf.ts", "name": "count", "kind": "function", "container": "Shelf", "line": 3, "start_line": 2, "end_line": 5})
        );
    }
    assert!(project.ok("def shelf.count src").starts_with("src/shelf.ts:7:"));
    assert_eq!(project.run("def AlertDlg").code, 1);
    assert!(project.ok("def --fuzzy AlertDlg").starts_with("src/ui/alert-dialog.ts:1:"));
    assert_eq!(
        project.script("cd src/ui; strdb def Shelf").out,
        "../shelf.ts:1:export class Shelf {\n"
    );
    project.run("def count nowhere").fails_naming("nowhere");
    project.run("def ␣").fails_naming("a name must have");
}

#[test]
fn a_qualified_name_is_listed_once() {
    let project = Project::with(&[
        ("strdb.toml", ""),
        ("a.ts", "class Shelf {\n  #count() {}\n}\n"),
        ("open.go", "func Open() {}\n"),
        ("Shop.cs", "namespace Shop.Stock {\n}\n"),
    ])
    .indexed();
    assert_eq!(project.ok("def Shelf.#count"), "a.ts:2:  #count() {}\n");
    assert_eq!(project.ok("def root.Open"), "open.go:1:func Open() {}\n");
    assert_eq!(project.ok("def --fuzzy Shop.Stock"), "Shop.cs:1:namespace Shop.Stock {\n");
}

#[test]
fn definitions_follow_edits_and_reach_what_is_named() {
    let project = shop().indexed();
    project.write("src/shelf.ts", "\nexport class Rack {}\n");
    project.shell("rm include/count.h; mv docs/count.js src/moved.js; echo lib > .ignore");
    project.write("lib/rack.py", "class Rack:\n    pass\n");
    assert_eq!(project.run("def Shelf").code, 1);
    assert_eq!(project.ok("def Rack"), "src/shelf.ts:2:export class Rack {}\n");
    assert_eq!(project.ok("def count src include"), "src/moved.js:1:function count() {}\n");
    assert_eq!(project.ok("def Rack lib"), "lib/rack.py:1:class Rack:\n");
    project.write("rack.unknown", "class Rack\nend\n");
    assert_eq!(project.ok("def Rack rack.unknown"), "rack.unknown:1:class Rack\n");
    project.write("strdb.toml", "max_file_size = 25");
    assert!(project.run("def showAlertDialog").err.contains("too big or unreadable"));
}

#[test]
fn a_file_in_any_ordinary_encoding_defines_the_same() {
    let text = "// café\nint weigh(void)\n{\n}\n";
    let wide = Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let legacy = Vec::from_iter(text.chars().map(|c| c as u8));
    let notebook = r#"{"cells": [{"cell_type": "code", "source": ["x = 1\n",
"def weigh():\n",
"    pass"]}]}"#;
    let project = Project::with(&[("strdb.toml", ""), ("z.ipynb", notebook)]);
    let forms = [format!("\u{feff}{text}"), text.replace('\n', "\r\n"), text.replace('\n', "\r")];
    for (name, bytes) in
        ('a'..).zip(forms.map(String::into_bytes).into_iter().chain([wide, legacy]))
    {
        project.write(format!("{name}.c"), bytes);
    }
    let expected =
        String::from_iter(('a'..='e').map(|name| format!("{name}.c:2:int weigh(void)\n")))
            + "z.ipynb:2:def weigh():\n";
    assert_eq!(project.ok("def weigh"), expected);
    assert_eq!(project.indexed().ok("def weigh"), expected);
}

#[test]
fn an_outline_needs_no_index_and_reads_what_it_can() {
    let project = shop();
    assert_eq!(
        project.ok("outline ./src/shelf.ts"),
        "./src/shelf.ts\n        1-6  type Shelf\n        2-5    function count\n        7-9  function count\n"
    );
    project.write("draft.unknown", "def begun(a,\n");
    project.write("image.c", b"\0\x01");
    assert_eq!(project.run("outline --json draft.unknown").json()["name"], "begun");
    let all = project.run("outline --json");
    assert!(
        all.code == 0
            && all.out.lines().count() == 7
            && all.err.contains("image.c was not read: it is binary"),
        "{all:?}"
    );
    assert_eq!(project.ok("outline strdb.toml"), "");
    project.shell("mkdir empty");
    assert_eq!(project.run("outline empty").code, 1);
    project.run("outline -").fails_naming("standard input");
    project.run("outline src nowhere").fails_naming("nowhere");
    assert!(!project.home.exists());
}

#[test]
fn a_project_can_describe_its_own_heads() {
    let row = "[languages.rules]\nlike = 'c'\nextensions = 'rules'\nheads = [{ block = \"rule name:STRING &'{'\" }]\n";
    let project = Project::with(&[("strdb.toml", row), ("a.rules", "rule \"restock\" {\n}\n")]);
    assert_eq!(project.ok("def restock"), "a.rules:1:rule \"restock\" {\n");
    project.write("strdb.toml", row.replace("STRING", "TEXT"));
    project.run("outline a.rules").fails_naming("there is no rule `TEXT`");
}

#[test]
fn files_are_found_by_words_in_any_order() {
    let project = shop();
    assert_eq!(project.ok("files shelf"), "src/shelf.ts\na/tests/shelf.ts\n");
    assert_eq!(project.ok("files Dialog alert_"), "src/ui/alert-dialog.ts\n");
    project.write("src/AlertDialog.tsx", "");
    assert_eq!(project.ok("files --limit 1 alrtdlg.tsx"), "src/AlertDialog.tsx\n");
    assert_eq!(project.run("files zebra").code, 1);
}

#[test]
fn a_search_shows_the_function_of_each_match_once() {
    let project = shop().indexed();
    assert_eq!(
        project.ok("query -n --show-function boxes"),
        "src/shelf.ts=3=  count(): number {\nsrc/shelf.ts:4:    return this.boxes;\n\
         src/shelf.ts=7=export function count(shelf: Shelf) {\nsrc/shelf.ts:8:  return shelf.boxes;\n"
    );
    assert_eq!(
        project.ok("query --heading --show-function -e number -e this -e => src"),
        "src/shelf.ts\n  count(): number {\n    return this.boxes;\n\nsrc/ui/alert-dialog.ts\nexport const showAlertDialog = () => {};\n"
    );
    let messages =
        project.ok("query --json --show-function -e this -e function.count -g *.md -g src/*");
    let messages = messages.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let within =
        messages.filter(|own| own["type"] == "match").map(|own| own["data"]["within"].clone());
    assert_eq!(Value::from_iter(within), json!([null, "count", "count"]));
}

#[test]
fn only_a_match_gets_a_head_which_comes_before_its_context() {
    let text =
        "class A:\n  def one():\n    pass\n\n  def twé():\n    near\n    hit\n    pass\n    far\n";
    let project = Project::with(&[("strdb.toml", ""), ("a.py", text)]);
    let found = |flags: &str| project.ok(&format!("query -n --show-function {flags} a.py"));
    assert_eq!(found("-B3 near"), "3-    pass\n4-\n5-  def twé():\n6:    near\n");
    assert_eq!(found("-B1 hit"), "5=  def twé():\n6-    near\n7:    hit\n");
    assert_eq!(found("-M9 hit"), "5=  def tw\n7:    hit\n");
    assert_eq!(
        found("-B1 -e one -e far"),
        "1-class A:\n2:  def one():\n--\n5=  def twé():\n8-    pass\n9:    far\n"
    );
}

#[test]
fn an_untitled_document_is_read_in_the_editors_language() {
    let project = shop();
    let (mut editor, draft) = (Editor::start(&project), "untitled:Untitled-1");
    editor.open_as("typescript", draft, "// a\rclass A {\n  #count() { this.#count() }\n}\n");
    let symbols =
        editor.ask("textDocument/documentSymbol", json!({"textDocument": {"uri": draft}}));
    assert_eq!(symbols[0]["location"]["range"], range([1, 0, 3, 1]));
    editor.replace(draft, range([0, 0, 1, 0]), "");
    assert_eq!(
        editor.ask("textDocument/definition", at(draft, 1, 18)),
        json!([{"uri": draft, "range": range([1, 2, 1, 8])}])
    );
}

#[test]
fn the_best_reading_of_a_name_in_any_folder_hides_the_others() {
    let project = Project::with(&[
        ("strdb.toml", ""),
        ("http/c.go", "func Get() {}\n"),
        ("a.go", "http.Get()\n"),
    ]);
    project.write("../other/strdb.toml", "");
    project.write("../other/b.go", "func Get() {}\n");
    let folder = |name| json!({"uri": uri(project.base.join(name)), "name": name});
    let folders =
        json!({"workspaceFolders": [folder("root"), folder("other")], "capabilities": {}});
    let found = Editor::with(&project, folders)
        .ask("textDocument/definition", at(&uri(project.path("a.go")), 0, 6));
    assert_eq!(each(&found, "uri"), [uri(project.path("http/c.go"))]);
}

#[test]
fn an_editor_goes_to_the_nearest_body() {
    let project = shop();
    project.write("lib/use.c", "int count(void) { return 1; }\n");
    project.write("lib/near.c", "int total(void) { return count(); }\n");
    let mut editor = Editor::start(&project);
    let [near, body, shelf] =
        ["lib/near.c", "lib/use.c", "src/shelf.ts"].map(|path| uri(project.path(path)));
    let found = editor.ask("textDocument/definition", at(&near, 0, 27));
    assert_eq!(found[0], json!({"uri": body, "range": range([0, 4, 0, 9])}));
    assert!(!found.to_string().contains("count.h"));
    editor.open(&near, "/* 😀 */ int count(void) {}\nShelf.count(count());\n");
    assert_eq!(
        editor.ask("textDocument/definition", at(&near, 1, 13))[0],
        json!({"uri": near, "range": range([0, 13, 0, 18])})
    );
    assert_eq!(
        editor.ask("textDocument/definition", at(&near, 1, 7)),
        json!([{"uri": shelf, "range": range([2, 2, 2, 7])}])
    );
    assert_eq!(editor.symbols("AlertDlg")[0]["kind"], 12);
    assert_eq!(editor.ask("strdb/files", json!({"query": "near lib"})), json!([{"uri": near}]));
}

#[test]
fn a_document_has_its_symbols_nested_or_flat() {
    let project = shop();
    let document = json!({"textDocument": {"uri": uri(project.path("src/shelf.ts"))}});
    let flat = Editor::start(&project).ask("textDocument/documentSymbol", document.clone());
    assert_eq!((&flat[1]["name"], &flat[1]["containerName"]), (&json!("count"), &json!("Shelf")));
    let nests =
        json!({"textDocument": {"documentSymbol": {"hierarchicalDocumentSymbolSupport": true}}});
    let mut editor =
        Editor::with(&project, json!({"rootUri": uri(&project.root), "capabilities": nests}));
    assert_eq!(
        editor.ask("textDocument/documentSymbol", document)[0]["children"],
        json!([{"name": "count", "kind": 12, "range": range([1, 0, 4, 3]), "selectionRange": range([2, 2, 2, 7])}])
    );
}

#[test]
fn several_folders_are_ranked_as_one() {
    let project =
        Project::with(&[("strdb.toml", ""), ("tests/weigh.c", "void weigh(void) {}\nweigh();\n")]);
    project.write("../other/strdb.toml", "");
    project.write("../other/weigh.c", "void weigh(void) {}\n");
    let folder = |name| json!({"uri": uri(project.base.join(name)), "name": name});
    let mut editor = Editor::with(
        &project,
        json!({"workspaceFolders": [folder("root"), folder("other")], "capabilities": {}}),
    );
    let [test, source] =
        ["root/tests/weigh.c", "other/weigh.c"].map(|path| uri(project.base.join(path)));
    assert_eq!(editor.symbols("weigh")[0]["location"]["uri"], source);
    assert_eq!(
        editor.ask("strdb/files", json!({"query": "weigh", "limit": 1})),
        json!([{"uri": source}])
    );
    assert_eq!(
        each(&editor.ask("textDocument/definition", at(&test, 1, 0)), "uri"),
        [test, source]
    );
}
