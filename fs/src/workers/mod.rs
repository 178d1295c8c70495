//! The processes in which a mount's programs are parsed, compiled, run and rendered.
//!
//! Whatever a program does, the worst that can come of it is the death of one worker. Each worker
//! has a thread here that talks to it, and one more thread watches over them all while any is busy.
//!
//! | File | Its part |
//! | --- | --- |
//! | `roster.rs` | Who runs, who waits and who is ended. It only decides. |
//! | `process.rs` | Starting, measuring and ending a worker, and one exchange with it |
//! | `protocol.rs`, `tree_patch.rs`, `tape.rs` | What passes between the two sides |
//! | `serve.rs`, `confine.rs` | The worker's own side, and what the kernel holds it to |

mod confine;
mod order;
mod process;
mod protocol;
mod roster;
mod serve;
mod tape;
mod tree_patch;

use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

use esofs_grammar::Diagnostic;
use esofs_host::{Reason, Settings};
use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::program::Outcome;

pub(crate) use order::Order;
pub use order::Totals;
use order::{Ending, Job};
use process::{Conversation, Process, Unfinished};
use roster::{Roster, Seat};

const TICK: Duration = Duration::from_millis(10);
/// After this long with no run, only one small worker is kept.
const IDLE: Duration = Duration::from_secs(2);

pub(crate) struct Workers {
    settings: Settings,
    totals: Totals,
    roster: Mutex<Roster>,
    became_busy: Condvar,
}

impl Workers {
    pub fn start(settings: Settings, totals: Totals) -> Arc<Self> {
        confine::prefer_to_return_memory();
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let roster = Mutex::new(Roster::new(settings.limits, totals, cores));
        let workers = Arc::new(Self { settings, totals, roster, became_busy: Condvar::new() });
        workers.rest(&mut workers.roster.lock());
        let supervised = Arc::clone(&workers);
        crate::spawn("supervise", move || supervised.supervise());
        workers
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// `done` is always called, and on another thread. Tripping the order's flag kills its run.
    pub fn submit(self: &Arc<Self>, order: Order, done: impl FnOnce(Outcome) + Send + 'static) {
        let mut roster = self.roster.lock();
        if !roster.is_busy() {
            self.became_busy.notify_one();
        }
        roster.enqueue(Job { order, done: Box::new(done), is_restart: false, dead_workers: 0 });
        self.dispatch(&mut roster);
    }

    pub fn carry_out(self: &Arc<Self>, order: Order) -> Option<Outcome> {
        let (sender, outcome) = mpsc::channel();
        self.submit(order, move |outcome| drop(sender.send(outcome)));
        outcome.recv().ok()
    }

    fn dispatch(self: &Arc<Self>, roster: &mut Roster) {
        roster.dispatch(Instant::now(), || self.hire());
    }

    fn hire(self: &Arc<Self>) -> Option<Seat> {
        let ((sender, jobs), ending) = (mpsc::channel(), Arc::<OnceLock<Ending>>::default());
        let (workers, own) = (Arc::clone(self), Arc::clone(&ending));
        crate::spawn("worker", move || workers.mind(&own, &jobs)).then(|| Seat::new(sender, ending))
    }

    fn supervise(self: &Arc<Self>) {
        let mut roster = self.roster.lock();
        loop {
            if !roster.is_busy() && self.became_busy.wait_for(&mut roster, IDLE).timed_out() {
                MutexGuard::unlocked(&mut roster, confine::return_freed_memory);
                self.rest(&mut roster);
                if !roster.is_busy() {
                    self.became_busy.wait(&mut roster);
                }
            }
            let processes = MutexGuard::unlocked(&mut roster, || {
                std::thread::sleep(TICK);
                let processes = self.roster.lock().processes();
                processes.into_iter().filter_map(|it| Some((it.usage()?, it))).collect::<Vec<_>>()
            });
            let cancelled = roster.review(Instant::now(), &processes);
            self.dispatch(&mut roster);
            MutexGuard::unlocked(&mut roster, || cancelled.into_iter().for_each(Job::cancel));
        }
    }

    fn rest(self: &Arc<Self>, roster: &mut Roster) {
        roster.keep_one_spare(|| self.hire());
    }

    /// One worker's whole life. The kernel kills it if this thread ends.
    fn mind(self: &Arc<Self>, ending: &Arc<OnceLock<Ending>>, jobs: &mpsc::Receiver<Job>) {
        let process = match Process::start(&self.settings) {
            Ok(process) => Arc::new(process),
            Err(error) => {
                tracing::error!("cannot start a worker: {error}");
                self.roster.lock().vacate(ending);
                let failure = Diagnostic::error(format!("esofs cannot start a worker: {error}"))
                    .help("the system may be out of memory or processes; read it again");
                return jobs.try_iter().for_each(|job| job.fail(failure.clone()));
            }
        };
        self.roster.lock().seat(ending, &process);
        let mut conversation = Conversation::new(&process, self.settings.limits);
        for mut job in jobs {
            // For whoever looks at the threads with `top` or `ps`.
            let _ = rustix::thread::set_name(c"run");
            let exchanged = conversation.exchange(&job.order);
            let _ = rustix::thread::set_name(c"worker");
            let usage = process.usage().filter(|_| conversation.may_go_on());
            let mut roster = self.roster.lock();
            roster.finish(ending, usage);
            let exchanged = match (exchanged, ending.get()) {
                (Err(it), Some(Ending::Evicted)) if !(job.order.lasts() && it.store.changed) => {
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
                roster.enqueue(job);
                self.dispatch(&mut roster);
                self.became_busy.notify_one();
                break;
            };
            self.dispatch(&mut roster);
            drop(roster);
            let outcome = exchanged.unwrap_or_else(|unfinished| {
                let (stopped, error) = self.explain(ending.get(), &process);
                Outcome::cut_short(unfinished.output(&process), error, stopped).of(
                    &job.order.program,
                    unfinished.store,
                    unfinished.duration,
                )
            });
            job.finish(outcome);
        }
        process.end();
    }

    fn explain(&self, ending: Option<&Ending>, process: &Process) -> (Option<Reason>, Diagnostic) {
        let limits = &self.settings.limits;
        match ending.cloned().unwrap_or_else(|| process.cause_of_death()) {
            Ending::Cancelled => (Some(Reason::Cancelled), order::cancelled()),
            Ending::OutOfTime => (Some(Reason::OutOfTime), limits.out_of_time()),
            Ending::OutOfMemory => (None, limits.out_of_memory()),
            Ending::Largest => (None, self.totals.out_of_memory()),
            Ending::Evicted => (None, self.totals.out_of_workers()),
            Ending::Crashed(how) => {
                let error = Diagnostic::error(format!("the process that ran the program {how}"));
                let help = "read it again; if nothing else ended it, this is a bug in esofs: \
                            please report it, with the program";
                (None, error.help(help))
            }
        }
    }
}
