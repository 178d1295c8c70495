//! Turns news of programs into inotify events, for the files that anyone could be watching.
//!
//! A watch keeps its inode in the kernel, so a file that the kernel has forgotten, in a folder that
//! it has forgotten, has no watcher.

use std::collections::{BTreeSet, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::inodes::Inodes;
use super::names::{DEV_NAME, MIRROR_FOLDER, Owner, Virtual, candidate};
use super::namespace::Namespace;
use super::real::RealFiles;
use crate::announcer::{Announcer, Event};
use crate::caller::Caller;
use crate::disk::split;
use crate::language::STATUS_VIEW;
use crate::live::{Backlog, News, Programs};
use crate::program::Address;
use crate::program::survey::{RESULT, is_main};

const FOLDER_QUIET: Duration = Duration::from_millis(50);

/// The helper process ends after this long with nothing to tell.
const IDLE: Duration = Duration::from_secs(2);

/// The announcer's process, and what it has been told to do.
#[derive(Default)]
pub(super) struct Announcing(Mutex<Option<(u32, Notice)>>);

#[derive(Clone)]
struct Notice {
    event: Event,
    path: PathBuf,
    /// The folder in which a name comes or goes.
    parent: Option<u64>,
}

impl Announcing {
    /// Nothing that this caller asks for may change anything.
    pub fn is_by(&self, caller: &Caller) -> bool {
        self.0.lock().as_ref().is_some_and(|(pid, _)| *pid == caller.pid)
    }

    pub fn event_for(&self, caller: &Caller, parent: u64, name: &OsStr) -> Option<Event> {
        let current = self.0.lock();
        let (_, notice) = current.as_ref().filter(|(pid, _)| *pid == caller.pid)?;
        (notice.parent == Some(parent) && split(&notice.path).1 == name).then_some(notice.event)
    }
}

pub(super) struct Announcements {
    pub mount_point: PathBuf,
    pub programs: Arc<Programs>,
    pub inodes: Arc<Inodes>,
    pub announcing: Arc<Announcing>,
    pub real: Arc<RealFiles>,
    pub namespace: Arc<Namespace>,
}

impl Announcements {
    /// Runs for as long as the mount does.
    pub fn announce(self: &Arc<Self>, news: mpsc::Receiver<News>) {
        let mut backlog = Backlog::new(news);
        let (mut announcer, mut folders, mut due) = (None, BTreeSet::new(), None::<Instant>);
        loop {
            let wait = due.map(|due| due.saturating_duration_since(Instant::now()));
            let received = backlog.next(wait.or(announcer.as_ref().map(|_| IDLE)));
            let mut events = Vec::new();
            match received {
                Some(News::Text(address, name)) => events = self.modifications(&address, name),
                Some(News::Source(address)) => self.refresh_views(&address),
                Some(News::Folder(path)) => {
                    folders.insert(path);
                    due.get_or_insert_with(|| Instant::now() + FOLDER_QUIET);
                }
                None if due.is_none() => announcer = None,
                None => {}
            }
            if due.take_if(|due| *due <= Instant::now()).is_some() {
                let changes = std::mem::take(&mut folders).into_iter();
                events.splice(..0, changes.flat_map(|it| self.comings_and_goings(&it)).flatten());
            }
            for notice in events {
                // Once more, in case the helper had been killed.
                let mut tell = || self.tell(&mut announcer, &notice);
                if let Err(error) = tell().or_else(|_| tell()) {
                    tracing::warn!(
                        "cannot announce a change to {}: {error}",
                        notice.path.display()
                    );
                }
            }
        }
    }

    fn tell(&self, slot: &mut Option<Announcer>, notice: &Notice) -> std::io::Result<()> {
        let mut announcer = slot.take().map_or_else(|| Announcer::start(&self.mount_point), Ok)?;
        *self.announcing.0.lock() = Some((announcer.pid(), notice.clone()));
        let told = announcer.announce(notice.event, &notice.path);
        *slot = told.is_ok().then_some(announcer);
        *self.announcing.0.lock() = None;
        told
    }

    fn modifications(&self, address: &Address, name: &'static str) -> Vec<Notice> {
        let paths = self.watchable(address, name);
        if name == STATUS_VIEW && !paths.is_empty() {
            // So that `stat` has its new size.
            let _ = self.programs.status(address, &Caller::owner());
        }
        paths
            .into_iter()
            .map(|path| Notice { event: Event::Modified, path, parent: None })
            .collect()
    }

    fn refresh_views(&self, address: &Address) {
        let Some(live) = self.programs.known(address) else { return };
        for view in address.language.views {
            if !self.watchable(address, view.name).is_empty() {
                live.refresh_view(view.name);
            }
        }
    }

    /// The paths of a program's `result` or view that could have a watcher.
    fn watchable(&self, address: &Address, name: &'static str) -> Vec<PathBuf> {
        let (path, roles) = (address.folder(), &self.programs.roles);
        let Ok(folder) = self.real.folder_at(path) else { return Vec::new() };
        let file = address.language.is_text().then(|| split(&address.path).1);
        let is_own = |file: &Option<&OsStr>| roles.program(path, *file).as_ref() == Some(address);
        let owners: Vec<_> = file.map(Some).into_iter().chain([None]).filter(is_own).collect();
        let has_folder_result = owners.contains(&None);
        let (inodes, mut paths) = (self.inodes.lock(), Vec::new());
        let is_known = |virtual_file: Virtual| inodes.has(inodes.virtual_inode(&virtual_file));
        for file in owners {
            let owner = || Owner { folder: folder.inode, file: file.map(OsStr::to_owned) };
            if name == RESULT {
                let is_listed = !file.is_some_and(is_main) || !has_folder_result;
                let is_watchable =
                    is_listed && inodes.has(folder.inode) || is_known(Virtual::Result(owner()));
                paths.extend(is_watchable.then(|| path.join(owner().result_name())));
            } else if is_known(Virtual::Views(owner())) || is_known(Virtual::View(owner(), name)) {
                paths.push(path.join(owner().views_name()).join(name));
            }
            if is_known(Virtual::Mirror(owner())) || is_known(Virtual::Mirrored(owner(), name)) {
                let mirror = [DEV_NAME, MIRROR_FOLDER].map(OsStr::new).into_iter().chain(path);
                paths.push(mirror.chain(file).chain([OsStr::new(name)]).collect());
            }
        }
        paths
    }

    /// The results that have appeared in a folder, or gone from it, since its watchers last heard.
    fn comings_and_goings(&self, path: &Path) -> Option<Vec<Notice>> {
        let folder =
            self.real.folder_at(path).ok().filter(|it| self.inodes.lock().has(it.inode))?;
        let now: HashSet<_> = self.namespace.result_names(&folder).into_iter().collect();
        let before = self.inodes.history(folder.inode, |history| history.announce(now.clone()));
        // With no record of the folder, a name that was ever looked up is no news.
        let before = before.unwrap_or_else(|| {
            let inodes = self.inodes.lock();
            let is_known = |name: &OsString| {
                candidate(folder.inode, name)
                    .is_some_and(|it| inodes.has(inodes.virtual_inode(&it)))
            };
            now.iter().cloned().chain([RESULT.into()]).filter(is_known).collect()
        });
        let come = now.difference(&before).map(|name| (Event::Created, name));
        // A real file may have the name again.
        let event_for = |name| if folder.dir.holds(name) { Event::Created } else { Event::Deleted };
        let gone = before.difference(&now).map(|name| (event_for(name), name));
        let notice =
            |(event, name)| Notice { event, path: path.join(name), parent: Some(folder.inode) };
        Some(come.chain(gone).map(notice).collect())
    }
}
