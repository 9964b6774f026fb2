//! The socket, and the daemon's life from listening to exit. One tokio thread accepts connections
//! and carries LSP sessions; all real work runs on other threads.

use std::fs;
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::sync::Arc;
use std::time::Duration;

use strdb::Result;
use strdb::internal::base::AtPath;
use strdb::internal::daemons::Places;
use strdb::internal::system;
use tokio::net::UnixListener;
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::service::Service;
use crate::upkeep::Schedule;
use crate::{connection, housekeeping, memory, updates};

/// How often a daemon looks for what raises no event: its root or its state having gone.
const ROUNDS: Duration = Duration::from_secs(60);

/// How long after the last work memory is given back. The threads that did it have ended by then.
const SETTLING: Duration = Duration::from_secs(2);

pub fn run(places: Places, is_detached: bool) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        // An idle thread keeps the memory that it freed.
        .thread_keep_alive(Duration::from_secs(1))
        .on_thread_stop(memory::release_own)
        .build()
        .at(&places.root)?;
    let socket = places.socket();
    let _ = fs::remove_file(&socket);
    let listener = runtime.block_on(async { UnixListener::bind(&socket) }).at(&socket)?;
    fs::set_permissions(&socket, fs::Permissions::from_mode(0o600)).at(&socket)?;
    let inode = socket.metadata().at(&socket)?.ino();
    let owns_socket = || socket.metadata().is_ok_and(|now| now.ino() == inode);

    let service = Service::new(places, !is_detached);
    tracing::info!("strdbd {} serves {}", env!("CARGO_PKG_VERSION"), service.places.root.display());
    let indexer = std::thread::spawn({
        let service = service.clone();
        move || updates::run(&service)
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
    tokio::spawn(Schedule::follow(service.clone()));
    let mut connections = JoinSet::new();
    let mut idle_timeout = strdb::internal::base::Settings::load(&service.places.root)
        .unwrap_or_default()
        .idle_timeout;
    let mut has_worked = true;
    let reason = loop {
        let may_idle = is_detached && idle_timeout > 0 && connections.is_empty();
        let idle_in = may_idle
            .then(|| Duration::from_secs(idle_timeout).saturating_sub(service.usage.idle_for()));
        let rounds = if service.watcher.polling().is_some() { ROUNDS / 30 } else { ROUNDS };
        tokio::select! {
            accepted = listener.accept() => {
                match accepted {
                    Ok((stream, _)) => drop(connections.spawn(connection::serve(stream, service.clone(), connections.len()))),
                    // Out of descriptors, until a connection ends.
                    Err(_) => sleep(Duration::from_millis(50)).await,
                }
                continue;
            }
            Some(_) = connections.join_next() => {
                note_use(service);
                (has_worked, idle_timeout) = (true, service.index.settings().idle_timeout);
                continue;
            }
            () = service.has_worked.notified() => has_worked = true,
            () = sleep(SETTLING), if has_worked => {
                has_worked = false;
                memory::release_all();
                // Once the other threads have run theirs.
                sleep(Duration::from_millis(5)).await;
                system::release_code();
            }
            _ = terminate.recv() => break "SIGTERM",
            _ = interrupt.recv() => break "SIGINT",
            () = service.stop.notified() => break "asked to, or the root is gone",
            () = service.retire.notified() => break "others need the room, and it was used least recently",
            () = service.check_socket.notified() => {}
            () = sleep(idle_in.map_or(rounds, |idle_in| idle_in.clamp(Duration::from_millis(200), rounds))) => {}
        }
        service.check_store();
        note_use(service);
        if !owns_socket() || !service.places.state.exists() {
            break "its socket or state folder was removed";
        } else if service.check_root().is_err() {
            break "the root is gone";
        } else if idle_in.is_some_and(|_| service.usage.idle_for().as_secs() >= idle_timeout)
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

/// Lets other daemons know if this one has been used. That may wait for the disk, so the thread that
/// accepts connections leaves it to another.
fn note_use(service: &Arc<Service>) {
    if service.usage.take_news() {
        let service = service.clone();
        tokio::task::spawn_blocking(move || service.places.note_use());
    }
}
