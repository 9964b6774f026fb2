//! Frames: a length, as four bytes in little-endian order, and then one encoded message.

use std::io::{self, ErrorKind, Read, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::codec;

/// The longest frame that a daemon accepts.
pub const MOST_REQUEST_BYTES: usize = 16 << 20;
/// The longest frame that a client accepts.
pub const MOST_REPLY_BYTES: usize = 255 << 20;

/// The frame of `message`.
pub fn encode(message: &impl Serialize) -> Vec<u8> {
    let mut frame = vec![0; 4];
    codec::encode_into(&mut frame, message);
    let length = u32::try_from(frame.len() - 4).unwrap_or(u32::MAX);
    frame[..4].copy_from_slice(&length.to_le_bytes());
    frame
}

/// Writes one frame.
pub fn write(mut stream: impl Write, message: &impl Serialize) -> io::Result<()> {
    stream.write_all(&encode(message))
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

/// Decodes what follows the length.
pub fn decode<T: DeserializeOwned>(body: &[u8]) -> io::Result<T> {
    codec::decode(body).map_err(malformed)
}

/// Reads one frame of up to `most` bytes, and nothing beyond it.
pub fn read<T: DeserializeOwned>(mut stream: impl Read, most: usize) -> io::Result<T> {
    let mut prefix = [0; 4];
    stream.read_exact(&mut prefix)?;
    let length = length(prefix, most)?;
    let mut body = Vec::with_capacity(length.min(1 << 20));
    if stream.take(length as u64).read_to_end(&mut body)? < length {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    decode(&body)
}

fn malformed(cause: String) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("a frame is not valid: {cause}"))
}
