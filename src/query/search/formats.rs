//! ripgrep's printers, set up for a search and writing to a channel in chunks.

use std::io::{self, Write};

use grep_printer::{
    ColorSpecs, JSON, JSONBuilder, PathPrinterBuilder, Standard, StandardBuilder, Stats, Summary,
    SummaryBuilder, SummaryKind, UserColorSpec, default_color_specs,
};
use grep_regex::RegexMatcher;
use termcolor::{Ansi, ColorSpec, HyperlinkSpec, WriteColor};

use super::engine::Engine;
use super::hyperlinks::Links;
use super::options::{Format, LineEnd, Mode, Search};
use super::ordered::Results;
use super::plain::PlainLines;
use super::scanner::{Effort, Scanner};
use super::walk::Target;
use crate::Result;
use crate::error::invalid;
use crate::paths::as_path;

pub(super) const CHUNK_BYTES: usize = 64 << 10;
/// About what a socket holds. A larger part would only wait there.
const JOINED_BYTES: usize = 3 * CHUNK_BYTES;

/// What a worker sends back.
pub(super) enum Piece {
    Output(Vec<u8>),
    Error(String),
    BadRule(String),
    /// The end of a task.
    Totals(Box<Totals>),
}

impl Piece {
    /// Joins the output between two messages, so that it is sent in few parts.
    pub fn joined(pieces: Vec<Self>) -> Vec<Self> {
        let mut joined = Vec::new();
        for piece in pieces {
            let last = joined.iter_mut().rfind(|own| !matches!(own, Self::Totals(_)));
            match (last, piece) {
                (Some(Self::Output(text)), Self::Output(more)) if text.len() < JOINED_BYTES => {
                    text.extend_from_slice(&more)
                }
                (_, piece) => joined.push(piece),
            }
        }
        joined
    }
}

#[derive(Default)]
pub(super) struct Totals {
    pub matched: bool,
    pub stats: Stats,
    pub effort: Effort,
    /// Of the bytes that `stats` counts as printed.
    pub hidden: u64,
}

pub(super) struct Chunks<'a> {
    buffer: Vec<u8>,
    color: bool,
    line_buffered: bool,
    links: &'a Links,
    /// The bytes that the printer counts as written, and that were left out.
    pub hidden: u64,
    /// That of the current task.
    pub channel: Option<Results<Piece>>,
}

impl Chunks<'_> {
    /// Writes one whole line, which `spell` appends.
    #[inline]
    pub fn write_line(&mut self, spell: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        spell(&mut self.buffer);
        if self.buffer.len() >= CHUNK_BYTES || self.line_buffered { self.flush() } else { Ok(()) }
    }

    pub fn send(&mut self, piece: Piece) -> io::Result<()> {
        self.flush()?;
        let is_wanted = self.channel.as_ref().is_none_or(|channel| channel.send(piece));
        if is_wanted { Ok(()) } else { Err(io::ErrorKind::BrokenPipe.into()) }
    }
}

impl Write for Chunks<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(CHUNK_BYTES)];
        let hidden = self.links.hidden(bytes);
        self.hidden += hidden as u64;
        self.buffer.extend_from_slice(&bytes[hidden..]);
        if self.buffer.len() >= CHUNK_BYTES || (self.line_buffered && bytes.ends_with(b"\n")) {
            self.flush()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.buffer.is_empty() {
            return Ok(());
        }
        let room = Vec::with_capacity(self.buffer.len() + self.buffer.len() / 8);
        let chunk = std::mem::replace(&mut self.buffer, room);
        self.send(Piece::Output(chunk))
    }
}

impl WriteColor for Chunks<'_> {
    fn supports_color(&self) -> bool {
        self.color
    }

    fn set_color(&mut self, spec: &ColorSpec) -> io::Result<()> {
        if self.color { Ansi::new(&mut self.buffer).set_color(spec) } else { Ok(()) }
    }

    fn supports_hyperlinks(&self) -> bool {
        self.color
    }

    fn set_hyperlink(&mut self, link: &HyperlinkSpec) -> io::Result<()> {
        if self.color { Ansi::new(&mut self.buffer).set_hyperlink(link) } else { Ok(()) }
    }

    fn reset(&mut self) -> io::Result<()> {
        if self.color { Ansi::new(&mut self.buffer).reset() } else { Ok(()) }
    }
}

