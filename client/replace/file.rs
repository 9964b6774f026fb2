//! Changes one of the user's files, so that neither a kill nor a full disk can lose it.
//!
//! The new bytes go to a draft beside the file, and reach the disk before the file is touched. The draft then
//! takes its name. Where that would lose something, such as a hard link, the file is overwritten instead.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

pub use strdb::internal::system::fs::Identity;
use strdb::internal::system::fs::{Facts, facts_of, private_file, take_on_properties, write_at};
use strdb::internal::system::path::Canonical;

/// A file as it was read.
pub struct Original {
    /// With no symlink in it.
    pub path: PathBuf,
    pub bytes: Vec<u8>,
    facts: Facts,
}

impl Original {
    pub fn read(path: &Path) -> io::Result<Self> {
        let path = path.canonical()?;
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let (mut file, mut bytes) = (File::open(&path)?, Vec::new());
        file.read_to_end(&mut bytes)?;
        Ok(Self { facts: facts_of(&file)?, path, bytes })
    }

    /// What it has in common with its other hard links, if it has any.
    pub fn shared_identity(&self) -> Option<Identity> {
        (self.facts.names > 1).then_some(self.facts.identity)
    }

    pub fn replace_with(&self, new: &[u8]) -> io::Result<()> {
        if self.path.metadata()?.permissions().readonly() {
            return Err(io::Error::other("it is read-only"));
        }
        // To rename over a file takes no right to write it, so that is asked for first.
        let file = File::options().write(true).open(&self.path)?;
        let mut draft = Draft::beside(&self.path)?;
        draft.file.write_all(new)?;
        let may_rename = self.facts.names == 1 && take_on_properties(&draft.file, &file);
        draft.file.sync_data()?;
        self.check_unchanged()?;
        if may_rename && fs::rename(&draft.path, &self.path).is_ok() {
            draft.is_kept = true;
            return Ok(());
        }
        overwrite(&file, &self.bytes, new).map_err(|error| {
            match overwrite(&file, new, &self.bytes) {
                Ok(()) => error,
                Err(_) => {
                    draft.is_kept = true;
                    io::Error::other(format!(
                        "{error}, and it may be damaged; its new text is in {}",
                        draft.path.display()
                    ))
                }
            }
        })
    }

    fn check_unchanged(&self) -> io::Result<()> {
        let now = Self::read(&self.path)?;
        match now.facts.identity == self.facts.identity && now.bytes == self.bytes {
            true => Ok(()),
            false => Err(io::Error::other("it has changed since it was read")),
        }
    }
}

/// What is added goes first, so that a full disk is met before any old byte is gone.
fn overwrite(file: &File, old: &[u8], new: &[u8]) -> io::Result<()> {
    let (head, added) = new.split_at(old.len().min(new.len()));
    write_at(file, added, head.len() as u64)?;
    write_at(file, head, 0)?;
    file.set_len(new.len() as u64)?;
    file.sync_data()
}

/// A new file, which is deleted when this is dropped.
struct Draft {
    path: PathBuf,
    file: File,
    is_kept: bool,
}

impl Draft {
    fn beside(other: &Path) -> io::Result<Self> {
        let path = other.with_file_name(format!(".strdb-replace-{}", std::process::id()));
        let file = private_file().write(true).create_new(true).open(&path);
        let file = file.map_err(|error| {
            io::Error::other(format!("no draft can be made beside it: {error}"))
        })?;
        Ok(Self { path, file, is_kept: false })
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.is_kept {
            let _ = fs::remove_file(&self.path);
        }
    }
}

#[test]
fn a_file_that_has_changed_since_it_was_read_is_left_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.c");
    fs::write(&path, "old").unwrap();
    let original = Original::read(&path).unwrap();
    fs::write(&path, "own").unwrap();
    assert!(original.replace_with(b"new").unwrap_err().to_string().contains("has changed"));
    assert_eq!(fs::read(&path).unwrap(), b"own");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
