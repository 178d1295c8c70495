//! Looking a name up, and reading and changing what `stat` shows. Nothing here runs a program.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::time::{Duration, SystemTime};

use rustix::fs::{self, AtFlags, FileType, Gid, Mode, OFlags, Stat, Timespec, Uid, XattrFlags};
use rustix::io::{Errno, Result};

use super::names::{MACHINE_FOLDER, Named, Owner, Virtual, candidate, is_contested};
use super::nodes::{DEV, ROOT};
use super::{Attributes, CACHE_TIME, Folder, Pinned, Vfs};
use crate::disk::{Caller, descriptor_path, kind_of, timespec};

/// On the root, it holds the id of the process that serves the mount.
pub(crate) const PID_ATTRIBUTE: &str = "user.esofs.pid";
/// The other namespaces hold labels and access lists, which the mount could not honour.
const USER_ATTRIBUTES: &[u8] = b"user.";
const LARGEST_ATTRIBUTE: usize = 1 << 16;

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
    pub fn lookup(&self, caller: &Caller, parent: u64, name: &OsStr) -> Result<Attributes> {
        let _paths = self.paths.read();
        let mut name_lifetime = Duration::ZERO;
        let made_up = match (self.made_up(parent), candidate(parent, name)) {
            (Some(parent), _) => self.child(&parent, name)?,
            (None, Some(made_up)) if made_up.owner().is_none() => made_up,
            (None, candidate) => {
                let folder = self.folder(parent)?;
                match self.resolve(&folder, name) {
                    Named::Real(real) => match (self.real_entry(&folder, &real), candidate) {
                        (Err(Errno::NOENT), Some(gone)) if self.is_being_removed(caller, &gone) => {
                            gone
                        }
                        (found, _) => return found,
                    },
                    Named::Virtual(made_up) => {
                        // This saves a request on each open. It is safe because every use of a
                        // `result` whose program is gone is `STALE`, and so is looked up again.
                        if matches!(made_up, Virtual::Result(_)) && !folder.dir.holds(name) {
                            name_lifetime = CACHE_TIME;
                        }
                        made_up
                    }
                }
            }
        };
        if self.is_being_replaced(caller, &made_up) {
            return Err(Errno::NOENT);
        }
        Ok(Attributes { name_lifetime, ..self.virtual_entry(caller, &made_up)? })
    }

    /// Counts as a lookup, as does `virtual_entry`.
    pub(super) fn real_entry(&self, folder: &Folder, name: &OsStr) -> Result<Attributes> {
        Ok(self.entry_for(folder, name, folder.dir.stat(name)?))
    }

    pub(super) fn entry_for(&self, folder: &Folder, name: &OsStr, stat: Stat) -> Attributes {
        let node = self.nodes.lock().remember(folder.number, name, &stat);
        let lifetime = if is_contested(folder.number, name) { Duration::ZERO } else { CACHE_TIME };
        Attributes::new(node, stat, lifetime)
    }

    pub(super) fn virtual_entry(&self, caller: &Caller, made_up: &Virtual) -> Result<Attributes> {
        let stat = self.virtual_stat(caller, made_up)?;
        let number = self.nodes.lock().remember_virtual(made_up);
        Ok(Attributes::new((number, 0), stat, Duration::ZERO))
    }

    pub fn attributes(&self, caller: &Caller, number: u64) -> Result<Attributes> {
        let _paths = self.paths.read();
        let (stat, lifetime) = match self.made_up_or_dev(number) {
            Some(made_up) => (self.virtual_stat(caller, &made_up)?, Duration::ZERO),
            None => (self.pin(number)?.stat, CACHE_TIME),
        };
        Ok(Attributes::new((number, 0), stat, lifetime))
    }

    /// A virtual file accepts every change and keeps none, so that `cp -a` and `>` work on it.
    pub fn change_attributes(
        &self,
        caller: &Caller,
        number: u64,
        changes: &AttributeChanges,
    ) -> Result<Attributes> {
        let paths = self.paths.read();
        if self.made_up_or_dev(number).is_none() {
            let changed = self.change_real(&self.pin(number)?, changes);
            self.touched(number);
            changed?;
        } else if let Some((size, file)) = changes.size.zip(self.file_of(changes.handle)) {
            fs::ftruncate(file, size)?;
        }
        drop(paths);
        self.attributes(caller, number)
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
        let _paths = self.paths.read();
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
        let _paths = self.paths.read();
        match self.made_up(number) {
            Some(Virtual::MachineLink) => Ok(MACHINE_FOLDER.into()),
            Some(_) => Err(Errno::INVAL),
            None => Ok(fs::readlinkat(self.pin(number)?.descriptor, "", Vec::new())?.into_bytes()),
        }
    }

    pub fn extended(&self, number: u64, name: &OsStr) -> Result<Vec<u8>> {
        if number == ROOT && name == PID_ATTRIBUTE {
            return Ok(std::process::id().to_string().into_bytes());
        }
        let pinned = self.with_extended(number, name.as_bytes())?.ok_or(Errno::NODATA)?;
        let mut value = Vec::with_capacity(LARGEST_ATTRIBUTE);
        let buffer = rustix::buffer::spare_capacity(&mut value);
        fs::getxattr(descriptor_path(&pinned.descriptor), name, buffer)?;
        Ok(value)
    }

    /// Each name ends with a zero byte.
    pub fn extended_names(&self, number: u64) -> Result<Vec<u8>> {
        let mut names = Vec::with_capacity(LARGEST_ATTRIBUTE);
        if let Some(pinned) = self.with_extended(number, USER_ATTRIBUTES)? {
            let buffer = rustix::buffer::spare_capacity(&mut names);
            fs::listxattr(descriptor_path(&pinned.descriptor), buffer)?;
        }
        let each = names.split_inclusive(|&byte| byte == 0);
        Ok(each.filter(|name| name.starts_with(USER_ATTRIBUTES)).flatten().copied().collect())
    }

    /// With no value, removes it.
    pub fn set_extended(
        &self,
        number: u64,
        name: &OsStr,
        value: Option<(&[u8], XattrFlags)>,
    ) -> Result<()> {
        let pinned = self.with_extended(number, name.as_bytes())?.ok_or(Errno::NOTSUP)?;
        let path = descriptor_path(&pinned.descriptor);
        match value {
            Some((value, flags)) => fs::setxattr(path, name, value, flags),
            None => fs::removexattr(path, name),
        }
    }

    /// The file, if it can have an extended attribute by this name.
    fn with_extended(&self, number: u64, name: &[u8]) -> Result<Option<Pinned>> {
        let _paths = self.paths.read();
        let is_possible =
            name.starts_with(USER_ATTRIBUTES) && self.made_up_or_dev(number).is_none();
        is_possible.then(|| self.pin(number)).transpose()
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
        if let Some(stat) = self.snapshots.lock().stat(number, caller) {
            return Ok(stat);
        }
        match self.unopened_stat(made_up) {
            Err(Errno::STALE) if self.is_being_removed(caller, made_up) => {
                Ok(derived(self.pin(made_up.folder())?.stat, made_up.kind(), 0o666))
            }
            stat => stat,
        }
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
            Virtual::Result(owner) => {
                let gone = |error| if error == Errno::NOENT { Errno::STALE } else { error };
                let source = self.source_stat(owner).map_err(gone)?;
                // Its owner may always write it, or `rm -r` would ask before removing it.
                let stat = derived(source, kind, (source.st_mode & 0o666) | 0o200);
                let live = self.programs.known(&self.address(owner).map_err(gone)?);
                match live.and_then(|live| live.expected()) {
                    Some(last) => holding(stat, last.outcome.text.len(), last.modified),
                    None => stat,
                }
            }
            Virtual::Views(owner) => {
                let source = self.source_stat(owner)?;
                let readable = source.st_mode & 0o444;
                derived(source, kind, readable | (readable >> 2))
            }
            Virtual::View(owner, _) => {
                let source = self.source_stat(owner)?;
                derived(source, kind, source.st_mode & 0o444)
            }
            Virtual::Dev => match self.pin(DEV) {
                Ok(real) => real.stat,
                Err(_) => derived(self.stat_at_start, kind, 0o755),
            },
            Virtual::MachineFolder => fixed(0o755),
            Virtual::MachineNode(name) => fixed(self.machine_mode(name)),
            Virtual::MachineLink => {
                let mut stat = fixed(0o777);
                stat.st_size = MACHINE_FOLDER.len() as _;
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
