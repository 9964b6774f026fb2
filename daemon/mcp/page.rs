//! Keeps a reply short, and says how to get the rest.

use strdb::{Error, Result};

/// What the items of a reply may take, which leaves room for its notes within 40 KB.
const MOST_BYTES: usize = 36_000;
const MOST_NOTES: usize = 5;
const LONGEST_NOTE: usize = 500;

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

/// One stretch of a list of items.
pub struct Page {
    /// The number of the first item that is shown, and of the next that is offered.
    first: usize,
    next: usize,
    limit: usize,
    text: String,
    notes: Vec<String>,
    is_cut: bool,
}

impl Page {
    /// A `limit` of 0 leaves only that on bytes.
    pub fn new(cursor: Option<&str>, limit: usize) -> Result<Self> {
        let invalid = |_| Error::Invalid("`cursor` must be what an earlier reply gave".into());
        let first =
            cursor.filter(|own| !own.is_empty()).map_or(Ok(0), str::parse).map_err(invalid)?;
        let limit = if limit == 0 { usize::MAX } else { limit };
        Ok(Self { first, next: 0, limit, text: String::new(), notes: Vec::new(), is_cut: false })
    }

    /// Whether the last item that was offered is shown.
    pub fn has_begun(&self) -> bool {
        self.next > self.first
    }

    /// Takes the next item. Once the page is full it fails, which is to end the work.
    pub fn offer(&mut self, item: &str) -> Result<()> {
        if self.next >= self.first {
            let is_full =
                self.next - self.first == self.limit || self.text.len() + item.len() > MOST_BYTES;
            if is_full && self.has_begun() {
                self.is_cut = true;
                return Err(Error::Cancelled);
            }
            self.text += &bounded(item);
        }
        self.next += 1;
        Ok(())
    }

    /// Adds to the last item, if that is shown and there is room.
    pub fn append(&mut self, more: &str) {
        if self.has_begun() && self.text.len() + more.len() <= MOST_BYTES {
            self.text += more;
        }
    }

    pub fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    /// `outcome` is that of the work that offered the items.
    pub fn finish(mut self, outcome: Result<()>, if_empty: &str) -> Result<String> {
        if self.is_cut {
            self.text += &format!("[cut; for more, call again with cursor \"{}\"]\n", self.next);
        } else {
            outcome?;
        }
        if self.text.is_empty() {
            self.text = format!(
                "{}\n",
                if self.next > 0 { "Nothing lies past that cursor." } else { if_empty }
            );
        }
        for note in self.notes.iter().take(MOST_NOTES) {
            self.text += &format!("[note: {}]\n", &note[..note.floor_char_boundary(LONGEST_NOTE)]);
        }
        if let more @ 1.. = self.notes.len().saturating_sub(MOST_NOTES) {
            self.text += &format!("[{more} more notes]\n");
        }
        Ok(self.text)
    }
}
