//! One reader's stream of a program's results.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use crate::caller::Caller;
use crate::program::FinishedRun;

/// A reader that falls further behind misses whole results, the oldest first.
const MOST_BYTES_QUEUED: usize = 1 << 20;
const REFUSAL: &str = "error: the modes of this program's files do not let you see its result\n";

pub(crate) struct Feed {
    reader: Caller,
    queue: Mutex<Queue>,
    filled: Condvar,
}

#[derive(Default)]
struct Queue {
    results: VecDeque<Arc<str>>,
    /// How much of the first result has been read.
    read: usize,
    version: u64,
    wake: Option<Box<dyn FnOnce() + Send>>,
}

impl Feed {
    pub fn new(reader: Caller) -> Self {
        Self { reader, queue: Mutex::default(), filled: Condvar::new() }
    }

    /// Adds the outcome of a version of the program, unless the reader has had that version's.
    pub fn offer(&self, version: u64, outcome: &FinishedRun) {
        let text = match outcome.is_open_to(&self.reader) {
            true => Arc::clone(&outcome.text),
            false => REFUSAL.into(),
        };
        let mut queue = self.queue.lock();
        if version <= queue.version {
            return;
        }
        queue.version = version;
        if text.is_empty() {
            return;
        }
        let mut queued: usize = queue.results.iter().skip(1).map(|result| result.len()).sum();
        while queued > MOST_BYTES_QUEUED {
            queued -= queue.results.remove(1).map_or(queued, |missed| missed.len());
        }
        queue.results.push_back(text);
        let wake = queue.wake.take();
        drop(queue);
        self.filled.notify_all();
        if let Some(wake) = wake {
            wake();
        }
    }

    /// `None` if nothing came within `wait`.
    pub fn read(&self, most: usize, wait: Duration) -> Option<Vec<u8>> {
        let mut queue = self.queue.lock();
        self.filled.wait_while_for(&mut queue, |queue| queue.results.is_empty(), wait);
        let rest = &queue.results.front()?.as_bytes()[queue.read..];
        let (bytes, is_last) = (rest[..most.min(rest.len())].to_vec(), most >= rest.len());
        queue.read += bytes.len();
        if is_last {
            queue.results.pop_front();
            queue.read = 0;
        }
        Some(bytes)
    }

    /// Whether there is something to read. If not, `wake` is called once there is.
    pub fn poll(&self, wake: Box<dyn FnOnce() + Send>) -> bool {
        let mut queue = self.queue.lock();
        if queue.results.is_empty() {
            queue.wake = Some(wake);
        }
        !queue.results.is_empty()
    }
}
