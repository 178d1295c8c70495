//! The inodes that the kernel knows, and where each real one is.
//!
//! A real file's number is its number on disk plus 2^32, so it is the same on every mount and for
//! every hard link. Virtual files take the numbers below: `cp -r` copies in that order, and must
//! reach `result` before the copy has become a program.

use std::collections::hash_map::{Entry, HashMap};
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::PathBuf;
use std::sync::{Arc, Weak};

use parking_lot::{Mutex, MutexGuard};
use rustix::fs::Stat;
use rustix::io::{Errno, Result};

use super::history::History;
use super::names::{DEV, DEV_NAME, ROOT, Virtual};
use crate::disk::is_folder;

const FIRST_VIRTUAL: u64 = 3;
const FIRST_REAL: u64 = 1 << 32;
/// Files on other devices, or with huge numbers, are counted from here.
const FIRST_FOREIGN: u64 = 1 << 62;

type Link = (u64, OsString);

#[derive(Default)]
struct Inode {
    /// The kernel's lookups, and the inodes that lie in this one.
    references: u64,
    /// Tells the kernel that a number now means another file.
    generation: u64,
    /// The names that a real file is known by, the latest last.
    links: Vec<Link>,
    is_deleted: bool,
    open: Vec<Weak<File>>,
    virtual_file: Option<Virtual>,
    history: History,
}

pub(super) struct Inodes(Mutex<Table>);

impl Inodes {
    pub fn new(root: &Stat) -> Self {
        Self(Mutex::new(Table::new(root)))
    }

    pub fn lock(&self) -> MutexGuard<'_, Table> {
        self.0.lock()
    }

    pub fn virtual_file(&self, inode: u64) -> Option<Virtual> {
        self.lock().known.get(&inode)?.virtual_file.clone()
    }

    pub fn forget(&self, inode: u64, count: u64) {
        self.lock().forget(inode, count);
    }

    /// Reads or adds to a folder's history. One that the kernel has forgotten has none.
    pub fn history<T: Default>(&self, folder: u64, work: impl FnOnce(&mut History) -> T) -> T {
        self.lock().known.get_mut(&folder).map(|it| work(&mut it.history)).unwrap_or_default()
    }
}

pub(super) struct Table {
    known: HashMap<u64, Inode>,
    device: u64,
    foreign: HashMap<(u64, u64), u64>,
}

impl Table {
    pub fn new(root: &Stat) -> Self {
        let lasting = |links| Inode { references: u64::MAX / 2, links, ..Inode::default() };
        let table = [(ROOT, lasting(Vec::new())), (DEV, lasting(vec![(ROOT, DEV_NAME.into())]))];
        Self { known: table.into(), device: root.st_dev as _, foreign: HashMap::new() }
    }

    pub fn inode_for(&mut self, device: u64, on_disk: u64) -> u64 {
        if device == self.device && on_disk < FIRST_FOREIGN - FIRST_REAL {
            return FIRST_REAL + on_disk;
        }
        let next = FIRST_FOREIGN + self.foreign.len() as u64;
        *self.foreign.entry((device, on_disk)).or_insert(next)
    }

    pub fn inode_of(&mut self, stat: &Stat) -> u64 {
        self.inode_for(stat.st_dev as _, stat.st_ino as _)
    }

    /// Whether the file found at an inode's path is still that inode.
    pub fn is(&mut self, inode: u64, stat: &Stat) -> bool {
        inode <= DEV || self.inode_of(stat) == inode
    }

    /// Counts a lookup of a real file, and gives its number and generation.
    pub fn remember(&mut self, found_as: Option<(u64, &OsStr)>, stat: &Stat) -> (u64, u64) {
        let inode = self.inode_of(stat);
        let generation = self.count_lookup(inode);
        if let Some((parent, name)) = found_as {
            self.link(inode, parent, name, stat);
        }
        (inode, generation)
    }

    /// Gives the inode's generation.
    pub fn count_lookup(&mut self, inode: u64) -> u64 {
        let node = self.known.entry(inode).or_default();
        node.references += 1;
        node.generation += u64::from(std::mem::take(&mut node.is_deleted));
        node.generation
    }

    /// Makes this the name by which a known file is tried first.
    pub fn link(&mut self, inode: u64, parent: u64, name: &OsStr, stat: &Stat) {
        let Some(node) = self.known.get_mut(&inode) else { return };
        let is_this = |link: &Link| link.0 == parent && link.1 == name;
        if node.links.last().is_some_and(is_this) {
            return;
        }
        let has_others = !is_folder(stat) && stat.st_nlink > 1;
        let dropped: Vec<_> = node.links.extract_if(.., |l| !has_others || is_this(l)).collect();
        node.links.push((parent, name.to_owned()));
        self.hold(parent);
        dropped.into_iter().for_each(|(parent, _)| self.forget(parent, 1));
    }

    /// Takes a name from a file. With `is_last`, its number may come back as another file.
    pub fn unlink(&mut self, inode: u64, parent: u64, name: &OsStr, is_last: bool) {
        let Some(node) = self.known.get_mut(&inode) else { return };
        node.is_deleted |= is_last;
        if let Some(at) = node.links.iter().position(|link| link.0 == parent && link.1 == name) {
            node.links.remove(at);
            self.forget(parent, 1);
        }
    }

