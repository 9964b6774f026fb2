//! Reads pages of one stored version of a file. Unless it was decoded they come from the file itself,
//! and count only if their hashes are those of that version.

use std::fs::File;
use std::path::Path;

use crate::paths;
use crate::store::page::Page;
use crate::store::{Content, Record, Snapshot, StoredText};
use crate::system::fs::{OpenFolder, append_from};
use crate::text::decode::Form;

/// Opens files from the root, or from the folder that the last few were in, which spares the system
/// the way there each time.
#[derive(Default)]
pub(super) struct Opener {
    root: Option<OpenFolder>,
    /// That of the last file, within the root, and how many files in a row it has had.
    folder_path: Vec<u8>,
    files_in_folder: usize,
    folder: Option<OpenFolder>,
}

impl Opener {
    /// From this many files in one folder on, it is likely to pay to open that.
    const MANY_FILES: usize = 3;

    fn open(&mut self, root: &Path, path: &[u8]) -> Option<File> {
        if self.root.is_none() {
            self.root = OpenFolder::open(root).ok();
        }
        #[cfg(test)]
        crate::system::faults::check(&root.join(paths::as_path(path))).ok()?;
        let (root, (folder_path, name)) = (self.root.as_ref()?, paths::split(path));
        if folder_path != self.folder_path {
            folder_path.clone_into(&mut self.folder_path);
            (self.files_in_folder, self.folder) = (0, None);
        }
        self.files_in_folder += 1;
        if self.files_in_folder == Self::MANY_FILES {
            self.folder = root.folder(folder_path).ok();
        }
        let (folder, rest) = self.folder.as_ref().map_or((root, path), |folder| (folder, name));
        folder.file(rest).ok()
    }
}

/// Each method gives `None` if the file has changed or cannot be read. A scan then says which.
pub(super) struct PageReader<'a> {
    pub stored: StoredText<'a>,
    file: Option<File>,
}

impl<'a> PageReader<'a> {
    pub fn open(
        opener: &mut Opener,
        root: &Path,
        record: &Record,
        snapshot: &'a Snapshot,
    ) -> Option<Self> {
        let stored = snapshot.text(record).ok()?;
        let file = match record.content {
            Content::Text { form: Form::Decoded, .. } => None,
            _ => Some(opener.open(root, &record.path)?),
        };
        Some(Self { stored, file })
    }

    /// Appends the text of `pages`, which follow one another in the file.
    pub fn read(&self, pages: &[Page], out: &mut Vec<u8>) -> Option<()> {
        let (Some(file), Some(first)) = (&self.file, pages.first()) else {
            return pages.iter().try_for_each(|page| self.stored.read_decoded(page, out).ok());
        };
        let start = out.len();
        let length = pages.iter().map(|page| page.length as usize).sum();
        append_from(file, first.offset.into(), length, out).ok()?;
        let mut text = &out[start..];
        let is_same =
            |page: &Page| text.split_off(..page.length as usize).is_some_and(|own| page.holds(own));
        pages.iter().all(is_same).then_some(())
    }
}

/// One line of a stored text, with its ending. `None` if the file has changed.
pub(crate) fn stored_line(
    root: &Path,
    record: &Record,
    snapshot: &Snapshot,
    number: u32,
) -> Option<Vec<u8>> {
    let (reader, mut text) =
        (PageReader::open(&mut Opener::default(), root, record, snapshot)?, Vec::new());
    let pages = reader.stored.pages;
    let page = pages[..pages.partition_point(|page| page.first_line <= number)].last()?;
    reader.read(&[*page], &mut text)?;
    text.split_inclusive(|&byte| byte == b'\n')
        .nth((number - page.first_line) as usize)
        .map(<[u8]>::to_vec)
}
