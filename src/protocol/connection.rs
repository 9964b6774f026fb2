//! The client's end of one connection: a request, and its replies.

use std::io::{self, BufReader, ErrorKind, Write};
use std::time::{Duration, Instant};

use super::caller::Caller;
use super::frame::{self, MOST_REPLY_BYTES};
use super::{Declined, Hello, Reply, Request, Version, Welcome, v1, v2};
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::system::ipc::{Stream, is_silence};
use crate::{Error, Result};

/// How long a daemon may be silent once results have begun, and nobody else can take over. One that
/// is working says so four times a second.
const PATIENCE_AFTER_RESULTS: Duration = Duration::from_secs(10);

const CANCEL_TICK: Duration = Duration::from_millis(20);

/// Takes each reply but the last.
pub type Receive<'a> = &'a mut dyn FnMut(Reply) -> Result<()>;

/// A request that has been sent.
pub struct Connection {
    /// The replies.
    pub stream: BufReader<Stream>,
    /// The daemon's process.
    pub pid: u32,
    /// `None` from a daemon that has only version 1, or was spoken to in it.
    pub welcome: Option<Welcome>,
    /// Whether any part of the answer has been passed on.
    pub(crate) has_result: bool,
    /// Ends the wait for a reply.
    pub(crate) cancel: Option<Cancel>,
    version: Version,
}

/// How the replies ended.
pub(crate) enum Ending {
    Done(u8),
    Declined(Declined),
    /// The daemon's own fault.
    Failed(String),
    /// The connection ended, or fell silent.
    Lost(io::Error),
}

/// A request, as its frame.
pub(crate) struct Encoded(Version, Vec<u8>);

impl Encoded {
    pub fn new(request: &Request, caller: Option<Caller>) -> Result<Self> {
        let frame = frame::encode(|out| v2::encode_request(request.clone(), caller, out));
        let (length, most) = (frame.len(), Version::Two.most_request_bytes());
        if length > most {
            return Err(invalid(format!(
                "the request has {length} bytes, and the limit is {most}; split it"
            )));
        }
        Ok(Self(Version::Two, frame))
    }

    /// For `Stop` and `Status`, which must reach a daemon of any age.
    pub fn in_version_1(request: &Request) -> Self {
        Self(Version::One, frame::encode(|out| v1::encode_request(request, out)))
    }
}

impl Connection {
    /// Sends the request, and reads the daemon's greeting.
    pub(crate) fn open(stream: Stream, Encoded(version, request): &Encoded) -> io::Result<Self> {
        match (&stream).write_all(&[&Hello::encode(*version)[..], request].concat()) {
            Err(error) if is_silence(&error) => return Err(error),
            // A daemon that refuses may close first, and its reason is still there to read.
            _ => {}
        }
        let mut stream = BufReader::with_capacity(16 << 10, stream);
        let Hello { version: newest, pid } =
            Hello::decode(&frame::read(&mut stream, Hello::MOST_BYTES)?)?;
        let mut connection =
            Self { stream, pid, welcome: None, has_result: false, cancel: None, version: *version };
        if *version != Version::One && newest >= *version as u32 {
            let Reply::Welcome(welcome) = connection.next()? else {
                return Err(frame::malformed("the daemon did not say what it is"));
            };
            connection.welcome = Some(welcome);
        }
        Ok(connection)
    }

    fn next(&mut self) -> io::Result<Reply> {
        self.version.decode_reply(frame::read(&mut self.stream, MOST_REPLY_BYTES)?)
    }

    /// Reads the replies. An error is the request's own, or that of `receive`.
    pub(crate) fn finish(&mut self, receive: Receive) -> Result<Ending> {
        loop {
            match self.wait_unless_cancelled()?.and_then(|()| self.next()) {
                Err(error) => return Ok(Ending::Lost(error)),
                Ok(Reply::Done { code }) => return Ok(Ending::Done(code)),
                Ok(Reply::Declined(declined)) => return Ok(Ending::Declined(declined)),
                Ok(Reply::Failed(cause)) => return Ok(Ending::Failed(cause)),
                Ok(Reply::Refused(cause)) => return Err(Error::Invalid(cause)),
                Ok(Reply::Alive) => {}
                Ok(aside @ (Reply::Progress(_) | Reply::Note(_))) => receive(aside)?,
                Ok(result) => {
                    self.note_result();
                    receive(result)?;
                }
            }
        }
    }

    /// Waits for a reply to begin, as long as a read would, but looks up now and then.
    fn wait_unless_cancelled(&self) -> Result<io::Result<()>> {
        let Some(cancel) = &self.cancel else { return Ok(Ok(())) };
        let (stream, started) = (self.stream.get_ref(), Instant::now());
        loop {
            cancel.check()?;
            if !self.stream.buffer().is_empty() || stream.has_input_within(CANCEL_TICK) {
                return Ok(Ok(()));
            } else if stream.patience().is_some_and(|own| started.elapsed() > own) {
                return Ok(Err(ErrorKind::TimedOut.into()));
            }
        }
    }

    fn note_result(&mut self) {
        let stream = self.stream.get_ref();
        let is_first = !std::mem::replace(&mut self.has_result, true);
        if is_first && stream.patience().is_some() {
            stream.set_patience(Some(PATIENCE_AFTER_RESULTS));
        }
    }
}
