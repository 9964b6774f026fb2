//! One connection, from its greeting to its last reply. A thread of its own reads the request and answers it,
//! and a task meanwhile looks whether the client is still there.

use std::io::{self, ErrorKind, Write};
use std::sync::Arc;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use strdb::internal::base::Cancel;
use strdb::internal::index::GlobalSource;
use strdb::internal::protocol::{Caller, Declined, Hello, Reply, Request, Version, frame};
use strdb::internal::system::ipc::{Stream, Until, is_silence};
use tokio::runtime::Handle;
use tokio::task::JoinHandle;
use tokio::time::timeout;

use crate::channel::Channel;
use crate::service::Service;
use crate::usage::Use;
use crate::{admission, lsp, requests};

pub const MOST_CONNECTIONS: usize = 256;
/// How long a client may keep the daemon waiting for its request.
const REQUEST_PATIENCE: Duration = Duration::from_secs(10);
/// How often to look whether the client has gone.
const TICK: Duration = Duration::from_millis(50);
const TICKS_PER_BEAT: u64 = 5;

pub struct Connection {
    /// Gives the stream back if an editor's session is to follow.
    work: JoinHandle<io::Result<Option<Editor>>>,
    shared: Arc<Shared>,
}

struct Editor(Stream, GlobalSource, Use);

/// The connection counts as open for as long as this lasts.
struct Shared {
    service: Arc<Service>,
    /// Set once the request has been read.
    channel: OnceLock<Channel>,
    cancel: Cancel,
}

static OPEN: AtomicUsize = AtomicUsize::new(0);

impl Drop for Shared {
    fn drop(&mut self) {
        OPEN.fetch_sub(1, Relaxed);
    }
}

impl Connection {
    /// Sets a thread to work on it at once.
    pub fn begin(stream: Stream, service: Arc<Service>, runtime: &Handle) -> Self {
        let others = OPEN.fetch_add(1, Relaxed);
        let shared =
            Arc::new(Shared { service, channel: OnceLock::new(), cancel: Cancel::default() });
        let own = shared.clone();
        Self { work: runtime.spawn_blocking(move || own.serve(stream, others)), shared }
    }

    /// Lasts as long as the connection does. To drop it cancels the request.
    pub async fn follow(mut self) -> io::Result<()> {
        let (service, _guard) = (&self.shared.service, self.shared.cancel.on_drop());
        let mut listed = service.index.folders_listed();
        for tick in 1.. {
            if let Ok(outcome) = timeout(TICK, &mut self.work).await {
                let Some(Editor(stream, source, _use)) = outcome?? else { break };
                return lsp::serve(stream, Some(service.clone()), source).await;
            }
            // Work that prints nothing would never learn from a failed write that its client has gone.
            if self.shared.channel.get().is_some_and(|channel| channel.stream.has_hung_up()) {
                break;
            } else if tick % TICKS_PER_BEAT == 0 {
                let before = std::mem::replace(&mut listed, service.index.folders_listed());
                let shared = self.shared.clone();
                tokio::task::spawn_blocking(move || {
                    shared.channel.get().map(|own| own.beat(listed > before))
                });
            }
        }
        Ok(())
    }
}

impl Shared {
    /// `others` is the number of connections that were open already.
    fn serve(&self, mut stream: Stream, others: usize) -> io::Result<Option<Editor>> {
        let (service, mut version) = (&self.service, Version::One);
        stream.set_patience(Some(REQUEST_PATIENCE));
        stream.write_all(&Hello::encode(Version::NEWEST))?;
        let asked = self.read_request(&mut stream, &mut version, others);
        stream.set_patience(None);
        let mut send = |reply| stream.write_all(&version.encode_reply(reply));
        let done = Reply::Done { code: 0 };
        match asked {
            // A daemon that is full can still be stopped.
            Ok((Request::Stop, _)) => {
                service.stop.notify_one();
                send(done)?
            }
            Ok(_) if others >= MOST_CONNECTIONS => {
                send(Reply::Declined(Declined::because(too_many())))?
            }
            Ok((Request::Retire, _)) if service.usage.is_pinned() || service.usage.is_in_use() => {
                send(Reply::Declined(Declined::because(
                    "the daemon is in use, or was started by hand",
                )))?
            }
            Ok((Request::Retire, _)) => {
                service.retire.notify_one();
                send(done)?
            }
            Ok((Request::Lsp, caller)) => {
                match caller.as_ref().map(|caller| admission::admit(service, &Request::Lsp, caller))
                {
                    Some(Err(declined)) => send(Reply::Declined(declined))?,
                    _ => {
                        // Counted first, or the daemon could be retired under an editor that it has just accepted.
                        let session = service.usage.begin(true);
                        send(done)?;
                        let source = caller.and_then(|caller| caller.global_source);
                        let source = source.unwrap_or_else(|| service.global_source.clone());
                        return Ok(Some(Editor(stream, source, session)));
                    }
                }
            }
            Ok(asked) => self.answer(Channel::new(stream, version, asked.1.as_ref()), asked),
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                send(Reply::Declined(Declined::because(error)))?
            }
            Err(error) if is_silence(&error) => send(Reply::Refused("no request came".into()))?,
            Err(error) => send(Reply::Refused(error.to_string()))?,
        }
        Ok(None)
    }

    /// `version` is set as soon as the client has named one, so that a refusal can be sent in it.
    fn read_request(
        &self,
        stream: &mut Stream,
        version: &mut Version,
        others: usize,
    ) -> io::Result<(Request, Option<Caller>)> {
        if !stream.is_from_this_user() {
            return Err(io::Error::other("this daemon serves only the user who started it"));
        } else if others >= 2 * MOST_CONNECTIONS {
            return Err(io::Error::other(too_many()));
        }
        let deadline = Instant::now() + REQUEST_PATIENCE;
        *version = Hello::decode(&frame::read(Until(stream, deadline), Hello::MOST_BYTES)?)?
            .known_version()?;
        if *version != Version::One {
            stream.write_all(&version.encode_reply(Reply::Welcome(self.service.welcome())))?;
        }
        version.decode_request(&frame::read(Until(stream, deadline), version.most_request_bytes())?)
    }

    fn answer(&self, channel: Channel, asked: (Request, Option<Caller>)) {
        let (Self { service, cancel, .. }, channel) = (self, self.channel.get_or_init(|| channel));
        requests::answer(channel, cancel, || {
            let is_search = asked.0.is_quick_without_index();
            let handle = || requests::handle(asked, service, cancel, channel);
            if is_search { service.indexer.yielding_to(handle) } else { handle() }
        });
    }
}

fn too_many() -> String {
    format!("the daemon has {MOST_CONNECTIONS} connections, which is the limit; close some")
}
