//! The sentences that several formats share.

use super::entries::{diverged, entries};
use super::escape;
use crate::advice::Advice;
use crate::query::dupes::corpus::selection::NotCompared;
use crate::query::dupes::crossing::Pair;
use crate::query::dupes::gate::Findings;
use crate::query::dupes::gate::change::diverged::Diverged;
use crate::query::dupes::gate::exemptions::Exemptions;
use crate::query::dupes::{CloneGroup, CloneKind, Occurrence};

pub(super) fn headline(group: &CloneGroup, copies: usize) -> String {
    let CloneGroup { kind, tokens, occurrences, is_test, similarity, .. } = group;
    let lines = counted(occurrences[0].line_count().into(), "line");
    let score =
        if *kind == CloneKind::Similar { format!(", {similarity}% alike") } else { String::new() };
    let mark = if *is_test { ", in tests" } else { "" };
    format!("{copies} {} copies of {lines} ({tokens} tokens{score}){mark}", kind.name())
}

pub(super) fn place(occurrence: &Occurrence) -> String {
    format!("{}:{}-{}", occurrence.path().display(), occurrence.start_line, occurrence.end_line)
}

/// Its cell, its function or class, and whether it is accepted or a reference, each after a space.
pub(super) fn surroundings(occurrence: &Occurrence) -> String {
    let cell = occurrence.cell.map(|cell| format!(" in cell {cell}"));
    let within = occurrence.within.as_ref().filter(|name| !name.is_empty());
    let within = within.map(|name| format!(" in {name}"));
    let accepted = occurrence.accepted.as_ref().map(|_| " (accepted)".into());
    let reference = occurrence.is_reference.then(|| " (reference)".into());
    [cell, within, accepted, reference].into_iter().flatten().collect()
}

/// All that the report leaves out, with only the first few of each list.
pub(super) fn omissions(findings: &Findings) -> Vec<String> {
    const MOST_PLACES: usize = 10;
    let mut all = Vec::new();
    for (label, mut places) in exempt_places(findings) {
        let rest = places.split_off(MOST_PLACES.min(places.len())).len() as u64;
        all.extend(places.iter().map(|place| format!("{label} {place}")));
        let more = format!("{label} {}", counted(rest, "more place"));
        all.extend((rest > 0).then(|| findings.audience.advise(more, Advice::ReadJsonReport)));
    }
    all.into_iter().chain(counts_left_out(findings)).collect()
}

/// A sentence on the files that were skipped for anything but being noise, which a gate could not judge.
pub(super) fn unread_files(findings: &Findings) -> Option<String> {
    let mut unread = findings.duplicates.skipped.iter().filter(|file| file.noise().is_none());
    let first = unread.next()?;
    let others = match unread.count() {
        0 => String::new(),
        1 => "; so was 1 more".into(),
        count => format!("; so were {count} more"),
    };
    Some(format!("{} was skipped: {}{others}", first.path().display(), first.reason))
}

