//! Seeded flags and patterns, whose output and exit code must be those of `rg --sort path`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use fastrand::Rng;
use regex_automata::meta::Regex;

use crate::harness::{Lab, timed};

const FLAGS: &str = "-i -i -s -S -w -x -v -U --multiline-dotall --crlf --engine=auto --no-unicode --null-data -n -n -N -H -I \
    --column -b -o -r<$0> -A1 -B2 -C1 -m1 -m3 -M40 --max-columns-preview --trim -c --count-matches --include-zero -l \
    --files-without-match -q --heading --no-heading -p --color=always --colors=match:fg:blue --null --path-separator=| \
    --vimgrep --json --stats --sortr=path --line-buffered --no-messages --no-config -j1 --passthru --stop-on-nonmatch \
    -g*.c -g!*.h -g*.log -g!ext4 --iglob=*.TXT --glob-case-insensitive -tc -Th -ttxt --type-add=c:*.log --hidden -u -uu -uuu \
    --no-ignore --no-ignore-dot --no-ignore-vcs --no-ignore-parent --no-ignore-exclude --no-require-git --ignore-file=.extra \
    --ignore-file-case-insensitive -L -d1 -d2 --max-filesize=9K -a --binary -Elatin1 -Eutf-16le -Enone -z --files \
    -P -P -P --engine=auto --pre=cat --pre=rev --pre-glob=*.txt --pre-glob=*.h --hyperlink-format=default --hyperlink-format=vscode \
    --hostname-bin=whoami";

const PATTERNS: [&str; 30] = [
    "word",
    "^word",
    "word$",
    "wor?d",
    r"\bw\w+d\b",
    "café",
    "αβγ",
    "СКЛАД",
    "k",
    "ma",
    "",
    r"word\s+\w",
    r"d\nw",
    "^$",
    r"ext4_\w+_inode\(",
    "(inode|page)_(lock|put)",
    r"[0-9]{4}x",
    "kelvin|mask",
    r"return -E[A-C]\w+;",
    r"(?-u)caf\xe9",
    r"word(?=\s)",
    r"(?<!\w)(?i)kelvin",
    r"(?<=ext4_)get_\w+",
    r"\b(\w+) \1\b",
    r"return \K-EIO",
    "[0-9a-f]{12}",
    r"\d+\.\d+\.\d+",
    r"[^\x00-\x7F]",
    r"\s+$",
    ".{100}",
];

pub fn run(tree: &Lab) {
    tree.order("index");
    let (mut rng, files) = (Rng::with_seed(1), tree.files(&[]));
    let mut substring = || loop {
        let text = std::fs::read(&files[rng.usize(..files.len())]).unwrap();
        let start = rng.usize(..=text.len());
        let piece = &text[start..text.len().min(start + rng.usize(1..=40))];
        if let Some(piece) = str::from_utf8(piece)
            .ok()
            .filter(|piece| !piece.is_empty() && !piece.contains(['\n', '\0']))
        {
            return piece.to_owned();
        }
    };
    let pieces: Vec<_> = (0..200).map(|_| substring()).collect();
    let mut failures = 0;
    if std::env::var_os("SKIP_SUBSTRINGS").is_none() {
        let cases =
            pieces.iter().flat_map(|piece| ["-s", "-i"].map(|case| vec![case, "-F", "-e", piece]));
        failures += cases.filter(|arguments| !agrees(tree, "", arguments)).count();
        println!("200 substrings, with and without -i: {failures} differ");
    }

    let (odd, flags) = ([false, true].map(odd_tree), FLAGS.split(' ').collect::<Vec<_>>());
    for case in 0..2000 {
        let mut arguments: Vec<&str> =
            (0..rng.usize(..6)).map(|_| flags[rng.usize(..flags.len())]).collect();
        for _ in 0..1 + rng.usize(..5) / 4 {
            arguments.extend(["-e", PATTERNS[rng.usize(..PATTERNS.len())]]);
        }
        let (lab, folders, paths): (_, &[_], &[_]) = match case % 2 {
            0 => (
                &odd[case / 2 % 2],
                &["", "", "", "sub", "build", "nested"],
                &[
                    ".",
                    "./sub/",
                    "crlf.txt",
                    "late.bin",
                    "utf16.txt",
                    "build",
                    "link",
                    "..",
                    "gone",
                ],
            ),
            _ => (tree, &["fs"], &["ext4", "ext2", "nfs", "inode.c", "../fs/btrfs"]),
        };
        let folder = Some(folders[rng.usize(..folders.len())])
            .filter(|folder| lab.root.join(folder).is_dir())
            .unwrap_or("");
        let named = (0..rng.usize(..5).saturating_sub(2)).map(|_| paths[rng.usize(..paths.len())]);
        arguments.extend(named.filter(|&path| path != ".." || !folder.is_empty()));
        failures += usize::from(!agrees(lab, folder, &arguments));
    }
    println!("2000 combinations of flags and patterns; in all, {failures} differ");
    assert_eq!(failures, 0);
}

