//! One lexer for every language in the table. It never fails and takes linear time: whatever is
//! opened and not closed is lexed as plain punctuation, and the search for closers has a budget.

use std::ops::Range;
use std::sync::OnceLock;

use super::identifiers::is_ascii_word;
use super::languages::{self, Feature, Language, Quote};
use super::literals::{self, Closed};
use super::{count_newlines, line_end};

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Kind {
    Name,
    Keyword,
    Literal,
    Punctuation,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub start: u32,
    pub end: u32,
    /// The first and last line, from 1.
    pub line: u32,
    pub end_line: u32,
    pub kind: Kind,
}

impl Token {
    pub fn text<'t>(&self, source: &'t [u8]) -> &'t [u8] {
        &source[self.start as usize..self.end as usize]
    }
}

pub(crate) struct Lexed {
    pub tokens: Vec<Token>,
    pub comments: Vec<Range<usize>>,
}

pub(crate) fn lex(text: &[u8], language: &'static Language) -> Lexed {
    let mut lexer = Lexer {
        text,
        language,
        tables: Tables::of(language),
        at: 0,
        line: 1,
        budget: 8 * text.len() + 4096,
        interpolations: Vec::new(),
        heredocs: Vec::new(),
        out: Lexed { tokens: Vec::with_capacity(text.len() / 6), comments: Vec::new() },
    };
    lexer.run();
    lexer.out
}

#[derive(Clone, Copy, Eq, PartialEq)]
enum Class {
    Space,
    Newline,
    Word,
    Digit,
    /// Punctuation that is always a token by itself.
    Single,
    /// Punctuation that may be the start of a longer operator.
    Operator,
    /// Punctuation that may open a comment or a literal in this language.
    Special,
}

/// What is derived once from a row of the table.
struct Tables {
    classes: [Class; 256],
    in_word: [bool; 256],
    keywords: foldhash::HashSet<&'static [u8]>,
    /// By first byte, a bit for each length that a keyword has: this rules out most names.
    keyword_lengths: [u32; 256],
    caseless: bool,
}

impl Tables {
    fn of(language: &Language) -> &'static Self {
        static TABLES: OnceLock<Vec<Tables>> = OnceLock::new();
        let row = languages::ALL.iter().position(|row| row.name == language.name);
        let tables = TABLES.get_or_init(|| languages::ALL.iter().map(Self::new).collect());
        &tables[row.expect("every language is in the table")]
    }

    fn new(language: &Language) -> Self {
        let mut classes = std::array::from_fn(|byte| match byte as u8 {
            b'\n' => Class::Newline,
            ..=b' ' => Class::Space,
            b'0'..=b'9' => Class::Digit,
            b'$' if language.has(Feature::DollarNames) => Class::Word,
            byte if is_ascii_word(byte) || byte >= 0x80 => Class::Word,
            b'(' | b')' | b'[' | b']' | b'{' | b'}' | b',' | b';' => Class::Single,
            _ => Class::Operator,
        });
        let openers = (language.line_comments.iter().copied())
            .chain(language.block_comment.map(|(open, _)| open))
            .chain(language.quotes.iter().map(|quote| quote.open))
            .map(|opener| opener.as_bytes()[0]);
        let features = language.features.iter().flat_map(|&feature| literals::openers(feature));
        for byte in openers.chain(features.copied()).chain([b'\\']) {
            classes[usize::from(byte)] = Class::Special;
        }
        if language.quotes.iter().any(|quote| quote.interpolation.is_some()) {
            b"(){}".iter().for_each(|&byte| classes[usize::from(byte)] = Class::Special);
        }
        let mut in_word = classes.map(|class| matches!(class, Class::Word | Class::Digit));
        in_word[usize::from(b'-')] = language.has(Feature::DashedNames);

        let words = language.keywords.iter().flat_map(|words| words.split_whitespace());
        let keywords: foldhash::HashSet<_> = words.map(str::as_bytes).collect();
        let caseless = language.has(Feature::CaselessKeywords);
        let mut keyword_lengths = [0; 256];
        for keyword in &keywords {
            let other = if caseless { keyword[0].to_ascii_uppercase() } else { keyword[0] };
            keyword_lengths[usize::from(keyword[0])] |= 1 << keyword.len();
            keyword_lengths[usize::from(other)] |= 1 << keyword.len();
        }
        Self { classes, in_word, keywords, keyword_lengths, caseless }
    }

    #[inline]
    fn is_keyword(&self, word: &[u8]) -> bool {
        self.keyword_lengths[usize::from(word[0])] >> word.len().min(31) & 1 == 1
            && (self.keywords.contains(word)
                || self.caseless && self.keywords.contains(&word.to_ascii_lowercase()[..]))
    }
}

