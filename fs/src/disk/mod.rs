//! The one door to the real folder.
//!
//! Everything is reached from an open descriptor and no symbolic link is ever followed. So nothing
//! outside the folder can be reached, a mount laid over it is never entered, and paths may be
//! longer than `PATH_MAX`.

mod access;
mod acl;
mod cursor;
mod tree;
mod unpack;

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::mem::MaybeUninit;
use std::ops::ControlFlow;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use esofs_grammar::{Diagnostic, Place};
use rustix::fs::{AtFlags, FileType, Mode, OFlags, RawDir, ResolveFlags, Stat, Timespec};
use rustix::io::{Errno, Result};

pub(crate) use access::{Guards, Right};
pub(crate) use acl::{ACCESS_LIST, Acl, DEFAULT_LIST, has_default_list};
pub(crate) use cursor::{Cursor, MAX_DEPTH};
pub(crate) use tree::Tree;
pub use unpack::{unpack, unpack_code};

const PATH_MAX: usize = 4095;
const FOLDER: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);

/// An open folder.
#[derive(Debug)]
pub(crate) struct Dir(OwnedFd);

/// A name in a folder.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub name: OsString,
    pub kind: FileType,
    pub inode: u64,
}

/// Tells a file's versions apart. It catches what sends no event, such as a write by a hard link.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp([i128; 4]);

impl Stamp {
    pub fn of(stat: &Stat) -> Self {
        let Stat { st_ino, st_size, st_ctime, st_ctime_nsec, .. } = *stat;
        Self([st_ino.into(), st_size.into(), st_ctime.into(), st_ctime_nsec.into()])
    }
}

impl Dir {
    /// Opens a folder that the user named. This is the only place where links are followed.
    pub fn open(path: &Path) -> Result<Self> {
        rustix::fs::open(or_here(path), FOLDER | OFlags::PATH, Mode::empty()).map(Self)
    }

    /// The folder at a relative path, to reach names in it. It needs no right to list.
    pub fn reach(&self, path: &Path) -> Result<Self> {
        self.open_beneath(path, FOLDER | OFlags::PATH).map(Self)
    }

    /// The folder at a relative path, to list once.
    pub fn enter(&self, path: &Path) -> Result<Self> {
        self.open_beneath(path, FOLDER).map(Self)
    }

    /// Whatever is at a relative path, a link included, without opening its contents.
    pub fn pin(&self, path: &Path) -> Result<OwnedFd> {
        self.open_beneath(path, OFlags::PATH | OFlags::CLOEXEC)
    }

    /// Opens a regular file to read. Anything else, which might block or be a device, is `INVAL`.
    pub fn open_file(&self, name: &OsStr) -> Result<(File, Stat)> {
        let pinned = self.pin(Path::new(name))?;
        let stat = rustix::fs::fstat(&pinned)?;
        if kind_of(&stat) != FileType::RegularFile {
            return Err(Errno::INVAL);
        }
        let flags = OFlags::NONBLOCK | OFlags::CLOEXEC | OFlags::NOFOLLOW;
        let file = rustix::fs::openat(self, name, flags, Mode::empty())?;
        Ok((file.into(), stat))
    }

    pub fn stat(&self, name: impl AsRef<OsStr>) -> Result<Stat> {
        rustix::fs::statat(self, name.as_ref(), AtFlags::SYMLINK_NOFOLLOW)
    }

    pub fn holds(&self, name: impl AsRef<OsStr>) -> bool {
        self.stat(name).is_ok()
    }

    /// Whether two files hold the same bytes, or two links the same path.
    pub fn hold_the_same(&self, left: &OsStr, right: &OsStr) -> bool {
        let [Ok((left, size)), Ok((mut right, other))] = [left, right].map(|n| self.open_file(n))
        else {
            let targets = [left, right].map(|name| rustix::fs::readlinkat(self, name, Vec::new()));
            return targets[0].is_ok() && targets[0] == targets[1];
        };
        let (mut left, mut block) = (BufReader::with_capacity(1 << 16, left), vec![0; 1 << 16]);
        while let Some(own) = left.fill_buf().ok().filter(|_| size.st_size == other.st_size) {
            let block = &mut block[..own.len()];
            if own.is_empty() || right.read_exact(block).is_err() || own != block {
                return own.is_empty();
            }
            left.consume(block.len());
        }
        false
    }

