//! config.toml: the limits on all of one user's daemons and indexes together.

use std::path::Path;

use serde::Deserialize;

use crate::Result;
use crate::error::invalid;
use crate::settings::{Freshness, read_toml};
use crate::system::path::{settings_directory, variable};

/// Without a setting, the indexes may take this fraction of their disk.
const DISK_SHARE: u64 = 10;

/// docs/daemons.md describes each key.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    pub(crate) max_daemons: usize,
    /// 0 for ever.
    pub(crate) keep_days: u64,
    max_cache_size: Option<u64>,
    /// For the roots whose strdb.toml does not say.
    pub freshness: Option<Freshness>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { max_daemons: 8, keep_days: 30, max_cache_size: None, freshness: None }
    }
}

impl Limits {
    /// Reads the user's file; the defaults if there is none.
    pub fn load() -> Result<Self> {
        let named = variable("XDG_CONFIG_HOME").filter(|path| path.is_absolute());
        let Some(folder) = named.or_else(settings_directory) else { return Ok(Self::default()) };
        let path = folder.join("strdb/config.toml");
        let limits: Self = read_toml(&path)?;
        if limits.max_daemons == 0 {
            return Err(invalid(format!("{}: max_daemons must be at least 1", path.display())));
        }
        Ok(limits)
    }

    /// The most bytes that the indexes under `home` may take.
    pub(crate) fn cache_bytes(&self, home: &Path) -> u64 {
        let disk = || crate::system::fs::space(home).ok().map(|space| space.total);
        let share = || disk().filter(|&bytes| bytes > 0).map(|bytes| bytes / DISK_SHARE);
        self.max_cache_size.or_else(share).unwrap_or(u64::MAX)
    }
}
