//! Holds the runs of a segment's earlier batches until the last has come. The file is never synced, so a system
//! with memory to spare need not write it to the disk at all.

use std::fs::File;
use std::io::Write;

use twox_hash::XxHash3_64;

use super::compression;
use super::location::{Location, unavailable};
use super::run::{Cursor, RunBuilder};
use super::stream::Stream;
use super::writing::Unfinished;
use crate::system::fs::{append_from, private_file};
use crate::{Error, Result};

/// The blocks that are written and read together. A merge holds so many for each run of each batch.
const FRAME_BLOCKS: usize = 32;

pub(super) struct Spill {
    file: File,
    length: u64,
    /// After the file, which must be closed first.
    _name: Unfinished,
}

/// Where some blocks of a run lie.
pub(super) struct Frame {
    start: u64,
    length: usize,
    hash: u64,
}

impl Spill {
    pub fn new(location: &Location) -> Result<Self> {
        let name = Unfinished::new(location)?;
        let file = private_file().read(true).write(true).create_new(true).open(&name.path);
        Ok(Self { file: file.map_err(unavailable)?, length: 0, _name: name })
    }

    pub fn write(&mut self, stream: Stream, run: &RunBuilder) -> Result<Vec<Frame>> {
        let has_names = matches!(stream, Stream::Dictionary | Stream::Definitions);
        let write = |blocks: &[Vec<u8>]| {
            let plain = blocks.concat();
            let bytes = if has_names { compression::compress(&plain) } else { plain.into() };
            self.file.write_all(&bytes).map_err(unavailable)?;
            let frame = Frame {
                start: self.length,
                length: bytes.len(),
                hash: XxHash3_64::oneshot(&bytes),
            };
            self.length += bytes.len() as u64;
            Ok(frame)
        };
        run.blocks().chunks(FRAME_BLOCKS).map(write).collect()
    }

    pub fn cursor<'a>(&'a self, frames: &'a [Frame]) -> Cursor<'a> {
        let mut frames = frames.iter();
        Cursor::new(move |out| {
            let Some(&Frame { start, length, hash }) = frames.next() else { return Ok(false) };
            append_from(&self.file, start, length, out).map_err(unavailable)?;
            let sound = Some(std::mem::take(out)).filter(|own| XxHash3_64::oneshot(own) == hash);
            *out = sound.and_then(compression::expand).ok_or_else(damaged)?;
            Ok(true)
        })
    }
}

pub(super) fn damaged() -> Error {
    Error::Storage("a temporary file did not read back as it was written".into())
}
