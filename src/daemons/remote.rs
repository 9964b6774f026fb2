//! Finds, starts or replaces the daemon of a root, and says why when none can answer.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::places::Places;
use crate::advice::Audience;
use crate::cancel::Cancel;
use crate::error::AtPath;
use crate::index::global::GlobalSource;
use crate::paths::as_path;
use crate::protocol::build::Build;
use crate::protocol::caller::{Caller, Sight, surroundings};
use crate::protocol::connection::{Connection, Encoded, Ending, Receive};
use crate::protocol::{Remedy, Reply, Request, Status};
use crate::system::ipc::{Stream, connect, is_silence};
use crate::system::path::Canonical;
use crate::system::process;
use crate::{Error, Result};

/// How often a request is sent before the client gives up on daemons that die or are replaced.
const ATTEMPTS: usize = 5;
/// The version of the one release whose daemon does not state it.
const FIRST_RELEASE: &str = "0.1.0";

/// How to reach the daemon of one root.
#[derive(Clone, Debug)]
pub struct Remote {
    /// Where its socket is.
    pub places: Places,
    /// The daemon's program.
    pub program: PathBuf,
    /// Whether a request starts a daemon if none runs.
    pub starts_daemon: bool,
    /// Whether the root was asked for by name. Its index then stays even if another holds all of it.
    pub is_named: bool,
    /// Who reads the notes and errors.
    pub audience: Audience,
    /// Ends a request that is under way.
    pub cancel: Option<Cancel>,
}

/// What came of a request.
pub enum Outcome {
    /// The exit code, and the connection on which it came.
    Answered(u8, Connection),
    /// No daemon runs, and none was to be started.
    NoDaemon,
    /// Why no daemon gave any of the answer. Another way of answering can start afresh.
    Unserved(Error),
}

/// A daemon that has answered `Status`.
pub struct Running {
    /// Its process.
    pub pid: u32,
    /// Its version.
    pub version: String,
    /// Whether the next request that needs it will replace it.
    pub is_outdated: bool,
    /// What it says of itself.
    pub status: Status,
}

/// How long a client waits.
#[derive(Clone, Copy)]
struct Patience {
    /// For a sign of life from a daemon.
    silence: Duration,
    /// For one to listen, as when another has yet to exit.
    start: Instant,
}

impl Patience {
    /// A search can do without the daemon, and must begin to within three seconds.
    fn with(request: &Request) -> Self {
        let [silence, start] = match request {
            _ if request.is_quick_without_index() => [1500, 1000],
            Request::Retire => [1500, 1000],
            Request::Status { .. } => [3000, 0],
            Request::Index { .. } | Request::Lsp => [10_000, 60_000],
            _ => [10_000, 10_000],
        }
        .map(Duration::from_millis);
        Self { silence, start: Instant::now() + start }
    }
}

impl Remote {
    /// Uses the `strdbd` beside this program, or else the one on `PATH`.
    pub fn new(places: Places) -> Self {
        let name = format!("strdbd{}", std::env::consts::EXE_SUFFIX);
        let own = std::env::current_exe().and_then(|exe| exe.canonical());
        let path = std::env::var_os("PATH").unwrap_or_default();
        let on_path = std::env::split_paths(&path).map(|folder| folder.join(&name));
        let mut programs = own.map(|own| own.with_file_name(&name)).into_iter().chain(on_path);
        let program = programs.find(|path| path.is_file()).unwrap_or_else(|| "strdbd".into());
        Self {
            places,
            program,
            starts_daemon: true,
            is_named: false,
            audience: Audience::Command,
            cancel: None,
        }
    }

    /// Makes a request that only the daemon can answer.
    pub fn request(&self, request: &Request, receive: Receive) -> Result<(u8, Connection)> {
        match self.try_request(request, receive)? {
            Outcome::Answered(code, connection) => Ok((code, connection)),
            Outcome::NoDaemon => Err(Error::Daemon("no daemon runs; run `strdb index`".into())),
            Outcome::Unserved(cause) => Err(cause),
        }
    }

