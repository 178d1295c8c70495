//! What requests carry, and what they are answered with.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use rustix::fs::{FileType, OFlags, Stat, Timespec};

use super::names::Named;
use crate::disk::timespec;

/// A file as the kernel is told of it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Attributes {
    pub inode: u64,
    pub generation: u64,
    pub stat: Stat,
    /// How long the kernel may trust them.
    pub lifetime: Duration,
    /// How long it may trust the name that they were found by. Never the shorter of the two.
    pub name_lifetime: Duration,
}

impl Attributes {
    pub(super) fn new((inode, generation): (u64, u64), stat: Stat, lifetime: Duration) -> Self {
        Self { inode, generation, stat, lifetime, name_lifetime: lifetime }
    }
}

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

/// The flags that a file was opened with.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Access(pub OFlags);

impl Access {
    pub(super) fn reads(self) -> bool {
        self.0 & OFlags::RWMODE != OFlags::WRONLY
    }

    pub(super) fn writes(self) -> bool {
        self.0 & OFlags::RWMODE != OFlags::RDONLY
    }

    pub(super) fn appends(self) -> bool {
        self.0.contains(OFlags::APPEND)
    }

    /// The kernel deals with the rest: it asks for each sync, truncation and append by itself.
    pub(super) fn on_disk(self) -> OFlags {
        self.0 & (OFlags::RWMODE | OFlags::NOATIME)
    }
}

/// A new handle, and how the kernel must treat it.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Opened {
    Real(u64),
    /// Never cached, as its size was not known before it was opened.
    Virtual {
        handle: u64,
        /// `sendfile`, which BusyBox's `cat` uses, takes a size of 0 from before the open for the
        /// end of the file. This asks for the kernel to be given any larger one.
        needs_size: bool,
        /// Whether closing it can fail.
        needs_flush: bool,
    },
}

impl Opened {
    pub(super) fn uncached(handle: u64, needs_size: bool) -> Self {
        Self::Virtual { handle, needs_size, needs_flush: false }
    }
}

/// The mode that a new file's maker asked for, and its umask, which a default access list overrides.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NewMode {
    pub asked: u32,
    pub umask: u32,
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

pub(crate) struct Listed {
    pub name: OsString,
    pub inode: u64,
    pub kind: FileType,
    /// `None` for `.` and `..`.
    pub(super) target: Option<Named>,
}

/// A folder's entries as they were when it was last read from its start.
pub(super) type Listing = Mutex<Option<Arc<[Listed]>>>;

/// An empty virtual file with the owner and times of `source`.
pub(super) fn derived(mut source: Stat, kind: FileType, mode: u32) -> Stat {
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
