//! Finds out what changes under a folder: from inotify, and by looking where inotify cannot see.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant, SystemTime};

use esofs_host::on_deep_stack;
use notify::event::{AccessKind, CreateKind, ModifyKind, RenameMode};
use notify::{Config, ErrorKind, EventKind, EventKindMask, RecursiveMode, Watcher as _};
use parking_lot::RwLock;
use rustix::fs::FileType;
use rustix::io::Errno;

use super::pace::Pace;
use super::quiet::Progress;
use super::roles::Roles;
use crate::disk::{Cursor, Dir, MAX_DEPTH, kind_of, split};
use crate::program::Site;
use crate::program::survey::{is_named_as_source, is_numbered};

const SHORTEST_REST: Duration = Duration::from_millis(80);
/// File times come from a coarse clock, and can lie this far before the change.
const CLOCK_SLACK: Duration = Duration::from_millis(30);
const LARGEST_BATCH: usize = 4096;

/// The subtrees that send no events. What is in them must be read again whenever it is used.
#[derive(Debug, Default)]
pub(crate) struct BlindSpots(RwLock<BTreeSet<PathBuf>>);

impl BlindSpots {
    /// Nothing is watched until a watcher has started.
    pub fn everywhere() -> Self {
        Self(RwLock::new([PathBuf::new()].into()))
    }

    pub fn overlap(&self, path: &Path) -> bool {
        self.0.read().iter().any(|spot| spot.starts_with(path) || path.starts_with(spot))
    }
}

pub(crate) enum Signal {
    Event(notify::Result<notify::Event>),
    /// A change that esofs made itself.
    Changed(PathBuf),
}

impl Signal {
    fn progress(&self) -> Progress {
        let Self::Event(Ok(event)) = self else { return Progress::Unknown };
        match event.kind {
            EventKind::Access(AccessKind::Close(_))
            | EventKind::Modify(ModifyKind::Name(RenameMode::To | RenameMode::Both)) => {
                Progress::Finished
            }
            EventKind::Modify(ModifyKind::Metadata(_)) => Progress::Unknown,
            _ => Progress::UnderWay,
        }
    }

    fn ends_a_save(&self) -> bool {
        let is_source = |path: &PathBuf| Roles::is_read_by_neighbours(split(path).1);
        self.progress() == Progress::Finished
            && matches!(self, Self::Event(Ok(event)) if event.paths.iter().any(is_source))
    }
}

pub(crate) struct Watcher {
    site: Arc<Site>,
    mode: RecursiveMode,
    signals: mpsc::Receiver<Signal>,
    /// Keeps the channel open when inotify is given up.
    _sender: mpsc::Sender<Signal>,
    inotify: Option<notify::RecommendedWatcher>,
    blind: Arc<BlindSpots>,
    /// Folders that may have been filled before they were watched.
    arrived: Vec<PathBuf>,
    last_event: SystemTime,
    last_sweep: SystemTime,
    next_sweep: Instant,
    pace: Pace,
    warned: BTreeSet<&'static str>,
}

impl Watcher {
    /// Returns once every folder is watched, which takes a while in a large tree.
    pub fn start(
        site: Arc<Site>,
        mode: RecursiveMode,
        (sender, signals): (mpsc::Sender<Signal>, mpsc::Receiver<Signal>),
        blind: Arc<BlindSpots>,
    ) -> Self {
        let mut watcher = Self {
            site,
            mode,
            signals,
            _sender: sender.clone(),
            inotify: None,
            blind,
            arrived: Vec::new(),
            last_event: SystemTime::now(),
            last_sweep: SystemTime::now(),
            next_sweep: Instant::now(),
            pace: Pace::default(),
            warned: BTreeSet::new(),
        };
        // Opens and reads are left out, or reading a program would count as changing it.
        let config = Config::default()
            .with_follow_symlinks(false)
            .with_event_kinds(EventKindMask::CORE | EventKindMask::ACCESS_CLOSE);
        let mut pace = Pace::default();
        let forward = move |event| {
            let signal = Signal::Event(event);
            if signal.ends_a_save() {
                pace.reset();
            }
            drop(sender.send(signal));
            pace.rest_if_streaming();
        };
        let started = notify::RecommendedWatcher::new(forward, config).and_then(|mut inotify| {
            inotify.watch(&watcher.site.dir.steady_path(), mode).map(|()| inotify)
        });
        match started {
            Ok(inotify) => watcher.inotify = Some(inotify),
            Err(error) => watcher.give_up(&error),
        }
        watcher
    }