/// Each kind of place that comments exempt, and a line on each such place.
pub(super) fn exempt_places(findings: &Findings) -> [(&'static str, Vec<String>); 2] {
    let line = |own: &Occurrence| {
        let reason = own.accepted.as_deref().unwrap_or("between markers");
        format!("{}: {}", place(own), escape::for_terminal(reason, 200))
    };
    let Exemptions { accepted, ignored, .. } = &findings.exemptions;
    [("accepted", accepted), ("ignored", ignored)]
        .map(|(label, places)| (label, places.iter().map(line).collect()))
}

/// Sentences on the files and the groups that the report leaves out, if it does.
pub(super) fn counts_left_out(findings: &Findings) -> Vec<String> {
    [ignored_files, not_compared, hidden].iter().filter_map(|words| words(findings)).collect()
}

fn ignored_files(findings: &Findings) -> Option<String> {
    let globs = &findings.exemptions.globs;
    let named = Vec::from_iter(globs.iter().map(|(glob, files)| format!("{files} by {glob}")));
    let total = counted(globs.iter().map(|(_, files)| files).sum(), "file");
    (!globs.is_empty()).then(|| format!("{total} ignored: {}", named.join(", ")))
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

pub(super) fn likeness(group: &CloneGroup) -> String {
    match group.kind {
        CloneKind::Similar => format!("{}% similar", group.similarity),
        other => other.name().into(),
    }
}

pub(super) fn describe_diverged(block: &Diverged) -> String {
    let lacking = name_some(block.unchanged.iter(), block.unchanged.len());
    format!(
        "Diverged copy: this edit was not made to the same code at {lacking} ({})",
        likelihood(block)
    )
}

/// Whether the edit is likely to be missing, and why.
pub(super) fn likelihood(block: &Diverged) -> String {
    let verdict = if block.reason.is_likely() { "likely missed" } else { "perhaps on purpose" };
    format!("{verdict}: {}", block.reason.words())
}

/// Only an edit that is likely to be missing is a warning.
pub(super) fn severity(block: &Diverged) -> &'static str {
    if block.reason.is_likely() { "warning" } else { "note" }
}

pub(super) fn name_others(group: &CloneGroup, copy: usize) -> String {
    let others = group.occurrences.iter().enumerate().filter(|&(at, _)| at != copy);
    name_some(others.map(|(_, other)| other), group.occurrences.len() - 1)
}

/// The first few of `count` places, as `path:line`.
pub(super) fn name_some<'a>(places: impl Iterator<Item = &'a Occurrence>, count: usize) -> String {
    const NAMED: usize = 5;
    let named =
        places.take(NAMED).map(|place| format!("{}:{}", place.path().display(), place.start_line));
    let rest = if count > NAMED { format!(" and {} more", count - NAMED) } else { String::new() };
    named.collect::<Vec<_>>().join(", ") + &rest
}

/// The first lines of an edit, each after its sign, and then how many that leaves out.
pub(super) fn edit_lines(block: &Diverged) -> Vec<String> {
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

/// A line on each of the pairs of paths that share the most.
pub(super) fn pair_lines(findings: &Findings) -> Vec<String> {
    const MOST_PAIRS: usize = 20;
    let pairs = findings.pairs.as_deref().unwrap_or_default();
    let line = |Pair { paths, groups, lines }: &Pair| {
        let [a, b] = paths.each_ref().map(|path| name_part(path));
        let (groups, in_a) = (counted(*groups, "group"), counted(lines[0], "line"));
        format!("{a} and {b} share {groups}: {in_a} of the first and {} of the second", lines[1])
    };
    let rest = pairs.len().saturating_sub(MOST_PAIRS) as u64;
    let more = findings.audience.advise(counted(rest, "more pair"), Advice::ReadJsonReport);
    pairs.iter().take(MOST_PAIRS).map(line).chain((rest > 0).then_some(more)).collect()
}

/// The root is `.`.
pub(super) fn name_part(path: &[u8]) -> String {
    if path.is_empty() { ".".into() } else { String::from_utf8_lossy(path).into() }
}

pub(super) fn totals(findings: &Findings) -> String {
    let (duplicates, summary) = (&findings.duplicates, findings.duplicates.summary);
    let mut counts = counted(duplicates.groups.len() as u64, "group");
    let families = duplicates.groups.iter().filter(|group| group.family == group.id).count();
    if families < duplicates.groups.len() {
        counts += &format!(" in {families} {}", if families == 1 { "family" } else { "families" });
    }
    if let Some(novelty) = &findings.novelty {
        counts += &format!(", {} new", novelty.iter().filter(|&&copies| copies > 0).count());
    }
    let accepted = entries(findings).filter(|entry| entry.is_accepted()).count();
    if accepted > 0 {
        counts += &format!(", {accepted} accepted");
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

/// Such as `1 line` or `2 lines`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
