//! What a caller may ask of duplicate detection, and the values that one run settles on.

use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::invalid;
use crate::paths::{as_path, normal};
use crate::settings::{DupesSettings, Noise};
use crate::text::tokens::Abstraction;

const MOST_GAP_LINES: usize = 50;
/// Code that has only its shape in common with other code scores about 75.
pub(super) const USUAL_SIMILARITY: f64 = 80.0;
const LEAST_SIMILARITY: f64 = 50.0;
const MOST_MIN_TOKENS: usize = 1_000_000;

/// Which duplicates to find. What is not set here comes from strdb.toml, or else the defaults.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct DuplicatesQuery {
    pub(crate) settings: DupesSettings,
    /// Within the root.
    pub(crate) paths: Vec<Vec<u8>>,
    pub(crate) involving: Option<(Vec<u8>, Option<u32>)>,
    #[serde(skip)]
    pub(crate) like: Option<Like>,
    #[serde(default)]
    pub(crate) across: bool,
    /// If an editor asks: the other folders of its workspace, which are references too.
    #[serde(skip)]
    pub(crate) other_folders: Option<Vec<PathBuf>>,
}

/// A text to look for in the project.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Like {
    /// What reports call it.
    pub name: Vec<u8>,
    /// Not yet decoded.
    pub text: Vec<u8>,
    /// Unless its name tells. If neither does, it is the project's most common one.
    pub language: Option<String>,
    /// The file within the root that it was read from, which is no copy of it.
    pub own_path: Option<Vec<u8>>,
    /// The fewest tokens and lines in a block, if the text is too short for the usual ones.
    pub least_if_short: Option<(usize, usize)>,
}

impl Like {
    /// Keeps only the groups of `query` that join this text to the project.
    pub fn narrow(self, query: DuplicatesQuery) -> DuplicatesQuery {
        DuplicatesQuery { like: Some(self), ..query }
    }
}

impl DuplicatesQuery {
    /// Asks for the duplicates in the whole root.
    pub fn new() -> Self {
        Self::default()
    }

    /// Looks only at this file or folder, relative to the root, and any others given this way.
    pub fn path(mut self, path: impl AsRef<Path>) -> Self {
        self.paths.push(normal(path.as_ref()));
        self
    }

    /// Keeps only the groups with a copy in this file, and at this line if one is given.
    pub fn involving(self, file: impl AsRef<Path>, line: Option<u32>) -> Self {
        Self { involving: Some((normal(file.as_ref()), line)), ..self }
    }

    /// Also compares with this file or folder, and leaves out the groups that lie wholly there. It is
    /// absolute or relative to the root, and may be outside it.
    pub fn against(mut self, reference: impl Into<PathBuf>) -> Self {
        self.settings.against.push(reference.into());
        self
    }

    /// Keeps only the groups that have copies under two or more of the paths and references.
    pub fn across(self, across: bool) -> Self {
        Self { across, ..self }
    }

    /// Sets the fewest tokens in a block; 50 by default.
    pub fn min_tokens(mut self, tokens: usize) -> Self {
        self.settings.min_tokens = Some(tokens);
        self
    }

    /// Sets the fewest lines in a block; 5 by default.
    pub fn min_lines(mut self, lines: usize) -> Self {
        self.settings.min_lines = Some(lines);
        self
    }

    /// Also matches copies whose names were changed consistently.
    pub fn ignore_identifiers(mut self, ignore: bool) -> Self {
        self.settings.ignore_identifiers = Some(ignore);
        self
    }

    /// Also matches copies with other literals.
    pub fn ignore_literals(mut self, ignore: bool) -> Self {
        self.settings.ignore_literals = Some(ignore);
        self
    }

    /// Also joins copies with up to this many lines added, removed or changed in a place.
    pub fn max_gap_lines(mut self, lines: usize) -> Self {
        self.settings.max_gap_lines = Some(lines);
        self
    }

    /// Also finds copies that were changed in any way: in names, constants, statements or line breaks.
    pub fn similar(mut self, similar: bool) -> Self {
        self.settings.similar = Some(similar);
        self
    }

    /// Finds [similar](Self::similar) copies that are at least this alike, from 50 to 100; 80 by default.
    pub fn min_similarity(mut self, percent: f64) -> Self {
        self.settings.min_similarity = Some(percent);
        self
    }

    /// Leaves out the groups that lie wholly in tests.
    pub fn ignore_tests(mut self, ignore: bool) -> Self {
        self.settings.ignore_tests = Some(ignore);
        self
    }

    /// Leaves out the files that this glob matches. It is read as a line of a .gitignore at the root.
    pub fn ignore(mut self, glob: impl Into<String>) -> Self {
        self.settings.ignore.push(glob.into());
        self
    }
}

/// The query with the lower minimum that its text asks for, if it does.
pub(crate) fn for_short_text(query: &DuplicatesQuery) -> Option<DuplicatesQuery> {
    let mut query = query.clone();
    let (tokens, lines) = query.like.as_mut()?.least_if_short.take()?;
    Some(query.min_tokens(tokens).min_lines(lines))
}

