//! Decides when the store is brought up to date. Queries are fresh without it, so it can afford to
//! wait for a lull, and to rest for long when the changes never stop.

use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use strdb::internal::base::Cancel;
use strdb::internal::index::{Backlog, LiveIndex, Urgency};
use strdb::internal::query::{Output, Progress};
use strdb::{Error, Result};

/// How long after a change an update begins.
const LULL: Duration = Duration::from_millis(100);
/// How long an update is put off for the searches that are under way.
const COURTESY: Duration = Duration::from_secs(3);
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
        index: &LiveIndex,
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
                output.progress(progress(index))
            })?;
        }
        if state.is_stopping {
            Err(Error::Cancelled)
        } else {
            Ok(state.failure.clone().map_or(Ok(()), Err))
        }
    }

    /// Notes that the update that began last is over. Another is due if there `is_more` to do.
    pub fn end(&self, failure: Option<String>, is_more: bool) {
        let mut state = self.state.lock();
        (state.ended, state.failure) = (state.begun, failure);
        state.woken = is_more.then(Instant::now).or(state.woken);
        self.changed.notify_all();
    }

    /// Waits until an update is due; `None` if the daemon is stopping.
    pub fn begin(&self, rested: Instant, scheduled: Option<Instant>) -> Option<Urgency> {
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
        let urgency = if state.demanded > state.begun { Urgency::Asked } else { Urgency::Unasked };
        (state.woken, state.begun) = (None, state.begun + 1);
        (!state.is_stopping).then_some(urgency)
    }
}

/// Whether much of the tree is still to be stored, and is going to be.
pub fn is_catching_up(backlog: &Backlog) -> bool {
    backlog.trouble.is_none() && (!backlog.is_sound || backlog.files > MOST_UNSTORED)
}

pub fn progress(index: &LiveIndex) -> Progress {
    let (done, total) = index.backlog().progress;
    Progress { task: "Indexing".into(), done, total }
}
