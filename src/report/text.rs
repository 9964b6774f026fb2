//! Duplicates for a terminal.

use std::io::{self, Write};

use super::escape::for_terminal;
use super::{counted, entries_to_read, place, totals};
use crate::query::dupes::gate::Findings;

pub(super) fn write(findings: &Findings, color: bool, out: &mut dyn Write) -> io::Result<()> {
    let [bold, path, dim, plain] =
        if color { ["\x1b[1m", "\x1b[35m", "\x1b[2m", "\x1b[0m"] } else { [""; 4] };
    for entry in entries_to_read(findings) {
        let new = if entry.is_new.is_some() { "new: " } else { "" };
        writeln!(out, "{bold}{new}{}{plain} {dim}{}{plain}", entry.headline(), entry.group.id)?;
        for occurrence in &entry.group.occurrences {
            writeln!(out, "  {path}{}{plain}", for_terminal(&place(occurrence), usize::MAX))?;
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
    for file in &findings.duplicates.skipped {
        let name = for_terminal(&file.path().to_string_lossy(), usize::MAX);
        writeln!(out, "{dim}skipped {name}: {}{plain}", file.reason)?;
    }
    writeln!(out, "{bold}{}{plain}", totals(findings))
}
