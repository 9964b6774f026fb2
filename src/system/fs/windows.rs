//! Files on Windows.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::windows::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::os::windows::io::{AsHandle, AsRawHandle};
use std::path::Path;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

use windows_sys::Win32::Foundation::*;
use windows_sys::Win32::Storage::FileSystem::*;
use windows_sys::Win32::System::IO::OVERLAPPED;

use super::{Facts, Identity, Kind, Space, is_absence};
use crate::system::path::verbatim;
use crate::system::windows::{IS_WINE, Owner, Private, check, is_error, wide};

/// When a file in which damage was found seems to have been written. No attribute would do, since a read-only
/// file cannot be deleted everywhere.
const DAMAGED: Duration = Duration::from_secs(1_000_000_000);

/// A link is a reparse point whose tag says that it stands for another name. OneDrive's, for one, do not.
pub(super) fn kind_of(attributes: u32, reparse_tag: u32) -> Kind {
    const NAME_SURROGATE: u32 = 0x2000_0000;
    if attributes & FILE_ATTRIBUTE_REPARSE_POINT != 0 && reparse_tag & NAME_SURROGATE != 0 {
        Kind::Link
    } else if attributes & FILE_ATTRIBUTE_DIRECTORY != 0 {
        Kind::Folder
    } else {
        Kind::File
    }
}

/// From tenths of a microsecond since 1601. FAT keeps no time of change, and gives 0.
pub(super) fn times(written: i64, changed: i64) -> [[i64; 2]; 2] {
    const TICKS: i64 = 10_000_000;
    const SECONDS_TO_1970: i64 = 11_644_473_600;
    [written, if changed == 0 { written } else { changed }]
        .map(|ticks| [ticks / TICKS - SECONDS_TO_1970, ticks % TICKS * 100])
}

/// # Safety
///
/// `T` is the structure that `class` gives.
unsafe fn information<T: Default>(file: &File, class: FILE_INFO_BY_HANDLE_CLASS) -> io::Result<T> {
    let mut value = T::default();
    let (place, size) = ((&raw mut value).cast(), size_of::<T>() as u32);
    // SAFETY: the handle is open, and the value has that size.
    check(unsafe { GetFileInformationByHandleEx(file.as_raw_handle(), class, place, size) })?;
    Ok(value)
}

/// Those of an open file.
pub fn facts_of(file: &File) -> io::Result<Facts> {
    // SAFETY: the handle is open.
    if unsafe { GetFileType(file.as_raw_handle()) } != FILE_TYPE_DISK {
        let (identity, never) = ((0, 0), [0; 2]);
        return Ok(Facts {
            kind: Kind::Other,
            is_hidden: false,
            size: 0,
            identity,
            names: 1,
            modified: never,
            changed: never,
        });
    }
    let mut own = BY_HANDLE_FILE_INFORMATION::default();
    // SAFETY: the handle is open, and each structure is that of its class.
    let (basic, tag) = unsafe {
        check(GetFileInformationByHandle(file.as_raw_handle(), &mut own))?;
        let tag = match own.dwFileAttributes & FILE_ATTRIBUTE_REPARSE_POINT {
            0 => 0,
            _ => information::<FILE_ATTRIBUTE_TAG_INFO>(file, FileAttributeTagInfo)?.ReparseTag,
        };
        (information::<FILE_BASIC_INFO>(file, FileBasicInfo)?, tag)
    };
    let whole = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
    let [modified, changed] = times(basic.LastWriteTime, basic.ChangeTime);
    Ok(Facts {
        kind: kind_of(own.dwFileAttributes, tag),
        is_hidden: own.dwFileAttributes & FILE_ATTRIBUTE_HIDDEN != 0,
        size: whole(own.nFileSizeHigh, own.nFileSizeLow),
        identity: (own.dwVolumeSerialNumber.into(), whole(own.nFileIndexHigh, own.nFileIndexLow)),
        names: own.nNumberOfLinks.into(),
        modified,
        changed,
    })
}

/// Opens a file or a folder. With no `access` to its contents, no other program's use of it is in the way.
pub(super) fn open_any(path: &Path, access: u32, flags: u32) -> io::Result<File> {
    let mut options = File::options();
    let opened = options
        .access_mode(access)
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS | flags)
        .open(verbatim(path));
    // No file can have a name such as `a?`, and one that is being deleted is as good as gone.
    opened.map_err(|error| {
        let is_absent = is_error(&error, &[ERROR_INVALID_NAME, ERROR_DELETE_PENDING]);
        if is_absent { io::Error::new(ErrorKind::NotFound, error) } else { error }
    })
}

/// Those of what `path` leads to.
pub fn facts_at(path: &Path) -> io::Result<Facts> {
    facts_of(&open_any(path, FILE_READ_ATTRIBUTES, 0)?)
}

