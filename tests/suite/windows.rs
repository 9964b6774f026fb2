//! What only Windows has: drives, backslashes, hidden files, and files that are in use.

use std::fs::{self, File};
use std::os::windows::fs::OpenOptionsExt;

use serde_json::json;
use windows_sys::Win32::Storage::FileSystem::FILE_ATTRIBUTE_HIDDEN;

use crate::editor::Editor;
use crate::support::*;

fn printed(project: &Project, arguments: &str) -> String {
    String::from_utf8(project.command(arguments).output().unwrap().stdout).unwrap()
}

#[test]
fn paths_are_printed_with_backslashes_and_reports_keep_slashes() {
    let project = Project::fixture().indexed();
    assert_eq!(printed(&project, "query -l stock_refill -g *.c"), "src\\inventory.c\n");
    assert!(printed(&project, "def stock_refill").starts_with(r"src\inventory.c:19:"));
    assert_eq!(printed(&project, r"files --limit 1 lib\audit"), "lib\\audit.c\n");
    let drive = &project.root.to_str().unwrap()[..2];
    assert!(project.ok(&format!("query --files {drive}lib")).ends_with("/root/lib/audit.c\n"));
    assert!(
        printed(&project, r"dupes --format json --involving lib\audit.c")
            .contains(r#""lib/audit.c""#)
    );
    assert!(
        printed(&project, r"replace stock_refill fill src\inventory.c")
            .contains("+++ b/src/inventory.c")
    );
}

#[test]
fn every_spelling_of_a_root_has_the_one_daemon() {
    let project = Project::fixture().indexed();
    let root = project.root.to_str().unwrap();
    for spelling in
        [root.to_lowercase(), root.to_uppercase(), root.replace('\\', "/"), format!(r"\\?\{root}")]
    {
        let status = Ran::of(project.command("status --json --root").arg(&spelling)).json();
        assert_eq!(status["pid"], project.pid(), "{spelling}");
    }
}

fn long_path() -> String {
    format!("{}a.c", "a_folder_with_a_long_name/".repeat(14))
}

#[test]
fn a_path_may_be_longer_than_260_characters() {
    let path = long_path();
    let project = Project::with(&[(&path, FUNCTION), ("b.c", FUNCTION)]).indexed();
    assert_eq!(project.ok("query -l report"), format!("{path}\nb.c\n"));
    assert_eq!(project.groups(""), [format!("{path}:1-9 b.c:1-9")]);
}

#[test]
fn a_file_with_such_a_path_can_be_changed() {
    let project = Project::with(&[(&long_path(), FUNCTION)]);
    assert_eq!(project.ok("replace -w report tell --write"), "Replaced 1 place in 1 file\n");
}

#[test]
fn a_file_with_the_hidden_attribute_is_hidden() {
    let project = Project::with(&[("plain", "word")]);
    File::options()
        .write(true)
        .create_new(true)
        .attributes(FILE_ATTRIBUTE_HIDDEN)
        .open(project.path("shy"))
        .unwrap();
    for _ in 0..2 {
        assert_eq!(
            [project.ok("query --files"), project.ok("query --files --hidden")],
            ["plain\n", "plain\nshy\n"]
        );
        project.ok("index");
    }
}

#[test]
fn a_file_that_another_program_keeps_to_itself_is_named_until_it_is_free() {
    let project = Project::with(&[("strdb.toml", ""), ("held", "word\n")]);
    let held = File::options().read(true).share_mode(0).open(project.path("held")).unwrap();
    project.run("query word").fails_naming("held");
    project.run("replace word other --write").fails_naming("held");
    drop(held);
    assert_eq!(project.ok("query word"), "held:word\n");
}

#[test]
fn the_programs_can_be_deleted_while_their_daemon_runs() {
    let project = Project::with(&[("a", "word\n")]);
    let folder = project.install("bin");
    project.shell("../bin/strdb index");
    let old = project.pid();
    fs::remove_dir_all(folder).unwrap();
    assert!(!has_exited(old));
    assert_eq!(project.ok("query word"), "a:word\n");
    assert_ne!(project.pid(), old);
}

#[test]
fn an_editor_may_spell_the_drive_as_vs_code_does() {
    let project = Project::with(&[("src/a.c", "int saved;\n"), ("src/b.c", "int saved;\n")]);
    let (drive, rest) = project.root.to_str().unwrap().split_once(':').unwrap();
    let root = format!("file:///{}%3A{}", drive.to_lowercase(), rest.replace('\\', "/"));
    let mut editor = Editor::with(&project, json!({"rootUri": root, "capabilities": {}}));
    editor.open(&format!("{root}/src/a.c"), "int typed;\r\n");
    assert_eq!(editor.search("typed"), [format!("{root}/src/a.c")]);
    assert_eq!(editor.search("saved"), [format!("{root}/src/b.c")]);
}
