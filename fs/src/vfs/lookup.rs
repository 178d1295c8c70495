//! Looking a name up. Nothing here runs a program.

use std::ffi::OsStr;
use std::sync::Arc;
use std::time::Duration;

use rustix::fs::Stat;
use rustix::io::{Errno, Result};

use super::intent::Shown;
use super::names::{MIRROR_FOLDER, Named, Virtual, candidate, is_contested, saved_base};
use super::nodes::DEV;
use super::{Answer, Attributes, CACHE_TIME, Folder, Vfs, is_folder};
use crate::announcer::Event;
use crate::caller::{Call, Caller};

impl Vfs {
    pub fn lookup(
        self: &Arc<Self>,
        caller: &Caller,
        parent: u64,
        name: &OsStr,
    ) -> Answer<Attributes> {
        if saved_base(name).is_none() {
            return Answer::Now(self.lookup_now(caller, parent, name));
        }
        let (caller, name) = (*caller, name.to_owned());
        self.once_settled(parent, move |vfs| vfs.lookup_now(&caller, parent, &name))
    }

    fn lookup_now(&self, caller: &Caller, parent: u64, name: &OsStr) -> Result<Attributes> {
        match self.announcing.event_for(caller, parent, name) {
            Some(Event::Created) => return Err(Errno::NOENT),
            Some(Event::Deleted) => {
                return self.virtual_entry(caller, &Virtual::Gone(parent, name.into()));
            }
            _ => {}
        }
        let fixed = match self.made_up(parent) {
            Some(Virtual::Mirror(owner)) => {
                let _paths = self.paths.read();
                // Being unlinked does not make it go, so it must not be found again for ever.
                let is_absent = self.intents.shown_to(caller, parent, name).is_some();
                return if is_absent {
                    Err(Errno::NOENT)
                } else {
                    self.look_up_mirrored(caller, &owner, name)
                };
            }
            Some(parent) => Some(self.child(&parent, name)?),
            None => candidate(parent, name).filter(|made_up| match made_up {
                Virtual::Link(MIRROR_FOLDER) => {
                    !self.folder(DEV).is_ok_and(|it| it.dir.holds(name))
                }
                _ => made_up.owner().is_none() || matches!(made_up, Virtual::Mirror(_)),
            }),
        };
        if let Some(made_up) = fixed {
            return self.look_up_virtual(caller, (parent, name), &made_up, Duration::ZERO);
        }
        let _paths = self.paths.read();
        let folder = self.folder(parent)?;
        match self.resolve(&folder, name) {
            Named::Real(real) => match self.real_entry(&folder, &real) {
                Err(Errno::NOENT) if is_contested(parent, name) => {
                    let stand_in = self.stand_in(caller, &folder, name).ok_or(Errno::NOENT)?;
                    self.look_up_virtual(caller, (parent, name), &stand_in, Duration::ZERO)
                }
                found => found,
            },
            Named::Virtual(made_up) => {
                // This saves a request on each open. It is safe because every use of a `result`
                // whose program is gone is `STALE`, and so is looked up again.
                let is_steady = matches!(made_up, Virtual::Result(_)) && !folder.dir.holds(name);
                let lifetime = if is_steady { CACHE_TIME } else { Duration::ZERO };
                self.look_up_virtual(caller, (parent, name), &made_up, lifetime)
            }
        }
    }

    fn look_up_virtual(
        &self,
        caller: &Caller,
        (parent, name): (u64, &OsStr),
        made_up: &Virtual,
        name_lifetime: Duration,
    ) -> Result<Attributes> {
        match self.intents.shown_to(caller, parent, name) {
            Some(Shown::Nothing) => return Err(Errno::NOENT),
            Some(Shown::RealFolder) => {
                let folder = self.folder(parent)?;
                if let Some(stat) = folder.dir.stat(name).ok().filter(is_folder) {
                    return Ok(self.entry_for(&folder, name, stat));
                }
            }
            None if self.is_being_copied_in(caller, made_up) => return Err(Errno::NOENT),
            None => {}
        }
        Ok(Attributes { name_lifetime, ..self.virtual_entry(caller, made_up)? })
    }

    /// Whether the thread that made a folder is about to create `result` in it, as a copy does. If
    /// its call is hidden, it shows that by holding open the `result` of a folder that it did not make.
    fn is_being_copied_in(&self, caller: &Caller, made_up: &Virtual) -> bool {
        let has_made = |made_up: &Virtual| {
            matches!(made_up, Virtual::Result(_))
                .then(|| self.history(made_up.folder(), |it| it.maker == Some(caller.pid)))
        };
        let is_copying = || {
            let open = self.snapshots.lock().opened_by(caller);
            open.into_iter().any(|it| self.made_up(it).as_ref().and_then(has_made) == Some(false))
        };
        caller.pid != 0
            && has_made(made_up) == Some(true)
            && match caller.call() {
                Call::Unknown => is_copying(),
                call => call == Call::Create,
            }
    }

    /// What answers to a free name without claiming it: one that has just gone with its program,
    /// or the `result` that says why a binary file is none.
    fn stand_in(&self, caller: &Caller, folder: &Folder, name: &OsStr) -> Option<Virtual> {
        let (is_listed, is_recent) =
            self.history(folder.number, |it| (it.awaits_removal(name), it.is_being_emptied()));
        let of_binary = candidate(folder.number, name).filter(|made_up| {
            let file = made_up.owner().and_then(|owner| owner.file.as_deref());
            file.is_some_and(|file| self.programs.roles.file(&folder.path, file).is_some())
        });
        match (is_listed || of_binary.is_some()).then(|| caller.call())? {
            Call::Create => None,
            call if is_listed && (is_recent || call == Call::Unlink) => {
                Some(Virtual::Gone(folder.number, name.to_owned()))
            }
            _ => of_binary,
        }
    }

    /// Counts as a lookup, as does `virtual_entry`.
    pub(super) fn real_entry(&self, folder: &Folder, name: &OsStr) -> Result<Attributes> {
        Ok(self.entry_for(folder, name, folder.dir.stat(name)?))
    }

    pub(super) fn entry_for(&self, folder: &Folder, name: &OsStr, stat: Stat) -> Attributes {
        let node = self.nodes.lock().remember(Some((folder.number, name)), &stat);
        let lifetime = if is_contested(folder.number, name) { Duration::ZERO } else { CACHE_TIME };
        Attributes::new(node, stat, lifetime)
    }

    pub(super) fn virtual_entry(&self, caller: &Caller, made_up: &Virtual) -> Result<Attributes> {
        let stat = self.virtual_stat(caller, made_up)?;
        let number = self.nodes.lock().remember_virtual(made_up);
        Ok(Attributes::new((number, 0), stat, Duration::ZERO))
    }
}
