//! Gets one file's text, by its pages or whole, and runs ripgrep's searcher over it.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use grep_matcher::{LineTerminator, Matcher};
use grep_searcher::{BinaryDetection, Encoding, Searcher, SearcherBuilder, Sink};

use super::engine::Engine;
use super::haystack::Haystack;
use super::options::{BinaryMode, Decoding, LineEnd, Search};
use super::pages::{Opener, PageReader};
use super::programs::Outcome;
use super::walk::{Found, Target};
use super::{Prepared, Route};
use crate::Result;
use crate::cancel::Cancel;
use crate::error::invalid;
use crate::index::LiveIndex;
use crate::note::Note;
use crate::paths::as_path;
use crate::settings::LARGEST_FILE;
use crate::store::Record;
use crate::system::fs::{Facts, Kind, append_from, facts_of, open_regular};
use crate::text::decode::{self, Binary, FIRST_READ, Form};

/// How a file was searched, and what that showed of its encoding.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub by_suffix_array: u64,
    pub by_scan: u64,
    pub from_disk: u64,
    /// The files that are not UTF-8, when the pattern is not ASCII.
    pub legacy: u64,
    /// The files that would match if they were read as UTF-16.
    pub wide: u64,
    /// The files whose decompressor could not be started.
    pub still_compressed: u64,
}

impl Effort {
    /// Says which files may hold matches that were not found.
    pub fn notes(self) -> impl Iterator<Item = Note> {
        let notes = [
            (self.legacy, Note::LegacyFilesSearched(self.legacy)),
            (self.wide, Note::WideFilesSearched(self.wide)),
            (self.still_compressed, Note::CompressedFilesSearched(self.still_compressed)),
        ];
        notes.into_iter().filter(|(files, _)| *files > 0).map(|(_, note)| note)
    }
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, other: Self) {
        self.by_suffix_array += other.by_suffix_array;
        self.by_scan += other.by_scan;
        self.from_disk += other.from_disk;
        self.legacy += other.legacy;
        self.wide += other.wide;
        self.still_compressed += other.still_compressed;
    }
}

/// One thread's means of searching.
pub(crate) struct Scanner<'a> {
    prepared: &'a Prepared<'a>,
    /// A clone has scratch space of its own.
    matcher: Engine,
    /// For text that is decoded already and holds no NUL.
    plain: Searcher,
    /// For bytes from the disk. Its buffers are large, so it is made on first use.
    raw: Option<Searcher>,
    haystack: Haystack,
    opener: Opener,
    pub effort: Effort,
}

pub(super) fn searcher(search: &Search) -> Result<SearcherBuilder> {
    let (reading, mut builder) = (&search.reading, SearcherBuilder::new());
    builder
        .line_terminator(match search.pattern.line_end {
            LineEnd::Newline => LineTerminator::byte(b'\n'),
            LineEnd::Crlf => LineTerminator::crlf(),
            LineEnd::Nul => LineTerminator::byte(0),
        })
        .multi_line(search.pattern.multiline)
        .line_number(search.format.line_number)
        .invert_match(reading.invert_match)
        .before_context(reading.before_context)
        .after_context(reading.after_context)
        .passthru(reading.passthru)
        .max_matches(reading.max_count)
        .stop_on_nonmatch(reading.stop_on_nonmatch);
    match &reading.encoding {
        Decoding::Auto => &mut builder,
        Decoding::None => builder.bom_sniffing(false),
        Decoding::Label(label) => builder.encoding(Some(Encoding::new(label).map_err(invalid)?)),
    };
    Ok(builder)
}

impl<'a> Scanner<'a> {
    pub(super) fn new(prepared: &'a Prepared<'a>) -> Self {
        Self {
            prepared,
            matcher: prepared.compiled.matcher.clone(),
            plain: prepared.searcher.clone().bom_sniffing(false).encoding(None).build(),
            raw: None,
            haystack: Haystack::default(),
            opener: Opener::default(),
            effort: Effort::default(),
        }
    }

    pub fn search_text(
        &mut self,
        text: &[u8],
        sink: impl Sink<Error = io::Error>,
    ) -> io::Result<()> {
        self.plain.search_slice(&self.matcher, text, sink)
    }

    /// [Fetches](Record::fetch) what the index knows of the files of a task.
    pub fn fetch(&self, task: &[Found]) {
        let targets = task.iter().filter_map(|found| match found {
            Found::File(target) => target.record.zip(target.pages.first()),
            Found::Error(_) | Found::BadRule(_) => None,
        });
        Record::fetch(targets.clone().map(|(record, _)| record));
        let Some(snapshot) = self.prepared.index.and_then(LiveIndex::snapshot) else { return };
        let pages = targets
            .filter_map(|(record, &page)| snapshot.text(record).ok()?.pages.get(page as usize));
        std::hint::black_box(pages.fold(0, |sum, page| sum ^ page.length));
    }

    /// Returns whether the file was there to be searched.
    pub fn search(
        &mut self,
        target: &Target,
        sink: impl Sink<Error = io::Error>,
    ) -> io::Result<bool> {
        if self.load(target) {
            return self.search_loaded(sink).map(|()| true);
        }
        match self.search_disk(target, sink) {
            Err(error) if error.kind() == ErrorKind::NotFound && !target.is_named => Ok(false),
            other => other.map(|()| true),
        }
    }

    pub(super) fn search_loaded(&mut self, sink: impl Sink<Error = io::Error>) -> io::Result<()> {
        self.plain.search_slice(&self.matcher, &self.haystack.text, sink)
    }

