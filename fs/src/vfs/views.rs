//! Opening a `result` or a view, which is the only request that runs a program.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::SystemTime;

use rustix::fs::Stat;
use rustix::io::{Errno, Result};

use super::attributes::holding;
use super::files::Handle;
use super::names::{Owner, Virtual};
use super::saved::Saving;
use super::waiting::attend;
use super::{Access, Answer, Opened, Vfs};
use crate::disk::Caller;
use crate::live::Finished;
use crate::program::{STATUS_VIEW, WATCH_VIEW, status_json};

/// For each virtual file, what `stat` shows of its open snapshots, the newest last.
#[derive(Default)]
pub(super) struct OpenSnapshots(HashMap<u64, Vec<OpenSnapshot>>);

struct OpenSnapshot {
    handle: u64,
    opener: u32,
    stat: Stat,
}

impl OpenSnapshots {
    /// `fstat` does not say which handle it is on. The asking thread's own newest is the best
    /// guess, and keeps a reader from being cut short by another's smaller snapshot.
    pub fn stat(&self, number: u64, caller: &Caller) -> Option<Stat> {
        let open = self.0.get(&number)?;
        open.iter().rfind(|open| open.opener == caller.pid).or(open.last()).map(|open| open.stat)
    }

    pub fn close(&mut self, number: u64, handle: u64) {
        if let Some(open) = self.0.get_mut(&number) {
            open.retain(|open| open.handle != handle);
            if open.is_empty() {
                self.0.remove(&number);
            }
        }
    }
}

/// A virtual file that is being opened.
pub(super) struct Opening {
    pub caller: Caller,
    pub number: u64,
    /// As it shows before anything is in it.
    pub stat: Stat,
}

impl Vfs {
    pub(super) fn open_result(
        self: &Arc<Self>,
        opening: Opening,
        owner: Owner,
        access: Access,
    ) -> Result<Answer<Opened>> {
        let address = self.address(&owner)?;
        let saving = access.writes().then(|| Saving {
            owner,
            appends: access.appends(),
            target: Default::default(),
        });
        if !access.reads() {
            let handle = self.keep(Handle::Snapshot { text: "".into(), saving });
            return Ok(Answer::Now(Ok(Opened::Snapshot(handle))));
        }
        let (vfs, live, caller) = (Arc::clone(self), self.programs.live(&address), opening.caller);
        let serve = move |finished: Finished| {
            vfs.note_served(&finished.outcome);
            let text = Arc::clone(&finished.outcome.text);
            let (size, handle) = (text.len(), Handle::Snapshot { text, saving });
            Opened::Snapshot(vfs.snapshot(&opening, size, finished.modified, handle))
        };
        Ok(match live.cached(&caller) {
            Some(finished) => Answer::Now(Ok(serve(finished))),
            None => Answer::later(move || {
                attend(&caller, move |given_up| live.result(&caller, given_up)).map(serve)
            }),
        })
    }

    pub(super) fn open_view(
        self: &Arc<Self>,
        opening: Opening,
        owner: &Owner,
        name: &'static str,
    ) -> Result<Answer<Opened>> {
        let address = self.address(owner)?;
        let (vfs, caller) = (Arc::clone(self), opening.caller);
        if name == WATCH_VIEW {
            let live = self.programs.live(&address);
            return Ok(Answer::later(move || {
                let following = attend(&caller, move |_| live.follow(&caller))?;
                Ok(Opened::Stream(vfs.keep(Handle::Watch(following))))
            }));
        }
        let programs = Arc::clone(&self.programs);
        let render = move |given_up: &_| {
            if name == STATUS_VIEW {
                let never_run = || Ok(status_json(address.language, 0, None));
                return programs
                    .known(&address)
                    .map_or_else(never_run, |live| live.status(&caller));
            }
            let view = address.language.view(name).ok_or(Errno::NOENT)?;
            let program = programs.live(&address).source_for(&caller)?;
            let text = program.render(view, programs.settings(), given_up);
            Ok(text.unwrap_or_else(|errors| errors.iter().map(|e| e.render(false)).collect()))
        };
        Ok(Answer::later(move || {
            let text: Arc<str> = attend(&caller, render)?.into();
            let (size, handle) = (text.len(), Handle::Snapshot { text, saving: None });
            Ok(Opened::Snapshot(vfs.snapshot(&opening, size, SystemTime::now(), handle)))
        }))
    }

    /// Keeps a handle, and makes `stat` show its true size for as long as it is open.
    pub(super) fn snapshot(
        &self,
        opening: &Opening,
        size: usize,
        modified: SystemTime,
        handle: Handle,
    ) -> u64 {
        let (handle, stat) = (self.keep(handle), holding(opening.stat, size, modified));
        let snapshot = OpenSnapshot { handle, opener: opening.caller.pid, stat };
        self.snapshots.lock().0.entry(opening.number).or_default().push(snapshot);
        handle
    }

    pub(super) fn open_virtual(
        self: &Arc<Self>,
        caller: &Caller,
        number: u64,
        made_up: Virtual,
        access: Access,
    ) -> Result<Answer<Opened>> {
        let opening = Opening { caller: *caller, number, stat: self.unopened_stat(&made_up)? };
        match made_up {
            Virtual::Result(owner) => self.open_result(opening, owner, access),
            Virtual::View(..) if access.writes() => Err(Errno::ACCESS),
            Virtual::View(owner, name) => self.open_view(opening, &owner, name),
            Virtual::MachineNode(name) => Ok(Answer::Now(self.open_node(&opening, name, access))),
            _ => Err(Errno::ISDIR),
        }
    }
}
