//! The answers to questions about one place or one family, as text or as JSON.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::escape::for_terminal;
use super::json::group_without_rank;
use super::wording::{counted, headline, place, surroundings};
use crate::advice::{Advice, Audience};
use crate::paths::printable;
use crate::query::dupes::explain::Remark;
use crate::query::dupes::show::Member;
use crate::query::dupes::variations::Variation;
use crate::query::dupes::{CloneGroup, Hidden};

/// An explanation names this many copies of a group.
const MOST_PLACES: usize = 10;
/// A table has this many copies side by side, and a cell this many characters.
const COLUMNS: usize = 3;
const WIDEST_CELL: usize = 40;

pub(super) fn explanation(
    remarks: &[Remark],
    audience: Audience,
    out: &mut dyn Write,
) -> io::Result<()> {
    for remark in remarks {
        let (_, words, group) = describe(remark, audience);
        writeln!(out, "{words}")?;
        if let Some(group) = group {
            writeln!(out, "  {} {}", headline(group, group.occurrences.len()), group.id)?;
            for copy in group.occurrences.iter().take(MOST_PLACES) {
                writeln!(
                    out,
                    "    {}",
                    for_terminal(&(place(copy) + &surroundings(copy)), usize::MAX)
                )?;
            }
            if let Some(rest @ 1..) = group.occurrences.len().checked_sub(MOST_PLACES) {
                writeln!(
                    out,
                    "    {}",
                    audience.advise(format!("… and {rest} more"), Advice::ReadJsonReport)
                )?;
            }
        }
    }
    Ok(())
}

pub(super) fn explanation_as_json(remarks: &[Remark], audience: Audience) -> Value {
    let remark = |remark| {
        let (kind, message, group) = describe(remark, audience);
        let rule = if let Remark::Hidden(rule, _) = remark { Some(rule) } else { None };
        json!({"kind": kind, "rule": rule, "message": message, "group": group.map(group_without_rank)})
    };
    json!({"explanation": remarks.iter().map(remark).collect::<Value>()})
}

/// Its name in JSON, a sentence, and the group that it is about.
fn describe(remark: &Remark, audience: Audience) -> (&'static str, String, Option<&CloneGroup>) {
    let not_compared = |cause: &str, advice: Option<Advice>| {
        ("not_compared", audience.advise(format!("not compared: {cause}"), advice), None)
    };
    match remark {
        Remark::Reported(group) if group.family == group.id => {
            ("reported", "reported:".into(), Some(group))
        }
        Remark::Reported(group) => {
            ("reported", format!("reported, in the family of {}:", group.family), Some(group))
        }
        Remark::Hidden(rule, group) => {
            let cause = format!("hidden as {}: {}", rule.name(), meaning(*rule));
            ("hidden", audience.advise(cause, rule.noise().map(Advice::Include)), Some(group))
        }
        Remark::Skipped(file) => {
            let mut file = file.clone();
            file.address_to(audience);
            not_compared(
                &format!("{} is {}", printable(file.path()), file.reason),
                file.noise().map(Advice::Include),
            )
        }
        Remark::NotInCorpus => not_compared(
            "an ignore file leaves the file out, or it is outside the given paths",
            None,
        ),
        Remark::OnlyInReferences => {
            ("unique", "the line is in a reference, and the project has no copy of it".into(), None)
        }
        Remark::NotAcross => {
            ("unique", "the line has no copy under another of the paths".into(), None)
        }
        Remark::NoCode => not_compared("the line is blank, or a comment", None),
        Remark::Import => not_compared(
            "the line is an import",
            Some(Advice::Include(crate::settings::Noise::Imports)),
        ),
        Remark::SwitchedOff => not_compared(
            "a comment above it, such as strdb:ignore-start, switches detection off",
            None,
        ),
        Remark::TooSmall(group, [tokens, lines]) => {
            let cause = format!(
                "too small: a block needs {tokens} tokens and {} of one function, and this is the longest copy here",
                counted(*lines as u64, "line")
            );
            ("too_small", audience.advise(cause, Advice::LowerThresholds), Some(group))
        }
        Remark::OnlySimilar(group) => (
            "only_similar",
            audience.advise("not looked for: a changed copy", Advice::FindSimilar),
            Some(group),
        ),
        Remark::Unique => {
            ("unique", "no copy: the code at this line was found nowhere else".into(), None)
        }
    }
}

fn meaning(rule: Hidden) -> &'static str {
    match rule {
        Hidden::Declarations => "it is signatures, decorators or fields, with little code",
        Hidden::Tables => "it is rows of data, or shares little but its layout",
        Hidden::Fragments => "it is short, and no large piece of it could be moved into a function",
        Hidden::Repetition => "it is one short pattern, repeated",
        Hidden::Examples => "every copy is in an example, which is meant to stand alone",
        Hidden::Tests => "every copy is in a test, and those are ignored",
        Hidden::Other => "no reason is known",
    }
}

pub(super) fn family(members: &[Member], out: &mut dyn Write) -> io::Result<()> {
    for (at, Member { group, code, varies }) in members.iter().enumerate() {
        let label = if at == 0 { "" } else { "\nin its family: " };
        writeln!(out, "{label}{} {}", headline(group, group.occurrences.len()), group.id)?;
        for (number, copy) in (1..).zip(&group.occurrences) {
            writeln!(
                out,
                "  [{number}] {}",
                for_terminal(&(place(copy) + &surroundings(copy)), usize::MAX)
            )?;
        }
        for (number, line) in (group.occurrences[0].start_line..).zip(code).filter(|_| at == 0) {
            writeln!(out, "  {number:>6} │ {}", for_terminal(line, usize::MAX))?;
        }
        match &varies[..] {
            [] => writeln!(out, "  Nothing varies.")?,
            rows => table(rows, out)?,
        }
    }
    Ok(())
}

/// A row for each thing that varies, and a column for each copy.
fn table(rows: &[Variation], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "  What varies, and at which lines of [1]:")?;
    for copies in Vec::from_iter(0..rows[0].values.len()).chunks(COLUMNS) {
        let head = copies.iter().map(|copy| format!("[{}]", copy + 1)).chain(["lines".into()]);
        let row = |Variation { values, lines }: &Variation| {
            let cell = |&copy: &usize| match &values[copy][..] {
                "" => "(nothing)".into(),
                value => for_terminal(value, WIDEST_CELL),
            };
            Vec::from_iter(
                copies
                    .iter()
                    .map(cell)
                    .chain([Vec::from_iter(lines.iter().map(u32::to_string)).join(", ")]),
            )
        };
        let cells = Vec::from_iter([head.collect()].into_iter().chain(rows.iter().map(row)));
        let width =
            |column: usize| cells.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let widths = Vec::from_iter((0..=copies.len()).map(width));
        for row in &cells {
            let padded = row.iter().zip(&widths).map(|(cell, width)| format!("  {cell:width$}"));
            writeln!(out, "  {}", String::from_iter(padded).trim_end())?;
        }
    }
    Ok(())
}

pub(super) fn family_as_json(members: &[Member]) -> Value {
    let member = |Member { group, varies, .. }: &Member| {
        let mut value = group_without_rank(group);
        value["varies"] =
            varies.iter().map(|own| json!({"values": own.values, "lines": own.lines})).collect();
        value
    };
    json!({"groups": members.iter().map(member).collect::<Value>()})
}
