//! Folders on Windows, where a listing brings the facts of each file with it.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::mem::offset_of;
use std::os::windows::ffi::OsStringExt;
use std::os::windows::io::AsRawHandle;
use std::path::{Path, PathBuf};

use foldhash::HashMap;
use windows_sys::Win32::Foundation::{ERROR_FILE_NOT_FOUND, ERROR_NO_MORE_FILES};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_ATTRIBUTE_HIDDEN, FILE_ID_BOTH_DIR_INFO as Record, FILE_LIST_DIRECTORY,
    FILE_READ_ATTRIBUTES, FileIdBothDirectoryInfo, GetFileInformationByHandleEx,
};

use super::windows::{facts_of, kind_of, open_any, open_to_read, own_facts_at, times};
use super::{Facts, Kind, Listed};
use crate::system::path::as_path;
use crate::system::windows::{check, is_error};

/// It holds no handle, which would keep the folders above it from being renamed.
pub(crate) struct OpenFolder {
    path: PathBuf,
    known: HashMap<Box<[u8]>, Facts>,
}

impl OpenFolder {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self { path: path.into(), known: HashMap::default() })
    }

    pub(super) fn list(path: &Path) -> io::Result<(Self, Vec<Listed>)> {
        let handle = open_any(path, FILE_LIST_DIRECTORY | FILE_READ_ATTRIBUTES, 0)?;
        let Facts { kind: Kind::Folder, identity: (volume, _), .. } = facts_of(&handle)? else {
            return Err(ErrorKind::NotADirectory.into());
        };
        let (mut folder, mut listing) = (Self::open(path)?, Vec::new());
        // Of this type, so that the records are aligned.
        let mut buffer = vec![0u64; 8 << 10];
        while fill(&handle, &mut buffer)? {
            let mut next = Some(buffer.as_ptr().cast::<u8>());
            while let Some(start) = next {
                // SAFETY: the system has put a record there, with its name after it.
                let (record, name) = unsafe {
                    let record = start.cast::<Record>().read_unaligned();
                    let units = start.add(offset_of!(Record, FileName)).cast::<u16>();
                    (record, std::slice::from_raw_parts(units, record.FileNameLength as usize / 2))
                };
                let step = record.NextEntryOffset as usize;
                next = (step > 0).then(|| start.wrapping_add(step));
                let name: Box<[u8]> = OsString::from_wide(name).into_encoded_bytes().into();
                if !matches!(&*name, b"." | b"..") {
                    let facts = facts_in(&record, volume);
                    folder.known.insert(name.clone(), facts);
                    listing.push(Listed { name, kind: facts.kind, is_hidden: facts.is_hidden });
                }
            }
        }
        Ok((folder, listing))
    }

    /// Those of one of its entries, as of the listing or later. Does not follow a link.
    pub fn facts(&self, name: &[u8]) -> io::Result<Facts> {
        self.known
            .get(name)
            .copied()
            .map_or_else(|| own_facts_at(&self.path.join(as_path(name))), Ok)
    }

    pub fn folder(&self, path: &[u8]) -> io::Result<Self> {
        Self::open(&self.path.join(as_path(path)))
    }

    pub fn file(&self, path: &[u8]) -> io::Result<File> {
        open_to_read(&self.path.join(as_path(path)))
    }
}

/// Returns whether there were any more records.
fn fill(folder: &File, buffer: &mut [u64]) -> io::Result<bool> {
    let (room, size) = (buffer.as_mut_ptr().cast(), size_of_val(buffer) as u32);
    // SAFETY: the handle is open, and the buffer has that size.
    let filled = unsafe {
        GetFileInformationByHandleEx(folder.as_raw_handle(), FileIdBothDirectoryInfo, room, size)
    };
    match check(filled) {
        Err(error) if is_error(&error, &[ERROR_NO_MORE_FILES, ERROR_FILE_NOT_FOUND]) => Ok(false),
        other => other.map(|()| true),
    }
}

fn facts_in(record: &Record, volume: u64) -> Facts {
    let [modified, changed] = times(record.LastWriteTime, record.ChangeTime);
    Facts {
        // A reparse point has no extended attributes, and its tag stands in the place of their size.
        kind: kind_of(record.FileAttributes, record.EaSize),
        is_hidden: record.FileAttributes & FILE_ATTRIBUTE_HIDDEN != 0,
        size: record.EndOfFile.cast_unsigned(),
        identity: (volume, record.FileId.cast_unsigned()),
        // A listing does not say.
        names: 1,
        modified,
        changed,
    }
}
