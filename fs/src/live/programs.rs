//! The programs of a mount, by their paths.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};

use esofs_host::Settings;
use parking_lot::Mutex;

use super::context::Context;
use super::live_program::LiveProgram;
use super::renames::Renames;
use super::roles::{Roles, under};
use super::runs::Contents;
use super::watcher::Signal;
use crate::caller::Caller;
use crate::disk::split;
use crate::program::{Address, FinishedRun, Program, Task, git, status_json};
use crate::workers::{Order, Workers};
use crate::world::Storage;

pub(crate) struct Programs {
    pub(super) context: Arc<Context>,
    pub roles: Roles,
    /// Those that have been opened or changed.
    known: Mutex<BTreeMap<PathBuf, Arc<LiveProgram>>>,
    pub(super) signals: mpsc::Sender<Signal>,
}

impl Programs {
    /// Nothing is known to change until `background::start` has been given them.
    pub(super) fn new(context: Context, signals: mpsc::Sender<Signal>) -> Self {
        let roles = Roles::new(Arc::clone(&context.site));
        Self { roles, context: Arc::new(context), known: Mutex::default(), signals }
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

    pub fn known(&self, address: &Address) -> Option<Arc<LiveProgram>> {
        self.known.lock().get(&address.path).filter(|live| live.address == *address).cloned()
    }

    pub fn live(&self, address: &Address) -> Arc<LiveProgram> {
        let new = || Arc::new(LiveProgram::new(address.clone(), Arc::clone(&self.context)));
        let mut known = self.known.lock();
        let live = known.entry(address.path.clone()).or_insert_with(new);
        if live.address != *address {
            *live = new();
        }
        Arc::clone(live)
    }

    /// Runs an earlier version of a program, for nobody to read and storing nothing.
    pub fn run_aside(&self, program: &Arc<Program>) -> Option<FinishedRun> {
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
    pub(super) fn note(&self, path: &Path, through_mount: bool) -> Vec<Arc<LiveProgram>> {
        self.roles.forget(path);
        let (folder, name) = split(path);
        let scope = if Roles::is_read_by_neighbours(name) { folder } else { path };
        let known = self.known.lock();
        let above = scope.ancestors().skip(1).filter_map(|above| known.get(above));
        let near = above.chain(under(&known, scope).map(|(_, live)| live));
        near.filter(|live| live.note(path, through_mount)).cloned().collect()
    }

    /// Frees a program that is gone, unless it has a follower, who waits for it to come back.
    pub(super) fn release(&self, live: &Arc<LiveProgram>) {
        live.cancel_unwanted();
        let mut known = self.known.lock();
        let is_listed = known.get(&live.address.path).is_some_and(|own| Arc::ptr_eq(own, live));
        if is_listed && !live.is_followed() {
            known.remove(&live.address.path);
        }
    }
}
