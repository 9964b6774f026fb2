//! What the index knows of one version of one file.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::stamp::Stamp;
use crate::text::decode::{Binary, Form};
use crate::text::tokens::SourceSummary;

/// Names one version of one file. Ids only grow.
#[derive(
    Clone, Copy, Debug, Default, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize,
)]
pub(crate) struct FileId(pub(super) u64);

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Record {
    pub id: FileId,
    /// Within the root.
    pub path: Arc<[u8]>,
    /// Taken before the file was read.
    pub stamp: Stamp,
    /// The size and hash of the bytes on disk.
    pub size: u64,
    pub hash: u128,
    pub content: Content,
}

#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub(crate) enum Content {
    /// `source` is set, and fingerprints are stored, for a file in a known language.
    Text {
        form: Form,
        pages: u32,
        source: Option<SourceSummary>,
    },
    Binary(Binary),
    TooBig,
    Unreadable(Box<str>),
}

impl Record {
    pub fn pages(&self) -> u32 {
        if let Content::Text { pages, .. } = self.content { pages } else { 0 }
    }

    pub fn is_text(&self) -> bool {
        matches!(self.content, Content::Text { .. })
    }

    pub fn source(&self) -> Option<SourceSummary> {
        if let Content::Text { source, .. } = self.content { source } else { None }
    }
}

impl Content {
    /// How the reason begins for what could not be read.
    pub const UNREADABLE: &str = "unreadable";

    pub fn unreadable(error: &std::io::Error) -> Self {
        Self::Unreadable(error.to_string().into())
    }

    /// Why the file's text is not in the index, if it is not.
    pub fn reason_skipped(&self) -> Option<String> {
        Some(match self {
            Self::Text { .. } => return None,
            Self::Binary(Binary::Wide) => {
                "binary (UTF-16 without a byte-order mark? see `encoding` in strdb.toml)".into()
            }
            Self::Binary(_) => "binary".into(),
            Self::TooBig => "too big (see `max_file_size` in strdb.toml)".into(),
            Self::Unreadable(cause) => format!("{} ({cause})", Self::UNREADABLE),
        })
    }
}

pub(super) fn digest(encoded: &[u8]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(encoded)
}
