//! Aligns two places from a seed outwards, token by token, stepping over whatever only one of them has.

use std::ops::Range;

use super::Pair;
use super::score::{Renamings, Score};
use crate::query::dupes::detect::indexes::{Span, TokenIndex};
use crate::query::dupes::detect::sequence::{Packed, Sequence};
use crate::query::dupes::options::Rules;

/// The most tokens that are stepped over on each side, which is three or four statements.
const LONGEST_GAP: usize = 32;
/// After a gap, this many tokens must be the same, or the next number must have the same shape.
const RESUMING_TOKENS: usize = 3;
const RESUMING_SHAPES: usize = 6;
/// A copy takes in whatever is at least this alike, as a percentage. So a new renaming costs nothing, and
/// a gap is worth crossing if half as many tokens agree beyond it.
const BREAK_EVEN: usize = 50;
/// A walk ends once it has fallen this far below its best, which is a little over one longest gap.
const MOST_LOSS: isize = 40 * BREAK_EVEN as isize;
/// An end moves to the edge of its line only if that is so near. Further off, the line is no guide.
const FARTHEST_EDGE: usize = 16;

pub(super) struct Aligner<'a> {
    sequence: &'a Sequence,
    rules: &'a Rules,
    least_similarity: f64,
    renamings: Renamings,
    /// Forwards and backwards from the seed: the score up to each token at which the copy could end.
    paths: [Vec<Score>; 2],
}

/// The tokens on one side of a place, the nearest first.
#[derive(Clone, Copy)]
struct Way<'a, const IS_FORWARDS: bool>(&'a [Packed]);

impl<const IS_FORWARDS: bool> Way<'_, IS_FORWARDS> {
    #[inline]
    fn get(self, at: usize) -> Option<Packed> {
        self.0.get(if IS_FORWARDS { at } else { self.0.len().wrapping_sub(at + 1) }).copied()
    }

    /// For each number of tokens that may be skipped `from` a place, hashes of the spellings and of the
    /// shapes that follow. Tokens past the end are taken to be `filler`.
    fn anchors(self, from: usize, filler: u32) -> [[u32; LONGEST_GAP]; 2] {
        let tokens: [_; LONGEST_GAP + RESUMING_SHAPES] =
            std::array::from_fn(|at| self.get(from + at));
        let spellings = tokens.map(|token| token.map_or(filler, Packed::bits));
        let shapes = tokens.map(|token| token.map_or(filler, Packed::shape));
        let hash = |keys: &[u32]| {
            keys.iter().fold(0u32, |hash, key| hash.rotate_left(11).wrapping_add(*key) ^ key << 19)
        };
        [
            std::array::from_fn(|at| hash(&spellings[at..at + RESUMING_TOKENS])),
            std::array::from_fn(|at| hash(&shapes[at..at + RESUMING_SHAPES])),
        ]
    }
}

impl<'a> Aligner<'a> {
    pub fn new(sequence: &'a Sequence, rules: &'a Rules, least_similarity: f64) -> Self {
        Self {
            sequence,
            rules,
            least_similarity,
            renamings: Renamings::default(),
            paths: Default::default(),
        }
    }

    /// Returns what was aligned, and the pair if that is one. Each copy keeps within its `bounds`.
    pub fn align(
        &mut self,
        [a, b]: [TokenIndex; 2],
        bounds: [&Range<TokenIndex>; 2],
    ) -> ([Range<TokenIndex>; 2], Option<Pair>) {
        let tokens = |range: Range<TokenIndex>| &self.sequence.tokens()[range.get()];
        let [forwards, backwards] = &mut self.paths;
        self.renamings.clear();
        let ahead = [a..bounds[0].end.min(b), b..bounds[1].end].map(|own| Way::<true>(tokens(own)));
        walk(ahead, &mut self.renamings, forwards);
        // Going on first keeps copies that stand back to back from being cut in the middle.
        let first_end = a + best(forwards, BREAK_EVEN).lengths[0];
        let behind = [bounds[0].start..a, bounds[1].start.max(first_end)..b];
        walk(behind.map(|own| Way::<false>(tokens(own))), &mut self.renamings, backwards);

        let ends_at = |percent: usize| {
            let [after, before] = self.paths.each_ref().map(|path| best(path, percent));
            let copies = [0, 1].map(|side| {
                [a, b][side] - before.lengths[side]..[a, b][side] + after.lengths[side]
            });
            Pair { copies, score: after + before }
        };
        let widest = ends_at(BREAK_EVEN);
        let reach = widest.copies.clone();
        // Where the whole is too unlike, its core may be alike enough.
        let pair = self
            .finish(widest, bounds)
            .or_else(|| self.finish(ends_at(self.least_similarity as usize), bounds));
        (reach, pair)
    }

