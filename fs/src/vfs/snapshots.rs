//! What the open handles of virtual files hold, as far as `stat` must know.

use std::collections::HashMap;

use rustix::fs::Stat;

use crate::caller::Caller;
use crate::disk::changed_at;

/// For each virtual file, what `stat` shows of its open snapshots, the newest last.
#[derive(Default)]
pub(super) struct OpenSnapshots(pub HashMap<u64, Vec<OpenSnapshot>>);

pub(super) struct OpenSnapshot {
    pub handle: u64,
    pub opener: Caller,
    pub stat: Stat,
    /// Whether the kernel has been told its size.
    pub is_measured: bool,
}

impl OpenSnapshots {
    /// `fstat` does not say which handle it is on. The asking thread's own newest is the best
    /// guess, and keeps a reader from being cut short by another's smaller snapshot. Gives all
    /// who have it open as well.
    pub fn stat(&mut self, inode: u64, caller: &Caller) -> Option<(Stat, Vec<Caller>)> {
        let open = self.0.get_mut(&inode)?;
        let own = open.iter().rposition(|open| open.opener.pid == caller.pid);
        let last = open.len() - 1;
        let shown = &mut open[own.unwrap_or(last)];
        shown.is_measured = true;
        Some((shown.stat, open.iter().map(|open| open.opener).collect()))
    }

    /// Whether this handle is measured, and holds the same as the newest one.
    pub fn may_be_cached(&self, inode: u64, handle: u64) -> bool {
        let version = |open: &OpenSnapshot| (open.stat.st_size, changed_at(&open.stat));
        self.0.get(&inode).is_some_and(|open| {
            let own = open.iter().find(|open| open.handle == handle && open.is_measured);
            own.map(version) == open.last().map(version)
        })
    }

    pub fn opened_by(&self, caller: &Caller) -> Vec<u64> {
        let is_own = |open: &OpenSnapshot| open.opener.pid == caller.pid;
        self.0.iter().filter(|(_, open)| open.iter().any(is_own)).map(|(it, _)| *it).collect()
    }

    pub fn close(&mut self, inode: u64, handle: u64) {
        if let Some(open) = self.0.get_mut(&inode) {
            open.retain(|open| open.handle != handle);
            if open.is_empty() {
                self.0.remove(&inode);
            }
        }
    }
}
