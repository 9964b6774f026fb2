//! What goes over the socket, and where a root's socket and index are. docs/protocol.md gives the
//! bytes. The encoding does not describe itself, so a released message never changes: the enums
//! gain variants at the end, and [`VERSION`] goes up.

pub(crate) mod connection;
pub(crate) mod frame;
pub(crate) mod lsp_frame;
pub(crate) mod places;

use serde::{Deserialize, Serialize};

use crate::query::Progress;
use crate::query::bytes::RepeatsQuery;
use crate::query::dupes::{CloneGroup, DuplicatesQuery, Skipped, Summary};
use crate::query::find::{MatchedLine, Query};
use crate::query::prefix::{Identifier, PrefixQuery};
use crate::query::search::options::Search;
use crate::report::Report;

/// The newest version of the protocol. A daemon serves every one up to its own.
pub const VERSION: u32 = 1;

/// The first frame in each direction.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct Hello {
    magic: [u8; 5],
    /// The version that the client speaks, or the newest that the daemon does.
    pub version: u32,
    /// The sender's process.
    pub pid: u32,
}

impl Hello {
    /// A greeting from this process.
    pub fn new(version: u32) -> Self {
        Self { magic: *b"strdb", version, pid: std::process::id() }
    }

    /// Whether this is strdb's protocol at all.
    pub fn is_valid(&self) -> bool {
        self.magic == *b"strdb" && self.version > 0
    }
}

/// The one request of a connection.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[allow(missing_docs, reason = "docs/protocol.md describes each")]
pub enum Request {
    Stop,
    Status { skipped: bool },
    Index { rescan: bool },
    Check,
    Find(Query),
    Prefix(PrefixQuery),
    Duplicates(DuplicatesQuery),
    Search(Box<Search>),
    Report(Box<Report>),
    Repeats(RepeatsQuery),
    Lce([(Vec<u8>, u64); 2]),
    Lsp,
}

/// Replies stream until one of the first three.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[allow(missing_docs, reason = "docs/protocol.md describes each")]
pub enum Reply {
    Done { code: u8 },
    Refused(String),
    Failed(String),
    Output(#[serde(with = "serde_bytes")] Vec<u8>),
    Note(String),
    Explanation(String),
    Progress(Progress),
    Status(Status),
    Line(MatchedLine),
    Truncated,
    Identifiers(Vec<Identifier>),
    Groups(Vec<CloneGroup>),
    Totals(Summary, Vec<Skipped>),
}

/// What a running daemon says of itself.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Status {
    /// Whether the index holds every file as it is now.
    pub is_ready: bool,
    /// The files whose text is stored.
    pub files: u64,
    /// Their size.
    pub bytes: u64,
    /// The disk space that the index takes.
    pub index_bytes: u64,
    /// How many files this process has built structures for.
    pub files_indexed_since_start: u64,
    /// Why the tree is checked before each query, if it is.
    pub polling: Option<String>,
    /// Why the index is not being kept up, if it is not.
    pub trouble: Option<String>,
    /// If asked for: the files left out, each with the reason.
    pub skipped: Vec<(Vec<u8>, String)>,
}
