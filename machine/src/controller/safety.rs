//! The rules that the controller applies at each tick, between reading and driving.

use super::heat::{Load, Warmth};
use super::sensor::Sensor;
use super::{Controller, Event, Fault, RunEnding};
use crate::Channel;
use crate::backend::LinkLost;
use crate::clock::seconds;

/// Less than this, or than most of a lower target, is no pressure.
const WET_BAR: f32 = 1.0;
/// Less than this share of what the pump should give is no flow.
const WET_SHARE: f32 = 0.05;
/// Where a machine with no pressure sensor is taken to be pumping, in bar.
const USUAL_BAR: f32 = 9.0;

impl Controller {
    pub(super) fn find_fault(&mut self, ticks: u64) -> Option<Fault> {
        let limits = self.limits;
        let stalled = (seconds(ticks) >= limits.silence_seconds)
            .then(|| Fault::Stalled { seconds: seconds(ticks) });
        let is_pumping =
            self.pump_is_wanted() || self.brews_for_a_run().is_some_and(|pump| pump > 0.0);
        let pump = self.timers.time_pump(is_pumping, ticks, &limits);
        self.timers.plan_rest(self.modes.rests_pump, &limits);
        let dry = self.watch_water(seconds(ticks));
        let standing = self.standing_fault().or_else(|| self.sensors.probe_drop());
        let heat = self.watch_heat(ticks);
        stalled.or(standing).or(pump).or(heat).or(dry)
    }

    pub(super) fn standing_fault(&self) -> Option<Fault> {
        let link = self.link_lost.clone().map(|LinkLost(why)| Fault::LinkLost(why));
        // What a machine does by itself, such as steaming, is not esofs's to limit.
        let is_ours = self.reported.is_none() || self.brews_for_a_run().is_some();
        let counts = |fault: &Fault| is_ours || !matches!(fault, Fault::OverLimit { .. });
        link.or_else(|| self.sensors.standing_fault().filter(counts))
            .or_else(|| self.budget.as_ref()?.standing_fault())
    }

    /// The pump's drive, while a machine that drives itself has its valve open for a run.
    fn brews_for_a_run(&self) -> Option<f32> {
        let reported = self.reported.as_ref().filter(|_| self.run.is_some())?;
        (reported[Channel::Valve] > 0.0).then_some(reported[Channel::Pump])
    }

    fn watch_water(&mut self, seconds: f32) -> Option<Fault> {
        let (drive, aims) = (self.outputs.pump, self.aims());
        let is_open = f32::from(self.outputs.valve || !self.backend.has(Channel::Valve));
        let [bar, flow] = [Channel::Pressure, Channel::Flow].map(|it| self.sensors.value(it));
        let wet_bar = is_open * WET_BAR.min(0.8 * aims[Channel::TargetPressure]);
        // Against pressure, no flow is only a blocked basket.
        let is_metered = self.sensors.get(Channel::Flow).is_some() && bar < WET_BAR;
        let expected = f32::from(is_metered) * is_open * drive * self.loops.full_flow();
        let timers = &mut self.timers;
        let pressure =
            timers.without_pressure.time(Channel::Pressure, bar, wet_bar, drive, seconds);
        pressure.or(timers.without_flow.time(
            Channel::Flow,
            flow,
            WET_SHARE * expected,
            drive,
            seconds,
        ))
    }

    fn watch_heat(&mut self, ticks: u64) -> Option<Fault> {
        let sensor = self.sensors.get(Channel::Temperature)?;
        let (reading, gain) = (sensor.news.reading, self.limits.heat_gain_celsius);
        if self.outputs.pump > 0.0 {
            self.probe.note_cold_water();
        }
        let average = self.probe.advance(reading, sensor.noise(), gain, seconds(ticks));
        let (drive, target) = (self.outputs.heater, self.settings[Channel::TargetTemperature]);
        let load = Load { drive, ml_per_s: self.cooling_flow(), target, seconds: seconds(ticks) };
        // A rest at the end of the budget must not put off a fault that full heat has earned.
        let is_cut_off = self.budget.as_ref().is_some_and(|budget| budget.is_nearly_out());
        let asked = if is_cut_off { self.loops.heater_drive(&self.settings) } else { drive };
        let no_gain = self
            .probe
            .latest
            .and_then(|it| self.timers.time_heater(asked, it, ticks, &self.limits));
        let Some(budget) = &mut self.budget else { return no_gain };
        let was_resting = budget.is_resting();
        let fault = no_gain.or(budget.advance(load, reading, average));
        if fault.is_some() {
            budget.distrust_probe();
        } else if budget.is_resting() && !was_resting {
            self.events.push(Event::HeaterRests);
        }
        fault
    }

    /// The least that is likely to be passing through the boiler, in ml/s.
    fn cooling_flow(&self) -> f32 {
        let bar = self.sensors.get(Channel::Pressure).map_or(USUAL_BAR, Sensor::value);
        let pumped = self.outputs.pump * self.loops.flow_at(bar);
        let metered = self.sensors.get(Channel::Flow).map_or(pumped, Sensor::value);
        pumped.min(metered).max(0.0)
    }

    /// The loop's drive goes out only while there is a reading to steer by, and heat to spare.
    pub(super) fn may_heat(&self) -> bool {
        self.sensors.trouble(Channel::Temperature).is_none()
            && !self.budget.as_ref().is_some_and(|budget| budget.is_resting())
    }

    /// Why a run that makes these demands cannot go on, if so. None of these is a fault.
    pub fn hindrance(&self, uses_scale: bool, uses_pump: bool) -> Option<String> {
        if uses_pump && self.sensors.is_on(Channel::TankLow) {
            return Some("the water tank is low".to_owned());
        }
        let trouble = self.sensors.trouble(Channel::Weight).filter(|_| uses_scale)?;
        Some(format!("the program needs the scale: {trouble}"))
    }

    pub(super) fn end_if_hindered(&mut self) {
        let (uses_scale, pumps) = (self.run.is_some() && self.demands.scale, self.pump_is_wanted());
        let is_spilling = uses_scale && pumps && self.scale.cup_is_missing;
        let why = is_spilling.then(|| "the cup was lifted off the scale".to_owned());
        if let Some(why) = why.or_else(|| self.hindrance(uses_scale, pumps)) {
            if self.run.is_none() {
                self.events.push(Event::Hindered(why.clone()));
            }
            self.end_run(RunEnding::Failed(why));
        }
    }

    pub(super) fn sleep_if_idle(&mut self, ticks: u64) {
        self.idle_ticks = if self.pump_is_wanted() { 0 } else { self.idle_ticks + ticks };
        if self.settings[Channel::TargetTemperature] > 0.0 && self.has_idled() {
            self.settings[Channel::TargetTemperature] = 0.0;
            self.events.push(Event::BoilerSlept);
        }
    }

    pub(super) fn has_idled(&self) -> bool {
        seconds(self.idle_ticks) >= self.limits.idle_minutes * 60.0
    }

    /// What a later process should know of the boiler, if anything.
    pub fn warmth(&self) -> Option<Warmth> {
        self.budget.as_ref()?.warmth()
    }

    /// Carries on from what an earlier process knew this many seconds ago.
    pub fn resume(&mut self, warmth: Warmth, seconds: f32) {
        if let Some(budget) = &mut self.budget {
            budget.resume(warmth, seconds);
        }
        if let Some(fault) = self.standing_fault() {
            self.trip(fault);
        }
    }
}
