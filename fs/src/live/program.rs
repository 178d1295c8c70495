//! One program on the mount: its source in memory, its runs, and who waits for them.
//!
//! A reported change only marks the source as doubtful. Reading it again decides whether there is
//! a new version, so an event that repeats, or that changes nothing, never costs a run.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant, SystemTime};

use esofs_host::{Interrupt, Reason};
use parking_lot::{Condvar, Mutex, MutexGuard, RwLock};
use rustix::io::{Errno, Result};

use super::cache::Evict;
use super::news::{Digest, News, Texts};
use super::{Context, Feed};
use crate::caller::Caller;
use crate::program::survey::RESULT;
use crate::program::{Address, Changes, Loader, Outcome, Program, STATUS_VIEW, Task, git};
use crate::workers::Order;
use crate::world::Storage;

/// After this many of a reader's runs were overtaken by changes, the next one is left to finish.
const MOST_RESTARTS: u32 = 3;
const HOPEFUL_LOADS: u32 = 2;
const PATIENCE: Duration = Duration::from_millis(50);
/// A change that is reported this soon after the first reading may well have come before it.
const REPORTING_DELAY: Duration = Duration::from_millis(20);

/// What a virtual file holds, and when that last changed.
pub(crate) type Contents = (Arc<str>, SystemTime);

pub(crate) struct Live {
    pub address: Address,
    context: Arc<Context>,
    /// Taken before `state`, and held while the disk is read.
    loader: RwLock<Loader>,
    state: Mutex<State>,
    finished: Condvar,
    /// When next to look whether git would break it, unless that has been logged.
    git_check: Mutex<Option<Instant>>,
}

#[derive(Default)]
struct State {
    changes: Changes,
    /// Whether one of `changes` came through the mount.
    edited: bool,
    current: Option<Arc<Program>>,
    version: u64,
    /// The newest version that a run was started for.
    started: u64,
    runs: u64,
    last: Option<Finished>,
    jobs: Vec<Arc<Job>>,
    feeds: Vec<Arc<Feed>>,
    first_loaded: Option<Instant>,
    was_read: bool,
    texts: Texts,
    /// Cancels the views that are being made of this version for nobody in particular.
    refreshing: Interrupt,
}

#[derive(Clone)]
pub(crate) struct Finished {
    version: u64,
    pub outcome: Arc<Outcome>,
    /// When the text last became different.
    pub modified: SystemTime,
}

impl Finished {
    pub fn contents(&self) -> Contents {
        (Arc::clone(&self.outcome.text), self.modified)
    }
}

struct Job {
    version: u64,
    interrupt: Interrupt,
    readers: AtomicUsize,
    must_finish: AtomicBool,
    finished: OnceLock<Finished>,
}

impl Live {
    pub(super) fn new(address: Address, context: Arc<Context>) -> Self {
        let loader = RwLock::new(Loader::new(Arc::clone(&context.site), address.clone()));
        let (finished, git_check) = (Condvar::new(), Mutex::new(Some(Instant::now())));
        Self { address, context, loader, state: Mutex::default(), finished, git_check }
    }

