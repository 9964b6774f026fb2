//! Answers one request, on a thread that may block.

use std::time::{Duration, Instant};

use strdb::internal::base::{Cancel, Note, as_path, catch_panic};
use strdb::internal::index::{LiveIndex, wait_for_known_stamps};
use strdb::internal::protocol::{Caller, Declined, Remedy, Reply, Request};
use strdb::internal::query::{self, Output, lce, print_search};
use strdb::internal::report::{counted, print_duplicates, print_repeats};
use strdb::{Error, Result};

use crate::channel::Channel;
use crate::service::Service;
use crate::{admission, indexer, memory};

/// How long a request waits for others that have another global ignore file.
const LEASE_PATIENCE: Duration = Duration::from_secs(1);

/// Runs `work`, and sends the last reply. A panic ends only this request.
pub fn answer(channel: &Channel, cancel: &Cancel, work: impl FnOnce() -> Result<Reply>) {
    let started = Instant::now();
    let last = match catch_panic(|| work().map_err(|error| error.addressed_to(channel.audience))) {
        // The client is gone, or the daemon is stopping and the client will ask another.
        Ok(Err(Error::Cancelled)) => None,
        Ok(Ok(last)) => cancel.check().ok().map(|()| last),
        Ok(Err(error @ (Error::Invalid(_) | Error::Io { .. }))) => {
            Some(Reply::Refused(error.to_string()))
        }
        Ok(Err(error)) => Some(Reply::Failed(error.to_string())),
        Err(panic) => Some(Reply::Failed(format!("a bug in strdb ended this request: {panic}"))),
    };
    last.map(|last| channel.send(last));
    channel.stream.shut_down();
    if started.elapsed() > Duration::from_millis(250) {
        memory::release_all();
    }
}

/// Returns the last reply.
pub fn handle(
    (request, caller): (Request, Option<Caller>),
    service: &Service,
    cancel: &Cancel,
    channel: &Channel,
) -> Result<Reply> {
    let (index, asks_status) = (&service.index, matches!(request, Request::Status { .. }));
    let mut trouble = None;
    match caller.as_ref().map(|caller| admission::admit(service, &request, caller)) {
        Some(Err(declined)) if !asks_status => return Ok(Reply::Declined(declined)),
        Some(Err(declined)) if declined.remedy != Remedy::Confirm => {
            trouble = Some(declined.reason)
        }
        _ => {}
    }
    let _use = (!asks_status).then(|| service.usage.begin(false));
    if matches!(request, Request::Repeats(_) | Request::Lce(_)) {
        return query(request, index, cancel, channel).map(|code| Reply::Done { code });
    }

    let rules = caller
        .map_or_else(|| service.global_source.read(index.root()), |caller| caller.global_ignore);
    // A search that brings its own rules is right under any, and only quicker under the same.
    let brings_rules =
        matches!(&request, Request::Search(search) if search.files.global_ignore.is_some());
    let needs_lease = !brings_rules && !asks_status;
    let patience = if needs_lease { LEASE_PATIENCE } else { Duration::ZERO };
    let take_lease = || service.global_rules.lease(index, &rules, patience);
    let lease =
        channel.at_barrier(|| trouble.is_none().then(take_lease)).flatten().filter(|_| needs_lease);
    if needs_lease && lease.is_none() {
        let reason = "the daemon is busy with a client that has another global ignore file";
        return Ok(Reply::Declined(Declined::because(reason)));
    }
    match request {
        Request::Index { rescan } => {
            if rescan {
                service.watcher.suspect_everything(true);
            }
            // Nobody can do this in the daemon's place, so the client waits however long it takes.
            service.sync()?;
        }
        _ => channel.at_barrier(|| service.sync())?,
    }
    let code = serve(request, trouble, service, cancel, channel)?;
    service.upkeep.wait_for_room();
    Ok(Reply::Done { code })
}

