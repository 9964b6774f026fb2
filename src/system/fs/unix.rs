//! Files on Unix.

use std::ffi::CStr;
use std::fs::{self, DirBuilder, File, OpenOptions, Permissions, TryLockError};
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::{
    DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown, lchown,
};
use std::path::Path;

use rustix::fs::{Access, AtFlags, CWD, FileType, Mode, OFlags, Stat};
use rustix::io::retry_on_intr;

use super::{Facts, Identity, Kind, Listed, Space, is_absence};
use crate::system::path::as_path;
use crate::system::process::user;

/// The mode of a file in which damage was found.
const DAMAGED: u32 = 0o400;

impl From<FileType> for Kind {
    fn from(kind: FileType) -> Self {
        match kind {
            FileType::RegularFile => Self::File,
            FileType::Directory => Self::Folder,
            FileType::Symlink => Self::Link,
            _ => Self::Other,
        }
    }
}

impl From<Stat> for Facts {
    #[allow(clippy::unnecessary_cast, reason = "each system has types of its own")]
    fn from(stat: Stat) -> Self {
        Self {
            kind: FileType::from_raw_mode(stat.st_mode).into(),
            is_hidden: false,
            size: stat.st_size as u64,
            identity: (stat.st_dev as u64, stat.st_ino as u64),
            names: stat.st_nlink as u64,
            modified: [stat.st_mtime as i64, stat.st_mtime_nsec as i64],
            changed: [stat.st_ctime as i64, stat.st_ctime_nsec as i64],
        }
    }
}

/// Those of what `path` leads to.
pub fn facts_at(path: &Path) -> io::Result<Facts> {
    Ok(rustix::fs::stat(path)?.into())
}

/// Like [`facts_at`], but those of a link itself.
pub(crate) fn own_facts_at(path: &Path) -> io::Result<Facts> {
    Ok(rustix::fs::lstat(path)?.into())
}

/// Those of an open file.
pub fn facts_of(file: &File) -> io::Result<Facts> {
    Ok(rustix::fs::fstat(file)?.into())
}

/// That of standard output, if it is a regular file.
pub fn output_file() -> Option<Identity> {
    let facts = Facts::from(rustix::fs::fstat(io::stdout()).ok()?);
    (facts.kind == Kind::File).then_some(facts.identity)
}

/// The space that a file takes. It may have holes, so its length says little.
pub(crate) fn disk_bytes(file: &fs::Metadata) -> u64 {
    file.blocks() * 512
}

pub(crate) fn space(folder: &Path) -> io::Result<Space> {
    let disk = rustix::fs::statvfs(folder)?;
    let [total, free] = [disk.f_blocks, disk.f_bavail].map(|own| own.saturating_mul(disk.f_frsize));
    Ok(Space { total, free })
}

/// Whether `error` says that this user may not read a file, which lasts until the file changes.
pub(crate) fn is_denial(error: &io::Error) -> bool {
    error.raw_os_error() == Some(libc::EACCES)
}

/// Whether `error` says that a path leads nowhere for this user, and not that looking failed.
pub(crate) fn is_dead_end(error: &io::Error) -> bool {
    let codes = [libc::EACCES, libc::ELOOP, libc::ENAMETOOLONG];
    is_absence(error) || error.raw_os_error().is_some_and(|code| codes.contains(&code))
}

/// The system's words for a path that leads nowhere.
pub(crate) fn not_found() -> io::Error {
    io::Error::from_raw_os_error(libc::ENOENT)
}

/// Leaves the access time alone on Linux. Only a file's owner may ask for that.
fn open_in(folder: impl AsFd, path: &Path, flags: OFlags) -> io::Result<OwnedFd> {
    let flags = flags | OFlags::CLOEXEC;
    let open = |flags| retry_on_intr(|| rustix::fs::openat(&folder, path, flags, Mode::empty()));
    #[cfg(target_os = "linux")]
    match open(flags | OFlags::NOATIME) {
        Err(rustix::io::Errno::PERM) => {}
        other => return Ok(other?),
    }
    Ok(open(flags)?)
}

pub(super) fn open_to_read(path: &Path) -> io::Result<File> {
    open_in(CWD, path, OFlags::NONBLOCK).map(File::from)
}

