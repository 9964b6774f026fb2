//! Search with the matches as values, for programs and editors.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use grep_matcher::Matcher;
use grep_searcher::{Searcher, Sink, SinkContext, SinkMatch};
use serde::{Deserialize, Serialize};

use super::Buffers;
use super::best::merge;
use super::scope::Scope;
use super::search::options::{Boundary, Case, EngineChoice, LineEnd, Pattern, Search};
use super::search::ordered::Tasks;
use super::search::scanner::Effort;
use super::search::walk::Found;
use super::search::{Extent, Flow, Halt, Prepared, Task};
use crate::Result;
use crate::advice::Audience;
use crate::cancel::Cancel;
use crate::index::LiveIndex;
use crate::index::rules::Verdict;
use crate::note::Note;
use crate::paths::{self, as_bytes, as_path};

/// What to search for, and where.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Query {
    pub(crate) pattern: String,
    pub(crate) is_regex: bool,
    pub(crate) case: Case,
    pub(crate) whole_word: bool,
    pub(crate) hidden: bool,
    pub(crate) globs: Vec<String>,
    pub(crate) limit: Option<usize>,
    #[serde(skip)]
    pub(crate) engine: EngineChoice,
    #[serde(default)]
    pub(crate) other_patterns: Vec<String>,
    #[serde(default)]
    pub(crate) paths: Vec<Vec<u8>>,
    #[serde(default)]
    pub(crate) lines_before: usize,
    #[serde(default)]
    pub(crate) lines_after: usize,
    #[serde(default)]
    pub(crate) multiline: bool,
    #[serde(skip)]
    pub(crate) wants_notes: bool,
    #[serde(skip)]
    pub(crate) keeps_returns: bool,
    #[serde(skip)]
    pub(crate) takes_ignored: bool,
    #[serde(skip)]
    pub(crate) narrowing_globs: Vec<String>,
    /// Whether the first matching line of each file is enough.
    #[serde(skip)]
    pub(crate) wants_one_line: bool,
    #[serde(skip)]
    pub(crate) scope: Option<Arc<Scope>>,
}

impl Query {
    /// Searches for `text` as it is written.
    pub fn literal(text: impl Into<String>) -> Self {
        Self { pattern: text.into(), ..Self::default() }
    }

    /// Searches for a regex in ripgrep's syntax.
    pub fn regex(pattern: impl Into<String>) -> Self {
        Self { is_regex: true, ..Self::literal(pattern) }
    }

    /// Also searches for another pattern, which is a regex if the first is.
    pub fn or(mut self, pattern: impl Into<String>) -> Self {
        self.other_patterns.push(pattern.into());
        self
    }

    /// Looks only in this file or folder, relative to the root, and any others given this way. One that is
    /// named is searched even if it is hidden or ignored, and its lines then follow those of any named folder
    /// that holds it.
    pub fn path(mut self, path: impl AsRef<Path>) -> Self {
        self.paths.push(paths::normal(path.as_ref()));
        self
    }

    /// Also gives this many lines before and after each match. They have no `ranges`.
    pub fn context(self, before: usize, after: usize) -> Self {
        Self { lines_before: before, lines_after: after, ..self }
    }

    /// Lets a match span lines. The lines that it touches then come as one [`MatchedLine`].
    pub fn multiline(self, multiline: bool) -> Self {
        Self { multiline, ..self }
    }

    /// Counts among the `errors` what else may have hidden a match: a file's encoding, a NUL that ends the
    /// search of a file, or globs that leave no file to search.
    pub fn notes(self, wants_notes: bool) -> Self {
        Self { wants_notes, ..self }
    }

    /// Sets whether a carriage return before a newline is part of the line's ending, as it is by default. If
    /// not, a pattern can match it, as in ripgrep.
    pub fn crlf(self, ends_lines: bool) -> Self {
        Self { keeps_returns: !ends_lines, ..self }
    }

