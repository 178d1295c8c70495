//! The threads that look after workers: one for each, and one that watches over them all.

use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

use esofs_grammar::Diagnostic;
use esofs_host::{Reason, Settings};
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::confine;
use super::order::{EndReason, Job, Order, Totals, cancelled};
use super::process::{Process, Session, Unfinished};
use super::scheduler::{Scheduler, Slot};
use crate::program::FinishedRun;

const TICK: Duration = Duration::from_millis(10);
/// After this long with no run, only one small worker is kept.
const IDLE: Duration = Duration::from_secs(2);

pub(crate) struct Workers {
    settings: Settings,
    totals: Totals,
    scheduler: Mutex<Scheduler>,
    became_busy: Condvar,
}

impl Workers {
    pub fn start(settings: Settings, totals: Totals) -> Arc<Self> {
        confine::prefer_to_return_memory();
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let scheduler = Mutex::new(Scheduler::new(settings.limits, totals, cores));
        let workers = Arc::new(Self { settings, totals, scheduler, became_busy: Condvar::new() });
        workers.shrink(&mut workers.scheduler.lock());
        let supervised = Arc::clone(&workers);
        crate::threads::spawn("supervise", move || supervised.supervise());
        workers
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// `done` is always called, and on another thread. Tripping the order's flag kills its run.
    pub fn submit(self: &Arc<Self>, order: Order, done: impl FnOnce(FinishedRun) + Send + 'static) {
        let mut scheduler = self.scheduler.lock();
        if !scheduler.is_busy() {
            self.became_busy.notify_one();
        }
        scheduler.enqueue(Job { order, done: Box::new(done), is_restart: false, dead_workers: 0 });
        self.dispatch(&mut scheduler);
    }

    pub fn carry_out(self: &Arc<Self>, order: Order) -> Option<FinishedRun> {
        let (sender, outcome) = mpsc::channel();
        self.submit(order, move |outcome| drop(sender.send(outcome)));
        outcome.recv().ok()
    }

    fn dispatch(self: &Arc<Self>, scheduler: &mut Scheduler) {
        scheduler.dispatch(Instant::now(), || self.add_worker());
    }

    fn add_worker(self: &Arc<Self>) -> Option<Slot> {
        let ((sender, jobs), end_reason) = (mpsc::channel(), Arc::<OnceLock<EndReason>>::default());
        let (workers, own) = (Arc::clone(self), Arc::clone(&end_reason));
        crate::threads::spawn("worker", move || workers.run_worker(&own, &jobs))
            .then(|| Slot::new(sender, end_reason))
    }

    fn supervise(self: &Arc<Self>) {
        let (mut scheduler, mut trimmed) = (self.scheduler.lock(), Instant::now());
        loop {
            if !scheduler.is_busy() && self.became_busy.wait_for(&mut scheduler, IDLE).timed_out() {
                MutexGuard::unlocked(&mut scheduler, confine::return_freed_memory);
                self.shrink(&mut scheduler);
                if !scheduler.is_busy() {
                    self.became_busy.wait(&mut scheduler);
                }
            }
            let processes = MutexGuard::unlocked(&mut scheduler, || {
                std::thread::sleep(TICK);
                if trimmed.elapsed() >= IDLE {
                    confine::return_freed_memory();
                    trimmed = Instant::now();
                }
                let processes = self.scheduler.lock().processes();
                processes.into_iter().filter_map(|it| Some((it.usage()?, it))).collect::<Vec<_>>()
            });
            let cancelled = scheduler.review(Instant::now(), &processes);
            self.dispatch(&mut scheduler);
            MutexGuard::unlocked(&mut scheduler, || cancelled.into_iter().for_each(Job::cancel));
        }
    }

    fn shrink(self: &Arc<Self>, scheduler: &mut Scheduler) {
        scheduler.keep_one_spare(|| self.add_worker());
    }

    /// One worker's whole life. The kernel kills it if this thread ends.
    fn run_worker(
        self: &Arc<Self>,
        end_reason: &Arc<OnceLock<EndReason>>,
        jobs: &mpsc::Receiver<Job>,
    ) {
        let process = match Process::start(&self.settings) {
            Ok(process) => Arc::new(process),
            Err(error) => {
                tracing::error!("cannot start a worker: {error}");
                self.scheduler.lock().remove(end_reason);
                let failure = Diagnostic::error(format!("esofs cannot start a worker: {error}"))
                    .help("the system may be out of memory or processes; read it again");
                return jobs.try_iter().for_each(|job| job.fail(failure.clone()));
            }
        };
        self.scheduler.lock().attach(end_reason, &process);
        let mut session = Session::new(&process, self.settings.limits);
        for mut job in jobs {
            // For whoever looks at the threads with `top` or `ps`.
            let _ = rustix::thread::set_name(c"run");
            let exchanged = session.exchange(&job.order);
            let _ = rustix::thread::set_name(c"worker");
            let usage = process.usage().filter(|_| session.may_go_on());
            let mut scheduler = self.scheduler.lock();
            scheduler.finish(end_reason, usage);
            let exchanged = match (exchanged, end_reason.get()) {
                (Err(it), Some(EndReason::Evicted)) if !(job.order.lasts() && it.store.changed) => {
                    job.is_restart = true;
                    None
                }
                // It died while it was idle.
                (Err(Unfinished { has_begun: false, .. }), None)
                    if job.dead_workers <= self.totals.workers =>
                {
                    job.dead_workers += 1;
                    None
                }
                (exchanged, _) => Some(exchanged),
            };
            let Some(exchanged) = exchanged else {
                scheduler.enqueue(job);
                self.dispatch(&mut scheduler);
                self.became_busy.notify_one();
                break;
            };
            self.dispatch(&mut scheduler);
            drop(scheduler);
            let outcome = exchanged.unwrap_or_else(|unfinished| {
                let (stopped, error) = self.explain(end_reason.get(), &process);
                FinishedRun::cut_short(unfinished.output(&process), error, stopped).of(
                    job.order.program.guards.clone(),
                    unfinished.store,
                    unfinished.duration,
                )
            });
            job.finish(outcome);
        }
        process.end();
    }

    fn explain(
        &self,
        end_reason: Option<&EndReason>,
        process: &Process,
    ) -> (Option<Reason>, Diagnostic) {
        let limits = &self.settings.limits;
        match end_reason.cloned().unwrap_or_else(|| process.end_reason()) {
            EndReason::Cancelled => (Some(Reason::Cancelled), cancelled()),
            EndReason::OutOfTime => (Some(Reason::OutOfTime), limits.out_of_time()),
            EndReason::OutOfMemory => (None, limits.out_of_memory()),
            EndReason::Largest => (None, self.totals.out_of_memory()),
            EndReason::Evicted => (None, self.totals.out_of_workers()),
            EndReason::Crashed(how) => {
                let error = Diagnostic::error(format!("the process that ran the program {how}"));
                let help = "read it again; if nothing else ended it, this is a bug in esofs: \
                            please report it, with the program";
                (None, error.help(help))
            }
        }
    }
}
