//! Files as people really have them.

use crate::query::check;
use crate::support::*;

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn every_way_of_saving_reads_like_the_plain_one() {
    let marked = format!("\u{feff}{FUNCTION}");
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        FUNCTION.replace('\n', "\r\n").into(),
        FUNCTION.trim_end().into(),
        [FUNCTION.as_bytes(), b"// caf\xe9\n"].concat(),
        format!("{FUNCTION}// {}\n", "-".repeat(3000)).into(),
    ] {
        let project = Project::with(&[("a.c", FUNCTION), ("empty.c", "")]);
        project.write("b.c", bytes);
        check(
            &project,
            &[("-no ^int.sum|^}", "a.c:1:int sum\na.c:9:}\nb.c:1:int sum\nb.c:9:}\n", 0)],
        );
        assert_eq!(project.ok("prefix in"), "int\t8\n");
        assert_eq!([project.groups(""), project.groups("--no-daemon")], [["a.c:1-9 b.c:1-9"]; 2]);
    }
}

#[test]
fn long_lines_and_big_files_are_searched() {
    let project = Project::with(&[
        ("strdb.toml", "max_file_size = 5_000_000"),
        ("long", &format!("{}\nmarker\n", "-".repeat(3000))),
        ("one_line", &format!("{} marker", "ab ".repeat(1 << 20))),
        ("too_big.c", &format!("{}marker\n", "-\n".repeat(3 << 20))),
        ("binary", "\0marker"),
    ]);
    check(
        &project,
        &[(
            "-nbo marker",
            "long:2:3001:marker\none_line:1:3145729:marker\ntoo_big.c:3145729:6291456:marker\n",
            0,
        )],
    );
    let ran = project.run("prefix mark");
    assert!(ran.out == "marker\t2\n" && ran.err.contains("too_big.c"), "{ran:?}");
    assert_eq!(
        project.ok("status --skipped"),
        "binary: binary\ntoo_big.c: too big (see `max_file_size` in strdb.toml)\n"
    );
    project.write("a.c", FUNCTION);
    assert_eq!(project.run("dupes --format json").json()["skipped"][0]["path"], "too_big.c");
}

#[test]
fn other_encodings_get_a_note_and_a_setting() {
    for (label, bytes) in
        [("windows-1252", b"un caf\xe9 noir\n".to_vec()), ("utf-16le", utf16("un café noir\n"))]
    {
        let project = Project::with(&[("plain", "thé\n")]);
        project.write("odd", bytes);
        for _ in ["from disk", "indexed"] {
            let ran = project.run("query café");
            assert!(
                ran.code == 1
                    && ["not UTF-8", "-E", "`encoding`"].iter().all(|part| ran.err.contains(part)),
                "{ran:?}"
            );
            assert_eq!(project.run("query café plain").err + &project.run("query absent").err, "");
            assert_eq!(project.ok(&format!("query -E {label} café")), "odd:un café noir\n");
            assert!(project.run("prefix caf").err.contains("not UTF-8"));
            project.ok("index");
        }
        project.write("strdb.toml", format!("encoding = '{label}'"));
        assert_eq!(project.ok("query é"), "odd:un café noir\nplain:thé\n");
        check(&project, &[("café", "odd:un café noir\n", 0)]);
        assert_eq!(project.ok("prefix caf"), "café\t1\n");
    }
}

