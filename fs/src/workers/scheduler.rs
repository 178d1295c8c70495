//! Who runs, who waits and who is ended.
//!
//! Nearly every run is over in a moment, so each new one is taken to be such a run. It starts at
//! once, at normal priority. In a crowd, those that go on lose their priority, and when every slot
//! is taken the oldest is killed, to be started again when there is room.

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

use esofs_host::{Interrupt, Limits};

use super::order::{EndReason, Job, Totals, most_resident};
use super::process::{Priority, Process, Usage};

/// A run is new until it has had this much processor time, or sleeps.
const NEW_FOR: Duration = Duration::from_millis(20);
const SAFE_FOR: Duration = Duration::from_millis(100);
/// A job that comes this long after the one before is no part of a flood, and skips its queue.
const LULL: Duration = Duration::from_millis(50);
const LONG: Duration = Duration::from_secs(1);
/// The worker's own timer ends it. This is in case it has been stopped.
const OVERTIME: Duration = Duration::from_secs(2);
const LARGEST_SPARE: u64 = 48 << 20;

/// A worker's place. It is known by its `end_reason`, which the worker's thread shares.
pub(super) struct Slot {
    jobs: mpsc::Sender<Job>,
    end_reason: Arc<OnceLock<EndReason>>,
    process: Option<Arc<Process>>,
    user: Option<u32>,
    usage: Usage,
    priority: Priority,
    run: Option<Run>,
}

struct Run {
    cancel: Interrupt,
    started: Instant,
    /// The worker's processor time before it.
    earlier: Duration,
    is_new: bool,
    is_restart: bool,
}

impl Slot {
    pub fn new(jobs: mpsc::Sender<Job>, end_reason: Arc<OnceLock<EndReason>>) -> Self {
        let (usage, priority) = (Usage::default(), Priority::Normal);
        Self { jobs, end_reason, process: None, user: None, usage, priority, run: None }
    }

    fn end(self, end_reason: EndReason) {
        let _ = self.end_reason.set(end_reason);
        self.process.inspect(|process| process.kill());
    }
}

pub(super) struct Scheduler {
    limits: Limits,
    totals: Totals,
    /// More runs than this are a crowd.
    room: usize,
    /// The idle ones are in the order in which they finished.
    slots: Vec<Slot>,
    new: VecDeque<Job>,
    restarts: VecDeque<Job>,
    takes_oldest: bool,
    last_arrival: Option<Instant>,
    /// The first of `new` came after a lull.
    is_first_alone: bool,
}

impl Scheduler {
    pub fn new(limits: Limits, totals: Totals, cores: usize) -> Self {
        let (new, restarts) = Default::default();
        Self {
            limits,
            totals,
            room: 2 * cores,
            slots: Vec::new(),
            new,
            restarts,
            takes_oldest: false,
            last_arrival: None,
            is_first_alone: false,
        }
    }

    pub fn is_busy(&self) -> bool {
        !self.new.is_empty() || !self.restarts.is_empty() || self.count(|_| true) > 0
    }

    pub fn enqueue(&mut self, job: Job) {
        if job.is_restart {
            return self.restarts.push_back(job);
        }
        let earlier = self.last_arrival.replace(Instant::now());
        if earlier.is_none_or(|earlier| earlier.elapsed() >= LULL) {
            self.is_first_alone = true;
            self.new.push_front(job);
        } else {
            self.new.push_back(job);
        }
    }

    /// Starts what may start.
    pub fn dispatch(&mut self, now: Instant, add_worker: impl Fn() -> Option<Slot>) {
        while (self.is_first_alone || self.count(|run| run.is_new) < self.room)
            && let Some(job) = self.next_job(now)
        {
            let user = job.order.user;
            let is_free = |slot: &Slot| slot.run.is_none() && slot.user.is_none_or(|it| it == user);
            let slot = self.slots.iter().rposition(is_free).map(|at| self.slots.remove(at));
            let Some(mut slot) = slot.or_else(&add_worker) else { return self.enqueue(job) };
            if self.slots.len() >= self.totals.workers {
                self.remove_idle();
            }
            let (cancel, is_restart) = (job.order.cancel.clone(), job.is_restart);
            let earlier = slot.usage.processor_time;
            slot.run = Some(Run { cancel, started: now, earlier, is_new: true, is_restart });
            slot.user = Some(user);
            match slot.jobs.send(job) {
                Ok(()) => self.slots.push(slot),
                Err(unsent) => self.enqueue(unsent.0),
            }
        }
    }

    fn next_job(&mut self, now: Instant) -> Option<Job> {
        let is_full = self.count(|_| true) >= self.totals.workers;
        if self.new.is_empty() {
            self.is_first_alone = false;
            // A restart is never evicted, so some slots are closed to them.
            let has_room = self.count(|run| run.is_restart) < (self.totals.workers * 3).div_ceil(4);
            return (has_room && !is_full).then(|| self.restarts.pop_front())?;
        }
        if is_full {
            let claim = |(at, slot): (usize, &Slot)| {
                let run = slot.run.as_ref().filter(|run| !run.is_restart && !run.is_new)?;
                let has_stored = slot.process.as_ref().is_some_and(|it| it.has_stored());
                (now - run.started >= SAFE_FOR).then_some((has_stored, run.started, at))
            };
            let (.., weakest) = self.slots.iter().enumerate().filter_map(claim).min()?;
            self.slots.remove(weakest).end(EndReason::Evicted);
        }
        // The newest need not wait for a flood, and the oldest is not starved by one.
        self.takes_oldest = std::mem::take(&mut self.is_first_alone) || !self.takes_oldest;
        if self.takes_oldest { self.new.pop_front() } else { self.new.pop_back() }
    }

