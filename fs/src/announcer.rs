//! The process that makes the kernel send inotify events for virtual files.
//!
//! The kernel reports only what is done through the mount, so this touches, creates or removes each
//! file there, and the mount lets that change nothing. It must be another process: a thread that
//! waits on its own mount can outlive `kill -9`.

use std::ffi::OsStr;
use std::io::{self, BufRead, Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::{Child, Stdio};

use rustix::fs::{self, AtFlags, FileType, Mode, OFlags, Timespec, Timestamps};
use rustix::io::{Errno, Result};

use crate::child;
use crate::disk::{Dir, as_path, split};

const NAME: &str = "esofs-announce";
/// On a mount's root, it holds the id of the process that serves it, for those who share its ids.
pub(crate) const PID_ATTRIBUTE: &str = "user.esofs.pid";

child::helper!(NAME, serve);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Event {
    Modified = b'm',
    Created = b'c',
    Deleted = b'd',
}

/// It ends when this is dropped.
pub(crate) struct Announcer(Child);

impl Announcer {
    pub fn start(mount_point: &Path) -> io::Result<Self> {
        let mut command = child::command(NAME);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut announcer = Self(command.spawn()?);
        announcer.send(b"", mount_point)?;
        Ok(announcer)
    }

    pub fn pid(&self) -> u32 {
        self.0.id()
    }

    /// Returns once it has been tried. `path` is from the mount's root.
    pub fn announce(&mut self, event: Event, path: &Path) -> io::Result<()> {
        self.send(&[event as u8], path)?;
        self.0.stdout.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.read_exact(&mut [0])
    }

    fn send(&mut self, start: &[u8], path: &Path) -> io::Result<()> {
        let orders = self.0.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        orders.write_all(&[start, path.as_os_str().as_bytes(), b"\0"].concat())
    }
}

impl Drop for Announcer {
    fn drop(&mut self) {
        let _ = self.0.wait();
    }
}

fn serve() -> io::Result<()> {
    let mut orders = io::stdin().lock().split(0);
    let mount_point = orders.next().ok_or(io::ErrorKind::UnexpectedEof)??;
    for order in orders {
        if let Some((&event, path)) = order?.split_first() {
            let (folder, name) = split(as_path(path));
            // The file may have gone meanwhile, and then there is nothing to tell.
            let _ = reach(as_path(&mount_point), folder).and_then(|dir| act(&dir, event, name));
        }
        rustix::io::write(rustix::stdio::stdout(), b".")?;
    }
    Ok(())
}

/// Refuses any folder that is not on this very mount, where what follows would be real. Nothing is
/// kept open between events, as that would keep the mount busy.
fn reach(mount_point: &Path, folder: &Path) -> Result<Dir> {
    let (root, mut digits) = (Dir::open(mount_point)?, [0; 16]);
    let length = fs::getxattr(crate::disk::descriptor_path(&root), PID_ATTRIBUTE, &mut digits)?;
    let dir = root.reach(folder)?;
    let is_ours = digits[..length] == *std::os::unix::process::parent_id().to_string().as_bytes()
        && fs::fstat(&dir)?.st_dev == fs::fstat(&root)?.st_dev;
    if is_ours { Ok(dir) } else { Err(Errno::XDEV) }
}

fn act(dir: &Dir, event: u8, name: &OsStr) -> Result<()> {
    if event == Event::Created as u8 {
        return fs::mknodat(dir, name, FileType::RegularFile, Mode::RUSR, 0);
    }
    if event == Event::Deleted as u8 {
        return fs::unlinkat(dir, name, AtFlags::empty());
    }
    if fs::fstat(dir)?.st_dev != dir.stat(name)?.st_dev {
        return Err(Errno::XDEV);
    }
    // Setting only the time of modification is `IN_MODIFY`, and closing is `IN_CLOSE_WRITE`.
    let [last_access, last_modification] =
        [fs::UTIME_OMIT, fs::UTIME_NOW].map(|tv_nsec| Timespec { tv_sec: 0, tv_nsec });
    let times = Timestamps { last_access, last_modification };
    let flags = OFlags::WRONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK;
    match fs::openat(dir, name, flags, Mode::empty()) {
        Ok(file) => fs::futimens(file, &times),
        Err(_) => fs::utimensat(dir, name, &times, AtFlags::SYMLINK_NOFOLLOW),
    }
}
