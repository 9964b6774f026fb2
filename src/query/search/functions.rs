//! Says which function each match lies in: as a line of its own before the match, as `git grep -p` does, or
//! in JSON as the match's `within`.
//!
//! ripgrep's printers have no place for such a line. So they print into a buffer, and this passes that on
//! after whatever must come first, which includes the file's heading.

use std::cell::RefCell;
use std::io::{self, Write};
use std::ops::Range;
use std::rc::Rc;

use bstr::ByteSlice;
use grep_printer::ColorSpecs;
use grep_searcher::{Searcher, Sink, SinkContext, SinkContextKind, SinkFinish, SinkMatch};
use termcolor::{Ansi, ColorSpec, HyperlinkSpec, WriteColor};

use super::options::{Decoding, Mode, Search};
use crate::paths::as_path;
use crate::query::outline::outline_of_text;
use crate::settings::Settings;
use crate::text::decode::{decode, read_regular};
use crate::text::outline::Symbol;

/// What a printer has written and the sink has not yet passed on.
#[derive(Clone)]
pub(super) struct Held {
    bytes: Rc<RefCell<Vec<u8>>>,
    has_color: bool,
}

impl Held {
    pub fn new(has_color: bool) -> Self {
        Self { bytes: Rc::default(), has_color }
    }

    fn in_color(
        &mut self,
        write: impl FnOnce(&mut Ansi<&mut Vec<u8>>) -> io::Result<()>,
    ) -> io::Result<()> {
        if self.has_color { write(&mut Ansi::new(&mut self.bytes.borrow_mut())) } else { Ok(()) }
    }

    fn write_in(&mut self, color: &ColorSpec, bytes: &[u8]) -> io::Result<()> {
        self.set_color(color).and_then(|()| self.write_all(bytes)).and_then(|()| self.reset())
    }
}

impl Write for Held {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl WriteColor for Held {
    fn supports_color(&self) -> bool {
        self.has_color
    }

    fn supports_hyperlinks(&self) -> bool {
        self.has_color
    }

    fn set_color(&mut self, spec: &ColorSpec) -> io::Result<()> {
        self.in_color(|out| out.set_color(spec))
    }

    fn set_hyperlink(&mut self, link: &HyperlinkSpec) -> io::Result<()> {
        self.in_color(|out| out.set_hyperlink(link))
    }

    fn reset(&mut self) -> io::Result<()> {
        self.in_color(|out| out.reset())
    }
}

/// A file's symbols and lines, read at its first match.
#[derive(Default)]
struct Outlined {
    text: Vec<u8>,
    line_starts: Vec<usize>,
    /// For each line, the innermost symbol that holds it.
    holders: Vec<Option<u32>>,
    symbols: Vec<Symbol>,
}

impl Outlined {
    /// Empty for a text that is not the file's own, such as a pipe's or a program's output.
    fn read(search: &Search, settings: &Settings, path: &[u8]) -> Option<Self> {
        let encoding = match &search.reading.encoding {
            Decoding::Label(label) => encoding_rs::Encoding::for_label(label.as_bytes()),
            _ => settings.encoding(),
        };
        let file = as_path(&search.files.working_directory).join(as_path(path));
        let is_own_text =
            search.reading.pre.is_none() && file.metadata().ok()?.len() <= settings.max_file_size;
        let (text, _) = decode(is_own_text.then(|| read_regular(&file).ok())??, encoding).ok()?;
        let line_starts = Vec::from_iter(
            [0].into_iter().chain(memchr::memchr_iter(b'\n', &text).map(|end| end + 1)),
        );
        let (symbols, mut holders) =
            (outline_of_text(path, &text, settings), vec![None; line_starts.len()]);
        for (number, symbol) in (0..).zip(&symbols) {
            let lines = holders.get_mut(symbol.start_line as usize - 1..symbol.end_line as usize);
            lines
                .filter(|_| symbol.holds_code())
                .into_iter()
                .for_each(|lines| lines.fill(Some(number)));
        }
        Some(Self { text, line_starts, holders, symbols })
    }

    fn line_at(&self, offset: u64) -> usize {
        self.line_starts.partition_point(|&start| start as u64 <= offset)
    }

    fn holder(&self, line: usize) -> Option<&Symbol> {
        self.symbols.get((*self.holders.get(line.checked_sub(1)?)?)? as usize)
    }
}

/// Wraps the sink of a printer that writes to `held`, for one file.
pub(super) struct WithFunctions<'a, S> {
    pub inner: S,
    pub file: FileOutput<'a>,
}

pub(super) struct FileOutput<'a> {
    search: &'a Search,
    settings: &'a Settings,
    colors: &'a ColorSpecs,
    path: &'a [u8],
    held: Held,
    out: &'a mut dyn Write,
    outlined: Option<Outlined>,
    /// The lines that have been printed since the last gap.
    printed: Range<usize>,
    /// The line of the last match's head.
    last_head: usize,
}

impl<'a> FileOutput<'a> {
    pub fn new(
        search: &'a Search,
        settings: &'a Settings,
        colors: &'a ColorSpecs,
        path: &'a [u8],
        held: Held,
        out: &'a mut dyn Write,
    ) -> Self {
        Self {
            search,
            settings,
            colors,
            path,
            held,
            out,
            outlined: None,
            printed: 0..0,
            last_head: 0,
        }
    }

