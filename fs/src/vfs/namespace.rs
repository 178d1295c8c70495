//! Making, removing and renaming names.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::os::fd::AsFd;
use std::path::Path;
use std::time::Duration;

use rustix::fs::{self, AtFlags, FileType, Gid, Mode, OFlags, RenameFlags, Stat, Uid};
use rustix::io::{Errno, Result};

use super::names::{MACHINE_FOLDER, Named, Virtual, candidate, is_contested};
use super::nodes::{DEV, DEV_NAME, History, ROOT};
use super::{Answer, Attributes, CACHE_TIME, Folder, Vfs, is_folder};
use crate::disk::{Caller, descriptor_path, kind_of};

const SET_ID: Mode = Mode::SUID.union(Mode::SGID);
/// The kernel rounds a lifetime up to its tick, which is at most 10 ms, and may start it late.
const CACHE_SLACK: Duration = Duration::from_millis(25);

#[derive(Debug, Clone, Copy)]
pub(crate) enum Making<'a> {
    Folder {
        mode: u32,
    },
    /// `mode` holds the kind.
    Node {
        mode: u32,
        device: u64,
    },
    Symlink {
        target: &'a Path,
    },
    HardLink {
        to: u64,
    },
}

impl Vfs {
    pub fn make(
        &self,
        caller: &Caller,
        parent: u64,
        name: &OsStr,
        making: Making,
    ) -> Result<Attributes> {
        let _paths = self.paths.read();
        if candidate(parent, name) == Some(Virtual::MachineLink)
            && matches!(making, Making::Symlink { target } if target == MACHINE_FOLDER)
        {
            // A backup's own copy of the link is being restored.
            self.note_replaced(caller);
            return self.virtual_entry(caller, &Virtual::MachineLink);
        }
        let folder = self.folder_to_fill(parent)?;
        let Named::Real(name) = self.resolve(&folder, name) else { return Err(Errno::EXIST) };
        let dir = &folder.dir;
        let mode = match making {
            Making::Folder { mode } => fs::mkdirat(dir, &name, mode.into()).map(|()| mode & 0o777),
            Making::Symlink { target } => fs::symlinkat(target, dir, &name).map(|()| 0),
            Making::Node { mode, device } => {
                let kind = FileType::from_raw_mode(mode);
                fs::mknodat(dir, &name, kind, first_mode(caller, mode), device).map(|()| mode)
            }
            Making::HardLink { to } if self.made_up(to).is_some() => Err(Errno::PERM),
            Making::HardLink { to } => {
                let original = self.pin(to)?;
                let path = descriptor_path(&original.descriptor);
                fs::linkat(fs::CWD, path, dir, &name, AtFlags::SYMLINK_FOLLOW).map(|()| 0)
            }
        }?;
        if self.needs_settling(caller, mode) && !matches!(making, Making::HardLink { .. }) {
            self.settle(caller, &folder, dir.pin(Path::new(&name))?, mode)?;
        }
        self.altered(&folder, &name);
        let entry = self.real_entry(&folder, &name)?;
        let history = History { maker: Some(caller.pid), listed_results: false };
        self.nodes.lock().record(entry.number, |old| *old = history);
        Ok(entry)
    }

    /// Makes a regular file that does not exist yet, and opens it.
    pub(super) fn make_file(
        &self,
        caller: &Caller,
        folder: &Folder,
        name: &OsStr,
        flags: OFlags,
        mode: u32,
    ) -> Result<File> {
        let flags = flags | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let file = fs::openat(&folder.dir, name, flags, first_mode(caller, mode))?;
        if self.needs_settling(caller, mode) {
            self.settle(caller, folder, &file, mode)?;
        }
        Ok(file.into())
    }

    fn needs_settling(&self, caller: &Caller, mode: u32) -> bool {
        must_hand_over(caller) || self.umask.intersects(Mode::from_raw_mode(mode))
    }