/// Like [`facts_at`], but those of a link itself.
pub(crate) fn own_facts_at(path: &Path) -> io::Result<Facts> {
    facts_of(&open_any(path, FILE_READ_ATTRIBUTES, FILE_FLAG_OPEN_REPARSE_POINT)?)
}

/// That of standard output, if it is a regular file.
pub fn output_file() -> Option<Identity> {
    let facts = facts_of(&io::stdout().as_handle().try_clone_to_owned().ok()?.into()).ok()?;
    (facts.kind == Kind::File).then_some(facts.identity)
}

/// The space that a file takes. It has no holes here.
pub(crate) fn disk_bytes(file: &fs::Metadata) -> u64 {
    file.len()
}

pub(crate) fn space(folder: &Path) -> io::Result<Space> {
    let (name, mut total, mut free) = (wide(verbatim(folder).join("")), 0, 0);
    // SAFETY: the name ends in a zero, and the other pointers are to live locals or null.
    check(unsafe { GetDiskFreeSpaceExW(name.as_ptr(), &mut free, &mut total, null_mut()) })?;
    Ok(Space { total, free })
}

/// Whether `error` says that this user may not read a file, which lasts until the file changes.
pub(crate) fn is_denial(error: &io::Error) -> bool {
    is_error(error, &[ERROR_ACCESS_DENIED])
}

/// Whether `error` says that a path leads nowhere for this user, and not that looking failed.
pub(crate) fn is_dead_end(error: &io::Error) -> bool {
    let codes = [ERROR_ACCESS_DENIED, ERROR_CANT_RESOLVE_FILENAME, ERROR_FILENAME_EXCED_RANGE];
    is_absence(error) || is_error(error, &codes)
}

/// The system's words for a path that leads nowhere.
pub(crate) fn not_found() -> io::Error {
    io::Error::from_raw_os_error(ERROR_PATH_NOT_FOUND as i32)
}

/// A virus scanner, or an editor that is saving, keeps others out of a file for a moment.
fn with_patience<T>(busy: &[WIN32_ERROR], attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
    for pause in [1, 4, 15, 60] {
        match attempt() {
            Err(error) if is_error(&error, busy) => {
                std::thread::sleep(Duration::from_millis(pause))
            }
            other => return other,
        }
    }
    attempt()
}

pub(super) fn open_to_read(path: &Path) -> io::Result<File> {
    with_patience(&[ERROR_SHARING_VIOLATION], || open_any(path, GENERIC_READ, 0))
}

/// Appends up to `length` bytes from `offset` on, and leaves the file's position at its start.
pub(crate) fn append_from(
    mut file: &File,
    offset: u64,
    length: usize,
    out: &mut Vec<u8>,
) -> io::Result<()> {
    let start = out.len();
    out.resize(start + length, 0);
    let count = file.seek_read(&mut out[start..], offset);
    out.truncate(start + count.as_ref().map_or(0, |&count| count));
    count.and_then(|_| io::Seek::rewind(&mut file))
}

/// A new file is as private here as its folder is.
pub fn private_file() -> OpenOptions {
    File::options()
}

/// Makes a folder that only its owner may enter, in one that exists.
pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
    let (name, private) = (wide(verbatim(path)), Private::new()?);
    // SAFETY: the name ends in a zero, and `private` outlives the call.
    check(unsafe { CreateDirectoryW(name.as_ptr(), &private.attributes()) })
}

/// Makes it and any that are missing above it.
pub(crate) fn create_private_folders(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    create_private_folder(path).or_else(|error| if path.is_dir() { Ok(()) } else { Err(error) })
}

/// Whoever has let others in since it was made has done so on purpose.
pub(crate) fn keep_private(_: &Path) -> io::Result<()> {
    Ok(())
}

/// Whether `path` itself is no other account's. `None` if it is not there.
pub(crate) fn is_own(path: &Path) -> Option<bool> {
    match open_any(path, READ_CONTROL, FILE_FLAG_OPEN_REPARSE_POINT) {
        Ok(file) => Some(Owner::of(file.as_handle()) != Owner::OtherUser),
        Err(error) => is_denial(&error).then_some(false),
    }
}

/// An administrator keeps the account, and so the folders, of the user.
pub(crate) fn is_guest_in(_: &Path) -> bool {
    false
}

/// Nobody is a [guest](is_guest_in) here.
pub(crate) fn create_for_host(_: &Path) -> io::Result<()> {
    Ok(())
}

/// Fails unless this user may make files in `folder`.
pub(crate) fn check_writable(folder: &Path) -> io::Result<()> {
    match facts_of(&open_any(folder, FILE_ADD_SUBDIRECTORY | FILE_READ_ATTRIBUTES, 0)?)?.kind {
        Kind::Folder => Ok(()),
        _ => Err(ErrorKind::NotADirectory.into()),
    }
}

/// Never does: a file's access list and its other streams stay only if it is written in place.
pub fn take_on_properties(_draft: &File, _original: &File) -> bool {
    false
}

