//! Splits a file of mixed languages into regions, and lexes each in its own.
//!
//! A template's marks count anywhere, even in the strings and comments of the page around them, so
//! they are found first. What is left goes to the host language, which may have regions in its turn.

use bstr::ByteSlice;

use super::{Kind, Lexer};
use crate::text::languages::{Feature, Language, Languages, Region};

/// A project's own rows could make each other their hosts.
const MOST_HOSTS: usize = 4;
const LONGEST_TAG: usize = 1024;

impl<'t> Lexer<'t> {
    /// Lexes up to `end`. `depth` is the number of templates around this language.
    pub(super) fn file(
        &mut self,
        end: usize,
        languages: &'t Languages,
        language: &'t Language,
        depth: usize,
    ) {
        let host = language
            .host
            .as_ref()
            .and_then(|host| languages.named(host).ok())
            .filter(|_| depth < MOST_HOSTS);
        let outside = |lexer: &mut Self, end| match host {
            Some(host) => lexer.file(end, languages, host, depth + 1),
            None => lexer.region(end, language, Self::run),
        };
        let mut next = self.next_region(end, language);
        if next.is_none()
            && language.has(Feature::CodeWithoutMarks)
            && !self.rest().trim_ascii_start().starts_with(b"<")
        {
            return self.region(end, language, Self::run);
        }
        while let Some((start, region)) = next {
            outside(self, start);
            self.marked_region(end, region, languages, language);
            next = self.next_region(end, language);
        }
        outside(self, end);
    }

    fn next_region(&self, end: usize, language: &'t Language) -> Option<(usize, &'t Region)> {
        let text = &self.text[..end];
        let opens_at = |at: usize| {
            let opens = |region: &&Region| {
                let after = at + region.open.len();
                text.get(at..after)
                    .is_some_and(|own| own.eq_ignore_ascii_case(region.open.as_bytes()))
                    && (!region.is_first || at == 0)
                    && (!region.is_tag
                        || text.get(after).is_some_and(|next| b"> \t\r\n".contains(next)))
            };
            language.regions.iter().find(opens).map(|region| (at, region))
        };
        let firsts: Vec<u8> =
            language.regions.iter().map(|region| region.open.as_bytes()[0]).collect();
        let mut at = self.at;
        loop {
            at += text[at..].find_byteset(&firsts)?;
            match opens_at(at) {
                None => at += 1,
                found => return found,
            }
        }
    }

    fn marked_region(
        &mut self,
        end: usize,
        region: &'t Region,
        languages: &'t Languages,
        own: &'t Language,
    ) {
        let (rest, close) = (&self.text[self.at..end], region.close.as_bytes());
        let mut language =
            region.language.as_ref().and_then(|name| languages.named(name).ok()).unwrap_or(own);
        let mut opener = region.open.len();
        if region.is_tag {
            opener =
                rest[..rest.len().min(LONGEST_TAG)].find_byte(b'>').map_or(opener, |last| last + 1);
            language = language_of_tag(&rest[..opener], languages).unwrap_or(language);
        }
        if region.by_token {
            self.mark(opener);
            self.region(end, language, |lexer| lexer.run_until(close));
            return self.mark(close.len().min(end - self.at));
        }
        let search = |_| {
            let mut places = rest[opener..].windows(close.len());
            places.position(|own| own.eq_ignore_ascii_case(close)).ok_or(rest.len())
        };
        match self.attempt(search) {
            Some(length) if region.is_comment => self.comment(opener + length + close.len()),
            // The tags around code would make one copy of it a little longer than another.
            Some(length) if region.is_tag && !rest[opener..][..length].trim_ascii().is_empty() => {
                self.advance(opener);
                self.region(self.at + length, language, Self::run);
                let ends_tag = rest.get(opener + length + close.len()) == Some(&b'>');
                self.advance(close.len() + usize::from(ends_tag));
            }
            Some(length) => {
                self.mark(opener);
                self.region(self.at + length, language, Self::run);
                self.mark(close.len());
            }
            // A template's mark may have cut the element short.
            None if region.is_tag => {
                self.mark(opener);
                self.region(end, language, Self::run);
            }
            None => self.mark(opener),
        }
    }

    fn region(&mut self, end: usize, language: &'t Language, run: impl FnOnce(&mut Self)) {
        let start = self.at;
        self.within(end, language, run);
        self.out.regions.extend((self.at > start).then_some((start..self.at, language)));
    }

    /// What opens or closes a region is one token, unless it spans lines.
    fn mark(&mut self, length: usize) {
        match &self.rest()[..length] {
            [] => {}
            mark if mark.contains(&b'\n') => self.emit_text(length),
            _ => self.emit(length, Kind::Text),
        }
    }
}

/// The language that `lang="ts"` names.
fn language_of_tag<'l>(tag: &[u8], languages: &'l Languages) -> Option<&'l Language> {
    let value = tag.split_once_str("lang=")?.1.trim_start_with(|c| c == '"' || c == '\'');
    let name = value.split(|byte| !byte.is_ascii_alphanumeric()).next()?;
    languages
        .named(name.to_str().ok()?)
        .ok()
        .or_else(|| languages.of_file(&[b".", name].concat(), b""))
}