    /// Gives a new file the owner, group and mode that it would have had on a plain folder, where
    /// they would come from its maker and not from esofs.
    fn settle(&self, caller: &Caller, folder: &Folder, file: impl AsFd, mode: u32) -> Result<()> {
        let stat = fs::fstat(&file)?;
        if !is_folder(&stat) && stat.st_nlink > 1 {
            // Behind the mount, the name has already been given to some older file.
            return Err(Errno::STALE);
        }
        let mut withheld = self.umask;
        if must_hand_over(caller) {
            let inherits =
                Mode::from_raw_mode(fs::fstat(&folder.dir)?.st_mode).contains(Mode::SGID);
            let gid = (!inherits).then(|| Gid::from_raw(caller.gid));
            fs::chownat(&file, "", Some(Uid::from_raw(caller.uid)), gid, AtFlags::EMPTY_PATH)?;
            withheld |= SET_ID;
        }
        let owed = Mode::from_raw_mode(mode) & withheld;
        if !owed.is_empty() && kind_of(&stat) != FileType::Symlink {
            // A disk with no modes, such as FAT, refuses this, and the file is still good.
            let _ = fs::chmod(descriptor_path(&file), Mode::from_raw_mode(stat.st_mode) | owed);
        }
        Ok(())
    }

    /// Removing a virtual file succeeds and does nothing.
    pub fn remove(&self, caller: &Caller, parent: u64, name: &OsStr, flags: AtFlags) -> Result<()> {
        let _paths = self.paths.read();
        if self.made_up_or_dev(parent).is_some() {
            candidate(parent, name).inspect(|made_up| self.note_unlink(caller, made_up));
            return Ok(());
        }
        let folder = self.folder(parent)?;
        match self.resolve(&folder, name) {
            Named::Virtual(Virtual::Dev) if self.made_up_or_dev(DEV).is_none() => {
                fs::unlinkat(&folder.dir, name, flags)
            }
            Named::Virtual(made_up) => {
                self.note_unlink(caller, &made_up);
                Ok(())
            }
            Named::Real(name) => {
                let was_listed = || candidate(parent, &name).is_some_and(|v| self.was_listed(&v));
                match self.vacating(&folder, &name, || self.remove_real(&folder, &name, flags)) {
                    Err(Errno::NOENT) if was_listed() => return Ok(()),
                    removed => removed?,
                }
                self.altered(&folder, &name);
                Ok(())
            }
        }
    }

    pub(super) fn remove_real(&self, folder: &Folder, name: &OsStr, flags: AtFlags) -> Result<()> {
        // While it is held, its number cannot be given to a file that another thread makes.
        let held = folder.dir.pin(Path::new(name))?;
        let stat = fs::fstat(&held)?;
        fs::unlinkat(&folder.dir, name, flags)?;
        self.unlinked(folder, name, &stat);
        Ok(())
    }

    pub fn rename(
        &self,
        caller: &Caller,
        (from, from_name): (u64, &OsStr),
        (to, to_name): (u64, &OsStr),
        flags: RenameFlags,
    ) -> Answer<()> {
        let renamed = self.rename_now(caller, (from, from_name), (to, to_name), flags);
        // The kernel moves what it has cached of the old name to the new one. If that could be
        // virtual, the caller waits until the cache has lapsed: a copy must not answer as `result`.
        let outlasts = |(old, old_name), (new, new_name)| {
            !is_contested(old, old_name) && candidate(new, new_name).is_some()
        };
        let swapped = flags.contains(RenameFlags::EXCHANGE);
        let must_wait = outlasts((from, from_name), (to, to_name))
            || (swapped && outlasts((to, to_name), (from, from_name)));
        if renamed.is_err() || !must_wait {
            return Answer::Now(renamed);
        }
        Answer::later(|| {
            std::thread::sleep(CACHE_TIME + CACHE_SLACK);
            Ok(())
        })
    }

