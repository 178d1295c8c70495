//! Lets a stream of events gather into batches.
//!
//! Waking for each one takes a core from whatever is making them: it doubled the time to unpack an
//! archive. The first events after a quiet spell are never held up, nor is a backlog.

use std::time::{Duration, Instant};

/// A longer gap between events ends a stream.
const QUIET: Duration = Duration::from_millis(20);
/// A shorter gap means that the event was already waiting.
const BACKLOG: Duration = Duration::from_micros(10);
const PROMPT_WAKES: u32 = 16;
const REST: Duration = Duration::from_millis(3);

pub(super) struct Pace {
    last: Instant,
    wakes: u32,
}

impl Pace {
    pub fn new() -> Self {
        Self { last: Instant::now(), wakes: 0 }
    }

    /// Call it after each event, or batch of them.
    pub fn rest_if_streaming(&mut self) {
        let gap = self.last.elapsed();
        if gap > QUIET {
            self.wakes = 0;
        } else if gap > BACKLOG {
            self.wakes = self.wakes.saturating_add(1);
            if self.wakes > PROMPT_WAKES {
                std::thread::sleep(REST);
            }
        }
        self.last = Instant::now();
    }
}