    /// Makes a request of the daemon; or if none can answer, of a child process that reads the tree.
    /// `explain` is told why that is.
    pub fn request_or_scan(
        &self,
        request: &Request,
        receive: Receive,
        explain: impl FnOnce(&Error, Receive) -> Result<()>,
    ) -> Result<u8> {
        match self.try_request(request, receive)? {
            Outcome::Answered(code, _) => return Ok(code),
            Outcome::NoDaemon => {}
            Outcome::Unserved(cause) => explain(&cause, receive)?,
        }
        self.request_once(request, receive)
    }

    /// Makes a request of the daemon, replacing one that is outdated. If the daemon dies before it
    /// has given a result, the request goes to a new one.
    pub fn try_request(&self, request: &Request, receive: Receive) -> Result<Outcome> {
        let (patience, mut caller) = (Patience::with(request), self.caller(request));
        let (mut may_start, mut has_replaced) = (self.starts_daemon, false);
        let mut cause = Error::Cancelled;
        for _ in 0..ATTEMPTS {
            let encoded = Encoded::new(request, Some(caller.clone()))?;
            let stream = match self.connect(patience.silence) {
                Ok(None) if !may_start => return Ok(Outcome::NoDaemon),
                Ok(None) => self.start(patience),
                other => other.map(|stream| stream.expect("the other case is above")),
            };
            let mut connection = match stream.map(|stream| Connection::open(stream, &encoded)) {
                Err(error) => return Ok(Outcome::Unserved(error)),
                Ok(Err(error)) if is_silence(&error) => return Ok(Outcome::Unserved(lost(&error))),
                Ok(Err(error)) => {
                    cause = lost(&error);
                    continue;
                }
                Ok(Ok(connection)) => connection,
            };
            connection.cancel = self.cancel.clone();
            // Once is enough: if the new daemon seems outdated too, so is the program that starts it.
            let ending = match self.is_outdated(&connection) && !has_replaced {
                true => None,
                false if connection.welcome.is_none() => {
                    return Ok(Outcome::Unserved(self.too_old()));
                }
                false => Some(connection.finish(receive)?),
            };
            match ending {
                Some(Ending::Done(code)) => return Ok(Outcome::Answered(code, connection)),
                Some(Ending::Lost(error)) if connection.has_result => return Err(lost(&error)),
                Some(Ending::Failed(cause)) if connection.has_result => {
                    return Err(Error::Daemon(cause));
                }
                Some(Ending::Lost(error)) if is_silence(&error) => {
                    return Ok(Outcome::Unserved(lost(&error)));
                }
                Some(Ending::Lost(error)) => cause = lost(&error),
                Some(Ending::Failed(cause)) => return Ok(Outcome::Unserved(Error::Daemon(cause))),
                Some(Ending::Declined(declined)) if declined.remedy == Remedy::Confirm => {
                    caller.surroundings = Some(surroundings(&self.places.root));
                    cause = Error::Daemon(declined.reason);
                }
                // An older daemon knows no audience, and its words are better than no answer.
                Some(Ending::Declined(declined))
                    if declined.remedy == Remedy::None && caller.audience != Audience::Command =>
                {
                    caller.audience = Audience::Command;
                    cause = Error::Daemon(declined.reason);
                }
                Some(Ending::Declined(declined))
                    if declined.remedy == Remedy::None || has_replaced =>
                {
                    return Ok(Outcome::Unserved(Error::Daemon(declined.reason)));
                }
                Some(Ending::Declined(_)) | None => {
                    self.dismiss(connection, patience.silence);
                    (may_start, has_replaced) = (true, true);
                    cause = Error::Daemon("the daemon is being replaced; try again".into());
                }
            }
        }
        Ok(Outcome::Unserved(cause))
    }

    /// Has a child process serve one request, and waits for it to exit.
    pub fn request_once(&self, request: &Request, receive: Receive) -> Result<u8> {
        let (code, connection, mut child) = self.begin_once(request, receive)?;
        drop(connection);
        child.wait().at(&self.program).map(|_| code)
    }

