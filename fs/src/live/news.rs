//! What watchers of the mount should be told.
//!
//! Only a change to a program is news, and only once. A read is not, or an editor that follows a
//! program of chance would set off its own next reload for ever.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::{Duration, SystemTime};

use lru::LruCache;

use crate::program::Address;

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum News {
    /// The text of a program's `result`, or of the view by this name, has changed.
    Text(Address, &'static str),
    /// Its source has, so its views may have.
    Source(Address),
    /// This folder may have gained or lost a result.
    Folder(PathBuf),
}

/// News in the order it came, each piece once: it can come faster than it can be told.
pub(crate) struct Backlog {
    arriving: mpsc::Receiver<News>,
    waiting: LruCache<News, ()>,
}

impl Backlog {
    pub fn new(arriving: mpsc::Receiver<News>) -> Self {
        Self { arriving, waiting: LruCache::unbounded() }
    }

    /// Waits for some, but for no longer than `patience`.
    pub fn next(&mut self, patience: Option<Duration>) -> Option<News> {
        for news in self.arriving.try_iter() {
            if !self.waiting.contains(&news) {
                self.waiting.put(news, ());
            }
        }
        self.waiting.pop_lru().map(|(news, ())| news).or_else(|| match patience {
            Some(patience) => self.arriving.recv_timeout(patience).ok(),
            None => self.arriving.recv().ok(),
        })
    }
}

/// Enough of a text for `stat`, and to tell it from another.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Digest {
    pub size: usize,
    /// When the text last became different.
    pub modified: SystemTime,
    hash: u64,
}

impl Digest {
    pub fn of(text: &str) -> Self {
        let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(text);
        Self { size: text.len(), modified: SystemTime::now(), hash }
    }
}

/// The last text of each of a program's files, with the version that it was made from.
#[derive(Default)]
pub(super) struct Texts {
    /// The last version that came of a change, as opposed to a first reading.
    changed_at: u64,
    files: HashMap<&'static str, (u64, Digest)>,
}

impl Texts {
    pub fn note_change(&mut self, version: u64) {
        self.changed_at = version;
    }

    /// The first version was itself a change, so no watcher has heard of it.
    pub fn note_first_change(&mut self) {
        if self.changed_at == 0 {
            self.changed_at = 1;
            self.files.values_mut().for_each(|(version, digest)| (*version, digest.hash) = (0, 0));
        }
    }

    pub fn is_outdated(&self, name: &str) -> bool {
        self.changed_at > self.files.get(name).map_or(0, |(version, _)| *version)
    }

    pub fn get(&self, name: &str) -> Option<(u64, Digest)> {
        self.files.get(name).copied()
    }

    /// Gives the text's digest as it now stands, and whether that is news.
    pub fn record(&mut self, name: &'static str, version: u64, new: Digest) -> (Digest, bool) {
        let (old, is_outdated) = (self.get(name), self.is_outdated(name));
        if old.is_some_and(|(newer, _)| newer > version) {
            return (new, false);
        }
        let same = old.map(|(_, old)| old).filter(|old| old.hash == new.hash);
        self.files.insert(name, (version, same.unwrap_or(new)));
        (same.unwrap_or(new), is_outdated && same.is_none())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn news_that_is_still_waiting_is_told_once_and_keeps_its_turn() {
        let (sender, receiver) = mpsc::channel();
        let mut backlog = Backlog::new(receiver);
        let folder = |name: &str| News::Folder(name.into());
        ["a", "b", "a", "b", "c", "b"].map(folder).into_iter().for_each(|it| _ = sender.send(it));
        assert_eq!(backlog.next(None), Some(folder("a")));
        sender.send(folder("a")).unwrap();
        let rest: Vec<_> = std::iter::from_fn(|| backlog.next(Some(Duration::ZERO))).collect();
        assert_eq!(rest, ["b", "c", "a"].map(folder));
    }
}
