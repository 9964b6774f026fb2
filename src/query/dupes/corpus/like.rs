//! One text from outside, as a source among the project's.

use std::collections::BTreeMap;

use super::{Corpus, Origin, Source};
use crate::Result;
use crate::advice::Advice;
use crate::error::{invalid, mistake};
use crate::note::Note;
use crate::paths::{self, as_path};
use crate::query::dupes::detect::indexes::FileIndex;
use crate::query::dupes::options::Like;
use crate::text::decode::decode;

/// Its path among the sources starts so, as no file's can. It sorts first.
const MARK: u8 = 0;
/// The files that vote on the project's language.
const VOTERS: usize = 500;

/// The path that reports show for a source.
pub(crate) fn shown(path: &[u8]) -> &[u8] {
    path.strip_prefix(&[MARK]).unwrap_or(path)
}

pub(crate) fn is_guest(path: &[u8]) -> bool {
    path.first() == Some(&MARK)
}

impl Corpus<'_> {
    /// No rule leaves it out, since it was asked about.
    pub fn add_guest(&mut self, like: &Like) -> Result<()> {
        let (text, _) = decode(like.text.clone(), self.settings.encoding())
            .map_err(|_| invalid(format!("{} is not text", as_path(&like.name).display())))?;
        if let Some(own) = like.own_path.as_ref().and_then(|path| self.position(path)) {
            self.sources.remove(own.get());
        }
        let languages = self.settings.languages();
        let language = match &like.language {
            Some(name) => Some(
                &languages.named(name).map_err(|cause| mistake(cause, Advice::ListLanguages))?.name
                    [..],
            ),
            None => languages
                .of_file(&like.name, &text)
                .map(|own| &own.name[..])
                .or_else(|| self.commonest_language()),
        };
        self.guest_language = language.map(String::from);
        let path = [&[MARK], &like.name[..]].concat();
        debug_assert!(
            self.sources.first().is_none_or(|first| paths::compare(&path, &first.path).is_lt())
        );
        self.sources.insert(0, Source { path: path.into(), origin: Origin::Given(text.into()) });
        Ok(())
    }

    pub fn guest(&self) -> Option<FileIndex> {
        self.sources.first().filter(|first| is_guest(&first.path)).map(|_| FileIndex::new(0))
    }

    /// Says so if the text is too short to be found.
    pub fn doubt_about_guest(&self) -> Option<Note> {
        let source = self.source(self.guest()?);
        let (count, least) =
            (self.tokens(source, &self.text(source).ok()?).tokens.len(), self.rules.min_tokens);
        (count < least).then_some(Note::TextTooShort { tokens: count, least })
    }

    fn commonest_language(&self) -> Option<&str> {
        let mut votes = BTreeMap::<&str, usize>::new();
        for source in self.sources.iter().step_by(1 + self.sources.len() / VOTERS) {
            *votes.entry(&self.language(&source.path, b"").name).or_default() += 1;
        }
        votes.into_iter().max_by_key(|&(_, count)| count).map(|(name, _)| name)
    }
}
