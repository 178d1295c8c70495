//! Reading and changing what `stat` shows. Nothing here runs a program.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rustix::fs::{self, AtFlags, FileType, Gid, Mode, OFlags, Stat, Timespec, Uid};
use rustix::io::{Errno, Result};

use super::landings::Change;
use super::names::{Owner, Virtual};
use super::nodes::DEV;
use super::{Answer, Attributes, CACHE_TIME, Pinned, Vfs};
use crate::caller::Caller;
use crate::disk::{changed_at, descriptor_path, kind_of, timespec};

#[derive(Debug, Default)]
pub(crate) struct AttributeChanges {
    pub mode: Option<u32>,
    pub uid: Option<u32>,
    pub gid: Option<u32>,
    pub size: Option<u64>,
    pub accessed: Option<Timespec>,
    pub modified: Option<Timespec>,
    /// The handle that the change was made through.
    pub handle: Option<u64>,
}

impl Vfs {
    pub fn attributes(&self, caller: &Caller, number: u64) -> Result<Attributes> {
        let _paths = self.hold_paths_for(number);
        let (stat, lifetime) = match self.made_up_or_dev(number) {
            Some(made_up) => (self.virtual_stat(caller, &made_up)?, Duration::ZERO),
            None => (self.pin(number)?.stat, CACHE_TIME),
        };
        Ok(Attributes::new((number, 0), stat, lifetime))
    }

    /// A virtual file accepts every change and keeps none, so that `cp -a` and `>` work on it.
    pub fn change_attributes(
        self: &Arc<Self>,
        caller: &Caller,
        number: u64,
        changes: AttributeChanges,
    ) -> Answer<Attributes> {
        let mut endangered = None;
        if let Some(size) = changes.size.filter(|_| self.made_up(number).is_none()) {
            self.before_change(caller, (number, None), Change::Edit, false);
            endangered = self.endangered_node(number).filter(|file| file.size() > size);
        }
        let caller = *caller;
        self.after_rescue(endangered, move |vfs| {
            let changed = vfs.change_now(&caller, number, &changes);
            Answer::Now(changed.and_then(|()| vfs.attributes(&caller, number)))
        })
    }

    fn change_now(&self, caller: &Caller, number: u64, changes: &AttributeChanges) -> Result<()> {
        if self.announcing.is_by(caller) {
            return self.made_up(number).map(drop).ok_or(Errno::PERM);
        }
        let _paths = self.hold_paths_for(number);
        let Some(made_up) = self.made_up_or_dev(number) else {
            let changed = self.change_real(&self.pin(number)?, changes);
            self.touched(number);
            return changed;
        };
        // A size with no handle is the truncation of another open, which has written nothing yet.
        let is_meant = changes.size.is_none() || self.file_of(changes.handle).is_some();
        let saved = is_meant.then(|| self.saved_through(caller, &made_up)).flatten();
        saved.map_or(Ok(()), |saved| self.change_real(&saved, changes))
    }

    fn change_real(&self, pinned: &Pinned, changes: &AttributeChanges) -> Result<()> {
        let path = descriptor_path(&pinned.descriptor);
        if changes.uid.is_some() || changes.gid.is_some() {
            let (uid, gid) = (changes.uid.map(Uid::from_raw), changes.gid.map(Gid::from_raw));
            fs::chownat(&pinned.descriptor, "", uid, gid, AtFlags::EMPTY_PATH)?;
        }
        match changes.mode {
            Some(_) if kind_of(&pinned.stat) == FileType::Symlink => return Err(Errno::NOTSUP),
            Some(mode) => fs::chmod(&path, Mode::from_raw_mode(mode))?,
            None => {}
        }
        match (changes.size, self.file_of(changes.handle)) {
            // `open` with O_TRUNC truncates through a handle that may be only for reading.
            (Some(size), Some(file))
                if fs::fcntl_getfl(&file)? & OFlags::RWMODE != OFlags::RDONLY =>
            {
                fs::ftruncate(file, size)?;
            }
            (Some(size), _) => fs::ftruncate(pinned.reopen(OFlags::WRONLY)?, size)?,
            (None, _) => {}
        }
        if changes.accessed.is_some() || changes.modified.is_some() {
            let keep = Timespec { tv_sec: 0, tv_nsec: fs::UTIME_OMIT };
            let times = fs::Timestamps {
                last_access: changes.accessed.unwrap_or(keep),
                last_modification: changes.modified.unwrap_or(keep),
            };
            fs::utimensat(fs::CWD, &path, &times, AtFlags::empty())?;
        }
        Ok(())
    }

    /// Only asked on a private mount, where the caller is the user whom esofs runs as.
    pub fn access(&self, number: u64, wanted: fs::Access) -> Result<()> {
        let _paths = self.hold_paths_for(number);
        match self.made_up_or_dev(number) {
            Some(made_up) => {
                let is_runnable = self.unopened_stat(&made_up)?.st_mode & 0o111 != 0;
                let is_refused = wanted.contains(fs::Access::EXEC_OK) && !is_runnable;
                if is_refused { Err(Errno::ACCESS) } else { Ok(()) }
            }
            None => fs::access(descriptor_path(&self.pin(number)?.descriptor), wanted),
        }
    }

