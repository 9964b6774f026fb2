//! Duplicates for a pull request, whose comments may hold only 65,536 characters.

use std::io::{self, Write};

use super::entries::{Entry, diverged, entries_to_read};
use super::escape::{code_span, fence};
use super::wording::{
    counted, edit_lines, likelihood, omissions, pair_lines, place, surroundings, totals,
    unread_files,
};
use crate::query::dupes::Occurrence;
use crate::query::dupes::gate::Findings;
use crate::query::dupes::gate::change::diverged::Diverged;

const MOST_BYTES: usize = 58_000;
const MOST_PLACES: usize = 50;
/// Standard error has them all.
const MOST_WARNINGS: usize = 10;

pub(super) fn write(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "## Duplicate code\n\n{}.", totals(findings))?;
    for failure in &findings.words(&findings.failures) {
        writeln!(out, "\n**Failed:** {}", code_span(failure))?;
    }
    let warnings = unread_files(findings).into_iter().chain(findings.words(&findings.warnings));
    for warning in warnings.take(MOST_WARNINGS) {
        writeln!(out, "\n**Warning:** {}", code_span(&warning))?;
    }
    for note in pair_lines(findings).into_iter().chain(omissions(findings)) {
        writeln!(out, "\n{}", code_span(&note))?;
    }
    let sections = entries_to_read(findings).map(|entry| section(&entry));
    let (mut sections, mut bytes) =
        (sections.chain(diverged(findings).iter().map(diverged_section)), 0);
    while let Some(section) = sections.next() {
        bytes += section.len();
        if bytes > MOST_BYTES {
            let rest = counted(1 + sections.count() as u64, "more finding");
            writeln!(out, "\nLeft out to fit a comment: {rest}. The other formats list them all.")?;
            break;
        }
        out.write_all(section.as_bytes())?;
    }
    match findings.duplicates.skipped.len() {
        0 => Ok(()),
        count => writeln!(
            out,
            "\nSkipped, as generated, unreadable or the like: {}.",
            counted(count as u64, "file")
        ),
    }
}

fn section(entry: &Entry) -> String {
    let [new, old, parts] = entry.places();
    let label = if new.is_empty() { "" } else { "Copies " };
    let places = list("**New:** ", new) + &list(label, old) + &list("In part: ", parts);
    let (mut lines, left_out) = entry.snippet();
    lines.extend((left_out > 0).then(|| format!("… {}", counted(left_out as u64, "more line"))));
    let code = lines.join("\n");
    let (fence, mut new) = (fence(&code, 3), entry.label().to_owned());
    new.get_mut(..1).into_iter().for_each(str::make_ascii_uppercase);
    format!("\n### {new}{}\n\n{places}\n{fence}\n{code}\n{fence}\n", entry.headline())
}

fn diverged_section(block: &Diverged) -> String {
    let places = list("**Edited:** ", &block.changed) + &list("Not edited: ", &block.unchanged);
    let edit = edit_lines(block).join("\n");
    let fence = fence(&edit, 3);
    let (title, why) =
        (if block.reason.is_likely() { "Warning" } else { "Note" }, likelihood(block));
    format!("\n### {title}: diverged copies ({why})\n\n{places}\n{fence}diff\n{edit}\n{fence}\n")
}

fn list(label: &str, places: &[Occurrence]) -> String {
    let shown = places
        .iter()
        .take(MOST_PLACES)
        .map(|own| format!("- {label}{}\n", code_span(&(place(own) + &surroundings(own)))));
    let rest = (places.len() > MOST_PLACES)
        .then(|| format!("- and {} more\n", places.len() - MOST_PLACES));
    shown.chain(rest).collect()
}
