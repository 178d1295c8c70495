//! What a folder lists, and in what order.
//!
//! Virtual files come first, then the real ones that they displaced. A tool that works down the
//! list, such as `rm -r`, thus meets them while the folder is still a program.

use std::ffi::OsString;
use std::sync::Arc;

use parking_lot::Mutex;
use rustix::fs::FileType;
use rustix::io::{Errno, Result};

use super::files::Handle;
use super::names::{MACHINE_LINK, Named, Owner, Virtual, saved_name};
use super::nodes::{DEV, DEV_NAME, ROOT};
use super::{Answer, Attributes, Folder, Vfs};
use crate::disk::{Caller, Dir, Entry};
use crate::program::survey::{Role, is_main, is_numbered, is_source};

/// A `result` with a longer name is not listed, as no copy of it could be made.
const LONGEST_NAME: usize = 255;

pub(crate) struct Listed {
    pub name: OsString,
    pub number: u64,
    pub kind: FileType,
    /// `None` for `.` and `..`.
    target: Option<Named>,
}

/// A folder's entries as they were when it was last read from its start.
pub(super) type Listing = Mutex<Option<Arc<[Listed]>>>;

impl Vfs {
    pub fn open_folder(&self, number: u64) -> Result<u64> {
        let _paths = self.paths.read();
        if self.made_up_or_dev(number).is_none() {
            self.find(number, Dir::enter)?;
        }
        Ok(self.keep(Handle::Folder(Listing::default())))
    }

    pub fn list(&self, number: u64, handle: u64, from_start: bool) -> Result<Arc<[Listed]>> {
        let Handle::Folder(listing) = &*self.handle(handle)? else { return Err(Errno::NOTDIR) };
        let mut listing = listing.lock();
        match listing.as_ref().filter(|_| !from_start) {
            Some(listed) => Ok(Arc::clone(listed)),
            None => Ok(Arc::clone(listing.insert(self.read_folder(number)?.into()))),
        }
    }

    /// Looks up each of some entries and gives it to `take`, with its index, until that refuses.
    pub fn look_up_each(
        &self,
        caller: &Caller,
        number: u64,
        entries: &[Listed],
        mut take: impl FnMut(usize, &Listed, &Attributes) -> bool,
    ) -> Result<()> {
        if entries.is_empty() {
            return Ok(());
        }
        let own = self.attributes(caller, number)?;
        let _paths = self.paths.read();
        let folder = self.folder(number);
        for (index, entry) in entries.iter().enumerate() {
            let found = match &entry.target {
                None => Ok(Attributes { number: entry.number, ..own }),
                Some(Named::Virtual(made_up)) => self.virtual_entry(caller, made_up),
                Some(Named::Real(name)) => self.real_entry(folder.as_ref().map_err(|e| *e)?, name),
            };
            let attributes = match found {
                Err(Errno::NOENT | Errno::STALE) => continue,
                found => found?,
            };
            if !take(index, entry, &attributes) {
                if entry.target.is_some() {
                    self.forget(attributes.number, 1);
                }
                break;
            }
        }
        Ok(())
    }

    pub fn sync_folder(&self, number: u64) -> Answer<()> {
        let _paths = self.paths.read();
        let real = self.made_up_or_dev(number).is_none().then(|| self.find(number, Dir::enter));
        Answer::later(|| real.transpose()?.map_or(Ok(()), |(dir, ..)| rustix::fs::fsync(dir)))
    }

    fn read_folder(&self, number: u64) -> Result<Vec<Listed>> {
        let _paths = self.paths.read();
        let parent =
            self.made_up(number).map_or_else(|| self.nodes.lock().parent(number), |v| v.folder());
        let dots = [(".", number), ("..", parent)].map(|(name, number)| Listed {
            name: name.into(),
            number,
            kind: FileType::Directory,
            target: None,
        });
        let mut listed = Vec::from(dots);
        match number {
            ROOT => listed.push(self.virtual_listed(DEV_NAME.into(), Virtual::Dev)),
            DEV => listed.push(self.virtual_listed(MACHINE_LINK.into(), Virtual::MachineLink)),
            _ => {}
        }
        match self.made_up_or_dev(number) {
            Some(Virtual::Views(owner)) => {
                let views = self.address(&owner)?.language.view_names();
                let each = |view: &'static str| (view.into(), Virtual::View(owner.clone(), view));
                listed.extend(views.map(each).map(|(name, view)| self.virtual_listed(name, view)));
            }
            Some(Virtual::MachineFolder) => {
                let names = self.machine.nodes().into_iter().map(|node| node.name());
                listed
                    .extend(names.map(|n| self.virtual_listed(n.into(), Virtual::MachineNode(n))));
            }
            Some(_) => {}
            None => self.read_real_folder(number, &mut listed)?,
        }
        Ok(listed)
    }

    fn read_real_folder(&self, number: u64, listed: &mut Vec<Listed>) -> Result<()> {
        let (dir, stat, path) = self.find(number, Dir::enter)?;
        let folder = Folder { number, path, dir };
        let mut entries = folder.dir.list()?;
        let programs = self.with_listed_results(&folder, &entries);
        self.nodes.lock().record(number, |history| history.listed_results = !programs.is_empty());
        for file in programs {
            let owner = Owner { folder: number, file };
            let name = owner.result_name();
            if name.len() <= LONGEST_NAME {
                listed.push(self.virtual_listed(name, Virtual::Result(owner)));
            }
        }
        let displaced: Vec<_> =
            entries.extract_if(.., |e| self.displaces(&folder, &e.name)).collect();
        let displaced = displaced.into_iter().map(|e| (saved_name(&folder.dir, &e.name, 0), e));
        entries.retain(|entry| number != ROOT || entry.name != DEV_NAME);
        let named: Vec<_> =
            displaced.chain(entries.into_iter().map(|e| (e.name.clone(), e))).collect();
        let mut nodes = self.nodes.lock();
        listed.extend(named.into_iter().map(|(name, entry)| Listed {
            name,
            number: nodes.number(stat.st_dev as _, entry.inode),
            kind: entry.kind,
            target: Some(Named::Real(entry.name)),
        }));
        Ok(())
    }

    /// The programs here whose results are listed: `None` for the folder itself, and files.
    fn with_listed_results(&self, folder: &Folder, entries: &[Entry]) -> Vec<Option<OsString>> {
        let could_be = entries.iter().any(|entry| is_source(entry) || is_numbered(&entry.name));
        let role = could_be.then(|| self.programs.roles.role(&folder.path)).flatten();
        let files = entries.iter().filter(|entry| is_source(entry)).map(|entry| entry.name.clone());
        match role {
            None => Vec::new(),
            Some(Role::Dirlang) => vec![None],
            Some(Role::Plain) => files.map(Some).collect(),
            Some(Role::Text(entry)) => {
                let others = files.filter(|file| *file != entry || !is_main(file));
                [None].into_iter().chain(others.map(Some)).collect()
            }
        }
    }

    fn virtual_listed(&self, name: OsString, made_up: Virtual) -> Listed {
        let number = self.nodes.lock().virtual_number(&made_up);
        Listed { name, number, kind: made_up.kind(), target: Some(Named::Virtual(made_up)) }
    }
}
