//! Gives new files the owner and mode that they would have on a plain folder.

use std::ffi::OsStr;
use std::fs::File;
use std::os::fd::AsFd;

use rustix::fs::{self, AtFlags, FileType, Gid, Mode, OFlags, Uid};
use rustix::io::{Errno, Result};

use super::pinned::Folder;
use super::requests::NewMode;
use crate::caller::Caller;
use crate::disk::{descriptor_path, has_default_list, is_folder, kind_of};

const SET_ID: Mode = Mode::SUID.union(Mode::SGID);

pub(super) struct NewFiles {
    /// This process's own, which must not narrow what callers make.
    umask: Mode,
}

impl NewFiles {
    pub fn new() -> Self {
        let umask = rustix::process::umask(Mode::RWXG | Mode::RWXO);
        rustix::process::umask(umask);
        Self { umask }
    }

    /// Makes a regular file that does not exist yet, or that has no name, and opens it.
    pub fn make_file(
        &self,
        caller: &Caller,
        folder: &Folder,
        name: Option<&OsStr>,
        flags: OFlags,
        mode: NewMode,
    ) -> Result<File> {
        let how = if name.is_some() { OFlags::CREATE | OFlags::EXCL } else { OFlags::TMPFILE };
        let (mode, owed) = self.masked_for(caller, folder, mode);
        let name = name.unwrap_or(OsStr::new("."));
        let file = fs::openat(&folder.dir, name, flags | how | OFlags::CLOEXEC, mode)?;
        if must_hand_over(caller) || !owed.is_empty() {
            hand_over(caller, folder, &file, owed)?;
        }
        Ok(file.into())
    }

    /// The mode to make a file with, and the bits of it that esofs's own umask will take away.
    pub fn masked(&self, folder: &Folder, NewMode { asked, umask }: NewMode) -> (Mode, Mode) {
        let [asked, umask] = [asked, umask & 0o777].map(Mode::from_raw_mode);
        if !asked.intersects(umask | self.umask) || has_default_list(&folder.dir) {
            return (asked, Mode::empty());
        }
        (asked - umask, (asked - umask) & self.umask)
    }

    /// No file is set-user-id to esofs's user on another's behalf, even for a moment.
    pub fn masked_for(&self, caller: &Caller, folder: &Folder, mode: NewMode) -> (Mode, Mode) {
        match self.masked(folder, mode) {
            (mode, owed) if must_hand_over(caller) => (mode - SET_ID, owed | (mode & SET_ID)),
            (mode, owed) if caller.is_guest() => (mode - SET_ID, owed),
            masked => masked,
        }
    }
}

/// Gives a new file the owner, group and mode that it would have had on a plain folder, where
/// they would come from its maker and not from esofs.
pub(super) fn hand_over(
    caller: &Caller,
    folder: &Folder,
    file: impl AsFd,
    owed: Mode,
) -> Result<()> {
    let stat = fs::fstat(&file)?;
    if !is_folder(&stat) && stat.st_nlink > 1 {
        // Behind the mount, the name has already been given to some older file.
        return Err(Errno::STALE);
    }
    if must_hand_over(caller) {
        let inherits = Mode::from_raw_mode(fs::fstat(&folder.dir)?.st_mode).contains(Mode::SGID);
        let gid = (!inherits).then(|| Gid::from_raw(caller.gid));
        fs::chownat(&file, "", Some(Uid::from_raw(caller.uid)), gid, AtFlags::EMPTY_PATH)?;
    }
    if !owed.is_empty() && kind_of(&stat) != FileType::Symlink {
        // A disk with no modes, such as FAT, refuses this, and the file is still good.
        let _ = fs::chmod(descriptor_path(&file), Mode::from_raw_mode(stat.st_mode) | owed);
    }
    Ok(())
}

/// Whether a new file has to be handed over to its maker, as only root can do.
pub(super) fn must_hand_over(caller: &Caller) -> bool {
    use rustix::process::{getegid, geteuid};
    geteuid().is_root() && (caller.uid != 0 || caller.gid != getegid().as_raw())
}
