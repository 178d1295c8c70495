//! Logs, once for each program, that git would break it.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use crate::program::{Address, Site, git};

/// The search can take as long as `find`, so it gets only this share of the time.
const SHARE: u32 = 20;

/// When next to look, unless a search is under way or has found something.
pub(super) struct GitWarning(Mutex<Option<Instant>>);

impl Default for GitWarning {
    fn default() -> Self {
        Self(Mutex::new(Some(Instant::now())))
    }
}

impl GitWarning {
    pub fn check(self: &Arc<Self>, site: &Arc<Site>, address: &Address) {
        let started = Instant::now();
        if !git::is_in_work_tree(site, address)
            || self.0.lock().take_if(|due| *due <= started).is_none()
        {
            return;
        }
        let (this, site, address) = (Arc::clone(self), Arc::clone(site), address.clone());
        crate::threads::spawn("git", move || match git::warning(&site, &address) {
            Some(warning) => tracing::warn!("{}", warning.to_string().replace("\n ", ";")),
            None => *this.0.lock() = Some(started + started.elapsed() * SHARE),
        });
    }
}
