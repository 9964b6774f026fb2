//! Version 1 of the protocol, which is frozen: released programs speak it. Nothing here may change
//! but the engine's side of an assignment.
//!
//! A message is its fields in order, with no names, so the order of the statements below is the
//! format. Options that came later keep their defaults, and later fields of a reply are left out.

use serde::de::DeserializeOwned;
use serde_bytes::Bytes;

use super::{Declined, Reply, Request, Status};
use crate::codec;
use crate::given::GivenFile;
use crate::query::bytes::RepeatsQuery;
use crate::query::dupes::{CloneGroup, CloneKind, DuplicatesQuery};
use crate::query::find::Query;
use crate::query::prefix::PrefixQuery;
use crate::query::search::options::*;
use crate::report::{Report, ReportFormat};
use crate::settings::Noise;

type Decoded<T = ()> = Result<T, String>;

/// The part of a message that has not been read.
struct Input<'a>(&'a [u8]);

impl Input<'_> {
    fn next<T: DeserializeOwned>(&mut self) -> Decoded<T> {
        codec::decode_next(&mut self.0)
    }

    fn choice<T: Clone>(&mut self, choices: &[T]) -> Decoded<T> {
        let number: u32 = self.next()?;
        choices
            .get(number as usize)
            .cloned()
            .ok_or_else(|| format!("{number} is not a choice here"))
    }

    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Decoded<T>) -> Decoded<Vec<T>> {
        (0..self.next::<u64>()?).map(|_| item(self)).collect()
    }

    fn case(&mut self) -> Decoded<Case> {
        self.choice(&[Case::Sensitive, Case::Insensitive, Case::Smart])
    }

    fn end<T>(self, message: T) -> Decoded<T> {
        if self.0.is_empty() {
            Ok(message)
        } else {
            Err(format!("{} bytes are left over", self.0.len()))
        }
    }
}

pub(super) fn decode_request(body: &[u8]) -> Decoded<Request> {
    let mut input = Input(body);
    let request = match input.next::<u32>()? {
        0 => Request::Stop,
        1 => Request::Status { skipped: input.next()? },
        2 => Request::Index { rescan: input.next()? },
        3 => Request::Check,
        4 => Request::Find(find(&mut input)?),
        5 => {
            let (prefix, ignore_case, limit): (String, bool, usize) = input.next()?;
            Request::Prefix(PrefixQuery::new(prefix).ignore_case(ignore_case).limit(limit))
        }
        6 => Request::Duplicates(duplicates(&mut input)?.into()),
        7 => Request::Search(Box::new(search(&mut input)?)),
        8 => Request::Report(Box::new(report(&mut input)?)),
        9 => {
            let (working_directory, first, second, min_length, limit, json) = input.next()?;
            Request::Repeats(RepeatsQuery {
                working_directory,
                first,
                second,
                min_length,
                limit,
                json,
            })
        }
        10 => Request::Lce(input.next()?),
        11 => Request::Lsp,
        other => return Err(format!("there is no request {other}")),
    };
    input.end(request)
}

fn find(input: &mut Input) -> Decoded<Query> {
    let mut query = Query::literal(input.next::<String>()?);
    query.is_regex = input.next()?;
    query.case = input.case()?;
    (query.whole_word, query.hidden, query.globs, query.limit) = input.next()?;
    Ok(query)
}

fn duplicates(input: &mut Input) -> Decoded<DuplicatesQuery> {
    use Noise::{Generated, Imports, Minified, Repetition, Tables};
    let mut query = DuplicatesQuery::new();
    let settings = &mut query.settings;
    (settings.min_tokens, settings.min_lines) = input.next()?;
    (settings.ignore_identifiers, settings.ignore_literals) = input.next()?;
    (settings.max_gap_lines, settings.generic, settings.ignore) = input.next()?;
    settings.include =
        input.list(|input| input.choice(&[Imports, Generated, Minified, Tables, Repetition]))?;
    settings.threshold = input.next()?;
    (query.paths, query.involving) = input.next()?;
    Ok(query)
}