    /// Has a child process answer a request. The child exits when the connection ends.
    pub fn begin_once(
        &self,
        request: &Request,
        receive: Receive,
    ) -> Result<(u8, Connection, Child)> {
        let encoded = Encoded::new(request, Some(self.caller(request)))?;
        let (ours, theirs) = Stream::pair().at(&self.program)?;
        let theirs = theirs.into_stdio().at(&self.program)?;
        let child = self.command(&self.program, "--once").stdin(theirs).spawn();
        let mut child = child.map_err(|error| self.unstartable(&error))?;
        let answer = || {
            let mut connection = Connection::open(ours, &encoded).map_err(|error| lost(&error))?;
            connection.welcome.as_ref().ok_or_else(|| self.too_old())?;
            connection.cancel = self.cancel.clone();
            match connection.finish(receive)? {
                Ending::Done(code) => Ok(Some((code, connection))),
                Ending::Declined(_) if self.audience != Audience::Command => Ok(None),
                Ending::Declined(declined) => Err(Error::Daemon(declined.reason)),
                Ending::Failed(cause) => Err(Error::Daemon(cause)),
                Ending::Lost(error) => Err(lost(&error)),
            }
        };
        let Some((code, connection)) = answer().inspect_err(|_| drop(child.wait()))? else {
            child.wait().at(&self.program)?;
            return Self { audience: Audience::Command, ..self.clone() }
                .begin_once(request, receive);
        };
        Ok((code, connection, child))
    }

    /// Asks the daemon about itself, whatever its age. Starts and replaces none.
    pub fn status(&self, lists_skipped: bool) -> Result<Option<Running>> {
        let request = Request::Status { skipped: lists_skipped };
        let patience = Patience::with(&request).silence;
        let caller = Caller { audience: Audience::Command, ..self.caller(&request) };
        let mut encoded = Encoded::new(&request, Some(caller))?;
        for is_first in [true, false] {
            let Some(stream) = self.connect(patience)? else { break };
            let mut connection = match Connection::open(stream, &encoded) {
                Err(error) if is_silence(&error) => return Err(lost(&error)),
                Err(_) => break,
                Ok(connection) => connection,
            };
            if is_first && connection.welcome.is_none() {
                encoded = Encoded::in_version_1(&request);
                continue;
            }
            let mut status = Status::default();
            let ending = connection.finish(&mut |reply| {
                if let Reply::Status(reported) = reply {
                    status = reported;
                }
                Ok(())
            })?;
            match ending {
                Ending::Done(_) => {}
                Ending::Lost(error) if is_silence(&error) => return Err(lost(&error)),
                Ending::Lost(_) => break,
                Ending::Declined(declined) => return Err(Error::Daemon(declined.reason)),
                Ending::Failed(cause) => return Err(Error::Daemon(cause)),
            }
            let is_outdated = self.is_outdated(&connection);
            let version =
                connection.welcome.map_or(FIRST_RELEASE.into(), |welcome| welcome.build.version);
            return Ok(Some(Running { pid: connection.pid, version, is_outdated, status }));
        }
        Ok(None)
    }

    /// Asks the daemon to exit unless somebody needs it. Returns whether it is going to.
    pub fn retire(&self) -> bool {
        if self.places.holder().is_some_and(process::is_suspended) {
            return false;
        }
        let ask = || {
            let stream = self.connect(Patience::with(&Request::Retire).silence).ok()??;
            let mut connection =
                Connection::open(stream, &Encoded::new(&Request::Retire, None).ok()?).ok()?;
            connection.welcome.as_ref()?;
            connection.finish(&mut |_| Ok(())).ok()
        };
        matches!(ask(), Some(Ending::Done(_)))
    }

    fn caller(&self, request: &Request) -> Caller {
        let (root, source) = (&self.places.root, GlobalSource::of_this_process());
        let already_read = match request {
            Request::Search(search) if as_path(&search.files.working_directory) == root => {
                search.files.global_ignore.clone()
            }
            Request::Candidates(query) => Some(query.global_ignore.clone()),
            _ => None,
        };
        Caller {
            sight: Sight::of(root),
            surroundings: None,
            global_ignore: already_read.unwrap_or_else(|| source.read(root)),
            global_source: matches!(request, Request::Lsp).then_some(source),
            audience: self.audience,
        }
    }

