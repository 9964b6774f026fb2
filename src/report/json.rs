//! Duplicates as JSON, in strdb's own shape. It is written one group at a time, so a large report is
//! never held whole.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::entries::{Entry, entries};
use super::shares;
use super::wording::name_part;
use crate::paths;
use crate::query::dupes::crossing::Pair;
use crate::query::dupes::gate::Findings;
use crate::query::dupes::gate::change::diverged::Diverged;
use crate::query::dupes::gate::exemptions::Exemptions;
use crate::query::dupes::judge::rank::ranks;
use crate::query::dupes::{CloneGroup, Duplicates, Occurrence};

pub(super) fn write_list(
    out: &mut dyn Write,
    items: impl Iterator<Item = Value>,
) -> io::Result<()> {
    out.write_all(b"[")?;
    for (at, item) in items.enumerate() {
        out.write_all(if at == 0 { b"\n" } else { b",\n" })?;
        out.write_all(&serde_json::to_vec(&item)?)?;
    }
    out.write_all(b"]")
}

fn occurrence(place: &Occurrence) -> Value {
    let mut value = lines(place);
    value["within"] = json!(place.within);
    if let Some(cell) = place.cell {
        value["cell"] = cell.into();
    }
    if let Some(reason) = &place.accepted {
        value["accepted"] = json!(reason);
    }
    if place.is_reference {
        value["reference"] = true.into();
    }
    value
}

fn accepted_copy(place: &Occurrence) -> Value {
    let mut value = lines(place);
    value["reason"] = json!(place.accepted);
    value
}

fn lines(place: &Occurrence) -> Value {
    json!({"path": place.path().to_string_lossy(), "start_line": place.start_line, "end_line": place.end_line})
}

fn group(group: &CloneGroup, rank: usize) -> Value {
    let mut value = group_without_rank(group);
    value["rank"] = rank.into();
    value
}

pub(super) fn group_without_rank(group: &CloneGroup) -> Value {
    let occurrences: Value = group.occurrences.iter().map(occurrence).collect();
    let mut value = json!({"id": group.id, "kind": group.kind, "tokens": group.tokens});
    value["occurrences"] = occurrences;
    value["test"] = group.is_test.into();
    value["similarity"] = group.similarity.into();
    value["family"] = json!(group.family);
    value
}

/// The `summary` of the JSON report.
pub fn summary_as_json(summary: crate::Summary) -> Value {
    let mut value = json!(summary);
    value["percent"] = json!((summary.percent() * 100.0).round() / 100.0);
    value
}

fn folder((path, totals): (&[u8], crate::Summary)) -> Value {
    let mut value = summary_as_json(totals);
    value["path"] = json!(String::from_utf8_lossy(path));
    value
}

fn pair(Pair { paths, groups, lines: [lines_a, lines_b] }: &Pair) -> Value {
    let [a, b] = paths.each_ref().map(|path| name_part(path));
    json!({"a": a, "b": b, "groups": groups, "lines_a": lines_a, "lines_b": lines_b})
}

fn skipped(duplicates: &Duplicates) -> impl Iterator<Item = Value> {
    duplicates
        .skipped
        .iter()
        .map(|file| json!({"path": file.path().to_string_lossy(), "reason": file.reason}))
}

/// What `--format json` prints, as a value.
pub fn duplicates_as_json(duplicates: &Duplicates) -> Value {
    let groups = duplicates.groups.iter().zip(ranks(&duplicates.groups));
    let groups: Value = groups.map(|(own, rank)| group(own, rank)).collect();
    let accepted: Value = duplicates.accepted().into_iter().map(accepted_copy).collect();
    json!({"groups": groups, "summary": summary_as_json(duplicates.summary), "skipped": skipped(duplicates).collect::<Value>(), "accepted": accepted, "hidden": duplicates.hidden})
}

pub(super) fn write(findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{{\"groups\":")?;
    write_list(out, entries(findings).zip(ranks(&findings.duplicates.groups)).map(judged_group))?;
    write!(out, ",\n\"summary\":{},\n\"skipped\":", summary_as_json(findings.duplicates.summary))?;
    write_list(out, skipped(&findings.duplicates))?;
    write!(out, ",\n\"not_compared\":")?;
    let kinds = findings.not_compared.iter();
    write_list(out, kinds.map(|kind| json!({"extension": kind.extension, "files": kind.files})))?;
    write!(out, ",\n\"folders\":")?;
    write_list(out, shares::folders(&findings.files).into_iter().map(folder))?;
    if let Some(pairs) = &findings.pairs {
        write!(out, ",\n\"pairs\":")?;
        write_list(out, pairs.iter().map(pair))?;
    }
    let Exemptions { accepted, ignored, globs } = &findings.exemptions;
    write!(out, ",\n\"accepted\":")?;
    write_list(out, accepted.iter().map(accepted_copy))?;
    write!(out, ",\n\"ignored\":")?;
    write_list(out, ignored.iter().map(lines))?;
    write!(out, ",\n\"ignored_files\":")?;
    write_list(out, globs.iter().map(|(glob, files)| json!({"glob": glob, "files": files})))?;
    if let Some(found) = &findings.diverged {
        write!(out, ",\n\"diverged\":")?;
        write_list(out, found.iter().map(diverged))?;
        // Programs that were written for strdb 0.2 read this.
        write!(out, ",\n\"diverged_not_listed\":0")?;
    }
    if !findings.warnings.is_empty() {
        write!(out, ",\n\"warnings\":{}", json!(findings.words(&findings.warnings)))?;
    }
    writeln!(out, ",\n\"hidden\":{}}}", json!(findings.duplicates.hidden))
}

/// Here the occurrences stay in path order, whichever are new.
fn judged_group((entry, rank): (Entry, usize)) -> Value {
    let mut value = group(&entry.group, rank);
    let Some(is_new) = entry.is_new else { return value };
    let mut places: Vec<_> = entry.group.occurrences.iter().enumerate().collect();
    places.sort_by(|(_, a), (_, b)| {
        let by_path = paths::compare(&a.path, &b.path);
        a.is_reference.cmp(&b.is_reference).then(by_path).then(a.start_line.cmp(&b.start_line))
    });
    let judged = |(at, place)| {
        let mut value = occurrence(place);
        value["new"] = (at < entry.new_copies).into();
        value
    };
    value["occurrences"] = places.into_iter().map(judged).collect();
    value["new"] = is_new.into();
    value
}

fn diverged(block: &Diverged) -> Value {
    let edit = block
        .edit
        .iter()
        .map(|line| format!("{}{}", if line.is_added { '+' } else { '-' }, line.text));
    json!({
        "changed": block.changed.iter().map(lines).collect::<Value>(),
        "unchanged": block.unchanged.iter().map(lines).collect::<Value>(),
        "line": block.spots[0].start_line,
        "edit": edit.collect::<Value>(),
        "likely": block.reason.is_likely(),
        "reason": block.reason.words(),
    })
}
