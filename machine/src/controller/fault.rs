//! What can go wrong, and what to do about each.

use std::fmt;

use crate::Channel;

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
    /// The boiler has had all the heat that it can safely hold, and the probe has not shown it.
    HeatUnseen {
        reading: f32,
    },
    /// After heat that the probe did not show.
    Cooling {
        minutes: f32,
    },
    /// Faster than any boiler cools.
    ProbeDropped {
        celsius: f32,
    },
    /// The pump works, and this sensor shows no water.
    PumpDry {
        sensor: Channel,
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
            Self::HeatUnseen { reading } => {
                write!(out, "heat went in, but the probe stayed at {reading:.0} °C")
            }
            Self::Cooling { minutes } => {
                write!(out, "the boiler may be too hot, and needs {minutes} more min to cool")
            }
            Self::ProbeDropped { celsius } => {
                write!(out, "temperature dropped by {celsius:.0} °C at once")
            }
            Self::PumpDry { sensor } => write!(out, "pump on, but no {}", sensor.node_name()),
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
            Self::HeatUnseen { .. } => {
                "check that the probe is on the boiler and follows it, that the heater works, and \
                 `[boiler]` in the machine file"
            }
            Self::Cooling { .. } => "an earlier run heated it unseen: check the probe, and wait",
            Self::ProbeDropped { .. } => "check the probe's wiring, and that it is on the boiler",
            Self::PumpDry { .. } => "fill the tank, put a basket in, and check the sensor",
            Self::Stalled { .. } => "do not suspend a process that holds a machine",
        }
    }
}
