//! Reads an index of format 1, for its files' arrays and tries. Its fingerprints came from another lexer.

use foldhash::HashMap;

use super::Content;
use super::database::{Reader, Table};
use super::location::Location;
use super::page::{self, Pages};
use crate::stamp::Stamp;
use crate::strings::Trie;
use crate::{Error, Result, codec};

/// What comes before a page's text: three numbers and a flag.
const PAGE_HEADER: usize = 13;

/// A record: its id, path, stamp, size, hash and content.
type Record = (u64, Vec<u8>, Stamp, u64, u128, Content);

pub(crate) struct FirstFormat {
    reader: Reader,
    /// The id of a text file, by the hash of its bytes.
    ids: HashMap<u128, u64>,
}

impl FirstFormat {
    pub(super) fn open(location: &Location) -> Result<Self> {
        let reader = Reader::open(
            &location.first_format(),
            location,
            &[Table::Records, Table::Pages, Table::Tries],
        )?;
        let mut ids = HashMap::default();
        reader.for_each(Table::Records, |bytes| {
            let (id, _, _, _, hash, content): Record =
                codec::decode(bytes).map_err(Error::Damaged)?;
            ids.extend(matches!(content, Content::Text { .. }).then_some((hash, id)));
            Ok(())
        })?;
        Ok(Self { reader, ids })
    }

    /// The pages and the trie of a file whose bytes have this hash, if it was stored with this very
    /// text and all of it can be read.
    pub fn structures(
        &self,
        hash: u128,
        text: &[u8],
        stores_text: bool,
    ) -> Option<(Pages, Vec<u8>)> {
        let id = *self.ids.get(&hash)?;
        let (mut keys, mut is_whole) = (id << 24.., true);
        let pages = Pages::with_arrays(text, stores_text, page::OLD_STRIDE, |text, out| {
            let stored = keys.next().and_then(|key| self.reader.get(Table::Pages, key).ok());
            let entries = stored.as_ref().and_then(|stored| {
                stored
                    .get(PAGE_HEADER..)?
                    .strip_prefix(text)?
                    .get(..page::entries_length(text.len(), page::OLD_STRIDE))
            });
            out.extend_from_slice(entries.unwrap_or_default());
            is_whole &= entries.is_some();
        });
        let trie = self.reader.get(Table::Tries, id).ok().filter(|_| is_whole)?;
        Trie::walk_encoded(&trie, |_, _| ()).map(|()| (pages, trie.to_vec()))
    }
}
