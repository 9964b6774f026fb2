//! ripgrep's flags, and what each does to the search. A flag with no help is left out of `--help`.

use std::ffi::OsStr;

use clap_complete::Shell;
use grep_printer::HyperlinkFormat;
use strdb::internal::base::GivenFile;
use strdb::internal::query::options::{
    BinaryMode, Boundary, Case, Decoding, EngineChoice, LineEnd, Mode, Sort, TypeChange,
};

use super::draft::{Draft, PatternSource};
use super::errands::Errand;

type Outcome<T = ()> = Result<T, String>;

pub struct Flag {
    pub short: Option<char>,
    pub long: &'static str,
    /// The switch that takes this one back.
    pub opposite: Option<&'static str>,
    pub help: &'static str,
    pub action: Action,
}

pub enum Action {
    /// Told `false` for the opposite.
    Switch(fn(&mut Draft, bool)),
    Value(&'static str, fn(&mut Draft, &OsStr) -> Outcome),
}

/// `names` is like `-x long`, `long opposite` or `-x long opposite`.
const fn flag(names: &'static str, help: &'static str, action: Action) -> Flag {
    let (short, names) = match names.as_bytes() {
        [b'-', short, ..] => (Some(*short as char), names.split_at(3).1),
        _ => (None, names),
    };
    let mut end = 0;
    while end < names.len() && names.as_bytes()[end] != b' ' {
        end += 1;
    }
    let opposite = if end < names.len() { Some(names.split_at(end + 1).1) } else { None };
    Flag { short, long: names.split_at(end).0, opposite, help, action }
}

const fn switch(names: &'static str, help: &'static str, apply: fn(&mut Draft, bool)) -> Flag {
    flag(names, help, Action::Switch(apply))
}

const fn value(
    names: &'static str,
    name: &'static str,
    help: &'static str,
    apply: fn(&mut Draft, &OsStr) -> Outcome,
) -> Flag {
    flag(names, help, Action::Value(name, apply))
}

pub const FLAGS: [(&str, &[Flag]); 3] =
    [("Patterns", PATTERNS), ("Files", FILES), ("Output", OUTPUT)];

#[rustfmt::skip]
pub const REPLACING: &[Flag] = &[
    switch("write", "Change the files, in place of printing a diff", |d, _| d.writes = true),
    switch("preserve-case", "With old_name and new_word, also turn OldName into NewWord, and so on", |d, _| d.preserves_case = true),
];

/// The flags for patterns and files that make no sense where files are changed.
pub const ONLY_FOR_SEARCHING: [&str; 12] = [
    "invert-match",
    "null-data",
    "pcre2-version",
    "type-list",
    "text",
    "binary",
    "search-zip",
    "pre",
    "no-pre",
    "pre-glob",
    "mmap",
    "files",
];

#[rustfmt::skip]
const PATTERNS: &[Flag] = &[
    value("-e regexp", "PATTERN", "A pattern; may be repeated", |d, v| text(v).map(|p| d.patterns.push(PatternSource::Given(p)))),
    value("-f file", "FILE", "Patterns from FILE, one a line", |d, v| {
        d.patterns.push(PatternSource::File(v.into()));
        Ok(())
    }),
    switch("-F fixed-strings no-fixed-strings", "The pattern is plain text", |d, on| d.search.pattern.fixed_strings = on),
    switch("-i ignore-case", "Ignore case", |d, _| d.search.pattern.case = Case::Insensitive),
    switch("-s case-sensitive", "Heed case; the default", |d, _| d.search.pattern.case = Case::Sensitive),
    switch("-S smart-case", "Ignore case unless the pattern has a capital", |d, _| d.search.pattern.case = Case::Smart),
    switch("-w word-regexp", "Match whole words", |d, _| d.search.pattern.boundary = Boundary::Word),
    switch("-x line-regexp", "Match whole lines", |d, _| d.search.pattern.boundary = Boundary::Line),
    switch("-v invert-match no-invert-match", "Show the lines that do not match", |d, on| d.search.reading.invert_match = on),
    switch("-U multiline no-multiline", "Let a match span lines", |d, on| {
        d.search.pattern.multiline = on;
        d.search.reading.stop_on_nonmatch &= !on;
    }),
    switch("multiline-dotall no-multiline-dotall", "With -U, let . match a newline", |d, on| d.search.pattern.multiline_dotall = on),
    switch("crlf no-crlf", "Let $ match before CRLF", |d, on| match (on, &mut d.search.pattern.line_end) {
        (true, end) => *end = LineEnd::Crlf,
        (false, end @ LineEnd::Crlf) => *end = LineEnd::Newline,
        _ => {}
    }),
    switch("null-data", "Lines end in NUL", |d, _| d.search.pattern.line_end = LineEnd::Nul),
    switch("no-unicode unicode", "Classes, case and . know only ASCII", |d, on| d.search.pattern.no_unicode = on),
    switch("no-pcre2-unicode pcre2-unicode", "", |d, on| d.search.pattern.no_unicode = on),
    value("engine", "ENGINE", "default, pcre2, or auto for PCRE2 where it is needed", |d, v| choose(v, &[("default", EngineChoice::Default), ("auto", EngineChoice::Auto), ("pcre2", EngineChoice::Pcre2)]).map(|c| d.search.pattern.engine = c)),
    switch("-P pcre2 no-pcre2", "Use PCRE2, which has look-around and backreferences", |d, on| d.search.pattern.engine = if on { EngineChoice::Pcre2 } else { EngineChoice::Default }),
    switch("auto-hybrid-regex no-auto-hybrid-regex", "", |d, on| d.search.pattern.engine = if on { EngineChoice::Auto } else { EngineChoice::Default }),
    switch("pcre2-version", "Print the version of PCRE2", |d, _| d.errand = Some(Errand::Pcre2Version)),
    value("regex-size-limit", "SIZE", "The largest compiled regex", |d, v| size(v).map(|n| d.search.pattern.regex_size_limit = Some(n))),
    value("dfa-size-limit", "SIZE", "The largest regex cache", |d, v| size(v).map(|n| d.search.pattern.dfa_size_limit = Some(n))),
];

#[rustfmt::skip]
const FILES: &[Flag] = &[
    value("-g glob", "GLOB", "Only files that match; with a leading !, none that do", |d, v| text(v).map(|g| d.search.files.globs.push(g))),
    value("iglob", "GLOB", "Like -g, in either case", |d, v| text(v).map(|g| d.search.files.iglobs.push(g))),
    switch("glob-case-insensitive no-glob-case-insensitive", "Read every -g as --iglob", |d, on| d.search.files.glob_case_insensitive = on),
    value("-t type", "TYPE", "Only files of this type", |d, v| text(v).map(|t| d.search.files.types.push(TypeChange::Select(t)))),
    value("-T type-not", "TYPE", "No files of this type", |d, v| text(v).map(|t| d.search.files.types.push(TypeChange::Negate(t)))),
    value("type-add", "NAME:GLOB", "Add to a type", |d, v| text(v).map(|t| d.search.files.types.push(TypeChange::Add(t)))),
    value("type-clear", "TYPE", "Empty a type", |d, v| text(v).map(|t| d.search.files.types.push(TypeChange::Clear(t)))),
    switch("type-list", "List the types", |d, _| d.errand = Some(Errand::TypeList)),
    switch("-. hidden no-hidden", "Search hidden files", |d, on| d.search.files.hidden = on),
    switch("-u unrestricted", "--no-ignore; twice, also --hidden; thrice, also --binary", |d, _| {
        d.unrestricted = d.unrestricted.saturating_add(1);
        match d.unrestricted {
            1 => d.set_no_ignore(true),
            2 => d.search.files.hidden = true,
            _ => d.search.reading.binary = BinaryMode::Report,
        }
    }),
    switch("no-ignore ignore", "Disregard the ignore files", Draft::set_no_ignore),
    switch("no-ignore-dot ignore-dot", "Disregard .ignore and .rgignore", |d, on| d.search.files.ignore.no_ignore_dot = on),
    switch("no-ignore-vcs ignore-vcs", "Disregard git's rules", |d, on| d.search.files.ignore.no_ignore_vcs = on),
    switch("no-ignore-exclude ignore-exclude", "Disregard .git/info/exclude", |d, on| d.search.files.ignore.no_ignore_exclude = on),
    switch("no-ignore-global ignore-global", "Disregard git's global ignore file", |d, on| d.search.files.ignore.no_ignore_global = on),
    switch("no-ignore-parent ignore-parent", "Disregard the rules of folders above", |d, on| d.search.files.ignore.no_ignore_parent = on),
    switch("no-ignore-files ignore-files", "Disregard --ignore-file", |d, on| d.no_ignore_files = on),
    value("ignore-file", "FILE", "More ignore rules, of the lowest rank", |d, v| bytes(v).map(|f| d.search.files.ignore_files.push(GivenFile::named(f)))),
    switch("ignore-file-case-insensitive no-ignore-file-case-insensitive", "Ignore rules match in either case", |d, on| d.search.files.ignore.ignore_file_case_insensitive = on),
    switch("no-require-git require-git", "Heed .gitignore outside a repository", |d, on| d.search.files.ignore.no_require_git = on),
    switch("-L follow no-follow", "Follow symlinks", |d, on| d.search.files.follow = on),
    switch("one-file-system no-one-file-system", "Stay on each path's file system", |d, on| d.search.files.one_file_system = on),
    value("-d max-depth", "N", "Go at most N folders deep", |d, v| number(v).map(|n| d.search.files.max_depth = Some(n))),
    value("maxdepth", "N", "", |d, v| number(v).map(|n| d.search.files.max_depth = Some(n))),
    value("max-filesize", "SIZE", "No files over SIZE, such as 50K", |d, v| size(v).map(|n| d.search.files.max_filesize = Some(n))),
    switch("-a text no-text", "Search binary files as text", |d, on| d.search.reading.binary = if on { BinaryMode::Text } else { BinaryMode::Skip }),
    switch("binary no-binary", "Say which binary files match", |d, on| d.search.reading.binary = if on { BinaryMode::Report } else { BinaryMode::Skip }),
    value("-E encoding", "LABEL", "Read files in this encoding; or auto, or none", |d, v| text(v).map(|label| d.search.reading.encoding = match &label[..] {
        "auto" => Decoding::Auto,
        "none" => Decoding::None,
        _ => Decoding::Label(label),
    })),
    switch("no-encoding", "", |d, _| d.search.reading.encoding = Decoding::Auto),
    switch("-z search-zip no-search-zip", "Search inside compressed files", |d, on| {
        d.search.reading.search_zip = on;
        d.search.reading.pre.take_if(|_| on);
    }),
    value("pre", "COMMAND", "Search what COMMAND prints for each file", |d, v| bytes(v).map(|command| {
        d.search.reading.search_zip &= command.is_empty();
        d.search.reading.pre = (!command.is_empty()).then_some(command);
    })),
    switch("no-pre", "", |d, _| d.search.reading.pre = None),
    value("pre-glob", "GLOB", "Run --pre only on the files that match", |d, v| text(v).map(|g| d.search.reading.pre_globs.push(g))),
    switch("mmap no-mmap", "", |d, on| d.search.reading.mmap = Some(on)),
    switch("files", "List the files that would be searched", |d, _| d.set_mode(Mode::Files)),
];

#[rustfmt::skip]
const OUTPUT: &[Flag] = &[
    switch("-n line-number", "Show line numbers", |d, _| d.line_number = Some(true)),
    switch("-N no-line-number", "Hide line numbers", |d, _| d.line_number = Some(false)),
    switch("-H with-filename", "Show paths", |d, _| d.with_filename = Some(true)),
    switch("-I no-filename", "Hide paths", |d, _| d.with_filename = Some(false)),
    switch("column no-column", "Show each line's first match's column", |d, on| d.column = Some(on)),
    switch("-b byte-offset no-byte-offset", "Show byte offsets", |d, on| d.search.format.byte_offset = on),
    switch("-o only-matching", "Show only what matches", |d, _| d.search.format.only_matching = true),
    value("-r replace", "TEXT", "Show TEXT for each match; no file is changed", |d, v| bytes(v).map(|r| d.search.format.replace = Some(r))),
    value("-B before-context", "N", "Show N lines before", |d, v| number(v).map(|n| d.set_context(0, n))),
    value("-A after-context", "N", "Show N lines after", |d, v| number(v).map(|n| d.set_context(1, n))),
    value("-C context", "N", "Show N lines before and after", |d, v| number(v).map(|n| d.set_context(2, n))),
    switch("show-function no-show-function", "Show the head of the function that each match lies in", |d, on| d.search.format.show_function = on),
    switch("passthru", "Show every line", |d, _| (d.search.reading.passthru, d.context) = (true, [None; 3])),
    switch("passthrough", "", |d, _| (d.search.reading.passthru, d.context) = (true, [None; 3])),
    value("-m max-count", "N", "At most N matching lines a file", |d, v| number(v).map(|n| d.search.reading.max_count = Some(n as u64))),
    switch("stop-on-nonmatch", "Leave a file when its matching lines end", |d, _| (d.search.reading.stop_on_nonmatch, d.search.pattern.multiline) = (true, false)),
    value("-M max-columns", "N", "Omit lines over N bytes", |d, v| number(v).map(|n| d.search.format.max_columns = (n > 0).then_some(n as u64))),
    switch("max-columns-preview no-max-columns-preview", "Show the start of such a line", |d, on| d.search.format.max_columns_preview = on),
    switch("trim no-trim", "Drop leading white space", |d, on| d.search.format.trim = on),
    switch("-c count", "Count matching lines", |d, _| d.set_mode(Mode::Count)),
    switch("count-matches", "Count matches", |d, _| d.set_mode(Mode::CountMatches)),
    switch("include-zero no-include-zero", "Show counts of 0", |d, on| d.search.format.include_zero = on),
    switch("-l files-with-matches", "List the files that match", |d, _| d.set_mode(Mode::FilesWithMatches)),
    switch("files-without-match", "List the files that do not", |d, _| d.set_mode(Mode::FilesWithoutMatch)),
    switch("-q quiet", "Print nothing, and stop at the first match", |d, _| d.search.format.quiet = true),
    switch("heading no-heading", "Show each path above its lines", |d, on| d.heading = Some(on)),
    switch("-p pretty", "--color always --heading -n", |d, _| (d.color, d.heading, d.line_number) = (Some(true), Some(true), Some(true))),
    value("color", "WHEN", "never, auto, always or ansi", |d, v| choose(v, &[("never", Some(false)), ("auto", None), ("always", Some(true)), ("ansi", Some(true))]).map(|c| d.color = c)),
    value("colors", "SPEC", "Such as match:fg:blue", |d, v| text(v).map(|spec| d.search.format.colors.push(spec))),
    value("hyperlink-format", "FORMAT", "Make coloured paths links: default, vscode, or such as file://{path}", |d, v| {
        let format = text(v)?;
        let is_none = format.parse::<HyperlinkFormat>().map_err(|error| error.to_string())?.is_empty();
        d.hyperlink_format = (!is_none).then_some(format);
        Ok(())
    }),
    value("hostname-bin", "COMMAND", "What prints {host} for a link", |d, v| bytes(v).map(|c| d.hostname_bin = (!c.is_empty()).then(|| v.into()))),
    switch("-0 null", "End each path with NUL", |d, _| d.search.format.null = true),
    value("path-separator", "BYTE", "Show this for / in paths", |d, v| match unescaped(v)?[..] {
        [_, _, ..] => Err("it must be one byte".into()),
        ref byte => {
            d.search.format.path_separator = byte.first().copied();
            Ok(())
        }
    }),
    value("context-separator", "TEXT", "The line between stretches of context", |d, v| unescaped(v).map(|s| d.search.format.context_separator = Some(s))),
    switch("no-context-separator", "", |d, _| d.search.format.context_separator = None),
    value("field-match-separator", "TEXT", "Between the fields of a match", |d, v| unescaped(v).map(|s| d.search.format.field_match_separator = s)),
    value("field-context-separator", "TEXT", "Between the fields of context", |d, v| unescaped(v).map(|s| d.search.format.field_context_separator = s)),
    switch("vimgrep", "A line for each match, with its column", |d, _| d.search.format.vimgrep = true),
    switch("json no-json", "JSON lines", |d, on| match d.search.format.mode {
        _ if on => d.set_mode(Mode::Json),
        Mode::Json => d.set_mode(Mode::Lines),
        _ => {}
    }),
    switch("stats no-stats", "Show totals", |d, on| d.search.format.stats = on),
    value("sort", "KEY", "path (the default), modified, accessed or created", |d, v| sort(d, v, false)),
    value("sortr", "KEY", "The same, in reverse", |d, v| sort(d, v, true)),
    switch("sort-files no-sort-files", "", |d, _| (d.search.files.sort, d.search.files.sort_reversed) = (Sort::Path, false)),
    switch("line-buffered no-line-buffered", "Print each line of a pipe at once", |d, on| d.line_buffered = on.then_some(true)),
    switch("block-buffered no-block-buffered", "", |d, on| d.line_buffered = on.then_some(false)),
    switch("no-messages messages", "Say nothing of unreadable files and encodings", |d, on| d.search.format.no_messages = on),
    switch("no-ignore-messages ignore-messages", "Say nothing of bad ignore rules", |d, on| d.search.format.no_ignore_messages = on),
    switch("no-config", "Disregard RIPGREP_CONFIG_PATH", |d, _| d.no_config = true),
    value("-j threads", "N", "Use at most N threads", |d, v| number(v).map(|n| d.search.threads = Some(n))),
    switch("explain", "Say on stderr, in JSON, how the index was used", |d, _| d.search.explain = true),
    switch("debug", "", |d, _| d.search.explain = true),
    switch("trace", "", |d, _| d.search.explain = true),
    value("generate", "KIND", "Print man, or complete-bash, -zsh, -fish or -powershell", |d, v| {
        let shells = [Shell::Bash, Shell::Zsh, Shell::Fish, Shell::PowerShell].map(Errand::Completions);
        let names = ["complete-bash", "complete-zsh", "complete-fish", "complete-powershell"];
        let kinds = Vec::from_iter(names.into_iter().zip(shells).chain([("man", Errand::Manual)]));
        choose(v, &kinds).map(|errand| d.errand = Some(errand))
    }),
];

fn bytes(value: &OsStr) -> Outcome<Vec<u8>> {
    Ok(value.as_encoded_bytes().to_vec())
}

fn unescaped(value: &OsStr) -> Outcome<Vec<u8>> {
    text(value).map(|text| grep_cli::unescape(&text))
}

fn text(value: &OsStr) -> Outcome<String> {
    grep_cli::pattern_from_os(value).map(str::to_owned).map_err(|error| error.to_string())
}

fn number(value: &OsStr) -> Outcome<usize> {
    text(value)?.parse().map_err(|_| format!("`{}` is not a number", value.display()))
}

fn size(value: &OsStr) -> Outcome<u64> {
    grep_cli::parse_human_readable_size(&text(value)?).map_err(|error| error.to_string())
}

fn choose<T: Copy>(value: &OsStr, choices: &[(&str, T)]) -> Outcome<T> {
    choices.iter().find(|(name, _)| value == *name).map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        format!("`{}` is not one of {}", value.display(), names.join(", "))
    })
}

fn sort(draft: &mut Draft, value: &OsStr, reversed: bool) -> Outcome {
    use Sort::{Accessed, Created, Modified, Path};
    let keys = [
        ("none", Path),
        ("path", Path),
        ("modified", Modified),
        ("accessed", Accessed),
        ("created", Created),
    ];
    draft.search.files.sort = choose(value, &keys)?;
    draft.search.files.sort_reversed = reversed && value != "none";
    Ok(())
}
