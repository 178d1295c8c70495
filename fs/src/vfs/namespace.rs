//! Making, removing and renaming names.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rustix::fs::{self, AtFlags, FileType, Gid, Mode, OFlags, RenameFlags, Stat, Uid};
use rustix::io::{Errno, Result};

use super::history::History;
use super::intent::Shown;
use super::landings::Change;
use super::names::{Named, Virtual, candidate, is_contested};
use super::nodes::{DEV, DEV_NAME, ROOT};
use super::{Answer, Attributes, CACHE_TIME, Folder, Vfs, is_folder};
use crate::caller::Caller;
use crate::disk::{descriptor_path, has_default_list, kind_of};

const SET_ID: Mode = Mode::SUID.union(Mode::SGID);
/// The kernel rounds a lifetime up to its tick, which is at most 10 ms, and may start it late.
const CACHE_SLACK: Duration = Duration::from_millis(25);

/// The mode that a new file's maker asked for, and its umask, which a default access list overrides.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NewMode {
    pub asked: u32,
    pub umask: u32,
}

impl From<u32> for NewMode {
    fn from(asked: u32) -> Self {
        Self { asked, umask: 0 }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Making<'a> {
    Folder {
        mode: NewMode,
    },
    /// `mode` holds the kind.
    Node {
        mode: NewMode,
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
        self: &Arc<Self>,
        caller: &Caller,
        parent: u64,
        name: &OsStr,
        making: Making,
    ) -> Result<Attributes> {
        if self.announcing.is_by(caller) {
            return self.virtual_entry(caller, &candidate(parent, name).ok_or(Errno::PERM)?);
        }
        let makes_folder = matches!(making, Making::Folder { .. });
        self.before_change(caller, (parent, Some(name)), Change::Growth, makes_folder);
        let _paths = self.paths.read();
        let taken = candidate(parent, name).filter(|made_up| match making {
            // A backup's own copy of the link is being restored.
            Making::Symlink { target } => {
                matches!(made_up, Virtual::Link(own) if target == *own)
            }
            _ => *made_up == Virtual::Dev && makes_folder,
        });
        if let Some(made_up) = taken {
            self.intents.note_made(caller, parent, name);
            return self.virtual_entry(caller, &made_up);
        }
        let folder = self.folder_to_fill(parent)?;
        if makes_folder && self.claim(&folder, name).is_some() {
            self.intents.note(caller, parent, name, Shown::RealFolder);
            // A second unpacking fills the folder that the first made.
            if let Some(stat) = folder.dir.stat(name).ok().filter(is_folder) {
                return Ok(self.entry_for(&folder, name, stat));
            }
        }
        let (name, aside) = self.name_to_make(caller, &folder, name, makes_folder)?;
        let dir = &folder.dir;
        let owed = match making {
            Making::Folder { mode } => {
                let (mode, owed) = self.masked(&folder, mode);
                fs::mkdirat(dir, &name, mode).map(|()| owed)
            }
            Making::Symlink { target } => fs::symlinkat(target, dir, &name).map(|()| Mode::empty()),
            Making::Node { mode, device } => {
                let kind = FileType::from_raw_mode(mode.asked);
                let (mode, owed) = self.masked_for(caller, &folder, mode);
                fs::mknodat(dir, &name, kind, mode, device).map(|()| owed)
            }
            Making::HardLink { to } if self.made_up(to).is_some() => Err(Errno::PERM),
            Making::HardLink { to } => {
                let original = self.pin(to)?;
                let path = descriptor_path(&original.descriptor);
                fs::linkat(fs::CWD, path, dir, &name, AtFlags::SYMLINK_FOLLOW)
                    .map(|()| Mode::empty())
            }
        }?;
        let is_new = !matches!(making, Making::HardLink { .. });
        if is_new && (must_hand_over(caller) || !owed.is_empty()) {
            hand_over(caller, &folder, dir.pin(Path::new(&name))?, owed)?;
        }
        self.made(caller, (&folder, &name), aside);
        let entry = self.real_entry(&folder, &name)?;
        self.history(entry.number, |history| *history = History::made_by(caller.pid));
        Ok(entry)
    }

    /// The name on disk for a new file, and where the file that had it was moved to. The kernel
    /// asks for a virtual name only if it was told that there is none.
    pub(super) fn name_to_make(
        &self,
        caller: &Caller,
        folder: &Folder,
        name: &OsStr,
        is_folder: bool,
    ) -> Result<(OsString, Option<OsString>)> {
        if !is_folder && candidate(folder.number, name).is_some() {
            self.intents.note_made(caller, folder.number, name);
        }
        match self.resolve(folder, name) {
            Named::Real(name) => Ok((name, None)),
            Named::Virtual(Virtual::Dev) if self.made_up_or_dev(DEV).is_none() => Err(Errno::EXIST),
            Named::Virtual(_) => Ok((name.to_owned(), self.make_room(caller, folder, name)?)),
        }
    }

    /// Makes a regular file that does not exist yet, or that has no name, and opens it.
    pub(super) fn make_file(
        &self,
        caller: &Caller,
        folder: &Folder,
        name: Option<&OsStr>,
        flags: OFlags,
        mode: NewMode,
    ) -> Result<File> {
        let how = if name.is_some() { OFlags::CREATE | OFlags::EXCL } else { OFlags::TMPFILE };
        let (mode, owed) = self.masked_for(caller, folder, mode);
        let name = name.unwrap_or(OsStr::new("."));
        let file = fs::openat(&folder.dir, name, flags | how | OFlags::CLOEXEC, mode)?;
        if must_hand_over(caller) || !owed.is_empty() {
            hand_over(caller, folder, &file, owed)?;
        }
        Ok(file.into())
    }

    /// The mode to make a file with, and the bits of it that esofs's own umask will take away.
    fn masked(&self, folder: &Folder, NewMode { asked, umask }: NewMode) -> (Mode, Mode) {
        let [asked, umask] = [asked, umask & 0o777].map(Mode::from_raw_mode);
        if !asked.intersects(umask | self.umask) || has_default_list(&folder.dir) {
            return (asked, Mode::empty());
        }
        (asked - umask, (asked - umask) & self.umask)
    }

    /// No file is set-user-id to esofs's user on another's behalf, even for a moment.
    fn masked_for(&self, caller: &Caller, folder: &Folder, mode: NewMode) -> (Mode, Mode) {
        match self.masked(folder, mode) {
            (mode, owed) if must_hand_over(caller) => (mode - SET_ID, owed | (mode & SET_ID)),
            (mode, owed) if caller.is_guest() => (mode - SET_ID, owed),
            masked => masked,
        }
    }

    pub fn remove(
        self: &Arc<Self>,
        caller: &Caller,
        parent: u64,
        name: &OsStr,
        flags: AtFlags,
    ) -> Answer<()> {
        if self.announcing.is_by(caller) {
            return Answer::Now(Ok(()));
        }
        self.before_change(caller, (parent, Some(name)), Change::Edit, false);
        let endangered = self.endangered_name(parent, name);
        let (caller, name) = (*caller, name.to_owned());
        self.after_rescue(endangered, move |vfs| {
            Answer::Now(vfs.remove_now(&caller, parent, &name, flags))
        })
    }

    /// Removing a virtual file succeeds, and only lets its remover make a real one.
    fn remove_now(&self, caller: &Caller, parent: u64, name: &OsStr, flags: AtFlags) -> Result<()> {
        let _paths = self.paths.read();
        let folder =
            self.made_up_or_dev(parent).is_none().then(|| self.folder(parent)).transpose()?;
        match folder.as_ref().map(|folder| (folder, self.resolve(folder, name))) {
            Some((folder, Named::Real(real))) => {
                match self.vacating(folder, &real, || self.remove_real(folder, &real, flags)) {
                    // The kernel found it, so it was virtual.
                    Err(Errno::NOENT) if is_contested(parent, name) => {
                        self.intents.note(caller, parent, name, Shown::Nothing);
                    }
                    removed => removed.map(|()| self.changed(folder.path.join(real)))?,
                }
            }
            Some((root, Named::Virtual(Virtual::Dev))) if self.made_up_or_dev(DEV).is_none() => {
                fs::unlinkat(&root.dir, name, flags)?;
            }
            _ => self.intents.note(caller, parent, name, Shown::Nothing),
        }
        self.history(parent, |history| history.note_removal(name));
        Ok(())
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
        self: &Arc<Self>,
        caller: &Caller,
        (from, from_name): (u64, &OsStr),
        (to, to_name): (u64, &OsStr),
        flags: RenameFlags,
    ) -> Answer<()> {
        let replaces =
            !self.landings.is_empty() && self.folder(to).is_ok_and(|it| it.dir.holds(to_name));
        self.before_change(caller, (from, Some(from_name)), Change::Edit, false);
        let change = if replaces { Change::Edit } else { Change::Growth };
        self.before_change(caller, (to, Some(to_name)), change, false);
        let endangered = flags.is_empty().then(|| self.endangered_name(to, to_name)).flatten();
        // The kernel moves what it has cached of the old name to the new one. If that could be
        // virtual, the caller waits until the cache has lapsed: a copy must not answer as `result`.
        let outlasts = |(old, old_name), (new, new_name)| {
            !is_contested(old, old_name) && candidate(new, new_name).is_some()
        };
        let swapped = flags.contains(RenameFlags::EXCHANGE);
        let must_wait = outlasts((from, from_name), (to, to_name))
            || (swapped && outlasts((to, to_name), (from, from_name)));
        let (caller, from_name, to_name) = (*caller, from_name.to_owned(), to_name.to_owned());
        let paths = [(from, &from_name), (to, &to_name)].into_iter();
        let paths: Vec<_> =
            paths.filter_map(|(it, name)| Some(self.path_of(it)?.join(name))).collect();
        let rename = move |vfs: &Arc<Self>, claim| {
            let renamed = vfs.rename_now(&caller, (from, &from_name), (to, &to_name), flags);
            drop(claim);
            match renamed {
                Ok(()) if must_wait => Answer::later(|| {
                    std::thread::sleep(CACHE_TIME + CACHE_SLACK);
                    Ok(())
                }),
                renamed => Answer::Now(renamed),
            }
        };
        self.after_rescue(endangered, move |vfs| match vfs.programs.renames().try_begin(&paths) {
            Some(claim) => rename(vfs, claim),
            None => {
                let vfs = Arc::clone(vfs);
                Answer::later(move || rename(&vfs, vfs.programs.renames().begin(&paths)).wait())
            }
        })
    }

    fn rename_now(
        self: &Arc<Self>,
        caller: &Caller,
        (from, shown_name): (u64, &OsStr),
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
        let Named::Real(from_name) = self.resolve(&from, shown_name) else { return Err(immovable) };
        let is_folder = is_folder(&from.dir.stat(&from_name)?);
        let target = self.resolve(&to, to_name);
        let is_landing = !matches!(&target, Named::Real(real) if real != to_name);
        let (to_name, aside) = match target {
            Named::Virtual(Virtual::Dev) => return Err(Errno::BUSY),
            Named::Virtual(_) if flags.contains(RenameFlags::EXCHANGE) => return Err(Errno::EXIST),
            Named::Virtual(_) if from.number == to.number && from_name == to_name => return Ok(()),
            _ => self.name_to_make(caller, &to, to_name, false)?,
        };
        let rename = || self.move_real((&from, &from_name), (&to, &to_name), flags);
        self.vacating(&from, &from_name, rename)?;
        let (old, new) = (from.path.join(&from_name), to.path.join(&to_name));
        if is_folder {
            self.landings.moved(&old, &new);
        }
        self.history(from.number, |history| history.note_removal(shown_name));
        self.changed(old);
        match is_landing && !flags.contains(RenameFlags::EXCHANGE) {
            true => self.made(caller, (&to, &to_name), aside),
            false => self.changed(new),
        }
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

    /// Reports that a name has come, which may also have made a folder a program.
    pub(super) fn made(
        self: &Arc<Self>,
        caller: &Caller,
        (folder, name): (&Folder, &OsStr),
        aside: Option<OsString>,
    ) {
        self.history(folder.number, |history| history.note_made(name));
        self.changed(folder.path.join(name));
        self.landed(caller, (folder, name), aside);
    }

    fn unlinked(&self, folder: &Folder, name: &OsStr, before: &Stat) {
        let mut nodes = self.nodes.lock();
        let number = nodes.number_of(before);
        nodes.unlink(number, folder.number, name, is_folder(before) || before.st_nlink <= 1);
        drop(nodes);
        if is_folder(before) {
            self.intents.forget_folder(number);
        }
    }
}

/// Gives a new file the owner, group and mode that it would have had on a plain folder, where
/// they would come from its maker and not from esofs.
fn hand_over(caller: &Caller, folder: &Folder, file: impl AsFd, owed: Mode) -> Result<()> {
    let stat = fs::fstat(&file)?;
    if !is_folder(&stat) && stat.st_nlink > 1 {
        // Behind the mount, the name has already been given to some older file.
        return Err(Errno::STALE);
    }
    if must_hand_over(caller) {
        let inherits = Mode::from_raw_mode(fs::fstat(&folder.dir)?.st_mode).contains(Mode::SGID);
        let gid = (!inherits).then(|| Gid::from_raw(caller.gid));
        fs::chownat(&file, "", Some(Uid::from_raw(caller.uid)), gid, AtFlags::EMPTY_PATH)?;
    }
    if !owed.is_empty() && kind_of(&stat) != FileType::Symlink {
        // A disk with no modes, such as FAT, refuses this, and the file is still good.
        let _ = fs::chmod(descriptor_path(&file), Mode::from_raw_mode(stat.st_mode) | owed);
    }
    Ok(())
}

/// Whether a new file has to be handed over to its maker, as only root can do.
fn must_hand_over(caller: &Caller) -> bool {
    use rustix::process::{getegid, geteuid};
    geteuid().is_root() && (caller.uid != 0 || caller.gid != getegid().as_raw())
}
