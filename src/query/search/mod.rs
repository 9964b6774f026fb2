//! Substring and regex search, with ripgrep's results.
//!
//! A pattern becomes a [plan], the postings turn that into [candidates], the [walk] adds the files
//! that the postings cannot speak for and applies the filters, and a [scanner] on each thread runs
//! ripgrep's searcher over what is left. Only that last step decides what matches.

mod candidates;
mod chunks;
pub(crate) mod command;
mod condition;
pub(crate) mod engine;
pub(crate) mod filter;
mod formats;
mod functions;
mod haystack;
mod hyperlinks;
pub(crate) mod joiner;
mod literal;
pub mod options;
pub(crate) mod ordered;
mod pages;
pub(crate) mod pattern;
pub(crate) mod pcre2;
mod plain;
mod plan;
mod programs;
pub(crate) mod scanner;
mod silhouette;
pub(crate) mod walk;

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashSet;
use grep_searcher::SearcherBuilder;

use crate::cancel::Cancel;
use crate::index::catalogue::Traits;
use crate::index::global::GlobalSource;
use crate::index::{LiveIndex, View};
use crate::paths::{as_bytes, as_path};
use crate::settings::Settings;
use crate::store::page::TEXT_BYTES;
use crate::store::{FileId, Snapshot};
use crate::{Error, Result};
use candidates::Candidates;
use filter::Filter;
use haystack::Trimming;
use options::{BinaryMode, Decoding, LineEnd, Mode, Search, Sort};
use ordered::Tasks;
pub(crate) use pages::stored_line;
use programs::Programs;
use scanner::Scanner;
use walk::{Found, TakePath, Target, Walk};

/// Tasks start at an eighth of this many bytes, so that a short search uses every core, and grow with
/// the work that is done, so that a long one is not spent handing them over. Near the end they shrink
/// again, so that the threads finish together.
const TASK_BYTES: usize = 1 << 20;
/// What opening a file costs, in bytes searched; and the pages that a file on disk is guessed to have.
const OPENING_BYTES: usize = 512;
const GUESSED_PAGES: usize = 3;
/// Up to this share of the pages, listing the candidates is quicker than walking the whole tree. A
/// search that is going to stop early has less to gain from a list.
const LISTED_PERCENT: usize = 60;
const LISTED_PERCENT_IF_BRIEF: usize = 10;

/// Why a search goes no further.
pub(crate) enum Halt {
    /// It has found or done all that was asked of it.
    Enough,
    Failed(Error),
}

pub(crate) type Flow<T = ()> = Result<T, Halt>;

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// How much of its files a search went through.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(crate) enum Extent {
    Whole,
    Enough,
}

impl Extent {
    pub fn of(flow: Flow) -> Result<Self> {
        match flow {
            Ok(()) => Ok(Self::Whole),
            Err(Halt::Enough) => Ok(Self::Enough),
            Err(Halt::Failed(error)) => Err(error),
        }
    }
}

/// The stored files that may hold any of these strings, going by the postings alone.
pub(crate) fn may_hold(snapshot: &Snapshot, strings: &[&str]) -> Result<HashSet<FileId>> {
    let alternatives = strings.iter().map(|&string| string.into()).collect();
    let pattern = options::Pattern { alternatives, fixed_strings: true, ..Default::default() };
    let plan = pattern::compile(&pattern, BinaryMode::Skip, &Cancel::default())?.plan;
    Ok(candidates::find(snapshot, &plan, false, 100)?
        .listed
        .iter()
        .map(|file| file.record.id)
        .collect())
}

