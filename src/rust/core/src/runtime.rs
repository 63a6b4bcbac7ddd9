//! Threads, progress and interruption.
//!
//! Threads are started for each call and joined before it returns, so a forked process inherits
//! no pool. Work is cut into tasks by the problem alone, so results do not depend on the threads.

use crate::{Error, Result};
use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

const POLL_EVERY: Duration = Duration::from_millis(100);

/// How many threads to use, and whom to ask whether to go on.
pub struct Runtime<'a> {
    threads: usize,
    monitor: Option<&'a dyn Fn(f64) -> bool>,
    polled: Cell<Instant>,
}

/// Called by a task between pieces of work; an error means that it should return.
pub type Checkpoint<'a> = &'a dyn Fn() -> Result<()>;

impl<'a> Runtime<'a> {
    /// `monitor` gets the share of work done, on the calling thread only, and says whether to go on.
    pub fn new(threads: usize, monitor: Option<&'a dyn Fn(f64) -> bool>) -> Self {
        Self { threads: threads.max(1), monitor, polled: Cell::new(Instant::now()) }
    }

    /// One thread and no monitor.
    pub fn serial() -> Self {
        Self::new(1, None)
    }

    /// Reports progress (NaN if unknown) and fails if the caller wants to stop.
    pub fn check(&self, done: f64) -> Result<()> {
        match self.monitor {
            Some(monitor) if self.polled.get().elapsed() >= POLL_EVERY => {
                let go_on = monitor(done);
                self.polled.set(Instant::now());
                if go_on { Ok(()) } else { Err(Error::Interrupted) }
            }
            _ => Ok(()),
        }
    }

    /// Runs tasks `0..count` and returns their results in that order, or the first error.
    pub fn map<T: Send>(
        &self,
        count: usize,
        task: impl Fn(usize, Checkpoint) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.run(count, task, |started| started as f64 / count as f64)
    }

    /// As [`Self::map`], for short tasks that are an unknown share of the whole work.
    pub fn map_part<T: Send>(
        &self,
        count: usize,
        task: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.run(count, |index, _| task(index), |_| f64::NAN)
    }

    /// The same for tasks that may be long, and so take a checkpoint.
    pub fn map_checked<T: Send>(
        &self,
        count: usize,
        task: impl Fn(usize, Checkpoint) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.run(count, task, |_| f64::NAN)
    }

    fn run<T: Send>(
        &self,
        count: usize,
        task: impl Fn(usize, Checkpoint) -> Result<T> + Sync,
        progress: impl Fn(usize) -> f64,
    ) -> Result<Vec<T>> {
        let results: Vec<Mutex<Option<T>>> = (0..count).map(|_| Mutex::new(None)).collect();
        let keep = |index: usize, checkpoint: Checkpoint| {
            let result = task(index, checkpoint)?;
            results[index].lock().map(|mut slot| *slot = Some(result)).or(Err(Error::Interrupted))
        };
        self.spread(count, &keep, &progress)?;
        let taken = results.into_iter().map(|slot| slot.into_inner().ok().flatten());
        taken.map(|result| result.ok_or(Error::Interrupted)).collect()
    }

    /// Not generic, so that the library holds one copy of it.
    fn spread(
        &self,
        count: usize,
        task: &(dyn Fn(usize, Checkpoint) -> Result<()> + Sync),
        progress: &dyn Fn(usize) -> f64,
    ) -> Result<()> {
        let (next, stop) = (AtomicUsize::new(0), AtomicBool::new(false));
        let running = || if stop.load(Relaxed) { Err(Error::Interrupted) } else { Ok(()) };
        let work = |errors: mpsc::Sender<Error>, checkpoint: Checkpoint| {
            loop {
                let index = next.fetch_add(1, Relaxed);
                if index >= count {
                    break;
                }
                // The error goes out before the flag, so it precedes those that the flag causes.
                if let Err(error) = checkpoint().and_then(|()| task(index, checkpoint)) {
                    let _ = errors.send(error);
                    stop.store(true, Relaxed);
                    break;
                }
            }
        };
        let poll = || {
            let started = next.load(Relaxed).saturating_sub(1).min(count);
            running().and_then(|()| self.check(progress(started)))
        };
        std::thread::scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            for _ in 1..self.threads.min(count) {
                let (sender, work, running) = (sender.clone(), &work, &running);
                // If the system refuses a thread, the others do its share.
                let _ =
                    std::thread::Builder::new().spawn_scoped(scope, move || work(sender, running));
            }
            work(sender, &poll);
            loop {
                match receiver.recv_timeout(POLL_EVERY) {
                    Ok(error) => return Err(error),
                    Err(RecvTimeoutError::Timeout) => {
                        poll().inspect_err(|_| stop.store(true, Relaxed))?;
                    }
                    Err(RecvTimeoutError::Disconnected) => return Ok(()),
                }
            }
        })
    }
}
