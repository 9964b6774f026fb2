//! The queries. Each runs over a view of the index plus whatever is fresher than it, and none knows
//! how its caller is reached.

pub(crate) mod best;
mod buffer;
pub(crate) mod bytes;
pub(crate) mod definitions;
mod diff;
mod discard;
pub(crate) mod dupes;
pub(crate) mod files;
pub(crate) mod find;
mod fuzzy;
pub(crate) mod outline;
pub(crate) mod places;
pub(crate) mod prefix;
pub(crate) mod replace;
pub(crate) mod roles;
pub(crate) mod scope;
pub(crate) mod search;

use std::path::Path;

pub use buffer::{Buffer, Buffers};

use crate::Result;
use crate::advice::Audience;
use crate::note::Note;

/// Where a query sends what it has to say. An error from any method ends the query.
pub trait Output {
    /// Results, as the bytes of standard output.
    fn write(&mut self, bytes: Vec<u8>) -> Result<()>;
    /// A warning, or an error that does not end the query.
    fn note(&mut self, note: Note) -> Result<()>;
    /// Who reads what is written.
    fn audience(&self) -> Audience {
        Audience::Command
    }
    /// The line of JSON that `--explain` asks for.
    fn explain(&mut self, json: String) -> Result<()>;
    /// How far long work has come.
    fn progress(&mut self, progress: Progress) -> Result<()>;
    /// How a search went that is one part of several.
    fn searched(&mut self, _part: search::joiner::Searched) -> Result<()> {
        Ok(())
    }
    /// A baseline, to be kept in the file `path`.
    fn baseline(&mut self, path: &Path, text: String) -> Result<()> {
        dupes::gate::baseline::file::save(path, &text)
    }
}

/// How far long work has come.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Progress {
    /// What is being done.
    pub task: String,
    /// The units of work that are done.
    pub done: u64,
    /// The units of work in all.
    pub total: u64,
}
