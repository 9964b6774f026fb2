//! Duplicates for a terminal.

use std::io::{self, Write};

use super::escape::for_terminal;
use super::{counted, diverged, edit_lines, entries_to_read, place, totals};
use crate::query::dupes::Occurrence;
use crate::query::dupes::gate::Findings;

/// Beside a new or an edited copy, this many of the others are listed.
const MOST_OTHERS: usize = 10;

pub(super) fn write(findings: &Findings, color: bool, out: &mut dyn Write) -> io::Result<()> {
    let [bold, path, dim, plain] =
        if color { ["\x1b[1m", "\x1b[35m", "\x1b[2m", "\x1b[0m"] } else { [""; 4] };
    let list = |out: &mut dyn Write, label: &str, places: &[Occurrence], most: usize| {
        for occurrence in places.iter().take(most) {
            writeln!(
                out,
                "  {label}{path}{}{plain}",
                for_terminal(&place(occurrence), usize::MAX)
            )?;
        }
        match places.len().saturating_sub(most) {
            0 => Ok(()),
            rest => writeln!(out, "  {dim}… and {rest} more; --format json lists them all{plain}"),
        }
    };
    for entry in entries_to_read(findings) {
        let new = if entry.is_new.is_some() { "new: " } else { "" };
        writeln!(out, "{bold}{new}{}{plain} {dim}{}{plain}", entry.headline(), entry.group.id)?;
        match entry.group.occurrences.split_at(entry.new_copies) {
            ([], all) => list(out, "", all, usize::MAX)?,
            (new, old) => {
                list(out, "new     ", new, usize::MAX)?;
                list(out, "copies  ", old, MOST_OTHERS)?;
            }
        }
        let (lines, left_out) = entry.snippet();
        for (number, line) in (entry.group.occurrences[0].start_line..).zip(lines) {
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
            "{bold}warning: diverged: {} of {copies} copies edited{plain}",
            block.changed.len()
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
    writeln!(out, "{bold}{}{plain}", totals(findings))
}
