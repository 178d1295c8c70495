//! Where programs are.

use std::path::{Path, PathBuf};

use crate::disk::{Dir, split};
use crate::language::Language;

/// A folder that holds programs, and what diagnostics call it.
#[derive(Debug)]
pub(crate) struct Site {
    pub dir: Dir,
    pub shown: PathBuf,
    /// Whether other users come here.
    pub is_shared: bool,
    /// Where it is, from the root of the system and through no link.
    pub path: PathBuf,
    /// Whether it is the real folder of this process's own mount.
    pub is_mounted: bool,
}

/// Where a program is in its site: a Dirlang program's folder, or a text program's main file.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Address {
    pub path: PathBuf,
    pub language: &'static Language,
}

impl Address {
    pub fn folder(&self) -> &Path {
        if self.language.is_text() { split(&self.path).0 } else { &self.path }
    }
}
