//! What only Linux tells of a process.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::thread::CapabilitySet;

/// Those of this process's capabilities that let it read what a file's mode forbids.
pub(crate) fn reading_capabilities() -> u64 {
    let reading = CapabilitySet::DAC_OVERRIDE | CapabilitySet::DAC_READ_SEARCH;
    rustix::thread::capabilities(None).map_or(0, |sets| (sets.effective & reading).bits())
}

/// The same for two processes that have the same mounts.
pub(crate) fn mount_namespace() -> u64 {
    fs::metadata("/proc/self/ns/mnt").map_or(0, |namespace| namespace.ino())
}

/// The process that has the lock file `path` open, out of `noted` and those that hold any lock.
/// A number alone proves nothing: it may have been used again, or be from another container.
pub(crate) fn lock_holder(path: &Path, noted: Option<u32>) -> Option<u32> {
    let lock = path.metadata().ok()?;
    let has_it_open = |pid: &u32| {
        let descriptors = fs::read_dir(format!("/proc/{pid}/fd")).into_iter().flatten().flatten();
        // Only the lock file is examined, since another may be on a file system that hangs.
        let mut named = descriptors.map(|entry| entry.path()).filter(|descriptor| {
            descriptor.read_link().is_ok_and(|target| target.file_name() == path.file_name())
        });
        named.any(|open| {
            open.metadata().is_ok_and(|open| (open.dev(), open.ino()) == (lock.dev(), lock.ino()))
        })
    };
    noted.filter(has_it_open).or_else(|| {
        let locks = fs::read_to_string("/proc/locks").ok()?;
        let inode = format!(":{} ", lock.ino());
        let holders = locks.lines().filter(|line| line.contains(&inode));
        holders.filter_map(|line| line.split_whitespace().nth(4)?.parse().ok()).find(has_it_open)
    })
}

/// A process that has exited counts as gone even while nobody has waited for it.
pub fn is_alive(pid: u32) -> bool {
    let mut threads = fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    threads.any(|thread| {
        fs::read_to_string(thread.path().join("stat"))
            .is_ok_and(|stat| stat.rsplit(") ").next().is_some_and(|rest| !rest.starts_with('Z')))
    })
}

/// Makes the calling thread give way to others.
pub fn lower_priority() {
    let _ = rustix::process::nice(10);
}

/// Whether a signal such as SIGSTOP has stopped the process.
pub fn is_suspended(pid: u32) -> bool {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
    stat.rsplit(") ").next().is_some_and(|rest| rest.starts_with('T'))
}

/// If standard output is a pipe, has it hold more, so that its two ends take turns less often.
pub fn widen_output() {
    const BYTES: usize = 512 << 10;
    if rustix::pipe::fcntl_getpipe_size(std::io::stdout()).is_ok_and(|bytes| bytes < BYTES) {
        let _ = rustix::pipe::fcntl_setpipe_size(std::io::stdout(), BYTES);
    }
}
