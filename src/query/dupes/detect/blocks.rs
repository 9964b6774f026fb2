//! Finds the maximal repeated blocks of a sequence, each once, with all its places.
//!
//! A rolling hash sorts the windows of the shortest length into classes. A class whose places all
//! follow the same token is the tail of a longer block, and is passed over. Any other is extended
//! by comparing tokens until its places differ, reported, and split by the token that differs.
//!
//! # An example
//!
//! With a window of 3, and `|` for a boundary, which equals nothing:
//!
//! ```text
//! place   0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19
//! token   | x a b c d e | y a b  c  d  e  |  z  a  b  c  |
//! ```
//!
//! | Window | Places | Tokens before | Outcome |
//! |---|---|---|---|
//! | `a b c` | 2, 9, 16 | `x`, `y`, `z` | They agree for 3 tokens: a block. The fourth splits off 16. Places 2 and 9 agree for 5: a second block |
//! | `b c d` | 3, 10 | `a`, `a` | Passed over |
//! | `c d e` | 4, 11 | `b`, `b` | Passed over |
//!
//! # Why none is missed
//!
//! Take a block of a window or more, with all its places, that cannot grow at either end. Its places
//! begin with equal windows, so they are in one class. They differ in the token before, so no set that
//! holds them all is passed over. They agree throughout the block, so no split parts them sooner, and
//! every other place has been split off by its end. There they differ, and the block is reported.
//! Windows that share a hash by chance differ within the window, and are split before anything is
//! reported: the hash decides only how long this takes.
//!
//! Places that overlap lie in a run of one repeated unit, which is reported by that unit.

use std::ops::Range;

use rayon::prelude::*;

use super::indexes::{Span, TokenIndex};
use super::sequence::{Key, Sequence};
use crate::Result;
use crate::cancel::Cancel;
use crate::query::dupes::options::Rules;
use crate::settings::Noise;
use crate::strings::KarpRabin;

/// The windows that are sorted at a time. More take several rounds, each with a share of the hashes.
const WINDOWS_IN_MEMORY: usize = 24 << 20;

/// Equal stretches of tokens that do not overlap.
#[derive(Clone)]
pub(crate) struct Block {
    pub length: usize,
    /// Ascending.
    pub starts: Vec<TokenIndex>,
    pub form: Form,
}

/// How a block came about.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Form {
    Plain,
    /// It is the unit of a run of copies that stand back to back.
    Unit,
    /// It stands for a run of a pattern that is too short to be a block.
    ShortUnits,
    /// It runs from one function into the next, and has too little of either.
    Straddling,
}

/// Places that agree for `known` tokens.
struct Class {
    starts: Vec<TokenIndex>,
    known: usize,
    /// For places inside a run: how much of `known` was taken on trust, being more of the run.
    trusted: usize,
    /// For places inside a run of a short pattern: where that ends.
    passed: usize,
}

pub(crate) struct Finder<'a> {
    pub sequence: &'a Sequence,
    pub rules: &'a Rules,
    pub hasher: KarpRabin,
    /// The shortest block.
    pub window: usize,
}

