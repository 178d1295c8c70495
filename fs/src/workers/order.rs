//! What a worker is asked to do, what all of them may use together, and how a run can be ended.

use std::sync::Arc;
use std::time::Duration;

use esofs_grammar::Diagnostic;
use esofs_host::{Interrupt, Limits, Reason, size_in_words};

use crate::program::{FinishedRun, Program, Task};
use crate::world::{Storage, StoreUse};

/// The limits on a whole mount.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Totals {
    /// Resident bytes, over all workers.
    pub memory: u64,
    /// Bytes of results and sources that are kept for the next read.
    pub cache: u64,
    pub workers: usize,
}

impl Totals {
    /// The defaults, which leave room for one run that uses all that it may.
    pub fn fitting(limits: &Limits) -> Self {
        Self { memory: most_resident(limits).max(2 << 30), cache: 256 << 20, workers: 64 }
    }

    pub(super) fn out_of_memory(&self) -> Diagnostic {
        let limit = size_in_words(self.memory);
        Diagnostic::error(format!(
            "the mount's programs passed their total memory limit of {limit}, and this was the largest"
        ))
        .help("read it again when fewer are running, or allow more with `--total-memory SIZE`")
    }

    pub(super) fn out_of_workers(&self) -> Diagnostic {
        Diagnostic::error(format!(
            "the mount reached its limit of {} workers, and this run had to make way",
            self.workers
        ))
        .help("it has stored variables, so it was not started again; allow more with `--workers N`")
    }
}

/// The memory limit is on a program's values. Its worker also holds esofs's code, stacks, the
/// output, and garbage that has yet to be collected.
pub(super) fn most_resident(limits: &Limits) -> u64 {
    limits.memory.saturating_add(limits.memory / 4 + (64 << 20))
}

pub(crate) struct Order {
    pub program: Arc<Program>,
    pub task: Task,
    /// A worker serves only one.
    pub user: u32,
    pub storage: Storage,
    pub cancel: Interrupt,
}

impl Order {
    /// For the user who mounted, with no stored variables.
    pub fn new(program: Arc<Program>, task: Task) -> Self {
        let user = rustix::process::geteuid().as_raw();
        Self { program, task, user, storage: Storage::None, cancel: Interrupt::default() }
    }

    pub(super) fn lasts(&self) -> bool {
        matches!(self.storage, Storage::Lasting(_))
    }
}

pub(super) struct Job {
    pub order: Order,
    pub done: Box<dyn FnOnce(FinishedRun) + Send>,
    /// It ran for long, and made way for a new run.
    pub is_restart: bool,
    /// How many it has been given that had died before it began.
    pub dead_workers: usize,
}

impl Job {
    /// The order goes first, so that whoever is told may free the program.
    pub fn finish(self, outcome: FinishedRun) {
        drop(self.order);
        (self.done)(outcome);
    }

    pub fn fail(self, error: Diagnostic) {
        self.end_unrun(error, None);
    }

    pub fn cancel(self) {
        self.end_unrun(cancelled(), Some(Reason::Cancelled));
    }

    fn end_unrun(self, error: Diagnostic, stopped: Option<Reason>) {
        let outcome = FinishedRun::cut_short(String::new(), error, stopped);
        let outcome =
            outcome.of(self.order.program.guards.clone(), StoreUse::default(), Duration::ZERO);
        self.finish(outcome);
    }
}

pub(super) fn cancelled() -> Diagnostic {
    Diagnostic::error("the run was cancelled")
}

/// Why a worker did not finish its run.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum EndReason {
    Cancelled,
    OutOfTime,
    OutOfMemory,
    /// It was the largest when the total was passed.
    Largest,
    /// A new run needed its slot.
    Evicted,
    /// How, to follow "the process".
    Crashed(String),
}
