//! Where one root's index is kept: its own small file, and beside that a folder of segments.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::usage::DiskUsage;
use crate::error::AtPath;
use crate::stamp::Stamp;
use crate::system::fs::{create_private_folder, disk_bytes, facts_at, remove_file, sync_folder_of};
use crate::{Error, Result, codec};

pub(super) const SEGMENTS: &str = "segments";
pub(super) const FINISHED: &str = "redb";
pub(super) const UNFINISHED: &str = "part";
/// A root's file of this size is verified in about the time that it takes to list its tree.
const QUICKLY_VERIFIED: u64 = 64 << 20;
/// Where the disk is told of each freed block, a file of this size takes tens of milliseconds.
const SLOW_TO_FREE: u64 = 8 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Location {
    /// The root's own file.
    pub path: PathBuf,
    /// Whether the folders beside this one's hold the indexes of the user's other roots.
    pub has_neighbours: bool,
    #[cfg(test)]
    pub faults: super::Faults,
}

impl Location {
    pub fn new(path: PathBuf) -> Self {
        Self {
            path,
            has_neighbours: false,
            #[cfg(test)]
            faults: Default::default(),
        }
    }

    pub(super) fn segments(&self) -> PathBuf {
        self.path.with_file_name(SEGMENTS)
    }

    pub(super) fn segment(&self, name: u128) -> PathBuf {
        self.segments().join(format!("{name:032x}.{FINISHED}"))
    }

    /// Where an index of format 1 waits while it is migrated.
    pub(super) fn first_format(&self) -> PathBuf {
        self.path.with_extension("1.redb")
    }

    pub fn usage(&self) -> DiskUsage {
        let segments = segments_in(&self.segments()).into_iter().map(|(_, path)| path);
        let paths = segments.chain([self.path.clone(), self.first_format()]);
        DiskUsage::of(paths)
    }

    /// Whether the path still leads to the file that was opened there.
    pub fn is_file(&self, inode: u64) -> bool {
        facts_at(&self.path).is_ok_and(|facts| facts.identity.1 == inode)
    }

    /// Deletes what says which file has which text. The next update takes up the sound segments again.
    pub fn forget(&self) -> Result<()> {
        self.remove(&self.path)
    }

    pub fn delete(&self) -> Result<()> {
        self.forget()?;
        self.remove(&self.first_format())?;
        self.delete_segments(|_| true)
    }

    /// Takes this root's name off the segments that are `unwanted`, and deletes any that is unfinished.
    pub(super) fn delete_segments(&self, unwanted: impl Fn(u128) -> bool) -> Result<()> {
        let mut last_holds = Vec::new();
        for (_, path) in segments_in(&self.segments()).iter().filter(|(name, _)| unwanted(*name)) {
            let is_large = |file: &File| file.metadata().is_ok_and(|own| own.len() > SLOW_TO_FREE);
            last_holds.extend(File::open(path).ok().filter(is_large));
            self.remove(path)?;
        }
        // A file's space is freed as its last descriptor closes, which nobody need wait for.
        if !last_holds.is_empty() {
            let _ = std::thread::Builder::new().spawn(move || drop(last_holds));
        }
        Ok(())
    }

    pub(super) fn remove(&self, path: &Path) -> Result<()> {
        // A segment that a neighbour has open must not keep this root's folder from being deleted.
        let bin = self.path.ancestors().nth(1 + usize::from(self.has_neighbours));
        match remove_file(path, bin.unwrap_or(&self.path)) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            other => other.at(path),
        }
    }

    /// Gives another root's segment a name here.
    pub(super) fn link(&self, segment: &Path, name: u128) -> io::Result<()> {
        #[cfg(test)]
        self.faults.check_link()?;
        fs::hard_link(segment, self.segment(name))
    }

    pub(super) fn create_segments_folder(&self) -> Result<()> {
        match create_private_folder(&self.segments()) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
            made => made.and_then(|()| sync_folder_of(&self.segments())).map_err(unavailable),
        }
    }

    /// Whether the root's file is there, and opening it is no reason to keep a query waiting.
    pub fn opens_quickly(&self) -> bool {
        let is_small = |file| disk_bytes(&file) < QUICKLY_VERIFIED;
        self.is_sealed() || self.path.metadata().is_ok_and(is_small)
    }

    /// Whether the root's file is as a clean shutdown left it, so that it need not be verified.
    pub(super) fn is_sealed(&self) -> bool {
        fs::read(self.seal_path()).is_ok_and(|seal| Some(seal) == self.stamp())
    }

    pub(super) fn seal(&self) -> Result<()> {
        fs::write(self.seal_path(), self.stamp().unwrap_or_default()).at(self.seal_path())
    }

    /// Makes the next open verify the root's file.
    pub fn unseal(&self) {
        // A seal that cannot be removed still stops matching at the next write.
        let _ = fs::remove_file(self.seal_path());
    }

    fn stamp(&self) -> Option<Vec<u8>> {
        Some(codec::encode(&Stamp::exact(facts_at(&self.path).ok()?)))
    }

    fn seal_path(&self) -> PathBuf {
        self.path.with_extension("seal")
    }
}

/// The segments in a folder, finished or not, each with its name. Nothing else there is strdb's.
pub(super) fn segments_in(folder: &Path) -> Vec<(u128, PathBuf)> {
    let named = |path: PathBuf| {
        let (name, extension) = path.file_name()?.to_str()?.split_once('.')?;
        let is_segment = name.len() == 32 && [FINISHED, UNFINISHED].contains(&extension);
        Some((u128::from_str_radix(name, 16).ok().filter(|_| is_segment)?, path))
    };
    folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| named(entry.path()))
        .collect()
}

pub(super) fn unavailable(error: io::Error) -> Error {
    Error::Storage(error.to_string())
}
