//! Results as text, JSON, SARIF, HTML and the rest. Code and file names are the user's text, and
//! each format escapes them in its own way.

mod escape;
mod github;
mod gitlab;
mod html;
mod json;
mod markdown;
pub(crate) mod repeats;
mod sarif;
mod shares;
mod text;
mod xml;

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};
use std::path::Path;

pub use json::{duplicates_as_json, summary_as_json};

use crate::advice::Advice;
use crate::cancel::Cancel;
use crate::index::LiveIndex;
use crate::note::{Note, SkipReason};
use crate::paths::{self, as_bytes, as_path};
use crate::query::Output;
use crate::query::dupes::corpus::selection::NotCompared;
use crate::query::dupes::excerpts::{Excerpt, Excerpts};
use crate::query::dupes::gate::change::diverged::Diverged;
use crate::query::dupes::gate::{self, Findings, Gates, Needs};
use crate::query::dupes::judge::families::{Family, families};
use crate::query::dupes::{CloneGroup, CloneKind, DuplicatesQuery, Occurrence};
use crate::{Error, Result};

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
            Excerpts { copies: 1, lines: 8, shows_fresh: true, ..Excerpts::default() }
        }
        ReportFormat::CpdXml => {
            Excerpts { copies: 1, lines: usize::MAX, positions: true, ..Excerpts::default() }
        }
        ReportFormat::Html => html::EXCERPTS,
        _ => Excerpts::default(),
    };
    use ReportFormat::{CpdXml, Github, Gitlab, Html, Json, Markdown, Sarif, Text};
    let needs = Needs {
        excerpts,
        old_groups: matches!(report.format, Json | Sarif | CpdXml | Html),
        commit: report.format == Html,
        all_files: report.format == Html,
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
    })?;
    let mut say =
        |words: String| output.note(Note::Quoted(escape::for_terminal(&words, usize::MAX)));
    let skipped = findings.duplicates.skipped.iter();
    let unread: Vec<_> = skipped
        .filter(|file| {
            !matches!(
                file.kind,
                SkipReason::Generated | SkipReason::Minified | SkipReason::Vendored
            )
        })
        .collect();
    if let [first, rest @ ..] = &unread[..] {
        let others =
            if rest.is_empty() { String::new() } else { format!("; so were {} more", rest.len()) };
        say(format!("{} was skipped: {}{others}", first.path().display(), first.reason))?;
    }
    // These two formats have no place for them.
    if matches!(report.format, Gitlab | CpdXml) {
        omissions(&findings).into_iter().try_for_each(&mut say)?;
    }
    findings
        .warnings
        .iter()
        .chain(&findings.failures)
        .try_for_each(|note| say(note.words(findings.audience)))?;
    Ok(u8::from(!findings.failures.is_empty()))
}

/// A hosted service matches paths against its repository, of which the root may be only a part.
fn start_paths_at_repository(findings: &mut Findings, root: &Path) {
    let top = root.ancestors().find(|folder| folder.join(".git").exists());
    let prefix = top.and_then(|top| root.strip_prefix(top).ok()).map_or(&[][..], as_bytes);
    let in_groups = findings.duplicates.groups.iter_mut().flat_map(|group| &mut group.occurrences);
    let in_blocks = findings.diverged.iter_mut().flatten().flat_map(|block| {
        block.changed.iter_mut().chain(&mut block.spots).chain(&mut block.unchanged)
    });
    in_groups.chain(in_blocks).for_each(|place| place.path = paths::join(prefix, &place.path));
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

/// A group or a whole family, with what the reports know of it.
struct Entry<'a> {
    group: Cow<'a, CloneGroup>,
    /// How many of its first occurrences are whole copies. The rest have only a part of the block.
    whole_copies: usize,
    is_new: Option<bool>,
    /// Whether the baseline is from a strdb that could not see it.
    is_unjudged: bool,
    /// How many of its first occurrences are new.
    new_copies: usize,
    excerpts: &'a [Excerpt],
}

fn entries(findings: &Findings) -> impl Iterator<Item = Entry<'_>> {
    (0..findings.duplicates.groups.len()).map(|at| entry(findings, at))
}

fn entry(findings: &Findings, at: usize) -> Entry<'_> {
    let new_copies = findings.novelty.as_ref().map(|novelty| novelty[at]);
    Entry {
        group: Cow::Borrowed(&findings.duplicates.groups[at]),
        whole_copies: findings.duplicates.groups[at].occurrences.len(),
        is_new: new_copies.map(|count| count > 0),
        is_unjudged: findings.unjudged.get(at) == Some(&true) && new_copies == Some(0),
        new_copies: new_copies.unwrap_or(0),
        excerpts: &findings.code[at],
    }
}

