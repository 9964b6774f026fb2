//! Writes one segment with the texts of several, less those that are unused.

use super::database::Transaction;
use super::definitions::{self, DefinitionsBuilder};
use super::dictionary::{Dictionary, DictionaryBuilder};
use super::holding::{Holding, Role, Slot};
use super::location::Location;
use super::postings::{self, PostingsBuilder};
use super::run::Run;
use super::segment::Head;
use super::stream::{Stream, StreamWriter};
use super::union::{Gather, unite};
use super::writing::Plan;
use crate::Result;
use crate::cancel::Cancel;
use crate::error::join;

/// In place of the new number of what is dropped.
const DROPPED: u32 = u32::MAX;

fn kept(input: &Holding) -> impl Iterator<Item = (usize, &Slot)> {
    input.slots().filter(|(_, slot)| slot.role != Role::Unused)
}

pub(super) fn merge(
    inputs: &[&Holding],
    (location, settings): (&Location, u64),
    cancel: &Cancel,
) -> Result<Holding> {
    let plan = Plan {
        location,
        settings,
        is_provisional: false,
        slots: inputs.iter().flat_map(|input| kept(input)).map(|(_, slot)| slot.clone()).collect(),
    };
    plan.write(|transaction| {
        let merger = Merger { inputs, transaction, cancel };
        // With a thread each, the parts advance together and fill each other's waits for the disk.
        let (ends, grams, (marks, definitions), dictionary) = std::thread::scope(|scope| {
            let ends = scope.spawn(|| merger.copy_all());
            let grams = scope.spawn(|| merger.postings(Stream::GramPostings));
            let marks =
                scope.spawn(|| (merger.postings(Stream::MarkPostings), merger.definitions()));
            let dictionary = merger.dictionary();
            (join(ends), join(grams), join(marks), dictionary)
        });
        let mut pages = Vec::new();
        for input in inputs {
            kept(input).for_each(|(at, _)| {
                pages.extend(&input.segment.head.pages[input.numbering.pages_of(at)])
            });
        }
        pages.shrink_to_fit();
        Ok(Head {
            pages,
            ends: ends?,
            grams: grams?,
            marks: marks?,
            dictionary: dictionary?,
            definitions: definitions?,
            ..Head::default()
        })
    })
}

struct Merger<'a, 't> {
    inputs: &'a [&'a Holding],
    transaction: &'a Transaction<'t>,
    cancel: &'a Cancel,
}

impl Merger<'_, '_> {
    fn copy_all(&self) -> Result<[Vec<u64>; 3]> {
        let [arrays, tries, marks] = Stream::PER_TEXT;
        Ok([self.copy(arrays)?, self.copy(tries)?, self.copy(marks)?])
    }

    /// Returns where each text's part ends.
    fn copy(&self, stream: Stream) -> Result<Vec<u64>> {
        let (mut output, mut ends) =
            (StreamWriter::new(self.transaction, stream as u64), Vec::new());
        for input in self.inputs {
            let mut reader = input.segment.stream(stream);
            for (at, _) in kept(input) {
                self.cancel.check()?;
                reader.visit(input.segment.part(stream, at), |bytes| output.write(bytes))?;
                ends.push(output.length());
            }
        }
        ends.shrink_to_fit();
        output.finish().map(|()| ends)
    }

    fn postings(&self, stream: Stream) -> Result<Run> {
        let by_page = matches!(stream, Stream::GramPostings);
        let (numbers, universe) = self.renumber(by_page);
        let cursors = self.inputs.iter().map(|input| {
            let head = &input.segment.head;
            let run = if by_page { &head.grams } else { &head.marks };
            run.cursor(&input.segment.reader, 0..run.block_count())
        });
        let stream = StreamWriter::new(self.transaction, stream as u64);
        let mut lists =
            Renumbered { merger: self, numbers, output: PostingsBuilder::new(universe), stream };
        unite(cursors.collect(), &mut lists)?;
        lists.output.run.finish(lists.stream)
    }

    fn definitions(&self) -> Result<Run> {
        let cursors = self.inputs.iter().map(|input| {
            let run = &input.segment.head.definitions;
            run.cursor(&input.segment.reader, 0..run.block_count())
        });
        let (numbers, stream) = (
            self.renumber(false).0,
            StreamWriter::new(self.transaction, Stream::Definitions as u64),
        );
        let mut names =
            Renumbered { merger: self, numbers, output: DefinitionsBuilder::default(), stream };
        unite(cursors.collect(), &mut names)?;
        names.output.run.finish(names.stream)
    }

    /// For each input, the new number of each of its pages or texts; and how many are left in all.
    fn renumber(&self, by_page: bool) -> (Vec<Vec<u32>>, usize) {
        let mut next = 0..;
        let mut numbers = vec![Vec::new(); self.inputs.len()];
        for (input, numbers) in self.inputs.iter().zip(&mut numbers) {
            for (at, slot) in input.slots() {
                let count = if by_page { input.numbering.pages_of(at).len() } else { 1 };
                match slot.role {
                    Role::Unused => numbers.extend(std::iter::repeat_n(DROPPED, count)),
                    _ => numbers.extend(next.by_ref().take(count)),
                }
            }
        }
        (numbers, next.start as usize)
    }

    fn dictionary(&self) -> Result<Dictionary> {
        let mut dropped = Vec::new();
        for input in self.inputs {
            let unused = input.spare().filter(|(_, slot)| slot.role == Role::Unused);
            dropped.extend(input.segment.count(unused.map(|(at, _)| (at, -1)))?);
        }
        let whole = self
            .inputs
            .iter()
            .map(|input| input.segment.head.dictionary.cursor(&input.segment.reader));
        let terms = whole.chain(dropped.iter().map(DictionaryBuilder::cursor)).collect();
        let stream = StreamWriter::new(self.transaction, Stream::Dictionary as u64);
        DictionaryBuilder::new(true).sum(terms, stream, self.cancel)
    }
}

/// Joins the inputs' lists for each key.
struct Renumbered<'a, 't, Builder> {
    merger: &'a Merger<'a, 't>,
    numbers: Vec<Vec<u32>>,
    output: Builder,
    stream: StreamWriter<'a, 't>,
}

impl Gather for Renumbered<'_, '_, PostingsBuilder> {
    #[inline]
    fn add(&mut self, input: usize, list: &[u8]) -> Result<()> {
        let (numbers, members) = (&self.numbers[input][..], &mut self.output.members);
        let keep = |old: usize| members.extend(Some(numbers[old]).filter(|&new| new != DROPPED));
        postings::for_each(list, numbers.len(), keep)
            .ok_or_else(|| self.merger.inputs[input].segment.reader.malformed("an entry"))
    }

    #[inline]
    fn end(&mut self, key: &[u8]) -> Result<()> {
        self.output.end_list(key);
        self.merger.cancel.check()?;
        self.output.run.spill(&mut self.stream)
    }
}

impl Gather for Renumbered<'_, '_, DefinitionsBuilder> {
    fn add(&mut self, input: usize, value: &[u8]) -> Result<()> {
        let keep = |old: usize, entry: &[u8]| {
            let new = *self.numbers[input].get(old)?;
            if new != DROPPED {
                self.output.add(new as usize, entry);
            }
            Some(())
        };
        definitions::for_each(value, keep)
            .ok_or_else(|| self.merger.inputs[input].segment.reader.malformed("an entry"))
    }

    fn end(&mut self, key: &[u8]) -> Result<()> {
        self.output.end_name(key);
        self.merger.cancel.check()?;
        self.output.run.spill(&mut self.stream)
    }
}
