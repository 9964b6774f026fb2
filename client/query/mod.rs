//! `strdb query`: reads ripgrep's command line, and has the search run where it can be.

mod draft;
mod flags;
mod parser;

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

pub use parser::describe;
use strdb::Result;
use strdb::internal::options::Search;
use strdb::internal::{
    Cancel, Outcome, Request, Settings, as_path, find_root, is_descriptor, print_search, type_list,
};

use crate::terminal::Terminal;
use crate::workplace::{Workplace, here};

pub fn run(words: Vec<OsString>, terminal: &mut Terminal) -> Result<u8> {
    let draft = parser::parse(words, terminal)?;
    if draft.lists_types {
        let list = type_list(&draft.search.files.types)?;
        return terminal.print(list.as_bytes()).map(|()| list.is_empty().into());
    }
    let named_root = draft.root.clone();
    let here = match here() {
        Ok(here) => here,
        Err(gone) => {
            let search = draft.finish(Path::new("."), terminal)?;
            let Some(first) = search.files.paths.first().map(|path| as_path(path)) else {
                return Err(gone);
            };
            if first != "-" && !search.format.no_messages {
                terminal.say("scanning the disk, because the working directory is gone");
            }
            let root = named_root.unwrap_or_else(|| find_root(first));
            return scan(&search, &root, terminal);
        }
    };
    let workplace = Workplace::find(named_root.as_deref())?;
    let search = draft.finish(&here, terminal)?;
    if needs_daemon(&search, &workplace) {
        let request = Request::Search(Box::new(search.clone()));
        let outcome = match workplace.remote() {
            Ok(remote) => remote.try_request(&request, &mut |reply| terminal.show(reply))?,
            Err(cause) if workplace.root.is_dir() => Outcome::Unserved(cause),
            Err(error) => return Err(error),
        };
        match outcome {
            Outcome::Answered(code, _) => return Ok(code),
            Outcome::Unserved(cause) if !search.format.no_messages => {
                terminal.say(&format!("scanning the disk, because {cause}"));
            }
            Outcome::Unserved(_) | Outcome::NoDaemon => {}
        }
    }
    scan(&search, &workplace.root, terminal)
}

/// Only this process can read its standard input and its pipes, and an index is of no use to a
/// search that stays outside it.
fn needs_daemon(search: &Search, workplace: &Workplace) -> bool {
    let is_private = |path: &Path| {
        let is_special =
            path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir());
        path == "-" || is_special || is_descriptor(path)
    };
    let meets_root =
        |path: &Path| path.starts_with(&workplace.root) || workplace.root.starts_with(path);
    let mut paths = search.files.paths.iter().map(|path| as_path(path));
    let is_inside = match search.files.paths[..] {
        [] => meets_root(as_path(&search.files.working_directory)),
        _ => {
            !paths.clone().any(is_private)
                && paths.any(|path| path.canonicalize().is_ok_and(|path| meets_root(&path)))
        }
    };
    is_inside && workplace.may_index()
}

fn scan(search: &Search, root: &Path, terminal: &mut Terminal) -> Result<u8> {
    let is_pipe = search.files.paths == [b"-"];
    let settings = if is_pipe { Settings::default() } else { Settings::load(root)? };
    print_search(search, (None, Arc::new(settings)), &Cancel::default(), terminal)
}
