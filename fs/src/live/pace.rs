//! Lets a stream of events gather into batches.
//!
//! Waking for each one takes a core from whatever is making them, and would double the time to
//! unpack an archive. The first events after a quiet spell are never held up, nor is a backlog.

use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};

/// A longer wait ends a stream, and a shorter one than `NO_WAIT` is only noise.
const QUIET: Duration = Duration::from_millis(20);
const NO_WAIT: Duration = Duration::from_micros(5);
const WAITS_BETWEEN_RESTS: u32 = 8;
const REST: Duration = Duration::from_millis(3);

/// It belongs to one thread, and tells waiting from working by that thread's processor time.
#[derive(Default)]
pub(super) struct Pace {
    last: Option<(Instant, Duration)>,
    waits: u32,
}

fn time_worked() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

impl Pace {
    /// The stream so far was only one save, which someone may be waiting to see.
    pub fn reset(&mut self) {
        *self = Self::default();
    }

    /// Call it after each event, or batch of them.
    pub fn rest_if_streaming(&mut self) {
        let waited = self.last.map_or(Duration::MAX, |(then, worked)| {
            then.elapsed().saturating_sub(time_worked().saturating_sub(worked))
        });
        self.waits = if waited > QUIET { 0 } else { self.waits + u32::from(waited > NO_WAIT) };
        if self.waits == WAITS_BETWEEN_RESTS {
            self.waits = 0;
            std::thread::sleep(REST);
        }
        self.last = Some((Instant::now(), time_worked()));
    }
}
