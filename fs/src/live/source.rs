//! One program's source on disk.
//!
//! A reported change only marks it as doubtful. Reading it again decides whether there is a new
//! version, so an event that repeats, or that changes nothing, never costs a run.

use std::path::Path;
use std::sync::Arc;

use parking_lot::{Mutex, RwLock, RwLockWriteGuard};

use super::context::Context;
use crate::program::{Address, Changes, Loader, Program};

const HOPEFUL_LOADS: u32 = 2;

pub(super) struct Source {
    address: Address,
    context: Arc<Context>,
    /// Held while the disk is read.
    loader: RwLock<Loader>,
    doubts: Mutex<Doubts>,
}

#[derive(Default)]
struct Doubts {
    changes: Changes,
    /// Whether one of them came through the mount.
    is_edited: bool,
}

impl Source {
    pub fn new(address: &Address, context: &Arc<Context>) -> Self {
        let loader = RwLock::new(Loader::new(Arc::clone(&context.site), address.clone()));
        Self {
            address: address.clone(),
            context: Arc::clone(context),
            loader,
            doubts: Mutex::default(),
        }
    }

    /// Notes a change, and says whether it could concern this program.
    pub fn note(&self, changed: &Path, through_mount: bool) -> bool {
        let mut doubts = self.doubts.lock();
        let concerns = doubts.changes.note(&self.address, changed);
        doubts.is_edited |= concerns && through_mount;
        concerns
    }

    pub fn doubt_everything(&self) {
        self.doubts.lock().changes = Changes::everything();
    }

    pub fn is_doubtful(&self) -> bool {
        !self.doubts.lock().changes.is_empty()
    }

    pub fn is_edited(&self) -> bool {
        self.doubts.lock().is_edited
    }

    /// Does `work` if the source is known to be as it was last read, and nobody is reading it now.
    pub fn if_fresh<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        let loader = self.loader.try_read()?;
        (!self.is_doubtful() && !self.is_blind() && loader.untouched().is_some()).then(work)
    }

    /// The program as it is now. No other load begins until the guard is dropped.
    ///
    /// An edit during the reading could give a mix that was never on disk, such as a renamed folder
    /// under neither name. Then it is read again, at last with renames held up.
    pub fn load(&self) -> (Arc<Program>, RwLockWriteGuard<'_, Loader>) {
        let mut loader = self.loader.write();
        let mut load = || {
            let changes = std::mem::take(&mut *self.doubts.lock()).changes;
            loader.load(&if self.is_blind() { Changes::everything() } else { changes })
        };
        for _ in 0..HOPEFUL_LOADS {
            let program = load();
            let _no_rename_is_unreported = self.context.renames.hold_up(&self.address.path);
            if !self.is_edited() {
                return (program, loader);
            }
        }
        let _held_up = self.context.renames.hold_up(&self.address.path);
        (load(), loader)
    }

    pub fn try_lock(&self) -> Option<RwLockWriteGuard<'_, Loader>> {
        self.loader.try_write()
    }

    fn is_blind(&self) -> bool {
        self.context.blind.overlap(&self.address.path)
    }
}
