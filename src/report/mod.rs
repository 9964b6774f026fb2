//! Results as text, JSON, SARIF, HTML and the rest. Code and file names are the user's text, and
//! each format escapes them in its own way.

mod escape;
mod html;
mod json;
mod markdown;
pub(crate) mod repeats;
mod text;
mod xml;

use std::io::{self, BufWriter, Write};

pub use json::duplicates_as_json;

use crate::cancel::Cancel;
use crate::index::LiveIndex;
use crate::paths::as_path;
use crate::query::Output;
use crate::query::dupes::excerpts::{Excerpt, Excerpts};
use crate::query::dupes::gate::{self, Findings, Gates};
use crate::query::dupes::{CloneGroup, DuplicatesQuery, Occurrence};
use crate::{Error, Result};

/// A way to print duplicates.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq, clap::ValueEnum)]
pub enum ReportFormat {
    /// For a terminal, with the start of each block
    #[default]
    Text,
    /// Groups, a summary and the skipped files
    Json,
    /// SARIF 2.1.0, for GitHub code scanning
    Sarif,
    /// GitLab Code Quality
    Gitlab,
    /// The XML of PMD's CPD
    CpdXml,
    /// For a pull request
    Markdown,
    /// One page, with a treemap and the copies side by side
    Html,
}

/// A run of `strdb dupes`.
#[derive(Clone, Debug, Default)]
pub struct Report {
    /// What to look for.
    pub query: DuplicatesQuery,
    /// What fails the run.
    pub gates: Gates,
    /// How to print.
    pub format: ReportFormat,
    /// Whether text has colour.
    pub color: bool,
}

/// Finds and prints the duplicates, and returns the exit code.
pub fn print_duplicates(
    report: &Report,
    index: &LiveIndex,
    cancel: &Cancel,
    output: &mut dyn Output,
) -> Result<u8> {
    let excerpts = match report.format {
        ReportFormat::Text | ReportFormat::Markdown => {
            Excerpts { copies: 1, lines: 8, positions: false }
        }
        ReportFormat::CpdXml => Excerpts { copies: 1, lines: usize::MAX, positions: true },
        ReportFormat::Html => html::EXCERPTS,
        _ => Excerpts::default(),
    };
    let mut findings = gate::run(&report.query, &report.gates, excerpts, index, cancel)?;
    if let Some((file, text)) = report.gates.baseline.as_ref().zip(findings.new_baseline.take()) {
        output.baseline(as_path(&file.path), text)?;
    }
    stream(output, |out| match report.format {
        ReportFormat::Text => text::write(&findings, report.color, out),
        ReportFormat::Json => json::write_plain(&findings, out),
        ReportFormat::Sarif => json::write_sarif(&findings, out),
        ReportFormat::Gitlab => json::write_gitlab(&findings, out),
        ReportFormat::CpdXml => xml::write(&findings, out),
        ReportFormat::Markdown => markdown::write(&findings, out),
        ReportFormat::Html => html::write(&findings, out),
    })?;
    let skipped = findings.duplicates.skipped.iter();
    let unread: Vec<_> =
        skipped.filter(|file| !matches!(&file.reason[..], "generated" | "minified")).collect();
    if let [first, rest @ ..] = &unread[..] {
        let others =
            if rest.is_empty() { String::new() } else { format!("; so were {} more", rest.len()) };
        output.note(format!("{} was skipped: {}{others}", first.path().display(), first.reason))?;
    }
    findings.failures.iter().try_for_each(|failure| output.note(failure.clone()))?;
    Ok(u8::from(!findings.failures.is_empty()))
}

/// Lets `write` print to `output` in large pieces.
fn stream(
    output: &mut dyn Output,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    struct Pieces<'a>(&'a mut dyn Output);

    impl Write for Pieces<'_> {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            let piece = &bytes[..bytes.len().min(1 << 20)];
            self.0.write(piece.to_vec()).map(|()| piece.len()).map_err(io::Error::other)
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let mut writer = BufWriter::with_capacity(64 << 10, Pieces(output));
    let written = write(&mut writer).and_then(|()| writer.flush());
    written.map_err(|error| error.downcast().unwrap_or_else(Error::Output))
}

/// A group, with what the reports know of it.
struct Entry<'a> {
    group: &'a CloneGroup,
    is_new: Option<bool>,
    excerpts: &'a [Excerpt],
}

fn entries(findings: &Findings) -> impl Iterator<Item = Entry<'_>> {
    findings.duplicates.groups.iter().enumerate().map(|(at, group)| Entry {
        group,
        is_new: findings.novelty.as_ref().map(|novelty| novelty[at]),
        excerpts: &findings.code[at],
    })
}

/// The groups that a person needs to see: with a baseline, the new ones.
fn entries_to_read(findings: &Findings) -> impl Iterator<Item = Entry<'_>> {
    entries(findings).filter(|entry| entry.is_new != Some(false))
}

impl Entry<'_> {
    fn headline(&self) -> String {
        let CloneGroup { kind, tokens, occurrences, .. } = self.group;
        let lines = counted(occurrences[0].line_count().into(), "line");
        format!("{} {} copies of {lines} ({tokens} tokens)", occurrences.len(), kind.name())
    }

    /// The start of the first copy, and how many lines that leaves out.
    fn snippet(&self) -> (Vec<String>, usize) {
        let lines: Vec<_> =
            self.excerpts[0].code.split('\n').map(|line| escape::for_terminal(line, 200)).collect();
        let left_out =
            (self.group.occurrences[0].line_count() as usize).saturating_sub(lines.len());
        (lines, left_out)
    }
}

fn place(occurrence: &Occurrence) -> String {
    format!("{}:{}-{}", occurrence.path().display(), occurrence.start_line, occurrence.end_line)
}

/// One sentence on a copy that names a few of the others, as `path:line`.
pub fn describe_copy(group: &CloneGroup, copy: usize) -> String {
    const NAMED: usize = 5;
    let others = group.occurrences.iter().enumerate().filter(|&(at, _)| at != copy).take(NAMED);
    let others: Vec<_> = others
        .map(|(_, other)| format!("{}:{}", other.path().display(), other.start_line))
        .collect();
    let rest = group.occurrences.len() - 1 - others.len();
    let rest = if rest > 0 { format!(" and {rest} more") } else { String::new() };
    let lines = counted(group.occurrences[copy].line_count().into(), "line");
    format!("Duplicate code ({lines}, {}): also at {}{rest}", group.kind.name(), others.join(", "))
}

fn totals(findings: &Findings) -> String {
    let (duplicates, summary) = (&findings.duplicates, findings.duplicates.summary);
    let new =
        findings.novelty.as_ref().map(|novelty| novelty.iter().filter(|&&is_new| is_new).count());
    format!(
        "{}{}: {} of {} duplicated ({:.2}%) in {}",
        counted(duplicates.groups.len() as u64, "group"),
        new.map_or(String::new(), |new| format!(", {new} new")),
        summary.duplicated_lines,
        counted(summary.lines, "line"),
        summary.percent(),
        counted(summary.files, "file"),
    )
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
