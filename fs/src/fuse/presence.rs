//! Notices a lazy unmount. The kernel ends the session only when the last open file is closed, and
//! until then the pump would run with no `ctl` left to stop it.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::retry_on_intr;

use super::unmount::as_in_mount_tables;

const TABLE: &str = "/proc/self/mountinfo";

/// Calls `then`, on a thread of its own, once the filesystem at `dir` is mounted nowhere. It is
/// known by its device number, which outlasts a move and a mount on top of it.
pub(super) fn when_detached(dir: &Path, then: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let changes = File::open(TABLE)?;
    let (table, dir) = (fs::read(TABLE)?, as_in_mount_tables(dir));
    let topmost = mounts(&table).filter(|&(_, point)| point == dir).last();
    let own = topmost.ok_or(io::ErrorKind::NotFound)?.0.to_vec();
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
    fs::read(TABLE).is_ok_and(|table| mounts(&table).all(|(device, _)| device != own))
}

/// Each line's device number and mount point.
fn mounts(table: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    table.split(|&byte| byte == b'\n').filter_map(|line| {
        let mut fields = line.split(|&byte| byte == b' ');
        Some((fields.nth(2)?, fields.nth(1)?))
    })
}
