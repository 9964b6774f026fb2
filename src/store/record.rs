//! What the index knows of one version of one file.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use crate::note::SkipReason;
use crate::stamp::Stamp;
use crate::text::decode::{Binary, Form};
use crate::text::tokens::SourceSummary;

const VANISHED: &str = "it was gone when it was to be read";

/// Names one stored text, for the life of this process. No two have the same.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub(crate) struct FileId(u64);

impl FileId {
    /// So many new ones, in a row.
    pub(super) fn take(count: usize) -> impl Iterator<Item = Self> {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        (NEXT.fetch_add(count as u64, Relaxed)..).take(count).map(Self)
    }

    /// How many ids were given out from `earlier` up to this one.
    pub(super) fn since(self, earlier: Self) -> Option<usize> {
        self.0.checked_sub(earlier.0).map(|count| count as usize)
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Record {
    /// The default, unless the file is text and is stored.
    #[serde(skip)]
    pub id: FileId,
    /// Within the root.
    pub path: Arc<[u8]>,
    /// Taken before the file was read.
    pub stamp: Stamp,
    /// On disk.
    pub size: u64,
    /// A hash of the bytes and of how they are lexed. Files with one key have the same structures.
    pub key: u128,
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
    /// Unreadable for want of permission, which is how a tree was set up and no fault.
    Denied(Box<str>),
}

impl Record {
    /// So many fit in the nearest cache.
    pub const FETCHED_TOGETHER: usize = 64;

    /// Brings records and their paths into the processor's cache. To go through many is mostly to wait
    /// for memory. Plain reads wait side by side, while to take a share of one waits for all before it.
    pub fn fetch<'a>(records: impl Iterator<Item = &'a Arc<Self>>) {
        let byte = |record: &Arc<Self>| {
            let ends = [record.path.first(), record.path.last()].map(|end| *end.unwrap_or(&0));
            ends[0] ^ ends[1] ^ u8::from(record.is_text())
        };
        std::hint::black_box(records.fold(0, |sum, record| sum ^ byte(record)));
    }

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
    pub fn unreadable(error: &std::io::Error) -> Self {
        match crate::system::fs::is_denial(error) {
            true => Self::Denied(error.to_string().into()),
            false if crate::system::fs::is_absence(error) => Self::Unreadable(VANISHED.into()),
            false => Self::Unreadable(error.to_string().into()),
        }
    }

    /// Why a read failed, unless that was for want of permission or because the file had gone.
    pub fn fault(&self) -> Option<&str> {
        if let Self::Unreadable(cause) = self {
            Some(&**cause).filter(|&cause| cause != VANISHED)
        } else {
            None
        }
    }

    /// Why the file's text is not in the index, if it is not, and that in words.
    pub fn reason_skipped(&self) -> Option<(SkipReason, String)> {
        let (reason, cause) = match self {
            Self::Text { .. } => return None,
            Self::Binary(Binary::Wide) => (SkipReason::UnmarkedUtf16, ""),
            Self::Binary(_) => (SkipReason::Binary, ""),
            Self::TooBig => (SkipReason::TooBig, ""),
            Self::Unreadable(cause) => (SkipReason::Unreadable, &**cause),
            Self::Denied(cause) => (SkipReason::Denied, &**cause),
        };
        Some((reason, reason.words(cause)))
    }
}
