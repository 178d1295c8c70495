//! A shot as a table, one row a tick.

use std::fmt::Write;

use super::Shot;
use crate::Channel;
use crate::channel::rounded;

const COLUMNS: [(&str, Channel); 12] = [
    ("time_s", Channel::Time),
    ("pressure_bar", Channel::Pressure),
    ("flow_ml_s", Channel::Flow),
    ("weight_g", Channel::Weight),
    ("temperature_c", Channel::Temperature),
    ("volume_ml", Channel::Volume),
    ("pump", Channel::Pump),
    ("valve", Channel::Valve),
    ("heater", Channel::Heater),
    ("target_pressure_bar", Channel::TargetPressure),
    ("target_flow_ml_s", Channel::TargetFlow),
    ("target_temperature_c", Channel::TargetTemperature),
];

impl Shot {
    /// A cell is empty where the machine had no reading.
    pub fn csv(&self) -> String {
        let mut table = COLUMNS.map(|(heading, _)| heading).join(",") + ",stage\n";
        for sample in &self.samples {
            for (_, channel) in COLUMNS {
                let value = sample.values[channel];
                if !value.is_nan() {
                    let _ = write!(table, "{}", rounded(value));
                }
                table.push(',');
            }
            table.push_str(sample.stage.map_or("", |(name, _)| name));
            table.push('\n');
        }
        table
    }
}
