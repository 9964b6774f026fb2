//! An editor's unsaved text, which takes the place of a file.

use std::collections::BTreeMap;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::Result;
use crate::store::{FileId, Record, Snapshot, Tally};
use crate::text::identifiers;

/// By path within the root.
pub type Buffers = BTreeMap<Vec<u8>, Arc<Buffer>>;

/// Changes to the counts of identifiers, in byte order.
pub(super) type Difference = Vec<(Box<[u8]>, Tally)>;

/// One version of a document.
pub struct Buffer {
    pub(crate) text: Arc<[u8]>,
    /// From the stored text that it was last compared with, or from none.
    difference: Mutex<Option<(Option<FileId>, Arc<Difference>)>>,
}

impl Buffer {
    /// `text` is as a file's would be once it is decoded.
    pub fn new(text: Arc<[u8]>) -> Arc<Self> {
        Arc::new(Self { text, difference: Mutex::default() })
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
