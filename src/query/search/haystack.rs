//! Turns the candidate pages of a stored file into a text for ripgrep's searcher.
//!
//! What cannot match is replaced by filler with as many newlines, and if byte offsets are shown, as
//! many bytes. The searcher and printer then give the numbers that the whole file would. Filler
//! cannot match: there is any only if a match cannot be empty, and NULs only if it must hold something else.

use super::pages::PageReader;
use crate::store::page::{Page, Sorted};
use crate::text::{count_newlines, line_end, line_start};

/// Below this many bytes a scan beats the binary searches.
const SMALLEST_FOR_ARRAY: usize = 1024;
/// With more places to check in one page than this, a scan is cheaper.
const MOST_HITS: usize = 24;

/// An array is a second read for each page, so with more pages than this they are only scanned.
pub(super) const MOST_PAGES_FOR_ARRAY: usize = 128;

/// How a query treats stored pages.
pub(super) struct Trimming {
    /// Whether lines that do not match matter, so that nothing may be left out.
    pub needs_whole: bool,
    pub keeps_line_numbers: bool,
    pub keeps_offsets: bool,
    /// A string in lower case that every match holds.
    pub needle: Option<Vec<u8>>,
    pub folds_to_ascii: bool,
}

#[derive(Default)]
pub(super) struct Haystack {
    pub text: Vec<u8>,
    /// The line of the file that the next byte of `text` would be on.
    line: usize,
    hits: Vec<usize>,
    /// One page's text, and then its array.
    page: Vec<u8>,
}

impl Haystack {
    /// Replaces the text. Returns whether a suffix array did any of the work, or `None` if these are
    /// no longer pages of the file.
    pub fn fill(
        &mut self,
        reader: &PageReader,
        mut numbers: &[u32],
        how: &Trimming,
    ) -> Option<bool> {
        self.text.clear();
        self.line = 1;
        let pages = reader.stored.pages;
        if how.needs_whole {
            return reader.read(pages, &mut self.text).map(|()| false);
        }
        let mut used_array = false;
        while let (Some(needle), [number, rest @ ..]) = (&how.needle, numbers) {
            used_array |= self.add_by_array(reader, *number as usize, needle, how)?;
            numbers = rest;
        }
        for row in numbers.chunk_by(|a, b| a + 1 == *b) {
            let (start, end) = (row[0] as usize, row[0] as usize + row.len());
            self.skip_to(pages[start].first_line as usize, pages[start].offset as usize, how);
            reader.read(&pages[start..end], &mut self.text)?;
            self.pass(pages.get(end));
        }
        Some(used_array)
    }

    /// Adds a page's lines that hold the needle, and returns `true`; or else all of its lines.
    fn add_by_array(
        &mut self,
        reader: &PageReader,
        number: usize,
        needle: &[u8],
        how: &Trimming,
    ) -> Option<bool> {
        let (page, mut bytes) = (&reader.stored.pages[number], std::mem::take(&mut self.page));
        let length = page.length as usize;
        bytes.clear();
        reader.read(&[*page], &mut bytes)?;
        let mut is_located = false;
        if length >= SMALLEST_FOR_ARRAY {
            reader.stored.read_array(page, &mut bytes).ok()?;
            let sorted = Sorted::new(&bytes[..length], &bytes[length..])?;
            is_located = !(how.folds_to_ascii && sorted.folds_to_ascii)
                && sorted.locate(needle, MOST_HITS, &mut self.hits);
        }
        if is_located {
            self.add_hit_lines(page, &bytes[..length], how);
        } else {
            self.skip_to(page.first_line as usize, page.offset as usize, how);
            self.text.extend_from_slice(&bytes[..length]);
            self.pass(reader.stored.pages.get(number + 1));
        }
        self.page = bytes;
        Some(is_located)
    }

    fn add_hit_lines(&mut self, page: &Page, text: &[u8], how: &Trimming) {
        let (mut done, mut line) = (0, page.first_line as usize);
        for at in 0..self.hits.len() {
            let hit = self.hits[at];
            if hit >= done {
                let start = line_start(text, hit);
                if how.keeps_line_numbers {
                    line += count_newlines(&text[done..start]);
                }
                self.skip_to(line, page.offset as usize + start, how);
                done = text.len().min(line_end(text, hit) + 1);
                self.text.extend_from_slice(&text[start..done]);
                line += 1;
                self.line = line;
            }
        }
    }

    /// Notes that the text now reaches the `next` page. After the last, the line no longer matters.
    fn pass(&mut self, next: Option<&Page>) {
        self.line = next.map_or(self.line, |next| next.first_line as usize);
    }

    fn skip_to(&mut self, line: usize, offset: usize, how: &Trimming) {
        let newlines = if how.keeps_line_numbers { line - self.line } else { 0 };
        if how.keeps_offsets {
            self.text.resize(offset - newlines, 0);
        }
        self.text.resize(self.text.len() + newlines, b'\n');
        self.line = line;
    }
}
