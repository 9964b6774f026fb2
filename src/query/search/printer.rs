//! ripgrep's printers, set up for a search and writing to a channel in chunks.

use std::io::{self, Write};
use std::sync::mpsc::SyncSender;

use grep_printer::{
    ColorSpecs, JSON, JSONBuilder, PathPrinterBuilder, Standard, StandardBuilder, Stats, Summary,
    SummaryBuilder, SummaryKind, UserColorSpec, default_color_specs,
};
use grep_regex::RegexMatcher;
use termcolor::{Ansi, ColorSpec, WriteColor};

use super::options::{Format, LineEnd, Mode, Search};
use super::scanner::{Effort, Scanner};
use super::walk::Target;
use crate::Result;
use crate::error::invalid;
use crate::paths::as_path;

const CHUNK_BYTES: usize = 64 << 10;

/// What a worker sends back.
pub(super) enum Piece {
    Output(Vec<u8>),
    Error(String),
    BadRule(String),
    /// The end of a task.
    Totals(Box<Totals>),
}

#[derive(Default)]
pub(super) struct Totals {
    pub matched: bool,
    pub stats: Stats,
    pub effort: Effort,
}

pub(super) struct Chunks {
    buffer: Vec<u8>,
    color: bool,
    line_buffered: bool,
    /// That of the current task.
    pub channel: Option<SyncSender<Piece>>,
}

impl Chunks {
    pub fn send(&mut self, piece: Piece) -> io::Result<()> {
        self.flush()?;
        self.channel
            .iter()
            .zip([piece])
            .try_for_each(|(channel, piece)| channel.send(piece))
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Write for Chunks {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(CHUNK_BYTES)];
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= CHUNK_BYTES || (self.line_buffered && bytes.ends_with(b"\n")) {
            self.flush()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        let chunk = self.buffer.clone();
        self.buffer.clear();
        self.send(Piece::Output(chunk))
    }
}

impl WriteColor for Chunks {
    fn supports_color(&self) -> bool {
        self.color
    }

    fn set_color(&mut self, spec: &ColorSpec) -> io::Result<()> {
        if self.color { Ansi::new(&mut self.buffer).set_color(spec) } else { Ok(()) }
    }

    fn reset(&mut self) -> io::Result<()> {
        if self.color { Ansi::new(&mut self.buffer).reset() } else { Ok(()) }
    }
}

pub(super) enum Printer {
    Lines(Standard<Chunks>),
    Summary(Summary<Chunks>),
    Json(JSON<Chunks>),
    Paths(PathPrinterBuilder, Chunks),
}

pub(super) fn colors(format: &Format) -> Result<ColorSpecs> {
    let mut specs = default_color_specs();
    for spec in &format.colors {
        specs.push(spec.parse::<UserColorSpec>().map_err(|e| invalid(format!("--colors: {e}")))?);
    }
    Ok(ColorSpecs::new(&specs))
}

/// The line that goes between the lines of two files, if any, and its ending.
pub(super) fn file_separator(search: &Search) -> Option<(&[u8], &'static [u8])> {
    let Search { format, reading, .. } = search;
    let line = match format.heading {
        _ if format.mode != Mode::Lines || format.quiet => None,
        true => Some(&[][..]),
        false => format.context_separator.as_deref().filter(|_| reading.has_context()),
    };
    line.zip(Some(match search.pattern.line_end {
        LineEnd::Newline => &b"\n"[..],
        LineEnd::Crlf => b"\r\n",
        LineEnd::Nul => b"\0",
    }))
}

impl Printer {
    pub fn new(search: &Search, colors: &ColorSpecs) -> Self {
        let format = &search.format;
        let (color, line_buffered) =
            (format.color && format.mode != Mode::Json, format.line_buffered);
        let chunks = Chunks { buffer: Vec::new(), color, line_buffered, channel: None };
        let path_end = format.null.then_some(0);
        let kind = match format.mode {
            Mode::Files => {
                let mut builder = PathPrinterBuilder::new();
                builder.color_specs(colors.clone()).separator(format.path_separator);
                builder.terminator(path_end.unwrap_or(b'\n'));
                return Self::Paths(builder, chunks);
            }
            Mode::FilesWithoutMatch if format.quiet => SummaryKind::QuietWithoutMatch,
            _ if format.quiet => SummaryKind::QuietWithMatch,
            Mode::Lines => return Self::Lines(Self::lines(search, colors, chunks)),
            Mode::Json => {
                return Self::Json(
                    JSONBuilder::new().replacement(format.replace.clone()).build(chunks),
                );
            }
            Mode::Count => SummaryKind::Count,
            Mode::CountMatches => SummaryKind::CountMatches,
            Mode::FilesWithMatches => SummaryKind::PathWithMatch,
            Mode::FilesWithoutMatch => SummaryKind::PathWithoutMatch,
        };
        let mut builder = SummaryBuilder::new();
        builder
            .kind(kind)
            .color_specs(colors.clone())
            .stats(format.stats)
            .path(format.with_filename)
            .exclude_zero(!format.include_zero)
            .separator_path(format.path_separator)
            .path_terminator(path_end);
        Self::Summary(builder.build(chunks))
    }

