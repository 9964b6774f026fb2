//! `def`, `files` and `outline`.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::{Component, MAIN_SEPARATOR, Path, PathBuf};

use rayon::prelude::*;
use serde_json::{Value, json};
use strdb::internal::base::{AtPath, Cancel, Settings, as_bytes, as_path};
use strdb::internal::daemons::roots;
use strdb::internal::protocol::{Reply, Request};
use strdb::internal::query::{files_on_disk, may_be_source, outline};
use strdb::internal::report::outline_rows;
use strdb::internal::system::path::{Canonical, native};
use strdb::{Definition, DefinitionsQuery, Error, FilesQuery, Result, Symbol};

use crate::arguments::{Def, Files, Outline};
use crate::terminal::{Terminal, explain_scan, wants_color};
use crate::workplace::{Reach, Workplace, here};

/// How many files are outlined side by side before any of them is printed.
const FILES_AT_A_TIME: usize = 256;

pub fn def(arguments: Def, mut workplace: Workplace, terminal: &mut Terminal) -> Result<u8> {
    let paths: Vec<_> =
        arguments.paths.iter().map(|path| path.canonical().at(path)).collect::<Result<_>>()?;
    let is_elsewhere =
        |path: &PathBuf| roots::is_too_wide(&workplace.root) || !path.starts_with(&workplace.root);
    let mut reach = if paths.is_empty() || paths.iter().any(|path| path.is_dir()) {
        Reach::Whole
    } else {
        Reach::Files
    };
    if let Some(first) =
        paths.first().filter(|_| !workplace.is_named && paths.iter().all(is_elsewhere))
    {
        // Another project is given no index merely for being named.
        workplace.root =
            roots::find_root(first.ancestors().find(|own| own.is_dir()).unwrap_or(first));
        reach = Reach::Files;
    }
    let query =
        DefinitionsQuery::new(&arguments.name).fuzzy(arguments.fuzzy).limit(arguments.limit);
    let query = paths
        .iter()
        .fold(query, |query, path| query.path(path.strip_prefix(&workplace.root).unwrap_or(path)));
    let (shown, colors) = (Shown::new(&workplace), Colors::new());
    let line = |found: &Definition| match (shown.path(found.path()), arguments.json) {
        (path, true) => format!("{}\n", as_json(&path, &found.symbol)).into_bytes(),
        (path, false) => {
            let place = [colors.path(&path), colors.line(found.symbol.line)].join(&b':');
            [&place[..], b":", &found.text, b"\n"].concat()
        }
    };
    let lines = |reply: &Reply| match reply {
        Reply::Definitions(found) => Some(found.iter().flat_map(line).collect()),
        _ => None,
    };
    let code = list(&Request::Definitions(query), (&workplace, reach), lines, terminal)?;
    if code == 1 && !arguments.fuzzy && std::io::stderr().is_terminal() {
        terminal.say(&format!(
            "nothing defines `{}`; try --fuzzy, or the bare name of an inherited member",
            arguments.name
        ));
    }
    Ok(code)
}

pub fn files(arguments: Files, workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let (query, shown) = (
        FilesQuery::fuzzy(arguments.words.join(" ").replace(MAIN_SEPARATOR, "/"))
            .limit(arguments.limit),
        Shown::new(workplace),
    );
    let lines = |reply: &Reply| match reply {
        Reply::Files(found) => Some(
            found
                .iter()
                .flat_map(|file| [&*native(&as_bytes(&shown.path(file.path()))), b"\n"].concat())
                .collect(),
        ),
        _ => None,
    };
    list(&Request::Files(query), (workplace, Reach::Whole), lines, terminal)
}

/// Prints the `lines` of each reply that has results, and says if the limit cut them.
fn list(
    request: &Request,
    (workplace, reach): (&Workplace, Reach),
    lines: impl Fn(&Reply) -> Option<Vec<u8>>,
    terminal: &mut Terminal,
) -> Result<u8> {
    if roots::is_too_wide(&workplace.root) {
        workplace.check_may_index()?;
    }
    let mut show = |reply| match (lines(&reply), reply) {
        (Some(text), _) => terminal.print(&text),
        (None, Reply::Truncated) => {
            terminal.show(Reply::Note("there are more; --limit 0 lists all".into()))
        }
        (None, other) => terminal.show(other),
    };
    workplace.remote_for_query(reach)?.request_or_scan(request, &mut show, explain_scan)
}

