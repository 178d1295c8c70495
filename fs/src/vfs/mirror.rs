//! `dev/views`: the tree again, with each program as a folder of its `result` and its views.
//!
//! Each folder in it has the rights of the real one, so it opens no way in that the tree does not.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::sync::Arc;

use rustix::fs::FileType;
use rustix::io::{Errno, Result};

use super::inodes::Inodes;
use super::names::{Owner, Virtual};
use super::namespace::Namespace;
use super::real::RealFiles;
use super::requests::Attributes;
use super::virtual_files::VirtualFiles;
use crate::caller::Caller;
use crate::disk::{Dir, is_folder};
use crate::language::WATCH_VIEW;
use crate::live::Programs;
use crate::program::survey::{RESULT, Role, is_hidden, is_source};

pub(super) struct Mirror {
    pub programs: Arc<Programs>,
    pub inodes: Arc<Inodes>,
    pub real: Arc<RealFiles>,
    pub namespace: Arc<Namespace>,
    pub virtual_files: Arc<VirtualFiles>,
}

impl Mirror {
    pub fn look_up_mirrored(
        &self,
        caller: &Caller,
        parent: &Owner,
        name: &OsStr,
    ) -> Result<Attributes> {
        if let Some(own) = self.mirrored_names(parent).find(|own| name == *own) {
            return self
                .virtual_files
                .virtual_entry(caller, &Virtual::Mirrored(parent.clone(), own));
        }
        let folder = self.real.folder(parent.folder)?;
        let has_others = parent.file.is_none() && self.holds_programs(&folder.path);
        let stat = (has_others && !is_hidden(name)).then(|| folder.dir.stat(name));
        let stat = stat.ok_or(Errno::NOENT)??;
        if is_folder(&stat) {
            // The kernel need not know the real folder, so the mirrored one keeps its path.
            let (inode, _) = self.inodes.lock().remember(Some((folder.inode, name)), &stat);
            let found = self
                .virtual_files
                .virtual_entry(caller, &Virtual::Mirror(Owner { folder: inode, file: None }));
            self.inodes.forget(inode, 1);
            return found;
        }
        self.programs.roles.program(&folder.path, Some(name)).ok_or(Errno::NOENT)?;
        self.virtual_files.virtual_entry(
            caller,
            &Virtual::Mirror(Owner { file: Some(name.to_owned()), ..*parent }),
        )
    }

    /// A stream opens by name but is not listed, as a search would never get past it.
    pub fn mirror_entries(&self, owner: &Owner) -> Result<Vec<(OsString, Virtual)>> {
        let own: Vec<_> = self.mirrored_names(owner).collect();
        let listed = own.iter().filter(|name| **name != WATCH_VIEW);
        let mut entries: Vec<_> =
            listed.map(|name| (name.into(), Virtual::Mirrored(owner.clone(), name))).collect();
        let (dir, stat, path) = self.real.find(owner.folder, Dir::reach)?;
        if owner.file.is_some() || !self.holds_programs(&path) {
            return Ok(entries);
        }
        for entry in dir.enter(Path::new(""))?.list()? {
            let inner = match entry.kind {
                _ if is_hidden(&entry.name) || own.iter().any(|own| entry.name == *own) => continue,
                FileType::Directory => Owner {
                    folder: self.inodes.lock().inode_for(stat.st_dev as _, entry.inode),
                    file: None,
                },
                _ if is_source(&dir, &entry) => Owner { file: Some(entry.name.clone()), ..*owner },
                _ => continue,
            };
            entries.push((entry.name, Virtual::Mirror(inner)));
        }
        Ok(entries)
    }

    fn mirrored_names(&self, owner: &Owner) -> impl Iterator<Item = &'static str> + use<> {
        let language = self.namespace.address(owner).ok().map(|address| address.language);
        language.into_iter().flat_map(|language| [RESULT].into_iter().chain(language.view_names()))
    }

    fn holds_programs(&self, folder: &Path) -> bool {
        self.programs.roles.role(folder).is_some_and(|role| role != Role::Dirlang)
    }
}
