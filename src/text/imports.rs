//! Finds import and include statements, which files share without anyone having copied logic.

use std::ops::Range;

use super::languages::{Feature, Language, LexerVersion};
use super::lexer::{Kind, Token};

/// A statement this long is not taken for an import, which keeps the search linear.
const MAX_TOKENS: usize = 2000;

/// `regions` are the bytes that are in each language.
pub(super) fn remove(tokens: &mut Vec<Token>, text: &[u8], regions: &[(Range<usize>, &Language)]) {
    // The tokens between imports move as one.
    let (mut kept, mut unmoved, mut at) = (0, 0, 0);
    for (bytes, language) in regions.iter().filter(|(_, language)| !language.imports.is_empty()) {
        let openers: Vec<_> = language.imports.split_whitespace().map(str::as_bytes).collect();
        // Most lines are ruled out by their first byte.
        let mut may_open = [false; 256];
        let has_require = openers.contains(&&b"require"[..]);
        let leaders =
            if has_require { "pub global const let local var export module" } else { "pub global" };
        let firsts = openers.iter().copied().chain(leaders.split(' ').map(str::as_bytes));
        firsts.for_each(|word| may_open[usize::from(word[0])] = true);
        let [start, end] = [bytes.start, bytes.end]
            .map(|byte| at + tokens[at..].partition_point(|token| (token.start as usize) < byte));
        let mut line = 0;
        at = start;
        loop {
            let mut before = line;
            let may_be = |token: &Token| {
                let is_first = token.line > std::mem::replace(&mut before, token.end_line);
                is_first & may_open[usize::from(text[token.start as usize])]
            };
            let Some(skipped) = tokens[at..end].iter().position(may_be) else { break };
            at += skipped;
            line = if skipped > 0 { tokens[at - 1].end_line } else { line };
            let token = tokens[at];
            let statement =
                Statement { tokens: &tokens[at..end], text, language, openers: &openers };
            let is_code = token.kind != Kind::Text || language.has(Feature::FixedNames);
            match is_code.then(|| statement.import_length()).flatten() {
                Some(length) => {
                    tokens.copy_within(unmoved..at, kept);
                    (kept, unmoved, at) = (kept + at - unmoved, at + length, at + length);
                }
                None => (at, line) = (at + 1, token.end_line),
            }
        }
    }
    tokens.drain(kept..unmoved);
}

/// The tokens from the start of a line on.
struct Statement<'a> {
    tokens: &'a [Token],
    text: &'a [u8],
    language: &'a Language,
    openers: &'a [&'a [u8]],
}

