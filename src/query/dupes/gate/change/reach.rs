//! Whether an edit could be carried over to the other copies. It cannot if it rests on something that only
//! its own place has, and need not if they have its code already.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use foldhash::HashSet;

use super::Change;
use super::fates::{Edit, Edited};
use super::intent::PartialEdit;
use super::tokens::{self, Side, Token};
use super::words::names_its_place;
use crate::Result;
use crate::query::dupes::Occurrence;
use crate::query::dupes::corpus::Corpus;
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
        let names = self.words_brought(copy, edits).into_iter().map(|at| &self.new.tokens[at]);
        let names = names.filter(|token| token.kind == Kind::Name);
        let mut names: HashSet<_> = names.map(|token| token.symbol).collect();
        // One name for another may be a library's better function, which every file could call.
        let is_a_swap = edits.iter().all(|edit| edit.deleted.len() == edit.inserted.len());
        let mut in_other_work = names.iter().flat_map(|&name| partial.elsewhere.uses_of(name));
        if in_other_work.any(|at| !is_a_swap || self.new.is_defined_at(at)) {
            return Ok(false);
        }

        let (mut all_have_it, own) = (true, self.new.occurrence(copy.now.clone()));
        for places in partial.lacking.chunk_by(|a, b| a.path == b.path) {
            if names.is_empty() && !all_have_it {
                break;
            }
            let tokens = self.tokens_in(&places[0].path, corpus)?;
            tokens.iter().for_each(|token| _ = names.remove(&token.symbol));
            all_have_it &= places.iter().all(|place| {
                let mut near = around(&tokens, place.start_line..=place.end_line).to_vec();
                near.retain(|token| place.path != own.path || !is_within(token, &own));
                edits.iter().all(|edit| self.only_catches_up(copy, edit, &near))
            });
        }
        let foreign = names;
        if all_have_it || (!is_a_swap && foreign.len() > MOST_NAMES_IN_FIX) {
            return Ok(false);
        }

        let belongs_to_file = |at: usize| {
            let is_a_field = !copy.now.contains(&at) && !self.new.is_in_function(at);
            self.new.is_defined_at(at) || is_a_field || (!is_a_swap && partial.elsewhere.holds(at))
        };
        let file = self.new.file_of(copy.now.start).tokens.clone();
        let mut uses = file.filter(|&at| foreign.contains(&self.new.tokens[at].symbol));
        Ok(!uses.any(belongs_to_file)
            && !self.fits_its_place((copy, edits), partial.lacking, corpus)?)
    }

    /// Whether the edits bring in a word of the copy's own place, or replace one of the places of the `others`.
    fn fits_its_place(
        &self,
        (copy, edits): (&Edited, &[&Edit]),
        others: &[Occurrence],
        corpus: &Corpus,
    ) -> Result<bool> {
        let brought = self.new.spellings(&self.words_brought(copy, edits), corpus)?;
        let deleted = edits.iter().flat_map(|edit| edit.deleted.clone());
        let lost = words_not_among(&self.old, deleted, self.new.symbols(copy.now.clone()));
        let lost = self.old.spellings(&lost, corpus)?;
        let own = [self.new.occurrence(copy.now.clone())];
        Ok(names_its_place(&brought, &own[0], others)
            || (!brought.is_empty()
                && others.iter().all(|other| names_its_place(&lost, other, &own))))
    }

    /// The names and literals that the edits put into a copy, which it had not.
    fn words_brought(&self, copy: &Edited, edits: &[&Edit]) -> Vec<usize> {
        let inserted = edits.iter().flat_map(|edit| edit.inserted.clone());
        words_not_among(&self.new, inserted, self.old.symbols(copy.old.clone()))
    }

    /// Whether the edits only delete, among other things a variable that the copy's file has no more use
    /// for, while the file of each of the `others` has.
    pub(super) fn drops_what_others_need(
        &self,
        (copy, edits): (&Edited, &[&Edit]),
        others: &[Occurrence],
        corpus: &Corpus,
    ) -> Result<bool> {
        if !edits.iter().all(|edit| edit.inserted.is_empty()) {
            return Ok(false);
        }
        let pairs =
            edits.iter().flat_map(|edit| self.old.tokens[edit.deleted.clone()].array_windows());
        let assigned =
            pairs.filter(|[name, next]| name.kind == Kind::Name && (next.is("=") || next.is(":=")));
        let mut unused: HashSet<_> = assigned.map(|[name, _]| name.symbol).collect();
        let file = self.new.file_of(copy.now.start).tokens.clone();
        self.new.symbols(file).for_each(|symbol| _ = unused.remove(&symbol));
        for place in others {
            let is_a_use =
                |token: &Token| unused.contains(&token.symbol) && !is_within(token, place);
            if unused.is_empty() || !self.tokens_in(&place.path, corpus)?.iter().any(is_a_use) {
                return Ok(false);
            }
        }
        Ok(true)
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
            (None, Some(at)) => Ok(tokens::read(corpus, corpus.source(at))?.0.into()),
            (None, None) => Ok(Cow::default()),
        }
    }
}

/// Those of the `places` on a `side` that hold a name or a literal which is not among the `known` symbols.
fn words_not_among(
    side: &Side,
    places: impl Iterator<Item = usize>,
    known: impl Iterator<Item = u32>,
) -> Vec<usize> {
    let known: HashSet<_> = known.collect();
    let is_new = |token: &Token| {
        !matches!(token.kind, Kind::Keyword | Kind::Punctuation) && !known.contains(&token.symbol)
    };
    places.filter(|&at| is_new(&side.tokens[at])).collect()
}

/// Whether a token of the file of a `place` is on one of its lines.
fn is_within(token: &Token, place: &Occurrence) -> bool {
    (place.start_line..=place.end_line).contains(&token.line)
}

/// The tokens of a `file` that are on these `lines`, or near them.
fn around(file: &[Token], lines: RangeInclusive<u32>) -> &[Token] {
    let start = file.partition_point(|token| token.line + NEAR_LINES < *lines.start());
    &file[start..file.partition_point(|token| token.line <= lines.end() + NEAR_LINES)]
}

/// The symbols of the tokens that are more than layout.
fn code(tokens: &[Token]) -> Vec<u32> {
    tokens.iter().filter(|token| token.counts()).map(|token| token.symbol).collect()
}
