//! Writes one segment with the texts of several, less those that are unused.

use super::database::Transaction;
use super::dictionary::DictionaryBuilder;
use super::holding::{Holding, Role, Slot};
use super::location::Location;
use super::run::Cursor;
use super::run_merger::{RunMerger, Source};
use super::segment::Head;
use super::stream::{Stream, StreamWriter};
use super::writing::write_segment;
use crate::cancel::Cancel;
use crate::error::join;
use crate::{Error, Result};

fn kept(input: &Holding) -> impl Iterator<Item = (usize, &Slot)> {
    input.slots().filter(|(_, slot)| slot.role != Role::Unused)
}

pub(super) fn merge(
    inputs: &[&Holding],
    (location, settings): (&Location, u64),
    cancel: &Cancel,
) -> Result<Holding> {
    write_segment(location, settings, |transaction| {
        let (ends, runs) = std::thread::scope(|scope| {
            let copy = |stream| copy(inputs, stream, transaction, cancel);
            let ends = scope.spawn(move || Stream::PER_TEXT.map(copy));
            let runs = RunMerger { inputs, transaction, cancel }.write();
            (join(ends), runs)
        });
        let (mut pages, mut slots) = (Vec::new(), Vec::new());
        for input in inputs {
            for (at, slot) in kept(input) {
                pages.extend(&input.segment.head.pages[input.numbering.pages_of(at)]);
                slots.push(slot.clone());
            }
        }
        let [arrays, tries, marks] = ends;
        Ok((Head { pages, ends: [arrays?, tries?, marks?], ..runs? }, slots))
    })
}

/// Returns where each text's part ends.
fn copy(
    inputs: &[&Holding],
    stream: Stream,
    transaction: &Transaction,
    cancel: &Cancel,
) -> Result<Vec<u64>> {
    let (mut output, mut ends) = (StreamWriter::new(transaction, stream as u64), Vec::new());
    for input in inputs {
        let mut reader = input.segment.stream(stream);
        for (at, _) in kept(input) {
            cancel.check()?;
            reader.visit(input.segment.part(stream, at), |bytes| output.write(bytes))?;
            ends.push(output.length());
        }
    }
    output.finish().map(|()| ends)
}

impl Source for &Holding {
    fn texts(&self) -> impl Iterator<Item = (usize, bool)> {
        self.slots()
            .map(|(at, slot)| (self.numbering.pages_of(at).len(), slot.role != Role::Unused))
    }

    fn cursor(&self, run: Stream) -> Cursor<'_> {
        let (head, reader) = (&self.segment.head, &self.segment.reader);
        let run = match run {
            Stream::GramPostings => &head.grams,
            Stream::MarkPostings => &head.marks,
            Stream::Definitions => &head.definitions,
            _ => return head.dictionary.cursor(reader),
        };
        run.cursor(reader, 0..run.block_count())
    }

    fn corrections(&self) -> Result<Vec<DictionaryBuilder>> {
        let unused = self.spare().filter(|(_, slot)| slot.role == Role::Unused);
        self.segment.count(unused.map(|(at, _)| (at, -1)))
    }

    fn malformed(&self) -> Error {
        self.segment.reader.malformed("an entry")
    }
}
