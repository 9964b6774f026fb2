//! What a process that runs for months owes the machine.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// Call this first, while there is one thread and no file of our own is open.
pub fn prepare_process(detach: bool) {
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
