//! Open files and folders, and what can be done with one alone.

use std::collections::HashMap;
use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use rustix::fs::{self, OFlags, SeekFrom, Stat};
use rustix::io::{Errno, Result};

use super::inodes::Inodes;
use super::open_node::OpenNode;
use super::requests::{Access, Listing, Opened, holding};
use super::saving::Saving;
use super::snapshots::{OpenSnapshot, OpenSnapshots};
use super::stream::{Stream, Supply, part};
use super::waiting::{Answer, Late, await_stream};
use crate::caller::Caller;

pub(super) enum Handle {
    File(Arc<File>),
    Folder(Listing),
    Snapshot {
        text: Arc<str>,
        saving: Option<Saving>,
    },
    /// A snapshot that was not ready when its open had to be answered.
    Late(Arc<Late>),
    MachineNode(OpenNode),
    Stream(Arc<Stream>),
}

/// A virtual file that is being opened.
pub(super) struct Opening {
    pub caller: Caller,
    pub inode: u64,
    /// As it shows before anything is in it.
    pub stat: Stat,
}

pub(super) struct Handles {
    pub inodes: Arc<Inodes>,
    pub open: Mutex<HashMap<u64, Arc<Handle>>>,
    pub next_handle: AtomicU64,
    pub snapshots: Mutex<OpenSnapshots>,
}

impl Handles {
    pub fn keep(&self, handle: Handle) -> u64 {
        let inode = self.next_handle.fetch_add(1, Relaxed);
        self.open.lock().insert(inode, Arc::new(handle));
        inode
    }

    pub fn keep_file(&self, inode: u64, file: File) -> Opened {
        let file = Arc::new(file);
        self.inodes.lock().opened(inode, &file);
        Opened::Real(self.keep(Handle::File(file)))
    }

    pub fn keep_stream(&self, supply: Supply) -> Opened {
        Opened::uncached(self.keep(Handle::Stream(Arc::new(Stream::new(supply)))), true)
    }

    /// Keeps a handle, and makes `stat` show its true size for as long as it is open.
    pub fn snapshot(
        &self,
        opening: &Opening,
        size: usize,
        modified: SystemTime,
        handle: Handle,
    ) -> Opened {
        let needs_flush = matches!(handle, Handle::MachineNode(_));
        let (handle, stat) = (self.keep(handle), holding(opening.stat, size, modified));
        let snapshot = OpenSnapshot { handle, opener: opening.caller, stat, is_measured: false };
        let mut snapshots = self.snapshots.lock();
        let open = snapshots.0.entry(opening.inode).or_default();
        let needs_size = size > 0 && open.last().is_none_or(|other| other.stat.st_size == 0);
        open.push(snapshot);
        Opened::Virtual { handle, needs_size, needs_flush }
    }

    pub fn handle(&self, handle: u64) -> Result<Arc<Handle>> {
        self.open.lock().get(&handle).cloned().ok_or(Errno::BADF)
    }

    /// The real file that a handle writes to.
    pub fn file_of(&self, handle: Option<u64>) -> Option<Arc<File>> {
        match &*self.handle(handle?).ok()? {
            Handle::File(file) => Some(Arc::clone(file)),
            Handle::Snapshot { saving: Some(saving), .. } => saving.file(),
            _ => None,
        }
    }

    pub fn files_being_saved(&self, is_wanted: impl Fn(&Saving) -> bool) -> Vec<Arc<File>> {
        let saved_by = |handle: &Arc<Handle>| match &**handle {
            Handle::Snapshot { saving: Some(saving), .. } if is_wanted(saving) => saving.file(),
            _ => None,
        };
        self.open.lock().values().filter_map(saved_by).collect()
    }

    /// `sendfile` and `mmap` read through a cache that all of a file's handles share, and trust the
    /// size that the kernel last heard. Where either could be wrong, `INVAL` makes tools fall back
    /// to plain reads.
    pub fn admit_cached_read(&self, inode: u64, handle: u64) -> Result<()> {
        let is_real = matches!(*self.handle(handle)?, Handle::File(_));
        let is_admitted = is_real || self.snapshots.lock().may_be_cached(inode, handle);
        if is_admitted { Ok(()) } else { Err(Errno::INVAL) }
    }

    pub fn read(
        &self,
        caller: &Caller,
        handle: u64,
        offset: u64,
        size: usize,
        access: Access,
    ) -> Result<Answer<Vec<u8>>> {
        let handle = self.handle(handle)?;
        let bytes = match &*handle {
            Handle::File(file) => read_at(file, offset, size)?,
            Handle::Snapshot { text, .. } => part(text.as_bytes(), offset, size),
            Handle::Late(late) => {
                let (caller, late) = (*caller, Arc::clone(late));
                return Ok(Answer::later(move || {
                    let text = await_stream(&caller, |wait| late.text(wait))??;
                    Ok(part(text.as_bytes(), offset, size))
                }));
            }
            Handle::MachineNode(node) => node.read(offset, size)?,
            Handle::Folder(_) => return Err(Errno::ISDIR),
            Handle::Stream(stream) => match stream.read(offset, size, Duration::ZERO) {
                Some(bytes) => bytes,
                None if access.0.contains(OFlags::NONBLOCK) => return Err(Errno::AGAIN),
                None => {
                    let (caller, stream) = (*caller, Arc::clone(stream));
                    let read = move |wait| stream.read(offset, size, wait);
                    return Ok(Answer::later(move || await_stream(&caller, read)));
                }
            },
        };
        Ok(Answer::Now(Ok(bytes)))
    }

    /// Whether a read would not wait. If it would, `wake` is called when that changes.
    pub fn poll(&self, handle: u64, wake: Box<dyn FnOnce() + Send>) -> Result<bool> {
        Ok(match &*self.handle(handle)? {
            Handle::Stream(stream) => stream.poll(wake),
            _ => true,
        })
    }

    pub fn flush(&self, handle: u64) -> Result<()> {
        match &*self.handle(handle)? {
            Handle::MachineNode(node) => node.flush(),
            _ => Ok(()),
        }
    }

    pub fn sync(&self, handle: u64, only_data: bool) -> Answer<()> {
        match self.file_of(Some(handle)) {
            Some(file) if only_data => Answer::later(|| fs::fdatasync(file)),
            Some(file) => Answer::later(|| fs::fsync(file)),
            None => Answer::Now(Ok(())),
        }
    }

    /// Finds data or a hole.
    pub fn seek(&self, handle: u64, position: SeekFrom) -> Result<u64> {
        match (&*self.handle(handle)?, position) {
            (Handle::File(file), _) => fs::seek(file, position),
            (Handle::Snapshot { text, .. }, SeekFrom::Data(at) | SeekFrom::Hole(at)) => {
                let end = text.len() as u64;
                let found = if position == SeekFrom::Data(at) { at } else { end };
                if at < end { Ok(found) } else { Err(Errno::NXIO) }
            }
            _ => Err(Errno::INVAL),
        }
    }

    pub fn release(&self, inode: u64, handle: u64) {
        self.snapshots.lock().close(inode, handle);
        let closed = self.open.lock().remove(&handle);
        // Closing may take time, so it comes after the lock.
        drop(closed);
    }
}

/// The kernel takes a short read for the end of the file.
fn read_at(file: &File, offset: u64, size: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(size);
    while bytes.len() < size {
        let at = offset + bytes.len() as u64;
        if rustix::io::pread(file, rustix::buffer::spare_capacity(&mut bytes), at)? == 0 {
            break;
        }
    }
    bytes.truncate(size);
    Ok(bytes)
}