/// The families, the best first, but after all others those that a baseline cannot judge.
fn ranked(findings: &Findings) -> impl Iterator<Item = Entry<'_>> {
    let of_family =
        |Family { leader, whole }| Entry { group: Cow::Owned(whole), ..entry(findings, leader) };
    let mut all: Vec<_> =
        families(&findings.duplicates.groups).into_iter().map(of_family).collect();
    all.sort_by_key(|entry| entry.is_unjudged);
    all.into_iter()
}

/// Those to read first.
fn new_first<'a>(entries: impl Iterator<Item = Entry<'a>>) -> Vec<Entry<'a>> {
    let mut all = Vec::from_iter(entries);
    all.sort_by_key(|entry| !entry.is_to_read());
    all
}

fn diverged(findings: &Findings) -> &[Diverged] {
    findings.diverged.as_deref().unwrap_or_default()
}

/// The families that a person needs to see, best first.
fn entries_to_read(findings: &Findings) -> impl Iterator<Item = Entry<'_>> {
    ranked(findings).filter(Entry::is_to_read)
}

impl Entry<'_> {
    /// Under a gate, only what is new is, and what an old baseline cannot judge.
    fn is_to_read(&self) -> bool {
        self.is_new != Some(false) || self.is_unjudged
    }

    /// What stands before the headline, if anything.
    fn label(&self) -> &'static str {
        match self.is_new {
            Some(true) => "new: ",
            _ if self.is_unjudged => "unknown to the baseline: ",
            _ => "",
        }
    }

    fn headline(&self) -> String {
        let CloneGroup { kind, tokens, occurrences, is_test, similarity, .. } = &*self.group;
        let lines = counted(occurrences[0].line_count().into(), "line");
        let score = if *kind == CloneKind::Similar {
            format!(", {similarity}% alike")
        } else {
            String::new()
        };
        let mark = if *is_test { ", in tests" } else { "" };
        format!(
            "{} {} copies of {lines} ({tokens} tokens{score}){mark}",
            self.whole_copies,
            kind.name()
        )
    }

    /// The new copies, the other whole ones, and the places that have a part.
    fn places(&self) -> [&[Occurrence]; 3] {
        let (whole, parts) = self.group.occurrences.split_at(self.whole_copies);
        let (new, old) = whole.split_at(self.new_copies);
        [new, old, parts]
    }

    /// The occurrences that a hosted service should mark: the new ones, or without a gate all.
    fn marked(&self) -> std::ops::Range<usize> {
        0..if self.is_new == Some(true) { self.new_copies } else { self.group.occurrences.len() }
    }

    /// One sentence on an occurrence. For a new one it says what that is a copy of.
    fn describe(&self, copy: usize) -> String {
        let (group, old) = (&*self.group, &self.group.occurrences[self.new_copies..]);
        if copy >= self.new_copies {
            return describe_copy(group, copy);
        }
        let size = format!(
            "{}, {}",
            counted(group.occurrences[copy].line_count().into(), "line"),
            likeness(group)
        );
        match old {
            [] => format!("New duplicate code ({size}): also new at {}", name_others(group, copy)),
            _ => format!(
                "New duplicate code ({size}): a copy of {}",
                name_some(old.iter(), old.len())
            ),
        }
    }

    /// Some lines of the first copy, and how many more come after them.
    fn snippet(&self) -> (Vec<String>, usize) {
        let lines: Vec<_> =
            self.excerpts[0].code.split('\n').map(|line| escape::for_terminal(line, 200)).collect();
        let left_out = (self.group.occurrences[0].line_count() as usize)
            .saturating_sub(self.excerpts[0].lines_before + lines.len());
        (lines, left_out)
    }
}

fn place(occurrence: &Occurrence) -> String {
    format!("{}:{}-{}", occurrence.path().display(), occurrence.start_line, occurrence.end_line)
}

/// Its cell, and its function or class, after a space.
fn surroundings(occurrence: &Occurrence) -> String {
    let cell = occurrence.cell.map(|cell| format!(" in cell {cell}"));
    cell.into_iter().chain(occurrence.within.as_ref().map(|name| format!(" in {name}"))).collect()
}

/// A sentence on the files, and one on the groups, that the report leaves out, if it does.
fn omissions(findings: &Findings) -> Vec<String> {
    not_compared(findings).into_iter().chain(hidden(findings)).collect()
}

fn hidden(findings: &Findings) -> Option<String> {
    let kinds = &findings.duplicates.hidden;
    let named =
        Vec::from_iter(kinds.iter().map(|(kind, count)| format!("{count} as {}", kind.name())));
    let sentence =
        format!("{} hidden: {}", counted(kinds.values().sum(), "group"), named.join(", "));
    (!kinds.is_empty()).then(|| findings.audience.advise(sentence, Advice::ExplainHidden))
}

