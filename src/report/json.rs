//! Duplicates as JSON: strdb's own shape, SARIF, and GitLab's Code Quality. Each is written one
//! group at a time, so a large report is never held whole.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::escape::for_uri;
use super::{Entry, describe_copy, entries, entries_to_read};
use crate::paths::as_bytes;
use crate::query::dupes::gate::Findings;
use crate::query::dupes::{CloneGroup, Duplicates, Occurrence};

const RULE: &str = "duplicate-code";

fn write_list(out: &mut dyn Write, items: impl Iterator<Item = Value>) -> io::Result<()> {
    out.write_all(b"[")?;
    for (at, item) in items.enumerate() {
        out.write_all(if at == 0 { b"\n" } else { b",\n" })?;
        out.write_all(&serde_json::to_vec(&item)?)?;
    }
    out.write_all(b"]")
}

fn group(group: &CloneGroup) -> Value {
    let occurrence = |o: &Occurrence| json!({"path": o.path().to_string_lossy(), "start_line": o.start_line, "end_line": o.end_line});
    let occurrences: Value = group.occurrences.iter().map(occurrence).collect();
    let mut value = json!({"id": group.id, "kind": group.kind, "tokens": group.tokens});
    value["occurrences"] = occurrences;
    value
}

fn summary(duplicates: &Duplicates) -> Value {
    let mut summary = json!(duplicates.summary);
    summary["percent"] = json!((duplicates.summary.percent() * 100.0).round() / 100.0);
    summary
}

fn skipped(duplicates: &Duplicates) -> impl Iterator<Item = Value> {
    duplicates
        .skipped
        .iter()
        .map(|file| json!({"path": file.path().to_string_lossy(), "reason": file.reason}))
}

/// What `--format json` prints, as a value.
pub fn duplicates_as_json(duplicates: &Duplicates) -> Value {
    let groups: Value = duplicates.groups.iter().map(group).collect();
    json!({"groups": groups, "summary": summary(duplicates), "skipped": skipped(duplicates).collect::<Value>()})
}

pub(super) fn write_plain(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    let with_novelty = |entry: Entry| {
        let mut value = group(entry.group);
        entry.is_new.into_iter().for_each(|is_new| value["new"] = is_new.into());
        value
    };
    write!(out, "{{\"groups\":")?;
    write_list(out, entries(findings).map(with_novelty))?;
    write!(out, ",\n\"summary\":{},\n\"skipped\":", summary(&findings.duplicates))?;
    write_list(out, skipped(&findings.duplicates))?;
    writeln!(out, "}}")
}

pub(super) fn write_sarif(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    let location = |(id, occurrence): (usize, &Occurrence)| {
        json!({"id": id, "physicalLocation": {
            "artifactLocation": {"uri": for_uri(as_bytes(occurrence.path())), "uriBaseId": "%SRCROOT%"},
            "region": {"startLine": occurrence.start_line, "endLine": occurrence.end_line},
        }})
    };
    let result = |entry: Entry| {
        let mut locations = entry.group.occurrences.iter().enumerate().map(location);
        // In a SARIF message, brackets make a link and braces a placeholder.
        let message = describe_copy(entry.group, 0)
            .replace('\\', r"\\")
            .replace('[', r"\[")
            .replace(']', r"\]");
        let mut result = json!({
            "ruleId": RULE,
            "level": if entry.is_new == Some(false) { "note" } else { "warning" },
            "message": {"text": message.replace('{', "{{").replace('}', "}}")},
            "locations": [locations.next()],
            "relatedLocations": locations.collect::<Value>(),
            "partialFingerprints": {"strdbGroup/v1": entry.group.id},
        });
        if let Some(is_new) = entry.is_new {
            result["baselineState"] = if is_new { "new" } else { "unchanged" }.into();
        }
        result
    };
    let rule = json!({
        "id": RULE,
        "shortDescription": {"text": "Duplicate code"},
        "fullDescription": {"text": "This block of code also occurs elsewhere."},
        "help": {"text": "Share one copy, or put the block between strdb:ignore-start and strdb:ignore-end comments."},
    });
    let tool =
        json!({"driver": {"name": "strdb", "version": env!("CARGO_PKG_VERSION"), "rules": [rule]}});
    let schema = "https://json.schemastore.org/sarif-2.1.0.json";
    write!(out, r#"{{"$schema":"{schema}","version":"2.1.0","runs":[{{"tool":{tool},"results":"#)?;
    write_list(out, entries(findings).map(result))?;
    writeln!(out, "}}]}}")
}

/// One finding for each copy, since a merge request shows only those in the files that it changes.
pub(super) fn write_gitlab(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    let issues = entries_to_read(findings).flat_map(|Entry { group, .. }| {
        group.occurrences.iter().enumerate().map(move |(at, occurrence)| {
            let earlier_in_file =
                at - group.occurrences[..at].partition_point(|o| o.path() < occurrence.path());
            let identity =
                [group.id.as_bytes(), &earlier_in_file.to_le_bytes(), as_bytes(occurrence.path())];
            json!({
                "description": describe_copy(group, at),
                "check_name": RULE,
                "fingerprint": format!("{:032x}", xxhash_rust::xxh3::xxh3_128(&identity.concat())),
                "severity": "minor",
                "location": {
                    "path": occurrence.path().to_string_lossy(),
                    "lines": {"begin": occurrence.start_line, "end": occurrence.end_line},
                },
            })
        })
    });
    write_list(out, issues)?;
    writeln!(out)
}