struct Lexer<'t> {
    text: &'t [u8],
    language: &'static Language,
    tables: &'static Tables,
    at: usize,
    line: u32,
    /// How many more bytes may be searched in vain for a closer.
    budget: usize,
    /// The strings that the current code is inside, each with the brackets opened since.
    interpolations: Vec<(&'static Quote, u32)>,
    /// The tags of the heredocs whose bodies start on the next line.
    heredocs: Vec<&'t [u8]>,
    out: Lexed,
}

impl<'t> Lexer<'t> {
    fn run(&mut self) {
        let (text, classes) = (self.text, &self.tables.classes);
        while let Some(&byte) = text.get(self.at) {
            match classes[usize::from(byte)] {
                Class::Space => self.at += 1 + leading_spaces(&text[self.at + 1..]),
                Class::Newline => self.newline(),
                Class::Word => self.word(),
                Class::Digit => self.number(),
                Class::Single => self.emit(1, Kind::Punctuation),
                Class::Special if self.special().is_some() => {}
                Class::Operator | Class::Special => {
                    self.emit(operator_length(self.rest()), Kind::Punctuation);
                }
            }
        }
    }

    #[inline]
    fn rest(&self) -> &'t [u8] {
        &self.text[self.at..]
    }

    #[inline]
    fn emit(&mut self, length: usize, kind: Kind) {
        let (start, line) = (self.at as u32, self.line);
        self.at += length;
        self.out.tokens.push(Token { start, end: self.at as u32, line, end_line: line, kind });
    }

    fn emit_literal(&mut self, length: usize) {
        let (start, line) = (self.at as u32, self.line);
        self.advance(length);
        let (end, end_line) = (self.at as u32, self.line);
        self.out.tokens.push(Token { start, end, line, end_line, kind: Kind::Literal });
    }

    fn advance(&mut self, length: usize) {
        self.line += count_newlines(&self.rest()[..length]) as u32;
        self.at += length;
    }

    fn comment(&mut self, length: usize) {
        self.out.comments.push(self.at..self.at + length);
        self.advance(length);
    }

    /// Runs a search for a closer, and charges for it if it fails.
    fn attempt<T>(&mut self, search: impl FnOnce(&'t [u8]) -> Closed<T>) -> Option<T> {
        if self.budget == 0 {
            return None;
        }
        search(self.rest()).map_err(|spent| self.budget = self.budget.saturating_sub(spent)).ok()
    }

    #[inline]
    fn newline(&mut self) {
        self.at += 1;
        self.line += 1;
        if let Some(&tag) = self.heredocs.last() {
            self.heredocs.clear();
            if let Some(length) = self.attempt(|rest| literals::heredoc_body(rest, tag)) {
                self.emit_literal(length);
            }
        }
    }

    #[inline]
    fn word_length(&self, bytes: &[u8]) -> usize {
        bytes.iter().take_while(|&&byte| self.tables.in_word[usize::from(byte)]).count()
    }

    #[inline]
    fn word(&mut self) {
        let rest = self.rest();
        // Bounded, so that a long run of words joined by such space is not measured for each.
        let mut length = self.word_length(&rest[..rest.len().min(1024)]);
        if !rest[..length].is_ascii() {
            // White space outside ASCII, such as a no-break space, parts words too.
            let mut characters = bstr::ByteSlice::char_indices(&rest[..length]);
            match characters.find(|&(_, _, c)| c.is_whitespace() || c == '\u{feff}') {
                Some((0, end, _)) => return self.at += end,
                Some((start, ..)) => length = start,
                None => {}
            }
        }
        if length <= 3 && matches!(rest.get(length), Some(b'"' | b'#' | b'\'')) {
            let language = self.language;
            if let Some(length) = self.attempt(|rest| literals::prefixed(rest, length, language)) {
                return self.emit_literal(length);
            }
        }
        let is_keyword = self.tables.is_keyword(&rest[..length]);
        self.emit(length, if is_keyword { Kind::Keyword } else { Kind::Name });
    }

    fn number(&mut self) {
        let rest = self.rest();
        let mut length = self.word_length(rest);
        while let [joint, next, ..] = rest[length..] {
            let joins = match joint {
                b'.' => next.is_ascii_digit(),
                b'\'' => next.is_ascii_hexdigit() && self.language.has(Feature::DigitQuotes),
                b'+' | b'-' => {
                    let is_hex = matches!(rest, [b'0', b'x' | b'X', ..]);
                    let exponent = if is_hex { b'p' } else { b'e' };
                    next.is_ascii_digit() && rest[length - 1].to_ascii_lowercase() == exponent
                }
                _ => false,
            };
            if !joins {
                break;
            }
            length += 1 + self.word_length(&rest[length + 1..]);
        }
        self.emit(length, Kind::Literal);
    }

    /// Lexes the comment or literal that starts here, if one does.
    fn special(&mut self) -> Option<()> {
        let (rest, language) = (self.rest(), self.language);
        if let Some((quote, depth)) = self.interpolations.last_mut() {
            let bracket = quote.interpolation?.bytes().last()?;
            if rest[0] == bracket {
                *depth += 1;
            } else if rest[0] == literals::partner(bracket) && *depth > 0 {
                *depth -= 1;
            } else if rest[0] == literals::partner(bracket) {
                let (quote, _) = self.interpolations.pop()?;
                return self.string(quote, 1);
            }
        }
        if let Some(length) = self.attempt(|rest| literals::block_comment(rest, language)) {
            self.comment(length);
        } else if self.opens_line_comment() {
            self.comment(line_end(rest, 0));
        } else if matches!(rest, [b'\\', b'\n', ..] | [b'\\', b'\r', b'\n', ..]) {
            self.at += 1;
        } else if language.has(Feature::ShellWords) && matches!(rest, [b'\\', b'!'..=b'~', ..]) {
            self.emit(2, Kind::Punctuation);
        } else if let Some(quote) = language.quotes.iter().find(|q| literals::opens(rest, q.open)) {
            return self.string(quote, quote.open.len());
        } else if language.has(Feature::Heredocs)
            && let Some((length, tag)) = literals::heredoc_opener(rest, language)
        {
            self.heredocs.push(tag);
            self.emit(length, Kind::Literal);
        } else {
            let wants_value = self.wants_value();
            let length = self.attempt(|rest| literals::unquoted(rest, language, wants_value))?;
            self.emit_literal(length);
        }
        Some(())
    }

    fn opens_line_comment(&self) -> bool {
        let (before, rest) = self.text.split_at(self.at);
        let is_inside_word = || before.last().is_some_and(|last| !b" \t\n;".contains(last));
        // The text of a JSX element is not quoted, and often holds a URL.
        let is_url = || before.ends_with(b"http:") || before.ends_with(b"https:");
        self.language.line_comments.iter().any(|opener| literals::opens(rest, opener))
            && !(self.language.has(Feature::ShellWords) && is_inside_word())
            && !(self.language.has(Feature::HashAttributes) && rest.starts_with(b"#["))
            && !(rest[0] == b'/' && is_url())
    }

    /// Lexes a string, or its part up to the next piece of code, from `skip` bytes on.
    fn string(&mut self, quote: &'static Quote, skip: usize) -> Option<()> {
        let (length, opens_code) = self.attempt(|rest| literals::quoted(rest, skip, quote))?;
        if opens_code {
            self.interpolations.push((quote, 0));
        }
        self.emit_literal(length);
        Some(())
    }

    /// Whether an operand may come next, so that `/` opens a regex and does not divide.
    fn wants_value(&self) -> bool {
        let Some(last) = self.out.tokens.last() else { return true };
        let text = last.text(self.text);
        match last.kind {
            Kind::Name | Kind::Literal => false,
            Kind::Keyword => !matches!(text, b"this" | b"self" | b"end"),
            Kind::Punctuation => !matches!(text, b")" | b"]" | b"}" | b"<" | b"/" | b"++" | b"--"),
        }
    }
}

