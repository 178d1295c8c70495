//! Real files and folders, held open for the length of a request.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustix::fs::{self, AtFlags, FileType, Gid, Mode, OFlags, Stat, Timespec, Uid};
use rustix::io::{Errno, Result};

use super::requests::AttributeChanges;
use crate::disk::{Dir, descriptor_path, kind_of};

/// A real folder, open.
pub(super) struct Folder {
    pub inode: u64,
    pub path: PathBuf,
    pub dir: Dir,
}

/// A real file of any kind, held so that it cannot be swapped for another.
pub(super) struct Pinned {
    pub descriptor: OwnedFd,
    pub stat: Stat,
}

impl Pinned {
    pub fn at(dir: &Dir, path: &Path) -> Result<Self> {
        let descriptor = dir.pin(path)?;
        Ok(Self { stat: rustix::fs::fstat(&descriptor)?, descriptor })
    }

    pub fn of(file: &File) -> Result<Self> {
        let descriptor = rustix::io::fcntl_dupfd_cloexec(file, 0)?;
        Ok(Self { stat: rustix::fs::fstat(&descriptor)?, descriptor })
    }

    /// Only a regular file: a pipe or a device could block, or act, when it is opened.
    pub(super) fn reopen(&self, flags: OFlags) -> Result<std::fs::File> {
        if kind_of(&self.stat) != FileType::RegularFile {
            return Err(Errno::STALE);
        }
        let path = descriptor_path(&self.descriptor);
        fs::open(path, flags | OFlags::CLOEXEC, Mode::empty()).map(Into::into)
    }

    /// `through` is the open file that the change was made through.
    pub fn change(&self, changes: &AttributeChanges, through: Option<Arc<File>>) -> Result<()> {
        let path = descriptor_path(&self.descriptor);
        if changes.uid.is_some() || changes.gid.is_some() {
            let (uid, gid) = (changes.uid.map(Uid::from_raw), changes.gid.map(Gid::from_raw));
            fs::chownat(&self.descriptor, "", uid, gid, AtFlags::EMPTY_PATH)?;
        }
        match changes.mode {
            Some(_) if kind_of(&self.stat) == FileType::Symlink => return Err(Errno::NOTSUP),
            Some(mode) => fs::chmod(&path, Mode::from_raw_mode(mode))?,
            None => {}
        }
        match (changes.size, through) {
            // `open` with O_TRUNC truncates through a handle that may be only for reading.
            (Some(size), Some(file))
                if fs::fcntl_getfl(&file)? & OFlags::RWMODE != OFlags::RDONLY =>
            {
                fs::ftruncate(file, size)?;
            }
            (Some(size), _) => fs::ftruncate(self.reopen(OFlags::WRONLY)?, size)?,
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
}
