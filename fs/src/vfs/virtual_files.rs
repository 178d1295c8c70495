//! What any virtual file shows to `stat`, and who opens it.

use std::ffi::OsStr;
use std::sync::Arc;
use std::time::Duration;

use rustix::fs::{self, Stat};
use rustix::io::{Errno, Result};

use super::handles::{Handles, Opening};
use super::inodes::Inodes;
use super::machine::MachineNodes;
use super::names::{DEV, Virtual};
use super::namespace::Namespace;
use super::real::RealFiles;
use super::requests::{Access, Attributes, Opened, derived};
use super::results::Results;
use super::waiting::Answer;
use crate::caller::Caller;
use crate::disk::{CACHE_TIME, changed_at, descriptor_path};
use crate::program::survey::RESULT;

pub(super) struct VirtualFiles {
    pub inodes: Arc<Inodes>,
    pub real: Arc<RealFiles>,
    pub namespace: Arc<Namespace>,
    pub handles: Arc<Handles>,
    pub results: Arc<Results>,
    pub machine_nodes: Arc<MachineNodes>,
    pub stat_at_start: Stat,
}

impl VirtualFiles {
    pub fn attributes(&self, caller: &Caller, inode: u64) -> Result<Attributes> {
        let _paths = self.real.hold_paths_for(inode);
        let (stat, lifetime) = match self.real.virtual_or_dev(inode) {
            Some(virtual_file) => (self.virtual_stat(caller, &virtual_file)?, Duration::ZERO),
            None => (self.real.pin(inode)?.stat, CACHE_TIME),
        };
        Ok(Attributes::new((inode, 0), stat, lifetime))
    }

    /// Only asked on a private mount, where the caller is the user whom esofs runs as.
    pub fn access(&self, inode: u64, wanted: fs::Access) -> Result<()> {
        let _paths = self.real.hold_paths_for(inode);
        match self.real.virtual_or_dev(inode) {
            Some(virtual_file) => {
                let is_runnable = self.unopened_stat(&virtual_file)?.st_mode & 0o111 != 0;
                let is_refused = wanted.contains(fs::Access::EXEC_OK) && !is_runnable;
                if is_refused { Err(Errno::ACCESS) } else { Ok(()) }
            }
            None => fs::access(descriptor_path(&self.real.pin(inode)?.descriptor), wanted),
        }
    }

    /// The virtual file by this name in a virtual folder.
    pub fn child(&self, parent: &Virtual, name: &OsStr) -> Result<Virtual> {
        let child = match parent {
            Virtual::Views(owner) => {
                let view =
                    self.namespace.address(owner)?.language.view_names().find(|view| name == *view);
                view.map(|view| Virtual::View(owner.clone(), view))
            }
            Virtual::MachineFolder => {
                let node = self.machine_nodes.machine.node(name.to_str().unwrap_or_default());
                node.map(|node| Virtual::MachineNode(node.name()))
            }
            _ => return Err(Errno::NOTDIR),
        };
        child.ok_or(Errno::NOENT)
    }

    pub fn virtual_entry(&self, caller: &Caller, virtual_file: &Virtual) -> Result<Attributes> {
        let stat = self.virtual_stat(caller, virtual_file)?;
        let inode = self.inodes.lock().remember_virtual(virtual_file);
        Ok(Attributes::new((inode, 0), stat, Duration::ZERO))
    }

    fn virtual_stat(&self, caller: &Caller, virtual_file: &Virtual) -> Result<Stat> {
        let inode = self.inodes.lock().virtual_inode(virtual_file);
        let Some((open, openers)) = self.handles.snapshots.lock().stat(inode, caller) else {
            return self.unopened_stat(virtual_file);
        };
        // A watcher that is told of a change must see it, even if someone holds the old text open.
        let is_holder = || {
            openers.iter().any(|it| it.process_and_parent()[0] == caller.process_and_parent()[0])
        };
        let newer =
            (!openers.contains(caller)).then(|| self.unopened_stat(virtual_file).ok()).flatten();
        let newer = newer.filter(|now| now.st_size > 0 && changed_at(now) > changed_at(&open));
        Ok(newer.filter(|_| !is_holder()).unwrap_or(open))
    }

    pub fn unopened_stat(&self, virtual_file: &Virtual) -> Result<Stat> {
        let kind = virtual_file.kind();
        let fixed = |mode| {
            let mut stat = derived(self.stat_at_start, kind, mode);
            stat.st_uid = rustix::process::geteuid().as_raw();
            stat.st_gid = rustix::process::getegid().as_raw();
            stat
        };
        Ok(match virtual_file {
            Virtual::Result(owner)
            | Virtual::View(owner, _)
            | Virtual::Mirrored(owner, _)
            | Virtual::Views(owner)
            | Virtual::Mirror(owner) => self.results.program_stat(virtual_file, owner)?,
            Virtual::Gone(folder, _) => {
                let folder = self.real.pin(*folder)?.stat;
                derived(folder, kind, virtual_file.mode_from(folder.st_mode))
            }
            Virtual::Dev => match self.real.pin(DEV) {
                Ok(real) => real.stat,
                Err(_) => derived(self.stat_at_start, kind, 0o755),
            },
            Virtual::MachineFolder => fixed(0o755),
            Virtual::MachineNode(name) => fixed(self.machine_nodes.machine_mode(name)),
            Virtual::Link(target) => {
                let mut stat = fixed(0o777);
                stat.st_size = target.len() as _;
                stat
            }
        })
    }

    pub fn open_virtual(
        &self,
        caller: &Caller,
        inode: u64,
        virtual_file: Virtual,
        access: Access,
    ) -> Result<Answer<Opened>> {
        let _paths = self.real.hold_paths_for(inode);
        if let Virtual::Gone(folder, name) = &virtual_file {
            // The kernel then looks again, and finds the name free.
            self.inodes.history(*folder, |history| history.dismiss(name));
            return Err(Errno::STALE);
        }
        let opening = Opening { caller: *caller, inode, stat: self.unopened_stat(&virtual_file)? };
        match virtual_file {
            Virtual::Result(owner) => self.results.open_result(opening, owner, access),
            Virtual::View(..) | Virtual::Mirrored(..) if access.writes() => Err(Errno::ACCESS),
            Virtual::Mirrored(owner, RESULT) => self.results.open_result(opening, owner, access),
            Virtual::View(owner, name) | Virtual::Mirrored(owner, name) => {
                self.results.open_view(opening, &owner, name)
            }
            Virtual::MachineNode(name) => {
                Ok(Answer::Now(self.machine_nodes.open_node(&opening, name, access)))
            }
            _ => Err(Errno::ISDIR),
        }
    }
}
