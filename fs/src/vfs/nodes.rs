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

use rustix::fs::Stat;
use rustix::io::{Errno, Result};

use super::history::History;
use super::names::Virtual;

pub(crate) const ROOT: u64 = 1;
/// `dev` at the root, whether or not a real folder stands behind it.
pub(super) const DEV: u64 = 2;
pub(super) const DEV_NAME: &str = "dev";
const FIRST_VIRTUAL: u64 = 3;
const FIRST_REAL: u64 = 1 << 32;
/// Files on other devices, or with huge numbers, are counted from here.
const FIRST_FOREIGN: u64 = 1 << 62;

type Link = (u64, OsString);

#[derive(Default)]
struct Node {
    /// The kernel's lookups, and the nodes that lie in this one.
    references: u64,
    /// Tells the kernel that a number now means another file.
    generation: u64,
    /// The names that a real file is known by, the latest last.
    links: Vec<Link>,
    is_deleted: bool,
    open: Vec<Weak<File>>,
    made_up: Option<Virtual>,
    history: History,
}

pub(super) struct Nodes {
    table: HashMap<u64, Node>,
    device: u64,
    foreign: HashMap<(u64, u64), u64>,
}

impl Nodes {
    pub fn new(root: &Stat) -> Self {
        let lasting = |links| Node { references: u64::MAX / 2, links, ..Node::default() };
        let table = [(ROOT, lasting(Vec::new())), (DEV, lasting(vec![(ROOT, DEV_NAME.into())]))];
        Self { table: table.into(), device: root.st_dev as _, foreign: HashMap::new() }
    }

    pub fn number(&mut self, device: u64, inode: u64) -> u64 {
        if device == self.device && inode < FIRST_FOREIGN - FIRST_REAL {
            return FIRST_REAL + inode;
        }
        let next = FIRST_FOREIGN + self.foreign.len() as u64;
        *self.foreign.entry((device, inode)).or_insert(next)
    }

    pub fn number_of(&mut self, stat: &Stat) -> u64 {
        self.number(stat.st_dev as _, stat.st_ino as _)
    }

    /// Whether the file found at a node's path is still that node.
    pub fn is(&mut self, number: u64, stat: &Stat) -> bool {
        number <= DEV || self.number_of(stat) == number
    }

    /// Counts a lookup of a real file, and gives its number and generation.
    pub fn remember(&mut self, found_as: Option<(u64, &OsStr)>, stat: &Stat) -> (u64, u64) {
        let number = self.number_of(stat);
        let generation = self.count_lookup(number);
        if let Some((parent, name)) = found_as {
            self.link(number, parent, name, stat);
        }
        (number, generation)
    }

    /// Gives the node's generation.
    pub fn count_lookup(&mut self, number: u64) -> u64 {
        let node = self.table.entry(number).or_default();
        node.references += 1;
        node.generation += u64::from(std::mem::take(&mut node.is_deleted));
        node.generation
    }

    /// Makes this the name by which a known file is tried first.
    pub fn link(&mut self, number: u64, parent: u64, name: &OsStr, stat: &Stat) {
        let Some(node) = self.table.get_mut(&number) else { return };
        let is_this = |link: &Link| link.0 == parent && link.1 == name;
        if node.links.last().is_some_and(is_this) {
            return;
        }
        let has_others = !super::is_folder(stat) && stat.st_nlink > 1;
        let dropped: Vec<_> = node.links.extract_if(.., |l| !has_others || is_this(l)).collect();
        node.links.push((parent, name.to_owned()));
        self.hold(parent);
        dropped.into_iter().for_each(|(parent, _)| self.forget(parent, 1));
    }

    /// Takes a name from a file. With `is_last`, its number may come back as another file.
    pub fn unlink(&mut self, number: u64, parent: u64, name: &OsStr, is_last: bool) {
        let Some(node) = self.table.get_mut(&number) else { return };
        node.is_deleted |= is_last;
        if let Some(at) = node.links.iter().position(|link| link.0 == parent && link.1 == name) {
            node.links.remove(at);
            self.forget(parent, 1);
        }
    }

    /// The same on every mount, but for a rare collision.
    pub fn virtual_number(&self, made_up: &Virtual) -> u64 {
        if *made_up == Virtual::Dev {
            return DEV;
        }
        let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(made_up);
        let mut number = FIRST_VIRTUAL + hash % (FIRST_REAL / 2);
        while self.table.get(&number).is_some_and(|node| node.made_up.as_ref() != Some(made_up)) {
            number += 1;
        }
        number
    }

    pub fn remember_virtual(&mut self, made_up: &Virtual) -> u64 {
        let number = self.virtual_number(made_up);
        if let Entry::Vacant(vacant) = self.table.entry(number) {
            vacant.insert(Node { made_up: Some(made_up.clone()), ..Node::default() });
            self.hold(made_up.folder());
        }
        self.hold(number);
        number
    }

