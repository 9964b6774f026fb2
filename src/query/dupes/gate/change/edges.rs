//! Whether code that a change puts or deletes at an end of a copy, or between two of its functions,
//! belongs to the copy or only stands beside it.

use std::ops::Range;

use super::Change;
use super::fates::Edit;
use super::tokens::{Role, Side, Token};
use crate::text::lexer::Kind;

/// Outside the function in which the rest of a copy ends, deleting this many tokens takes away a
/// neighbour that the block reached into.
const SMALLEST_NEIGHBOUR: usize = 10;

impl Side {
    /// The tokens around this one among which no function or the like begins or ends.
    fn between_seams(&self, at: usize) -> Range<usize> {
        let Range { start, end } = self.file_of(at).tokens;
        let own = self.file_of(at).structure.between_seams(at - start);
        start + own.start..end.min(own.end.saturating_add(start))
    }

    /// Whether a function or the like ends with the token before this one, or begins after it.
    fn is_seam(&self, at: usize) -> bool {
        let file = self.file_of(at - 1);
        let at = at - file.tokens.start;
        file.structure.between_seams(at).start == at
    }

    /// `tokens` do not begin their file.
    pub(super) fn is_of_whole_functions(&self, tokens: Range<usize>) -> bool {
        let file = self.file_of(tokens.start);
        self.is_seam(tokens.start)
            && self.is_seam(tokens.end)
            && file.structure.holds_a_function(file.own(tokens))
    }

    /// The indentation of the function or the like that ends just before this token.
    fn indent_of_ended(&self, at: usize) -> Option<u8> {
        let file = self.file_of(at - 1);
        let last = file.own(at - 1..at);
        let ended = file.structure.holder(last.clone()).filter(|part| part.end == last.end)?;
        self.tokens[file.tokens.start + ended.start].indent
    }
}

impl Change {
    /// The edit, if it is one, by which a copy `lost` its first tokens. The next is `was`, and now `is`.
    pub(super) fn lost_before(
        &self,
        lost: Range<usize>,
        (was, is): (usize, usize),
        min_tokens: usize,
    ) -> Option<Edit> {
        let before = (self.new.between_seams(is).start..is).rev();
        let count = self.replacements(&lost, before, was, min_tokens)?;
        Some(Edit { deleted: lost, inserted: is - count..is })
    }

    /// Like [`lost_before`](Self::lost_before), for its last tokens.
    pub(super) fn lost_after(
        &self,
        lost: Range<usize>,
        (was, is): (usize, usize),
        min_tokens: usize,
    ) -> Option<Edit> {
        let after = is + 1..self.new.between_seams(is).end;
        let count = self.replacements(&lost, after, was, min_tokens)?;
        Some(Edit { deleted: lost, inserted: is + 1..is + 1 + count })
    }

    /// How many of the new tokens `beyond` an end of a copy stand for those that it `lost` beside the old
    /// token `kept`. `None` if that loss is no edit to the copy.
    fn replacements(
        &self,
        lost: &Range<usize>,
        beyond: impl Iterator<Item = usize>,
        kept: usize,
        min_tokens: usize,
    ) -> Option<usize> {
        let part = self.old.between_seams(kept);
        let is_of_function =
            self.old.is_in_function(kept) && part.start <= lost.start && lost.end <= part.end;
        let too_many = if is_of_function { min_tokens } else { SMALLEST_NEIGHBOUR };
        let is_free = |&at: &usize| self.origin.get(at).is_none_or(|was| lost.contains(&was));
        (lost.len() < too_many && !self.old.tokens[lost.clone()].iter().all(Token::only_ends))
            .then(|| beyond.take(min_tokens).take_while(is_free).count())
    }

    /// What was put on the first line of a copy, before the old token `was`, which is now `is`.
    pub(super) fn gained_before(&self, (was, is): (usize, usize)) -> Option<Edit> {
        self.old.tokens[was].indent?;
        let start = (self.new.file_of(is).tokens.start..=is)
            .rfind(|&at| self.new.tokens[at].indent.is_some())?;
        self.gain(was, start..is)
    }

    /// What was put on the last line of a copy, after the old token `was`, which is now `is`, with the
    /// new lines that this opens; and the lines that its function gained at the end, where no bracket
    /// closes that.
    pub(super) fn gained_after(&self, (was, is): (usize, usize)) -> Option<Edit> {
        if self.old.tokens.get(was + 1).is_some_and(|next| next.indent.is_none()) {
            return None;
        }
        let head = self.old.indent_of_ended(was + 1);
        let belongs = |token: &&Token| {
            token.indent.is_none_or(|indent| head.is_some_and(|head| indent > head))
        };
        let rest = &self.new.tokens[is + 1..self.new.file_of(is).tokens.end];
        let gained = is + 1..is + 1 + rest.iter().take_while(belongs).count();
        self.gain(was + 1, gained.start..self.end_of_brackets(gained))
    }

    /// Where the brackets that some new `tokens` open are closed, if all up to there is new too.
    /// Otherwise, where those tokens end.
    fn end_of_brackets(&self, tokens: Range<usize>) -> usize {
        let mut depth: i32 = self.new.tokens[tokens.clone()].iter().map(Token::step_in_depth).sum();
        if depth <= 0 {
            return tokens.end;
        }
        let is_new = |&at: &usize| self.origin.get(at).is_none() || self.new.tokens[at].only_ends();
        let mut later = (tokens.end..self.new.file_of(tokens.start).tokens.end).take_while(is_new);
        let closer = later.find(|&at| {
            depth += self.new.tokens[at].step_in_depth();
            depth == 0
        });
        closer.map_or(tokens.end, |at| at + 1)
    }

    /// It takes words, most of them new. So a mark that only leads on to the next line, as `&& \` does,
    /// is no gain, and nor is a line that was joined to the copy.
    fn gain(&self, place: usize, inserted: Range<usize>) -> Option<Edit> {
        let words = || inserted.clone().filter(|&at| self.new.tokens[at].kind != Kind::Punctuation);
        let new_words = words().filter(|&at| self.origin.get(at).is_none());
        (2 * new_words.count() > words().count())
            .then_some(Edit { deleted: place..place, inserted })
    }

    /// Whether the tokens that were inserted before the old one at `place` are a whole function or the
    /// like, put between two that a block spans.
    pub(super) fn is_a_definition(&self, inserted: Range<usize>, place: usize) -> bool {
        let tokens = &self.new.tokens;
        let Some(head) = tokens[inserted.start].indent else { return false };
        let has_body = tokens[inserted.clone()].iter().any(|token| token.indent > Some(head));
        if let Some(neighbour) = self.old.indent_of_ended(place) {
            // Decorators alone are an edit to the function that follows them.
            let is_more = |token: &Token| {
                token.role == Role::Modifier
                    || (token.indent.is_some() && token.kind != Kind::Punctuation)
            };
            return head <= neighbour && (has_body || tokens[inserted].iter().any(is_more));
        }
        let is_set_off =
            |at: usize| tokens[at].indent == Some(0) && tokens[at - 1].line + 1 < tokens[at].line;
        has_body
            && (self.old.is_seam(place) || (is_set_off(inserted.start) && is_set_off(inserted.end)))
    }
}
