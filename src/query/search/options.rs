//! A search, with every default resolved.
#![allow(missing_docs, reason = "a field without a comment is ripgrep's flag of the same name")]

use serde::{Deserialize, Serialize};

use crate::given::{Environment, GivenFile};
pub use crate::index::rules::IgnoreFlags;
use crate::paths::as_path;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Search {
    pub pattern: Pattern,
    pub files: Selection,
    pub reading: ReadOptions,
    pub format: Format,
    pub threads: Option<usize>,
    pub explain: bool,
    /// Whether this is one of several searches that a [`Joiner`](super::joiner::Joiner) makes one.
    pub is_part: bool,
    /// For the programs that the search runs.
    pub environment: Environment,
}

/// What to look for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pattern {
    /// Any of these.
    pub alternatives: Vec<String>,
    pub fixed_strings: bool,
    pub case: Case,
    pub boundary: Boundary,
    pub no_unicode: bool,
    pub multiline: bool,
    pub multiline_dotall: bool,
    pub line_end: LineEnd,
    pub regex_size_limit: Option<u64>,
    pub dfa_size_limit: Option<u64>,
    pub engine: EngineChoice,
}

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum EngineChoice {
    #[default]
    Default,
    Pcre2,
    /// PCRE2, for a pattern that the default engine refuses.
    Auto,
}

/// Whether a letter matches its other case.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
pub enum Case {
    /// It does not.
    #[default]
    Sensitive,
    /// It does.
    Insensitive,
    /// It does unless the pattern holds a capital.
    Smart,
}

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Boundary {
    #[default]
    None,
    Word,
    Line,
}

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum LineEnd {
    #[default]
    Newline,
    Crlf,
    Nul,
}

/// Which files to look in.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Selection {
    /// Absolute and canonical.
    pub working_directory: Vec<u8>,
    /// As typed, with `-` for standard input. With none, the working directory is searched.
    pub paths: Vec<Vec<u8>>,
    pub globs: Vec<String>,
    pub iglobs: Vec<String>,
    pub glob_case_insensitive: bool,
    pub types: Vec<TypeChange>,
    pub hidden: bool,
    pub ignore: IgnoreFlags,
    pub ignore_files: Vec<GivenFile>,
    /// The text of git's global ignore file. Without it, the rules that the index has apply.
    pub global_ignore: Option<Vec<u8>>,
    pub follow: bool,
    pub one_file_system: bool,
    pub max_depth: Option<usize>,
    pub max_filesize: Option<u64>,
    pub sort: Sort,
    pub sort_reversed: bool,
    /// Whether paths are given with slashes, and not as the system writes them.
    pub keeps_slashes: bool,
    /// The device and inode of the file that the results go to, which is not searched.
    pub output_file: Option<(u64, u64)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeChange {
    Select(String),
    Negate(String),
    Add(String),
    Clear(String),
}

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Sort {
    #[default]
    Path,
    Modified,
    Accessed,
    Created,
}

/// How to go through one file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ReadOptions {
    pub binary: BinaryMode,
    pub encoding: Decoding,
    pub search_zip: bool,
    pub pre: Option<Vec<u8>>,
    pub pre_globs: Vec<String>,
    /// Whether to look for NUL bytes as ripgrep does in a file that it has mapped. By default it
    /// maps files when it is given ten or fewer and no folder.
    pub mmap: Option<bool>,
    pub invert_match: bool,
    pub before_context: usize,
    pub after_context: usize,
    pub passthru: bool,
    pub max_count: Option<u64>,
    pub stop_on_nonmatch: bool,
}

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum BinaryMode {
    /// Skip a binary file unless it was named.
    #[default]
    Skip,
    /// Say that it matches.
    Report,
    Text,
}

#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub enum Decoding {
    /// By the byte-order mark, or else the `encoding` setting.
    #[default]
    Auto,
    None,
    Label(String),
}

