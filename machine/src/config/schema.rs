//! The shape of a machine file. A key that is not named here is refused.

use std::collections::BTreeMap;

use serde::de::{Error, IgnoredAny, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use crate::backend::firmata::InputPin;
use crate::backend::simulator::Setup;
use crate::number::{positive, within};
use crate::{Boiler, Limits, PumpCurve, Tuning};

/// Read on its own first, as a later version may have any other keys.
#[derive(Deserialize)]
pub(super) struct Header {
    pub version: Option<Spanned<toml::Value>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Document {
    #[serde(rename = "version")]
    _version: IgnoredAny,
    pub backend: Spanned<Kind>,
    #[serde(default)]
    pub limits: Limits,
    #[serde(default)]
    pub tuning: Tuning,
    #[serde(default)]
    pub pump: Pump,
    pub boiler: Option<Boiler>,
    pub simulator: Option<Spanned<Setup>>,
    pub firmata: Option<Spanned<Serial>>,
    pub gaggimate: Option<Spanned<Network>>,
    #[serde(default)]
    pub channels: Channels,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Kind {
    Simulator,
    Files,
    Firmata,
    Gaggimate,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Network {
    pub address: Spanned<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Pump {
    pub curve: PumpCurve,
    pub estimate_flow: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Serial {
    pub port: Spanned<String>,
    #[serde(default = "standard_baud", deserialize_with = "baud")]
    pub baud: u32,
    #[serde(default = "usual_boot_seconds", deserialize_with = "positive")]
    pub boot_seconds: f32,
}

fn standard_baud() -> u32 {
    57_600
}

/// A slower line could not carry a tick's messages within the tick.
fn baud<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    within(input, 19_200.0, 4_000_000.0).map(|baud| baud as u32)
}

fn usual_boot_seconds() -> f32 {
    10.0
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Channels {
    pub pressure: Option<Spanned<Entry>>,
    pub temperature: Option<Spanned<Entry>>,
    pub flow: Option<Spanned<Entry>>,
    pub weight: Option<Spanned<Entry>>,
    /// A second load cell, which is added to the first.
    pub weight_2: Option<Spanned<Entry>>,
    pub button: Option<Spanned<Entry>>,
    pub brew_switch: Option<Spanned<Entry>>,
    pub steam_switch: Option<Spanned<Entry>>,
    pub tank_low: Option<Spanned<Entry>>,
    pub pump: Option<Spanned<Entry>>,
    pub valve: Option<Spanned<Entry>>,
    pub heater: Option<Spanned<Entry>>,
    pub heartbeat: Option<Spanned<Entry>>,
}

/// Which keys apply depends on the back end, and on whether it is a sensor.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Entry {
    pub path: Option<Spanned<String>>,
    pub pin: Option<Spanned<InputPin>>,
    pub pwm: Option<Spanned<bool>>,
    pub scale: Option<Spanned<f64>>,
    pub offset: Option<Spanned<f64>>,
    pub min: Option<Spanned<f64>>,
    pub max: Option<Spanned<f64>>,
    pub device: Option<Spanned<String>>,
    pub settings: Option<Spanned<BTreeMap<String, toml::Value>>>,
    pub interval_seconds: Option<Spanned<f64>>,
    pub max_age_seconds: Option<Spanned<f64>>,
    pub pulses_per_ml: Option<Spanned<f64>>,
    pub program: Option<Spanned<String>>,
}

impl<'de> Deserialize<'de> for InputPin {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_any(PinVisitor)
    }
}

struct PinVisitor;

impl Visitor<'_> for PinVisitor {
    type Value = InputPin;

    fn expecting(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(r#"a pin from 0 to 127, or an analog input from "A0" to "A15""#)
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<InputPin, E> {
        let pin = u8::try_from(number).ok().filter(|&pin| pin < 128);
        pin.map(InputPin::Digital)
            .ok_or_else(|| E::invalid_value(Unexpected::Signed(number), &self))
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<InputPin, E> {
        let input =
            name.strip_prefix(['A', 'a']).and_then(|it| it.parse().ok()).filter(|&it| it < 16);
        input.map(InputPin::Analog).ok_or_else(|| E::invalid_value(Unexpected::Str(name), &self))
    }
}
