//! What the files' modes allow someone other than the user whom esofs runs as.

use std::collections::BTreeSet;

use rustix::fs::Stat;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Right {
    Read = 0o4,
    /// To list a folder and reach what is in it.
    List = 0o5,
    /// To make and remove names in a folder.
    Change = 0o3,
}

/// The process behind a request. `pid` is its thread's id.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Caller {
    pub uid: u32,
    pub gid: u32,
    pub pid: u32,
}

impl Caller {
    /// Whether this is neither root nor the user whom esofs runs as.
    pub fn is_guest(&self) -> bool {
        self.uid != 0 && self.uid != rustix::process::geteuid().as_raw()
    }

    /// One field of the thread's `/proc/PID/status`, for each name.
    pub fn status<const N: usize>(&self, names: [&str; N]) -> [String; N] {
        let status = std::fs::read(format!("/proc/{}/status", self.pid)).unwrap_or_default();
        let status = String::from_utf8_lossy(&status);
        names.map(|name| {
            let field = status.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
            field.unwrap_or_default().trim().to_owned()
        })
    }

    pub fn passes<'a>(&self, guards: impl IntoIterator<Item = &'a Guard>) -> bool {
        if !self.is_guest() {
            return true;
        }
        let [groups] = self.status(["Groups"]);
        let others = groups.split_whitespace().filter_map(|group| group.parse().ok());
        let groups: Vec<u32> = others.chain([self.gid]).collect();
        guards.into_iter().all(|guard| guard.admits(self.uid, &groups))
    }
}

/// A right that was needed on some file, and that file's owner and mode.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Guard {
    uid: u32,
    gid: u32,
    mode: u32,
    right: Right,
}

/// Files mostly share their owner and mode, so even a large program has only a few.
pub(crate) type Guards = BTreeSet<Guard>;

impl Guard {
    pub fn new(stat: &Stat, right: Right) -> Self {
        Self { uid: stat.st_uid, gid: stat.st_gid, mode: stat.st_mode & 0o777, right }
    }

    fn admits(&self, uid: u32, groups: &[u32]) -> bool {
        let shift = match (uid == self.uid, groups.contains(&self.gid)) {
            (true, _) => 6,
            (false, true) => 3,
            (false, false) => 0,
        };
        (self.mode >> shift) & self.right as u32 == self.right as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_closest_class_counts() {
        let guard = Guard { uid: 5, gid: 7, mode: 0o145, right: Right::List };
        assert!(!guard.admits(5, &[1]));
        assert!(!guard.admits(6, &[1, 7]));
        assert!(guard.admits(6, &[1]));
    }
}
