//! Runs each update when the [indexer](crate::indexer) says, and says how long to rest after it.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use strdb::Error;
use strdb::internal::base::catch_panic;
use strdb::internal::system;

use crate::memory;
use crate::service::Service;

/// While changes keep coming, the rest after an update is this many times its length.
const REST_PER_WORK: u32 = 15;
const LONGEST_REST: Duration = Duration::from_secs(60);

/// Runs until the daemon stops.
pub fn run(service: &Service) {
    let (mut reconciled, mut rested, mut retry) = (Instant::now(), Instant::now(), None);
    let mut weighed_bytes = service.index.index_bytes();
    // When the first file that is left to rest is due.
    let mut resting = None;
    service.indexer.wake();
    loop {
        let interval =
            Some(service.index.settings().reconcile_interval).filter(|&seconds| seconds > 0);
        let reconcile =
            interval.and_then(|seconds| reconciled.checked_add(Duration::from_secs(seconds)));
        let scheduled = [reconcile, retry.map(|_| rested), resting.map(|due| rested.max(due))]
            .into_iter()
            .flatten()
            .min();
        let Some(urgency) = service.indexer.begin(rested, scheduled) else { return };
        let started = Instant::now();
        if reconcile.is_some_and(|due| due <= started) {
            service.watcher.suspect_everything(false);
            reconciled = started;
        }
        // Its threads keep large buffers, so they last no longer than the update.
        let pool = rayon::ThreadPoolBuilder::new()
            .start_handler(|_| system::process::lower_priority())
            .exit_handler(|_| memory::release_own())
            .build();
        let update = || loop {
            service.sync()?;
            let update = || service.index.update(urgency, &service.stopping);
            match pool.as_ref().map_or_else(|_| update(), |pool| pool.install(update)) {
                // The settings changed on the way.
                Err(Error::Cancelled) if service.stopping.check().is_ok() => {}
                other => return other,
            }
        };
        let failure = catch_panic(update)
            .and_then(|outcome| outcome.map_err(|error| error.to_string()))
            .err();
        drop(pool);
        let due = service.index.next_due();
        resting = due.filter(|&due| due > Instant::now());
        let is_busy = service.watcher.has_suspects() || due != resting;
        retry = failure.as_ref().map(|_| {
            retry.map_or(Duration::from_secs(1), |last: Duration| LONGEST_REST.min(2 * last))
        });
        let rest = if is_busy {
            LONGEST_REST.min(started.elapsed() * REST_PER_WORK)
        } else {
            Duration::ZERO
        };
        // Finding again that a huge tree does not fit must not keep the machine busy.
        let pause = retry.map(|retry| retry.max(started.elapsed().min(LONGEST_REST / 4) * 100));
        rested = Instant::now() + rest.max(pause.unwrap_or_default());
        service.has_worked.notify_one();
        service.upkeep.has_updated.store(true, Relaxed);
        // An index that has grown by a tenth may have taken the cache past its limit.
        let bytes = service.index.index_bytes();
        if bytes > weighed_bytes + weighed_bytes / 10 {
            weighed_bytes = bytes;
            service.upkeep.due.notify_one();
        }
        service.indexer.end(failure, is_busy || !service.index.backlog().is_sound);
    }
}
