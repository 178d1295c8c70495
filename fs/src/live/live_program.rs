//! One program on the mount: its source in memory, its runs, and who waits for them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant, SystemTime};

use esofs_host::{Interrupt, Reason};
use parking_lot::{Condvar, Mutex, MutexGuard};
use rustix::io::{Errno, Result};

use super::cache::Evict;
use super::context::Context;
use super::feed::Feed;
use super::git_warning::GitWarning;
use super::news::{Digest, News};
use super::runs::{Contents, Finished, Job, Runs};
use super::source::Source;
use crate::caller::Caller;
use crate::language::STATUS_VIEW;
use crate::program::survey::RESULT;
use crate::program::{Address, FinishedRun, Program, Task};
use crate::workers::Order;
use crate::world::Storage;

/// After this many of a reader's runs were overtaken by changes, the next one is left to finish.
const MOST_RESTARTS: u32 = 3;
const PATIENCE: Duration = Duration::from_millis(50);
/// A change that is reported this soon after the first reading may well have come before it.
const REPORTING_DELAY: Duration = Duration::from_millis(20);

pub(crate) struct LiveProgram {
    pub address: Address,
    context: Arc<Context>,
    /// Its lock is taken before `state`.
    source: Source,
    state: Mutex<Runs>,
    finished: Condvar,
    git_warning: Arc<GitWarning>,
}

impl LiveProgram {
    pub(super) fn new(address: Address, context: Arc<Context>) -> Self {
        let (source, git_warning) = (Source::new(&address, &context), Arc::default());
        let (state, finished) = Default::default();
        Self { address, context, source, state, finished, git_warning }
    }

    /// Notes a change, and says whether it could concern this program.
    pub(super) fn note(&self, changed: &std::path::Path, through_mount: bool) -> bool {
        self.source.note(changed, through_mount)
    }

    /// Its own source was touched. If it is only now being read, that is taken for a change.
    pub(super) fn note_edit(&self) {
        let mut state = self.state.lock();
        if state.first_loaded.is_none_or(|time| time.elapsed() < REPORTING_DELAY) {
            state.texts.note_first_change();
        }
    }

    /// The source as it is now, which stays in the cache while it is held. A new version cancels
    /// the runs of older ones.
    pub fn source(self: &Arc<Self>) -> Arc<Program> {
        let was_touched = self.source.is_doubtful();
        let (program, loader) = self.source.load();
        let mut state = self.state.lock();
        state.first_loaded.get_or_insert_with(Instant::now);
        let old = state.current.replace(Arc::clone(&program));
        if !old.as_ref().is_some_and(|old| Arc::ptr_eq(old, &program)) {
            state.version += 1;
            let version = state.version;
            if old.is_some() || was_touched && version > 1 {
                state.texts.note_change(version);
            }
            std::mem::take(&mut state.refreshing).trip(Reason::Cancelled);
            let overtaken = state.jobs.iter().filter(|job| !job.must_finish.load(Relaxed));
            overtaken.for_each(|job| job.interrupt.trip(Reason::Cancelled));
        }
        // Freeing a large old tree must not hold up the requests that need the lock.
        drop((state, loader));
        self.weigh();
        program
    }

    /// The source as it is now, if the caller could read all of its files.
    pub fn source_for(self: &Arc<Self>, caller: &Caller) -> Result<Arc<Program>> {
        self.state.lock().was_read = true;
        let mut program = self.source();
        if !program.guards.admit(caller) {
            // A mended tree still remembers the modes of folders that have since gone.
            self.source.doubt_everything();
            program = self.source();
        }
        if program.guards.admit(caller) { Ok(program) } else { Err(Errno::ACCESS) }
    }

    /// The result, if it can be had with no reading and no running.
    pub fn cached(&self, caller: &Caller) -> Option<Finished> {
        let last = self.source.if_fresh(|| self.state.lock().of_current_version().cloned())??;
        self.context.cache.touch(self);
        self.can_reuse(&last.outcome, caller).then_some(last)
    }

