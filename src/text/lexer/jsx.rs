//! JSX elements, whose text is not code: `<p>Takes image/* files</p>` opens no comment.

use super::{Kind, Lexer};
use crate::text::identifiers::is_ascii_word;

/// Deeper elements are lexed as plain code, which bounds the recursion.
const DEEPEST: usize = 100;

impl Lexer<'_> {
    /// Lexes the element that starts here, unless this `<` is something else. One that turns out to
    /// be malformed ends there, and the rest is code.
    pub(super) fn jsx_element(&mut self) -> Option<()> {
        let rest = &self.rest()[1..];
        let (name, after) = rest.split_at(
            rest.iter().take_while(|&&byte| is_ascii_word(byte) || b".-:".contains(&byte)).count(),
        );
        let is_tag = match name.first() {
            Some(first) => {
                first.is_ascii_alphabetic()
                    && after.first().is_some_and(|next| b" \t\r\n>/".contains(next))
            }
            None => after.starts_with(b">"),
        };
        // `<T>(x: T) => …` and `<T extends U>` introduce a type.
        let is_generic = name.first().is_some_and(u8::is_ascii_uppercase)
            && (after.starts_with(b">(") || after.starts_with(b" extends "));
        if !is_tag || is_generic || self.nesting >= DEEPEST {
            return None;
        }
        self.nesting += 1;
        self.emit(1, Kind::Punctuation);
        if self.jsx_tag() {
            self.jsx_children();
        }
        self.nesting -= 1;
        Some(())
    }

    /// Lexes the rest of a tag. Returns whether children follow.
    fn jsx_tag(&mut self) -> bool {
        loop {
            match *self.rest() {
                [] | [b';' | b')' | b'}', ..] => return false,
                [b'/', b'>', ..] => {
                    self.emit(2, Kind::Punctuation);
                    return false;
                }
                [b'>', ..] => {
                    self.emit(1, Kind::Punctuation);
                    return true;
                }
                [b'{', ..] => self.jsx_code(),
                [b'=' | b'<', ..] => self.emit(1, Kind::Punctuation),
                [byte, ..] => self.step(self.tables.classes[usize::from(byte)]),
            }
        }
    }

    fn jsx_children(&mut self) {
        loop {
            let text = self.rest().iter().take_while(|byte| !b"<{}".contains(byte)).count();
            self.emit_text(text);
            match self.rest() {
                [b'<', b'/', ..] => {
                    self.emit(2, Kind::Punctuation);
                    self.jsx_tag();
                    return;
                }
                [b'<', ..] => {
                    if self.jsx_element().is_none() {
                        self.emit(1, Kind::Punctuation);
                    }
                }
                [b'{', ..] => self.jsx_code(),
                _ => return,
            }
        }
    }

    fn jsx_code(&mut self) {
        self.emit(1, Kind::Punctuation);
        self.within(self.text.len(), self.language, |lexer| lexer.run_until(b"}"));
        if !self.rest().is_empty() {
            self.emit(1, Kind::Punctuation);
        }
    }
}
