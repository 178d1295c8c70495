//! The stream of the machine's ticks.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::shared::Shared;

/// One reader's place in the stream: a line of JSON for each tick since it was opened.
pub struct Telemetry {
    shared: Arc<Shared>,
    position: u64,
    unread: VecDeque<u8>,
}

impl Telemetry {
    pub(super) fn new(shared: Arc<Shared>) -> Self {
        Self { position: shared.telemetry.end(), shared, unread: VecDeque::new() }
    }

    /// At most `max` bytes, and one line, as the shell's `read` would try to put back any more.
    /// `None` if nothing came within `wait`; empty once the machine is shut down.
    pub fn read(&mut self, max: usize, wait: Duration) -> Option<Vec<u8>> {
        if self.unread.is_empty() {
            let Some(frames) = self.shared.telemetry.take_from(&mut self.position, wait) else {
                return Some(Vec::new());
            };
            self.unread.extend(frames.iter().flat_map(|frame| frame.json_line().into_bytes()));
        }
        let line = self.unread.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1);
        let length = max.min(line);
        (!self.unread.is_empty()).then(|| self.unread.drain(..length).collect())
    }
}
