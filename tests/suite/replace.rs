//! `strdb replace` changes what matches, and nothing else about a file.

use std::fs;

use crate::support::*;
use strdb::internal::system::fs::facts_at;

fn read(project: &Project, path: &str) -> String {
    fs::read_to_string(project.path(path)).unwrap()
}

type Encode = fn(&str) -> Vec<u8>;

const ENCODINGS: [Encode; 5] = [
    |text| text.into(),
    |text| format!("\u{feff}{text}").into(),
    |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    |text| text.chars().map(|c| c as u8).collect(),
];

/// The model is `str::replace` on the text with plain newlines, before it gets its endings and its encoding.
#[test]
fn the_diff_and_the_write_agree_with_a_plain_model_in_every_encoding_and_line_ending() {
    let mut rng = fastrand::Rng::with_seed(1);
    let cases = [("old", "né"), ("old", ""), ("é o", "a\nb"), ("d\no", "+"), ("\n\n", "\n")];
    for (round, (pattern, replacement)) in cases.into_iter().enumerate() {
        let (project, mut expected) =
            (Project::with(&[("strdb.toml", "encoding = 'latin1'")]), Vec::new());
        for at in 0..60 {
            let words = (0..rng.usize(..80))
                .map(|_| rng.choice(["old", "é ", "ol", "\n", "\n", "$1"]).unwrap());
            let text = format!("é\n{}", String::from_iter(words));
            let (encode, ending) = (ENCODINGS[at % 5], ["\n", "\r\n"][at / 5 % 2]);
            let path = format!(
                "{}{at}",
                ["plain", "a space ", if cfg!(windows) { "é" } else { "a \"quote\"\n" }][at % 3]
            );
            project.write(&path, encode(&text.replace('\n', ending)));
            expected
                .push((path, encode(&text.replace(pattern, replacement).replace('\n', ending))));
        }
        if round % 2 == 0 {
            project.ok("index");
        }
        let flags = if pattern.contains('\n') { "-FU" } else { "-F" };
        let command = format!("strdb replace {flags} '{pattern}' '{replacement}'");
        project.shell(&format!("{command} > ../patch; cp -r . ../copy; {command} --write; cd ../copy; git apply ../patch"));
        for (path, bytes) in expected {
            assert_eq!(fs::read(project.path(&path)).unwrap(), bytes, "{pattern:?} in {path}");
            assert_eq!(
                fs::read(project.path("../copy").join(&path)).unwrap(),
                bytes,
                "{pattern:?} in {path}"
            );
        }
    }
}

#[test]
fn it_takes_the_flags_of_a_search_and_says_what_it_did() {
    let project = Project::with(&[
        ("src/a.c", "f(1); gf(2); F(3);\n"),
        ("src/a.md", "f(4)\n"),
        ("b.c", "f(5)\n"),
    ])
    .committed();
    let ran = project.script(r"cd src; strdb replace -i -tc '\bf\((\d)\)' 'h($1, 0)' | git apply");
    assert_eq!((ran.code, &ran.err[..]), (0, "strdb: --write would replace 2 places in 1 file\n"));
    assert_eq!(read(&project, "src/a.c"), "h(1, 0); gf(2); h(3, 0);\n");
    assert_eq!(
        project.script("echo f | strdb replace -w -e f k --write").out,
        "Replaced 2 places in 2 files\n"
    );
    assert_eq!(project.run("replace nowhere x --write").code, 1);
    project.run("replace k $total --write").fails_naming("no group `total`");
    project.run("replace k").fails_naming("replacement");
    project.run("replace -v k x").fails_naming("-v");
    project.run("replace k x missing.c").fails_naming("missing.c");
}

#[test]
fn modes_and_links_are_kept_and_a_linked_file_changes_once() {
    let project = Project::with(&[("run.sh", "a\n"), ("hard", "a\n"), ("../outside", "a\n")]);
    project.shell("chmod +x run.sh; ln hard second; ln -s ../outside soft; ln -s run.sh again");
    assert_eq!(project.ok("replace -L a aa --write"), "Replaced 3 places in 3 files\n");
    for path in ["run.sh", "hard", "second", "soft", "again", "../outside"] {
        assert_eq!(read(&project, path), "aa\n", "{path}");
    }
    let facts = |path| project.path(path).symlink_metadata().unwrap();
    assert_eq!(mode(&project.path("run.sh")), cfg!(unix).then_some(0o755));
    assert!(
        facts_at(&project.path("hard")).unwrap().names == 2
            && facts("soft").is_symlink()
            && facts("again").is_symlink()
    );
    assert_eq!(project.root.read_dir().unwrap().count(), 5);
}

#[test]
fn a_file_that_cannot_take_the_change_is_named_and_the_others_get_it() {
    let project = Project::with(&[("fine", "old"), ("locked", "old")]);
    let odd: [(&str, &[u8], &str); 3] = [
        ("legacy", b"old \xe9", "not UTF-8"),
        ("torn", b"\xff\xfeo\0l\0d\0\0\xd8", "not valid UTF-16LE"),
        ("binary", b"old\n\0", "is binary"),
    ];
    odd.iter().for_each(|(path, bytes, _)| project.write(path, bytes));
    project.shell("chmod a-w locked");
    let ran = project.run("replace old né fine locked legacy torn binary --write");
    assert_eq!((ran.code, &ran.out[..]), (2, "Replaced 1 place in 1 file\n"));
    for (path, bytes, cause) in odd.into_iter().chain([("locked", &b"old"[..], "read-only")]) {
        assert_eq!(fs::read(project.path(path)).unwrap(), bytes);
        assert!(ran.err.lines().any(|line| line.contains(path) && line.contains(cause)), "{ran:?}");
    }
    project
        .run("replace -E latin1 old → legacy --write")
        .fails_naming("cannot be written in windows-1252");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for ulimit")]
fn a_write_that_fails_or_is_killed_half_way_loses_nothing() {
    let text = "old\n".repeat(1000);
    let project = Project::with(&[("plain", &text), ("linked", &text)]);
    project.bash("ln linked ../second");
    // A process that passes its limit on a file's size is killed, unless it ignores that signal.
    for (trap, code) in [("trap '' XFSZ", 2), (":", 153)] {
        for path in ["plain", "linked"] {
            let ran = project.bash_script(&format!(
                "{trap}; ulimit -f 5; strdb replace old a_longer_word {path} --write; exit"
            ));
            assert_eq!((ran.code, read(&project, path) == text), (code, true), "{ran:?}");
        }
        assert!(code != 2 || project.root.read_dir().unwrap().count() == 2);
    }
}
