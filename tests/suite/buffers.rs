//! An editor's open documents, of every kind.

use serde_json::{Value, json};
use strdb::internal::protocol::lsp_frame;

use crate::editor::{Editor, at, each, range, uri};
use crate::support::*;

#[test]
fn a_document_outside_the_root_knows_its_own_words() {
    let project = Project::with(&[("a.c", "scratch_project\n")]);
    let mut editor = Editor::start(&project);
    for document in ["untitled:Untitled-1", &uri(project.base.join("outside.c"))] {
        editor.open(document, "int scratch_value;\nscratch_value++;\nscratch_");
        assert_eq!(editor.completions(document, 2, 8), ["scratch_value", "scratch_project"]);
        assert_eq!(
            each(&editor.ask("textDocument/references", at(document, 1, 2)), "uri"),
            [document; 2]
        );
    }
    assert_eq!(editor.ask("strdb/prefix", json!({"prefix": "scratch_v"})), json!([]));
}

#[test]
fn a_diff_view_is_no_copy_of_its_file() {
    let project = Project::with(&[("a.c", FUNCTION)]);
    for root in [Value::Null, uri(&project.root).into()] {
        let (mut editor, file) = (
            Editor::with(&project, json!({"rootUri": root, "capabilities": {}})),
            uri(project.path("a.c")),
        );
        editor.open(&file, FUNCTION);
        editor.open(&file.replace("file:", "git:"), FUNCTION);
        assert_eq!(editor.ask("strdb/duplicates", json!({}))["groups"], json!([]));
        assert_eq!(editor.search("report"), [file]);
    }
}

#[test]
fn no_edit_is_lost() {
    let project = Project::with(&[("real.c", "int x;\n")]);
    project.shell("ln -s real.c link.c");
    let (mut editor, [real, link]) =
        (Editor::start(&project), ["real.c", "link.c"].map(|name| uri(project.path(name))));
    editor.open(&real, "int x;\n");
    editor.replace(&real, range([1, 0, 1, 0]), "first\n");
    editor.open(&link, "int x;\n");
    assert_eq!(editor.search("first"), [&real[..]]);
    editor.close(&link);
    let change = json!({"textDocument": {"uri": real, "version": 3}, "contentChanges": [{"range": range([1, 0, 1, 0]), "text": "@"}]});
    let message =
        json!({"jsonrpc": "2.0", "method": "textDocument/didChange", "params": change}).to_string();
    let (head, tail) = message.rsplit_once('@').unwrap();
    editor.send_bytes(&lsp_frame::encode(
        &[head.as_bytes(), b"\\ud83d\xe9 ", tail.as_bytes()].concat(),
    ));
    editor.replace(&real, range([1, 3, 1, 8]), "second");
    assert_eq!([editor.search("first").len(), editor.search("? second").len()], [0, 1]);
}

#[test]
fn counts_follow_a_buffer_and_its_file() {
    let project = Project::with(&[("a.c", "name name\n"), ("b.c", "name\n")]).indexed();
    let (mut editor, file) = (Editor::start(&project), uri(project.path("a.c")));
    let counts = |editor: &mut Editor| editor.ask("strdb/prefix", json!({"prefix": "nam"}));
    editor.open(&file, "name named\n");
    let expected = json!([{"identifier": "name", "count": 2, "files": 2}, {"identifier": "named", "count": 1, "files": 1}]);
    assert_eq!(counts(&mut editor), expected);
    project.write("a.c", "name name name namely\n");
    assert_eq!(counts(&mut editor), expected);
    project.ok("index");
    assert_eq!(counts(&mut editor), expected);
}

#[test]
fn dashed_names_complete_whole() {
    let project = Project::with(&[
        ("a.css", ":root { --brand-color: red; x--brand-no: 0 }"),
        ("a.el", "(defun my-long-name ())"),
    ]);
    let (mut editor, [css, lisp]) =
        (Editor::start(&project), ["b.css", "b.el"].map(|name| uri(project.path(name))));
    editor.open_as("css", &css, "a { color: var(--bra");
    editor.open_as("emacs-lisp", &lisp, "(my-lo");
    assert_eq!(
        [editor.completions(&css, 0, 20), editor.completions(&lisp, 0, 6)],
        [["--brand-color"], ["my-long-name"]]
    );
}

