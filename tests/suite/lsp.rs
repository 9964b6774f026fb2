//! The language server, through the bridge.

use serde_json::{Value, json};

use crate::editor::{Editor, at, each, range, uri};
use crate::support::*;

#[test]
fn symbols_are_any_substring_ranked() {
    let project = Project::with(&[(
        "a.c",
        "x = rebuild(1);\n  builder();\n\ty = build(2, 3);\nint build(int n) {\nBUILD\n",
    )]);
    let mut editor = Editor::start(&project);
    let names = |editor: &mut Editor, query| each(&editor.symbols(query).into(), "name");
    assert_eq!(
        names(&mut editor, "build"),
        ["int build(int n) {", "y = build(2, 3);", "BUILD", "builder();", "x = rebuild(1);"]
    );
    assert_eq!(names(&mut editor, "BUILD"), ["BUILD"]);
    assert_eq!(
        editor.symbols("(2, ")[0]["location"],
        json!({"uri": uri(project.path("a.c")), "range": range([2, 10, 2, 14])})
    );
    assert!(editor.symbols("").is_empty());

    project.write("0.c", "prebuild(); builds();\n".repeat(900) + &"build();\n".repeat(900));
    let capped = names(&mut editor, "build");
    assert_eq!(
        (capped.len(), &capped[0], &capped[199]),
        (200, &json!("int build(int n) {"), &json!("build();"))
    );
    project.write("0.c", "int make(void);\nstruct make *next;\n".repeat(900));
    project.write("z.java", "class Z {\n    public void make() {\n");
    assert_eq!(names(&mut editor, "make")[0], "public void make() {");
}

#[test]
fn references_highlights_completion_and_requests_for_plugins() {
    let project = Project::fixture();
    let (mut editor, file) = (Editor::start(&project), uri(project.path("new.c")));
    editor.open(&file, "stock_total(stock_totals, stock_total);\nsto");
    assert_eq!(editor.ask("textDocument/references", at(&file, 0, 3)).as_array().unwrap().len(), 6);
    assert_eq!(
        each(&editor.ask("textDocument/documentHighlight", at(&file, 0, 11)), "range"),
        [range([0, 0, 0, 11]), range([0, 26, 0, 37])]
    );
    let list = editor.ask("textDocument/completion", at(&file, 1, 3));
    assert_eq!(
        each(&list["items"], "label"),
        ["stock_total", "stock", "stock_refill", "stock_totals"]
    );
    assert_eq!(list["isIncomplete"], false);
    project.write("many", (0..99).map(|at| format!("stone{at} ")).collect::<String>());
    assert_eq!(editor.ask("textDocument/completion", at(&file, 1, 3))["isIncomplete"], true);

    let found = editor.ask(
        "strdb/search",
        json!({"pattern": "stock_f.ll", "regex": true, "caseSensitive": false, "globs": ["*.h"]}),
    );
    assert_eq!(
        found["matches"],
        json!([{"uri": uri(project.path("src/stock.h")), "range": range([0, 8, 0, 18]), "text": "#define STOCK_FULL 12",
            "excerpt": ["#define ", "STOCK_FULL", " 12"]}])
    );
    assert_eq!(
        [
            &found["truncated"],
            &editor.ask("strdb/search", json!({"pattern": "stock", "limit": 2}))["truncated"]
        ],
        [false, true]
    );
    assert_eq!(
        editor.ask("strdb/prefix", json!({"prefix": "stock_", "limit": 1})),
        json!([{"identifier": "stock_total", "count": 6, "files": 5}])
    );
    assert_eq!(
        editor.ask("strdb/duplicates", Value::Null)["groups"][0]["occurrences"][0]["path"],
        "lib/audit.c"
    );
    assert_eq!(editor.ask("strdb/duplicates", json!({"uri": file}))["groups"], json!([]));
}

#[test]
fn unsaved_text_is_one_editors_own() {
    let project = Project::with(&[("a", "saved text\n")]).indexed();
    let (mut editor, mut other, file) =
        (Editor::start(&project), Editor::start(&project), uri(project.path("a")));
    editor.open(&file, "saved text\n");
    editor.replace(&file, range([0, 0, 0, 5]), "typed\nnew");
    editor.replace(&file, range([1, 3, 1, 3]), "er");
    assert_eq!([editor.symbols("newer text").len(), editor.symbols("saved").len()], [1, 0]);
    assert_eq!(editor.ask("strdb/prefix", json!({"prefix": "sav"})), json!([]));
    assert_eq!(
        [
            other.symbols("typed").len(),
            other.symbols("saved").len(),
            project.ok("query typed").len()
        ],
        [0, 1, 0]
    );
    editor.notify("textDocument/didClose", json!({"textDocument": {"uri": file}}));
    assert_eq!(editor.symbols("saved").len(), 1);
}

#[test]
fn positions_and_uris_are_the_editors() {
    let project = Project::with(&[("a [é] b.c", "\u{feff}😀é word\r\nword\r\n")]);
    let link = project.base.join("the link");
    symlink(&project.root, &link).unwrap();
    let file = uri(link.join("a [é] b.c"));
    for (offer, name, column) in [
        (json!(["utf-8"]), "utf-8", 7),
        (Value::Null, "utf-16", 4),
        (json!(["odd", "utf-32"]), "utf-32", 3),
    ] {
        let mut editor = Editor::with(
            &project,
            json!({"rootUri": uri(&link), "capabilities": {"general": {"positionEncodings": offer}}}),
        );
        assert_eq!(editor.capabilities["positionEncoding"], name);
        let place = |at: [u32; 4]| json!({"uri": file, "range": range(at)});
        assert_eq!(
            each(&editor.symbols("word").into(), "location"),
            [place([0, column, 0, column + 4]), place([1, 0, 1, 4])]
        );
        editor.open(&file.replace("%5B", "["), "😀é word\r\nword\r\n");
        editor.replace(&file.replace("%5B", "["), range([0, column, 0, column + 1]), "sw");
        assert_eq!([editor.symbols("é sword").len(), editor.symbols("word").len()], [1, 2]);
    }
}

