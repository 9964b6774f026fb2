//! Frames: a length, as four bytes in little-endian order, and then that many bytes.

use std::io::{self, ErrorKind, Read};

/// The longest frame that a client accepts.
pub const MOST_REPLY_BYTES: usize = 255 << 20;
/// Room is made for this much of a frame at a time, since it may never come.
const TRUSTED_BYTES: usize = 1 << 20;

/// The frame of whatever `write` appends.
pub fn encode(write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut frame = vec![0; 4];
    write(&mut frame);
    let length = u32::try_from(frame.len() - 4).unwrap_or(u32::MAX);
    frame[..4].copy_from_slice(&length.to_le_bytes());
    frame
}

/// The length that a frame's first bytes declare, unless it is over `most`.
pub fn length(prefix: [u8; 4], most: usize) -> io::Result<usize> {
    match u32::from_le_bytes(prefix) as usize {
        length if length > most => {
            Err(malformed(format!("it has {length} bytes, and the limit is {most}")))
        }
        length => Ok(length),
    }
}

/// Reads the body of one frame of up to `most` bytes, and nothing beyond it.
pub fn read(mut stream: impl Read, most: usize) -> io::Result<Vec<u8>> {
    let mut prefix = [0; 4];
    stream.read_exact(&mut prefix)?;
    let length = length(prefix, most)?;
    let mut body = Vec::new();
    while body.len() < length {
        let start = body.len();
        body.resize(length.min(start + TRUSTED_BYTES), 0);
        stream.read_exact(&mut body[start..])?;
    }
    Ok(body)
}

pub(super) fn malformed(cause: impl std::fmt::Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("a frame is not valid: {cause}"))
}
