//! Which names programs have claimed, and what each name stands for.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::sync::Arc;

use rustix::io::{Errno, Result};

use super::names::{MIRROR_FOLDER, Named, Owner, Virtual, candidate, saved_base, saved_name};
use super::pinned::Folder;
use super::real::RealFiles;
use crate::disk::{Entry, is_folder};
use crate::live::Programs;
use crate::program::Address;
use crate::program::survey::{RESULT, Role, is_named_as_source, is_numbered, with_listed_results};

/// A `result` with a longer name is not listed, as no copy of it could be made.
const LONGEST_NAME: usize = 255;

pub(super) struct Namespace {
    pub programs: Arc<Programs>,
    pub real: Arc<RealFiles>,
}

impl Namespace {
    pub fn resolve(&self, folder: &Folder, name: &OsStr) -> Named {
        if let Some(virtual_file) = self.claim(folder, name) {
            return Named::Virtual(virtual_file);
        }
        let displaced = saved_base(name).filter(|base| {
            self.is_displaced(folder, base) && saved_name(&folder.dir, base, 0) == name
        });
        Named::Real(displaced.unwrap_or(name).to_owned())
    }

    pub fn is_displaced(&self, folder: &Folder, name: &OsStr) -> bool {
        folder.dir.holds(name) && self.displaces(folder, name)
    }

    /// Whether a real file by this name has to show under another.
    pub fn displaces(&self, folder: &Folder, name: &OsStr) -> bool {
        match self.claim(folder, name) {
            Some(Virtual::Dev) => !folder.dir.stat(name).is_ok_and(|stat| is_folder(&stat)),
            claim => claim.is_some(),
        }
    }

    pub fn claim(&self, folder: &Folder, name: &OsStr) -> Option<Virtual> {
        let virtual_file = candidate(folder.inode, name)?;
        let is_program = |owner: &Owner| {
            self.programs.roles.program(&folder.path, owner.file.as_deref()).is_some()
        };
        let is_claimed = match &virtual_file {
            // People had folders by this name before the mount did.
            Virtual::Link(MIRROR_FOLDER) => !folder.dir.holds(name),
            Virtual::Mirror(_) => true,
            _ => virtual_file.owner().is_none_or(is_program),
        };
        is_claimed.then_some(virtual_file)
    }

    pub fn address(&self, owner: &Owner) -> Result<Address> {
        let (folder, roles) =
            (self.real.path_of(owner.folder).ok_or(Errno::STALE)?, &self.programs.roles);
        let address = match &owner.file {
            Some(file) => roles.file(&folder, file),
            None => roles.program(&folder, None),
        };
        address.ok_or(Errno::NOENT)
    }

    pub fn result_names(&self, folder: &Folder) -> Vec<OsString> {
        // A Dirlang program may be large, and its folder need not be read.
        let entries = match self.programs.roles.role(&folder.path) {
            None => return Vec::new(),
            Some(Role::Dirlang) => return vec![RESULT.into()],
            Some(_) => {
                folder.dir.enter(Path::new("")).and_then(|dir| dir.list()).unwrap_or_default()
            }
        };
        self.listed_results(folder, &entries).iter().map(Owner::result_name).collect()
    }

    pub fn listed_results(&self, folder: &Folder, entries: &[Entry]) -> Vec<Owner> {
        let could_be = entries.iter().any(|it| is_named_as_source(it) || is_numbered(&it.name));
        let role = could_be.then(|| self.programs.roles.role(&folder.path)).flatten();
        // In a folder of mode 400, no file can be read.
        let role = role.filter(|_| folder.dir.holds("."));
        let files = role.map(|role| with_listed_results(&folder.dir, &role, entries));
        let owners = files.into_iter().flatten().map(|file| Owner { folder: folder.inode, file });
        owners.filter(|owner| owner.result_name().len() <= LONGEST_NAME).collect()
    }
}
