//! ripgrep's printers, set up for a search.

use std::io;

use grep_printer::{
    ColorSpecs, JSON, JSONBuilder, PathPrinterBuilder, Standard, StandardBuilder, Stats, Summary,
    SummaryBuilder, SummaryKind, UserColorSpec, default_color_specs,
};
use grep_regex::RegexMatcher;

use super::chunks::{Chunks, Totals};
use super::engine::Engine;
use super::functions::{FileOutput, Held, WithFunctions};
use super::hyperlinks::Links;
use super::options::{Format, Mode, Search};
use super::plain::PlainLines;
use super::scanner::Scanner;
use super::walk::Target;
use crate::Result;
use crate::error::invalid;
use crate::paths::as_path;
use crate::settings::Settings;

pub(super) enum Printer<'a> {
    /// With the format, if it is [plain](super::plain).
    Lines(Standard<Chunks<'a>>, Option<&'a Format>),
    Summary(Summary<Chunks<'a>>),
    Json(JSON<Chunks<'a>>),
    Paths(PathPrinterBuilder, Chunks<'a>),
    /// Lines or JSON that say which function each match lies in.
    Functions(Box<FunctionPrinter<'a>>),
}

pub(super) struct FunctionPrinter<'a> {
    search: &'a Search,
    colors: ColorSpecs,
    /// Both write to `held`.
    lines: Standard<Held>,
    json: JSON<Held>,
    held: Held,
    chunks: Chunks<'a>,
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

impl<'a> Printer<'a> {
    pub fn new(search: &'a Search, colors: &ColorSpecs, links: &'a Links) -> Self {
        let format = &search.format;
        let (color, line_buffered) =
            (format.color && format.mode != Mode::Json, format.line_buffered);
        let chunks = Chunks::new(color, line_buffered, links);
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
            Mode::Lines | Mode::Json if format.show_function => {
                let (held, mut lines) =
                    (Held::new(color), Self::lines_builder(search, colors, links));
                lines
                    .heading(false)
                    .path(format.with_filename && !format.heading)
                    .separator_search(None);
                let json =
                    JSONBuilder::new().replacement(format.replace.clone()).build(held.clone());
                let (lines, colors) = (lines.build(held.clone()), colors.clone());
                return Self::Functions(
                    FunctionPrinter { search, colors, lines, json, held, chunks }.into(),
                );
            }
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

    fn lines_builder(search: &Search, colors: &ColorSpecs, links: &Links) -> StandardBuilder {
        let (format, separator, mut builder) =
            (&search.format, search.file_separator(), StandardBuilder::new());
        builder
            .hyperlink(links.config.clone())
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
            .path_terminator(format.null.then_some(0));
        builder
    }

    fn lines(search: &Search, colors: &ColorSpecs, chunks: Chunks<'a>) -> Standard<Chunks<'a>> {
        let mut printer = Self::lines_builder(search, colors, chunks.links).build(chunks);
        // A printer leaves the separator off its first file, but only one thread has the search's
        // first. So each prints a line into nothing now, and the first separator is dropped later.
        if let Some(Ok(matcher)) = search.file_separator().map(|_| RegexMatcher::new("x")) {
            let sink = printer.sink(&matcher);
            let _ = grep_searcher::Searcher::new().search_slice(&matcher, b"x", sink);
            printer.get_mut().discard();
        }
        printer
    }

    pub fn chunks(&mut self) -> &mut Chunks<'a> {
        match self {
            Self::Lines(printer, _) => printer.get_mut(),
            Self::Summary(printer) => printer.get_mut(),
            Self::Json(printer) => printer.get_mut(),
            Self::Paths(_, chunks) => chunks,
            Self::Functions(printer) => &mut printer.chunks,
        }
    }

    pub fn print(
        &mut self,
        target: &Target,
        (scanner, matcher): (&mut Scanner, &Engine),
        settings: &Settings,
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
            Self::Functions(printer) => {
                let FunctionPrinter { search, colors, lines, json, held, chunks } = &mut **printer;
                let file =
                    FileOutput::new(search, settings, colors, &target.path, held.clone(), chunks);
                if search.format.mode == Mode::Json {
                    let mut sink =
                        WithFunctions { inner: json.sink_with_path(matcher, path), file };
                    scanner.search(target, &mut sink)?;
                    add(sink.inner.has_match(), Some(sink.inner.stats()));
                } else {
                    let mut sink =
                        WithFunctions { inner: lines.sink_with_path(matcher, path), file };
                    scanner.search(target, &mut sink)?;
                    add(sink.inner.has_match(), sink.inner.stats());
                }
            }
            Self::Paths(builder, chunks) => {
                builder.build(chunks).write(path)?;
                add(true, None);
            }
        }
        Ok(())
    }
}
