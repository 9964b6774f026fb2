//! `strdb query`: reads ripgrep's command line, and has the search run where it can be.

mod draft;
mod flags;
mod parser;

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::Arc;

pub use parser::describe;
use strdb::internal::options::Search;
use strdb::internal::{Cancel, Request, Settings, as_path, print_search, type_list};
use strdb::{Error, Result};

use crate::terminal::Terminal;
use crate::workplace::Workplace;

pub fn run(words: Vec<OsString>, terminal: &mut Terminal) -> Result<u8> {
    let draft = parser::parse(words, terminal)?;
    if draft.lists_types {
        let list = type_list(&draft.search.files.types)?;
        return terminal.print(list.as_bytes()).map(|()| list.is_empty().into());
    }
    let workplace = Workplace::find(draft.root.as_deref())?;
    let search = draft.finish(&workplace.here)?;
    if !needs_daemon(&search, &workplace) {
        return scan(&search, &workplace, terminal);
    }
    let request = Request::Search(Box::new(search.clone()));
    match workplace.remote()?.request(&request, &mut |reply| terminal.show(reply)) {
        Err(Error::Io { source, .. })
            if matches!(source.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded) =>
        {
            terminal.say("scanning the disk, because there is no room for an index");
            scan(&search, &workplace, terminal)
        }
        other => other,
    }
}

/// Only this process can read its standard input and its pipes, and an index is of no use to a
/// search that stays outside it.
fn needs_daemon(search: &Search, workplace: &Workplace) -> bool {
    let is_private = |path: &Path| {
        let is_special =
            path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir());
        path == "-"
            || is_special
            || ["/dev/fd", "/dev/stdin", "/proc"].iter().any(|own| path.starts_with(own))
    };
    let meets_root =
        |path: &Path| path.starts_with(&workplace.root) || workplace.root.starts_with(path);
    let mut paths = search.files.paths.iter().map(|path| as_path(path));
    let is_inside = match search.files.paths[..] {
        [] => meets_root(&workplace.here),
        _ => {
            !paths.clone().any(is_private)
                && paths.any(|path| path.canonicalize().is_ok_and(|path| meets_root(&path)))
        }
    };
    is_inside && workplace.may_index()
}

fn scan(search: &Search, workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let is_pipe = search.files.paths == [b"-"];
    let settings = if is_pipe { Settings::default() } else { Settings::load(&workplace.root)? };
    print_search(search, (None, Arc::new(settings)), &Cancel::default(), terminal)
}
