//! Reads pages of one stored version of a file. Unless it was decoded they come from the file itself,
//! and count only if their hashes are those of that version.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use rustix::fs::OFlags;

use crate::index::absolute;
use crate::store::page::Page;
use crate::store::{Content, Record, Snapshot, StoredText};
use crate::system;
use crate::text::decode::Form;

/// Each method gives `None` if the file has changed or cannot be read. A scan then says which.
pub(super) struct PageReader<'a> {
    pub stored: StoredText<'a>,
    file: Option<File>,
}

impl<'a> PageReader<'a> {
    pub fn open(root: &Path, record: &Record, snapshot: &'a Snapshot) -> Option<Self> {
        let stored = snapshot.text(record).ok()?;
        let file = match record.content {
            Content::Text { form: Form::Decoded, .. } => None,
            // Whatever has taken the file's name, such as a FIFO, must not block.
            _ => Some(
                system::open_unnoticed(&absolute(root, &record.path), OFlags::NONBLOCK)
                    .ok()?
                    .into(),
            ),
        };
        Some(Self { stored, file })
    }

    /// Appends the text of `pages`, which follow one another in the file.
    pub fn read(&self, pages: &[Page], out: &mut Vec<u8>) -> Option<()> {
        let (Some(file), Some(first)) = (&self.file, pages.first()) else {
            return pages.iter().try_for_each(|page| self.stored.read_decoded(page, out).ok());
        };
        let start = out.len();
        out.resize(start + pages.iter().map(|page| page.length as usize).sum::<usize>(), 0);
        file.read_exact_at(&mut out[start..], first.offset.into()).ok()?;
        let mut text = &out[start..];
        let is_same =
            |page: &Page| text.split_off(..page.length as usize).is_some_and(|own| page.holds(own));
        pages.iter().all(is_same).then_some(())
    }
}
