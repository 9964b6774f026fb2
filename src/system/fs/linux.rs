//! What only Linux tells of its file systems.

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::path::Path;

use bstr::ByteSlice;
use rustix::event::{PollFd, PollFlags, Timespec};

use crate::system::path::as_bytes;

/// One queue holds the events of every watched folder, in the order in which they happened.
pub const HAS_ORDERED_EVENTS: bool = true;

/// Whether the folder is on a file system that only this kernel writes to, so that every change raises an
/// event. One that cannot be examined cannot be listed either, and is no reason to give up on events.
pub fn reports_every_change(folder: &Path) -> bool {
    const MAGIC_NUMBERS: [u32; 16] = [
        0xef53,      // ext2, ext3 and ext4
        0x5846_5342, // XFS
        0x9123_683e, // Btrfs
        0x2fc1_2fc1, // ZFS
        0xf2f5_2010, // F2FS
        0xca45_1a4e, // bcachefs
        0x3153_464a, // JFS
        0x5265_4973, // ReiserFS
        0x3434,      // NILFS
        0x2405_1905, // UBIFS
        0x0102_1994, // tmpfs
        0x8584_58f6, // ramfs
        0x794c_7630, // overlayfs, whose layers may not change while it is mounted
        0xf15f,      // eCryptfs
        0x7371_7368, // SquashFS
        0xe0f5_e1e2, // EROFS
    ];
    rustix::fs::statfs(folder).map_or(true, |disk| MAGIC_NUMBERS.contains(&(disk.f_type as u32)))
}

const MOUNT_TABLE: &str = "/proc/self/mountinfo";

/// What is mounted below `folder`, and where. It is only for comparing.
pub fn mounts_below(folder: &Path) -> Vec<Vec<u8>> {
    let mut prefix = Vec::new();
    for &byte in as_bytes(&folder.join("")).iter() {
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

/// Starts writing a file's changed pages to the disk, and does not wait. A failure shows at the next sync.
pub(crate) fn begin_writing_back(file: &File) {
    // SAFETY: the descriptor is open, and the call touches no memory.
    unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
}