/// A query with all of `settings`, including those that only the command line offers.
pub fn query_with(settings: DupesSettings) -> DuplicatesQuery {
    DuplicatesQuery { settings, ..DuplicatesQuery::default() }
}

/// A query of an editor that has these other folders in its workspace. It goes on showing the project's own
/// copies while a reference is empty or missing.
pub fn query_of_editor(other_folders: Vec<PathBuf>) -> DuplicatesQuery {
    DuplicatesQuery { other_folders: Some(other_folders), ..DuplicatesQuery::default() }
}

#[derive(Clone)]
pub(crate) struct Rules {
    pub min_tokens: usize,
    pub min_lines: usize,
    pub abstraction: Abstraction,
    pub max_gap_lines: usize,
    /// A percentage, if similar copies are looked for.
    pub min_similarity: Option<f64>,
    pub generic: bool,
    pub ignore: Gitignore,
    pub include: Vec<Noise>,
    pub threshold: Option<f64>,
    pub ignore_tests: bool,
    pub languages: Vec<String>,
}

impl Rules {
    pub fn new(flags: &DupesSettings, file: &DupesSettings) -> Result<Self> {
        let mut ignore = GitignoreBuilder::new(".");
        for glob in file.ignore.iter().chain(&flags.ignore) {
            ignore
                .add_line(
                    None,
                    glob.strip_prefix('.').filter(|rest| rest.starts_with('/')).unwrap_or(glob),
                )
                .map_err(invalid)?;
        }
        let asks = |own: &DupesSettings| own.similar.or(own.min_similarity.map(|_| true));
        let similar = asks(flags).or(asks(file));
        let similarity = flags.min_similarity.or(file.min_similarity).unwrap_or(USUAL_SIMILARITY);
        let rules = Self {
            min_similarity: (similar == Some(true)).then_some(similarity),
            min_tokens: flags.min_tokens.or(file.min_tokens).unwrap_or(50),
            min_lines: flags.min_lines.or(file.min_lines).unwrap_or(5),
            abstraction: Abstraction {
                names: flags.ignore_identifiers.or(file.ignore_identifiers).unwrap_or(false),
                literals: flags.ignore_literals.or(file.ignore_literals).unwrap_or(false),
            },
            max_gap_lines: flags.max_gap_lines.or(file.max_gap_lines).unwrap_or(0),
            generic: flags.generic.or(file.generic).unwrap_or(false),
            ignore: ignore.build().map_err(invalid)?,
            include: [&flags.include[..], &file.include].concat(),
            threshold: flags.threshold.or(file.threshold),
            ignore_tests: flags.ignore_tests.or(file.ignore_tests).unwrap_or(false),
            languages: if flags.languages.is_empty() { &file.languages } else { &flags.languages }
                .clone(),
        };
        if !(1..=MOST_MIN_TOKENS).contains(&rules.min_tokens) {
            Err(invalid(format!("min-tokens must be from 1 to {MOST_MIN_TOKENS}")))
        } else if rules.max_gap_lines > MOST_GAP_LINES {
            Err(invalid(format!("max-gap-lines may be at most {MOST_GAP_LINES}")))
        } else if !(LEAST_SIMILARITY..=100.0).contains(&similarity) {
            Err(invalid(format!(
                "min-similarity must be a percentage from {LEAST_SIMILARITY} to 100"
            )))
        } else if rules.threshold.is_some_and(|percent| !(0.0..=100.0).contains(&percent)) {
            Err(invalid("threshold must be a percentage from 0 to 100"))
        } else {
            Ok(rules)
        }
    }

    pub fn ignores(&self, path: &[u8], is_folder: bool) -> bool {
        self.glob_that_ignores(path, is_folder).is_some()
    }

    pub fn glob_that_ignores(&self, path: &[u8], is_folder: bool) -> Option<&str> {
        let globs = Some(&self.ignore).filter(|globs| !globs.is_empty())?;
        let found = globs.matched_path_or_any_parents(as_path(path), is_folder);
        found.inner().filter(|_| found.is_ignore()).map(|glob| glob.original())
    }

    /// Whether exact copies are looked for on their own too. A word can be a name in one file and a
    /// keyword in another, and then only its spelling agrees.
    pub fn needs_exact_pass(&self) -> bool {
        self.abstraction != Abstraction::NONE
    }

    /// Whether a copy may go on past what it shares with another.
    pub fn bridges_gaps(&self) -> bool {
        self.max_gap_lines > 0 || self.min_similarity.is_some()
    }

    pub fn includes(&self, noise: Noise) -> bool {
        self.include.contains(&noise)
    }

    /// The fewest tokens in a row that two copies share. One gap leaves a little under half.
    pub fn seed_tokens(&self) -> usize {
        if self.max_gap_lines == 0 { self.min_tokens } else { (self.min_tokens * 2).div_ceil(5) }
    }
}
