//! `strdb query`: reads ripgrep's command line, and has the search run where it can be.

mod draft;
mod errands;
mod flags;
mod parser;
mod patterns;

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use draft::Draft;
pub use errands::Errand;
pub use parser::{Usage, read};
use strdb::internal::base::{Cancel, Note, Settings, as_path, is_descriptor};
use strdb::internal::daemons::{Outcome, roots};
use strdb::internal::protocol::Request;
use strdb::internal::query::options::{Search, Sort};
use strdb::internal::query::{Joiner, Output, print_search};
use strdb::internal::system::path::Canonical;
use strdb::{Error, Result};

use crate::terminal::{Terminal, pass_on};
use crate::workplace::{Reach, Workplace, here};

pub fn run(words: Vec<OsString>, terminal: &mut Terminal) -> Result<u8> {
    let (draft, config) = parser::parse(words, terminal)?;
    carry_out(draft, terminal)
        .map_err(|error| config.and_then(|config| config.fault()).unwrap_or(error))
}

fn carry_out(draft: Draft, terminal: &mut Terminal) -> Result<u8> {
    if let Some(errand) = draft.errand {
        return errand.run(&draft.search, terminal);
    }
    let named_root = draft.root.clone();
    let here = match here() {
        Ok(here) => here,
        Err(gone) => {
            let search = draft.finish(Path::new("."), terminal)?;
            let Some(first) = search.files.paths.first().map(|path| as_path(path)) else {
                return Err(gone);
            };
            if first != "-" && search.format.has_own_notes() {
                terminal.say("scanning the disk, because the working directory is gone");
            }
            let root = named_root.unwrap_or_else(|| roots::find_root(first));
            return scan(&search, &root, terminal);
        }
    };
    let workplace = Workplace::find(named_root.as_deref())?;
    search(&draft.finish(&here, terminal)?, workplace, terminal)
}

/// Has the search run for each root that it reaches into, and returns its exit code.
pub fn search(search: &Search, workplace: Workplace, output: &mut dyn Output) -> Result<u8> {
    let mut parts = parts(search, &workplace);
    let own_root = workplace.root.clone();
    // Another project is given no index merely for being named.
    let search_in = |search: &Search, workplace: Workplace, output: &mut dyn Output| {
        let may_ask = workplace.root == own_root || roots::is_indexed(&workplace.root);
        if may_ask {
            answer(search, workplace, output)
        } else {
            scan(search, &workplace.root, output)
        }
    };
    if parts.len() <= 1 {
        return search_in(search, parts.pop().map_or(workplace, |(own, _)| own), output);
    }
    let (mut joiner, maps_files) = (Joiner::new(search, output), search.maps_files());
    for (workplace, paths) in parts {
        let mut part = Search { is_part: true, ..search.clone() };
        (part.files.paths, part.reading.mmap) = (paths, Some(maps_files));
        // One project's settings have no bearing on the others.
        match settings_for(&part, &workplace.root) {
            Ok(_) => drop(search_in(&part, workplace, &mut joiner)?),
            Err(mistake) => joiner.fail(mistake.to_string())?,
        }
        if joiner.has_enough() {
            break;
        }
    }
    joiner.finish()
}

/// The search's paths, in runs that each go to one root: a path's own, if that is another
/// project or has an index. Empty where one order runs through all the paths, unless they have one root.
fn parts(search: &Search, own: &Workplace) -> Vec<(Workplace, Vec<Vec<u8>>)> {
    let mut parts = Vec::<(Workplace, Vec<_>)>::new();
    for path in search.files.paths.iter().filter(|_| !own.is_named) {
        let place = as_path(path).canonical().ok().filter(|_| path != b"-");
        let root = place.map_or_else(|| own.root.clone(), |place| root_of(place, own));
        match parts.last_mut() {
            Some((last, paths)) if last.root == root => paths.push(path.clone()),
            _ => parts.push((Workplace { root, is_named: false }, vec![path.clone()])),
        }
    }
    let is_in_turn = search.files.sort == Sort::Path && !search.files.sort_reversed;
    if is_in_turn || parts.len() == 1 { parts } else { Vec::new() }
}

/// The root whose index and settings a canonical `place` is searched with.
pub fn root_of(place: PathBuf, own: &Workplace) -> PathBuf {
    let is_root = |root: &Path| roots::is_project(root) || roots::is_indexed(root);
    let folder = match place.is_file() {
        _ if own.is_named || (place.starts_with(&own.root) && is_root(&own.root)) => None,
        true => place.parent().map(Path::to_owned),
        false => place.is_dir().then_some(place),
    };
    let root = folder.map(|folder| roots::find_root(&folder)).filter(|root| is_root(root));
    root.unwrap_or_else(|| own.root.clone())
}

fn answer(search: &Search, mut workplace: Workplace, output: &mut dyn Output) -> Result<u8> {
    let own_root = workplace.root.clone();
    if let Some(reach) = reach(search, &workplace) {
        if !workplace.is_named && !roots::is_indexed(&own_root) {
            workplace.root = roots::enclosing_root(&own_root).unwrap_or(&own_root).to_owned();
        }
        let request = Request::Search(Box::new(search.clone()));
        let outcome = match workplace.remote_for_query(reach) {
            Ok(remote) => remote.try_request(&request, &mut |reply| pass_on(reply, output))?,
            Err(cause) if workplace.root.is_dir() => Outcome::Unserved(cause),
            Err(error) => return Err(error),
        };
        match outcome {
            Outcome::Answered(code, _) => return Ok(code),
            Outcome::Unserved(cause) if search.format.has_own_notes() => {
                output.note(Note::Scanning { cause: cause.to_string() })?;
            }
            Outcome::Unserved(_) | Outcome::NoDaemon => {}
        }
    }
    scan(search, &own_root, output)
}

/// How much of the root the search reads; `None` if a daemon is of no use. Only this process can read
/// its standard input and its pipes, and an index does not help a search that stays outside it, or that
/// gives every file to a program.
fn reach(search: &Search, workplace: &Workplace) -> Option<Reach> {
    let (root, files) = (&workplace.root, &search.files);
    let is_own_business =
        |program: &Vec<u8>| search.reading.pre_globs.is_empty() || is_descriptor(as_path(program));
    if search.reading.pre.as_ref().is_some_and(is_own_business) {
        return None;
    }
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
            widest = widest.max(path.canonical().ok().and_then(|folder| of_folder(&folder)));
        } else if widest.is_none() && path.canonical().is_ok_and(|file| file.starts_with(root)) {
            widest = Some(Reach::Files);
        }
    }
    widest.filter(|_| workplace.may_index())
}

fn scan(search: &Search, root: &Path, output: &mut dyn Output) -> Result<u8> {
    let (settings, mistake) = settings_for(search, root)?;
    if let Some(mistake) = mistake.filter(|_| search.format.has_own_notes()) {
        output.note(Note::Quoted(mistake.to_string()))?;
    }
    print_search(search, (None, Arc::new(settings)), &Cancel::default(), output)
}

/// The settings to search under, and any mistake in them that the search can do without.
pub fn settings_for(search: &Search, root: &Path) -> Result<(Settings, Option<Error>)> {
    let is_pipe = search.files.paths == [b"-"];
    match if is_pipe { Ok(Settings::default()) } else { Settings::load(root) } {
        Ok(settings) => Ok((settings, None)),
        Err(mistake) => match Settings::salvage(root)
            .or_else(|| (!search.needs_encoding()).then(Settings::default))
        {
            Some(settings) => Ok((settings, Some(mistake))),
            None => Err(mistake),
        },
    }
}
