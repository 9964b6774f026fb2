//! A client of the daemon.

use std::path::{Path, PathBuf};

use super::queries::queries;
use crate::advice::Audience;
use crate::daemons::places::Places;
use crate::daemons::remote::Remote;
use crate::daemons::stopping::Stopped;
use crate::note::Note;
use crate::protocol::Request;
use crate::protocol::connection::Receive;
use crate::{Cancel, Error, Result};

/// Asks the daemon of one folder, which the first request starts if none runs. Each answer sees
/// every write that finished before the request began.
///
/// A request fails if it is not valid, as with [`Index`](crate::Index), or if `strdbd` cannot be
/// run. When the daemon cannot answer, a query reads the tree instead, and logs why as a `tracing`
/// warning.
#[derive(Clone, Debug)]
pub struct Client(Remote);

impl Client {
    /// A client of the daemon that the `strdb` command uses for `root`.
    pub fn new(root: impl AsRef<Path>) -> Result<Self> {
        Places::new(root.as_ref()).map(Self::at)
    }

    /// A client of the daemon that keeps its state under `home`, as if `STRDB_HOME` named it.
    pub fn with_home(root: impl AsRef<Path>, home: impl AsRef<Path>) -> Result<Self> {
        Places::under(home.as_ref(), root.as_ref()).map(Self::at)
    }

    fn at(places: Places) -> Self {
        Self(Remote { is_named: true, audience: Audience::Program, ..Remote::new(places) })
    }

    /// Starts this program, and not the `strdbd` beside the running one or on `PATH`.
    pub fn daemon_program(self, program: impl Into<PathBuf>) -> Self {
        Self(Remote { program: program.into(), ..self.0 })
    }

    /// Returns once the index is complete and durable.
    pub fn update(&self) -> Result<()> {
        self.0.request(&Request::Index { rescan: false }, &mut |_| Ok(())).map(drop)
    }

    /// Another client of the same daemon, whose requests fail with [`Cancelled`](crate::Error::Cancelled) once
    /// `cancel` says so. The daemon then stops its work on them.
    pub fn with_cancel(&self, cancel: &Cancel) -> Self {
        Self(Remote { cancel: Some(cancel.clone()), ..self.0.clone() })
    }

    /// Stops the daemon, and returns once it has exited; `false` if none ran.
    pub fn stop(&self) -> Result<bool> {
        Ok(self.0.stop()? != Stopped::NoDaemon)
    }

    fn ask(&self, request: Request, receive: Receive) -> Result<()> {
        let explain = |cause: &Error, _: Receive| {
            tracing::warn!("{}", Note::Scanning { cause: cause.to_string() });
            Ok(())
        };
        self.0.request_or_scan(&request, receive, explain).map(drop)
    }
}

queries!(Client);
