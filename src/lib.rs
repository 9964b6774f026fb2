//! strdb
pub mod strings;
