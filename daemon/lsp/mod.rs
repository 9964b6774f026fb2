//! The language server: one session for each connection, on the daemon's index. This is the only
//! code that knows LSP's types.

mod copies;
mod documents;
mod handlers;
mod position;
mod search;
mod session;
mod symbols;
mod transport;

pub use transport::serve;
