//! What a formatter or a typist may change without changing the code, and so what no copy depends on.

use std::borrow::Cow;

use bstr::ByteSlice;

use super::languages::{Feature, Language, LexerVersion};
use super::lexer::{Kind, Token};

/// The columns before and after the code of a fixed-form line.
const NUMBER_COLUMNS: usize = 6;
const TAG_COLUMNS: std::ops::RangeInclusive<usize> = 73..=80;

/// Formatters add a comma after the last item of a list that they wrap.
pub(super) fn remove_trailing_commas(tokens: &mut Vec<Token>, text: &[u8]) {
    let mark = |token: &Token| match token.end - token.start {
        1 if token.kind == Kind::Punctuation => text[token.start as usize],
        _ => 0,
    };
    tokens.dedup_by(|next, comma| {
        let is_trailing = mark(comma) == b',' && matches!(mark(next), b')' | b']' | b'}' | b'>');
        if is_trailing {
            *comma = *next;
        }
        is_trailing
    });
}

/// `text` with spaces for its line numbers and tags. A file with a longer line than a card has no tags.
pub(super) fn without_margins(text: &[u8]) -> Vec<u8> {
    let has_tags = text.lines().all(|line| line.trim_ascii_end().len() <= *TAG_COLUMNS.end());
    let mut code = text.to_vec();
    for line in code.split_mut(|&byte| byte == b'\n') {
        // A label of Fortran has five digits at most, and so stays.
        let is_numbered =
            line.get(..NUMBER_COLUMNS).is_some_and(|head| head.iter().all(u8::is_ascii_digit));
        let length = line.trim_ascii_end().len();
        let tag = TAG_COLUMNS.start() - 1;
        let is_tagged = length == *TAG_COLUMNS.end() || (is_numbered && length > tag);
        if has_tags && is_tagged {
            line[tag..length].fill(b' ');
        }
        if is_numbered {
            line[..NUMBER_COLUMNS].fill(b' ');
        }
    }
    code
}

/// The tokens of a file whose letter case does not count.
#[derive(Clone, Copy)]
pub(crate) enum Caseless {
    Nothing,
    Keywords,
    AllButLiterals,
}

impl Caseless {
    pub fn of(language: &Language) -> Self {
        if language.version != LexerVersion::Current || !language.has(Feature::CaselessKeywords) {
            Self::Nothing
        } else if language.has(Feature::CasedNames) {
            Self::Keywords
        } else {
            Self::AllButLiterals
        }
    }

    /// `text` with those of its `tokens` in lower case.
    pub fn fold<'t>(self, tokens: &[Token], text: &'t [u8]) -> Cow<'t, [u8]> {
        let folds: fn(&&Token) -> bool = match self {
            Self::Nothing => return text.into(),
            Self::Keywords => |token| token.kind == Kind::Keyword,
            Self::AllButLiterals => |token| token.kind != Kind::Literal,
        };
        let mut folded = text.to_vec();
        for token in tokens.iter().filter(folds) {
            folded[token.start as usize..token.end as usize].make_ascii_lowercase();
        }
        folded.into()
    }
}

#[test]
fn only_layout_is_left_out_of_a_comparison() {
    let compared = |language: &str, text: &str| {
        let languages = super::languages::Languages::built_in();
        let language = (languages, languages.named(language).unwrap());
        let source = super::tokens::SourceTokens::new(b"a", text.as_bytes(), language, false);
        let text = source.compared(text.as_bytes());
        let words = Vec::from_iter(source.tokens.iter().map(|token| token.text(&text)));
        String::from_utf8(words.join(&b' ')).unwrap()
    };
    let card = |number: &str, code: &str| format!("{number}{code:66}PAY00010\r\n");
    for (language, text, expected) in [
        ("python", "f(\n  [a, ','],\n  {b,},\n)", "f ( [ a , ',' ] , { b } )"),
        ("rust", "A<\n  B,\n>", "A < B >"),
        ("sql", "SELECT Name FROM t WHERE a = 'B'", "select name from t where a = 'B'"),
        ("php", "IF ($Name) ECHO 'A';", "if ( $Name ) echo 'A' ;"),
        ("c", "IF (Name)", "IF ( Name )"),
        ("cobol", "000100 MOVE A TO B\n000200* A remark\n", "move a to b"),
        ("cobol", &card("000100", " ADD 1 TO B"), "add 1 to b"),
        ("cobol", &format!("{:72}ADD 1 TO TOTAL", ""), "add 1 to total"),
        ("fortran77", &card("   10 ", "X = Y"), "10 x = y"),
    ] {
        assert_eq!(compared(language, text), expected);
    }
}
