//! Between byte offsets and the positions of the encoding that the editor chose.

use std::ops::Range;

use tower_lsp::lsp_types::{Position, PositionEncodingKind};

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Encoding {
    Utf8,
    #[default]
    Utf16,
    Utf32,
}

impl Encoding {
    /// The first of those offered that is known.
    pub fn negotiate(offered: &[PositionEncodingKind]) -> Self {
        let known = |kind: &PositionEncodingKind| {
            [Self::Utf8, Self::Utf16, Self::Utf32].into_iter().find(|own| own.kind() == *kind)
        };
        offered.iter().find_map(known).unwrap_or_default()
    }

    pub fn kind(self) -> PositionEncodingKind {
        match self {
            Self::Utf8 => PositionEncodingKind::UTF8,
            Self::Utf16 => PositionEncodingKind::UTF16,
            Self::Utf32 => PositionEncodingKind::UTF32,
        }
    }

    fn units(self, c: char) -> u32 {
        match self {
            Self::Utf8 => c.len_utf8() as u32,
            Self::Utf16 => c.len_utf16() as u32,
            Self::Utf32 => 1,
        }
    }

    pub fn width(self, text: &[u8]) -> u32 {
        if text.is_ascii() {
            text.len() as u32
        } else {
            characters(text).map(|c| self.units(c)).sum()
        }
    }

    /// The columns of ascending ranges of one line, in one pass over it.
    pub fn columns(self, line: &[u8], ranges: &[Range<usize>]) -> Vec<Range<u32>> {
        let (mut done, mut column) = (0, 0);
        let mut advance = |to: usize| {
            column += self.width(&line[std::mem::replace(&mut done, to)..to]);
            column
        };
        ranges.iter().map(|range| advance(range.start)..advance(range.end)).collect()
    }

    /// A position past the end of its line, or of the text, means that end.
    pub fn offset(self, text: &str, position: Position) -> usize {
        let Some(line) = lines(text).nth(position.line as usize) else { return text.len() };
        let mut column = 0;
        let is_past = |&(_, c): &(usize, char)| {
            column += self.units(c);
            column > position.character
        };
        text[line.clone()].char_indices().find(is_past).map_or(line.end, |(at, _)| line.start + at)
    }
}

/// Bytes that are not UTF-8 are taken for Latin-1, as editors mostly take them.
pub fn characters(text: &[u8]) -> impl Iterator<Item = char> {
    text.utf8_chunks().flat_map(|chunk| {
        chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| byte.into()))
    })
}

/// Each line without its ending, which may be LF, CRLF or CR.
pub fn lines(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut next = Some(0);
    std::iter::from_fn(move || {
        let start = next?;
        let end =
            memchr::memchr2(b'\n', b'\r', &text.as_bytes()[start..]).map(|length| start + length);
        next = end.map(|end| end + 1 + usize::from(text[end..].starts_with("\r\n")));
        Some(start..end.unwrap_or(text.len()))
    })
}

#[test]
fn positions_and_offsets_agree() {
    let text = "a\r\n😀é=x\rz";
    for (encoding, column) in [(Encoding::Utf8, 7), (Encoding::Utf16, 4), (Encoding::Utf32, 3)] {
        assert_eq!(encoding.offset(text, Position::new(1, column)), 10);
        assert_eq!(encoding.columns("😀é=x".as_bytes(), &[0..0, 7..8]), [0..0, column..column + 1]);
        assert_eq!(
            [(0, 9), (2, 0), (9, 0)].map(|(l, c)| encoding.offset(text, Position::new(l, c))),
            [1, 12, 13]
        );
    }
}