    /// Has PCRE2 take a regex that ripgrep's own engine refuses, such as one with look-around.
    pub fn pcre2_if_needed(self, allows: bool) -> Self {
        Self { engine: if allows { EngineChoice::Auto } else { EngineChoice::Default }, ..self }
    }

    /// Sets how case is treated. By default it matters.
    pub fn case(self, case: Case) -> Self {
        Self { case, ..self }
    }

    /// Accepts only matches that no word character touches.
    pub fn whole_word(self, whole_word: bool) -> Self {
        Self { whole_word, ..self }
    }

    /// Searches hidden files too.
    pub fn hidden(self, hidden: bool) -> Self {
        Self { hidden, ..self }
    }

    /// Adds a glob, relative to the root, as ripgrep's `-g` does.
    pub fn glob(mut self, glob: impl Into<String>) -> Self {
        self.globs.push(glob.into());
        self
    }

    /// Adds a glob that only narrows the search: unlike [`glob`](Self::glob), it brings back no ignored
    /// file. It is read as a line of a .gitignore at the root is, and with a leading `!` it excludes.
    pub fn narrowing_glob(mut self, glob: impl Into<String>) -> Self {
        self.narrowing_globs.push(glob.into());
        self
    }

    /// Searches ignored files too, by reading them from the disk.
    pub fn ignored(self, takes_ignored: bool) -> Self {
        Self { takes_ignored, ..self }
    }

    /// Stops after this many matches.
    pub fn limit(self, matches: usize) -> Self {
        Self { limit: Some(matches), ..self }
    }

    /// Looks only there. No [`Client`](crate::Client) can send this.
    #[doc(hidden)]
    pub fn within(self, scope: Scope) -> Self {
        let has_root = scope.folders.iter().any(Vec::is_empty);
        let paths = if has_root { Vec::new() } else { scope.folders.clone() };
        Self { paths, scope: Some(scope.into()), ..self }
    }

    fn admits(&self, path: &[u8]) -> bool {
        self.scope.as_ref().is_none_or(|scope| scope.admits(path))
    }

    pub(crate) fn as_pattern(&self) -> Pattern {
        Pattern {
            alternatives: [&self.pattern]
                .into_iter()
                .chain(&self.other_patterns)
                .cloned()
                .collect(),
            multiline: self.multiline,
            fixed_strings: !self.is_regex,
            case: self.case,
            engine: self.engine,
            boundary: if self.whole_word { Boundary::Word } else { Boundary::None },
            line_end: if self.keeps_returns { LineEnd::Newline } else { LineEnd::Crlf },
            ..Pattern::default()
        }
    }

    fn to_search(&self, root: &Path) -> Search {
        let mut search = Search { pattern: self.as_pattern(), ..Search::default() };
        (search.reading.before_context, search.reading.after_context) =
            (self.lines_before, self.lines_after);
        search.files.paths = self.named_paths();
        search.files.working_directory = as_bytes(root).to_vec();
        search.files.globs = self.globs.clone();
        search.files.hidden = self.hidden;
        search.files.keeps_slashes = true;
        let rules = &mut search.files.ignore;
        [
            rules.no_ignore_dot,
            rules.no_ignore_vcs,
            rules.no_ignore_exclude,
            rules.no_ignore_global,
        ] = [self.takes_ignored; 4];
        let most_lines = self.limit.map(|limit| (limit as u64).saturating_add(1));
        search.reading.max_count = if self.wants_one_line { Some(1) } else { most_lines };
        search.format.line_number = true;
        search
    }

    /// The paths in order, as a search takes them. One that lies in another stays, since it may be ignored.
    fn named_paths(&self) -> Vec<Vec<u8>> {
        let mut all = Vec::from_iter(self.paths.iter().map(|path| paths::normal(as_path(path))));
        all.sort_by(|a, b| paths::compare(a, b));
        all.dedup();
        // The root is searched when there are none, and `-` would be standard input.
        let spelled = |path: &Vec<u8>| match &path[..] {
            b"" if all.len() == 1 => None,
            b"" | b"-" => Some([b"./", &path[..]].concat()),
            _ => Some(path.clone()),
        };
        all.iter().filter_map(spelled).collect()
    }
}

