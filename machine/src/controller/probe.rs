//! The temperature as the safety rules see it: averages of as many readings as its noise needs.

/// The standard deviation that an average is brought down to, in degrees.
const STEADY: f32 = 0.25;
const LONGEST_AVERAGE: f32 = 10.0;
/// Two averages do not differ by this many deviations by chance.
const BEYOND_CHANCE: f32 = 8.0;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Average {
    pub celsius: f32,
    /// A change of this many degrees is real.
    pub least_change: f32,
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
}

impl Probe {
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
        let latest = Some(Average {
            celsius: self.sum / self.readings,
            least_change: gain.max(chance),
            seconds: self.seconds,
        });
        *self = Self { latest, last: reading, ..Self::default() };
        latest
    }
}
