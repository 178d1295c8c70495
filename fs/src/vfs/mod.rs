//! The filesystem that the mount shows, with no knowledge of FUSE.
//!
//! Real files pass through. The kernel may trust what it was told for only [`CACHE_TIME`], and
//! a real name that could turn virtual not at all. So it is never told to drop anything, which is
//! how other filesystems have deadlocked, and a change behind the mount still shows at once.

mod announce;
mod attributes;
mod copies;
mod files;
mod history;
mod intent;
mod landings;
mod listing;
mod lookup;
mod machine;
mod mirror;
mod names;
mod namespace;
mod nodes;
mod saved;
mod stream;
mod views;
mod waiting;
mod xattrs;

use std::collections::HashMap;
use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use esofs_host::Settings;
use esofs_machine::Machine;
use parking_lot::{Mutex, RwLock, RwLockReadGuard};
use rustix::fs::{FileType, Mode, Stat};
use rustix::io::{Errno, Result};

use crate::disk::{Dir, Stamp, kind_of};
use crate::live::Programs;
use crate::program::Site;
use crate::workers::Totals;
use crate::world::{DiskStore, Rescue};

pub(crate) use attributes::AttributeChanges;
pub(crate) use files::{Access, Opened};
pub(crate) use namespace::{Making, NewMode};
pub(crate) use waiting::Answer;

/// Under the 100 ms in which a change behind the mount must show, with room for the kernel's tick.
const CACHE_TIME: Duration = Duration::from_millis(70);

pub(crate) struct Vfs {
    site: Arc<Site>,
    mount_point: PathBuf,
    programs: Arc<Programs>,
    machine: Machine,
    nodes: Mutex<nodes::Nodes>,
    /// Held to write by a rename, so that no path goes stale between being built and being used.
    paths: RwLock<()>,
    handles: Mutex<HashMap<u64, Arc<files::Handle>>>,
    next_handle: AtomicU64,
    snapshots: Mutex<views::OpenSnapshots>,
    landings: landings::Landings,
    intents: intent::Intents,
    announcing: announce::Announcing,
    rescue: Rescue,
    last_rescued: Mutex<Option<Stamp>>,
    stat_at_start: Stat,
    /// This process's own, which must not narrow what callers make.
    umask: Mode,
}

/// A file as the kernel is told of it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Attributes {
    pub number: u64,
    pub generation: u64,
    pub stat: Stat,
    /// How long the kernel may trust them.
    pub lifetime: Duration,
    /// How long it may trust the name that they were found by. Never the shorter of the two.
    pub name_lifetime: Duration,
}

impl Attributes {
    fn new((number, generation): (u64, u64), stat: Stat, lifetime: Duration) -> Self {
        Self { number, generation, stat, lifetime, name_lifetime: lifetime }
    }
}

/// A real folder, open.
struct Folder {
    number: u64,
    path: PathBuf,
    dir: Dir,
}

/// A real file of any kind, held so that it cannot be swapped for another.
struct Pinned {
    descriptor: OwnedFd,
    stat: Stat,
}

impl Pinned {
    fn at(dir: &Dir, path: &Path) -> Result<Self> {
        let descriptor = dir.pin(path)?;
        Ok(Self { stat: rustix::fs::fstat(&descriptor)?, descriptor })
    }

    fn of(file: &File) -> Result<Self> {
        let descriptor = rustix::io::fcntl_dupfd_cloexec(file, 0)?;
        Ok(Self { stat: rustix::fs::fstat(&descriptor)?, descriptor })
    }
}

