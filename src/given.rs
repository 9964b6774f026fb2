//! What only the asking process has, in a form that can go to whichever process answers.

use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;
use std::process::Command;

use crate::paths::{as_bytes, as_path};
use crate::system::fs::open_regular;
use crate::system::process;

/// The most bytes in a file of rules, or one that an option names. It has to fit in a request.
const MOST_BYTES: u64 = 128 << 20;

/// Reads a file that an option names, and fails with [`FileTooLarge`](io::ErrorKind::FileTooLarge) past the limit.
pub struct Limited<R>(io::Take<R>);

impl<R: Read> Limited<R> {
    /// Reads nothing yet.
    pub fn new(reader: R) -> Self {
        Self(reader.take(MOST_BYTES + 1))
    }

    fn into_bytes(mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.read_to_end(&mut bytes).map(|_| bytes)
    }
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        if self.0.limit() == 0 {
            return Err(too_large());
        }
        Ok(count)
    }
}

fn too_large() -> io::Error {
    let cause = format!("it is over the limit of {MOST_BYTES} bytes");
    io::Error::new(io::ErrorKind::FileTooLarge, cause)
}

/// The bytes of a regular file. One that is past the limit is refused unread.
pub(crate) fn read_limited(path: &Path) -> io::Result<Vec<u8>> {
    let (file, facts) = open_regular(path)?;
    if facts.size > MOST_BYTES {
        return Err(too_large());
    }
    Limited::new(file).into_bytes()
}

/// A file that an option names. It may be a pipe, or a descriptor such as `/dev/stdin`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct GivenFile {
    /// Its name.
    pub path: Vec<u8>,
    /// What the asking process read from it. Without that, whoever answers reads the file.
    pub contents: Option<Vec<u8>>,
}

impl GivenFile {
    /// Leaves the reading to whoever answers.
    pub fn named(path: Vec<u8>) -> Self {
        Self { path, contents: None }
    }

    /// Reads the file now.
    pub fn read(path: &Path) -> io::Result<Self> {
        Self::of(path, std::fs::File::open(path)?)
    }

    /// Reads what goes by the name `path`.
    pub fn of(path: &Path, reader: impl Read) -> io::Result<Self> {
        let contents = Limited::new(reader).into_bytes()?;
        Ok(Self { path: as_bytes(path).to_vec(), contents: Some(contents) })
    }

    /// A relative path starts at `base`.
    pub(crate) fn contents(&self, base: &Path) -> io::Result<Cow<'_, [u8]>> {
        match &self.contents {
            Some(contents) => Ok(contents.into()),
            None => read_limited(&base.join(as_path(&self.path))).map(Cow::from),
        }
    }
}

/// The variables with which git and decompressors run, `PATH` among them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Environment {
    /// Empty if the asker sent none.
    pub(crate) variables: Vec<(Vec<u8>, Vec<u8>)>,
    /// What a relative path in one of them starts at.
    pub(crate) working_directory: Vec<u8>,
    pub(crate) umask: Option<u32>,
}

impl Environment {
    /// That of this process, which works in the folder `here`.
    pub fn of_this_process(here: &Path) -> Self {
        let variables = std::env::vars_os()
            .map(|(name, value)| (name.into_encoded_bytes(), value.into_encoded_bytes()));
        Self {
            variables: variables.collect(),
            working_directory: as_bytes(here).to_vec(),
            umask: None,
        }
    }

    /// Adds this process's umask, for a program that may write files. To read it is to set it for a
    /// moment, so no other thread may be making one.
    pub fn with_umask(self) -> Self {
        Self { umask: process::umask(), ..self }
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Path> {
        let found =
            self.variables.iter().find(|(own, _)| process::is_same_variable(own, name.as_bytes()));
        found.map(|(_, value)| as_path(value))
    }

    /// Makes `command` run with these variables. If the asker sent none it gets this process's, less
    /// git's, which may be those of a hook that ended long ago.
    pub(crate) fn apply(&self, command: &mut Command) {
        if self.working_directory.is_empty() {
            let names = std::env::vars_os().map(|(name, _)| name);
            for name in names.filter(|name| name.as_encoded_bytes().starts_with(b"GIT_")) {
                command.env_remove(name);
            }
            return;
        }
        let variables = self.variables.iter();
        command.env_clear().current_dir(as_path(&self.working_directory));
        self.umask.into_iter().for_each(|mask| process::give_umask(command, mask));
        command.envs(variables.map(|(name, value)| (as_path(name), as_path(value))));
    }
}
