//! Who runs, who waits and who is ended.
//!
//! Nearly every run is over in a moment, so each new one is taken to be such a run. It starts at
//! once, at normal priority. In a crowd, those that go on lose their priority, and when every seat
//! is taken the oldest is killed, to be started again when there is room.

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

use esofs_host::{Interrupt, Limits};

use super::order::{Ending, Job, Totals, most_resident};
use super::process::{Priority, Process, Usage};

/// A run is new until it has had this much processor time, or sleeps.
const NEW_FOR: Duration = Duration::from_millis(20);
const SAFE_FOR: Duration = Duration::from_millis(100);
const LONG: Duration = Duration::from_secs(1);
/// The worker's own timer ends it. This is in case it has been stopped.
const OVERTIME: Duration = Duration::from_secs(2);
const LARGEST_SPARE: u64 = 48 << 20;

/// A worker's place. It is known by its `ending`, which the worker's thread shares.
pub(super) struct Seat {
    jobs: mpsc::Sender<Job>,
    ending: Arc<OnceLock<Ending>>,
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

impl Seat {
    pub fn new(jobs: mpsc::Sender<Job>, ending: Arc<OnceLock<Ending>>) -> Self {
        let (usage, priority) = (Usage::default(), Priority::Normal);
        Self { jobs, ending, process: None, user: None, usage, priority, run: None }
    }

    fn end(self, ending: Ending) {
        let _ = self.ending.set(ending);
        self.process.inspect(|process| process.kill());
    }
}

pub(super) struct Roster {
    limits: Limits,
    totals: Totals,
    /// More runs than this are a crowd.
    room: usize,
    /// The idle ones are in the order in which they finished.
    seats: Vec<Seat>,
    new: VecDeque<Job>,
    restarts: VecDeque<Job>,
    takes_oldest: bool,
}

impl Roster {
    pub fn new(limits: Limits, totals: Totals, cores: usize) -> Self {
        let (new, restarts) = Default::default();
        Self {
            limits,
            totals,
            room: 2 * cores,
            seats: Vec::new(),
            new,
            restarts,
            takes_oldest: false,
        }
    }

    pub fn is_busy(&self) -> bool {
        !self.new.is_empty() || !self.restarts.is_empty() || self.count(|_| true) > 0
    }

    pub fn enqueue(&mut self, job: Job) {
        if job.is_restart { &mut self.restarts } else { &mut self.new }.push_back(job);
    }

    /// Starts what may start.
    pub fn dispatch(&mut self, now: Instant, hire: impl Fn() -> Option<Seat>) {
        while self.count(|run| run.is_new) < self.room
            && let Some(job) = self.next_job(now)
        {
            let user = job.order.user;
            let is_free = |seat: &Seat| seat.run.is_none() && seat.user.is_none_or(|it| it == user);
            let seat = self.seats.iter().rposition(is_free).map(|at| self.seats.remove(at));
            let Some(mut seat) = seat.or_else(&hire) else { return self.enqueue(job) };
            if self.seats.len() >= self.totals.workers {
                self.dismiss_idle();
            }
            let (cancel, is_restart) = (job.order.cancel.clone(), job.is_restart);
            let earlier = seat.usage.processor_time;
            seat.run = Some(Run { cancel, started: now, earlier, is_new: true, is_restart });
            seat.user = Some(user);
            match seat.jobs.send(job) {
                Ok(()) => self.seats.push(seat),
                Err(unsent) => self.enqueue(unsent.0),
            }
        }
    }

    fn next_job(&mut self, now: Instant) -> Option<Job> {
        let is_full = self.count(|_| true) >= self.totals.workers;
        if self.new.is_empty() {
            // A restart is never evicted, so some seats are closed to them.
            let has_room = self.count(|run| run.is_restart) < (self.totals.workers * 3).div_ceil(4);
            return (has_room && !is_full).then(|| self.restarts.pop_front())?;
        }
        if is_full {
            let claim = |(at, seat): (usize, &Seat)| {
                let run = seat.run.as_ref().filter(|run| !run.is_restart && !run.is_new)?;
                let has_stored = seat.process.as_ref().is_some_and(|it| it.has_stored());
                (now - run.started >= SAFE_FOR).then_some((has_stored, run.started, at))
            };
            let (.., weakest) = self.seats.iter().enumerate().filter_map(claim).min()?;
            self.seats.remove(weakest).end(Ending::Evicted);
        }
        // The newest need not wait for a flood, and the oldest is not starved by one.
        self.takes_oldest = !self.takes_oldest;
        if self.takes_oldest { self.new.pop_front() } else { self.new.pop_back() }
    }

