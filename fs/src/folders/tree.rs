//! A Dirlang program's folders in memory, read whole or mended where they changed.
//!
//! Subtrees are shared, so mending copies only the path to the change and a run that still reads
//! the old tree is not disturbed. Children are kept in the order of their bytes.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use esofs_dirlang::{Folder, Kind, MAX_FOLDERS};
use esofs_grammar::{Diagnostic, MAX_NESTING};
use esofs_host::on_deep_stack;
use rustix::fs::FileType;
use rustix::io::Errno;

use crate::disk::{Cursor, Dir, Guards, MAX_DEPTH, Right, io_error, kind_of, place};

/// Its three allocations, with a short name.
const BYTES_IN_A_FOLDER: usize = 144;

#[derive(Debug, Clone)]
pub(crate) struct Tree {
    pub root: Arc<Folder>,
    folders: usize,
}

impl Tree {
    /// One to run, and never to mend.
    pub fn uncounted(root: Arc<Folder>) -> Self {
        Self { root, folders: 0 }
    }

    /// About how many bytes it takes.
    pub fn weight(&self) -> usize {
        self.folders * BYTES_IN_A_FOLDER
    }

    /// Reads the folder at `path` under `site`. Diagnostics call `site` by the name `shown`.
    pub fn read(
        site: &Dir,
        shown: &Path,
        path: &Path,
        guards: &mut Guards,
    ) -> Result<Self, Diagnostic> {
        let mut reader = Reader::new(site, shown, path, 0, guards);
        let children = on_deep_stack(|| reader.children(0))?;
        let name = path.file_name().unwrap_or_default();
        Ok(Self { root: folder(name, Kind::Folder, children), folders: reader.folders })
    }

    /// Reads again just the `changed` names, which are relative to `path` and sorted.
    pub fn mend<'a>(
        &mut self,
        site: &Dir,
        shown: &Path,
        path: &Path,
        changed: impl IntoIterator<Item = &'a PathBuf>,
        guards: &mut Guards,
    ) -> Result<(), Diagnostic> {
        on_deep_stack(|| {
            let mut done: Option<PathBuf> = None;
            for changed in changed {
                if done.as_ref().is_some_and(|done| changed.starts_with(done)) {
                    continue;
                }
                let (names, old) = self.locate(changed);
                let Some((name, above)) = names.split_last() else { continue };
                let parent = path.iter().chain(above.iter().copied()).collect::<PathBuf>();
                let rest = self.folders - old.as_deref().map_or(0, count);
                let mut reader = Reader::new(site, shown, &parent, rest, guards);
                let kind = reader.cursor.here().and_then(|parent| parent.stat(name));
                let new = match kind {
                    Ok(stat) => reader.child(name, kind_of(&stat), above.len())?,
                    Err(Errno::NOENT | Errno::NOTDIR) => None,
                    Err(error) => return Err(reader.failure(name, error)),
                };
                self.folders = reader.folders;
                if new != old {
                    self.replace(above, name, new);
                }
                done = Some(names.iter().collect());
            }
            Ok(())
        })
    }

    /// The names of `path` up to the first that the tree lacks, and what the tree has there.
    fn locate<'p>(&self, path: &'p Path) -> (Vec<&'p OsStr>, Option<Arc<Folder>>) {
        let mut names = Vec::new();
        let mut here = &self.root;
        for name in path {
            if here.kind == Kind::Link || (names.len() == 1 && is_left_unread(names[0], 0)) {
                break;
            }
            names.push(name);
            match position(here, name) {
                Ok(at) => here = &here.children[at],
                Err(_) => return (names, None),
            }
        }
        (names, Some(Arc::clone(here)))
    }

    fn replace(&mut self, above: &[&OsStr], name: &OsStr, new: Option<Arc<Folder>>) {
        let mut here = Arc::make_mut(&mut self.root);
        for name in above {
            let Ok(at) = position(here, name) else { return };
            here = Arc::make_mut(&mut here.children[at]);
        }
        match (position(here, name), new) {
            (Ok(at), Some(new)) => here.children[at] = new,
            (Err(at), Some(new)) => here.children.insert(at, new),
            (Ok(at), None) => drop(here.children.remove(at)),
            (Err(_), None) => {}
        }
    }
}

