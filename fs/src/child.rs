//! The mount's helper processes. Each is this same binary, started under another name.
//!
//! A helper does its work before `main`. So any binary that can mount can be one, and it has none
//! of the handlers that Rust would set for signals.

#![allow(unsafe_code)]

use std::ffi::CString;
use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;

use rustix::process::{self, Pid, Resource, Rlimit, Signal};

/// In a helper's environment, it holds the helper's name and the mount's process id.
const MARK: &str = "ESOFS_HELPER";

/// Has `$serve` run in place of `main` if this process is the helper by that name.
macro_rules! helper {
    ($name:expr, $serve:expr) => {
        #[allow(unsafe_code)]
        #[used]
        #[unsafe(link_section = ".init_array")]
        static BEFORE_MAIN: extern "C" fn() = {
            extern "C" fn serve_if_named() {
                $crate::child::serve_if_named($name, $serve);
            }
            serve_if_named
        };
    };
}
pub(crate) use helper;

/// The kernel kills the helper when the thread that started it ends.
pub(crate) fn command(name: &str) -> Command {
    let mut command = Command::new("/proc/self/exe");
    command.arg0(name).current_dir("/").env_clear();
    command.envs(std::env::vars_os().filter(|(name, _)| name == "LD_LIBRARY_PATH"));
    command.env(MARK, format!("{name} {}", std::process::id()));
    command
}

pub(crate) fn serve_if_named(name: &str, serve: fn() -> io::Result<()>) {
    let mark = std::env::var(MARK).unwrap_or_default();
    if let Some(mount) = mark.strip_prefix(name).and_then(|id| id.trim().parse().ok()) {
        let served = detach(name, mount).and_then(|()| serve());
        std::process::exit(served.inspect_err(|error| eprintln!("{error}")).map_or(1, |()| 0));
    }
}

/// Leaves this process nothing of the mount's but its standard streams, and ties its life to it.
fn detach(name: &str, mount: i32) -> io::Result<()> {
    process::set_parent_process_death_signal(Some(Signal::KILL))?;
    if process::getppid() != Pid::from_raw(mount) {
        return Err(io::Error::other("the mount has gone"));
    }
    let _ = rustix::thread::set_name(&CString::new(name)?);
    process::setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) })?;
    // If the system itself runs out of memory, a helper should go before anything else.
    let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
    let open = std::fs::read_dir("/proc/self/fd")?.flatten();
    let open: Vec<i32> = open.filter_map(|it| it.file_name().to_str()?.parse().ok()).collect();
    for inherited in open.into_iter().filter(|descriptor| *descriptor > 2) {
        // SAFETY: `main` has not begun, so nothing owns it. The listing's own is already closed.
        unsafe { libc::close(inherited) };
    }
    Ok(())
}
