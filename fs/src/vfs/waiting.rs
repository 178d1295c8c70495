//! Requests that take time, and callers that stop waiting for them.
//!
//! fuser does not pass on the kernel's interrupts, so a waiting caller would outlive even
//! `kill -9`. Its pending signals are read from `/proc` instead.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use esofs_host::{Interrupt, Reason};
use rustix::io::{Errno, Result};

use crate::disk::Caller;

const SIGNAL_CHECK: Duration = Duration::from_millis(20);
/// Others, such as SIGCHLD and SIGWINCH, wait: their handlers expect the call to carry on.
const ENDING: [i32; 8] = {
    use libc::{SIGALRM, SIGHUP, SIGINT, SIGKILL, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    [SIGHUP, SIGINT, SIGQUIT, SIGKILL, SIGUSR1, SIGUSR2, SIGALRM, SIGTERM]
};
const STOPPING: [i32; 2] = [libc::SIGSTOP, libc::SIGTSTP];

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
