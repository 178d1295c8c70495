//! Finding a mount from outside, and taking it down.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use esofs_grammar::Diagnostic;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::mount::UnmountFlags;
use rustix::process::{Pid, PidfdFlags, pidfd_open};

use super::mount_table::is_mounted;
use crate::announcer::PID_ATTRIBUTE;
use crate::disk::{io_error, place};

const LONGEST_EXIT: Timespec = Timespec { tv_sec: 10, tv_nsec: 0 };
/// A file that was just closed can keep a mount busy for a moment longer.
const TRIES: u32 = 5;
const BETWEEN_TRIES: Duration = Duration::from_millis(40);

/// Stops the machine, unmounts, and waits for the process that served the mount to end.
pub fn unmount(named: &Path) -> Result<(), Diagnostic> {
    let dir = locate(named).map_err(|error| io_error("unmount this", named, error))?;
    if !is_mounted(&dir) {
        return Err(Diagnostic::error("esofs is not mounted here").at(place(named)));
    }
    if is_dead(&dir) {
        return detach(&dir, true);
    }
    // If this fails, the server still turns everything off as it ends.
    let control = fs::File::options().write(true).open(dir.join("dev/machine/ctl"));
    let _ = control.and_then(|mut control| {
        // A server from an older release knows only `stop`.
        control.write_all(b"release\n").or_else(|_| control.write_all(b"stop\n"))
    });
    let server = server(&dir).and_then(|pid| pidfd_open(pid, PidfdFlags::empty()).ok());
    let mut detached = detach(&dir, false);
    for _ in 1..TRIES {
        if detached.is_err() {
            std::thread::sleep(BETWEEN_TRIES);
            detached = detach(&dir, false);
        }
    }
    detached.map_err(|error| match holders(&dir) {
        holders if holders.is_empty() => error,
        holders => {
            Diagnostic::error(format!("the mount is busy: it is held by {}", holders.join(", ")))
                .at(place(named))
                .help("close those files or `cd` out of the mount, then try again")
        }
    })?;
    if let Some(server) = server {
        let _ = poll(&mut [PollFd::new(&server, PollFlags::IN)], Some(&LONGEST_EXIT));
    }
    Ok(())
}

/// The full path of a mount point, which may be dead or missing.
pub(super) fn locate(named: &Path) -> io::Result<PathBuf> {
    let plain: PathBuf = std::path::absolute(named)?.components().collect();
    let resolve = |above: &Path| {
        let rest = plain.strip_prefix(above).ok()?;
        Some(above.canonicalize().ok()?.iter().chain(rest).collect())
    };
    let resolved = plain.ancestors().find_map(resolve);
    Ok(resolved.unwrap_or(plain))
}

/// `statfs` is never answered from a cache.
pub(super) fn is_dead(dir: &Path) -> bool {
    matches!(rustix::fs::statvfs(dir), Err(Errno::NOTCONN | Errno::CONNABORTED))
}

pub(super) fn detach(dir: &Path, even_if_busy: bool) -> Result<(), Diagnostic> {
    let flags = if even_if_busy { UnmountFlags::DETACH } else { UnmountFlags::empty() };
    match rustix::mount::unmount(dir, flags) {
        Err(Errno::PERM) => {}
        done => return done.map_err(|error| io_error("unmount this", dir, error)),
    }
    let mode = if even_if_busy { "-uz" } else { "-u" };
    let run = |helper| Command::new(helper).args([mode, "--"]).arg(dir).output();
    let output = run("fusermount3").or_else(|_| run("fusermount")).map_err(|error| {
        io_error("run fusermount3", dir, error).help("install the fuse3 package")
    })?;
    let said = String::from_utf8_lossy(&output.stderr);
    output.status.success().then_some(()).ok_or_else(|| Diagnostic::error(said.trim()))
}

fn server(dir: &Path) -> Option<Pid> {
    let mut digits = [0; 16];
    let length = rustix::fs::getxattr(dir, PID_ATTRIBUTE, &mut digits).ok()?;
    Pid::from_raw(std::str::from_utf8(&digits[..length]).ok()?.parse().ok()?)
}

/// The processes that are in the mount or have a file of it open, each as `name (pid N, path)`.
fn holders(dir: &Path) -> Vec<String> {
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
    let describe = |process: fs::DirEntry| {
        let pid: u32 = process.file_name().to_str()?.parse().ok()?;
        let files = fs::read_dir(process.path().join("fd")).ok()?.flatten().map(|fd| fd.path());
        let links = ["cwd", "exe"].map(|link| process.path().join(link)).into_iter().chain(files);
        // The server's own descriptors are of the covered folder, and have the same paths.
        let is_server = server(dir).is_some_and(|server| server.as_raw_pid() as u32 == pid);
        let mut targets = links.filter_map(|link| fs::read_link(link).ok());
        let held = targets.find(|target| target.starts_with(dir)).filter(|_| !is_server)?;
        let name = fs::read_to_string(process.path().join("comm")).ok()?;
        Some(format!("{} (pid {pid}, {})", name.trim_end(), held.display()))
    };
    processes.filter_map(describe).collect()
}
