//! A client of the daemon.

use std::path::{Path, PathBuf};

use crate::daemons::places::Places;
use crate::daemons::remote::Remote;
use crate::daemons::stopping::Stopped;
use crate::protocol::{Reply, Request};
use crate::{
    Duplicates, DuplicatesQuery, Identifier, Identifiers, Matches, PrefixQuery, Query, Result,
};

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
        Self(Remote { is_named: true, ..Remote::new(places) })
    }

    /// Starts this program, and not the `strdbd` beside the running one or on `PATH`.
    pub fn daemon_program(self, program: impl Into<PathBuf>) -> Self {
        Self(Remote { program: program.into(), ..self.0 })
    }

    /// Returns once the index is complete and durable.
    pub fn update(&self) -> Result<()> {
        self.0.request(&Request::Index { rescan: false }, &mut |_| Ok(())).map(drop)
    }

    /// The lines that match.
    pub fn search(&self, query: &Query) -> Result<Matches> {
        self.collect(Request::Find(query.clone()), |matches: &mut Matches, reply| match reply {
            Reply::Line(line) => matches.lines.push(line),
            Reply::Truncated => matches.truncated = true,
            Reply::Note(error) => matches.errors.push(error),
            _ => {}
        })
    }

    /// The identifiers with a prefix: the most frequent first, and ties in byte order.
    /// With them come notes on any files that are not counted.
    pub fn identifiers(&self, query: &PrefixQuery) -> Result<Identifiers> {
        self.collect(Request::Prefix(query.clone()), |all: &mut Identifiers, reply| match reply {
            Reply::Identifiers(more) => all.found.extend(more),
            Reply::Note(note) => all.notes.push(note),
            _ => {}
        })
    }

    /// Like [`identifiers`](Self::identifiers), but each note is logged as a `tracing` warning.
    pub fn prefix(&self, query: &PrefixQuery) -> Result<Vec<Identifier>> {
        self.identifiers(query).map(Identifiers::logging_notes)
    }

    /// The repeated blocks among the source files.
    pub fn duplicates(&self, query: &DuplicatesQuery) -> Result<Duplicates> {
        self.collect(
            Request::Duplicates(query.clone()),
            |all: &mut Duplicates, reply| match reply {
                Reply::Groups(more) => all.groups.extend(more),
                Reply::Totals(summary, skipped) => (all.summary, all.skipped) = (summary, skipped),
                _ => {}
            },
        )
    }

    /// Stops the daemon, and returns once it has exited; `false` if none ran.
    pub fn stop(&self) -> Result<bool> {
        Ok(self.0.stop()? != Stopped::NoDaemon)
    }

    fn collect<T: Default>(&self, request: Request, add: impl Fn(&mut T, Reply)) -> Result<T> {
        let mut all = T::default();
        let mut receive = |reply| {
            add(&mut all, reply);
            Ok(())
        };
        self.0.request_somehow(&request, &mut receive, |cause, _| {
            tracing::warn!("scanning the disk, because {cause}");
            Ok(())
        })?;
        Ok(all)
    }
}
