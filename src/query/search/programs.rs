//! The programs that stand between a file and the search: decompressors, and `--pre`. They run with the
//! asker's variables, working directory and umask.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::process::Command;

use grep_cli::{CommandReaderBuilder, DecompressionMatcher};
use ignore::overrides::{Override, OverrideBuilder};

use super::options::Search;
use crate::Result;
use crate::error::invalid;
use crate::paths::as_path;

pub(super) struct Programs<'a> {
    search: &'a Search,
    decompressors: Option<DecompressionMatcher>,
    preprocessor: Option<(&'a Path, Override)>,
}

/// What came of giving a file to its program.
pub(super) enum Outcome {
    Searched,
    NoProgram,
    /// ripgrep then searches the file as it is.
    NoDecompressor,
}

impl<'a> Programs<'a> {
    pub fn of(search: &'a Search) -> Result<Self> {
        let (reading, here) = (&search.reading, as_path(&search.files.working_directory));
        let mut globs = OverrideBuilder::new(here);
        reading.pre_globs.iter().try_for_each(|glob| globs.add(glob).map(drop)).map_err(invalid)?;
        let preprocessor = reading
            .pre
            .as_ref()
            .map(|program| globs.build().map(|globs| (as_path(program), globs)));
        Ok(Self {
            search,
            decompressors: reading.search_zip.then(Default::default),
            preprocessor: preprocessor.transpose().map_err(invalid)?,
        })
    }

    pub fn may_run(&self) -> bool {
        self.decompressors.is_some() || self.preprocessor.is_some()
    }

    /// Whether one of them takes the file that is `shown` so.
    pub fn take(&self, shown: &Path) -> bool {
        self.preprocessor_of(shown).is_some()
            || self.decompressors.as_ref().is_some_and(|names| names.has_command(shown))
    }

    fn preprocessor_of(&self, shown: &Path) -> Option<&Path> {
        let (program, globs) = self.preprocessor.as_ref()?;
        (!globs.matched(shown, false).is_ignore()).then_some(program)
    }

    /// Has `search` read what the program for the file at `path` prints.
    pub fn run(
        &self,
        (shown, path): (&Path, &Path),
        search: impl FnOnce(&mut dyn Read) -> io::Result<()>,
    ) -> io::Result<Outcome> {
        let start = |command: &mut Command| {
            self.search.environment.apply(command);
            CommandReaderBuilder::new().async_stderr(true).build(command)
        };
        let mut reader = if let Some(program) = self.preprocessor_of(shown) {
            let failed = |what, cause: &dyn std::fmt::Display| {
                io::Error::other(format!(
                    "preprocessor command {what}: {}: {cause}",
                    program.display()
                ))
            };
            let mut reader = start(Command::new(program).arg(shown).stdin(File::open(path)?))
                .map_err(|error| failed("could not start", &error))?;
            let (searched, closed) = (search(&mut reader), reader.close());
            return searched
                .and(closed)
                .map(|()| Outcome::Searched)
                .map_err(|e| failed("failed", &e));
        } else if let Some(mut command) =
            self.decompressors.as_ref().and_then(|all| all.command(path))
        {
            let Ok(reader) = start(command.arg(path)) else { return Ok(Outcome::NoDecompressor) };
            reader
        } else {
            return Ok(Outcome::NoProgram);
        };
        search(&mut reader)?;
        reader.close().map(|()| Outcome::Searched)
    }
}
