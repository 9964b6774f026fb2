//! Lines and columns as editors count them.

use std::ops::Range;

/// What a column counts.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Encoding {
    /// Bytes.
    Utf8,
    /// Units of 16 bits.
    #[default]
    Utf16,
    /// Characters.
    Utf32,
}

impl Encoding {
    /// The first of those offered by name that is known.
    pub fn negotiate<'a>(offered: impl IntoIterator<Item = &'a str>) -> Self {
        let known = |name| {
            [Self::Utf8, Self::Utf16, Self::Utf32].into_iter().find(|own| own.name() == name)
        };
        offered.into_iter().find_map(known).unwrap_or_default()
    }

    /// As editors spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "utf-8",
            Self::Utf16 => "utf-16",
            Self::Utf32 => "utf-32",
        }
    }

    fn units(self, c: char) -> u32 {
        match self {
            Self::Utf8 => c.len_utf8() as u32,
            Self::Utf16 => c.len_utf16() as u32,
            Self::Utf32 => 1,
        }
    }

    /// How many columns `text` takes.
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

    /// Where a line and column are, each from 0. One past the end of its line, or of the text, means that end.
    pub fn offset(self, text: &str, [line, wanted]: [u32; 2]) -> usize {
        let Some(line) = lines(text).nth(line as usize) else { return text.len() };
        let mut column = 0;
        let is_past = |&(_, c): &(usize, char)| {
            column += self.units(c);
            column > wanted
        };
        text[line.clone()].char_indices().find(is_past).map_or(line.end, |(at, _)| line.start + at)
    }

    /// Puts `new` between two places, or in place of all the text.
    pub fn replace(self, text: &mut String, places: Option<[[u32; 2]; 2]>, new: &str) {
        let [start, end] =
            places.map_or([0, text.len()], |both| both.map(|at| self.offset(text, at)));
        text.replace_range(start.min(end)..start.max(end), new);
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
        assert_eq!(encoding.offset(text, [1, column]), 10);
        assert_eq!(encoding.columns("😀é=x".as_bytes(), &[0..0, 7..8]), [0..0, column..column + 1]);
        assert_eq!(
            [(0, 9), (2, 0), (9, 0)].map(|(l, c)| encoding.offset(text, [l, c])),
            [1, 12, 13]
        );
    }
}
