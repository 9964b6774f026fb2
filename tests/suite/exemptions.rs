//! What a project lets pass on purpose, and how reports tell of it.

use serde_json::json;

use crate::changes::{body, fails_at, gate, project};
use crate::editor::{Editor, uri};
use crate::support::*;

const ACCEPT: &str = "echo '// strdb:accept they will part'";

#[test]
fn every_report_lists_what_is_ignored() {
    let project = project();
    project.shell(
        "(echo 'int x; // strdb:ignore-start'; cat a.c; echo '// strdb:ignore-end') > d.c
        mkdir old; cp a.c b.c old; printf \"[dupes]\\nignore = ['old/', 'none/']\" > strdb.toml; strdb index",
    );
    for flags in ["", " --no-daemon"] {
        let report = project.run(&format!("dupes --format json{flags}")).json();
        assert_eq!(report["ignored"], json!([{"path": "d.c", "start_line": 1, "end_line": 9}]));
        assert_eq!(report["ignored_files"], json!([{"glob": "old/", "files": 2}]));
    }
    for format in ["text", "markdown", "github", "gitlab", "sarif", "cpd-xml", "csv", "html"] {
        let ran = project.run(&format!("dupes --since HEAD --format {format}"));
        let all = ran.out + &ran.err;
        let parts = ["d.c:1-9: between markers", "2 files ignored: 2 by old/"];
        assert!(parts.iter().all(|part| all.contains(part)), "{format}: {all}");
    }
    project.shell("git add .; git commit -qm more; echo 'int y;' > e.c");
    assert!(!project.ok("dupes --since HEAD").contains("d.c"));
}

#[test]
fn a_comment_accepts_one_copy_under_every_gate() {
    let project = project();
    project.ok("dupes --no-daemon --baseline ../known.json --update-baseline");
    for (script, new) in [
        ("(accept; cat c.c) > d.c", ""),
        ("sed '3s|$| /* strdb:accept why */|' a.c > d.c", ""),
        ("(accept; cat c.c) > d.c; cp c.c e.c", "e.c:1"),
        ("(accept; echo 'int between;'; cat c.c) > d.c", "d.c:3"),
        ("(echo '// strdb:accept'; cat c.c) > d.c", "d.c:2"),
        // Both are new, and one is the original.
        ("cp ../x d.c; (accept; cat ../x) > e.c", ""),
        ("cp ../x d.c; cp ../x f.c; (accept; cat ../x) > e.c", "d.c:1 f.c:1"),
        // Only the comment tells which of the two in the file is new.
        ("(echo 'int gap;'; accept; cat b.c) >> a.c", ""),
        // The paste holds a smaller block, which has copies of its own.
        ("(accept; cat ../x a.c) | tee d.c > e.c", ""),
    ] {
        project.shell(&format!(
            "git reset -q --hard; git clean -qf; {}; git add -A",
            script.replace("accept;", &format!("{ACCEPT};"))
        ));
        for flags in ["--since HEAD", "--staged", "--baseline ../known.json"] {
            assert_eq!(gate(&project, flags), fails_at(new), "{script}: {flags}");
        }
    }
}

#[test]
fn an_old_comment_does_not_pay_for_a_new_copy_in_its_file() {
    let project = project();
    project.shell(&format!("(echo 'int gap;'; {ACCEPT}; cat b.c) >> a.c"));
    project.ok("dupes --no-daemon --baseline ../known.json --update-baseline");
    project.shell("git commit -qam accept; (echo 'long more;'; cat b.c) >> a.c");
    assert_eq!(
        ["--baseline ../known.json", "--since HEAD"].map(|own| gate(&project, own).0),
        [1, 1]
    );
}

#[test]
fn an_accepted_copy_is_listed_and_is_no_finding() {
    let marked = format!("// strdb:accept <b>they</b> part\n{FUNCTION}");
    let project = Project::with(&[("a.c", FUNCTION), ("b.c", &marked)]);
    let report = project.run("dupes --threshold 0 --format json");
    let listed =
        json!([{"path": "b.c", "start_line": 2, "end_line": 10, "reason": "<b>they</b> part"}]);
    assert_eq!((report.code, &report.json()["accepted"]), (0, &listed));
    let text = project.ok("dupes");
    assert!(
        text.starts_with("accepted b.c:2-10: <b>they</b> part\n1 group, 1 accepted: 0 of"),
        "{text}"
    );
    assert_eq!(project.run("dupes --format gitlab").json(), json!([]));
    assert_eq!(project.run("dupes --format sarif").json()["runs"][0]["results"], json!([]));

    project.write("c.c", FUNCTION);
    let text = project.ok("dupes");
    assert!(text.contains("  b.c:2-10 in sum (accepted)\n"), "{text}");
    let mut editor = Editor::start(&project);
    let document = uri(project.path("b.c"));
    editor.open(&document, FUNCTION);
    editor.diagnostics(&document, 1);
    editor.replace(&document, crate::editor::range([0; 4]), "// strdb:accept why\n");
    editor.diagnostics(&document, 0);

    project.write("c.c", format!("// strdb:accept\n{FUNCTION}"));
    assert!(
        project.run("dupes").err.contains("c.c:1: this comment accepts nothing until a reason")
    );
}

#[test]
fn an_accepted_copy_is_watched_and_only_a_new_comment_accepts_an_edit() {
    let marked = format!("// strdb:accept they will part\n{}", body(""));
    let project = Project::with(&[("a.c", &body("")), ("b.c", &marked)]).committed();
    for (script, code) in [
        ("sed -i '4s/+/</' a.c", 1),
        ("sed -i '2s/+/</' b.c", 1),
        ("sed -i '4s/+/</; 4i // strdb:accept only here' a.c", 0),
        ("sed -i '2s/+/</; 2i // strdb:accept only here\n6s/+/</' a.c", 1),
        ("sed -i '4s/+/</; 1i // strdb:accept not at the edit' a.c", 1),
    ] {
        project.shell(&format!("git reset -q --hard; {script}"));
        let ran = project.run("dupes --no-daemon --since HEAD --fail-on-diverged --all-diverged");
        let has_advice = ran.err.contains("`strdb:accept REASON` on the line before the edit");
        assert!(ran.code == code && ran.out.contains("diverged: 1 of 2"), "{script}: {ran:?}");
        assert_eq!(has_advice, code == 1);
    }
}

#[test]
fn a_comment_does_not_accept_what_is_pasted_below_it_later() {
    let project = project();
    project.shell(&format!("cat ../x ../y > d.c; ({ACCEPT}; cat ../x) > e.c; git add .; git commit -qm more; cat ../y >> e.c"));
    assert_eq!(gate(&project, "--since HEAD"), fails_at("e.c:2"));
    let ran = project.run("dupes --no-daemon --since HEAD --format github");
    assert!(
        ran.out.contains("::error file=e.c") && ran.err.contains("give a new reason"),
        "{ran:?}"
    );
    project.shell("sed -i 's/they will part/both halves will part/' e.c");
    assert_eq!(gate(&project, "--since HEAD"), fails_at(""));
}

#[test]
fn a_comment_that_misses_its_copy_is_named() {
    let project = project();
    project.shell(&format!("({ACCEPT}; echo; cat c.c) > d.c"));
    let ran = project.run("dupes --no-daemon --since HEAD");
    assert!(ran.code == 1 && ran.err.contains("d.c:1: this `strdb:accept` is neither"), "{ran:?}");
}
