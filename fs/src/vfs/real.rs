//! The real folder's files, reached by inode.

use std::ffi::OsStr;
use std::fs::File;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{RwLock, RwLockReadGuard};
use rustix::fs::{self, AtFlags, RenameFlags, Stat};
use rustix::io::{Errno, Result};

use super::inodes::Inodes;
use super::names::{DEV, DEV_NAME, ROOT, Virtual, is_contested};
use super::pinned::{Folder, Pinned};
use super::requests::Attributes;
use crate::disk::{CACHE_TIME, Dir, is_folder};
use crate::program::Site;

pub(super) struct RealFiles {
    pub site: Arc<Site>,
    pub inodes: Arc<Inodes>,
    /// Held to write by a rename, so that no path goes stale between being built and being used.
    pub paths: RwLock<()>,
}

impl RealFiles {
    pub fn statfs(&self) -> Result<rustix::fs::StatVfs> {
        rustix::fs::fstatvfs(&self.site.dir)
    }

    /// Holds up renames, unless the inode is one of the machine's, which must never wait for one.
    pub fn hold_paths_for(&self, inode: u64) -> Option<RwLockReadGuard<'_, ()>> {
        let is_fixed = inode <= DEV
            || self
                .inodes
                .virtual_file(inode)
                .is_some_and(|virtual_file| virtual_file.is_of_machine());
        (!is_fixed).then(|| self.paths.read())
    }

    /// `dev` counts as virtual while there is no real one.
    pub fn virtual_or_dev(&self, inode: u64) -> Option<Virtual> {
        match inode {
            DEV => self.pin(DEV).is_err().then_some(Virtual::Dev),
            _ => self.inodes.virtual_file(inode),
        }
    }

    pub fn folder(&self, inode: u64) -> Result<Folder> {
        let (dir, _, path) = self.find(inode, Dir::reach)?;
        Ok(Folder { inode, path, dir })
    }

    /// The kernel need not know of it.
    pub fn folder_at(&self, path: &Path) -> Result<Folder> {
        let dir = self.site.dir.reach(path)?;
        let inode = match path.to_str() {
            Some("") => ROOT,
            Some(DEV_NAME) => DEV,
            _ => self.inodes.lock().inode_of(&rustix::fs::fstat(&dir)?),
        };
        Ok(Folder { inode, path: path.to_owned(), dir })
    }

    /// A folder to make a name in. `dev` becomes real when it is first needed.
    pub fn folder_to_fill(&self, inode: u64) -> Result<Folder> {
        match self.virtual_or_dev(inode) {
            Some(Virtual::Dev) => {
                match fs::mkdirat(&self.folder(ROOT)?.dir, DEV_NAME, 0o755.into()) {
                    Ok(()) | Err(Errno::EXIST) => self.folder(DEV),
                    Err(error) => Err(error),
                }
            }
            Some(_) => Err(Errno::ACCESS),
            None => self.folder(inode),
        }
    }

    pub fn path_of(&self, inode: u64) -> Option<PathBuf> {
        self.inodes.lock().paths(inode).ok()?.into_iter().next()
    }

    pub fn pin(&self, inode: u64) -> Result<Pinned> {
        let open: Option<Arc<File>> = self.inodes.lock().open_file(inode);
        match open {
            Some(file) => Pinned::of(&file),
            None => {
                self.find(inode, Dir::pin).map(|(descriptor, stat, _)| Pinned { descriptor, stat })
            }
        }
    }

    /// Opens a real inode by its path. If something else is there now, `STALE` makes the kernel
    /// look the path up again.
    pub fn find<T: AsFd>(
        &self,
        inode: u64,
        open: fn(&Dir, &Path) -> Result<T>,
    ) -> Result<(T, Stat, PathBuf)> {
        let mut failure = if inode == DEV { Errno::NOENT } else { Errno::STALE };
        let paths = self.inodes.lock().paths(inode)?;
        for path in paths {
            match open(&self.site.dir, &path) {
                Ok(opened) => {
                    let stat = rustix::fs::fstat(&opened)?;
                    if self.inodes.lock().is(inode, &stat) && (inode != DEV || is_folder(&stat)) {
                        return Ok((opened, stat, path));
                    }
                }
                Err(Errno::NOENT | Errno::NOTDIR) => {}
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }

    pub fn read_link(&self, inode: u64) -> Result<Vec<u8>> {
        let _paths = self.hold_paths_for(inode);
        match self.inodes.virtual_file(inode) {
            Some(Virtual::Link(target)) => Ok(target.into()),
            Some(_) => Err(Errno::INVAL),
            None => Ok(fs::readlinkat(self.pin(inode)?.descriptor, "", Vec::new())?.into_bytes()),
        }
    }

    /// Counts as a lookup, as does `virtual_entry`.
    pub fn real_entry(&self, folder: &Folder, name: &OsStr) -> Result<Attributes> {
        Ok(self.entry_for(folder, name, folder.dir.stat(name)?))
    }

    pub fn entry_for(&self, folder: &Folder, name: &OsStr, stat: Stat) -> Attributes {
        let node = self.inodes.lock().remember(Some((folder.inode, name)), &stat);
        let lifetime = if is_contested(folder.inode, name) { Duration::ZERO } else { CACHE_TIME };
        Attributes::new(node, stat, lifetime)
    }

    pub fn remove_real(&self, folder: &Folder, name: &OsStr, flags: AtFlags) -> Result<()> {
        // While it is held, its number cannot be given to a file that another thread makes.
        let held = folder.dir.pin(Path::new(name))?;
        let stat = fs::fstat(&held)?;
        fs::unlinkat(&folder.dir, name, flags)?;
        self.unlinked(folder, name, &stat);
        Ok(())
    }

    pub fn move_real(
        &self,
        (from, from_name): (&Folder, &OsStr),
        (to, to_name): (&Folder, &OsStr),
        flags: RenameFlags,
    ) -> Result<()> {
        let (moved, replaced) = (from.dir.stat(from_name)?, to.dir.stat(to_name).ok());
        fs::renameat_with(&from.dir, from_name, &to.dir, to_name, flags)?;
        let relink = |stat: &Stat, old: (&Folder, &OsStr), new: (&Folder, &OsStr)| {
            let mut inodes = self.inodes.lock();
            let inode = inodes.inode_of(stat);
            inodes.link(inode, new.0.inode, new.1, stat);
            inodes.unlink(inode, old.0.inode, old.1, false);
        };
        match replaced {
            Some(other) if (other.st_dev, other.st_ino) == (moved.st_dev, moved.st_ino) => {
                return Ok(());
            }
            Some(other) if flags.contains(RenameFlags::EXCHANGE) => {
                relink(&other, (to, to_name), (from, from_name));
            }
            Some(other) => self.unlinked(to, to_name, &other),
            None => {}
        }
        relink(&moved, (from, from_name), (to, to_name));
        Ok(())
    }

    fn unlinked(&self, folder: &Folder, name: &OsStr, before: &Stat) {
        let mut inodes = self.inodes.lock();
        let inode = inodes.inode_of(before);
        inodes.unlink(inode, folder.inode, name, is_folder(before) || before.st_nlink <= 1);
    }
}
