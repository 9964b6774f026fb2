//! The one writer: works off the dirty set in bounded batches, merges, compacts, and replaces a
//! damaged store. Queries never wait for it.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use rayon::prelude::*;

use super::analysis::{self, Outcome};
use super::state::Change;
use super::{LiveIndex, absolute};
use crate::cancel::Cancel;
use crate::error::AtPath;
use crate::settings::Settings;
use crate::store::{Batch, Snapshot, Store};
use crate::text::decode::open_regular;
use crate::{Error, Result, paths};

/// Two batches are in memory at a time, each taking about five times its text.
const BATCH_BYTES: u64 = 24 << 20;
const BATCH_FILES: usize = 16_384;
/// Segments may pile up during a large update, which then merges them all at once.
const MOST_SEGMENTS: usize = 96;

pub(super) struct Writer {
    store: Store,
    settings: Arc<Settings>,
}

impl LiveIndex {
    /// Makes the store hold, durably, everything that was in the catalogue when this began. A
    /// damaged store is rebuilt. After any other failure queries read the disk until a later call
    /// succeeds.
    pub fn update(&self, cancel: &Cancel) -> Result<()> {
        let mut writer = self.writer.lock();
        let mut outcome = self.update_once(&mut writer, cancel);
        if let Err(error @ Error::Damaged(_)) = &outcome {
            tracing::warn!("{error}; rebuilding it");
            self.abandon(&mut writer);
            outcome =
                self.location()?.delete().and_then(|()| self.update_once(&mut writer, cancel));
        }
        match &outcome {
            Ok(()) | Err(Error::Cancelled) => {}
            Err(error) => {
                tracing::warn!("{error}; answering from disk");
                if !matches!(error, Error::Invalid(_)) {
                    self.abandon(&mut writer);
                }
                self.state.lock().trouble = Some(error.to_string());
            }
        }
        outcome
    }

    /// Verifies the file's structure and every stored value, and returns what is wrong. A damaged
    /// store is then rebuilt by the next update.
    pub fn verify(&self) -> Result<Option<String>> {
        let mut writer = self.writer.lock();
        let failure = self.snapshot().and_then(|snapshot| snapshot.reader.failure());
        self.abandon(&mut writer);
        self.location()?.unseal();
        let outcome = failure
            .map_or(Ok(()), Err)
            .and_then(|()| self.open_store(&mut writer)?.store.snapshot()?.verify());
        let Err(Error::Damaged(cause)) = outcome else { return outcome.map(|()| None) };
        tracing::warn!("the index is damaged: {cause}; rebuilding it");
        self.abandon(&mut writer);
        self.location()?.delete()?;
        Ok(Some(cause))
    }

    /// Closes the store in good order, which lets the next start trust it at once.
    pub fn close(&self) -> Result<()> {
        let writer = self.writer.lock().take();
        let failure = self.state.lock().snapshot.take().and_then(|old| old.reader.failure());
        writer.filter(|_| failure.is_none()).map_or(Ok(()), |writer| writer.store.close())
    }

    fn abandon(&self, writer: &mut Option<Writer>) {
        self.state.lock().snapshot = None;
        *writer = None;
    }

    fn update_once(&self, slot: &mut Option<Writer>, cancel: &Cancel) -> Result<()> {
        if self.has_lost_its_file() {
            tracing::warn!("the index file was deleted or replaced; starting from what is there");
            self.abandon(slot);
        }
        // The published snapshot goes when the settings change, and the store must follow.
        match self.snapshot() {
            Some(snapshot) => snapshot.reader.failure().map_or(Ok(()), Err)?,
            None => slot.take().map_or(Ok(()), |old| old.store.close())?,
        }
        let writer = self.open_store(slot)?;
        let mut changes = self.state.lock().changes();
        changes.sort_unstable_by(|a, b| paths::compare(&a.path, &b.path));
        self.check_room(&changes, &self.settings())?;
        self.state.lock().trouble = None;
        let started = Instant::now();
        let stored = self.apply(writer, &changes, cancel).map(|()| started.elapsed())?;
        let analysis = analysis::key(&writer.settings);
        if writer.store.is_outdated(analysis) {
            writer.store.set_analysis(analysis)?;
        }
        let merged = self.merge(writer, cancel).map(|()| started.elapsed() - stored)?;
        let compacted = self.compact(writer).map(|()| started.elapsed() - stored - merged)?;
        if started.elapsed() > Duration::from_secs(1) {
            let files = changes.len();
            tracing::info!(
                "stored {files} files in {stored:.1?}, merged in {merged:.1?}, compacted in {compacted:.1?}"
            );
        }
        Ok(())
    }

