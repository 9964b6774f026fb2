//! Whether an edit rests on something that only its own file has, so that it could not be carried over
//! to a copy elsewhere.

use bstr::ByteSlice;
use foldhash::HashSet;

use super::Change;
use super::fates::{Edit, Edited};
use crate::Result;
use crate::query::dupes::Occurrence;
use crate::query::dupes::corpus::Corpus;
use crate::query::dupes::structure::Structure;
use crate::text::lexer::Kind;

impl Change {
    /// Whether the edits use a name that this change brings to the rest of their file too, such as a
    /// new field, while the `lacking` copies lie in other files.
    pub(super) fn serves_its_file(
        &self,
        copy: &Edited,
        edits: &[&Edit],
        lacking: &[Occurrence],
    ) -> bool {
        let (before, now) = (self.old.file_of(copy.old.start), self.new.file_of(copy.now.start));
        if lacking.iter().any(|place| *place.path == *now.source.path) {
            return false;
        }
        let inserted = edits.iter().flat_map(|edit| &self.new.tokens[edit.inserted.clone()]);
        let mut names: HashSet<_> =
            inserted.filter(|token| token.kind == Kind::Name).map(|token| token.symbol).collect();
        self.old.symbols(before.tokens.clone()).for_each(|known| _ = names.remove(&known));
        let rest = [now.tokens.start..copy.now.start, copy.now.end..now.tokens.end];
        rest.into_iter().flat_map(|part| self.new.symbols(part)).any(|name| names.contains(&name))
    }

    /// Whether the edits bring in a function, class or field that their file declares, and that no file
    /// with a `lacking` copy mentions. What a library offers is declared in neither, and does not count.
    pub(super) fn needs_its_file(
        &self,
        (copy, edits): (&Edited, &[&Edit]),
        lacking: &[Occurrence],
        corpus: &Corpus,
    ) -> Result<bool> {
        let file = self.new.file_of(copy.now.start);
        let text = corpus.text_to_judge(&file.source)?;
        let lexed = corpus.tokens(&file.source, &text);
        let name_at = |at: usize| {
            lexed.tokens.get(at).filter(|token| token.kind == Kind::Name).map(|own| own.text(&text))
        };
        let inserted = edits.iter().flat_map(|edit| edit.inserted.clone());
        let mut names: HashSet<_> =
            inserted.filter_map(|at| name_at(at - file.tokens.start)).collect();
        for place in lacking {
            let changed = self.new.file(&place.path).map(|file| &file.source);
            let source = changed.or_else(|| Some(corpus.source(corpus.position(&place.path)?)));
            let Some(source) = source.filter(|_| !names.is_empty()) else { return Ok(false) };
            let other = corpus.text_to_judge(source)?;
            names.retain(|name| !other.contains_str(name));
        }
        let structure = Structure::new(corpus, (&file.source.path, &text), &lexed, &[]);
        let is_declared = |at: usize, name: &[u8]| {
            let is_beside = !copy.now.contains(&(file.tokens.start + at));
            (is_beside && !structure.is_in_function(at))
                || structure.name(at..at + 1).is_some_and(|own| own.as_bytes() == name)
        };
        Ok((0..lexed.tokens.len()).any(|at| {
            name_at(at).is_some_and(|name| names.contains(name) && is_declared(at, name))
        }))
    }
}
