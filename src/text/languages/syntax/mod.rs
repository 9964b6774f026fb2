//! A language in the form in which the lexer uses it.

pub(super) mod tables;

use std::sync::{Arc, OnceLock};

use super::grammar::Grammar;
use super::roles::{Role, RoleLists, RoleTable, each_word};
use super::row::{Feature, Region, Row};
use tables::Tables;

/// Whose way of reading code to follow, mistakes and all. A baseline holds hashes of tokens, and only the
/// groups that its release could see, so it is judged by the version that wrote it.
#[derive(Clone, Copy, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) enum LexerVersion {
    /// That of the baselines of version 1.
    First = 1,
    /// That of the baselines of version 2 that name no lexer.
    Second = 2,
    #[default]
    Current = 3,
}

#[derive(Debug, Default)]
pub(crate) struct Language {
    pub name: String,
    /// Prose or data, which is compared only on request.
    pub is_data: bool,
    pub version: LexerVersion,
    pub comments: Vec<Comment>,
    /// A longer opener comes first.
    pub quotes: Vec<Quote>,
    features: u64,
    /// The words that open an import statement.
    pub imports: String,
    /// The words that are not names, and so may not be renamed.
    pub keywords: String,
    /// The language of what is outside the regions, if that is not this one.
    pub host: Option<String>,
    pub regions: Vec<Region>,
    /// As it was written down, with all that it inherits.
    pub row: Row,
    /// The roles that every language starts from.
    pub(super) common_roles: Arc<RoleLists>,
    // These are made when they are first needed, since a run meets few of the languages.
    pub(in crate::text) tables: OnceLock<Tables>,
    roles: OnceLock<RoleTable>,
    grammar: OnceLock<Grammar>,
}

#[derive(Debug)]
pub(crate) struct Comment {
    pub open: String,
    /// Without one it ends with its line.
    pub close: Option<String>,
    pub place: Place,
}

/// Where a comment can open. In any place but `Anywhere`, its opener may be in either case.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Place {
    Anywhere,
    /// After nothing on its line but white space, or the digits of a line number.
    FirstOnLine,
    FirstColumn,
}

/// One way to write a string.
#[derive(Clone, Debug)]
pub(crate) struct Quote {
    pub open: String,
    pub close: String,
    /// What quotes the next byte.
    pub escape: Option<u8>,
    pub multi_line: bool,
    /// What opens code inside the string. The last byte of each is a bracket, whose partner ends it.
    pub interpolations: Vec<String>,
}

impl Language {
    pub(in crate::text) fn new(name: &str, row: &Row) -> Result<Self, String> {
        let mut comments = Vec::new();
        for spelled in row.block_comments.iter().flatten() {
            let (open, close) = spelled
                .split_once(' ')
                .ok_or_else(|| format!("`{spelled}` needs a space and what closes it"))?;
            comments.push(Comment::new(open, Some(close)));
        }
        comments.extend(row.line_comments.iter().flatten().map(|open| Comment::new(open, None)));

        let mut quotes = Vec::new();
        let escape = u8::try_from(row.escape.unwrap_or('\\')).ok();
        let kinds = [
            (&row.strings, escape, false),
            (&row.plain_strings, None, false),
            (&row.long_strings, escape, true),
            (&row.raw_strings, None, true),
        ];
        for (list, escape, multi_line) in kinds {
            for spelled in list.iter().flatten() {
                let (open, close) = spelled.split_once(' ').unwrap_or((spelled, spelled));
                let inside = row
                    .interpolation
                    .iter()
                    .flatten()
                    .filter_map(|own| own.strip_prefix(open)?.strip_prefix(' '));
                let interpolations = inside.map(str::to_owned).collect();
                quotes.push(Quote {
                    open: open.into(),
                    close: close.into(),
                    escape,
                    multi_line,
                    interpolations,
                });
            }
        }
        quotes.sort_by_key(|quote| std::cmp::Reverse(quote.open.len()));

        let regions = row.regions.clone().unwrap_or_default();
        let marks =
            comments.iter().flat_map(|comment| [&comment.open].into_iter().chain(&comment.close));
        let marks = marks.chain(quotes.iter().flat_map(|quote| [&quote.open, &quote.close]));
        if marks
            .chain(regions.iter().flat_map(|region| [&region.open, &region.close]))
            .any(String::is_empty)
        {
            return Err("a comment, string or region has nothing to open or close it".into());
        } else if let Some(code) = quotes
            .iter()
            .flat_map(|quote| &quote.interpolations)
            .find(|code| !code.ends_with(['(', '{']))
        {
            return Err(format!("the interpolation `{code}` must end in ( or {{"));
        }
        Ok(Self {
            name: name.into(),
            is_data: row.is_data.unwrap_or(false),
            features: row
                .features
                .iter()
                .flatten()
                .fold(0, |all, &feature| all | 1 << feature as u32),
            imports: row.imports.clone().unwrap_or_default(),
            keywords: row.keywords.clone(),
            row: row.clone(),
            host: row.host.clone(),
            comments,
            quotes,
            regions,
            ..Self::default()
        })
    }

    /// With no comments and no strings: the inside of a long string.
    pub(in crate::text) fn plain() -> &'static Self {
        static PLAIN: OnceLock<Language> = OnceLock::new();
        PLAIN.get_or_init(|| Self { features: 1 << Feature::FixedNames as u32, ..Self::default() })
    }

    pub fn roles(&self) -> &RoleTable {
        self.roles.get_or_init(|| {
            let is_current = self.version == LexerVersion::Current;
            let applies = |&(role, word): &(_, &str)| {
                !is_current
                    || matches!(role, Role::Visibility | Role::Receiver | Role::Refusal)
                    || !word.contains(char::is_alphabetic)
                    || self.keywords.split_whitespace().any(|keyword| keyword == word)
            };
            let own = self.row.roles.iter().filter(|_| is_current).flat_map(each_word);
            let ignores_case = is_current && self.has(Feature::CaselessKeywords);
            RoleTable::new(each_word(&self.common_roles).filter(applies).chain(own), ignores_case)
        })
    }

    pub fn grammar(&self) -> &Grammar {
        self.grammar
            .get_or_init(|| Grammar::new(&self.row).expect("a row is checked before it is used"))
    }

    /// Whether its row describes any definition.
    pub fn has_definitions(&self) -> bool {
        let is_given =
            |words: &Option<String>| words.as_ref().is_some_and(|words| !words.is_empty());
        let has_heads = self.row.heads.is_some() && self.version == LexerVersion::Current;
        has_heads || is_given(&self.row.functions) || self.has(Feature::BareFunctions)
    }

    #[inline]
    pub fn has(&self, feature: Feature) -> bool {
        self.features >> feature as u32 & 1 == 1
    }
}

impl Comment {
    fn new(open: &str, close: Option<&str>) -> Self {
        let (place, open) = match (open.strip_prefix("^^"), open.strip_prefix('^')) {
            (Some(open), _) => (Place::FirstColumn, open),
            (_, Some(open)) => (Place::FirstOnLine, open),
            _ => (Place::Anywhere, open),
        };
        Self { open: open.into(), close: close.map(str::to_owned), place }
    }
}