    fn is_outdated(&self, connection: &Connection) -> bool {
        connection.welcome.as_ref().is_none_or(|welcome| {
            welcome.is_superseded
                || Build::at(&self.program).is_some_and(|own| own.replaces(&welcome.build))
        })
    }

    /// Tells the daemon at the end of `connection` to stop, and returns once it no longer listens.
    /// If another client has replaced it already, the new one is left alone.
    fn dismiss(&self, connection: Connection, patience: Duration) {
        let (pid, deadline) = (connection.pid, Instant::now() + patience);
        drop(connection);
        let is_there = || self.places.holder().is_none_or(|holder| holder == pid);
        while is_there()
            && self.ask_to_stop(patience).is_ok_and(|asked| asked)
            && Instant::now() < deadline
        {
            std::thread::sleep(super::places::MOMENT);
        }
    }

    pub(super) fn connect(&self, patience: Duration) -> Result<Option<Stream>> {
        self.places.check_owner()?;
        connect(&self.places.socket(), patience).map_err(|error| match is_silence(&error) {
            true => lost(&error),
            false => self.places.unusable(error),
        })
    }

    fn start(&self, patience: Patience) -> Result<Stream> {
        let _turn = self.places.create_and_take_turn(patience.start)?;
        // Whoever starts one inside another index wants both.
        if self.is_named || super::roots::enclosing_root(&self.places.root).is_some() {
            self.places.note_named();
        }
        let mut starts = 0..ATTEMPTS;
        loop {
            if let Some(stream) = self.connect(patience.silence)? {
                return Ok(stream);
            } else if self.places.is_locked()? {
                self.places.wait_a_moment(patience.start)?;
                continue;
            }
            let complaint = self.launch(patience.silence)?;
            if (!complaint.is_empty() || starts.next().is_none())
                && self.connect(patience.silence)?.is_none()
            {
                let complaint = complaint.trim().trim_start_matches("strdbd: ");
                return Err(Error::Daemon(format!("the daemon did not start: {complaint}")));
            }
        }
    }

    /// Starts a daemon, and gives what it says before it listens, which is nothing unless it fails.
    fn launch(&self, patience: Duration) -> Result<String> {
        let program = process::program_to_keep_running(&self.program, &self.places.state);
        let mut command = self.command(&program, "--detach");
        if program != self.program {
            command.arg("--copy-of").arg(&self.program);
        }
        let child = process::spawn_apart(command.stdin(Stdio::null()).stderr(Stdio::piped()));
        let mut child = child.map_err(|error| self.unstartable(&error))?;
        let (sender, receiver) = std::sync::mpsc::channel();
        std::thread::spawn(move || {
            // It closes its standard error once it listens.
            let mut complaint = Vec::new();
            child.stderr.take().map(|mut errors| errors.read_to_end(&mut complaint));
            let _ = sender.send(String::from_utf8_lossy(&complaint).into_owned());
            child.wait()
        });
        Ok(receiver.recv_timeout(patience).unwrap_or_else(|_| "it is taking too long".into()))
    }

    fn command(&self, program: &Path, mode: &str) -> Command {
        let mut command = Command::new(program);
        command.arg(mode).arg(&self.places.root).env("STRDB_HOME", &self.places.home);
        command.stdout(Stdio::null());
        command
    }

    fn unstartable(&self, error: &io::Error) -> Error {
        let program = self.program.display();
        Error::Daemon(format!(
            "cannot start {program}: {error}; install it beside strdb, or on PATH"
        ))
    }

    fn too_old(&self) -> Error {
        Error::Daemon(format!(
            "{} is older than this program; install both together",
            self.program.display()
        ))
    }
}

fn lost(error: &io::Error) -> Error {
    Error::Daemon(match is_silence(error) {
        true => "the daemon does not answer, as if suspended; `strdb stop` ends it".into(),
        false => format!("the daemon stopped before it had answered in full ({error}); try again"),
    })
}
