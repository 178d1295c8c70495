//! Making, removing and renaming names.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags, RenameFlags};
use rustix::io::{Errno, Result};

use super::copies::Copies;
use super::displaced::Displaced;
use super::handles::Handles;
use super::history::History;
use super::inodes::Inodes;
use super::intents::{Intents, Shown};
use super::landings::{Change, Landings};
use super::names::{DEV, Named, Virtual, candidate, is_contested};
use super::namespace::Namespace;
use super::new_files::{NewFiles, hand_over, must_hand_over};
use super::pinned::Folder;
use super::real::RealFiles;
use super::reporter::Reporter;
use super::requests::{Access, Attributes, Making, NewMode, Opened};
use super::virtual_files::VirtualFiles;
use super::waiting::Answer;
use crate::caller::Caller;
use crate::disk::{CACHE_TIME, descriptor_path, is_folder};
use crate::live::Programs;

/// The kernel rounds a lifetime up to its tick, which is at most 10 ms, and may start it late.
const CACHE_SLACK: Duration = Duration::from_millis(25);

pub(super) struct Links {
    pub programs: Arc<Programs>,
    pub inodes: Arc<Inodes>,
    pub intents: Arc<Intents>,
    pub landings: Arc<Landings>,
    pub real: Arc<RealFiles>,
    pub new_files: Arc<NewFiles>,
    pub namespace: Arc<Namespace>,
    pub handles: Arc<Handles>,
    pub virtual_files: Arc<VirtualFiles>,
    pub displaced: Arc<Displaced>,
    pub copies: Arc<Copies>,
    pub reporter: Arc<Reporter>,
}

impl Links {
    pub fn make(
        self: &Arc<Self>,
        caller: &Caller,
        parent: u64,
        name: &OsStr,
        making: Making,
    ) -> Result<Attributes> {
        let makes_folder = matches!(making, Making::Folder { .. });
        self.reporter.before_change(caller, (parent, Some(name)), Change::Growth, makes_folder);
        let _paths = self.real.paths.read();
        let taken = candidate(parent, name).filter(|virtual_file| match making {
            // A backup's own copy of the link is being restored.
            Making::Symlink { target } => {
                matches!(virtual_file, Virtual::Link(own) if target == *own)
            }
            _ => *virtual_file == Virtual::Dev && makes_folder,
        });
        if let Some(virtual_file) = taken {
            self.intents.note_made(caller, parent, name);
            return self.virtual_files.virtual_entry(caller, &virtual_file);
        }
        let folder = self.real.folder_to_fill(parent)?;
        if makes_folder && self.namespace.claim(&folder, name).is_some() {
            self.intents.note(caller, parent, name, Shown::RealFolder);
            // A second unpacking fills the folder that the first made.
            if let Some(stat) = folder.dir.stat(name).ok().filter(is_folder) {
                return Ok(self.real.entry_for(&folder, name, stat));
            }
        }
        let (name, aside) = self.name_to_make(caller, &folder, name, makes_folder)?;
        let dir = &folder.dir;
        let owed = match making {
            Making::Folder { mode } => {
                let (mode, owed) = self.new_files.masked(&folder, mode);
                fs::mkdirat(dir, &name, mode).map(|()| owed)
            }
            Making::Symlink { target } => fs::symlinkat(target, dir, &name).map(|()| Mode::empty()),
            Making::Node { mode, device } => {
                let kind = FileType::from_raw_mode(mode.asked);
                let (mode, owed) = self.new_files.masked_for(caller, &folder, mode);
                fs::mknodat(dir, &name, kind, mode, device).map(|()| owed)
            }
            Making::HardLink { to } if self.inodes.virtual_file(to).is_some() => Err(Errno::PERM),
            Making::HardLink { to } => {
                let original = self.real.pin(to)?;
                let path = descriptor_path(&original.descriptor);
                fs::linkat(fs::CWD, path, dir, &name, AtFlags::SYMLINK_FOLLOW)
                    .map(|()| Mode::empty())
            }
        }?;
        let is_new = !matches!(making, Making::HardLink { .. });
        if is_new && (must_hand_over(caller) || !owed.is_empty()) {
            hand_over(caller, &folder, dir.pin(Path::new(&name))?, owed)?;
        }
        self.reporter.made(&folder, &name);
        self.copies.landed(caller, (&folder, &name), aside);
        let entry = self.real.real_entry(&folder, &name)?;
        self.inodes.history(entry.inode, |history| *history = History::made_by(caller.pid));
        Ok(entry)
    }

