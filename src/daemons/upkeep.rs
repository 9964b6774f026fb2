//! Keeps all of a user's daemons and indexes within their [`Limits`].
//!
//! No process is in charge. Every daemon does this now and then, one at a time, so the work gets done
//! for as long as strdb is used. A daemon is only ever asked to retire, and may refuse; an index is
//! deleted only under its locks.

use std::cmp::Reverse;
use std::fs::File;
use std::time::{Duration, Instant, SystemTime};

use super::places::{MOMENT, Places};
use super::remote::Remote;
use super::roots::{enclosing, has_settings};
use crate::Result;
use crate::limits::Limits;
use crate::store::DiskUsage;
use crate::system::fs::{open_folder_lock, try_lock};

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// How long to wait for another daemon's upkeep, and for a retiring daemon to exit.
const PATIENCE: Duration = Duration::from_secs(3);

/// One round of upkeep, by the daemon of one root.
pub struct Upkeep<'a> {
    own: &'a Places,
    /// Every root that has state, the most recently used first.
    roots: Vec<Root>,
    _turn: File,
}

struct Root {
    places: Places,
    unused_for: Duration,
}

impl<'a> Upkeep<'a> {
    /// `None` if another daemon is at it, and stays at it.
    pub fn begin(own: &'a Places) -> Result<Option<Self>> {
        let turn = open_folder_lock(&own.home).map_err(|error| own.unusable(error))?;
        // Where a folder cannot be locked at all, two rounds at once only retire a daemon too many.
        if !soon(|| !matches!(try_lock(&turn), Err(std::fs::TryLockError::WouldBlock))) {
            return Ok(None);
        }
        let mut all = Places::all_under(own.home.clone())?;
        all.sort_by_cached_key(|places| Reverse(places.last_used()));
        let now = SystemTime::now();
        let root = |places: Places| Root {
            unused_for: now.duration_since(places.last_used()).unwrap_or_default(),
            places,
        };
        Ok(Some(Self { own, roots: all.into_iter().map(root).collect(), _turn: turn }))
    }

    /// Retires the least recently used daemons beyond the limit, though never the one that was used
    /// last, nor this one if it `is_new`. Returns whether too many are left.
    pub fn retire_daemons(&self, limits: &Limits, is_new: bool) -> bool {
        let is_listening = |places: &Places| places.socket().exists() && is_running(places);
        let running: Vec<_> = self
            .roots
            .iter()
            .map(|root| &root.places)
            .filter(|places| is_listening(places))
            .collect();
        let mut excess = running.len().saturating_sub(limits.max_daemons);
        for &places in running.iter().skip(1).rev() {
            let is_spared = is_new && places.state == self.own.state;
            if excess > 0 && !is_spared && Remote::new(places.clone()).retire() {
                soon(|| !is_listening(places));
                excess -= 1;
            }
        }
        excess > 0
    }

    /// Whether some index has lost its root, which may only have been renamed.
    pub fn has_orphans(&self) -> bool {
        self.roots.iter().any(|root| is_gone(&root.places))
    }

    /// Deletes the indexes that are of no more use, and then the oldest of those that do not fit.
    pub fn delete_indexes(&self, limits: &Limits) {
        let mut kept = Vec::new();
        for root in &self.roots {
            if !self
                .reason_useless(root, limits)
                .is_some_and(|reason| self.delete(&root.places, reason))
            {
                kept.push((&root.places, root.places.usage()));
            }
        }
        let most = limits.cache_bytes(&self.own.home);
        for at in (1..kept.len()).rev() {
            if DiskUsage::of_all(kept.iter().map(|(_, usage)| usage)).bytes() <= most {
                break;
            }
            if self.delete(kept[at].0, "the indexes take more than max_cache_size") {
                kept.remove(at);
            }
        }
    }

    fn reason_useless(
        &self,
        Root { places, unused_for }: &Root,
        limits: &Limits,
    ) -> Option<&'static str> {
        let root = &places.root;
        let is_root =
            |folder: &std::path::Path| self.roots.iter().any(|other| other.places.root == folder);
        if is_gone(places) {
            // Without its parent, it may be on a disk that is not mounted now, or in another container.
            // So may one whose daemon still runs, which otherwise exits by itself.
            let is_certain =
                root.parent().is_some_and(|parent| parent.exists()) || *unused_for > DAY;
            (is_certain && !is_running(places)).then_some("its root is gone")
        } else if limits.keep_days > 0 && unused_for.as_secs() / DAY.as_secs() >= limits.keep_days {
            Some("it was not used for keep_days")
        } else if !has_settings(root) && !places.was_named() && enclosing(root, is_root).is_some() {
            Some("another index holds all of it")
        } else {
            None
        }
    }

    /// Returns whether it is gone. It stays if it is this daemon's, or if its own will not retire.
    fn delete(&self, places: &Places, reason: &str) -> bool {
        if places.state == self.own.state {
            return false;
        }
        let Ok(Some(turn)) = places.try_take_turn() else { return false };
        if is_running(places) && Remote::new(places.clone()).retire() {
            soon(|| !is_running(places));
        }
        let Ok(Some(lock)) = places.try_lock() else { return false };
        let outcome = places.delete(vec![turn, lock]);
        match &outcome {
            Ok(()) => tracing::info!("deleted the index of {}: {reason}", places.root.display()),
            Err(error) => tracing::warn!("cannot delete an index: {error}"),
        }
        outcome.is_ok()
    }
}

fn is_gone(places: &Places) -> bool {
    places.root.try_exists().is_ok_and(|exists| !exists)
}

fn is_running(places: &Places) -> bool {
    places.is_locked().unwrap_or(true)
}

/// Waits until `holds` does, and returns whether it did in time.
fn soon(mut holds: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + PATIENCE;
    while !holds() {
        if Instant::now() > deadline {
            return false;
        }
        std::thread::sleep(MOMENT);
    }
    true
}