/// This needs no index, and so no daemon.
pub fn outlines(arguments: Outline, workplace: &Workplace, terminal: &mut Terminal) -> Result<u8> {
    let (settings, here) = (Settings::load(&workplace.root)?, here()?);
    let named = Vec::from_iter(arguments.paths.into_iter().map(OsString::into_encoded_bytes));
    if named.iter().any(|path| path == b"-") {
        return Err(Error::Invalid(
            "`outline` reads no standard input, since a file's name tells its language".into(),
        ));
    }
    let (mut files, errors) = files_on_disk(&here, &named, &Cancel::default())?;
    let is_named = foldhash::HashSet::from_iter(&named);
    files.retain(|path| is_named.contains(path) || may_be_source(path, &settings));
    errors.iter().for_each(|error| terminal.say(error));
    let (mut has_printed, mut has_failed, colors) = (false, !errors.is_empty(), Colors::new());
    for part in files.chunks(FILES_AT_A_TIME) {
        let all: Vec<_> = part.par_iter().map(|path| outline(as_path(path), &settings)).collect();
        for (path, symbols) in part.iter().zip(all) {
            match symbols {
                Ok(symbols) if symbols.is_empty() => {}
                Ok(symbols) if arguments.json => {
                    let lines = symbols
                        .iter()
                        .map(|symbol| format!("{}\n", as_json(as_path(path), symbol)));
                    terminal.print(lines.collect::<String>().as_bytes())?;
                }
                Ok(symbols) => {
                    let gap: &[u8] =
                        if std::mem::replace(&mut has_printed, true) { b"\n" } else { b"" };
                    terminal.print(
                        &[gap, &colors.path(as_path(path)), b"\n", nested(&symbols).as_bytes()]
                            .concat(),
                    )?;
                }
                // A program with no extension was only a guess at a script.
                Err(Error::Invalid(_))
                    if !is_named.contains(path) && as_path(path).extension().is_none() => {}
                Err(error) => {
                    has_failed |= !matches!(error, Error::Invalid(_));
                    terminal.say(&error.to_string());
                }
            }
        }
    }
    // An empty outline is an answer too.
    Ok(if has_failed { 2 } else { u8::from(files.is_empty()) })
}

fn nested(symbols: &[Symbol]) -> String {
    outline_rows(symbols).iter().map(|[lines, label]| format!("{lines:>11}  {label}\n")).collect()
}

fn as_json(path: &Path, symbol: &Symbol) -> Value {
    json!({
        "path": String::from_utf8_lossy(&native(&as_bytes(path))),
        "name": symbol.name,
        "kind": symbol.kind,
        "container": symbol.container,
        "line": symbol.line,
        "start_line": symbol.start_line,
        "end_line": symbol.end_line,
    })
}

/// Makes a root's paths lead from the working directory, where that is in the root.
struct Shown<'a> {
    root: &'a Path,
    here: Option<PathBuf>,
}

impl<'a> Shown<'a> {
    fn new(workplace: &'a Workplace) -> Self {
        Self { root: &workplace.root, here: here().ok() }
    }

    fn path(&self, within_root: &Path) -> PathBuf {
        let whole = self.root.join(within_root);
        let is_near = |here: &&PathBuf| {
            whole.starts_with(here) || (here.starts_with(self.root) && whole.starts_with(self.root))
        };
        let Some(here) = self.here.as_ref().filter(is_near) else { return whole };
        let shared = here.components().zip(whole.components()).take_while(|(a, b)| a == b).count();
        here.components()
            .skip(shared)
            .map(|_| Component::ParentDir)
            .chain(whole.components().skip(shared))
            .collect()
    }
}

/// ripgrep's colours, on a terminal.
struct Colors(bool);

impl Colors {
    fn new() -> Self {
        Self(wants_color())
    }

    fn path(&self, path: &Path) -> Vec<u8> {
        self.painted(b"\x1b[35m", &native(&as_bytes(path)))
    }

    fn line(&self, number: u32) -> Vec<u8> {
        self.painted(b"\x1b[32m", number.to_string().as_bytes())
    }

    fn painted(&self, color: &[u8], text: &[u8]) -> Vec<u8> {
        if self.0 { [color, text, b"\x1b[0m"].concat() } else { text.to_vec() }
    }
}
