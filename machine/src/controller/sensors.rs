//! The newest reading of each sensor, and whether it can be trusted.

use std::ops::RangeInclusive;

use super::safety::{Fault, Limits};
use crate::backend::Readings;
use crate::clock::seconds;
use crate::{Channel, PerChannel};

/// What a working sensor can read. A loose wire or a short reads outside it.
pub(crate) fn usual_range(sensor: Channel) -> RangeInclusive<f32> {
    match sensor {
        Channel::Pressure => -1.0..=25.0,
        Channel::Temperature => 0.0..=250.0,
        Channel::Flow => -1.0..=100.0,
        Channel::Weight => -5000.0..=5000.0,
        _ => f32::MIN..=f32::MAX,
    }
}

#[derive(Debug)]
struct Sensor {
    range: RangeInclusive<f32>,
    value: f32,
    silent_ticks: u64,
}

#[derive(Debug)]
pub(super) struct Sensors(PerChannel<Option<Sensor>>);

impl Sensors {
    /// Takes the range of each sensor that is fitted. One is silent until it first reports.
    pub fn new(mut range: impl FnMut(Channel) -> Option<RangeInclusive<f32>>) -> Self {
        let sensor = |range| Sensor { range, value: 0.0, silent_ticks: u64::MAX };
        Self(PerChannel::from_fn(|channel| range(channel).map(sensor)))
    }

    pub fn update(&mut self, readings: &Readings, ticks: u64) {
        for channel in Channel::sensors() {
            match (&mut self.0[channel], readings[channel]) {
                (Some(sensor), Some(value)) => (sensor.value, sensor.silent_ticks) = (value, 0),
                (Some(sensor), None) => {
                    sensor.silent_ticks = sensor.silent_ticks.saturating_add(ticks)
                }
                (None, _) => {}
            }
        }
    }

    /// The newest reading, brought into range; 0 if the sensor is not fitted.
    pub fn value(&self, channel: Channel) -> f32 {
        let in_range =
            |sensor: &Sensor| sensor.value.max(*sensor.range.start()).min(*sensor.range.end());
        self.0[channel].as_ref().map_or(0.0, in_range)
    }

    pub fn trouble(&self, channel: Channel, limits: &Limits) -> Option<Fault> {
        let sensor = self.0[channel].as_ref()?;
        if seconds(sensor.silent_ticks) >= limits.silence_seconds {
            Some(Fault::Silent { sensor: channel, seconds: limits.silence_seconds })
        } else if !sensor.range.contains(&sensor.value) {
            Some(Fault::OutOfRange { sensor: channel, reading: sensor.value })
        } else {
            None
        }
    }
}
