//! The name of every request and option. To add an option, add its name here; a released name
//! keeps its meaning and its default.

use std::io::{self, ErrorKind};

use serde_json::{Value, json};

use super::form::{Form, Wire, choices, nested, options};
use crate::advice::Audience;
use crate::given::{Environment, GivenFile};
use crate::index::candidates::CandidatesQuery;
use crate::index::global::GlobalSource;
use crate::paths;
use crate::protocol::Request;
use crate::protocol::caller::{Caller, Sight};
use crate::protocol::frame::malformed;
use crate::query::bytes::RepeatsQuery;
use crate::query::definitions::DefinitionsQuery;
use crate::query::dupes::gate::Gates;
use crate::query::dupes::{DuplicatesQuery, Like};
use crate::query::files::FilesQuery;
use crate::query::find::Query;
use crate::query::prefix::PrefixQuery;
use crate::query::search::options::*;
use crate::report::{Report, ReportFormat};
use crate::settings::{DupesSettings, Noise};

pub fn encode_request(mut request: Request, mut caller: Option<Caller>, out: &mut Vec<u8>) {
    let message = Form::write(|form| {
        form.option("request", &mut name(&request).to_owned());
        describe(form, &mut request);
        form.option("caller", &mut caller);
    });
    serde_json::to_writer(out, &message).expect("JSON always encodes into memory");
}

pub fn decode_request(body: &[u8]) -> io::Result<(Request, Option<Caller>)> {
    let message: Value = serde_json::from_slice(body).map_err(malformed)?;
    let asked = message["request"].as_str().ok_or_else(|| malformed("it names no request"))?;
    let Some(mut request) = blank_requests().into_iter().find(|blank| name(blank) == asked) else {
        let cause = format!("this daemon does not know the request `{asked}`");
        return Err(io::Error::new(ErrorKind::Unsupported, cause));
    };
    let mut caller = None;
    Form::read(message, |form| {
        form.option("request", &mut String::new());
        describe(form, &mut request);
        form.option("caller", &mut caller);
    })?;
    Ok((request, caller))
}

fn blank_requests() -> [Request; 17] {
    [
        Request::Stop,
        Request::Status { skipped: false },
        Request::Index { rescan: false },
        Request::Check,
        Request::Find(Query::default()),
        Request::Prefix(PrefixQuery::new("")),
        Request::Duplicates(Box::default()),
        Request::Search(Box::default()),
        Request::Report(Box::default()),
        Request::Repeats(RepeatsQuery::default()),
        Request::Lce(Default::default()),
        Request::Lsp,
        Request::Retire,
        Request::Definitions(DefinitionsQuery::default()),
        Request::Files(FilesQuery::default()),
        Request::Outline(Vec::new()),
        Request::Candidates(CandidatesQuery::default()),
    ]
}

fn name(request: &Request) -> &'static str {
    match request {
        Request::Stop => "stop",
        Request::Status { .. } => "status",
        Request::Index { .. } => "index",
        Request::Check => "check",
        Request::Find(_) => "find",
        Request::Prefix(_) => "prefix",
        Request::Duplicates(_) => "duplicates",
        Request::Search(_) => "search",
        Request::Report(_) => "report",
        Request::Repeats(_) => "repeats",
        Request::Lce(_) => "lce",
        Request::Lsp => "lsp",
        Request::Retire => "retire",
        Request::Definitions(_) => "definitions",
        Request::Files(_) => "files",
        Request::Outline(_) => "outline",
        Request::Candidates(_) => "candidates",
    }
}

fn describe(form: &mut Form, request: &mut Request) {
    match request {
        Request::Stop | Request::Check | Request::Lsp | Request::Retire => {}
        Request::Status { skipped } => form.option("skipped", skipped),
        Request::Index { rescan } => form.option("rescan", rescan),
        Request::Find(query) => find(form, query),
        Request::Prefix(query) => prefix(form, query),
        Request::Duplicates(query) => duplicates(form, query),
        Request::Search(query) => search(form, query),
        Request::Report(query) => report(form, query),
        Request::Repeats(query) => repeats(form, query),
        Request::Definitions(query) => {
            options!(form, query => DefinitionsQuery {
                name: "name", is_fuzzy: "fuzzy", paths: "paths", near: "near", limit: "limit",
            });
            query.paths.iter_mut().for_each(|path| *path = paths::normal(paths::as_path(path)));
        }
        Request::Files(query) => {
            options!(form, query => FilesQuery { words: "words", limit: "limit" });
        }
        Request::Outline(path) => form.option("path", path),
        Request::Candidates(query) => {
            options!(form, query => CandidatesQuery {
                folder: "folder", fingerprints: "fingerprints", analysis: "analysis",
                wants_data: "data", global_ignore: "global_ignore",
            });
        }
        Request::Lce([first, second]) => {
            form.option("first", first);
            form.option("second", second);
        }
    }
}