    fn open_store<'w>(&self, slot: &'w mut Option<Writer>) -> Result<&'w mut Writer> {
        match slot {
            Some(writer) => Ok(writer),
            None => self.open_store_during(slot, || ()),
        }
    }

    /// Opens the store while `listing` runs, and then compares the two.
    pub(super) fn open_store_during<'w>(
        &self,
        slot: &'w mut Option<Writer>,
        listing: impl FnOnce() + Send,
    ) -> Result<&'w mut Writer> {
        let (location, settings) = (self.location()?, self.settings());
        let key = analysis::key(&settings);
        let mut text_bytes = 0;
        self.state.lock().tree.members(b"", |_, file| text_bytes += file.size);
        let (opened, ()) = rayon::join(|| Store::open(location, key, text_bytes), listing);
        let (store, records) = opened?;
        let snapshot = store.snapshot()?;
        let mut state = self.state.lock();
        if analysis::key(&state.settings) != key {
            return Err(Error::Cancelled);
        }
        state.adopt(Some(snapshot), &records, store.is_outdated(key));
        Ok(slot.insert(Writer { store, settings }))
    }

    fn check_room(&self, changes: &[Change], settings: &Settings) -> Result<()> {
        let allocated = self.index_bytes();
        let disk = rustix::fs::statvfs(&self.state_folder).at(&self.state_folder)?;
        let half = (disk.f_bavail.saturating_mul(disk.f_frsize) + allocated) / 2;
        let limit = settings.max_index_size.unwrap_or(half);
        let estimate = |counts: &dyn Fn(&Change) -> bool| {
            let old = changes.iter().flat_map(|change| &change.stored).filter(|r| r.is_text());
            let new = changes.iter().filter(|change| counts(change)).flat_map(|change| change.size);
            let new: u64 = new.filter(|&size| size <= settings.max_file_size).sum();
            let growth = new.saturating_sub(old.map(|record| record.size).sum());
            if growth == 0 { 0 } else { allocated + growth * 5 / 2 }
        };
        let looks_like_text = |change: &Change| {
            let mut head = [0; 512];
            let file = open_regular(&absolute(&self.root, &change.path));
            file.and_then(|(mut file, _)| file.read(&mut head))
                .is_ok_and(|n| !head[..n].contains(&0))
        };
        let needed = Some(estimate(&|_| true)).filter(|&bytes| bytes > limit);
        let Some(needed) =
            needed.map(|_| estimate(&looks_like_text)).filter(|&bytes| bytes > limit)
        else {
            return Ok(());
        };
        let bound = settings.max_index_size.map_or("half the free disk", |_| "max_index_size");
        Err(Error::Invalid(format!(
            "the index would take about {needed} bytes, more than {bound} ({limit}); \
             ignore more files, make room, or set max_index_size in strdb.toml"
        )))
    }

    /// Commits each batch while the next is being analysed.
    fn apply(&self, writer: &mut Writer, mut changes: &[Change], cancel: &Cancel) -> Result<()> {
        let settings = writer.settings.clone();
        let is_outdated = writer.store.is_outdated(analysis::key(&settings));
        let total: u64 = changes.iter().flat_map(|change| change.size).sum();
        // A large update merges shortly before its end. Its last files then fill the space that the
        // merge frees, which spares a compaction.
        let mut merge_at = (total > 8 * BATCH_BYTES).then_some(total / 100 * 88);
        self.progress.total.store(total, Relaxed);
        self.progress.done.store(0, Relaxed);
        let mut ready = None;
        while ready.is_some() || !changes.is_empty() {
            let mut bytes = 0;
            let fits = |change: &&Change| {
                let old = change.stored.as_ref().filter(|record| record.is_text());
                bytes += change.size.max(old.map(|old| old.size)).unwrap_or(0).min(BATCH_BYTES);
                bytes <= BATCH_BYTES
            };
            let count = changes.iter().take(BATCH_FILES).take_while(fits).count();
            let next = changes.split_off(..count).unwrap_or_default();
            let snapshot = writer.store.snapshot()?;
            let prepare = || match next {
                [] => Ok(None),
                _ => self
                    .prepare(next, &settings, (&snapshot, is_outdated), cancel)
                    .map(|b| Some((b, next))),
            };
            // A thread of its own, since it spends much of its time waiting for the disk.
            ready = std::thread::scope(|scope| {
                let writer = &mut *writer;
                let committing = ready.take().map(|(batch, changes)| {
                    scope.spawn(move || self.commit(writer, batch, changes))
                });
                let prepared = prepare();
                let committed = committing.map_or(Ok(Ok(())), |thread| thread.join());
                committed.unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(prepared)
            })?;
            let is_due =
                merge_at.take_if(|&mut bytes| self.progress.done.load(Relaxed) >= bytes).is_some();
            if is_due || snapshot.segments.len() >= MOST_SEGMENTS {
                drop(snapshot);
                self.merge(writer, cancel)?;
            }
        }
        Ok(())
    }

    fn prepare(
        &self,
        changes: &[Change],
        settings: &Settings,
        (snapshot, is_outdated): (&Snapshot, bool),
        cancel: &Cancel,
    ) -> Result<Batch> {
        let analyse = |change: &Change| {
            cancel.check()?;
            Ok(change.size.map(|size| {
                self.progress.done.fetch_add(size, Relaxed);
                let stored = change.stored.as_deref();
                analysis::analyse(
                    &self.root,
                    &change.path,
                    stored,
                    settings,
                    (snapshot, is_outdated),
                )
            }))
        };
        let outcomes: Vec<_> =
            changes.par_iter().with_max_len(4).map(analyse).collect::<Result<_>>()?;
        let (mut added, mut removed, mut restamped) = (Vec::new(), Vec::new(), Vec::new());
        for (change, outcome) in changes.iter().zip(outcomes) {
            let stored = change.stored.clone();
            match outcome {
                Some(Outcome::Unchanged(new)) => restamped.extend(stored.map(|old| (old, new))),
                Some(Outcome::New(file)) => {
                    added.push(file);
                    removed.extend(stored);
                }
                None => removed.extend(stored),
            }
        }
        let indexed = added.iter().filter(|file| file.record.is_text()).count();
        self.progress.files_indexed.fetch_add(indexed as u64, Relaxed);
        Batch::new(added, removed, restamped, snapshot)
    }

    fn commit(&self, writer: &mut Writer, batch: Batch, changes: &[Change]) -> Result<()> {
        let written = writer.store.commit(batch)?;
        let by_path: HashMap<_, _> = written.iter().map(|r| (&r.path[..], r)).collect();
        let snapshot = writer.store.snapshot()?;
        let mut state = self.state.lock();
        state.publish(snapshot)?;
        for change in changes {
            state.settle(change, by_path.get(&change.path[..]).copied().cloned());
        }
        Ok(())
    }

    fn merge(&self, writer: &mut Writer, cancel: &Cancel) -> Result<()> {
        while writer.store.merge(cancel)? {
            let snapshot = writer.store.snapshot()?;
            self.state.lock().publish(snapshot)?;
        }
        Ok(())
    }

    /// Compaction needs every snapshot gone, so queries read the disk meanwhile. If a long query
    /// holds one, it is left for a later update.
    fn compact(&self, writer: &mut Writer) -> Result<()> {
        if !writer.store.wants_compaction() {
            return Ok(());
        }
        let generation = {
            let mut state = self.state.lock();
            state.snapshot.take().ok_or(Error::Cancelled)?.reader.failure().map_or(Ok(()), Err)?;
            state.adoptions
        };
        let deadline = Instant::now() + Duration::from_millis(500);
        while !writer.store.compact()? && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(2));
        }
        let snapshot = writer.store.snapshot()?;
        let mut state = self.state.lock();
        state.snapshot = Some(snapshot).filter(|_| state.adoptions == generation);
        Ok(())
    }
}
