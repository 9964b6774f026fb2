//! The library's one error type. Every message names its cause and, where there is one, the remedy.

use std::io;
use std::path::{Path, PathBuf};

use crate::advice::{Advice, Audience};
use crate::paths::printable;

/// A result with strdb's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or folder could not be used.
    #[error("{}: {source}", printable(path))]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the operating system said.
        source: io::Error,
    },
    /// The results could not be written to their destination.
    #[error("cannot write the results: {0}")]
    Output(#[source] io::Error),
    /// A pattern, glob, setting or other input is wrong, or past a limit.
    #[error("{0}")]
    Invalid(String),
    /// The stored index fails its checks. It is rebuilt by the next update.
    #[error("the index is damaged: {0}")]
    Damaged(String),
    /// The index cannot be read or written just now, as on a full disk.
    #[error("the index is unavailable: {0}")]
    Storage(String),
    /// The daemon refused a request, or could not be reached.
    #[error("{0}")]
    Daemon(String),
    /// The caller asked for the work to stop.
    #[error("cancelled")]
    Cancelled,
    /// Input that is wrong, with a remedy whose words depend on who asked. The API gives it as `Invalid`.
    #[doc(hidden)]
    #[error("{}", Audience::Program.advise(.0, *.1))]
    Mistake(String, Advice),
}

impl Error {
    /// This error, with any remedy put into words for the audience.
    #[doc(hidden)]
    pub fn addressed_to(self, audience: Audience) -> Self {
        match self {
            Self::Mistake(cause, advice) => Self::Invalid(audience.advise(cause, advice)),
            other => other,
        }
    }
}

/// Names the path in an I/O error.
pub trait AtPath<T> {
    /// Converts the error, if any, to [`Error::Io`].
    fn at(self, path: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Into<io::Error>> AtPath<T> for Result<T, E> {
    fn at(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|source| Error::Io { path: path.as_ref().to_owned(), source: source.into() })
    }
}

pub(crate) fn invalid(cause: impl ToString) -> Error {
    Error::Invalid(cause.to_string())
}

pub(crate) fn mistake(cause: impl ToString, advice: Advice) -> Error {
    Error::Mistake(cause.to_string(), advice)
}

/// Runs `work`, turning a panic into the message it carried.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic").to_owned()
    })
}

/// What a thread returned. If it panicked, the panic goes on in this one.
pub(crate) fn join<T>(thread: std::thread::ScopedJoinHandle<T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
