//! Duplicates for a terminal.

use std::io::{self, Write};

use super::Report;
use super::entries::{diverged, entries_to_read};
use super::escape::for_terminal;
use super::shares;
use super::wording::{
    counted, edit_lines, likelihood, omissions, pair_lines, place, severity, surroundings, totals,
};
use crate::advice::Advice;
use crate::query::dupes::Occurrence;
use crate::query::dupes::gate::Findings;

/// Beside a new or an edited copy, this many of the others are listed.
const MOST_OTHERS: usize = 10;
/// The families on a terminal.
const USUAL_LIMIT: usize = 20;

pub(super) fn write(findings: &Findings, report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let [bold, path, dim, plain] =
        if report.color { ["\x1b[1m", "\x1b[35m", "\x1b[2m", "\x1b[0m"] } else { [""; 4] };
    let list = |out: &mut dyn Write, label: &str, places: &[Occurrence], most: usize| {
        for occurrence in places.iter().take(most) {
            writeln!(
                out,
                "  {label}{path}{}{plain}{}",
                for_terminal(&place(occurrence), usize::MAX),
                for_terminal(&surroundings(occurrence), 200),
            )?;
        }
        match places.len().saturating_sub(most) {
            0 => Ok(()),
            rest => {
                let more =
                    findings.audience.advise(format!("… and {rest} more"), Advice::ReadJsonReport);
                writeln!(out, "  {dim}{more}{plain}")
            }
        }
    };
    let mut entries: Vec<_> = entries_to_read(findings).collect();
    let limit =
        report.limit.or(report.is_for_terminal.then_some(USUAL_LIMIT)).filter(|&limit| limit > 0);
    let left_out = entries.split_off(limit.unwrap_or(usize::MAX).min(entries.len())).len();
    if report.is_for_terminal {
        // The best is nearest the prompt.
        entries.reverse();
    }
    for entry in entries {
        let new = entry.label();
        writeln!(out, "{bold}{new}{}{plain} {dim}{}{plain}", entry.headline(), entry.group.id)?;
        let [new, old, parts] = entry.places();
        let is_brief = !new.is_empty() || (report.is_for_terminal && limit.is_some());
        let most = if is_brief { MOST_OTHERS } else { usize::MAX };
        list(out, "new     ", new, usize::MAX)?;
        list(out, if new.is_empty() { "" } else { "copies  " }, old, most)?;
        list(out, "related ", parts, most)?;
        let (lines, left_out) = entry.snippet();
        let first = entry.group.occurrences[0].start_line as usize + entry.excerpts[0].lines_before;
        for (number, line) in (first..).zip(lines) {
            writeln!(out, "  {dim}{number:>6} │{plain} {line}")?;
        }
        if left_out > 0 {
            writeln!(out, "  {dim}{:>6} │ … {}{plain}", "", counted(left_out as u64, "more line"))?;
        }
        writeln!(out)?;
    }
    for block in diverged(findings) {
        let copies = block.changed.len() + block.unchanged.len();
        writeln!(
            out,
            "{bold}{}: diverged: {} of {copies} copies edited{plain} ({})",
            severity(block),
            block.changed.len(),
            likelihood(block)
        )?;
        list(out, "edited      ", &block.changed, MOST_OTHERS)?;
        list(out, "not edited  ", &block.unchanged, MOST_OTHERS)?;
        edit_lines(block)
            .iter()
            .try_for_each(|line| writeln!(out, "  {dim}{:>6} │{plain} {line}", ""))?;
        writeln!(out)?;
    }
    for file in &findings.duplicates.skipped {
        let name = for_terminal(&file.path().to_string_lossy(), usize::MAX);
        writeln!(out, "{dim}skipped {name}: {}{plain}", file.reason)?;
    }
    let more = (left_out > 0).then(|| {
        findings.audience.advise(
            format!("{} not shown", counted(left_out as u64, "more group")),
            Advice::ShowAllGroups,
        )
    });
    let has_shares = report.is_for_terminal && findings.only_around.is_none();
    let shares = if has_shares { shares::lines(&findings.files) } else { Vec::new() };
    for line in
        omissions(findings).into_iter().chain(more).chain(shares).chain(pair_lines(findings))
    {
        writeln!(out, "{}", for_terminal(&line, usize::MAX))?;
    }
    writeln!(out, "{bold}{}{plain}", totals(findings))
}
