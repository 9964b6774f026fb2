//! Hyperlinks, for a printer in a process that works in another folder than the asker.
//!
//! ripgrep's printer shows the path that it is given, and resolves that same path for the link. So it is
//! given an absolute one, whose head is cut off again as it is written.

use std::borrow::Cow;
use std::hash::{BuildHasher, RandomState};
use std::path::is_separator;

use grep_printer::{HyperlinkConfig, HyperlinkEnvironment, HyperlinkFormat};

use super::options::Search;
use crate::Result;
use crate::error::invalid;
use crate::paths::as_path;

#[derive(Default)]
pub(super) struct Links {
    pub config: HyperlinkConfig,
    /// The asker's folder, and then a random spelling of "here" that no line of a file starts with.
    head: Vec<u8>,
    /// The same, as the printer writes it.
    written_head: Vec<u8>,
}

impl Links {
    pub fn of(search: &Search) -> Result<Self> {
        let Some(wanted) = &search.format.hyperlinks else { return Ok(Self::default()) };
        let format: HyperlinkFormat = wanted.format.parse().map_err(invalid)?;
        let mut environment = HyperlinkEnvironment::new();
        environment.host(wanted.host.clone()).wsl_prefix(wanted.wsl_prefix.clone());
        let (mut head, random) =
            (search.files.working_directory.clone(), RandomState::new().hash_one(()));
        for bit in 0..u64::BITS {
            head.extend_from_slice(if random >> bit & 1 == 0 { b"/" } else { b"/./" });
        }
        let separator = search.format.path_separator;
        let written = |&byte: &u8| separator.filter(|_| is_separator(byte.into())).unwrap_or(byte);
        let written_head = head.iter().map(written).collect();
        Ok(Self { config: format.into_config(environment), head, written_head })
    }

    /// What to give the printer for a path.
    #[inline]
    pub fn given<'p>(&self, shown: &'p [u8]) -> Cow<'p, [u8]> {
        match self.head.is_empty() || as_path(shown).is_absolute() {
            true => shown.into(),
            false => [&self.head, shown].concat().into(),
        }
    }

    /// How much to leave out at the start of what the printer writes.
    #[inline]
    pub fn hidden(&self, written: &[u8]) -> usize {
        let head = &self.written_head;
        if !head.is_empty() && written.starts_with(head) { head.len() } else { 0 }
    }
}
