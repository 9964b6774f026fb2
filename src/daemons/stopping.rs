//! Ends a daemon: by asking, and by signal if it does not answer.

use std::io;
use std::time::{Duration, Instant};

use super::places::MOMENT;
use super::remote::Remote;
use crate::protocol::Request;
use crate::protocol::connection::{Connection, Encoded, Ending};
use crate::system::ipc::{connect, is_silence};
use crate::system::process::{self, Force};
use crate::{Error, Result};

/// How long a daemon has to acknowledge the request, and then to react to each signal.
const REACTION: Duration = Duration::from_secs(2);
/// How long it has to finish a commit and close its index. A kill loses nothing that was stored, and
/// only makes the next start verify the index.
const SHUTDOWN: Duration = Duration::from_secs(10);

/// How a daemon was stopped.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Stopped {
    /// None ran.
    NoDaemon,
    /// It exited when it was asked to.
    InGoodOrder,
    /// This process did not answer or did not exit, and was ended by a signal.
    BySignal(u32),
}

impl Remote {
    /// Stops the daemon, and returns once it has exited.
    pub fn stop(&self) -> Result<Stopped> {
        self.places.check_owner()?;
        let (deadline, mut holder, mut was_asked) = (Instant::now() + SHUTDOWN, None, false);
        // A daemon that holds the lock and does not listen is starting, or stopping already.
        while Instant::now() < deadline {
            let is_locked = self.places.is_locked()?;
            holder = holder.or_else(|| self.places.holder().filter(|_| is_locked));
            if !was_asked {
                match self.ask_to_stop(REACTION) {
                    Ok(answered) => was_asked = answered,
                    Err(error) if is_silence(&error) => break,
                    Err(error) => return Err(self.places.unusable(error)),
                }
                if was_asked {
                    continue;
                }
            }
            if !holder.map_or(is_locked, process::is_alive) || (!was_asked && !is_locked) {
                return Ok(if was_asked { Stopped::InGoodOrder } else { Stopped::NoDaemon });
            }
            std::thread::sleep(MOMENT);
        }
        self.end_by_signal()
    }

    /// Returns whether a daemon was there to take the request.
    pub(super) fn ask_to_stop(&self, patience: Duration) -> io::Result<bool> {
        let Some(stream) = connect(&self.places.socket(), patience)? else { return Ok(false) };
        let ending = match Connection::open(stream, &Encoded::in_version_1(&Request::Stop)) {
            Ok(mut connection) => connection.finish(&mut |_| Ok(())).map_err(io::Error::other)?,
            Err(error) => Ending::Lost(error),
        };
        match ending {
            Ending::Lost(error) if is_silence(&error) => Err(error),
            ending => Ok(matches!(ending, Ending::Done(_))),
        }
    }

    fn end_by_signal(&self) -> Result<Stopped> {
        let stuck = |why: String| {
            Error::Daemon(format!(
                "the daemon neither answers nor exits, and {why}; see {}",
                self.places.log().display()
            ))
        };
        let holder = self.places.holder();
        let number = holder.ok_or_else(|| stuck("its process cannot be found from here".into()))?;
        for force in [Force::Gentle, Force::Total] {
            process::end(number, force);
            let deadline = Instant::now() + REACTION;
            while Instant::now() < deadline {
                if !process::is_alive(number) {
                    return Ok(Stopped::BySignal(number));
                }
                std::thread::sleep(MOMENT);
            }
        }
        Err(stuck(format!(
            "process {number} outlives being killed, as on a file system that hangs"
        )))
    }
}
