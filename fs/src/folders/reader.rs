//! Reads a program's folders from the disk.
//!
//! Each folder takes several system calls, which are much of a short run's time. So a second thread
//! reads some of the statements of a program that has many.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::panic::resume_unwind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use esofs_dirlang::{Folder, Kind, MAX_FOLDERS};
use esofs_grammar::{Diagnostic, MAX_NESTING};
use esofs_host::on_deep_stack;
use rustix::fs::FileType;
use rustix::io::Errno;

use crate::disk::{Cursor, Dir, Entry, Guards, MAX_DEPTH, Right, io_error, kind_of, place};

/// Fewer statements than this are often read in the time that a thread takes to start.
const STATEMENTS_TO_SHARE: usize = 6;

/// `None` for a name that is no part of the program.
type Child = Result<Option<Arc<Folder>>, Diagnostic>;

pub(super) struct Reader<'a> {
    cursor: Cursor<'a>,
    shown: &'a Path,
    /// How many the whole program has so far.
    folders: &'a AtomicUsize,
    guards: &'a mut Guards,
}

impl<'a> Reader<'a> {
    pub fn new(
        site: &'a Dir,
        shown: &'a Path,
        path: &Path,
        folders: &'a AtomicUsize,
        guards: &'a mut Guards,
    ) -> Self {
        Self { cursor: Cursor::new(site, path), shown, folders, guards }
    }

    pub fn program(mut self) -> Result<Arc<Folder>, Diagnostic> {
        let (entries, next) = (self.list(0)?, AtomicUsize::new(0));
        let name = self.cursor.path().file_name().unwrap_or_default().to_owned();
        let twin = (entries.len() >= STATEMENTS_TO_SHARE).then(|| self.cursor.twin());
        let mut their_guards = self.guards.clone();
        let mut statements = std::thread::scope(|scope| {
            let (entries, next) = (&entries, &next);
            let helper = twin.and_then(Result::ok).and_then(|cursor| {
                let mut other = Reader { cursor, guards: &mut their_guards, ..self };
                let help = move || on_deep_stack(|| other.share(entries, next));
                std::thread::Builder::new().spawn_scoped(scope, help).ok()
            });
            let mut statements = self.share(entries, next);
            if let Some(helper) = helper {
                statements.extend(helper.join().unwrap_or_else(|panic| resume_unwind(panic)));
            }
            statements
        });
        self.guards.merge(their_guards);
        // Of several failures, the same one is reported each time.
        statements.sort_unstable_by_key(|&(position, _)| position);
        folder_of(&name, statements.into_iter().map(|(_, statement)| statement))
    }

    /// Reads the statements that the other thread has not taken, each with its position.
    fn share(&mut self, entries: &[Entry], next: &AtomicUsize) -> Vec<(usize, Child)> {
        let take_one = || {
            let position = next.fetch_add(1, Relaxed);
            let entry = entries.get(position)?;
            let statement = self.child(&entry.name, entry.kind, 0);
            if statement.is_err() {
                next.store(entries.len(), Relaxed);
            }
            Some((position, statement))
        };
        std::iter::from_fn(take_one).collect()
    }

    /// Whatever has this name now.
    pub fn named(mut self, name: &OsStr, depth: usize) -> Child {
        match self.cursor.here().and_then(|parent| parent.stat(name)) {
            Ok(stat) => self.child(name, kind_of(&stat), depth),
            Err(Errno::NOENT | Errno::NOTDIR) => Ok(None),
            Err(error) => Err(self.failure(name, error)),
        }
    }

    fn list(&mut self, depth: usize) -> Result<Vec<Entry>, Diagnostic> {
        let listed = self.cursor.here().and_then(|dir| {
            self.guards.add_open(dir, Right::List)?;
            dir.list()
        });
        match listed {
            Err(Errno::NOENT) if depth > 0 => Ok(Vec::new()),
            listed => listed.map_err(|error| self.failure(OsStr::new(""), error)),
        }
    }

