//! Which files a run compares, and what it says of the others.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};

use bstr::ByteSlice;
use rayon::prelude::*;

use super::like;
use super::{Corpus, Origin, Source};
use crate::index::absolute;
use crate::note::SkipReason;
use crate::paths;
use crate::query::dupes::found::Skipped;
use crate::query::roles;
use crate::settings::Noise;
use crate::store::Content;
use crate::text::decode::decode;
use crate::text::languages::{HEAD_BYTES, Language};
use crate::text::tokens::{SourceSummary, SourceTokens};

/// How many text files with one extension were not compared, for want of a language.
pub(crate) struct NotCompared {
    /// In lower case, without its dot. It may be empty.
    pub extension: String,
    pub files: u64,
}

impl Corpus<'_> {
    /// Adds the file if this run compares it. Call [`sort`](Self::sort) after.
    pub fn offer(&mut self, path: &[u8], origin: Origin) {
        let is_named = self.scope.iter().any(|named| named == path);
        if !self.is_in_scope(path) {
            return;
        } else if let Some(glob) = self.rules.glob_that_ignores(path, false) {
            *self.ignored_files.entry(glob).or_default() += 1;
            if is_named {
                self.skip(path, SkipReason::Excluded);
            }
            return;
        }
        let path =
            if let Origin::Stored(record) = &origin { record.path.clone() } else { path.into() };
        let source = Source { path, origin };
        let is_wanted = self.wants(&source);
        let skipped = match self.not_its_own(&source.path) {
            Some((part, reason)) => is_wanted.then_some((part, reason)),
            None if is_wanted => return self.sources.push(source),
            None => {
                self.in_other_languages.push(source.clone());
                is_named.then_some((&source.path[..], SkipReason::OtherLanguage))
            }
        };
        if let Some((path, reason)) = skipped {
            self.skip(path, reason);
            self.not_own.extend(is_wanted.then_some(source));
        }
    }

    /// A folder is named once, for all the files in it.
    fn skip(&mut self, path: &[u8], reason: SkipReason) {
        if self.skipped.last().is_none_or(|last| last.path != path) {
            self.skipped.push(Skipped::because(path, reason));
        }
    }

    /// Whether a file at `path` is compared, or may be if its text names a language.
    pub fn may_take(&self, path: &[u8]) -> bool {
        let languages = self.settings.languages();
        self.is_in_scope(path)
            && !self.rules.ignores(path, false)
            && (languages.needs_text(path) || self.wants_language(path, self.language(path, b"")))
            && self.not_its_own(path).is_none()
    }

    /// Whether this run looks at anything in `folder`.
    pub fn reaches(&self, folder: &[u8]) -> bool {
        let meets = |own: &Vec<u8>| paths::is_under(folder, own) || paths::is_under(own, folder);
        let holds_own = || self.scope.iter().any(|own| paths::is_under(own, folder));
        self.scope.iter().any(meets)
            && !self.rules.ignores(folder, true)
            && (!self.parts.is_reference(folder) || holds_own())
    }

    pub fn is_in_scope(&self, path: &[u8]) -> bool {
        self.scope.iter().any(|folder| paths::is_under(path, folder))
            && !self.parts.is_reference(path)
    }

    /// Whether the file is in a language that this run compares. One that cannot be read may be, and
    /// is taken so that the run names it.
    pub fn wants(&self, source: &Source) -> bool {
        match &source.origin {
            Origin::Stored(record) if record.is_text() && self.only_languages.is_empty() => {
                let is_code = record.source().is_some() || self.is_named_as_code(&source.path);
                self.rules.generic || (is_code && !roles::is_page_of_manual(&source.path))
            }
            _ => self
                .language_of(source)
                .map_or(true, |language| self.wants_language(&source.path, language)),
        }
    }

    fn is_named_as_code(&self, path: &[u8]) -> bool {
        !self.settings.languages().needs_text(path) && !self.language(path, b"").is_data
    }

    /// Whether a source was taken for its name, and its text proves it to be in an unwanted language.
    pub fn is_misnamed(&self, path: &[u8], text: &[u8]) -> bool {
        let language = self.language(path, text);
        language.is_data && self.is_named_as_code(path) && !self.wants_language(path, language)
    }

    fn wants_language(&self, path: &[u8], language: &Language) -> bool {
        match &self.only_languages[..] {
            [] => self.rules.generic || !(language.is_data || roles::is_page_of_manual(path)),
            names => names.contains(&language.name),
        }
    }

    /// If the file is vendored or marked as generated: what to name as skipped, and why.
    pub fn not_its_own<'p>(&self, path: &'p [u8]) -> Option<(&'p [u8], SkipReason)> {
        let is_noise = |noise| !self.rules.includes(noise) && !self.parts.is_reference(path);
        // To name a vendored file or folder is to ask for it.
        let asks_for_it = |named: &Vec<u8>| {
            let sibling = || paths::join(named, paths::split(path).1);
            !named.is_empty()
                && paths::is_under(path, named)
                && (named == path || self.attributes.vendored_part(&sibling()).is_some())
        };
        let is_named = || self.scope.iter().any(|named| named == path);
        let vendored =
            is_noise(Noise::Vendored).then(|| self.attributes.vendored_part(path)).flatten();
        match vendored.filter(|_| !self.scope.iter().any(asks_for_it)) {
            Some(part) => Some((part, SkipReason::Vendored)),
            None => (is_noise(Noise::Generated) && self.attributes.is_generated(path, is_named))
                .then_some((path, SkipReason::Generated)),
        }
    }

    /// Why a source is left out after all, now that its text is known.
    pub fn reason_to_skip(&self, source: &Source, summary: SourceSummary) -> Option<SkipReason> {
        let reason = if summary.generated && !self.rules.includes(Noise::Generated) {
            SkipReason::Generated
        } else if summary.minified && !self.rules.includes(Noise::Minified) {
            SkipReason::Minified
        } else {
            return None;
        };
        (!self.parts.is_reference(&source.path)).then_some(reason)
    }

    /// To name an example, or a folder of them, is to ask for it.
    pub fn is_unwanted_example(&self, path: &[u8], holds_examples: fn(&[u8]) -> bool) -> bool {
        let asks_for_it = |named: &Vec<u8>| {
            paths::is_under(path, named) && (named == path || holds_examples(named))
        };
        (holds_examples(paths::split(path).0) || roles::is_swift_manifest(path))
            && !self.rules.includes(Noise::Examples)
            && !self.scope.iter().any(asks_for_it)
    }

    /// The language of a file that begins with `head`.
    pub fn language(&self, path: &[u8], head: &[u8]) -> &Language {
        let languages = self.settings.languages();
        let given = self.guest_language.as_ref().filter(|_| like::is_guest(path));
        let given = given.and_then(|name| languages.named(name).ok());
        given.or_else(|| languages.of_file(path, head)).unwrap_or_else(|| languages.generic())
    }

    /// The language whose definitions and roles a file has.
    pub fn code_language(&self, path: &[u8], text: &[u8], lexed: &SourceTokens) -> &Language {
        self.settings
            .languages()
            .named(&lexed.code_language)
            .unwrap_or_else(|_| self.language(path, text))
    }

    /// Reads the start of the file if its name does not tell.
    pub fn language_of(&self, source: &Source) -> io::Result<&Language> {
        let needs_text = self.settings.languages().needs_text(&source.path);
        let head = if needs_text { self.head(source)? } else { None };
        Ok(self.language(&source.path, &head.unwrap_or_default()))
    }

    /// The start of a file, unless it is binary.
    fn head(&self, source: &Source) -> io::Result<Option<Vec<u8>>> {
        if let Origin::Given(text) = &source.origin {
            return Ok(Some(text[..text.len().min(HEAD_BYTES)].to_vec()));
        }
        let mut bytes = Vec::new();
        File::open(absolute(self.root, &source.path))?
            .take(HEAD_BYTES as u64)
            .read_to_end(&mut bytes)?;
        Ok(decode(bytes, self.settings.encoding()).ok().map(|(text, _)| text))
    }

    /// Most files first.
    pub fn not_compared(&self) -> Vec<NotCompared> {
        let may_be_text = |source: &&Source| match &source.origin {
            Origin::Stored(record) => !matches!(record.content, Content::Binary(_)),
            _ => !matches!(self.head(source), Ok(None)),
        };
        let texts: Vec<_> = self.in_other_languages.par_iter().filter(may_be_text).collect();
        let mut spellings = foldhash::HashMap::<&[u8], u64>::default();
        for source in texts {
            let name = paths::split(&source.path).1;
            let dot = name.iter().rposition(|&byte| byte == b'.').filter(|&dot| dot > 0);
            *spellings.entry(dot.map_or(&[][..], |dot| &name[dot + 1..])).or_default() += 1;
        }
        let mut counts = BTreeMap::<String, u64>::new();
        for (extension, files) in spellings {
            *counts.entry(extension.to_str_lossy().to_lowercase()).or_default() += files;
        }
        let mut all: Vec<_> =
            counts.into_iter().map(|(extension, files)| NotCompared { extension, files }).collect();
        all.sort_by_key(|kind| Reverse(kind.files));
        all
    }
}
