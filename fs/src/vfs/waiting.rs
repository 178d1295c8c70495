//! Requests that take time, and what their callers are doing meanwhile.
//!
//! fuser does not pass on the kernel's interrupts, so a waiting caller would outlive even
//! `kill -9`. Its pending signals are read from `/proc` instead.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use esofs_host::{Interrupt, Reason};
use rustix::io::{Errno, Result};

use super::Vfs;
use super::names::Virtual;
use crate::disk::Caller;

const SIGNAL_CHECK: Duration = Duration::from_millis(20);
/// Others, such as SIGCHLD and SIGWINCH, wait: their handlers expect the call to carry on.
const ENDING: [i32; 8] = {
    use libc::{SIGALRM, SIGHUP, SIGINT, SIGKILL, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    [SIGHUP, SIGINT, SIGQUIT, SIGKILL, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM]
};
const STOPPING: [i32; 2] = [libc::SIGSTOP, libc::SIGTSTP];
const MOST_UNLINKERS: usize = 16;

/// A reply, or the work that will make it, which must stay off the threads that take requests.
pub(crate) enum Answer<T> {
    Now(Result<T>),
    Later(Box<dyn FnOnce() -> Result<T> + Send>),
}

impl<T: 'static> Answer<T> {
    pub(super) fn later(work: impl FnOnce() -> Result<T> + Send + 'static) -> Self {
        Self::Later(Box::new(work))
    }

    pub fn deliver(self, reply: impl FnOnce(Result<T>) + Send + 'static) {
        match self {
            Self::Now(result) => reply(result),
            Self::Later(work) => drop(crate::spawn("reply", move || reply(work()))),
        }
    }
}

impl<T> From<Result<Self>> for Answer<T> {
    fn from(answer: Result<Self>) -> Self {
        answer.unwrap_or_else(|error| Self::Now(Err(error)))
    }
}

/// Does `work` on another thread. If the caller is signalled first, trips its flag and gives up.
pub(super) fn attend<T: Send + 'static>(
    caller: &Caller,
    work: impl FnOnce(&Interrupt) -> Result<T> + Send + 'static,
) -> Result<T> {
    let (sender, done) = mpsc::channel();
    let given_up = Interrupt::default();
    let flag = given_up.clone();
    crate::spawn("open", move || drop(sender.send(work(&flag))));
    loop {
        match done.recv_timeout(SIGNAL_CHECK) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Disconnected) => return Err(Errno::IO),
            Err(RecvTimeoutError::Timeout) if has_pending(caller, ENDING) => {
                given_up.trip(Reason::Cancelled);
                return Err(Errno::INTR);
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
}

/// Tries `read` until it gives something. A stream may be silent for ever, so Ctrl-Z ends it too.
pub(super) fn await_stream(
    caller: &Caller,
    read: impl Fn(Duration) -> Option<Vec<u8>>,
) -> Result<Vec<u8>> {
    loop {
        if let Some(bytes) = read(SIGNAL_CHECK) {
            return Ok(bytes);
        }
        if has_pending(caller, ENDING.into_iter().chain(STOPPING)) {
            return Err(Errno::INTR);
        }
    }
}

fn has_pending(caller: &Caller, signals: impl IntoIterator<Item = i32>) -> bool {
    let [own, shared, blocked] = caller
        .status(["SigPnd", "ShdPnd", "SigBlk"])
        .map(|mask| u128::from_str_radix(&mask, 16).unwrap_or(0));
    signals.into_iter().any(|signal| ((own | shared) & !blocked) >> (signal - 1) & 1 == 1)
}

impl Vfs {
    pub(super) fn note_unlink(&self, caller: &Caller, made_up: &Virtual) {
        let number = self.nodes.lock().virtual_number(made_up);
        let mut unlinkers = self.unlinkers.lock();
        if unlinkers.len() == MOST_UNLINKERS {
            unlinkers.remove(0);
        }
        unlinkers.push((caller.pid, number));
    }

    /// `tar` and `git` replace a file by unlinking it and then insisting on a new one. For that
    /// one call a virtual file has to seem gone, and only `/proc` says which call it is.
    pub(super) fn is_being_replaced(&self, caller: &Caller, made_up: &Virtual) -> bool {
        let mark = (caller.pid, self.nodes.lock().virtual_number(made_up));
        let is_replaced = self.unlinkers.lock().contains(&mark) && insists_on_new(caller);
        if is_replaced {
            self.unlinkers.lock().retain(|other| *other != mark);
        }
        is_replaced
    }
}

/// Whether the caller is making a link, or opening with O_EXCL.
fn insists_on_new(caller: &Caller) -> bool {
    let about = |file| std::fs::read_to_string(format!("/proc/{}/{file}", caller.pid));
    for _ in 0..200 {
        let Ok(call) = about("syscall") else {
            // Some systems hide one's other processes' calls, but never their names.
            let name = about("comm").unwrap_or_default();
            return ["tar", "bsdtar", "git", "unzip", "install"].contains(&name.trim_end());
        };
        let words: Vec<_> = call.split_whitespace().collect();
        let Some(Ok(number)) = words.first().map(|word| word.parse::<libc::c_long>()) else {
            // It has sent the request, and is about to sleep.
            std::thread::sleep(Duration::from_micros(100));
            continue;
        };
        let flags = words.get(3).and_then(|word| i64::from_str_radix(word.get(2..)?, 16).ok());
        let is_exclusive = flags.is_some_and(|flags| flags & i64::from(libc::O_EXCL) != 0);
        return number == libc::SYS_symlinkat || (number == libc::SYS_openat && is_exclusive);
    }
    false
}
