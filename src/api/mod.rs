//! The two ways for a program to ask: an [`Index`] of its own, or a [`Client`] of the daemon.

mod client;
#[cfg(test)]
mod failed_reads;
mod index;
#[cfg(test)]
mod model;
mod queries;
#[cfg(test)]
mod sharing;
#[cfg(test)]
mod tests;

pub use client::Client;
pub use index::Index;
