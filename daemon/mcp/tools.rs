//! Each tool's arguments, the request that it makes, and its reply. The comments on fields are what a
//! model reads. No request names a path outside the root, or follows a symlink.

use std::path::{Component, Path};

use rmcp::schemars::{self, JsonSchema};
use serde::Deserialize;
use strdb::internal::base::Environment;
use strdb::internal::daemons::Remote;
use strdb::internal::protocol::{Reply, Request};
use strdb::internal::query::{Gates, Like};
use strdb::internal::report::Report;
use strdb::{Case, DuplicatesQuery, Error, FilesQuery, MatchedLine, PrefixQuery, Query, Result};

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
    remote.request_or_scan(&request, &mut receive, |_, _| Ok(())).map(drop)
}

/// A line, or of a long one the part around its first match.
fn around(line: &MatchedLine) -> String {
    let (text, at) =
        (line.text.trim_ascii_end(), line.ranges.first().map_or(0, |range| range.start));
    let start = at.saturating_sub(LONGEST_LINE / 4).min(text.len().saturating_sub(LONGEST_LINE));
    let is_inside_character = |at: &usize| text.get(*at).is_some_and(|byte| byte & 0xc0 == 0x80);
    let boundary =
        |at: usize| (at.saturating_sub(3)..=at).rfind(|at| !is_inside_character(at)).unwrap_or(at);
    let [start, end] = [start, text.len().min(start + LONGEST_LINE)].map(boundary);
    let mark = |is_cut| if is_cut { "[…]" } else { "" };
    format!(
        "{}{}{}",
        mark(start > 0),
        String::from_utf8_lossy(&text[start..end]),
        mark(end < text.len())
    )
}

/// Without `./` or the root before it.
fn relative<'a>(remote: &Remote, path: &'a str) -> &'a str {
    let within =
        remote.places.root.to_str().and_then(|root| path.strip_prefix(root)?.strip_prefix('/'));
    within.unwrap_or(path).trim_start_matches("./")
}

impl Search {
    pub fn run(self, remote: &Remote) -> Result<String> {
        let query = match self.regex {
            Some(true) => Query::regex(self.pattern).pcre2_if_needed(true),
            _ => Query::literal(self.pattern),
        };
        let globs = self.globs.iter().flatten().map(|glob| relative(remote, glob)).chain(["!.git"]);
        let case = self
            .case_sensitive
            .map_or(Case::Smart, |is| if is { Case::Sensitive } else { Case::Insensitive });
        let context = self.context.unwrap_or(0).min(MOST_CONTEXT);
        let query =
            globs.fold(query, Query::glob).case(case).whole_word(self.whole_word == Some(true));
        let query = query.hidden(true).context(context, context).crlf(false).notes(true);

        let mut page = Page::new(self.cursor.as_deref(), self.limit.unwrap_or(DEFAULT_LINES))?;
        // The file whose name was shown last; the last match; and the context that waits for the next.
        let (mut heading, mut last, mut before) =
            (String::new(), (String::new(), 0), String::new());
        let outcome = ask(remote, Request::Find(query), |reply| {
            let line = match reply {
                Reply::Line(line) => line,
                Reply::Note(note) => {
                    page.note(note);
                    return Ok(());
                }
                _ => return Ok(()),
            };
            let (path, is_match) = (line.path().display().to_string(), !line.ranges.is_empty());
            let shown =
                format!("{}{}{}\n", line.number, if is_match { ':' } else { '-' }, around(&line));
            if is_match {
                let name = if heading == path { String::new() } else { format!("{path}\n") };
                page.offer(&format!("{name}{}{shown}", std::mem::take(&mut before)))?;
                heading = if page.has_begun() { path.clone() } else { String::new() };
                last = (path, line.number);
            } else if last.0 == path && line.number <= last.1 + context as u64 {
                page.append(&shown);
            } else {
                before += &shown;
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
        let is_wanted = |path: &String| {
            path.to_lowercase().contains(&part)
                || glob.as_ref().is_some_and(|own| own.matched(path, false).is_ignore())
        };
        let mut page = Page::new(self.cursor.as_deref(), self.limit.unwrap_or(DEFAULT_PATHS))?;
        let outcome = ask(remote, Request::Files(FilesQuery::all()), |reply| {
            match reply {
                Reply::Files(found) => {
                    // In a submodule or a worktree, `.git` is a file.
                    let own = found.iter().filter(|file| !file.path().ends_with(".git"));
                    let paths = own.map(|file| file.path().display().to_string());
                    paths
                        .filter(is_wanted)
                        .try_for_each(|path| page.offer(&format!("{path}\n")))?;
                }
                Reply::Note(note) => page.note(note),
                _ => {}
            }
            Ok(())
        });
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
