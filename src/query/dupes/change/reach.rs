//! Whether an edit rests on something that only its own place has, so that it could not be carried over
//! to a copy elsewhere.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::Change;
use super::fates::{Edit, Edited};
use super::intent::PartialEdit;
use super::words::names_its_place;
use crate::Result;
use crate::query::dupes::Occurrence;
use crate::query::dupes::corpus::Corpus;
use crate::query::dupes::structure::Structure;
use crate::text::lexer::Kind;

/// An edit that needs more names than this, which the other copies' files lack, is a feature.
const MOST_NAMES_IN_FIX: usize = 3;

/// Spellings, each with its [symbol](super::tokens::Token::symbol).
type Names<'a> = HashMap<&'a [u8], u32>;

impl Change {
    /// `edits` are those that one `copy` got, out of a `partial` edit.
    pub(super) fn rests_on_its_place(
        &self,
        (copy, edits): (&Edited, &[&Edit]),
        partial: &PartialEdit,
        corpus: &Corpus,
    ) -> Result<bool> {
        let file = self.new.file_of(copy.now.start);
        let text = corpus.text_to_judge(&file.source)?;
        let lexed = corpus.tokens(&file.source, &text);
        // A file that is written during the run may have become shorter.
        let spelled = |at: usize| Some(lexed.tokens.get(at - file.tokens.start)?.text(&text));
        let had: HashSet<_> = self.old.symbols(copy.old.clone()).collect();
        let inserted = edits.iter().flat_map(|edit| edit.inserted.clone());
        let brought = inserted.filter(|&at| !had.contains(&self.new.tokens[at].symbol));
        let brought: Vec<_> =
            brought.filter_map(|at| Some((self.new.tokens[at], spelled(at)?))).collect();

        let meaningful = brought.iter().filter(|(token, _)| token.kind != Kind::Keyword);
        if names_its_place(meaningful.map(|&(_, text)| text), &self.place_of(copy), partial.lacking)
        {
            return Ok(true);
        }

        let names = brought.iter().filter(|(token, _)| token.kind == Kind::Name);
        let names = names.map(|&(token, name)| (name, token.symbol)).collect();
        let foreign = self.unknown_to(partial.lacking, names, corpus)?;
        let structure = Structure::new(corpus, (&file.source.path, &text), &lexed, &[]);
        let in_file = copy.now.start - file.tokens.start..copy.now.end - file.tokens.start;
        let uses = lexed.tokens.iter().map(|token| token.text(&text)).enumerate();
        let mut uses = uses.filter(|(_, name)| foreign.contains_key(name));
        // One name for another may be a library's better function, which every file could call.
        if edits.iter().all(|edit| edit.deleted.len() == edit.inserted.len()) {
            return Ok(uses.any(|own| declares(own, &structure, &in_file)));
        }
        let is_elsewhere = |at| partial.elsewhere.holds(file.tokens.start + at);
        Ok(foreign.len() > MOST_NAMES_IN_FIX
            || foreign.values().any(|&name| partial.elsewhere.writes_name(name))
            || uses
                .any(|(at, name)| is_elsewhere(at) || declares((at, name), &structure, &in_file)))
    }

    /// Those of the `names` that the code of no file with one of these `places` has.
    fn unknown_to<'n>(
        &self,
        places: &[Occurrence],
        mut names: Names<'n>,
        corpus: &Corpus,
    ) -> Result<Names<'n>> {
        for path in HashSet::from_iter(places.iter().map(|place| &place.path)) {
            let changed = self.new.file(path).map(|file| &file.source);
            let source = changed.or_else(|| Some(corpus.source(corpus.position(path)?)));
            let Some(source) = source.filter(|_| !names.is_empty()) else {
                return Ok(Names::default());
            };
            let text = corpus.text_to_judge(source)?;
            for token in corpus.tokens(source, &text).tokens {
                names.remove(token.text(&text));
            }
        }
        Ok(names)
    }
}

/// Whether the `name` at this token is that of a function, class or field of the file, where the
/// tokens of the `copy` itself only use names.
fn declares((at, name): (usize, &[u8]), structure: &Structure, copy: &Range<usize>) -> bool {
    (!copy.contains(&at) && !structure.is_in_function(at))
        || structure.name(at..at + 1).is_some_and(|own| own.as_bytes() == name)
}
