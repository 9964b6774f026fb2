//! strdb.toml. docs/settings.md describes each key; a released key keeps its meaning.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::Encoding;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::{AtPath, invalid};
use crate::text::languages::{Custom, Languages, LexerVersion};

/// The name of the settings file, which also marks a root.
pub const FILE_NAME: &str = "strdb.toml";

/// Offsets within a file are stored in 32 bits, and decoding may triple its size.
pub(crate) const LARGEST_FILE: u64 = 512 << 20;

/// The settings of one root.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    encoding: Option<String>,
    pub(crate) max_file_size: u64,
    pub(crate) max_index_size: Option<u64>,
    /// The most folders to watch; a tree with more is polled.
    pub max_watches: Option<usize>,
    /// How changes are noticed, unless that is left to config.toml or to strdb.
    pub freshness: Option<Freshness>,
    /// Seconds without a client after which a daemon that a client started exits; 0 for never.
    pub idle_timeout: u64,
    /// Seconds between checks of the whole tree; 0 for never.
    pub reconcile_interval: u64,
    languages: BTreeMap<String, Custom>,
    /// Made from the above, if there are any.
    #[serde(skip)]
    own_languages: Option<Arc<Languages>>,
    pub(crate) dupes: DupesSettings,
}

/// How a daemon notices changes.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Freshness {
    /// It lists the tree before each query.
    Listing,
    /// It goes by the system's events, even where some may be missing.
    Events,
}

/// The `[dupes]` table, or the flags that override it. `None` leaves the choice to the layer below.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
#[allow(missing_docs, reason = "each field is the flag of the same name")]
pub struct DupesSettings {
    pub min_tokens: Option<usize>,
    pub min_lines: Option<usize>,
    pub ignore_identifiers: Option<bool>,
    pub ignore_literals: Option<bool>,
    pub max_gap_lines: Option<usize>,
    pub generic: Option<bool>,
    pub ignore: Vec<String>,
    pub include: Vec<Noise>,
    pub threshold: Option<f64>,
    pub ignore_tests: Option<bool>,
    pub languages: Vec<String>,
    pub similar: Option<bool>,
    pub min_similarity: Option<f64>,
    pub against: Vec<PathBuf>,
}

/// What duplicate detection leaves out unless asked.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[cfg_attr(feature = "programs", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Noise {
    /// Import and include statements
    Imports,
    /// Files whose header says that a tool wrote them
    Generated,
    /// Minified JavaScript and CSS
    Minified,
    /// Tables of bare literals
    Tables,
    /// One short pattern, repeated
    Repetition,
    /// Other people's code, kept in this tree
    Vendored,
    /// Signatures, decorators and lists of fields, with no code
    Declarations,
    /// Short blocks of pieces that make no whole, such as some arms of a switch
    Fragments,
    /// Copies among example programs and the inputs of tests, which are meant to stand alone
    Examples,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            encoding: None,
            max_file_size: 64 << 20,
            max_index_size: None,
            max_watches: None,
            freshness: None,
            idle_timeout: 24 * 60 * 60,
            reconcile_interval: 60 * 60,
            languages: BTreeMap::new(),
            own_languages: None,
            dupes: DupesSettings::default(),
        }
    }
}

/// Reads a file of settings, which may have a byte-order mark; the defaults if there is none.
pub(crate) fn read_toml<T: Default + DeserializeOwned>(path: &Path) -> Result<T> {
    let bytes = match crate::text::decode::read_regular(path) {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(T::default());
        }
        other => other.at(path)?,
    };
    toml::from_str(&encoding_rs::UTF_8.decode(&bytes).0)
        .map_err(|error| invalid(format!("{}: {}", path.display(), error.to_string().trim())))
}

impl Settings {
    /// Reads the settings at `root`; the defaults if there are none.
    pub fn load(root: &Path) -> Result<Self> {
        let path = root.join(FILE_NAME);
        let mut settings: Self = read_toml(&path)?;
        settings.validate().map_err(|cause| invalid(format!("{}: {cause}", path.display())))?;
        Ok(settings)
    }

