//! Dictionaries: runs from identifiers to their counts, whose weights are the counts.
//!
//! A segment's is written once, so each of its blocks is a minimal acyclic automaton, which a search
//! for near misses can walk. One that is soon to be written again keeps plain blocks, which take a
//! tenth of the time to build.

use std::cmp::Ordering;
use std::ops::{AddAssign, Range};

use fst::raw::{Builder, Fst, Node};
use fst::{Automaton, Streamer};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::database::Reader;
use super::run::{Cursor, Run, RunBuilder, read_entry, write_entry};
use super::stream::StreamWriter;
use super::union::{Gather, unite};
use crate::cancel::Cancel;
use crate::strings::suffix_array::leading_word;
use crate::strings::{Trie, common_prefix, varint};
use crate::{Error, Result};

/// The plain entries that go into one automaton.
const AUTOMATON_BYTES: usize = 16 << 10;

const MOST_FILE_BITS: u32 = 26;

/// How often an identifier occurs, and in how many files; or a change to that.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(crate) struct Tally {
    pub count: i64,
    pub files: i64,
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.count += other.count;
        self.files += other.files;
    }
}

impl Tally {
    /// What a file with `count` occurrences adds (`sign` 1) or takes back (`sign` -1).
    pub fn of_file(count: u32, sign: i64) -> Self {
        Self { count: sign * i64::from(count), files: sign }
    }

    pub fn decode(mut value: &[u8]) -> Option<Self> {
        let count = varint::read_signed(&mut value)?;
        Some(Self { count, files: varint::read_signed(&mut value)? })
    }

    fn encode(self, out: &mut Vec<u8>) {
        out.clear();
        varint::write_signed(out, self.count);
        varint::write_signed(out, self.files);
    }

    /// As an automaton's output: the count, then the files in as many bits, and all inverted. The outputs
    /// on the way to a node add up to the least of those below it, which thus bounds their counts.
    fn to_output(self) -> u64 {
        let width = (i64::BITS - self.count.leading_zeros()).min(MOST_FILE_BITS);
        !((self.count as u64) << width | self.files as u64)
    }

    fn from_output(output: u64) -> Self {
        let width = ((u64::BITS - output.leading_ones()) / 2).min(MOST_FILE_BITS);
        Self { count: (!output >> width) as i64, files: (!output % (1 << width)) as i64 }
    }
}

#[derive(Debug, Default, Deserialize, Serialize)]
pub(crate) struct Dictionary {
    pub run: Run,
    pub(super) is_automaton: bool,
}

impl Dictionary {
    /// Visits the identifiers that `wanted` accepts, from `start` up to but not including `end`. It may
    /// pass over those that it counts fewer than `least` times.
    pub fn search(
        &self,
        reader: &Reader,
        (start, end): (&[u8], &[u8]),
        (wanted, least): (&impl Automaton, i64),
        mut visit: impl FnMut(&[u8], Tally),
    ) -> Result<()> {
        if !self.is_automaton {
            return self.run.scan(reader, (start, end), |name, value| {
                Tally::decode(value)
                    .map(|tally| accepts(wanted, name).then(|| visit(name, tally)))
                    .map(drop)
            });
        }
        let (mut next_block, mut block) =
            (self.run.block_reader(reader, self.run.blocks(start, end)), Vec::new());
        while next_block(&mut block)? {
            let automaton = automaton(reader, &block)?;
            let most = Tally { count: least.max(1), files: 0 }.to_output();
            let mut walk =
                Walk { automaton: &automaton, wanted, most, name: Vec::new(), visit: &mut visit };
            walk.below(automaton.root(), 0, &wanted.start(), (start, Some(end)));
            block.clear();
        }
        Ok(())
    }

    pub(super) fn cursor<'a>(&'a self, reader: &'a Reader) -> Cursor<'a> {
        let mut next_block = self.run.block_reader(reader, 0..self.run.block_count());
        if !self.is_automaton {
            return Cursor::new(next_block);
        }
        Cursor::new(move |out| {
            let (mut block, mut last, mut value) = (Vec::new(), Vec::new(), Vec::new());
            if !next_block(&mut block)? {
                return Ok(false);
            }
            let automaton = automaton(reader, &block)?;
            let mut entries = automaton.stream();
            while let Some((name, output)) = entries.next() {
                Tally::from_output(output.value()).encode(&mut value);
                write_entry(out, common_prefix(&last, name), name, &value);
                name.clone_into(&mut last);
            }
            Ok(true)
        })
    }
}

