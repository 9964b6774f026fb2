//! The client's end: finds or starts a daemon, and makes one request.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::frame::{self, MOST_REPLY_BYTES};
use super::places::Places;
use super::{Hello, Reply, Request, Version, v1, v2};
use crate::error::{AtPath, invalid};
use crate::{Error, Result};

/// How long to wait for a daemon that holds the lock and does not listen, as one that is stopping.
const PATIENCE: Duration = Duration::from_secs(60);
const ATTEMPTS: usize = 5;

/// Takes each reply but the last.
pub type Receive<'a> = &'a mut dyn FnMut(Reply) -> Result<()>;

/// A request that has been sent.
pub struct Connection {
    /// The replies.
    pub stream: BufReader<UnixStream>,
    /// The daemon's greeting.
    pub daemon: Hello,
    version: Version,
}

/// How to reach the daemon of one root.
#[derive(Clone, Debug)]
pub struct Remote {
    /// Where its socket is.
    pub places: Places,
    /// The daemon's program.
    pub program: PathBuf,
}

fn lost(error: io::Error) -> Error {
    Error::Daemon(format!("the daemon stopped before it had answered in full ({error}); try again"))
}

impl Connection {
    fn open(stream: UnixStream, version: Version, request: &[u8]) -> io::Result<Self> {
        // A daemon that refuses may close first, and its reason is still there to read.
        let _ = (&stream).write_all(&[&Hello::encode(version), request].concat());
        let mut stream = BufReader::with_capacity(16 << 10, stream);
        let daemon = Hello::decode(&frame::read(&mut stream, Hello::MOST_BYTES)?)?;
        Ok(Self { stream, daemon, version })
    }

    /// Reads the replies, and returns the exit code. The outer error is a lost connection.
    pub fn finish(&mut self, receive: Receive) -> io::Result<Result<u8>> {
        loop {
            let outcome = match self
                .version
                .decode_reply(frame::read(&mut self.stream, MOST_REPLY_BYTES)?)?
            {
                Reply::Done { code } => return Ok(Ok(code)),
                Reply::Refused(cause) => Err(Error::Invalid(cause)),
                Reply::Failed(cause) => Err(Error::Daemon(cause)),
                reply => receive(reply),
            };
            if let Err(error) = outcome {
                return Ok(Err(error));
            }
        }
    }
}

impl Remote {
    /// Uses the `strdbd` beside this program, or else the one on `PATH`.
    pub fn new(places: Places) -> Self {
        let beside = std::env::current_exe()
            .and_then(|exe| exe.canonicalize())
            .map(|exe| exe.with_file_name("strdbd"));
        Self {
            places,
            program: beside.ok().filter(|path| path.is_file()).unwrap_or_else(|| "strdbd".into()),
        }
    }

    /// Makes a request, starting a daemon if need be. If the daemon dies before it has given a
    /// result, the request goes to a new one.
    pub fn request(&self, request: &Request, receive: Receive) -> Result<u8> {
        let (mut has_result, mut attempt) = (false, 0);
        loop {
            attempt += 1;
            let outcome = self.send(request)?.finish(&mut |reply| {
                has_result |= !matches!(reply, Reply::Progress(_) | Reply::Note(_));
                receive(reply)
            });
            if outcome.is_ok() || has_result || attempt == ATTEMPTS {
                return outcome.map_err(lost)?;
            }
        }
    }

    /// Sends a request, starting a daemon if there is none and replacing one that is too old.
    pub fn send(&self, request: &Request) -> Result<Connection> {
        let (request, mut failure) = (encode(request)?, io::Error::other("it is too old"));
        for _ in 0..ATTEMPTS {
            let stream = self.connect()?.map_or_else(|| self.start(), Ok)?;
            match Connection::open(stream, Version::NEWEST, &request) {
                Ok(connection) if connection.daemon.version >= Version::NEWEST as u32 => {
                    return Ok(connection);
                }
                Ok(_) => drop(self.stop()?),
                Err(error) => failure = error,
            }
        }
        Err(lost(failure))
    }

    /// Makes a request that every version has, if a daemon runs. Returns its pid and the exit code.
    pub fn request_if_running(
        &self,
        request: &Request,
        receive: Receive,
    ) -> Result<Option<(u32, u8)>> {
        let Some(stream) = self.connect()? else { return Ok(None) };
        let (version, request) = match request {
            Request::Stop | Request::Status { .. } => {
                (Version::One, frame::encode(|out| v1::encode_request(request, out)))
            }
            _ => (Version::NEWEST, encode(request)?),
        };
        let Ok(mut connection) = Connection::open(stream, version, &request) else {
            return Ok(None);
        };
        connection.finish(receive).ok().map(|code| Ok((connection.daemon.pid, code?))).transpose()
    }

