//! Duplicates as the commands that make a GitHub workflow annotate a pull request.

use std::io::{self, Write};

use foldhash::HashMap;

use super::entries::{diverged, entries_to_read};
use super::escape::{for_workflow_message, for_workflow_property};
use super::wording::{
    self, describe_diverged, edit_lines, omissions, pair_lines, totals, unread_files,
};
use crate::query::dupes::Occurrence;
use crate::query::dupes::gate::{Findings, Gates};

/// GitHub keeps this many of a step's annotations of each level. Of the rest, its log shows only the message.
const MOST_KEPT: usize = 10;

/// What fails the run is an error, and the rest a warning, or if it is an unlikely edit a notice.
pub(super) fn write(findings: &Findings, gates: &Gates, out: &mut dyn Write) -> io::Result<()> {
    let mut counts = HashMap::default();
    let mut annotate = |level: &'static str, title: &str, place: &Occurrence, message: &str| {
        let count = counts.entry(level).and_modify(|count| *count += 1).or_insert(1);
        let lead =
            if *count > MOST_KEPT { format!("{}: ", wording::place(place)) } else { "".into() };
        writeln!(
            out,
            "::{level} file={},line={},endLine={},title={title}::{}",
            for_workflow_property(&place.path().to_string_lossy()),
            place.start_line,
            place.end_line,
            for_workflow_message(&(lead + message)),
        )
    };
    for entry in entries_to_read(findings) {
        for at in entry.marked() {
            annotate(
                if entry.is_new == Some(true) { "error" } else { "warning" },
                "Duplicate code",
                &entry.group.occurrences[at],
                &entry.describe(at),
            )?;
        }
    }
    for block in diverged(findings) {
        let edit = block.place_of_edit();
        let message = format!("{}\n{}", describe_diverged(block), edit_lines(block).join("\n"));
        let level = if block.reason.is_likely() { "warning" } else { "notice" };
        annotate(
            if gates.fails_on(block) { "error" } else { level },
            "Diverged copy",
            &edit,
            &message,
        )?;
    }
    for warning in unread_files(findings).iter().chain(&findings.words(&findings.warnings)) {
        writeln!(out, "::warning title=strdb::{}", for_workflow_message(warning))?;
    }
    for note in omissions(findings).into_iter().chain(pair_lines(findings)) {
        // The runner takes this for a command of its older kind, anywhere in a plain line.
        writeln!(out, "{}", for_workflow_message(&note).replace("##[", "## ["))?;
    }
    writeln!(out, "{}", totals(findings))
}
