//! Makes the output of one search from that of its parts, each of which may have another index. A search
//! of one root is a single part.

use std::ops::AddAssign;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::options::{Mode, Search};
use crate::Result;
use crate::note::Note;
use crate::query::{Output, Progress};

/// How a part went. The protocol sends it as it is, so a field that is added must have a default.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct Searched {
    pub(super) matched: bool,
    pub(super) errored: bool,
    pub(super) matches: u64,
    pub(super) matched_lines: u64,
    pub(super) files_with_match: u64,
    pub(super) files: u64,
    pub(super) bytes_printed: u64,
    pub(super) bytes_searched: u64,
    pub(super) nanoseconds: u64,
}

impl AddAssign for Searched {
    fn add_assign(&mut self, other: Self) {
        self.matched |= other.matched;
        self.errored |= other.errored;
        self.matches += other.matches;
        self.matched_lines += other.matched_lines;
        self.files_with_match += other.files_with_match;
        self.files += other.files;
        self.bytes_printed += other.bytes_printed;
        self.bytes_searched += other.bytes_searched;
        self.nanoseconds += other.nanoseconds;
    }
}

impl Searched {
    pub(super) fn exit_code(&self, is_quiet: bool) -> u8 {
        match (self.matched, self.errored) {
            (true, _) if is_quiet || !self.errored => 0,
            (_, true) => 2,
            _ => 1,
        }
    }
}

/// Takes what the parts have to say, and passes it on.
pub struct Joiner<'a> {
    search: &'a Search,
    output: &'a mut dyn Output,
    started: Instant,
    /// What goes before each file's lines, until it has been left off the first.
    separator: Option<Vec<u8>>,
    unprinted: u64,
    sum: Searched,
}

impl<'a> Joiner<'a> {
    /// For the parts of `search`.
    pub fn new(search: &'a Search, output: &'a mut dyn Output) -> Self {
        let separator = search.file_separator().map(|(line, end)| [line, end].concat());
        Self {
            search,
            output,
            started: Instant::now(),
            separator,
            unprinted: 0,
            sum: Searched::default(),
        }
    }

    /// Whether further parts could change nothing.
    pub fn has_enough(&self) -> bool {
        self.search.format.stops_at_first_match() && self.sum.matched
    }

    /// Tells of a part that could not be searched.
    pub fn fail(&mut self, message: String) -> Result<()> {
        self.note(Note::Quoted(message))?;
        self.searched(Searched { errored: true, ..Searched::default() })
    }

    /// Prints the totals, if they are wanted, and returns the exit code.
    pub fn finish(mut self) -> Result<u8> {
        let format = &self.search.format;
        if format.stats && format.mode != Mode::Files && !self.search.is_idle() {
            self.sum.bytes_printed = self.sum.bytes_printed.saturating_sub(self.unprinted);
            let summary = if format.mode == Mode::Json { as_json } else { as_text };
            self.output.write(summary(&self.sum, self.started.elapsed()).into())?;
        }
        Ok(self.sum.exit_code(format.quiet))
    }
}

impl Output for Joiner<'_> {
    fn write(&mut self, mut bytes: Vec<u8>) -> Result<()> {
        if let Some(separator) = self.separator.take().filter(|own| bytes.starts_with(own)) {
            self.unprinted = bytes.drain(..separator.len()).len() as u64;
        }
        self.output.write(bytes)
    }

    fn note(&mut self, note: Note) -> Result<()> {
        self.output.note(note)
    }

    fn explain(&mut self, json: String) -> Result<()> {
        self.output.explain(json)
    }

    fn progress(&mut self, progress: Progress) -> Result<()> {
        self.output.progress(progress)
    }

    fn searched(&mut self, part: Searched) -> Result<()> {
        self.sum += part;
        Ok(())
    }
}

fn as_json(sum: &Searched, elapsed: Duration) -> String {
    let time = |time: Duration| {
        let human = format!("{:0.6}s", time.as_secs_f64());
        json!({"human": human, "nanos": time.subsec_nanos(), "secs": time.as_secs()})
    };
    let stats = json!({
        "bytes_printed": sum.bytes_printed,
        "bytes_searched": sum.bytes_searched,
        "elapsed": time(Duration::from_nanos(sum.nanoseconds)),
        "matched_lines": sum.matched_lines,
        "matches": sum.matches,
        "searches": sum.files,
        "searches_with_match": sum.files_with_match,
    });
    format!(
        "{}\n",
        json!({"data": {"elapsed_total": time(elapsed), "stats": stats}, "type": "summary"})
    )
}

fn as_text(sum: &Searched, elapsed: Duration) -> String {
    let Searched {
        matches,
        matched_lines,
        files_with_match,
        files,
        bytes_printed,
        bytes_searched,
        ..
    } = sum;
    format!(
        "\n{matches} matches\n{matched_lines} matched lines\n{files_with_match} files contained matches\n\
         {files} files searched\n{bytes_printed} bytes printed\n{bytes_searched} bytes searched\n\
         {:0.6} seconds spent searching\n{:0.6} seconds total\n",
        Duration::from_nanos(sum.nanoseconds).as_secs_f64(),
        elapsed.as_secs_f64(),
    )
}
