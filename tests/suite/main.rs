//! End-to-end tests. Each runs the real programs on a tree and a `STRDB_HOME` of its own.

mod bytes;
mod callers;
mod changes;
mod commands;
mod editor;
mod faults;
mod footprint;
mod freshness;
mod gates;
mod languages;
mod links;
mod lsp;
mod odd_files;
mod pastes;
mod protocol;
mod query;
mod released;
mod reports;
mod ripgrep;
mod sharing;
mod support;
mod trouble;
mod upgrades;
mod worth;
