//! What the files' modes and access lists allow someone other than the user whom esofs runs as.

use std::collections::BTreeSet;
use std::os::fd::AsFd;

use rustix::fs::Stat;

use super::acl::{Acl, User};
use crate::caller::Caller;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Right {
    Read = 0o4,
    /// To list a folder and reach what is in it.
    List = 0o5,
    /// To make and remove names in a folder.
    Change = 0o3,
}

/// A right that was needed on some file, and who has it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Guard {
    owner_and_group: (u32, u32),
    mode: u32,
    list: Option<Acl>,
    right: Right,
}

/// The rights that something took. Files mostly share theirs, so a large program has only a few.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Guards {
    /// `None` where no other user can come, which saves asking each file for its list.
    needed: Option<BTreeSet<Guard>>,
}

impl Guards {
    pub fn new(is_shared: bool) -> Self {
        Self { needed: is_shared.then(BTreeSet::new) }
    }

    pub fn add(&mut self, file: impl AsFd, stat: &Stat, right: Right) {
        if let Some(needed) = &mut self.needed {
            // The kernel passes over a list whose mask is empty.
            let list = (stat.st_mode & 0o070 != 0).then(|| Acl::read(file)).flatten();
            let (owner_and_group, mode) = ((stat.st_uid, stat.st_gid), stat.st_mode & 0o777);
            needed.insert(Guard { owner_and_group, mode, list, right });
        }
    }

    /// As [`add`](Self::add), where the file's status is wanted for nothing else.
    pub fn add_open(&mut self, file: impl AsFd, right: Right) -> rustix::io::Result<()> {
        if self.needed.is_some() {
            self.add(&file, &rustix::fs::fstat(&file)?, right);
        }
        Ok(())
    }

    pub fn merge(&mut self, other: Self) {
        if let Some(needed) = &mut self.needed {
            needed.extend(other.needed.into_iter().flatten());
        }
    }

    pub fn admit(&self, caller: &Caller) -> bool {
        if !caller.is_guest() {
            return true;
        }
        let groups = caller.groups();
        let has_all_groups = groups.is_some();
        let user =
            User { uid: caller.uid, groups: groups.unwrap_or(vec![caller.gid]), has_all_groups };
        let admits = |guard: &Guard| {
            let list = guard.list.clone().unwrap_or_else(|| Acl::of_mode(guard.mode));
            list.admits(guard.owner_and_group, &user, guard.right as u16)
        };
        self.needed.as_ref().is_some_and(|needed| needed.iter().all(admits))
    }
}
