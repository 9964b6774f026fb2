//! Version 2 of the protocol, which can grow.
//!
//! A request is a JSON object of named options, and one that has its default is left out. So a
//! client that knows a new option can use an older daemon for as long as nobody sets it; and when
//! somebody does, the daemon declines by name. Replies may gain fields, which a client passes over.

mod form;
mod replies;
mod requests;

pub(super) use replies::{decode_reply, encode_reply};
pub(super) use requests::{decode_request, encode_request};

use serde::{Deserialize, Serialize, Serializer};

/// Bytes such as a path: a string if they are UTF-8, and otherwise a list of numbers.
#[derive(Deserialize)]
#[serde(transparent)]
struct Bytes(#[serde(with = "serde_bytes")] Vec<u8>);

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match str::from_utf8(&self.0) {
            Ok(text) => serializer.serialize_str(text),
            Err(_) => serializer.collect_seq(&self.0),
        }
    }
}
