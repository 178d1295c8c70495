//! A Dirlang program's folders in memory, read whole or mended where they changed.
//!
//! Subtrees are shared, so mending copies only the path to the change and a run that still reads
//! the old tree is not disturbed. Children are kept in the order of their bytes.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use esofs_dirlang::{Folder, Kind};
use esofs_grammar::Diagnostic;
use esofs_host::on_deep_stack;

use super::reader::{Reader, is_left_unread};
use crate::disk::{Dir, Guards};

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
        let folders = AtomicUsize::new(0);
        let root = on_deep_stack(|| Reader::new(site, shown, path, &folders, guards).program())?;
        Ok(Self { root, folders: folders.into_inner() })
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
                let folders = AtomicUsize::new(self.folders - old.as_deref().map_or(0, count));
                let new =
                    Reader::new(site, shown, &parent, &folders, guards).named(name, above.len())?;
                self.folders = folders.into_inner();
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