/// Marks a file so that it shows under each of its names.
pub(crate) fn mark_damaged(path: &Path) -> io::Result<()> {
    open_any(path, FILE_WRITE_ATTRIBUTES, 0)?.set_modified(SystemTime::UNIX_EPOCH + DAMAGED)
}

pub(crate) fn is_marked_damaged(file: &fs::Metadata) -> bool {
    times(file.last_write_time().cast_signed(), 0)[0] == [DAMAGED.as_secs().cast_signed(), 0]
}

/// Frees the name at once. On some file systems an open file keeps its name until it is closed, under
/// whichever name it was opened, so it is first moved to the folder `bin`.
pub(crate) fn remove_file(path: &Path, bin: &Path) -> io::Result<()> {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let name = format!("deleted-{}-{}", std::process::id(), COUNT.fetch_add(1, Relaxed));
    let aside = bin.join(name);
    if fs::symlink_metadata(path)?.is_file() && rename(path, &aside).is_ok() {
        return fs::remove_file(aside);
    }
    fs::remove_file(path)
}

/// Deletes a folder and all in it. Its `locks` are held for as long as the system allows.
pub(crate) fn remove_locked_folder(folder: &Path, locks: Vec<File>) -> io::Result<()> {
    drop(locks);
    // A daemon that has let go of its lock holds its program for a moment longer.
    let busy = [ERROR_SHARING_VIOLATION, ERROR_DIR_NOT_EMPTY, ERROR_ACCESS_DENIED];
    let attempt = || with_patience(&busy, || fs::remove_dir_all(folder));
    (0..20).fold(attempt(), |outcome, _| outcome.or_else(|_| attempt()))
}

/// Readies a folder that is about to be listed, below a watch on a whole tree. Windows needs nothing.
///
/// Wine adds a folder to such a watch when it is first opened, and then keeps that name and parent for it, even
/// after a move or the end of the watch. It forgets them when a watch on the folder itself ends.
pub fn prepare_for_events(folder: &Path) {
    if *IS_WINE {
        let path = wide(verbatim(folder));
        // SAFETY: the path ends in a zero, and a handle is closed only if it was opened.
        unsafe {
            let watch =
                FindFirstChangeNotificationW(path.as_ptr(), 0, FILE_NOTIFY_CHANGE_FILE_NAME);
            if watch != INVALID_HANDLE_VALUE {
                FindCloseChangeNotification(watch);
            }
        }
    }
}

/// Puts a file in the place of any that has the name `to`.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    with_patience(&[ERROR_SHARING_VIOLATION, ERROR_ACCESS_DENIED], || fs::rename(from, to))
}

/// NTFS journals its names, and has no call for this.
pub(crate) fn sync_folder_of(_: &Path) -> io::Result<()> {
    Ok(())
}

/// A lock here keeps others from reading what it covers, so it covers one byte far past the end.
fn try_lock_as(file: &File, flags: LOCK_FILE_FLAGS) -> Result<(), TryLockError> {
    let mut place = OVERLAPPED::default();
    place.Anonymous.Anonymous.OffsetHigh = 1;
    let flags = flags | LOCKFILE_FAIL_IMMEDIATELY;
    // SAFETY: the handle is open and synchronous, so the call is over when it returns.
    match check(unsafe { LockFileEx(file.as_raw_handle(), flags, 0, 1, 0, &mut place) }) {
        Err(error) if is_error(&error, &[ERROR_LOCK_VIOLATION]) => Err(TryLockError::WouldBlock),
        other => other.map_err(TryLockError::Error),
    }
}

/// Takes a lock that lasts until the file is closed, and keeps nobody from reading it.
pub(crate) fn try_lock(file: &File) -> Result<(), TryLockError> {
    try_lock_as(file, LOCKFILE_EXCLUSIVE_LOCK)
}

/// Whether anybody has that lock. Two who look at once do not take each other for its holder.
pub(crate) fn is_locked(path: &Path) -> io::Result<bool> {
    match try_lock_as(&open_any(path, GENERIC_READ, 0)?, 0) {
        Ok(()) => Ok(false),
        Err(TryLockError::WouldBlock) => Ok(true),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

/// What to lock for a whole folder: a file in it, which goes when it is closed.
pub(crate) fn open_folder_lock(folder: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.write(true).create(true).truncate(false).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    with_patience(&[ERROR_ACCESS_DENIED], || options.open(folder.join("upkeep.lock")))
}

#[test]
fn a_file_that_another_program_keeps_to_itself_is_an_error_that_does_not_last() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("held");
    let held = File::options().write(true).create_new(true).share_mode(0).open(&path).unwrap();
    let error = super::open_regular(&path).unwrap_err();
    assert!(!is_absence(&error) && !is_denial(&error), "{error}");
    drop(held);
    super::open_regular(&path).unwrap();
}