    fn child(&mut self, name: &OsStr, kind: FileType, depth: usize) -> Child {
        let child = match kind {
            FileType::Symlink => leaf(name, Kind::Link),
            FileType::Directory if is_left_unread(name, depth) => leaf(name, Kind::Folder),
            FileType::Directory if depth == MAX_DEPTH => return Err(self.too_deep()),
            FileType::Directory => {
                match self.cursor.descend(name) {
                    Err(Errno::NOENT | Errno::NOTDIR) => return Ok(None),
                    entered => entered.map_err(|error| self.failure(name, error))?,
                }
                let entries = self.list(depth + 1)?;
                let children = entries.iter().map(|it| self.child(&it.name, it.kind, depth + 1));
                let folder = folder_of(name, children)?;
                self.cursor.ascend();
                folder
            }
            _ => return Ok(None),
        };
        if self.folders.fetch_add(1, Relaxed) >= MAX_FOLDERS {
            let message = format!("the program has more than the limit of {MAX_FOLDERS} folders");
            return Err(Diagnostic::error(message).at(place(&self.shown.join(self.cursor.path()))));
        }
        Ok(Some(child))
    }

    fn too_deep(&self) -> Diagnostic {
        let start: PathBuf = self.cursor.path().iter().take(8).chain([OsStr::new("…")]).collect();
        Diagnostic::error(format!("the folders go past the nesting limit of {MAX_NESTING} levels"))
            .at(place(&self.shown.join(start)))
    }

    fn failure(&self, name: &OsStr, error: Errno) -> Diagnostic {
        io_error("read this folder", &self.shown.join(self.cursor.path()).join(name), error)
    }
}

/// A dot-folder among the statements, such as `.git`, can be large and is never code.
pub(super) fn is_left_unread(name: &OsStr, depth: usize) -> bool {
    depth == 0 && name.as_bytes().starts_with(b".")
}

fn leaf(name: &OsStr, kind: Kind) -> Arc<Folder> {
    Arc::new(Folder { name: name.as_bytes().into(), kind, children: Vec::new() })
}

fn folder_of(
    name: &OsStr,
    found: impl ExactSizeIterator<Item = Child>,
) -> Result<Arc<Folder>, Diagnostic> {
    let mut children = Vec::with_capacity(found.len());
    for child in found {
        children.extend(child?);
    }
    children.sort_unstable_by(|left, right| left.name.cmp(&right.name));
    // A listing can name a folder twice while it is being renamed.
    children.dedup_by(|left, right| left.name == right.name);
    Ok(Arc::new(Folder { name: name.as_bytes().into(), kind: Kind::Folder, children }))
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn two_threads_find_the_folders_and_the_rights_that_one_does() {
        let scratch = tempfile::tempdir().unwrap();
        let names: Vec<String> = (10..74).map(|number| number.to_string()).collect();
        for (name, mode) in names.iter().zip(0o700..) {
            let deepest = scratch.path().join(name).join("a/".repeat(40));
            fs::create_dir_all(&deepest).unwrap();
            fs::set_permissions(deepest, fs::Permissions::from_mode(mode)).unwrap();
        }
        let (site, here) = (Dir::open(scratch.path()).unwrap(), Path::new(""));
        let (folders, mut shared) = (AtomicUsize::new(0), Guards::new(true));
        let program = Reader::new(&site, here, here, &folders, &mut shared).program().unwrap();
        assert_eq!(folders.load(Relaxed), 64 * 41);

        let mut alone = Guards::new(true);
        alone.add_open(site.enter(here).unwrap(), Right::List).unwrap();
        let read = |name: &String| {
            Reader::new(&site, here, here, &folders, &mut alone).named(name.as_ref(), 0).unwrap()
        };
        assert_eq!(program.children, names.iter().flat_map(read).collect::<Vec<_>>());
        assert_eq!(shared, alone);
    }
}
