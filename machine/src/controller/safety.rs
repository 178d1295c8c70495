//! The limits, and the faults that passing them causes.

use std::fmt;

use serde::Deserialize;

use super::sensors::Sensors;
use crate::Channel;
use crate::clock::seconds;
use crate::number::{positive, ranges};

/// A shorter pause does not let the pump's coil cool.
const PUMP_REST_SECONDS: f32 = 1.0;
const FULL_HEAT: f32 = 0.99;
/// A noisy probe makes the drive dip. Dips up to this share of it are still full heat.
const ALLOWED_SHORTFALL: f32 = 0.1;

ranges! {
    pressure: 1.0 to 20.0;
    temperature: 30.0 to 200.0;
    silence: 0.2 to 60.0;
}

/// The `[limits]` table of a machine file.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    #[serde(deserialize_with = "pressure")]
    pub pressure_bar: f32,
    #[serde(deserialize_with = "temperature")]
    pub temperature_celsius: f32,
    #[serde(deserialize_with = "positive")]
    pub pump_seconds: f32,
    /// How long a sensor, the link or the controller itself may say nothing.
    #[serde(deserialize_with = "silence")]
    pub silence_seconds: f32,
    /// Full heat for this long must gain `heat_gain_celsius`.
    #[serde(deserialize_with = "positive")]
    pub heat_seconds: f32,
    #[serde(deserialize_with = "positive")]
    pub heat_gain_celsius: f32,
    #[serde(deserialize_with = "positive")]
    pub idle_minutes: f32,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            pressure_bar: 12.0,
            temperature_celsius: 145.0,
            pump_seconds: 120.0,
            silence_seconds: 1.0,
            heat_seconds: 60.0,
            heat_gain_celsius: 2.0,
            idle_minutes: 30.0,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum Fault {
    OverLimit {
        sensor: Channel,
        limit: f32,
    },
    PumpOnTooLong {
        seconds: f32,
    },
    Silent {
        sensor: Channel,
        seconds: f32,
    },
    OutOfRange {
        sensor: Channel,
        reading: f32,
    },
    LinkLost(String),
    NoHeatGained {
        seconds: f32,
        celsius: f32,
    },
    /// The controller itself did not run, as when its process is suspended.
    Stalled {
        seconds: f32,
    },
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OverLimit { sensor, limit } => {
                write!(out, "{} over {limit}{}", sensor.node_name(), sensor.unit())
            }
            Self::PumpOnTooLong { seconds } => write!(out, "pump on for {seconds} s"),
            Self::Silent { sensor, seconds } => {
                write!(out, "{} sensor silent for {seconds} s", sensor.node_name())
            }
            Self::OutOfRange { sensor, reading } => {
                write!(
                    out,
                    "{} sensor out of range: {reading}{}",
                    sensor.node_name(),
                    sensor.unit()
                )
            }
            Self::LinkLost(why) => write!(out, "link lost: {why}"),
            Self::NoHeatGained { seconds, celsius } => {
                write!(out, "full heat for {seconds} s gained under {celsius} °C")
            }
            Self::Stalled { seconds } => write!(out, "controller stalled for {seconds} s"),
        }
    }
}

impl Fault {
    pub(crate) fn advice(&self) -> &'static str {
        match self {
            Self::OverLimit { sensor: Channel::Pressure, .. } => {
                "open the valve before the pump runs, cap the pressure with TARGET_PRESSURE, or \
                 grind coarser"
            }
            Self::OverLimit { .. } => "set a lower target, and check the heater's relay",
            Self::PumpOnTooLong { .. } => "end the stage sooner, or let the pump rest for a second",
            Self::Silent { .. } => "check the sensor's wiring",
            Self::OutOfRange { .. } => "check the sensor's wiring, `scale` and `offset`",
            Self::LinkLost(_) => "check the cable, and that the pump and the heater are really off",
            Self::NoHeatGained { .. } => {
                "check that the probe is on the boiler; a long, fast flow also outruns the heater"
            }
            Self::Stalled { .. } => "do not suspend a process that holds a machine",
        }
    }
}

/// The faults that can be seen in the present readings, and so stand until their cause is gone.
pub(super) fn standing_fault(sensors: &Sensors, limits: &Limits) -> Option<Fault> {
    let over = |sensor, limit| {
        (sensors.value(sensor) > limit).then_some(Fault::OverLimit { sensor, limit })
    };
    Channel::sensors()
        .find_map(|sensor| sensors.trouble(sensor, limits))
        .or_else(|| over(Channel::Pressure, limits.pressure_bar))
        .or_else(|| over(Channel::Temperature, limits.temperature_celsius))
}

/// The faults that take time to show.
#[derive(Debug, Default)]
pub(super) struct Timers {
    pumping: u64,
    resting: u64,
    heating: Option<Heating>,
}

/// A stretch of full heat that has not yet gained enough.
#[derive(Debug)]
struct Heating {
    ticks: u64,
    /// By how much the drive has fallen short of full, summed over the ticks.
    shortfall: f32,
    lowest: f32,
}

impl Timers {
    pub fn time_pump(&mut self, is_on: bool, ticks: u64, limits: &Limits) -> Option<Fault> {
        self.resting = if is_on { 0 } else { self.resting + ticks };
        if is_on {
            self.pumping += ticks;
        } else if seconds(self.resting) >= PUMP_REST_SECONDS {
            self.pumping = 0;
        }
        (seconds(self.pumping) >= limits.pump_seconds)
            .then_some(Fault::PumpOnTooLong { seconds: limits.pump_seconds })
    }

    pub fn time_heater(
        &mut self,
        drive: f32,
        celsius: f32,
        ticks: u64,
        limits: &Limits,
    ) -> Option<Fault> {
        let is_full = drive >= FULL_HEAT;
        let fresh = is_full.then_some(Heating { ticks: 0, shortfall: 0.0, lowest: celsius });
        let mut heating = self.heating.take().or(fresh)?;
        heating.ticks += ticks;
        heating.shortfall += (1.0 - drive) * ticks as f32;
        heating.lowest = heating.lowest.min(celsius);
        let has_gained = celsius - heating.lowest >= limits.heat_gain_celsius;
        if has_gained || heating.shortfall > ALLOWED_SHORTFALL * heating.ticks as f32 {
            return None;
        }
        let is_overdue = is_full && seconds(heating.ticks) >= limits.heat_seconds;
        self.heating = Some(heating);
        is_overdue.then_some(Fault::NoHeatGained {
            seconds: limits.heat_seconds,
            celsius: limits.heat_gain_celsius,
        })
    }
}