impl Finder<'_> {
    /// Collects what `visit` makes of each block, in no order.
    pub fn find<T: Send>(
        &self,
        cancel: &Cancel,
        visit: impl Fn(Block, &mut Vec<T>) + Sync,
    ) -> Result<Vec<T>> {
        const PIECE: usize = 1 << 16;
        let rounds = self.sequence.len().div_ceil(WINDOWS_IN_MEMORY) as u64;
        let (mut found, mut windows) = (Vec::new(), Vec::new());
        for round in 0..rounds {
            windows.clear();
            let pieces: Vec<_> = (0..self.sequence.len()).step_by(PIECE).collect();
            for pieces in pieces.chunks(32) {
                windows.par_extend(pieces.par_iter().flat_map_iter(|&first| {
                    let mut part = Vec::new();
                    let first = TokenIndex::new(first);
                    self.hash_windows(first..first + PIECE, |hash, start| {
                        part.extend(
                            (rounds == 1 || (hash >> 32) % rounds == round)
                                .then_some(hash << 32 | start.get() as u64),
                        );
                    });
                    part
                }));
            }
            windows.par_sort_unstable();
            let classes =
                windows.par_chunk_by(|a, b| a >> 32 == b >> 32).filter(|same| same.len() > 1);
            found.par_extend(classes.flat_map_iter(|same| {
                let (starts, mut made) = (
                    same.iter().map(|&window| TokenIndex::new(window as u32 as usize)),
                    Vec::new(),
                );
                if self.differ_before(starts.clone(), usize::MAX) && cancel.check().is_ok() {
                    self.refine(starts.collect(), &mut |block| visit(block, &mut made));
                }
                made
            }));
            cancel.check()?;
        }
        Ok(found)
    }

    fn hash_windows(&self, starts: Range<TokenIndex>, mut visit: impl FnMut(u64, TokenIndex)) {
        let Self { sequence, hasher, window, .. } = *self;
        let weights: Vec<_> =
            std::iter::successors(Some(1), |&w| Some(hasher.push(w, 0))).take(window).collect();
        let (mut start, mut hash) = (starts.start, 0);
        let end = TokenIndex::new(sequence.len()).min(starts.end + window - 1);
        for at in (starts.start..end).each() {
            if sequence.is_boundary(at) {
                (start, hash) = (at + 1, 0);
                continue;
            }
            hash = hasher.push(hash, sequence.key(start, at - start));
            if at + 1 - start == window {
                visit(hash, start);
                hash = hasher.erase(hash, sequence.key(start, 0), weights[window - 1]);
                // The next use of the name that leaves the window becomes its first.
                if let Some(distance) =
                    sequence.next_use(start).filter(|&distance| distance < window)
                {
                    hash = hasher.erase(hash, distance as u64, weights[window - 1 - distance]);
                }
                start += 1;
            }
        }
    }

    fn differ_before(&self, starts: impl Iterator<Item = TokenIndex>, length: usize) -> bool {
        let mut keys = starts.map(|start| self.sequence.key_before(start, length));
        keys.next().is_some_and(|first| keys.any(|key| key != first))
    }

    fn refine(&self, starts: Vec<TokenIndex>, emit: &mut dyn FnMut(Block)) {
        let mut classes = vec![Class { starts, known: 0, trusted: 0, passed: 0 }];
        while let Some(mut class) = classes.pop() {
            let length = self.common_length(&class.starts, class.known);
            let period = class.starts.array_windows().map(|&[a, b]| b - a).min().unwrap_or(0);
            let is_new = length >= self.window + class.passed
                && self.differ_before(class.starts.iter().copied(), length);
            // Renamed units can agree one by one and still not as a whole.
            if is_new && class.trusted > 0 && self.sequence.abstraction.names {
                classes.push(Class { known: class.known.min(class.trusted), trusted: 0, ..class });
                continue;
            }
            let keys: Vec<Key> = if length < self.window || period > length {
                if is_new {
                    emit(Block { length, starts: class.starts.clone(), form: Form::Plain });
                }
                class.known = length;
                class.starts.iter().map(|&start| self.sequence.key(start, length)).collect()
            } else {
                let is_short = period < self.rules.min_tokens;
                if is_new {
                    let form = if is_short { Form::ShortUnits } else { Form::Unit };
                    let units = self.units(&class.starts, period, length);
                    units.for_each(|unit| emit(Block { form, ..unit }));
                }
                // Such a run holds blocks of every length. Unless those are wanted, one stands for all.
                let passes_over = is_short && !self.rules.includes(Noise::Repetition);
                self.split_run(&class, (period, length), passes_over, &mut classes);
                continue;
            };
            for (_, starts) in self.split(&class.starts, keys) {
                classes.push(Class { starts, ..class });
            }
        }
    }

    fn common_length(&self, starts: &[TokenIndex], mut known: usize) -> usize {
        let first = starts[0];
        // In steps, so that one place that differs early spares the comparison of the others.
        for step in (3..).map(|power| 1 << power) {
            let agree =
                |most, &other: &TokenIndex| self.sequence.agreement([first, other], known, most);
            let length = starts[1..].iter().fold(known + step, agree);
            if std::mem::replace(&mut known, length) + step > length {
                break;
            }
        }
        known
    }

    /// The sets of places with one key that may still give a block of their own.
    fn split(&self, starts: &[TokenIndex], keys: Vec<Key>) -> Vec<(Key, Vec<TokenIndex>)> {
        let mut keyed: Vec<_> = keys.into_iter().zip(starts.iter().copied()).collect();
        keyed.sort_unstable();
        let parts = keyed.chunk_by(|a, b| a.0 == b.0);
        let parts =
            parts.filter(|part| self.differ_before(part.iter().map(|place| place.1), usize::MAX));
        parts.map(|part| (part[0].0, part.iter().map(|place| place.1).collect())).collect()
    }

    /// Places in runs agree past the end of their run only if they are equally far from it. So they
    /// are split by that at once, and not one token at a time, which would take quadratic time.
    fn split_run(
        &self,
        class: &Class,
        (period, length): (usize, usize),
        passes_over: bool,
        classes: &mut Vec<Class>,
    ) {
        let runs = || class.starts.chunk_by(|&a, &b| b - a == period);
        let units_left = runs().flat_map(|run| (0..run.len() as Key).rev()).collect();
        for (units, starts) in self.split(&class.starts, units_left) {
            let known = length + units as usize * period;
            let is_head = |&start: &TokenIndex| {
                start.get() < period || class.starts.binary_search(&(start - period)).is_err()
            };
            let passed =
                if passes_over && !starts.iter().all(is_head) { known } else { class.passed };
            let trusted = if class.trusted > 0 || units == 0 { class.trusted } else { length };
            classes.push(Class { starts, known, trusted, passed });
        }
    }

    /// The block that stands for a run. Where a stretch of it is too short for that, the shortest
    /// block that every stretch has is given too.
    fn units(
        &self,
        starts: &[TokenIndex],
        period: usize,
        length: usize,
    ) -> impl Iterator<Item = Block> + use<> {
        let unit = self.unit(starts, period, length);
        let has_unit = |run: &[TokenIndex]| {
            let places = unit.as_ref().map_or(&[][..], |unit| &unit.starts);
            let next = places.get(places.partition_point(|&place| place < run[0]));
            next.is_some_and(|&place| place < run[run.len() - 1] + length)
        };
        let mut apart = Vec::new();
        if !starts.chunk_by(|&a, &b| b - a == period).all(has_unit) {
            apart = starts.to_vec();
            apart.dedup_by(|next, kept| *next - *kept < self.window);
        }
        unit.into_iter().chain((apart.len() > 1).then_some(Block {
            length: self.window,
            starts: apart,
            form: Form::Unit,
        }))
    }

    /// The repeating unit of a run, or as many units as make a block.
    fn unit(&self, starts: &[TokenIndex], period: usize, length: usize) -> Option<Block> {
        let Self { sequence, rules, .. } = self;
        // A run may begin with the end of whatever came before it. Its unit begins a line.
        let begins_line = |at: TokenIndex| {
            sequence.tokens_of(sequence.line_of(at)).start == at && !sequence.is_closer(at)
        };
        // Of those lines, it is the first that lies least deep, such as the head of a function.
        let depth = |at: TokenIndex| {
            let (structure, token) = sequence.in_file(at..at + 1);
            structure.depth(token.start)
        };
        let head = starts[0];
        let mut lines =
            (head..head + length - period + 1).each().filter(|&at| begins_line(at)).peekable();
        let first_line = lines.peek().copied().unwrap_or(head);
        let best = lines.take_while(|&at| at < first_line + period).min_by_key(|&at| depth(at));
        let shift = best.unwrap_or(head) - head;
        let runs = || starts.chunk_by(|&a, &b| b - a == period);
        let room = |run: &[TokenIndex]| run.len() - 1 + (length - shift) / period;
        let longest = runs().max_by_key(|run| (run.len(), std::cmp::Reverse(run[0])))?;
        let first = longest[0] + shift;
        let is_enough =
            |units: &usize| sequence.line_count(first..first + units * period) >= rules.min_lines;
        let units = (self.window.div_ceil(period)..=room(longest)).find(is_enough)?;
        let length = units * period;
        let places =
            runs().flat_map(|run| (0..room(run) / units).map(|at| run[0] + shift + at * length));
        let mut end = TokenIndex::default();
        let places = places.filter(|&at| {
            let is_copy = at >= end && sequence.agreement([first, at], 0, length) == length;
            end = if is_copy { at + length } else { end };
            is_copy
        });
        let starts: Vec<_> = places.collect();
        (starts.len() > 1).then_some(Block { length, starts, form: Form::Unit })
    }
}