    /// For `stat` of `result` or a view: the size that an open would most likely give, or 0 if
    /// only a run can tell, and when the text last changed. It never runs anything.
    pub fn expected(&self, name: &str) -> Option<(usize, SystemTime)> {
        let state = self.state.lock();
        let (made_from, digest) = state.texts.get(name)?;
        let is_current = match name {
            STATUS_VIEW => made_from == state.runs,
            RESULT => state.of_current_version().is_some_and(|last| last.outcome.repeatable),
            _ => made_from == state.version,
        };
        Some((
            if is_current && !self.source.is_edited() { digest.size } else { 0 },
            digest.modified,
        ))
    }

    pub fn view(
        self: &Arc<Self>,
        name: &'static str,
        caller: &Caller,
        cancel: &Interrupt,
    ) -> Result<Contents> {
        let _held = self.source_for(caller)?;
        let (version, order) = self.state.lock().order(Task::View(name.to_owned()))?;
        if !order.program.guards.admit(caller) {
            return Err(Errno::ACCESS);
        }
        let order = Order { user: caller.uid, cancel: cancel.clone(), ..order };
        let outcome = self.context.workers.carry_out(order).ok_or(Errno::IO)?;
        let modified = self.record_view(name, version, &outcome, false);
        Ok((outcome.text, modified))
    }

    /// Makes a view again if the program has changed, to learn whether the view has.
    pub fn refresh_view(self: &Arc<Self>, name: &'static str) {
        let state = self.state.lock();
        if state.texts.is_outdated(name)
            && let Ok((version, order)) = state.order(Task::View(name.to_owned()))
        {
            let (live, order) =
                (Arc::clone(self), Order { cancel: state.refreshing.clone(), ..order });
            let record = move |outcome| _ = live.record_view(name, version, &outcome, true);
            self.context.workers.submit(order, record);
        }
    }

    fn record_view(
        &self,
        name: &'static str,
        version: u64,
        outcome: &FinishedRun,
        is_unasked: bool,
    ) -> SystemTime {
        let digest = Digest::of(&outcome.text);
        if outcome.stopped == Some(Reason::Cancelled) {
            return digest.modified;
        }
        let mut state = self.state.lock();
        // Being read for the first time is no change.
        let could_be_news = is_unasked || state.texts.get(name).is_some();
        let (digest, is_news) = state.texts.record(name, version, digest);
        if is_news && could_be_news {
            self.context.tell(News::Text(self.address.clone(), name));
        }
        digest.modified
    }

    pub(super) fn record_status(&self, runs: u64, text: &str) -> SystemTime {
        let digest = Digest::of(text);
        self.state.lock().texts.record(STATUS_VIEW, runs, digest).0.modified
    }

    fn record_result(&self, state: &mut Runs, version: u64, digest: Digest) -> SystemTime {
        let (digest, is_news) = state.texts.record(RESULT, version, digest);
        if is_news {
            self.context.tell(News::Text(self.address.clone(), RESULT));
        }
        digest.modified
    }

    /// Waits for a result no older than `source`, unless the caller leaves first.
    pub fn result(
        self: &Arc<Self>,
        source: Arc<Program>,
        caller: &Caller,
        has_left: &dyn Fn() -> bool,
    ) -> Result<Finished> {
        let finished = self.await_result(caller, has_left);
        drop(source);
        self.weigh();
        finished
    }