    /// The pair in whole lines, if it is then large enough and alike enough.
    fn finish(
        &self,
        Pair { copies, mut score }: Pair,
        bounds: [&Range<TokenIndex>; 2],
    ) -> Option<Pair> {
        let Self { sequence, rules, .. } = *self;
        if score.shared_tokens() < rules.min_tokens || copies[0].end > copies[1].start {
            return None;
        }
        let mut lines = [0, 1].map(|side| self.in_lines(&copies[side], bounds[side]));
        lines[0].end = lines[0].end.min(lines[1].start);
        for side in [0, 1] {
            let kept =
                lines[side].start.max(copies[side].start)..lines[side].end.min(copies[side].end);
            score.alike = score.alike.saturating_sub(copies[side].len() - kept.len());
            score.lengths[side] = lines[side].len();
        }
        let is_pair = score.percent() >= self.least_similarity
            && score.shared_tokens() >= rules.min_tokens
            && lines.iter().all(|copy| !copy.is_empty())
            && lines.iter().any(|copy| sequence.line_count(copy.clone()) >= rules.min_lines);
        is_pair.then_some(Pair { copies: lines, score })
    }

    /// Takes in the lines at the ends that the copy has most of, and sheds the others. It also sheds first
    /// lines that only close what came before.
    fn in_lines(&self, copy: &Range<TokenIndex>, bounds: &Range<TokenIndex>) -> Range<TokenIndex> {
        let sequence = self.sequence;
        let line = |at| sequence.tokens_of(sequence.line_of(at));
        let nearest_edge = |at: TokenIndex| {
            let Range { start, end } = line(at);
            let edge = if at - start < end - at { start } else { end };
            if edge.get().abs_diff(at.get()) <= FARTHEST_EDGE {
                edge.clamp(bounds.start, bounds.end)
            } else {
                at
            }
        };
        let (mut start, end) = (nearest_edge(copy.start), nearest_edge(copy.end));
        while start < end && (start..line(start).end).each().all(|at| sequence.is_closer(at)) {
            start = line(start).end;
        }
        start.min(end)..end
    }
}

/// The point on a path that lies furthest above `percent`.
fn best(path: &[Score], percent: usize) -> Score {
    path.iter().copied().max_by_key(|score| score.surplus(percent)).unwrap_or_default()
}

fn walk<const IS_FORWARDS: bool>(
    [a, b]: [Way<IS_FORWARDS>; 2],
    renamings: &mut Renamings,
    path: &mut Vec<Score>,
) {
    let (mut score, mut most) = (Score::default(), 0);
    path.clear();
    path.push(score);
    loop {
        while let Some((x, y)) = a.get(score.lengths[0]).zip(b.get(score.lengths[1]))
            && x.shape() == y.shape()
        {
            score.pair([x, y], renamings);
            most = most.max(score.surplus(BREAK_EVEN));
            path.push(score);
        }
        let Some(gap) = nearest_anchor([a, b], score.lengths) else { return };
        score.lengths = [0, 1].map(|side| score.lengths[side] + gap[side]);
        if score.surplus(BREAK_EVEN) + MOST_LOSS < most {
            return;
        }
    }
}

/// The fewest tokens to skip on each side, past these, for the two to agree again.
fn nearest_anchor<const IS_FORWARDS: bool>(
    [a, b]: [Way<IS_FORWARDS>; 2],
    from: [usize; 2],
) -> Option<[usize; 2]> {
    a.get(from[0]).and(b.get(from[1]))?;
    let ([a_spellings, a_shapes], [b_spellings, b_shapes]) =
        (a.anchors(from[0], u32::MAX), b.anchors(from[1], u32::MAX - 1));
    let mut nearest: Option<[usize; 2]> = None;
    for skipped in 0..LONGEST_GAP {
        if nearest.is_some_and(|[x, y]| x + y <= skipped) {
            break;
        }
        let agrees = |at: usize| {
            (a_spellings[skipped] == b_spellings[at]) | (a_shapes[skipped] == b_shapes[at])
        };
        // This has no branch, so it is many times quicker than the search.
        if !(0..LONGEST_GAP).fold(false, |any, at| any | agrees(at)) {
            continue;
        }
        let is_so = |&at: &usize| {
            let same = |count: usize, key: fn(Packed) -> u32| {
                (0..count).all(|more| {
                    let tokens = a.get(from[0] + skipped + more).zip(b.get(from[1] + at + more));
                    tokens.is_some_and(|(x, y)| key(x) == key(y))
                })
            };
            same(RESUMING_TOKENS, Packed::bits) || same(RESUMING_SHAPES, Packed::shape)
        };
        let found = (0..LONGEST_GAP).filter(|&at| agrees(at)).find(is_so).map(|at| [skipped, at]);
        nearest = nearest.into_iter().chain(found).min_by_key(|[x, y]| x + y);
    }
    nearest
}
