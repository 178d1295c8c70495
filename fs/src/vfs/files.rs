//! Open files: reading, writing and closing them.

use std::ffi::OsStr;
use std::fs::File;
use std::io::IoSlice;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use rustix::fs::{self, FallocateFlags, OFlags, SeekFrom};
use rustix::io::{Errno, ReadWriteFlags, Result};

use super::landings::Change;
use super::listing::Listing;
use super::machine::OpenNode;
use super::saved::Saving;
use super::stream::{Stream, Supply};
use super::views::Late;
use super::waiting::await_stream;
use super::{Answer, Attributes, NewMode, Vfs};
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
    pub(super) fn made_up(handle: u64, needs_size: bool) -> Self {
        Self::Virtual { handle, needs_size, needs_flush: false }
    }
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
    fn on_disk(self) -> OFlags {
        self.0 & (OFlags::RWMODE | OFlags::NOATIME)
    }
}

impl Vfs {
    pub fn open(self: &Arc<Self>, caller: &Caller, number: u64, access: Access) -> Answer<Opened> {
        if self.announcing.is_by(caller) {
            let nothing = || self.keep(Handle::Snapshot { text: "".into(), saving: None });
            let opened = self.made_up(number).map(|_| Opened::made_up(nothing(), false));
            return Answer::Now(opened.ok_or(Errno::PERM));
        }
        if let Some(made_up) = self.made_up(number) {
            let _paths = self.hold_paths_for(number);
            return self.open_virtual(caller, number, made_up, access).into();
        }
        let may_overwrite = access.writes() && !access.appends();
        let endangered = may_overwrite.then(|| self.endangered_node(number)).flatten();
        self.after_rescue(endangered, move |vfs| {
            let _paths = vfs.paths.read();
            let file = vfs.pin(number).and_then(|pinned| pinned.reopen(access.on_disk()));
            Answer::Now(file.map(|file| vfs.keep_file(number, file)))
        })
    }

    pub fn create(
        self: &Arc<Self>,
        caller: &Caller,
        parent: u64,
        name: &OsStr,
        mode: NewMode,
        access: Access,
    ) -> Result<(Attributes, Opened)> {
        self.before_change(caller, (parent, Some(name)), Change::Growth, false);
        let _paths = self.paths.read();
        let folder = self.folder_to_fill(parent)?;
        // The kernel saw no such name. `STALE` makes it look again, and check what it finds.
        let taken = if access.0.contains(OFlags::EXCL) { Errno::EXIST } else { Errno::STALE };
        let (name, aside) = self.name_to_make(caller, &folder, name, false)?;
        let file = self.make_file(caller, &folder, Some(&name), access.on_disk(), mode);
        let file = file.map_err(|error| if error == Errno::EXIST { taken } else { error })?;
        let entry = self.entry_for(&folder, &name, fs::fstat(&file)?);
        let opened = self.keep_file(entry.number, file);
        self.made(caller, (&folder, &name), aside);
        Ok((entry, opened))
    }

    /// For `O_TMPFILE`.
    pub fn create_unnamed(
        &self,
        caller: &Caller,
        parent: u64,
        mode: NewMode,
        access: Access,
    ) -> Result<(Attributes, Opened)> {
        let _paths = self.paths.read();
        let folder = self.folder_to_fill(parent)?;
        let file = self.make_file(caller, &folder, None, access.on_disk(), mode)?;
        let mut stat = fs::fstat(&file)?;
        // The kernel takes this link away again as it opens the file.
        stat.st_nlink = 1;
        let entry = Attributes::new(self.nodes.lock().remember(None, &stat), stat, Duration::ZERO);
        Ok((entry, self.keep_file(entry.number, file)))
    }

