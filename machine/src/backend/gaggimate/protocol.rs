//! GaggiMate's messages. Nothing here does I/O.

use serde_json::{Value, json};

use crate::Channel;
use crate::backend::Readings;

/// The one profile that esofs writes. The machine's own ids are ten random characters.
pub const OWN_ID: &str = "esofs";
pub const STANDBY: u64 = 0;
pub const BREW: u64 = 1;

pub fn save(request: &str, profile: &Value) -> String {
    json!({ "tp": "req:profiles:save", "rid": request, "profile": profile }).to_string()
}

pub fn select(id: &str) -> String {
    json!({ "tp": "req:profiles:select", "rid": "select", "id": id }).to_string()
}

pub fn change_mode(mode: u64) -> String {
    json!({ "tp": "req:change-mode", "mode": mode }).to_string()
}

pub fn activate() -> String {
    json!({ "tp": "req:process:activate" }).to_string()
}

/// Ends the brew, and turns the boiler off.
pub fn all_off() -> [String; 2] {
    [json!({ "tp": "req:process:deactivate" }).to_string(), change_mode(STANDBY)]
}

#[derive(Debug, Clone)]
pub(crate) struct Status {
    pub readings: Readings,
    pub has_pressure_sensor: bool,
    pub mode: u64,
    /// The id of the selected profile.
    pub profile: String,
    /// The one under way, or the last until it is cleared.
    pub process: Option<Process>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Process {
    pub is_active: bool,
    pub phase: String,
    pub elapsed_ms: u64,
}

impl Status {
    pub(super) fn parse(message: &Value, before: Option<&Self>) -> Self {
        let number = |value: &Value| value.as_f64().map(|it| it as f32);
        let is_set = |value: &Value| *value == true || *value == 1;
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let process = Some(&message["process"]).filter(|it| it.is_object());
        let is_active = process.is_some_and(|it| is_set(&it["a"]));

        let mut readings = Readings::default();
        for (channel, key) in [
            (Channel::Pressure, "pr"),
            (Channel::Temperature, "ct"),
            (Channel::Flow, "fl"),
            (Channel::TargetPressure, "pt"),
            (Channel::TargetFlow, "tf"),
            (Channel::TargetTemperature, "tt"),
        ] {
            readings[channel] = number(&message[key]);
        }
        let flow = *readings[Channel::Flow].get_or_insert(0.0);
        // Older firmware does not report its drives, but a flow shows that the pump is on.
        let pump = number(&message["pw"])
            .filter(|&it| it > 0.0)
            .map_or(f32::from(flow > 0.1), |it| it / 100.0);
        readings[Channel::Pump] = Some(if is_active { pump.min(1.0) } else { 0.0 });
        readings[Channel::Valve] = Some(is_active.into());
        readings[Channel::Heater] = number(&message["hp"]).map(|it| (it / 100.0).clamp(0.0, 1.0));
        // With no scale it may estimate the weight, which it tells only in a phase that ends by it.
        let estimate =
            process.filter(|it| it["tt"] == "volumetric").and_then(|it| number(&it["pp"]));
        let held = before.and_then(|it| it.readings[Channel::Weight]).filter(|_| process.is_some());
        readings[Channel::Weight] = match (is_set(&message["bc"]), is_set(&message["bta"])) {
            (true, _) => number(&message["cw"]),
            (false, true) => estimate.or(held).or(Some(0.0)),
            (false, false) => None,
        };
        Self {
            readings,
            has_pressure_sensor: message["cp"] != false && message["pr"].is_number(),
            mode: message["m"].as_u64().unwrap_or(STANDBY),
            profile: text(&message["puid"]),
            process: process.map(|it| Process {
                is_active,
                phase: text(&it["l"]),
                elapsed_ms: it["e"].as_u64().unwrap_or(0),
            }),
        }
    }

    pub fn is_active(&self) -> bool {
        self.process.as_ref().is_some_and(|process| process.is_active)
    }

    /// Whether a start would now brew esofs's profile.
    pub fn is_ready_for_own(&self) -> bool {
        self.profile == OWN_ID && self.mode == BREW
    }
}

/// The first key of what was `sent` that the `echo` lacks or has changed. The echo may have more.
pub fn difference(sent: &Value, echo: &Value) -> Option<String> {
    let within =
        |key: String, sent, echo| difference(sent, echo).map(|rest| format!("/{key}{rest}"));
    match (sent, echo) {
        (Value::Object(sent), Value::Object(_)) => {
            sent.iter().find_map(|(key, value)| within(key.clone(), value, &echo[key]))
        }
        (Value::Array(sent), Value::Array(echo)) if sent.len() == echo.len() => (1..)
            .zip(sent.iter().zip(echo))
            .find_map(|(number, (one, other))| within(number.to_string(), one, other)),
        _ => {
            let is_near = sent
                .as_f64()
                .zip(echo.as_f64())
                .is_some_and(|(one, other)| (one - other).abs() < 0.002);
            (!is_near && sent != echo).then(String::new)
        }
    }
}
