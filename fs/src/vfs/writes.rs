//! Changing a real file's contents and attributes, by its own name or through a `result`.

use std::fs::File;
use std::io::IoSlice;
use std::path::Path;
use std::sync::Arc;

use rustix::fs::{self, FallocateFlags, FileType, OFlags};
use rustix::io::{Errno, ReadWriteFlags, Result};

use super::copies::Copies;
use super::displaced::Displaced;
use super::handles::{Handle, Handles};
use super::inodes::Inodes;
use super::landings::Change;
use super::new_files::NewFiles;
use super::pinned::Pinned;
use super::real::RealFiles;
use super::reporter::Reporter;
use super::requests::{Access, AttributeChanges, Attributes, NewMode, Opened};
use super::saving::Saving;
use super::virtual_files::VirtualFiles;
use super::waiting::Answer;
use crate::caller::Caller;
use crate::disk::{Guards, Right, kind_of};
use crate::program::Site;

pub(super) struct Writes {
    pub site: Arc<Site>,
    pub inodes: Arc<Inodes>,
    pub real: Arc<RealFiles>,
    pub new_files: Arc<NewFiles>,
    pub handles: Arc<Handles>,
    pub virtual_files: Arc<VirtualFiles>,
    pub displaced: Arc<Displaced>,
    pub copies: Arc<Copies>,
    pub reporter: Arc<Reporter>,
}

impl Writes {
    pub fn open(self: &Arc<Self>, inode: u64, access: Access) -> Answer<Opened> {
        let may_overwrite = access.writes() && !access.appends();
        let endangered = may_overwrite.then(|| self.displaced.endangered_node(inode)).flatten();
        let this = Arc::clone(self);
        self.displaced.after_rescue(endangered, move || {
            let _paths = this.real.paths.read();
            let file = this.real.pin(inode).and_then(|pinned| pinned.reopen(access.on_disk()));
            Answer::Now(file.map(|file| this.handles.keep_file(inode, file)))
        })
    }

    /// Gives how many bytes were written. With no `offset`, they go at the end.
    pub fn write(
        self: &Arc<Self>,
        caller: &Caller,
        (inode, handle): (u64, &Handle),
        offset: Option<u64>,
        bytes: &[u8],
    ) -> Result<usize> {
        match handle {
            Handle::File(file) => {
                self.reporter.before_change(caller, (inode, None), Change::Growth, false);
                let written = write_at(file, offset, bytes);
                self.reporter.touched(inode);
                written
            }
            Handle::Snapshot { saving: Some(saving), .. } => {
                write_at(&*self.saving_file(caller, saving)?, offset, bytes)
            }
            _ => Err(Errno::BADF),
        }
    }

    /// The real file behind a write to `result`.
    fn saving_file(self: &Arc<Self>, caller: &Caller, saving: &Saving) -> Result<Arc<File>> {
        if let Some(file) = saving.file() {
            return Ok(file);
        }
        if saving.appends {
            self.copies
                .appending(&self.real.folder(saving.owner.folder)?, &saving.owner.result_name());
        }
        let _paths = self.real.paths.write();
        if let Some(file) = saving.file() {
            return Ok(file);
        }
        let (folder, name) = (self.real.folder(saving.owner.folder)?, saving.owner.result_name());
        let mut guards = Guards::new(self.site.is_shared);
        guards.add(&folder.dir, &fs::fstat(&folder.dir)?, Right::Change);
        if !guards.admit(caller) {
            return Err(Errno::ACCESS);
        }
        let earlier = Pinned::at(&folder.dir, Path::new(&name)).ok();
        let earlier = earlier.filter(|it| kind_of(&it.stat) == FileType::RegularFile);
        let is_theirs = |it: &&Pinned| {
            !caller.is_guest() || it.stat.st_uid == caller.uid && it.stat.st_mode & 0o200 != 0
        };
        let appended = earlier.as_ref().filter(|_| saving.appends).filter(is_theirs);
        let file = match appended.map(|earlier| earlier.reopen(OFlags::WRONLY)) {
            Some(Ok(file)) => file,
            _ => {
                // It is no more open than the file that it follows, or than a new one would be.
                let asked = earlier.map_or(0o666, |earlier| earlier.stat.st_mode & 0o777 | 0o600);
                let mode = NewMode { asked, umask: caller.umask().unwrap_or(0o077) };
                let aside = self.displaced.make_room(caller, &folder, &name)?;
                let file =
                    self.new_files.make_file(caller, &folder, Some(&name), OFlags::WRONLY, mode)?;
                if !saving.appends {
                    self.copies.landed(caller, (&folder, &name), aside);
                }
                file
            }
        };
        Ok(Arc::clone(saving.file.lock().insert(Arc::new(file))))
    }

    pub fn allocate(
        &self,
        (inode, handle): (u64, u64),
        mode: FallocateFlags,
        offset: u64,
        length: u64,
    ) -> Result<()> {
        fs::fallocate(
            self.handles.file_of(Some(handle)).ok_or(Errno::NOTSUP)?,
            mode,
            offset,
            length,
        )?;
        self.reporter.touched(inode);
        Ok(())
    }

    /// A virtual file accepts every change and keeps none, so that `cp -a` and `>` work on it.
    pub fn change_attributes(
        self: &Arc<Self>,
        caller: &Caller,
        inode: u64,
        changes: AttributeChanges,
    ) -> Answer<Attributes> {
        let mut endangered = None;
        if let Some(size) = changes.size.filter(|_| self.inodes.virtual_file(inode).is_none()) {
            self.reporter.before_change(caller, (inode, None), Change::Edit, false);
            endangered = self.displaced.endangered_node(inode).filter(|file| file.size() > size);
        }
        let caller = *caller;
        let this = Arc::clone(self);
        self.displaced.after_rescue(endangered, move || {
            let changed = this.change_now(&caller, inode, &changes);
            Answer::Now(changed.and_then(|()| this.virtual_files.attributes(&caller, inode)))
        })
    }

    fn change_now(&self, caller: &Caller, inode: u64, changes: &AttributeChanges) -> Result<()> {
        let _paths = self.real.hold_paths_for(inode);
        let Some(virtual_file) = self.real.virtual_or_dev(inode) else {
            let changed =
                self.real.pin(inode)?.change(changes, self.handles.file_of(changes.handle));
            self.reporter.touched(inode);
            return changed;
        };
        // A size with no handle is the truncation of another open, which has written nothing yet.
        let is_meant = changes.size.is_none() || self.handles.file_of(changes.handle).is_some();
        let saved = is_meant.then(|| self.displaced.saved_through(caller, &virtual_file)).flatten();
        saved.map_or(Ok(()), |saved| saved.change(changes, self.handles.file_of(changes.handle)))
    }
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
