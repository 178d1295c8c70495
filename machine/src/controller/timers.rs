//! The faults that take time to show.

use super::fault::Fault;
use super::limits::Limits;
use super::probe::Average;
use crate::Channel;
use crate::clock::seconds;

/// A shorter pause does not let the pump's coil cool.
const PUMP_REST_SECONDS: f32 = 1.0;
const FULL_HEAT: f32 = 0.99;
/// A noisy probe makes the drive dip. Dips up to this share of it are still full heat.
const ALLOWED_SHORTFALL: f32 = 0.1;
/// Full drive for this long fills any headspace several times over.
const DRY_SECONDS: f32 = 12.0;
/// After this many seconds with no water called for, the tank may have been filled.
const DRY_PAUSE: f32 = 5.0;
/// What a dry pump's readings are averaged over, in seconds.
const DRY_AVERAGING: f32 = 1.0;

#[derive(Debug, Default)]
pub(super) struct Timers {
    pumping: u64,
    resting: u64,
    pub pump_must_rest: bool,
    heating: Option<Heating>,
    pub without_pressure: DryPump,
    pub without_flow: DryPump,
}

/// A stretch of full heat that has not yet gained enough.
#[derive(Debug)]
struct Heating {
    ticks: u64,
    /// By how much the drive has fallen short of full, summed over the ticks.
    shortfall: f32,
    lowest: f32,
}

impl Timers {
    pub fn time_pump(&mut self, is_on: bool, ticks: u64, limits: &Limits) -> Option<Fault> {
        self.resting = if is_on { 0 } else { self.resting + ticks };
        if is_on {
            self.pumping += ticks;
        } else if seconds(self.resting) >= PUMP_REST_SECONDS {
            self.pumping = 0;
        }
        (seconds(self.pumping) >= limits.pump_seconds)
            .then_some(Fault::PumpOnTooLong { seconds: limits.pump_seconds })
    }

    /// For a program that would rather pause than fault. The rest lasts until it has counted.
    pub fn plan_rest(&mut self, is_wanted: bool, limits: &Limits) {
        let is_due = seconds(self.pumping) >= limits.pump_seconds - PUMP_REST_SECONDS;
        self.pump_must_rest = is_wanted && is_due && self.pumping > 0;
    }

    pub fn time_heater(
        &mut self,
        drive: f32,
        Average { celsius, least_change, .. }: Average,
        ticks: u64,
        limits: &Limits,
    ) -> Option<Fault> {
        let is_full = drive >= FULL_HEAT;
        let fresh = is_full.then_some(Heating { ticks: 0, shortfall: 0.0, lowest: celsius });
        let mut heating = self.heating.take().or(fresh)?;
        heating.ticks += ticks;
        heating.shortfall += (1.0 - drive) * ticks as f32;
        heating.lowest = heating.lowest.min(celsius);
        let has_gained = celsius - heating.lowest >= least_change;
        if has_gained || heating.shortfall > ALLOWED_SHORTFALL * heating.ticks as f32 {
            return None;
        }
        let is_overdue = is_full && seconds(heating.ticks) >= limits.heat_seconds;
        self.heating = Some(heating);
        is_overdue.then_some(Fault::NoHeatGained {
            seconds: limits.heat_seconds,
            celsius: limits.heat_gain_celsius,
        })
    }
}

/// Counts the pump's work while a sensor shows no sign of water.
#[derive(Debug, Default)]
pub(super) struct DryPump {
    average: f32,
    /// In seconds of full drive.
    worked: f32,
    paused: f32,
}

impl DryPump {
    /// `wet` is the reading that shows water, and 0 while none is called for.
    pub fn time(
        &mut self,
        sensor: Channel,
        reading: f32,
        wet: f32,
        drive: f32,
        seconds: f32,
    ) -> Option<Fault> {
        self.average += (reading - self.average) * seconds / (seconds + DRY_AVERAGING);
        // The gap between two stages is no sign of water.
        self.paused = if wet > 0.0 { 0.0 } else { self.paused + seconds };
        if self.paused >= DRY_PAUSE || wet > 0.0 && self.average >= wet {
            self.worked = 0.0;
        } else if wet > 0.0 {
            self.worked += drive * seconds;
        }
        if self.worked < DRY_SECONDS {
            return None;
        }
        self.worked = 0.0;
        Some(Fault::PumpDry { sensor })
    }
}
