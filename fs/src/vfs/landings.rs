//! Files that have landed on a `result` through the mount, and when to check each.
//!
//! A copy brings its `result` before, among or after the program's files, and nothing says when it
//! is complete. So a landing is checked whenever its program has been quiet for a moment, and the
//! program's version is kept if an edit comes sooner than that.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use crate::caller::Caller;
use crate::live::Roles;
use crate::program::Program;
use crate::program::survey::{INPUT, is_main, is_numbered, suffixed};

const QUIET: Duration = Duration::from_millis(50);
const WHILE_OPEN: Duration = Duration::from_millis(100);
/// A copy does not pause for this long, so a program that comes after such a pause is not part of it.
const LONGEST_PAUSE: Duration = Duration::from_millis(500);
/// How long a landing is remembered after its lander's last change in that folder.
const REMEMBERED_FOR: Duration = Duration::from_secs(60);
/// The same for a file that differs from its program's output, in case more of that is to come.
const WAIT_FOR_REST: Duration = Duration::from_secs(5);
/// Past this a file is simply kept, which is always safe.
const MOST_LANDINGS: usize = 20_000;
const MOST_VERSIONS: usize = 4;
const MOST_CHECKERS: usize = 8;

/// What a change does to a program.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Change {
    /// It adds to it, as a copy does that is still arriving.
    Growth,
    /// It takes something away or replaces it.
    Edit,
}

/// A program as it was while a file lay in it.
#[derive(Clone)]
pub(super) struct Version {
    pub program: Arc<Program>,
    /// Whether it is surely the whole of the program that the file came with.
    pub is_certain: bool,
}

/// What a checker needs to know of a landing.
#[derive(Clone)]
pub(super) struct Arrival {
    /// The source file whose result this is, or `None` for the folder's.
    pub file: Option<OsString>,
    pub name: OsString,
    pub lander: Caller,
    /// The inodes of the files that landed.
    pub inodes: Vec<u64>,
    /// Where the files that they displaced were moved to, in order.
    pub aside: Vec<OsString>,
    pub versions: Vec<Version>,
    /// The program has been edited since, or came long after, so a match may be by chance.
    pub is_doubtful: bool,
}

#[derive(Default)]
pub(super) struct Finding {
    pub has_program: bool,
    /// Something is still open, so it must be checked again.
    pub is_early: bool,
    /// The inodes that were removed, each still open if it held bytes that are nowhere else.
    pub dropped: Vec<(u64, Option<File>)>,
}

struct Landing {
    id: u64,
    arrival: Arrival,
    changer: u32,
    /// Whether the program as it is now has been neither checked nor kept as a version.
    is_unseen: bool,
    has_program: bool,
    due: Option<Instant>,
    is_being_checked: bool,
    checks: u64,
    expires: Instant,
    /// Copies that were dropped, too early if the program now grows.
    dropped: Vec<File>,
    grew_during_check: bool,
    last_active: Instant,
}

impl Landing {
    fn is_pending(&self) -> bool {
        self.due.is_some() || self.is_being_checked
    }

    /// For its program, or to see whether a copy was dropped too early.
    fn is_waiting(&self) -> bool {
        !self.dropped.is_empty() || !self.has_program && !self.arrival.inodes.is_empty()
    }

    /// `inner` is a path from the landing's folder.
    fn is_concerned_by(&self, inner: &Path) -> bool {
        let name = inner.as_os_str();
        let is_neighbour = || inner.iter().count() == 1 && Roles::is_read_by_neighbours(name);
        match &self.arrival.file {
            None => is_numbered(name) || is_neighbour(),
            Some(file) if is_main(file) => is_neighbour(),
            Some(file) => name == file || name == INPUT || name == suffixed(file, INPUT),
        }
    }
}

#[derive(Default)]
pub(super) struct Landings {
    state: Mutex<State>,
    wake_checker: Condvar,
    checked: Condvar,
}

#[derive(Default)]
struct State {
    by_folder: BTreeMap<PathBuf, Vec<Landing>>,
    count: usize,
    last_id: u64,
    checkers: usize,
    idle_checkers: usize,
}

impl State {
    fn each_concerned(&mut self, path: &Path, mut visit: impl FnMut(&Path, &mut Landing)) {
        for folder in path.ancestors().skip(1) {
            let inner = path.strip_prefix(folder).unwrap_or(path);
            let here = self.by_folder.get_mut(folder).into_iter().flatten();
            here.filter(|it| it.is_concerned_by(inner)).for_each(|it| visit(folder, it));
        }
    }

    fn all(&mut self) -> impl Iterator<Item = (&PathBuf, &mut Landing)> {
        self.by_folder.iter_mut().flat_map(|(path, here)| here.iter_mut().map(move |it| (path, it)))
    }

    /// Its folder may have been renamed since it was last seen.
    fn find(&mut self, id: u64, folder: &Path) -> Option<&mut Landing> {
        match self.by_folder.get(folder).and_then(|here| here.iter().position(|it| it.id == id)) {
            Some(at) => self.by_folder.get_mut(folder)?.get_mut(at),
            None => self.all().map(|(_, it)| it).find(|it| it.id == id),
        }
    }

