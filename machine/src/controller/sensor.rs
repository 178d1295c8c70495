//! One sensor, from what it reports to what can be believed.
//!
//! A reading within reach of the last one is taken at once, so a good sensor adds no delay to the
//! loops. One that is not may be a spike, and the last value stands until later readings bear it
//! out. The same wait goes before any fault.

use std::ops::RangeInclusive;

use super::noise::{Noise, Smoothed};
use crate::Channel;
use crate::clock::seconds;

/// A spike of 60 ms can show in two ticks, but not in the third.
const SPIKE_SECONDS: f32 = 0.1;
/// A cup bounces as it lands, and a tank sloshes.
const SETTLING_SECONDS: f32 = 0.5;
const LONGEST_UNREST: f32 = 3.0;
/// The sudden changes of weight that are not a cup coming or going, in grams.
pub(super) const NOT_A_CUP: RangeInclusive<f32> = -10.0..=50.0;
/// Each reading's share in the mean that finds an excess under ripple.
const MEAN_WEIGHT: f32 = 0.25;

/// What a working sensor can read. A loose wire or a short reads outside it.
pub(crate) fn usual_range(sensor: Channel) -> RangeInclusive<f32> {
    match sensor {
        Channel::Pressure => -1.0..=25.0,
        // An unplugged converter reads exactly 0.
        Channel::Temperature => 0.01..=250.0,
        Channel::Flow => -1.0..=100.0,
        Channel::Weight => -5000.0..=5000.0,
        _ => f32::MIN..=f32::MAX,
    }
}

/// How a quantity can behave, in its own unit.
#[derive(Debug, Clone, Copy)]
struct Nature {
    /// The most that it changes by between two readings: `step`, and `rate` for each second.
    step: f32,
    rate: f32,
    /// More noise than this is smoothed.
    quiet: f32,
}

impl Nature {
    fn of(sensor: Channel) -> Self {
        let (step, rate, quiet) = match sensor {
            // The pressure loop smooths for itself, and could not bear more lag.
            Channel::Pressure => (0.5, 10.0, f32::INFINITY),
            Channel::Temperature => (1.0, 5.0, 0.15),
            Channel::Weight => (0.5, 10.0, 0.04),
            Channel::Flow | Channel::Button => (f32::INFINITY, 0.0, f32::INFINITY),
            _ => (0.5, 0.0, f32::INFINITY),
        };
        Self { step, rate, quiet }
    }
}

/// Readings in a row that have all said the same thing.
#[derive(Debug, Default)]
struct Streak {
    since: Option<u64>,
    is_confirmed: bool,
}

impl Streak {
    fn note(&mut self, holds: bool, now: u64, patience: f32) {
        self.since = holds.then(|| self.since.unwrap_or(now));
        self.is_confirmed = self.since.is_some_and(|since| seconds(now - since) >= patience);
    }
}

/// Readings that are out of reach of the value.
#[derive(Debug, Clone, Copy)]
struct Doubt {
    since: u64,
    latest: f32,
    steady_since: u64,
}

/// What the last update brought.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct News {
    /// A reading that was believed, before any smoothing.
    pub reading: Option<f32>,
    /// A sudden change that has been borne out, beyond the trend before it.
    pub jump: Option<f32>,
}

#[derive(Debug)]
pub(super) struct Sensor {
    channel: Channel,
    range: RangeInclusive<f32>,
    limit: f32,
    is_exact: bool,
    now: u64,
    heard_at: Option<u64>,
    raw: f32,
    /// The last reading that was believed, and how far it was from the one before.
    believed: Option<(f32, f32)>,
    smoothed: Smoothed,
    mean: f32,
    noise: Noise,
    doubt: Option<Doubt>,
    out_of_range: Streak,
    over_limit: Streak,
    pub news: News,
}