fn find(form: &mut Form, query: &mut Query) {
    options!(form, query => Query {
        pattern: "pattern", is_regex: "regex", case: "case", whole_word: "whole_word",
        hidden: "hidden", globs: "globs", limit: "limit", engine: "engine",
        other_patterns: "other_patterns", paths: "paths", lines_before: "before_context",
        lines_after: "after_context", multiline: "multiline", wants_notes: "notes",
        keeps_returns: "keep_returns", takes_ignored: "ignored", narrowing_globs: "narrowing_globs",
    } and { wants_one_line, scope });
    // Only the daemon sets these, for an editor.
    let _ = (wants_one_line, scope);
}

fn prefix(form: &mut Form, query: &mut PrefixQuery) {
    options!(form, query => PrefixQuery {
        prefix: "prefix", ignore_case: "ignore_case", limit: "limit", typos: "typos",
    });
}

fn duplicates(form: &mut Form, query: &mut DuplicatesQuery) {
    options!(form, query => DuplicatesQuery {
        paths: "paths", involving: "involving", like: "like", across: "across",
    } and { settings, other_folders });
    // Only the daemon sets these, for an editor.
    let _ = other_folders;
    options!(form, settings => DupesSettings {
        min_tokens: "min_tokens", min_lines: "min_lines", ignore_identifiers: "ignore_identifiers",
        ignore_literals: "ignore_literals", max_gap_lines: "max_gap_lines", generic: "generic",
        ignore: "ignore", include: "include", threshold: "threshold",
        ignore_tests: "ignore_tests", languages: "languages", similar: "similar",
        min_similarity: "min_similarity", against: "against",
    });
}

fn report(form: &mut Form, report: &mut Report) {
    options!(form, report => Report {
        format: "format", color: "color", limit: "limit", is_for_terminal: "terminal",
        explain: "explain", show: "show",
    } and { query, gates });
    options!(form, gates => Gates {
        baseline: "baseline", update_baseline: "update_baseline", since: "since",
        staged: "staged", fail_on_diverged: "fail_on_diverged", all_diverged: "all_diverged",
        environment: "environment",
    });
    duplicates(form, query);
}

fn repeats(form: &mut Form, query: &mut RepeatsQuery) {
    options!(form, query => RepeatsQuery {
        working_directory: "working_directory", first: "first", second: "second",
        min_length: "min_length", limit: "limit", json: "json",
    });
}

fn search(form: &mut Form, search: &mut Search) {
    options!(form, search => Search {
        threads: "threads", explain: "explain", is_part: "part", environment: "environment",
    } and { pattern, files, reading, format });
    options!(form, pattern => Pattern {
        alternatives: "patterns", fixed_strings: "fixed_strings", case: "case",
        boundary: "boundary", no_unicode: "no_unicode", multiline: "multiline",
        multiline_dotall: "multiline_dotall", line_end: "line_end",
        regex_size_limit: "regex_size_limit", dfa_size_limit: "dfa_size_limit", engine: "engine",
    });
    options!(form, files => Selection {
        working_directory: "working_directory", paths: "paths", globs: "globs", iglobs: "iglobs",
        glob_case_insensitive: "glob_case_insensitive", types: "types", hidden: "hidden",
        ignore_files: "ignore_files", follow: "follow", one_file_system: "one_file_system",
        max_depth: "max_depth", max_filesize: "max_filesize", sort: "sort",
        sort_reversed: "sort_reversed", output_file: "output_file", keeps_slashes: "slashes", global_ignore: "global_ignore",
    } and { ignore });
    options!(form, ignore => IgnoreFlags {
        no_ignore_dot: "no_ignore_dot", no_ignore_vcs: "no_ignore_vcs",
        no_ignore_exclude: "no_ignore_exclude", no_ignore_global: "no_ignore_global",
        no_ignore_parent: "no_ignore_parent", no_require_git: "no_require_git",
        ignore_file_case_insensitive: "ignore_file_case_insensitive",
    });
    options!(form, reading => ReadOptions {
        binary: "binary", encoding: "encoding", search_zip: "search_zip", mmap: "mmap",
        invert_match: "invert_match", before_context: "before_context",
        after_context: "after_context", passthru: "passthru", max_count: "max_count",
        stop_on_nonmatch: "stop_on_nonmatch", pre: "pre", pre_globs: "pre_globs",
    });
    options!(form, format => Format {
        mode: "mode", quiet: "quiet", stats: "stats", color: "color", colors: "colors",
        heading: "heading", with_filename: "with_filename", line_number: "line_number",
        column: "column", byte_offset: "byte_offset", only_matching: "only_matching",
        vimgrep: "vimgrep", replace: "replace", max_columns: "max_columns",
        max_columns_preview: "max_columns_preview", trim: "trim", include_zero: "include_zero",
        null: "null", path_separator: "path_separator", context_separator: "context_separator",
        field_match_separator: "field_match_separator",
        field_context_separator: "field_context_separator", line_buffered: "line_buffered",
        no_messages: "no_messages", no_ignore_messages: "no_ignore_messages",
        no_own_notes: "no_own_notes", hyperlinks: "hyperlinks", show_function: "show_function",
    });
}

