//! Drops the files that land on a `result` and hold nothing of their own: empty ones, copies of
//! that very program's output, and second copies of what is already saved.

use std::cell::LazyCell;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rustix::fs::{AtFlags, RenameFlags, Stat};
use rustix::io::Result;

use super::displaced::Displaced;
use super::landings::{Arrival, Change, Finding, Landings};
use super::names::{Virtual, candidate, numbered_saved_name, saved_base};
use super::pinned::Folder;
use super::real::RealFiles;
use super::waiting::Answer;
use crate::caller::Caller;
use crate::disk::{Dir, Stamp, is_folder, split};
use crate::live::{Programs, Roles};
use crate::program::{Address, FinishedRun, Site};

/// How long a listing waits to learn whether a file stays, and how long an unmount does.
const LISTING_WAIT: Duration = Duration::from_secs(1);

const UNMOUNT_WAIT: Duration = Duration::from_secs(4);

/// Room for the diagnostics that follow the output.
const LARGEST_DIAGNOSTICS: u64 = 1 << 20;

pub(super) struct Copies {
    pub site: Arc<Site>,
    pub programs: Arc<Programs>,
    pub landings: Arc<Landings>,
    pub real: Arc<RealFiles>,
    pub displaced: Arc<Displaced>,
}

impl Copies {
    /// Notes that a file has been given a name that a `result` has, or could take.
    pub fn landed(
        self: &Arc<Self>,
        caller: &Caller,
        (folder, name): (&Folder, &OsStr),
        aside: Option<OsString>,
    ) {
        let Some(Virtual::Result(owner)) = candidate(folder.inode, name) else { return };
        let Some(stat) = folder.dir.stat(name).ok().filter(|stat| !is_folder(stat)) else { return };
        let arrival = Arrival {
            file: owner.file,
            name: name.to_owned(),
            lander: *caller,
            inodes: vec![stat.st_ino as _],
            aside: aside.into_iter().collect(),
            versions: Vec::new(),
            is_doubtful: false,
        };
        if self.landings.add(&folder.path, arrival) {
            self.start_checker();
        }
    }

    /// Keeps the programs that a change is about to alter, for the files that landed in them.
    pub fn keep_versions(
        &self,
        caller: &Caller,
        (inode, name): (u64, Option<&OsStr>),
        change: Change,
        makes_folder: bool,
    ) {
        if self.landings.is_empty() {
            return;
        }
        let Some(mut path) = self.real.path_of(inode) else { return };
        path.extend(name);
        self.landings.note_activity(caller, &path);
        let is_code = makes_folder
            || Roles::is_read_by_neighbours(split(&path).1)
            || change == Change::Edit && self.site.dir.reach(&path).is_ok();
        let load = |folder: &Path, file: Option<&OsStr>| {
            Some(self.programs.live(&self.programs.roles.program(folder, file)?).source())
        };
        if is_code {
            for (path, file) in self.landings.before(caller, &path, change, load) {
                self.rescue(&path, &file);
            }
        }
    }

    /// Answers once it is known which of the files that landed in a folder stay.
    pub fn once_settled<T: 'static>(
        self: &Arc<Self>,
        folder: u64,
        answer: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Answer<T> {
        let path = (!self.landings.is_empty()).then(|| self.real.path_of(folder)).flatten();
        let Some(path) = path.filter(|path| self.landings.is_pending_in(path)) else {
            return Answer::Now(answer());
        };
        let this = Arc::clone(self);
        Answer::later(move || {
            this.landings.settle(Some(&path), LISTING_WAIT);
            answer()
        })
    }

    /// Leaves no copy behind at an unmount.
    pub fn settle(&self) {
        self.landings.settle(None, UNMOUNT_WAIT);
    }

    fn start_checker(self: &Arc<Self>) {
        let this = Arc::clone(self);
        let checker = move || {
            while let Some(check) = this.landings.next() {
                if check.needs_checker {
                    this.start_checker();
                }
                let finding = this.check(&check.folder, &check.arrival);
                for file in this.landings.finish_check(&check, finding.unwrap_or_default()) {
                    this.rescue(&check.folder.join(&check.arrival.name), &file);
                }
            }
        };
        if !crate::threads::spawn("copies", checker) {
            self.landings.remove_checker();
        }
    }

