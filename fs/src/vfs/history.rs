//! What has been done with a folder.
//!
//! `rm *` lists a folder, removes the program in it, and only then comes to `result`. So a listed
//! name that has gone with its program lingers for a moment, as a file that can only be removed.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::time::{Duration, Instant};

const LINGERS_FOR: Duration = Duration::from_secs(2);

#[derive(Debug, Default)]
pub(super) struct History {
    /// The thread that made it through the mount.
    pub maker: Option<u32>,
    /// The names in its last listing that stood for no such name on disk, and whether each has
    /// yet to be removed.
    listed: HashMap<OsString, bool>,
    last_removal: Option<Instant>,
    /// The results that its watchers know of, if that is known.
    announced: Option<HashSet<OsString>>,
}

impl History {
    pub fn made_by(thread: u32) -> Self {
        Self { maker: Some(thread), announced: Some(HashSet::new()), ..Self::default() }
    }

    pub fn note_listing(&mut self, results: &[OsString], saved: impl Iterator<Item = OsString>) {
        self.announced.get_or_insert_with(|| results.iter().cloned().collect());
        self.listed = results.iter().cloned().chain(saved).map(|name| (name, true)).collect();
        self.last_removal = None;
    }

    /// Gives those that were announced before.
    pub fn announce(&mut self, results: HashSet<OsString>) -> Option<HashSet<OsString>> {
        self.announced.replace(results)
    }

    pub fn note_removal(&mut self, name: &OsStr) {
        self.last_removal = Some(Instant::now());
        self.dismiss(name);
    }

    /// The name now stands for a file that its maker knows to be real.
    pub fn note_made(&mut self, name: &OsStr) {
        self.listed.remove(name);
    }

    pub fn dismiss(&mut self, name: &OsStr) {
        if let Some(is_left) = self.listed.get_mut(name) {
            *is_left = false;
        }
    }

    /// Whether whoever goes by the last listing takes this name for a virtual or a displaced one.
    pub fn was_listed(&self, name: &OsStr) -> bool {
        self.listed.contains_key(name)
    }

    pub fn awaits_removal(&self, name: &OsStr) -> bool {
        self.listed.get(name) == Some(&true)
    }

    pub fn is_being_emptied(&self) -> bool {
        self.last_removal.is_some_and(|time| time.elapsed() < LINGERS_FOR)
    }
}
