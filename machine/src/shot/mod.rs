//! The record of one run, and the ways to show it.

mod chart;
mod csv;
mod figures;

use std::ops::Range;
use std::sync::Arc;

use crate::controller::Outcome;
use crate::{Channel, PerChannel};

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

impl Sample {
    fn time(&self) -> f32 {
        self.values[Channel::Time]
    }

    fn pumps(&self) -> bool {
        self.values[Channel::Pump] > 0.0
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Shot {
    pub program: Arc<str>,
    /// `None` while it runs.
    pub outcome: Option<Outcome>,
    samples: Vec<Sample>,
    /// How often the record has been halved.
    thinned: u32,
    has_pumped: bool,
}

impl Shot {
    pub fn new(program: &str) -> Self {
        Self { program: program.into(), ..Self::default() }
    }

    /// The newest sample is always kept. Of two for one tick, the first stands.
    pub fn record(&mut self, sample: Sample) {
        // A long warm-up gives way, so that the shot itself has every tick.
        if sample.pumps()
            && !std::mem::replace(&mut self.has_pumped, true)
            && self.samples.len() > MOST_SAMPLES / 2
        {
            self.samples = self.samples.iter().copied().step_by(2).collect();
            self.thinned = 0;
        }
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

    /// The lowest and highest reading of these channels.
    fn span(&self, channels: &[Channel]) -> Option<Range<f32>> {
        let values =
            self.samples.iter().flat_map(|sample| channels.iter().map(|&it| sample.values[it]));
        values.filter(|value| !value.is_nan()).fold(None, |span, value| match span {
            None => Some(value..value),
            Some(Range { start, end }) => Some(value.min(start)..value.max(end)),
        })
    }

    pub fn memory(&self) -> u64 {
        size_of_val(self.samples.as_slice()) as u64
    }
}
