//! ripgrep's flags. The expected output is that of `rg --sort path` 15.2, which a benchmark compares
//! on a much larger scale.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::Value;

use crate::support::*;

/// Arguments, output and exit code.
pub type Case<'a> = (&'a str, &'a str, i32);

/// Runs each case with no index, and then with one.
pub fn check(project: &Project, cases: &[Case]) {
    for is_indexed in [false, true] {
        for &(arguments, out, code) in cases {
            let mut command = project.command(&format!("query {arguments}"));
            let ran =
                Ran::of(if is_indexed { &mut command } else { command.env("HOME", &project.root) });
            assert_eq!(
                (&ran.out[..], ran.code),
                (out, code),
                "{arguments} (indexed: {is_indexed}): {}",
                ran.err
            );
        }
        project.ok("index");
    }
}

#[test]
fn patterns_and_output() {
    let project = Project::with(&[
        ("a.c", "one two\n  Two.three\nfour\nfive two two\n"),
        ("d/b.rs", "twofold\r\n"),
    ]);
    check(
        &project,
        &[
            ("two", "a.c:one two\na.c:five two two\nd/b.rs:twofold\r\n", 0),
            ("absent", "", 1),
            ("-F o.t", "a.c:  Two.three\n", 0),
            ("-ic two", "a.c:3\nd/b.rs:1\n", 0),
            ("-i -s -S -c Two", "a.c:1\n", 0),
            ("-Sw --count-matches two", "a.c:4\n", 0),
            ("-x -e four -e one", "a.c:four\n", 0),
            ("-vn two a.c", "2:  Two.three\n3:four\n", 0),
            (r"-Un three\nfour", "a.c:2:  Two.three\na.c:3:four\n", 0),
            ("-Uo --multiline-dotall ree.fo", "a.c:ree\na.c:fo\n", 0),
            ("-l fold$", "", 1),
            ("--crlf --engine auto -l fold$", "d/b.rs\r\n", 0),
            ("-nbo --column -I two a.c", "1:5:4:two\n4:6:30:two\n4:10:34:two\n", 0),
            (
                "--vimgrep two a.c",
                "a.c:1:5:one two\na.c:4:6:five two two\na.c:4:10:five two two\n",
                0,
            ),
            ("-r <$1> f(ou)r", "a.c:<ou>\n", 0),
            (
                "-n -A1 -C0 one|fold",
                "a.c:1:one two\na.c-2-  Two.three\n--\nd/b.rs:1:twofold\r\n",
                0,
            ),
            ("-m1 --heading two", "a.c\none two\n\nd/b.rs\ntwofold\r\n", 0),
            (
                "--trim -M5 --max-columns-preview three",
                "a.c:Two.t [... omitted end of long line]\n",
                0,
            ),
            ("--files-without-match four", "d/b.rs\n", 0),
            ("-c --include-zero four", "a.c:1\nd/b.rs:0\n", 0),
            ("-l0 --path-separator | fold", "d|b.rs\0", 0),
            ("--sortr path -l two", "d/b.rs\na.c\n", 0),
            ("-l two d a.c ./d", "d/b.rs\na.c\n./d/b.rs\n", 0),
            ("-q two missing a.c", "", 0),
            ("-l two missing a.c", "a.c\n", 2),
            (
                "-p four",
                // On Windows ripgrep's paths are cyan.
&"\x1b[0m\x1b[35ma.c\x1b[0m\n\x1b[0m\x1b[32m3\x1b[0m:\x1b[0m\x1b[1m\x1b[31mfour\x1b[0m\n".replace("35m", if cfg!(windows) { "36m" } else { "35m" }),
                0,
            ),
            ("-p --color never --no-heading -N -j1 four", "a.c:four\n", 0),
            ("-g *.none two", "", 2),
        ],
    );
    let lines = project.ok("query --json five");
    let lines: Vec<Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(
        [
            &lines[1]["data"]["line_number"],
            &lines[1]["data"]["absolute_offset"],
            &lines[3]["data"]["stats"]["matches"]
        ],
        [4, 25, 1]
    );
    assert!(
        project
            .ok("query --stats two")
            .contains("\n4 matches\n3 matched lines\n2 files contained matches\n")
    );
}

#[test]
fn numbers_are_right_past_the_first_page() {
    let filler = "nothing to see on this line\n".repeat(1000);
    let project = Project::with(&[("big", &format!("{filler}a needle\n{filler}NEEDLE\nneedle"))]);
    check(
        &project,
        &[
            ("-inb needle big", "1001:28000:a needle\n2002:56009:NEEDLE\n2003:56016:needle\n", 0),
            ("-n a.ne|NEE big", "1001:a needle\n2002:NEEDLE\n", 0),
            ("-n -B1 NEEDLE big", "2001-nothing to see on this line\n2002:NEEDLE\n", 0),
            (r"-Uc (?s)a.needle.*NEEDLE big", "1\n", 0),
        ],
    );
}

#[test]
fn context_after_the_last_match_is_ripgreps() {
    let project = Project::with(&[("a", "/*\none\ntwo\nthree\n")]);
    check(&project, &[("-v -m1 -A1 absent", "a:/*\na:one\na:two\n", 0)]);
}