    fn lines(search: &Search, colors: &ColorSpecs, chunks: Chunks) -> Standard<Chunks> {
        let (format, separator) = (&search.format, file_separator(search));
        let mut printer = StandardBuilder::new()
            .color_specs(colors.clone())
            .stats(format.stats)
            .heading(format.heading)
            .path(format.with_filename)
            .only_matching(format.only_matching)
            .per_match(format.vimgrep)
            .per_match_one_line(true)
            .replacement(format.replace.clone())
            .max_columns(format.max_columns)
            .max_columns_preview(format.max_columns_preview)
            .column(format.column)
            .byte_offset(format.byte_offset)
            .trim_ascii(format.trim)
            .separator_search(separator.map(|(line, _)| line.to_vec()))
            .separator_context(format.context_separator.clone())
            .separator_field_match(format.field_match_separator.clone())
            .separator_field_context(format.field_context_separator.clone())
            .separator_path(format.path_separator)
            .path_terminator(format.null.then_some(0))
            .build(chunks);
        // A printer leaves the separator off its first file, but only one thread has the search's
        // first. So each prints a line into nothing now, and the first separator is dropped later.
        if let Some(Ok(matcher)) = separator.map(|_| RegexMatcher::new("x")) {
            let sink = printer.sink(&matcher);
            let _ = grep_searcher::Searcher::new().search_slice(&matcher, b"x", sink);
            printer.get_mut().buffer.clear();
        }
        printer
    }

    pub fn chunks(&mut self) -> &mut Chunks {
        match self {
            Self::Lines(printer) => printer.get_mut(),
            Self::Summary(printer) => printer.get_mut(),
            Self::Json(printer) => printer.get_mut(),
            Self::Paths(_, chunks) => chunks,
        }
    }

    pub fn print(
        &mut self,
        target: &Target,
        (scanner, matcher): (&mut Scanner, &RegexMatcher),
        totals: &mut Totals,
    ) -> io::Result<()> {
        let path = as_path(if target.is_stdin() { b"<stdin>" } else { &target.path });
        let mut add = |matched: bool, stats: Option<&Stats>| {
            totals.matched |= matched;
            stats.into_iter().for_each(|stats| totals.stats += stats);
        };
        match self {
            Self::Lines(printer) => {
                let mut sink = printer.sink_with_path(matcher, path);
                scanner.search(target, &mut sink)?;
                add(sink.has_match(), sink.stats());
            }
            Self::Summary(printer) => {
                let mut sink = printer.sink_with_path(matcher, path);
                // A file that has vanished is not one without a match.
                if scanner.search(target, &mut sink)? {
                    add(sink.has_match(), sink.stats());
                }
            }
            Self::Json(printer) => {
                let mut sink = printer.sink_with_path(matcher, path);
                scanner.search(target, &mut sink)?;
                add(sink.has_match(), Some(sink.stats()));
            }
            Self::Paths(builder, chunks) => {
                builder.build(chunks).write(path)?;
                add(true, None);
            }
        }
        Ok(())
    }
}