/// What a [`Query`] found.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Matches {
    /// By path, then by line.
    pub lines: Vec<MatchedLine>,
    /// Whether the query's limit left matches out.
    pub truncated: bool,
    /// A message for each file or folder that could not be read.
    pub errors: Vec<String>,
}

impl Matches {
    /// Makes one answer of those that several roots gave to `query`. Each comes with its root, and the paths
    /// of the answer start with those.
    pub fn merge<P: AsRef<Path>>(
        query: &Query,
        parts: impl IntoIterator<Item = (P, Self)>,
    ) -> Self {
        let (mut all, mut lists) = (Self::default(), Vec::new());
        for (root, mut part) in parts {
            part.lines.iter_mut().for_each(|line| paths::start_at(root.as_ref(), &mut line.path));
            all.truncated |= part.truncated;
            all.errors.extend(part.errors);
            lists.push(part.lines);
        }
        let place = |line: &MatchedLine| (line.path().to_owned(), line.number);
        let (mut lines, mut limit) = (Vec::new(), Limit::of(query));
        for file in merge(lists, 0, place, place).0.chunk_by(|a, b| a.path == b.path) {
            lines.extend(limit.apply(file.to_vec()));
        }
        Self { lines, truncated: all.truncated || limit.is_passed, ..all }
    }
}

/// A line that holds one match or more, or one of the lines around it that a query asked for.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MatchedLine {
    #[serde(with = "serde_bytes")]
    pub(crate) path: Vec<u8>,
    /// From 1.
    pub number: u64,
    /// The line without its ending. It is UTF-8 unless the file is in a legacy encoding.
    #[serde(with = "serde_bytes")]
    pub text: Vec<u8>,
    /// Where the matches are in `text`.
    pub ranges: Vec<Range<usize>>,
}

impl MatchedLine {
    /// The file, relative to the root.
    pub fn path(&self) -> &Path {
        as_path(&self.path)
    }
}

/// Searches `index`, with `buffers` in place of their files; or with no index, the buffers alone.
/// The search is cut short, and says so, once it has gone through about `most_bytes` of text.
pub fn find(
    query: &Query,
    sources: (Option<&LiveIndex>, &Buffers),
    most_bytes: usize,
    cancel: &Cancel,
) -> Result<Matches> {
    let mut lines = Vec::new();
    let mut keep = |line| {
        lines.push(line);
        Ok(())
    };
    let (truncated, notes) = find_each(query, sources, most_bytes, cancel, &mut keep)?;
    Ok(Matches {
        lines,
        truncated,
        errors: notes.iter().map(|note| note.words(Audience::Program)).collect(),
    })
}

/// What a worker has to say.
enum Part {
    /// The lines of one file.
    Lines(Vec<MatchedLine>),
    Note(Note),
    Effort(Effort),
}

