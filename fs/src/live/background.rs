//! Runs each changed program once its changes have stopped. With no change, every thread sleeps.

use std::collections::{HashMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use notify::RecursiveMode;
use parking_lot::Mutex;

use super::watcher::{Signal, Watcher};
use super::{Live, Programs, QUIET_WHEN_FOLLOWED, Roles};

/// With nobody looking on, a longer pause keeps a slow burst together.
const QUIET: Duration = Duration::from_millis(50);
/// Unpacking many programs starts no more runs at once than this.
const MOST_WORKERS: usize = 8;

struct Due {
    live: Arc<Live>,
    at: Instant,
    /// Whether its own source was touched, and not just something near it.
    is_source_edit: bool,
}

#[derive(Default)]
struct Queue {
    waiting: VecDeque<Due>,
    workers: usize,
}

/// Drops `ready` once changes are being watched for.
pub(super) fn serve(
    programs: &Arc<Programs>,
    signals: mpsc::Receiver<Signal>,
    ready: mpsc::Sender<()>,
) {
    let context = &programs.context;
    let mut watcher = Watcher::start(
        Arc::clone(&context.site),
        RecursiveMode::Recursive,
        (programs.signals.clone(), signals),
        Arc::clone(&context.blind),
    );
    let mut pending = HashMap::new();
    postpone(programs, Path::new(""), &mut pending);
    watcher.open_eyes();
    drop(ready);
    let queue = Arc::default();
    loop {
        for path in watcher.next(pending.values().map(|due| due.at).min()) {
            postpone(programs, &path, &mut pending);
        }
        let now = Instant::now();
        for (_, due) in pending.extract_if(|_, due| due.at <= now) {
            dispatch(programs, &queue, due);
        }
    }
}

fn postpone(programs: &Programs, changed: &Path, pending: &mut HashMap<PathBuf, Due>) {
    let near = programs.note(changed, false).into_iter().map(|live| (live, false));
    let edited = match Roles::might_be_source(changed) {
        true => programs.roles.concerned(changed),
        false => Vec::new(),
    };
    for (live, edited) in near.chain(edited.iter().map(|address| (programs.live(address), true))) {
        let at = Instant::now() + if live.is_followed() { QUIET_WHEN_FOLLOWED } else { QUIET };
        let path = live.address.path.clone();
        let is_source_edit = edited || pending.get(&path).is_some_and(|due| due.is_source_edit);
        pending.insert(path, Due { live, at, is_source_edit });
    }
}

/// A program with a follower, or with a run to cancel, never waits its turn.
fn dispatch(programs: &Arc<Programs>, queue: &Arc<Mutex<Queue>>, due: Due) {
    let programs = Arc::clone(programs);
    if due.live.is_followed() || due.live.is_running() {
        crate::spawn("rerun", move || attend(&programs, &due));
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
            attend(&programs, &due);
        }
    };
    if locked.workers < MOST_WORKERS && crate::spawn("rerun", work) {
        locked.workers += 1;
    }
}

fn take_or_retire(queue: &Mutex<Queue>) -> Option<Due> {
    let mut queue = queue.lock();
    let due = queue.waiting.pop_front();
    queue.workers -= usize::from(due.is_none());
    due
}

/// A follower of a program that is gone is told so by the run's diagnostic.
fn attend(programs: &Programs, due: &Due) {
    if due.live.is_followed() || programs.roles.is_program(&due.live.address) {
        due.live.rerun(due.is_source_edit);
    } else {
        programs.release(&due.live);
    }
}
