//! Reads one file and builds its structures.

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use encoding_rs::Encoding;
use xxhash_rust::xxh3::xxh3_128;

use crate::paths::as_path;
use crate::settings::Settings;
use crate::stamp::Stamp;
use crate::store::{Analysis, Content, FileId, NewFile, Record, Snapshot, Structures, page};
use crate::text::decode::{self, Binary, FIRST_READ, Form};
use crate::text::fingerprints::StoredMarks;
use crate::text::tokens::{self, SourceTokens};
use crate::text::{grams, identifiers};

/// Raise this when a file's stored structures would come out differently, as after a change to the
/// lexer. In an index from before, each file is then lexed again, and stored again if it differs.
const ANALYSIS_VERSION: u64 = 2;

pub(super) fn key(settings: &Settings) -> Analysis {
    Analysis { settings: settings.analysis_key(), version: ANALYSIS_VERSION }
}

/// A file as the index reads it.
pub(crate) struct Reading {
    stamp: Stamp,
    size: u64,
    pub hash: u128,
    /// The text, or why there is none.
    pub text: Result<(Vec<u8>, Form), Content>,
}

impl Reading {
    pub fn of(path: &Path, settings: &Settings) -> Self {
        Self::attempt(path, settings).unwrap_or_else(|error| {
            let text = Err(Content::unreadable(&error));
            Self { stamp: Stamp::UNKNOWN, size: 0, hash: 0, text }
        })
    }

    pub fn attempt(path: &Path, settings: &Settings) -> io::Result<Self> {
        let (file, metadata) = decode::open_regular(path)?;
        let (stamp, size) = (Stamp::of(&metadata), metadata.len());
        let skipped = |content| Ok(Self { stamp, size, hash: 0, text: Err(content) });

        let mut bytes = Vec::with_capacity(FIRST_READ.min(size as usize + 1));
        (&file).take(FIRST_READ as u64).read_to_end(&mut bytes)?;
        if Encoding::for_bom(&bytes).is_none() && decode::classify(&bytes) == Err(Binary::Early) {
            return skipped(Content::Binary(Binary::Early));
        }
        if bytes.len() == FIRST_READ && size <= settings.max_file_size {
            bytes.reserve_exact((size as usize + 1).saturating_sub(FIRST_READ));
            file.take(settings.max_file_size).read_to_end(&mut bytes)?;
        }
        if size.max(bytes.len() as u64) > settings.max_file_size {
            return skipped(Content::TooBig);
        }
        let (size, hash) = (bytes.len() as u64, xxh3_128(&bytes));
        let text = decode::decode(bytes, settings.encoding()).map_err(Content::Binary);
        Ok(Self { stamp, size, hash, text })
    }
}

pub(super) enum Outcome {
    /// The content is that of the stored version, whose record this replaces.
    Unchanged(Record),
    New(NewFile),
}

/// If `is_outdated`, the `stored` version may have been lexed by an earlier release.
pub(super) fn analyse(
    root: &Path,
    path: &Arc<[u8]>,
    stored: Option<&Record>,
    settings: &Settings,
    (snapshot, is_outdated): (&Snapshot, bool),
) -> Outcome {
    let Reading { stamp, size, hash, text } = Reading::of(&root.join(as_path(path)), settings);
    let is_same = |stored: &&Record| match &text {
        Ok(_) => stored.is_text() && stored.hash == hash,
        Err(content) => stored.content == *content,
    };
    let same = stored.filter(is_same);
    let keep = |stored: &Record| Outcome::Unchanged(Record { stamp, size, ..stored.clone() });
    if let Some(stored) = same.filter(|stored| !is_outdated || !stored.is_text()) {
        return keep(stored);
    }
    let mut structures = Structures::default();
    let source = text.as_ref().ok().and_then(|(text, _)| {
        let languages = settings.languages();
        let language = languages.of_file(path, text).filter(|language| !language.is_data)?;
        let text = tokens::prepare(text, language);
        let source = SourceTokens::new(path, &text, (languages, language), false);
        structures.marks = StoredMarks::new(snapshot.hasher, &source.tokens, &text);
        Some(source.summary)
    });
    let is_lexed_alike = |stored: &&Record| {
        stored.source() == source
            && (source.is_none()
                || snapshot.marks(stored).is_ok_and(|marks| marks == structures.marks))
    };
    if let Some(stored) = same.filter(is_lexed_alike) {
        return keep(stored);
    }
    let content = text.map_or_else(std::convert::identity, |(text, form)| {
        structures.trie = identifiers::count(&text).encode();
        structures.grams = page::split(&text).map(grams::distinct).collect();
        structures.pages = page::encode(&text);
        Content::Text { form, pages: structures.pages.len() as u32, source }
    });
    let record = Record { id: FileId::default(), path: path.clone(), stamp, size, hash, content };
    Outcome::New(NewFile { record, structures })
}