    /// The same on every mount, but for a rare collision.
    pub fn virtual_inode(&self, virtual_file: &Virtual) -> u64 {
        if *virtual_file == Virtual::Dev {
            return DEV;
        }
        let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(virtual_file);
        let mut inode = FIRST_VIRTUAL + hash % (FIRST_REAL / 2);
        while self
            .known
            .get(&inode)
            .is_some_and(|node| node.virtual_file.as_ref() != Some(virtual_file))
        {
            inode += 1;
        }
        inode
    }

    pub fn remember_virtual(&mut self, virtual_file: &Virtual) -> u64 {
        let inode = self.virtual_inode(virtual_file);
        if let Entry::Vacant(vacant) = self.known.entry(inode) {
            vacant.insert(Inode { virtual_file: Some(virtual_file.clone()), ..Inode::default() });
            self.hold(virtual_file.folder());
        }
        self.hold(inode);
        inode
    }

    pub fn forget(&mut self, inode: u64, count: u64) {
        let mut releases = vec![(inode, count)];
        while let Some((inode, count)) = releases.pop() {
            let Some(node) = self.known.get_mut(&inode) else { continue };
            node.references = node.references.saturating_sub(count);
            if node.references == 0
                && let Some(node) = self.known.remove(&inode)
            {
                let parents = node.links.iter().map(|link| link.0);
                releases
                    .extend(parents.chain(node.virtual_file.map(|v| v.folder())).map(|p| (p, 1)));
            }
        }
    }

    pub fn has(&self, inode: u64) -> bool {
        self.known.contains_key(&inode)
    }

    /// The names on the way from an inode up to the root that `is_wanted` picks.
    pub fn links_above(&self, inode: u64, is_wanted: fn(u64, &OsStr) -> bool) -> Vec<Link> {
        let link_of = |inode| self.known.get(&inode)?.links.last();
        let links = std::iter::successors(link_of(inode), |link| link_of(link.0));
        links.take(self.known.len()).filter(|link| is_wanted(link.0, &link.1)).cloned().collect()
    }

    pub fn parent(&self, inode: u64) -> u64 {
        self.known.get(&inode).and_then(|node| node.links.last()).map_or(ROOT, |link| link.0)
    }

    /// The paths that a real inode is known by, the likeliest first.
    pub fn paths(&self, inode: u64) -> Result<Vec<PathBuf>> {
        if inode == ROOT {
            return Ok(vec![PathBuf::new()]);
        }
        let node = self.known.get(&inode).ok_or(Errno::STALE)?;
        if node.is_deleted {
            return Err(Errno::NOENT);
        }
        Ok(node.links.iter().rev().filter_map(|link| self.path_through(link)).collect())
    }

    pub fn opened(&mut self, inode: u64, file: &Arc<File>) {
        if let Some(node) = self.known.get_mut(&inode) {
            node.open.retain(|file| file.strong_count() > 0);
            node.open.push(Arc::downgrade(file));
        }
    }

    /// An open file can be reached even when it has no name left.
    pub fn open_file(&self, inode: u64) -> Option<Arc<File>> {
        self.known.get(&inode)?.open.iter().find_map(Weak::upgrade)
    }

    fn path_through<'a>(&'a self, mut link: &'a Link) -> Option<PathBuf> {
        let mut names = vec![&link.1];
        while link.0 != ROOT {
            // Renames behind the mount can leave two folders each remembered as inside the other.
            if names.len() > self.known.len() {
                return None;
            }
            link = self.known.get(&link.0)?.links.last()?;
            names.push(&link.1);
        }
        Some(names.into_iter().rev().collect())
    }

    fn hold(&mut self, inode: u64) {
        if let Some(node) = self.known.get_mut(&inode) {
            node.references += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folder(on_disk: u64) -> Stat {
        let mut stat = rustix::fs::stat("/").unwrap();
        stat.st_ino = on_disk as _;
        stat
    }

    #[test]
    fn a_folder_lasts_as_long_as_what_is_in_it() {
        let mut inodes = Table::new(&folder(0));
        let (outer, _) = inodes.remember(Some((ROOT, "a".as_ref())), &folder(1));
        let (inner, _) = inodes.remember(Some((outer, "b".as_ref())), &folder(2));
        inodes.forget(outer, 1);
        assert_eq!(inodes.paths(inner), Ok(vec!["a/b".into()]));
        inodes.forget(inner, 1);
        assert_eq!(
            (inodes.paths(outer), inodes.paths(inner)),
            (Err(Errno::STALE), Err(Errno::STALE))
        );
    }

    #[test]
    fn a_number_that_comes_back_has_a_new_generation() {
        let mut inodes = Table::new(&folder(0));
        let (inode, first) = inodes.remember(Some((ROOT, "a".as_ref())), &folder(1));
        inodes.unlink(inode, ROOT, "a".as_ref(), true);
        assert_eq!(inodes.remember(Some((ROOT, "b".as_ref())), &folder(1)), (inode, first + 1));
    }

    #[test]
    fn folders_remembered_inside_each_other_have_no_path() {
        let mut inodes = Table::new(&folder(0));
        let (outer, _) = inodes.remember(Some((ROOT, "a".as_ref())), &folder(1));
        let (inner, _) = inodes.remember(Some((outer, "b".as_ref())), &folder(2));
        inodes.remember(Some((inner, "a".as_ref())), &folder(1));
        assert_eq!(inodes.paths(inner), Ok(Vec::new()));
    }
}
