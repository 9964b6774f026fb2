//! The socket, and the daemon's life from listening to exit. One tokio thread accepts connections
//! and carries LSP sessions; all real work runs on other threads.

use std::fs;
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec};
use strdb::Result;
use strdb::internal::{AtPath, Cancel, Hello, Places, Reply, Request, Version, frame, user};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{UnixListener, UnixStream};
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::service::Service;
use crate::{housekeeping, lsp, requests};

const MOST_CONNECTIONS: usize = 256;
/// How long a client has to send its request.
const REQUEST_PATIENCE: Duration = Duration::from_secs(10);
/// How often a daemon looks for what raises no event: its root or its state having gone.
const ROUNDS: Duration = Duration::from_secs(60);

pub fn run(places: Places, is_detached: bool) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        // An idle thread keeps the memory that it freed.
        .thread_keep_alive(Duration::from_secs(1))
        .on_thread_stop(housekeeping::release_memory)
        .build()
        .at(&places.root)?;
    let socket = places.socket();
    let _ = fs::remove_file(&socket);
    let listener = runtime.block_on(async { UnixListener::bind(&socket) }).at(&socket)?;
    fs::set_permissions(&socket, fs::Permissions::from_mode(0o600)).at(&socket)?;
    let inode = socket.metadata().at(&socket)?.ino();
    let owns_socket = || socket.metadata().is_ok_and(|now| now.ino() == inode);

    let service = Service::new(places);
    tracing::info!("strdbd {} serves {}", env!("CARGO_PKG_VERSION"), service.places.root.display());
    let indexer = std::thread::spawn({
        let service = service.clone();
        move || service.indexer.run(&service)
    });
    let reason = runtime.block_on(accept(listener, &service, is_detached, &owns_socket));
    tracing::info!("stopping: {}", reason.as_ref().map_or("an error", |reason| reason));
    if owns_socket() {
        let _ = fs::remove_dir_all(&service.places.run);
    }
    service.stopping.cancel();
    service.indexer.stop();
    runtime.shutdown_timeout(Duration::from_secs(1));
    let _ = indexer.join();
    if let Err(error) = service.index.close() {
        tracing::warn!("{error}; the next start will verify the index");
    }
    reason.map(drop).at(socket)
}

/// Serves until there is a reason to stop.
async fn accept(
    listener: UnixListener,
    service: &Arc<Service>,
    is_detached: bool,
    owns_socket: &dyn Fn() -> bool,
) -> io::Result<&'static str> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    if is_detached {
        housekeeping::close_standard_error();
    }
    let (mut connections, mut last_client) = (JoinSet::new(), Instant::now());
    let mut idle_timeout =
        strdb::internal::Settings::load(&service.places.root).unwrap_or_default().idle_timeout;
    let reason = loop {
        let may_idle = is_detached && idle_timeout > 0 && connections.is_empty();
        let idle_in = may_idle
            .then(|| Duration::from_secs(idle_timeout).saturating_sub(last_client.elapsed()));
        let rounds = if service.watcher.polling().is_some() { ROUNDS / 30 } else { ROUNDS };
        tokio::select! {
            accepted = listener.accept() => {
                match accepted {
                    Ok((stream, _)) => drop(connections.spawn(serve(stream, service.clone(), connections.len()))),
                    // Out of descriptors, until a connection ends.
                    Err(_) => sleep(Duration::from_millis(50)).await,
                }
                continue;
            }
            Some(_) = connections.join_next() => {
                (last_client, idle_timeout) = (Instant::now(), service.index.settings().idle_timeout);
                continue;
            }
            _ = terminate.recv() => break "SIGTERM",
            _ = interrupt.recv() => break "SIGINT",
            () = service.stop.notified() => break "asked to, or the root is gone",
            () = service.check_socket.notified() => {}
            () = sleep(idle_in.map_or(rounds, |idle_in| idle_in.clamp(Duration::from_millis(200), rounds))) => {}
        }
        if !owns_socket() || !service.places.state.exists() {
            break "its socket or state folder was removed";
        } else if service.check_root().is_err() {
            break "the root is gone";
        } else if idle_in.is_some_and(|_| last_client.elapsed().as_secs() >= idle_timeout)
            && !service.indexer.is_working()
        {
            break "no client for idle_timeout";
        }
    };
    drop(listener);
    // A request that is nearly done may finish.
    let _ = timeout(Duration::from_millis(200), connections.join_all()).await;
    Ok(reason)
}

async fn read_frame(stream: &mut UnixStream, most: usize) -> io::Result<Vec<u8>> {
    let length = frame::length(stream.read_u32_le().await?.to_le_bytes(), most)?;
    let mut body = Vec::with_capacity(length.min(1 << 16));
    stream.take(length as u64).read_to_end(&mut body).await?;
    Ok(body)
}

/// `version` is set as soon as the client has named one, so that a refusal can be sent in it.
async fn read_request(
    stream: &mut UnixStream,
    version: &mut Version,
    others: usize,
) -> io::Result<Request> {
    if stream.peer_cred()?.uid() != user() {
        return Err(io::Error::other("this daemon serves only the user who started it"));
    } else if others >= 2 * MOST_CONNECTIONS {
        return Err(too_many());
    }
    *version = Hello::decode(&read_frame(stream, Hello::MOST_BYTES).await?)?.known_version()?;
    version.decode_request(&read_frame(stream, version.most_request_bytes()).await?)
}

fn too_many() -> io::Error {
    io::Error::other(format!(
        "the daemon has {MOST_CONNECTIONS} connections, which is the limit; close some"
    ))
}

async fn serve(mut stream: UnixStream, service: Arc<Service>, others: usize) -> io::Result<()> {
    stream.write_all(&Hello::encode(Version::NEWEST)).await?;
    let mut version = Version::One;
    let request =
        match timeout(REQUEST_PATIENCE, read_request(&mut stream, &mut version, others)).await {
            // A daemon that is full can still be stopped.
            Ok(Ok(request)) if others >= MOST_CONNECTIONS && !matches!(request, Request::Stop) => {
                Err(too_many())
            }
            Ok(request) => request,
            Err(_) => Err(io::Error::other("no request came")),
        };
    let request = match request {
        Err(error) => {
            return stream
                .write_all(&version.encode_reply(Reply::Refused(error.to_string())))
                .await;
        }
        Ok(Request::Lsp) => {
            stream.write_all(&version.encode_reply(Reply::Done { code: 0 })).await?;
            return lsp::serve(stream, Some(service)).await;
        }
        Ok(request) => request,
    };
    let stream = Arc::new(stream.into_std()?);
    stream.set_nonblocking(false)?;
    let cancel = Cancel::default();
    let _guard = cancel.on_drop();
    let mut work = tokio::task::spawn_blocking({
        let stream = stream.clone();
        move || {
            requests::answer(&stream, version, &cancel, |replies| {
                let is_search = matches!(request, Request::Search(_) | Request::Find(_));
                let handle = || requests::handle(request, &service, &cancel, replies);
                if is_search { service.indexer.yielding_to(handle) } else { handle() }
            })
        }
    });
    // Work that prints nothing would never learn from a failed write that its client has gone.
    while timeout(Duration::from_millis(50), &mut work).await.is_err() && !has_hung_up(&stream) {}
    Ok(())
}

/// Closing only the sending half, as some clients do after their request, does not count.
fn has_hung_up(stream: &std::os::unix::net::UnixStream) -> bool {
    let mut watched = [PollFd::new(stream, PollFlags::empty())];
    rustix::event::poll(&mut watched, Some(&Timespec::default())).is_ok_and(|ready| ready > 0)
}
