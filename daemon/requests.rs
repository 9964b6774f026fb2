//! Answers one request, on a thread that may block. Writes to the socket block too, so a slow reader
//! slows its own request and makes nothing pile up.

use std::io::Write;
use std::os::unix::net::UnixStream;
use std::time::{Duration, Instant};

use strdb::internal::{self, Buffers, Cancel, LiveIndex, Output, Progress, Reply, Request};
use strdb::internal::{Version, as_path, catch_panic};
use strdb::{Error, Identifiers, Result};

use crate::service::Service;
use crate::{housekeeping, indexer};

const ITEMS_PER_REPLY: usize = 1024;

pub struct Replies<'a> {
    stream: &'a UnixStream,
    version: Version,
}

impl Replies<'_> {
    fn send(&mut self, reply: Reply) -> Result<()> {
        self.stream.write_all(&self.version.encode_reply(reply)).map_err(|_| Error::Cancelled)
    }
}

impl Output for Replies<'_> {
    fn write(&mut self, bytes: Vec<u8>) -> Result<()> {
        self.send(Reply::Output(bytes))
    }

    fn note(&mut self, message: String) -> Result<()> {
        self.send(Reply::Note(message))
    }

    fn explain(&mut self, json: String) -> Result<()> {
        self.send(Reply::Explanation(json))
    }

    fn progress(&mut self, progress: Progress) -> Result<()> {
        self.send(Reply::Progress(progress))
    }
}

/// Runs `work`, and sends the last reply. A panic ends only this request.
pub fn answer(
    stream: &UnixStream,
    version: Version,
    cancel: &Cancel,
    work: impl FnOnce(&mut Replies) -> Result<u8>,
) {
    let (mut replies, started) = (Replies { stream, version }, Instant::now());
    let last = match catch_panic(|| work(&mut replies)) {
        // The client is gone, or the daemon is stopping and the client will ask another.
        Ok(Err(Error::Cancelled)) => None,
        Ok(Ok(code)) => cancel.check().ok().map(|()| Reply::Done { code }),
        Ok(Err(error @ (Error::Invalid(_) | Error::Io { .. }))) => {
            Some(Reply::Refused(error.to_string()))
        }
        Ok(Err(error)) => Some(Reply::Failed(error.to_string())),
        Err(panic) => Some(Reply::Failed(format!("a bug in strdb ended this request: {panic}"))),
    };
    last.map(|last| replies.send(last));
    let _ = stream.shutdown(std::net::Shutdown::Both);
    if started.elapsed() > Duration::from_millis(250) {
        rayon::spawn_broadcast(|_| housekeeping::release_memory());
        housekeeping::release_memory();
    }
}

pub fn handle(
    request: Request,
    service: &Service,
    cancel: &Cancel,
    replies: &mut Replies,
) -> Result<u8> {
    let index = &service.index;
    match &request {
        Request::Stop => {
            service.stop.notify_one();
            return Ok(0);
        }
        Request::Repeats(_) | Request::Lce(_) => return query(request, index, cancel, replies),
        Request::Index { rescan: true } => service.watcher.suspect_everything(true),
        _ => {}
    }
    service.sync()?;
    match request {
        Request::Status { skipped } => {
            if skipped && index.backlog().files > 0 {
                // Only reading a file shows that it is to be skipped. A failure is in the status.
                let _ = service.indexer.demand(service, cancel, replies)?;
            }
            replies.send(Reply::Status(service.status(skipped))).map(|()| 0)
        }
        Request::Index { .. } => {
            index.check_settings()?;
            service.indexer.demand(service, cancel, replies)?.map_err(Error::Daemon)?;
            replies.send(Reply::Status(service.status(false))).map(|()| 0)
        }
        Request::Check => {
            let code = check(index, || service.sync(), replies)?;
            if code != 0 {
                service.watcher.suspect_everything(true);
                service.indexer.wake();
            }
            Ok(code)
        }
        request => {
            let backlog = index.backlog();
            let is_worth_waiting = indexer::is_catching_up(&backlog);
            let scans_well = matches!(request, Request::Search(_) | Request::Find(_));
            let is_quiet = matches!(&request, Request::Find(_))
                || matches!(&request, Request::Search(search) if search.format.no_messages);
            let trouble = match backlog.trouble {
                None if is_worth_waiting && !scans_well => {
                    index.check_settings()?;
                    service.indexer.demand(service, cancel, replies)?.err()
                }
                trouble => trouble,
            };
            if let Some(trouble) = trouble.filter(|_| !is_quiet) {
                replies.note(format!("scanning the disk, because {trouble}"))?;
            }
            let outcome = query(request, index, cancel, replies);
            if !index.backlog().is_sound {
                service.indexer.wake();
            }
            outcome
        }
    }
}

