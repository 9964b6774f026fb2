//! Reads one file and builds its structures.

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use encoding_rs::Encoding;
use xxhash_rust::xxh3::xxh3_128;

use crate::codec;
use crate::settings::Settings;
use crate::stamp::Stamp;
use crate::store::definitions::EncodedSymbols;
use crate::store::page::{self, Pages};
use crate::store::{Analysis, Content, FileId, FirstFormat, NewFile, Record, Structures};
use crate::system::fs::open_regular;
use crate::text::decode::{self, Binary, FIRST_READ, Form};
use crate::text::fingerprints::StoredMarks;
use crate::text::languages::Language;
use crate::text::tokens::{self, SourceTokens};
use crate::text::{grams, identifiers};

/// Raise this when a source file's stored structures would come out differently, as after a change to
/// the lexer or the outline. It is part of their keys, so they are all analysed again.
const ANALYSIS_VERSION: u64 = 4;

pub(super) fn key(settings: &Settings) -> Analysis {
    Analysis { settings: settings.analysis_key(), version: ANALYSIS_VERSION }
}

/// A file as the index reads it.
pub(crate) struct Reading {
    stamp: Stamp,
    size: u64,
    hash: u128,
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
        Self::hashed_with(xxh3_128, path, settings)
    }

    /// For a caller that needs only the [`text`](Self::text).
    pub fn text_of(path: &Path, settings: &Settings) -> io::Result<Result<Vec<u8>, Content>> {
        Ok(Self::hashed_with(|_| 0, path, settings)?.text.map(|(text, _)| text))
    }

    fn hashed_with(hash: fn(&[u8]) -> u128, path: &Path, settings: &Settings) -> io::Result<Self> {
        let (file, facts) = open_regular(path)?;
        let (stamp, size) = (Stamp::of(facts), facts.size);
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
        let (size, hash) = (bytes.len() as u64, hash(&bytes));
        let text = decode::decode(bytes, settings.encoding()).map_err(Content::Binary);
        Ok(Self { stamp, size, hash, text })
    }

    /// See [`Record::key`].
    pub(super) fn key(&self, path: &[u8], settings: &Settings) -> u128 {
        let Ok((text, _)) = &self.text else { return 0 };
        let lexing = source_language(path, text, settings).map(|language| {
            codec::encode(&(&language.name, tokens::is_named_minified(path), ANALYSIS_VERSION))
        });
        self.hash ^ lexing.map_or(0, |lexing| xxh3_128(&lexing))
    }

    /// All that can be said of the file without an analysis.
    pub(super) fn glance(self, path: &[u8], settings: &Settings) -> Glance {
        let key = self.key(path, settings);
        Glance { stamp: self.stamp, size: self.size, key, not_text: self.text.err() }
    }

    /// Also returns whether a text's arrays and trie were built, and not taken from the `predecessor`.
    pub(super) fn analyse(
        self,
        path: &Arc<[u8]>,
        settings: &Settings,
        predecessor: Option<&FirstFormat>,
    ) -> (NewFile, bool) {
        let key = self.key(path, settings);
        let Self { stamp, size, hash, text } = self;
        let (mut structures, mut was_built) = (Structures::default(), false);
        let content = text.map_or_else(std::convert::identity, |(text, form)| {
            let stores_text = form == Form::Decoded;
            let arrays_and_trie = || {
                let inherited =
                    predecessor.and_then(|old| old.structures(hash, &text, stores_text));
                was_built = inherited.is_none();
                inherited.unwrap_or_else(|| {
                    let trie = || identifiers::trie(&text);
                    both(&text, || Pages::new(&text, stores_text), trie)
                })
            };
            let grams_and_marks = || {
                structures.grams = page::split(&text).map(grams::keys_of).collect();
                source_language(path, &text, settings).map(|language| {
                    let text = tokens::prepare(&text, language);
                    let (source, symbols) =
                        SourceTokens::with_symbols(path, &text, settings.languages(), language);
                    structures.symbols = EncodedSymbols::new(&symbols);
                    structures.marks = StoredMarks::new(&source.tokens, &source.compared(&text));
                    source.summary
                })
            };
            let source;
            ((structures.pages, structures.trie), source) =
                both(&text, arrays_and_trie, grams_and_marks);
            Content::Text { form, pages: structures.grams.len() as u32, source }
        });
        let record =
            Record { id: FileId::default(), path: path.clone(), stamp, size, key, content };
        (NewFile { record, structures }, was_built)
    }
}

/// Runs two parts of the analysis of `text`: side by side if that may be most of its batch.
fn both<A: Send, B: Send>(
    text: &[u8],
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    match text.len() < 2 << 20 {
        true => (first(), second()),
        false => rayon::join(first, second),
    }
}

/// Enough of a file to find a stored text that is the same.
pub(super) struct Glance {
    pub stamp: Stamp,
    pub size: u64,
    pub key: u128,
    pub not_text: Option<Content>,
}

fn source_language<'s>(path: &[u8], text: &[u8], settings: &'s Settings) -> Option<&'s Language> {
    settings.languages().of_file(path, text).filter(|language| !language.is_data)
}
