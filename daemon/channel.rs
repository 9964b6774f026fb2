//! The daemon's end of one connection. Writes block, so a slow reader slows its own request and
//! makes nothing pile up.

use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use parking_lot::Mutex;
use strdb::internal::base::{Audience, Note};
use strdb::internal::protocol::{Caller, Reply, Version};
use strdb::internal::query::{Output, Progress, Searched, save_baseline};
use strdb::internal::system::ipc::Stream;
use strdb::{Error, Result};

pub struct Channel {
    pub stream: Stream,
    version: Version,
    pub audience: Audience,
    /// Held while a frame is written.
    writing: Mutex<()>,
    /// Whether the request is waiting for the catalogue, where a daemon can get stuck.
    is_at_barrier: AtomicBool,
}

impl Channel {
    pub fn new(stream: Stream, version: Version, caller: Option<&Caller>) -> Self {
        let audience = caller.map(|caller| caller.audience).unwrap_or_default();
        Self {
            stream,
            version,
            audience,
            writing: Mutex::new(()),
            is_at_barrier: AtomicBool::new(false),
        }
    }

    pub fn send(&self, reply: Reply) -> Result<()> {
        let frame = self.version.encode_reply(reply);
        let _turn = self.writing.lock();
        (&self.stream).write_all(&frame).map_err(|_| Error::Cancelled)
    }

    /// Runs `wait`, during which the client hears that the daemon is alive only while the listing of
    /// the tree gets anywhere.
    pub fn at_barrier<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.is_at_barrier.store(true, Relaxed);
        let outcome = wait();
        self.is_at_barrier.store(false, Relaxed);
        outcome
    }

    /// Tells the client that its request is being worked on, if that is so. One that is being sent
    /// something else needs no telling.
    pub fn beat(&self, listing_has_advanced: bool) {
        let is_working = listing_has_advanced || !self.is_at_barrier.load(Relaxed);
        if let (true, Version::Two, Some(_turn)) =
            (is_working, self.version, self.writing.try_lock())
        {
            let _ = (&self.stream).write_all(&self.version.encode_reply(Reply::Alive));
        }
    }
}

impl Output for &Channel {
    fn write(&mut self, bytes: Vec<u8>) -> Result<()> {
        self.send(Reply::Output(bytes))
    }

    fn note(&mut self, note: Note) -> Result<()> {
        self.send(Reply::Note(note.words(self.audience)))
    }

    fn audience(&self) -> Audience {
        self.audience
    }

    fn explain(&mut self, json: String) -> Result<()> {
        self.send(Reply::Explanation(json))
    }

    fn progress(&mut self, progress: Progress) -> Result<()> {
        self.send(Reply::Progress(progress))
    }

    fn searched(&mut self, part: Searched) -> Result<()> {
        self.send(Reply::Searched(part))
    }

    /// The file is the client's to write, with its own umask, but for a client of version 1.
    fn baseline(&mut self, path: &Path, text: String) -> Result<()> {
        match self.version {
            Version::One => save_baseline(path, &text),
            Version::Two => self.send(Reply::Baseline(text)),
        }
    }
}
