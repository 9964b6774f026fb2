//! A git.exe for wine, under which Git for Windows does not run. It has the host's git do the work.
//!
//! Wine can start a program of the host, but can neither wait for it nor share a pipe with it. So the input, the
//! output and the exit code all go through files. The host's `/` is wine's `Z:`.

use std::io::{Read, Write};
use std::process::{Command, ExitCode, Stdio};
use std::time::Duration;
use std::{env, fs, io};

/// A word for the host's shell, with any path in it as the host writes it.
fn quoted(word: &str) -> String {
    let own =
        if word.contains("Z:") { word.replace("Z:", "").replace('\\', "/") } else { word.into() };
    format!("'{}'", own.replace('\'', r"'\''"))
}

fn main() -> io::Result<ExitCode> {
    let folder = format!(
        "Z:/tmp/wine-git-{}-{:?}",
        std::process::id(),
        std::time::UNIX_EPOCH.elapsed().unwrap_or_default()
    );
    let file = |name: &str| format!("{folder}/{name}");
    let mut input = Vec::new();
    io::stdin().read_to_end(&mut input)?;
    fs::create_dir(&folder)?;
    fs::write(file("input"), input)?;

    let is_for_git = |name: &str| name.starts_with("GIT_") || name == "XDG_CONFIG_HOME";
    // Wine gives every program a HOME of its own choice, or none.
    let home = env::var("USERPROFILE").ok().map(|home| ("HOME".into(), home));
    let variables = env::vars().filter(|(name, _)| is_for_git(name)).chain(home);
    let variables = variables.map(|(name, value)| quoted(&format!("{name}={value}")));
    let words =
        variables.chain(["git".into()]).chain(env::args().skip(1).map(|word| quoted(&word)));
    let [input, output, errors, draft, code] =
        ["input", "output", "errors", "draft", "code"].map(|name| quoted(&file(name)));
    let script = format!(
        "cd {}; env -i PATH=/usr/local/bin:/usr/bin:/bin {} <{input} >{output} 2>{errors}; echo $? >{draft}; /bin/mv {draft} {code}",
        quoted(&env::current_dir()?.to_string_lossy()),
        Vec::from_iter(words).join(" "),
    );
    fs::write(file("script"), script)?;
    let mut shell = Command::new("Z:/usr/bin/env");
    shell
        .arg("/bin/sh")
        .arg(&file("script")[2..])
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    drop(shell.spawn()?);
    let code = loop {
        match fs::read_to_string(file("code")) {
            Ok(code) => break code.trim().parse().unwrap_or(u8::MAX),
            Err(_) => std::thread::sleep(Duration::from_millis(2)),
        }
    };

    let prints_paths = env::args().any(|word| word == "rev-parse");
    for line in fs::read(file("output"))?.split_inclusive(|&byte| byte == b'\n') {
        let drive: &[u8] = if prints_paths && line.starts_with(b"/") { b"Z:" } else { b"" };
        io::stdout().write_all(&[drive, line].concat())?;
    }
    io::stdout().flush()?;
    io::stderr().write_all(&fs::read(file("errors"))?)?;
    fs::remove_dir_all(&folder).map(|()| ExitCode::from(code))
}
