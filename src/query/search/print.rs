//! Runs a search to the end, and gives what ripgrep would: the output, the notes and the exit code.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use grep_printer::Stats;
use serde_json::json;

use super::options::{Mode, Search};
use super::ordered::Tasks;
use super::printer::{self, Piece, Printer, Totals};
use super::scanner::Effort;
use super::walk::Found;
use super::{Prepared, Task};
use crate::cancel::Cancel;
use crate::index::LiveIndex;
use crate::paths::as_path;
use crate::query::Output;
use crate::settings::Settings;
use crate::{Error, Result};

/// Prints the results of `search`, and returns its exit code. `settings` serve if there is no index.
pub fn print(
    search: &Search,
    (index, settings): (Option<&LiveIndex>, Arc<Settings>),
    cancel: &Cancel,
    output: &mut dyn Output,
) -> Result<u8> {
    let (started, format) = (Instant::now(), &search.format);
    let prepared = Prepared::new(search, index, settings, cancel)?;
    let colors = printer::colors(format)?;
    let is_idle = search.pattern.alternatives.is_empty() || search.reading.max_count == Some(0);
    if is_idle && format.mode != Mode::Files {
        return Ok(1);
    }
    let shows_bad_rules = !format.no_messages && !format.no_ignore_messages;
    for problem in prepared.filter.problems.iter().filter(|_| shows_bad_rules) {
        output.note(problem.clone())?;
    }

    let work = |tasks: Tasks<Task, Piece>| {
        let (mut printer, mut scanner) = (Printer::new(search, &colors), prepared.scanner());
        let matcher = prepared.matcher().clone();
        let _: io::Result<()> = (|| {
            for (task, channel) in tasks {
                printer.chunks().channel = Some(channel);
                let mut totals = Box::<Totals>::default();
                for found in task {
                    cancel.check().map_err(io::Error::other)?;
                    let piece = match found {
                        Found::Error(message) => Piece::Error(message),
                        Found::BadRule(message) => Piece::BadRule(message),
                        Found::File(target) => {
                            let printed =
                                printer.print(&target, (&mut scanner, &matcher), &mut totals);
                            let Err(error) = printed else { continue };
                            Piece::Error(format!("{}: {error}", as_path(&target.path).display()))
                        }
                    };
                    printer.chunks().send(piece)?;
                }
                totals.effort = std::mem::take(&mut scanner.effort);
                printer.chunks().send(Piece::Totals(totals))?;
                printer.chunks().channel = None;
            }
            Ok(())
        })();
    };
    let stops_early = format.quiet && !format.stats;
    let mut separator = printer::file_separator(search).map(|(line, end)| [line, end].concat());
    let (mut totals, mut errored, mut unprinted) = (Totals::default(), false, 0);
    let outcome = prepared.run(usize::MAX, work, |piece| match piece {
        Piece::Output(_) if format.quiet => Ok(()),
        Piece::Output(mut bytes) => {
            if let Some(separator) =
                separator.take().filter(|separator| bytes.starts_with(separator))
            {
                unprinted = bytes.drain(..separator.len()).len() as u64;
            }
            output.write(bytes)
        }
        Piece::Error(message) => {
            errored = true;
            if format.no_messages { Ok(()) } else { output.note(message) }
        }
        Piece::BadRule(message) if shows_bad_rules => output.note(message),
        Piece::BadRule(_) => Ok(()),
        Piece::Totals(more) => {
            totals.matched |= more.matched;
            totals.stats += more.stats;
            totals.effort += more.effort;
            if stops_early && totals.matched { Err(Error::Cancelled) } else { Ok(()) }
        }
    });
    if !(stops_early && totals.matched) {
        outcome?;
    }

    let is_implicit = search.files.paths.is_empty() && format.mode != Mode::Files;
    if is_implicit && !totals.matched && !prepared.has_files() {
        errored = true;
        if !format.no_messages {
            output.note(
                "no file was searched: there is none, or filters leave all out; see --files".into(),
            )?;
        }
    }
    if format.stats && format.mode != Mode::Files {
        output.write(summary(format.mode, &totals.stats, unprinted, started.elapsed()).into())?;
    }
    if !format.no_messages {
        encoding_notes(totals.effort).try_for_each(|note| output.note(note))?;
    }
    if search.explain {
        output.explain(explanation(&prepared, totals.effort))?;
    }
    Ok(match (totals.matched, errored) {
        (true, _) if format.quiet || !errored => 0,
        (_, true) => 2,
        _ => 1,
    })
}

fn encoding_notes(effort: Effort) -> impl Iterator<Item = String> {
    let remedy = |label| format!("use -E {label}, or set `encoding` in strdb.toml");
    let legacy = format!(
        "some files ({}) are not UTF-8, so the pattern's non-ASCII text cannot match there; {}",
        effort.legacy,
        remedy("windows-1252 (or their encoding)"),
    );
    let wide = format!(
        "some files ({}) are not UTF-8, and would match if read as UTF-16 without a byte-order mark; {}",
        effort.wide,
        remedy("utf-16le or -E utf-16be"),
    );
    let compressed = format!(
        "some files ({}) were searched as they are, since the program that decompresses them is not on PATH",
        effort.still_compressed,
    );
    [(effort.legacy, legacy), (effort.wide, wide), (effort.still_compressed, compressed)]
        .into_iter()
        .filter(|note| note.0 > 0)
        .map(|note| note.1)
}

fn explanation(prepared: &Prepared, effort: Effort) -> String {
    let Effort { by_suffix_array, by_scan, from_disk, .. } = effort;
    let explanation = json!({
        "candidates": by_suffix_array + by_scan + from_disk,
        "by_suffix_array": by_suffix_array,
        "by_scan": by_scan,
        "from_disk": from_disk,
        "plan": prepared.compiled.plan.condition.to_string(),
    });
    explanation.to_string()
}

fn summary(mode: Mode, stats: &Stats, unprinted: u64, elapsed: Duration) -> String {
    if mode == Mode::Json {
        let total = json!({
            "human": format!("{:0.6}s", elapsed.as_secs_f64()),
            "nanos": elapsed.subsec_nanos(),
            "secs": elapsed.as_secs(),
        });
        let mut summary =
            json!({"type": "summary", "data": {"stats": stats, "elapsed_total": total}});
        summary.sort_all_objects();
        return format!("{summary}\n");
    }
    format!(
        "\n{} matches\n{} matched lines\n{} files contained matches\n{} files searched\n\
         {} bytes printed\n{} bytes searched\n{:0.6} seconds spent searching\n{:0.6} seconds total\n",
        stats.matches(),
        stats.matched_lines(),
        stats.searches_with_match(),
        stats.searches(),
        stats.bytes_printed().saturating_sub(unprinted),
        stats.bytes_searched(),
        stats.elapsed().as_secs_f64(),
        elapsed.as_secs_f64(),
    )
}