/// The files that a search of these `paths` from `folder` would read, by a walk of the disk; and a message
/// for each that could not be reached.
pub fn files_on_disk(
    folder: &Path,
    paths: &[Vec<u8>],
    cancel: &Cancel,
) -> Result<(Vec<Vec<u8>>, Vec<String>)> {
    let mut search = Search::default();
    (search.files.working_directory, search.files.paths) =
        (as_bytes(folder).to_vec(), paths.to_vec());
    search.files.global_ignore = Some(GlobalSource::of_this_process().read(folder));
    (search.format.mode, search.files.keeps_slashes) = (Mode::Files, true);
    let (prepared, mut files, mut errors) =
        (Prepared::new(&search, None, Arc::default(), cancel)?, Vec::new(), Vec::new());
    let mut keep = |found| {
        match found {
            Found::File(target) => files.push(target.path.into_owned()),
            Found::Error(message) => errors.push(message),
            Found::BadRule(_) => {}
        }
        Ok(())
    };
    Extent::of(prepared.walk(&mut keep, None))?;
    Ok((files, errors))
}

/// A search that is ready to run.
pub(crate) struct Prepared<'a> {
    search: &'a Search,
    index: Option<&'a LiveIndex>,
    cancel: &'a Cancel,
    /// Without its snapshot.
    pub view: Option<View>,
    settings: Arc<Settings>,
    compiled: pattern::Compiled,
    pub filter: Filter,
    searcher: SearcherBuilder,
    trimming: Trimming,
    candidates: Candidates,
    /// The kinds of file for which the store cannot answer this query.
    beyond_store: Traits,
    is_mapped: bool,
    programs: Programs<'a>,
}

/// Where a file's text comes from.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Route {
    Store,
    Disk,
    /// Nowhere: it is known not to match.
    Nowhere,
}

/// Files to search, in order, and what went wrong in finding them.
pub(crate) type Task<'a> = Vec<Found<'a>>;

impl<'a> Prepared<'a> {
    /// Without an `index` the search is a plain scan under `settings`.
    pub fn new(
        search: &'a Search,
        index: Option<&'a LiveIndex>,
        settings: Arc<Settings>,
        cancel: &'a Cancel,
    ) -> Result<Self> {
        let Search { reading, format, .. } = search;
        let mut compiled = pattern::compile(&search.pattern, reading.binary, cancel)?;
        let (filter, searcher) = (Filter::new(&search.files)?, scanner::searcher(search)?);
        if reading.invert_match || reading.passthru {
            compiled.plan = plan::Plan::everything();
        }
        let null_data = search.pattern.line_end == LineEnd::Nul;
        let spans_lines = null_data
            || (search.pattern.multiline
                && searcher.build().multi_line_with_matcher(&compiled.matcher));
        let keeps_offsets = format.byte_offset || format.mode == Mode::Json;
        let mut trimming = Trimming {
            needs_whole: spans_lines
                || compiled.plan.rules_out_nothing()
                || (keeps_offsets && !compiled.plan.demands_text())
                || compiled.looks_behind
                || reading.has_context()
                || format.show_function
                || reading.stop_on_nonmatch,
            keeps_line_numbers: format.line_number || keeps_offsets,
            keeps_offsets,
            needle: compiled.plan.needle(),
            folds_to_ascii: compiled.plan.folds_to_ascii,
        };

        let mut view = match search.needs_encoding() {
            true => index.map(LiveIndex::view).transpose()?,
            false => index.map(LiveIndex::view_in_any_encoding),
        };
        let snapshot = view.as_mut().and_then(|view| view.snapshot.take());
        let is_brief = reading.max_count.is_some() || format.quiet;
        let most_percent = if is_brief { LISTED_PERCENT_IF_BRIEF } else { LISTED_PERCENT };
        let candidates = snapshot.and_then(|snapshot| match format.mode {
            Mode::Files => Some(Candidates::default()),
            _ => candidates::find(&snapshot, &compiled.plan, spans_lines, most_percent).ok(),
        });

        let pages = candidates.as_ref().map_or(0, |candidates| candidates.page_count);
        trimming.needle.take_if(|_| pages > haystack::MOST_PAGES_FOR_ARRAY);
        let reads_binary =
            reading.binary != BinaryMode::Skip || null_data || format.shows_every_file();
        let by_encoding = match &reading.encoding {
            _ if candidates.is_none() => Traits::ALL,
            Decoding::Auto => Traits::NONE,
            Decoding::None => Traits::DECODED | Traits::BINARY,
            Decoding::Label(label) => {
                let encoding = encoding_rs::Encoding::for_label(label.as_bytes());
                let changes_ascii = encoding.is_none_or(|encoding| !encoding.is_ascii_compatible());
                let others = Traits::UTF8 | Traits::LEGACY | Traits::DECODED | Traits::BINARY;
                others | Traits::ASCII.when(changes_ascii)
            }
        };
        // Where ripgrep stops then depends on how its reads of the file fall.
        let by_reads = Traits::ALL.when(reading.invert_match && reading.stop_on_nonmatch);
        Ok(Self {
            settings: view.as_ref().map_or(settings, |view| view.settings.clone()),
            beyond_store: Traits::UNINDEXED
                | Traits::BINARY.when(reads_binary)
                | by_encoding
                | by_reads,
            is_mapped: search.maps_files(),
            programs: Programs::of(search)?,
            candidates: candidates.unwrap_or_default(),
            search,
            index,
            cancel,
            view,
            compiled,
            filter,
            searcher,
            trimming,
        })
    }

