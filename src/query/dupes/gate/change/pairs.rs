//! Says which old file each new one is a version of: the one at its path, or one that was renamed.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};

use super::tokens::{File, Side};
use crate::paths;
use crate::strings::KarpRabin;

/// Files are likened by their stretches of this many tokens.
const WINDOW: usize = 6;
/// A stretch that more deleted files hold than this says nothing of any.
const MOST_HOLDERS: usize = 32;

/// Each file is in one pair at most. A deleted file and an added one pair if they share half of the
/// larger's stretches.
pub(super) fn pair<'a>(old: &'a Side, new: &'a Side) -> Vec<(&'a File, &'a File)> {
    let same_path = |file: &'a File| Some((old.file(&file.source.path)?, file));
    let mut pairs: Vec<_> = new.files.iter().filter_map(same_path).collect();
    let only_in = |own: &'a Side, other: &Side| -> Vec<&'a File> {
        own.files.iter().filter(|file| other.file(&file.source.path).is_none()).collect()
    };
    let (deleted, added) = (only_in(old, new), only_in(new, old));
    if deleted.is_empty() {
        return pairs;
    }

    let (mut holders, mut sizes) = (HashMap::<u64, Vec<usize>>::default(), Vec::new());
    for (at, file) in deleted.iter().enumerate() {
        let own = stretches(old, file);
        sizes.push(own.len());
        own.into_iter().for_each(|stretch| holders.entry(stretch).or_default().push(at));
    }
    let mut candidates = Vec::new();
    for (to, file) in added.iter().enumerate() {
        let (own, mut shared) = (stretches(new, file), HashMap::<usize, usize>::default());
        let lists = own.iter().filter_map(|stretch| holders.get(stretch));
        for &from in lists.filter(|list| list.len() <= MOST_HOLDERS).flatten() {
            *shared.entry(from).or_default() += 1;
        }
        for (from, count) in shared {
            let percent = 100 * count / own.len().max(sizes[from]);
            let name = |file: &'a File| paths::split(&file.source.path).1;
            candidates.extend(
                (percent >= 50)
                    .then(|| (Reverse(percent), name(deleted[from]) != name(file), from, to)),
            );
        }
    }
    candidates.sort_unstable();
    let (mut used_old, mut used_new) = (HashSet::default(), HashSet::default());
    for (_, _, from, to) in candidates {
        if !used_old.contains(&from) && used_new.insert(to) {
            used_old.insert(from);
            pairs.push((deleted[from], added[to]));
        }
    }
    pairs
}

fn stretches(side: &Side, file: &File) -> HashSet<u64> {
    let symbols: Vec<_> = side.symbols(file.tokens.clone()).collect();
    KarpRabin::seeded(1).windows(&symbols, WINDOW).map(|window| window.value()).collect()
}
