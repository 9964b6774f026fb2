//! What goes over the socket. docs/protocol.md gives the bytes.
//!
//! [`Request`] and [`Reply`] are what the programs work with, and are free to change: none of their
//! types is sent as it is. [`v1`] and [`v2`] each spell out their own messages, and translate.

pub(crate) mod build;
pub(crate) mod caller;
pub(crate) mod connection;
pub(crate) mod frame;
pub(crate) mod lsp_frame;
#[cfg(test)]
pub(crate) mod samples;
mod v1;
mod v2;

use std::collections::BTreeMap;
use std::io;

use crate::codec;
use crate::index::candidates::{Candidates, CandidatesQuery};
use crate::query::Progress;
use crate::query::bytes::RepeatsQuery;
use crate::query::definitions::{Definition, DefinitionsQuery};
use crate::query::dupes::{CloneGroup, DuplicatesQuery, Hidden, Skipped, Summary};
use crate::query::files::{FilesQuery, FoundFile};
use crate::query::find::{MatchedLine, Query};
use crate::query::prefix::{Identifier, PrefixQuery};
use crate::query::search::joiner::Searched;
use crate::query::search::options::Search;
use crate::report::Report;
use crate::text::outline::Symbol;
use build::Build;
use caller::Caller;

/// A version of the protocol. A daemon serves every one up to its own.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Version {
    /// Frozen.
    One = 1,
    /// Gains options and requests without a new number.
    Two = 2,
}

impl Version {
    /// What this build speaks by choice.
    pub const NEWEST: Self = Self::Two;

    /// The longest request that a daemon accepts. From version 2 on, one may hold a baseline.
    pub fn most_request_bytes(self) -> usize {
        match self {
            Self::One => 16 << 20,
            Self::Two => 255 << 20,
        }
    }

    /// The request in the body of a frame, and who asks if it says so.
    pub fn decode_request(self, body: &[u8]) -> io::Result<(Request, Option<Caller>)> {
        match self {
            Self::One => Ok((v1::decode_request(body).map_err(frame::malformed)?, None)),
            Self::Two => v2::decode_request(body),
        }
    }

    /// The frame of `reply`.
    pub fn encode_reply(self, reply: Reply) -> Vec<u8> {
        frame::encode(|out| match self {
            Self::One => v1::encode_reply(reply, out),
            Self::Two => v2::encode_reply(reply, out),
        })
    }

    /// The reply in the body of a frame.
    pub fn decode_reply(self, body: Vec<u8>) -> io::Result<Reply> {
        match self {
            Self::One => v1::decode_reply(&body),
            Self::Two => v2::decode_reply(body),
        }
        .map_err(frame::malformed)
    }
}

/// The first frame in each direction. It is the same in every version.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Hello {
    /// The version that the client speaks, or the newest that the daemon does.
    pub version: u32,
    /// The sender's process.
    pub pid: u32,
}

impl Hello {
    const MAGIC: [u8; 5] = *b"strdb";
    /// No greeting is longer.
    pub const MOST_BYTES: usize = 64;

    /// The frame of a greeting from this process.
    pub fn encode(version: Version) -> Vec<u8> {
        frame::encode(|out| {
            codec::encode_into(out, &(Self::MAGIC, version as u32, std::process::id()))
        })
    }

    /// The greeting in the body of a frame.
    pub fn decode(body: &[u8]) -> io::Result<Self> {
        match codec::decode(body).map_err(frame::malformed)? {
            (Self::MAGIC, version @ 1.., pid) => Ok(Self { version, pid }),
            _ => Err(io::Error::other("it does not speak strdb's protocol, in any version")),
        }
    }

    /// The version, if this build speaks it.
    pub fn known_version(self) -> io::Result<Version> {
        let known = [Version::One, Version::Two].into_iter().find(|v| *v as u32 == self.version);
        known.ok_or_else(|| {
            let newest = Version::NEWEST as u32;
            io::Error::other(format!("this daemon speaks strdb's protocol, up to version {newest}"))
        })
    }
}

/// The one request of a connection.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "docs/protocol.md describes each")]
pub enum Request {
    Stop,
    Status { skipped: bool },
    Index { rescan: bool },
    Check,
    Find(Query),
    Prefix(PrefixQuery),
    Duplicates(Box<DuplicatesQuery>),
    Search(Box<Search>),
    Report(Box<Report>),
    Repeats(RepeatsQuery),
    Lce([(Vec<u8>, u64); 2]),
    Lsp,
    Retire,
    Definitions(DefinitionsQuery),
    Files(FilesQuery),
    Outline(Vec<u8>),
    Candidates(CandidatesQuery),
}

impl Request {
    /// Whether reading the tree answers it about as soon as ripgrep would, so that it need not wait for an index.
    pub fn is_quick_without_index(&self) -> bool {
        match self {
            Self::Search(_) | Self::Find(_) | Self::Files(_) | Self::Outline(_) => true,
            Self::Definitions(query) => !query.is_fuzzy,
            Self::Candidates(_) => true,
            _ => false,
        }
    }
}

/// Replies stream until one of the first four.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "docs/protocol.md describes each")]
pub enum Reply {
    Done { code: u8 },
    Refused(String),
    Failed(String),
    Declined(Declined),
    Welcome(Welcome),
    Alive,
    Baseline(String),
    Output(Vec<u8>),
    Note(String),
    Explanation(String),
    Searched(Searched),
    Progress(Progress),
    Status(Status),
    Line(MatchedLine),
    Truncated,
    Identifiers(Vec<Identifier>),
    Groups(Vec<CloneGroup>),
    Totals(Summary, Vec<Skipped>, BTreeMap<Hidden, u64>),
    Definitions(Vec<Definition>),
    Files(Vec<FoundFile>),
    Symbols(Vec<Symbol>),
    Candidates(Candidates),
}

/// Says that the request is in order, but this daemon is not the one to answer it.
#[derive(Clone, Debug)]
pub struct Declined {
    /// Why.
    pub reason: String,
    /// What the client can do about it.
    pub remedy: Remedy,
}

/// What a client can do when a daemon declines.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Remedy {
    /// Answer the request itself.
    None,
    /// Ask again, with its surroundings.
    Confirm,
    /// Put a daemon of its own in this one's place, which nobody else needs.
    Replace,
}

impl Declined {
    /// With no remedy.
    pub fn because(reason: impl ToString) -> Self {
        Self { reason: reason.to_string(), remedy: Remedy::None }
    }
}

/// A daemon's first reply, from version 2 on.
#[derive(Clone, Debug, Default)]
pub struct Welcome {
    /// What it was started from.
    pub build: Build,
    /// Whether that file has since been replaced or removed.
    pub is_superseded: bool,
}

/// What a running daemon says of itself.
#[derive(Clone, Debug, Default)]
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
