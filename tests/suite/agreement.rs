//! Seeded searches, whose output and exit code must be byte for byte those of a real ripgrep.

use std::path::MAIN_SEPARATOR_STR;
use std::process::Command;

use crate::support::*;

const ROUNDS: usize = 120;
const PATTERNS: [&str; 12] = [
    "stock",
    "Shelf",
    r"shelf->\w+",
    r"\bint\b",
    "^}",
    r";$",
    r"[A-Z_]{5,}",
    "é",
    r"\Aint",
    r"at (<|=)",
    "^ +r",
    "nowhere",
];
const FLAGS: [&str; 25] = [
    "-n",
    "-i",
    "-w",
    "-l",
    "-c",
    "-o",
    "-v",
    "-S",
    "-C1",
    "-m2",
    "-b",
    "-U",
    "-rX",
    "-tc",
    "-g!lib",
    "-gsrc/**",
    "--hidden",
    "--no-ignore",
    "--vimgrep",
    "--heading",
    "--crlf",
    "--null",
    "--path-separator=/",
    "--files-without-match",
    "--stop-on-nonmatch",
];
const ONCE_WRONG: [&[&str]; 4] = [
    &["-v", "--stop-on-nonmatch", "-F", "*/"],
    &["-o", r"\Aint stock;"],
    &["-rX", r"(?-m)^int stock;"],
    &["-Po", r"\Aint stock;"],
];

fn has_ripgrep() -> bool {
    let version = Command::new("rg").arg("--version").output();
    is_possible(
        version.is_ok_and(|own| own.stdout.starts_with(b"ripgrep 15.2")),
        "ripgrep 15.2 on PATH",
    )
}

#[test]
fn searches_print_what_ripgrep_prints() {
    if !has_ripgrep() {
        return;
    }
    let (project, mut rng) = (Project::fixture(), fastrand::Rng::with_seed(5));
    project.write("strdb.toml", "");
    project.write("src/deep/crlf.c", FUNCTION.replace('\n', "\r\n"));
    project.write("src/deep/long.c", format!("{}int stock;\n", "// é filler\n".repeat(3000)));
    project.write("src/licence.c", "/*\n * Licence\n */\nint a;\nint b;\n");
    project.write(".hidden/é.c", format!("\u{feff}{FUNCTION}"));
    project.write(
        "docs/wide.txt",
        Vec::from_iter("\u{feff}Shelf é\n".encode_utf16().flat_map(u16::to_le_bytes)),
    );
    project.ok("index");
    let (deep, whole) = (["src", "deep"].join(MAIN_SEPARATOR_STR), project.path("lib"));
    let places =
        ["", "", ".", "src", "src/", "./src/deep", &deep, "../root/docs", whole.to_str().unwrap()];
    let mut found = 0;
    let drawn = (0..ROUNDS).map(|_| {
        let mut words = Vec::from_iter((0..rng.usize(..4)).map(|_| *rng.choice(&FLAGS).unwrap()));
        words.push(rng.choice(PATTERNS).unwrap());
        words.extend(rng.choice(places).filter(|place| !place.is_empty()));
        words
    });
    for words in drawn.chain(ONCE_WRONG.map(Vec::from)) {
        let [ours, theirs] =
            [project.command("query"), project.program("rg")].map(|mut command| {
                let output = command.arg("--sort=path").args(&words).output().unwrap();
                (output.status.code(), bstr::BString::from(output.stdout))
            });
        assert!(ours == theirs, "{words:?}: {ours:?}, where ripgrep has {theirs:?}");
        found += usize::from(ours.0 == Some(0));
    }
    assert!(found > ROUNDS / 2);
}
