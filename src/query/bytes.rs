//! Queries on the bytes of any file, in the index or not: repeats, and common extensions.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::{Output, Progress};
use crate::Result;
use crate::cancel::Cancel;
use crate::error::{AtPath, invalid};
use crate::paths::{as_path, is_descriptor};
use crate::strings::{KarpRabin, PrefixHashes, repeats};
use crate::system::fs::{Facts, facts_of, open_regular};
use crate::text::count_newlines;

/// The most bytes that `repeats` takes in all. It needs about 15 times as much memory.
const MOST_BYTES: u64 = 256 << 20;

/// Which repeats to list.
#[derive(Clone, Debug, Default)]
pub struct RepeatsQuery {
    /// What the paths are relative to.
    pub working_directory: Vec<u8>,
    /// The file.
    pub first: Vec<u8>,
    /// Another file, to list what the two have in common.
    pub second: Option<Vec<u8>>,
    /// The shortest repeat to list.
    pub min_length: usize,
    /// How many to list; 0 for all.
    pub limit: usize,
    /// Whether to print JSON.
    pub json: bool,
}

/// A repeated string.
pub(crate) struct Repeat<'a> {
    pub text: &'a [u8],
    pub places: Vec<Place<'a>>,
}

pub(crate) struct Place<'a> {
    pub path: &'a Path,
    pub offset: usize,
    pub line: usize,
}

/// Finds the repeats, and gives each to `visit`, longest first.
pub(crate) fn repeats(
    query: &RepeatsQuery,
    cancel: &Cancel,
    output: &mut dyn Output,
    mut visit: impl FnMut(Repeat, &mut dyn Output) -> Result<()>,
) -> Result<()> {
    let paths: Vec<_> =
        [&query.first].into_iter().chain(&query.second).map(|p| as_path(p)).collect();
    let open = |path: &&Path| open_named(&as_path(&query.working_directory).join(path)).at(path);
    let files: Vec<_> = paths.iter().map(open).collect::<Result<_>>()?;
    let refuse_over_limit = |size: u64| match size > MOST_BYTES {
        true => {
            Err(invalid(format!("the input is over the limit of {MOST_BYTES} bytes; split it")))
        }
        false => Ok(()),
    };
    refuse_over_limit(files.iter().map(|(_, facts)| facts.size).sum())?;
    let (mut texts, mut size) = (Vec::new(), 0);
    for ((file, _), path) in files.into_iter().zip(&paths) {
        size += file.take(MOST_BYTES + 1).read_to_end(texts.push_mut(Vec::new())).at(path)? as u64;
        // A pipe does not tell its size.
        refuse_over_limit(size)?;
    }
    let mut step_done = |done| {
        cancel.check()?;
        output.progress(Progress { task: "Finding repeats".into(), done, total: repeats::STEPS })
    };
    step_done(0)?;
    let limit = if query.limit == 0 { usize::MAX } else { query.limit };
    let second = texts.get(1).map(Vec::as_slice);
    let found = repeats::longest(&texts[0], second, query.min_length.max(1), limit, step_done)?;

    const STEP: usize = 4096;
    let lines_before = |text: &Vec<u8>| {
        let counts = text.chunks(STEP).map(count_newlines);
        counts
            .scan(1, |line, count| Some(std::mem::replace(line, *line + count)))
            .collect::<Vec<_>>()
    };
    let lines: Vec<_> = texts.iter().map(lines_before).collect();
    let locate =
        |at: usize| at.checked_sub(texts[0].len() + 1).map_or((0, at), |offset| (1, offset));
    for repeat in found {
        let place = |&at: &usize| {
            let (file, offset) = locate(at);
            let line = lines[file][offset / STEP]
                + count_newlines(&texts[file][offset / STEP * STEP..offset]);
            Place { path: paths[file], offset, line }
        };
        let (file, offset) = locate(repeat.offsets[0]);
        let text = &texts[file][offset..offset + repeat.length];
        visit(Repeat { text, places: repeat.offsets.iter().map(place).collect() }, output)?;
    }
    Ok(())
}

/// Opens a regular file, or whatever one of this process's descriptors leads to.
fn open_named(path: &Path) -> io::Result<(File, Facts)> {
    if !is_descriptor(path) {
        return open_regular(path);
    }
    let file = File::open(path)?;
    facts_of(&file).map(|facts| (file, facts))
}

/// How many bytes agree from these offsets of these files. Pieces of doubling size are compared by
/// their prefix hashes, so the cost follows the answer and not the size of the files.
pub fn lce(places: [(&Path, u64); 2], cancel: &Cancel) -> Result<u64> {
    let open = |(path, offset): (&Path, u64)| {
        let (mut file, facts) = open_regular(path).at(path)?;
        if offset > facts.size {
            let (path, size) = (path.display(), facts.size);
            return Err(invalid(format!(
                "{path}: offset {offset} is past the end; it has {size} bytes"
            )));
        }
        file.seek(SeekFrom::Start(offset)).map(|_| file).at(path)
    };
    let files = [open(places[0])?, open(places[1])?];
    let (hasher, mut agreed, mut length) = (KarpRabin::random(), 0, 4096);
    loop {
        cancel.check()?;
        let hash = |file: &File, path| {
            let mut piece = Vec::new();
            file.take(length)
                .read_to_end(&mut piece)
                .map(|_| PrefixHashes::new(hasher, &piece))
                .at(path)
        };
        let more =
            hash(&files[0], places[0].0)?.lce_with(0, &hash(&files[1], places[1].0)?, 0) as u64;
        agreed += more;
        if more < length {
            return Ok(agreed);
        }
        length = (2 * length).min(1 << 20);
    }
}