    fn write_path(&mut self, end: &[u8]) -> io::Result<()> {
        let format = &self.search.format;
        let swap = |&byte: &u8| {
            format.path_separator.filter(|_| std::path::is_separator(byte.into())).unwrap_or(byte)
        };
        self.held.write_in(self.colors.path(), &Vec::from_iter(self.path.iter().map(swap)))?;
        self.held.write_all(if format.null { b"\0" } else { end })
    }

    /// Reads the file and prints its heading, unless that is done.
    fn begin(&mut self) -> io::Result<()> {
        if self.outlined.is_some() {
            return Ok(());
        }
        self.outlined =
            Some(Outlined::read(self.search, self.settings, self.path).unwrap_or_default());
        if let Some((line, end)) = self.search.file_separator() {
            self.held.write_all(&[line, end].concat())?;
        }
        let format = &self.search.format;
        if format.mode == Mode::Lines && format.heading && format.with_filename {
            self.write_path(b"\n")?;
        }
        self.pass_on(())
    }

    /// Takes note that the line at `offset` is about to be printed, and returns its number.
    fn note_line(&mut self, offset: u64) -> io::Result<usize> {
        self.begin()?;
        let line = self.outlined.get_or_insert_default().line_at(offset);
        self.printed = if self.printed.end == line { self.printed.start } else { line }..line + 1;
        Ok(line)
    }

    /// Prints the head of the function that holds the match at `offset`, unless that has been shown. It goes
    /// before the context that has been held back for the match.
    fn before_match(&mut self, offset: u64) -> io::Result<()> {
        let line = self.note_line(offset)?;
        let outlined = self.outlined.get_or_insert_default();
        let head = outlined.holder(line).map_or(0, |symbol| symbol.line as usize);
        let is_shown = head >= line
            || head == self.last_head
            || (self.printed.contains(&head) && head > self.last_head);
        self.last_head = if head <= line { head } else { self.last_head };
        if self.search.format.mode == Mode::Lines && head > 0 && !is_shown {
            let context = self.held.bytes.take();
            self.write_head(head)?;
            self.held.write_all(&context)?;
        }
        Ok(())
    }

    fn write_head(&mut self, head: usize) -> io::Result<()> {
        let (format, outlined) = (&self.search.format, self.outlined.get_or_insert_default());
        let start = outlined.line_starts[head - 1];
        let text = &outlined.text[start..crate::text::line_end(&outlined.text, start)];
        let text = if format.trim { text.trim_ascii_start() } else { text };
        let most = format.max_columns.map_or(usize::MAX, |most| most as usize);
        let ends = text.char_indices().map(|(_, end, _)| end);
        let text = text[..ends.take_while(|&end| end <= most).last().unwrap_or(0)].to_vec();
        if format.with_filename && !format.heading {
            self.write_path(b"=")?;
        }
        if format.line_number {
            self.held.write_in(self.colors.line(), head.to_string().as_bytes())?;
            self.held.write_all(b"=")?;
        }
        self.held.write_all(&[&text[..], b"\n"].concat())
    }

    /// Adds `within` to the JSON message of a match, which is the last that was printed.
    fn name_holder(&mut self, offset: u64) {
        const END: &[u8] = b"}}\n";
        let outlined = self.outlined.get_or_insert_default();
        let name =
            serde_json::json!(outlined.holder(outlined.line_at(offset)).map(|symbol| &symbol.name));
        let mut bytes = self.held.bytes.borrow_mut();
        if let Some(at) = bytes.strip_suffix(END).map(<[u8]>::len) {
            bytes.splice(at..at, format!(",\"within\":{name}").into_bytes());
        }
    }

    fn pass_on<T>(&mut self, outcome: T) -> io::Result<T> {
        self.out.write_all(&self.held.bytes.take()).map(|()| outcome)
    }
}

impl<S: Sink<Error = io::Error>> Sink for WithFunctions<'_, S> {
    type Error = io::Error;

    fn matched(&mut self, searcher: &Searcher, found: &SinkMatch) -> io::Result<bool> {
        self.file.before_match(found.absolute_byte_offset())?;
        let goes_on = self.inner.matched(searcher, found)?;
        if self.file.search.format.mode == Mode::Json {
            self.file.name_holder(found.absolute_byte_offset());
        }
        self.file.pass_on(goes_on)
    }

    fn context(&mut self, searcher: &Searcher, context: &SinkContext) -> io::Result<bool> {
        self.file.note_line(context.absolute_byte_offset())?;
        let goes_on = self.inner.context(searcher, context)?;
        if *context.kind() == SinkContextKind::Before {
            Ok(goes_on)
        } else {
            self.file.pass_on(goes_on)
        }
    }

    fn context_break(&mut self, searcher: &Searcher) -> io::Result<bool> {
        let goes_on = self.inner.context_break(searcher)?;
        self.file.pass_on(goes_on)
    }

    fn binary_data(&mut self, searcher: &Searcher, offset: u64) -> io::Result<bool> {
        self.inner.binary_data(searcher, offset)
    }

    fn begin(&mut self, searcher: &Searcher) -> io::Result<bool> {
        self.inner.begin(searcher)
    }

    fn finish(&mut self, searcher: &Searcher, finish: &SinkFinish) -> io::Result<()> {
        self.inner.finish(searcher, finish)?;
        self.file.pass_on(())
    }
}
