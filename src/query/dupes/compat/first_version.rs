//! What a baseline of version 1 accepts besides its own groups.
//!
//! It kept a sample of each block's fingerprints. An edit to one copy leaves smaller groups with new
//! ids, and a group whose own sample lies within a known one is part of that block.

use foldhash::HashMap;

use crate::Result;
use crate::cancel::Cancel;
use crate::query::dupes::detect::groups::Group;
use crate::query::dupes::detect::indexes::Span;
use crate::query::dupes::gate::baseline::{Accepted, Baseline, Known, files_of};
use crate::query::dupes::{CloneKind, Detection};
use crate::strings::KarpRabin;
use crate::text::fingerprints::Sampling;

/// Fixed for ever: stored baselines depend on it.
const SEED: u64 = 1;
const MARK_DIGITS: usize = 8;

/// For each of the `unknown` groups, how many copies of it `baseline` accepts. `vanished` are its
/// groups that the tree no longer has.
pub(crate) fn accepted_copies(
    baseline: &Baseline,
    vanished: &[&Known],
    unknown: &[&Group],
    detection: &Detection,
    _: &Cancel,
) -> Result<Vec<Accepted>> {
    let mut holders: HashMap<&[u8], Vec<usize>> = HashMap::default();
    for (at, known) in baseline.groups.iter().enumerate() {
        known
            .marks
            .as_bytes()
            .chunks(MARK_DIGITS)
            .for_each(|mark| holders.entry(mark).or_default().push(at));
    }
    let holders = |mark: &String| holders.get(mark.as_bytes()).map_or(&[][..], Vec::as_slice);
    let copies_of_whole = |sample: Vec<String>| {
        let fewest =
            sample.iter().map(holders).min_by_key(|holders| holders.len()).unwrap_or_default();
        let wholes = fewest
            .iter()
            .filter(|at| sample.iter().all(|mark| holders(mark).binary_search(at).is_ok()));
        wholes.map(|&at| baseline.groups[at].copies).max()
    };

    let mut by_files: HashMap<Vec<String>, Vec<&Known>> = HashMap::default();
    vanished.iter().for_each(|known| by_files.entry(known.files.clone()).or_default().push(known));
    let mut accepted = Vec::new();
    for group in unknown {
        let as_part = samples(group, detection).filter_map(copies_of_whole).max().unwrap_or(0);
        // The same edit to every copy can spoil the whole sample. It leaves a group of nearly the same
        // size in the same files, in the place of one that is gone.
        let is_its_past = |known: &&Known| {
            let most_change = (known.tokens / 4).min(detection.corpus.rules.min_tokens - 1);
            known.copies == group.copies.len() && known.tokens.abs_diff(group.tokens) <= most_change
        };
        let past = by_files.get_mut(&files_of(group, detection)).and_then(|candidates| {
            Some(candidates.swap_remove(candidates.iter().position(is_its_past)?))
        });
        accepted
            .push(Accepted { copies: past.map_or(as_part, |known| known.copies), fresh_from: 0 });
    }
    Ok(accepted)
}

/// A sample for each different copy. Winnowing picks from a part only what it picks from the whole.
fn samples(group: &Group, detection: &Detection) -> impl Iterator<Item = Vec<String>> {
    let tokens = detection.corpus.rules.min_tokens;
    let sampling = Sampling::new((tokens * 4).div_ceil(5), tokens);
    let different = if group.kind == CloneKind::Gapped { group.copies.len() } else { 1 };
    group.copies[..different].iter().map(move |copy| {
        let symbols: Vec<_> = detection.sequence.stable_shapes(copy.start, copy.len()).collect();
        let marks = sampling.marks(KarpRabin::seeded(SEED), &symbols);
        marks.iter().map(|mark| format!("{:08x}", mark.hash as u32)).collect()
    })
}