    pub fn create(
        self: &Arc<Self>,
        caller: &Caller,
        parent: u64,
        name: &OsStr,
        mode: NewMode,
        access: Access,
    ) -> Result<(Attributes, Opened)> {
        self.reporter.before_change(caller, (parent, Some(name)), Change::Growth, false);
        let _paths = self.real.paths.read();
        let folder = self.real.folder_to_fill(parent)?;
        // The kernel saw no such name. `STALE` makes it look again, and check what it finds.
        let taken = if access.0.contains(OFlags::EXCL) { Errno::EXIST } else { Errno::STALE };
        let (name, aside) = self.name_to_make(caller, &folder, name, false)?;
        let file = self.new_files.make_file(caller, &folder, Some(&name), access.on_disk(), mode);
        let file = file.map_err(|error| if error == Errno::EXIST { taken } else { error })?;
        let entry = self.real.entry_for(&folder, &name, fs::fstat(&file)?);
        let opened = self.handles.keep_file(entry.inode, file);
        self.reporter.made(&folder, &name);
        if !access.appends() {
            self.copies.landed(caller, (&folder, &name), aside);
        }
        Ok((entry, opened))
    }

    /// For `O_TMPFILE`.
    pub fn create_unnamed(
        &self,
        caller: &Caller,
        parent: u64,
        mode: NewMode,
        access: Access,
    ) -> Result<(Attributes, Opened)> {
        let _paths = self.real.paths.read();
        let folder = self.real.folder_to_fill(parent)?;
        let file = self.new_files.make_file(caller, &folder, None, access.on_disk(), mode)?;
        let mut stat = fs::fstat(&file)?;
        // The kernel takes this link away again as it opens the file.
        stat.st_nlink = 1;
        let entry = Attributes::new(self.inodes.lock().remember(None, &stat), stat, Duration::ZERO);
        Ok((entry, self.handles.keep_file(entry.inode, file)))
    }

    /// The name on disk for a new file, and where the file that had it was moved to. The kernel
    /// asks for a virtual name only if it was told that there is none.
    fn name_to_make(
        &self,
        caller: &Caller,
        folder: &Folder,
        name: &OsStr,
        is_folder: bool,
    ) -> Result<(OsString, Option<OsString>)> {
        if !is_folder && candidate(folder.inode, name).is_some() {
            self.intents.note_made(caller, folder.inode, name);
        }
        match self.namespace.resolve(folder, name) {
            Named::Real(name) => Ok((name, None)),
            Named::Virtual(Virtual::Dev) if self.real.virtual_or_dev(DEV).is_none() => {
                Err(Errno::EXIST)
            }
            Named::Virtual(_) => {
                Ok((name.to_owned(), self.displaced.make_room(caller, folder, name)?))
            }
        }
    }

    pub fn remove(
        self: &Arc<Self>,
        caller: &Caller,
        parent: u64,
        name: &OsStr,
        flags: AtFlags,
    ) -> Answer<()> {
        self.reporter.before_change(caller, (parent, Some(name)), Change::Edit, false);
        let endangered = self.displaced.endangered_name(parent, name);
        let (caller, name) = (*caller, name.to_owned());
        let this = Arc::clone(self);
        self.displaced.after_rescue(endangered, move || {
            Answer::Now(this.remove_now(&caller, parent, &name, flags))
        })
    }

