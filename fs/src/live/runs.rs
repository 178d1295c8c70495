//! One program's versions, its runs under way, and the last that finished.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};
use std::time::{Instant, SystemTime};

use esofs_host::{Interrupt, Reason};
use rustix::io::{Errno, Result};

use super::feed::Feed;
use super::news::Texts;
use crate::program::{FinishedRun, Program, Task};
use crate::workers::Order;

#[derive(Default)]
pub(super) struct Runs {
    pub current: Option<Arc<Program>>,
    pub version: u64,
    /// The newest version that a run was started for.
    pub started: u64,
    pub runs: u64,
    pub last: Option<Finished>,
    pub jobs: Vec<Arc<Job>>,
    pub feeds: Vec<Arc<Feed>>,
    pub first_loaded: Option<Instant>,
    pub was_read: bool,
    pub texts: Texts,
    /// Cancels the views that are being made of this version for nobody in particular.
    pub refreshing: Interrupt,
}

impl Runs {
    pub fn order(&self, task: Task) -> Result<(u64, Order)> {
        Ok((self.version, Order::new(self.current.clone().ok_or(Errno::AGAIN)?, task)))
    }

    pub fn of_current_version(&self) -> Option<&Finished> {
        self.last.as_ref().filter(|last| last.version == self.version)
    }

    pub fn running(&self) -> Option<&Arc<Job>> {
        self.jobs.iter().find(|job| job.version == self.version && job.interrupt.reason().is_none())
    }

    pub fn cancel_unwanted(&self) {
        let for_feeds = self.running().filter(|_| !self.feeds.is_empty());
        for job in &self.jobs {
            if job.readers.load(Relaxed) == 0 && !for_feeds.is_some_and(|j| Arc::ptr_eq(j, job)) {
                job.interrupt.trip(Reason::Cancelled);
            }
        }
    }
}

#[derive(Clone)]
pub(crate) struct Finished {
    pub version: u64,
    pub outcome: Arc<FinishedRun>,
    /// When the text last became different.
    pub modified: SystemTime,
}

impl Finished {
    pub fn contents(&self) -> Contents {
        (Arc::clone(&self.outcome.text), self.modified)
    }
}

pub(super) struct Job {
    pub version: u64,
    pub interrupt: Interrupt,
    pub readers: AtomicUsize,
    pub must_finish: AtomicBool,
    pub finished: OnceLock<Finished>,
}

/// What a virtual file holds, and when that last changed.
pub(crate) type Contents = (Arc<str>, SystemTime);
