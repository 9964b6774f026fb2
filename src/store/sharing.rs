//! Finds the segments that other roots have written, and links those that hold this root's texts.
//!
//! No process is asked, and nothing is locked. A segment is whole once it has its name and never
//! changes after, so a hard link to it is as good as a copy, and the file system counts its users.

use std::cmp::Reverse;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use foldhash::{HashMap, HashSet};

use super::holding::{Holding, Role};
use super::location::{self, FINISHED, Location, SEGMENTS};
use super::segment::{Label, Segment};
use crate::cancel::Cancel;
use crate::stamp::Stamp;
use crate::system::fs::{self as system, disk_bytes, is_locked, sync_folder_of, try_lock};
use crate::{Result, codec};

/// A merge takes about an eighth of the time of an analysis, so with less of a segment wanted, it is
/// quicker to start afresh than to merge the rest away.
const LEAST_SHARE: u64 = 8;
/// The note that a root locks while it builds its first index.
const BUILDING: &str = "building";
/// A build that has written nothing for this long is not waited for.
const PATIENCE: Duration = Duration::from_secs(60);
const MOMENT: Duration = Duration::from_millis(1);

/// A segment that this root does not hold, and could.
pub(crate) struct Offer {
    path: PathBuf,
    label: Label,
}

fn is_own(path: &Path) -> bool {
    system::is_own(path) == Some(true)
}

/// The folders of this user's other roots.
fn neighbours(location: &Location) -> Vec<PathBuf> {
    let own = location.path.parent().filter(|_| location.has_neighbours);
    let entries = own.and_then(|own| own.parent()?.read_dir().ok()).into_iter().flatten().flatten();
    entries
        .map(|entry| entry.path())
        .filter(|other| Some(&**other) != own && is_own(other))
        .collect()
}

/// The segments of the neighbours, and those that are left in this root's own folder. Whatever cannot
/// be read is simply not on offer.
pub(super) fn offers(
    location: &Location,
    settings: u64,
    held: impl Iterator<Item = u128>,
) -> Vec<Offer> {
    let (mut seen, mut offers) = (HashSet::from_iter(held), Vec::new());
    let others = neighbours(location).into_iter().map(|folder| folder.join(SEGMENTS));
    for (at, folder) in [location.segments()].into_iter().chain(others).enumerate() {
        for (name, path) in location::segments_in(&folder) {
            let is_new =
                path.extension() == Some(FINISHED.as_ref()) && is_own(&path) && seen.insert(name);
            let label =
                is_new.then(|| Label::read(&path, location).ok()).flatten().map(|(label, _)| label);
            let suits = |label: &Label| {
                label.name == name
                    && label.settings == settings
                    && (at == 0 || !label.is_provisional)
            };
            offers.extend(label.filter(suits).map(|label| Offer { path, label }));
        }
    }
    offers
}

/// Links the best of the offers for the texts that are `wanted`, each key with how many. All their
/// slots are unused.
pub(super) fn adopt(
    mut offers: Vec<Offer>,
    mut wanted: HashMap<u128, usize>,
    location: &Location,
) -> Vec<Holding> {
    let promise = |offer: &Offer, wanted: &HashMap<u128, usize>| {
        let Label { sample, bytes, .. } = &offer.label;
        let hits = sample.iter().filter(|key| wanted.get(key).is_some_and(|&count| count > 0));
        hits.count() as u64 * (bytes + 1).div_ceil(sample.len().max(1) as u64)
    };
    offers.sort_by_cached_key(|offer| Reverse(promise(offer, &wanted)));
    let mut adopted = Vec::new();
    for offer in offers {
        if promise(&offer, &wanted) > 0 {
            adopted.extend(link_if_worth_it(&offer, &mut wanted, location));
        }
    }
    adopted
}

fn link_if_worth_it(
    offer: &Offer,
    wanted: &mut HashMap<u128, usize>,
    location: &Location,
) -> Option<Holding> {
    let (name, own) = (offer.label.name, location.segment(offer.label.name));
    location.create_segments_folder().ok()?;
    // A link that is not wanted after all goes with the next sweep.
    match location.link(&offer.path, name) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => {
            tracing::info!("cannot share {}: {error}", offer.path.display());
            return None;
        }
        _ => {}
    }
    let unused = std::iter::repeat((Role::Unused, Default::default(), Stamp::UNKNOWN));
    let holding = Holding::of_stored(Segment::open(&own, name, location).ok()?, unused).ok()?;
    let (mut left, mut weight) = (wanted.clone(), 0);
    for (at, slot) in holding.slots() {
        if let Some(count) = left.get_mut(&slot.record.key).filter(|count| **count > 0) {
            *count -= 1;
            weight += holding.segment.weight(at);
        }
    }
    if weight * LEAST_SHARE < holding.unused {
        return None;
    }
    sync_folder_of(&own).ok()?;
    *wanted = left;
    Some(holding)
}

/// Waits for the neighbours that began earlier on a first index of a tree with this `likeness`, since
/// two builds side by side would share nothing. Later ones wait until the returned file is dropped.
pub(super) fn take_turn(
    location: &Location,
    likeness: u64,
    cancel: &Cancel,
) -> Result<Option<File>> {
    // The note is locked before the time is taken, so one that is still empty may yet say an earlier time.
    let begin = || {
        // A neighbour that looks at the note holds it for a moment.
        let lock = |note: &File| {
            (0..200).any(|_| try_lock(note).inspect_err(|_| std::thread::sleep(MOMENT)).is_ok())
        };
        File::create(location.path.with_file_name(BUILDING)).ok().filter(lock)
    };
    let turn = location.has_neighbours.then(begin).flatten();
    let own = (likeness, SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos());
    let turn = turn.filter(|mut note| note.write_all(&codec::encode(&own)).is_ok());
    for folder in neighbours(location) {
        let is_ahead = || {
            let other = codec::decode::<(u64, u128)>(&fs::read(folder.join(BUILDING)).ok()?).ok();
            Some(
                other.is_none_or(|other| other.0 == likeness && other < own)
                    && is_locked(&folder.join(BUILDING)).ok()?,
            )
        };
        let (mut bytes, mut changed) = (0, Instant::now());
        while is_ahead() == Some(true) && changed.elapsed() < PATIENCE {
            cancel.check()?;
            std::thread::sleep(Duration::from_millis(20));
            let files = location::segments_in(&folder.join(SEGMENTS));
            let now = files
                .iter()
                .flat_map(|(_, path)| path.metadata())
                .map(|file| disk_bytes(&file))
                .sum();
            changed =
                if std::mem::replace(&mut bytes, now) == now { changed } else { Instant::now() };
        }
    }
    Ok(turn)
}
