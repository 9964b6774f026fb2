//! Writes one segment from many batches. Each text's own structures go straight to their place, and only the runs
//! across the texts wait to be merged.

use std::sync::Arc;

use super::batch::{Batch, Structures};
use super::dictionary::DictionaryBuilder;
use super::holding::{Holding, Role, Slot};
use super::location::Location;
use super::run::{Cursor, RunBuilder};
use super::run_merger::{RunMerger, Source};
use super::segment::Head;
use super::spill::{self, Frame, Spill};
use super::stream::{Stream, StreamWriter};
use super::writing::write_segment;
use super::{Record, compression};
use crate::cancel::Cancel;
use crate::{Error, Result};

/// Some files, ready to be committed.
pub(crate) struct Built {
    /// Of all the files, text or not.
    pub records: Vec<Arc<Record>>,
    /// There is none without a text.
    pub segment: Option<Holding>,
}

/// The runs of one batch.
struct Part<'a> {
    /// How many pages each text has.
    pages: Vec<usize>,
    runs: Runs<'a>,
}

/// In the order of [`Stream::RUNS`].
enum Runs<'a> {
    InMemory(&'a [RunBuilder; 4]),
    Spilled(&'a Spill, Vec<Vec<Frame>>),
}

pub(super) fn build(
    batches: impl Iterator<Item = Result<Batch>>,
    (location, settings): (&Location, u64),
    cancel: &Cancel,
) -> Result<Built> {
    let mut records = Vec::new();
    let mut with_text = batches.filter_map(|batch| match batch {
        Ok(mut batch) => {
            records.append(&mut batch.records);
            (!batch.texts.is_empty()).then_some(Ok(batch))
        }
        failure => Some(failure),
    });
    let Some(first) = with_text.next().transpose()? else {
        return Ok(Built { records, segment: None });
    };
    let segment = write_segment(location, settings, |transaction| {
        let mut texts = TextWriter {
            streams: Stream::PER_TEXT.map(|stream| StreamWriter::new(transaction, stream as u64)),
            head: Head::default(),
            slots: Vec::new(),
        };
        let (mut spill, mut earlier) = (None, Vec::new());
        let mut last = texts.add(first)?;
        for batch in with_text {
            let (pages, runs) = std::mem::replace(&mut last, texts.add(batch?)?);
            let spill = match &mut spill {
                Some(spill) => spill,
                none => none.insert(Spill::new(location)?),
            };
            let frames =
                Stream::RUNS.into_iter().zip(&runs).map(|(own, run)| spill.write(own, run));
            earlier.push((pages, frames.collect::<Result<_>>()?));
        }
        texts.streams.into_iter().try_for_each(StreamWriter::finish)?;

        let spilled = earlier.into_iter().zip(spill.iter().cycle());
        let spilled = spilled
            .map(|((pages, frames), spill)| Part { pages, runs: Runs::Spilled(spill, frames) });
        let inputs =
            Vec::from_iter(spilled.chain([Part { pages: last.0, runs: Runs::InMemory(&last.1) }]));
        let runs = RunMerger { inputs: &inputs, transaction, cancel }.write()?;
        Ok((Head { pages: texts.head.pages, ends: texts.head.ends, ..runs }, texts.slots))
    })?;
    Ok(Built { records, segment: Some(segment) })
}

struct TextWriter<'a, 't> {
    /// Those of [`Stream::PER_TEXT`].
    streams: [StreamWriter<'a, 't>; 3],
    head: Head,
    slots: Vec<Slot>,
}

impl TextWriter<'_, '_> {
    /// Returns how many pages each text has, and the runs.
    fn add(&mut self, batch: Batch) -> Result<(Vec<usize>, [RunBuilder; 4])> {
        let mut counts = Vec::new();
        for (record, Structures { pages, trie, marks, .. }) in batch.texts {
            let parts = [pages.arrays.into(), compression::compress(&trie), marks.encode().into()];
            for ((stream, ends), part) in
                self.streams.iter_mut().zip(&mut self.head.ends).zip(parts)
            {
                stream.write(&part)?;
                ends.push(stream.length());
            }
            counts.push(pages.pages.len());
            self.head.pages.extend(pages.pages);
            self.slots.push(Slot { record, role: Role::Current });
        }
        Ok((counts, batch.runs))
    }
}

impl Source for Part<'_> {
    fn texts(&self) -> impl Iterator<Item = (usize, bool)> {
        self.pages.iter().map(|&pages| (pages, true))
    }

    fn cursor(&self, run: Stream) -> Cursor<'_> {
        let at = Stream::RUNS.iter().position(|&own| own == run).expect("the stream is a run");
        match &self.runs {
            Runs::InMemory(runs) => runs[at].cursor(),
            Runs::Spilled(spill, frames) => spill.cursor(&frames[at]),
        }
    }

    fn corrections(&self) -> Result<Vec<DictionaryBuilder>> {
        Ok(Vec::new())
    }

    fn malformed(&self) -> Error {
        spill::damaged()
    }
}
