//! The first step of an update: gives each changed file a text that is stored already, if one is the
//! same. That may be the file's own, one that another path or branch had, or one in another root's index.

use std::sync::Arc;

use foldhash::HashMap;
use rayon::prelude::*;

use super::absolute;
use super::analysis::{Glance, Reading};
use super::state::Change;
use crate::Result;
use crate::cancel::Cancel;
use crate::settings::Settings;
use crate::store::{Commit, FileId, Record, Store};

/// The other roots' indexes are not looked through for fewer changes, unless this one is empty.
const LEAST_TO_SHARE: usize = 32;

/// Stored texts that no file has, by their keys.
#[derive(Default)]
struct Pool(HashMap<u128, Vec<Arc<Record>>>);

impl Pool {
    fn add<'a>(&mut self, records: impl Iterator<Item = &'a Arc<Record>>) {
        for record in records.filter(|record| record.is_text()) {
            self.0.entry(record.key).or_default().push(record.clone());
        }
    }

    /// Places the `files` whose texts are here, and leaves the rest.
    fn serve(&mut self, files: &mut Vec<(&Change, Glance)>, placed: &mut Vec<Arc<Record>>) {
        files.retain(|(change, glance)| {
            let text = self.0.get_mut(&glance.key).and_then(Vec::pop);
            placed.extend(text.as_ref().map(|text| moved(text, change, glance)));
            text.is_none()
        });
    }
}

fn moved(text: &Record, change: &Change, glance: &Glance) -> Arc<Record> {
    Arc::new(Record { path: change.path.clone(), stamp: glance.stamp, ..text.clone() })
}

/// The commit that settles all the `changes` that need no analysis, and releases the outdated versions
/// of the others; or `None` if it would settle none.
pub(super) fn plan(
    store: &Store,
    changes: &[Change],
    (root, settings): (&std::path::Path, &Settings),
    cancel: &Cancel,
) -> Result<Option<Commit>> {
    let looks_around = store.segment_count() == 0 || changes.len() >= LEAST_TO_SHARE;
    let offers = if looks_around { store.offers() } else { Vec::new() };
    let has_old = changes.iter().any(|change| change.stored.is_some());
    if offers.is_empty() && !has_old && store.spare().next().is_none() {
        return Ok(None);
    }
    let glance = |change: &Change| {
        cancel.check()?;
        let read = |_| Reading::of(&absolute(root, &change.path), settings);
        Ok(change.size.map(read).map(|reading| reading.glance(&change.path, settings)))
    };
    let glances: Vec<_> = changes.par_iter().with_max_len(64).map(glance).collect::<Result<_>>()?;

    let (mut commit, mut unplaced) = (Commit::default(), Vec::new());
    for (change, glance) in changes.iter().zip(glances) {
        let is_same = |old: &&Arc<Record>| {
            old.is_text()
                && glance.as_ref().is_some_and(|new| new.not_text.is_none() && new.key == old.key)
        };
        if let Some((old, glance)) = change.stored.as_ref().filter(is_same).zip(glance.as_ref()) {
            commit.placed.push(moved(old, change, glance));
            continue;
        }
        commit.released.extend(change.stored.clone());
        match glance {
            Some(Glance { stamp, size, key, not_text: Some(content) }) => {
                let (id, path) = (FileId::default(), change.path.clone());
                commit.placed.push(Arc::new(Record { id, path, stamp, size, key, content }));
            }
            Some(glance) => unplaced.push((change, glance)),
            None => {}
        }
    }
    let mut pool = Pool::default();
    pool.add(store.spare().chain(&commit.released));
    pool.serve(&mut unplaced, &mut commit.placed);

    let mut wanted = HashMap::default();
    unplaced.iter().for_each(|(_, glance)| *wanted.entry(glance.key).or_default() += 1);
    commit.adopted = store.adopt(offers, wanted);
    pool.add(commit.adopted.iter().flat_map(|holding| holding.spare_records()));
    pool.serve(&mut unplaced, &mut commit.placed);
    Ok((unplaced.len() < changes.len()).then_some(commit))
}
