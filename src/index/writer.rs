//! The one writer: works off the dirty set, by [reuse] and then by [analysis](super::pipeline); merges; and
//! replaces what is damaged. Queries never wait for it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::room::Room;
use super::rules::VERSION_CONTROL;
use super::state::Change;
use super::{LiveIndex, analysis, resting, reuse};
use crate::cancel::Cancel;
use crate::settings::Settings;
use crate::store::{Built, Commit, Location, Store};
use crate::{Error, Result, paths};

/// Segments may pile up during a large update, which then merges them all at once.
const MOST_SEGMENTS: usize = 96;
/// A search holds a snapshot for less than this. A longer request will not notice the wait.
const READERS_PATIENCE: Duration = Duration::from_millis(20);

/// Which of the dirty files an update stores.
#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Urgency {
    /// All, since somebody waits for that.
    Asked,
    /// All but the large ones that have changed lately, and may again.
    Unasked,
}

pub(super) struct Writer {
    store: Store,
    settings: Arc<Settings>,
}

impl LiveIndex {
    /// Makes the store hold, durably, all that was in the catalogue when this began and that `urgency` takes in. What is
    /// damaged is rebuilt. After any other failure queries read the disk until a later call succeeds.
    pub fn update(&self, urgency: Urgency, cancel: &Cancel) -> Result<()> {
        let mut writer = self.writer.lock();
        let mut outcome = self.update_once(&mut writer, urgency, cancel);
        // At first the sound segments are kept.
        for remedy in [Location::forget, Location::delete] {
            if let Err(error @ Error::Damaged(_)) = &outcome {
                tracing::warn!("{error}; rebuilding it");
                self.abandon(&mut writer);
                outcome = remedy(self.location()?)
                    .and_then(|()| self.update_once(&mut writer, urgency, cancel));
            }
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
        let failure = self.snapshot().and_then(|snapshot| snapshot.failure());
        self.abandon(&mut writer);
        self.location()?.unseal();
        let outcome = failure.map_or(Ok(()), Err).and_then(|()| {
            if self.open_store(&mut writer)?.store.predecessor.is_some() {
                self.update_once(&mut writer, Urgency::Asked, &Cancel::default())?;
            }
            self.open_store(&mut writer)?.store.snapshot()?.verify()
        });
        let Err(Error::Damaged(cause)) = outcome else { return outcome.map(|()| None) };
        tracing::warn!("the index is damaged: {cause}; rebuilding it");
        self.abandon(&mut writer);
        self.location()?.forget()?;
        Ok(Some(cause))
    }

    /// Closes the store in good order, which lets the next start trust it at once.
    pub fn close(&self) -> Result<()> {
        let writer = self.writer.lock().take();
        let failure = self.state.lock().snapshot.take().and_then(|old| old.failure());
        writer.filter(|_| failure.is_none()).map_or(Ok(()), |writer| writer.store.close())
    }

    fn abandon(&self, writer: &mut Option<Writer>) {
        self.state.lock().snapshot = None;
        *writer = None;
    }

    fn update_once(
        &self,
        slot: &mut Option<Writer>,
        urgency: Urgency,
        cancel: &Cancel,
    ) -> Result<()> {
        if self.has_lost_its_file() {
            tracing::warn!("the index file was deleted or replaced; starting from what is there");
            self.abandon(slot);
        }
        // The published snapshot goes when the settings change, and the store must follow.
        match self.snapshot() {
            Some(snapshot) => snapshot.failure().map_or(Ok(()), Err)?,
            None => slot.take().map_or(Ok(()), |old| old.store.close())?,
        }
        let writer = self.open_store(slot)?;
        let mut changes = self.state.lock().changes();
        let (started, analysis) = (Instant::now(), analysis::key(&writer.settings));
        // An outdated store is declared current below, so nothing of it may be left.
        if urgency == Urgency::Unasked
            && changes.len() <= resting::MOST_RESTING
            && !writer.store.is_outdated(analysis)
        {
            changes.retain(|change| resting::until(change, started).is_none());
        }
        changes.sort_unstable_by(|a, b| paths::compare(&a.path, &b.path));
        let is_first = writer.store.segment_count() == 0 && !changes.is_empty();
        let _turn =
            is_first.then(|| writer.store.take_turn(likeness(&changes), cancel)).transpose()?;

        let (files, settings) = (changes.len(), self.settings());
        let measure =
            |store: &Store| Room::new(store, self.index_bytes(), &self.state_folder, &settings);
        // Then a file's earlier text is likely to come back, but never with an earlier analysis.
        let is_versioned = |folder: &std::path::Path| {
            VERSION_CONTROL.iter().any(|name| folder.join(name).exists())
        };
        let parks = measure(&writer.store)?.is_ample()
            && !writer.store.is_outdated(analysis)
            && self.root.ancestors().any(is_versioned);
        if let Some(commit) =
            reuse::plan(&writer.store, &changes, (&self.root, &writer.settings), cancel)?
        {
            changes = self.commit(writer, Commit { parks, ..commit }, &changes)?;
        }
        writer.store.sweep()?;
        let reused = started.elapsed();

        let room = measure(&writer.store)?;
        room.check(&changes, &self.root)?;
        if writer.store.predecessor.is_some() && !room.is_free_for(&changes) {
            tracing::warn!("there is no room for the old index beside the new; rebuilding it");
            writer.store.end_migration()?;
        }
        self.state.lock().trouble = None;
        self.apply(writer, &changes, parks, cancel)?;
        writer.store.end_migration()?;
        if writer.store.is_outdated(analysis) {
            writer.store.set_analysis(analysis)?;
        }
        let stored = started.elapsed() - reused;

        if writer.store.unpark()? {
            self.publish(writer)?;
        }
        self.merge(writer, cancel)?;
        if started.elapsed() > Duration::from_secs(1) {
            let (new, merged) = (changes.len(), started.elapsed() - reused - stored);
            tracing::info!(
                "settled {} files in {reused:.1?}, stored {new} in {stored:.1?}, merged in {merged:.1?}",
                files - new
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
        let (opened, ()) = rayon::join(|| Store::open(location, key), listing);
        let store = opened?;
        let (snapshot, records) = (store.snapshot()?, store.records());
        let mut state = self.state.lock();
        if analysis::key(&state.settings) != key {
            return Err(Error::Cancelled);
        }
        state.adopt(Some(snapshot), &records, store.is_outdated(key));
        Ok(slot.insert(Writer { store, settings }))
    }

    /// Stores the changes, in as few segments as the [pipeline](super::pipeline) allows.
    fn apply(
        &self,
        writer: &mut Writer,
        mut changes: &[Change],
        parks: bool,
        cancel: &Cancel,
    ) -> Result<()> {
        self.progress.total.store(changes.iter().flat_map(|change| change.size).sum(), Relaxed);
        self.progress.done.store(0, Relaxed);
        while !changes.is_empty() {
            let all = changes;
            let Built { records: placed, segment } =
                self.build_segment(&mut changes, (&writer.store, &writer.settings), cancel)?;
            let taken = &all[..all.len() - changes.len()];
            let released = taken.iter().flat_map(|change| change.stored.clone()).collect();
            self.commit(
                writer,
                Commit { adopted: Vec::from_iter(segment), released, parks, placed },
                taken,
            )?;
            if writer.store.segment_count() >= MOST_SEGMENTS {
                self.merge(writer, cancel)?;
            }
        }
        Ok(())
    }

    /// The commit must release or replace the stored versions of all these `changes`. Returns those
    /// for which it has no record, though the file is there.
    fn commit(
        &self,
        writer: &mut Writer,
        commit: Commit,
        changes: &[Change],
    ) -> Result<Vec<Change>> {
        let written = writer.store.commit(commit)?;
        let by_path: HashMap<_, _> = written.iter().map(|r| (&r.path[..], r)).collect();
        let (snapshot, mut left) = (writer.store.snapshot()?, Vec::new());
        let mut state = self.state.lock();
        let _old = state.publish(snapshot)?;
        for change in changes {
            let record = by_path.get(&change.path[..]).copied().cloned();
            if record.is_some() || change.size.is_none() {
                state.settle(change, record);
            } else {
                left.push(state.release(change));
            }
        }
        drop(state);
        Ok(left)
    }

    /// Also lets go of the segments that are no longer held.
    fn publish(&self, writer: &Writer) -> Result<()> {
        let snapshot = writer.store.snapshot()?;
        let old = self.state.lock().publish(snapshot)?;
        // Whoever closes a deleted segment last has to wait while the system frees it, and that had
        // better not be a query.
        let deadline = Instant::now() + READERS_PATIENCE;
        while Arc::strong_count(&old) > 1 && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
        drop(old);
        writer.store.sweep()
    }

    fn merge(&self, writer: &mut Writer, cancel: &Cancel) -> Result<()> {
        writer.store.sweep()?;
        while writer.store.merge(cancel)? {
            self.publish(writer)?;
        }
        Ok(())
    }
}

/// A hash of the names at the top of a tree, which checkouts of one project mostly have in common.
fn likeness(changes: &[Change]) -> u64 {
    let tops = changes.iter().flat_map(|change| paths::names(&change.path).next());
    let mut names: Vec<_> = tops.filter(|name| !name.starts_with(b".")).collect();
    names.dedup();
    xxhash_rust::xxh3::xxh3_64(&names.join(&b'/'))
}

#[test]
fn the_texts_of_an_earlier_analysis_are_not_parked() {
    use std::fs;
    let [root, state] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    fs::create_dir(root.path().join(".git")).unwrap();
    let sample = &include_bytes!("../../fixtures/formats/2/index.tar.gz")[..];
    tar::Archive::new(flate2::read::GzDecoder::new(sample)).unpack(&state).unwrap();
    let index = LiveIndex::new(
        root.path().into(),
        Some(state.path().join("index.redb")),
        state.path().into(),
    );
    index.start(&());
    let held = || {
        let writer = index.writer.lock();
        let store = &writer.as_ref().unwrap().store;
        store.records().len() + store.spare().count()
    };
    assert_eq!(held(), 5);
    index.update(Urgency::Unasked, &Cancel::default()).unwrap();
    assert_eq!(held(), 0);
}
