//! Hands each request to the part that it is for. The announcer's are answered here, so that they
//! change nothing.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, mpsc};

use esofs_machine::Machine;
use parking_lot::{Mutex, RwLock};
use rustix::fs::{self, AtFlags, FallocateFlags, RenameFlags, SeekFrom, XattrFlags};
use rustix::io::{Errno, Result};

use super::announce::{Announcements, Announcing};
use super::copies::Copies;
use super::displaced::Displaced;
use super::handles::{Handle, Handles};
use super::inodes::Inodes;
use super::intents::Intents;
use super::landings::Landings;
use super::links::Links;
use super::listing::Listings;
use super::lookup::Lookups;
use super::machine::MachineNodes;
use super::mirror::Mirror;
use super::names::Virtual;
use super::namespace::Namespace;
use super::new_files::NewFiles;
use super::real::RealFiles;
use super::reporter::Reporter;
use super::requests::{Access, AttributeChanges, Attributes, Listed, Making, NewMode, Opened};
use super::results::Results;
use super::virtual_files::VirtualFiles;
use super::waiting::Answer;
use super::writes::Writes;
use super::xattrs::Xattrs;
use crate::caller::Caller;
use crate::live::{News, Programs};
use crate::program::Site;
use crate::world::Rescue;

/// A part, from the others that it shares and then its own state.
macro_rules! part {
    ($Part:ident: $($shared:ident),* $(; $($own:ident: $value:expr),*)?) => {
        Arc::new($Part { $($shared: $shared.clone(),)* $($($own: $value,)*)? })
    };
}

pub(crate) struct Vfs {
    inodes: Arc<Inodes>,
    announcing: Arc<Announcing>,
    real: Arc<RealFiles>,
    handles: Arc<Handles>,
    machine_nodes: Arc<MachineNodes>,
    virtual_files: Arc<VirtualFiles>,
    copies: Arc<Copies>,
    lookups: Arc<Lookups>,
    listings: Arc<Listings>,
    links: Arc<Links>,
    writes: Arc<Writes>,
    xattrs: Arc<Xattrs>,
}

impl Vfs {
    /// Builds the parts, each from those before it.
    pub fn new(
        site: Arc<Site>,
        mount_point: PathBuf,
        (programs, news): (Arc<Programs>, mpsc::Receiver<News>),
        rescue: Rescue,
        machine: Machine,
    ) -> Result<Self> {
        let stat_at_start = rustix::fs::fstat(&site.dir)?;
        let inodes = Arc::new(Inodes::new(&stat_at_start));
        let intents = Arc::new(Intents::default());
        let landings = Arc::new(Landings::default());
        let announcing = Arc::new(Announcing::default());
        let real = part!(RealFiles: site, inodes; paths: RwLock::default());
        let new_files = Arc::new(NewFiles::new());
        let namespace = part!(Namespace: programs, real);
        let handles = part!(Handles:
            inodes; open: Mutex::default(), next_handle: AtomicU64::new(1),
            snapshots: Mutex::default()
        );
        let results = part!(Results: programs, inodes, real, namespace, handles);
        let machine_nodes = part!(MachineNodes: site, mount_point, programs, machine, handles);
        let virtual_files = part!(VirtualFiles:
            inodes, real, namespace, handles, results, machine_nodes; stat_at_start: stat_at_start
        );
        let mirror = part!(Mirror: programs, inodes, real, namespace, virtual_files);
        let displaced = part!(Displaced:
            inodes, real, namespace, handles; rescue: rescue, last_rescued: Mutex::default()
        );
        let copies = part!(Copies: site, programs, landings, real, displaced);
        let reporter = part!(Reporter: programs, inodes, intents, landings, copies);
        let announcements = part!(Announcements:
            mount_point, programs, inodes, announcing, real, namespace
        );
        let lookups = part!(Lookups:
            programs, inodes, intents, announcing, real, namespace, handles, virtual_files,
            mirror, copies
        );
        let listings = part!(Listings:
            inodes, real, namespace, handles, machine_nodes, virtual_files, mirror, copies
        );
        let links = part!(Links:
            programs, inodes, intents, landings, real, new_files, namespace, handles,
            virtual_files, displaced, copies, reporter
        );
        let writes = part!(Writes:
            site, inodes, real, new_files, handles, virtual_files, displaced, copies, reporter
        );
        let xattrs = part!(Xattrs: inodes, real, results, displaced, reporter);
        crate::threads::spawn("announce", move || announcements.announce(news));
        Ok(Self {
            inodes,
            announcing,
            real,
            handles,
            machine_nodes,
            virtual_files,
            copies,
            lookups,
            listings,
            links,
            writes,
            xattrs,
        })
    }

    /// What loads the programs that are written to `run`.
    pub fn machine_programs(&self) -> Arc<dyn esofs_machine::Programs + Send + Sync> {
        self.machine_nodes.clone()
    }

    pub fn lookup(&self, caller: &Caller, parent: u64, name: &OsStr) -> Answer<Attributes> {
        self.lookups.lookup(caller, parent, name)
    }

    pub fn forget(&self, inode: u64, count: u64) {
        self.inodes.forget(inode, count);
    }

    pub fn attributes(&self, caller: &Caller, inode: u64) -> Result<Attributes> {
        self.virtual_files.attributes(caller, inode)
    }

    pub fn access(&self, inode: u64, wanted: fs::Access) -> Result<()> {
        self.virtual_files.access(inode, wanted)
    }

    pub fn read_link(&self, inode: u64) -> Result<Vec<u8>> {
        self.real.read_link(inode)
    }

    pub fn statfs(&self) -> Result<rustix::fs::StatVfs> {
        self.real.statfs()
    }

