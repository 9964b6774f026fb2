//! Search with the matches as values, for programs and editors.

use std::io;
use std::ops::Range;
use std::path::Path;

use grep_matcher::Matcher;
use grep_searcher::sinks;
use serde::{Deserialize, Serialize};

use super::Buffers;
use super::search::options::{Boundary, Case, EngineChoice, LineEnd, Search};
use super::search::ordered::Tasks;
use super::search::walk::Found;
use super::search::{Extent, Halt, Prepared, Task};
use crate::Result;
use crate::cancel::Cancel;
use crate::index::LiveIndex;
use crate::index::rules::Verdict;
use crate::paths::{self, as_bytes, as_path};

/// What to search for, and where. A match lies within one line.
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

    /// Stops after this many matches.
    pub fn limit(self, matches: usize) -> Self {
        Self { limit: Some(matches), ..self }
    }

    fn to_search(&self, root: &Path) -> Search {
        let mut search = Search::default();
        search.pattern.alternatives = vec![self.pattern.clone()];
        search.pattern.fixed_strings = !self.is_regex;
        (search.pattern.case, search.pattern.engine) = (self.case, self.engine);
        search.pattern.boundary = if self.whole_word { Boundary::Word } else { Boundary::None };
        search.pattern.line_end = LineEnd::Crlf;
        search.files.working_directory = as_bytes(root).to_vec();
        search.files.globs = self.globs.clone();
        search.files.hidden = self.hidden;
        search.reading.max_count = self.limit.map(|limit| (limit as u64).saturating_add(1));
        search.format.line_number = true;
        search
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

/// A line that holds one match or more.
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
    find_where((query, None), sources, most_bytes, cancel)
}

/// Judges a match by its line.
pub type Sieve = fn(&[u8], &Range<usize>) -> bool;

/// Like [`find`], but only the matches that pass the `sieve` count.
pub fn find_where(
    (query, sieve): (&Query, Option<Sieve>),
    (index, buffers): (Option<&LiveIndex>, &Buffers),
    most_bytes: usize,
    cancel: &Cancel,
) -> Result<Matches> {
    let mut search = query.to_search(index.map_or(Path::new("/"), LiveIndex::root));
    search.reading.max_count.take_if(|_| sieve.is_some());
    let prepared = Prepared::new(&search, index, Default::default(), cancel)?;
    let limit = query.limit.unwrap_or(usize::MAX);
    let line_of = |path: &[u8], number, line: &[u8]| {
        let text =
            line.strip_suffix(b"\n").map_or(line, |text| text.strip_suffix(b"\r").unwrap_or(text));
        let mut ranges = Vec::new();
        let _ = prepared.matcher().find_iter(text, |found| {
            let range = found.start()..found.end();
            ranges.extend(sieve.is_none_or(|passes| passes(text, &range)).then_some(range));
            ranges.len() <= limit
        });
        (!ranges.is_empty()).then(|| MatchedLine {
            path: path.to_vec(),
            number,
            text: text.to_vec(),
            ranges,
        })
    };

    let (mut matches, mut count) = (Matches::default(), 0);
    let work = |tasks: Tasks<Task, Result<MatchedLine, String>>| {
        let mut scanner = prepared.scanner();
        for (task, results) in tasks {
            let mut lines = Vec::new();
            for found in task {
                match found {
                    Found::File(target) if !buffers.contains_key(&*target.path) => {
                        let sink = sinks::Bytes(|number, line| {
                            lines.extend(line_of(&target.path, number, line).map(Ok));
                            Ok(true)
                        });
                        let error = scanner.search(&target, sink).err();
                        lines.extend(
                            error.map(|e| Err(format!("{}: {e}", as_path(&target.path).display()))),
                        );
                    }
                    Found::Error(message) => lines.push(Err(message)),
                    Found::File(_) | Found::BadRule(_) => {}
                }
                if lines.drain(..).any(|line| !results.send(line)) {
                    return;
                }
            }
        }
    };
    let mut keep = |line: Result<MatchedLine, String>| {
        match line {
            Ok(line) => {
                count += line.ranges.len();
                matches.lines.push(line);
            }
            Err(message) => matches.errors.push(message),
        }
        if count > limit { Err(Halt::Enough) } else { Ok(()) }
    };
    let keep_all = |lines: Vec<_>| lines.into_iter().try_for_each(&mut keep);
    let extent = index.map_or(Ok(Extent::Whole), |_| prepared.run(most_bytes, work, keep_all))?;
    matches.truncated = extent == Extent::Enough;

    let tree = prepared.view.as_ref().map(|view| &view.tree);
    let mut scanner = prepared.scanner();
    for (path, buffer) in buffers {
        let ends = memchr::memchr_iter(b'/', path).map(|slash| (slash, true));
        let mut steps = ends.chain([(path.len(), false)]);
        let rules = |end| match tree.is_some_and(|tree| tree.ignores(&path[..end])) {
            true => Verdict::Ignore,
            false => Verdict::Allow,
        };
        if steps
            .all(|(end, is_folder)| prepared.filter.admits(&path[..end], is_folder, |_| rules(end)))
        {
            let sink = sinks::Bytes(|number, line| {
                matches.lines.extend(line_of(path, number, line));
                io::Result::Ok(true)
            });
            let error = scanner.search_text(&buffer.text, sink).err();
            matches.errors.extend(error.map(|e| format!("{}: {e}", as_path(path).display())));
        }
    }
    matches.lines.sort_by(|a, b| paths::compare(&a.path, &b.path));
    let mut left = limit;
    matches.lines.retain_mut(|line| {
        matches.truncated |= line.ranges.len() > left;
        line.ranges.truncate(left);
        left -= line.ranges.len();
        !line.ranges.is_empty()
    });
    Ok(matches)
}