    fn add_checker(&mut self) -> bool {
        let is_needed = self.idle_checkers == 0 && self.checkers < MOST_CHECKERS;
        self.checkers += usize::from(is_needed);
        self.idle_checkers += usize::from(is_needed);
        is_needed
    }

    fn remove_checker(&mut self) {
        self.checkers -= 1;
        self.idle_checkers -= 1;
    }
}

/// A landing that is due, and whether another checker must be started for the rest.
pub(super) struct Check {
    pub id: u64,
    pub folder: PathBuf,
    pub arrival: Arrival,
    pub needs_checker: bool,
}

impl Landings {
    pub fn is_empty(&self) -> bool {
        self.state.lock().count == 0
    }

    /// Says whether a checker must be started.
    pub fn add(&self, folder: &Path, mut arrival: Arrival) -> bool {
        let mut state = self.state.lock();
        if state.count >= MOST_LANDINGS {
            return false;
        }
        state.last_id += 1;
        let (id, now) = (state.last_id, Instant::now());
        let here = state.by_folder.entry(folder.to_owned()).or_default();
        let (due, expires) = (Some(now + QUIET), now + REMEMBERED_FOR);
        if let Some(known) = here.iter_mut().find(|it| it.arrival.name == arrival.name) {
            if known.is_pending() {
                arrival.inodes.splice(..0, known.arrival.inodes.drain(..));
                arrival.aside.splice(..0, known.arrival.aside.drain(..));
                arrival.versions.append(&mut known.arrival.versions);
            }
            (known.changer, known.is_unseen) = (arrival.lander.pid, true);
            known.last_active = now;
            (known.arrival, known.due, known.expires) = (arrival, due, expires);
        } else {
            let changer = arrival.lander.pid;
            here.push(Landing {
                id,
                arrival,
                changer,
                is_unseen: true,
                has_program: false,
                due,
                is_being_checked: false,
                checks: 0,
                expires,
                dropped: Vec::new(),
                grew_during_check: false,
                last_active: now,
            });
            state.count += 1;
        }
        self.wake_checker.notify_one();
        state.add_checker()
    }

    /// Comes before any change. While a lander is busy in a folder, its copy may still be arriving.
    pub fn note_activity(&self, caller: &Caller, path: &Path) {
        let (mut state, now) = (self.state.lock(), Instant::now());
        for folder in path.ancestors().skip(1) {
            let here = state.by_folder.get_mut(folder).into_iter().flatten();
            let inner = path.strip_prefix(folder).unwrap_or(path);
            for landing in here.filter(|it| it.arrival.file.is_none() || it.is_concerned_by(inner))
            {
                let is_late = !landing.has_program && now - landing.last_active > LONGEST_PAUSE;
                landing.arrival.is_doubtful |= is_late;
                landing.last_active = now;
                if caller.pid == landing.arrival.lander.pid && landing.is_waiting() {
                    landing.expires = now + REMEMBERED_FOR;
                }
            }
        }
    }

    /// What was dropped under a name that is now being added to.
    pub fn take_dropped(&self, folder: &Path, name: &OsStr) -> Vec<File> {
        let mut state = self.state.lock();
        let here = state.by_folder.get_mut(folder).into_iter().flatten();
        let named = here.filter(|landing| landing.arrival.name == name);
        // What is added to is no longer a copy.
        named
            .flat_map(|it| {
                it.arrival.is_doubtful = true;
                std::mem::take(&mut it.dropped)
            })
            .collect()
    }

    /// Comes before a change to code. `load` gives a program as it still is. Returns the copies
    /// that turn out to have been dropped too early.
    pub fn before(
        &self,
        caller: &Caller,
        path: &Path,
        change: Change,
        load: impl Fn(&Path, Option<&OsStr>) -> Option<Arc<Program>>,
    ) -> Vec<(PathBuf, File)> {
        let (mut wanted, mut regretted) = (Vec::new(), Vec::new());
        self.state.lock().each_concerned(path, |folder, landing| {
            let dropped = std::mem::take(&mut landing.dropped).into_iter();
            let dropped = dropped.filter(|_| change == Change::Growth);
            regretted.extend(dropped.map(|file| (folder.join(&landing.arrival.name), file)));
            landing.grew_during_check |= landing.is_being_checked && change == Change::Growth;
            let is_handover = std::mem::replace(&mut landing.changer, caller.pid) != caller.pid;
            if landing.is_unseen && (change == Change::Edit || is_handover) {
                landing.is_unseen = false;
                let is_certain = change == Change::Edit && !landing.arrival.is_doubtful;
                wanted.push((
                    landing.id,
                    folder.to_owned(),
                    landing.arrival.file.clone(),
                    is_certain,
                ));
            }
            if change == Change::Edit && landing.has_program && !landing.is_pending() {
                // It was found to be the user's own, whatever the program comes to print.
                landing.arrival.inodes.clear();
            }
            landing.arrival.is_doubtful |= change == Change::Edit;
        });
        for (id, folder, file, is_certain) in wanted {
            if let Some(program) = load(&folder, file.as_deref())
                && let Some(Landing { arrival, .. }) = self.state.lock().find(id, &folder)
            {
                if arrival.versions.len() == MOST_VERSIONS {
                    arrival.versions.remove(usize::from(arrival.versions[0].is_certain));
                }
                arrival.versions.push(Version { program, is_certain });
            }
        }
        regretted
    }

