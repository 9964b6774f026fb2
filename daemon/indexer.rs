//! Decides when the store is brought up to date. Queries are fresh without it, so it can afford to
//! wait for a lull, and to rest for long when the changes never stop.

use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use strdb::internal::{Backlog, Cancel, Output, Progress, catch_panic, system};
use strdb::{Error, Result};

use crate::memory;
use crate::service::Service;

/// How long after a change an update begins.
const LULL: Duration = Duration::from_millis(100);
/// While changes keep coming, the rest after an update is this many times its length.
const REST_PER_WORK: u32 = 15;
/// How long an update is put off for the searches that are under way.
const COURTESY: Duration = Duration::from_secs(3);
const LONGEST_REST: Duration = Duration::from_secs(60);
/// Up to this many changed files are read from disk; with more, `prefix` and `dupes` wait.
const MOST_UNSTORED: usize = 256;

#[derive(Default)]
pub struct Indexer {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// When the oldest change that no update has seen was made known.
    woken: Option<Instant>,
    /// The number of the last update that somebody waits for, that has begun, and that has ended.
    demanded: u64,
    begun: u64,
    ended: u64,
    /// Why the last update failed.
    failure: Option<String>,
    searches: usize,
    is_stopping: bool,
}

impl Indexer {
    pub fn wake(&self) {
        self.state.lock().woken.get_or_insert_with(Instant::now);
        self.changed.notify_all();
    }

    pub fn stop(&self) {
        self.state.lock().is_stopping = true;
        self.changed.notify_all();
    }

    /// Runs a search, during which no update begins unasked. Its own priority does not protect it
    /// from an update's use of memory and the disk.
    pub fn yielding_to<T>(&self, search: impl FnOnce() -> T) -> T {
        self.state.lock().searches += 1;
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(search));
        let mut state = self.state.lock();
        state.searches -= 1;
        if state.woken.is_some() {
            self.changed.notify_all();
        }
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    pub fn is_working(&self) -> bool {
        let state = self.state.lock();
        state.begun > state.ended
    }

    /// Has an update begin now, and waits for it. The inner error is the update's own.
    pub fn demand(
        &self,
        service: &Service,
        cancel: &Cancel,
        output: &mut dyn Output,
    ) -> Result<Result<(), String>> {
        let mut state = self.state.lock();
        let wanted = state.begun + 1;
        state.demanded = wanted;
        self.changed.notify_all();
        while self
            .changed
            .wait_while_for(&mut state, |s| s.ended < wanted && !s.is_stopping, LULL)
            .timed_out()
        {
            parking_lot::MutexGuard::unlocked(&mut state, || {
                cancel.check()?;
                output.progress(progress(service))
            })?;
        }
        if state.is_stopping {
            Err(Error::Cancelled)
        } else {
            Ok(state.failure.clone().map_or(Ok(()), Err))
        }
    }

    /// Runs until the daemon stops.
    pub fn run(&self, service: &Service) {
        let (mut reconciled, mut rested, mut retry) = (Instant::now(), Instant::now(), None);
        let mut weighed_bytes = service.index.index_bytes();
        self.wake();
        loop {
            let interval =
                Some(service.index.settings().reconcile_interval).filter(|&seconds| seconds > 0);
            let reconcile =
                interval.and_then(|seconds| reconciled.checked_add(Duration::from_secs(seconds)));
            if !self.begin(rested, reconcile.into_iter().chain(retry.map(|_| rested)).min()) {
                return;
            }
            let started = Instant::now();
            if reconcile.is_some_and(|due| due <= started) {
                service.watcher.suspect_everything(false);
                reconciled = started;
            }
            // Its threads keep large buffers, so they last no longer than the update.
            let pool = rayon::ThreadPoolBuilder::new()
                .start_handler(|_| system::lower_priority())
                .exit_handler(|_| memory::release_own())
                .build();
            let update = || loop {
                service.sync()?;
                let update = || service.index.update(&service.stopping);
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
            let is_busy = service.watcher.has_suspects() || service.index.backlog().files > 0;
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
            // An index that has grown by a tenth may have taken the cache past its limit.
            let bytes = service.index.index_bytes();
            if bytes > weighed_bytes + weighed_bytes / 10 {
                weighed_bytes = bytes;
                service.upkeep.due.notify_one();
            }
            let mut state = self.state.lock();
            (state.ended, state.failure) = (state.begun, failure);
            state.woken =
                (is_busy || !service.index.backlog().is_sound).then(Instant::now).or(state.woken);
            self.changed.notify_all();
        }
    }

    /// Waits until an update is due; `false` if the daemon is stopping.
    fn begin(&self, rested: Instant, scheduled: Option<Instant>) -> bool {
        let mut state = self.state.lock();
        while !state.is_stopping && state.demanded <= state.begun {
            let delay = if state.searches > 0 { COURTESY } else { LULL };
            match state
                .woken
                .map(|woken| rested.max(woken + delay))
                .into_iter()
                .chain(scheduled)
                .min()
            {
                Some(due) if due <= Instant::now() => break,
                Some(due) => drop(self.changed.wait_until(&mut state, due)),
                None => self.changed.wait(&mut state),
            }
        }
        (state.woken, state.begun) = (None, state.begun + 1);
        !state.is_stopping
    }
}

/// Whether much of the tree is still to be stored, and is going to be.
pub fn is_catching_up(backlog: &Backlog) -> bool {
    backlog.trouble.is_none() && (!backlog.is_sound || backlog.files > MOST_UNSTORED)
}

pub fn progress(service: &Service) -> Progress {
    let (done, total) = service.index.backlog().progress;
    Progress { task: "Indexing".into(), done, total }
}