fn agrees(lab: &Lab, folder: &str, arguments: &[&str]) -> bool {
    let timings = r#"(?m)"(elapsed|elapsed_total)":\{[^}]*\}|"(searches|bytes_searched)":\d+|^[\d.]+ (files searched|bytes searched|seconds .*)$"#;
    let has_timings = arguments.iter().any(|flag| ["--json", "--stats"].contains(flag));
    let run = |command: &mut std::process::Command| {
        let output = timed(command.args(arguments).current_dir(lab.root.join(folder))).1;
        let kept = has_timings.then(|| {
            Regex::new(timings)
                .unwrap()
                .split(&output.stdout)
                .flat_map(|span| &output.stdout[span.range()])
                .copied()
                .collect()
        });
        (output.status.code(), kept.unwrap_or(output.stdout))
    };
    let (ours, theirs) = (
        run(&mut lab.strdb::<&str>("query", &[])),
        run(&mut lab.program("rg", &["--sort", "path"])),
    );
    if ours != theirs {
        let at =
            ours.1.iter().zip(&theirs.1).take_while(|(a, b)| a == b).count().saturating_sub(30);
        let [a, b] = [&ours.1, &theirs.1]
            .map(|out| out[at..out.len().min(at + 130)].escape_ascii().to_string());
        println!(
            "in `{folder}`: {arguments:?}\n  strdb {:?} {a}\n  rg    {:?} {b}",
            ours.0, theirs.0
        );
    }
    ours == theirs
}

/// What ripgrep prints of a file with a late NUL depends on whether a huge line has made its buffer
/// grow, which strdb does not copy. So a tree has one of the two.
fn odd_tree(has_huge_line: bool) -> Lab {
    let (lab, text) = (
        Lab::generated(),
        "word one\nΑΒΓ склад café\n\n  Word \u{212a}elvin ma\u{17f}k word\nword\n",
    );
    let wide = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let plain = "plain.c a␣b:c.txt -dash.h .hidden sub/x.c sub/x.log sub/keep.log sub/top top build/out.c nested/x.log EXTRA.TXT dot excluded";
    plain.split(' ').for_each(|name| lab.write(name.replace('␣', " "), text));
    lab.write(OsStr::from_bytes(b"caf\xe9.txt"), text);
    for (name, bytes) in [
        ("bom.txt", format!("\u{feff}{text}").into()),
        ("utf16.txt", wide(&format!("\u{feff}{text}"))),
        ("unmarked.txt", wide(text)),
        ("crlf.txt", text.replace('\n', "\r\n").into()),
        ("unended.txt", text.trim_end().into()),
        ("latin1.txt", b"word caf\xe9\n".into()),
        ("empty.txt", Vec::new()),
        ("early.bin", format!("{text}\0{text}").into()),
        ("late.bin", format!("{text}{}\0{text}", "filler\n".repeat(12_000)).into()),
        ("pages.txt", format!("{}{text}", "filler\n".repeat(2500)).repeat(3).into()),
        ("wide_line.txt", format!("{}\n{text}", "-".repeat(3000)).into()),
        ("x_one_line.txt", format!("{} word", "-".repeat(2 << 20)).into()),
        (
            "y_too_big.txt",
            format!("{}{text}", format!("{}\n", "-".repeat(999)).repeat(3100)).into(),
        ),
        ("strdb.toml", "max_file_size = 3_000_000".into()),
        (".gitignore", "*.log\n!keep.log\n/top\nbuild/\n".into()),
        (".ignore", "dot\n".into()),
        (".extra", "extra.txt\n*.h\n".into()),
        (".git/info/exclude", "excluded\n".into()),
        ("nested/.git/HEAD", Vec::new()),
    ] {
        if name != if has_huge_line { "late.bin" } else { "x_one_line.txt" } {
            lab.write(name, bytes);
        }
    }
    assert!(
        lab.program("sh", &["-ec", "ln -s sub link; ln -s plain.c alias.c; gzip -k plain.c"])
            .status()
            .unwrap()
            .success()
    );
    lab.order("index");
    lab
}
