//! Where a name is defined: the stored definitions, corrected by the files that have changed since.

mod gather;
mod rank;

use std::path::Path;

pub use gather::{LONGEST_NAME, definitions};
pub use rank::{JumpRank, Rank};

use super::best::merge;
use crate::paths::{self, as_path};
use crate::text::outline::Symbol;

/// Which definitions to find.
#[derive(Clone, Debug, Default)]
pub struct DefinitionsQuery {
    pub(crate) name: String,
    pub(crate) is_fuzzy: bool,
    /// Within the root, or absolute.
    pub(crate) paths: Vec<Vec<u8>>,
    pub(crate) near: Option<(Vec<u8>, u32)>,
    pub(crate) limit: usize,
}

impl DefinitionsQuery {
    /// Asks for the 20 likeliest definitions of `name`. `Shelf.count` and `Shelf::count` name a member.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), limit: 20, ..Self::default() }
    }

    /// Also takes the name in any case, and as parts of a longer one, as `AlertDlg` for `showAlertDialog`.
    pub fn fuzzy(self, is_fuzzy: bool) -> Self {
        Self { is_fuzzy, ..self }
    }

    /// Looks only in this file or folder, relative to the root, and any others given this way. One that is
    /// ignored, or is outside the root, is read from the disk.
    pub fn path(mut self, path: impl AsRef<Path>) -> Self {
        self.paths.push(paths::normal(path.as_ref()));
        self
    }

    /// Prefers the definitions that are nearest to a line of this file.
    pub fn near(self, file: impl AsRef<Path>, line: u32) -> Self {
        Self { near: Some((paths::normal(file.as_ref()), line)), ..self }
    }

    /// Sets how many to list; 0 lists all.
    pub fn limit(self, limit: usize) -> Self {
        Self { limit, ..self }
    }
}

/// What a [`DefinitionsQuery`] found.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Definitions {
    /// The likeliest first: source before tests and documents, and a body before a prototype.
    pub found: Vec<Definition>,
    /// Whether the query's limit left definitions out.
    pub truncated: bool,
    /// Says so if some source files were not read, being too big or unreadable.
    pub notes: Vec<String>,
}

impl Definitions {
    /// Makes one answer of those that several roots gave to `query`. Each comes with its root, and the paths
    /// of the answer start with those.
    pub fn merge<P: AsRef<Path>>(
        query: &DefinitionsQuery,
        parts: impl IntoIterator<Item = (P, Self)>,
    ) -> Self {
        let (mut all, mut lists) = (Self::default(), Vec::new());
        for (root, mut part) in parts {
            part.found.iter_mut().for_each(|own| paths::start_at(root.as_ref(), &mut own.path));
            all.truncated |= part.truncated;
            all.notes.extend(part.notes);
            lists.push(part.found);
        }
        let place = |own: &Definition| {
            (own.path.clone(), own.symbol.line, own.symbol.column, own.symbol.kind)
        };
        let (found, is_cut) = merge(lists, query.limit, |own| own.rank, place);
        Self { found, truncated: all.truncated || is_cut, ..all }
    }
}

/// One place that defines a name.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Definition {
    pub(crate) path: Vec<u8>,
    /// What is defined there.
    pub symbol: Symbol,
    /// The line that has the name, without its ending. It is UTF-8 unless the file is in a legacy encoding.
    pub text: Vec<u8>,
    pub(crate) rank: Rank,
}

impl Definition {
    /// The file, relative to the root if it lies there.
    pub fn path(&self) -> &Path {
        as_path(&self.path)
    }

    /// Orders definitions from any roots.
    #[doc(hidden)]
    pub fn rank(&self) -> Rank {
        self.rank
    }
}
