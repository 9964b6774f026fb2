//! Linux.

use std::ffi::CStr;
use std::fs::{self, File};
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::fs::{FileType, Mode, OFlags, RawDir};
use rustix::io::{Errno, retry_on_intr};
use rustix::thread::CapabilitySet;

use crate::paths::{as_bytes, as_path};

/// One queue holds the events of every watched folder, in the order in which they happened.
pub const HAS_ORDERED_EVENTS: bool = true;

/// Whether the files here can change without this kernel's knowing.
pub fn is_remote(folder: &Path) -> bool {
    const MAGIC_NUMBERS: [u32; 14] = [
        0x6969,      // NFS
        0x517b,      // SMB
        0xff53_4d42, // CIFS
        0xfe53_4d42, // SMB2
        0x6573_5546, // FUSE, and so sshfs and virtiofs
        0x0102_1997, // 9P, and so Windows drives under WSL
        0x00c3_6400, // Ceph
        0x5346_414f, // OpenAFS
        0x6b41_4653, // kAFS
        0x786f_4256, // VirtualBox shared folders
        0x0bd0_0bd0, // Lustre
        0x4750_4653, // GPFS
        0x9fa0,      // proc
        0x6265_6572, // sysfs
    ];
    rustix::fs::statfs(folder).is_ok_and(|disk| MAGIC_NUMBERS.contains(&(disk.f_type as u32)))
}

/// Opens `path`, from an open folder, so that reading leaves its access time alone. Only a file's owner may
/// ask for that, so another's file is opened in the usual way.
pub(crate) fn open_unnoticed_in(
    folder: impl AsFd,
    path: &Path,
    flags: OFlags,
) -> io::Result<OwnedFd> {
    let open = |flags| retry_on_intr(|| rustix::fs::openat(&folder, path, flags, Mode::empty()));
    match open(flags | OFlags::CLOEXEC | OFlags::NOATIME) {
        Err(Errno::PERM) => Ok(open(flags | OFlags::CLOEXEC)?),
        other => Ok(other?),
    }
}

