//! Keeps the reading of a program apart from renames in it, and holds up nothing else.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::{Condvar, Mutex};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Side {
    Renaming,
    Reading,
}

#[derive(Default)]
pub(crate) struct Renames {
    claims: Mutex<Vec<(Side, PathBuf)>>,
    released: Condvar,
}

/// It lasts until it is dropped.
pub(crate) struct Claim {
    renames: Arc<Renames>,
    side: Side,
    paths: Vec<PathBuf>,
}

fn touches(claims: &[(Side, PathBuf)], side: Side, path: &Path) -> bool {
    claims.iter().any(|(own, it)| *own == side && (it.starts_with(path) || path.starts_with(it)))
}

impl Renames {
    /// Claims a rename's paths until it has been reported, unless that means waiting.
    pub fn try_begin(self: &Arc<Self>, paths: &[PathBuf]) -> Option<Claim> {
        let mut claims = self.claims.lock();
        let is_free = !paths.iter().any(|path| touches(&claims, Side::Reading, path));
        is_free.then(|| self.claim(&mut claims, Side::Renaming, paths))
    }

    pub fn begin(self: &Arc<Self>, paths: &[PathBuf]) -> Claim {
        let mut claims = self.claims.lock();
        self.released.wait_while(&mut claims, |claims| {
            paths.iter().any(|path| touches(claims, Side::Reading, path))
        });
        self.claim(&mut claims, Side::Renaming, paths)
    }

    /// Waits for the renames under way in a program to be reported, and holds up new ones.
    pub(super) fn hold_up(self: &Arc<Self>, program: &Path) -> Claim {
        let mut claims = self.claims.lock();
        let claim = self.claim(&mut claims, Side::Reading, &[program.to_owned()]);
        self.released.wait_while(&mut claims, |claims| touches(claims, Side::Renaming, program));
        claim
    }

    fn claim(
        self: &Arc<Self>,
        claims: &mut Vec<(Side, PathBuf)>,
        side: Side,
        paths: &[PathBuf],
    ) -> Claim {
        claims.extend(paths.iter().map(|path| (side, path.clone())));
        Claim { renames: Arc::clone(self), side, paths: paths.into() }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut claims = self.renames.claims.lock();
        for path in &self.paths {
            if let Some(at) = claims.iter().position(|(side, it)| *side == self.side && it == path)
            {
                claims.swap_remove(at);
            }
        }
        self.renames.released.notify_all();
    }
}
