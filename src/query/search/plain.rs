//! The plainest output, which is what scripts ask for in bulk, without ripgrep's printers. Those resolve
//! each path on the disk, for a link that is not wanted, and write each field by itself.

use std::cell::RefCell;
use std::io::{self, Write};

use grep_searcher::{Searcher, Sink, SinkMatch};

use super::chunks::{CHUNK_BYTES, Chunks, Piece, Totals};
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
    consume: impl FnMut(Piece) -> Flow,
) -> Result<Extent> {
    let end = if prepared.search.format.null { 0 } else { b'\n' };
    let list = RefCell::new(List { consume, end, text: Vec::new(), has_any: false });
    let take_path = |path: &[u8]| list.borrow_mut().add(path);
    let mut take = |found| match found {
        Found::File(target) => take_path(if target.is_stdin() { b"<stdin>" } else { &target.path }),
        Found::Error(message) => list.borrow_mut().send(Piece::Error(message)),
        Found::BadRule(message) => list.borrow_mut().send(Piece::BadRule(message)),
    };
    let walked = prepared.walk(&mut take, Some(&take_path));
    let mut list = list.into_inner();
    let totals = Totals { matched: list.has_any, ..Totals::default() };
    Extent::of(walked.and_then(|()| list.send(Piece::Totals(totals.into()))))
}

struct List<C> {
    consume: C,
    end: u8,
    text: Vec<u8>,
    has_any: bool,
}

impl<C: FnMut(Piece) -> Flow> List<C> {
    #[inline]
    fn add(&mut self, path: &[u8]) -> Flow {
        if self.text.len() + path.len() >= self.text.capacity() {
            self.flush()?;
            self.text.reserve(CHUNK_BYTES);
        }
        self.has_any = true;
        self.text.extend_from_slice(path);
        self.text.push(self.end);
        Ok(())
    }

    fn send(&mut self, piece: Piece) -> Flow {
        self.flush().and_then(|()| (self.consume)(piece))
    }

    fn flush(&mut self) -> Flow {
        let text = std::mem::take(&mut self.text);
        if text.is_empty() { Ok(()) } else { (self.consume)(Piece::Output(text)) }
    }
}
