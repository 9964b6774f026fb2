//! `strdb replace`: a search names the files, and this process reads each, and shows or writes its new text.

mod file;

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use strdb::internal::base::{Cancel, Note, Settings, as_bytes, as_path, printable};
use strdb::internal::query::options::{Mode, Search};
use strdb::internal::query::replace::{Decoded, Replacement, Replacer, apply, unified};
use strdb::internal::query::{Output, Progress};
use strdb::{Error, Result};

use crate::query::{self, Usage};
use crate::terminal::Terminal;
use crate::workplace::{Workplace, here};
use file::Original;

pub fn run(words: Vec<OsString>, terminal: &mut Terminal) -> Result<u8> {
    let mut draft = query::read(&words, Usage::Replace)?;
    let place = usize::from(draft.patterns.is_empty());
    if draft.positionals.len() <= place {
        return Err(Error::Invalid("a pattern and its replacement are needed; see --help".into()));
    }
    let text = draft.positionals.remove(place).into_string();
    let text = text.map_err(|_| Error::Invalid("the replacement is not UTF-8".into()))?;
    let replacement = Replacement { text, has_groups: true, preserves_case: draft.preserves_case };
    let (here, workplace, writes) =
        (here()?, Workplace::find(draft.root.as_deref())?, draft.writes);
    // With no path, the working directory is meant even if standard input is a pipe.
    let names_no_path = draft.positionals.len() == place;
    let mut search = draft.finish(&here, terminal)?;
    search.files.paths.retain(|_| !names_no_path);
    if search.files.paths.iter().any(|path| path == b"-") {
        return Err(Error::Invalid("only files can be changed, and not standard input".into()));
    }
    let replacer = Replacer::new(&search.pattern, replacement, &Cancel::default())?;
    let has_color = search.format.color;
    search.pattern = replacer.pattern_for_files();
    search.format = Default::default();
    (search.format.mode, search.format.with_filename, search.format.null) =
        (Mode::FilesWithMatches, true, true);

    let mut listing = Listing { paths: Vec::new(), terminal };
    let has_failed = query::search(&search, workplace.clone(), &mut listing)? == 2;
    let Listing { paths, terminal } = listing;
    let mut job =
        Job { search, replacer, workplace, here, writes, has_color, done: Done::default() };
    let mut failures = 0;
    for path in paths.split(|&byte| byte == 0).filter(|path| !path.is_empty()).map(as_path) {
        match job.change(path, terminal) {
            Ok(()) => {}
            Err(error @ Error::Output(_)) => return Err(error),
            Err(cause) => {
                terminal.say(&format!("{} was left as it is: {cause}", printable(path)));
                failures += 1;
            }
        }
    }
    job.sum_up(terminal)?;
    Ok(if has_failed || failures > 0 { 2 } else { u8::from(job.done.places == 0) })
}

/// Keeps a search's results, and shows all else that it says.
struct Listing<'t> {
    paths: Vec<u8>,
    terminal: &'t mut Terminal,
}

impl Output for Listing<'_> {
    fn write(&mut self, bytes: Vec<u8>) -> Result<()> {
        self.paths.extend(bytes);
        Ok(())
    }

    fn note(&mut self, note: Note) -> Result<()> {
        self.terminal.note(note)
    }

    fn explain(&mut self, json: String) -> Result<()> {
        self.terminal.explain(json)
    }

    fn progress(&mut self, progress: Progress) -> Result<()> {
        self.terminal.progress(progress)
    }
}

struct Job {
    search: Search,
    replacer: Replacer,
    workplace: Workplace,
    here: PathBuf,
    writes: bool,
    has_color: bool,
    done: Done,
}

#[derive(Default)]
struct Done {
    places: usize,
    files: usize,
    /// Links give one file several names, and it must be changed only once.
    paths: HashSet<PathBuf>,
    linked: HashSet<file::Identity>,
    /// By root.
    settings: HashMap<PathBuf, Arc<Settings>>,
}