    /// Has a child process serve one request, and waits for it to exit.
    pub fn request_once(&self, request: &Request, receive: Receive) -> Result<u8> {
        let (mut connection, mut child) = self.send_once(request)?;
        let outcome = connection.finish(receive);
        drop(connection);
        child.wait().and(outcome).map_err(lost)?
    }

    /// Sends a request to a new child process, which exits when the connection ends.
    pub fn send_once(&self, request: &Request) -> Result<(Connection, Child)> {
        let request = encode(request)?;
        let (ours, theirs) = UnixStream::pair().map_err(lost)?;
        let child = self.command("--once").stdin(OwnedFd::from(theirs)).spawn();
        let child = child.map_err(|error| cannot_start(&self.program, &error))?;
        Ok((Connection::open(ours, Version::NEWEST, &request).map_err(lost)?, child))
    }

    /// Stops the daemon, and returns once it has exited; `false` if none ran.
    pub fn stop(&self) -> Result<bool> {
        let answer = self.request_if_running(&Request::Stop, &mut |_| Ok(()))?;
        let deadline = Instant::now() + PATIENCE;
        let is_running = || match answer {
            Some((pid, _)) => Ok(is_alive(pid)),
            None if self.places.state.exists() => {
                Ok(self.places.try_lock()?.is_none() && self.connect()?.is_none())
            }
            None => Ok::<_, Error>(false),
        };
        while is_running()? {
            self.wait_a_moment(deadline)?;
        }
        // One that was starting a moment ago is listening now.
        if answer.is_none()
            && self
                .request_if_running(&Request::Status { skipped: false }, &mut |_| Ok(()))?
                .is_some()
        {
            return self.stop();
        }
        Ok(answer.is_some())
    }

    fn connect(&self) -> Result<Option<UnixStream>> {
        self.places.check_owner()?;
        match UnixStream::connect(self.places.socket()) {
            Err(e)
                if matches!(
                    e.kind(),
                    ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::ConnectionRefused
                ) =>
            {
                Ok(None)
            }
            other => other.map(Some).at(self.places.socket()),
        }
    }

    fn start(&self) -> Result<UnixStream> {
        self.places.create()?;
        let (_turn, deadline) = (self.places.take_turn()?, Instant::now() + PATIENCE);
        let mut starts = 0..ATTEMPTS;
        loop {
            if let Some(stream) = self.connect()? {
                return Ok(stream);
            } else if self.places.try_lock()?.is_none() {
                self.wait_a_moment(deadline)?;
                continue;
            }
            let child =
                self.command("--detach").stdin(Stdio::null()).stderr(Stdio::piped()).spawn();
            let mut child = child.map_err(|error| cannot_start(&self.program, &error))?;
            // It closes its standard error once it listens, and says nothing there unless it fails.
            let mut complaint = String::new();
            child.stderr.take().map(|mut pipe| pipe.read_to_string(&mut complaint));
            std::thread::spawn(move || child.wait());
            if (!complaint.is_empty() || starts.next().is_none()) && self.connect()?.is_none() {
                let complaint = complaint.trim().trim_start_matches("strdbd: ");
                return Err(Error::Daemon(format!("the daemon did not start: {complaint}")));
            }
        }
    }

    fn command(&self, mode: &str) -> Command {
        let mut command = Command::new(&self.program);
        command
            .arg(mode)
            .arg(&self.places.root)
            .env("STRDB_HOME", &self.places.home)
            .stdout(Stdio::null());
        command
    }

    fn wait_a_moment(&self, deadline: Instant) -> Result<()> {
        if Instant::now() > deadline {
            let log = self.places.log();
            return Err(Error::Daemon(format!(
                "the daemon neither answers nor exits; see {}",
                log.display()
            )));
        }
        std::thread::sleep(Duration::from_millis(2));
        Ok(())
    }
}

fn encode(request: &Request) -> Result<Vec<u8>> {
    let most = Version::NEWEST.most_request_bytes();
    match frame::encode(|out| v2::encode_request(request.clone(), out)) {
        frame if frame.len() > most => Err(invalid(format!(
            "the patterns and paths have {} bytes, and the limit is {most}; split the request",
            frame.len()
        ))),
        frame => Ok(frame),
    }
}

fn cannot_start(program: &Path, error: &io::Error) -> Error {
    Error::Daemon(format!(
        "cannot start {}: {error}; install it beside strdb, or on PATH",
        program.display()
    ))
}

/// A process that has exited counts as gone even while nobody has waited for it.
fn is_alive(pid: u32) -> bool {
    match std::fs::read_dir(format!("/proc/{pid}/task")) {
        Ok(threads) => threads.flatten().any(|thread| {
            std::fs::read_to_string(thread.path().join("stat")).is_ok_and(|stat| {
                stat.rsplit(") ").next().is_some_and(|rest| !rest.starts_with('Z'))
            })
        }),
        Err(_) => rustix::process::Pid::from_raw(pid as i32)
            .is_some_and(|pid| rustix::process::test_kill_process(pid).is_ok()),
    }
}
