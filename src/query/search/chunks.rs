//! A search's output, on its way from a worker through a channel in chunks.

use std::io::{self, Write};

use grep_printer::Stats;
use termcolor::{Ansi, ColorSpec, HyperlinkSpec, WriteColor};

use super::hyperlinks::Links;
use super::ordered::Results;
use super::scanner::Effort;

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
    pub links: &'a Links,
    /// The bytes that the printer counts as written, and that were left out.
    pub hidden: u64,
    /// That of the current task.
    pub channel: Option<Results<Piece>>,
}

impl<'a> Chunks<'a> {
    pub fn new(color: bool, line_buffered: bool, links: &'a Links) -> Self {
        Self { buffer: Vec::new(), color, line_buffered, links, hidden: 0, channel: None }
    }

    /// Drops what has been written and not yet sent.
    pub fn discard(&mut self) {
        self.buffer.clear();
    }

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
