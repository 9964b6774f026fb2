//! Finds the pairs of places that share a short run of tokens.
//!
//! A few tokens that are the same find a copy that was edited. More that have the same shape find one
//! that was renamed throughout.

use std::ops::Range;

use rayon::prelude::*;

use crate::Result;
use crate::cancel::Cancel;
use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use crate::query::dupes::detect::sequence::Sequence;
use crate::text::fingerprints::Sampling;
use crate::text::lexer::Kind;

/// The tokens in each kind of run, and among how many runs in a row one is taken. The first is about a
/// statement. Shapes are far fewer than spellings, so it takes more of them to mean as much.
const SAME_TOKENS: [usize; 2] = [10, 4];
const SAME_SHAPES: [usize; 2] = [24, 8];
/// A run with fewer names is marks and numbers, which any two tables share.
const FEWEST_NAMES: usize = 2;
/// Each place of a run is paired with this many after it, so a common run costs no more for each place than
/// a rare one. Neighbours are the likeliest copies, and a chain of them links all the rest.
const NEIGHBOURS: usize = 3;

/// Pairs of places, ascending. In each the first is the earlier.
pub(super) fn hits(
    sequence: &Sequence,
    units: &[Range<TokenIndex>],
    min_tokens: usize,
    cancel: &Cancel,
) -> Result<Vec<[TokenIndex; 2]>> {
    let mut seeds: Vec<u64> =
        units.par_iter().flat_map_iter(|unit| seeds_in(unit, sequence, min_tokens)).collect();
    cancel.check()?;
    seeds.par_sort_unstable();
    let place = |seed: &u64| TokenIndex::new(*seed as u32 as usize);
    let classes = seeds.par_chunk_by(|a, b| a >> 32 == b >> 32).filter(|same| same.len() > 1);
    let pairs = classes.flat_map_iter(|same| {
        (1..=NEIGHBOURS).flat_map(move |step| {
            same.iter().zip(same.iter().skip(step)).map(move |(a, b)| [place(a), place(b)])
        })
    });
    let mut hits: Vec<_> = pairs.collect();
    cancel.check()?;
    hits.par_sort_unstable_by_key(|[a, b]| (a.get() as u64) << 32 | b.get() as u64);
    Ok(hits)
}

/// Each has 32 bits of a hash, and then its place.
fn seeds_in(unit: &Range<TokenIndex>, sequence: &Sequence, min_tokens: usize) -> Vec<u64> {
    let sampling = |[window, span]: [usize; 2]| {
        let window = window.min(min_tokens.div_ceil(2));
        (window, Sampling::new(window, window + span - 1))
    };
    let spellings: Vec<_> = unit.each().map(|at| sequence.stable_hash(at)).collect();
    let (window, same) = sampling(SAME_TOKENS);
    let mut marks = same.quick_marks(spellings.iter().copied());
    marks.retain(|mark| {
        let start = unit.start + mark.token as usize;
        let is_name = |&at: &TokenIndex| matches!(sequence.kind(at), Kind::Name | Kind::Text);
        (start..start + window).each().filter(is_name).count() >= FEWEST_NAMES
    });
    // Outside code, things of one shape are rows of data.
    let (structure, tokens) = sequence.in_file(unit.clone());
    if structure.is_in_function(tokens.start) || unit.each().any(|at| sequence.is_logic(at)) {
        let shapes =
            unit.each().zip(spellings).map(|(at, own)| if sequence.is_word(at) { 1 } else { own });
        marks.extend(sampling(SAME_SHAPES).1.quick_marks(shapes));
    }
    marks
        .iter()
        .map(|mark| mark.hash << 32 | (unit.start.get() as u64 + u64::from(mark.token)))
        .collect()
}
