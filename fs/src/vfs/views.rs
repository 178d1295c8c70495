//! Opening a `result` or a view, which is the only request that runs a program.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use esofs_host::Interrupt;
use parking_lot::Mutex;
use rustix::fs::Stat;
use rustix::io::{Errno, Result};

use super::attributes::holding;
use super::files::Handle;
use super::names::{Owner, Virtual};
use super::saved::Saving;
use super::stream::Supply;
use super::waiting::{LONGEST_BLIND_WAIT, Pending, has_left};
use super::{Access, Answer, Opened, Vfs};
use crate::caller::Caller;
use crate::disk::changed_at;
use crate::live::Contents;
use crate::program::survey::RESULT;
use crate::program::{STATUS_VIEW, WATCH_VIEW};

/// For each virtual file, what `stat` shows of its open snapshots, the newest last.
#[derive(Default)]
pub(super) struct OpenSnapshots(HashMap<u64, Vec<OpenSnapshot>>);

struct OpenSnapshot {
    handle: u64,
    opener: Caller,
    stat: Stat,
    /// Whether the kernel has been told its size.
    is_measured: bool,
}

impl OpenSnapshots {
    /// `fstat` does not say which handle it is on. The asking thread's own newest is the best
    /// guess, and keeps a reader from being cut short by another's smaller snapshot. Gives all
    /// who have it open as well.
    pub fn stat(&mut self, number: u64, caller: &Caller) -> Option<(Stat, Vec<Caller>)> {
        let open = self.0.get_mut(&number)?;
        let own = open.iter().rposition(|open| open.opener.pid == caller.pid);
        let last = open.len() - 1;
        let shown = &mut open[own.unwrap_or(last)];
        shown.is_measured = true;
        Some((shown.stat, open.iter().map(|open| open.opener).collect()))
    }

    /// Whether this handle is measured, and holds the same as the newest one.
    pub fn may_be_cached(&self, number: u64, handle: u64) -> bool {
        let version = |open: &OpenSnapshot| (open.stat.st_size, changed_at(&open.stat));
        self.0.get(&number).is_some_and(|open| {
            let own = open.iter().find(|open| open.handle == handle && open.is_measured);
            own.map(version) == open.last().map(version)
        })
    }

    pub fn opened_by(&self, caller: &Caller) -> Vec<u64> {
        let is_own = |open: &OpenSnapshot| open.opener.pid == caller.pid;
        self.0.iter().filter(|(_, open)| open.iter().any(is_own)).map(|(it, _)| *it).collect()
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

/// A snapshot that its reads wait for, because its open could not.
pub(super) struct Late {
    pending: Pending<Contents>,
    text: Mutex<Option<Result<Arc<str>>>>,
}

impl Late {
    /// `None` if it is not ready within `wait`.
    pub fn text(&self, wait: Duration) -> Option<Result<Arc<str>>> {
        let mut text = self.text.try_lock_for(wait)?;
        if text.is_none() {
            *text = Some(self.pending.take(wait)?.map(|(text, _)| text));
        }
        text.clone()
    }
}

impl Vfs {
    pub(super) fn open_result(
        self: &Arc<Self>,
        opening: Opening,
        owner: Owner,
        access: Access,
    ) -> Result<Answer<Opened>> {
        let address = self.address(&owner)?;
        let saving = access.writes().then(|| Saving::new(&opening.caller, owner, access));
        if !access.reads() {
            let handle = self.keep(Handle::Snapshot { text: "".into(), saving });
            return Ok(Answer::Now(Ok(Opened::made_up(handle, false))));
        }
        let (live, caller) = (self.programs.live(&address), opening.caller);
        if let Some(finished) = live.cached(&caller) {
            return Ok(Answer::Now(Ok(self.serve(&opening, finished.contents(), saving))));
        }
        Ok(self.open_slowly(opening, saving, move |has_left| {
            let loading = Arc::clone(&live);
            let source = Pending::start(move |_| loading.source_for(&caller)).finish(has_left)?;
            Ok(live.result(source, &caller, has_left)?.contents())
        }))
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
                let following = Pending::start(move |_| live.follow(&caller));
                let following = following.finish(&|| has_left(&caller) == Some(true))?;
                Ok(vfs.keep_stream(Supply::Watch(following)))
            }));
        }
        let programs = Arc::clone(&self.programs);
        let render = move |given_up: &Interrupt| match name {
            STATUS_VIEW => programs.status(&address, &caller),
            _ => programs.live(&address).view(name, &caller, given_up),
        };
        Ok(self.open_slowly(opening, None, |has_left| Pending::start(render).finish(has_left)))
    }

    /// `make` is given a way to ask whether the reader has left.
    fn open_slowly(
        self: &Arc<Self>,
        opening: Opening,
        saving: Option<Saving>,
        make: impl FnOnce(&dyn Fn() -> bool) -> Result<Contents> + Send + 'static,
    ) -> Answer<Opened> {
        let (vfs, caller) = (Arc::clone(self), opening.caller);
        Answer::later(move || {
            if caller.is_visible() {
                let contents = make(&|| has_left(&caller) != Some(false))?;
                return Ok(vfs.serve(&opening, contents, saving));
            }
            let pending = Pending::start(|given_up| make(&|| given_up.reason().is_some()));
            if let Some(contents) = pending.take(LONGEST_BLIND_WAIT) {
                return Ok(vfs.serve(&opening, contents?, saving));
            }
            let late = Arc::new(Late { pending, text: Mutex::default() });
            Ok(Opened::made_up(vfs.keep(Handle::Late(late)), true))
        })
    }

    fn serve(
        &self,
        opening: &Opening,
        (text, modified): Contents,
        saving: Option<Saving>,
    ) -> Opened {
        self.snapshot(opening, text.len(), modified, Handle::Snapshot { text, saving })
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
        let snapshot = OpenSnapshot { handle, opener: opening.caller, stat, is_measured: false };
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
        if let Virtual::Gone(folder, name) = &made_up {
            // The kernel then looks again, and finds the name free.
            self.history(*folder, |history| history.dismiss(name));
            return Err(Errno::STALE);
        }
        let opening = Opening { caller: *caller, number, stat: self.unopened_stat(&made_up)? };
        match made_up {
            Virtual::Result(owner) => self.open_result(opening, owner, access),
            Virtual::View(..) | Virtual::Mirrored(..) if access.writes() => Err(Errno::ACCESS),
            Virtual::Mirrored(owner, RESULT) => self.open_result(opening, owner, access),
            Virtual::View(owner, name) | Virtual::Mirrored(owner, name) => {
                self.open_view(opening, &owner, name)
            }
            Virtual::MachineNode(name) => Ok(Answer::Now(self.open_node(&opening, name, access))),
            _ => Err(Errno::ISDIR),
        }
    }
}