/// Goes through a block's automaton beside the one that says what is wanted.
struct Walk<'a, A, V> {
    automaton: &'a Fst<&'a [u8]>,
    wanted: &'a A,
    /// No greater output is of interest.
    most: u64,
    name: Vec<u8>,
    visit: V,
}

impl<A: Automaton, V: FnMut(&[u8], Tally)> Walk<'_, A, V> {
    /// The bounds are what is left of them after the name so far. `None` is one that it has passed.
    fn below(
        &mut self,
        node: Node,
        output: u64,
        state: &A::State,
        (start, end): (&[u8], Option<&[u8]>),
    ) {
        if end.is_some_and(<[u8]>::is_empty) {
            return;
        } else if node.is_final() && start.is_empty() && self.wanted.is_match(state) {
            (self.visit)(&self.name, Tally::from_output(output + node.final_output().value()));
        }
        for edge in node.transitions() {
            let (byte, output) = (edge.inp, output + edge.out.value());
            if end.is_some_and(|end| byte > end[0]) {
                break;
            } else if output > self.most || start.first().is_some_and(|&first| byte < first) {
                continue;
            }
            let next = self.wanted.accept(state, byte);
            if self.wanted.can_match(&next) {
                let after = |bound: &'_ [u8]| bound.first() == Some(&byte);
                let start = if after(start) { &start[1..] } else { &[] };
                let end = end.filter(|end| after(end)).map(|end| &end[1..]);
                self.name.push(byte);
                self.below(self.automaton.node(edge.addr), output, &next, (start, end));
                self.name.pop();
            }
        }
    }
}

pub(crate) fn accepts<A: Automaton>(automaton: &A, name: &[u8]) -> bool {
    let mut state = automaton.start();
    for &byte in name {
        if !automaton.can_match(&state) || automaton.will_always_match(&state) {
            break;
        }
        state = automaton.accept(&state, byte);
    }
    automaton.is_match(&state)
}

fn automaton<'b>(reader: &Reader, block: &'b [u8]) -> Result<Fst<&'b [u8]>> {
    Fst::new(block).map_err(|_| reader.malformed("an automaton"))
}

fn to_automaton(block: &[u8]) -> Vec<u8> {
    let (mut builder, mut name, mut at) = (Builder::memory(), Vec::new(), 0);
    while let Some(value) = read_entry(block, at, &mut name) {
        at = value.end;
        let tally = Tally::decode(&block[value]).expect("it was just encoded");
        builder.insert(&name, tally.to_output()).expect("the names ascend");
    }
    builder.into_inner().expect("it is in memory")
}

/// One file's use of an identifier.
struct Mention {
    /// The name's first 16 bytes, which settle most comparisons without a look at the rest.
    head: [u64; 2],
    /// Its place among the names of a batch.
    name: Range<u32>,
    /// Negative if the file is taken back.
    count: i64,
}

impl Mention {
    fn name<'n>(&self, names: &'n [u8]) -> &'n [u8] {
        &names[self.name.start as usize..self.name.end as usize]
    }

    #[inline]
    fn compare(&self, other: &Self, names: &[u8]) -> Ordering {
        let lengths = [self.name.len(), other.name.len()];
        self.head.cmp(&other.head).then_with(|| match lengths[0].min(lengths[1]) {
            ..=16 => lengths[0].cmp(&lengths[1]),
            _ => self.name(names).cmp(other.name(names)),
        })
    }
}

/// Takes identifiers in order.
pub(super) struct DictionaryBuilder {
    pub run: RunBuilder,
    is_automaton: bool,
    value: Vec<u8>,
}

impl DictionaryBuilder {
    /// An automaton can hold no negative counts.
    pub fn new(is_automaton: bool) -> Self {
        let run = match is_automaton {
            true => RunBuilder::recoding(AUTOMATON_BYTES, to_automaton),
            false => RunBuilder::default(),
        };
        Self { run, is_automaton, value: Vec::new() }
    }

