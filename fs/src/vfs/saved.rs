//! Real files that land on a `result`: each is kept, unless it is a copy of served output.

use std::collections::{HashSet, VecDeque};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;
use rustix::fs::{AtFlags, OFlags, RenameFlags};
use rustix::io::{Errno, Result};

use super::files::Handle;
use super::intent::is_archiver;
use super::names::{Owner, Virtual, candidate, saved_base, saved_name};
use super::{Access, Folder, Vfs};
use crate::disk::{Caller, Guard, Right};
use crate::program::Outcome;

/// Beyond this, the oldest are forgotten: a copy is then kept, which is always safe.
const MOST_REMEMBERED: usize = 20_000;
const MOST_SUSPECTS: usize = 256;

#[derive(Default)]
pub(super) struct Copies {
    hasher: RandomState,
    /// The length and hash of each output that was served.
    served: VecDeque<(u64, u64)>,
    members: HashSet<(u64, u64)>,
    /// Files written through the mount that may yet find themselves in a program's folder.
    suspects: VecDeque<Suspect>,
}

impl Copies {
    fn remember(&mut self, served: (u64, u64)) {
        if self.members.insert(served) {
            self.served.push_back(served);
        }
        if self.served.len() > MOST_REMEMBERED
            && let Some(oldest) = self.served.pop_front()
        {
            self.members.remove(&oldest);
        }
    }
}

#[derive(Clone, PartialEq)]
struct Suspect {
    number: u64,
    folder: u64,
    folder_path: PathBuf,
    name: OsString,
}

/// A `result` that is open for writing. The real file is made by the first write.
pub(super) struct Saving {
    owner: Owner,
    appends: bool,
    /// The mode that its creator asked for.
    mode: Option<u32>,
    target: Mutex<Option<Target>>,
}

impl Saving {
    pub fn new(owner: Owner, access: Access, mode: Option<u32>) -> Self {
        Self { owner, appends: access.appends(), mode, target: Mutex::default() }
    }

    pub fn file(&self) -> Option<Arc<File>> {
        self.target.lock().as_ref().map(|target| Arc::clone(&target.file))
    }
}

struct Target {
    file: Arc<File>,
    /// Where the file that was saved before it was moved to.
    earlier: Option<OsString>,
}

impl Vfs {
    pub(super) fn note_served(&self, outcome: &Outcome) {
        let hasher = self.copies.lock().hasher.clone();
        let hash = outcome.hash.get_or_init(|| hasher.hash_one(outcome.text.as_bytes()));
        self.copies.lock().remember((outcome.text.len() as u64, *hash));
    }

    /// `stat` shows a result that has not been run as empty, and an archiver believes it. So when
    /// one unpacks a `result`, an empty one is a copy too.
    pub(super) fn note_unpacking(&self, caller: &Caller) {
        if is_archiver(caller) {
            let mut copies = self.copies.lock();
            let hash = copies.hasher.hash_one(&b""[..]);
            copies.remember((0, hash));
        }
    }

    pub(super) fn is_served_copy(&self, folder: &Folder, name: &OsStr) -> bool {
        let Ok((file, stat)) = folder.dir.open_file(name) else { return false };
        let length = stat.st_size as u64;
        let (hasher, is_possible) = {
            let copies = self.copies.lock();
            (copies.hasher.clone(), copies.served.iter().any(|served| served.0 == length))
        };
        let mut bytes = Vec::new();
        if !is_possible || file.take(length + 1).read_to_end(&mut bytes).is_err() {
            return false;
        }
        let found = (bytes.len() as u64, hasher.hash_one(&bytes[..]));
        self.copies.lock().members.contains(&found)
    }

    /// Notes that a finished file has a name that `result` could take.
    pub(super) fn suspect(&self, folder: &Folder, name: &OsStr) {
        let is_result = matches!(candidate(folder.number, name), Some(Virtual::Result(_)));
        let is_copy = is_result && self.is_served_copy(folder, name);
        let Some(number) = is_copy.then(|| self.number_of(folder, name)).flatten() else { return };
        let suspects = &mut self.copies.lock().suspects;
        if suspects.len() == MOST_SUSPECTS {
            suspects.pop_front();
        }
        let (folder_path, name) = (folder.path.clone(), name.to_owned());
        suspects.push_back(Suspect { number, folder: folder.number, folder_path, name });
    }

