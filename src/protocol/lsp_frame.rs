//! The framing of LSP's base protocol: headers, a blank line, and a body of the stated length.

use std::io::{self, BufRead, ErrorKind, Read};

/// The longest body that is accepted.
pub const MOST_BYTES: usize = 256 << 20;
const LONGEST_HEADER: u64 = 4096;

/// The frame of `body`.
pub fn encode(body: &[u8]) -> Vec<u8> {
    [format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}

/// The next body, or `None` at the end. After an `InvalidData` error, reading can go on.
pub fn read(stream: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let (mut length, mut has_headers) = (None, false);
    loop {
        let mut line = Vec::new();
        if stream.take(LONGEST_HEADER).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        } else if line.trim_ascii().is_empty() && has_headers {
            break;
        }
        has_headers |= !line.trim_ascii().is_empty();
        // What is left of a body that had no length runs into the next header.
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        length = line
            .rsplit_once("content-length:")
            .map_or(length, |(_, value)| value.trim().parse().ok());
    }
    let Some(length) = length.filter(|&length: &usize| length <= MOST_BYTES) else {
        let cause = format!("a message needs a Content-Length of at most {MOST_BYTES}");
        return Err(io::Error::new(ErrorKind::InvalidData, cause));
    };
    let mut body = Vec::with_capacity(length.min(1 << 20));
    Ok((stream.take(length as u64).read_to_end(&mut body)? == length).then_some(body))
}
