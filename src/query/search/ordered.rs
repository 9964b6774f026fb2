//! Does tasks in parallel and hands on their results in order, in bounded memory.
//!
//! The threads belong to one query. A worker whose results are not being taken blocks, and in a
//! shared pool that would let one stalled reader hold up every other query.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender, TryRecvError};

use parking_lot::Mutex;

use super::Flow;
use crate::error::catch_panic;

/// How many results of one task may wait for their turn.
const WAITING_RESULTS: usize = 16;
/// How many tasks may be under way for each thread.
const TASKS_PER_THREAD: usize = 8;

/// What a worker loops over: each task, with where to send its results.
pub(crate) type Tasks<'a, T, R> = &'a mut dyn Iterator<Item = (T, Results<R>)>;

pub(crate) enum Results<R> {
    /// A worker waits while too many do.
    Bounded(SyncSender<R>),
    /// They are taken once the work is done.
    All(Sender<R>),
}

impl<R> Results<R> {
    /// Returns whether anybody still wants them.
    pub fn send(&self, result: R) -> bool {
        match self {
            Self::Bounded(channel) => channel.send(result).is_ok(),
            Self::All(channel) => channel.send(result).is_ok(),
        }
    }
}

/// Does one task with few results on this thread, in less time than another would take to start.
fn run_here<T, R>(task: T, work: impl Fn(Tasks<T, R>), consume: impl FnMut(R) -> Flow) -> Flow {
    let (sender, results) = mpsc::channel();
    work(&mut std::iter::once((task, Results::All(sender))));
    results.try_iter().try_for_each(consume)
}

/// `produce` gives the tasks, `work` runs once on each of up to `threads` threads, and `consume`
/// takes the results. The first error ends all three. A task that `is_slight` must be the only one.
pub(super) fn run<T: Send, R: Send>(
    threads: usize,
    (produce, is_slight): (impl FnOnce(&mut dyn FnMut(T) -> Flow) -> Flow, impl Fn() -> bool),
    work: impl Fn(Tasks<T, R>) + Sync,
    mut consume: impl FnMut(R) -> Flow,
) -> Flow {
    let (queue, tasks) = mpsc::channel();
    let (tasks, panic) = (Mutex::new(tasks), Mutex::new(None));
    let worker = || {
        let mut tasks = std::iter::from_fn(|| tasks.lock().recv().ok());
        if let Err(cause) = catch_panic(|| work(&mut tasks)) {
            *panic.lock() = Some(cause);
        }
        tasks.for_each(drop);
    };
    std::thread::scope(|scope| {
        let (queue, mut pending, mut started) = (queue, VecDeque::<Receiver<R>>::new(), 0);
        let drain = |pending: &mut VecDeque<Receiver<R>>,
                     most: usize,
                     consume: &mut dyn FnMut(R) -> Flow| loop {
            let result = match pending.front() {
                None => return Ok(()),
                Some(oldest) if pending.len() > most => oldest.recv().map_err(TryRecvError::from),
                Some(oldest) => oldest.try_recv(),
            };
            match result {
                Ok(result) => consume(result)?,
                Err(TryRecvError::Empty) => return Ok(()),
                Err(TryRecvError::Disconnected) => drop(pending.pop_front()),
            }
        };
        produce(&mut |task| {
            if is_slight() {
                return run_here(task, &work, &mut consume);
            }
            let (sender, results) = mpsc::sync_channel(WAITING_RESULTS);
            queue.send((task, Results::Bounded(sender))).expect("the receiver outlives the scope");
            pending.push_back(results);
            if started < threads {
                started += 1;
                scope.spawn(worker);
            }
            drain(&mut pending, threads * TASKS_PER_THREAD, &mut consume)
        })?;
        drop(queue);
        drain(&mut pending, 0, &mut consume)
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
        let consume = |result| {
            seen.push(result);
            assert!(
                sent.load(Relaxed) <= seen.len() + (3 * TASKS_PER_THREAD + 1) * WAITING_RESULTS
            );
            Ok(())
        };
        assert!(run(3, (numbers(200), || false), work, consume).is_ok());
        assert!(seen.into_iter().eq(0..20_000));
    }

    #[test]
    fn a_worker_that_panics_fails_the_run() {
        let work = |_: Tasks<usize, ()>| panic!("broken");
        let outcome = catch_panic(|| run(2, (numbers(99), || false), work, Ok).is_ok());
        assert_eq!(outcome.unwrap_err(), "broken");
    }
}