    /// Drops the copies whose names a change in this folder has made virtual.
    pub(super) fn drop_copies(&self, changed: &Path) {
        let near =
            |suspect: &&Suspect| changed.ancestors().take(2).any(|a| a == suspect.folder_path);
        let suspects: Vec<_> = self.copies.lock().suspects.iter().filter(near).cloned().collect();
        for suspect in suspects {
            let Ok(folder) = self.folder(suspect.folder) else { continue };
            if self.claim(&folder, &suspect.name).is_none() || self.is_open(&folder, &suspect.name)
            {
                continue;
            }
            self.copies.lock().suspects.retain(|other| *other != suspect);
            if self.is_served_copy(&folder, &suspect.name) {
                tracing::debug!(path = ?folder.path.join(&suspect.name), "dropped a copy");
                let _ = self.remove_real(&folder, &suspect.name, AtFlags::empty());
            }
        }
    }

    /// A copy is dropped only once nobody can write any more to it.
    pub(super) fn closed(&self, number: u64) {
        let suspect = self.copies.lock().suspects.iter().find(|it| it.number == number).cloned();
        if let Some(suspect) = suspect {
            let _paths = self.paths.read();
            self.drop_copies(&suspect.folder_path);
        }
    }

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
    pub(super) fn saving_file(&self, caller: &Caller, saving: &Saving) -> Result<Arc<File>> {
        let _paths = self.paths.write();
        let mut target = saving.target.lock();
        if let Some(target) = &*target {
            return Ok(Arc::clone(&target.file));
        }
        let (folder, name) = (self.folder(saving.owner.folder)?, saving.owner.result_name());
        if !caller.passes([&Guard::new(&rustix::fs::fstat(&folder.dir)?, Right::Change)]) {
            return Err(Errno::ACCESS);
        }
        let appended = (saving.appends && !caller.is_guest()).then(|| {
            let descriptor = folder.dir.pin(Path::new(&name))?;
            let stat = rustix::fs::fstat(&descriptor)?;
            super::Pinned { descriptor, stat }.reopen(OFlags::WRONLY)
        });
        let (file, earlier) = match appended {
            Some(Ok(file)) => (file, None),
            _ => {
                // A write is kept even if the program has gone since the open.
                let shown = self.unopened_stat(&Virtual::Result(saving.owner.clone()));
                let mode = saving.mode.unwrap_or(shown.map_or(0o600, |stat| stat.st_mode));
                let earlier = self.make_room(caller, &folder, &name)?;
                (self.make_file(caller, &folder, &name, OFlags::WRONLY, mode)?, earlier)
            }
        };
        Ok(Arc::clone(&target.insert(Target { file: Arc::new(file), earlier }).file))
    }

    /// If what was written was only a copy, everything is put back as it was.
    pub(super) fn finish_saving(&self, saving: &Saving) -> Result<()> {
        let Some(target) = saving.target.lock().take() else { return Ok(()) };
        let _paths = self.paths.write();
        let (folder, name) = (self.folder(saving.owner.folder)?, saving.owner.result_name());
        let is_mine = folder.dir.stat(&name)?.st_ino == rustix::fs::fstat(&target.file)?.st_ino;
        if !is_mine || !self.is_served_copy(&folder, &name) || self.is_open(&folder, &name) {
            return Ok(());
        }
        self.remove_real(&folder, &name, AtFlags::empty())?;
        target.earlier.map_or(Ok(()), |earlier| {
            self.move_real((&folder, &earlier), (&folder, &name), RenameFlags::empty())
        })
    }

    /// By a name of its own, or behind a write to `result`.
    pub(super) fn is_open(&self, folder: &Folder, name: &OsStr) -> bool {
        let Some(number) = self.number_of(folder, name) else { return false };
        let saved_by = |handle: &Arc<Handle>| match &**handle {
            Handle::Snapshot { saving: Some(saving), .. } => rustix::fs::fstat(saving.file()?).ok(),
            _ => None,
        };
        let being_saved: Vec<_> = self.handles.lock().values().filter_map(saved_by).collect();
        being_saved.iter().any(|stat| self.nodes.lock().number_of(stat) == number)
            || self.nodes.lock().open_file(number).is_some()
    }

    fn number_of(&self, folder: &Folder, name: &OsStr) -> Option<u64> {
        folder.dir.stat(name).ok().map(|stat| self.nodes.lock().number_of(&stat))
    }
}