#[test]
fn an_edit_to_one_copy_names_those_that_lack_it() {
    let project =
        Project::with(&[("a.c", FUNCTION), ("b.c", FUNCTION), ("c.c", &format!("\n{FUNCTION}"))]);
    let (mut editor, [a, b]) =
        (Editor::start(&project), ["a.c", "b.c"].map(|name| uri(project.path(name))));
    let ask = |editor: &mut Editor| {
        let asked = json!({"textDocument": {"uri": a}, "range": range([4, 0, 4, 0]), "context": {"diagnostics": []}});
        each(&editor.ask("textDocument/codeAction", asked), "title")
    };
    let wait_for = |editor: &mut Editor, hint: &str| {
        let is_hint = |own: &Value| {
            own["severity"] == 4 && own["message"] == hint && own["range"] == range([4, 0, 4, 8])
        };
        editor.wait_for(|m| {
            m["params"]["uri"] == a
                && m["params"]["diagnostics"].as_array().is_some_and(|all| all.iter().any(is_hint))
        });
    };
    editor.open(&a, FUNCTION);
    editor.replace(&a, range([4, 0, 4, 0]), "// note\n");
    assert_eq!(ask(&mut editor).len(), 2, "a comment parts no copies, and needs no hint");
    editor.replace(&a, range([4, 0, 5, 0]), "check();\n");
    wait_for(&mut editor, "The copies at b.c:1, c.c:2 lack this edit");
    assert_eq!(ask(&mut editor), ["Go to the copy at b.c:1", "Go to the copy at c.c:2"]);
    project.ok("stop");
    editor.open(&b, FUNCTION);
    editor.replace(&b, range([4, 0, 4, 0]), "check();\n");
    wait_for(&mut editor, "The copy at c.c:2 lacks this edit");
}

#[test]
fn an_edit_to_one_copy_can_be_made_in_the_others() {
    let with_returns = format!("\n{FUNCTION}").replace('\n', "\r\n");
    let project = Project::with(&[("a.c", FUNCTION), ("b.c", FUNCTION), ("c.c", &with_returns)]);
    let literals = json!({"codeActionLiteralSupport": {"codeActionKind": {"valueSet": []}}});
    let capabilities = json!({"textDocument": {"codeAction": literals}});
    let mut editor = Editor::with(
        &project,
        json!({"rootUri": uri(&project.root), "capabilities": capabilities}),
    );
    let [a, b, c] = ["a.c", "b.c", "c.c"].map(|name| uri(project.path(name)));
    editor.open(&a, FUNCTION);
    editor.replace(&a, range([4, 0, 4, 0]), "check();\n");
    let asked = json!({"textDocument": {"uri": a}, "range": range([4, 0, 4, 0]), "context": {"diagnostics": []}});
    let action = editor.ask("textDocument/codeAction", asked)[0].take();
    assert_eq!(action["title"], "Make this edit in the 2 other copies");
    let edit = |line, text| json!([{"range": range([line, 0, line, 0]), "newText": text}]);
    assert_eq!(
        action["edit"]["changes"],
        json!({b: edit(4, "check();\n"), c: edit(5, "check();\r\n")})
    );
}

#[test]
fn typing_a_copy_marks_the_open_file_that_it_copies_and_undoing_clears_it() {
    let project = Project::with(&[("a.c", FUNCTION), ("b.c", "")]);
    let (mut editor, [a, b]) =
        (Editor::start(&project), ["a.c", "b.c"].map(|name| uri(project.path(name))));
    editor.open(&a, FUNCTION);
    editor.open(&b, "");
    editor.diagnostics(&a, 0);
    editor.replace(&b, range([0, 0, 0, 0]), FUNCTION);
    editor.diagnostics(&a, 1);
    editor.replace(&b, range([0, 0, 99, 0]), "");
    editor.diagnostics(&a, 0);
}
