//! Duplicates as one page that needs nothing else. The data goes in as JSON, in the shape that `page/data.js`
//! gives, and the page's script puts the user's text into the document only as text nodes.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use foldhash::HashMap;
use serde_json::{Value, json};

use super::entries::{Entry, diverged, entry, new_first, ranked};
use super::escape::for_terminal;
use super::wording::{
    counts_left_out, edit_lines, exempt_places, likelihood, pair_lines, place, surroundings, totals,
};
use crate::paths::as_path;
use crate::query::dupes::Occurrence;
use crate::query::dupes::gate::Findings;
use crate::query::dupes::listings::{Listed, Listings};
use crate::query::dupes::variations::Variation;

/// Each comes after those that it imports. In the page they are one module.
const SCRIPTS: [&str; 8] = [
    include_str!("page/data.js"),
    include_str!("page/elements.js"),
    include_str!("page/address.js"),
    include_str!("page/choice.js"),
    include_str!("page/code.js"),
    include_str!("page/finding.js"),
    include_str!("page/overview.js"),
    include_str!("page/page.js"),
];
/// The characters of one value in the table of what varies.
const WIDEST_VALUE: usize = 200;

type FileNumbers<'a> = HashMap<&'a [u8], usize>;

pub(super) fn write(findings: &Findings, root: &Path, out: &mut dyn Write) -> io::Result<()> {
    let page = include_str!("page/page.html").replace("/* style */", include_str!("page/page.css"));
    let (head, tail) = page.split_once("/* data */").unwrap_or_default();
    // No script element can end, and no comment begin, without a `<`.
    let embedded = |value: Value| value.to_string().replace('<', "\\u003c");
    let references = reference_files(findings);
    let run = embedded(run(findings, &references, root));
    write!(out, "{head}{{\"run\":{run},\n\"families\":[")?;
    let paths = findings.files.iter().map(|file| &file.path[..]).chain(references);
    let numbers: FileNumbers = paths.zip(0..).collect();
    for (at, entry) in new_first(ranked(findings)).iter().enumerate() {
        let comma = if at == 0 { "" } else { "," };
        write!(out, "{comma}\n{}", embedded(family(entry, findings, &numbers)))?;
    }
    let lines = SCRIPTS.iter().flat_map(|script| script.split_inclusive('\n'));
    let script = String::from_iter(lines.filter(|line| !line.starts_with("import ")));
    write!(out, "]}}{}", tail.replace("/* script */", &script))
}

/// Those that hold a copy. They are numbered after the project's files.
fn reference_files(findings: &Findings) -> BTreeSet<&[u8]> {
    let copies = findings.duplicates.groups.iter().flat_map(|group| &group.occurrences);
    copies.filter(|copy| copy.is_reference).map(|copy| &copy.path[..]).collect()
}

/// All but the groups.
fn run(findings: &Findings, references: &BTreeSet<&[u8]>, root: &Path) -> Value {
    let files = findings.files.iter().map(|file| {
        json!([as_path(&file.path).to_string_lossy(), file.lines, file.duplicated_lines])
    });
    let named = |places: &[Occurrence]| {
        Vec::from_iter(places.iter().map(|own| place(own) + &surroundings(own)))
    };
    let blocks = diverged(findings).iter().map(|block| {
        let (changed, unchanged) = (named(&block.changed), named(&block.unchanged));
        json!({"changed": changed, "unchanged": unchanged, "edit": edit_lines(block), "why": likelihood(block)})
    });
    let skipped = findings.duplicates.skipped.iter();
    let skipped = skipped.map(|file| format!("{}: {}", file.path().display(), file.reason));
    let [(_, accepted), (_, ignored)] = exempt_places(findings);
    json!({
        "project": root.file_name().unwrap_or_default().to_string_lossy(),
        "commit": findings.commit,
        "totals": totals(findings),
        "omissions": ([pair_lines(findings), counts_left_out(findings)].concat()),
        "failures": findings.words(&findings.failures),
        "warnings": findings.words(&findings.warnings),
        "diverged": blocks.collect::<Value>(),
        "accepted": accepted,
        "ignored": ignored,
        "skipped": skipped.collect::<Value>(),
        "files": files.collect::<Value>(),
        "references": references.iter().map(|path| as_path(path).to_string_lossy()).collect::<Value>(),
    })
}

fn family(whole: &Entry, findings: &Findings, numbers: &FileNumbers) -> Value {
    let copy = |own: &Occurrence| {
        json!([numbers[&own.path[..]], own.start_line, own.end_line, surroundings(own)])
    };
    let group = |&at: &usize| {
        let own = entry(findings, at);
        json!({
            "id": own.group.id,
            "kind": own.group.kind,
            "headline": own.headline(),
            "newCopies": own.new_copies,
            "copies": own.group.occurrences.iter().map(copy).collect::<Value>(),
            "code": findings.listings[at].as_ref().map(code),
        })
    };
    json!({"label": whole.label(), "groups": whole.members.iter().map(group).collect::<Value>()})
}

fn code(Listings { texts, copies, varies, varies_left_out, .. }: &Listings) -> Value {
    let listed = |copy: &Listed| match copy {
        Listed::Code(listing, hunks) => json!([listing, hunks]),
        Listed::Like(other) => json!(other),
    };
    let variation = |Variation { values, lines }: &Variation| {
        json!([lines, Vec::from_iter(values.iter().map(|value| for_terminal(value, WIDEST_VALUE)))])
    };
    json!({
        "listings": texts.iter().map(|own| json!([own.code, own.pieces])).collect::<Value>(),
        "copies": copies.iter().map(listed).collect::<Value>(),
        "varies": varies.iter().map(variation).collect::<Value>(),
        "variesLeftOut": varies_left_out,
    })
}
