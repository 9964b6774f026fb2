//! A reply, which is never over 40 KB. Lines in square brackets are the server's own words.

use std::ops::Range;

use super::names::on_one_line;

/// What the items of a reply may take, which leaves room for its remarks.
const MOST_BYTES: usize = 28_000;
const MOST_NOTES: usize = 5;
const LONGEST_NOTE: usize = 400;

/// Cuts text that has no cursor, at a line.
pub fn bounded(text: &str) -> String {
    if text.len() <= MOST_BYTES {
        return text.into();
    }
    let head = &text[..text.floor_char_boundary(MOST_BYTES)];
    let head = head.rsplit_once('\n').map_or(head, |(lines, _)| lines);
    format!(
        "{head}\n[cut at {MOST_BYTES} bytes; ask for less, with a lower `limit` or a narrower `path`]\n"
    )
}

/// A line; or if it has more than `most` bytes, the part of it around the offset `at`.
pub fn excerpt(line: &[u8], at: usize, most: usize) -> String {
    let start = at.saturating_sub(most / 4).min(line.len().saturating_sub(most));
    let is_inside_character = |at: &usize| line.get(*at).is_some_and(|byte| byte & 0xc0 == 0x80);
    let boundary =
        |at: usize| (at.saturating_sub(3)..=at).rfind(|at| !is_inside_character(at)).unwrap_or(at);
    let Range { start, end } = boundary(start)..boundary(line.len().min(start + most));
    let mark = |is_cut| if is_cut { "[…]" } else { "" };
    format!("{}{}{}", mark(start > 0), on_one_line(&line[start..end]), mark(end < line.len()))
}

#[derive(Default)]
pub struct Reply {
    text: String,
    notes: Vec<String>,
}

impl Reply {
    /// Adds whole lines, and returns `true`; unless there is no room for them. The first always fit, if cut.
    pub fn offer(&mut self, lines: &str) -> bool {
        let fits = self.text.is_empty() || self.text.len() + lines.len() <= MOST_BYTES;
        if fits {
            self.text += &bounded(lines);
        }
        fits
    }

    /// Adds a short line of the server's own, for which there is always room.
    pub fn remark(&mut self, words: &str) {
        self.text += &format!("[{}]\n", excerpt(words.as_bytes(), 0, LONGEST_NOTE));
    }

    pub fn cut(&mut self, cursor: &str) {
        self.text += &format!("[cut; for more, call again with cursor \"{cursor}\"]\n");
    }

    /// Keeps a warning for the end.
    pub fn note(&mut self, note: String) {
        if !self.notes.iter().take(MOST_NOTES).any(|own| *own == note) {
            self.notes.push(note);
        }
    }

    pub fn finish(mut self) -> String {
        let notes = std::mem::take(&mut self.notes);
        notes.iter().take(MOST_NOTES).for_each(|note| self.remark(&format!("note: {note}")));
        if let more @ 1.. = notes.len().saturating_sub(MOST_NOTES) {
            self.remark(&format!("{more} more notes"));
        }
        self.text
    }
}
