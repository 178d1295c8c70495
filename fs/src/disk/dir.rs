//! An open folder, and the names in it.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::mem::MaybeUninit;
use std::ops::ControlFlow;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, FileType, Mode, OFlags, RawDir, ResolveFlags, Stat};
use rustix::io::{Errno, Result};

use super::paths::{as_path, descriptor_path, or_here};
use super::stat::kind_of;

const PATH_MAX: usize = 4095;
/// The position that ext4 gives after a folder's last name, which saves the call that finds no more.
const END_OF_FOLDER: u64 = i64::MAX as u64;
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
        let mut is_last = false;
        while !(is_last && entries.is_buffer_empty())
            && let Some(entry) = entries.next()
        {
            let entry = entry?;
            is_last = entry.next_entry_cookie() == END_OF_FOLDER;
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
