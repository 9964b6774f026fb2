//! The only code that knows bincode. The encoding does not describe itself, so a stored type
//! never changes: enums gain variants at the end.

use bincode::config;
use serde::{Serialize, de::DeserializeOwned};

/// The most memory that decoding one value may claim, whatever lengths it declares.
const LIMIT: usize = 256 << 20;

pub(crate) fn encode_into(out: &mut Vec<u8>, value: &impl Serialize) {
    bincode::serde::encode_into_std_write(value, out, config::standard())
        .expect("plain data always encodes into memory");
}

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    let mut out = Vec::new();
    encode_into(&mut out, value);
    out
}

/// Decodes the value at the start of `bytes`, and moves past it.
pub(crate) fn decode_next<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, String> {
    let (value, used) =
        bincode::serde::decode_from_slice(bytes, config::standard().with_limit::<LIMIT>())
            .map_err(|error| error.to_string())?;
    *bytes = &bytes[used..];
    Ok(value)
}

pub(crate) fn decode<T: DeserializeOwned>(mut bytes: &[u8]) -> Result<T, String> {
    let value = decode_next(&mut bytes)?;
    if bytes.is_empty() { Ok(value) } else { Err(format!("{} bytes are left over", bytes.len())) }
}
