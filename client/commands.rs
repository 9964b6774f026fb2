//! `prefix`, `repeats` and `lce`.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use strdb::internal::{RepeatsQuery, Reply, Request, as_bytes, as_path};
use strdb::{Error, Identifier, PrefixQuery, Result};

use crate::arguments::{Prefix, Repeats};
use crate::terminal::Terminal;
use crate::workplace::Workplace;

pub fn prefix(arguments: Prefix, workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let query = PrefixQuery::new(arguments.prefix)
        .ignore_case(arguments.ignore_case)
        .limit(arguments.limit);
    let line = |found: &Identifier| match arguments.json {
        true => format!("{}\n", serde_json::json!(found)),
        false => format!("{}\t{}\n", found.identifier, found.count),
    };
    workplace.indexed_remote()?.request(&Request::Prefix(query), &mut |reply| match reply {
        Reply::Identifiers(found) => {
            terminal.print(found.iter().map(line).collect::<String>().as_bytes())
        }
        other => terminal.show(other),
    })
}

pub fn repeats(arguments: Repeats, workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let query = RepeatsQuery {
        working_directory: as_bytes(&workplace.here).to_vec(),
        first: as_bytes(&arguments.first).to_vec(),
        second: arguments.second.map(|path| as_bytes(&path).to_vec()),
        min_length: arguments.min_length,
        limit: arguments.limit,
        json: arguments.json,
    };
    ask_anywhere(&Request::Repeats(query), workplace, terminal)
}

pub fn lce(places: [OsString; 2], workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let place = |place: &OsString| match split_number(place) {
        Some((path, offset)) => Ok((as_bytes(&workplace.here.join(path)).to_vec(), offset)),
        None => Err(Error::Invalid(format!(
            "`{}` is not FILE:OFFSET, such as notes.txt:0",
            place.display()
        ))),
    };
    ask_anywhere(&Request::Lce([place(&places[0])?, place(&places[1])?]), workplace, terminal)
}

/// Splits `PATH:NUMBER` at its last colon.
pub fn split_number<T: std::str::FromStr>(place: &OsStr) -> Option<(&Path, T)> {
    let (path, number) = place.as_bytes().split_at(memchr::memrchr(b':', place.as_bytes())?);
    Some((as_path(path), str::from_utf8(&number[1..]).ok()?.parse().ok()?))
}

/// For a request that needs no index, and so works in the home directory too.
fn ask_anywhere(request: &Request, workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let (remote, show) = (workplace.remote()?, &mut |reply| terminal.show(reply));
    if workplace.may_index() {
        remote.request(request, show)
    } else {
        remote.request_once(request, show)
    }
}