    fn check(&self, path: &Path, arrival: &Arrival) -> Option<Finding> {
        let folder = self.real.folder_at(path).ok()?;
        let address = self.programs.roles.program(path, arrival.file.as_deref())?;
        let mut finding = Finding { has_program: true, ..Finding::default() };
        let current = LazyCell::new(|| self.programs.live(&address).any_result());
        for name in arrival.aside.iter().chain([&arrival.name]) {
            let found = folder.dir.stat(name).ok();
            let Some(stat) = found.filter(|it| arrival.inodes.contains(&(it.st_ino as _))) else {
                continue;
            };
            if self.displaced.is_open(&folder, name) || self.may_turn_binary(&folder, &address) {
                finding.is_early = true;
                continue;
            }
            let Some((file, bytes)) = self.contents_if_small(&folder.dir, name) else {
                self.drop_twins(&folder, name, arrival);
                continue;
            };
            let is_output =
                |run: &FinishedRun| run.text.as_bytes() == bytes && run.is_open_to(&arrival.lander);
            let earlier = |is_certain| {
                let mut alike = arrival.versions.iter().filter(|it| it.is_certain == is_certain);
                alike
                    .any(|it| self.programs.run_aside(&it.program).is_some_and(|it| is_output(&it)))
            };
            let is_now = bytes.is_empty() || current.as_deref().is_some_and(is_output);
            let is_certain = bytes.is_empty() || is_now && !arrival.is_doubtful || earlier(true);
            if !(is_certain || (is_now || earlier(false)) && self.rescue(&path.join(name), &file)) {
                self.drop_twins(&folder, name, arrival);
            } else if self.drop_arrival(&folder, name, &stat, arrival) {
                // An edited program is no longer arriving, and a rescued file is safe.
                let is_at_risk = is_certain && !arrival.is_doubtful && !bytes.is_empty();
                finding.dropped.push((stat.st_ino as _, is_at_risk.then_some(file)));
            } else {
                finding.is_early = true;
            }
        }
        Some(finding)
    }

    /// A file that was taken for a copy is being added to, so it was the start of something else.
    pub fn appending(&self, folder: &Folder, name: &OsStr) {
        for file in self.landings.take_dropped(&folder.path, name) {
            self.rescue(&folder.path.join(name), &file);
        }
    }

    /// Says whether it could be kept. The log says the rest.
    fn rescue(&self, path: &Path, mut file: &File) -> bool {
        let size = file.rewind().and_then(|()| file.metadata()).map(|it| it.len());
        size.is_ok_and(|size| self.displaced.rescue.keep(path, size, file).is_ok())
    }

    /// A database is an empty program between its creation and its first write.
    fn may_turn_binary(&self, folder: &Folder, address: &Address) -> bool {
        let source = split(&address.path).1;
        address.language.is_text()
            && folder.dir.stat(source).is_ok_and(|stat| stat.st_size == 0)
            && self.displaced.is_open(folder, source)
    }

    fn contents_if_small(&self, dir: &Dir, name: &OsStr) -> Option<(File, Vec<u8>)> {
        let limits = self.programs.settings().limits;
        let largest = limits.output.unwrap_or(limits.memory).saturating_add(LARGEST_DIAGNOSTICS);
        let (file, _) = dir.open_file(name).ok().filter(|it| it.1.st_size as u64 <= largest)?;
        let mut bytes = Vec::new();
        (&file).take(largest + 1).read_to_end(&mut bytes).ok()?;
        Some((file, bytes))
    }

    /// Removes a copy, and puts back the file that it displaced.
    fn drop_arrival(
        &self,
        folder: &Folder,
        name: &OsStr,
        checked: &Stat,
        arrival: &Arrival,
    ) -> bool {
        let _paths = self.real.paths.write();
        if !self.remove_if_unchanged(folder, name, checked) {
            return false;
        }
        let earlier = arrival.aside.iter().rfind(|aside| folder.dir.holds(aside));
        if let Some(earlier) = earlier.filter(|_| name == arrival.name) {
            let _ = self.real.move_real((folder, earlier), (folder, name), RenameFlags::empty());
        }
        true
    }

    /// Removes the earlier saved files that hold the same as the one that has just displaced them.
    fn drop_twins(&self, folder: &Folder, name: &OsStr, arrival: &Arrival) {
        if arrival.aside.is_empty() {
            return;
        }
        let entries =
            folder.dir.enter(Path::new("")).and_then(|dir| dir.list()).unwrap_or_default();
        // Only the numbered ones are esofs's own doing.
        let is_earlier = |it: &&OsString| {
            saved_base(it) == Some(&arrival.name) && **it != numbered_saved_name(&arrival.name, 0)
        };
        for twin in entries.iter().map(|entry| &entry.name).filter(is_earlier) {
            let [Ok(own), Ok(stat)] = [name, twin].map(|name| folder.dir.stat(name)) else {
                continue;
            };
            let is_theirs = !arrival.lander.is_guest() || stat.st_uid == arrival.lander.uid;
            if twin != name && is_theirs && folder.dir.hold_the_same(name, twin) {
                let _paths = self.real.paths.write();
                if self.is_unchanged(folder, name, &own) {
                    self.remove_if_unchanged(folder, twin, &stat);
                }
            }
        }
    }

    fn is_unchanged(&self, folder: &Folder, name: &OsStr, checked: &Stat) -> bool {
        folder.dir.stat(name).is_ok_and(|now| Stamp::of(&now) == Stamp::of(checked))
            && !self.displaced.is_open(folder, name)
    }

    fn remove_if_unchanged(&self, folder: &Folder, name: &OsStr, checked: &Stat) -> bool {
        let is_removed = self.is_unchanged(folder, name, checked)
            && self.real.remove_real(folder, name, AtFlags::empty()).is_ok();
        tracing::debug!(path = ?folder.path.join(name), is_removed, "found a copy");
        is_removed
    }
}
