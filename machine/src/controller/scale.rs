//! The scale's zero, and the cup that comes and goes on it.

use super::sensor::{NOT_A_CUP, Sensor};

#[derive(Debug, Default)]
pub(super) struct Scale {
    zero: f32,
    /// A tare came while the weight was on the move, and is made again once it has settled.
    is_settling: bool,
    has_poured: bool,
    /// It was lifted after the first water of this run.
    pub cup_is_missing: bool,
}

impl Scale {
    pub fn grams(&self, sensor: Option<&Sensor>) -> f32 {
        sensor.map_or(0.0, |sensor| sensor.value() - self.zero)
    }

    pub fn tare(&mut self, sensor: Option<&Sensor>) {
        let is_settling = sensor.is_some_and(Sensor::is_in_doubt);
        *self = Self { zero: sensor.map_or(0.0, Sensor::value), is_settling, ..Self::default() };
    }

    /// In a run, a cup that comes or goes is no coffee, so it is tared. Gives its weight.
    pub fn advance(&mut self, sensor: &Sensor, is_running: bool, is_pumping: bool) -> Option<f32> {
        self.has_poured |= is_pumping;
        if self.is_settling && !sensor.is_in_doubt() {
            (self.zero, self.is_settling) = (sensor.value(), false);
            return None;
        }
        let cup = sensor.news.jump.filter(|grams| is_running && !NOT_A_CUP.contains(grams))?;
        self.zero += cup;
        self.cup_is_missing = cup < 0.0 && self.has_poured;
        Some(cup)
    }
}