    /// Holds the workers to their limits, and gives the waiting jobs that have been cancelled.
    pub fn review(&mut self, now: Instant, measured: &[(Usage, Arc<Process>)]) -> Vec<Job> {
        let is_crowded = self.count(|_| true) > self.room;
        for mut seat in std::mem::take(&mut self.seats) {
            let is_own =
                |it: &Arc<Process>| seat.process.as_ref().is_some_and(|own| Arc::ptr_eq(own, it));
            let found = measured.iter().find(|(_, process)| is_own(process));
            if let (Some((usage, process)), Some(run)) = (found, &mut seat.run) {
                seat.usage = *usage;
                let has_worked = usage.processor_time.saturating_sub(run.earlier) >= NEW_FOR;
                run.is_new &= !has_worked && (usage.is_awake || now - run.started < NEW_FOR);
                let is_long = run.is_restart || now - run.started >= LONG;
                let due = if is_long { Priority::Idle } else { Priority::Low };
                if is_crowded && has_worked && seat.priority != due {
                    seat.priority = due;
                    process.set_priority(due);
                }
            }
            match self.breach(&seat, now) {
                Some(ending) => seat.end(ending),
                None => self.seats.push(seat),
            }
        }
        while self.seats.iter().map(|seat| seat.usage.resident).sum::<u64>() > self.totals.memory {
            let largest = (0..self.seats.len()).max_by_key(|&at| self.seats[at].usage.resident);
            if !self.dismiss_idle() {
                self.seats.remove(largest.unwrap_or(0)).end(Ending::Largest);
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

    fn breach(&self, seat: &Seat, now: Instant) -> Option<Ending> {
        let (run, time) = (seat.run.as_ref()?, self.limits.time);
        if run.cancel.reason().is_some() {
            Some(Ending::Cancelled)
        } else if time.is_some_and(|time| now - run.started > time.saturating_add(OVERTIME)) {
            Some(Ending::OutOfTime)
        } else {
            (seat.usage.resident > most_resident(&self.limits)).then_some(Ending::OutOfMemory)
        }
    }

    pub fn processes(&self) -> Vec<Arc<Process>> {
        let busy = self.seats.iter().filter(|seat| seat.run.is_some());
        busy.filter_map(|seat| seat.process.clone()).collect()
    }

    /// A seat's worker has started. If the seat has gone meanwhile, so does the worker.
    pub fn seat(&mut self, key: &Arc<OnceLock<Ending>>, process: &Arc<Process>) {
        match self.seats.iter_mut().find(|seat| Arc::ptr_eq(&seat.ending, key)) {
            Some(seat) => seat.process = Some(Arc::clone(process)),
            None => process.kill(),
        }
    }

    /// A run is over. A worker with no `usage` is not fit for another.
    pub fn finish(&mut self, key: &Arc<OnceLock<Ending>>, usage: Option<Usage>) {
        let largest = LARGEST_SPARE.max(self.limits.memory / 2);
        // Only root could give a worker its priority back.
        if let Some(seat) = self.vacate(key).filter(|seat| seat.priority == Priority::Normal)
            && let Some(usage) = usage.filter(|usage| usage.resident <= largest)
        {
            self.seats.push(Seat { usage, run: None, ..seat });
        }
    }

    pub fn vacate(&mut self, key: &Arc<OnceLock<Ending>>) -> Option<Seat> {
        let at = self.seats.iter().position(|seat| Arc::ptr_eq(&seat.ending, key))?;
        Some(self.seats.remove(at))
    }

    pub fn keep_one_spare(&mut self, hire: impl Fn() -> Option<Seat>) {
        if !self.is_busy() {
            let last = self.seats.pop().filter(|seat| seat.usage.resident <= LARGEST_SPARE);
            self.seats = last.or_else(hire).into_iter().collect();
        }
    }

    /// Says whether there was one.
    fn dismiss_idle(&mut self) -> bool {
        let idle = self.seats.iter().position(|seat| seat.run.is_none());
        idle.map(|at| self.seats.remove(at)).is_some()
    }

    fn count(&self, is_counted: impl Fn(&Run) -> bool) -> usize {
        self.seats.iter().filter(|seat| seat.run.as_ref().is_some_and(&is_counted)).count()
    }
}
