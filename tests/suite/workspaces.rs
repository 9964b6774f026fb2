//! An editor's session, over several folders and the lives of their daemons.

use serde_json::{Value, json};

use crate::editor::{Editor, at, each, range, uri};
use crate::support::*;

fn folder(project: &Project, name: &str) -> Value {
    json!({"uri": uri(project.base.join(name)), "name": name})
}

#[test]
fn every_folder_is_served_as_they_come_and_go() {
    let project = Project::with(&[("a.c", "shared(); first_only;\n"), ("../second/c.c", FUNCTION)]);
    project.write("../second/b.c", "int shared() {\nsecond_only second_o\n");
    project.write("../third/d.c", "shared\n");
    let folders = [folder(&project, "root"), folder(&project, "second")];
    let mut editor =
        Editor::with(&project, json!({"workspaceFolders": folders, "capabilities": {}}));
    assert_eq!(editor.capabilities["workspace"]["workspaceFolders"]["changeNotifications"], true);
    let [a, b, d, e] = ["root/a.c", "second/b.c", "third/d.c", "second/e.c"]
        .map(|path| uri(project.base.join(path)));
    editor.open(&b, "int shared() {\nsecond_only second_o unsaved\n");
    assert_eq!([editor.search("shared"), editor.search("unsaved")], [vec![&a[..], &b], vec![&b]]);
    assert_eq!(editor.symbols("shared")[0]["location"]["uri"], b);
    assert_eq!(editor.completions(&b, 1, 20), ["second_only"]);
    assert_eq!(editor.ask("textDocument/references", at(&b, 0, 5)).as_array().unwrap().len(), 2);
    assert_eq!(
        editor.ask("strdb/prefix", json!({"prefix": "sha"})),
        json!([{"identifier": "shared", "count": 2, "files": 2}])
    );
    assert_eq!(
        editor.ask("strdb/search", json!({"pattern": "shared", "limit": 1}))["truncated"],
        true
    );
    editor.open(&e, FUNCTION);
    editor.diagnostics(&e, 1);
    assert_eq!(each(&editor.ask("strdb/duplicates", json!({}))["groups"], "rank"), [0]);

    let event =
        json!({"added": [folder(&project, "third")], "removed": [folder(&project, "second")]});
    editor.notify("workspace/didChangeWorkspaceFolders", json!({"event": event}));
    editor.diagnostics(&e, 0);
    assert_eq!(editor.search("shared"), [a, d]);
    assert_eq!(project.ok("status --all --json").lines().count(), 3);
}

#[test]
fn a_folder_that_its_repository_ignores_is_served() {
    let project = Project::with(&[(".gitignore", "inner"), ("inner/a.c", "word\n")]).committed();
    let mut editor =
        Editor::with(&project, json!({"rootUri": uri(project.path("inner")), "capabilities": {}}));
    assert_eq!(editor.search("word"), [uri(project.path("inner/a.c"))]);
}

#[test]
fn a_session_outlives_its_daemon() {
    let project = Project::with(&[("a.c", "saved\n")]);
    let (mut editor, file) = (Editor::start(&project), uri(project.path("a.c")));
    editor.open(&file, "😀 saved\n");
    editor.replace(&file, range([0, 3, 0, 8]), "typed");
    for round in 0..3 {
        assert_eq!([editor.search("😀 typed").len(), editor.search("saved").len()], [1, 0]);
        match round {
            0 => kill(project.pid()),
            _ => drop(project.ok("stop")),
        }
        // Nothing brings a daemon back until the editor has a use for it.
        assert!(round == 0 || project.status()["running"] == false);
        editor.replace(&file, range([1, 0, 1, 0]), "more ");
    }
    assert_eq!(editor.search("more more more").len(), 1);
    editor.ask("shutdown", Value::Null);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.bridge.wait().unwrap().code(), Some(0));
}

#[test]
fn only_what_the_editor_declared_is_used_and_the_unknown_is_passed_over() {
    let (bar, escaped) = if cfg!(windows) { ("", "") } else { ("|", "%7C") };
    let project = Project::with(&[("a.c", FUNCTION), (&format!("[id] ^{bar}.c"), FUNCTION)]);
    let capabilities = json!({
        "textDocument": {"hover": {"contentFormat": ["asciidoc"]}, "foldingRange": {"foldingRangeKind": {"valueSet": ["custom"]}}},
        "workspace": {"codeLens": {"refreshSupport": true}},
    });
    let mut editor = Editor::with(
        &project,
        json!({"rootUri": uri(&project.root), "trace": "compact", "capabilities": capabilities}),
    );
    let file = uri(project.path("a.c"));
    editor.open(&file, FUNCTION);
    assert!(editor.diagnostics(&file, 1)[0].get("relatedInformation").is_none());
    assert!(
        editor
            .wait_for(|message| message["method"] == "workspace/codeLens/refresh")
            .get("params")
            .is_none()
    );
    let asked = json!({"textDocument": {"uri": file}, "range": range([3, 0, 3, 0]), "context": {"diagnostics": []}});
    let action = editor.ask("textDocument/codeAction", asked)[0].take();
    assert_eq!(action["command"], "strdb.showCopy");
    assert!(
        action["arguments"][0]["uri"]
            .as_str()
            .unwrap()
            .ends_with(&format!("/%5Bid%5D%20%5E{escaped}.c"))
    );
}

#[test]
fn diagnostics_follow_a_polled_disk_and_go_despite_a_mistake_in_the_settings() {
    let project =
        Project::with(&[("a.c", FUNCTION), ("b.c", FUNCTION), ("strdb.toml", "max_watches = 0")]);
    let (mut editor, [a, c]) =
        (Editor::start(&project), ["a.c", "c.c"].map(|name| uri(project.path(name))));
    editor.open(&a, FUNCTION);
    editor.open(&c, "int c;");
    editor.diagnostics(&a, 1);
    project.write("b.c", "");
    editor.diagnostics(&a, 0);
    project.write("b.c", FUNCTION);
    editor.diagnostics(&a, 1);
    project.write("strdb.toml", "typo = 1");
    editor.close(&a);
    editor.diagnostics(&a, 0);
}
