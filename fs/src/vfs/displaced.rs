//! Real files that a virtual name has displaced: where they go, and keeping their bytes safe.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use rustix::fs::{self, FileType, OFlags, RenameFlags};
use rustix::io::{Errno, Result};

use super::handles::Handles;
use super::inodes::Inodes;
use super::names::{Named, Virtual, is_contested, saved_base, saved_name};
use super::namespace::Namespace;
use super::pinned::{Folder, Pinned};
use super::real::RealFiles;
use super::saving::Saving;
use super::waiting::Answer;
use crate::caller::Caller;
use crate::disk::{Stamp, kind_of};
use crate::world::Rescue;

/// A displaced file that is about to be overwritten or removed. A tool may do that only because
/// the file shows under a name that its user never gave it.
pub(super) struct Endangered {
    path: PathBuf,
    pinned: Pinned,
}

impl Endangered {
    pub fn size(&self) -> u64 {
        self.pinned.stat.st_size as u64
    }
}

pub(super) struct Displaced {
    pub inodes: Arc<Inodes>,
    pub real: Arc<RealFiles>,
    pub namespace: Arc<Namespace>,
    pub handles: Arc<Handles>,
    pub rescue: Rescue,
    pub last_rescued: Mutex<Option<Stamp>>,
}

impl Displaced {
    /// Moves an earlier saved file out of the way of a new one, and gives its new name.
    pub fn make_room(
        &self,
        caller: &Caller,
        folder: &Folder,
        name: &OsStr,
    ) -> Result<Option<OsString>> {
        match folder.dir.stat(name) {
            Err(_) => Ok(None),
            Ok(stat) if caller.is_guest() && stat.st_uid != caller.uid => Err(Errno::ACCESS),
            Ok(_) => {
                let aside = saved_name(&folder.dir, name, 1);
                self.real.move_real((folder, name), (folder, &aside), RenameFlags::empty())?;
                Ok(Some(aside))
            }
        }
    }

    /// Runs `vacate`, which frees `name`. A displaced file that would slide into that name is
    /// given, on disk, the one that it shows under: an editor's save would otherwise overwrite it.
    pub fn vacating(
        &self,
        folder: &Folder,
        name: &OsStr,
        vacate: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let shown = |base| {
            self.namespace.is_displaced(folder, base).then(|| saved_name(&folder.dir, base, 0))
        };
        let displaced = saved_base(name).and_then(|base| Some((base, shown(base)?)));
        vacate()?;
        match displaced {
            Some((base, before)) if shown(base).is_some_and(|after| after != before) => {
                self.real.move_real((folder, base), (folder, &before), RenameFlags::empty())
            }
            _ => Ok(()),
        }
    }

    /// The real file that this caller is writing through a virtual one, which is the one that it
    /// means by `fchmod` and the like. Those do not say which handle they are on.
    pub fn saved_through(&self, caller: &Caller, virtual_file: &Virtual) -> Option<Pinned> {
        let is_own = |saving: &Saving| {
            saving.opener == caller.pid && *virtual_file == Virtual::Result(saving.owner.clone())
        };
        Pinned::of(self.handles.files_being_saved(is_own).last()?).ok()
    }

    /// By a name of its own, or behind a write to `result`.
    pub fn is_open(&self, folder: &Folder, name: &OsStr) -> bool {
        let Ok(stat) = folder.dir.stat(name) else { return false };
        let is_this = |file: &Arc<File>| {
            fs::fstat(file).is_ok_and(|it| (it.st_dev, it.st_ino) == (stat.st_dev, stat.st_ino))
        };
        let inode = self.inodes.lock().inode_of(&stat);
        self.handles.files_being_saved(|_| true).iter().any(is_this)
            || self.inodes.lock().open_file(inode).is_some()
    }

    /// The file that a name on the mount stands for, if it is displaced or in a displaced folder.
    pub fn endangered_name(&self, parent: u64, name: &OsStr) -> Option<Endangered> {
        let _paths = self.real.paths.read();
        let is_inside = self.is_or_lies_in_saved(parent);
        let folder =
            (is_inside || is_contested(parent, name)).then(|| self.real.folder(parent))?.ok()?;
        let Named::Real(real) = self.namespace.resolve(&folder, name) else { return None };
        let pinned = Pinned::at(&folder.dir, Path::new(&real)).ok()?;
        (is_inside || self.is_saved(&folder, &real))
            .then(|| Endangered { path: folder.path.join(real), pinned })
    }

    pub fn endangered_node(&self, inode: u64) -> Option<Endangered> {
        self.is_or_lies_in_saved(inode).then_some(())?;
        Some(Endangered { path: self.real.path_of(inode)?, pinned: self.real.pin(inode).ok()? })
    }

    /// Does `act` once the file's bytes are safe, and refuses it if they cannot be made so.
    pub fn after_rescue<T: 'static>(
        self: &Arc<Self>,
        endangered: Option<Endangered>,
        act: impl FnOnce() -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let Some(endangered) = endangered else { return act() };
        let this = Arc::clone(self);
        Answer::later(move || {
            this.rescue_bytes(&endangered)?;
            act().wait()
        })
    }

    fn rescue_bytes(&self, Endangered { path, pinned }: &Endangered) -> Result<()> {
        // Opening to overwrite comes as two requests.
        let (stamp, size) = (Some(Stamp::of(&pinned.stat)), pinned.stat.st_size as u64);
        if size == 0 || *self.last_rescued.lock() == stamp {
            return Ok(());
        }
        match kind_of(&pinned.stat) {
            FileType::RegularFile => {
                self.rescue.keep(path, size, pinned.reopen(OFlags::RDONLY)?)?
            }
            FileType::Symlink => {
                let target = fs::readlinkat(&pinned.descriptor, "", Vec::new())?;
                self.rescue.keep(path, size, target.as_bytes())?;
            }
            _ => {}
        }
        *self.last_rescued.lock() = stamp;
        Ok(())
    }

    fn is_or_lies_in_saved(&self, inode: u64) -> bool {
        let links = self.inodes.lock().links_above(inode, is_contested);
        links.iter().any(|(parent, name)| {
            self.real.folder(*parent).is_ok_and(|folder| self.is_saved(&folder, name))
        })
    }

    /// Whether a name on disk shows as a saved one, or did when its folder was last listed.
    fn is_saved(&self, folder: &Folder, name: &OsStr) -> bool {
        let was_listed =
            |name| self.inodes.history(folder.inode, |history| history.was_listed(name));
        let is_taken = |base| self.namespace.claim(folder, base).is_some() || was_listed(base);
        self.namespace.displaces(folder, name)
            || was_listed(name)
            || saved_base(name).is_some_and(is_taken)
    }
}
