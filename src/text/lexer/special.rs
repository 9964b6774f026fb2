//! Decides what a byte begins that may open a comment or a literal.

use super::{Kind, Lexer, literals};
use crate::text::identifiers::is_ascii_word;
use crate::text::languages::{Comment, Feature, LexerVersion, Place};
use crate::text::line_end;

impl Lexer<'_> {
    /// Lexes the comment or literal that starts here, if one does.
    pub(super) fn special(&mut self) -> Option<()> {
        let (rest, language) = (self.rest(), self.language);
        if let Some(&mut (quote, bracket, ref mut depth)) = self.interpolations.last_mut() {
            if rest[0] == bracket {
                *depth += 1;
            } else if rest[0] == literals::partner(bracket) && *depth > 0 {
                *depth -= 1;
            } else if rest[0] == literals::partner(bracket) {
                self.interpolations.pop();
                return self.string(quote, 1);
            }
        }
        if let Some(length) = self.comment_length() {
            self.comment(length);
        } else if matches!(rest, [b'\\', b'\n', ..] | [b'\\', b'\r', b'\n', ..]) {
            self.at += 1;
        } else if language.has(Feature::ShellWords) && matches!(rest, [b'\\', b'!'..=b'~', ..]) {
            self.emit(2, Kind::Punctuation);
        } else if let Some(quote) = language.quotes.iter().find(|q| literals::opens(rest, &q.open))
        {
            return self.may_open(quote).then(|| self.string(quote, quote.open.len()))?;
        } else if language.has(Feature::Heredocs)
            && let Some((length, tag)) = literals::heredoc_opener(rest, language)
            && (language.version <= LexerVersion::Second || self.heredoc_ends.closes(tag, self.at))
        {
            self.heredocs.push(tag);
            self.emit(length, Kind::Literal);
        } else if rest[0] == b'<' && language.has(Feature::Jsx) {
            return self.wants_value().then(|| self.jsx_element())?;
        } else {
            let wants_value = self.wants_value() || self.begins_argument();
            let length = self.attempt(|rest| literals::unquoted(rest, language, wants_value))?;
            self.emit_literal(length);
        }
        Some(())
    }

    /// The length of the comment that starts here, if one does.
    fn comment_length(&mut self) -> Option<usize> {
        let (rest, language) = (self.rest(), self.language);
        let closer = std::mem::take(&mut self.ends_comment);
        if let Some(length) = self.attempt(|rest| literals::unlisted_comment(rest, language)) {
            return Some(length);
        }
        language.comments.iter().find_map(|comment| match &comment.close {
            _ if !self.opens(comment) => None,
            None => Some(through_closer(rest, closer)),
            Some(close) => {
                let length = self.attempt(|rest| {
                    literals::block_comment(rest, &comment.open, close, language)
                })?;
                if self.may_be_a_glob() && rest[..length].contains(&b'\n') {
                    self.budget = self.budget.saturating_sub(length);
                    return None;
                }
                Some(length)
            }
        })
    }

    /// Whether this is the `/*` of `image/*` or `**/*.js`, in a string or a path that was not seen as one.
    fn may_be_a_glob(&self) -> bool {
        let last = self.text[..self.at].last();
        self.rest().starts_with(b"/*")
            && last.is_some_and(|&last| is_ascii_word(last) || b"*.\"".contains(&last))
            && self.language.version > LexerVersion::First
    }

    fn opens(&self, comment: &Comment) -> bool {
        let ((before, rest), open) = (self.text.split_at(self.at), comment.open.as_bytes());
        let is_spelled =
            || rest.get(..open.len()).is_some_and(|own| own.eq_ignore_ascii_case(open));
        let is_there = match comment.place {
            Place::Anywhere => literals::opens(rest, &comment.open),
            Place::FirstOnLine => {
                is_spelled() && self.is_first_on_line(|byte| b" \t0123456789".contains(&byte))
            }
            Place::FirstColumn => is_spelled() && self.is_first_on_line(|_| false),
        };
        let is_word = |byte: Option<&u8>| byte.is_some_and(|&byte| is_ascii_word(byte));
        // `rem` opens a comment and `remove` does not. In the first column, no word can follow.
        if !is_there
            || (comment.place != Place::FirstColumn
                && is_word(open.last())
                && is_word(rest.get(open.len())))
        {
            return false;
        } else if comment.close.is_some() {
            // In the ML family, that is how the operator is named.
            return !rest.starts_with(b"(*)");
        }
        let has = |feature| self.language.has(feature);
        let is_inside_word = before.last().is_some_and(|last| !b" \t\n;".contains(last));
        // A URL need not be quoted in a style sheet, nor in text that was taken for code.
        let is_url = before.ends_with(b"http:")
            || before.ends_with(b"https:")
            || (has(Feature::FixedNames) && before.ends_with(b"url("));
        let is_something_else = (is_inside_word
            && (has(Feature::ShellWords) || has(Feature::CommentsAfterSpace)))
            || (has(Feature::HashAttributes) && rest.starts_with(b"#["))
            || (rest[0] == b'/' && is_url);
        !is_something_else
    }

    /// Whether every byte before this one on its line `is_blank`.
    pub(super) fn is_first_on_line(&self, is_blank: impl Fn(u8) -> bool) -> bool {
        self.text[..self.at]
            .iter()
            .rev()
            .find(|&&byte| !is_blank(byte))
            .is_none_or(|&byte| byte == b'\n')
    }

    /// Whether this follows a name as an argument does, with a space before it and none after.
    fn begins_argument(&self) -> bool {
        self.language.has(Feature::LiteralArguments)
            && self
                .out
                .tokens
                .last()
                .is_some_and(|last| last.kind == Kind::Name && (last.end as usize) < self.at)
            && self.rest().get(1).is_some_and(|next| !b" =\r\n".contains(next))
    }

    /// Whether an operand may come next, so that `/` opens a regex and does not divide.
    fn wants_value(&self) -> bool {
        let Some(last) = self.out.tokens.last() else { return true };
        let text = last.text(self.text);
        match last.kind {
            Kind::Name | Kind::Literal | Kind::Text => false,
            Kind::Keyword => !matches!(text, b"this" | b"self" | b"end"),
            Kind::Punctuation => !matches!(text, b")" | b"]" | b"}" | b"<" | b"/" | b"++" | b"--"),
        }
    }
}

/// The length of the line that `rest` starts with, or of its part up to the end of the first `closer`.
fn through_closer(rest: &[u8], closer: &[u8]) -> usize {
    let Some(&first) = closer.first() else { return line_end(rest, 0) };
    let end_at = |at: usize| match rest[at] {
        b'\n' => Some(at),
        _ => rest[at..].starts_with(closer).then_some(at + closer.len()),
    };
    memchr::memchr2_iter(b'\n', first, rest).find_map(end_at).unwrap_or(rest.len())
}

#[test]
fn a_comment_is_followed_no_further_than_its_closer() {
    let lengths = ["// a? ?> b ?>\n", "// a\n?>", "// a ?"]
        .map(|rest| through_closer(rest.as_bytes(), b"?>"));
    assert_eq!((lengths, through_closer(b"// ?> b\n", b"")), ([8, 4, 6], 7));
}