    pub fn read_link(&self, number: u64) -> Result<Vec<u8>> {
        let _paths = self.hold_paths_for(number);
        match self.made_up(number) {
            Some(Virtual::Link(target)) => Ok(target.into()),
            Some(_) => Err(Errno::INVAL),
            None => Ok(fs::readlinkat(self.pin(number)?.descriptor, "", Vec::new())?.into_bytes()),
        }
    }

    /// `dev` counts as virtual while there is no real one.
    pub(super) fn made_up_or_dev(&self, number: u64) -> Option<Virtual> {
        match number {
            DEV => self.pin(DEV).is_err().then_some(Virtual::Dev),
            _ => self.made_up(number),
        }
    }

    pub(super) fn virtual_stat(&self, caller: &Caller, made_up: &Virtual) -> Result<Stat> {
        let number = self.nodes.lock().virtual_number(made_up);
        let Some((open, openers)) = self.snapshots.lock().stat(number, caller) else {
            return self.unopened_stat(made_up);
        };
        // A watcher that is told of a change must see it, even if someone holds the old text open.
        let is_holder = || {
            openers.iter().any(|it| it.process_and_parent()[0] == caller.process_and_parent()[0])
        };
        let newer = (!openers.contains(caller)).then(|| self.unopened_stat(made_up).ok()).flatten();
        let newer = newer.filter(|now| now.st_size > 0 && changed_at(now) > changed_at(&open));
        Ok(newer.filter(|_| !is_holder()).unwrap_or(open))
    }

    pub(super) fn unopened_stat(&self, made_up: &Virtual) -> Result<Stat> {
        let kind = made_up.kind();
        let fixed = |mode| {
            let mut stat = derived(self.stat_at_start, kind, mode);
            stat.st_uid = rustix::process::geteuid().as_raw();
            stat.st_gid = rustix::process::getegid().as_raw();
            stat
        };
        Ok(match made_up {
            Virtual::Result(owner) | Virtual::View(owner, _) | Virtual::Mirrored(owner, _) => {
                let gone = |error| if error == Errno::NOENT { Errno::STALE } else { error };
                let source = self.source_stat(owner).map_err(gone)?;
                let stat = derived(source, kind, made_up.mode_from(source.st_mode));
                let live = self.programs.known(&self.address(owner).map_err(gone)?);
                match live.and_then(|live| live.expected(made_up.text_name()?)) {
                    Some((size, modified)) => holding(stat, size, modified),
                    None => stat,
                }
            }
            Virtual::Views(owner) | Virtual::Mirror(owner) => {
                let source = self.source_stat(owner)?;
                derived(source, kind, made_up.mode_from(source.st_mode))
            }
            Virtual::Gone(folder, _) => {
                let folder = self.pin(*folder)?.stat;
                derived(folder, kind, made_up.mode_from(folder.st_mode))
            }
            Virtual::Dev => match self.pin(DEV) {
                Ok(real) => real.stat,
                Err(_) => derived(self.stat_at_start, kind, 0o755),
            },
            Virtual::MachineFolder => fixed(0o755),
            Virtual::MachineNode(name) => fixed(self.machine_mode(name)),
            Virtual::Link(target) => {
                let mut stat = fixed(0o777);
                stat.st_size = target.len() as _;
                stat
            }
        })
    }

    fn source_stat(&self, owner: &Owner) -> Result<Stat> {
        let folder = self.folder(owner.folder)?;
        owner.file.as_ref().map_or_else(|| fs::fstat(&folder.dir), |file| folder.dir.stat(file))
    }
}

impl Pinned {
    /// Only a regular file: a pipe or a device could block, or act, when it is opened.
    pub(super) fn reopen(&self, flags: OFlags) -> Result<std::fs::File> {
        if kind_of(&self.stat) != FileType::RegularFile {
            return Err(Errno::STALE);
        }
        let path = descriptor_path(&self.descriptor);
        fs::open(path, flags | OFlags::CLOEXEC, Mode::empty()).map(Into::into)
    }
}

/// An empty virtual file with the owner and times of `source`.
fn derived(mut source: Stat, kind: FileType, mode: u32) -> Stat {
    source.st_mode = kind.as_raw_mode() | mode;
    source.st_nlink = if kind == FileType::Directory { 2 } else { 1 };
    (source.st_size, source.st_blocks) = (0, 0);
    source
}

pub(super) fn holding(mut stat: Stat, size: usize, modified: SystemTime) -> Stat {
    let Timespec { tv_sec, tv_nsec } = timespec(modified);
    (stat.st_size, stat.st_blocks) = (size as _, size.div_ceil(512) as _);
    (stat.st_mtime, stat.st_mtime_nsec) = (tv_sec as _, tv_nsec as _);
    (stat.st_ctime, stat.st_ctime_nsec) = (tv_sec as _, tv_nsec as _);
    stat
}
