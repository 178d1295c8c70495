//! Tells the rest of the mount of changes that are made through it.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::sync::Arc;

use super::copies::Copies;
use super::inodes::Inodes;
use super::intents::Intents;
use super::landings::{Change, Landings};
use super::pinned::Folder;
use crate::caller::Caller;
use crate::live::Programs;

pub(super) struct Reporter {
    pub programs: Arc<Programs>,
    pub inodes: Arc<Inodes>,
    pub intents: Arc<Intents>,
    pub landings: Arc<Landings>,
    pub copies: Arc<Copies>,
}

impl Reporter {
    /// Comes before a change to a name, or with `None` to the inode itself. No lock may be held.
    pub fn before_change(
        &self,
        caller: &Caller,
        target: (u64, Option<&OsStr>),
        change: Change,
        makes_folder: bool,
    ) {
        self.intents.renew(caller);
        self.copies.keep_versions(caller, target, change, makes_folder);
    }

    /// Reports that a name has come, which may also have made a folder a program.
    pub fn made(&self, folder: &Folder, name: &OsStr) {
        self.inodes.history(folder.inode, |history| history.note_made(name));
        self.changed(folder.path.join(name));
    }

    /// Reports that a file's contents or attributes were changed through the mount.
    pub fn touched(&self, inode: u64) {
        let paths = self.inodes.lock().paths(inode).unwrap_or_default();
        paths.into_iter().for_each(|path| self.changed(path));
    }

    pub fn changed(&self, path: PathBuf) {
        self.programs.changed(&path);
        self.landings.after(&path);
    }
}
