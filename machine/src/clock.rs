//! The machine counts time in whole ticks, so a dry run and a real one agree.

use std::time::Duration;

const TICKS_PER_SECOND: f64 = 20.0;

/// How often the controller reads the sensors and sets the outputs.
pub const TICK: Duration = Duration::from_millis(50);

pub(crate) fn seconds(ticks: u64) -> f32 {
    (ticks as f64 / TICKS_PER_SECOND) as f32
}
