//! What a folder lists, and in what order.
//!
//! Virtual files come first, then the real ones that they displaced. A tool that works down the
//! list, such as `rm -r`, thus meets them while the folder is still a program.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use rustix::fs::FileType;
use rustix::io::{Errno, Result};

use super::files::Handle;
use super::names::{LINKS, Named, Owner, Virtual, saved_name};
use super::nodes::{DEV, DEV_NAME, ROOT};
use super::{Answer, Attributes, Folder, Vfs};
use crate::caller::Caller;
use crate::disk::{Dir, Entry};
use crate::program::survey::{RESULT, Role, is_named_as_source, is_numbered, with_listed_results};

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
    pub fn open_folder(self: &Arc<Self>, number: u64) -> Answer<u64> {
        self.once_settled(number, move |vfs| {
            let _paths = vfs.hold_paths_for(number);
            if vfs.made_up_or_dev(number).is_none() {
                vfs.find(number, Dir::enter)?;
            }
            Ok(vfs.keep(Handle::Folder(Listing::default())))
        })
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
        let _paths = self.hold_paths_for(number);
        let folder = self.folder(number);
        let mirrored = self.made_up(number).and_then(|it| it.owner().cloned());
        for (index, entry) in entries.iter().enumerate() {
            let found = match &entry.target {
                None => Ok(Attributes { number: entry.number, ..own }),
                Some(Named::Virtual(Virtual::Mirror(_))) if let Some(parent) = &mirrored => {
                    self.look_up_mirrored(caller, parent, &entry.name)
                }
                Some(Named::Virtual(made_up)) => self.virtual_entry(caller, made_up),
                Some(Named::Real(name)) => self.real_entry(folder.as_ref().map_err(|e| *e)?, name),
            };
            let attributes = match found {
                Err(Errno::NOENT | Errno::STALE) => continue,
                Err(Errno::ACCESS) => self.unreachable_entry(entry, own),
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

    /// A folder of mode 400 gives its names and nothing more. The kernel must still be given some
    /// attributes with each, which it may not keep.
    fn unreachable_entry(&self, entry: &Listed, own: Attributes) -> Attributes {
        let mut stat = own.stat;
        (stat.st_mode, stat.st_nlink) = (entry.kind.as_raw_mode(), 1);
        let generation = self.nodes.lock().count_lookup(entry.number);
        Attributes::new((entry.number, generation), stat, Duration::ZERO)
    }

    pub fn sync_folder(&self, number: u64) -> Answer<()> {
        let _paths = self.paths.read();
        let real = self.made_up_or_dev(number).is_none().then(|| self.find(number, Dir::enter));
        Answer::later(|| real.transpose()?.map_or(Ok(()), |(dir, ..)| rustix::fs::fsync(dir)))
    }

    fn read_folder(&self, number: u64) -> Result<Vec<Listed>> {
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
            DEV => {
                let real = self.folder(DEV).ok();
                let is_claimed = |name: &str| {
                    real.as_ref().is_none_or(|it| self.claim(it, name.as_ref()).is_some())
                };
                let links = LINKS.into_iter().filter(|(name, _)| is_claimed(name));
                listed.extend(
                    links.map(|(name, to)| self.virtual_listed(name.into(), Virtual::Link(to))),
                );
            }
            _ => {}
        }
        match self.made_up_or_dev(number) {
            Some(Virtual::Views(owner)) => {
                let views = self.address(&owner)?.language.view_names();
                let each = |view: &'static str| (view.into(), Virtual::View(owner.clone(), view));
                listed.extend(views.map(each).map(|(name, view)| self.virtual_listed(name, view)));
            }
            Some(Virtual::Mirror(owner)) => {
                let entries = self.mirror_entries(&owner)?.into_iter();
                listed.extend(entries.map(|(name, inner)| self.virtual_listed(name, inner)));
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
        // A large folder takes long to list, and renames must not wait for that.
        let (dir, stat, path) = {
            let _paths = self.paths.read();
            self.find(number, Dir::enter)?
        };
        let mut entries = dir.list()?;
        let _paths = self.paths.read();
        let folder = Folder { number, path: self.path_of(number).unwrap_or(path), dir };
        let results = self.listed_results(&folder, &entries);
        let names: Vec<_> = results.iter().map(Owner::result_name).collect();
        let named = names.iter().cloned().zip(results);
        listed.extend(named.map(|(name, owner)| self.virtual_listed(name, Virtual::Result(owner))));
        let displaced: Vec<_> =
            entries.extract_if(.., |e| self.displaces(&folder, &e.name)).collect();
        let saved = |entry: Entry| (saved_name(&folder.dir, &entry.name, 0), entry);
        let displaced: Vec<_> = displaced.into_iter().map(saved).collect();
        let saved = displaced.iter().map(|(name, _)| name.clone());
        self.history(number, |history| history.note_listing(&names, saved));
        entries.retain(|entry| number != ROOT || entry.name != DEV_NAME);
        let named: Vec<_> =
            displaced.into_iter().chain(entries.into_iter().map(|e| (e.name.clone(), e))).collect();
        let mut nodes = self.nodes.lock();
        listed.extend(named.into_iter().map(|(name, entry)| Listed {
            name,
            number: nodes.number(stat.st_dev as _, entry.inode),
            kind: entry.kind,
            target: Some(Named::Real(entry.name)),
        }));
        Ok(())
    }

    pub(super) fn result_names(&self, folder: &Folder) -> Vec<OsString> {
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

    fn listed_results(&self, folder: &Folder, entries: &[Entry]) -> Vec<Owner> {
        let could_be = entries.iter().any(|it| is_named_as_source(it) || is_numbered(&it.name));
        let role = could_be.then(|| self.programs.roles.role(&folder.path)).flatten();
        // In a folder of mode 400, no file can be read.
        let role = role.filter(|_| folder.dir.holds("."));
        let files = role.map(|role| with_listed_results(&folder.dir, &role, entries));
        let owners = files.into_iter().flatten().map(|file| Owner { folder: folder.number, file });
        owners.filter(|owner| owner.result_name().len() <= LONGEST_NAME).collect()
    }

    fn virtual_listed(&self, name: OsString, made_up: Virtual) -> Listed {
        let number = self.nodes.lock().virtual_number(&made_up);
        Listed { name, number, kind: made_up.kind(), target: Some(Named::Virtual(made_up)) }
    }
}
