//! A `result` that is open for writing.

use std::fs::File;
use std::sync::Arc;

use parking_lot::Mutex;

use super::names::Owner;
use super::requests::Access;
use crate::caller::Caller;

/// A `result` that is open for writing. The real file is made by the first write.
pub(super) struct Saving {
    pub owner: Owner,
    pub opener: u32,
    pub appends: bool,
    pub file: Mutex<Option<Arc<File>>>,
}

impl Saving {
    pub fn new(caller: &Caller, owner: Owner, access: Access) -> Self {
        Self { owner, opener: caller.pid, appends: access.appends(), file: Mutex::default() }
    }

    pub fn file(&self) -> Option<Arc<File>> {
        self.file.lock().clone()
    }
}