    /// Notes a change, and says whether it could concern this program.
    pub(super) fn note(&self, changed: &std::path::Path, through_mount: bool) -> bool {
        let mut state = self.state.lock();
        let concerns = state.changes.note(&self.address, changed);
        state.edited |= concerns && through_mount;
        concerns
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
        let mut loader = self.loader.write();
        let was_touched = !self.state.lock().changes.is_empty();
        let program = self.load_whole(&mut loader);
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

    /// An edit during the reading could give a mix that was never on disk, such as a renamed folder
    /// under neither name. Then it is read again, at last with renames held up.
    fn load_whole(&self, loader: &mut Loader) -> Arc<Program> {
        let mut load = || {
            let changes = {
                let mut state = self.state.lock();
                state.edited = false;
                std::mem::take(&mut state.changes)
            };
            loader.load(&if self.is_blind() { Changes::everything() } else { changes })
        };
        for _ in 0..HOPEFUL_LOADS {
            let program = load();
            let _no_rename_is_unreported = self.context.renames.hold_up(&self.address.path);
            if !self.state.lock().edited {
                return program;
            }
        }
        let _held_up = self.context.renames.hold_up(&self.address.path);
        load()
    }

    /// The source as it is now, if the caller could read all of its files.
    pub fn source_for(self: &Arc<Self>, caller: &Caller) -> Result<Arc<Program>> {
        self.state.lock().was_read = true;
        let mut program = self.source();
        if !program.guards.admit(caller) {
            // A mended tree still remembers the modes of folders that have since gone.
            self.state.lock().changes = Changes::everything();
            program = self.source();
        }
        if program.guards.admit(caller) { Ok(program) } else { Err(Errno::ACCESS) }
    }

    /// The result, if it can be had with no reading and no running.
    pub fn cached(&self, caller: &Caller) -> Option<Finished> {
        let loader = self.loader.try_read()?;
        let last = {
            let state = self.state.lock();
            state.of_current_version().filter(|_| state.changes.is_empty())?.clone()
        };
        let is_fresh = !self.is_blind() && loader.untouched().is_some();
        self.context.cache.touch(self);
        (is_fresh && self.can_reuse(&last.outcome, caller)).then_some(last)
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
        Some((if is_current && !state.edited { digest.size } else { 0 }, digest.modified))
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
        outcome: &Outcome,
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

    fn record_result(&self, state: &mut State, version: u64, digest: Digest) -> SystemTime {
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
    pub fn any_result(self: &Arc<Self>) -> Option<Arc<Outcome>> {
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
    pub(super) fn history(&self) -> (u64, Option<Arc<Outcome>>) {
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
        if !is_source_edit && self.state.lock().version == 0 {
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
    fn start(self: &Arc<Self>, state: &mut State, reader: Option<&Caller>) -> Result<Arc<Job>> {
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

    fn finish(self: &Arc<Self>, job: &Arc<Job>, outcome: Outcome) {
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
        self.warn_of_git();
    }

    fn weigh(self: &Arc<Self>) {
        let bytes = {
            let state = self.state.lock();
            let source = state.current.as_ref().map_or(0, |program| program.weight());
            source + state.last.as_ref().map_or(0, |last| last.outcome.weight())
        };
        self.context.cache.weigh(self, bytes as u64);
    }

    /// Logs it once. The search can take as long as `find`, so it gets a twentieth of the time.
    fn warn_of_git(self: &Arc<Self>) {
        let started = Instant::now();
        if !git::is_in_work_tree(&self.context.site, &self.address)
            || self.git_check.lock().take_if(|due| *due <= started).is_none()
        {
            return;
        }
        let live = Arc::clone(self);
        crate::spawn("git", move || match git::warning(&live.context.site, &live.address) {
            Some(warning) => tracing::warn!("{}", warning.to_string().replace("\n ", ";")),
            None => *live.git_check.lock() = Some(started + started.elapsed() * 20),
        });
    }

    /// Whether nobody could tell this outcome from a fresh run of the same source.
    fn can_reuse(&self, outcome: &Outcome, caller: &Caller) -> bool {
        let same_store = |found| self.context.store.read().as_ref() == Ok(found);
        outcome.repeatable
            && outcome.is_open_to(caller)
            && outcome.store.found.as_ref().is_none_or(same_store)
    }

    fn is_blind(&self) -> bool {
        self.context.blind.overlap(&self.address.path)
    }
}

impl Evict for Live {
    fn evict(&self) -> bool {
        let Some(mut loader) = self.loader.try_write() else { return false };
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

impl Drop for Live {
    fn drop(&mut self) {
        self.context.cache.forget(self);
    }
}

impl State {
    fn order(&self, task: Task) -> Result<(u64, Order)> {
        Ok((self.version, Order::new(self.current.clone().ok_or(Errno::AGAIN)?, task)))
    }

    fn of_current_version(&self) -> Option<&Finished> {
        self.last.as_ref().filter(|last| last.version == self.version)
    }

    fn running(&self) -> Option<&Arc<Job>> {
        self.jobs.iter().find(|job| job.version == self.version && job.interrupt.reason().is_none())
    }

    fn cancel_unwanted(&self) {
        let for_feeds = self.running().filter(|_| !self.feeds.is_empty());
        for job in &self.jobs {
            if job.readers.load(Relaxed) == 0 && !for_feeds.is_some_and(|j| Arc::ptr_eq(j, job)) {
                job.interrupt.trip(Reason::Cancelled);
            }
        }
    }
}

/// A subscription to a program's results, which ends when it is dropped.
pub(crate) struct Following {
    live: Arc<Live>,
    pub feed: Arc<Feed>,
}

impl Drop for Following {
    fn drop(&mut self) {
        let mut state = self.live.state.lock();
        state.feeds.retain(|feed| !Arc::ptr_eq(feed, &self.feed));
        state.cancel_unwanted();
    }
}
