//! Does tasks in parallel and hands on their results in order, in bounded memory.
//!
//! The threads belong to one query. A worker whose results are not being taken blocks, and in a
//! shared pool that would let one stalled reader hold up every other query.
//!
//! To wake a thread costs as much as to search a file or two, and each result that is handed on wakes the
//! client and its reader too. So the calling thread naps, and takes the results in batches. A worker wakes
//! it only when it cannot go on.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, Receiver, SyncSender, TryRecvError, TrySendError};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Flow;
use crate::error::catch_panic;

/// How many results of one task may wait for their turn.
const WAITING_RESULTS: usize = 16;
/// How many a task may have and still be done without a worker.
const RESULTS_OF_SLIGHT_TASK: usize = 64;
/// How many tasks may be under way for each thread.
const TASKS_PER_THREAD: usize = 8;
/// How long a result may wait for others. That is no longer than the search has run, so one that needs
/// only its first results ends soon.
const SHORTEST_NAP: Duration = Duration::from_micros(500);
const LONGEST_NAP: Duration = Duration::from_millis(4);

/// What a worker loops over: each task, with where to send its results.
pub(crate) type Tasks<'a, T, R> = &'a mut dyn Iterator<Item = (T, Results<R>)>;

pub(crate) struct Results<R> {
    channel: SyncSender<R>,
    /// `None` if the caller does the work itself, and so cannot be waited for.
    caller: Option<Arc<Caller>>,
}

/// The thread that takes the results.
struct Caller {
    thread: Thread,
    /// The workers that are waiting for it to take theirs.
    stalled: AtomicUsize,
}

impl<R> Results<R> {
    /// Waits while too many do. Returns whether anybody still wants them.
    pub fn send(&self, result: R) -> bool {
        match (self.channel.try_send(result), &self.caller) {
            (Err(TrySendError::Full(result)), Some(caller)) => {
                caller.stalled.fetch_add(1, SeqCst);
                caller.thread.unpark();
                let is_sent = self.channel.send(result).is_ok();
                caller.stalled.fetch_sub(1, SeqCst);
                is_sent
            }
            (sent, _) => sent.is_ok(),
        }
    }
}

impl Caller {
    /// The next task for a worker, or `None` if there will be no more.
    fn next_of<T>(&self, tasks: &Mutex<Receiver<T>>) -> Option<T> {
        let waiting = tasks.try_lock().and_then(|tasks| tasks.try_recv().ok());
        // The task that has just ended may be the one that a stalled worker's results come after.
        if waiting.is_none() || self.stalled.load(SeqCst) > 0 {
            self.thread.unpark();
        }
        waiting.or_else(|| tasks.lock().recv().ok())
    }
}

/// The results of the tasks that are under way, oldest first.
struct Pending<R, C> {
    tasks: VecDeque<Receiver<R>>,
    consume: C,
    started: Instant,
    next_turn: Instant,
}

impl<R, C: FnMut(Vec<R>) -> Flow> Pending<R, C> {
    fn new(consume: C) -> Self {
        let started = Instant::now();
        Self { tasks: VecDeque::new(), consume, started, next_turn: started + SHORTEST_NAP }
    }

    /// Hands on what is ready, and goes on until no more than `most` tasks are left.
    fn drain_to(&mut self, most: usize) -> Flow {
        loop {
            while self.hand_on(None)? {}
            if self.tasks.len() <= most {
                return Ok(());
            }
            match self.next_turn.checked_duration_since(Instant::now()) {
                Some(nap) => thread::park_timeout(nap),
                // A whole nap has brought nothing. The wait may be long, as for a pipe.
                None => _ = self.hand_on(self.tasks[0].recv().ok())?,
            }
        }
    }

    /// Hands on one batch, with any result that was `taken` already. Returns whether more may be ready.
    fn hand_on(&mut self, taken: Option<R>) -> Flow<bool> {
        let mut batch = Vec::from_iter(taken);
        while let Some(oldest) = self.tasks.front().filter(|_| batch.len() < WAITING_RESULTS) {
            match oldest.try_recv() {
                Ok(result) => batch.push(result),
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => drop(self.tasks.pop_front()),
            }
        }
        if batch.is_empty() {
            return Ok(false);
        }
        let is_full = batch.len() == WAITING_RESULTS;
        (self.consume)(batch)?;
        self.next_turn = Instant::now() + self.started.elapsed().clamp(SHORTEST_NAP, LONGEST_NAP);
        Ok(is_full)
    }
}

/// Does one task on this thread, in less time than another would take to start. It gives up if the results
/// are many, as even a small file's can be: `--vimgrep` prints a long line once for each match in it.
fn try_here<T, R>(task: T, work: impl Fn(Tasks<T, R>)) -> Option<Vec<R>> {
    let (channel, results) = mpsc::sync_channel(RESULTS_OF_SLIGHT_TASK);
    work(&mut std::iter::once((task, Results { channel, caller: None })));
    Some(Vec::from_iter(results.try_iter())).filter(|all| all.len() < RESULTS_OF_SLIGHT_TASK)
}

