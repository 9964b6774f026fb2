//! Joins copies across lines that were added, removed or changed.
//!
//! A short shared block is a seed. From it two places are aligned line by line in both directions,
//! stepping over each gap after which they agree again. Aligned places are then linked into groups.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use super::blocks::Block;
use super::indexes::{LineIndex, Span, TokenIndex};
use super::rows::deep_rows;
use super::sequence::Sequence;
use crate::query::dupes::judge::noise::{is_noise, is_other_data, tests_other_things};
use crate::query::dupes::options::Rules;

/// Each place of a seed is aligned with this many unlike ones before it, and with its neighbour.
const MOST_LEADERS: usize = 16;
/// The fewest tokens that must agree after a gap.
const RESUMING_TOKENS: usize = 5;

/// Two aligned ranges of lines.
pub(crate) struct Pair {
    lines: [Range<LineIndex>; 2],
    shared_tokens: usize,
    has_gap: bool,
}

/// Copies, as ranges of tokens, and how many tokens the closest two share.
pub(crate) struct Gapped {
    pub copies: Vec<Range<TokenIndex>>,
    pub shared_tokens: usize,
}

pub(crate) struct Aligner<'a> {
    sequence: &'a Sequence,
    rules: &'a Rules,
    /// The lines that no copy takes in.
    rows: FixedBitSet,
}

impl<'a> Aligner<'a> {
    pub fn new(sequence: &'a Sequence, rules: &'a Rules) -> Self {
        let rows = if rules.is_frozen { FixedBitSet::new() } else { deep_rows(sequence) };
        Self { sequence, rules, rows }
    }

    pub fn align_seed(&self, seed: &Block, pairs: &mut Vec<Pair>) {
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
        let size = if self.rules.is_frozen { longest } else { shared_tokens };
        let before = backward.agreeing().map(|[x, y]| [a - 1 - x, b - 1 - y]);
        let agreeing = before.chain(forward.agreeing().map(|[x, y]| [a + x, b + y]));
        let is_copy = size >= self.rules.min_tokens
            && 10 * shared_tokens >= 7 * longest
            && tokens
                .iter()
                .any(|tokens| sequence.line_count(tokens.clone()) >= self.rules.min_lines)
            && !tokens
                .iter()
                .any(|tokens| is_noise(std::slice::from_ref(tokens), sequence, self.rules))
            && !self.is_other_data(tokens[0].clone(), agreeing);
        is_copy.then_some(Pair {
            lines,
            shared_tokens,
            has_gap: forward.runs.len() > 1 || backward.runs.len() > 1,
        })
    }

    /// Judged by the lines that agree. Outside tests, what acts in a gap makes it code too.
    fn is_other_data(
        &self,
        first: Range<TokenIndex>,
        agreeing: impl Iterator<Item = [LineIndex; 2]> + Clone,
    ) -> bool {
        let sequence = self.sequence;
        let of_lines = |lines: [LineIndex; 2]| {
            let [a, b] = lines.map(|line| sequence.tokens_of(line));
            a.each().zip(b.each()).map(<[TokenIndex; 2]>::from)
        };
        let pairs = || agreeing.clone().flat_map(of_lines).filter(|[a, _]| first.contains(a));
        let (structure, tokens) = sequence.in_file(first.clone());
        let is_data = is_other_data(first.clone(), pairs(), sequence, self.rules);
        match structure.is_test(tokens.start) {
            true => is_data || tests_other_things(pairs(), sequence, self.rules),
            false => is_data && !first.each().any(|at| sequence.is_logic(at)),
        }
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
    pub fn groups(&self, pairs: &[Pair]) -> Vec<Gapped> {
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
            groups.extend((copies.len() > 1).then_some(Gapped { copies, shared_tokens }));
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
    fn agreeing(&self) -> impl Iterator<Item = [usize; 2]> + Clone {
        self.runs.iter().flat_map(|&(at, lines)| (0..lines).map(move |more| at.map(|at| at + more)))
    }
}