    /// Gets the part of a file's text that may match, if the store can say which that is.
    pub(super) fn load(&mut self, target: &Target) -> bool {
        self.haystack.text.clear();
        let is_loaded = match self.prepared.route(target) {
            Route::Disk => false,
            Route::Store => self.load_pages(target),
            Route::Nowhere => true,
        };
        self.effort.legacy += u64::from(is_loaded && self.prepared.may_miss(target));
        is_loaded
    }

    /// Fails if the file has changed since the query began. The snapshot is let go before anything is
    /// printed, so a stalled reader pins none.
    fn load_pages(&mut self, target: &Target) -> bool {
        let mut fill = || {
            let index = self.prepared.index?;
            let snapshot = index.snapshot()?;
            let reader =
                PageReader::open(&mut self.opener, index.root(), target.record?, &snapshot)?;
            self.haystack.fill(&reader, &target.pages, &self.prepared.trimming)
        };
        match fill() {
            Some(true) => self.effort.by_suffix_array += 1,
            Some(false) => self.effort.by_scan += 1,
            None => return false,
        }
        true
    }

    fn search_disk(
        &mut self,
        target: &Target,
        mut sink: impl Sink<Error = io::Error>,
    ) -> io::Result<()> {
        let Prepared { search, cancel, .. } = self.prepared;
        self.effort.from_disk += 1;
        let raw = self.raw.get_or_insert_with(|| self.prepared.searcher.build());
        raw.set_binary_detection(match search.reading.binary {
            _ if search.pattern.line_end == LineEnd::Nul => BinaryDetection::none(),
            BinaryMode::Text => BinaryDetection::none(),
            BinaryMode::Skip if !target.is_named => BinaryDetection::quit(0),
            BinaryMode::Skip | BinaryMode::Report => BinaryDetection::convert(0),
        });
        if target.is_stdin() {
            return raw.search_reader(&self.matcher, io::stdin().lock(), sink);
        }
        let path = as_path(&search.files.working_directory).join(as_path(&target.path));
        let read = |output: &mut dyn Read| {
            raw.search_reader(&self.matcher, Watched::new(output, cancel), &mut sink)
        };
        match self.prepared.programs.run((as_path(&target.path), &path), read)? {
            Outcome::Searched => return Ok(()),
            Outcome::NoDecompressor => self.effort.still_compressed += 1,
            Outcome::NoProgram => {}
        }
        let (file, facts) = open(&path, target.is_named)?;
        if !target.is_named && search.files.output_file == Some(facts.identity) {
            return Err(ErrorKind::NotFound.into());
        }

        let is_auto = search.reading.encoding == Decoding::Auto;
        let configured = self.prepared.settings.encoding().filter(|_| is_auto);
        let checks_form = is_auto && (configured.is_some() || self.prepared.compiled.is_non_ascii);
        let fits = facts.kind == Kind::File && facts.size <= LARGEST_FILE;
        if !fits || !(self.prepared.is_mapped || (checks_form && !starts_as_binary(&file))) {
            let mut reader = Watched::new(&file, cancel);
            raw.search_reader(&self.matcher, &mut reader, sink)?;
            if is_auto && fits && reader.is_wide {
                self.check_wide(&decode::read_regular(&path)?);
            }
            return Ok(());
        }
        let mut bytes = Vec::with_capacity(facts.size as usize + 1);
        (&file).read_to_end(&mut bytes)?;
        if configured.is_some_and(|encoding| decode::applies(encoding, &bytes))
            && let Ok((text, _)) = decode::decode(bytes.clone(), configured)
        {
            return self.search_text(&text, sink);
        }
        match self.prepared.is_mapped {
            true => raw.search_slice(&self.matcher, &bytes, sink)?,
            false => raw.search_reader(&self.matcher, &bytes[..], sink)?,
        }
        if is_auto && encoding_rs::Encoding::for_bom(&bytes).is_none() {
            match decode::classify(&bytes) {
                Ok(Form::Legacy) => {
                    self.effort.legacy += u64::from(self.prepared.compiled.is_non_ascii)
                }
                Err(Binary::Wide) => self.check_wide(&bytes),
                _ => {}
            }
        }
        Ok(())
    }

    fn check_wide(&mut self, bytes: &[u8]) {
        let Some(encoding) = decode::unmarked_utf16(bytes) else { return };
        let text = encoding.decode_without_bom_handling(bytes).0;
        self.effort.wide += u64::from(self.matcher.is_match(text.as_bytes()).is_ok_and(|is| is));
    }
}

/// A file that was named may be a pipe or a device. One that was found must not have become one.
fn open(path: &Path, is_named: bool) -> io::Result<(File, Facts)> {
    if !is_named {
        return open_regular(path);
    }
    let file = File::open(path)?;
    facts_of(&file).map(|facts| (file, facts))
}

fn starts_as_binary(file: &File) -> bool {
    let mut head = Vec::new();
    append_from(file, 0, FIRST_READ / 16, &mut head).is_ok()
        && decode::classify(&head) == Err(Binary::Early)
}

/// A reader that stops when the query is cancelled, and notices UTF-16 without a byte-order mark.
struct Watched<'a, R> {
    inner: R,
    cancel: &'a Cancel,
    head: Vec<u8>,
    is_wide: bool,
}

impl<'a, R> Watched<'a, R> {
    fn new(inner: R, cancel: &'a Cancel) -> Self {
        Self { inner, cancel, head: Vec::new(), is_wide: false }
    }
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.cancel.check().map_err(io::Error::other)?;
        let count = self.inner.read(buffer)?;
        let wanted = decode::WIDE_SAMPLE - self.head.len();
        if wanted > 0 {
            self.head.extend_from_slice(&buffer[..count.min(wanted)]);
            let may_be =
                self.head.contains(&0) && encoding_rs::Encoding::for_bom(&self.head).is_none();
            self.is_wide = may_be && decode::unmarked_utf16(&self.head).is_some();
        }
        Ok(count)
    }
}