    /// Visits the names of a folder from [`Dir::enter`], until `visit` breaks.
    pub fn scan<T>(&self, mut visit: impl FnMut(Entry) -> ControlFlow<T>) -> Result<Option<T>> {
        let mut buffer = [MaybeUninit::uninit(); 2048];
        let mut entries = RawDir::new(self, &mut buffer);
        while let Some(entry) = entries.next() {
            let entry = entry?;
            let name = OsStr::from_bytes(entry.file_name().to_bytes());
            if name == "." || name == ".." {
                continue;
            }
            let kind = match entry.file_type() {
                FileType::Unknown => self.stat(name).map_or(FileType::Unknown, |s| kind_of(&s)),
                kind => kind,
            };
            let entry = Entry { name: name.to_owned(), kind, inode: entry.ino() };
            if let ControlFlow::Break(found) = visit(entry) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    pub fn list(&self) -> Result<Vec<Entry>> {
        let mut entries = Vec::new();
        self.scan::<()>(|entry| {
            entries.push(entry);
            ControlFlow::Continue(())
        })?;
        Ok(entries)
    }

    /// A path to this folder that holds even when a mount covers it.
    pub fn steady_path(&self) -> PathBuf {
        descriptor_path(self).join(".")
    }

    fn open_beneath(&self, path: &Path, flags: OFlags) -> Result<OwnedFd> {
        let path = or_here(path);
        let flags = flags | OFlags::NOFOLLOW;
        if path.as_os_str().len() <= PATH_MAX {
            let resolve = ResolveFlags::NO_SYMLINKS | ResolveFlags::BENEATH;
            match rustix::fs::openat2(self, path, flags, Mode::empty(), resolve) {
                // Old kernels and some containers lack the call.
                Err(Errno::NOSYS | Errno::PERM) => {}
                Err(Errno::LOOP) => return Err(Errno::NOTDIR),
                opened => return opened,
            }
        }
        // Halving the path keeps both the recursion and the number of calls small.
        let bytes = path.as_os_str().as_bytes();
        let middle = bytes.len() / 2;
        let after = bytes[middle..].iter().position(|&byte| byte == b'/').map(|at| middle + at);
        match after.or_else(|| bytes.iter().rposition(|&byte| byte == b'/')) {
            Some(0) => Err(Errno::XDEV),
            Some(slash) => self
                .reach(as_path(&bytes[..slash]))?
                .open_beneath(as_path(&bytes[slash + 1..]), flags),
            None if bytes == b".." => Err(Errno::XDEV),
            None => rustix::fs::openat(self, path, flags, Mode::empty()),
        }
    }
}

impl AsFd for Dir {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

/// The path that leads to exactly what a descriptor holds, for calls that take no descriptor.
pub(crate) fn descriptor_path(descriptor: impl AsFd) -> PathBuf {
    format!("/proc/self/fd/{}", descriptor.as_fd().as_raw_fd()).into()
}

pub(crate) fn kind_of(stat: &Stat) -> FileType {
    FileType::from_raw_mode(stat.st_mode)
}

/// The folder and the name of a relative path.
pub(crate) fn split(path: &Path) -> (&Path, &OsStr) {
    (path.parent().unwrap_or(path), path.file_name().unwrap_or_default())
}

pub(crate) fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// Says that something could not be done to a path, and the system's reason.
pub fn trouble(action: &str, path: &Path, error: impl Into<std::io::Error>) -> Diagnostic {
    let error = error.into().to_string();
    let reason = error.split(" (os error").next().unwrap_or_default().to_lowercase();
    Diagnostic::error(format!("cannot {action}: {reason}")).at(place(path))
}

pub(crate) fn place(path: &Path) -> Place {
    Place::Path(shown(path))
}

/// A path as diagnostics spell it.
pub(crate) fn shown(path: &Path) -> String {
    or_here(path).components().as_path().to_string_lossy().into_owned()
}

fn or_here(path: &Path) -> &Path {
    if path.as_os_str().is_empty() { Path::new(".") } else { path }
}

/// A time as `stat` gives it, which may be before 1970.
pub(crate) fn time(seconds: i64, nanoseconds: u32) -> SystemTime {
    let whole = Duration::from_secs(seconds.unsigned_abs());
    let whole =
        if seconds < 0 { UNIX_EPOCH.checked_sub(whole) } else { UNIX_EPOCH.checked_add(whole) };
    let time = whole.and_then(|whole| whole.checked_add(Duration::from_nanos(nanoseconds.into())));
    time.unwrap_or(UNIX_EPOCH)
}

pub(crate) fn timespec(time: SystemTime) -> Timespec {
    let convert = |duration| Timespec::try_from(duration).unwrap_or_default();
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => convert(after),
        Err(before) => -convert(before.duration()),
    }
}

pub(crate) fn changed_at(stat: &Stat) -> SystemTime {
    time(stat.st_ctime as _, stat.st_ctime_nsec as _)
}