impl Vfs {
    pub fn new(
        site: Site,
        mount_point: PathBuf,
        (settings, totals): (Settings, Totals),
        store: DiskStore,
        rescue: Rescue,
        machine: Machine,
    ) -> Result<Arc<Self>> {
        let stat = rustix::fs::fstat(&site.dir)?;
        let umask = rustix::process::umask(Mode::RWXG | Mode::RWXO);
        rustix::process::umask(umask);
        let site = Arc::new(site);
        let (sender, news) = std::sync::mpsc::channel();
        let vfs = Arc::new(Self {
            programs: Programs::start(Arc::clone(&site), settings, totals, store, sender),
            site,
            mount_point,
            machine,
            nodes: Mutex::new(nodes::Nodes::new(&stat)),
            paths: RwLock::default(),
            handles: Mutex::default(),
            next_handle: AtomicU64::new(1),
            snapshots: Mutex::default(),
            landings: landings::Landings::default(),
            intents: intent::Intents::default(),
            announcing: announce::Announcing::default(),
            rescue,
            last_rescued: Mutex::default(),
            stat_at_start: stat,
            umask,
        });
        let announcing = Arc::clone(&vfs);
        crate::spawn("announce", move || announcing.announce(&news));
        Ok(vfs)
    }

    pub fn forget(&self, number: u64, count: u64) {
        self.nodes.lock().forget(number, count);
    }

    pub fn statfs(&self) -> Result<rustix::fs::StatVfs> {
        rustix::fs::fstatvfs(&self.site.dir)
    }

    fn made_up(&self, number: u64) -> Option<names::Virtual> {
        self.nodes.lock().made_up(number)
    }

    /// Holds up renames, unless the node is one of the machine's, which must never wait for one.
    fn hold_paths_for(&self, number: u64) -> Option<RwLockReadGuard<'_, ()>> {
        let is_fixed = number <= nodes::DEV
            || self.made_up(number).is_some_and(|made_up| made_up.is_of_machine());
        (!is_fixed).then(|| self.paths.read())
    }

    fn folder(&self, number: u64) -> Result<Folder> {
        let (dir, _, path) = self.find(number, Dir::reach)?;
        Ok(Folder { number, path, dir })
    }

    /// The kernel need not know of it.
    fn folder_at(&self, path: &Path) -> Result<Folder> {
        let dir = self.site.dir.reach(path)?;
        let number = match path.to_str() {
            Some("") => nodes::ROOT,
            Some(nodes::DEV_NAME) => nodes::DEV,
            _ => self.nodes.lock().number_of(&rustix::fs::fstat(&dir)?),
        };
        Ok(Folder { number, path: path.to_owned(), dir })
    }

    fn path_of(&self, number: u64) -> Option<PathBuf> {
        self.nodes.lock().paths(number).ok()?.into_iter().next()
    }

    /// Reads or adds to a folder's history. One that the kernel has forgotten has none.
    fn history<T: Default>(&self, folder: u64, work: impl FnOnce(&mut history::History) -> T) -> T {
        self.nodes.lock().history(folder).map(work).unwrap_or_default()
    }

    fn pin(&self, number: u64) -> Result<Pinned> {
        let open: Option<Arc<File>> = self.nodes.lock().open_file(number);
        match open {
            Some(file) => Pinned::of(&file),
            None => {
                self.find(number, Dir::pin).map(|(descriptor, stat, _)| Pinned { descriptor, stat })
            }
        }
    }

    /// Opens a real node by its path. If something else is there now, `STALE` makes the kernel
    /// look the path up again.
    fn find<T: AsFd>(
        &self,
        number: u64,
        open: fn(&Dir, &Path) -> Result<T>,
    ) -> Result<(T, Stat, PathBuf)> {
        let mut failure = if number == nodes::DEV { Errno::NOENT } else { Errno::STALE };
        let paths = self.nodes.lock().paths(number)?;
        for path in paths {
            match open(&self.site.dir, &path) {
                Ok(opened) => {
                    let stat = rustix::fs::fstat(&opened)?;
                    if self.nodes.lock().is(number, &stat)
                        && (number != nodes::DEV || is_folder(&stat))
                    {
                        return Ok((opened, stat, path));
                    }
                }
                Err(Errno::NOENT | Errno::NOTDIR) => {}
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }

    /// Reports that a file's contents or attributes were changed through the mount.
    fn touched(&self, number: u64) {
        let paths = self.nodes.lock().paths(number).unwrap_or_default();
        paths.into_iter().for_each(|path| self.changed(path));
    }

    fn changed(&self, path: PathBuf) {
        self.programs.changed(&path);
        self.landings.after(&path);
    }
}

fn is_folder(stat: &Stat) -> bool {
    kind_of(stat) == FileType::Directory
}
