//! A language as it is written down, in table.toml or in strdb.toml. docs/languages.md describes each
//! key. Lists of words are strings with spaces between the words.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::roles::RoleLists;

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

    // A project's rows are hashed into the key of its index. Leaving these out where they are not set keeps
    // the keys that earlier releases gave.
    /// These are added to the inherited ones, and so are the rules and the heads.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub roles: Option<RoleLists>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blocks: Option<Blocks>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rules: Option<BTreeMap<String, String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub heads: Option<Vec<HeadRow>>,
}

/// How a definition ends.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Blocks {
    /// With the brace that closes its body; or if it has none, with its statement.
    #[default]
    Braces,
    /// Where the indentation comes back.
    Indentation,
    /// Like `Indentation`, and with a closer such as `end` that stands there.
    End,
    /// With the bracket that it begins with, as in Lisp.
    Brackets,
}

/// One way in which a definition begins. It has a pattern under exactly one of the first seven keys.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct HeadRow {
    pub function: Option<String>,
    pub r#type: Option<String>,
    pub constant: Option<String>,
    pub r#macro: Option<String>,
    pub block: Option<String>,
    pub field: Option<String>,
    pub label: Option<String>,
    /// The scopes where it may stand.
    pub r#in: Option<String>,
    /// The scope of its body.
    pub opens: Option<String>,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum HeadKind {
    Function,
    Type,
    Constant,
    Macro,
    Block,
    /// A member that holds no code, however many lines it has. It is not listed.
    Field,
    /// Words to pass over, such as `public:`. A statement begins after them.
    Label,
}

impl HeadRow {
    pub(super) fn pattern(&self) -> Result<(HeadKind, &str), String> {
        let keys = [
            (HeadKind::Function, &self.function),
            (HeadKind::Type, &self.r#type),
            (HeadKind::Constant, &self.constant),
            (HeadKind::Macro, &self.r#macro),
            (HeadKind::Block, &self.block),
            (HeadKind::Field, &self.field),
            (HeadKind::Label, &self.label),
        ];
        let mut given =
            keys.into_iter().filter_map(|(kind, pattern)| Some((kind, pattern.as_deref()?)));
        given.next().filter(|_| given.next().is_none()).ok_or_else(|| {
            "a head needs exactly one of function, type, constant, macro, block, field and label".into()
        })
    }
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
    /// Where keywords are caseless, names are too, unless the language has this.
    CasedNames,
    /// Columns 1 to 6 may hold a line's number, and 73 to 80 a tag, as on a punched card.
    FixedColumns,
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
            roles: joined(self.roles, base.roles, |own, (role, words)| {
                own.entry(role).or_default().push_str(&format!(" {words}"))
            }),
            blocks: self.blocks.or(base.blocks),
            rules: joined(self.rules, base.rules, |own, (name, rule)| {
                _ = own.entry(name).or_insert(rule)
            }),
            heads: joined(self.heads, base.heads, Vec::push),
            ..self
        }
    }
}

/// `own`, with each inherited item added to it.
fn joined<T: IntoIterator>(
    own: Option<T>,
    inherited: Option<T>,
    add: impl Fn(&mut T, T::Item),
) -> Option<T> {
    let Some(mut own) = own else { return inherited };
    inherited.into_iter().flatten().for_each(|item| add(&mut own, item));
    Some(own)
}
