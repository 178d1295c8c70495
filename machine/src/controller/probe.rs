//! The temperature as the safety rules see it: averages of as many readings as its noise needs.

use std::collections::VecDeque;

/// The standard deviation that an average is brought down to, in degrees.
const STEADY: f32 = 0.25;
const LONGEST_AVERAGE: f32 = 10.0;
/// Two averages do not differ by this many deviations by chance.
const BEYOND_CHANCE: f32 = 8.0;
/// Swings are looked for in the averages of this many seconds, and in no fewer than this many.
const SWINGS_WITHIN: f32 = 16.0;
const FEWEST_AVERAGES: usize = 10;
/// The seconds in which a swing fades from memory.
const SWINGS_FADE: f32 = 3600.0;
/// The seconds that a boiler takes to turn round after cold water.
const SETTLES_IN: f32 = 20.0;
/// Plain noise swings an average by this many degrees.
const PLAIN_SWING: f32 = 3.0 * STEADY;
/// Wandering does not move one by this many times the rest of its widest swing, nor by this many
/// degrees.
const BEYOND_SWINGS: f32 = 7.0;
const BEYOND_WANDERING: f32 = 9.0;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Average {
    pub celsius: f32,
    /// A change of this many degrees is real.
    pub least_change: f32,
    /// Unless the reading wanders, which may move it by this many.
    pub wandering: f32,
    /// The time that it covers.
    pub seconds: f32,
}

#[derive(Debug, Default)]
pub(super) struct Probe {
    pub latest: Option<Average>,
    sum: f32,
    readings: f32,
    /// Only a reading that differs from the last tells anything new.
    changes: f32,
    last: f32,
    seconds: f32,
    swings: Swings,
}

/// How far the averages go up and back, and down and back, faster than a boiler does. That is noise
/// too slow to average away.
#[derive(Debug, Default)]
struct Swings {
    /// Degrees, and the seconds that each covers.
    recent: VecDeque<(f32, f32)>,
    widest: f32,
    unsettled: f32,
}

impl Swings {
    fn note(&mut self, celsius: f32, seconds: f32) -> f32 {
        if self.unsettled > 0.0 {
            self.unsettled -= seconds;
            self.recent.clear();
        }
        self.recent.push_back((celsius, seconds));
        while self.recent.len() > FEWEST_AVERAGES
            && self.recent.iter().map(|it| it.1).sum::<f32>() > SWINGS_WITHIN
        {
            self.recent.pop_front();
        }
        let swing = self.largest(1.0).min(self.largest(-1.0));
        self.widest = swing.max(self.widest * (-seconds / SWINGS_FADE).exp());
        self.widest
    }

    /// The largest move in one direction that was also undone.
    fn largest(&self, direction: f32) -> f32 {
        let (mut lowest, mut largest) = (f32::MAX, 0.0_f32);
        let values = self.recent.iter().map(|it| it.0 * direction);
        for (at, value) in values.clone().enumerate() {
            lowest = lowest.min(value);
            if value - lowest > largest {
                let lowest_after = values.clone().skip(at).fold(value, f32::min);
                largest = largest.max(value - lowest.max(lowest_after));
            }
        }
        largest
    }
}

impl Probe {
    /// The swings that follow are real.
    pub fn note_cold_water(&mut self) {
        self.swings.unsettled = SETTLES_IN;
    }

    /// Gives an average when one is complete. `gain` is the least change to ask of a quiet probe.
    pub fn advance(
        &mut self,
        reading: Option<f32>,
        noise: f32,
        gain: f32,
        seconds: f32,
    ) -> Option<Average> {
        self.seconds += seconds;
        let reading = reading?;
        self.sum += reading;
        self.readings += 1.0;
        self.changes += f32::from(std::mem::replace(&mut self.last, reading) != reading);
        let deviation = noise / self.changes.max(1.0).sqrt();
        if deviation > STEADY && self.seconds < LONGEST_AVERAGE {
            return None;
        }
        let chance = (BEYOND_CHANCE * deviation).min(2.0 * BEYOND_CHANCE * STEADY);
        let (celsius, mut swings) = (self.sum / self.readings, std::mem::take(&mut self.swings));
        let wandering = BEYOND_SWINGS * (swings.note(celsius, self.seconds) - PLAIN_SWING);
        let latest = Some(Average {
            celsius,
            least_change: gain.max(chance),
            wandering: wandering.clamp(0.0, BEYOND_WANDERING),
            seconds: self.seconds,
        });
        *self = Self { latest, last: reading, swings, ..Self::default() };
        latest
    }
}