#[test]
fn choosing_files() {
    let names = [
        "a.c",
        "B.RS",
        ".hidden",
        "d/e/deep.c",
        "log/x.log",
        "log/keep.log",
        "top",
        "d/top",
        "dot",
        "rg",
        "excluded",
        "nested/x.log",
    ];
    let project = Project::with(&names.map(|name| (name, "x\n")));
    project.shell(
        "git init -q . && git init -q nested && printf '*.log\\n!keep.log\\n/top\\n' > .gitignore && echo dot > .ignore
         echo rg > .rgignore && echo excluded > .git/info/exclude && echo '*.C' > ../more && printf 'x\\0' > bin
         mkdir ../out && echo x > ../out/far",
    );
    let usual = "B.RS\na.c\nd/e/deep.c\nd/top\nlog/keep.log\nnested/x.log\n";
    check(
        &project,
        &[
            ("-lx x", usual, 0),
            ("-lx x -g *.log -g !nested", "log/keep.log\nlog/x.log\n", 0),
            ("-lx x --iglob *.rs", "B.RS\n", 0),
            ("-lx x -t c --max-depth 1", "a.c\n", 0),
            ("-lx x --type-add t:top -t t -u", "d/top\ntop\n", 0),
            ("-lx x -d1 --hidden", ".hidden\nB.RS\na.c\n", 0),
            ("-lx x -d1 --no-ignore-dot", "B.RS\na.c\ndot\nrg\n", 0),
            ("-lx x -d1 --no-ignore-exclude", "B.RS\na.c\nexcluded\n", 0),
            ("-lx x --no-ignore-parent log", "log/keep.log\nlog/x.log\n", 0),
            ("-lx x -d1 --ignore-file ../more --ignore-file-case-insensitive", "B.RS\n", 0),
            ("-l x ../out d/e top", "../out/far\nd/e/deep.c\ntop\n", 0),
            ("-l x -g bin", "", 1),
            (
                "x -g bin -uuu",
                &with_slashes("bin: binary file matches (found \"\\0\" byte around offset 1)\n"),
                0,
            ),
            ("-a x -g bin", "bin:x\0\n", 0),
            ("--files --max-filesize 2 -T c -d1", "B.RS\nbin\n", 0),
        ],
    );
    project.write("log/.ignore", "sub\n");
    project.write("log/sub/inner", "x\n");
    assert_eq!(
        Ran::of(project.command("query x").current_dir(project.path("log/sub"))).out,
        "inner:x\n"
    );
}

#[test]
fn a_linked_work_tree_shares_its_excludes() {
    let project = Project::empty();
    project.shell(
        "git init -q ../main && cd ../main && echo x > kept && git add . && git commit -qm one && echo left > .git/info/exclude
         git worktree add -q ../root && echo x > ../root/left",
    );
    check(&project, &[("-l x", "kept\n", 0)]);
}

#[test]
fn links_are_followed_only_when_asked() {
    let project = Project::with(&[("d/e/deep.c", "x\n"), ("../out/far", "x\n")]);
    project.shell("ln -s ../out link; ln -s d/e near");
    check(
        &project,
        &[
            ("-l x", "d/e/deep.c\n", 0),
            ("-l x -L -g far -g deep.c", "d/e/deep.c\nlink/far\nnear/deep.c\n", 0),
        ],
    );
}

#[test]
fn it_stands_in_for_rg() {
    let project = Project::with(&[("a", "Word\n")]);
    let (bin, name) = (project.install("bin"), executable("rg"));
    let link = bin.join(name);
    std::fs::hard_link(bin.join(executable("strdb")), &link).unwrap();
    project.write("../config", "# A comment.\n--smart-case\n\n--line-number\n");
    let run = |words: &[&str]| {
        Ran::of(project.program(&link).args(words).env("RIPGREP_CONFIG_PATH", "../config")).out
    };
    assert_eq!(
        [run(&["word"]), run(&["-N", "word"]), run(&["--no-config", "word"])],
        ["a:1:Word\n", "a:Word\n", ""]
    );
    assert!(run(&["--version"]).starts_with("ripgrep 15.2"));

    let mut child = project
        .command("query -n ip")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(b"a\npipe\n").unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, b"2:pipe\n");
    let many: String = (0..5000).map(|at| format!("literal{at}\n")).collect();
    project.write("../patterns", many + "ord\n");
    project.ok("index");
    assert_eq!(project.ok("query -F -f ../patterns"), "a:Word\n");
}

#[test]
fn a_pipe_that_is_named_beside_a_file_is_printed_as_it_comes() {
    let project = Project::with(&[("a", "hit in a file\n")]);
    let mut command = project.command("query --line-buffered hit a -");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, output) = child.stdin.take().zip(child.stdout.take()).unwrap();
    input.write_all(b"hit in a pipe\n").unwrap();
    let reader = std::thread::spawn(|| {
        Vec::from_iter(BufReader::new(output).lines().take(2).map(Result::unwrap))
    });
    eventually(|| reader.is_finished());
    drop(input);
    assert_eq!(reader.join().unwrap(), ["a:hit in a file", "<stdin>:hit in a pipe"]);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_file_past_its_limit_is_refused() {
    let project = Project::with(&[("a", "word\n"), ("../twice", "word\r\nword\nother")]);
    assert_eq!(project.ok("query -f ../twice"), "a:word\n");
    project
        .write("../many", String::from_iter((0..9000).map(|number| format!("{number:0>1000}\n"))));
    project.run("query -f ../many").fails_naming("limit of 8388608 bytes");
    std::fs::File::create(project.path("../huge")).unwrap().set_len(129 << 20).unwrap();
    project.run("query -f ../huge").fails_naming("limit of 134217728 bytes");
    project.run("query --ignore-file ../huge word").fails_naming("limit of 134217728 bytes");
    std::fs::rename(project.path("../huge"), project.path(".ignore")).unwrap();
    let ran = project.run("query word");
    assert!(ran.out == "a:word\n" && ran.err.contains(".ignore: it is over the limit"), "{ran:?}");
}
