//! The programs of a mount, kept up to date and run again as they change.

mod background;
mod cache;
mod feed;
mod news;
mod pace;
mod program;
mod quiet;
mod renames;
mod roles;
mod watch_command;
mod watcher;

use std::collections::BTreeMap;
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use esofs_host::Settings;
use parking_lot::Mutex;

use crate::caller::Caller;
use crate::disk::split;
use crate::program::{Address, Outcome, Program, Site, Task, git, status_json};
use crate::workers::{Order, Totals, Workers};
use crate::world::{DiskStore, Storage};

use cache::Cache;
use feed::Feed;
pub(crate) use news::News;
pub(crate) use program::{Contents, Following, Live};
use renames::Renames;
pub(crate) use roles::Roles;
pub use watch_command::watch;
use watcher::{BlindSpots, Signal};

/// A larger tree is watched while the mount already answers.
const LONGEST_START: Duration = Duration::from_secs(1);

/// What all of a mount's programs share.
struct Context {
    site: Arc<Site>,
    workers: Arc<Workers>,
    cache: Cache<Live>,
    store: DiskStore,
    blind: Arc<BlindSpots>,
    renames: Arc<Renames>,
    news: mpsc::Sender<News>,
}

impl Context {
    fn tell(&self, news: News) {
        let _ = self.news.send(news);
    }
}

pub(crate) struct Programs {
    context: Arc<Context>,
    pub roles: Roles,
    /// Those that have been opened or changed.
    known: Mutex<BTreeMap<PathBuf, Arc<Live>>>,
    signals: mpsc::Sender<Signal>,
}

impl Programs {
    pub fn start(
        site: Arc<Site>,
        settings: Settings,
        totals: Totals,
        store: DiskStore,
        news: mpsc::Sender<News>,
    ) -> Arc<Self> {
        let (signals, receiver) = mpsc::channel();
        let blind = Arc::new(BlindSpots::everywhere());
        let (workers, cache) = (Workers::start(settings, totals), Cache::new(totals.cache));
        let programs = Arc::new(Self {
            roles: Roles::new(Arc::clone(&site)),
            context: Arc::new(Context {
                site,
                workers,
                cache,
                store,
                blind,
                renames: Arc::default(),
                news,
            }),
            known: Mutex::default(),
            signals,
        });
        let (ready, started) = mpsc::channel::<()>();
        let watched = Arc::clone(&programs);
        crate::spawn("watch", move || background::serve(&watched, receiver, ready));
        let _ = started.recv_timeout(LONGEST_START);
        programs
    }

    pub fn settings(&self) -> Settings {
        self.context.workers.settings()
    }

    pub fn workers(&self) -> &Arc<Workers> {
        &self.context.workers
    }

    pub fn renames(&self) -> &Arc<Renames> {
        &self.context.renames
    }

    pub fn known(&self, address: &Address) -> Option<Arc<Live>> {
        self.known.lock().get(&address.path).filter(|live| live.address == *address).cloned()
    }

    pub fn live(&self, address: &Address) -> Arc<Live> {
        let new = || Arc::new(Live::new(address.clone(), Arc::clone(&self.context)));
        let mut known = self.known.lock();
        let live = known.entry(address.path.clone()).or_insert_with(new);
        if live.address != *address {
            *live = new();
        }
        Arc::clone(live)
    }

    /// Runs an earlier version of a program, for nobody to read and storing nothing.
    pub fn run_aside(&self, program: &Arc<Program>) -> Option<Outcome> {
        let storage = Storage::Throwaway(self.context.store.clone());
        self.workers().carry_out(Order { storage, ..Order::new(Arc::clone(program), Task::Run) })
    }

    /// `status.json`, which starts no run.
    pub fn status(&self, address: &Address, caller: &Caller) -> rustix::io::Result<Contents> {
        let live = self.live(address);
        let (runs, last) = live.history();
        if last.as_ref().is_some_and(|last| !last.is_open_to(caller)) {
            return Err(rustix::io::Errno::ACCESS);
        }
        // It names a folder of the program, which a guest may have no right to see.
        let advice = (!caller.is_guest()).then(|| git::warning(&self.context.site, address));
        let text = status_json(address.language, runs, last.as_deref(), advice.flatten());
        let modified = live.record_status(runs, &text);
        Ok((text.into(), modified))
    }

    /// Takes note of a change made through the mount, before its caller is answered.
    pub fn changed(&self, path: &Path) {
        if !self.note(path, true).is_empty() || Roles::might_be_source(path) {
            let _ = self.signals.send(Signal::Changed(path.to_owned()));
        }
    }

    /// Marks what a change makes doubtful, and gives the known programs among that.
    fn note(&self, path: &Path, through_mount: bool) -> Vec<Arc<Live>> {
        self.roles.forget(path);
        let (folder, name) = split(path);
        let scope = if Roles::is_read_by_neighbours(name) { folder } else { path };
        let known = self.known.lock();
        let above = scope.ancestors().skip(1).filter_map(|above| known.get(above));
        let near = above.chain(under(&known, scope).map(|(_, live)| live));
        near.filter(|live| live.note(path, through_mount)).cloned().collect()
    }

    /// Frees a program that is gone, unless it has a follower, who waits for it to come back.
    fn release(&self, live: &Arc<Live>) {
        live.cancel_unwanted();
        let mut known = self.known.lock();
        let is_listed = known.get(&live.address.path).is_some_and(|own| Arc::ptr_eq(own, live));
        if is_listed && !live.is_followed() {
            known.remove(&live.address.path);
        }
    }
}

/// The entries at or below a path.
fn under<'a, T>(
    map: &'a BTreeMap<PathBuf, T>,
    start: &'a Path,
) -> impl Iterator<Item = (&'a PathBuf, &'a T)> {
    let from_start = map.range::<Path, _>((Bound::Included(start), Bound::Unbounded));
    from_start.take_while(move |(path, _)| path.starts_with(start))
}
