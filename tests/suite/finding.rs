//! What a plug-in needs for find and replace in a project.

use serde_json::{Value, json};

use crate::editor::{Editor, at, each, range, uri};
use crate::support::*;

/// The last part of each match's URI.
fn names(editor: &mut Editor, params: Value) -> Vec<String> {
    let uris = each(&editor.ask("strdb/search", params)["matches"], "uri");
    uris.iter().map(|uri| uri.as_str().unwrap().rsplit('/').next().unwrap().into()).collect()
}

fn with_second_folder(project: &Project) -> Editor {
    let folders =
        ["root", "second"].map(|name| json!({"uri": uri(project.base.join(name)), "name": name}));
    Editor::with(project, json!({"workspaceFolders": folders, "capabilities": {}}))
}

fn failure(editor: &mut Editor, method: &str, params: Value) -> String {
    let id = editor.begin(method, params);
    editor.response(id)["error"]["message"].as_str().unwrap().into()
}

#[test]
fn the_scope_of_folders_reads_globs_from_each_and_brings_back_nothing_ignored() {
    let files = ["outside.c", "app/top.c", "app/src/deep/in.c", "app/src/made.o", "app/.dot"];
    let project = Project::with(&files.map(|name| (name, "word\n")));
    project.write(".gitignore", "*.o\n");
    let project = project.committed();
    let mut editor =
        Editor::with(&project, json!({"rootUri": uri(project.path("app")), "capabilities": {}}));
    assert_eq!(names(&mut editor, json!({"pattern": "word"})), ["in.c", "top.c", "outside.c"]);
    editor.open("untitled:Untitled-1", "word");
    for (globs, hidden, expected) in [
        (json!([]), false, &["untitled:Untitled-1", "in.c", "top.c"][..]),
        (json!(["src/**"]), false, &["in.c"]),
        (json!(["src"]), false, &["in.c"]),
        (json!(["*.c", "!deep"]), false, &["top.c"]),
        (json!(["!*.c"]), true, &["untitled:Untitled-1", ".dot"]),
    ] {
        let asked =
            json!({"pattern": "word", "scope": "folders", "globs": globs, "hidden": hidden});
        assert_eq!(names(&mut editor, asked), expected, "{globs}");
    }
}

#[test]
fn the_scope_of_folders_leaves_out_copies_elsewhere() {
    let project = Project::with(&[("app/a.c", FUNCTION), ("lib/b.c", FUNCTION)]).committed();
    let mut editor =
        Editor::with(&project, json!({"rootUri": uri(project.path("app")), "capabilities": {}}));
    let mut count =
        |params| editor.ask("strdb/duplicates", params)["groups"].as_array().unwrap().len();
    assert_eq!([count(json!({})), count(json!({"scope": "folders"}))], [1, 0]);
}

#[test]
fn a_match_may_span_lines_and_comes_with_its_replacement() {
    let project = Project::with(&[("a.c", "\t😀 one(1,\r\n  2); Telegram telegram\r\n")]);
    let mut editor = Editor::start(&project);
    let asked = json!({"pattern": r"(\d),\s+(\d)", "regex": true, "multiline": true, "replacement": "$2, $1"});
    let found = editor.ask("strdb/search", asked)["matches"][0].take();
    assert_eq!(found["range"], range([0, 8, 1, 3]));
    assert_eq!(found["excerpt"], json!(["😀 one(", "1,\r\n  2", "); Telegram telegram"]));
    assert_eq!(found["replacement"], "2, 1");
    project.write("b.c", "left\r\nright");
    let asked = json!({"pattern": "left\nright", "multiline": true, "wholeWord": true});
    assert_eq!(names(&mut editor, asked), ["b.c"]);
    for (is_sensitive, count) in [(json!(false), 2), (json!(true), 1), (Value::Null, 1)] {
        let asked = json!({"pattern": "Telegram", "caseSensitive": is_sensitive});
        assert_eq!(names(&mut editor, asked).len(), count);
    }
}