    fn await_result(
        self: &Arc<Self>,
        caller: &Caller,
        has_left: &dyn Fn() -> bool,
    ) -> Result<Finished> {
        let (mut restarts, mut may_join) = (0, true);
        loop {
            let last = self.state.lock().of_current_version().cloned();
            if let Some(last) = last.filter(|last| self.can_reuse(&last.outcome, caller)) {
                return Ok(last);
            }
            let mut state = self.state.lock();
            let joined = state.running().filter(|_| may_join).cloned();
            let job = match joined.clone() {
                Some(job) => job,
                None => self.start(&mut state, Some(caller))?,
            };
            job.must_finish.fetch_or(restarts >= MOST_RESTARTS, Relaxed);
            job.readers.fetch_add(1, Relaxed);
            while job.finished.get().is_none() {
                let is_quiet = self.finished.wait_for(&mut state, PATIENCE).timed_out();
                if is_quiet && MutexGuard::unlocked(&mut state, has_left) {
                    break;
                }
            }
            job.readers.fetch_sub(1, Relaxed);
            let Some(finished) = job.finished.get() else {
                state.cancel_unwanted();
                return Err(Errno::INTR);
            };
            drop(state);
            let outcome = &finished.outcome;
            // A second run would only keep a reader who joined waiting as long again.
            let is_mine = joined.is_none() || outcome.is_cut_short;
            if outcome.stopped == Some(Reason::Cancelled) {
                restarts += 1;
            } else if (is_mine && outcome.is_open_to(caller)) || self.can_reuse(outcome, caller) {
                return Ok(finished.clone());
            } else if joined.is_none() {
                return Err(Errno::ACCESS);
            } else {
                may_join = false;
            }
        }
    }

    /// The outcome of some run of the source as it is now, unless a change overtakes it.
    pub fn any_result(self: &Arc<Self>) -> Option<Arc<FinishedRun>> {
        let held = self.source();
        let mut state = self.state.lock();
        if let Some(last) = state.of_current_version() {
            return Some(Arc::clone(&last.outcome));
        }
        let running = state.running().cloned();
        let job = running.or_else(|| self.start(&mut state, None).ok())?;
        job.readers.fetch_add(1, Relaxed);
        self.finished.wait_while(&mut state, |_| job.finished.get().is_none());
        drop((state, held));
        self.weigh();
        Some(Arc::clone(&job.finished.get()?.outcome)).filter(|outcome| !outcome.is_cut_short)
    }

    /// How many runs have finished, and the last of them.
    pub(super) fn history(&self) -> (u64, Option<Arc<FinishedRun>>) {
        let state = self.state.lock();
        (state.runs, state.last.as_ref().map(|last| Arc::clone(&last.outcome)))
    }

    /// Starts a stream with the result as it is now.
    pub fn follow(self: &Arc<Self>, caller: &Caller) -> Result<Following> {
        let feed = Arc::new(Feed::new(*caller));
        let _held = self.source_for(caller)?;
        let last = self.state.lock().of_current_version().cloned();
        let last = last.filter(|last| self.can_reuse(&last.outcome, caller));
        let mut state = self.state.lock();
        match last.filter(|last| last.version == state.version) {
            Some(last) => feed.offer(last.version, &last.outcome),
            None if state.running().is_some() => {}
            None => drop(self.start(&mut state, None)?),
        }
        state.feeds.push(Arc::clone(&feed));
        Ok(Following { live: Arc::clone(self), feed })
    }

    /// Runs the program and waits for that, unless this version has been run.
    pub(super) fn rerun(self: &Arc<Self>, is_source_edit: bool) {
        // A change nearby must not bring back all that was evicted, or was never read.
        if !is_source_edit && self.state.lock().current.is_none() {
            return;
        }
        let held = self.source();
        self.context.tell(News::Source(self.address.clone()));
        let mut state = self.state.lock();
        if let Some(last) = state.of_current_version().filter(|_| state.texts.is_outdated(RESULT)) {
            // A reader ran it before the change was reported.
            let (version, digest) = (last.version, Digest::of(&last.outcome.text));
            self.record_result(&mut state, version, digest);
        }
        if state.started < state.version
            && (is_source_edit || state.started > 0)
            && let Ok(job) = self.start(&mut state, None)
        {
            drop(held);
            self.finished.wait_while(&mut state, |_| job.finished.get().is_none());
        }
    }

    pub(super) fn is_followed(&self) -> bool {
        !self.state.lock().feeds.is_empty()
    }

    pub(super) fn was_read(&self) -> bool {
        self.state.lock().was_read
    }

    pub(super) fn is_running(&self) -> bool {
        !self.state.lock().jobs.is_empty()
    }

    pub(super) fn cancel_unwanted(&self) {
        self.state.lock().cancel_unwanted();
    }

