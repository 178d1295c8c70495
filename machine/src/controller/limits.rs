//! The figures that the safety rules go by.

use serde::Deserialize;

use crate::number::{positive, ranges};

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
    /// The heater goes off at `silence_seconds`, but a probe's silence is a fault only after this.
    #[serde(deserialize_with = "silence")]
    pub probe_silence_seconds: f32,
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
            probe_silence_seconds: 3.0,
            heat_seconds: 60.0,
            heat_gain_celsius: 2.0,
            idle_minutes: 30.0,
        }
    }
}