pub(super) enum Printer<'a> {
    /// With the format, if it is [plain](super::plain).
    Lines(Standard<Chunks<'a>>, Option<&'a Format>),
    Summary(Summary<Chunks<'a>>),
    Json(JSON<Chunks<'a>>),
    Paths(PathPrinterBuilder, Chunks<'a>),
}

pub(super) fn colors(format: &Format) -> Result<ColorSpecs> {
    let mut specs = default_color_specs();
    for spec in &format.colors {
        specs.push(
            spec.parse::<UserColorSpec>()
                .map_err(|e| invalid(format!("the colours `{spec}`: {e}")))?,
        );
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

impl<'a> Printer<'a> {
    pub fn new(search: &'a Search, colors: &ColorSpecs, links: &'a Links) -> Self {
        let format = &search.format;
        let (color, line_buffered) =
            (format.color && format.mode != Mode::Json, format.line_buffered);
        let chunks =
            Chunks { buffer: Vec::new(), color, line_buffered, links, hidden: 0, channel: None };
        let path_end = format.null.then_some(0);
        let kind = match format.mode {
            Mode::Files => {
                let mut builder = PathPrinterBuilder::new();
                builder.color_specs(colors.clone()).separator(format.path_separator);
                builder.hyperlink(links.config.clone()).terminator(path_end.unwrap_or(b'\n'));
                return Self::Paths(builder, chunks);
            }
            Mode::FilesWithoutMatch if format.quiet => SummaryKind::QuietWithoutMatch,
            _ if format.quiet => SummaryKind::QuietWithMatch,
            Mode::Lines => {
                let plain = PlainLines::suit(search).then_some(format);
                return Self::Lines(Self::lines(search, colors, chunks), plain);
            }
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
            .hyperlink(links.config.clone())
            .color_specs(colors.clone())
            .stats(format.stats)
            .path(format.with_filename)
            .exclude_zero(!format.include_zero)
            .separator_path(format.path_separator)
            .path_terminator(path_end);
        Self::Summary(builder.build(chunks))
    }

    fn lines(search: &Search, colors: &ColorSpecs, chunks: Chunks<'a>) -> Standard<Chunks<'a>> {
        let (format, separator) = (&search.format, file_separator(search));
        let mut printer = StandardBuilder::new()
            .hyperlink(chunks.links.config.clone())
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

    pub fn chunks(&mut self) -> &mut Chunks<'a> {
        match self {
            Self::Lines(printer, _) => printer.get_mut(),
            Self::Summary(printer) => printer.get_mut(),
            Self::Json(printer) => printer.get_mut(),
            Self::Paths(_, chunks) => chunks,
        }
    }

    pub fn print(
        &mut self,
        target: &Target,
        (scanner, matcher): (&mut Scanner, &Engine),
        totals: &mut Totals,
    ) -> io::Result<()> {
        let links = self.chunks().links;
        let path = if target.is_stdin() { b"<stdin>".into() } else { links.given(&target.path) };
        let path = as_path(&path);
        let mut add = |matched: bool, stats: Option<&Stats>| {
            totals.matched |= matched;
            stats.into_iter().for_each(|stats| totals.stats += stats);
        };
        match self {
            Self::Lines(printer, Some(format)) if scanner.load(target) => {
                let mut sink = PlainLines::new(format, &target.path, printer.get_mut());
                scanner.search_loaded(&mut sink)?;
                add(sink.has_match, None);
            }
            Self::Lines(printer, _) => {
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

#[test]
fn output_is_joined_up_to_the_next_message() {
    let text = |text: &str| Piece::Output(text.into());
    let pieces = vec![
        text("a"),
        Piece::Totals(Box::default()),
        text("b"),
        Piece::Error("!".into()),
        text("c"),
    ];
    let spell = |piece| match piece {
        Piece::Output(bytes) => String::from_utf8(bytes).unwrap(),
        Piece::Error(message) | Piece::BadRule(message) => message,
        Piece::Totals(_) => "totals".into(),
    };
    assert_eq!(
        Vec::from_iter(Piece::joined(pieces).into_iter().map(spell)),
        ["ab", "totals", "!", "c"]
    );
    let large = vec![text(&"x".repeat(JOINED_BYTES)), text("y")];
    assert_eq!(Piece::joined(large).len(), 2);
}
