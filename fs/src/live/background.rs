//! Runs each changed program once its changes have stopped. With no change, every thread sleeps.

use std::collections::{HashMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use esofs_host::Settings;
use notify::RecursiveMode;
use parking_lot::Mutex;

use super::cache::Cache;
use super::context::Context;
use super::live_program::LiveProgram;
use super::news::News;
use super::programs::Programs;
use super::quiet::{Burst, Progress};
use super::roles::Roles;
use super::watcher::{BlindSpots, Signal, Watcher};
use crate::program::Site;
use crate::workers::{Totals, Workers};
use crate::world::DiskStore;

/// With nobody looking on, a longer pause keeps a slow burst together.
const QUIET: Duration = Duration::from_millis(50);
/// Unpacking many programs starts no more runs at once than this.
const MOST_THREADS: usize = 8;
/// A larger tree is watched while the mount already answers.
const LONGEST_START: Duration = Duration::from_secs(1);

struct Due {
    live: Arc<LiveProgram>,
    at: Instant,
    /// Whether its own source was touched, and not just something near it.
    is_source_edit: bool,
}

/// The programs that have changed, by path.
#[derive(Default)]
struct Pending {
    due: HashMap<PathBuf, Due>,
    /// Of those that are followed.
    bursts: HashMap<PathBuf, Burst>,
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Due>,
    threads: usize,
}

/// Returns once changes are being watched for, or that has taken too long.
pub(crate) fn start(
    site: Arc<Site>,
    (settings, totals): (Settings, Totals),
    store: DiskStore,
    news: mpsc::Sender<News>,
) -> Arc<Programs> {
    let (workers, cache) = (Workers::start(settings, totals), Cache::new(totals.cache));
    let (blind, renames) = (Arc::new(BlindSpots::everywhere()), Arc::default());
    let ((signals, receiver), (ready, started)) = (mpsc::channel(), mpsc::channel());
    let context = Context { site, workers, cache, store, blind, renames, news };
    let programs = Arc::new(Programs::new(context, signals));
    let watched = Arc::clone(&programs);
    crate::threads::spawn("watch", move || serve(&watched, receiver, ready));
    let _ = started.recv_timeout(LONGEST_START);
    programs
}

/// Drops `ready` once changes are being watched for.
fn serve(programs: &Arc<Programs>, signals: mpsc::Receiver<Signal>, ready: mpsc::Sender<()>) {
    let context = &programs.context;
    let mut watcher = Watcher::start(
        Arc::clone(&context.site),
        RecursiveMode::Recursive,
        (programs.signals.clone(), signals),
        Arc::clone(&context.blind),
    );
    let mut pending = Pending::default();
    postpone(programs, Path::new(""), Progress::Unknown, &mut pending);
    watcher.clear_blind_spots();
    drop(ready);
    // A program that has been read may be open in an editor, so it has a queue of its own.
    let queues: [_; 2] = Default::default();
    loop {
        for (path, progress) in watcher.next(pending.due.values().map(|due| due.at).min()) {
            postpone(programs, &path, progress, &mut pending);
        }
        let now = Instant::now();
        pending.bursts.retain(|_, burst| !burst.is_over(now));
        for (path, due) in pending.due.extract_if(|_, due| due.at <= now) {
            pending.bursts.entry(path).and_modify(Burst::note_run);
            dispatch(programs, &queues[usize::from(due.live.was_read())], due);
        }
    }
}

fn postpone(programs: &Programs, changed: &Path, progress: Progress, pending: &mut Pending) {
    let near = programs.note(changed, false).into_iter().map(|live| (live, false));
    let mut edited = Vec::new();
    if Roles::might_be_source(changed) {
        edited.extend(programs.roles.concerned(changed).iter().map(|it| programs.live(it)));
        edited.iter().for_each(|live| live.note_edit());
        Roles::affected_by(changed).for_each(|it| programs.context.tell(News::Folder(it.into())));
    }
    for (live, edited) in near.chain(edited.into_iter().map(|live| (live, true))) {
        let (path, now) = (live.address.path.clone(), Instant::now());
        let at = match live.is_followed() {
            true => {
                pending.bursts.entry(path.clone()).or_insert(Burst::new(now)).extend(progress, now)
            }
            false => now + QUIET,
        };
        let is_source_edit = edited || pending.due.get(&path).is_some_and(|due| due.is_source_edit);
        pending.due.insert(path, Due { live, at, is_source_edit });
    }
}

/// A program with a follower, or with a run to cancel, never waits its turn. Its neighbours do, or
/// one save among hundreds of running programs would start a thread for each.
fn dispatch(programs: &Arc<Programs>, queue: &Arc<Mutex<Queue>>, due: Due) {
    let programs = Arc::clone(programs);
    if due.live.is_followed() || due.is_source_edit && due.live.is_running() {
        crate::threads::spawn("rerun", move || rerun_or_release(&programs, &due));
        return;
    }
    let mut locked = queue.lock();
    match locked.waiting.iter_mut().find(|other| Arc::ptr_eq(&other.live, &due.live)) {
        Some(queued) => queued.is_source_edit |= due.is_source_edit,
        None => locked.waiting.push_back(due),
    }
    let queue = Arc::clone(queue);
    let work = move || {
        while let Some(due) = take_or_retire(&queue) {
            rerun_or_release(&programs, &due);
        }
    };
    if locked.threads < MOST_THREADS && crate::threads::spawn("rerun", work) {
        locked.threads += 1;
    }
}

fn take_or_retire(queue: &Mutex<Queue>) -> Option<Due> {
    let mut queue = queue.lock();
    let due = queue.waiting.pop_front();
    queue.threads -= usize::from(due.is_none());
    due
}

/// A follower of a program that is gone is told so by the run's diagnostic.
fn rerun_or_release(programs: &Programs, due: &Due) {
    if due.live.is_followed() || programs.roles.is_program(&due.live.address) {
        due.live.rerun(due.is_source_edit);
    } else {
        programs.release(&due.live);
    }
}
