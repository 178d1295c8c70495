//! Notices a lazy unmount. The kernel ends the session only when the last open file is closed, and
//! until then the pump would run with no `ctl` left to stop it.

use std::fs::File;
use std::io;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::retry_on_intr;

use super::mount_table;

/// Calls `then`, on a thread of its own, once the filesystem at `dir` is mounted nowhere.
pub(super) fn when_detached(dir: &Path, then: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let changes = File::open(mount_table::PATH)?;
    let own = mount_table::topmost(dir)?.device;
    let watch = move || {
        while retry_on_intr(|| poll(&mut [PollFd::new(&changes, PollFlags::PRI)], None)).is_ok() {
            // A read that races with other mounts can miss a line, so a second must agree.
            if is_gone(&own) && is_gone(&own) {
                return then();
            }
        }
    };
    std::thread::Builder::new().name("presence".to_owned()).spawn(watch).map(drop)
}

fn is_gone(own: &[u8]) -> bool {
    mount_table::read().is_ok_and(|table| table.iter().all(|entry| entry.device != own))
}