/// Appends up to `length` bytes from `offset` on, and leaves the file's position alone.
pub(crate) fn append_from(
    file: &File,
    offset: u64,
    length: usize,
    out: &mut Vec<u8>,
) -> io::Result<()> {
    out.reserve(length);
    let count = rustix::io::pread(file, &mut out.spare_capacity_mut()[..length], offset)?.0.len();
    // SAFETY: the read has just filled that much of the spare capacity.
    unsafe { out.set_len(out.len() + count) };
    Ok(())
}

/// A folder that stays open, so that what is in it can be reached without another walk of its path.
pub(crate) struct OpenFolder {
    descriptor: OwnedFd,
    #[cfg(target_os = "macos")]
    known: std::sync::OnceLock<foldhash::HashMap<Box<[u8]>, Facts>>,
}

impl OpenFolder {
    pub fn open(path: &Path) -> io::Result<Self> {
        Self::open_in(CWD, path)
    }

    fn open_in(folder: impl AsFd, path: &Path) -> io::Result<Self> {
        Ok(Self {
            descriptor: open_in(folder, path, OFlags::DIRECTORY)?,
            #[cfg(target_os = "macos")]
            known: Default::default(),
        })
    }

    pub(super) fn list(path: &Path) -> io::Result<(Self, Vec<Listed>)> {
        let (folder, mut listing, mut unknown) = (Self::open(path)?, Vec::new(), Vec::new());
        for_each_name(&folder.descriptor, |name, kind| {
            if name != c"." && name != c".." {
                unknown.extend((kind == FileType::Unknown).then_some(listing.len()));
                listing.push(Listed {
                    name: name.to_bytes().into(),
                    kind: kind.into(),
                    is_hidden: false,
                });
            }
        })?;
        // Some file systems leave the kind out of a listing.
        for at in unknown {
            match folder.facts(&listing[at].name) {
                Ok(facts) => listing[at].kind = facts.kind,
                Err(error) if is_absence(&error) => {}
                Err(error) => return Err(error),
            }
        }
        Ok((folder, listing))
    }

    /// Those of one of its entries, as of the listing or later. Does not follow a link.
    pub fn facts(&self, name: &[u8]) -> io::Result<Facts> {
        #[cfg(target_os = "macos")]
        if let Some(facts) = self.known.get_or_init(|| self.all_facts()).get(name) {
            return Ok(*facts);
        }
        self.facts_now(name)
    }

    fn facts_now(&self, name: &[u8]) -> io::Result<Facts> {
        Ok(rustix::fs::statat(&self.descriptor, name, AtFlags::SYMLINK_NOFOLLOW)?.into())
    }

    /// None, unless the file system's word on one of them is what `stat` says.
    #[cfg(target_os = "macos")]
    fn all_facts(&self) -> foldhash::HashMap<Box<[u8]>, Facts> {
        let again = open_in(&self.descriptor, Path::new("."), OFlags::DIRECTORY);
        let all = again.map(super::bulk::read).unwrap_or_default();
        let agrees = all.iter().take(1).all(|(name, own)| self.facts_now(name).ok() == Some(*own));
        if agrees { all } else { Default::default() }
    }

    pub fn folder(&self, path: &[u8]) -> io::Result<Self> {
        Self::open_in(&self.descriptor, as_path(path))
    }

    /// Whatever has taken the file's name, such as a FIFO, does not block.
    pub fn file(&self, path: &[u8]) -> io::Result<File> {
        open_in(&self.descriptor, as_path(path), OFlags::NONBLOCK).map(File::from)
    }
}

