//! Looking a name up. Nothing here runs a program.

use std::ffi::OsStr;
use std::sync::Arc;
use std::time::Duration;

use rustix::io::{Errno, Result};

use super::announce::Announcing;
use super::copies::Copies;
use super::handles::Handles;
use super::inodes::Inodes;
use super::intents::{Intents, Shown};
use super::mirror::Mirror;
use super::names::{DEV, MIRROR_FOLDER, Named, Virtual, candidate, is_contested, saved_base};
use super::namespace::Namespace;
use super::pinned::Folder;
use super::real::RealFiles;
use super::requests::Attributes;
use super::virtual_files::VirtualFiles;
use super::waiting::Answer;
use crate::announcer::Event;
use crate::caller::{Call, Caller};
use crate::disk::{CACHE_TIME, is_folder};
use crate::live::Programs;

pub(super) struct Lookups {
    pub programs: Arc<Programs>,
    pub inodes: Arc<Inodes>,
    pub intents: Arc<Intents>,
    pub announcing: Arc<Announcing>,
    pub real: Arc<RealFiles>,
    pub namespace: Arc<Namespace>,
    pub handles: Arc<Handles>,
    pub virtual_files: Arc<VirtualFiles>,
    pub mirror: Arc<Mirror>,
    pub copies: Arc<Copies>,
}

impl Lookups {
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
        let this = Arc::clone(self);
        self.copies.once_settled(parent, move || this.lookup_now(&caller, parent, &name))
    }

    fn lookup_now(&self, caller: &Caller, parent: u64, name: &OsStr) -> Result<Attributes> {
        match self.announcing.event_for(caller, parent, name) {
            Some(Event::Created) => return Err(Errno::NOENT),
            Some(Event::Deleted) => {
                return self
                    .virtual_files
                    .virtual_entry(caller, &Virtual::Gone(parent, name.into()));
            }
            _ => {}
        }
        let fixed = match self.inodes.virtual_file(parent) {
            Some(Virtual::Mirror(owner)) => {
                let _paths = self.real.paths.read();
                // Being unlinked does not make it go, so it must not be found again for ever.
                let is_absent = self.intents.shown_to(caller, parent, name).is_some();
                return if is_absent {
                    Err(Errno::NOENT)
                } else {
                    self.mirror.look_up_mirrored(caller, &owner, name)
                };
            }
            Some(parent) => Some(self.virtual_files.child(&parent, name)?),
            None => candidate(parent, name).filter(|virtual_file| match virtual_file {
                Virtual::Link(MIRROR_FOLDER) => {
                    !self.real.folder(DEV).is_ok_and(|it| it.dir.holds(name))
                }
                _ => virtual_file.owner().is_none() || matches!(virtual_file, Virtual::Mirror(_)),
            }),
        };
        if let Some(virtual_file) = fixed {
            return self.look_up_virtual(caller, (parent, name), &virtual_file, Duration::ZERO);
        }
        let _paths = self.real.paths.read();
        let folder = self.real.folder(parent)?;
        match self.namespace.resolve(&folder, name) {
            Named::Real(real) => match self.real.real_entry(&folder, &real) {
                Err(Errno::NOENT) if is_contested(parent, name) => {
                    let stand_in = self.stand_in(caller, &folder, name).ok_or(Errno::NOENT)?;
                    self.look_up_virtual(caller, (parent, name), &stand_in, Duration::ZERO)
                }
                found => found,
            },
            Named::Virtual(virtual_file) => {
                // This saves a request on each open. It is safe because every use of a `result`
                // whose program is gone is `STALE`, and so is looked up again.
                let is_steady =
                    matches!(virtual_file, Virtual::Result(_)) && !folder.dir.holds(name);
                if !is_steady
                    && folder.dir.stat(name).is_ok_and(|it| is_folder(&it))
                    && self.intents.shown_to(caller, parent, name).is_none()
                    && caller.call() == Call::Create
                {
                    // It is making something in the folder of its own that has this name.
                    self.intents.note(caller, parent, name, Shown::RealFolder);
                }
                let lifetime = if is_steady { CACHE_TIME } else { Duration::ZERO };
                self.look_up_virtual(caller, (parent, name), &virtual_file, lifetime)
            }
        }
    }

    fn look_up_virtual(
        &self,
        caller: &Caller,
        (parent, name): (u64, &OsStr),
        virtual_file: &Virtual,
        name_lifetime: Duration,
    ) -> Result<Attributes> {
        match self.intents.shown_to(caller, parent, name) {
            Some(Shown::Nothing) => return Err(Errno::NOENT),
            Some(Shown::RealFolder) => {
                let folder = self.real.folder(parent)?;
                if let Some(stat) = folder.dir.stat(name).ok().filter(is_folder) {
                    return Ok(self.real.entry_for(&folder, name, stat));
                }
            }
            None if self.is_being_copied_in(caller, virtual_file) => return Err(Errno::NOENT),
            None => {}
        }
        Ok(Attributes { name_lifetime, ..self.virtual_files.virtual_entry(caller, virtual_file)? })
    }

    /// Whether the thread that made a folder is about to create `result` in it, as a copy does. If
    /// its call is hidden, it shows that by holding open the `result` of a folder that it did not make.
    fn is_being_copied_in(&self, caller: &Caller, virtual_file: &Virtual) -> bool {
        let has_made = |virtual_file: &Virtual| {
            matches!(virtual_file, Virtual::Result(_)).then(|| {
                self.inodes.history(virtual_file.folder(), |it| it.maker == Some(caller.pid))
            })
        };
        let is_copying = || {
            let open = self.handles.snapshots.lock().opened_by(caller);
            open.into_iter()
                .any(|it| self.inodes.virtual_file(it).as_ref().and_then(has_made) == Some(false))
        };
        caller.pid != 0
            && has_made(virtual_file) == Some(true)
            && match caller.call() {
                Call::Unknown => is_copying(),
                call => call == Call::Create,
            }
    }

    /// What answers to a free name without claiming it: one that has just gone with its program,
    /// or the `result` that says why a binary file is none.
    fn stand_in(&self, caller: &Caller, folder: &Folder, name: &OsStr) -> Option<Virtual> {
        let (is_listed, is_recent) = self
            .inodes
            .history(folder.inode, |it| (it.awaits_removal(name), it.is_being_emptied()));
        let of_binary = candidate(folder.inode, name).filter(|virtual_file| {
            let file = virtual_file.owner().and_then(|owner| owner.file.as_deref());
            file.is_some_and(|file| self.programs.roles.file(&folder.path, file).is_some())
        });
        match (is_listed || of_binary.is_some()).then(|| caller.call())? {
            Call::Create => None,
            call if is_listed && (is_recent || call == Call::Unlink) => {
                Some(Virtual::Gone(folder.inode, name.to_owned()))
            }
            _ => of_binary,
        }
    }
}
