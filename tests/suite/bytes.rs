//! `repeats` and `lce`.

use serde_json::json;

use crate::support::*;

#[test]
fn repeats_within_one_file_and_between_two() {
    let project =
        Project::with(&[("fruit", "banana"), ("../outside", "x\nbandana"), ("empty", "")]);
    let place = |path, offset, line| json!({"path": path, "offset": offset, "line": line});
    let expected = json!({"length": 3, "text": "ana", "occurrences": [place("fruit", 1, 1), place("fruit", 3, 1)]});
    assert_eq!(project.run("repeats fruit --json").json(), expected);
    let expected = json!({"length": 3, "text": "ban", "occurrences": [place("fruit", 0, 1), place("../outside", 2, 2)]});
    assert_eq!(project.run("repeats fruit ../outside --json --limit 1").json(), expected);
    assert!(project.ok("repeats fruit").starts_with("3 bytes, 2 times: ana\n"));
    assert_eq!(
        ["fruit --min-length 4", "empty"].map(|rest| project.run(&format!("repeats {rest}")).code),
        [1, 1]
    );
    std::fs::File::create(project.base.join("huge")).unwrap().set_len(1 << 30).unwrap();
    project.run("repeats ../huge").fails_naming("limit");
    project.run("repeats missing").fails_naming("missing");
}

#[test]
fn common_extensions() {
    const NAME: &str = if cfg!(windows) { "a" } else { "a:b" };
    let project =
        Project::with(&[(NAME, "abracadabra"), ("../long", &format!("{}y", "x".repeat(50_000)))]);
    let lce = |a, b| project.ok(&format!("lce {NAME}:{a} {NAME}:{b}"));
    assert_eq!(
        [lce(1, 2), lce(0, 3), lce(0, 7), lce(4, 4), lce(0, 11)],
        ["0\n", "1\n", "4\n", "7\n", "0\n"]
    );
    assert_eq!(project.ok("lce ../long:0 ../long:7"), "49993\n");
    project.run(&format!("lce {NAME}:0 {NAME}:12")).fails_naming("past the end");
    project.run("lce a:b a:b:1").fails_naming("FILE:OFFSET");
}
