//! The languages, which are rows of table.toml or of a project's strdb.toml, and which one a file is in.

mod grammar;
mod patterns;
mod program;
mod roles;
mod row;
mod syntax;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use bstr::ByteSlice;
use foldhash::HashMap;

pub(crate) use grammar::{Grammar, Head, Scope};
pub(crate) use patterns::{Capture, Step, Test};
pub(crate) use program::Program;
pub(crate) use roles::{Role, RoleTable, Roles};
pub(crate) use row::{Blocks, Feature, HeadKind, Region, Row};
pub(super) use syntax::tables::{Class, OPERATOR_GOES_ON, PlainTables, Tables, WORD_GOES_ON};
pub(crate) use syntax::{Comment, Language, LexerVersion, Place, Quote};

use crate::paths;

/// The language of any text that has no other.
const GENERIC: &str = "generic";
/// The row whose roles every language has.
const COMMON: &str = "_common";
/// How much of a file can tell its language.
pub(crate) const HEAD_BYTES: usize = 8 << 10;

/// A set of languages, with what selects each. The keys of the maps are in lower case.
#[derive(Debug, Default)]
pub(crate) struct Languages {
    common_roles: Arc<roles::RoleLists>,
    all: Vec<Language>,
    by_name: HashMap<String, usize>,
    by_file_name: HashMap<String, usize>,
    /// Several languages may claim one extension, and are told apart by their signs.
    by_extension: HashMap<String, Vec<usize>>,
    by_interpreter: HashMap<String, usize>,
    pub version: LexerVersion,
}

/// An entry of `[languages]` in strdb.toml.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Custom {
    /// The key is an extension or a file's name, and this is its language.
    Mapping(String),
    /// The key is the name of this language.
    Definition(Box<Row>),
}

