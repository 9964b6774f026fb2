//! Takes changed files, a batch at a time, through three steps that run side by side: their analysis, their
//! inversion into postings, and the writing of the segment that they all go into.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::sync_channel;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use super::analysis::Reading;
use super::state::Change;
use super::{LiveIndex, absolute};
use crate::Result;
use crate::cancel::Cancel;
use crate::error::join;
use crate::settings::Settings;
use crate::store::{Batch, Built, FirstFormat, NewFile, Store};

/// Three batches are in memory at a time, each taking about three times its text. Tests have small ones, so
/// that their small trees have several.
const BATCH_BYTES: u64 = if cfg!(test) { 4 << 10 } else { 24 << 20 };
const BATCH_FILES: usize = 16_384;
/// Each batch of a segment takes some memory while their runs are merged.
const MOST_BATCHES: usize = if cfg!(test) { 4 } else { 128 };
/// A segment helps no query until it is finished, and is lost if the daemon stops before that.
const LONGEST_SEGMENT: Duration = Duration::from_secs(60);

impl LiveIndex {
    /// Takes from the front of `changes` as many as go into one segment.
    pub(super) fn build_segment(
        &self,
        changes: &mut &[Change],
        (store, settings): (&Store, &Settings),
        cancel: &Cancel,
    ) -> Result<Built> {
        let started = Instant::now();
        let take = |number| {
            let has_room =
                number == 0 || (number < MOST_BATCHES && started.elapsed() < LONGEST_SEGMENT);
            has_room
                .then(|| changes.split_off(..batch_length(changes)))?
                .filter(|own| !own.is_empty())
        };
        let mut batches = (0..).map_while(take).fuse();
        let analyse =
            |changes| self.analyse(changes, settings, store.predecessor.as_deref(), cancel);
        std::thread::scope(|scope| {
            let (sender, receiver) = sync_channel(0);
            // A thread of its own, since it may have to wait for the disk.
            let writer = scope.spawn(|| store.build(receiver.into_iter(), cancel));
            let mut analysed = batches.next().map(analyse);
            while let Some(files) = analysed {
                let (next, batch) = (batches.next(), || files.and_then(Batch::new));
                let inverted;
                (inverted, analysed) = rayon::join(batch, || next.map(analyse));
                // The writer has failed, or was given a failure, and returns it.
                if sender.send(inverted).is_err() {
                    break;
                }
            }
            drop(sender);
            join(writer)
        })
    }

    fn analyse(
        &self,
        changes: &[Change],
        settings: &Settings,
        predecessor: Option<&FirstFormat>,
        cancel: &Cancel,
    ) -> Result<Vec<NewFile>> {
        let analyse = |change: &Change| {
            cancel.check()?;
            self.progress.done.fetch_add(change.size.unwrap_or(0), Relaxed);
            let reading = Reading::of(&absolute(&self.root, &change.path), settings);
            let (file, was_built) = reading.analyse(&change.path, settings, predecessor);
            self.progress.files_indexed.fetch_add(was_built.into(), Relaxed);
            Ok(file)
        };
        changes
            .par_iter()
            .with_max_len(4)
            .filter(|change| change.size.is_some())
            .map(analyse)
            .collect()
    }
}

/// How many of the changes go into the next batch.
fn batch_length(changes: &[Change]) -> usize {
    let mut bytes = 0;
    let fits = |change: &&Change| {
        let old = change.stored.as_ref().filter(|record| record.is_text());
        bytes += change.size.max(old.map(|old| old.size)).unwrap_or(0).min(BATCH_BYTES);
        bytes <= BATCH_BYTES
    };
    changes.iter().take(BATCH_FILES).take_while(fits).count()
}