    pub fn matcher(&self) -> &engine::Engine {
        &self.compiled.matcher
    }

    pub fn scanner(&'a self) -> Scanner<'a> {
        Scanner::new(self)
    }

    /// Runs `work` on each thread over the files to search, and `consume` over batches of its results, in order.
    /// About `most_bytes` of text are enough.
    pub fn run<R: Send>(
        &'a self,
        most_bytes: usize,
        work: impl Fn(Tasks<Task<'a>, R>) + Sync,
        consume: impl FnMut(Vec<R>) -> Flow,
    ) -> Result<Extent> {
        let cores = rayon::current_num_threads();
        let threads =
            self.search.threads.filter(|&threads| threads > 0).map_or(cores, |n| n.min(cores));
        let (total, is_slight) = (Cell::new(0), Cell::new(true));
        let produce = |emit: &mut dyn FnMut(Task<'a>) -> Flow| {
            let (mut task, mut bytes) = (Vec::new(), 0);
            let mut gather = |found| {
                if let Found::File(target) = &found {
                    let route = self.route(target);
                    let Some(own) = self.weigh(target, route) else { return Ok(()) };
                    is_slight.set(is_slight.get() && route != Route::Disk);
                    bytes += own;
                }
                task.push(found);
                if bytes >= self.task_bytes(total.get(), threads) {
                    total.set(total.get() + std::mem::take(&mut bytes));
                    emit(std::mem::take(&mut task))?;
                }
                if total.get() > most_bytes {
                    Err(Halt::Enough)
                } else {
                    Ok(self.cancel.check()?)
                }
            };
            let walked = self.walk(&mut gather, None);
            if total.get() <= most_bytes {
                walked?;
            }
            if task.is_empty() { Ok(()) } else { emit(task) }
        };
        let is_slight = || total.get() == 0 && is_slight.get();
        let extent = Extent::of(ordered::run(threads, (produce, is_slight), work, consume))?;
        let total = total.get();
        self.cancel.check().map(|()| if total > most_bytes { Extent::Enough } else { extent })
    }

    /// How large a task should be, once `done` bytes have been handed out.
    fn task_bytes(&self, done: usize, threads: usize) -> usize {
        let left = (self.candidates.page_count * TEXT_BYTES).checked_sub(done);
        let share = left.map_or(TASK_BYTES, |left| left / (2 * threads));
        (done / 2).min(share).clamp(TASK_BYTES / 8, TASK_BYTES)
    }

    /// About how many bytes it costs to search a file; `None` if there is nothing to do for it.
    fn weigh(&self, target: &Target, route: Route) -> Option<usize> {
        let pages = match route {
            Route::Nowhere if self.search.format.shows_every_file() => 0,
            Route::Nowhere if !self.may_miss(target) => return None,
            Route::Disk => GUESSED_PAGES,
            _ if self.trimming.needs_whole => target.record.map_or(0, |own| own.pages() as usize),
            _ => target.pages.len(),
        };
        Some(OPENING_BYTES + pages * TEXT_BYTES)
    }

    fn walk(
        &'a self,
        emit: &mut dyn FnMut(Found<'a>) -> Flow,
        take_path: Option<TakePath>,
    ) -> Flow {
        let selection = &self.search.files;
        let walk = self.walk_of(self.search.format.shows_every_file());
        if selection.sort == Sort::Path && !selection.sort_reversed {
            return walk.run(emit, take_path);
        }
        let mut targets = Vec::new();
        let mut gather = |found| {
            let Found::File(target) = found else { return emit(found) };
            let path = as_path(&selection.working_directory).join(as_path(&target.path));
            let time = match selection.sort {
                Sort::Path => None,
                Sort::Modified => path.metadata().and_then(|m| m.modified()).ok(),
                Sort::Accessed => path.metadata().and_then(|m| m.accessed()).ok(),
                Sort::Created => path.metadata().and_then(|m| m.created()).ok(),
            };
            targets.push((time, target));
            Ok(())
        };
        walk.run(&mut gather, None)?;
        targets.sort_by(|(a_time, a), (b_time, b)| {
            let order = match selection.sort {
                Sort::Path => as_path(&a.path).cmp(as_path(&b.path)),
                _ => (a_time.is_none(), a_time).cmp(&(b_time.is_none(), b_time)),
            };
            if selection.sort_reversed { order.reverse() } else { order }
        });
        targets.into_iter().try_for_each(|(_, target)| emit(Found::File(target)))
    }

    fn walk_of(&'a self, every_file: bool) -> Walk<'a> {
        let selection = &self.search.files;
        // An empty file has no page to be a candidate by, and cannot match.
        let wanted = self.beyond_store
            | Traits::ALL
                .when(every_file || !self.candidates.are_listed() || self.programs.may_run())
            | Traits::IGNORED.when(self.filter.overrides_ignores())
            | (Traits::SYMLINK | Traits::IGNORED).when(selection.follow)
            | Traits::LEGACY.when(self.compiled.is_non_ascii);
        let index = self.index.map(LiveIndex::root).zip(self.view.as_ref());
        Walk {
            selection,
            filter: &self.filter,
            index,
            candidates: &self.candidates,
            wanted,
            cancel: self.cancel,
        }
    }

    /// Whether the filters leave any file at all, whatever it holds.
    pub fn has_files(&'a self) -> Result<bool> {
        let mut stop =
            |found| if matches!(found, Found::File(_)) { Err(Halt::Enough) } else { Ok(()) };
        Ok(Extent::of(self.walk_of(true).run(&mut stop, None))? == Extent::Enough)
    }

    fn route(&self, target: &Target) -> Route {
        let Some(record) = target.record else { return Route::Disk };
        let beyond = self.beyond_store | Traits::BINARY.when(target.is_named);
        if Traits::of(&record.content).intersects(beyond)
            || self.programs.take(as_path(&target.path))
        {
            Route::Disk
        } else if target.pages.is_empty() {
            Route::Nowhere
        } else if self.search.reading.max_count.is_some() && self.search.reading.after_context > 0 {
            // What ripgrep prints after the last match depends on where its reads end.
            Route::Disk
        } else {
            Route::Store
        }
    }

    /// Whether this is a stored file in which the pattern may be spelled with other bytes.
    fn may_miss(&self, target: &Target) -> bool {
        self.compiled.is_non_ascii
            && self.search.reading.encoding == Decoding::Auto
            && target.record.is_some_and(|record| Traits::of(&record.content) == Traits::LEGACY)
    }
}