/// Counts up to eight spaces at once, since aligned tables hold long runs of them.
#[inline]
fn leading_spaces(bytes: &[u8]) -> usize {
    let differences = |&word| u64::from_le_bytes(word) ^ u64::from_le_bytes([b' '; 8]);
    bytes.first_chunk().map_or(0, |word| differences(word).trailing_zeros() as usize / 8)
}

#[inline]
fn operator_length(rest: &[u8]) -> usize {
    match rest {
        [b'=' | b'!', b'=', b'=', ..]
        | [b'<', b'<', b'=', ..]
        | [b'>', b'>', b'=', ..]
        | [b'.', b'.', b'.', ..] => 3,
        [b'-' | b'=', b'>', ..] => 2,
        [first, b'=', ..] if b"=!<>+-*/%&|^:".contains(first) => 2,
        [first, second, ..] if first == second && b"+-&|<>:.".contains(first) => 2,
        _ => 1,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::strings::seeded;
    use proptest::{collection::vec, prelude::*};

    /// `expected` is the tokens with `·` between them.
    #[track_caller]
    fn check(language: &str, text: &str, expected: &str) {
        let tokens = lex(text.as_bytes(), languages::named(language).unwrap()).tokens;
        let texts = tokens.iter().map(|token| &text[token.start as usize..token.end as usize]);
        assert_eq!(texts.collect::<Vec<_>>().join("·"), expected);
    }

    #[test]
    fn comments_do_not_count() {
        check("c", "a /* b /* c */ d // e\nf \\\n g", "a·d·f·g");
        check("c", "é\u{a0}b\u{3000}\u{a0}(", "é·b·(");
        check("rust", "a /* b /* c */ d */ e", "a·e");
        check("lua", "a --[==[ ]] \n ]==] b -- c", "a·b");
        check("ruby", "a\n=begin\nit's\n=end\nb # c", "a·b");
        check("shell", "echo $# ${#a} b#c # d", "echo·$·#·$·{·#·a·}·b·#·c");
        check("php", "#[A] # b\n$c", "#·[·A·]·$c");
        check("sql", "a -- it's\n'b''c' /* d */", "a·'b''c'");
        check("css", "a-b{c:url(//d)}", "a-b·{·c·:·url·(·/·/·d·)·}");
    }

    #[test]
    fn apostrophes() {
        check("rust", "&'a T, 'b', '\\'', 'é', b'\"'", "&·'·a·T·,·'b'·,·'\\''·,·'é'·,·b'\"'");
        check("cpp", "1'000'0ff + 1.5e-3 - 0xe+1", "1'000'0ff·+·1.5e-3·-·0xe·+·1");
        check("c", "#error don't\nx = 'y';", "#·error·don·'·t·x·=·'y'·;");
        check("typescript", "<p>Don't</p>\n<b/>", "<·p·>·Don·'·t·<·/·p·>·<·b·/·>");
        check("shell", "echo it\\'s 'a\\' b", "echo·it·\\'·s·'a\\'·b");
    }

    #[test]
    fn raw_and_multi_line_strings() {
        check("rust", "r#\"a\"b\\\"# r#fn \"c\nd\"", "r#\"a\"b\\\"#·r·#·fn·\"c\nd\"");
        check("cpp", "R\"x(a)\"\n)x\" b", "R\"x(a)\"\n)x\"·b");
        check("csharp", "@\"a\\\"\"b\\\" c", "@\"a\\\"\"b\\\"·c");
        check("go", "`a\\` b", "`a\\`·b");
        check("python", "f'''a\n'b''' rb\"c\" d", "f'''a\n'b'''·rb\"c\"·d");
        check("java", "\"\"\"\n\"a\"\n\"\"\";", "\"\"\"\n\"a\"\n\"\"\"·;");
        check("swift", "#\"a\"b\"# \"c\\(d(\"e\"))f\"", "#\"a\"b\"#·\"c\\(·d·(·\"e\"·)·)f\"");
        check("lua", "[[a\n'b]] c[d[1]]", "[[a\n'b]]·c·[·d·[·1·]·]");
        check("sql", "$f$ it's $f$ $1", "$f$ it's $f$·$·1");
        check("ruby", "x = %w[a 'b [c]] % 2", "x·=·%w[a 'b [c]]·%·2");
    }

    #[test]
    fn heredocs() {
        check("shell", "cat <<-'E' | x\nit's\n\tE\ny", "cat·<<-'E'·|·x·it's\n\tE·y");
        check("shell", "$((1<<n))\ny", "$·(·(·1·<<n·)·)·y");
        check("ruby", "a <<~SQL\r\n #'\r\n SQL\r\nb << c", "a·<<~SQL· #'\r\n SQL·b·<<·c");
        check("php", "$a = <<<E\n\"\nE;\n$b", "$a·=·<<<E·\"\nE·;·$b");
    }

    #[test]
    fn regexes_and_templates() {
        check("javascript", "a = /[/'\"]\\//g; b / c / d", "a·=·/[/'\"]\\//g·;·b·/·c·/·d");
        check("javascript", "`a${ {b: `${c}`} }d`", "`a${·{·b·:·`${·c·}`·}·}d`");
        check("javascript", "<a>http://b</a>", "<·a·>·http·:·/·/·b·<·/·a·>");
        check("kotlin", "\"a${b(\"}\")}\" c", "\"a${·b·(·\"}\"·)·}\"·c");
    }

    #[test]
    fn what_is_never_closed_hides_nothing() {
        check("c", "/* a \"b\nc", "/·*·a·\"·b·c");
        let openers = b"/* ".repeat(200_000);
        assert_eq!(lex(&openers, languages::named("rust").unwrap()).tokens.len(), 400_000);
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn tokens_are_ordered_and_on_their_lines(
            text in vec(prop::sample::select(&b"\"'`\\/*#<$%{}()[]=-@rRE1. \n\r\xe9"[..]), 0..60),
        ) {
            for language in &languages::ALL {
                let mut end = 0;
                for token in lex(&text, language).tokens {
                    prop_assert!(end <= token.start && token.start < token.end);
                    end = token.end;
                    let line = |at: u32| 1 + count_newlines(&text[..at as usize]) as u32;
                    prop_assert_eq!((token.line, token.end_line), (line(token.start), line(end)));
                }
            }
        }
    }
}
