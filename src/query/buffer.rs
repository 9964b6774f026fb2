//! An editor's unsaved text, which takes the place of a file.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::dupes::Remembered;
use super::outline::outline_in;
use crate::Result;
use crate::settings::Settings;
use crate::store::{FileId, Record, Snapshot, Tally};
use crate::text::identifiers;
use crate::text::outline::Symbol;
use crate::text::tokens::defined;

/// By path within the root.
pub type Buffers = BTreeMap<Vec<u8>, Arc<Buffer>>;

/// Changes to the counts of identifiers, in byte order.
pub(super) type Difference = Vec<(Box<[u8]>, Tally)>;

/// One version of a document.
pub struct Buffer {
    pub(crate) text: Arc<[u8]>,
    /// What an editor calls its language, which counts where its path names none.
    language: String,
    /// From the stored text that it was last compared with, or from none.
    difference: Mutex<Option<(Option<FileId>, Arc<Difference>)>>,
    /// With the key of the settings under which they were found.
    symbols: Mutex<Option<(u64, Arc<[Symbol]>)>>,
    /// What duplicate detection last made of it.
    pub(super) survey: Mutex<Option<Remembered>>,
}

impl Buffer {
    /// `text` is as a file's would be once it is decoded.
    pub fn new(text: Arc<[u8]>) -> Arc<Self> {
        Self::in_language(text, "")
    }

    /// A document of an editor, which has this name for its language.
    pub fn in_language(text: Arc<[u8]>, language: &str) -> Arc<Self> {
        Arc::new(Self {
            text,
            language: language.into(),
            difference: Mutex::default(),
            symbols: Mutex::default(),
            survey: Mutex::default(),
        })
    }

    /// The decoded text.
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// What it defines. That is worked out once, so a large buffer costs little while others are edited.
    pub(super) fn symbols(&self, path: &[u8], settings: &Settings) -> Arc<[Symbol]> {
        let (key, mut known) = (settings.analysis_key(), self.symbols.lock());
        known.take_if(|(own, _)| *own != key);
        let find = || match settings.languages().of_file(path, &self.text) {
            Some(_) => defined(path, &self.text, settings.languages()),
            None => self.outline(path, settings),
        };
        known.get_or_insert_with(|| (key, find().into())).1.clone()
    }

    /// All that it defines, by where they begin.
    pub fn outline(&self, path: &[u8], settings: &Settings) -> Vec<Symbol> {
        let languages = settings.languages();
        let language =
            languages.of_file(path, &self.text).or_else(|| languages.named(&self.language).ok());
        outline_in(language, &self.text, languages)
    }

    /// How its identifiers differ from those of the `stored` text. That is mostly little, and is worked out
    /// once, so a large buffer costs nothing while others are edited.
    pub(super) fn difference(
        &self,
        stored: Option<(&Snapshot, &Record)>,
    ) -> Result<Arc<Difference>> {
        let (id, mut known) = (stored.map(|(_, record)| record.id), self.difference.lock());
        if let Some((_, difference)) = known.as_ref().filter(|(own, _)| *own == id) {
            return Ok(difference.clone());
        }
        let (mut own, mut difference) = (identifiers::counts(&self.text), Difference::new());
        if let Some((snapshot, record)) = stored {
            snapshot.identifiers(record, |name, count| {
                let mut change = Tally::of_file(count, -1);
                change +=
                    own.remove(name).map_or(Tally::default(), |count| Tally::of_file(count, 1));
                difference.extend((change != Tally::default()).then(|| (name.into(), change)));
            })?;
        }
        difference
            .extend(own.into_iter().map(|(name, count)| (name.into(), Tally::of_file(count, 1))));
        difference.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        Ok(known.insert((id, difference.into())).1.clone())
    }
}
