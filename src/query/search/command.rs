//! Runs a search to the end, and gives what ripgrep would: the output, the notes and the exit code.

use std::io;
use std::sync::Arc;

use serde_json::json;

use super::chunks::{Piece, Totals};
use super::filter::Filter;
use super::formats::{self, Printer};
use super::hyperlinks::Links;
use super::joiner::{Joiner, Searched};
use super::options::{Mode, Search};
use super::ordered::Tasks;
use super::programs::Programs;
use super::scanner::{self, Effort};
use super::walk::Found;
use super::{Halt, Prepared, Task, plain};
use crate::Result;
use crate::cancel::Cancel;
use crate::index::LiveIndex;
use crate::note::Note;
use crate::paths::as_path;
use crate::query::Output;
use crate::settings::Settings;

/// Prints the results of `search`, and returns its exit code. `settings` serve if there is no index.
pub fn print(
    search: &Search,
    (index, settings): (Option<&LiveIndex>, Arc<Settings>),
    cancel: &Cancel,
    output: &mut dyn Output,
) -> Result<u8> {
    if search.is_part {
        let part = print_part(search, (index, settings), cancel, output)?;
        return output.searched(part).map(|()| part.exit_code(search.format.quiet));
    }
    let mut joiner = Joiner::new(search, output);
    let only = print_part(search, (index, settings), cancel, &mut joiner)?;
    joiner.searched(only).and_then(|()| joiner.finish())
}

/// Finds the mistakes in a search's flags that show only when it is run, whatever its pattern.
pub fn check_flags(search: &Search) -> Result<()> {
    Filter::new(&search.files)?;
    scanner::searcher(search)?;
    Programs::of(search)?;
    formats::colors(&search.format).map(drop)
}

fn print_part(
    search: &Search,
    (index, settings): (Option<&LiveIndex>, Arc<Settings>),
    cancel: &Cancel,
    output: &mut dyn Output,
) -> Result<Searched> {
    let (prepared, format) = (Prepared::new(search, index, settings, cancel)?, &search.format);
    let (colors, links) = (formats::colors(format)?, Links::of(search)?);
    if search.is_idle() {
        return Ok(Searched::default());
    }
    if let Some(Err(mistake)) =
        index.filter(|_| format.has_own_notes()).map(LiveIndex::check_settings)
    {
        output.note(Note::Quoted(mistake.to_string()))?;
    }
    let shows_bad_rules = !format.no_messages && !format.no_ignore_messages;
    for problem in prepared.filter.problems.iter().filter(|_| shows_bad_rules) {
        output.note(Note::Quoted(problem.clone()))?;
    }

    let work = |tasks: Tasks<Task, Piece>| {
        let (mut printer, mut scanner) =
            (Printer::new(search, &colors, &links), prepared.scanner());
        let matcher = prepared.matcher().clone();
        let _: io::Result<()> = (|| {
            for (task, channel) in tasks {
                printer.chunks().channel = Some(channel);
                let mut totals = Box::<Totals>::default();
                scanner.fetch(&task);
                for found in task {
                    cancel.check().map_err(io::Error::other)?;
                    let piece = match found {
                        Found::Error(message) => Piece::Error(message),
                        Found::BadRule(message) => Piece::BadRule(message),
                        Found::File(target) => {
                            let printed = printer.print(
                                &target,
                                (&mut scanner, &matcher),
                                &prepared.settings,
                                &mut totals,
                            );
                            let Err(error) = printed else { continue };
                            Piece::Error(format!("{}: {error}", as_path(&target.path).display()))
                        }
                    };
                    printer.chunks().send(piece)?;
                }
                totals.hidden = std::mem::take(&mut printer.chunks().hidden);
                totals.effort = std::mem::take(&mut scanner.effort);
                printer.chunks().send(Piece::Totals(totals))?;
                printer.chunks().channel = None;
            }
            Ok(())
        })();
    };
    let (mut totals, mut errored) = (Totals::default(), false);
    let mut consume = |piece| {
        match piece {
            Piece::Output(bytes) if !format.quiet => output.write(bytes)?,
            Piece::Error(message) => {
                errored = true;
                if !format.no_messages {
                    output.note(Note::Quoted(message))?;
                }
            }
            Piece::BadRule(message) if shows_bad_rules => output.note(Note::Quoted(message))?,
            Piece::Output(_) | Piece::BadRule(_) => {}
            Piece::Totals(more) => {
                totals.matched |= more.matched;
                totals.stats += more.stats;
                totals.effort += more.effort;
                totals.hidden += more.hidden;
            }
        }
        if format.stops_at_first_match() && totals.matched { Err(Halt::Enough) } else { Ok(()) }
    };
    match plain::is_plain_list(format) {
        true => plain::list(&prepared, consume)?,
        false => prepared.run(usize::MAX, work, |pieces| {
            Piece::joined(pieces).into_iter().try_for_each(&mut consume)
        })?,
    };

    let is_implicit = search.files.paths.is_empty() && format.mode != Mode::Files;
    if is_implicit && !totals.matched && !prepared.has_files()? {
        errored = true;
        if !format.no_messages {
            output.note(Note::NoFilesSearched)?;
        }
    }
    if format.has_own_notes() {
        totals.effort.notes().try_for_each(|note| output.note(note))?;
    }
    if search.explain {
        output.explain(explanation(&prepared, totals.effort))?;
    }
    let Totals { matched, stats, hidden, .. } = totals;
    Ok(Searched {
        matched,
        errored,
        matches: stats.matches(),
        matched_lines: stats.matched_lines(),
        files_with_match: stats.searches_with_match(),
        files: stats.searches(),
        bytes_printed: stats.bytes_printed().saturating_sub(hidden),
        bytes_searched: stats.bytes_searched(),
        nanoseconds: stats.elapsed().as_nanos() as u64,
    })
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