/// Visits `.` and `..` too.
#[cfg(target_os = "linux")]
fn for_each_name(folder: &OwnedFd, mut visit: impl FnMut(&CStr, FileType)) -> io::Result<()> {
    let mut buffer = [std::mem::MaybeUninit::uninit(); 32 << 10];
    let mut entries = rustix::fs::RawDir::new(folder, &mut buffer);
    while let Some(entry) = entries.next() {
        match entry {
            Ok(entry) => visit(entry.file_name(), entry.file_type()),
            Err(rustix::io::Errno::INTR) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn for_each_name(folder: &OwnedFd, mut visit: impl FnMut(&CStr, FileType)) -> io::Result<()> {
    for entry in rustix::fs::Dir::read_from(folder)? {
        let entry = entry?;
        visit(entry.file_name(), entry.file_type());
    }
    Ok(())
}

/// Options under which a new file is its owner's alone.
pub fn private_file() -> OpenOptions {
    let mut options = File::options();
    options.mode(0o600);
    options
}

/// Makes a folder that only its owner may enter, in one that exists.
pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().mode(0o700).create(path)
}

/// Makes it and any that are missing above it.
pub(crate) fn create_private_folders(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)
}

/// Shuts others out of a folder of this user's, if they have been let in.
pub(crate) fn keep_private(folder: &Path) -> io::Result<()> {
    match folder.metadata()?.mode() & 0o077 {
        0 => Ok(()),
        _ => fs::set_permissions(folder, Permissions::from_mode(0o700)),
    }
}

/// Whether `path` itself is this user's. `None` if it is not there.
pub(crate) fn is_own(path: &Path) -> Option<bool> {
    Some(path.symlink_metadata().ok()?.uid() == user())
}

/// The nearest folder of `home` that exists, if this is the superuser and that folder is another's.
fn host_of(home: &Path) -> Option<fs::Metadata> {
    let nearest = || home.ancestors().find_map(|folder| folder.metadata().ok());
    (user() == 0).then(nearest)?.filter(|folder| folder.uid() != 0)
}

/// Whether this is the superuser in another user's folder, as under `sudo -E`.
pub(crate) fn is_guest_in(home: &Path) -> bool {
    host_of(home).is_some()
}

/// The folders that the superuser makes in somebody's home become that user's, who could otherwise never
/// use them.
pub(crate) fn create_for_host(home: &Path) -> io::Result<()> {
    let Some(owner) = host_of(home) else { return Ok(()) };
    let missing: Vec<_> = home.ancestors().take_while(|folder| !folder.exists()).collect();
    for folder in missing.into_iter().rev() {
        create_private_folders(folder)?;
        lchown(folder, Some(owner.uid()), Some(owner.gid()))?;
    }
    Ok(())
}

/// Fails unless this user may make files in `folder`.
pub(crate) fn check_writable(folder: &Path) -> io::Result<()> {
    Ok(rustix::fs::access(folder.join("."), Access::WRITE_OK | Access::EXEC_OK)?)
}

/// Gives `draft` all that `original` has besides its bytes. Returns whether it could.
pub fn take_on_properties(draft: &File, original: &File) -> bool {
    // Extended attributes hold the access list too.
    let attribute_names = |file: &File| {
        let mut names = vec![0; 4096];
        let length = rustix::fs::flistxattr(file, &mut names[..]).unwrap_or(0);
        names.truncate(length);
        names
    };
    original.metadata().is_ok_and(|own| {
        fchown(draft, Some(own.uid()), Some(own.gid())).is_ok()
            && draft.set_permissions(own.permissions()).is_ok()
            && attribute_names(original) == attribute_names(draft)
    })
}

/// Marks a file so that it shows under each of its names.
pub(crate) fn mark_damaged(path: &Path) -> io::Result<()> {
    fs::set_permissions(path, Permissions::from_mode(DAMAGED))
}

pub(crate) fn is_marked_damaged(file: &fs::Metadata) -> bool {
    file.mode() & 0o777 == DAMAGED
}

/// Frees the name at once, even if the file is open.
pub(crate) fn remove_file(path: &Path, _bin: &Path) -> io::Result<()> {
    fs::remove_file(path)
}

/// Deletes a folder and all in it. Its `locks` are held for as long as the system allows.
pub(crate) fn remove_locked_folder(folder: &Path, locks: Vec<File>) -> io::Result<()> {
    let outcome = fs::remove_dir_all(folder);
    drop(locks);
    outcome
}

/// Readies a folder that is about to be listed, below a watch on a whole tree. Here that takes nothing.
pub fn prepare_for_events(_: &Path) {}

/// Puts a file in the place of any that has the name `to`.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)
}

/// Makes the name of `path` durable.
pub(crate) fn sync_folder_of(path: &Path) -> io::Result<()> {
    File::open(path.parent().unwrap_or(path))?.sync_all()
}

/// Takes a lock that lasts until the file is closed, and keeps nobody from reading it.
pub(crate) fn try_lock(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
}

/// Whether anybody has that lock. Two who look at once do not take each other for its holder.
pub(crate) fn is_locked(path: &Path) -> io::Result<bool> {
    match File::open(path)?.try_lock_shared() {
        Ok(()) => Ok(false),
        Err(TryLockError::WouldBlock) => Ok(true),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

/// What to lock for a whole folder.
pub(crate) fn open_folder_lock(folder: &Path) -> io::Result<File> {
    File::open(folder)
}