fn not_compared(findings: &Findings) -> Option<String> {
    const NAMED: usize = 12;
    let kinds = &findings.not_compared;
    let mut named: Vec<_> = kinds
        .iter()
        .take(NAMED)
        .map(|kind| match &kind.extension[..] {
            "" => format!("{} with no extension", kind.files),
            extension => format!("{} .{extension}", kind.files),
        })
        .collect();
    let files = |kinds: &[NotCompared]| kinds.iter().map(|kind| kind.files).sum();
    named.extend(
        kinds
            .get(NAMED..)
            .filter(|rest| !rest.is_empty())
            .map(|rest| format!("{} others", files(rest))),
    );
    let total = counted(files(kinds), "text file");
    (!kinds.is_empty()).then(|| {
        findings.audience.advise(
            format!("{total} not compared: {}", named.join(", ")),
            Advice::CompareOtherLanguages,
        )
    })
}

/// One sentence on a copy that names a few of the others, as `path:line`.
pub fn describe_copy(group: &CloneGroup, copy: usize) -> String {
    let lines = counted(group.occurrences[copy].line_count().into(), "line");
    format!("Duplicate code ({lines}, {}): also at {}", likeness(group), name_others(group, copy))
}

fn likeness(group: &CloneGroup) -> String {
    match group.kind {
        CloneKind::Similar => format!("{}% similar", group.similarity),
        other => other.name().into(),
    }
}

fn describe_diverged(block: &Diverged) -> String {
    let lacking = name_some(block.unchanged.iter(), block.unchanged.len());
    format!(
        "Diverged copy: this edit was not made to the same code at {lacking} ({})",
        likelihood(block)
    )
}

/// Whether the edit is likely to be missing, and why.
fn likelihood(block: &Diverged) -> String {
    let verdict = if block.reason.is_likely() { "likely missed" } else { "perhaps on purpose" };
    format!("{verdict}: {}", block.reason.words())
}

/// Only an edit that is likely to be missing is a warning.
fn severity(block: &Diverged) -> &'static str {
    if block.reason.is_likely() { "warning" } else { "note" }
}

fn name_others(group: &CloneGroup, copy: usize) -> String {
    let others = group.occurrences.iter().enumerate().filter(|&(at, _)| at != copy);
    name_some(others.map(|(_, other)| other), group.occurrences.len() - 1)
}

/// The first few of `count` places, as `path:line`.
fn name_some<'a>(places: impl Iterator<Item = &'a Occurrence>, count: usize) -> String {
    const NAMED: usize = 5;
    let named =
        places.take(NAMED).map(|place| format!("{}:{}", place.path().display(), place.start_line));
    let rest = if count > NAMED { format!(" and {} more", count - NAMED) } else { String::new() };
    named.collect::<Vec<_>>().join(", ") + &rest
}

/// The first lines of an edit, each after its sign, and then how many that leaves out.
fn edit_lines(block: &Diverged) -> Vec<String> {
    const MOST_LINES: usize = 12;
    let shown = block.edit.iter().take(MOST_LINES);
    let mut lines: Vec<_> = shown
        .map(|line| {
            format!(
                "{} {}",
                if line.is_added { '+' } else { '-' },
                escape::for_terminal(&line.text, 200)
            )
        })
        .collect();
    let left_out = block.edit.len().saturating_sub(MOST_LINES);
    lines.extend((left_out > 0).then(|| format!("… {}", counted(left_out as u64, "more line"))));
    lines
}

fn totals(findings: &Findings) -> String {
    let (duplicates, summary) = (&findings.duplicates, findings.duplicates.summary);
    let mut counts = counted(duplicates.groups.len() as u64, "group");
    let families = duplicates.groups.iter().filter(|group| group.family == group.id).count();
    if families < duplicates.groups.len() {
        counts += &format!(" in {families} {}", if families == 1 { "family" } else { "families" });
    }
    if let Some(novelty) = &findings.novelty {
        counts += &format!(", {} new", novelty.iter().filter(|&&copies| copies > 0).count());
    }
    if !diverged(findings).is_empty() {
        counts += &format!(", {} diverged", diverged(findings).len());
    }
    let files = counted(summary.files, "file");
    match findings.only_around {
        Some(changed) => {
            format!("{counts}: {} compared with {files}", counted(changed as u64, "changed file"))
        }
        None => format!(
            "{counts}: {} of {} duplicated ({:.2}%) in {files}",
            summary.duplicated_lines,
            counted(summary.lines, "line"),
            summary.percent(),
        ),
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
