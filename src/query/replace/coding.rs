//! A file's text together with the way back to its bytes.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::{Edit, apply};
use crate::query::search::options::Decoding;
use crate::settings::Settings;
use crate::text::decode::applies;

/// A file that is read just as a search reads it.
pub struct Decoded<'b> {
    bytes: &'b [u8],
    /// The length of its byte-order mark.
    mark: usize,
    /// `None` if the bytes after that are taken as they are.
    encoding: Option<&'static Encoding>,
    /// Without the mark.
    pub text: Vec<u8>,
}

/// Why a file cannot take its edits.
#[derive(Debug, thiserror::Error)]
pub enum Unwritable {
    /// Decoding and encoding it again gives other bytes.
    #[error("it is not valid {0}, and other parts of it would change")]
    Malformed(&'static str),
    /// Its encoding lacks a character.
    #[error("the new text cannot be written in {0}")]
    Unmappable(&'static str),
    /// The new text is not ASCII, and nothing says how to write it.
    #[error("it is not UTF-8 and the new text is not ASCII; set `encoding` in strdb.toml")]
    UnknownEncoding,
}

impl<'b> Decoded<'b> {
    /// `None` if the file is binary.
    pub fn new(bytes: &'b [u8], decoding: &Decoding, settings: &Settings) -> Option<Self> {
        let (encoding, mark) = match (decoding, Encoding::for_bom(bytes)) {
            (Decoding::None, _) => (None, 0),
            (_, Some((encoding, mark))) => (Some(encoding), mark),
            (Decoding::Label(label), None) => {
                (Encoding::for_label_no_replacement(label.as_bytes()), 0)
            }
            (Decoding::Auto, None) => (settings.encoding().filter(|own| applies(own, bytes)), 0),
        };
        let encoding = encoding.filter(|&own| own != UTF_8);
        let text = match encoding {
            Some(own) => own.decode_without_bom_handling(&bytes[mark..]).0.into_owned().into(),
            None => bytes[mark..].to_vec(),
        };
        (!text.contains(&0)).then_some(Self { bytes, mark, encoding, text })
    }

    /// The bytes of the file with these edits made, and nothing else changed.
    pub fn edited(&self, edits: &[Edit]) -> Result<Vec<u8>, Unwritable> {
        let (mark, rest) = self.bytes.split_at(self.mark);
        let text = apply(&self.text, edits);
        let Some(encoding) = self.encoding else {
            let is_foreign = |edit: &Edit| {
                let old = &self.text[edit.range.clone()];
                edit.text.iter().any(|byte| !byte.is_ascii() && !old.contains(byte))
            };
            return match mark.is_empty()
                && str::from_utf8(rest).is_err()
                && edits.iter().any(is_foreign)
            {
                true => Err(Unwritable::UnknownEncoding),
                false => Ok([mark, &text].concat()),
            };
        };
        if encode(&self.text, encoding).is_none_or(|again| again != rest) {
            return Err(Unwritable::Malformed(encoding.name()));
        }
        let bytes = encode(&text, encoding).ok_or(Unwritable::Unmappable(encoding.name()))?;
        Ok([mark, &bytes].concat())
    }
}

fn encode(text: &[u8], encoding: &'static Encoding) -> Option<Vec<u8>> {
    let text = str::from_utf8(text).ok()?;
    // The web has no use for writing UTF-16, so encoding_rs leaves that out.
    if encoding == UTF_16LE {
        Some(text.encode_utf16().flat_map(u16::to_le_bytes).collect())
    } else if encoding == UTF_16BE {
        Some(text.encode_utf16().flat_map(u16::to_be_bytes).collect())
    } else {
        let (bytes, _, has_lost) = encoding.encode(text);
        (!has_lost).then(|| bytes.into())
    }
}