    pub fn forget(&mut self, number: u64, count: u64) {
        let mut releases = vec![(number, count)];
        while let Some((number, count)) = releases.pop() {
            let Some(node) = self.table.get_mut(&number) else { continue };
            node.references = node.references.saturating_sub(count);
            if node.references == 0
                && let Some(node) = self.table.remove(&number)
            {
                let parents = node.links.iter().map(|link| link.0);
                releases.extend(parents.chain(node.made_up.map(|v| v.folder())).map(|p| (p, 1)));
            }
        }
    }

    pub fn has(&self, number: u64) -> bool {
        self.table.contains_key(&number)
    }

    pub fn made_up(&self, number: u64) -> Option<Virtual> {
        self.table.get(&number)?.made_up.clone()
    }

    pub fn history(&mut self, number: u64) -> Option<&mut History> {
        self.table.get_mut(&number).map(|node| &mut node.history)
    }

    /// The names on the way from a node up to the root that `is_wanted` picks.
    pub fn links_above(&self, number: u64, is_wanted: fn(u64, &OsStr) -> bool) -> Vec<Link> {
        let link_of = |number| self.table.get(&number)?.links.last();
        let links = std::iter::successors(link_of(number), |link| link_of(link.0));
        links.take(self.table.len()).filter(|link| is_wanted(link.0, &link.1)).cloned().collect()
    }

    pub fn parent(&self, number: u64) -> u64 {
        self.table.get(&number).and_then(|node| node.links.last()).map_or(ROOT, |link| link.0)
    }

    /// The paths that a real node is known by, the likeliest first.
    pub fn paths(&self, number: u64) -> Result<Vec<PathBuf>> {
        if number == ROOT {
            return Ok(vec![PathBuf::new()]);
        }
        let node = self.table.get(&number).ok_or(Errno::STALE)?;
        if node.is_deleted {
            return Err(Errno::NOENT);
        }
        Ok(node.links.iter().rev().filter_map(|link| self.path_through(link)).collect())
    }

    pub fn opened(&mut self, number: u64, file: &Arc<File>) {
        if let Some(node) = self.table.get_mut(&number) {
            node.open.retain(|file| file.strong_count() > 0);
            node.open.push(Arc::downgrade(file));
        }
    }

    /// An open file can be reached even when it has no name left.
    pub fn open_file(&self, number: u64) -> Option<Arc<File>> {
        self.table.get(&number)?.open.iter().find_map(Weak::upgrade)
    }

    fn path_through<'a>(&'a self, mut link: &'a Link) -> Option<PathBuf> {
        let mut names = vec![&link.1];
        while link.0 != ROOT {
            // Renames behind the mount can leave two folders each remembered as inside the other.
            if names.len() > self.table.len() {
                return None;
            }
            link = self.table.get(&link.0)?.links.last()?;
            names.push(&link.1);
        }
        Some(names.into_iter().rev().collect())
    }

    fn hold(&mut self, number: u64) {
        if let Some(node) = self.table.get_mut(&number) {
            node.references += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folder(inode: u64) -> Stat {
        let mut stat = rustix::fs::stat("/").unwrap();
        stat.st_ino = inode as _;
        stat
    }

    #[test]
    fn a_folder_lasts_as_long_as_what_is_in_it() {
        let mut nodes = Nodes::new(&folder(0));
        let (outer, _) = nodes.remember(Some((ROOT, "a".as_ref())), &folder(1));
        let (inner, _) = nodes.remember(Some((outer, "b".as_ref())), &folder(2));
        nodes.forget(outer, 1);
        assert_eq!(nodes.paths(inner), Ok(vec!["a/b".into()]));
        nodes.forget(inner, 1);
        assert_eq!(
            (nodes.paths(outer), nodes.paths(inner)),
            (Err(Errno::STALE), Err(Errno::STALE))
        );
    }

    #[test]
    fn a_number_that_comes_back_has_a_new_generation() {
        let mut nodes = Nodes::new(&folder(0));
        let (number, first) = nodes.remember(Some((ROOT, "a".as_ref())), &folder(1));
        nodes.unlink(number, ROOT, "a".as_ref(), true);
        assert_eq!(nodes.remember(Some((ROOT, "b".as_ref())), &folder(1)), (number, first + 1));
    }

    #[test]
    fn folders_remembered_inside_each_other_have_no_path() {
        let mut nodes = Nodes::new(&folder(0));
        let (outer, _) = nodes.remember(Some((ROOT, "a".as_ref())), &folder(1));
        let (inner, _) = nodes.remember(Some((outer, "b".as_ref())), &folder(2));
        nodes.remember(Some((inner, "a".as_ref())), &folder(1));
        assert_eq!(nodes.paths(inner), Ok(Vec::new()));
    }
}
