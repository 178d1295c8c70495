//! What a folder lists, and in what order.
//!
//! Virtual files come first, then the real ones that they displaced. A tool that works down the
//! list, such as `rm -r`, thus meets them while the folder is still a program.

use std::ffi::OsString;
use std::sync::Arc;
use std::time::Duration;

use rustix::fs::FileType;
use rustix::io::{Errno, Result};

use super::copies::Copies;
use super::handles::{Handle, Handles};
use super::inodes::Inodes;
use super::machine::MachineNodes;
use super::mirror::Mirror;
use super::names::{DEV, DEV_NAME, LINKS, Named, Owner, ROOT, Virtual, saved_name};
use super::namespace::Namespace;
use super::pinned::Folder;
use super::real::RealFiles;
use super::requests::{Attributes, Listed, Listing};
use super::virtual_files::VirtualFiles;
use super::waiting::Answer;
use crate::caller::Caller;
use crate::disk::{Dir, Entry};

pub(super) struct Listings {
    pub inodes: Arc<Inodes>,
    pub real: Arc<RealFiles>,
    pub namespace: Arc<Namespace>,
    pub handles: Arc<Handles>,
    pub machine_nodes: Arc<MachineNodes>,
    pub virtual_files: Arc<VirtualFiles>,
    pub mirror: Arc<Mirror>,
    pub copies: Arc<Copies>,
}

impl Listings {
    pub fn open_folder(self: &Arc<Self>, inode: u64) -> Answer<u64> {
        let this = Arc::clone(self);
        self.copies.once_settled(inode, move || {
            let _paths = this.real.hold_paths_for(inode);
            if this.real.virtual_or_dev(inode).is_none() {
                this.real.find(inode, Dir::enter)?;
            }
            Ok(this.handles.keep(Handle::Folder(Listing::default())))
        })
    }

    pub fn list(&self, inode: u64, handle: u64, from_start: bool) -> Result<Arc<[Listed]>> {
        let Handle::Folder(listing) = &*self.handles.handle(handle)? else {
            return Err(Errno::NOTDIR);
        };
        let mut listing = listing.lock();
        match listing.as_ref().filter(|_| !from_start) {
            Some(listed) => Ok(Arc::clone(listed)),
            None => Ok(Arc::clone(listing.insert(self.read_folder(inode)?.into()))),
        }
    }

    /// Looks up each of some entries and gives it to `take`, with its index, until that refuses.
    pub fn look_up_each(
        &self,
        caller: &Caller,
        inode: u64,
        entries: &[Listed],
        mut take: impl FnMut(usize, &Listed, &Attributes) -> bool,
    ) -> Result<()> {
        if entries.is_empty() {
            return Ok(());
        }
        let own = self.virtual_files.attributes(caller, inode)?;
        let _paths = self.real.hold_paths_for(inode);
        let folder = self.real.folder(inode);
        let mirrored = self.inodes.virtual_file(inode).and_then(|it| it.owner().cloned());
        for (index, entry) in entries.iter().enumerate() {
            let found = match &entry.target {
                None => Ok(Attributes { inode: entry.inode, ..own }),
                Some(Named::Virtual(Virtual::Mirror(_))) if let Some(parent) = &mirrored => {
                    self.mirror.look_up_mirrored(caller, parent, &entry.name)
                }
                Some(Named::Virtual(virtual_file)) => {
                    self.virtual_files.virtual_entry(caller, virtual_file)
                }
                Some(Named::Real(name)) => {
                    self.real.real_entry(folder.as_ref().map_err(|e| *e)?, name)
                }
            };
            let attributes = match found {
                Err(Errno::NOENT | Errno::STALE) => continue,
                Err(Errno::ACCESS) => self.unreachable_entry(entry, own),
                found => found?,
            };
            if !take(index, entry, &attributes) {
                if entry.target.is_some() {
                    self.inodes.forget(attributes.inode, 1);
                }
                break;
            }
        }
        Ok(())
    }

    /// A folder of mode 400 gives its names and nothing more. The kernel must still be given some
    /// attributes with each, which it may not keep.
    fn unreachable_entry(&self, entry: &Listed, own: Attributes) -> Attributes {
        let mut stat = own.stat;
        (stat.st_mode, stat.st_nlink) = (entry.kind.as_raw_mode(), 1);
        let generation = self.inodes.lock().count_lookup(entry.inode);
        Attributes::new((entry.inode, generation), stat, Duration::ZERO)
    }