    /// `sendfile` and `mmap` read through a cache that all of a file's handles share, and trust the
    /// size that the kernel last heard. Where either could be wrong, `INVAL` makes tools fall back
    /// to plain reads.
    pub fn admit_cached_read(&self, number: u64, handle: u64) -> Result<()> {
        let is_real = matches!(*self.handle(handle)?, Handle::File(_));
        let is_admitted = is_real || self.snapshots.lock().may_be_cached(number, handle);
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
            Handle::MachineNode(node) => self.read_node(node, offset, size)?,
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

    /// Gives how many bytes were written. With no `offset`, they go at the end.
    pub fn write(
        self: &Arc<Self>,
        caller: &Caller,
        (number, handle): (u64, u64),
        offset: Option<u64>,
        bytes: &[u8],
    ) -> Result<Answer<usize>> {
        let handle = self.handle(handle)?;
        let written = match &*handle {
            Handle::File(file) => {
                self.before_change(caller, (number, None), Change::Growth, false);
                let written = write_at(file, offset, bytes);
                self.touched(number);
                written
            }
            Handle::Snapshot { saving: Some(saving), .. } => {
                write_at(&*self.saving_file(caller, saving)?, offset, bytes)
            }
            Handle::MachineNode(_) => return Ok(self.write_node(handle, offset, bytes)),
            _ => Err(Errno::BADF),
        };
        Ok(Answer::Now(written))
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

    pub fn allocate(
        &self,
        (number, handle): (u64, u64),
        mode: FallocateFlags,
        offset: u64,
        length: u64,
    ) -> Result<()> {
        fs::fallocate(self.file_of(Some(handle)).ok_or(Errno::NOTSUP)?, mode, offset, length)?;
        self.touched(number);
        Ok(())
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

    pub fn release(&self, number: u64, handle: u64) {
        self.snapshots.lock().close(number, handle);
        let closed = self.handles.lock().remove(&handle);
        // Closing may take time, so it comes after the lock.
        drop(closed);
    }

    pub(super) fn keep(&self, handle: Handle) -> u64 {
        let number = self.next_handle.fetch_add(1, Relaxed);
        self.handles.lock().insert(number, Arc::new(handle));
        number
    }

    pub(super) fn keep_stream(&self, supply: Supply) -> Opened {
        Opened::made_up(self.keep(Handle::Stream(Arc::new(Stream::new(supply)))), true)
    }

    pub(super) fn handle(&self, handle: u64) -> Result<Arc<Handle>> {
        self.handles.lock().get(&handle).cloned().ok_or(Errno::BADF)
    }

    /// The real file that a handle writes to.
    pub(super) fn file_of(&self, handle: Option<u64>) -> Option<Arc<File>> {
        match &*self.handle(handle?).ok()? {
            Handle::File(file) => Some(Arc::clone(file)),
            Handle::Snapshot { saving: Some(saving), .. } => saving.file(),
            _ => None,
        }
    }

    fn keep_file(&self, number: u64, file: File) -> Opened {
        let file = Arc::new(file);
        self.nodes.lock().opened(number, &file);
        Opened::Real(self.keep(Handle::File(file)))
    }
}

pub(super) fn part(bytes: &[u8], offset: u64, size: usize) -> Vec<u8> {
    let rest = bytes.get(usize::try_from(offset).unwrap_or(usize::MAX)..).unwrap_or_default();
    rest[..size.min(rest.len())].to_vec()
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

/// A short write is tried again, so that a full disk is reported as that.
fn write_at(file: &File, offset: Option<u64>, bytes: &[u8]) -> Result<usize> {
    let flags = if offset.is_none() { ReadWriteFlags::APPEND } else { ReadWriteFlags::empty() };
    let mut done = 0;
    while done < bytes.len() {
        let at = offset.map_or(0, |offset| offset + done as u64);
        match rustix::io::pwritev2(file, &[IoSlice::new(&bytes[done..])], at, flags) {
            Ok(0) => break,
            Ok(written) => done += written,
            Err(_) if done > 0 => break,
            Err(error) => return Err(error),
        }
    }
    Ok(done)
}
