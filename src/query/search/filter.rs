//! The flags that choose among files by name, ranked as ripgrep ranks them.

use std::path::Path;

use ignore::gitignore::Gitignore;
use ignore::overrides::{Override, OverrideBuilder};
use ignore::types::{Types, TypesBuilder};

use super::options::{Selection, TypeChange};
use crate::Result;
use crate::advice::Advice;
use crate::error::{invalid, mistake};
use crate::given::GivenFile;
use crate::index::rules::{Verdict, parse_rules};
use crate::paths::{self, as_path};
use crate::system::path::SEPARATOR;

pub(crate) struct Filter {
    globs: Override,
    types: Types,
    /// From `--ignore-file`, the last first.
    ignore_files: Vec<Gitignore>,
    hidden: bool,
    /// What was wrong in those files.
    pub problems: Vec<String>,
}

impl Filter {
    pub fn new(selection: &Selection) -> Result<Self> {
        let base = as_path(&selection.working_directory);
        let mut problems = Vec::new();
        let any_case = selection.ignore.ignore_file_case_insensitive;
        let read = |file: &GivenFile| {
            let path = as_path(&file.path);
            let text = file.contents(base).unwrap_or_else(|error| {
                problems.push(format!("{}: {error}", path.display()));
                Default::default()
            });
            parse_rules(base, path, &text, any_case, &mut problems)
        };
        let ignore_files = selection.ignore_files.iter().rev().map(read).collect();
        let types =
            if selection.types.is_empty() { Types::empty() } else { types(&selection.types)? };
        let globs = globs(base, selection).map_err(invalid)?;
        Ok(Self { globs, types, ignore_files, hidden: selection.hidden, problems })
    }

    /// Whether a glob can bring back what the ignore rules leave out.
    pub fn overrides_ignores(&self) -> bool {
        self.globs.num_whitelists() > 0
    }

    /// Whether to search or enter `path`, as it is shown. `rules` asks the ignore files.
    pub fn admits(
        &self,
        path: &[u8],
        (is_folder, is_hidden): (bool, bool),
        rules: impl FnOnce(&Path) -> Verdict,
    ) -> bool {
        let name = paths::split(path).1;
        let path = as_path(match path {
            [b'.', next, rest @ ..] if *next == b'/' || *next == SEPARATOR => rest,
            _ => path,
        });
        match self.globs.matched(path, is_folder).into() {
            Verdict::Silent => {}
            verdict => return verdict == Verdict::Allow,
        }
        let ask = |verdict: Verdict, file: &Gitignore| {
            verdict.or_else(|| file.matched(path, is_folder).into())
        };
        let by_rules = self.ignore_files.iter().fold(rules(path), ask);
        if by_rules == Verdict::Ignore {
            return false;
        }
        let by_type = Verdict::from(self.types.matched(path, is_folder));
        self.admits_name(name, is_hidden, by_type.or_else(|| by_rules))
    }

    /// Whether [`admits_name`](Self::admits_name), with what the ignore files say, is all there is to ask.
    pub fn is_bare(&self) -> bool {
        self.globs.is_empty() && self.types.is_empty() && self.ignore_files.is_empty()
    }

    #[inline]
    pub fn admits_name(&self, name: &[u8], is_hidden: bool, verdict: Verdict) -> bool {
        match verdict {
            Verdict::Silent => {
                self.hidden || !(is_hidden || (name.starts_with(b".") && !name.ends_with(b".")))
            }
            verdict => verdict == Verdict::Allow,
        }
    }
}

fn globs(base: &Path, selection: &Selection) -> Result<Override, ignore::Error> {
    if selection.globs.is_empty() && selection.iglobs.is_empty() {
        return Ok(Override::empty());
    }
    let mut builder = OverrideBuilder::new(base);
    for (globs, any_case) in
        [(&selection.globs, selection.glob_case_insensitive), (&selection.iglobs, true)]
    {
        builder.case_insensitive(any_case)?;
        globs.iter().try_for_each(|glob| builder.add(glob).map(drop))?;
    }
    builder.build()
}

fn types(changes: &[TypeChange]) -> Result<Types> {
    let mut builder = TypesBuilder::new();
    builder.add_defaults();
    for change in changes {
        match change {
            TypeChange::Select(name) => drop(builder.select(name)),
            TypeChange::Negate(name) => drop(builder.negate(name)),
            TypeChange::Clear(name) => drop(builder.clear(name)),
            TypeChange::Add(definition) => builder
                .add_def(definition)
                .map_err(|error| invalid(format!("the file type `{definition}`: {error}")))?,
        }
    }
    builder.build().map_err(|error| mistake(error, Advice::ListTypes))
}

/// What `--type-list` prints.
pub fn type_list(changes: &[TypeChange]) -> Result<String> {
    let types = types(changes)?;
    let lines =
        types.definitions().iter().map(|d| format!("{}: {}\n", d.name(), d.globs().join(", ")));
    Ok(lines.collect())
}