    /// The settings of a file that [`load`](Self::load) refuses, without its faulty parts; `None` if one of
    /// those may be the `encoding`, which decides what a search finds.
    pub fn salvage(root: &Path) -> Option<Self> {
        let bytes = crate::text::decode::read_regular(&root.join(FILE_NAME)).ok()?;
        let text = encoding_rs::UTF_8.decode(&bytes).0;
        let Ok(mut table) = text.parse::<toml::Table>() else {
            let sets_encoding = |line: &str| {
                line.trim_start_matches([' ', '\t', '"', '\'']).starts_with("encoding")
            };
            return (!text.lines().any(sets_encoding)).then(Self::default);
        };
        let of_table = |table: toml::Table| {
            let mut settings: Self = table.try_into().ok()?;
            settings.validate().ok().map(|()| settings)
        };
        table.retain(|key, value| {
            let names_one =
                value.as_str().is_some_and(|label| Encoding::for_label(label.as_bytes()).is_some());
            key == "encoding"
                || names_one
                || of_table([(key.to_owned(), value.clone())].into_iter().collect()).is_some()
        });
        of_table(table)
    }

    fn validate(&mut self) -> Result<(), String> {
        if let Some(label) = self.encoding.as_ref().filter(|_| self.encoding().is_none()) {
            return Err(format!("unknown encoding `{label}`; use a label such as windows-1252"));
        }
        if self.max_file_size > LARGEST_FILE {
            return Err(format!("max_file_size may be at most {LARGEST_FILE}"));
        }
        if !self.languages.is_empty() {
            self.own_languages =
                Some(Arc::new(Languages::with(&self.languages, LexerVersion::Current)?));
        }
        Ok(())
    }

    /// How to read files that are not UTF-8 and have no byte-order mark.
    pub(crate) fn encoding(&self) -> Option<&'static Encoding> {
        Encoding::for_label_no_replacement(self.encoding.as_ref()?.as_bytes())
    }

    pub(crate) fn languages(&self) -> &Languages {
        self.own_languages.as_deref().unwrap_or_else(|| Languages::built_in())
    }

    /// These settings, with the languages as an earlier release read them.
    pub(crate) fn with_lexer(&self, version: LexerVersion) -> Result<Self> {
        let languages = Languages::with(&self.languages, version).map_err(invalid)?;
        Ok(Self { own_languages: Some(Arc::new(languages)), ..self.clone() })
    }

    /// The names of the languages that this root knows.
    pub fn language_names(&self) -> Vec<&str> {
        self.languages().names()
    }

    /// Changes whenever a setting changes what is stored for a file.
    pub(crate) fn analysis_key(&self) -> u64 {
        let (mut mappings, mut definitions) = (BTreeMap::new(), Vec::new());
        for (key, entry) in &self.languages {
            match entry {
                Custom::Mapping(name) => drop(mappings.insert(key, name)),
                Custom::Definition(row) => crate::codec::encode_into(&mut definitions, &(key, row)),
            }
        }
        // Without definitions this is the first release's key, so its indexes are recognised.
        let parts = (self.encoding().map(Encoding::name), self.max_file_size, mappings);
        xxhash_rust::xxh3::xxh3_64(&[crate::codec::encode(&parts), definitions].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Settings> {
        let root = tempfile::tempdir().unwrap();
        std::fs::write(root.path().join(FILE_NAME), text).unwrap();
        Settings::load(root.path())
    }

    #[test]
    fn a_mistake_is_named() {
        for (text, named) in [
            ("colour = 1", "colour"),
            ("[dupes]\nmin_token = 3", "min_token"),
            ("[dupes]\ninclude = ['all']", "all"),
            ("encoding = 'klingon'", "klingon"),
            ("[languages]\nx = 'klingon'", "klingon"),
            ("[languages.mine]\nlike = 'klingon'", "klingon"),
            ("[languages.mine]\ncomments = []", "comments"),
            ("[languages.mine]\nblock_comments = ['/*']", "what closes it"),
            ("[languages.mine]\nstrings = ['']", "nothing to open"),
            ("max_file_size = 9000000000", "max_file_size"),
        ] {
            assert!(parse(text).unwrap_err().to_string().contains(named), "{text}");
        }
    }

    #[test]
    fn extensions_can_be_mapped() {
        let settings =
            parse("[languages]\ninc = 'php'\nRakefile = 'ruby'\n'build.cfg' = 'bash'").unwrap();
        let name = |path: &str| {
            settings.languages().of_file(path.as_bytes(), b"").map(|own| &own.name[..])
        };
        assert_eq!(
            ["a/b.inc", "Rakefile", "Build.cfg", "c"].map(name),
            [Some("php"), Some("ruby"), Some("shell"), None]
        );
    }
}