/// Like [`find`], but `emit` gets each line as it is found. Returns whether matches were left out, and a
/// note for each file that could not be read.
pub fn find_each(
    query: &Query,
    (index, buffers): (Option<&LiveIndex>, &Buffers),
    most_bytes: usize,
    cancel: &Cancel,
    emit: &mut dyn FnMut(MatchedLine) -> Result<()>,
) -> Result<(bool, Vec<Note>)> {
    let narrowed;
    let query = if query.narrowing_globs.is_empty() {
        query
    } else {
        let scope = Scope::new(vec![Vec::new()], &query.narrowing_globs)?;
        narrowed = Query { scope: Some(scope.into()), ..query.clone() };
        &narrowed
    };
    let search = query.to_search(index.map_or(Path::new("/"), LiveIndex::root));
    let prepared = Prepared::new(&search, index, Default::default(), cancel)?;
    let sink = |path: &[u8]| Lines {
        query,
        prepared: &prepared,
        path: path.to_vec(),
        lines: Vec::new(),
        is_binary: false,
    };
    let failed = |path: &[u8], error| Note::Quoted(format!("{}: {error}", as_path(path).display()));

    let (mut notes, mut edited, mut scanner) = (Vec::new(), Vec::new(), prepared.scanner());
    for (path, buffer) in buffers.iter().filter(|(path, _)| is_searched(path, query, &prepared)) {
        let mut sink = sink(path);
        notes.extend(
            scanner.search_text(&buffer.text, &mut sink).err().map(|error| failed(path, error)),
        );
        edited.extend((!sink.lines.is_empty()).then_some(sink.lines));
    }
    edited.sort_by(|a, b| paths::compare(&a[0].path, &b[0].path));

    let work = |tasks: Tasks<Task, Part>| {
        let mut scanner = prepared.scanner();
        for (task, results) in tasks {
            for found in task {
                let (lines, note) = match found {
                    Found::File(target) => {
                        let path = target.path.strip_prefix(b"./").unwrap_or(&target.path);
                        if buffers.contains_key(path) || !query.admits(path) {
                            continue;
                        }
                        let mut sink = sink(path);
                        let error = scanner.search(&target, &mut sink).err();
                        let is_missed =
                            sink.is_binary && (target.is_named || !sink.lines.is_empty());
                        let cut =
                            is_missed.then(|| Note::StoppedAtNul { path: as_path(path).into() });
                        (sink.lines, error.map(|error| failed(path, error)).or(cut))
                    }
                    Found::Error(message) => (Vec::new(), Some(Note::Quoted(message))),
                    Found::BadRule(_) => continue,
                };
                let mut parts = (!lines.is_empty())
                    .then_some(Part::Lines(lines))
                    .into_iter()
                    .chain(note.map(Part::Note));
                if !parts.all(|part| results.send(part)) {
                    return;
                }
            }
            if query.wants_notes && !results.send(Part::Effort(std::mem::take(&mut scanner.effort)))
            {
                return;
            }
        }
    };
    let (mut edited, mut limit, mut effort) =
        (VecDeque::from(edited), Limit::of(query), Effort::default());
    let mut give = |lines| -> Flow {
        limit.apply(lines).into_iter().try_for_each(&mut *emit)?;
        if limit.is_passed { Err(Halt::Enough) } else { Ok(()) }
    };
    // Only where one named path lies in another can a file come twice.
    let mut given = foldhash::HashSet::default();
    let mut consume = |part| match part {
        Part::Lines(lines) if query.paths.len() > 1 && !given.insert(lines[0].path.clone()) => {
            Ok(())
        }
        Part::Lines(lines) => {
            let comes_before =
                |own: &mut Vec<MatchedLine>| paths::compare(&own[0].path, &lines[0].path).is_lt();
            std::iter::from_fn(|| edited.pop_front_if(comes_before)).try_for_each(&mut give)?;
            give(lines)
        }
        Part::Note(note) => {
            notes.push(note);
            Ok(())
        }
        Part::Effort(more) => {
            effort += more;
            Ok(())
        }
    };
    let consume_all = |parts: Vec<_>| parts.into_iter().try_for_each(&mut consume);
    let extent =
        index.map_or(Ok(Extent::Whole), |_| prepared.run(most_bytes, work, consume_all))?;
    Extent::of(edited.into_iter().try_for_each(give))?;
    notes.extend(effort.notes());
    if query.wants_notes && query.paths.is_empty() && !prepared.has_files()? {
        notes.push(Note::NoFilesSearched);
    }
    Ok((extent == Extent::Enough || limit.is_passed, notes))
}