#[test]
fn short_patterns_and_other_alphabets() {
    let project = Project::with(&[
        ("a", "ΑΠΟΘΗΚΗΣ\nСклад\nÜbersicht\n\u{212a}elvin ma\u{17f}k\n\nz"),
        ("empty", ""),
    ]);
    check(
        &project,
        &[
            ("-ic -e αποθηκης -e сКЛАД -e üBERSICHT", "a:3\n", 0),
            ("-ic kelvin␣mask", "a:1\n", 0),
            ("-n z", "a:6:z\n", 0),
            ("-o be", "a:be\n", 0),
            ("-c ", "a:6\n", 0),
            ("-n ^$", "a:5:\n", 0),
        ],
    );
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "only Linux allows these names")]
fn odd_names_are_kept_as_they_are() {
    let project = Project::with(&[("-dash.c", FUNCTION), ("a b:c.c", FUNCTION)]);
    project.write(strdb::internal::base::as_path(b"caf\xe9.c"), FUNCTION);
    check(&project, &[("-l report -- -dash.c a␣b:c.c", "-dash.c\na b:c.c\n", 0)]);
    assert_eq!(
        project.command("query -l report").output().unwrap().stdout,
        b"-dash.c\na b:c.c\ncaf\xe9.c\n"
    );
    assert_eq!(
        project.groups("--involving a␣b:c.c:3"),
        ["-dash.c:1-9 a b:c.c:1-9 caf\u{fffd}.c:1-9"]
    );
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for FIFOs")]
fn pipes_and_loops_hold_nothing_up() {
    let project = Project::with(&[("d/file", "x\n")]);
    project.bash("mkfifo pipe.c && ln -s .. d/up && ln -s nowhere broken");
    check(&project, &[("x", "d/file:x\n", 0), ("-L x", "d/file:x\n", 2)]);
}

#[test]
#[cfg(target_os = "linux")]
fn an_unreadable_file_is_reported_until_it_is_readable() {
    use std::os::unix::process::CommandExt;
    // The superuser can read anything, so then another user runs copies of the programs.
    let (project, is_root) = (
        Project::with(&[("open", "x\n"), ("shut", "x\n"), ("locked/file", "x\n")]),
        strdb::internal::system::process::is_superuser(),
    );
    project.bash(&format!("cp {STRDB} {STRDBD} .. && chmod 777 .. && chmod 0 shut locked"));
    let run = |arguments: &str| {
        let mut command = project.program("../strdb");
        Ran::of(if is_root { command.uid(65534) } else { &mut command }.args(arguments.split(' ')))
    };
    let (_, ran, skipped) = (run("index"), run("query x"), run("status --skipped").out);
    project.bash("chmod 755 shut locked");
    let (after, _) = (run("query -l x").out, run("stop"));
    assert!(
        ran.out == "open:x\n"
            && ran.code == 2
            && ran.err.contains("shut")
            && ran.err.contains("locked"),
        "{ran:?}"
    );
    assert!(
        skipped.contains("shut: unreadable") && skipped.contains("locked: unreadable"),
        "{skipped}"
    );
    assert_eq!(after, "locked/file\nopen\nshut\n");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for O_NOATIME")]
fn indexing_leaves_access_times_alone() {
    let project = Project::with(&[("d/a.c", FUNCTION), ("d/.ignore", "x")]);
    project.bash("touch -a -d 2020-01-01 d/a.c d/.ignore d");
    let accessed = |project: &Project| {
        ["d/a.c", "d/.ignore", "d"]
            .map(|path| project.path(path).metadata().unwrap().accessed().unwrap())
    };
    let before = accessed(&project);
    assert_eq!(accessed(&project.indexed()), before);
}

#[test]
fn the_copies_of_version_control_are_searched_only_when_asked() {
    let project = Project::with(&[("a.c", "int shelf_after;\n")]);
    for folder in [".hg", ".jj", ".svn"] {
        project.write(format!("{folder}/old"), "int shelf_before;\n");
    }
    project.ok("index");
    assert_eq!(project.ok("prefix shelf"), "shelf_after\t1\n");
    assert_eq!(project.ok("query -l --hidden shelf_before"), ".hg/old\n.jj/old\n.svn/old\n");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "it needs Linux, for a name that is not UTF-8")]
fn a_root_of_any_name_is_taken_in_both_spellings_of_the_flag() {
    let script = format!(
        r#"mkdir $'caf\xe9' && cd $'caf\xe9' && echo word > a && s={STRDB} &&
        $s --root "$PWD" query word && $s --root="$PWD" query word; $s --root "$PWD" stop"#
    );
    assert_eq!(Project::empty().bash_script(&script).out, "a:word\na:word\n");
}