    pub fn change_attributes(
        &self,
        caller: &Caller,
        inode: u64,
        changes: AttributeChanges,
    ) -> Answer<Attributes> {
        if self.announcing.is_by(caller) {
            let is_virtual = self.inodes.virtual_file(inode).ok_or(Errno::PERM);
            return Answer::Now(is_virtual.and_then(|_| self.attributes(caller, inode)));
        }
        self.writes.change_attributes(caller, inode, changes)
    }

    pub fn make(
        &self,
        caller: &Caller,
        parent: u64,
        name: &OsStr,
        making: Making,
    ) -> Result<Attributes> {
        if self.announcing.is_by(caller) {
            let announced = Virtual::Gone(parent, name.to_owned());
            return self.virtual_files.virtual_entry(caller, &announced);
        }
        self.links.make(caller, parent, name, making)
    }

    pub fn remove(&self, caller: &Caller, parent: u64, name: &OsStr, flags: AtFlags) -> Answer<()> {
        if self.announcing.is_by(caller) {
            return Answer::Now(Ok(()));
        }
        self.links.remove(caller, parent, name, flags)
    }

    pub fn rename(
        &self,
        caller: &Caller,
        (from, from_name): (u64, &OsStr),
        (to, to_name): (u64, &OsStr),
        flags: RenameFlags,
    ) -> Answer<()> {
        self.links.rename(caller, (from, from_name), (to, to_name), flags)
    }

    pub fn create(
        &self,
        caller: &Caller,
        parent: u64,
        name: &OsStr,
        mode: NewMode,
        access: Access,
    ) -> Result<(Attributes, Opened)> {
        self.links.create(caller, parent, name, mode, access)
    }

    pub fn create_unnamed(
        &self,
        caller: &Caller,
        parent: u64,
        mode: NewMode,
        access: Access,
    ) -> Result<(Attributes, Opened)> {
        self.links.create_unnamed(caller, parent, mode, access)
    }

    pub fn open(&self, caller: &Caller, inode: u64, access: Access) -> Answer<Opened> {
        match (self.inodes.virtual_file(inode), self.announcing.is_by(caller)) {
            (Some(virtual_file), false) => {
                self.virtual_files.open_virtual(caller, inode, virtual_file, access).into()
            }
            (None, false) => self.writes.open(inode, access),
            (Some(_), true) => {
                let handle = self.handles.keep(Handle::Snapshot { text: "".into(), saving: None });
                Answer::Now(Ok(Opened::uncached(handle, false)))
            }
            (None, true) => Answer::Now(Err(Errno::PERM)),
        }
    }

    /// Gives how many bytes were written. With no `offset`, they go at the end.
    pub fn write(
        &self,
        caller: &Caller,
        (inode, handle): (u64, u64),
        offset: Option<u64>,
        bytes: &[u8],
    ) -> Result<Answer<usize>> {
        let handle = self.handles.handle(handle)?;
        Ok(match &*handle {
            Handle::MachineNode(_) => self.machine_nodes.write_node(handle, offset, bytes),
            handle => Answer::Now(self.writes.write(caller, (inode, handle), offset, bytes)),
        })
    }

    pub fn admit_cached_read(&self, inode: u64, handle: u64) -> Result<()> {
        self.handles.admit_cached_read(inode, handle)
    }

    pub fn read(
        &self,
        caller: &Caller,
        handle: u64,
        offset: u64,
        size: usize,
        access: Access,
    ) -> Result<Answer<Vec<u8>>> {
        self.handles.read(caller, handle, offset, size, access)
    }

    pub fn poll(&self, handle: u64, wake: Box<dyn FnOnce() + Send>) -> Result<bool> {
        self.handles.poll(handle, wake)
    }

    pub fn seek(&self, handle: u64, position: SeekFrom) -> Result<u64> {
        self.handles.seek(handle, position)
    }

    pub fn allocate(
        &self,
        (inode, handle): (u64, u64),
        mode: FallocateFlags,
        offset: u64,
        length: u64,
    ) -> Result<()> {
        self.writes.allocate((inode, handle), mode, offset, length)
    }

    pub fn flush(&self, handle: u64) -> Result<()> {
        self.handles.flush(handle)
    }

    pub fn sync(&self, handle: u64, only_data: bool) -> Answer<()> {
        self.handles.sync(handle, only_data)
    }

    pub fn release(&self, inode: u64, handle: u64) {
        self.handles.release(inode, handle);
    }

    pub fn open_folder(&self, inode: u64) -> Answer<u64> {
        self.listings.open_folder(inode)
    }

    pub fn list(&self, inode: u64, handle: u64, from_start: bool) -> Result<Arc<[Listed]>> {
        self.listings.list(inode, handle, from_start)
    }

    pub fn look_up_each(
        &self,
        caller: &Caller,
        inode: u64,
        entries: &[Listed],
        take: impl FnMut(usize, &Listed, &Attributes) -> bool,
    ) -> Result<()> {
        self.listings.look_up_each(caller, inode, entries, take)
    }

    pub fn sync_folder(&self, inode: u64) -> Answer<()> {
        self.listings.sync_folder(inode)
    }

    pub fn extended(&self, caller: &Caller, inode: u64, name: &OsStr) -> Result<Vec<u8>> {
        self.xattrs.extended(caller, inode, name)
    }

    pub fn extended_names(&self, inode: u64) -> Result<Vec<u8>> {
        self.xattrs.extended_names(inode)
    }

    pub fn set_extended(
        &self,
        caller: &Caller,
        inode: u64,
        name: &OsStr,
        value: Option<(&[u8], XattrFlags)>,
    ) -> Result<()> {
        self.xattrs.set_extended(caller, inode, name, value)
    }

    pub fn settle(&self) {
        self.copies.settle();
    }
}
