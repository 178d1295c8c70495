//! How much a sensor's readings scatter, measured as they come, and smoothing to match.

use crate::clock::seconds;

/// The readings that the estimate is averaged over.
const MEMORY: f32 = 30.0;
/// From the mean size of white noise's second difference to its standard deviation.
const TO_DEVIATION: f32 = 0.512;
/// A file that is written more slowly than it is read repeats itself. Only a reading that has stood
/// for this many seconds says that the sensor is quiet.
const STANDSTILL: f32 = 2.0;
const LEAST_WEIGHT: f32 = 0.12;

#[derive(Debug)]
pub(super) struct Noise {
    pub deviation: f32,
    samples: f32,
    /// The last two readings that differed, the newer first.
    earlier: [Option<f32>; 2],
    changed_at: u64,
}

impl Noise {
    pub fn assuming(deviation: f32) -> Self {
        Self { deviation, samples: 1.0, earlier: [None; 2], changed_at: 0 }
    }

    /// No reading counts for more than `most` above the noise so far, so a spike is not noise.
    pub fn measure(&mut self, reading: f32, now: u64, most: f32) {
        let scatter = if self.earlier[0] == Some(reading) {
            (seconds(now - self.changed_at) >= STANDSTILL).then_some(0.0)
        } else {
            let [last, before] = self.earlier;
            (self.earlier, self.changed_at) = ([Some(reading), last], now);
            last.zip(before).map(|(last, before)| (reading - 2.0 * last + before).abs())
        };
        if let Some(scatter) = scatter {
            self.samples = (self.samples + 1.0).min(MEMORY);
            let sample = (scatter * TO_DEVIATION).min(3.0 * self.deviation + most);
            self.deviation += (sample - self.deviation) / self.samples;
        }
    }
}

/// Holt's smoothing, which follows a steady rise with no lag.
#[derive(Debug, Clone, Copy)]
pub(super) struct Smoothed {
    pub level: f32,
    /// For each second.
    pub slope: f32,
}

impl Smoothed {
    pub fn at(level: f32) -> Self {
        Self { level, slope: 0.0 }
    }

    /// A `weight` of 1 or more takes the reading as it is.
    pub fn follow(&mut self, reading: f32, weight: f32, seconds: f32) {
        let weight = weight.clamp(LEAST_WEIGHT, 1.0);
        let surprise = reading - (self.level + self.slope * seconds);
        self.level = reading - (1.0 - weight) * surprise;
        if seconds > 0.0 {
            // Slower than the level at any weight, so that steps of resolution make no slope.
            self.slope += (weight * weight / 2.0).min(0.05) * surprise / seconds;
        }
    }
}