    /// Removing a virtual file succeeds, and only lets its remover make a real one.
    fn remove_now(&self, caller: &Caller, parent: u64, name: &OsStr, flags: AtFlags) -> Result<()> {
        let _paths = self.real.paths.read();
        let folder = self
            .real
            .virtual_or_dev(parent)
            .is_none()
            .then(|| self.real.folder(parent))
            .transpose()?;
        match folder.as_ref().map(|folder| (folder, self.namespace.resolve(folder, name))) {
            Some((folder, Named::Real(real))) => {
                if let Some(stat) =
                    flags.contains(AtFlags::REMOVEDIR).then(|| folder.dir.stat(&real))
                {
                    let inode = self.inodes.lock().inode_of(&stat?);
                    self.intents.forget_folder(inode);
                }
                match self
                    .displaced
                    .vacating(folder, &real, || self.real.remove_real(folder, &real, flags))
                {
                    // The kernel found it, so it was virtual.
                    Err(Errno::NOENT) if is_contested(parent, name) => {
                        self.intents.note(caller, parent, name, Shown::Nothing);
                    }
                    removed => removed.map(|()| self.reporter.changed(folder.path.join(real)))?,
                }
            }
            Some((root, Named::Virtual(Virtual::Dev)))
                if self.real.virtual_or_dev(DEV).is_none() =>
            {
                fs::unlinkat(&root.dir, name, flags)?;
            }
            _ => self.intents.note(caller, parent, name, Shown::Nothing),
        }
        self.inodes.history(parent, |history| history.note_removal(name));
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
            !self.landings.is_empty() && self.real.folder(to).is_ok_and(|it| it.dir.holds(to_name));
        self.reporter.before_change(caller, (from, Some(from_name)), Change::Edit, false);
        let change = if replaces { Change::Edit } else { Change::Growth };
        self.reporter.before_change(caller, (to, Some(to_name)), change, false);
        let endangered =
            flags.is_empty().then(|| self.displaced.endangered_name(to, to_name)).flatten();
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
            paths.filter_map(|(it, name)| Some(self.real.path_of(it)?.join(name))).collect();
        let rename = move |this: &Arc<Self>, claim| {
            let renamed = this.rename_now(&caller, (from, &from_name), (to, &to_name), flags);
            drop(claim);
            match renamed {
                Ok(()) if must_wait => Answer::later(|| {
                    std::thread::sleep(CACHE_TIME + CACHE_SLACK);
                    Ok(())
                }),
                renamed => Answer::Now(renamed),
            }
        };
        let this = Arc::clone(self);
        self.displaced.after_rescue(endangered, move || {
            match this.programs.renames().try_begin(&paths) {
                Some(claim) => rename(&this, claim),
                None => Answer::later(move || {
                    rename(&this, this.programs.renames().begin(&paths)).wait()
                }),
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
        let _paths = self.real.paths.write();
        // This error makes `mv` copy instead.
        let immovable = Errno::XDEV;
        if self.real.virtual_or_dev(from).is_some() {
            return Err(immovable);
        }
        let (from, to) = (self.real.folder(from)?, self.real.folder_to_fill(to)?);
        let Named::Real(from_name) = self.namespace.resolve(&from, shown_name) else {
            return Err(immovable);
        };
        let was_listed = || self.inodes.history(from.inode, |it| it.awaits_removal(shown_name));
        let is_folder = match from.dir.stat(&from_name) {
            // `mv * elsewhere` has moved the program, and with it its result.
            Err(Errno::NOENT) if shown_name == to_name && was_listed() => {
                self.inodes.history(from.inode, |history| history.note_removal(shown_name));
                return Ok(());
            }
            stat => is_folder(&stat?),
        };
        let target = self.namespace.resolve(&to, to_name);
        let is_landing = !matches!(&target, Named::Real(real) if real != to_name);
        let (to_name, aside) = match target {
            Named::Virtual(Virtual::Dev) => return Err(Errno::BUSY),
            Named::Virtual(_) if flags.contains(RenameFlags::EXCHANGE) => return Err(Errno::EXIST),
            Named::Virtual(_) if from.inode == to.inode && from_name == to_name => return Ok(()),
            _ => self.name_to_make(caller, &to, to_name, false)?,
        };
        let rename = || self.real.move_real((&from, &from_name), (&to, &to_name), flags);
        self.displaced.vacating(&from, &from_name, rename)?;
        let (old, new) = (from.path.join(&from_name), to.path.join(&to_name));
        if is_folder {
            self.landings.moved(&old, &new);
        }
        self.inodes.history(from.inode, |history| history.note_removal(shown_name));
        self.reporter.changed(old);
        self.reporter.made(&to, &to_name);
        if is_landing && !flags.contains(RenameFlags::EXCHANGE) {
            self.copies.landed(caller, (&to, &to_name), aside);
        }
        Ok(())
    }
}
