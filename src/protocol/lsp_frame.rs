//! The framing of LSP's base protocol: headers, a blank line, and a body of the stated length.

use std::io::{self, BufRead, ErrorKind, Read};

use serde_json::Value;

/// The longest body that is accepted.
pub const MOST_BYTES: usize = 256 << 20;
const LONGEST_HEADER: u64 = 4096;

/// The frame of `body`.
pub fn encode(body: &[u8]) -> Vec<u8> {
    [format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}

/// The JSON in a body. An editor's text need not be Unicode, and to drop one change would leave every
/// later one out of place. So a stray byte or half of a surrogate pair becomes a character as wide.
pub fn parse(body: &[u8]) -> serde_json::Result<Value> {
    serde_json::from_slice(body).or_else(|_| {
        let chunks = body.utf8_chunks();
        let text: String =
            chunks.map(|own| own.valid().to_owned() + &"?".repeat(own.invalid().len())).collect();
        serde_json::from_str(&without_lone_surrogates(&text))
    })
}

fn without_lone_surrogates(mut json: &str) -> String {
    const ESCAPE: usize = r"\ud800".len();
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix(r"\u")?.get(..4)?, 16).ok();
    let mut mended = String::with_capacity(json.len());
    while let Some(backslash) = json.find('\\') {
        mended += &json[..backslash];
        json = &json[backslash..];
        let (kept, length) = match (unit(json), json.get(ESCAPE..).and_then(unit)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => (&json[..2 * ESCAPE], 2 * ESCAPE),
            (Some(0xd800..0xe000), _) => ("\u{fffd}", ESCAPE),
            _ if json.starts_with(r"\\") => (r"\\", 2),
            _ => (r"\", 1),
        };
        mended += kept;
        json = &json[length..];
    }
    mended + json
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

#[test]
fn text_that_is_not_unicode_keeps_its_width() {
    let body = [&br#""\ud83d \ud83d\ude00 \udc00 \\ud83d \n caf"#[..], b"\xe9\""].concat();
    assert_eq!(parse(&body).unwrap(), "\u{fffd} 😀 \u{fffd} \\ud83d \n caf?");
}