/// Visits each name in an open folder, `.` and `..` too.
pub(crate) fn for_each_name(
    folder: &OwnedFd,
    mut visit: impl FnMut(&CStr, FileType),
) -> io::Result<()> {
    let mut buffer = [MaybeUninit::uninit(); 32 << 10];
    let mut entries = RawDir::new(folder, &mut buffer);
    while let Some(entry) = entries.next() {
        match entry {
            Ok(entry) => visit(entry.file_name(), entry.file_type()),
            Err(Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

/// Those of this process's capabilities that let it read what a file's mode forbids.
pub(crate) fn reading_capabilities() -> u64 {
    let reading = CapabilitySet::DAC_OVERRIDE | CapabilitySet::DAC_READ_SEARCH;
    rustix::thread::capabilities(None).map_or(0, |sets| (sets.effective & reading).bits())
}

/// The same for two processes that have the same mounts.
pub(crate) fn mount_namespace() -> u64 {
    fs::metadata("/proc/self/ns/mnt").map_or(0, |namespace| namespace.ino())
}

const MOUNT_TABLE: &str = "/proc/self/mountinfo";

/// What is mounted below `folder`, and where. It is only for comparing.
pub fn mounts_below(folder: &Path) -> Vec<Vec<u8>> {
    let mut prefix = Vec::new();
    for &byte in as_bytes(&folder.join("")) {
        match byte {
            b' ' | b'\t' | b'\n' | b'\\' => prefix.extend(format!("\\{byte:03o}").bytes()),
            _ => prefix.push(byte),
        }
    }
    let describe = |line: &[u8]| {
        // The device, the part of it that is mounted, and the mount point.
        let fields: Vec<_> = line.split_str(" ").skip(2).take(3).collect();
        fields.last()?.starts_with(&prefix).then(|| fields.join(&b' '))
    };
    let mut mounts: Vec<_> =
        fs::read(MOUNT_TABLE).unwrap_or_default().lines().filter_map(describe).collect();
    mounts.sort();
    mounts
}

/// Tells when anything has been mounted or unmounted.
pub struct MountWatch(Option<File>);

impl Default for MountWatch {
    fn default() -> Self {
        Self(File::open(MOUNT_TABLE).ok())
    }
}

impl MountWatch {
    /// Whether that has happened since the last call.
    pub fn has_changed(&mut self) -> bool {
        self.0.as_ref().is_some_and(|table| {
            let mut watched = [PollFd::new(table, PollFlags::PRI)];
            rustix::event::poll(&mut watched, Some(&Timespec::default())) != Ok(0)
        })
    }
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
pub(crate) fn is_alive(pid: u32) -> bool {
    let mut threads = fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    threads.any(|thread| {
        fs::read_to_string(thread.path().join("stat"))
            .is_ok_and(|stat| stat.rsplit(") ").next().is_some_and(|rest| !rest.starts_with('Z')))
    })
}

/// Sets up the C heap so that [`trim_heap`] can return all that is free, and nothing is returned
/// before that only to be asked for again. Call this while there is one thread.
pub fn prepare_heap() {
    // A huge page stays whole for the sake of one live byte.
    let _ = rustix::thread::disable_transparent_huge_pages(true);
    #[cfg(target_env = "gnu")]
    // SAFETY: these only set numbers, and no other thread is allocating.
    unsafe {
        // The end of any other arena than the first is never trimmed.
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 4 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 64 << 20);
    }
}

/// Returns the free pages of the C heap to the system.
pub fn trim_heap() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it takes no pointer, and may be called at any time.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Unmaps the pages of this program's code. They stay in the system's cache for as long as it can
/// spare them, and come back as they are run.
pub fn release_code() {
    let own = release_code as fn() as usize;
    let range = |line: &str| {
        let (start, end) = line.split_once(" r-xp ")?.0.split_once('-')?;
        Some(usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?)
    };
    let maps = fs::read_to_string("/proc/self/maps").unwrap_or_default();
    if let Some(code) = maps.lines().filter_map(range).find(|code| code.contains(&own)) {
        // SAFETY: the range maps the program's file and was never writable, so it reads the same after.
        unsafe { libc::madvise(code.start as *mut _, code.len(), libc::MADV_DONTNEED) };
    }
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

/// Starts writing a file's changed pages to the disk, and does not wait. A failure shows at the next sync.
pub(crate) fn begin_writing_back(file: &std::fs::File) {
    use std::os::fd::AsRawFd;
    // SAFETY: the descriptor is open, and the call touches no memory.
    unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
}

/// If this is a pipe, has it hold more, so that its two ends take turns less often.
pub fn widen_pipe(pipe: impl AsFd) {
    const BYTES: usize = 512 << 10;
    if rustix::pipe::fcntl_getpipe_size(&pipe).is_ok_and(|bytes| bytes < BYTES) {
        let _ = rustix::pipe::fcntl_setpipe_size(pipe, BYTES);
    }
}

/// The user's home directory. The C library is not asked, because for a user who is not in /etc/passwd it
/// loads the system's modules, which kills a program that is linked statically.
pub(crate) fn home_directory() -> Option<PathBuf> {
    let named = std::env::var_os("HOME").filter(|home| !home.is_empty());
    let listed = || home_in(&fs::read("/etc/passwd").ok()?, rustix::process::getuid().as_raw());
    named.map(PathBuf::from).or_else(listed)
}

fn home_in(passwd: &[u8], user: u32) -> Option<PathBuf> {
    passwd.lines().find_map(|line| match Vec::from_iter(line.split_str(":"))[..] {
        [_, _, id, _, _, home @ [b'/', ..], ..] if id == user.to_string().as_bytes() => {
            Some(as_path(home).to_owned())
        }
        _ => None,
    })
}

#[test]
fn a_home_is_found_by_the_users_number() {
    let passwd = b"root:x:0:0::/root:/bin/sh\nbuild:x:1000:7::/srv/build:/bin/sh\nnone:x:8:8:::\n";
    let homes = [1000, 7, 8].map(|user| home_in(passwd, user));
    assert_eq!(homes, [Some("/srv/build".into()), None, None]);
}