    pub fn sync_folder(&self, inode: u64) -> Answer<()> {
        let _paths = self.real.paths.read();
        let real =
            self.real.virtual_or_dev(inode).is_none().then(|| self.real.find(inode, Dir::enter));
        Answer::later(|| real.transpose()?.map_or(Ok(()), |(dir, ..)| rustix::fs::fsync(dir)))
    }

    fn read_folder(&self, inode: u64) -> Result<Vec<Listed>> {
        let parent = self
            .inodes
            .virtual_file(inode)
            .map_or_else(|| self.inodes.lock().parent(inode), |v| v.folder());
        let dots = [(".", inode), ("..", parent)].map(|(name, inode)| Listed {
            name: name.into(),
            inode,
            kind: FileType::Directory,
            target: None,
        });
        let mut listed = Vec::from(dots);
        match inode {
            ROOT => listed.push(self.virtual_listed(DEV_NAME.into(), Virtual::Dev)),
            DEV => {
                let real = self.real.folder(DEV).ok();
                let is_claimed = |name: &str| {
                    real.as_ref().is_none_or(|it| self.namespace.claim(it, name.as_ref()).is_some())
                };
                let links = LINKS.into_iter().filter(|(name, _)| is_claimed(name));
                listed.extend(
                    links.map(|(name, to)| self.virtual_listed(name.into(), Virtual::Link(to))),
                );
            }
            _ => {}
        }
        match self.real.virtual_or_dev(inode) {
            Some(Virtual::Views(owner)) => {
                let views = self.namespace.address(&owner)?.language.view_names();
                let each = |view: &'static str| (view.into(), Virtual::View(owner.clone(), view));
                listed.extend(views.map(each).map(|(name, view)| self.virtual_listed(name, view)));
            }
            Some(Virtual::Mirror(owner)) => {
                let entries = self.mirror.mirror_entries(&owner)?.into_iter();
                listed.extend(entries.map(|(name, inner)| self.virtual_listed(name, inner)));
            }
            Some(Virtual::MachineFolder) => {
                let names = self.machine_nodes.node_names();
                listed
                    .extend(names.map(|n| self.virtual_listed(n.into(), Virtual::MachineNode(n))));
            }
            Some(_) => {}
            None => self.read_real_folder(inode, &mut listed)?,
        }
        Ok(listed)
    }

    fn read_real_folder(&self, inode: u64, listed: &mut Vec<Listed>) -> Result<()> {
        // A large folder takes long to list, and renames must not wait for that.
        let (dir, stat, path) = {
            let _paths = self.real.paths.read();
            self.real.find(inode, Dir::enter)?
        };
        let mut entries = dir.list()?;
        let _paths = self.real.paths.read();
        let folder = Folder { inode, path: self.real.path_of(inode).unwrap_or(path), dir };
        let results = self.namespace.listed_results(&folder, &entries);
        let names: Vec<_> = results.iter().map(Owner::result_name).collect();
        let named = names.iter().cloned().zip(results);
        listed.extend(named.map(|(name, owner)| self.virtual_listed(name, Virtual::Result(owner))));
        let displaced: Vec<_> =
            entries.extract_if(.., |e| self.namespace.displaces(&folder, &e.name)).collect();
        let saved = |entry: Entry| (saved_name(&folder.dir, &entry.name, 0), entry);
        let displaced: Vec<_> = displaced.into_iter().map(saved).collect();
        let saved = displaced.iter().map(|(name, _)| name.clone());
        self.inodes.history(inode, |history| history.note_listing(&names, saved));
        entries.retain(|entry| inode != ROOT || entry.name != DEV_NAME);
        let named: Vec<_> =
            displaced.into_iter().chain(entries.into_iter().map(|e| (e.name.clone(), e))).collect();
        let mut inodes = self.inodes.lock();
        listed.extend(named.into_iter().map(|(name, entry)| Listed {
            name,
            inode: inodes.inode_for(stat.st_dev as _, entry.inode),
            kind: entry.kind,
            target: Some(Named::Real(entry.name)),
        }));
        Ok(())
    }

    fn virtual_listed(&self, name: OsString, virtual_file: Virtual) -> Listed {
        let inode = self.inodes.lock().virtual_inode(&virtual_file);
        Listed {
            name,
            inode,
            kind: virtual_file.kind(),
            target: Some(Named::Virtual(virtual_file)),
        }
    }
}
