//! Turns the candidate pages of a stored file into a text for ripgrep's searcher.
//!
//! What cannot match is replaced by filler with as many newlines, and if byte offsets are shown, as
//! many bytes. The searcher and printer then give the numbers that the whole file would. Filler
//! cannot match: there is any only if the plan demands a symbol that is neither newline nor NUL.

use crate::Result;
use crate::store::page::Page;
use crate::store::{Record, Snapshot};
use crate::text::{count_newlines, line_end, line_start};

/// Below this many bytes a scan beats the binary searches.
const SMALLEST_FOR_ARRAY: usize = 1024;
/// With more places to check in one page than this, a scan is cheaper.
const MOST_HITS: usize = 24;

/// A string that is in more pages than this is dense in many of them, and all are scanned.
pub(super) const MOST_PAGES_FOR_ARRAY: usize = 2000;

/// How a query treats stored pages.
pub(super) struct Excerpting {
    /// Whether lines that do not match matter, so that nothing may be left out.
    pub needs_whole: bool,
    pub keeps_line_numbers: bool,
    pub keeps_offsets: bool,
    /// A string in lower case that every match holds.
    pub needle: Option<Vec<u8>>,
    pub folds_to_ascii: bool,
}

#[derive(Default)]
pub(super) struct Excerpt {
    pub text: Vec<u8>,
    /// The line of the file that the next byte of `text` would be on.
    line: usize,
    hits: Vec<usize>,
}

impl Excerpt {
    /// Replaces the text. Returns whether a suffix array did any of the work.
    pub fn fill(
        &mut self,
        snapshot: &Snapshot,
        record: &Record,
        pages: &[u32],
        how: &Excerpting,
    ) -> Result<bool> {
        self.text.clear();
        self.line = 1;
        if how.needs_whole {
            return snapshot.read_text(record, &mut self.text).map(|()| false);
        }
        let (mut needle, mut used_array) = (how.needle.as_deref(), false);
        for (at, &number) in pages.iter().enumerate() {
            snapshot.with_page(record, number, |page| {
                let suits = page.text.len() >= SMALLEST_FOR_ARRAY
                    && !(how.folds_to_ascii && page.folds_to_ascii);
                if let Some(wanted) = needle.filter(|_| suits) {
                    if page.locate(wanted, MOST_HITS, &mut self.hits) {
                        used_array = true;
                        return self.add_hit_lines(&page, how);
                    }
                    needle = None;
                }
                self.skip_to(page.first_line, page.offset, how);
                self.text.extend_from_slice(page.text);
                let precedes_more = how.keeps_line_numbers && at + 1 < pages.len();
                self.line += if precedes_more { count_newlines(page.text) } else { 0 };
            })?;
        }
        Ok(used_array)
    }

    fn add_hit_lines(&mut self, page: &Page, how: &Excerpting) {
        let (mut done, mut line) = (0, page.first_line);
        for at in 0..self.hits.len() {
            let hit = self.hits[at];
            if hit >= done {
                let start = line_start(page.text, hit);
                if how.keeps_line_numbers {
                    line += count_newlines(&page.text[done..start]);
                }
                self.skip_to(line, page.offset + start, how);
                done = page.text.len().min(line_end(page.text, hit) + 1);
                self.text.extend_from_slice(&page.text[start..done]);
                line += 1;
                self.line = line;
            }
        }
    }

    fn skip_to(&mut self, line: usize, offset: usize, how: &Excerpting) {
        let newlines = if how.keeps_line_numbers { line - self.line } else { 0 };
        if how.keeps_offsets {
            self.text.resize(offset - newlines, 0);
        }
        self.text.resize(self.text.len() + newlines, b'\n');
        self.line = line;
    }
}
