//! Results as text, JSON, SARIF, HTML and the rest. Code and file names are the user's text, and
//! each format escapes them in its own way.

mod csv;
mod details;
mod entries;
mod escape;
mod github;
mod gitlab;
mod html;
mod json;
mod markdown;
pub(crate) mod outline;
pub(crate) mod repeats;
mod sarif;
mod shares;
mod text;
mod wording;
mod xml;

use std::io::{self, BufWriter, Write};
use std::path::Path;

pub use json::{duplicates_as_json, summary_as_json};
pub use wording::{counted, describe_copy};

use crate::cancel::Cancel;
use crate::error::invalid;
use crate::index::LiveIndex;
use crate::note::Note;
use crate::paths::{self, as_path};
use crate::query::Output;
use crate::query::dupes::excerpts::Excerpts;
use crate::query::dupes::gate::{self, Findings, Gates, Needs};
use crate::query::dupes::{DuplicatesQuery, explain, show};
use crate::{Error, Result};
use wording::{describe_diverged, omissions, place, unread_files};

/// The names of the two kinds of finding, for hosted services.
const DUPLICATE_RULE: &str = "duplicate-code";
const DIVERGED_RULE: &str = "diverged-copy";

/// A way to print duplicates.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[cfg_attr(feature = "programs", derive(clap::ValueEnum))]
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
    /// Annotations for a GitHub workflow
    Github,
    /// For a spreadsheet, with a row for each copy
    Csv,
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
    /// How many groups text shows, with 0 for all.
    pub limit: Option<usize>,
    /// Whether a person reads the text from the bottom up.
    pub is_for_terminal: bool,
    /// A file within the root and a line from 1, to explain in place of a report.
    pub explain: Option<(Vec<u8>, u32)>,
    /// The id of a group, or its start, whose family is shown in place of a report.
    pub show: Option<String>,
}

/// Finds and prints the duplicates, and returns the exit code.
pub fn print_duplicates(
    report: &Report,
    index: &LiveIndex,
    cancel: &Cancel,
    output: &mut dyn Output,
) -> Result<u8> {
    if report.explain.is_some() || report.show.is_some() {
        return print_details(report, index, cancel, output).map(|()| 0);
    }
    let excerpts = match report.format {
        ReportFormat::Text | ReportFormat::Markdown => {
            Excerpts { copies: 1, lines: 8, positions: false, shows_fresh: true }
        }
        ReportFormat::CpdXml => {
            Excerpts { copies: 1, lines: usize::MAX, positions: true, ..Excerpts::default() }
        }
        _ => Excerpts::default(),
    };
    use ReportFormat::{CpdXml, Csv, Github, Gitlab, Html, Json, Markdown, Sarif, Text};
    let needs = Needs {
        excerpts,
        old_groups: matches!(report.format, Json | Sarif | CpdXml | Html | Csv),
        commit: report.format == Html,
        all_files: matches!(report.format, Html | Json),
        listings: report.format == Html,
        audience: output.audience(),
    };
    let mut findings = gate::run(&report.query, &report.gates, needs, index, cancel)?;
    if matches!(report.format, Sarif | Gitlab | Github) {
        start_paths_at_repository(&mut findings, index.root());
    }
    if report.format == Sarif {
        findings.warnings.extend(sarif::cuts(&findings).into_iter().map(Note::Quoted));
    }
    if let Some((file, text)) = report.gates.baseline.as_ref().zip(findings.new_baseline.take()) {
        output.baseline(as_path(&file.path), text)?;
    }
    stream(output, |out| match report.format {
        Text => text::write(&findings, report, out),
        Json => json::write(&findings, out),
        Sarif => sarif::write(&findings, out),
        Gitlab => gitlab::write(&findings, out),
        CpdXml => xml::write(&findings, out),
        Markdown => markdown::write(&findings, out),
        Html => html::write(&findings, index.root(), out),
        Github => github::write(&findings, &report.gates, out),
        Csv => csv::write(&findings, out),
    })?;
    let mut say =
        |words: String| output.note(Note::Quoted(escape::for_terminal(&words, usize::MAX)));
    unread_files(&findings).into_iter().try_for_each(&mut say)?;
    // These formats have no place for them.
    if matches!(report.format, Gitlab | CpdXml | Csv) {
        omissions(&findings).into_iter().try_for_each(&mut say)?;
    }
    for block in entries::diverged(&findings).iter().filter(|_| report.format == Csv) {
        say(format!("{}: {}", place(&block.place_of_edit()), describe_diverged(block)))?;
    }
    findings
        .warnings
        .iter()
        .chain(&findings.failures)
        .try_for_each(|note| say(note.words(findings.audience)))?;
    Ok(u8::from(!findings.failures.is_empty()))
}

fn print_details(
    report: &Report,
    index: &LiveIndex,
    cancel: &Cancel,
    output: &mut dyn Output,
) -> Result<()> {
    let (audience, is_json) = (output.audience(), report.format == ReportFormat::Json);
    if !is_json && report.format != ReportFormat::Text {
        return Err(invalid("an explanation or a family can be printed only as text or as JSON"));
    } else if let Some((path, line)) = &report.explain {
        let remarks = explain::explain(&report.query, (path, *line), index, cancel)?;
        return stream(output, |out| match is_json {
            true => writeln!(out, "{}", details::explanation_as_json(&remarks, audience)),
            false => details::explanation(&remarks, audience, out),
        });
    }
    let members =
        show::show(&report.query, report.show.as_deref().unwrap_or_default(), index, cancel)?;
    stream(output, |out| match is_json {
        true => writeln!(out, "{}", details::family_as_json(&members)),
        false => details::family(&members, out),
    })
}

/// A hosted service matches paths against its repository, of which the root may be only a part.
fn start_paths_at_repository(findings: &mut Findings, root: &Path) {
    let top = paths::repository_top(root);
    let prefix = top.and_then(|top| root.strip_prefix(top).ok()).unwrap_or(Path::new(""));
    let in_groups = findings.duplicates.groups.iter_mut().flat_map(|group| &mut group.occurrences);
    let in_blocks = findings.diverged.iter_mut().flatten().flat_map(|block| {
        block.changed.iter_mut().chain(&mut block.spots).chain(&mut block.unchanged)
    });
    in_groups.chain(in_blocks).for_each(|place| paths::start_at(prefix, &mut place.path));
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
