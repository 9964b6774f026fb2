//! Whether an edit could be carried over to the other copies. It cannot if it rests on something that only
//! its own place has, and need not if they have its code already.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use foldhash::HashSet;

use super::Change;
use super::fates::{Edit, Edited};
use super::intent::PartialEdit;
use super::tokens::{self, Role, Token};
use super::words::names_its_place;
use crate::Result;
use crate::query::dupes::corpus::Corpus;
use crate::query::dupes::structure::Structure;
use crate::text::lexer::Kind;

/// An edit that needs more names than this, which the other copies' files lack, is a feature.
const MOST_NAMES_IN_FIX: usize = 3;
/// How far around a copy to look for the code that another one gained.
const NEAR_LINES: u32 = 5;

impl Change {
    /// `edits` are those that one `copy` got, out of a `partial` edit.
    pub(super) fn could_be_carried_over(
        &self,
        (copy, edits): (&Edited, &[&Edit]),
        partial: &PartialEdit,
        corpus: &Corpus,
    ) -> Result<bool> {
        let had: HashSet<_> = self.old.symbols(copy.old.clone()).collect();
        let inserted = edits.iter().flat_map(|edit| edit.inserted.clone());
        let brought: Vec<_> =
            inserted.filter(|&at| !had.contains(&self.new.tokens[at].symbol)).collect();
        let names =
            brought.iter().map(|&at| &self.new.tokens[at]).filter(|own| own.kind == Kind::Name);
        let mut names: HashSet<_> = names.map(|token| token.symbol).collect();
        // One name for another may be a library's better function, which every file could call.
        let is_a_swap = edits.iter().all(|edit| edit.deleted.len() == edit.inserted.len());
        let mut in_other_work = names.iter().flat_map(|&name| partial.elsewhere.uses_of(name));
        if in_other_work.any(|token| !is_a_swap || token.is_defined_here) {
            return Ok(false);
        }

        let mut all_have_it = true;
        for place in partial.lacking {
            if names.is_empty() && !all_have_it {
                break;
            }
            let tokens = self.tokens_in(&place.path, corpus)?;
            tokens.iter().for_each(|token| _ = names.remove(&token.symbol));
            let near = around(&tokens, place.start_line..=place.end_line);
            all_have_it &= edits.iter().all(|edit| self.only_catches_up(copy, edit, near));
        }
        let foreign = names;
        if all_have_it || (!is_a_swap && foreign.len() > MOST_NAMES_IN_FIX) {
            return Ok(false);
        }

        let file = self.new.file_of(copy.now.start);
        let text = corpus.text_to_judge(&file.source)?;
        let lexed = corpus.tokens(&file.source, &text);
        let structure = Structure::new(corpus, (&file.source.path, &text), &lexed, &[]);
        let belongs_to_file = |at: usize| {
            let is_a_field =
                !copy.now.contains(&at) && !structure.is_in_function(at - file.tokens.start);
            self.new.tokens[at].is_defined_here
                || is_a_field
                || (!is_a_swap && partial.elsewhere.holds(at))
        };
        let mut uses =
            file.tokens.clone().filter(|&at| foreign.contains(&self.new.tokens[at].symbol));
        // A file that is written during the run may have become shorter.
        let spelled = |&at: &usize| Some(lexed.tokens.get(at - file.tokens.start)?.text(&text));
        let words = brought.iter().filter(|&&at| self.new.tokens[at].kind != Kind::Keyword);
        Ok(!uses.any(belongs_to_file)
            && !names_its_place(words.filter_map(spelled), &self.place_of(copy), partial.lacking))
    }

    /// Whether the edit only adds code that another copy has `near` it, and that this one had not.
    fn only_catches_up(&self, copy: &Edited, edit: &Edit, near: &[Token]) -> bool {
        let gained = code(&self.new.tokens[edit.inserted.clone()]);
        let holds_it =
            |tokens: &[Token]| code(tokens).windows(gained.len()).any(|run| run == gained);
        let file = &self.old.tokens[self.old.file_of(copy.old.start).tokens.clone()];
        let lines = self.old.tokens[copy.old.start].line..=self.old.tokens[copy.old.end - 1].line;
        edit.deleted.is_empty()
            && !gained.is_empty()
            && holds_it(near)
            && !holds_it(around(file, lines))
    }

    /// The tokens that a file has after the change.
    fn tokens_in(&self, path: &[u8], corpus: &Corpus) -> Result<Cow<'_, [Token]>> {
        match (self.new.file(path), corpus.position(path)) {
            (Some(file), _) => Ok(self.new.tokens[file.tokens.clone()].into()),
            (None, Some(at)) => tokens::read(corpus, corpus.source(at)).map(Cow::from),
            (None, None) => Ok(Cow::default()),
        }
    }
}

/// The tokens of a `file` that are on these `lines`, or near them.
fn around(file: &[Token], lines: RangeInclusive<u32>) -> &[Token] {
    let start = file.partition_point(|token| token.line + NEAR_LINES < *lines.start());
    &file[start..file.partition_point(|token| token.line <= lines.end() + NEAR_LINES)]
}

/// The symbols of the tokens that are more than layout.
fn code(tokens: &[Token]) -> Vec<u32> {
    tokens.iter().filter(|token| token.role != Role::Separator).map(|token| token.symbol).collect()
}
