//! What one file defines. It needs no index.

use std::path::Path;

use crate::Result;
use crate::error::{AtPath, invalid};
use crate::index::analysis::Reading;
use crate::settings::Settings;
use crate::text::languages::{Blocks, Feature, Language, Languages};
use crate::text::outline::Symbol;
use crate::text::tokens::{prepare, symbols};

/// The symbols of a decoded text, by where they begin. `path` only chooses the language; without one that is
/// known, the words that define things in many languages are looked for.
pub fn outline_of_text(path: &[u8], text: &[u8], settings: &Settings) -> Vec<Symbol> {
    outline_in(settings.languages().of_file(path, text), text, settings.languages())
}

pub(super) fn outline_in(
    language: Option<&Language>,
    text: &[u8],
    languages: &Languages,
) -> Vec<Symbol> {
    let language = language.unwrap_or_else(|| languages.generic());
    if language.has_definitions() || !language.is_data {
        symbols(&prepare(text, language), languages, language)
    } else {
        Vec::new()
    }
}

/// The symbols of the file at `path`. It fails as [`text_of`] does.
pub fn outline(path: &Path, settings: &Settings) -> Result<Vec<Symbol>> {
    Ok(outline_of_text(&crate::paths::as_bytes(path), &text_of(path, settings)?, settings))
}

/// The decoded text of the file at `path`. It fails with [`Invalid`](crate::Error::Invalid) if that is not text.
pub fn text_of(path: &Path, settings: &Settings) -> Result<Vec<u8>> {
    Reading::text_of(path, settings).at(path)?.map_err(|content| {
        let (_, reason) = content.reason_skipped().unwrap_or_default();
        invalid(format!("{} was not read: it is {reason}", crate::paths::printable(path)))
    })
}

/// Whether the name of a file says that it is code, or that only its first line can tell.
pub fn may_be_source(path: &[u8], settings: &Settings) -> bool {
    let languages = settings.languages();
    languages.needs_text(path)
        || languages.of_file(path, b"").is_some_and(|language| !language.is_data)
}

/// The punctuation that may be part of a name in a file. `editor_name` is what an editor calls its language.
pub fn marks_in_names(path: &[u8], editor_name: &str, settings: &Settings) -> &'static str {
    let languages = settings.languages();
    let language = languages.named(editor_name).ok().or_else(|| languages.of_file(path, b""));
    // A page's scripts have other names than its tags, and prose and data have no names to speak of.
    match language
        .filter(|own| own.has(Feature::DashedNames) && own.regions.is_empty() && !own.is_data)
    {
        Some(lisp) if lisp.row.blocks == Some(Blocks::Brackets) => "-?!*+<>=",
        Some(_) => "-",
        None => "",
    }
}
