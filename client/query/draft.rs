//! A search while its flags are being read, and the defaults that depend on all of them.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Component, Path, PathBuf};
use std::process::Command;

use strdb::internal::base::{AtPath, Environment, GivenFile, as_bytes, as_path};
use strdb::internal::index::GlobalSource;
use strdb::internal::query::options::{Hyperlinks, Mode, Search};
use strdb::{Error, Result};

use super::errands::Errand;
use super::patterns::Patterns;
use crate::terminal::{Terminal, wants_color};

pub enum PatternSource {
    Given(String),
    File(PathBuf),
}

/// `None` means that no flag has said.
#[derive(Default)]
pub struct Draft {
    pub search: Search,
    pub root: Option<PathBuf>,
    pub patterns: Vec<PatternSource>,
    pub positionals: Vec<OsString>,
    pub color: Option<bool>,
    pub heading: Option<bool>,
    pub with_filename: Option<bool>,
    pub line_number: Option<bool>,
    pub column: Option<bool>,
    pub line_buffered: Option<bool>,
    /// Before, after, and both. The first two win, in whatever order they come.
    pub context: [Option<usize>; 3],
    pub unrestricted: u8,
    pub errand: Option<Errand>,
    pub no_config: bool,
    pub no_ignore_files: bool,
    pub hyperlink_format: Option<String>,
    pub hostname_bin: Option<PathBuf>,
    /// These two are of `strdb replace`.
    pub writes: bool,
    pub preserves_case: bool,
}

impl Draft {
    pub fn new() -> Self {
        let mut draft = Self::default();
        let format = &mut draft.search.format;
        format.context_separator = Some(b"--".into());
        (format.field_match_separator, format.field_context_separator) = (b":".into(), b"-".into());
        draft
    }

    /// As in ripgrep, the last mode wins.
    pub fn set_mode(&mut self, mode: Mode) {
        self.search.format.mode = mode;
        self.errand.take_if(|errand| !matches!(errand, Errand::Pcre2Version));
    }

    pub fn set_context(&mut self, side: usize, lines: usize) {
        (self.context[side], self.search.reading.passthru) = (Some(lines), false);
    }

    pub fn set_no_ignore(&mut self, on: bool) {
        let flags = &mut self.search.files.ignore;
        (flags.no_ignore_dot, flags.no_ignore_exclude, flags.no_ignore_global) = (on, on, on);
        (flags.no_ignore_parent, flags.no_ignore_vcs) = (on, on);
    }