    /// Comes after any change.
    pub fn after(&self, path: &Path) {
        let (mut state, now) = (self.state.lock(), Instant::now());
        if state.count == 0 {
            return;
        }
        state.each_concerned(path, |_, landing| {
            if !landing.arrival.inodes.is_empty() {
                landing.is_unseen = true;
                landing.expires = landing.expires.max(now + WAIT_FOR_REST);
                if landing.due.replace(now + QUIET).is_none() {
                    self.wake_checker.notify_one();
                }
            }
        });
    }

    pub fn moved(&self, from: &Path, to: &Path) {
        let mut state = self.state.lock();
        let inside =
            state.by_folder.extract_if(from.to_owned().., |path, _| path.starts_with(from));
        for (path, landings) in inside.collect::<Vec<_>>() {
            let path = to.iter().chain(path.iter().skip(from.iter().count())).collect();
            state.by_folder.entry(path).or_default().extend(landings);
        }
    }

    pub fn is_pending_in(&self, folder: &Path) -> bool {
        self.state.lock().by_folder.get(folder).is_some_and(|it| it.iter().any(Landing::is_pending))
    }

    /// Has the landings of one folder, or of all, checked now, and waits for that, but not for long.
    pub fn settle(&self, only: Option<&Path>, patience: Duration) {
        let (mut state, now) = (self.state.lock(), Instant::now());
        let mut awaited = Vec::new();
        for (folder, landing) in state.all() {
            if landing.is_pending() && only.is_none_or(|only| only == folder) {
                landing.due = landing.due.map(|_| now);
                let needed = u64::from(landing.is_being_checked) + u64::from(landing.due.is_some());
                awaited.push((landing.id, folder.clone(), landing.checks + needed));
            }
        }
        self.wake_checker.notify_all();
        while let Some((id, folder, checks)) = awaited.last() {
            if state.find(*id, folder).is_none_or(|it| it.checks >= *checks) {
                awaited.pop();
            } else if self.checked.wait_until(&mut state, now + patience).timed_out() {
                return;
            }
        }
    }

    /// Waits for the next landing to check. With `None`, this checker is no longer needed.
    pub fn next(&self) -> Option<Check> {
        let mut state = self.state.lock();
        loop {
            let now = Instant::now();
            let is_due =
                |it: &Landing| !it.is_being_checked && it.due.is_some_and(|due| due <= now);
            let due = state.all().find(|(_, it)| is_due(it));
            if let Some((folder, landing)) = due {
                (landing.due, landing.is_being_checked) = (None, true);
                let (id, folder, arrival) = (landing.id, folder.clone(), landing.arrival.clone());
                state.idle_checkers -= 1;
                return Some(Check { id, folder, arrival, needs_checker: state.add_checker() });
            }
            state.by_folder.retain(|_, here| {
                here.retain(|it| it.is_pending() || it.expires > now);
                !here.is_empty()
            });
            state.count = state.by_folder.values().map(Vec::len).sum();
            if state.count == 0 || state.idle_checkers > 1 {
                state.remove_checker();
                self.wake_checker.notify_one();
                return None;
            }
            let waiting = state.all().filter(|(_, it)| !it.is_being_checked);
            let next = waiting.map(|(_, it)| it.due.unwrap_or(it.expires)).min();
            self.wake_checker.wait_until(&mut state, next.unwrap_or(now + WAIT_FOR_REST));
        }
    }

    /// For one that was asked for, and could not be started.
    pub fn remove_checker(&self) {
        self.state.lock().remove_checker();
    }

    /// Returns the copies that turn out to have been dropped too early.
    pub fn finish_check(&self, check: &Check, finding: Finding) -> Vec<File> {
        let (mut state, now) = (self.state.lock(), Instant::now());
        let mut regretted = Vec::new();
        state.idle_checkers += 1;
        if let Some(landing) = state.find(check.id, &check.folder) {
            (landing.is_being_checked, landing.has_program) = (false, finding.has_program);
            landing.checks += 1;
            let has_grown = std::mem::take(&mut landing.grew_during_check);
            for (inode, file) in finding.dropped {
                landing.arrival.inodes.retain(|own| *own != inode);
                if has_grown { &mut regretted } else { &mut landing.dropped }.extend(file);
            }
            if finding.is_early && now < landing.expires {
                landing.due.get_or_insert(now + WHILE_OPEN);
            } else if landing.due.is_none() {
                landing.is_unseen = false;
                landing.arrival.versions.clear();
                landing.expires =
                    now + if landing.is_waiting() { REMEMBERED_FOR } else { WAIT_FOR_REST };
            }
        }
        self.checked.notify_all();
        self.wake_checker.notify_one();
        regretted
    }
}
