//! Real files that a virtual name has displaced: where they go, and keeping their bytes safe.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use rustix::fs::{self, FileType, OFlags, RenameFlags};
use rustix::io::{Errno, Result};

use super::files::Handle;
use super::names::{Named, Owner, Virtual, is_contested, saved_base, saved_name};
use super::{Access, Answer, Folder, Pinned, Vfs};
use crate::caller::Caller;
use crate::disk::{Guards, Right, Stamp, kind_of};

/// A `result` that is open for writing. The real file is made by the first write.
pub(super) struct Saving {
    owner: Owner,
    opener: u32,
    appends: bool,
    file: Mutex<Option<Arc<File>>>,
}

impl Saving {
    pub fn new(caller: &Caller, owner: Owner, access: Access) -> Self {
        Self { owner, opener: caller.pid, appends: access.appends(), file: Mutex::default() }
    }

    pub fn file(&self) -> Option<Arc<File>> {
        self.file.lock().clone()
    }
}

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

impl Vfs {
    /// Moves an earlier saved file out of the way of a new one, and gives its new name.
    pub(super) fn make_room(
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
                self.move_real((folder, name), (folder, &aside), RenameFlags::empty())?;
                Ok(Some(aside))
            }
        }
    }

    /// Runs `vacate`, which frees `name`. A displaced file that would slide into that name is
    /// given, on disk, the one that it shows under: an editor's save would otherwise overwrite it.
    pub(super) fn vacating(
        &self,
        folder: &Folder,
        name: &OsStr,
        vacate: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let shown =
            |base| self.is_displaced(folder, base).then(|| saved_name(&folder.dir, base, 0));
        let displaced = saved_base(name).and_then(|base| Some((base, shown(base)?)));
        vacate()?;
        match displaced {
            Some((base, before)) if shown(base).is_some_and(|after| after != before) => {
                self.move_real((folder, base), (folder, &before), RenameFlags::empty())
            }
            _ => Ok(()),
        }
    }

    /// The real file behind a write to `result`.
    pub(super) fn saving_file(
        self: &Arc<Self>,
        caller: &Caller,
        saving: &Saving,
    ) -> Result<Arc<File>> {
        if let Some(file) = saving.file() {
            return Ok(file);
        }
        let _paths = self.paths.write();
        if let Some(file) = saving.file() {
            return Ok(file);
        }
        let (folder, name) = (self.folder(saving.owner.folder)?, saving.owner.result_name());
        let mut guards = Guards::new(self.site.is_shared);
        guards.add(&folder.dir, &fs::fstat(&folder.dir)?, Right::Change);
        if !guards.admit(caller) {
            return Err(Errno::ACCESS);
        }
        let appended = (saving.appends && !caller.is_guest())
            .then(|| Pinned::at(&folder.dir, Path::new(&name))?.reopen(OFlags::WRONLY));
        let file = match appended {
            Some(Ok(file)) => file,
            _ => {
                // A write is kept even if the program has gone since the open.
                let shown = self.unopened_stat(&Virtual::Result(saving.owner.clone()));
                let mode = shown.map_or(0o600, |stat| stat.st_mode).into();
                let aside = self.make_room(caller, &folder, &name)?;
                let file = self.make_file(caller, &folder, Some(&name), OFlags::WRONLY, mode)?;
                self.landed(caller, (&folder, &name), aside);
                file
            }
        };
        Ok(Arc::clone(saving.file.lock().insert(Arc::new(file))))
    }

    /// The real file that this caller is writing through a virtual one, which is the one that it
    /// means by `fchmod` and the like. Those do not say which handle they are on.
    pub(super) fn saved_through(&self, caller: &Caller, made_up: &Virtual) -> Option<Pinned> {
        let is_own = |saving: &Saving| {
            saving.opener == caller.pid && *made_up == Virtual::Result(saving.owner.clone())
        };
        Pinned::of(self.files_being_saved(is_own).last()?).ok()
    }

    /// By a name of its own, or behind a write to `result`.
    pub(super) fn is_open(&self, folder: &Folder, name: &OsStr) -> bool {
        let Ok(stat) = folder.dir.stat(name) else { return false };
        let is_this = |file: &Arc<File>| {
            fs::fstat(file).is_ok_and(|it| (it.st_dev, it.st_ino) == (stat.st_dev, stat.st_ino))
        };
        let number = self.nodes.lock().number_of(&stat);
        self.files_being_saved(|_| true).iter().any(is_this)
            || self.nodes.lock().open_file(number).is_some()
    }

    fn files_being_saved(&self, is_wanted: impl Fn(&Saving) -> bool) -> Vec<Arc<File>> {
        let saved_by = |handle: &Arc<Handle>| match &**handle {
            Handle::Snapshot { saving: Some(saving), .. } if is_wanted(saving) => saving.file(),
            _ => None,
        };
        self.handles.lock().values().filter_map(saved_by).collect()
    }

    /// The file that a name on the mount stands for, if it is displaced or in a displaced folder.
    pub(super) fn endangered_name(&self, parent: u64, name: &OsStr) -> Option<Endangered> {
        let _paths = self.paths.read();
        let is_inside = self.is_or_lies_in_saved(parent);
        let folder =
            (is_inside || is_contested(parent, name)).then(|| self.folder(parent))?.ok()?;
        let Named::Real(real) = self.resolve(&folder, name) else { return None };
        let pinned = Pinned::at(&folder.dir, Path::new(&real)).ok()?;
        (is_inside || self.is_saved(&folder, &real))
            .then(|| Endangered { path: folder.path.join(real), pinned })
    }

    pub(super) fn endangered_node(&self, number: u64) -> Option<Endangered> {
        self.is_or_lies_in_saved(number).then_some(())?;
        Some(Endangered { path: self.path_of(number)?, pinned: self.pin(number).ok()? })
    }

    /// Does `act` once the file's bytes are safe, and refuses it if they cannot be made so.
    pub(super) fn after_rescue<T: 'static>(
        self: &Arc<Self>,
        endangered: Option<Endangered>,
        act: impl FnOnce(&Arc<Self>) -> Answer<T> + Send + 'static,
    ) -> Answer<T> {
        let Some(endangered) = endangered else { return act(self) };
        let vfs = Arc::clone(self);
        Answer::later(move || {
            vfs.rescue_bytes(&endangered)?;
            act(&vfs).wait()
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

    fn is_or_lies_in_saved(&self, number: u64) -> bool {
        let links = self.nodes.lock().links_above(number, is_contested);
        links.iter().any(|(parent, name)| {
            self.folder(*parent).is_ok_and(|folder| self.is_saved(&folder, name))
        })
    }

    /// Whether a name on disk shows as a saved one, or did when its folder was last listed.
    fn is_saved(&self, folder: &Folder, name: &OsStr) -> bool {
        let was_listed = |name| self.history(folder.number, |history| history.was_listed(name));
        let is_taken = |base| self.claim(folder, base).is_some() || was_listed(base);
        self.displaces(folder, name) || was_listed(name) || saved_base(name).is_some_and(is_taken)
    }
}
