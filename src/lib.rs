//! strdb
mod cancel;
mod codec;
mod error;
mod paths;
mod settings;
pub mod strings;
mod text;

pub use error::{Error, Result};