    /// Lifts the first blindness. What was read before this must be read again.
    pub fn clear_blind_spots(&self) {
        if self.inotify.is_some() {
            self.blind.0.write().clear();
        }
    }

    /// The paths that changed, relative to the folder. Waits for some, but not past `deadline`.
    pub(super) fn next(&mut self, deadline: Option<Instant>) -> Vec<(PathBuf, Progress)> {
        let unknown = |path| (path, Progress::Unknown);
        let mut changes: Vec<_> = self.revisit_arrivals().into_iter().map(unknown).collect();
        // A folder that cannot be read needs no sweeping until an event says that its mode changed.
        let is_readable = |spot: &PathBuf| self.site.dir.enter(spot).err() != Some(Errno::ACCESS);
        let is_blind = self.blind.0.read().iter().any(is_readable);
        let wake = deadline.into_iter().chain(is_blind.then_some(self.next_sweep)).min();
        let first = match wake {
            _ if !changes.is_empty() => None,
            Some(wake) => {
                self.signals.recv_timeout(wake.saturating_duration_since(Instant::now())).ok()
            }
            None => self.signals.recv().ok(),
        };
        self.pace.rest_if_streaming();
        let signals: Vec<_> =
            first.into_iter().chain(self.signals.try_iter().take(LARGEST_BATCH)).collect();
        let mut changed = Vec::new();
        for signal in signals {
            let progress = signal.progress();
            if signal.ends_a_save() {
                self.pace.reset();
            }
            match signal {
                Signal::Changed(path) => changed.push(path),
                Signal::Event(Ok(event)) => self.take_event(&event, &mut changed),
                Signal::Event(Err(error)) => self.take_error(&error),
            }
            changes.extend(changed.drain(..).map(|path| (path, progress)));
        }
        if is_blind && Instant::now() >= self.next_sweep {
            self.sweep_blind_spots(&mut changed);
        }
        changes.extend(changed.into_iter().map(unknown));
        changes.dedup();
        changes
    }

    fn take_event(&mut self, event: &notify::Event, changed: &mut Vec<PathBuf>) {
        if event.need_rescan() {
            self.warn_once("fs.inotify.max_queued_events", "inotify's queue overflowed");
            // The lost events may have announced folders, which then are not watched.
            let root = self.site.dir.steady_path();
            let renewed = self.inotify.as_mut().map(|inotify| {
                inotify.unwatch(&root).and_then(|()| inotify.watch(&root, self.mode))
            });
            if let Some(Err(error)) = renewed {
                self.give_up(&error);
            }
            changed.push(PathBuf::new());
            return self.sweep(Path::new(""), self.last_event - Duration::from_secs(5), changed);
        }
        self.last_event = SystemTime::now();
        for path in self.relative(&event.paths) {
            if let EventKind::Create(CreateKind::Folder)
            | EventKind::Modify(ModifyKind::Name(RenameMode::To)) = event.kind
            {
                self.arrived.push(path.clone());
            }
            changed.push(path);
        }
    }

    /// A folder too deep to name, or one that cannot be read, becomes a blind spot.
    fn take_error(&mut self, error: &notify::Error) {
        let paths = self.relative(&error.paths);
        if paths.is_empty() || matches!(error.kind, ErrorKind::MaxFilesWatch) {
            return self.give_up(error);
        }
        tracing::debug!("cannot watch a folder, so it will be rescanned: {error}");
        self.go_blind(paths);
    }

