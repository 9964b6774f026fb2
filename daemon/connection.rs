//! One connection, from its greeting to its last reply.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::Duration;

use strdb::internal::base::Cancel;
use strdb::internal::daemons::user;
use strdb::internal::protocol::{Caller, Declined, Hello, Reply, Request, Version, frame};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::UnixStream;
use tokio::time::timeout;

use crate::channel::Channel;
use crate::service::Service;
use crate::{admission, lsp, requests};

const MOST_CONNECTIONS: usize = 256;
/// How long a client has to send its request.
const REQUEST_PATIENCE: Duration = Duration::from_secs(10);
/// How often to look whether the client has gone.
const TICK: Duration = Duration::from_millis(50);
const TICKS_PER_BEAT: u64 = 5;

/// `others` is the number of connections that were open already.
pub async fn serve(mut stream: UnixStream, service: Arc<Service>, others: usize) -> io::Result<()> {
    stream.write_all(&Hello::encode(Version::NEWEST)).await?;
    let mut version = Version::One;
    let asked =
        timeout(REQUEST_PATIENCE, read_request(&mut stream, &mut version, &service, others)).await;
    let last = match asked.unwrap_or_else(|_| Err(io::Error::other("no request came"))) {
        // A daemon that is full can still be stopped.
        Ok((Request::Stop, _)) => {
            service.stop.notify_one();
            Reply::Done { code: 0 }
        }
        Ok(_) if others >= MOST_CONNECTIONS => Reply::Declined(Declined::because(too_many())),
        Ok((Request::Retire, _)) if service.usage.is_pinned() || service.usage.is_in_use() => {
            Reply::Declined(Declined::because("the daemon is in use, or was started by hand"))
        }
        Ok((Request::Retire, _)) => {
            service.retire.notify_one();
            Reply::Done { code: 0 }
        }
        Ok((Request::Lsp, caller)) => return serve_editor(stream, version, caller, service).await,
        Ok(asked) => return serve_request(stream, version, asked, service).await,
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            Reply::Declined(Declined::because(error))
        }
        Err(error) => Reply::Refused(error.to_string()),
    };
    stream.write_all(&version.encode_reply(last)).await
}

/// `version` is set as soon as the client has named one, so that a refusal can be sent in it.
async fn read_request(
    stream: &mut UnixStream,
    version: &mut Version,
    service: &Service,
    others: usize,
) -> io::Result<(Request, Option<Caller>)> {
    if stream.peer_cred()?.uid() != user() {
        return Err(io::Error::other("this daemon serves only the user who started it"));
    } else if others >= 2 * MOST_CONNECTIONS {
        return Err(io::Error::other(too_many()));
    }
    *version = Hello::decode(&read_frame(stream, Hello::MOST_BYTES).await?)?.known_version()?;
    if *version != Version::One {
        stream.write_all(&version.encode_reply(Reply::Welcome(service.welcome()))).await?;
    }
    version.decode_request(&read_frame(stream, version.most_request_bytes()).await?)
}

async fn read_frame(stream: &mut UnixStream, most: usize) -> io::Result<Vec<u8>> {
    let length = frame::length(stream.read_u32_le().await?.to_le_bytes(), most)?;
    let mut body = Vec::with_capacity(length.min(1 << 16));
    stream.take(length as u64).read_to_end(&mut body).await?;
    Ok(body)
}

fn too_many() -> String {
    format!("the daemon has {MOST_CONNECTIONS} connections, which is the limit; close some")
}

async fn serve_editor(
    mut stream: UnixStream,
    version: Version,
    caller: Option<Caller>,
    service: Arc<Service>,
) -> io::Result<()> {
    if let Some(Err(declined)) =
        caller.as_ref().map(|caller| admission::admit(&service, &Request::Lsp, caller))
    {
        return stream.write_all(&version.encode_reply(Reply::Declined(declined))).await;
    }
    let _use = service.usage.begin(true);
    stream.write_all(&version.encode_reply(Reply::Done { code: 0 })).await?;
    let source = caller
        .and_then(|caller| caller.global_source)
        .unwrap_or_else(|| service.global_source.clone());
    lsp::serve(stream, Some(service), source).await
}

async fn serve_request(
    stream: UnixStream,
    version: Version,
    asked: (Request, Option<Caller>),
    service: Arc<Service>,
) -> io::Result<()> {
    let stream = stream.into_std()?;
    stream.set_nonblocking(false)?;
    let (channel, cancel) =
        (Arc::new(Channel::new(stream, version, asked.1.as_ref())), Cancel::default());
    let _guard = cancel.on_drop();
    let mut listed = service.index.folders_listed();
    let mut work = tokio::task::spawn_blocking({
        let (channel, service) = (channel.clone(), service.clone());
        move || {
            requests::answer(&channel, &cancel, || {
                let is_search = asked.0.is_quick_without_index();
                let handle = || requests::handle(asked, &service, &cancel, &channel);
                if is_search { service.indexer.yielding_to(handle) } else { handle() }
            })
        }
    });
    // Work that prints nothing would never learn from a failed write that its client has gone.
    for tick in 1.. {
        if timeout(TICK, &mut work).await.is_ok() || channel.has_hung_up() {
            break;
        } else if tick % TICKS_PER_BEAT == 0 {
            let before = std::mem::replace(&mut listed, service.index.folders_listed());
            channel.beat(listed > before);
        }
    }
    Ok(())
}