    /// Holds the workers to their limits, and gives the waiting jobs that have been cancelled.
    pub fn review(&mut self, now: Instant, measured: &[(Usage, Arc<Process>)]) -> Vec<Job> {
        let is_crowded = self.count(|_| true) > self.room;
        for mut slot in std::mem::take(&mut self.slots) {
            let is_own =
                |it: &Arc<Process>| slot.process.as_ref().is_some_and(|own| Arc::ptr_eq(own, it));
            let found = measured.iter().find(|(_, process)| is_own(process));
            if let (Some((usage, process)), Some(run)) = (found, &mut slot.run) {
                slot.usage = *usage;
                let has_worked = usage.processor_time.saturating_sub(run.earlier) >= NEW_FOR;
                run.is_new &= !has_worked && (usage.is_awake || now - run.started < NEW_FOR);
                let is_long = run.is_restart || now - run.started >= LONG;
                let due = if is_long { Priority::Idle } else { Priority::Low };
                if is_crowded && has_worked && slot.priority != due {
                    slot.priority = due;
                    process.set_priority(due);
                }
            }
            match self.broken_limit(&slot, now) {
                Some(end_reason) => slot.end(end_reason),
                None => self.slots.push(slot),
            }
        }
        while self.slots.iter().map(|slot| slot.usage.resident).sum::<u64>() > self.totals.memory {
            let largest = (0..self.slots.len()).max_by_key(|&at| self.slots[at].usage.resident);
            if !self.remove_idle() {
                self.slots.remove(largest.unwrap_or(0)).end(EndReason::Largest);
            }
        }
        let mut cancelled = Vec::new();
        for queue in [&mut self.new, &mut self.restarts] {
            let is_cancelled = |job: &Job| job.order.cancel.reason().is_some();
            let (gone, wanted): (VecDeque<_>, _) = queue.drain(..).partition(is_cancelled);
            *queue = wanted;
            cancelled.extend(gone);
        }
        cancelled
    }

    fn broken_limit(&self, slot: &Slot, now: Instant) -> Option<EndReason> {
        let (run, time) = (slot.run.as_ref()?, self.limits.time);
        if run.cancel.reason().is_some() {
            Some(EndReason::Cancelled)
        } else if time.is_some_and(|time| now - run.started > time.saturating_add(OVERTIME)) {
            Some(EndReason::OutOfTime)
        } else {
            (slot.usage.resident > most_resident(&self.limits)).then_some(EndReason::OutOfMemory)
        }
    }

    pub fn processes(&self) -> Vec<Arc<Process>> {
        let busy = self.slots.iter().filter(|slot| slot.run.is_some());
        busy.filter_map(|slot| slot.process.clone()).collect()
    }

    /// A slot's worker has started. If the slot has gone meanwhile, so does the worker.
    pub fn attach(&mut self, key: &Arc<OnceLock<EndReason>>, process: &Arc<Process>) {
        match self.slots.iter_mut().find(|slot| Arc::ptr_eq(&slot.end_reason, key)) {
            Some(slot) => slot.process = Some(Arc::clone(process)),
            None => process.kill(),
        }
    }

    /// A run is over. A worker with no `usage` is not fit for another.
    pub fn finish(&mut self, key: &Arc<OnceLock<EndReason>>, usage: Option<Usage>) {
        let largest = LARGEST_SPARE.max(self.limits.memory / 2);
        // Only root could give a worker its priority back.
        if let Some(slot) = self.remove(key).filter(|slot| slot.priority == Priority::Normal)
            && let Some(usage) = usage.filter(|usage| usage.resident <= largest)
        {
            self.slots.push(Slot { usage, run: None, ..slot });
        }
    }

    pub fn remove(&mut self, key: &Arc<OnceLock<EndReason>>) -> Option<Slot> {
        let at = self.slots.iter().position(|slot| Arc::ptr_eq(&slot.end_reason, key))?;
        Some(self.slots.remove(at))
    }

    pub fn keep_one_spare(&mut self, add_worker: impl Fn() -> Option<Slot>) {
        if !self.is_busy() {
            let last = self.slots.pop().filter(|slot| slot.usage.resident <= LARGEST_SPARE);
            self.slots = last.or_else(add_worker).into_iter().collect();
        }
    }

    /// Says whether there was one.
    fn remove_idle(&mut self) -> bool {
        let idle = self.slots.iter().position(|slot| slot.run.is_none());
        idle.map(|at| self.slots.remove(at)).is_some()
    }

    fn count(&self, is_counted: impl Fn(&Run) -> bool) -> usize {
        self.slots.iter().filter(|slot| slot.run.as_ref().is_some_and(&is_counted)).count()
    }
}