nested!(Caller {
    sight: "sight",
    surroundings: "surroundings",
    global_ignore: "global_ignore",
    global_source: "global_source",
    audience: "audience",
});
nested!(Sight {
    root: "root",
    groups: "groups",
    capabilities: "capabilities",
    mount_namespace: "mount_namespace",
    limits: "limits",
});
nested!(GlobalSource { configurations: "configurations", home: "home", usual: "usual" });
nested!(Environment {
    variables: "variables",
    working_directory: "working_directory",
    umask: "umask"
});
nested!(Like {
    name: "name",
    text: "text",
    language: "language",
    own_path: "own_path",
    least_if_short: "least_if_short"
});
nested!(Hyperlinks { format: "format", host: "host", wsl_prefix: "wsl_prefix" });

choices!(Audience { Command: "command", Agent: "agent", Program: "program" });
choices!(Case { Sensitive: "sensitive", Insensitive: "insensitive", Smart: "smart" });
choices!(EngineChoice { Default: "default", Pcre2: "pcre2", Auto: "auto" });
choices!(Boundary { None: "none", Word: "word", Line: "line" });
choices!(LineEnd { Newline: "newline", Crlf: "crlf", Nul: "nul" });
choices!(Sort { Path: "path", Modified: "modified", Accessed: "accessed", Created: "created" });
choices!(BinaryMode { Skip: "skip", Report: "report", Text: "text" });
choices!(Mode {
    Lines: "lines",
    Json: "json",
    Count: "count",
    CountMatches: "count_matches",
    FilesWithMatches: "files_with_matches",
    FilesWithoutMatch: "files_without_match",
    Files: "files",
});
choices!(Noise {
    Imports: "imports",
    Generated: "generated",
    Minified: "minified",
    Tables: "tables",
    Repetition: "repetition",
    Vendored: "vendored",
    Declarations: "declarations",
    Fragments: "fragments",
    Examples: "examples",
});
choices!(ReportFormat {
    Text: "text",
    Json: "json",
    Sarif: "sarif",
    Gitlab: "gitlab",
    CpdXml: "cpd-xml",
    Markdown: "markdown",
    Html: "html",
    Github: "github",
    Csv: "csv",
});

impl Wire for TypeChange {
    fn into_json(self) -> Value {
        let (verb, text) = match self {
            Self::Select(text) => ("select", text),
            Self::Negate(text) => ("negate", text),
            Self::Add(text) => ("add", text),
            Self::Clear(text) => ("clear", text),
        };
        (verb.to_owned(), text).into_json()
    }

    fn from_json(value: Value) -> Option<Self> {
        let (verb, text): (String, String) = Wire::from_json(value)?;
        match &verb[..] {
            "select" => Some(Self::Select(text)),
            "negate" => Some(Self::Negate(text)),
            "add" => Some(Self::Add(text)),
            "clear" => Some(Self::Clear(text)),
            _ => None,
        }
    }
}

/// A path, or an object with the path and what the client read there.
impl Wire for GivenFile {
    fn into_json(self) -> Value {
        match self.contents {
            None => self.path.into_json(),
            Some(contents) => {
                json!({"path": self.path.into_json(), "contents": contents.into_json()})
            }
        }
    }

    fn from_json(value: Value) -> Option<Self> {
        if !value.is_object() {
            return Wire::from_json(value).map(Self::named);
        }
        let mut file = Self::default();
        let describe = |form: &mut Form| {
            options!(form, &mut file => GivenFile { path: "path", contents: "contents" });
        };
        Form::read(value, describe).ok()?;
        Some(file)
    }
}

impl Wire for Decoding {
    fn into_json(self) -> Value {
        match self {
            Self::Auto => "auto".into(),
            Self::None => "none".into(),
            Self::Label(label) => label.into(),
        }
    }

    fn from_json(value: Value) -> Option<Self> {
        Some(match value.as_str()? {
            "auto" => Self::Auto,
            "none" => Self::None,
            label => Self::Label(label.into()),
        })
    }
}