impl Languages {
    pub fn built_in() -> &'static Self {
        static BUILT_IN: LazyLock<Languages> =
            LazyLock::new(|| Languages::of_table(LexerVersion::Current));
        &BUILT_IN
    }

    /// The built-in languages and a project's own, which win.
    pub fn with(custom: &BTreeMap<String, Custom>, version: LexerVersion) -> Result<Self, String> {
        if version == LexerVersion::First {
            return Ok(Self::of_first_release(custom));
        }
        let mut languages = Self::of_table(version);
        let mut waiting: Vec<(&String, &Row)> = Vec::new();
        for (name, entry) in custom {
            if let Custom::Definition(row) = entry {
                waiting.push((name, row));
            }
        }
        while !waiting.is_empty() {
            // One may be like another that comes later in the alphabet.
            let is_ready = |(own, row): &(&String, &Row)| {
                !waiting.iter().any(|(name, _)| name != own && row.like.as_ref() == Some(name))
            };
            let (name, row) = waiting.remove(waiting.iter().position(is_ready).unwrap_or(0));
            languages
                .add(name, row.clone(), true)
                .and_then(|added| Grammar::new(&added.row))
                .map_err(|cause| format!("the language `{name}`: {cause}"))?;
        }
        for own in &languages.all {
            let mut named =
                own.host.iter().chain(own.regions.iter().flat_map(|region| &region.language));
            named.try_for_each(|name| languages.position(name).map(drop))?;
        }
        for (key, entry) in custom {
            if let Custom::Mapping(name) = entry {
                languages.map(key, Some(languages.position(name)?));
            }
        }
        Ok(languages)
    }

    /// The languages of the first release, with those of a project's mappings that it could have had.
    fn of_first_release(custom: &BTreeMap<String, Custom>) -> Self {
        let mut languages = Self::of_table(LexerVersion::First);
        for (key, entry) in custom {
            // It took no key that has a dot in it.
            if let (Custom::Mapping(name), false) =
                (entry, key.trim_start_matches('.').contains('.'))
            {
                languages.map(key, languages.by_name.get(name).copied());
            }
        }
        languages
    }

    fn of_table(version: LexerVersion) -> Self {
        let mut languages = Self { version, ..Self::default() };
        let table = match version {
            LexerVersion::First => include_str!("first_release.toml"),
            _ => include_str!("table.toml"),
        };
        let rows: BTreeMap<toml::Spanned<String>, Row> =
            toml::from_str(table).expect("the table is valid");
        let mut earlier: BTreeMap<String, Row> = match version {
            LexerVersion::Current => BTreeMap::new(),
            _ => toml::from_str(include_str!("second_release.toml")).expect("the table is valid"),
        };
        let common = earlier.get(COMMON).or(rows.get(COMMON));
        languages.common_roles =
            common.and_then(|row| row.roles.clone()).unwrap_or_default().into();
        let mut rows = Vec::from_iter(rows);
        rows.sort_by_key(|(name, _)| name.span().start);
        for (name, mut row) in rows {
            if let Some(then) =
                earlier.remove(name.get_ref()).filter(|_| version == LexerVersion::Second)
            {
                (row.functions, row.types) =
                    (then.functions.or(row.functions), then.types.or(row.types));
            }
            languages.add(name.get_ref(), row, false).expect("the table is valid");
        }
        languages
    }

    fn add(&mut self, name: &str, mut row: Row, wins: bool) -> Result<&Language, String> {
        if let Some(base) = &row.like {
            let base = &self.named(base)?.row;
            row = row.inheriting(base);
        }
        let at = self.all.len();
        let mut language = Language::new(name, &row)?;
        (language.version, language.common_roles) = (self.version, self.common_roles.clone());
        self.all.push(language);
        let words = |list: &str| list.split_whitespace().map(str::to_lowercase).collect::<Vec<_>>();
        self.by_name.extend(
            words(&row.aliases).into_iter().chain([name.to_lowercase()]).map(|name| (name, at)),
        );
        self.by_file_name.extend(words(&row.names).into_iter().map(|name| (name, at)));
        self.by_interpreter.extend(words(&row.interpreters).into_iter().map(|name| (name, at)));
        for extension in words(&row.extensions) {
            let claims =
                self.by_extension.entry(extension.trim_start_matches('.').into()).or_default();
            claims.retain(|_| !wins);
            claims.push(at);
        }
        Ok(&self.all[at])
    }

    fn map(&mut self, key: &str, language: Option<usize>) {
        let key = key.to_lowercase();
        self.by_extension.insert(key.trim_start_matches('.').into(), Vec::from_iter(language));
        self.by_file_name.extend(language.map(|language| (key, language)));
    }

    fn position(&self, name: &str) -> Result<usize, String> {
        let found = self.by_name.get(&name.to_lowercase()).copied();
        found.ok_or_else(|| format!("unknown language `{name}`"))
    }

    /// By its name or an alias, in any case.
    pub fn named(&self, name: &str) -> Result<&Language, String> {
        self.position(name).map(|at| &self.all[at])
    }

    pub fn generic(&self) -> &Language {
        &self.all[self.by_name[GENERIC]]
    }

    /// The names that a user can give, in order.
    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<_> = self
            .all
            .iter()
            .map(|own| &own.name[..])
            .filter(|name| !name.starts_with('_'))
            .collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// Whether only its text can say what language the file at `path` is in.
    pub fn needs_text(&self, path: &[u8]) -> bool {
        match self.claims(path) {
            [] => self.version > LexerVersion::First && !paths::split(path).1.contains(&b'.'),
            claims => claims.len() > 1,
        }
    }

    /// The language of the file at `path`, whose text begins with `head`. That may be empty unless
    /// the path [needs it](Self::needs_text).
    pub fn of_file(&self, path: &[u8], head: &[u8]) -> Option<&Language> {
        let head = &head[..head.len().min(HEAD_BYTES)];
        let claims = self.claims(path);
        let signs = |at: &&usize| &self.all[**at].row.signs;
        let by_sign = claims.iter().find(|at| signs(at).iter().any(|sign| head.contains_str(sign)));
        let by_name =
            by_sign.or_else(|| claims.iter().find(|at| signs(at).is_empty())).or(claims.first());
        let by_shebang =
            || self.by_interpreter.get(&interpreter(head)?).filter(|_| self.needs_text(path));
        let language = by_name.or_else(by_shebang).map(|&at| &self.all[at])?;
        // Qt's translations are named .ts, and many an IDE's settings .m, .res or .cls.
        let is_xml = head.starts_with(b"<?xml") && self.version == LexerVersion::Current;
        let is_plain_code = !language.is_data && language.regions.is_empty();
        Some(if is_xml && is_plain_code { &self.all[self.by_name["xml"]] } else { language })
    }

    /// By the whole name, by the longest extension, or by a name such as `Dockerfile.*`.
    fn claims(&self, path: &[u8]) -> &[usize] {
        let name = paths::split(path).1.to_str_lossy().to_lowercase();
        let whole = |name: &str| self.by_file_name.get(name).map(std::slice::from_ref);
        let mut extensions = name.match_indices('.').map(|(dot, _)| &name[dot + 1..]);
        let by_extension =
            || extensions.find_map(|extension| self.by_extension.get(extension)).map(Vec::as_slice);
        let by_stem = || whole(&format!("{}.*", name.split_once('.')?.0));
        whole(&name).or_else(by_extension).or_else(by_stem).unwrap_or_default()
    }
}

/// The program that a first line such as `#!/usr/bin/env -S python3.12 -u` names, without its version.
fn interpreter(head: &[u8]) -> Option<String> {
    let line = head.strip_prefix(b"#!")?.lines().next()?.to_str().ok()?;
    let programs =
        line.split_whitespace().filter(|word| !word.starts_with('-') && !word.contains('='));
    let program =
        programs.filter_map(|word| word.rsplit('/').next()).find(|&name| name != "env")?;
    let is_version = |c: char| c.is_ascii_digit() || c == '.' || c == '-';
    Some(
        if program == "perl6" { program } else { program.trim_end_matches(is_version) }
            .to_lowercase(),
    )
}

impl<'de> serde::Deserialize<'de> for Custom {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(name) => Ok(Self::Mapping(name)),
            row => row.try_into().map(Self::Definition).map_err(serde::de::Error::custom),
        }
    }
}
