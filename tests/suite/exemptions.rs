//! What a project lets pass on purpose, and how reports tell of it.

use serde_json::json;

use crate::changes::project;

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
    for format in ["text", "markdown", "github", "gitlab", "sarif", "cpd-xml", "html"] {
        let ran = project.run(&format!("dupes --since HEAD --format {format}"));
        let all = ran.out + &ran.err;
        let parts = ["d.c:1-9: between markers", "2 files ignored: 2 by old/"];
        assert!(parts.iter().all(|part| all.contains(part)), "{format}: {all}");
    }
    project.shell("git add .; git commit -qm more; echo 'int y;' > e.c");
    assert!(!project.ok("dupes --since HEAD").contains("d.c"));
}
