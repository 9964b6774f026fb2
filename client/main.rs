//! `strdb`: the thin client. It parses arguments, finds or starts the daemon, and prints replies.

mod arguments;
mod bridge;
mod commands;
mod dupes;
mod export;
mod housekeeping;
mod navigation;
mod query;
mod replace;
mod status;
mod terminal;
mod workplace;

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;
use strdb::internal::base::Audience;
use strdb::{Error, Result};

use arguments::{Arguments, Command};
use terminal::Terminal;
use workplace::Workplace;

fn main() -> ExitCode {
    let mut terminal = Terminal::default();
    let outcome = run(std::env::args_os().collect(), &mut terminal);
    terminal.clear_progress();
    ExitCode::from(match outcome {
        Ok(code) => code,
        // Whoever reads the results has had enough, as `head` does.
        Err(Error::Output(error)) if error.kind() == ErrorKind::BrokenPipe => 0,
        Err(error) => {
            terminal.say(&error.addressed_to(Audience::Command).to_string());
            2
        }
    })
}

fn run(words: Vec<OsString>, terminal: &mut Terminal) -> Result<u8> {
    // A search has ripgrep's flags and its own way with them, and is the one that must start fast.
    terminal.is_ripgrep = words
        .first()
        .is_some_and(|program| Path::new(program).file_stem().is_some_and(|name| name == "rg"));
    let rest = words.get(1..).unwrap_or_default();
    let before = match rest.first().map(|word| word.as_encoded_bytes()) {
        Some(b"--root") => 2,
        Some(word) if word.starts_with(b"--root=") => 1,
        _ => 0,
    };
    if terminal.is_ripgrep {
        return query::run(rest.to_vec(), terminal);
    } else if rest.get(before).is_some_and(|word| word == "query") {
        return query::run([&rest[..before], &rest[before + 1..]].concat(), terminal);
    } else if rest.get(before).is_some_and(|word| word == "replace") {
        return replace::run([&rest[..before], &rest[before + 1..]].concat(), terminal);
    }

    let Arguments { root, command } = Arguments::parse_from(words);
    let workplace = || Workplace::find(root.as_deref());
    match command {
        Command::Query | Command::Replace => unreachable!("these are taken above"),
        Command::Def(arguments) => navigation::def(arguments, workplace()?, terminal),
        Command::Outline(arguments) => navigation::outlines(arguments, &workplace()?, terminal),
        Command::Files(arguments) => navigation::files(arguments, &workplace()?, terminal),
        Command::Prefix(arguments) => commands::prefix(arguments, &workplace()?, terminal),
        Command::Dupes(arguments) => dupes::run(*arguments, workplace()?, terminal),
        Command::Export(arguments) => export::run(arguments, &workplace()?, terminal),
        Command::Repeats(arguments) => commands::repeats(arguments, terminal),
        Command::Lce { first, second } => commands::lce([first, second], terminal),
        Command::Index { rescan } => housekeeping::index(rescan, &workplace()?, terminal),
        Command::Status { json, all: true, .. } => status::of_all(json, terminal),
        Command::Status { json, skipped, .. } => {
            status::of_root(json, skipped, &workplace()?, terminal)
        }
        Command::Stop { all: true } => housekeeping::stop_all(terminal),
        Command::Stop { .. } => housekeeping::stop(&workplace()?, terminal),
        Command::Check => housekeeping::check(&workplace()?, terminal),
        Command::Clean { all: true, .. } => housekeeping::clean_all(terminal),
        Command::Clean { stale: true, .. } => housekeeping::clean_stale(terminal),
        Command::Clean { .. } => housekeeping::clean(&workplace()?, terminal),
        Command::Lsp { .. } => bridge::run(root.as_deref()),
        Command::Mcp => commands::mcp(&workplace()?),
        Command::Completions { shell } => {
            query::Errand::Completions(shell).run(&Default::default(), terminal)
        }
        Command::Manual { folder } => commands::manual(&folder),
    }
}
