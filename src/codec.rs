//! The only code that knows bincode. The encoding does not describe itself, so a released type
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

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    match bincode::serde::decode_from_slice(bytes, config::standard().with_limit::<LIMIT>()) {
        Ok((value, used)) if used == bytes.len() => Ok(value),
        Ok((_, used)) => Err(format!("{} bytes are left over", bytes.len() - used)),
        Err(error) => Err(error.to_string()),
    }
}
