//! Joins copies across lines that were added, removed or changed.
//!
//! A short shared block is a seed. From it two places are aligned line by line in both directions,
//! stepping over each gap after which they agree again. Aligned places are then linked into groups.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use super::blocks::{Block, Finder, Form};
use super::groups::Group;
use super::indexes::{LineIndex, Span, TokenIndex};
use super::sequence::Sequence;
use crate::Result;
use crate::cancel::Cancel;
use crate::query::dupes::found::CloneKind;
use crate::query::dupes::options::Rules;
use crate::settings::Noise;
use crate::strings::KarpRabin;

/// Each place of a seed is aligned with this many unlike ones before it, and with its neighbour.
const MOST_LEADERS: usize = 16;
/// The fewest tokens that must agree after a gap.
const RESUMING_TOKENS: usize = 5;
/// Of the longer copy's tokens, the share that must be on lines that agree.
const LEAST_PERCENT_SHARED: usize = 70;

/// Two aligned ranges of lines.
struct Pair {
    lines: [Range<LineIndex>; 2],
    shared_tokens: usize,
    has_gap: bool,
}

/// Two stretches that may be copies.
pub(crate) struct Aligned {
    pub tokens: [Range<TokenIndex>; 2],
    pub shared_tokens: usize,
    /// The lines that agree.
    pub lines: Vec<[LineIndex; 2]>,
}

pub(crate) struct Aligner<'a> {
    pub sequence: &'a Sequence,
    pub rules: &'a Rules,
    /// The lines that no copy takes in.
    pub rows: FixedBitSet,
    /// The last word on a pair that is long enough and alike enough.
    pub accepts: &'a (dyn Fn(&Aligned) -> bool + Sync),
}

