//! `prefix`, `repeats`, `lce`, `mcp` and `manual`.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::CommandFactory;
use strdb::internal::base::{AtPath, Cancel, as_bytes, as_path};
use strdb::internal::daemons::roots;
use strdb::internal::protocol::{Reply, Request};
use strdb::internal::query::{self, RepeatsQuery};
use strdb::internal::report::print_repeats;
use strdb::internal::system::process::become_program;
use strdb::{Error, Identifier, PrefixQuery, Result};

use crate::arguments::{Arguments, Prefix, Repeats};
use crate::terminal::{Terminal, explain_scan};
use crate::workplace::{Reach, Workplace};

pub fn prefix(arguments: Prefix, workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let query = PrefixQuery::new(arguments.prefix)
        .ignore_case(arguments.ignore_case)
        .typos(arguments.typos.map_or(0, usize::from))
        .limit(arguments.limit);
    let line = |found: &Identifier| match arguments.json {
        true => format!("{}\n", serde_json::json!(found)),
        false => format!("{}\t{}\n", found.identifier, found.count),
    };
    let mut show = |reply| match reply {
        Reply::Identifiers(found) => {
            terminal.print(found.iter().map(line).collect::<String>().as_bytes())
        }
        other => terminal.show(other),
    };
    if roots::is_too_wide(&workplace.root) {
        workplace.check_may_index()?;
    }
    workplace.remote_for_query(Reach::Whole)?.request_or_scan(
        &Request::Prefix(query),
        &mut show,
        explain_scan,
    )
}

/// Like `lce`, this needs no index, and so no daemon.
pub fn repeats(arguments: Repeats, terminal: &mut Terminal) -> Result<u8> {
    let query = RepeatsQuery {
        working_directory: Vec::new(),
        first: as_bytes(&arguments.first).to_vec(),
        second: arguments.second.map(|path| as_bytes(&path).to_vec()),
        min_length: arguments.min_length,
        limit: arguments.limit,
        json: arguments.json,
    };
    print_repeats(&query, &Cancel::default(), terminal)
}

pub fn lce(places: [OsString; 2], terminal: &mut Terminal) -> Result<u8> {
    let [first, second] = places.each_ref().map(|place| {
        split_number(place).ok_or_else(|| {
            Error::Invalid(format!("`{}` is not FILE:OFFSET, such as notes.txt:0", place.display()))
        })
    });
    let length = query::lce([first?, second?], &Cancel::default())?;
    terminal.print(format!("{length}\n").as_bytes()).map(|()| 0)
}

/// Splits `PATH:NUMBER` at its last colon.
pub fn split_number<T: std::str::FromStr>(place: &OsStr) -> Option<(&Path, T)> {
    let place = place.as_encoded_bytes();
    let (path, number) = place.split_at(memchr::memrchr(b':', place)?);
    Some((as_path(path), str::from_utf8(&number[1..]).ok()?.parse().ok()?))
}

/// Becomes the program that has the server.
pub fn mcp(workplace: &Workplace) -> Result<u8> {
    let program = workplace.remote()?.program;
    let mut command = std::process::Command::new(&program);
    command.arg("--mcp").args((!workplace.is_named).then_some("--follow-host"));
    become_program(command.arg(&workplace.root)).at(program)
}

/// Writes `strdb.1`, and `strdb-query.1` and so on for each command.
pub fn manual(folder: &Path) -> Result<u8> {
    std::fs::create_dir_all(folder).at(folder)?;
    clap_mangen::generate_to(Arguments::command(), folder).at(folder).map(|()| 0)
}
