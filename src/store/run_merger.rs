//! Writes a segment's postings, dictionary and definitions from those of several batches or segments.

use super::database::Transaction;
use super::definitions::{self, DefinitionsBuilder};
use super::dictionary::{Dictionary, DictionaryBuilder};
use super::postings::{self, PostingsBuilder};
use super::run::{Cursor, Run};
use super::segment::Head;
use super::stream::{Stream, StreamWriter};
use super::union::{Gather, unite};
use crate::cancel::Cancel;
use crate::error::join;
use crate::{Error, Result};

/// In place of the new number of what is dropped.
const DROPPED: u32 = u32::MAX;

/// Some texts, and the runs across them.
pub(super) trait Source: Sync {
    /// For each text, how many pages it has and whether it is kept.
    fn texts(&self) -> impl Iterator<Item = (usize, bool)>;
    /// Reads one of [`Stream::RUNS`].
    fn cursor(&self, run: Stream) -> Cursor<'_>;
    /// Dictionaries that take back the identifiers of the texts that are not kept.
    fn corrections(&self) -> Result<Vec<DictionaryBuilder>>;
    /// The error for an entry that makes no sense.
    fn malformed(&self) -> Error;
}

pub(super) struct RunMerger<'a, 't, S> {
    pub inputs: &'a [S],
    pub transaction: &'a Transaction<'t>,
    pub cancel: &'a Cancel,
}

impl<S: Source> RunMerger<'_, '_, S> {
    /// Returns a head that has only the runs.
    pub fn write(&self) -> Result<Head> {
        // With a thread each, the runs advance together and fill each other's waits for the disk.
        std::thread::scope(|scope| {
            let grams = scope.spawn(|| self.postings(Stream::GramPostings));
            let marks = scope.spawn(|| self.postings(Stream::MarkPostings));
            let definitions = scope.spawn(|| self.definitions());
            let dictionary = self.dictionary();
            let [grams, marks, definitions] = [grams, marks, definitions].map(join);
            Ok(Head {
                grams: grams?,
                marks: marks?,
                dictionary: dictionary?,
                definitions: definitions?,
                ..Head::default()
            })
        })
    }

    fn cursors(&self, run: Stream) -> Vec<Cursor<'_>> {
        self.inputs.iter().map(|input| input.cursor(run)).collect()
    }

    fn postings(&self, run: Stream) -> Result<Run> {
        let (numbers, universe) = self.renumber(run == Stream::GramPostings);
        let stream = StreamWriter::new(self.transaction, run as u64);
        let mut lists =
            Renumbered { merger: self, numbers, output: PostingsBuilder::new(universe), stream };
        unite(self.cursors(run), &mut lists)?;
        lists.output.run.finish(lists.stream)
    }

    fn definitions(&self) -> Result<Run> {
        let (numbers, output) = (self.renumber(false).0, DefinitionsBuilder::default());
        let stream = StreamWriter::new(self.transaction, Stream::Definitions as u64);
        let mut names = Renumbered { merger: self, numbers, output, stream };
        unite(self.cursors(Stream::Definitions), &mut names)?;
        names.output.run.finish(names.stream)
    }

    fn dictionary(&self) -> Result<Dictionary> {
        let corrections = self.inputs.iter().map(S::corrections).collect::<Result<Vec<_>>>()?;
        let mut terms = self.cursors(Stream::Dictionary);
        terms.extend(corrections.iter().flatten().map(DictionaryBuilder::cursor));
        let stream = StreamWriter::new(self.transaction, Stream::Dictionary as u64);
        DictionaryBuilder::new(true).sum(terms, stream, self.cancel)
    }

    /// For each input, the new number of each of its pages or texts; and how many are left in all.
    fn renumber(&self, by_page: bool) -> (Vec<Vec<u32>>, usize) {
        let mut next = 0..;
        let mut numbers = vec![Vec::new(); self.inputs.len()];
        for (input, numbers) in self.inputs.iter().zip(&mut numbers) {
            for (pages, is_kept) in input.texts() {
                let count = if by_page { pages } else { 1 };
                match is_kept {
                    true => numbers.extend(next.by_ref().take(count)),
                    false => numbers.extend(std::iter::repeat_n(DROPPED, count)),
                }
            }
        }
        (numbers, next.start as usize)
    }
}

/// Joins the inputs' lists for each key.
struct Renumbered<'a, 't, S, Builder> {
    merger: &'a RunMerger<'a, 't, S>,
    numbers: Vec<Vec<u32>>,
    output: Builder,
    stream: StreamWriter<'a, 't>,
}

impl<S: Source> Gather for Renumbered<'_, '_, S, PostingsBuilder> {
    #[inline]
    fn add(&mut self, input: usize, list: &[u8]) -> Result<()> {
        let (numbers, members) = (&self.numbers[input][..], &mut self.output.members);
        let keep = |old: usize| members.extend(Some(numbers[old]).filter(|&new| new != DROPPED));
        postings::for_each(list, numbers.len(), keep)
            .ok_or_else(|| self.merger.inputs[input].malformed())
    }

    #[inline]
    fn end(&mut self, key: &[u8]) -> Result<()> {
        self.output.end_list(key);
        self.merger.cancel.check()?;
        self.output.run.spill(&mut self.stream)
    }
}

impl<S: Source> Gather for Renumbered<'_, '_, S, DefinitionsBuilder> {
    fn add(&mut self, input: usize, value: &[u8]) -> Result<()> {
        let keep = |old: usize, entry: &[u8]| {
            let new = *self.numbers[input].get(old)?;
            if new != DROPPED {
                self.output.add(new as usize, entry);
            }
            Some(())
        };
        definitions::for_each(value, keep).ok_or_else(|| self.merger.inputs[input].malformed())
    }

    fn end(&mut self, key: &[u8]) -> Result<()> {
        self.output.end_name(key);
        self.merger.cancel.check()?;
        self.output.run.spill(&mut self.stream)
    }
}
