//! Each tool's arguments, the request that it makes, and its reply. The comments on fields are what a
//! model reads. No request names a path outside the root, or follows a symlink.

use std::path::{Component, Path};

use rmcp::schemars::{self, JsonSchema};
use serde::Deserialize;
use strdb::internal::base::{Environment, as_bytes};
use strdb::internal::daemons::Remote;
use strdb::internal::protocol::{Reply, Request};
use strdb::internal::query::options::{self, Boundary, EngineChoice, Mode};
use strdb::internal::query::{Gates, Like};
use strdb::internal::report::Report;
use strdb::{Case, DuplicatesQuery, Error, PrefixQuery, Result};

use super::page::{Page, bounded};

const DEFAULT_LINES: usize = 100;
const DEFAULT_PATHS: usize = 200;
const DEFAULT_IDENTIFIERS: usize = 20;
const DEFAULT_GROUPS: usize = 10;
/// More of either would leave a reply no room for a second match.
const MOST_CONTEXT: usize = 20;
const LONGEST_LINE: usize = 400;
/// Less than a report takes for a block, since a model asks about one small function.
const LEAST_SIMILAR: (usize, usize) = (30, 3);

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Search {
    /// Text to find within one line.
    pattern: String,
    /// Whether the pattern is a regex. Look-around works. Default: false.
    regex: Option<bool>,
    /// Default: only if the pattern has a capital.
    case_sensitive: Option<bool>,
    /// Default: false.
    whole_word: Option<bool>,
    /// Only files that match, such as `*.rs` or `src/**`; with a leading `!`, none that do.
    globs: Option<Vec<String>>,
    /// Lines to show on each side of a match, 20 at most. Default: 0.
    context: Option<usize>,
    /// The most matching lines. Default: 100.
    limit: Option<usize>,
    /// From a reply that was cut, to go on.
    cursor: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FindFiles {
    /// A glob such as `**/*.rs`, or any part of a path, in either case.
    pattern: String,
    /// Default: 200.
    limit: Option<usize>,
    /// From a reply that was cut, to go on.
    cursor: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CompleteIdentifier {
    /// Case matters.
    prefix: String,
    /// Default: 20.
    limit: Option<usize>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FindSimilarCode {
    /// A function or a block, of 30 tokens and 3 lines at least.
    code: String,
    /// Such as `python`. Default: the project's most common.
    language: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct FindDuplicates {
    /// A folder to compare within, or a file to compare with the whole project.
    path: Option<String>,
    /// A git revision, such as `HEAD` or `main`.
    since: Option<String>,
    /// The most groups. Default: 10.
    limit: Option<usize>,
}

fn ask(
    remote: &Remote,
    request: Request,
    mut receive: impl FnMut(Reply) -> Result<()>,
) -> Result<()> {
    remote.request_somehow(&request, &mut receive, |_, _| Ok(())).map(drop)
}

/// Of all that the index holds, hidden files too.
fn search_of_root(remote: &Remote, globs: Vec<String>) -> options::Search {
    let mut search = options::Search::default();
    search.files.working_directory = as_bytes(&remote.places.root).to_vec();
    search.files.globs =
        globs.iter().map(|glob| relative(remote, glob).into()).chain(["!.git".into()]).collect();
    (search.files.hidden, search.format.null, search.format.with_filename) = (true, true, true);
    search
}

/// Runs a search, and gives `take` each record of its output, which ends where `length` says.
fn for_each_record(
    (remote, search): (&Remote, options::Search),
    page: &mut Page,
    length: fn(&[u8]) -> Option<usize>,
    mut take: impl FnMut(&mut Page, &str) -> Result<()>,
) -> Result<()> {
    let mut unread = Vec::new();
    ask(remote, Request::Search(search.into()), |reply| {
        match reply {
            Reply::Output(bytes) => unread.extend(bytes),
            Reply::Note(note) => page.note(note),
            _ => {}
        }
        let mut rest = &unread[..];
        while let Some(record) = length(rest).and_then(|length| rest.split_off(..=length)) {
            take(page, &String::from_utf8_lossy(&record[..record.len() - 1]))?;
        }
        unread.drain(..unread.len() - rest.len());
        Ok(())
    })
}

/// A line, or of a long one the part around a column.
fn around(line: &str, column: usize) -> String {
    let line = line.trim_end();
    let start =
        column.saturating_sub(LONGEST_LINE / 4).min(line.len().saturating_sub(LONGEST_LINE));
    let [start, end] = [start, start + LONGEST_LINE].map(|at| line.floor_char_boundary(at));
    let mark = |is_cut| if is_cut { "[…]" } else { "" };
    format!("{}{}{}", mark(start > 0), &line[start..end], mark(end < line.len()))
}

/// Without `./` or the root before it.
fn relative<'a>(remote: &Remote, path: &'a str) -> &'a str {
    let within =
        remote.places.root.to_str().and_then(|root| path.strip_prefix(root)?.strip_prefix('/'));
    within.unwrap_or(path).trim_start_matches("./")
}

impl Search {
    pub fn run(self, remote: &Remote) -> Result<String> {
        let mut search = search_of_root(remote, self.globs.unwrap_or_default());
        let options::Search { pattern, reading, format, .. } = &mut search;
        (pattern.alternatives, pattern.fixed_strings) =
            (vec![self.pattern], self.regex != Some(true));
        pattern.engine =
            if pattern.fixed_strings { EngineChoice::Default } else { EngineChoice::Auto };
        pattern.case = self
            .case_sensitive
            .map_or(Case::Smart, |is| if is { Case::Sensitive } else { Case::Insensitive });
        pattern.boundary =
            if self.whole_word == Some(true) { Boundary::Word } else { Boundary::None };
        let context = self.context.unwrap_or(0).min(MOST_CONTEXT);
        (reading.before_context, reading.after_context) = (context, context);
        (format.field_match_separator, format.field_context_separator) = (b":".into(), b"-".into());
        (format.line_number, format.column) = (true, true);

        let mut page = Page::new(self.cursor.as_deref(), self.limit.unwrap_or(DEFAULT_LINES))?;
        // The file whose name was shown last; the last match; and the context that waits for the next.
        let (mut heading, mut last, mut before) =
            (String::new(), (String::new(), 0), String::new());
        let path_and_line = |bytes: &[u8]| {
            memchr::memchr(0, bytes)
                .and_then(|nul| Some(nul + memchr::memchr(b'\n', &bytes[nul..])?))
        };
        let outcome =
            for_each_record((remote, search), &mut page, path_and_line, |page, record| {
                let (path, line) = record.split_once('\0').unwrap_or_default();
                let (number, rest) =
                    line.split_at(line.bytes().take_while(u8::is_ascii_digit).count());
                let found = rest.strip_prefix(':').and_then(|rest| rest.split_once(':'));
                let line = match found {
                    Some((column, text)) => {
                        format!("{number}:{}\n", around(text, column.parse().unwrap_or(1)))
                    }
                    None => format!("{number}{}\n", around(rest, 1)),
                };
                let number: usize = number.parse().unwrap_or(0);
                if found.is_some() {
                    let name = if heading == path { String::new() } else { format!("{path}\n") };
                    page.offer(&format!("{name}{}{line}", std::mem::take(&mut before)))?;
                    heading = if page.has_begun() { path.into() } else { String::new() };
                    last = (path.into(), number);
                } else if page.has_begun() && last.0 == path && number <= last.1 + context {
                    page.append(&line);
                } else if page.has_begun() || last.0 != path || number > last.1 + context {
                    before += &line;
                }
                Ok(())
            });
        page.finish(outcome, "No matches.")
    }
}

impl FindFiles {
    pub fn run(self, remote: &Remote) -> Result<String> {
        let mut glob = ignore::gitignore::GitignoreBuilder::new(".");
        let pattern = relative(remote, &self.pattern);
        let is_glob = pattern.contains(['*', '?', '[', '{']);
        let glob = is_glob.then(|| glob.add_line(None, pattern)?.build()).transpose();
        let (glob, part) =
            (glob.map_err(|error| Error::Invalid(error.to_string()))?, pattern.to_lowercase());
        let mut search = search_of_root(remote, Vec::new());
        search.format.mode = Mode::Files;
        let mut page = Page::new(self.cursor.as_deref(), self.limit.unwrap_or(DEFAULT_PATHS))?;
        let outcome = for_each_record(
            (remote, search),
            &mut page,
            |bytes| memchr::memchr(0, bytes),
            |page, path| {
                let is_wanted = path.to_lowercase().contains(&part)
                    || glob.as_ref().is_some_and(|own| own.matched(path, false).is_ignore());
                if is_wanted { page.offer(&format!("{path}\n")) } else { Ok(()) }
            },
        );
        page.finish(outcome, "No files.")
    }
}

impl CompleteIdentifier {
    pub fn run(self, remote: &Remote) -> Result<String> {
        // No reply has room for more.
        let limit = self
            .limit
            .map_or(DEFAULT_IDENTIFIERS, |own| if own == 0 { 10_000 } else { own.min(10_000) });
        let (mut found, mut notes) = (Vec::new(), String::new());
        ask(remote, Request::Prefix(PrefixQuery::new(self.prefix).limit(limit + 1)), |reply| {
            match reply {
                Reply::Identifiers(more) => found.extend(more),
                Reply::Note(note) => notes += &format!("[note: {note}]\n"),
                _ => {}
            }
            Ok(())
        })?;
        let lines: String = found
            .iter()
            .take(limit)
            .map(|own| format!("{}\t{}\n", own.identifier, own.count))
            .collect();
        let end = match found.len() {
            0 => "No identifiers.\n",
            count if count > limit => "[cut; for more, raise `limit` or lengthen `prefix`]\n",
            _ => "",
        };
        Ok(bounded(&lines) + end + &notes)
    }
}

/// The text report, with its notes.
fn report(remote: &Remote, report: Report) -> Result<String> {
    let (mut text, mut page) = (Vec::new(), Page::new(None, 0)?);
    ask(remote, Request::Report(report.into()), |reply| {
        match reply {
            Reply::Output(bytes) => text.extend(bytes),
            Reply::Note(note) => page.note(note),
            _ => {}
        }
        Ok(())
    })?;
    page.offer(&String::from_utf8_lossy(&text))?;
    page.finish(Ok(()), "No duplicates.")
}

impl FindSimilarCode {
    pub fn run(self, remote: &Remote) -> Result<String> {
        let like = Like {
            name: b"(your code)".into(),
            text: self.code.into(),
            language: self.language,
            own_path: None,
            // Blocks of the usual size come from the index. Smaller ones take a reading of the tree.
            least_if_short: Some(LEAST_SIMILAR),
        };
        let query = like.narrow(DuplicatesQuery::new().ignore_identifiers(true));
        report(remote, Report { query, limit: Some(DEFAULT_GROUPS), ..Report::default() })
    }
}

impl FindDuplicates {
    pub fn run(self, remote: &Remote) -> Result<String> {
        let (root, mut query) = (&remote.places.root, DuplicatesQuery::new());
        if let Some(given) = self.path.as_deref().map(Path::new) {
            let path = given.strip_prefix(root).unwrap_or(given);
            if !path
                .components()
                .all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
            {
                return Err(Error::Invalid(format!(
                    "{} is outside the root; give a path relative to it",
                    given.display()
                )));
            }
            query = if root.join(path).is_file() {
                query.involving(path, None)
            } else {
                query.path(path)
            };
        }
        let gates = Gates {
            since: self.since,
            environment: Environment::of_this_process(root),
            ..Gates::default()
        };
        report(
            remote,
            Report {
                query,
                gates,
                limit: self.limit.or(Some(DEFAULT_GROUPS)),
                ..Report::default()
            },
        )
    }
}