    /// A run that nobody asked for stores nothing, and another user's has no stored variables.
    fn start(self: &Arc<Self>, state: &mut Runs, reader: Option<&Caller>) -> Result<Arc<Job>> {
        let (version, mut order) = state.order(Task::Run)?;
        order.user = reader.map_or(order.user, |reader| reader.uid);
        order.storage = match reader {
            None => Storage::Throwaway(self.context.store.clone()),
            Some(reader) if reader.is_guest() => Storage::None,
            Some(_) => Storage::Lasting(self.context.store.clone()),
        };
        let job = Arc::new(Job {
            version,
            interrupt: order.cancel.clone(),
            readers: AtomicUsize::new(0),
            must_finish: AtomicBool::new(false),
            finished: OnceLock::new(),
        });
        state.started = version;
        state.jobs.push(Arc::clone(&job));
        let (live, running) = (Arc::clone(self), Arc::clone(&job));
        self.context.workers.submit(order, move |outcome| live.finish(&running, outcome));
        Ok(job)
    }

    fn finish(self: &Arc<Self>, job: &Arc<Job>, outcome: FinishedRun) {
        tracing::debug!(path = ?self.address.path, ?outcome.stopped, "ran");
        let digest = Digest::of(&outcome.text);
        let mut finished = Finished {
            version: job.version,
            outcome: Arc::new(outcome),
            modified: digest.modified,
        };
        let mut state = self.state.lock();
        state.jobs.retain(|other| !Arc::ptr_eq(other, job));
        if finished.outcome.stopped != Some(Reason::Cancelled) {
            state.runs += 1;
            let earlier = state.last.as_ref().map_or(0, |last| last.version);
            if earlier <= job.version {
                state.feeds.iter().for_each(|feed| feed.offer(job.version, &finished.outcome));
                finished.modified = self.record_result(&mut state, job.version, digest);
                state.last = Some(finished.clone());
            }
            if earlier < job.version || finished.outcome.repeatable {
                self.context.tell(News::Text(self.address.clone(), STATUS_VIEW));
            }
        }
        job.finished.get_or_init(|| finished);
        self.finished.notify_all();
        let is_awaited = job.readers.load(Relaxed) > 0;
        drop(state);
        if !is_awaited {
            self.weigh();
        }
        self.git_warning.check(&self.context.site, &self.address);
    }

    fn weigh(self: &Arc<Self>) {
        let bytes = {
            let state = self.state.lock();
            let source = state.current.as_ref().map_or(0, |program| program.weight());
            source + state.last.as_ref().map_or(0, |last| last.outcome.weight())
        };
        self.context.cache.weigh(self, bytes as u64);
    }

    /// Whether nobody could tell this outcome from a fresh run of the same source.
    fn can_reuse(&self, outcome: &FinishedRun, caller: &Caller) -> bool {
        let same_store = |found| self.context.store.read().as_ref() == Ok(found);
        outcome.repeatable
            && outcome.is_open_to(caller)
            && outcome.store.found.as_ref().is_none_or(same_store)
    }
}

impl Evict for LiveProgram {
    fn evict(&self) -> bool {
        let Some(mut loader) = self.source.try_lock() else { return false };
        let mut state = self.state.lock();
        // The loader has the other reference.
        let is_held = state.current.as_ref().is_some_and(|program| Arc::strong_count(program) > 2);
        if is_held || !state.jobs.is_empty() || !state.feeds.is_empty() {
            return false;
        }
        let freed = state.current.take();
        if let Some(last) = &mut state.last {
            last.outcome = Arc::new(last.outcome.summary());
        }
        state.version += 1;
        drop(state);
        loader.forget();
        drop(freed);
        true
    }
}

impl Drop for LiveProgram {
    fn drop(&mut self) {
        self.context.cache.forget(self);
    }
}

/// A subscription to a program's results, which ends when it is dropped.
pub(crate) struct Following {
    live: Arc<LiveProgram>,
    pub feed: Arc<Feed>,
}

impl Drop for Following {
    fn drop(&mut self) {
        let mut state = self.live.state.lock();
        state.feeds.retain(|feed| !Arc::ptr_eq(feed, &self.feed));
        state.cancel_unwanted();
    }
}
