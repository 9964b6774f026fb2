//! Duplicates as one page that needs nothing else. The data goes in as JSON, and the page's script
//! puts the user's text into the document only as text nodes.

use std::io::{self, Write};
use std::path::Path;

use foldhash::HashMap;
use serde_json::{Value, json};

use super::entries::{diverged, new_first, ranked};
use super::wording::{edit_lines, likelihood, omissions, place, surroundings, totals};
use crate::paths::{as_bytes, as_path};
use crate::query::dupes::excerpts::Excerpts;
use crate::query::dupes::gate::Findings;

pub(super) const EXCERPTS: Excerpts =
    Excerpts { copies: 8, lines: 200, positions: false, comments: true, shows_fresh: false };
/// Groups have their code, the best first, until it comes to this much.
const MOST_CODE_BYTES: usize = 10 << 20;

pub(super) fn write(findings: &Findings, root: &Path, out: &mut dyn Write) -> io::Result<()> {
    let mut embed = |before: &str, value: Value| {
        // No script element can end, and no comment begin, without a `<`.
        write!(out, "{before}{}", value.to_string().replace('<', "\\u003c"))
    };
    let page = include_str!("page/page.html").replace("/* style */", include_str!("page/page.css"));
    let (head, tail) = page.split_once("/* data */").unwrap_or_default();
    let files = findings
        .files
        .iter()
        .map(|f| json!([as_path(&f.path).to_string_lossy(), f.lines, f.duplicated_lines]));
    let skipped =
        findings.duplicates.skipped.iter().map(|f| json!([f.path().to_string_lossy(), f.reason]));
    embed(&format!("{head}{{\"totals\":"), totals(findings).into())?;
    embed(",\"project\":", root.file_name().unwrap_or_default().to_string_lossy().into())?;
    embed(",\"commit\":", json!(findings.commit))?;
    embed(",\"omissions\":", json!(omissions(findings)))?;
    embed(",\"failures\":", json!(findings.words(&findings.failures)))?;
    embed(",\"warnings\":", json!(findings.words(&findings.warnings)))?;
    let blocks = diverged(findings).iter().map(|block| {
        let [changed, unchanged] =
            [&block.changed, &block.unchanged].map(|all| Vec::from_iter(all.iter().map(place)));
        json!({"changed": changed, "unchanged": unchanged, "edit": edit_lines(block), "why": likelihood(block)})
    });
    embed(",\"diverged\":", blocks.collect())?;
    embed(",\"files\":", files.collect())?;
    embed(",\"skipped\":", skipped.collect())?;

    let numbers: HashMap<_, _> =
        findings.files.iter().enumerate().map(|(at, file)| (&file.path[..], at)).collect();
    let mut code_bytes = 0;
    let mut before = ",\"groups\":[";
    for entry in new_first(ranked(findings)) {
        let copies = entry
            .group
            .occurrences
            .iter()
            .map(|o| json!([numbers[as_bytes(o.path())], o.start_line, o.end_line]));
        let first = &entry.excerpts[0].code;
        let shown = entry.excerpts.iter().zip(&entry.group.occurrences).enumerate();
        let shown = shown.take_while(|_| code_bytes < MOST_CODE_BYTES).map(|(at, (own, place))| {
            match at == 0 || own.code != *first {
                true => json!([surroundings(place), own.code, own.comments]),
                false => json!([surroundings(place)]),
            }
        });
        let shown: Value = shown.collect();
        code_bytes += shown.to_string().len();
        let group = json!({
            "title": format!("{}{}", entry.label(), entry.headline()),
            "kind": entry.group.kind,
            "wholeCopies": entry.whole_copies,
            "newCopies": entry.new_copies,
            "copies": copies.collect::<Value>(),
            "shown": shown,
        });
        embed(std::mem::replace(&mut before, ",\n"), group)?;
    }
    let opening = if findings.duplicates.groups.is_empty() { before } else { "" };
    write!(out, "{opening}]}}{}", tail.replace("/* script */", include_str!("page/page.js")))
}
