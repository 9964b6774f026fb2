//! Duplicates in the XML of PMD's CPD, report schema 1.0.0.

use std::io::{self, Write};

use super::entries::{diverged, entries, new_first};
use super::escape::for_xml;
use super::wording::{describe_diverged, edit_lines};
use crate::query::dupes::gate::Findings;

pub(super) fn write(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        r#"<pmd-cpd xmlns="https://pmd-code.org/schema/cpd-report" version="1.0.0" pmdVersion="strdb {}" timestamp="{}">"#,
        env!("CARGO_PKG_VERSION"),
        humantime::format_rfc3339_seconds(std::time::SystemTime::now()),
    )?;
    for entry in new_first(entries(findings).filter(|entry| !entry.is_accepted())) {
        let group = &entry.group;
        writeln!(
            out,
            r#"  <duplication lines="{}" tokens="{}">"#,
            group.occurrences[0].line_count(),
            group.tokens
        )?;
        for (occurrence, excerpt) in group.occurrences.iter().zip(entry.excerpts) {
            let path = for_xml(&occurrence.path().to_string_lossy(), true);
            let (start, end) = (occurrence.start_line, occurrence.end_line);
            let ([column, end_column], [first, last]) = (excerpt.columns, excerpt.tokens);
            write!(
                out,
                r#"    <file path="{path}" line="{start}" endline="{end}" column="{column}""#
            )?;
            writeln!(out, r#" endcolumn="{end_column}" begintoken="{first}" endtoken="{last}"/>"#)?;
        }
        writeln!(
            out,
            "    <codefragment>{}</codefragment>",
            for_xml(&entry.excerpts[0].code, false)
        )?;
        writeln!(out, "  </duplication>")?;
    }
    // The schema has no other element for a message.
    for block in diverged(findings) {
        let path = for_xml(&block.changed[0].path().to_string_lossy(), true);
        let message = for_xml(
            &format!(
                "Warning, at line {}. {}",
                block.spots[0].start_line,
                describe_diverged(block)
            ),
            true,
        );
        let edit = for_xml(&edit_lines(block).join("\n"), false);
        writeln!(out, r#"  <error filename="{path}" msg="{message}">{edit}</error>"#)?;
    }
    writeln!(out, "</pmd-cpd>")
}
