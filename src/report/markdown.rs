//! Duplicates for a pull request, whose comments may hold only 65,536 characters.

use std::io::{self, Write};

use super::escape::{code_span, fence};
use super::{Entry, counted, entries_to_read, place, totals};
use crate::query::dupes::gate::Findings;

const MOST_BYTES: usize = 58_000;
const MOST_PLACES: usize = 50;

pub(super) fn write(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "## Duplicate code\n\n{}.", totals(findings))?;
    for failure in &findings.failures {
        writeln!(out, "\n**Failed:** {}", code_span(failure))?;
    }
    let (mut entries, mut bytes) = (entries_to_read(findings), 0);
    while let Some(entry) = entries.next() {
        let section = section(&entry);
        bytes += section.len();
        if bytes > MOST_BYTES {
            let rest = counted(1 + entries.count() as u64, "smaller group");
            writeln!(out, "\nLeft out to fit a comment: {rest}. The other formats list them all.")?;
            break;
        }
        out.write_all(section.as_bytes())?;
    }
    match findings.duplicates.skipped.len() {
        0 => Ok(()),
        count => writeln!(
            out,
            "\nSkipped as generated, minified or unreadable: {}.",
            counted(count as u64, "file")
        ),
    }
}

fn section(entry: &Entry) -> String {
    let occurrences = &entry.group.occurrences;
    let mut places: String = occurrences
        .iter()
        .take(MOST_PLACES)
        .map(|o| format!("- {}\n", code_span(&place(o))))
        .collect();
    if occurrences.len() > MOST_PLACES {
        places += &format!("- and {} more\n", occurrences.len() - MOST_PLACES);
    }
    let (mut lines, left_out) = entry.snippet();
    lines.extend((left_out > 0).then(|| format!("… {}", counted(left_out as u64, "more line"))));
    let code = lines.join("\n");
    let (fence, new) = (fence(&code, 3), if entry.is_new.is_some() { "New: " } else { "" });
    format!("\n### {new}{}\n\n{places}\n{fence}\n{code}\n{fence}\n", entry.headline())
}
