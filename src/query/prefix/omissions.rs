//! Notes on the files whose identifiers a prefix query leaves out, or may have cut short.

use std::path::Path;

use super::Spellings;
use crate::index::analysis::Reading;
use crate::index::catalogue::Traits;
use crate::index::{View, absolute};
use crate::note::Note;
use crate::paths::as_path;
use crate::store::Content;
use crate::text::decode::{Binary, Form};
use crate::text::identifiers::identifiers;

/// Past this much stored text that is not UTF-8, the note is given without a look at it.
const MOST_CHECKED: u64 = 1 << 20;

/// An example of each kind of omission, by its path.
#[derive(Default)]
pub(super) struct Omissions {
    left_out: Option<Vec<u8>>,
    misread: Option<Vec<u8>>,
}

impl Omissions {
    /// Takes note of how the reading of one file went.
    pub fn note(
        &mut self,
        path: &[u8],
        text: &Result<(Vec<u8>, Form), Content>,
        spellings: &Spellings,
    ) {
        match text {
            Ok((text, Form::Legacy)) if may_be_cut(text, spellings) => {
                self.misread = Some(path.into())
            }
            Err(Content::Binary(Binary::Wide)) => self.misread = Some(path.into()),
            Err(Content::TooBig | Content::Unreadable(_) | Content::Denied(_)) => {
                self.left_out = Some(path.into())
            }
            _ => {}
        }
    }

    pub fn or(self, other: Self) -> Self {
        Self { left_out: self.left_out.or(other.left_out), misread: self.misread.or(other.misread) }
    }

    /// Adds the folders that could not be listed; and if `counts_stored`, the files whose counts came
    /// from the store.
    pub fn add_unread(
        &mut self,
        root: &Path,
        view: &View,
        counts_stored: bool,
        spellings: &Spellings,
    ) {
        let mut checked = 0;
        view.tree.walk_where(
            |entry| entry.traits().intersects(Traits::UNINDEXED | Traits::LEGACY),
            &mut Vec::new(),
            &mut |path, entry| {
                if entry.reason_unlisted().is_some() {
                    self.left_out = Some(if path.is_empty() { b"." } else { path }.to_vec());
                }
                let record = entry.member().and_then(|file| file.record.as_ref());
                let Some(record) = record.filter(|_| counts_stored) else { return };
                if !record.is_text() {
                    self.note(path, &Err(record.content.clone()), spellings);
                } else if self.misread.is_none() {
                    checked += record.size;
                    let is_harmless = checked <= MOST_CHECKED
                        && Reading::of(&absolute(root, path), &view.settings)
                            .text
                            .is_ok_and(|(text, _)| !may_be_cut(&text, spellings));
                    self.misread = (!is_harmless).then(|| path.to_vec());
                }
            },
        );
    }

    /// At most one note on what is not counted, and one on files that are not UTF-8.
    pub fn notes(self) -> Vec<Note> {
        let left_out =
            self.left_out.map(|path| Note::FilesLeftOut { example: as_path(&path).into() });
        let misread =
            self.misread.map(|path| Note::FilesMisread { example: as_path(&path).into() });
        left_out.into_iter().chain(misread).collect()
    }
}

/// Whether a text in a legacy encoding may hold an identifier that was asked for and is not read whole.
fn may_be_cut(text: &[u8], spellings: &Spellings) -> bool {
    let touches = |at: Option<usize>| at.and_then(|at| text.get(at)).is_some_and(|b| !b.is_ascii());
    let mut names = identifiers(text).filter(|name| spellings.start(&text[name.clone()]));
    !spellings.is_ascii()
        || names.any(|name| touches(Some(name.end)) || touches(name.start.checked_sub(1)))
}