impl Sensor {
    /// It is silent until it first reports. One that `is_exact` is believed at once.
    pub fn new(channel: Channel, range: RangeInclusive<f32>, limit: f32, is_exact: bool) -> Self {
        // Until a probe's noise is known, a small change must not pass for proof that it works.
        let assumed = f32::from(channel == Channel::Temperature && !is_exact);
        Self {
            channel,
            range,
            limit,
            is_exact,
            now: 0,
            heard_at: None,
            raw: 0.0,
            believed: None,
            smoothed: Smoothed::at(0.0),
            mean: 0.0,
            noise: Noise::assuming(assumed),
            doubt: None,
            out_of_range: Streak::default(),
            over_limit: Streak::default(),
            news: News::default(),
        }
    }

    pub fn update(&mut self, reading: Option<f32>, ticks: u64) {
        self.now += ticks;
        self.news = News::default();
        let Some(raw) = reading else { return };
        let gap = seconds(self.now - self.heard_at.replace(self.now).unwrap_or(self.now));
        let is_taken_as_it_is = self.is_exact || self.believed.is_none();
        let patience = if is_taken_as_it_is { 0.0 } else { SPIKE_SECONDS };
        self.raw = raw;
        self.over_limit.note(raw > self.limit, self.now, patience);
        self.out_of_range.note(!self.range.contains(&raw), self.now, patience);
        if self.out_of_range.since.is_some() {
            return;
        }
        let reading = if self.channel.is_contact() { f32::from(raw >= 0.5) } else { raw };
        if is_taken_as_it_is { self.start_from(reading) } else { self.weigh(reading, gap) }
    }

    fn weigh(&mut self, reading: f32, gap: f32) {
        let Nature { step, rate, quiet } = Nature::of(self.channel);
        let reach = step + rate * gap + 4.0 * self.noise.deviation;
        if rate > 0.0 {
            self.noise.measure(reading, self.now, step / 4.0);
        }
        let (last, trend) = self.believed.unwrap_or_default();
        let change = reading - last;
        // A stiff water path builds pressure ever faster.
        let is_on_trend = self.channel == Channel::Pressure && (change - trend).abs() <= reach;
        if change.abs() <= reach || is_on_trend {
            self.smoothed.follow(reading, quiet / self.noise.deviation, gap);
            self.mean += (reading - self.mean) * MEAN_WEIGHT;
            (self.believed, self.doubt) = (Some((reading, change)), None);
            self.news.reading = Some(reading);
            return;
        }
        let now = self.now;
        let doubt =
            self.doubt.get_or_insert(Doubt { since: now, latest: reading, steady_since: now });
        if self.channel == Channel::Weight && (reading - doubt.latest).abs() > reach {
            doubt.steady_since = now;
        }
        doubt.latest = reading;
        let patience = match self.channel {
            Channel::Weight if !NOT_A_CUP.contains(&change) => SETTLING_SECONDS,
            Channel::TankLow => SETTLING_SECONDS,
            _ => SPIKE_SECONDS,
        };
        let (lasted, steady) = (seconds(now - doubt.since), seconds(now - doubt.steady_since));
        if steady >= patience || lasted >= LONGEST_UNREST {
            let Smoothed { level, slope } = self.smoothed;
            self.start_from(reading);
            self.smoothed.slope = slope;
            self.news.jump = Some(reading - level - slope * (lasted + gap));
        }
    }

    fn start_from(&mut self, reading: f32) {
        (self.believed, self.doubt) = (Some((reading, 0.0)), None);
        (self.smoothed, self.mean) = (Smoothed::at(reading), reading);
        self.news.reading = Some(reading);
    }

    /// It stands while the sensor is silent, out of range or in doubt.
    pub fn value(&self) -> f32 {
        self.smoothed.level
    }

    pub fn noise(&self) -> f32 {
        self.noise.deviation
    }

    pub fn is_in_doubt(&self) -> bool {
        self.doubt.is_some()
    }

    pub fn silent_seconds(&self) -> f32 {
        self.heard_at.map_or(f32::INFINITY, |then| seconds(self.now - then))
    }

    /// What it reads, if that is out of its range.
    pub fn stray_reading(&self) -> Option<f32> {
        self.out_of_range.is_confirmed.then_some(self.raw)
    }

    pub fn is_over_limit(&self) -> bool {
        self.over_limit.is_confirmed || self.mean > self.limit
    }
}
