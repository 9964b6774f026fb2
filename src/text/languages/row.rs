//! A language as it is written down, in table.toml or in strdb.toml. docs/languages.md describes each
//! key. Lists of words are strings with spaces between the words.

use serde::{Deserialize, Serialize};

/// A key that is `None` is taken from the row that this one is `like`.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Row {
    pub like: Option<String>,

    // Which files it is for. These are never inherited.
    pub aliases: String,
    pub extensions: String,
    pub names: String,
    pub interpreters: String,
    pub signs: Vec<String>,

    pub line_comments: Option<Vec<String>>,
    pub block_comments: Option<Vec<String>>,
    pub strings: Option<Vec<String>>,
    pub plain_strings: Option<Vec<String>>,
    pub long_strings: Option<Vec<String>>,
    pub raw_strings: Option<Vec<String>>,
    pub interpolation: Option<Vec<String>>,
    /// What quotes the next character in a string that has escapes. It is usually a backslash.
    pub escape: Option<char>,
    pub features: Option<Vec<Feature>>,
    pub imports: Option<String>,
    /// These are added to the inherited ones.
    pub keywords: String,
    pub functions: Option<String>,
    pub types: Option<String>,
    pub host: Option<String>,
    pub regions: Option<Vec<Region>>,
    pub is_data: Option<bool>,
}

/// A part of a file that is in another language than what is around it.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Region {
    pub open: String,
    pub close: String,
    /// Without one, it is the row's own.
    pub language: Option<String>,
    pub is_comment: bool,
    /// `open` begins a tag, whose `lang` may name the language, and the region begins after that tag.
    pub is_tag: bool,
    /// It opens only at the start of the file.
    pub is_first: bool,
    /// `close` does not count in a string, nor between braces that the region opened.
    pub by_token: bool,
}

/// Syntax that a row of the table cannot spell out.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Feature {
    NestedComments,
    /// `'a` is a lifetime or a symbol, and only `'a'` a character.
    ShortCharacters,
    /// `r#"…"#`
    RustRawStrings,
    /// `#"…"#`
    SwiftRawStrings,
    /// `R"tag(…)tag"`
    CppRawStrings,
    /// `[==[…]==]`, as a string or after `--` as a comment.
    LongBrackets,
    /// `$tag$…$tag$`
    DollarQuotes,
    /// `%w[…]` and `=begin` comments.
    RubyLiterals,
    Heredocs,
    RegexLiterals,
    /// `1'000`
    DigitQuotes,
    /// `#` opens a comment only at the start of a word, and `\` quotes the next byte.
    ShellWords,
    /// `#[` opens an attribute and not a comment.
    HashAttributes,
    /// `-` is part of a name.
    DashedNames,
    /// `$` is part of a name.
    DollarNames,
    CaselessKeywords,
    /// An import runs to its `;`, however many lines that takes.
    SemicolonImports,
    /// A file of very long lines is taken to be minified.
    Minifiable,
    /// `<p>text</p>` is an expression, in whose text nothing is a comment or a string.
    Jsx,
    /// A string that stands alone is a comment.
    Docstrings,
    /// `puts /x/` passes a literal and does not divide.
    LiteralArguments,
    /// `q{…}`, `qw(…)` and `m{…}`
    PerlLiterals,
    /// Some dialects escape a quote with a backslash, and others do not.
    EitherEscapes,
    /// A comment opens only at the start of a word.
    CommentsAfterSpace,
    /// `#\;` and `?"` are characters.
    LispCharacters,
    /// `$"` is a character.
    DollarCharacters,
    /// `'` after a value is an operator, or an apostrophe.
    Transposes,
    /// A quote opens a string only after `=`.
    AttributeStrings,
    /// No word is a name that could be changed: a CSS property, a tag, a word of prose.
    FixedNames,
    /// A function is `name(…) {`, with no keyword before it.
    BareFunctions,
    /// A file with none of the language's regions is code throughout.
    CodeWithoutMarks,
    /// The code is in the cells of a Jupyter notebook.
    Notebook,
}

impl Row {
    /// With whatever it leaves unsaid taken from `base`.
    pub(super) fn inheriting(self, base: &Self) -> Self {
        let base = base.clone();
        Self {
            line_comments: self.line_comments.or(base.line_comments),
            block_comments: self.block_comments.or(base.block_comments),
            strings: self.strings.or(base.strings),
            plain_strings: self.plain_strings.or(base.plain_strings),
            long_strings: self.long_strings.or(base.long_strings),
            raw_strings: self.raw_strings.or(base.raw_strings),
            interpolation: self.interpolation.or(base.interpolation),
            escape: self.escape.or(base.escape),
            features: self.features.or(base.features),
            imports: self.imports.or(base.imports),
            keywords: format!("{} {}", base.keywords, self.keywords),
            functions: self.functions.or(base.functions),
            types: self.types.or(base.types),
            host: self.host.or(base.host),
            regions: self.regions.or(base.regions),
            is_data: self.is_data.or(base.is_data),
            ..self
        }
    }
}
