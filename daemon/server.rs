//! The socket, and the daemon's life from listening to exit. One thread accepts connections, and a tokio
//! thread follows them and carries LSP sessions; all real work runs on other threads.

use std::fs;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use strdb::Result;
use strdb::internal::base::AtPath;
use strdb::internal::daemons::Places;
use strdb::internal::system::fs::identity;
use strdb::internal::system::ipc::Listener;
use strdb::internal::system::process;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::connection::{Connection, MOST_CONNECTIONS};
use crate::service::Service;
use crate::upkeep::Schedule;
use crate::{memory, updates};

/// How often a daemon looks for what raises no event: its root or its state having gone.
const ROUNDS: Duration = Duration::from_secs(60);

/// How long after the last work memory is given back. The threads that did it have ended by then.
const SETTLING: Duration = Duration::from_secs(2);

pub fn run(places: Places, program: PathBuf, is_detached: bool) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        // Twice as many connections are read from as are served, and each may have a second thread.
        .max_blocking_threads(5 * MOST_CONNECTIONS)
        // An idle thread keeps the memory that it freed.
        .thread_keep_alive(Duration::from_secs(1))
        .on_thread_stop(memory::release_own)
        .build()
        .at(&places.root)?;
    let socket = places.socket();
    let listener = Listener::bind(&socket).at(&socket)?;
    let bound = identity(&socket);
    let owns_socket = || identity(&socket) == bound;

    let service = Service::new(places, program, !is_detached);
    tracing::info!("strdbd {} serves {}", env!("CARGO_PKG_VERSION"), service.places.root.display());
    let indexer = std::thread::spawn({
        let service = service.clone();
        move || updates::run(&service)
    });
    let reason = runtime.block_on(serve(listener, &service, is_detached, &owns_socket));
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

/// Begins each connection until the listener is closed.
fn accept(
    listener: &Listener,
    service: &Arc<Service>,
    runtime: &Handle,
    begun: mpsc::UnboundedSender<Connection>,
) {
    loop {
        match listener.accept() {
            Ok(Some(stream)) => {
                drop(begun.send(Connection::begin(stream, service.clone(), runtime)))
            }
            Ok(None) => return,
            // Out of descriptors, until a connection ends.
            Err(_) => std::thread::sleep(Duration::from_millis(50)),
        }
    }
}

/// Serves until there is a reason to stop.
async fn serve(
    listener: Listener,
    service: &Arc<Service>,
    is_detached: bool,
    owns_socket: &dyn Fn() -> bool,
) -> io::Result<&'static str> {
    let mut exit_request = std::pin::pin!(process::exit_request()?);
    let (listener, (sender, mut begun)) = (Arc::new(listener), mpsc::unbounded_channel());
    let acceptor = std::thread::Builder::new().spawn({
        let (listener, service, runtime) = (listener.clone(), service.clone(), Handle::current());
        move || accept(&listener, &service, &runtime, sender)
    })?;
    if is_detached {
        process::close_standard_error();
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
            Some(connection) = begun.recv() => {
                connections.spawn(connection.follow());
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
            }
            name = &mut exit_request => break name,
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
    listener.close();
    let _ = acceptor.join();
    drop(listener);
    while let Some(connection) = begun.recv().await {
        connections.spawn(connection.follow());
    }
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
