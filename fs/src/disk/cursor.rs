//! A position in a tree of any depth, which holds only a few descriptors.

use std::collections::VecDeque;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use rustix::io::Result;

use super::dir::Dir;

/// Folders deeper than this are not read. It is well past the deepest nesting that Dirlang accepts.
pub(crate) const MAX_DEPTH: usize = 10_000;
/// Two cursors fit in a process's first 64 descriptors. With threads, growing that table is slow.
const KEPT_OPEN: usize = 24;

pub(crate) struct Cursor<'a> {
    root: &'a Dir,
    path: PathBuf,
    /// The innermost folders of `path`. The outer ones are opened again when they are needed.
    open: VecDeque<Dir>,
}

impl<'a> Cursor<'a> {
    pub fn new(root: &'a Dir, path: &Path) -> Self {
        Self { root, path: path.to_owned(), open: VecDeque::new() }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn here(&mut self) -> Result<&Dir> {
        if self.open.is_empty() {
            self.open.push_back(self.root.enter(&self.path)?);
        }
        Ok(&self.open[self.open.len() - 1])
    }

    /// A second cursor in this very folder, even if it has been renamed. It cannot list the folder.
    pub fn twin(&mut self) -> Result<Self> {
        let here = self.here()?.reach(Path::new(""))?;
        Ok(Self { root: self.root, path: self.path.clone(), open: [here].into() })
    }

    pub fn descend(&mut self, name: &OsStr) -> Result<()> {
        let inner = self.here()?.enter(Path::new(name))?;
        if self.open.len() == KEPT_OPEN {
            self.open.pop_front();
        }
        self.open.push_back(inner);
        self.path.push(name);
        Ok(())
    }

    pub fn ascend(&mut self) {
        self.open.pop_back();
        self.path.pop();
    }
}
