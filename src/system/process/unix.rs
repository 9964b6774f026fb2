//! Processes on Unix.

use std::io::{self, IsTerminal};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use rustix::event::{PollFd, PollFlags};
use rustix::fs::Mode;
use rustix::io::Errno;
use rustix::process::{Pid, Resource, Rlimit, Signal, getrlimit, kill_process, setrlimit};

use super::Force;

/// The user that this process acts as.
pub fn user() -> u32 {
    rustix::process::geteuid().as_raw()
}

/// Whether it may use any user's folders.
pub fn is_superuser() -> bool {
    user() == 0
}

/// Ascending.
pub(crate) fn groups() -> Vec<u32> {
    let mut groups = rustix::process::getgroups().unwrap_or_default();
    groups.push(rustix::process::getegid());
    let mut groups: Vec<_> = groups.iter().map(|group| group.as_raw()).collect();
    groups.sort_unstable();
    groups.dedup();
    groups
}

/// There are no capabilities here.
#[cfg(not(target_os = "linux"))]
pub(crate) fn reading_capabilities() -> u64 {
    0
}

/// Those on processor time, the size of a file, address space and open files.
pub(crate) fn limits() -> Vec<u64> {
    /// A daemon raises its own limit on open files as far as it may, and needs no more than this.
    const ENOUGH_FILES: u64 = 1024;
    let soft = [Resource::Cpu, Resource::Fsize, Resource::As]
        .map(|kind| getrlimit(kind).current.unwrap_or(u64::MAX));
    let files =
        getrlimit(Resource::Nofile).maximum.map_or(ENOUGH_FILES, |most| most.min(ENOUGH_FILES));
    soft.into_iter().chain([files]).collect()
}

/// How many files this process may have open, if there is a limit.
pub fn most_open_files() -> Option<u64> {
    getrlimit(Resource::Nofile).current
}

/// To read it is to set it for a moment, so no other thread may be making a file.
pub(crate) fn umask() -> Option<u32> {
    let mask = rustix::process::umask(Mode::RWXG | Mode::RWXO);
    rustix::process::umask(mask);
    Some(mask.as_raw_mode() as _)
}

pub(crate) fn give_umask(command: &mut Command, mask: u32) {
    let set = move || {
        rustix::process::umask(Mode::from_raw_mode(mask as _));
        Ok(())
    };
    // SAFETY: the child makes one system call, which takes no lock and allocates nothing.
    unsafe { command.pre_exec(set) };
}

/// Whether two names are those of one variable.
pub(crate) fn is_same_variable(name: &[u8], other: &[u8]) -> bool {
    name == other
}

/// What to run for a daemon. Here a running program can be replaced, so it is the installed one.
pub(crate) fn program_to_keep_running(installed: &Path, _state: &Path) -> PathBuf {
    installed.into()
}

/// Starts a child that may outlive this process.
pub(crate) fn spawn_apart(command: &mut Command) -> io::Result<Child> {
    command.spawn()
}

/// Runs `command` in this process's place, and gives its exit code where it must stay to do so.
pub fn become_program(command: &mut Command) -> io::Result<u8> {
    Err(command.exec())
}

/// A failure shows in its staying alive.
pub fn end(pid: u32, force: Force) {
    let signals =
        if force == Force::Total { &[Signal::KILL][..] } else { &[Signal::TERM, Signal::CONT] };
    let pid = Pid::from_raw(pid as i32);
    pid.into_iter()
        .for_each(|pid| signals.iter().for_each(|&signal| _ = kill_process(pid, signal)));
}

/// Whether the process is still there.
#[cfg(not(target_os = "linux"))]
pub fn is_alive(pid: u32) -> bool {
    Pid::from_raw(pid as i32).is_some_and(|pid| rustix::process::test_kill_process(pid).is_ok())
}

/// Makes the calling thread give way to others, where a thread has a priority of its own.
#[cfg(not(target_os = "linux"))]
pub fn lower_priority() {
    #[cfg(target_os = "macos")]
    // SAFETY: it takes no pointer.
    unsafe {
        libc::pthread_set_qos_class_self_np(libc::qos_class_t::QOS_CLASS_UTILITY, 0);
    }
}

/// Call this first, while there is one thread and no file of our own is open.
pub fn prepare_daemon(detach: bool) {
    let limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.map_or(4096, |maximum| maximum.min(4096));
    let _ = setrlimit(
        Resource::Nofile,
        Rlimit { current: limit.current.map(|now| now.max(wanted)), ..limit },
    );
    // SAFETY: ignoring a signal installs no handler. A write past `ulimit -f` then fails as an error.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    if detach {
        let _ = rustix::process::setsid();
        // An inherited pipe that stayed open would keep whoever reads it waiting.
        let names = std::fs::read_dir("/dev/fd")
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.file_name());
        let inherited: Vec<i32> = names.filter_map(|name| name.to_str()?.parse().ok()).collect();
        for descriptor in inherited.into_iter().filter(|&descriptor| descriptor > 2) {
            // SAFETY: nothing in this process owns a descriptor yet.
            unsafe { libc::close(descriptor) };
        }
    }
}

/// Tells the client that started the daemon that it is listening.
pub fn close_standard_error() {
    if let Ok(null) = std::fs::File::options().write(true).open("/dev/null") {
        let _ = rustix::stdio::dup2_stderr(null);
    }
}

/// Begins to catch the requests to exit, and gives a wait for the first, with its name.
#[cfg(feature = "programs")]
pub fn exit_request() -> io::Result<impl Future<Output = &'static str>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => "SIGTERM",
            _ = interrupt.recv() => "SIGINT",
        }
    })
}

/// Whether standard output is a terminal that shows colours.
pub fn output_has_colors() -> bool {
    io::stdout().is_terminal()
        && std::env::var_os("TERM").is_some_and(|own| !own.is_empty() && own != "dumb")
}

/// Writes straight to the descriptor, since the pieces are large already and need no search for lines.
pub fn write_output(mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match rustix::io::write(io::stdout(), bytes) {
            Ok(count) => bytes = &bytes[count..],
            Err(Errno::INTR) => {}
            Err(Errno::AGAIN) => {
                _ = rustix::event::poll(&mut [PollFd::new(&io::stdout(), PollFlags::OUT)], None)
            }
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}
