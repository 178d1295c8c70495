//! The record of one run, and the ways to show it.

mod chart;
mod comparison;
mod csv;
mod figures;
mod style;

use std::ops::Range;
use std::sync::Arc;

pub use comparison::MOST_COMPARED;
pub(crate) use comparison::compare;
use esofs_profiles::Log;

use crate::controller::RunEnding;
use crate::{Channel, PerChannel};

/// Ten minutes of ticks. A longer run is thinned out, so no record grows without end.
const MOST_SAMPLES: usize = 12_000;
/// A chart has no room for more.
const MOST_LABELS: usize = 1000;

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
    pub outcome: Option<RunEnding>,
    samples: Vec<Sample>,
    /// How often the record has been halved.
    thinned: u32,
    has_pumped: bool,
    /// By the number of their stage, in order.
    labels: Vec<(u64, Arc<str>)>,
    is_weight_estimated: bool,
}

impl Shot {
    pub fn new(program: &str) -> Self {
        Self { program: program.into(), ..Self::default() }
    }

    /// `name` is that of the log's file.
    pub fn from_log(name: &str, log: &Log) -> Self {
        let title =
            log.title.rsplit('/').next().filter(|it| it.ends_with(".beans")).unwrap_or(&log.title);
        let mut shot =
            Self::new(&if title.is_empty() { name.to_owned() } else { format!("{name}: {title}") });
        shot.is_weight_estimated = log.is_weight_estimated;
        (0..).zip(&log.stages).for_each(|(number, (_, label))| shot.label(number, label));
        for (tick, row) in (0..).zip(&log.rows) {
            let values = PerChannel::from_fn(|channel| match channel {
                Channel::Time => row.seconds,
                Channel::Pressure => row.bar,
                Channel::Flow => row.ml_per_s,
                Channel::Weight => row.grams,
                Channel::Temperature => row.celsius,
                Channel::Pump => row.is_brewing.into(),
                _ => f32::NAN,
            });
            let begun = log.stages.partition_point(|&(start, _)| start < row.seconds) as u64;
            shot.samples.push(Sample {
                tick,
                values,
                stage: begun.checked_sub(1).map(|number| ("", number)),
            });
        }
        shot
    }

    pub fn label(&mut self, stage: u64, label: &str) {
        if self.labels.len() < MOST_LABELS {
            self.labels.push((stage, label.into()));
        }
    }

    fn label_of(&self, stage: u64) -> Option<&str> {
        let index = self.labels.binary_search_by_key(&stage, |&(number, _)| number).ok()?;
        Some(&self.labels[index].1)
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
