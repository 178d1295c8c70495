//! The record of one run, and the ways to show it.

mod chart;
mod csv;

use std::sync::Arc;

use crate::PerChannel;
use crate::controller::Outcome;

/// Ten minutes of ticks. A longer run is thinned out, so no record grows without end.
const MOST_SAMPLES: usize = 12_000;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Sample {
    pub tick: u64,
    /// NaN where the machine has no reading.
    pub values: PerChannel<f32>,
    /// The looping call that led up to it, with a number that tells two calls of one function apart.
    pub stage: Option<(&'static str, u64)>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Shot {
    pub program: Arc<str>,
    /// `None` while it runs.
    pub outcome: Option<Outcome>,
    samples: Vec<Sample>,
    /// How often the record has been halved.
    thinned: u32,
}

impl Shot {
    pub fn new(program: &str) -> Self {
        Self { program: program.into(), ..Self::default() }
    }

    /// The newest sample is always kept. Of two for one tick, the first stands.
    pub fn record(&mut self, sample: Sample) {
        match self.samples.as_slice() {
            [.., last] if last.tick == sample.tick => return,
            [.., before, last] if last.tick - before.tick < 1 << self.thinned => {
                self.samples.pop();
            }
            _ => {}
        }
        if self.samples.len() == MOST_SAMPLES {
            self.samples = self.samples.iter().copied().step_by(2).collect();
            self.thinned += 1;
        }
        self.samples.push(sample);
    }

    pub fn memory(&self) -> u64 {
        size_of_val(self.samples.as_slice()) as u64
    }
}
