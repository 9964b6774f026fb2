//! The plainest output, which is what scripts ask for in bulk, without ripgrep's printers. Those resolve
//! each path on the disk, for a link that is not wanted, and write each field by itself.

use std::io::{self, Write};

use grep_searcher::{Searcher, Sink, SinkMatch};

use super::formats::{CHUNK_BYTES, Chunks, Piece, Totals};
use super::options::{Format, LineEnd, Mode, Search};
use super::walk::Found;
use super::{Extent, Flow, Prepared};
use crate::Result;

/// Prints `path:number:line`, for a text that holds no NUL.
pub(super) struct PlainLines<'a, 'c> {
    format: &'a Format,
    path: &'a [u8],
    out: &'a mut Chunks<'c>,
    pub has_match: bool,
}

fn has_plain_paths(format: &Format) -> bool {
    !format.color && !format.quiet && format.path_separator.is_none()
}

impl<'a, 'c> PlainLines<'a, 'c> {
    pub fn suit(Search { pattern, reading, format, .. }: &Search) -> bool {
        let has_more_fields = format.column || format.byte_offset || format.heading || format.stats;
        let changes_lines = format.only_matching
            || format.vimgrep
            || format.trim
            || format.replace.is_some()
            || format.max_columns.is_some();
        let has_other_lines = reading.has_context() || reading.passthru || pattern.multiline;
        has_plain_paths(format)
            && pattern.line_end == LineEnd::Newline
            && !(has_more_fields || changes_lines || has_other_lines)
    }

    pub fn new(format: &'a Format, path: &'a [u8], out: &'a mut Chunks<'c>) -> Self {
        Self { format, path, out, has_match: false }
    }
}

impl Sink for PlainLines<'_, '_> {
    type Error = io::Error;

    #[inline]
    fn matched(&mut self, _: &Searcher, found: &SinkMatch) -> io::Result<bool> {
        let (format, separator) = (self.format, &self.format.field_match_separator[..]);
        self.has_match = true;
        self.out.write_line(|out| {
            if format.with_filename {
                out.extend_from_slice(self.path);
                out.extend(if format.null { b"\0" } else { separator });
            }
            if let Some(number) = found.line_number() {
                write!(out, "{number}").expect("it is in memory");
                out.extend(separator);
            }
            out.extend_from_slice(found.bytes());
            out.extend((!found.bytes().ends_with(b"\n")).then_some(b'\n'));
        })?;
        Ok(true)
    }
}

pub(super) fn is_plain_list(format: &Format) -> bool {
    format.mode == Mode::Files && has_plain_paths(format)
}

/// Does `--files` on this thread, since there is nothing to search.
pub(super) fn list<'a>(
    prepared: &'a Prepared<'a>,
    mut consume: impl FnMut(Piece) -> Flow,
) -> Result<Extent> {
    let (end, mut text) = (if prepared.search.format.null { 0 } else { b'\n' }, Vec::new());
    let mut totals = Box::<Totals>::default();
    let walked = prepared.walk(&mut |found| {
        let problem = match found {
            Found::File(target) => {
                totals.matched = true;
                text.extend_from_slice(if target.is_stdin() { b"<stdin>" } else { &target.path });
                text.push(end);
                None
            }
            Found::Error(message) => Some(Piece::Error(message)),
            Found::BadRule(message) => Some(Piece::BadRule(message)),
        };
        if text.len() >= CHUNK_BYTES || (problem.is_some() && !text.is_empty()) {
            consume(Piece::Output(std::mem::replace(
                &mut text,
                Vec::with_capacity(2 * CHUNK_BYTES),
            )))?;
        }
        problem.map_or(Ok(()), &mut consume)
    });
    let last = (!text.is_empty()).then_some(Piece::Output(text));
    Extent::of(
        walked.and_then(|()| last.into_iter().chain([Piece::Totals(totals)]).try_for_each(consume)),
    )
}