impl PartialEq for Tree {
    fn eq(&self, other: &Self) -> bool {
        self.folders == other.folders && on_deep_stack(|| self.root == other.root)
    }
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    shown: &'a Path,
    folders: usize,
    guards: &'a mut Guards,
}

impl<'a> Reader<'a> {
    fn new(
        site: &'a Dir,
        shown: &'a Path,
        path: &Path,
        folders: usize,
        guards: &'a mut Guards,
    ) -> Self {
        Self { cursor: Cursor::new(site, path), shown, folders, guards }
    }

    fn children(&mut self, depth: usize) -> Result<Vec<Arc<Folder>>, Diagnostic> {
        let listed = self.cursor.here().and_then(|dir| {
            self.guards.add(dir, &rustix::fs::fstat(dir)?, Right::List);
            dir.list()
        });
        let entries = match listed {
            Err(Errno::NOENT) if depth > 0 => return Ok(Vec::new()),
            listed => listed.map_err(|error| self.failure(OsStr::new(""), error))?,
        };
        let mut children = Vec::with_capacity(entries.len());
        for entry in entries {
            children.extend(self.child(&entry.name, entry.kind, depth)?);
        }
        children.sort_unstable_by(|left, right| left.name.cmp(&right.name));
        // A listing can name a folder twice while it is being renamed.
        children.dedup_by(|left, right| left.name == right.name);
        Ok(children)
    }

    fn child(
        &mut self,
        name: &OsStr,
        kind: FileType,
        depth: usize,
    ) -> Result<Option<Arc<Folder>>, Diagnostic> {
        let child = match kind {
            FileType::Symlink => folder(name, Kind::Link, Vec::new()),
            FileType::Directory if is_left_unread(name, depth) => {
                folder(name, Kind::Folder, Vec::new())
            }
            FileType::Directory if depth == MAX_DEPTH => return Err(self.too_deep()),
            FileType::Directory => {
                match self.cursor.descend(name) {
                    Err(Errno::NOENT | Errno::NOTDIR) => return Ok(None),
                    entered => entered.map_err(|error| self.failure(name, error))?,
                }
                let children = self.children(depth + 1)?;
                self.cursor.ascend();
                folder(name, Kind::Folder, children)
            }
            _ => return Ok(None),
        };
        self.folders += 1;
        if self.folders > MAX_FOLDERS {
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
fn is_left_unread(name: &OsStr, depth: usize) -> bool {
    depth == 0 && name.as_bytes().starts_with(b".")
}

fn folder(name: &OsStr, kind: Kind, children: Vec<Arc<Folder>>) -> Arc<Folder> {
    Arc::new(Folder { name: name.as_bytes().into(), kind, children })
}

fn position(folder: &Folder, name: &OsStr) -> Result<usize, usize> {
    folder.children.binary_search_by(|child| (*child.name).cmp(name.as_bytes()))
}

fn count(folder: &Folder) -> usize {
    1 + folder.children.iter().map(|child| count(child)).sum::<usize>()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;
    use std::fs;

    use super::*;

    #[test]
    fn a_mended_tree_equals_one_read_afresh() {
        let scratch = tempfile::tempdir().unwrap();
        let site = Dir::open(scratch.path()).unwrap();
        let (here, mut guards) = (Path::new(""), Guards::default());
        let mut tree = Tree::read(&site, here, here, &mut guards).unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let mut changed = BTreeSet::new();
            for _ in 0..random.usize(1..4) {
                let [from, to] = [(); 2].map(|()| -> PathBuf {
                    (0..random.usize(1..5)).map(|_| ["a", "b", ".c"][random.usize(..3)]).collect()
                });
                let [real_from, real_to] = [&from, &to].map(|path| scratch.path().join(path));
                let _ = match random.u8(..6) {
                    0 => fs::remove_dir_all(real_from).or_else(|_| fs::remove_file(real_to)),
                    1 => fs::rename(real_from, real_to),
                    2 => std::os::unix::fs::symlink("/nowhere/at/all", real_from),
                    _ => fs::create_dir_all(real_from),
                };
                changed.extend([from, to]);
            }
            tree.mend(&site, here, here, &changed, &mut guards).unwrap();
            assert_eq!(tree, Tree::read(&site, here, here, &mut guards).unwrap());
        }
    }
}