impl Aligner<'_> {
    pub fn groups(&self, cancel: &Cancel) -> Result<Vec<Group>> {
        let Self { sequence, rules, .. } = *self;
        let seeds =
            Finder { sequence, rules, hasher: KarpRabin::random(), window: rules.seed_tokens() };
        Ok(self.link(&seeds.find(cancel, |seed, pairs| self.align_seed(&seed, pairs))?))
    }

    fn align_seed(&self, seed: &Block, pairs: &mut Vec<Pair>) {
        if seed.form == Form::ShortUnits && !self.rules.includes(Noise::Repetition) {
            return;
        }
        let sequence = self.sequence;
        let first_whole_line = |&start: &TokenIndex| {
            let line = sequence.line_of(start - 1) + 1;
            (sequence.tokens_of(line).end <= start + seed.length).then_some(line)
        };
        self.align_lines(seed.starts.iter().filter_map(first_whole_line), pairs);

        // A seed that runs on into another function is one for that too.
        let (start, end) = (seed.starts[0], seed.starts[0] + seed.length);
        let (structure, tokens) = sequence.in_file(start..end);
        let last = structure.between_seams(tokens.end - 1).start.saturating_sub(tokens.start);
        if last > 0 && 2 * (seed.length - last) >= self.rules.seed_tokens() {
            self.align_lines(
                seed.starts.iter().map(|&start| sequence.line_of(start + last)),
                pairs,
            );
        }
    }

    fn align_lines(&self, lines: impl Iterator<Item = LineIndex>, pairs: &mut Vec<Pair>) {
        let (mut leaders, mut neighbour) = (Vec::new(), None);
        for line in lines.filter(|line| !self.rows.contains(line.get())) {
            let others = leaders.iter().copied().chain(neighbour.filter(|n| !leaders.contains(n)));
            let before = pairs.len();
            pairs.extend(others.filter_map(|other| self.align([other, line])));
            if pairs.len() == before && leaders.len() < MOST_LEADERS {
                leaders.push(line);
            }
            neighbour = Some(line);
        }
    }

    fn align(&self, [a, b]: [LineIndex; 2]) -> Option<Pair> {
        let sequence = self.sequence;
        let bounds = [a, b].map(|line| {
            let (structure, tokens) = sequence.in_file(sequence.tokens_of(line));
            structure.between_seams(tokens.start)
        });
        let forward = self.extend(([a, b], &bounds), 1, b - a);
        if forward.lines[0] == 0 {
            return None;
        }
        let backward = self.extend(([a - 1, b - 1], &bounds), -1, b - a - forward.lines[0]);
        let mut lines = [0, 1]
            .map(|side| [a, b][side] - backward.lines[side]..[a, b][side] + forward.lines[side]);
        let mut shared_tokens = forward.tokens + backward.tokens;
        let only_closes = |lines: &Range<LineIndex>| {
            lines.len() > 1
                && sequence.tokens_of(lines.start).each().all(|at| sequence.is_closer(at))
        };
        while lines.iter().all(only_closes) {
            shared_tokens = shared_tokens.saturating_sub(sequence.tokens_of(lines[0].start).len());
            lines.iter_mut().for_each(|lines| lines.start += 1);
        }
        let tokens = lines.clone().map(|lines| self.tokens(lines));
        let longest = tokens[0].len().max(tokens[1].len());
        let before = backward.agreeing().map(|[x, y]| [a - 1 - x, b - 1 - y]);
        let agreeing = before.chain(forward.agreeing().map(|[x, y]| [a + x, b + y]));
        let is_copy = longest >= self.rules.min_tokens
            && 100 * shared_tokens >= LEAST_PERCENT_SHARED * longest
            && tokens.iter().any(|own| sequence.line_count(own.clone()) >= self.rules.min_lines)
            && (self.accepts)(&Aligned { tokens, shared_tokens, lines: agreeing.collect() });
        is_copy.then_some(Pair {
            lines,
            shared_tokens,
            has_gap: forward.runs.len() > 1 || backward.runs.len() > 1,
        })
    }

    /// Goes on from these lines in the direction of `step`, for at most `room` lines on each side, and
    /// within the `bounds` among each file's tokens.
    fn extend(
        &self,
        (from, bounds): ([LineIndex; 2], &[Range<usize>; 2]),
        step: isize,
        room: usize,
    ) -> Extension {
        let line = |side: usize, offset: usize| {
            let line = from[side]
                .get()
                .checked_add_signed(step * offset as isize)
                .filter(|&line| offset < room && !self.rows.contains(line))?;
            let own = self.sequence.lines().get(line)?;
            (own.start > 0 && bounds[side].contains(&(own.index_in_file as usize)))
                .then(|| LineIndex::new(line))
        };
        let run = |[a, b]: [usize; 2]| {
            let same = (0..).map_while(|more| self.shared(line(0, a + more)?, line(1, b + more)?));
            same.fold((0, 0), |(lines, tokens), more| (lines + 1, tokens + more))
        };
        let (lines, tokens) = run([0, 0]);
        let mut done = Extension { lines: [lines; 2], tokens, runs: vec![([0, 0], lines)] };
        loop {
            let free = |side: usize| {
                (0..self.rules.max_gap_lines)
                    .take_while(|more| line(side, done.lines[side] + more).is_some())
                    .count()
            };
            let (a_most, b_most) = (free(0), free(1));
            let skips = (1..=a_most + b_most).flat_map(|sum| {
                (sum.saturating_sub(b_most)..=sum.min(a_most)).map(move |a| [a, sum - a])
            });
            let mut resumed =
                skips.map(|[a, b]| [done.lines[0] + a, done.lines[1] + b]).map(|at| (at, run(at)));
            let Some((at, (lines, tokens))) = resumed.find(|(_, run)| run.1 >= RESUMING_TOKENS)
            else {
                return done;
            };
            done.lines = at.map(|at| at + lines);
            done.tokens += tokens;
            done.runs.push((at, lines));
        }
    }

    /// The length of two lines, if they agree.
    fn shared(&self, a: LineIndex, b: LineIndex) -> Option<usize> {
        let (a, b) = (self.sequence.tokens_of(a), self.sequence.tokens_of(b));
        (a.len() == b.len() && self.sequence.agreement([a.start, b.start], 0, a.len()) == a.len())
            .then_some(a.len())
    }

    fn tokens(&self, lines: Range<LineIndex>) -> Range<TokenIndex> {
        self.sequence.tokens_of(lines.start).start..self.sequence.tokens_of(lines.end - 1).end
    }

    /// Links the pairs that have a side in common, and keeps the groups in which there is a gap.
    fn link(&self, pairs: &[Pair]) -> Vec<Group> {
        let mut links: HashMap<&Range<LineIndex>, Vec<&Pair>> = HashMap::default();
        for pair in pairs {
            pair.lines.iter().for_each(|lines| links.entry(lines).or_default().push(pair));
        }
        let mut groups = Vec::new();
        for pair in pairs.iter().filter(|pair| pair.has_gap) {
            let (mut copies, mut waiting, mut shared_tokens) =
                (Vec::new(), vec![&pair.lines[0]], 0);
            while let Some(lines) = waiting.pop() {
                let Some(linked) = links.remove(lines) else { continue };
                copies.push(self.tokens(lines.clone()));
                waiting.extend(linked.iter().flat_map(|pair| &pair.lines));
                let gapped = linked.iter().filter(|pair| pair.has_gap);
                shared_tokens =
                    gapped.map(|pair| pair.shared_tokens).fold(shared_tokens, usize::max);
            }
            copies.sort_unstable_by_key(|copy| (copy.start, std::cmp::Reverse(copy.end)));
            copies.dedup_by(|next, kept| next.start < kept.end);
            if copies.len() > 1 {
                let longest = copies.iter().map(Span::len).fold(shared_tokens + 1, usize::max);
                let kind = (CloneKind::Gapped, (100 * shared_tokens / longest) as u8);
                groups.push(Group::of_unequal(kind, copies, shared_tokens, self.sequence));
            }
        }
        groups
    }
}

struct Extension {
    lines: [usize; 2],
    tokens: usize,
    /// The stretches between the gaps: how many lines away each starts on each side, and how many it has.
    runs: Vec<([usize; 2], usize)>,
}

impl Extension {
    /// How many lines away each two that agree are.
    fn agreeing(&self) -> impl Iterator<Item = [usize; 2]> {
        self.runs.iter().flat_map(|&(at, lines)| (0..lines).map(move |more| at.map(|at| at + more)))
    }
}
