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
use super::stream::Supply;
use super::waiting::attend;
use super::{Access, Answer, Opened, Vfs};
use crate::disk::{Caller, changed_at};
use crate::live::Finished;
use crate::program::{STATUS_VIEW, WATCH_VIEW, status_json};

/// For each virtual file, what `stat` shows of its open snapshots, the newest last.
#[derive(Default)]
pub(super) struct OpenSnapshots(HashMap<u64, Vec<OpenSnapshot>>);

struct OpenSnapshot {
    handle: u64,
    opener: u32,
    stat: Stat,
    /// Whether the kernel has been told its size.
    is_measured: bool,
}

impl OpenSnapshots {
    /// `fstat` does not say which handle it is on. The asking thread's own newest is the best
    /// guess, and keeps a reader from being cut short by another's smaller snapshot.
    pub fn stat(&mut self, number: u64, caller: &Caller) -> Option<Stat> {
        let open = self.0.get_mut(&number)?;
        let own = open.iter().rposition(|open| open.opener == caller.pid);
        let last = open.len() - 1;
        let shown = &mut open[own.unwrap_or(last)];
        shown.is_measured = true;
        Some(shown.stat)
    }

    /// Whether this handle is measured, and holds the same as the newest one.
    pub fn may_be_cached(&self, number: u64, handle: u64) -> bool {
        let version = |open: &OpenSnapshot| (open.stat.st_size, changed_at(&open.stat));
        self.0.get(&number).is_some_and(|open| {
            let own = open.iter().find(|open| open.handle == handle && open.is_measured);
            own.map(version) == open.last().map(version)
        })
    }

    pub fn is_reader(&self, caller: &Caller) -> bool {
        self.0.values().flatten().any(|open| open.opener == caller.pid)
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
        let saving = access.writes().then(|| Saving::new(owner, access, None));
        if !access.reads() {
            let handle = self.keep(Handle::Snapshot { text: "".into(), saving });
            return Ok(Answer::Now(Ok(Opened::made_up(handle, false))));
        }
        let (vfs, live, caller) = (Arc::clone(self), self.programs.live(&address), opening.caller);
        let serve = move |finished: Finished| {
            vfs.note_served(&finished.outcome);
            let text = Arc::clone(&finished.outcome.text);
            let (size, handle) = (text.len(), Handle::Snapshot { text, saving });
            vfs.snapshot(&opening, size, finished.modified, handle)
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
                Ok(vfs.keep_stream(Supply::Watch(following)))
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
            Ok(vfs.snapshot(&opening, size, SystemTime::now(), handle))
        }))
    }

    /// Keeps a handle, and makes `stat` show its true size for as long as it is open.
    pub(super) fn snapshot(
        &self,
        opening: &Opening,
        size: usize,
        modified: SystemTime,
        handle: Handle,
    ) -> Opened {
        let needs_flush = matches!(handle, Handle::MachineNode(_));
        let (handle, stat) = (self.keep(handle), holding(opening.stat, size, modified));
        let snapshot =
            OpenSnapshot { handle, opener: opening.caller.pid, stat, is_measured: false };
        let mut snapshots = self.snapshots.lock();
        let open = snapshots.0.entry(opening.number).or_default();
        let needs_size = size > 0 && open.last().is_none_or(|other| other.stat.st_size == 0);
        open.push(snapshot);
        Opened::Virtual { handle, needs_size, needs_flush }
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