/// `produce` gives the tasks, `work` runs once on each of up to `threads` threads, and `consume`
/// takes the results that are ready. The first error ends all three. A task that `is_slight` must be the only one, and may be begun twice.
pub(super) fn run<T: Clone + Send, R: Send>(
    threads: usize,
    (produce, is_slight): (impl FnOnce(&mut dyn FnMut(T) -> Flow) -> Flow, impl Fn() -> bool),
    work: impl Fn(Tasks<T, R>) + Sync,
    consume: impl FnMut(Vec<R>) -> Flow,
) -> Flow {
    let (queue, tasks) = mpsc::channel();
    let (tasks, panic) = (Mutex::new(tasks), Mutex::new(None));
    let caller = Arc::new(Caller { thread: thread::current(), stalled: AtomicUsize::new(0) });
    let worker = || {
        let mut tasks = std::iter::from_fn(|| caller.next_of(&tasks));
        if let Err(cause) = catch_panic(|| work(&mut tasks)) {
            *panic.lock() = Some(cause);
        }
        tasks.for_each(drop);
    };
    thread::scope(|scope| {
        let (queue, mut pending, mut started) = (queue, Pending::new(consume), 0);
        let most = threads * TASKS_PER_THREAD;
        produce(&mut |task| {
            if let Some(results) = is_slight().then(|| try_here(task.clone(), &work)).flatten() {
                return (pending.consume)(results);
            }
            let (channel, results) = mpsc::sync_channel(WAITING_RESULTS);
            let sender = Results { channel, caller: Some(caller.clone()) };
            queue.send((task, sender)).expect("the receiver outlives the scope");
            pending.tasks.push_back(results);
            if started < threads {
                started += 1;
                scope.spawn(worker);
            }
            let is_due = pending.tasks.len() > most
                || pending.next_turn < Instant::now()
                || caller.stalled.load(SeqCst) > 0;
            if is_due { pending.drain_to(most) } else { Ok(()) }
        })?;
        drop(queue);
        pending.drain_to(0)
    })?;
    panic.into_inner().map_or(Ok(()), |cause| std::panic::resume_unwind(Box::new(cause)))
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    fn numbers(count: usize) -> impl FnOnce(&mut dyn FnMut(usize) -> Flow) -> Flow {
        move |emit| (0..count).try_for_each(emit)
    }

    #[test]
    fn results_come_in_order_and_workers_stay_close_behind() {
        let (sent, mut seen) = (AtomicUsize::new(0), Vec::new());
        let work = |tasks: Tasks<usize, usize>| {
            for (task, results) in tasks {
                for part in 0..100 {
                    assert!(results.send(task * 100 + part));
                    sent.fetch_add(1, Relaxed);
                }
            }
        };
        let consume = |results| {
            seen.extend(results);
            assert!(
                sent.load(Relaxed) <= seen.len() + (3 * TASKS_PER_THREAD + 1) * WAITING_RESULTS
            );
            Ok(())
        };
        assert!(run(3, (numbers(200), || false), work, consume).is_ok());
        assert!(seen.into_iter().eq(0..20_000));
    }

    #[test]
    fn a_result_is_handed_on_while_its_task_goes_on() {
        let (seen, is_seen) = mpsc::channel();
        let is_seen = Mutex::new(is_seen);
        let work = |tasks: Tasks<usize, usize>| {
            for (task, results) in tasks {
                assert!(results.send(task));
                assert_eq!(is_seen.lock().recv(), Ok(task));
            }
        };
        let consume = |results: Vec<usize>| {
            results.into_iter().for_each(|result| seen.send(result).unwrap());
            Ok(())
        };
        assert!(run(1, (numbers(3), || false), work, consume).is_ok());
    }

    #[test]
    fn a_slight_task_gives_each_result_once_and_keeps_few_waiting() {
        for count in [0, 1, RESULTS_OF_SLIGHT_TASK - 1, RESULTS_OF_SLIGHT_TASK, 1000] {
            let work = |tasks: Tasks<usize, usize>| {
                tasks.for_each(|(_, results)| _ = (0..count).all(|part| results.send(part)));
            };
            let mut seen = Vec::new();
            let consume = |results: Vec<usize>| {
                assert!(results.len() < RESULTS_OF_SLIGHT_TASK);
                seen.extend(results);
                Ok(())
            };
            assert!(run(2, (numbers(1), || true), work, consume).is_ok());
            assert!(seen.into_iter().eq(0..count));
        }
    }

    #[test]
    fn a_worker_that_panics_fails_the_run() {
        let work = |_: Tasks<usize, ()>| panic!("broken");
        let outcome = catch_panic(|| run(2, (numbers(99), || false), work, |_| Ok(())).is_ok());
        assert_eq!(outcome.unwrap_err(), "broken");
    }
}