fn report(input: &mut Input) -> Decoded<Report> {
    use ReportFormat::{CpdXml, Gitlab, Html, Json, Markdown, Sarif, Text};
    let mut report = Report { query: duplicates(input)?, ..Report::default() };
    report.gates.baseline = input.next::<Option<_>>()?.map(GivenFile::named);
    (report.gates.update_baseline, report.gates.since) = input.next()?;
    report.format = input.choice(&[Text, Json, Sarif, Gitlab, CpdXml, Markdown, Html])?;
    report.color = input.next()?;
    Ok(report)
}

fn search(input: &mut Input) -> Decoded<Search> {
    let mut search = Search::default();
    pattern(input, &mut search.pattern)?;
    selection(input, &mut search.files)?;
    reading(input, &mut search.reading)?;
    format(input, &mut search.format)?;
    (search.threads, search.explain) = input.next()?;
    Ok(search)
}

fn pattern(input: &mut Input, pattern: &mut Pattern) -> Decoded {
    (pattern.alternatives, pattern.fixed_strings) = input.next()?;
    pattern.case = input.case()?;
    pattern.boundary = input.choice(&[Boundary::None, Boundary::Word, Boundary::Line])?;
    (pattern.no_unicode, pattern.multiline, pattern.multiline_dotall) = input.next()?;
    pattern.line_end = input.choice(&[LineEnd::Newline, LineEnd::Crlf, LineEnd::Nul])?;
    (pattern.regex_size_limit, pattern.dfa_size_limit) = input.next()?;
    Ok(())
}

fn selection(input: &mut Input, files: &mut Selection) -> Decoded {
    use TypeChange::{Add, Clear, Negate, Select};
    (files.working_directory, files.paths) = input.next()?;
    (files.globs, files.iglobs, files.glob_case_insensitive) = input.next()?;
    files.types =
        input.list(|input| Ok(input.choice(&[Select, Negate, Add, Clear])?(input.next()?)))?;
    files.hidden = input.next()?;
    let flags = &mut files.ignore;
    (flags.no_ignore_dot, flags.no_ignore_vcs, flags.no_ignore_exclude) = input.next()?;
    (flags.no_ignore_global, flags.no_ignore_parent, flags.no_require_git) = input.next()?;
    flags.ignore_file_case_insensitive = input.next()?;
    files.ignore_files = input.list(|input| input.next().map(GivenFile::named))?;
    (files.follow, files.one_file_system, files.max_depth, files.max_filesize) = input.next()?;
    files.sort = input.choice(&[Sort::Path, Sort::Modified, Sort::Accessed, Sort::Created])?;
    (files.sort_reversed, files.output_file) = input.next()?;
    Ok(())
}

fn reading(input: &mut Input, reading: &mut ReadOptions) -> Decoded {
    reading.binary = input.choice(&[BinaryMode::Skip, BinaryMode::Report, BinaryMode::Text])?;
    reading.encoding = match input.choice(&[Some(Decoding::Auto), Some(Decoding::None), None])? {
        Some(plain) => plain,
        None => Decoding::Label(input.next()?),
    };
    (reading.search_zip, reading.mmap, reading.invert_match) = input.next()?;
    (reading.before_context, reading.after_context, reading.passthru) = input.next()?;
    (reading.max_count, reading.stop_on_nonmatch) = input.next()?;
    Ok(())
}

fn format(input: &mut Input, format: &mut Format) -> Decoded {
    use Mode::{Count, CountMatches, Files, FilesWithMatches, FilesWithoutMatch, Json, Lines};
    format.mode = input.choice(&[
        Lines,
        Json,
        Count,
        CountMatches,
        FilesWithMatches,
        FilesWithoutMatch,
        Files,
    ])?;
    (format.quiet, format.stats, format.color, format.colors) = input.next()?;
    (format.heading, format.with_filename, format.line_number, format.column) = input.next()?;
    (format.byte_offset, format.only_matching, format.vimgrep, format.replace) = input.next()?;
    (format.max_columns, format.max_columns_preview, format.trim) = input.next()?;
    (format.include_zero, format.null, format.path_separator) = input.next()?;
    format.context_separator = input.next()?;
    (format.field_match_separator, format.field_context_separator) = input.next()?;
    (format.line_buffered, format.no_messages, format.no_ignore_messages) = input.next()?;
    Ok(())
}

