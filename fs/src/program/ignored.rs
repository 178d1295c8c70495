//! Whether git's ignore files cover a path.

use std::ffi::OsStr;
use std::io::Read;
use std::path::{Path, PathBuf};

use ignore::gitignore::GitignoreBuilder;

use super::site::Site;
use crate::disk::Dir;

pub(super) const IGNORE_FILE: &str = ".gitignore";
const LARGEST_FILE: u64 = 1 << 20;

/// The folders above a path in its git work tree, the nearest first, each with the way down to it.
pub(super) struct WorkTree(Vec<(Dir, PathBuf)>);

impl WorkTree {
    pub fn around(site: &Site, path: &Path) -> Option<Self> {
        let whole = site.path.join(path);
        let mut folders = Vec::new();
        for above in whole.ancestors().skip(1) {
            // A mount may cover the site, so nothing in it is reached by its path.
            let dir = match above.strip_prefix(&site.path) {
                Ok(inner) => site.dir.reach(inner),
                Err(_) => Dir::open(above),
            };
            let dir = dir.ok()?;
            let is_top = dir.holds(".git");
            folders.push((dir, whole.strip_prefix(above).ok()?.to_owned()));
            if is_top {
                return Some(Self(folders));
            }
        }
        None
    }

    /// The user's own ignore file is not read, as it may lie under the mount.
    pub fn ignores_file(&self) -> bool {
        let own = self.0.iter().map(|(dir, path)| decide(dir, IGNORE_FILE, path));
        let (top, path) = &self.0[self.0.len() - 1];
        let excluded = || decide(&top.reach(Path::new(".git/info")).ok()?, "exclude", path);
        own.flatten().next().or_else(excluded) == Some(true)
    }
}

/// `None` if the file says nothing of the path.
fn decide(dir: &Dir, file: &str, path: &Path) -> Option<bool> {
    let mut bytes = Vec::new();
    dir.open_file(OsStr::new(file)).ok()?.0.take(LARGEST_FILE).read_to_end(&mut bytes).ok()?;
    let mut rules = GitignoreBuilder::new("");
    for line in String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').lines() {
        // git too passes over a pattern that it cannot read.
        let _ = rules.add_line(None, line);
    }
    let rules = rules.build().ok()?;
    let found = rules.matched_path_or_any_parents(path, false);
    (!found.is_none()).then(|| found.is_ignore())
}
