//! Duplicates as SARIF 2.1.0, within the limits of GitHub's code scanning. That shows an alert only on
//! the lines of a diff, so a result is located at the new copy, or at the edit.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::entries::{Entry, diverged, entries_to_read, ranked};
use super::escape::for_uri;
use super::json::write_list;
use super::wording::{counted, describe_diverged, omissions, severity};
use super::{DIVERGED_RULE, DUPLICATE_RULE};
use crate::advice::Advice;
use crate::query::dupes::Occurrence;
use crate::query::dupes::gate::Findings;
use crate::query::dupes::gate::change::diverged::Diverged;

const MOST_RESULTS: usize = 25_000;
/// In one result, its own among them.
const MOST_LOCATIONS: usize = 1000;

/// Says what does not fit.
pub(super) fn cuts(findings: &Findings) -> Vec<String> {
    let places = Vec::from_iter(ranked(findings).map(|entry| entry.group.occurrences.len()));
    let results = (places.len() + diverged(findings).len()).saturating_sub(MOST_RESULTS);
    let places =
        places.into_iter().chain(diverged(findings).iter().map(|block| 1 + block.unchanged.len()));
    let crowded = places.filter(|&count| count > MOST_LOCATIONS).count();
    let cuts = [
        (
            results,
            format!(
                "to keep to GitHub's {MOST_RESULTS} results, the report leaves out the last {results}"
            ),
        ),
        (
            crowded,
            format!(
                "to keep to GitHub's {MOST_LOCATIONS} locations, the report cuts {}",
                counted(crowded as u64, "result")
            ),
        ),
    ];
    let cuts = cuts.into_iter().filter(|(count, _)| *count > 0);
    cuts.map(|(_, cut)| findings.audience.advise(cut, Advice::ReadJsonReport)).collect()
}

pub(super) fn write(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    let duplicate = json!({
        "id": DUPLICATE_RULE,
        "shortDescription": {"text": "Duplicate code"},
        "fullDescription": {"text": "This block of code also occurs elsewhere."},
        "help": {"text": "Share the code, or accept a copy with the comment `strdb:accept REASON` on the line before it."},
    });
    let divergence = json!({
        "id": DIVERGED_RULE,
        "shortDescription": {"text": "Diverged copy"},
        "fullDescription": {"text": "This block was a copy of another, which did not get the same edit."},
        "help": {"text": "If the other copies need the edit too, make it there, or share one copy."},
    });
    let tool = json!({"driver": {"name": "strdb", "version": env!("CARGO_PKG_VERSION"), "rules": [duplicate, divergence]}});
    let warnings = findings
        .warnings
        .iter()
        .map(|warning| json!({"level": "warning", "message": message(&warning.words(findings.audience))}));
    let note = omissions(findings)
        .into_iter()
        .map(|note| json!({"level": "note", "message": message(&note)}));
    let warnings = warnings.chain(note);
    let invocation = json!({"executionSuccessful": true, "toolExecutionNotifications": warnings.collect::<Value>()});
    let schema = "https://json.schemastore.org/sarif-2.1.0.json";
    write!(
        out,
        r#"{{"$schema":"{schema}","version":"2.1.0","runs":[{{"tool":{tool},"invocations":[{invocation}],"results":"#
    )?;
    // What a limit cuts is the least of the old families.
    let old = ranked(findings).filter(|entry| !entry.is_to_read() && !entry.is_accepted());
    let results =
        entries_to_read(findings).map(of_group).chain(diverged(findings).iter().map(of_diverged));
    write_list(out, results.chain(old.map(of_group)).take(MOST_RESULTS))?;
    writeln!(out, "}}]}}")
}

fn of_group(entry: Entry) -> Value {
    let level = if entry.is_new == Some(false) { "note" } else { "warning" };
    let mut result =
        result(DUPLICATE_RULE, level, &entry.describe(0), entry.group.occurrences.iter());
    result["partialFingerprints"] = json!({"strdbGroup/v1": entry.group.id});
    if let Some(is_new) = entry.is_new {
        result["baselineState"] = if is_new { "new" } else { "unchanged" }.into();
    }
    result
}

fn of_diverged(block: &Diverged) -> Value {
    let edit = block.place_of_edit();
    let mut result = result(
        DIVERGED_RULE,
        severity(block),
        &describe_diverged(block),
        [&edit].into_iter().chain(&block.unchanged),
    );
    result["baselineState"] = "new".into();
    result
}

/// The first of the places is the result's own.
fn result<'a>(
    rule: &str,
    level: &str,
    text: &str,
    places: impl Iterator<Item = &'a Occurrence>,
) -> Value {
    let location = |(id, place): (usize, &Occurrence)| {
        json!({"id": id, "physicalLocation": {
            "artifactLocation": {"uri": for_uri(&place.path), "uriBaseId": "%SRCROOT%"},
            "region": {"startLine": place.start_line, "endLine": place.end_line},
        }})
    };
    let mut locations = places.take(MOST_LOCATIONS).enumerate().map(location);
    json!({
        "ruleId": rule,
        "level": level,
        "message": message(text),
        "locations": [locations.next()],
        "relatedLocations": locations.collect::<Value>(),
    })
}

/// In a SARIF message, brackets make a link and braces a placeholder.
fn message(text: &str) -> Value {
    let text = text.replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]");
    json!({"text": text.replace('{', "{{").replace('}', "}}")})
}