/// Whether a file at `path`, which need not exist, would be searched.
fn is_searched(path: &[u8], query: &Query, prepared: &Prepared) -> bool {
    let tree = prepared.view.as_ref().map(|view| &view.tree);
    let named =
        query.paths.iter().filter(|folder| paths::is_under(path, folder)).map(Vec::len).max();
    let steps =
        memchr::memchr_iter(b'/', path).map(|slash| (slash, true)).chain([(path.len(), false)]);
    let rules = |end| match tree.is_some_and(|tree| tree.ignores(&path[..end])) {
        true => Verdict::Ignore,
        false => Verdict::Allow,
    };
    let mut below_named = steps.filter(|&(end, _)| named.is_none_or(|length| end > length));
    (named.is_some() || query.paths.is_empty())
        && query.admits(path)
        && below_named.all(|(end, is_folder)| {
            prepared.filter.admits(&path[..end], (is_folder, false), |_| rules(end))
        })
}

/// Cuts a search's lines after the last match that is wanted, and the lines that go with it.
struct Limit {
    left: usize,
    lines_after: usize,
    is_passed: bool,
}

impl Limit {
    fn of(query: &Query) -> Self {
        Self {
            left: query.limit.unwrap_or(usize::MAX),
            lines_after: query.lines_after,
            is_passed: false,
        }
    }

    /// What is wanted of the lines of one file.
    fn apply(&mut self, mut lines: Vec<MatchedLine>) -> Vec<MatchedLine> {
        let mut end = 0;
        for (at, line) in lines.iter_mut().enumerate().filter(|(_, line)| !line.ranges.is_empty()) {
            self.is_passed |= line.ranges.len() > self.left;
            line.ranges.truncate(self.left);
            self.left -= line.ranges.len();
            if line.ranges.is_empty() {
                end = end.min(at);
                break;
            }
            end = (at + 1).saturating_add(self.lines_after);
        }
        lines.truncate(end);
        lines
    }
}

/// Gathers the lines of one file.
struct Lines<'a> {
    query: &'a Query,
    prepared: &'a Prepared<'a>,
    path: Vec<u8>,
    lines: Vec<MatchedLine>,
    /// Whether a NUL ended the search. Only a query that wants notes is told.
    is_binary: bool,
}

impl Lines<'_> {
    fn add(&mut self, number: Option<u64>, text: &[u8], ranges: Vec<Range<usize>>) {
        let number = number.expect("the search counts lines");
        self.lines.push(MatchedLine {
            path: self.path.clone(),
            number,
            text: text.to_vec(),
            ranges,
        });
    }
}

fn without_ending(line: &[u8]) -> &[u8] {
    line.strip_suffix(b"\n").map_or(line, |text| text.strip_suffix(b"\r").unwrap_or(text))
}

impl Sink for Lines<'_> {
    type Error = io::Error;

    fn matched(&mut self, _: &Searcher, found: &SinkMatch) -> io::Result<bool> {
        let (text, most, mut ranges) =
            (without_ending(found.bytes()), self.query.limit.unwrap_or(usize::MAX), Vec::new());
        // A match that may span lines may also end with one, or look at those around it.
        let (haystack, own) = match self.query.multiline {
            true => (found.buffer(), found.bytes_range_in_buffer()),
            false if self.query.keeps_returns => {
                let line = found.bytes().strip_suffix(b"\n").unwrap_or(found.bytes());
                (line, 0..line.len() + 1)
            }
            false => (text, 0..text.len() + 1),
        };
        self.prepared.matcher().find_iter_at(haystack, own.start, |found| {
            let [start, end] =
                [found.start(), found.end()].map(|at| (at - own.start).min(text.len()));
            ranges.extend((found.start() < own.end).then_some(start..end));
            found.end() < own.end && ranges.len() <= most
        })?;
        if !ranges.is_empty() {
            self.add(found.line_number(), text, ranges);
        }
        Ok(true)
    }

    fn binary_data(&mut self, _: &Searcher, _: u64) -> io::Result<bool> {
        self.is_binary = self.query.wants_notes;
        Ok(!self.is_binary)
    }

    fn context(&mut self, _: &Searcher, line: &SinkContext) -> io::Result<bool> {
        self.add(line.line_number(), without_ending(line.bytes()), Vec::new());
        Ok(true)
    }
}