pub(super) fn encode_reply(reply: Reply, out: &mut Vec<u8>) {
    use codec::encode_into as put;
    match reply {
        Reply::Done { code } => put(out, &(0u32, code)),
        Reply::Refused(cause) | Reply::Declined(Declined { reason: cause, .. }) => {
            put(out, &(1u32, cause))
        }
        Reply::Failed(cause) => put(out, &(2u32, cause)),
        Reply::Output(bytes) => put(out, &(3u32, Bytes::new(&bytes))),
        Reply::Note(note) => put(out, &(4u32, note)),
        Reply::Explanation(json) => put(out, &(5u32, json)),
        Reply::Progress(progress) => {
            put(out, &(6u32, progress.task, progress.done, progress.total))
        }
        Reply::Status(status) => {
            put(out, &(7u32, status.is_ready, status.files, status.bytes, status.index_bytes));
            put(out, &(status.files_indexed_since_start, status.polling, status.trouble));
            put(out, &status.skipped);
        }
        Reply::Line(line) => {
            put(
                out,
                &(8u32, Bytes::new(&line.path), line.number, Bytes::new(&line.text), line.ranges),
            );
        }
        Reply::Truncated => put(out, &9u32),
        Reply::Welcome(_)
        | Reply::Alive
        | Reply::Baseline(_)
        | Reply::Searched(_)
        | Reply::Definitions(_)
        | Reply::Files(_)
        | Reply::Symbols(_)
        | Reply::Candidates(_) => {
            unreachable!("a client of version 1 is not sent these")
        }
        Reply::Identifiers(found) => {
            put(out, &(10u32, found.len()));
            found.iter().for_each(|found| put(out, &(&found.identifier, found.count, found.files)));
        }
        Reply::Groups(groups) => {
            put(out, &(11u32, groups.len()));
            groups.iter().for_each(|group| encode_group(group, out));
        }
        Reply::Totals(summary, skipped, _) => {
            put(
                out,
                &(12u32, summary.files, summary.lines, summary.duplicated_lines, skipped.len()),
            );
            skipped.iter().for_each(|file| put(out, &(&file.path, &file.reason)));
        }
    }
}

fn encode_group(group: &CloneGroup, out: &mut Vec<u8>) {
    let kind: u32 = match group.kind {
        CloneKind::Exact => 0,
        CloneKind::Renamed => 1,
        CloneKind::Gapped | CloneKind::Similar => 2,
    };
    codec::encode_into(out, &(&group.id, kind, group.tokens, group.occurrences.len()));
    for place in &group.occurrences {
        codec::encode_into(out, &(&place.path, place.start_line, place.end_line));
    }
}

/// The two requests that a client still makes in this version, of a daemon that has no other.
pub(super) fn encode_request(request: &Request, out: &mut Vec<u8>) {
    match request {
        Request::Status { skipped } => codec::encode_into(out, &(1u32, skipped)),
        Request::Stop => codec::encode_into(out, &0u32),
        _ => unreachable!("any other request goes to a newer daemon"),
    }
}

/// The replies to those two requests.
pub(super) fn decode_reply(body: &[u8]) -> Decoded<Reply> {
    let mut input = Input(body);
    let reply = match input.next::<u32>()? {
        0 => Reply::Done { code: input.next()? },
        1 => Reply::Refused(input.next()?),
        2 => Reply::Failed(input.next()?),
        4 => Reply::Note(input.next()?),
        6 => {
            let (task, done, total) = input.next()?;
            Reply::Progress(crate::query::Progress { task, done, total })
        }
        7 => {
            let mut status = Status::default();
            (status.is_ready, status.files, status.bytes, status.index_bytes) = input.next()?;
            (status.files_indexed_since_start, status.polling, status.trouble) = input.next()?;
            status.skipped = input.next()?;
            Reply::Status(status)
        }
        other => return Err(format!("reply {other} was not asked for")),
    };
    input.end(reply)
}