impl Job {
    fn change(&mut self, path: &Path, terminal: &mut Terminal) -> Result<()> {
        let old = Original::read(path).map_err(cause)?;
        let is_written_already =
            self.writes && old.shared_identity().is_some_and(|own| !self.done.linked.insert(own));
        if is_written_already || !self.done.paths.insert(old.path.clone()) {
            return Ok(());
        }
        let settings = self.settings_of(&old.path)?;
        let Some(decoded) = Decoded::new(&old.bytes, &self.search.reading.encoding, &settings)
        else {
            terminal.say(&format!("{} is binary, and is left alone", printable(path)));
            return Ok(());
        };
        let mut edits = self.replacer.edits(&decoded.text)?;
        edits.retain(|edit| edit.text != decoded.text[edit.range.clone()]);
        if edits.is_empty() {
            return Ok(());
        }
        let new = decoded.edited(&edits).map_err(cause)?;
        let name = as_bytes(old.path.strip_prefix(&self.here).unwrap_or(path));
        if self.writes {
            old.replace_with(&new).map_err(cause)?;
        } else if io::stdout().is_terminal() {
            let lines =
                unified(&name, [&decoded.text, &apply(&decoded.text, &edits)], &Cancel::default())?;
            self.print(lines.iter().map(|line| readable(line)), terminal)?;
        } else {
            self.print(
                unified(&name, [&old.bytes, &new], &Cancel::default())?.into_iter(),
                terminal,
            )?;
        }
        (self.done.places, self.done.files) = (self.done.places + edits.len(), self.done.files + 1);
        Ok(())
    }

    /// Those under which the search read the file.
    fn settings_of(&mut self, file: &Path) -> Result<Arc<Settings>> {
        let root = query::root_of(file.to_owned(), &self.workplace);
        if let Some(known) = self.done.settings.get(&root) {
            return Ok(known.clone());
        }
        let settings = query::settings_for(&self.search, &root)?.0;
        Ok(self.done.settings.entry(root).or_insert(settings.into()).clone())
    }

    fn print(&self, lines: impl Iterator<Item = Vec<u8>>, terminal: &mut Terminal) -> Result<()> {
        let painted = |(at, line): (usize, Vec<u8>)| {
            let color: &[u8] = match line[0] {
                _ if !self.has_color => return line,
                _ if at < 2 => b"\x1b[1m",
                b'-' => b"\x1b[31m",
                b'+' => b"\x1b[32m",
                b'@' => b"\x1b[36m",
                _ => return line,
            };
            [color, &line[..line.len() - 1], b"\x1b[0m\n"].concat()
        };
        terminal.print(&Vec::from_iter(lines.enumerate().flat_map(painted)))
    }

    fn sum_up(&self, terminal: &mut Terminal) -> Result<()> {
        let counted = |count, what| format!("{count} {what}{}", if count == 1 { "" } else { "s" });
        let both = format!(
            "{} in {}",
            counted(self.done.places, "place"),
            counted(self.done.files, "file")
        );
        match self.done.places {
            0 => terminal.say("nothing was changed"),
            _ if self.writes => terminal.print(format!("Replaced {both}\n").as_bytes())?,
            _ => terminal.say(&format!("--write would replace {both}")),
        }
        Ok(())
    }
}

fn cause(error: impl ToString) -> Error {
    Error::Invalid(error.to_string())
}

/// A line of a diff with nothing in it that could drive a terminal.
fn readable(line: &[u8]) -> Vec<u8> {
    let line = String::from_utf8_lossy(line);
    let shown =
        |c: char| if c.is_control() && c != '\t' { c.escape_debug().to_string() } else { c.into() };
    line.trim_end_matches(['\r', '\n'])
        .chars()
        .map(shown)
        .chain(["\n".into()])
        .collect::<String>()
        .into()
}
