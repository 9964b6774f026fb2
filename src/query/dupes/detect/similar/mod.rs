//! Finds copies that were changed in any way, as BLAST finds related sequences.
//!
//! Short runs that two places share are [seeds]. From each, the places are [aligned](align) token by token
//! in both directions, and scored. The pairs that are alike enough are [linked](link) into groups.
//!
//! This is a heuristic. The work for each token is bounded, so a pair that shares only very common runs
//! may be missed.

mod align;
mod link;
mod score;
mod seeds;

use std::ops::Range;

use rayon::prelude::*;

use super::groups::Group;
use super::indexes::{Span, TokenIndex};
use super::sequence::Sequence;
use crate::Result;
use crate::cancel::Cancel;
use crate::query::dupes::options::Rules;
use align::Aligner;
use score::Score;
pub(crate) use score::similarity_of_renamed;

/// No seed is tried at a token that is in this many pairs already. Those link it to its other copies, and
/// in a long list every part is like every other.
const MOST_PARTNERS: usize = 8;

/// Two stretches that are alike. The first ends before the second begins.
struct Pair {
    copies: [Range<TokenIndex>; 2],
    score: Score,
}

pub(super) fn groups(
    sequence: &Sequence,
    rules: &Rules,
    least_similarity: f64,
    cancel: &Cancel,
) -> Result<Vec<Group>> {
    let units = units(sequence, rules.min_tokens / 2);
    let hits = seeds::hits(sequence, &units, rules.min_tokens, cancel)?;
    let pairs_from = |aligner: &mut Aligner, unit: &Range<TokenIndex>| {
        let [first, end] = [unit.start, unit.end].map(|at| hits.partition_point(|hit| hit[0] < at));
        // What has been aligned and reaches past the last seed, each with whether it gave a pair.
        let (mut pairs, mut tried) = (Vec::new(), Vec::<([Range<TokenIndex>; 2], bool)>::new());
        for &[a, b] in &hits[first..end] {
            tried.retain(|([own, _], _)| a < own.end);
            if tried.iter().any(|([_, other], _)| other.contains(&b))
                || tried.iter().filter(|(_, gave_one)| *gave_one).count() >= MOST_PARTNERS
            {
                continue;
            }
            cancel.check()?;
            let other = &units[units.partition_point(|other| other.end <= b)];
            let (reach, pair) = aligner.align([a, b], [unit, other]);
            tried.push((reach, pair.is_some()));
            pairs.extend(pair);
        }
        Ok(pairs)
    };
    let aligner = || Aligner::new(sequence, rules, least_similarity);
    let pairs: Vec<Vec<Pair>> =
        units.par_iter().with_max_len(256).map_init(aligner, pairs_from).collect::<Result<_>>()?;
    Ok(link::groups(pairs.into_iter().flatten().collect(), sequence))
}

/// The stretches of at least `shortest` tokens within which no function or the like begins or ends.
fn units(sequence: &Sequence, shortest: usize) -> Vec<Range<TokenIndex>> {
    let (mut units, mut at, end) =
        (Vec::new(), TokenIndex::new(0), TokenIndex::new(sequence.len()));
    while let Some(start) = (at..end).each().find(|&at| !sequence.is_boundary(at)) {
        let (structure, own) = sequence.in_file(start..start + 1);
        let most = structure.between_seams(own.start).end - own.start;
        at = start
            + (start..end).each().take(most).take_while(|&at| !sequence.is_boundary(at)).count();
        units.extend((at - start >= shortest).then_some(start..at));
    }
    units
}
