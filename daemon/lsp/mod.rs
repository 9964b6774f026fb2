//! The language server: one session for each connection, on the daemon's index. This is the only
//! code that knows LSP's types.

mod completion;
mod copies;
mod diagnostics;
mod diverging;
mod documents;
mod finding;
mod folders;
mod handlers;
mod news;
mod search;
mod session;
mod symbols;
mod transport;

pub use transport::serve;
