//! Duplicates as GitLab's Code Quality report. It has one finding for each copy, or under a gate for
//! each new one, since a merge request shows only those in the files that it changes.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::entries::{Entry, diverged, entries_to_read};
use super::json::write_list;
use super::wording::describe_diverged;
use super::{DIVERGED_RULE, DUPLICATE_RULE};
use crate::query::dupes::Occurrence;
use crate::query::dupes::gate::Findings;
use crate::query::dupes::gate::change::diverged::Diverged;

pub(super) fn write(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    let copies = entries_to_read(findings).flat_map(of_group);
    write_list(out, copies.chain(diverged(findings).iter().map(of_diverged)))?;
    writeln!(out)
}

fn of_group(entry: Entry) -> Vec<Value> {
    let places = &entry.group.occurrences;
    let mut starts: Vec<_> = places.iter().map(|place| (&place.path, place.start_line)).collect();
    starts.sort();
    let of_copy = |at: usize| {
        let place = &places[at];
        let before = |line| starts.partition_point(|&other| other < (&place.path, line));
        // Copies on one line differ by how many came before them.
        let on_its_line = places[..at]
            .iter()
            .rev()
            .take_while(|other| (&other.path, other.start_line) == (&place.path, place.start_line));
        let earlier_in_file = before(place.start_line) - before(0) + on_its_line.count();
        let identity = [entry.group.id.as_bytes(), &earlier_in_file.to_le_bytes(), &place.path];
        finding(DUPLICATE_RULE, entry.describe(at), &identity.concat(), place)
    };
    entry.marked().map(of_copy).collect()
}

fn of_diverged(block: &Diverged) -> Value {
    let edit = block.place_of_edit();
    let identity = [&edit.path[..], &edit.start_line.to_le_bytes(), &block.unchanged[0].path];
    let mut finding = finding(DIVERGED_RULE, describe_diverged(block), &identity.concat(), &edit);
    if !block.reason.is_likely() {
        finding["severity"] = "info".into();
    }
    finding
}

fn finding(rule: &str, description: String, identity: &[u8], place: &Occurrence) -> Value {
    json!({
        "description": description,
        "check_name": rule,
        "fingerprint": format!("{:032x}", xxhash_rust::xxh3::xxh3_128(identity)),
        "severity": "minor",
        "location": {
            "path": place.path().to_string_lossy(),
            "lines": {"begin": place.start_line, "end": place.end_line},
        },
    })
}
