//! The machine's sensors, and which of them can be trusted.

use std::ops::RangeInclusive;

use super::fault::Fault;
use super::limits::Limits;
use super::sensor::{News, Sensor};
use crate::backend::Readings;
use crate::{Channel, PerChannel};

/// No boiler cools by this many degrees between two readings.
const IMPOSSIBLE_DROP: f32 = 30.0;

#[derive(Debug)]
pub(super) struct Sensors {
    fitted: PerChannel<Option<Sensor>>,
    limits: Limits,
}

impl Sensors {
    /// Takes the range of each sensor that is fitted.
    pub fn new(
        range: impl Fn(Channel) -> Option<RangeInclusive<f32>>,
        limits: Limits,
        are_exact: bool,
    ) -> Self {
        let sensor =
            |it| range(it).map(|range| Sensor::new(it, range, it.limit(&limits), are_exact));
        Self { fitted: PerChannel::from_fn(sensor), limits }
    }

    pub fn update(&mut self, readings: &Readings, ticks: u64) {
        for &channel in Channel::ALL {
            if let Some(sensor) = &mut self.fitted[channel] {
                sensor.update(readings[channel], ticks);
            }
        }
    }

    pub fn get(&self, channel: Channel) -> Option<&Sensor> {
        self.fitted[channel].as_ref()
    }

    /// 0 if the sensor is not fitted.
    pub fn value(&self, channel: Channel) -> f32 {
        self.get(channel).map_or(0.0, Sensor::value)
    }

    pub fn is_on(&self, contact: Channel) -> bool {
        self.value(contact) >= 0.5
    }

    pub fn news(&self, channel: Channel) -> News {
        self.get(channel).map(|sensor| sensor.news).unwrap_or_default()
    }

    /// Why this sensor has no value to go by, if so.
    pub fn trouble(&self, channel: Channel) -> Option<Fault> {
        self.trouble_after(channel, self.limits.silence_seconds)
    }

    fn trouble_after(&self, channel: Channel, seconds: f32) -> Option<Fault> {
        let sensor = self.get(channel)?;
        if sensor.silent_seconds() >= seconds {
            return Some(Fault::Silent { sensor: channel, seconds });
        }
        sensor.stray_reading().map(|reading| Fault::OutOfRange { sensor: channel, reading })
    }

    /// A fault that shows in the present readings, and so stands until its cause is gone.
    /// The scale has none, as nothing's safety hangs on it.
    pub fn standing_fault(&self) -> Option<Fault> {
        let Limits { silence_seconds, probe_silence_seconds, .. } = self.limits;
        let failure = |channel| match channel {
            Channel::Weight => None,
            Channel::Temperature => {
                self.trouble_after(channel, probe_silence_seconds.max(silence_seconds))
            }
            _ => self.trouble(channel),
        };
        let excess = |sensor| {
            let limit = Channel::limit(sensor, &self.limits);
            self.get(sensor)?.is_over_limit().then_some(Fault::OverLimit { sensor, limit })
        };
        (Channel::sensors().find_map(failure))
            .or_else(|| excess(Channel::Pressure))
            .or_else(|| excess(Channel::Temperature))
    }

    pub fn probe_drop(&self) -> Option<Fault> {
        let celsius = -self.news(Channel::Temperature).jump?;
        (celsius >= IMPOSSIBLE_DROP).then_some(Fault::ProbeDropped { celsius })
    }
}