    /// Adds (`sign` 1) or takes back (`sign` -1) the identifiers of each trie.
    pub fn of_tries(tries: &[(&[u8], i64)]) -> Result<Self> {
        let (mut names, mut entries) = (Vec::new(), Vec::new());
        for &(trie, sign) in tries {
            let push = |name: &[u8], count| {
                entries.push(Mention {
                    head: [name, name.get(8..).unwrap_or_default()].map(leading_word),
                    name: names.len() as u32..(names.len() + name.len()) as u32,
                    count: sign * i64::from(count),
                });
                names.extend_from_slice(name);
            };
            Trie::walk_encoded(trie, push)
                .ok_or_else(|| Error::Damaged("a trie is malformed".into()))?;
        }
        // Each file's names are in order already, which a merge sort turns to account.
        entries.par_sort_by(|a, b| a.compare(b, &names));
        let mut builder = Self::new(false);
        for same in entries.chunk_by(|a, b| a.compare(b, &names).is_eq()) {
            let mut sum = Tally::default();
            same.iter()
                .for_each(|own| sum += Tally { count: own.count, files: own.count.signum() });
            builder.push(same[0].name(&names), sum);
        }
        Ok(builder)
    }

    /// Adds the entry, unless it changes nothing.
    fn push(&mut self, identifier: &[u8], tally: Tally) {
        if tally != Tally::default() {
            tally.encode(&mut self.value);
            self.run.push(identifier, &self.value, tally.count.clamp(0, u32::MAX.into()) as u32);
        }
    }

    pub fn bytes(&self) -> u64 {
        self.run.bytes()
    }

    pub fn cursor(&self) -> Cursor<'_> {
        self.run.cursor()
    }

    fn finish(self, stream: StreamWriter) -> Result<Dictionary> {
        Ok(Dictionary { run: self.run.finish(stream)?, is_automaton: self.is_automaton })
    }

    /// Writes the sum of these dictionaries.
    pub fn sum(
        self,
        terms: Vec<Cursor>,
        stream: StreamWriter,
        cancel: &Cancel,
    ) -> Result<Dictionary> {
        let mut sum = Sum { output: self, stream, tally: Tally::default(), cancel };
        unite(terms, &mut sum)?;
        sum.output.finish(sum.stream)
    }
}

struct Sum<'a, 't> {
    output: DictionaryBuilder,
    stream: StreamWriter<'a, 't>,
    tally: Tally,
    cancel: &'a Cancel,
}

impl Gather for Sum<'_, '_> {
    fn add(&mut self, _: usize, value: &[u8]) -> Result<()> {
        self.tally +=
            Tally::decode(value).ok_or_else(|| Error::Damaged("a count is malformed".into()))?;
        Ok(())
    }

    fn end(&mut self, name: &[u8]) -> Result<()> {
        self.output.push(name, std::mem::take(&mut self.tally));
        self.cancel.check()?;
        self.output.run.spill(&mut self.stream)
    }
}

#[test]
fn a_tally_comes_back_from_an_automaton() {
    for (count, files) in [(1, 1), (2, 1), (2, 2), (9, 5), (1 << 34, 1 << 24)] {
        assert_eq!(Tally::from_output(Tally { count, files }.to_output()), Tally { count, files });
        assert!(
            Tally { count: count + 1, files: 0 }.to_output() < Tally { count, files }.to_output()
        );
    }
}

#[test]
fn names_are_summed_in_order_whether_they_differ_in_their_heads_or_after() {
    let names = [7, 8, 9, 15, 16, 17, 40].map(|length| "n".repeat(length));
    let mut names = Vec::from_iter(
        names.iter().flat_map(|name| ["", "_", "z"].map(|end| format!("{name}{end}"))),
    );
    let tries =
        Vec::from_iter(names.iter().map(|name| crate::text::identifiers::trie(name.as_bytes())));
    let twice = Vec::from_iter(tries.iter().chain(&tries).map(|trie| (&trie[..], 1)));
    let dictionary = DictionaryBuilder::of_tries(&twice).unwrap();
    let mut cursor = dictionary.cursor();
    names.sort();
    for name in names {
        assert!(cursor.advance().unwrap());
        assert_eq!(cursor.key(), name.as_bytes());
        assert_eq!(Tally::decode(cursor.value()), Some(Tally { count: 2, files: 2 }));
    }
    assert!(!cursor.advance().unwrap());
}
