//! What a real sensor makes of the truth.

use std::f64::consts::TAU;

use fastrand::Rng;
use serde::Deserialize;

use crate::number::{finite, not_negative};

const MAINS_HZ: f64 = 50.0;
/// A reading is taken up to this many seconds off the tick, so it meets the ripple at any phase.
const JITTER: f64 = 0.005;
const WANDERS_IN: f32 = 2.0;
const SPIKE_SECONDS: f64 = 0.06;

/// A `[simulator.sensors.*]` table, in the sensor's own unit. The default has no flaw.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Flaws {
    /// A standard deviation.
    #[serde(deserialize_with = "not_negative")]
    pub noise: f32,
    /// The standard deviation of noise that changes only over seconds.
    #[serde(deserialize_with = "not_negative")]
    pub wander: f32,
    /// The amplitude at 50 Hz with the pump at full drive.
    #[serde(deserialize_with = "not_negative")]
    pub ripple: f32,
    #[serde(deserialize_with = "not_negative")]
    pub lag_seconds: f32,
    #[serde(deserialize_with = "not_negative")]
    pub resolution: f32,
    #[serde(deserialize_with = "not_negative")]
    pub interval_seconds: f32,
    /// What a spike adds, for 60 ms.
    #[serde(deserialize_with = "finite")]
    pub spike: f32,
    #[serde(deserialize_with = "not_negative")]
    pub spikes_per_minute: f32,
    #[serde(deserialize_with = "not_negative")]
    pub dropout_seconds: f32,
    #[serde(deserialize_with = "not_negative")]
    pub dropouts_per_minute: f32,
}

#[derive(Debug, Clone)]
pub(super) struct Sensor {
    flaws: Flaws,
    /// What it would read with no other flaw than its lag.
    pub felt: f32,
    wandered: f32,
    now: f64,
    next_reading: f64,
    spikes: Mishaps,
    dropouts: Mishaps,
    random: Rng,
}

/// Things that happen now and then, for a while.
#[derive(Debug, Clone, Default)]
struct Mishaps {
    until: f64,
    /// Two that ran together would be one long one.
    none_before: f64,
}

impl Mishaps {
    fn is_on(&mut self, now: f64, happens: bool, seconds: f64, apart: f64) -> bool {
        if happens && now >= self.none_before {
            (self.until, self.none_before) = (now + seconds, now + seconds + apart);
        }
        now < self.until
    }
}

impl Sensor {
    pub fn new(flaws: Flaws, truth: f32, random: Rng) -> Self {
        let (spikes, dropouts) = Default::default();
        Self {
            flaws,
            felt: truth,
            wandered: 0.0,
            now: 0.0,
            next_reading: 0.0,
            spikes,
            dropouts,
            random,
        }
    }

    pub fn feel(&mut self, truth: f32, seconds: f32) {
        let lag = self.flaws.lag_seconds;
        self.felt =
            if lag > 0.0 { truth + (self.felt - truth) * (-seconds / lag).exp() } else { truth };
    }

    /// `stroke` is the pump's, from 0 to 1.
    pub fn report(&mut self, stroke: f32, seconds: f32) -> Option<f32> {
        let flaws = self.flaws;
        if flaws == Flaws::default() {
            return Some(self.felt);
        }
        let is_first = self.now == 0.0;
        self.now += f64::from(seconds);
        if flaws.wander > 0.0 {
            let kept = (-seconds / WANDERS_IN).exp();
            self.wandered =
                self.wandered * kept + flaws.wander * (1.0 - kept * kept).sqrt() * self.normal();
        }
        let (now, interval) = (self.now, f64::from(flaws.interval_seconds));
        let mut happens =
            |per_minute: f32| !is_first && self.random.f32() < per_minute * seconds / 60.0;
        let (spikes, drops) =
            (happens(flaws.spikes_per_minute), happens(flaws.dropouts_per_minute));
        let apart = 1.0 + 3.0 * interval + f64::from(flaws.dropout_seconds);
        let is_spiking = self.spikes.is_on(now, spikes, SPIKE_SECONDS, apart);
        let is_out = self.dropouts.is_on(now, drops, flaws.dropout_seconds.into(), apart);
        if is_out || now + JITTER < self.next_reading {
            return None;
        }
        self.next_reading = now + interval;
        let phase = TAU * MAINS_HZ * (now + JITTER * (2.0 * self.random.f64() - 1.0));
        let value = self.felt
            + self.wandered
            + flaws.noise * self.normal()
            + flaws.ripple * stroke * phase.sin() as f32
            + flaws.spike * f32::from(is_spiking);
        let step = flaws.resolution;
        Some(if step > 0.0 { (value / step).round() * step } else { value })
    }

    /// By the Box-Muller transform.
    fn normal(&mut self) -> f32 {
        let radius = (-2.0 * (1.0 - self.random.f64()).ln()).sqrt();
        (radius * (TAU * self.random.f64()).cos()) as f32
    }
}