impl Statement<'_> {
    fn word(&self, at: usize) -> &[u8] {
        self.tokens.get(at).map_or(&[], |token| token.text(self.text))
    }

    fn import_length(&self) -> Option<usize> {
        let is_literal = |at: usize| self.tokens.get(at).is_some_and(|t| t.kind == Kind::Literal);
        let has = |opener: &[u8]| self.openers.contains(&opener);
        let start = match (self.word(0), self.word(1)) {
            ([mark @ (b'#' | b'@')], word) => {
                let opens = |opener: &&[u8]| opener.split_first() == Some((mark, word));
                return self.openers.iter().any(opens).then(|| self.length())?;
            }
            (b"const" | b"let" | b"var" | b"local", _) if has(b"require") => {
                let equals = (2..40).find(|&at| matches!(self.word(at), b"=" | b";"))?;
                return (self.word(equals + 1) == b"require").then(|| self.length())?;
            }
            (b"export", b"*" | b"{" | b"type") if has(b"require") => {
                let length = self.length()?;
                let is_source = |at| self.word(at) == b"from" && is_literal(at + 1);
                return (length.saturating_sub(3)..length).any(is_source).then_some(length);
            }
            (b"exports" | b"module", b".") if has(b"require") => return self.re_export_length(),
            (b"pub", b"(") => 4,
            (b"pub" | b"global", _) => 1,
            _ => 0,
        };
        let (opener, next) = (self.word(start), self.word(start + 1));
        if !has(opener) {
            return None;
        }
        // The same words also name variables and open other statements.
        let is_import = match next {
            b"(" => self.language.name == "go" || opener.starts_with(b"require"),
            b"{" | b"*" | b"::" | b"\\" | b"$" | b"/" => true,
            b"." | b".." | b"..." => matches!(opener, b"from" | b"source"),
            _ => self.tokens.get(start + 1)?.kind != Kind::Punctuation,
        };
        let length = is_import.then(|| self.length())??;
        let holds = |word: &[u8]| (0..length).any(|at| self.word(at) == word);
        match opener {
            b"from" => holds(b"import"),
            b"using" => !holds(b"(") && next != b"var",
            b"namespace" | b"package" => !holds(b"{"),
            _ => true,
        }
        .then_some(length)
    }

    /// CommonJS passes a module on by assigning it, alone or in an object.
    fn re_export_length(&self) -> Option<usize> {
        let length = self.length().filter(|_| self.language.version == LexerVersion::Current)?;
        let mut calls = (1..length).filter(|&at| self.word(at) == b"(").peekable();
        let is_require = |at: usize| self.word(at - 1) == b"require";
        (calls.peek().is_some() && calls.all(is_require)).then_some(length)
    }

    /// How many tokens the statement has: through its `;`, or to where a line ends with every
    /// bracket closed.
    fn length(&self) -> Option<usize> {
        let mut depth = 0;
        for (at, token) in self.tokens.iter().enumerate().take(MAX_TOKENS) {
            let word = token.text(self.text);
            match word {
                b"(" | b"[" | b"{" => depth += 1,
                b")" | b"]" | b"}" => depth -= 1,
                _ => {}
            }
            let ends_line = self.tokens.get(at + 1).is_none_or(|next| next.line > token.end_line);
            let goes_on = word == b"," || self.language.has(Feature::SemicolonImports);
            if depth <= 0 && (word == b";" || (ends_line && !goes_on)) {
                return (depth == 0).then_some(at + 1);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::{languages::Languages, lexer};

    #[test]
    fn imports_go_and_their_lookalikes_stay() {
        for (language, imports, code) in [
            ("c", "#include <a/b.h>\n# include \"c.h\"\n", "# define A 1"),
            ("rust", "use a::{b,\n c};\npub(crate) use\n d;\n", "pub fn f ( ) { }"),
            ("go", "package a\nimport (\n\"b\"\n c \"d\"\n)\n", "func f ( )"),
            ("python", "import a, b\nfrom . import (c,\n d)\n", "from_ = 1"),
            ("java", "package a.b; import static c.*;\n", "class A { }"),
            ("csharp", "using A.B;\nglobal using C = D;\n", "using var a = b ;"),
            ("javascript", "import {a,\nb} from 'c'\nexport * from 'd';\n", "import ( 'e' )"),
            ("javascript", "const { a } = require('b');\n", "export { a } ;"),
            ("javascript", "exports.a = require('a').b;\n", "exports . c = d ( require ( 'e' ) )"),
            ("javascript", "module.exports = {\na: require('a'),\n};\n", "module . exports = b"),
            ("ruby", "require 'a'\nrequire_relative \"b\"\n", "require = 1"),
            ("php", "namespace A\\B;\nuse C\\{D, E};\n", "echo $a ;"),
            ("lua", "local a = require('b')\n", "local c = d"),
            ("shell", "source ./a.sh\n", "source = b"),
            ("css", "@import url(a.css);\n", "@ media print"),
        ] {
            let (text, languages) = (format!("{imports}{code}"), Languages::built_in());
            let lexer::Lexed { mut tokens, regions, .. } =
                lexer::lex(text.as_bytes(), (languages, languages.named(language).unwrap()));
            remove(&mut tokens, text.as_bytes(), &regions);
            let left: Vec<_> = tokens.iter().map(|token| token.text(text.as_bytes())).collect();
            assert_eq!(String::from_utf8(left.join(&b' ')).unwrap(), code);
        }
    }
}