/// How to print.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Format {
    pub mode: Mode,
    pub quiet: bool,
    pub stats: bool,
    pub color: bool,
    pub colors: Vec<String>,
    pub heading: bool,
    pub with_filename: bool,
    pub line_number: bool,
    pub column: bool,
    pub byte_offset: bool,
    pub only_matching: bool,
    pub vimgrep: bool,
    pub replace: Option<Vec<u8>>,
    pub max_columns: Option<u64>,
    pub max_columns_preview: bool,
    pub trim: bool,
    pub include_zero: bool,
    pub null: bool,
    pub path_separator: Option<u8>,
    pub context_separator: Option<Vec<u8>>,
    pub field_match_separator: Vec<u8>,
    pub field_context_separator: Vec<u8>,
    pub line_buffered: bool,
    pub no_messages: bool,
    pub no_ignore_messages: bool,
    /// Whether to leave out the notes that ripgrep has not.
    pub no_own_notes: bool,
    pub hyperlinks: Option<Hyperlinks>,
    /// Whether to say which function each match lies in.
    pub show_function: bool,
}

/// `--hyperlink-format`, and what its variables stand for on the asker's side.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hyperlinks {
    pub format: String,
    pub host: Option<String>,
    pub wsl_prefix: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Mode {
    #[default]
    Lines,
    Json,
    Count,
    CountMatches,
    FilesWithMatches,
    FilesWithoutMatch,
    Files,
}

impl Search {
    /// Whether the `encoding` in strdb.toml bears on it.
    pub fn needs_encoding(&self) -> bool {
        self.format.mode != Mode::Files && self.reading.encoding == Decoding::Auto
    }

    /// Whether ripgrep would map the files into memory, as it does when it is given a few and nothing else.
    pub fn maps_files(&self) -> bool {
        const MOST_MAPPED: usize = 10;
        let Selection { paths, working_directory, .. } = &self.files;
        let is_file = |path: &Vec<u8>| as_path(working_directory).join(as_path(path)).is_file();
        let are_few_files =
            || (1..=MOST_MAPPED).contains(&paths.len()) && paths.iter().all(is_file);
        self.reading.mmap.unwrap_or_else(are_few_files)
    }

    /// The line that goes between the lines of two files, if any, and its ending.
    pub(super) fn file_separator(&self) -> Option<(&[u8], &'static [u8])> {
        let Search { format, reading, .. } = self;
        let line = match format.heading {
            _ if format.mode != Mode::Lines || format.quiet => None,
            true => Some(&[][..]),
            false => format.context_separator.as_deref().filter(|_| reading.has_context()),
        };
        line.zip(Some(match self.pattern.line_end {
            LineEnd::Newline => &b"\n"[..],
            LineEnd::Crlf => b"\r\n",
            LineEnd::Nul => b"\0",
        }))
    }

    /// Whether nothing can match, so that ripgrep does not even begin.
    pub(super) fn is_idle(&self) -> bool {
        let has_no_pattern = self.pattern.alternatives.is_empty() && !self.reading.invert_match;
        self.format.mode != Mode::Files && (has_no_pattern || self.reading.max_count == Some(0))
    }
}

impl ReadOptions {
    pub(super) fn has_context(&self) -> bool {
        !self.passthru && (self.before_context > 0 || self.after_context > 0)
    }
}

impl Format {
    pub(super) fn stops_at_first_match(&self) -> bool {
        self.quiet && !self.stats
    }

    /// Whether to say what ripgrep would not.
    pub fn has_own_notes(&self) -> bool {
        !self.no_messages && !self.no_own_notes
    }

    /// Whether a file without a match shows in the results.
    pub(super) fn shows_every_file(&self) -> bool {
        match self.mode {
            Mode::Files | Mode::FilesWithoutMatch => true,
            Mode::Count | Mode::CountMatches => self.include_zero,
            _ => false,
        }
    }
}
