//! One session with a daemon.

use std::io::Write;
use std::process::Child;
use std::sync::mpsc::{self, Sender};

use serde_json::Value;
use strdb::internal::protocol::{Request, lsp_frame};
use strdb::internal::system::ipc::Stream;
use strdb::{Error, Result};

use super::Event;
use crate::workplace::Workplace;

/// The session ends when this is dropped.
pub struct Link {
    pub number: u64,
    /// The progress that it has begun to show, by token.
    pub progress: Vec<Value>,
    pid: u32,
    stream: Stream,
    /// A thread does the writing, so that a daemon which does not read holds up no other.
    outgoing: Sender<Vec<u8>>,
    child: Option<Child>,
}

impl Link {
    /// With no `workplace`, a child process serves the open documents alone.
    pub fn open(workplace: Option<&Workplace>, number: u64, events: Sender<Event>) -> Result<Self> {
        let ignore = &mut |_| Ok(());
        let (connection, child) = match workplace {
            Some(workplace) => (workplace.remote()?.request(&Request::Lsp, ignore)?.1, None),
            None => {
                let remote = Workplace::find(Some("/".as_ref()))?.remote()?;
                let (_, connection, child) = remote.begin_once(&Request::Lsp, ignore)?;
                (connection, Some(child))
            }
        };
        let (pid, mut replies) = (connection.pid, connection.stream);
        let stream = replies.get_ref().try_clone().map_err(Error::Output)?;
        // A session is silent for as long as the editor is.
        stream.set_patience(None);
        std::thread::spawn(move || {
            while let Ok(Some(body)) = lsp_frame::read(&mut replies) {
                // The session's last frame is an exit code, which only the first release's bridge needs.
                let message = lsp_frame::parse(&body).ok().filter(Value::is_object);
                message.map(|message| events.send(Event::FromDaemon(number, message)));
            }
            events.send(Event::SessionEnded(number))
        });
        let (outgoing, frames) = mpsc::channel::<Vec<u8>>();
        let mut writer = stream.try_clone().map_err(Error::Output)?;
        std::thread::spawn(move || frames.iter().try_for_each(|frame| writer.write_all(&frame)));
        Ok(Self { number, progress: Vec::new(), pid, stream, outgoing, child })
    }

    pub fn is_suspended(&self) -> bool {
        strdb::internal::system::process::is_suspended(self.pid)
    }

    /// A failure shows as the end of the session.
    pub fn send(&self, message: &Value) {
        let _ = self.outgoing.send(lsp_frame::encode(message.to_string().as_bytes()));
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        self.stream.shut_down();
        self.child.as_mut().map(Child::wait);
    }
}