    /// Hands back every watch, since other programs need them too.
    fn give_up(&mut self, error: &notify::Error) {
        match error.kind {
            ErrorKind::MaxFilesWatch => {
                self.warn_once("fs.inotify.max_user_watches", "inotify's watches ran out");
            }
            _ => self.warn_once("fs.inotify.max_user_instances", &format!("inotify: {error}")),
        }
        self.inotify = None;
        self.go_blind(vec![PathBuf::new()]);
    }

    fn go_blind(&mut self, spots: Vec<PathBuf>) {
        let mut blind = self.blind.0.write();
        if blind.is_empty() {
            self.last_sweep = self.last_event - Duration::from_secs(1);
        }
        blind.extend(spots);
    }

    fn warn_once(&mut self, setting: &'static str, what: &str) {
        if self.warned.insert(setting) {
            tracing::warn!("{what}; rescanning instead, which is slower. Raise {setting} (sysctl)");
        }
    }

    /// Reports each new folder again, with enough of its contents to show that it holds a program.
    fn revisit_arrivals(&mut self) -> Vec<PathBuf> {
        if let Some(inotify) = self.inotify.as_mut().filter(|_| !self.arrived.is_empty()) {
            // notify reports a folder before it watches it. Any request is answered after that.
            let _ = inotify.configure(Config::default());
        }
        let mut changed = Vec::new();
        for path in self.arrived.drain(..) {
            let entries = self.site.dir.enter(&path).and_then(|dir| dir.list()).unwrap_or_default();
            let statement = entries.iter().find(|entry| is_numbered(&entry.name));
            let code = entries.iter().filter(|entry| is_named_as_source(entry)).chain(statement);
            changed.extend(code.map(|entry| path.join(&entry.name)));
            changed.push(path);
        }
        changed
    }

    fn sweep_blind_spots(&mut self, changed: &mut Vec<PathBuf>) {
        let started = Instant::now();
        let since = std::mem::replace(&mut self.last_sweep, SystemTime::now()) - CLOCK_SLACK;
        let spots = self.blind.0.read().clone();
        for spot in spots {
            if matches!(self.site.dir.reach(&spot), Err(Errno::NOENT | Errno::NOTDIR)) {
                self.blind.0.write().remove(&spot);
            }
            self.sweep(&spot, since, changed);
        }
        self.next_sweep = Instant::now() + SHORTEST_REST.max(started.elapsed() * 5);
    }

    /// Collects what has changed under `start` since a time.
    fn sweep(&self, start: &Path, since: SystemTime, changed: &mut Vec<PathBuf>) {
        fn walk(cursor: &mut Cursor, depth: usize, since: SystemTime, changed: &mut Vec<PathBuf>) {
            for entry in cursor.here().and_then(Dir::list).unwrap_or_default() {
                let Ok(stat) = cursor.here().and_then(|dir| dir.stat(&entry.name)) else {
                    continue;
                };
                if crate::disk::changed_at(&stat) >= since {
                    changed.push(cursor.path().join(&entry.name));
                }
                let is_folder = kind_of(&stat) == FileType::Directory;
                if is_folder && depth > 0 && cursor.descend(&entry.name).is_ok() {
                    walk(cursor, depth - 1, since, changed);
                    cursor.ascend();
                }
            }
        }
        let own = self.site.dir.reach(start).and_then(rustix::fs::fstat);
        if own.is_ok_and(|stat| crate::disk::changed_at(&stat) >= since) {
            changed.push(start.to_owned());
        }
        let depth = if self.mode == RecursiveMode::Recursive { MAX_DEPTH } else { 0 };
        on_deep_stack(|| walk(&mut Cursor::new(&self.site.dir, start), depth, since, changed));
    }

    fn relative(&self, paths: &[PathBuf]) -> Vec<PathBuf> {
        let root = self.site.dir.steady_path();
        paths.iter().filter_map(|path| Some(path.strip_prefix(&root).ok()?.to_owned())).collect()
    }
}
