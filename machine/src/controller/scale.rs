//! The scale's zero, and the cup that comes and goes on it.

use std::collections::VecDeque;

use super::sensor::{NOT_A_CUP, Sensor};
use crate::clock::seconds;

/// The ticks that the flow into the cup is measured over.
const TREND_TICKS: u64 = 40;

#[derive(Debug, Default)]
pub(super) struct Scale {
    /// The weight at each recent tick, the oldest first.
    recent: VecDeque<(u64, f32)>,
    zero: f32,
    /// A tare came while the weight was on the move, and is made again once it has settled.
    is_settling: bool,
    has_poured: bool,
    /// The grams that have been put down during this run.
    placed: f32,
    /// It was lifted after the first water of this run.
    pub cup_is_missing: bool,
}

impl Scale {
    pub fn grams(&self, sensor: Option<&Sensor>) -> f32 {
        sensor.map_or(0.0, |sensor| sensor.value() - self.zero)
    }

    /// In g/s, and never negative.
    pub fn flow(&self) -> f32 {
        let (Some(oldest), Some(newest)) = (self.recent.front(), self.recent.back()) else {
            return 0.0;
        };
        ((newest.1 - oldest.1) / seconds(TREND_TICKS.max(newest.0 - oldest.0))).max(0.0)
    }

    pub fn note(&mut self, tick: u64, grams: f32) {
        self.recent.push_back((tick, grams));
        while self.recent.front().is_some_and(|&(then, _)| tick - then > TREND_TICKS) {
            self.recent.pop_front();
        }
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
        // A hand that puts a cup down presses on it, and leaves most of its weight behind.
        let is_hand = cup < 0.0 && self.placed + cup > *NOT_A_CUP.end();
        self.placed = (self.placed + cup).max(0.0);
        self.cup_is_missing = cup < 0.0 && self.has_poured && !is_hand;
        Some(cup)
    }
}
