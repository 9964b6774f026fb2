//! Groups that overlap are one finding.

use crate::changes::body;
use crate::support::*;

/// `whole.c` and `pasted.c` have three blocks, each of which is in one more file. Only `pasted.c` is new.
fn project() -> Project {
    let [red, green, blue] = ["r", "g", "b"].map(body);
    let whole = format!("{red}{green}{blue}");
    let files = [("whole.c", &whole), ("red.c", &red), ("green.c", &green), ("blue.c", &blue)];
    let project = Project::with(&files.map(|(path, text)| (path, &text[..]))).committed();
    project.shell("cp whole.c pasted.c");
    project
}

#[test]
fn a_family_is_one_finding_that_names_every_place() {
    let project = project();
    let report = project.run("dupes --no-daemon --format json").json();
    let groups = report["groups"].as_array().unwrap();
    assert_eq!(groups.len(), 4);
    assert!(groups.iter().all(|group| group["family"] == groups[0]["id"]));
    for (format, finding, count) in [
        ("text", " exact copies", 1),
        ("markdown", "###", 1),
        ("html", "\"label\":", 1),
        ("sarif", "partialFingerprints", 1),
        ("github", "::warning file", 5),
        ("gitlab", "check_name", 5),
        ("cpd-xml", "<duplication", 4),
    ] {
        let report = project.ok(&format!("dupes --no-daemon --format {format}"));
        assert_eq!(report.matches(finding).count(), count, "{format}");
        assert!(
            ["red.c", "green.c", "blue.c"].iter().all(|path| report.contains(path)),
            "{format}"
        );
    }
    let text = project.ok("dupes --no-daemon");
    assert!(text.contains("related red.c:1-7") && text.contains("4 groups in 1 family"), "{text}");
}

#[test]
fn one_paste_is_one_annotation_and_another_is_not_lost_in_its_family() {
    let project = project();
    let errors = || {
        let report = project.run("dupes --no-daemon --since HEAD --format github").out;
        let files =
            report.lines().filter_map(|line| line.strip_prefix("::error file=")?.split(',').next());
        Vec::from_iter(files).join(" ")
    };
    assert_eq!(errors(), "pasted.c");
    project.shell("cp red.c more.c");
    assert!(errors().contains("more.c"));
}

#[test]
fn a_family_is_shown_with_what_varies() {
    use crate::similar::{ORIGINAL, changed};
    let third = ORIGINAL.replace("* 2", "* 7");
    let project = Project::with(&[("a.c", ORIGINAL), ("b.c", &changed()), ("c.c", &third)]);
    let run = |flags: &str| project.run(&format!("dupes --no-daemon --similar {flags}"));
    let id = run("--format json").json()["groups"][0]["id"].as_str().unwrap().to_owned();
    let varies = run(&format!("--show {id} --format json")).json()["groups"][0]["varies"].take();
    let values =
        Vec::from_iter(varies.as_array().unwrap().iter().map(|row| row["values"].to_string()));
    assert_eq!(
        values,
        [
            r#"["load","stow","load"]"#,
            r#"["shelf","lorry","shelf"]"#,
            r#"["","lock(&lorry->mutex);",""]"#,
            r#"["2","3","7"]"#,
            r#"["box->state = LOADED; shelf","lorry","box->state = LOADED; shelf"]"#,
        ]
    );
    let text = run(&format!("--show {}", &id[..6])).out;
    assert!(text.contains("[2] b.c:1-16 in stow") && text.contains("15 │     return 0;"), "{text}");
    assert!(
        text.lines().any(|line| Vec::from_iter(line.split_whitespace()) == ["2", "3", "7", "8"]),
        "{text}"
    );
    run("--show nothing").fails_naming("no group has the id");

    let project = self::project();
    let part = project.run("dupes --no-daemon --format json").json()["groups"][3]["id"].take();
    let text = project.ok(&format!("dupes --no-daemon --show {}", part.as_str().unwrap()));
    assert_eq!(
        (text.matches("in its family").count(), text.matches("Nothing varies").count()),
        (3, 4)
    );
}
