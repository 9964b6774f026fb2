//! `strdbd`: the daemon for one directory tree.

mod admission;
mod channel;
mod connection;
mod global_rules;
mod indexer;
mod log;
mod lsp;
mod mcp;
mod memory;
mod once;
mod requests;
mod server;
mod service;
mod switches;
mod updates;
mod upkeep;
mod usage;
mod watcher;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::Parser;
use strdb::internal::daemons::Places;
use strdb::internal::system::process;
use strdb::{Error, Result};

/// The store, the watcher and the socket keep about twenty open, and each query needs some more.
const LEAST_OPEN_FILES: u64 = 64;

/// Indexes ROOT, follows its changes, and answers strdb. strdb starts it when none runs.
#[derive(Parser)]
#[command(
    name = "strdbd",
    version,
    after_help = "Example:\n  strdbd ~/src/linux    Run in the foreground until Ctrl-C or `strdb stop`"
)]
struct Arguments {
    /// The folder to index
    root: PathBuf,
    /// Leave the terminal, and exit after `idle_timeout` without a client
    #[arg(long, hide = true)]
    detach: bool,
    /// The installed program, of which this is a copy
    #[arg(long, hide = true, value_name = "PROGRAM")]
    copy_of: Option<PathBuf>,
    /// Serve one request on the socket that is standard input, and store nothing
    #[arg(long, hide = true, conflicts_with = "detach")]
    once: bool,
    /// Serve the Model Context Protocol on standard input and output, as a client of the daemon
    #[arg(long, hide = true, conflicts_with_all = ["detach", "once"])]
    mcp: bool,
    /// Also serve the roots that the host offers, since ROOT is only where it started the server
    #[arg(long, hide = true, requires = "mcp")]
    follow_host: bool,
}

fn main() -> ExitCode {
    strdb::internal::system::memory::avoid_huge_pages();
    match run(Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tracing::error!("{error}");
            eprintln!("strdbd: {error}");
            ExitCode::from(2)
        }
    }
}

fn run(arguments: Arguments) -> Result<()> {
    if arguments.mcp {
        return mcp::serve(Places::new(&arguments.root)?.root, arguments.follow_host);
    }
    process::prepare_daemon(arguments.detach);
    let places = Places::new(&arguments.root)?;
    if arguments.once {
        return once::serve(&places);
    }
    if let Some(most) = process::most_open_files().filter(|&most| most < LEAST_OPEN_FILES) {
        return Err(Error::Daemon(format!(
            "`ulimit -n` allows only {most} open files, and a daemon needs {LEAST_OPEN_FILES}"
        )));
    }
    // A daemon must not keep its starter's folder in use.
    let _ = std::env::set_current_dir("/");
    places.create()?;
    // A client that is looking for a daemon holds the lock for a moment.
    let deadline = Instant::now() + Duration::from_millis(250);
    let _lock = loop {
        match places.try_lock()? {
            Some(lock) => break lock,
            None if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(5)),
            None => {
                let root = places.root.display();
                return Err(Error::Daemon(format!(
                    "a daemon already runs for {root}; `strdb stop` ends it"
                )));
            }
        }
    };
    places.note_use();
    log::start(places.log(), !arguments.detach);
    let program = arguments.copy_of.or_else(|| std::env::current_exe().ok()).unwrap_or_default();
    server::run(places, program, arguments.detach)
}
