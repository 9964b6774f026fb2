//! Runs git in the root, as the process that asked would.

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::OnceLock;

use bstr::ByteSlice;

use crate::error::invalid;
use crate::given::Environment;
use crate::paths::as_path;
use crate::{Error, Result};

/// The first whose `rev-parse` can be told where its options end.
const LEAST_VERSION: [u32; 2] = [2, 30];

/// The variables that tie git to one repository.
const LOCAL_VARIABLES: [&str; 6] = [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_COMMON_DIR",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
];

pub(super) struct Git<'a> {
    pub root: &'a Path,
    environment: &'a Environment,
    /// The variables to set, or with `None` to remove.
    overrides: Vec<(&'static str, Option<PathBuf>)>,
    prefix: OnceLock<Vec<u8>>,
    is_partial_clone: OnceLock<bool>,
}

impl<'a> Git<'a> {
    /// `GIT_DIR` and `GIT_WORK_TREE` mean what they do in the asker's working directory, which need
    /// not be the root, so they are resolved there first.
    pub fn new(root: &'a Path, environment: &'a Environment) -> Result<Self> {
        let mut git = Self::plain(root, environment);
        let names_work_tree = environment.get("GIT_WORK_TREE").is_some();
        if !names_work_tree && environment.get("GIT_DIR").is_none() {
            return Ok(git);
        }
        let here = as_path(&environment.working_directory);
        let locate = ["rev-parse", "--absolute-git-dir", "--show-toplevel"];
        let named = Git::plain(here, environment).run(&locate)?;
        let mut lines = named.lines().map(|line| as_path(line).to_owned());
        let (folder, work_tree) = (lines.next(), lines.next());

        git.overrides = vec![("GIT_DIR", None), ("GIT_WORK_TREE", None)];
        let found = git.run(&locate).ok();
        let found = found.as_ref().and_then(|found| found.lines().next()).map(as_path);
        if !names_work_tree && found == folder.as_deref() {
            // A hook's: it holds only at the top of the work tree, and git needs no telling.
        } else if work_tree.as_ref().is_some_and(|work_tree| root.starts_with(work_tree)) {
            git.overrides = vec![("GIT_DIR", folder), ("GIT_WORK_TREE", work_tree)];
        } else {
            git.overrides = LOCAL_VARIABLES.map(|name| (name, None)).into();
        }
        Ok(git)
    }

    fn plain(root: &'a Path, environment: &'a Environment) -> Self {
        let (prefix, is_partial_clone) = Default::default();
        Self { root, environment, overrides: Vec::new(), prefix, is_partial_clone }
    }

    /// The way from the top of the repository to the root. It ends in a slash, unless it is empty.
    pub fn prefix(&self) -> Result<&[u8]> {
        once(&self.prefix, || self.line(&["rev-parse", "--show-prefix"])).map(Vec::as_slice)
    }

    /// Whether the repository fetches objects only when they are needed.
    pub fn is_partial_clone(&self) -> Result<bool> {
        let ask = || {
            let keys = r"^(remote\..*\.promisor|extensions\.partialclone)$";
            let settings = self.look_up(&["config", "--get-regexp", keys], &[])?;
            Ok(settings.lines().any(|setting| !setting.ends_with(b" false")))
        };
        once(&self.is_partial_clone, ask).copied()
    }

    /// An older git refuses some flags, which would look like a repository without commits.
    pub fn check_version(&self) -> Result<()> {
        let line = self.line(&["version"])?.to_str_lossy().into_owned();
        let numbers = line.split([' ', '.']).filter_map(|word| word.parse::<u32>().ok());
        let [major, minor] = LEAST_VERSION;
        match Vec::from_iter(numbers)[..] {
            [a, b, ..] if [a, b] < LEAST_VERSION => Err(invalid(format!(
                "a gate needs git {major}.{minor} or later, and this is {line}"
            ))),
            _ => Ok(()),
        }
    }

    /// The rest of the name of each of the asker's variables whose name begins so.
    pub fn variables_named(&self, start: &'a str) -> impl Iterator<Item = &[u8]> {
        self.environment
            .variables
            .iter()
            .filter_map(move |(name, _)| name.strip_prefix(start.as_bytes()))
    }

    /// The first line that a command prints.
    pub fn line(&self, arguments: &[&str]) -> Result<Vec<u8>> {
        Ok(self.run(arguments)?.lines().next().unwrap_or_default().to_vec())
    }

    pub fn run<S: AsRef<OsStr>>(&self, arguments: &[S]) -> Result<Vec<u8>> {
        self.run_with_input(arguments, &[])
    }

    pub fn run_with_input<S: AsRef<OsStr>>(
        &self,
        arguments: &[S],
        input: &[u8],
    ) -> Result<Vec<u8>> {
        let output = self.attempt(arguments, input)?;
        if output.status.success() { Ok(output.stdout) } else { Err(complaint(&output)) }
    }

    /// For a command that exits with 1 when it has found nothing.
    pub fn look_up(&self, arguments: &[&str], input: &[u8]) -> Result<Vec<u8>> {
        let output = self.attempt(arguments, input)?;
        let has_answered = matches!(output.status.code(), Some(0 | 1));
        if has_answered { Ok(output.stdout) } else { Err(complaint(&output)) }
    }

    /// Any program, in the root and with the asker's variables.
    pub fn program(&self, name: &str) -> Command {
        let mut command = Command::new(name);
        self.environment.apply(&mut command);
        command.current_dir(self.root);
        command
    }

    fn attempt<S: AsRef<OsStr>>(&self, arguments: &[S], input: &[u8]) -> Result<Output> {
        let mut command = self.program("git");
        for (name, value) in &self.overrides {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        // git must not write its index.
        command.env("GIT_OPTIONAL_LOCKS", "0").args(["-c", "diff.autoRefreshIndex=false"]);
        command.args(arguments);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().map_err(failure)?;
        let stdin = child.stdin.take();
        let output = std::thread::scope(|scope| {
            scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input)));
            child.wait_with_output()
        });
        output.map_err(failure)
    }
}

/// The answer in `known`, which git is asked for only if it is not there yet.
fn once<T>(known: &OnceLock<T>, ask: impl FnOnce() -> Result<T>) -> Result<&T> {
    match known.get() {
        Some(answer) => Ok(answer),
        None => ask().map(|answer| known.get_or_init(|| answer)),
    }
}

fn complaint(output: &Output) -> Error {
    failure(output.stderr.trim_ascii().as_bstr())
}

fn failure(cause: impl std::fmt::Display) -> Error {
    invalid(format!("to find what a change wrote, strdb needs git: {cause}"))
}
