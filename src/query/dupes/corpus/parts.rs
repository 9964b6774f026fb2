//! The paths that a run was given, and which of them each file belongs to.

use std::path::{Path, PathBuf};

use super::like;
use crate::Result;
use crate::error::invalid;
use crate::paths::{self, as_path, printable};
use crate::query::dupes::DuplicatesQuery;
use crate::settings::DupesSettings;

/// A file or folder that was named.
pub(crate) struct Part {
    /// From the root. That of a reference may begin with `..`.
    pub path: Vec<u8>,
    pub role: Role,
}

#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Role {
    /// Its code is the project's, and is judged.
    Own,
    /// The project is only compared with it.
    Reference,
    /// A reference that may be empty or missing.
    OptionalReference,
}

/// Where one part lies within another, a file belongs to the inner one.
#[derive(Default)]
pub(crate) struct Parts {
    /// In the order in which they were given, the project's own first.
    all: Vec<Part>,
    /// Whether a group must have copies in two of them.
    pub must_cross: bool,
}

impl Parts {
    /// `scope` is the project's own paths.
    pub fn new(
        (query, file): (&DuplicatesQuery, &DupesSettings),
        root: &Path,
        scope: &[Vec<u8>],
    ) -> Result<Self> {
        let mut parts = Self { all: Vec::new(), must_cross: query.across };
        // A file that is asked about is no part of its own.
        let named = scope.iter().take(query.paths.len().max(1));
        named.for_each(|path| parts.add(path.clone(), Role::Own));
        let from_root = |path: &PathBuf| paths::way(root, &paths::settled(&root.join(path)));
        for path in query.settings.against.iter().map(from_root) {
            if scope.contains(&path) {
                let name = printable(&paths::settled(&root.join(as_path(&path))));
                return Err(invalid(format!(
                    "{name} cannot be compared against itself; name the paths to compare with it"
                )));
            }
            parts.add(path, Role::Reference);
        }
        // To name a reference of strdb.toml as a path is to ask for the copies in it.
        let role =
            if query.other_folders.is_some() { Role::OptionalReference } else { Role::Reference };
        for path in file.against.iter().chain(query.other_folders.iter().flatten()) {
            parts.add(from_root(path), role);
        }
        if parts.must_cross && parts.all.len() < 2 {
            return Err(invalid(
                "copies across paths need two or more paths, such as `app lib` or `*/`",
            ));
        }
        Ok(parts)
    }

    fn add(&mut self, path: Vec<u8>, role: Role) {
        if self.all.iter().all(|part| part.path != path) {
            self.all.push(Part { path, role });
        }
    }

    pub fn get(&self, number: usize) -> &Part {
        &self.all[number]
    }

    /// Each with its number.
    pub fn references(&self) -> impl Iterator<Item = (usize, &Part)> {
        self.all.iter().enumerate().filter(|(_, part)| part.role != Role::Own)
    }

    pub fn has_references(&self) -> bool {
        self.all.last().is_some_and(|part| part.role != Role::Own)
    }

    /// The number of the part that the file belongs to.
    pub fn number_of(&self, path: &[u8]) -> Option<usize> {
        let holders = self.all.iter().enumerate().filter(|(_, part)| part.holds(path));
        holders.max_by_key(|(_, part)| part.depth()).map(|(number, _)| number)
    }

    pub fn is_reference(&self, path: &[u8]) -> bool {
        self.has_references()
            && self.number_of(path).is_some_and(|number| self.all[number].role != Role::Own)
    }
}

impl Part {
    fn holds(&self, path: &[u8]) -> bool {
        // The root and the folders above it hold files whose paths do not begin with theirs.
        let is_root_or_above = paths::names(&self.path).all(|name| name == b"..");
        !like::is_guest(path)
            && match is_root_or_above {
                true => steps_up(path) <= steps_up(&self.path),
                false => paths::is_under(path, &self.path),
            }
    }

    /// How far below the root it is.
    fn depth(&self) -> isize {
        paths::names(&self.path).map(|name| if name == b".." { -1 } else { 1 }).sum()
    }
}

fn steps_up(path: &[u8]) -> usize {
    paths::names(path).take_while(|&name| name == b"..").count()
}

#[test]
fn a_file_belongs_to_the_innermost_part() {
    let mut parts = Parts::default();
    parts.add(b"src".to_vec(), Role::Own);
    for path in ["..", "src/vendor", "../lib"] {
        parts.add(path.into(), Role::Reference);
    }
    let number = |path: &str| parts.number_of(path.as_bytes());
    let files = ["src/a.c", "b.c", "../library/c.c", "src/vendor/d.c", "../lib/e.c", "../../f.c"];
    assert_eq!(files.map(number), [Some(0), Some(1), Some(1), Some(2), Some(3), None]);
}