/// Answers a request that only reads.
pub fn query(
    request: Request,
    index: &LiveIndex,
    cancel: &Cancel,
    replies: &mut Replies,
) -> Result<u8> {
    let sources = (Some(index), &Buffers::new());
    match request {
        Request::Search(search) if search.files.paths.iter().any(|path| path == b"-") => {
            Err(Error::Invalid("the daemon cannot read a client's standard input".into()))
        }
        Request::Search(search) => {
            internal::print_search(&search, (Some(index), index.settings()), cancel, replies)
        }
        Request::Find(query) => {
            let matches = internal::find(&query, sources, usize::MAX, cancel)?;
            let code = u8::from(matches.lines.is_empty());
            let all = matches
                .lines
                .into_iter()
                .map(Reply::Line)
                .chain(matches.errors.into_iter().map(Reply::Note));
            all.chain(matches.truncated.then_some(Reply::Truncated))
                .try_for_each(|reply| replies.send(reply))?;
            Ok(code)
        }
        Request::Prefix(query) => {
            let Identifiers { found, notes, .. } = internal::prefix(&query, sources, cancel)?;
            found
                .chunks(ITEMS_PER_REPLY)
                .try_for_each(|part| replies.send(Reply::Identifiers(part.to_vec())))?;
            notes.into_iter().try_for_each(|note| replies.note(note))?;
            Ok(u8::from(found.is_empty()))
        }
        Request::Duplicates(query) => {
            let found = internal::duplicates(&query, sources, cancel)?;
            found
                .groups
                .chunks(ITEMS_PER_REPLY)
                .try_for_each(|part| replies.send(Reply::Groups(part.to_vec())))?;
            replies.send(Reply::Totals(found.summary, found.skipped)).map(|()| 0)
        }
        Request::Report(report) => internal::print_duplicates(&report, index, cancel, replies),
        Request::Repeats(query) => internal::print_repeats(&query, cancel, replies),
        Request::Lce(places) => {
            let length = internal::lce(
                places.each_ref().map(|(path, offset)| (as_path(path), *offset)),
                cancel,
            )?;
            replies.write(format!("{length}\n").into()).map(|()| 0)
        }
        _ => Err(Error::Invalid("this request needs a daemon".into())),
    }
}

/// Verifies the store against its checksums, and then against the tree.
pub fn check(
    index: &LiveIndex,
    sync: impl Fn() -> Result<()>,
    replies: &mut Replies,
) -> Result<u8> {
    let mut damage = index.verify()?;
    // A file that was written during the first reading is excused by its event.
    let suspects = if damage.is_none() { index.mismatches() } else { Vec::new() };
    if !suspects.is_empty() {
        sync()?;
        let stale = index.mismatches().into_iter().find(|path| suspects.contains(path));
        damage = stale.map(|path| {
            format!("{} changed without an event, and is out of date", as_path(&path).display())
        });
    }
    let verdict = match &damage {
        None => format!(
            "The index is sound, and holds {} files as they are now.\n",
            index.census().files
        ),
        Some(cause) => format!("The index is damaged: {cause}. It is repaired automatically.\n"),
    };
    replies.write(verdict.into()).map(|()| damage.is_some().into())
}

#[test]
fn a_panic_fails_only_its_request() {
    let (ours, theirs) = UnixStream::pair().unwrap();
    answer(&ours, Version::NEWEST, &Cancel::default(), |_| panic!("broken"));
    let reply =
        Version::NEWEST.decode_reply(internal::frame::read(&theirs, 1024).unwrap()).unwrap();
    assert!(matches!(reply, Reply::Failed(cause) if cause.contains("broken")));
}
