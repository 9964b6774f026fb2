//! `strdb export`. The test in examples/fleet reads what it writes with a real database.

use std::fs;

use bstr::ByteSlice;

use crate::changes::body;
use crate::support::*;

fn exported(project: &Project) -> Vec<u8> {
    let ran = project.run("export --output ../all.parquet --name shop");
    assert!(ran.code == 0 && ran.out.is_empty(), "{ran:?}");
    fs::read(project.base.join("all.parquet")).unwrap()
}

#[test]
fn the_file_is_the_same_for_every_checkout_and_holds_no_code() {
    let text = format!("#include <secret.h>\n{}", body("é"));
    let plain = exported(&Project::with(&[("a.c", &text)]));
    assert!(plain.starts_with(b"PAR1") && plain.contains_str("a.c"));
    assert!(!plain.contains_str("calc") && !plain.contains_str("secret"));

    let wide = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.replace('\n', "\r\n").into_bytes(), format!("\u{feff}{text}").into(), wide] {
        let other = Project::empty();
        other.write("a.c", bytes);
        other.write("../user/.config/git/ignore", "a.c\n");
        assert!(exported(&other.committed()) == plain);
    }
    assert!(exported(&Project::with(&[("a.c", &text.replace("calc4", "other"))])) != plain);
}

#[test]
fn what_is_left_out_is_named() {
    let project = Project::with(&[("a.c", FUNCTION), ("vendor/b.c", FUNCTION), ("c.c", "\0\0")]);
    let said = project.run("export --output ../all.parquet").err;
    for words in ["skipped vendor: vendored", "skipped c.c: binary", "of 1 file ", "name \"root\""]
    {
        assert!(said.contains(words), "{said}");
    }
    assert_eq!(project.status()["running"], false);
}

#[test]
fn a_failure_leaves_the_earlier_file_and_no_other() {
    let project = Project::with(&[("notes.txt", "no code"), ("../out/all.parquet", "earlier")]);
    project.run("export --output ../out/all.parquet").fails_naming("found no source files");
    project.write("a.c", FUNCTION);
    project.run("export --output ../out").fails_naming("not a regular file");
    project.run("export --output -").fails_naming("not a regular file");
    project.run("export --output typo/all.parquet").fails_naming("typo/all.parquet");
    project.run("export --output a.c/all.parquet").fails_naming("a.c/all.parquet");
    project.run("export --output ../out/all.parquet --root gone").fails_naming("gone");
    if cfg!(target_os = "linux") {
        let full = "trap '' XFSZ; ulimit -f 0; strdb export --output ../out/all.parquet";
        project.bash_script(full).fails_naming("all.parquet: File too large");
    }
    assert_eq!(fs::read_dir(project.base.join("out")).unwrap().count(), 1);
    assert_eq!(fs::read(project.base.join("out/all.parquet")).unwrap(), b"earlier");
}