/// `trouble` is what keeps the daemon from serving this caller, who is asking for the status.
fn serve(
    request: Request,
    trouble: Option<String>,
    service: &Service,
    cancel: &Cancel,
    mut replies: &Channel,
) -> Result<u8> {
    let index = &service.index;
    match request {
        Request::Status { skipped } => {
            if skipped && index.backlog().files > 0 {
                // Only reading a file shows that it is to be skipped. A failure is in the status.
                let _ = service.indexer.demand(index, cancel, &mut replies)?;
            }
            let mut status = service.status(skipped);
            status.trouble = trouble.or(status.trouble);
            replies.send(Reply::Status(status)).map(|()| 0)
        }
        Request::Index { .. } => {
            index.check_settings()?;
            // A file that is stored with an unknown stamp is dirty again after the next listing.
            wait_for_known_stamps();
            service.indexer.demand(index, cancel, &mut replies)?.map_err(Error::Daemon)?;
            let reads = index.check_reads();
            service.places.note_use();
            service.upkeep.run(&service.places);
            replies.send(Reply::Status(service.status(false))).and(reads).map(|()| 0)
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
            let scans_well = request.is_quick_without_index();
            let is_quiet = matches!(
                &request,
                Request::Find(_) | Request::Files(_) | Request::Outline(_) | Request::Candidates(_)
            ) || matches!(&request, Request::Search(search) if !search.format.has_own_notes());
            let trouble = match backlog.trouble {
                None if is_worth_waiting && !scans_well => {
                    if !matches!(request, Request::Prefix(_) | Request::Definitions(_)) {
                        index.check_settings()?;
                    }
                    service.indexer.demand(index, cancel, &mut replies)?.err()
                }
                trouble => trouble,
            };
            if let Some(trouble) = trouble.filter(|_| !is_quiet) {
                replies.note(Note::Scanning { cause: trouble })?;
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
    mut replies: &Channel,
) -> Result<u8> {
    match request {
        Request::Search(search) if search.files.paths.iter().any(|path| path == b"-") => {
            Err(Error::Invalid("the daemon cannot read a client's standard input".into()))
        }
        Request::Search(search) => {
            print_search(&search, (Some(index), index.settings()), cancel, &mut replies)
        }
        Request::Report(report) => print_duplicates(&report, index, cancel, &mut replies),
        Request::Repeats(query) => print_repeats(&query, cancel, &mut replies),
        Request::Lce(places) => {
            let length =
                lce(places.each_ref().map(|(path, offset)| (as_path(path), *offset)), cancel)?;
            replies.write(format!("{length}\n").into()).map(|()| 0)
        }
        other => {
            query::answer(other, index, replies.audience, cancel, &mut |reply| replies.send(reply))
        }
    }
}

/// Verifies the store against its checksums, and then against the tree.
pub fn check(
    index: &LiveIndex,
    sync: impl Fn() -> Result<()>,
    mut replies: &Channel,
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
    let mut verdict = match &damage {
        None => format!(
            "The index is sound, and holds {} files as they are now.\n",
            index.census().files
        ),
        Some(cause) => format!("The index is damaged: {cause}. It is repaired automatically.\n"),
    };
    let waiting = index.backlog().files as u64;
    if damage.is_none() && waiting > 0 {
        let changes = counted(waiting, "changed file");
        verdict += &format!("It has yet to store {changes}, which queries read from the disk.\n");
    }
    replies.write(verdict.into()).map(|()| damage.is_some().into())
}

#[test]
fn a_panic_fails_only_its_request() {
    use strdb::internal::protocol::Version;
    let (ours, theirs) = strdb::internal::system::ipc::Stream::pair().unwrap();
    answer(&Channel::new(ours, Version::NEWEST, None), &Cancel::default(), || panic!("broken"));
    let reply = Version::NEWEST
        .decode_reply(strdb::internal::protocol::frame::read(&theirs, 1024).unwrap())
        .unwrap();
    assert!(matches!(reply, Reply::Failed(cause) if cause.contains("broken")));
}
