//! The time, waiting, and the time limit.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

use esofs_host::{Interrupt, Reason};

/// How long a wait goes without looking at its interrupt.
pub(super) const PATIENCE: Duration = Duration::from_millis(10);

/// Trips an interrupt when the time limit passes, unless it is dropped first.
pub struct Watchdog {
    _called_off: mpsc::Sender<()>,
}

impl Watchdog {
    pub fn start(limit: Option<Duration>, interrupt: &Interrupt) -> Option<Self> {
        let (limit, interrupt) = (limit?, interrupt.clone());
        let (sender, called_off) = mpsc::channel();
        std::thread::spawn(move || {
            if called_off.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
                interrupt.trip(Reason::OutOfTime);
            }
        });
        Some(Self { _called_off: sender })
    }
}

pub(super) fn now() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as f64
}

pub(super) fn sleep(duration: Duration, interrupt: &Interrupt) {
    let started = Instant::now();
    while let Some(left) = duration.checked_sub(started.elapsed())
        && interrupt.reason().is_none()
    {
        std::thread::sleep(left.min(PATIENCE));
    }
}