    pub fn finish(mut self, here: &Path, terminal: &mut Terminal) -> Result<Search> {
        let color = self.color.unwrap_or_else(wants_color);
        let takes_stdin = self.read_patterns()?;
        let Search { files, reading, format, .. } = &mut self.search;
        files.working_directory = as_bytes(here).to_vec();
        files.paths = self.positionals.into_iter().map(for_any_process).collect();
        if takes_stdin && files.paths.iter().any(|path| path == b"-") {
            return Err(Error::Invalid(
                "standard input cannot be both the patterns and the text".into(),
            ));
        } else if files.paths.is_empty()
            && !takes_stdin
            && format.mode != Mode::Files
            && grep_cli::is_readable_stdin()
        {
            files.paths.push(b"-".into());
        }
        if self.no_ignore_files {
            files.ignore_files.clear();
        }
        for file in std::mem::take(&mut files.ignore_files) {
            let path = as_path(&file.path);
            match GivenFile::read(path) {
                Ok(read) => files.ignore_files.push(read),
                Err(error) if error.kind() == io::ErrorKind::FileTooLarge => {
                    return Err(error).at(path);
                }
                // As in ripgrep, the search goes on without a file that cannot be read.
                Err(_) if format.no_messages || format.no_ignore_messages => {}
                Err(source) => terminal.say(&Error::Io { path: path.into(), source }.to_string()),
            }
        }
        files.global_ignore = Some(GlobalSource::of_this_process().read(here));
        files.output_file = strdb::internal::system::fs::output_file();
        let [before, after, both] = self.context;
        (reading.before_context, reading.after_context) =
            (before.or(both).unwrap_or(0), after.or(both).unwrap_or(0));

        format.mode = match format.mode {
            Mode::CountMatches if reading.invert_match => Mode::Count,
            Mode::Count if format.only_matching => Mode::CountMatches,
            mode => mode,
        };
        let is_terminal = io::stdout().is_terminal();
        let is_one_file =
            matches!(&files.paths[..], [only] if only == b"-" || !as_path(only).is_dir());
        format.color = color;
        format.stats |= format.mode == Mode::Json;
        format.column = self.column.unwrap_or(format.vimgrep);
        format.heading = self.heading.unwrap_or(is_terminal) && !format.vimgrep;
        format.with_filename = self.with_filename.unwrap_or(format.vimgrep || !is_one_file);
        // Files are read so fast that to hand on each line by itself would only slow a search.
        let may_wait =
            is_one_file || reading.pre.is_some() || files.paths.iter().any(|path| path == b"-");
        format.line_buffered = self.line_buffered.unwrap_or(is_terminal) && may_wait;
        format.line_number = match format.mode {
            Mode::Json => self.line_number.unwrap_or(true),
            Mode::Lines => self.line_number.unwrap_or(
                (is_terminal && files.paths != [b"-"]) || format.column || format.vimgrep,
            ),
            _ => false,
        };
        // An editor may show standard error among the results, and knows only ripgrep's lines.
        format.no_own_notes = terminal.is_ripgrep && !io::stderr().is_terminal();
        format.hyperlinks = self.hyperlink_format.filter(|_| color).map(|format| Hyperlinks {
            format,
            host: host(self.hostname_bin.as_deref()),
            wsl_prefix: std::env::var("WSL_DISTRO_NAME").ok().map(|name| format!("wsl$/{name}")),
        });
        if reading.search_zip {
            self.search.environment = Environment::of_this_process(here);
        } else if reading.pre.is_some() {
            self.search.environment = Environment::of_this_process(here).with_umask();
        }
        Ok(self.search)
    }

    /// Returns whether patterns came from standard input.
    fn read_patterns(&mut self) -> Result<bool> {
        if self.search.format.mode == Mode::Files {
            return Ok(false);
        } else if self.patterns.is_empty() {
            if self.positionals.is_empty() {
                return Err(Error::Invalid(
                    "a search requires at least one pattern; see --help".into(),
                ));
            }
            let pattern = self.positionals.remove(0);
            let pattern = grep_cli::pattern_from_os(&pattern)
                .map_err(|error| Error::Invalid(error.to_string()))?;
            self.patterns.push(PatternSource::Given(pattern.into()));
        }
        let (mut all, mut takes_stdin) = (Patterns::default(), false);
        for source in self.patterns.drain(..) {
            match source {
                PatternSource::Given(pattern) => all.add(&pattern)?,
                PatternSource::File(path) if path == Path::new("-") => {
                    all.read(Path::new("standard input"), io::stdin().lock())?;
                    takes_stdin = true;
                }
                PatternSource::File(path) => all.read(&path, File::open(&path).at(&path)?)?,
            }
        }
        self.search.pattern.alternatives = all.distinct;
        Ok(takes_stdin)
    }
}

/// What `program` prints; or as in ripgrep, if that is nothing or it fails, the system's name.
fn host(program: Option<&Path>) -> Option<String> {
    let output = program.and_then(|program| Command::new(program).output().ok());
    let printed = output
        .filter(|own| own.status.success())
        .and_then(|own| String::from_utf8(own.stdout).ok());
    let name = printed.map(|text| text.trim().to_owned()).filter(|name| !name.is_empty());
    name.or_else(|| grep_cli::hostname().ok()?.into_string().ok())
}

/// The bytes of a path. One such as `C:src` starts at a folder that only this process knows, and is made absolute.
fn for_any_process(path: OsString) -> Vec<u8> {
    let own = Path::new(&path);
    let has_only_drive =
        matches!(own.components().next(), Some(Component::Prefix(_))) && !own.has_root();
    let absolute = has_only_drive.then(|| std::path::absolute(own).ok()).flatten();
    absolute.map_or(path, Into::into).into_encoded_bytes()
}
