//! Requests that take time, and callers that stop waiting for them.
//!
//! fuser does not pass on the kernel's interrupts, so a waiting caller would outlive even
//! `kill -9`. Its pending signals are read from `/proc` instead. A caller that is not in `/proc`
//! is let go once a second with `EINTR`: if it was killed it ends, and if not it reads again.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use esofs_host::{Interrupt, Reason};
use parking_lot::Mutex;
use rustix::io::{Errno, Result};

use crate::caller::Caller;
use crate::live::Contents;

pub(super) const LONGEST_BLIND_WAIT: Duration = Duration::from_secs(1);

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

    /// For a thread that may wait.
    pub(super) fn wait(self) -> Result<T> {
        match self {
            Self::Now(result) => result,
            Self::Later(work) => work(),
        }
    }

    pub fn deliver(self, reply: impl FnOnce(Result<T>) + Send + 'static) {
        match self {
            Self::Now(result) => reply(result),
            Self::Later(work) => drop(crate::threads::spawn("reply", move || reply(work()))),
        }
    }
}

impl<T> From<Result<Self>> for Answer<T> {
    fn from(answer: Result<Self>) -> Self {
        answer.unwrap_or_else(|error| Self::Now(Err(error)))
    }
}

/// Work on another thread, which is told to give up when this is dropped.
pub(super) struct Pending<T> {
    coming: Mutex<mpsc::Receiver<Result<T>>>,
    given_up: Interrupt,
}

impl<T: Send + 'static> Pending<T> {
    pub fn start(work: impl FnOnce(&Interrupt) -> Result<T> + Send + 'static) -> Self {
        let ((sender, receiver), given_up) = (mpsc::channel(), Interrupt::default());
        let flag = given_up.clone();
        crate::threads::spawn("open", move || drop(sender.send(work(&flag))));
        Self { coming: Mutex::new(receiver), given_up }
    }

    /// `None` if it is not ready within `wait`.
    pub fn take(&self, wait: Duration) -> Option<Result<T>> {
        match self.coming.lock().recv_timeout(wait) {
            Err(mpsc::RecvTimeoutError::Timeout) => None,
            received => Some(received.unwrap_or(Err(Errno::IO))),
        }
    }

    pub fn finish(self, has_left: &dyn Fn() -> bool) -> Result<T> {
        loop {
            match self.take(SIGNAL_CHECK) {
                Some(result) => return result,
                None if has_left() => return Err(Errno::INTR),
                None => {}
            }
        }
    }
}

impl<T> Drop for Pending<T> {
    fn drop(&mut self) {
        self.given_up.trip(Reason::Cancelled);
    }
}

/// Whether the caller has been told to end. `None` if that cannot be seen.
pub(super) fn has_left(caller: &Caller) -> Option<bool> {
    caller.has_pending(ENDING)
}

/// Tries `read` until it gives something. A stream may be silent for ever, so Ctrl-Z ends it too.
pub(super) fn await_stream<T>(caller: &Caller, read: impl Fn(Duration) -> Option<T>) -> Result<T> {
    let started = Instant::now();
    loop {
        if let Some(found) = read(SIGNAL_CHECK) {
            return Ok(found);
        }
        let is_signalled = caller.has_pending(ENDING.into_iter().chain(STOPPING));
        if is_signalled.unwrap_or_else(|| started.elapsed() > LONGEST_BLIND_WAIT) {
            return Err(Errno::INTR);
        }
    }
}

/// A snapshot that its reads wait for, because its open could not.
pub(super) struct Late {
    pub pending: Pending<Contents>,
    pub text: Mutex<Option<Result<Arc<str>>>>,
}

impl Late {
    /// `None` if it is not ready within `wait`.
    pub fn text(&self, wait: Duration) -> Option<Result<Arc<str>>> {
        let mut text = self.text.try_lock_for(wait)?;
        if text.is_none() {
            *text = Some(self.pending.take(wait)?.map(|(text, _)| text));
        }
        text.clone()
    }
}
