//! The one place where a file's bytes become text, so that every query reads a file the same way,
//! and the way ripgrep does.

use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::{Deserialize, Serialize};

use crate::system::fs::open_regular;

/// ripgrep reads this much at a time, and drops the piece in which it meets a NUL.
pub(crate) const FIRST_READ: usize = 64 * 1024;
/// How much of a file shows whether it is UTF-16.
pub(crate) const WIDE_SAMPLE: usize = 1024;

/// How a text relates to the bytes on disk.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) enum Form {
    Ascii,
    Utf8,
    /// Not valid UTF-8, and kept as it is.
    Legacy,
    /// Decoded by its byte-order mark or by the `encoding` setting.
    Decoded,
}

/// Why a file with a NUL byte is not text.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) enum Binary {
    /// ripgrep meets the NUL before it has searched a line, and so prints nothing.
    Early,
    /// ripgrep may print matches that come before the NUL.
    Late,
    /// It looks like UTF-16 without a byte-order mark.
    Wide,
}

pub(crate) fn decode(
    mut bytes: Vec<u8>,
    configured: Option<&'static Encoding>,
) -> Result<(Vec<u8>, Form), Binary> {
    let transcode = |encoding: &'static Encoding, bytes: &[u8]| {
        encoding.decode_without_bom_handling(bytes).0.into_owned().into_bytes()
    };
    let text = match Encoding::for_bom(&bytes) {
        Some((encoding, mark)) if encoding == UTF_8 => bytes.split_off(mark),
        Some((encoding, mark)) => transcode(encoding, &bytes[mark..]),
        None => match configured.filter(|&encoding| applies(encoding, &bytes)) {
            Some(encoding) => transcode(encoding, &bytes),
            None => return classify(&bytes).map(|form| (bytes, form)),
        },
    };
    if memchr::memchr(0, &text).is_some() { Err(Binary::Late) } else { Ok((text, Form::Decoded)) }
}

/// The form of bytes that are taken as they are.
pub(crate) fn classify(bytes: &[u8]) -> Result<Form, Binary> {
    match memchr::memchr(0, bytes) {
        Some(_) if unmarked_utf16(bytes).is_some() => Err(Binary::Wide),
        // ripgrep's first piece is the three bytes that it read to look for a mark.
        Some(nul) if nul < FIRST_READ && !bytes[..nul.min(3)].contains(&b'\n') => {
            Err(Binary::Early)
        }
        Some(_) => Err(Binary::Late),
        None if bytes.is_ascii() => Ok(Form::Ascii),
        None if str::from_utf8(bytes).is_ok() => Ok(Form::Utf8),
        None => Ok(Form::Legacy),
    }
}

/// The `encoding` setting is for files that cannot be UTF-8 text, and leaves the others alone.
pub(crate) fn applies(encoding: &'static Encoding, bytes: &[u8]) -> bool {
    if Encoding::for_bom(bytes).is_some() {
        false
    } else if encoding == UTF_16LE || encoding == UTF_16BE {
        unmarked_utf16(bytes) == Some(encoding)
    } else {
        classify(bytes) == Ok(Form::Legacy)
    }
}

/// Recognises UTF-16 by its head: mostly printable ASCII beside a zero byte, and no control codes.
pub(crate) fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let (pairs, _) = bytes[..bytes.len().min(WIDE_SAMPLE)].as_chunks::<2>();
    let looks_like = |read: fn([u8; 2]) -> u16| {
        let units = pairs.iter().map(|&pair| read(pair));
        let is_control = |unit| unit < 0x20 && !(9..=13).contains(&unit);
        !units.clone().any(is_control) && units.filter(|&u| u < 0x7f).count() > pairs.len() / 2
    };
    let little = looks_like(u16::from_le_bytes).then_some(UTF_16LE);
    little.or_else(|| looks_like(u16::from_be_bytes).then_some(UTF_16BE))
}

/// The text of a file, without its byte-order mark; `None` if it is unreadable or binary.
pub fn read_text(path: &Path) -> Option<Vec<u8>> {
    Some(decode(read_regular(path).ok()?, None).ok()?.0)
}

pub(crate) fn read_regular(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    open_regular(path)?.0.read_to_end(&mut bytes)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use encoding_rs::WINDOWS_1252;

    #[test]
    fn each_kind_of_file_is_told_apart() {
        let text = |text: &[u8], form| Ok((text.to_vec(), form));
        let late = [&[b'a'; FIRST_READ][..], b"\0"].concat();
        for (bytes, configured, expected) in [
            (&b""[..], None, text(b"", Form::Ascii)),
            ("é".as_bytes(), Some(WINDOWS_1252), text("é".as_bytes(), Form::Utf8)),
            (b"\xe9", None, text(b"\xe9", Form::Legacy)),
            (b"\xe9", Some(WINDOWS_1252), text("é".as_bytes(), Form::Decoded)),
            (b"\xef\xbb\xbfa", None, text(b"a", Form::Decoded)),
            (b"\xfe\xff\0a", Some(WINDOWS_1252), text(b"a", Form::Decoded)),
            (b"a\0b\0", None, Err(Binary::Wide)),
            (b"a\0b\0", Some(UTF_16LE), text(b"ab", Form::Decoded)),
            (b"ab", Some(UTF_16LE), text(b"ab", Form::Ascii)),
            (b"\x7fELF\0\0\0\0", None, Err(Binary::Early)),
            (b"a\nbc\0\0\0\0", None, Err(Binary::Late)),
            (&late, None, Err(Binary::Late)),
        ] {
            assert_eq!(decode(bytes.to_vec(), configured), expected);
        }
    }
}