#[test]
fn a_replacement_is_an_edit_of_unsaved_text_and_every_folder_and_writes_nothing() {
    let project = Project::with(&[("a.c", "saved\n"), ("../second/b.c", "x\rOLD_NAME\n")]);
    let mut editor = with_second_folder(&project);
    let [a, b] = ["root/a.c", "second/b.c"].map(|path| uri(project.base.join(path)));
    editor.open(&a, "oldName(old_name)\n");
    let mut asked = json!({"pattern": "old_name", "replacement": "new_word", "preserveCase": true});
    let edit = |place, text| json!({"range": range(place), "newText": text});
    let changes = json!({
        &a: [edit([0, 0, 0, 7], "newWord"), edit([0, 8, 0, 16], "new_word")],
        &b: [edit([1, 0, 1, 8], "NEW_WORD")],
    });
    assert_eq!(editor.ask("strdb/replace", asked.clone())["changes"], changes);
    assert_eq!(std::fs::read(project.base.join("second/b.c")).unwrap(), b"x\rOLD_NAME\n");

    asked["limit"] = 1.into();
    assert!(failure(&mut editor, "strdb/replace", asked).contains("none is replaced"));
    assert!(
        failure(&mut editor, "strdb/replace", json!({"pattern": "x"})).contains("`replacement`")
    );
}

#[test]
fn a_bad_regex_gets_its_cause_in_one_line() {
    let project = Project::with(&[("a.c", "")]);
    let asked = json!({"pattern": "call(", "regex": true});
    let message = failure(&mut Editor::start(&project), "strdb/search", asked);
    assert!(message.contains("unclosed group"), "{message}");
    assert!(["\n", "(?:", "-F"].iter().all(|part| !message.contains(part)), "{message}");
}

#[test]
fn an_editor_hears_of_outside_writes_and_of_a_mistake_in_the_settings() {
    let project = Project::with(&[("a.c", FUNCTION), ("b.c", FUNCTION)]).indexed();
    let params = json!({"rootUri": uri(&project.root), "capabilities": {}, "initializationOptions": {"changed": true}});
    let (mut editor, file) = (Editor::with(&project, params), uri(project.path("a.c")));
    let news = |has_mistake: bool| {
        move |m: &Value| {
            m["method"] == "strdb/changed" && m["params"]["mistake"].is_string() == has_mistake
        }
    };
    editor.open(&file, FUNCTION);
    editor.diagnostics(&file, 1);
    project.write("strdb.toml", "[dupes]\nmin_tokens = \"lots\"\n");
    let shown =
        editor.wait_for(|m| m["method"] == "window/showMessage")["params"]["message"].take();
    assert!(
        ["strdb.toml", "min_tokens"].iter().all(|part| shown.as_str().unwrap().contains(part)),
        "{shown}"
    );
    assert_eq!(editor.wait_for(news(true))["params"]["mistake"], shown);
    editor.diagnostics(&file, 0);
    assert_eq!(
        editor.ask("textDocument/codeLens", json!({"textDocument": {"uri": file}})),
        json!([])
    );
    project.write("strdb.toml", "");
    editor.wait_for(news(false));
    editor.diagnostics(&file, 1);
}

#[test]
fn references_leave_out_the_declaration_when_asked_and_take_a_dashed_name_whole() {
    let project = Project::with(&[
        ("a.c", "int twice(int x) { return x; }\nint y = twice(2);\n"),
        ("a.el", "(my-name (my-name-too name))\n"),
    ]);
    let (mut editor, [c, lisp]) =
        (Editor::start(&project), ["a.c", "a.el"].map(|name| uri(project.path(name))));
    let mut asked = at(&c, 1, 9);
    asked["context"]["includeDeclaration"] = false.into();
    assert_eq!(
        each(&editor.ask("textDocument/references", asked), "range"),
        [range([1, 8, 1, 13])]
    );
    let found = editor.ask("textDocument/references", at(&lisp, 0, 5));
    assert_eq!(each(&found, "range"), [range([0, 1, 0, 8])]);
}

#[test]
#[cfg_attr(windows, ignore = "Windows does not say that a process is suspended")]
fn a_suspended_daemon_holds_up_no_search_of_several_folders() {
    let project = Project::with(&[("a.c", "word\n"), ("../second/b.c", "word\n")]);
    let mut editor = with_second_folder(&project);
    assert_eq!(editor.search("word").len(), 2);
    let pid = project.pid();
    set_suspended(pid, true);
    eventually(|| strdb::internal::system::process::is_suspended(pid as u32));
    let found = editor.ask("strdb/search", json!({"pattern": "word"}));
    set_suspended(pid, false);
    assert_eq!(each(&found["matches"], "uri"), [uri(project.base.join("second/b.c"))]);
    assert!(found["errors"][0].as_str().unwrap().contains("suspended"), "{found}");
    assert_eq!(editor.search("word").len(), 2);
}