    fn rename_now(
        &self,
        caller: &Caller,
        (from, from_name): (u64, &OsStr),
        (to, to_name): (u64, &OsStr),
        flags: RenameFlags,
    ) -> Result<()> {
        let _paths = self.paths.write();
        // This error makes `mv` copy instead.
        let immovable = Errno::XDEV;
        if self.made_up_or_dev(from).is_some() {
            return Err(immovable);
        }
        let (from, to) = (self.folder(from)?, self.folder_to_fill(to)?);
        let Named::Real(from_name) = self.resolve(&from, from_name) else { return Err(immovable) };
        let to_name: OsString = match self.resolve(&to, to_name) {
            Named::Real(name) => name,
            Named::Virtual(Virtual::Dev) => return Err(Errno::BUSY),
            Named::Virtual(_) if !flags.is_empty() => return Err(Errno::EXIST),
            Named::Virtual(_) if from.number == to.number && from_name == to_name => return Ok(()),
            Named::Virtual(Virtual::Result(_))
                if self.is_served_copy(&from, &from_name) && !self.is_open(&from, &from_name) =>
            {
                let drop_copy = || self.remove_real(&from, &from_name, AtFlags::empty());
                self.vacating(&from, &from_name, drop_copy)?;
                self.altered(&from, &from_name);
                return Ok(());
            }
            Named::Virtual(_) => self.make_room(caller, &to, to_name).map(|_| to_name.into())?,
        };
        let rename = || self.move_real((&from, &from_name), (&to, &to_name), flags);
        self.vacating(&from, &from_name, rename)?;
        self.suspect(&to, &to_name);
        self.altered(&from, &from_name);
        self.altered(&to, &to_name);
        Ok(())
    }

    pub(super) fn move_real(
        &self,
        (from, from_name): (&Folder, &OsStr),
        (to, to_name): (&Folder, &OsStr),
        flags: RenameFlags,
    ) -> Result<()> {
        let (moved, replaced) = (from.dir.stat(from_name)?, to.dir.stat(to_name).ok());
        fs::renameat_with(&from.dir, from_name, &to.dir, to_name, flags)?;
        let relink = |stat: &Stat, old: (&Folder, &OsStr), new: (&Folder, &OsStr)| {
            let mut nodes = self.nodes.lock();
            let number = nodes.number_of(stat);
            nodes.link(number, new.0.number, new.1, stat);
            nodes.unlink(number, old.0.number, old.1, false);
        };
        match replaced {
            Some(other) if (other.st_dev, other.st_ino) == (moved.st_dev, moved.st_ino) => {
                return Ok(());
            }
            Some(other) if flags.contains(RenameFlags::EXCHANGE) => {
                relink(&other, (to, to_name), (from, from_name));
            }
            Some(other) => self.unlinked(to, to_name, &other),
            None => {}
        }
        relink(&moved, (from, from_name), (to, to_name));
        Ok(())
    }

    /// A folder to make a name in. `dev` becomes real when it is first needed.
    pub(super) fn folder_to_fill(&self, number: u64) -> Result<Folder> {
        match self.made_up_or_dev(number) {
            Some(Virtual::Dev) => {
                match fs::mkdirat(&self.folder(ROOT)?.dir, DEV_NAME, 0o755.into()) {
                    Ok(()) | Err(Errno::EXIST) => self.folder(DEV),
                    Err(error) => Err(error),
                }
            }
            Some(_) => Err(Errno::ACCESS),
            None => self.folder(number),
        }
    }

    /// Reports that a name came or went, which may also have made a folder a program.
    pub(super) fn altered(&self, folder: &Folder, name: &OsStr) {
        self.programs.changed(folder.path.join(name));
        self.drop_copies(&folder.path);
    }

    fn unlinked(&self, folder: &Folder, name: &OsStr, before: &Stat) {
        let mut nodes = self.nodes.lock();
        let number = nodes.number_of(before);
        nodes.unlink(number, folder.number, name, is_folder(before) || before.st_nlink <= 1);
    }
}

/// No file is set-user-id to esofs's user on another's behalf, even for a moment.
fn first_mode(caller: &Caller, mode: u32) -> Mode {
    let mode = Mode::from_raw_mode(mode);
    if caller.is_guest() || must_hand_over(caller) { mode - SET_ID } else { mode }
}

/// Whether a new file has to be handed over to its maker, as only root can do.
fn must_hand_over(caller: &Caller) -> bool {
    use rustix::process::{getegid, geteuid};
    geteuid().is_root() && (caller.uid != 0 || caller.gid != getegid().as_raw())
}