#[test]
fn diagnostics_follow_both_copies() {
    let project = Project::with(&[("a.c", ""), ("b.c", &format!("\n{FUNCTION}"))]);
    let mut editor = Editor::with(
        &project,
        json!({"rootUri": uri(&project.root), "capabilities": {
            "window": {"showDocument": {"support": true}},
            "textDocument": {"publishDiagnostics": {"relatedInformation": true}, "codeAction": {"codeActionLiteralSupport": {}}},
        }}),
    );
    let (file, other) = (uri(project.path("a.c")), uri(project.path("b.c")));
    editor.open(&file, FUNCTION);
    let diagnostic = editor.diagnostics(&file, 1)[0].take();
    assert!(diagnostic["message"].as_str().unwrap().contains("b.c:2"));
    assert_eq!(
        [&diagnostic["range"], &diagnostic["relatedInformation"][0]["location"]["uri"]],
        [&range([0, 0, 8, 1]), &json!(other)]
    );

    let lens =
        editor.ask("textDocument/codeLens", json!({"textDocument": {"uri": file}}))[0]["command"]
            .take();
    let asked = json!({"textDocument": {"uri": file}, "range": range([3, 0, 3, 0]), "context": {"diagnostics": []}});
    assert_eq!(
        editor.ask("textDocument/codeAction", asked)[0]["command"]["arguments"],
        lens["arguments"]
    );
    editor.ask("workspace/executeCommand", lens);
    let shown = editor.wait_for(|message| message["method"] == "window/showDocument");
    assert_eq!(
        [&shown["params"]["uri"], &shown["params"]["selection"]],
        [&json!(other), &range([1, 0, 1, 0])]
    );

    project.write("b.c", "");
    editor.diagnostics(&file, 0);
    project.write("b.c", FUNCTION);
    editor.diagnostics(&file, 1);
    editor.replace(&file, range([3, 0, 4, 0]), "");
    assert_eq!(editor.diagnostics(&file, 1)[0]["message"], "The copy at b.c:1 lacks this edit");
    editor.replace(&file, range([0, 0, 9, 0]), "");
    editor.diagnostics(&file, 0);
}

#[test]
fn indexing_shows_progress_and_work_can_be_cancelled() {
    let project = Project::empty();
    (0..400)
        .for_each(|at| project.write(format!("{at}.c"), format!("int name{at};\n").repeat(2000)));
    let mut editor = Editor::with(
        &project,
        json!({"rootUri": uri(&project.root), "capabilities": {"window": {"workDoneProgress": true}}}),
    );
    assert_eq!(editor.symbols("name399").len(), 200);
    for kind in ["begin", "end"] {
        editor.wait_for(|message| {
            message["method"] == "$/progress" && message["params"]["value"]["kind"] == kind
        });
    }
    let id = editor.begin("strdb/duplicates", json!({}));
    editor.notify("$/cancelRequest", json!({"id": id}));
    assert_eq!(editor.response(id)["error"]["code"], -32800);
}

#[test]
fn malformed_messages_get_errors_and_exit_leaves_the_daemon() {
    let project = Project::fixture();
    let (mut editor, mut other) = (Editor::start(&project), Editor::start(&project));
    for (bytes, code) in [
        (&b"Content-Length: 2\r\n\r\n{]"[..], -32700),
        (b"Content-Length: 2\r\n\r\n[]", -32600),
        (b"Odd: 1\r\n\r\n", -32700),
    ] {
        editor.send_bytes(bytes);
        editor.wait_for(|message| message["error"]["code"] == code);
    }
    for (method, params, code) in [
        ("nope", json!({}), -32601),
        ("strdb/search", json!({}), -32602),
        ("strdb/search", json!({"pattern": "(", "regex": true}), -32602),
    ] {
        let id = editor.begin(method, params);
        assert_eq!(editor.response(id)["error"]["code"], code);
    }
    editor.ask("shutdown", Value::Null);
    editor.notify("exit", Value::Null);
    // Waiting would close the bridge's input, which must not be what ends it.
    let _input = editor.bridge.stdin.take();
    assert_eq!(editor.bridge.wait().unwrap().code(), Some(0));
    assert_eq!(other.symbols("STOCK_FULL").len(), 2);
}

#[test]
fn options_and_workspaces() {
    let project = Project::fixture();
    let folders = json!([{"uri": uri(&project.root), "name": "first"}]);
    let off = json!({"completion": false, "references": false, "codeLens": false});
    let mut editor = Editor::with(
        &project,
        json!({"workspaceFolders": folders, "initializationOptions": off, "capabilities": {}}),
    );
    let providers =
        ["completionProvider", "referencesProvider", "codeLensProvider", "workspaceSymbolProvider"];
    assert_eq!(
        providers.map(|name| editor.capabilities[name].is_null()),
        [true, true, true, false]
    );
    assert!(
        editor
            .ask("textDocument/references", at(&uri(project.path("src/stock.h")), 0, 9))
            .is_null()
    );

    let (mut alone, files) = (
        Editor::with(&project, json!({"rootUri": null, "capabilities": {}})),
        ["x.c", "y.c"].map(|name| uri(project.path(name))),
    );
    files.iter().for_each(|file| alone.open(file, FUNCTION));
    assert_eq!([alone.symbols("report").len(), alone.symbols("stock").len()], [2, 0]);
    alone.diagnostics(&files[0], 1);
}
