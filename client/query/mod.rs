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
    Cancel, Outcome, Request, Settings, as_path, is_descriptor, print_search, roots, type_list,
};

use crate::terminal::Terminal;
use crate::workplace::{Reach, Workplace, here};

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
            let root = named_root.unwrap_or_else(|| roots::find_root(first));
            return scan(&search, &root, terminal);
        }
    };
    let mut workplace = Workplace::find(named_root.as_deref())?;
    let search = draft.finish(&here, terminal)?;
    let own_root = workplace.root.clone();
    if let Some(reach) = reach(&search, &workplace) {
        if !workplace.is_named && !roots::is_indexed(&own_root) {
            workplace.root = roots::enclosing_root(&own_root).unwrap_or(&own_root).to_owned();
        }
        let request = Request::Search(Box::new(search.clone()));
        let outcome = match workplace.remote_for_query(reach) {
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
    scan(&search, &own_root, terminal)
}

/// How much of the root the search reads; `None` if a daemon is of no use. Only this process can read
/// its standard input and its pipes, and an index does not help a search that stays outside it.
fn reach(search: &Search, workplace: &Workplace) -> Option<Reach> {
    let (root, files) = (&workplace.root, &search.files);
    let of_folder = |folder: &Path| match root.starts_with(folder) && files.max_depth.is_none() {
        true => Some(Reach::Whole),
        false => (folder.starts_with(root) || root.starts_with(folder)).then_some(Reach::Part),
    };
    let mut widest =
        if files.paths.is_empty() { of_folder(as_path(&files.working_directory)) } else { None };
    for path in files.paths.iter().map(|path| as_path(path)) {
        let kind = path.metadata().map(|metadata| metadata.file_type()).ok();
        if path == "-"
            || kind.is_some_and(|kind| !kind.is_file() && !kind.is_dir())
            || is_descriptor(path)
        {
            return None;
        } else if kind.is_some_and(|kind| kind.is_dir()) {
            widest = widest.max(path.canonicalize().ok().and_then(|folder| of_folder(&folder)));
        } else if widest.is_none() && path.canonicalize().is_ok_and(|file| file.starts_with(root)) {
            widest = Some(Reach::Files);
        }
    }
    widest.filter(|_| workplace.may_index())
}

fn scan(search: &Search, root: &Path, terminal: &mut Terminal) -> Result<u8> {
    let is_pipe = search.files.paths == [b"-"];
    let settings = if is_pipe { Settings::default() } else { Settings::load(root)? };
    print_search(search, (None, Arc::new(settings)), &Cancel::default(), terminal)
}
